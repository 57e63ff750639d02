//! Finds out, once, where each cable ends.
//!
//! Only a switch's primary controller may send packets, so this stands in the election. It adds the
//! entries that probes need, and takes them out again.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::election::{Bid, Inbox};
use super::fault::Fault;
use super::line::{CPU_TABLES, IfBare, Line};
use super::list::Switches;
use super::listing::Listing;
use super::options::Options;
use super::probe::{Arrival, Probe, Seal};
use super::runtime;
use super::session::Dialer;
use crate::pipeline::cpu::Punted;
use crate::pipeline::{Allowed, Key, Row};
use crate::topology::NodeId;
use crate::{Bundle, Result, Topology};

/// How often a direction is tried before it counts as silent.
const ROUNDS: usize = 3;
/// A round ends when no probe has arrived for this long.
const PATIENCE: Duration = Duration::from_millis(500);
/// No switch has this many ports, so the meter lets a whole round pass.
const PROBES_PER_SECOND: u32 = 2000;

/// Where the probes of one cable went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// To the ends that the topology names, in both directions.
    AsPlanned,
    /// Somewhere else. Each end is written as `leaf1:29/0`.
    #[non_exhaustive]
    Miswired {
        /// The end that sent the probe.
        from: String,
        /// Where it should have arrived.
        expected: String,
        /// Where it did.
        found: String,
    },
    /// Nowhere, in one direction or both.
    Silent,
    /// One of its switches failed, or was skipped.
    Untested,
}

/// The outcome of [`cabling`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cabling {
    /// For each of [`Topology::cables`].
    pub cables: Vec<Finding>,
    /// The switches that could not take part, each with the reason.
    pub failed: Vec<(String, String)>,
}

/// A switch that takes part, and the entries that it got for that.
struct Member<'a> {
    listing: &'a Listing,
    line: Line,
    added: Vec<Key>,
}

type Heard = (Probe, NodeId, u32);

/// Sends a probe into both ends of every cable. The switches need the program, but no bundle.
pub fn cabling(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Cabling> {
    let (topology, listings) = (bundle.topology(), Listing::all(bundle, switches, options)?);
    let cpu_ports = listings.iter().map(|it| switches.cpu_port(&it.switch, &it.ports));
    let cpu_ports = cpu_ports.collect::<Result<Vec<_>>>()?;
    runtime::block_on(async || {
        let (seal, (arrivals, heard)) = (Seal::default(), mpsc::unbounded_channel());
        let (mut listeners, mut failed) = (JoinSet::new(), Vec::new());
        let mut members: Vec<Option<Member>> = topology.node_ids().map(|_| None).collect();
        let mut joining = stream::iter(listings.iter().zip(cpu_ports))
            .map(async |(listing, cpu_port)| (listing, join(listing, cpu_port, options).await))
            .buffered(options.concurrency.max(1));
        while let Some((listing, joined)) = joining.next().await {
            match joined {
                Ok((member, inbox)) => {
                    listeners.spawn(listen(listing.node, inbox, seal.clone(), arrivals.clone()));
                    members[listing.node.index()] = Some(member);
                }
                Err(fault) => failed.push((listing.switch.name.clone(), fault.reason)),
            }
        }
        let cables = trace(topology, &members, &seal, heard).await;
        let mut leaving = stream::iter(members.into_iter().flatten())
            .map(async |member| (member.listing, leave(member).await))
            .buffered(options.concurrency.max(1));
        while let Some((listing, left)) = leaving.next().await {
            failed.extend(left.err().map(|fault| (listing.switch.name.clone(), fault.reason)));
        }
        let _ = tokio::time::timeout(PATIENCE, listeners.join_all()).await;
        Ok(Cabling { cables, failed })
    })
}

async fn join<'a>(
    listing: &'a Listing,
    cpu_port: u32,
    options: &Options,
) -> Result<(Member<'a>, Inbox), Fault> {
    let bid = Bid::new(options.election_id.or(listing.switch.election_id));
    let (line, inbox) =
        Line::open(listing, (&Dialer::default(), options), bid, IfBare::Fail).await?;
    line.limit_punts(PROBES_PER_SECOND).await?;
    let (wanted, held) =
        (line.cpu_rows(listing, cpu_port, &[]), line.tables().read(CPU_TABLES).await?);
    let is_new = |row: &&Row| !held.entries.contains_key(&row.key);
    let added = wanted.iter().filter(is_new).map(|row| row.key).collect();
    line.tables().reconcile((CPU_TABLES, held), &wanted, |_| Allowed::Modify, &mut 0).await?;
    Ok((Member { listing, line, added }, inbox))
}

async fn leave(Member { line, added, .. }: Member<'_>) -> Result<(), Fault> {
    let held = line.tables().read(CPU_TABLES).await?;
    let allowed = |key: &Key| if added.contains(key) { Allowed::Delete } else { Allowed::Nothing };
    line.tables().reconcile((CPU_TABLES, held), &[], allowed, &mut 0).await.map(drop)
}

async fn listen(node: NodeId, mut inbox: Inbox, seal: Seal, heard: mpsc::UnboundedSender<Heard>) {
    while let Ok(packet) = inbox.packet().await {
        if let Ok(packet) = packet
            && let Some(punted) = Punted::parse(&packet)
            && let Some((probe, _)) = seal.open(&punted)
        {
            let _ = heard.send((probe, node, punted.port));
        }
    }
}

async fn trace(
    topology: &Topology,
    members: &[Option<Member<'_>>],
    seal: &Seal,
    mut heard: mpsc::UnboundedReceiver<Heard>,
) -> Vec<Finding> {
    let member = |node: NodeId| members[node.index()].as_ref();
    let mut arrivals = vec![[None; 2]; topology.cables().len()];
    for round in 0..ROUNDS {
        let mut under_way = 0usize;
        for (cable, side) in (0..arrivals.len()).flat_map(|cable| [(cable, 0), (cable, 1)]) {
            let probe = Probe { cable, side, bounces: false };
            let (node, port) = probe.sender(topology);
            if let (None, Some(sender)) = (arrivals[cable][side], member(node)) {
                let number = sender.listing.ports[&port];
                sender.line.outbox.send(seal.packet(probe, round as u64, number));
                under_way += 1;
            }
        }
        while under_way > 0
            && let Ok(Some((probe, node, number))) =
                tokio::time::timeout(PATIENCE, heard.recv()).await
        {
            let at = member(node).expect("only members listen").listing;
            let known = &mut arrivals[probe.cable][probe.side];
            *known = known.or(probe.arrival(topology, at, number));
            under_way -= 1;
        }
    }
    let finding = |(link, arrivals): (&crate::topology::Link, [Option<Arrival>; 2])| {
        let ends = link.ends();
        let astray = (0..2).find_map(|side| match arrivals[side]? {
            Arrival::Astray(place) => Some(Finding::Miswired {
                from: topology.show_end(ends[side].0, ends[side].1),
                expected: topology.show_end(ends[1 - side].0, ends[1 - side].1),
                found: place.show(topology, member(place.node)?.listing),
            }),
            Arrival::AsPlanned => None,
        });
        astray.unwrap_or(match arrivals {
            [Some(_), Some(_)] => Finding::AsPlanned,
            _ if ends.iter().any(|end| member(end.0).is_none()) => Finding::Untested,
            _ => Finding::Silent,
        })
    };
    topology.cables().iter().zip(arrivals).map(finding).collect()
}
