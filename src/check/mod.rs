//! The checker: what the entries of a bundle do, found by walking them.
//!
//! It reads a topology and table entries, and nothing from the stages that made them. It shows that
//! for every commodity and every choice that the hashes can make, a packet
//!
//! - arrives: each switch that it reaches has a rule for it;
//! - does not loop: it passes no switch twice in one phase;
//! - crosses no node that cannot route;
//!
//! and it computes the highest congestion that any hose traffic can cause. It walks one commodity of
//! each orbit, and then confirms on the entries that the others behave alike. If they do not, it
//! walks them all.

mod decode;
mod invariance;
mod refusal;
mod routes;
mod trace;

pub use refusal::{Flaw, FlawKind, Journey, Misfit, Refusal};
pub use trace::Tracer;

use crate::bundle::Bundle;
use crate::bundle::tables::FabricTables;
use crate::graph::load::{self, Traffic, Walks, WorstCase};
use crate::graph::orbits::{Cables, Orbits};
use crate::topology::{NodeId, Port};
use crate::traffic::Demand;
use crate::{Error, Result};
use decode::Entries;
use invariance::Witness;

/// The TTL that most hosts start with. Every switch on the path takes one off.
const COMMON_TTL: u32 = 64;
/// Beyond this many cells in the transportation problems a check would take hours.
const MOST_CELLS: usize = 1 << 34;

/// What the tables of a bundle are shown to do.
#[non_exhaustive]
pub struct Verdict {
    /// The highest ratio of load to capacity that any hose traffic causes on any cable.
    pub tables_congestion: f64,
    /// A direction of a cable that reaches it.
    pub worst_link: Direction,
    /// The mean over commodities of the expected number of links crossed.
    pub mean_hops: f64,
    /// The links on the longest path that any packet can take.
    pub longest_path: u32,
    /// The number of (source, destination) pairs.
    pub commodities: usize,
    /// How many of them were walked. The others are confirmed to be images of those.
    pub walked: usize,
    orbits: Orbits,
    worst: WorstCase,
    passing: Vec<usize>,
    splits: String,
}

/// One direction of one cable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Direction {
    /// The node that sends.
    pub from: NodeId,
    /// Its port.
    pub port: Port,
    /// The node that receives.
    pub to: NodeId,
}

/// Checks a bundle's tables, and that they are what its manifest says and fit its budget.
///
/// ```
/// let fabric = topo2p4::topology::load("bcube:4,2")?;
/// let bundle = topo2p4::compile(&fabric, &Default::default())?.bundle;
/// assert!(topo2p4::verify(&bundle)?.tables_congestion < 2.5 * 1.01);
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub fn verify(bundle: &Bundle) -> Result<Verdict> {
    Ok(diagnose(bundle)?)
}

/// [`verify`], with the cause of a refusal as data.
pub fn diagnose(bundle: &Bundle) -> Result<Verdict, Refusal> {
    let summary = bundle.summary();
    routes::check(&bundle.fabric).map_err(|cause| Flaw::new(FlawKind::Routes, cause))?;
    let verdict = examine(&bundle.fabric, summary.planned_splits.as_deref())?;
    let (found, recorded) = (verdict.tables_congestion, summary.tables_congestion);
    if (found - recorded).abs() > 1e-9 * found {
        let words = format!(
            "the tables have a worst-case congestion of {found}, but the manifest records {recorded}"
        );
        return Err(Flaw::new(FlawKind::Figure("tables_congestion"), words).into());
    }
    let excesses = summary.budget.excesses(summary.target, &bundle.fabric);
    if !excesses.is_empty() {
        return Err(Misfit::OverBudget { smallest: None, excesses }.into());
    }
    verdict.warn_about_ttl();
    Ok(verdict)
}

/// Fails unless every packet arrives, none loops and none crosses a node that cannot route.
#[allow(dead_code, reason = "for `deploy` and `export`")]
pub(crate) fn require_sound(bundle: &Bundle) -> Result<()> {
    routes::check(&bundle.fabric).map_err(Error::Unsound)?;
    Ok(examine(&bundle.fabric, None).map(drop)?)
}

/// Walks the tables. `planned_splits` is the digest that their decisions must have.
pub(crate) fn examine(
    fabric: &FabricTables,
    planned_splits: Option<&str>,
) -> Result<Verdict, Refusal> {
    crate::graph::network::require_solvable(&fabric.topology)?;
    let entries = Entries::new(fabric);
    let attempt = |generators| {
        walk(
            &entries,
            Orbits::generated(fabric.network.clone(), generators, Cables::Distinct),
            planned_splits.is_some(),
        )
    };
    let verdict = match attempt(fabric.generators.clone())? {
        Some(verdict) => verdict,
        None => attempt(Vec::new())?.expect("every table is invariant under the identity"),
    };
    if planned_splits.is_some_and(|planned| planned != verdict.splits) {
        let words = "some commodity is split differently from the plan that the manifest records";
        return Err(Flaw::new(FlawKind::Splits, words).into());
    }
    Ok(verdict)
}

