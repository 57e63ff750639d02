//! What must hold on every switch before anything is written to any. It only reads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use super::device::Device;
use super::fault::Fault;
use super::fleet::Fleet;
use super::listing::target_advice;
use super::removal;
use super::rollout::Rollout;
use super::session::Session;
use crate::Topology;
use crate::bundle::tables::Table;
use crate::pipeline::{Held, Key, Need, Op, Version, mac_bits};
use crate::text::{quote, some_of};
use crate::topology::Node;

/// Gives an error to each switch that must not get the bundle.
pub(super) async fn check(fleet: &mut Fleet<'_>, rollout: Rollout) {
    check_programs(fleet).await;
    check_identities(fleet).await;
    let may_cut_off = fleet.may_cut_off();
    let check =
        async |device: &mut Device, session: &Session| match check_room(device, session, rollout)
            .await?
        {
            Some((held, old)) if !may_cut_off => removal::check(device, session, &held, old).await,
            _ => Ok(()),
        };
    fleet.visit("", |device| device.remaining.install, check).await;
}

async fn check_programs(fleet: &mut Fleet<'_>) {
    let check = async |device: &mut Device, _: &Session| match &device.running {
        Some(running) => running.check_loadable(&device.listing.program, device.replace),
        None => Ok(()),
    };
    fleet.visit("", |device| device.needs_program(), check).await;

    let kept = fleet.devices().filter(|device| {
        let program = &device.listing.program;
        let is_another = device.running.as_ref().is_some_and(|it| it.needs(program, true));
        is_another && !device.needs_program() && !program.is_embedded
    });
    let names = some_of(kept.map(|device| device.report.name.as_str()));
    if !names.is_empty() {
        tracing::warn!(
            "another build than the one named runs on {names}, and stays; --replace-pipeline would \
             load this one, and empty the tables"
        );
    }
}

/// A switch knows its node by the id that it gives to its hosts' packets. If that is the id of
/// another node, then either the list has the wrong address, or the bundle has numbered the nodes
/// anew. Only a switch that still serves its own node's hosts shows that it is the latter.
pub(super) async fn check_identities(fleet: &mut Fleet<'_>) {
    let topology = fleet.bundle.topology();
    let held_id = |device: &Device| {
        let own = topology.node(device.listing.node).id;
        device.marks.source().filter(|&held| held != own)
    };
    let served = Mutex::new(BTreeMap::new());
    let read_hosts = async |device: &mut Device, session: &Session| {
        let hosts = hosts_in(&device.read(session, Table::BUNDLED).await?);
        served.lock().unwrap_or_else(PoisonError::into_inner).insert(device.listing.node, hosts);
        Ok(())
    };
    fleet.visit("", |device| held_id(device).is_some(), read_hosts).await;
    let served = served.into_inner().unwrap_or_else(PoisonError::into_inner);

    let owner = |device: &Device| with_id(topology, held_id(device)?);
    let keeps_its_hosts = |device: &Device| {
        served.get(&device.listing.node).is_some_and(|served| {
            let is_theirs = |node| *served == hosts_of(node);
            !served.is_empty()
                && is_theirs(topology.node(device.listing.node))
                && !owner(device).is_some_and(is_theirs)
        })
    };
    let is_renumbering = fleet.devices().any(keeps_its_hosts);
    let reassign = fleet.options.reassign;
    let mut renumbered = Vec::new();
    for device in fleet.devices_mut().filter(|device| served.contains_key(&device.listing.node)) {
        let has_hosts = !served[&device.listing.node].is_empty();
        let is_itself = if has_hosts { keeps_its_hosts(device) } else { is_renumbering };
        match owner(device).filter(|_| !is_itself) {
            None => renumbered.push(device.report.name.as_str()),
            Some(_) if reassign => {}
            Some(other) => {
                device.report.error = Some(format!(
                    "the switch at {} holds the tables of node {}, which in this bundle is {}: is \
                     the switch list right? If this switch is to become {}, add --reassign",
                    device.listing.switch.address,
                    other.id,
                    quote(&other.name),
                    quote(&device.report.name),
                ));
            }
        }
    }
    if !renumbered.is_empty() {
        tracing::warn!(
            "this bundle gives other node ids to {} than the switches have, so ports and addresses \
             may have moved too",
            some_of(renumbered)
        );
    }
}

fn with_id(topology: &Topology, id: u16) -> Option<&Node> {
    topology.nodes().iter().find(|node| node.id == id)
}

/// The Ethernet addresses to which a switch delivers.
fn hosts_in(held: &Held) -> BTreeSet<u64> {
    let entries = held.entries.values().filter_map(|effect| effect.action());
    let actions = entries.chain(held.members.values().flatten().copied());
    actions.filter(|action| action.op == Op::Deliver).map(|action| action.arguments[1]).collect()
}

fn hosts_of(node: &Node) -> BTreeSet<u64> {
    node.hosts.iter().map(|host| mac_bits(host.mac)).collect()
}

/// The fullest moment of an update is when the new version stands beside the one in use. Returns
/// that one, if there is one, with the switch's tables.
async fn check_room(
    device: &mut Device<'_>,
    session: &Session,
    rollout: Rollout,
) -> Result<Option<(Held, Version)>, Fault> {
    let wanted = device.wanted(rollout.new)?;
    let (server, need) = (device.listing.switch.profile, Need::of_rows(&wanted));
    let advice = target_advice(device.content.bundle, &device.listing.switch);
    (need.check(device.final_schema(), server))
        .map_err(|cause| Fault::refusal(format!("does not fit: {cause}{advice}")))?;

    let kept = rollout.kept(&device.marks).filter(|&kept| kept != rollout.new);
    let Some(kept) = kept.filter(|_| !device.needs_program()) else { return Ok(None) };
    let shared: BTreeSet<Key> =
        wanted.into_iter().map(|row| row.key).filter(|key| key.version.is_none()).collect();
    let stays = |key: &Key| key.version.map_or(!shared.contains(key), |version| version == kept);
    let held = device.read(session, Table::BUNDLED).await?;
    need.beside(&held, stays).check(device.final_schema(), server).map_err(|cause| {
        Fault::refusal(format!(
            "does not fit beside version {kept}, which stays until traffic has moved: {cause}{advice}"
        ))
    })?;
    Ok(Some((held, kept)))
}