/// `None` if the entries turn out not to have the symmetry.
fn walk(entries: &Entries, orbits: Orbits, with_digest: bool) -> Result<Option<Verdict>, Refusal> {
    let (topology, cells) = (&entries.fabric.topology, load::cells(&orbits));
    if cells > MOST_CELLS {
        return Err(Error::input(
            topology.name(),
            "too large to check exactly: its tables have too little symmetry",
        )
        .into());
    }
    if cells > MOST_CELLS >> 6 {
        tracing::info!(
            "walking {} commodities; with so little symmetry this takes a while",
            orbits.commodity_orbits()
        );
    }
    let witness = Witness::new(&orbits, entries, with_digest);
    let worst = load::worst_case(&orbits, &witness).map_err(|fault| Flaw::of(topology, fault))?;
    let Some(splits) = witness.confirm() else { return Ok(None) };
    let network = &orbits.network;
    Ok(Some(Verdict {
        tables_congestion: worst.congestion() * network.scale,
        worst_link: direction(&orbits, orbits.arcs.representative(worst.worst_orbit())),
        mean_hops: worst.mean_hops,
        longest_path: worst.most_hops,
        commodities: network.commodity_count(),
        walked: orbits.commodity_orbits(),
        passing: (0..network.node_count()).map(|node| witness.passing(node)).collect(),
        splits,
        worst,
        orbits,
    }))
}

fn direction(orbits: &Orbits, arc: usize) -> Direction {
    let arc = &orbits.network.arcs[arc];
    Direction { from: NodeId::new(arc.tail), port: arc.port, to: NodeId::new(arc.head) }
}

impl Verdict {
    /// Every direction of every cable, with the highest congestion that hose traffic can cause on it.
    pub fn link_loads(&self) -> impl Iterator<Item = (Direction, f64)> {
        let load = |arc| self.worst.loads[self.orbits.arcs.class(arc)] * self.orbits.network.scale;
        (0..self.orbits.network.arcs.len())
            .map(move |arc| (direction(&self.orbits, arc), load(arc)))
    }

    /// The commodities that a switch sends on: its rules, if none were grouped.
    pub fn passing(&self, switch: NodeId) -> usize {
        self.passing[switch.index()]
    }

    /// A hose traffic matrix that fills [`Self::worst_link`]. `bundle` is the one that was verified.
    pub fn worst_traffic(&self, bundle: &Bundle) -> Result<Vec<Demand>> {
        let (orbits, network, entries) =
            (&self.orbits, &self.orbits.network, Entries::new(&bundle.fabric));
        let link = orbits.arcs.representative(self.worst.worst_orbit());
        let endpoints = &network.endpoints;
        let mut matrix = vec![Vec::new(); network.node_count()];
        for view in orbits.endpoint_views() {
            let mut walked = std::collections::HashMap::new();
            let keep =
                &mut |to, shares: &load::Shares| drop(walked.insert(to, shares.arcs.clone()));
            Walks(network, &entries)
                .shares(view.root, &view.destinations, keep)
                .map_err(|fault| Flaw::of(bundle.topology(), fault))?;
            let maps = orbits.commodity_maps(view);
            for source in orbits.nodes.members(orbits.nodes.class(view.root)) {
                let share = |&destination: &usize| {
                    let map = maps.get(source, destination);
                    let shares = walked.get(&map(destination)).map_or(&[][..], Vec::as_slice);
                    shares
                        .binary_search_by_key(&network.image_by(link, map), |share| share.0)
                        .map_or(0.0, |i| shares[i].1)
                };
                matrix[source] = endpoints.iter().map(share).collect();
            }
        }
        let rows: Vec<&[f64]> = endpoints.iter().map(|&source| &matrix[source][..]).collect();
        let hose: Vec<f64> =
            endpoints.iter().map(|&node| bundle.topology().nodes()[node].capacity).collect();
        let node = |position: usize| NodeId::new(endpoints[position]);
        let cells = load::maximise(&rows, &hose).into_iter();
        let mut demands: Vec<_> = cells
            .map(|cell| Demand {
                source: node(cell.row),
                destination: node(cell.column),
                amount: cell.amount,
            })
            .collect();
        demands.sort_by_key(|demand| (demand.source, demand.destination));
        Ok(demands)
    }

    pub(crate) fn warn_about_ttl(&self) {
        let switches = self.longest_path + 1;
        if switches >= COMMON_TTL {
            tracing::warn!(
                "the longest path passes {switches} switches, which a TTL of {COMMON_TTL} does not survive"
            );
        }
    }
}

impl std::fmt::Debug for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Verdict")
            .field("tables_congestion", &self.tables_congestion)
            .finish_non_exhaustive()
    }
}
