//! Walks the entries of a fabric: exactly where that is affordable, and otherwise once per target.
//!
//! The exact check walks one commodity of each orbit, and then confirms on the entries that the
//! others behave alike. If they do not, it goes on without the symmetry.

use super::decode::{Entries, Switch};
use super::invariance::Recorder;
use super::refusal::{Flaw, FlawKind, Refusal};
use super::verdict::{Direction, Verdict, Worst};
use crate::Error;
use crate::bundle::tables::FabricTables;
use crate::graph::index::{ArcId, ArcOrbit, Id, NodeId, PerArc};
use crate::graph::load;
use crate::graph::network::{self, Network};
use crate::graph::orbits::{Cables, Orbits};
use crate::graph::targets::TargetRouting;

/// Tables that ignore the source are checked exactly if their symmetry leaves at most so many cells
/// and steps, which take a few seconds.
const MOST_CELLS_BY_CHOICE: usize = 1 << 27;
const MOST_STEPS_BY_CHOICE: usize = 1 << 29;
/// Other tables have no other check. Beyond this many cells it would take hours, and `compile` makes
/// none that come near.
const MOST_CELLS: usize = 1 << 34;
/// Two figures within this ratio differ by rounding errors alone.
pub const SAME: f64 = 1.0 + 1e-9;

/// `planned_splits` is the digest that the decisions must have.
pub fn examine(fabric: &FabricTables, planned_splits: Option<&str>) -> Result<Verdict, Refusal> {
    let entries = index(fabric)?;
    let by_target = planned_splits.is_none() && ignores_sources(&entries);
    let verdict = match with_symmetry(&entries, by_target, planned_splits.is_some())? {
        Some(verdict) => verdict,
        None => without_symmetry(&entries, by_target, planned_splits.is_some())?,
    };
    if planned_splits.is_some_and(|planned| planned != verdict.splits) {
        let words = "some commodity is split differently from the plan that the manifest records";
        return Err(Flaw::new(FlawKind::Splits, words).into());
    }
    Ok(verdict)
}

/// The exact worst case without any symmetry, unless that would take more than a minute or so.
pub fn examine_exactly(fabric: &FabricTables) -> Result<Option<Verdict>, Refusal> {
    const MOST_CELLS_TO_SETTLE: usize = 1 << 31;
    let (entries, singles) = (index(fabric)?, Orbits::trivial(fabric.network.clone()));
    if load::cells(&singles) > MOST_CELLS_TO_SETTLE {
        return Ok(None);
    }
    exactly(&entries, singles, false)
}

/// [`examine`] for delivery and loops alone. The check by target is only a short way to a yes, so the
/// two agree on every fabric.
pub fn deliver(fabric: &FabricTables) -> Result<(), Refusal> {
    let entries = index(fabric)?;
    let is_quick = fabric.generators.is_empty() && ignores_sources(&entries);
    if is_quick && matches!(by_target(&entries), Ok(Some(_))) {
        return Ok(());
    }
    examine(fabric, None).map(drop)
}

fn index(fabric: &FabricTables) -> Result<Entries<'_>, Error> {
    network::require_solvable(&fabric.topology)?;
    Ok(Entries::new(fabric))
}

pub fn ignores_sources(entries: &Entries) -> bool {
    !entries.switches.iter().any(Switch::matches_on_source)
}

pub fn by_target(entries: &Entries) -> Result<Option<TargetRouting>, Flaw> {
    let fabric = entries.fabric;
    TargetRouting::read(&fabric.network, entries).map_err(|fault| Flaw::of(&fabric.topology, fault))
}

fn with_symmetry(
    entries: &Entries,
    by_target: bool,
    with_digest: bool,
) -> Result<Option<Verdict>, Refusal> {
    let (generators, network) = (&entries.fabric.generators, &entries.fabric.network);
    if generators.is_empty() || entries.switches.iter().any(|switch| switch.choices.all.len() > 1) {
        return Ok(None);
    }
    let orbits = Orbits::generated(network.clone(), generators.clone(), Cables::Distinct);
    let arcs = network.arcs.len();
    let steps = load::walking_steps(orbits.commodity_orbits() * arcs, arcs, network.breadth());
    if by_target && (load::cells(&orbits) > MOST_CELLS_BY_CHOICE || steps > MOST_STEPS_BY_CHOICE) {
        return Ok(None);
    }
    exactly(entries, orbits, with_digest)
}

fn without_symmetry(
    entries: &Entries,
    ignores_sources: bool,
    with_digest: bool,
) -> Result<Verdict, Refusal> {
    let network = &entries.fabric.network;
    if ignores_sources
        && !load::is_cheap_without_symmetry(network)
        && let Some(routing) = by_target(entries)?
    {
        return Ok(from_both_sides(network, &routing)?);
    }
    let verdict = exactly(entries, Orbits::trivial(network.clone()), with_digest)?;
    Ok(verdict.expect("every table is invariant under the identity"))
}

/// `None` if the entries turn out not to have the symmetry.
fn exactly(
    entries: &Entries,
    orbits: Orbits,
    with_digest: bool,
) -> Result<Option<Verdict>, Refusal> {
    let (topology, network) = (&entries.fabric.topology, &entries.fabric.network);
    if load::cells(&orbits) > MOST_CELLS {
        let cause =
            "too large to check: its tables match on the source and have too little symmetry";
        return Err(Error::input(topology.name(), cause).into());
    }
    let recorder = Recorder::new(&orbits, entries, with_digest);
    let worst = load::worst_case(&orbits, &recorder).map_err(|fault| Flaw::of(topology, fault))?;
    let Some(splits) = recorder.confirm() else { return Ok(None) };
    let load = |arc: ArcId| worst.loads[ArcOrbit::at(orbits.arcs.class(arc.position()))];
    let fullest = ArcId::at(orbits.arcs.representative(worst.at_least.1.position()));
    let loads = Loads {
        bounds: network.arc_ids().map(load).collect(),
        at_least: worst.at_least.0,
        fullest,
    };
    let (passing, walked) = (
        network.nodes().map(|node| recorder.passing(node.index())).collect(),
        orbits.commodity_orbits(),
    );
    let verdict = loads.verdict(network, Worst::Unfolded(Box::new(orbits), fullest), passing);
    Ok(Some(Verdict {
        exact: true,
        mean_hops: worst.mean_hops,
        longest_path: worst.most_hops,
        walked,
        splits,
        ..verdict
    }))
}

fn from_both_sides(network: &Network, routing: &TargetRouting) -> Result<Verdict, Error> {
    let range = routing.range(network);
    if range.at_least > range.loads[range.fullest] * SAME {
        return Err(Error::Failed(
            "the checker's prices do not cover a load that it found".to_owned(),
        ));
    }
    let own = network.endpoints.len() - 1;
    let passing =
        |node: NodeId| if network.can_route(node) { network.commodity_count() } else { own };
    let loads = Loads { bounds: range.loads, at_least: range.at_least, fullest: range.fullest };
    let verdict =
        loads.verdict(network, Worst::Known(range.matrix), network.nodes().map(passing).collect());
    Ok(Verdict { mean_hops: range.mean_hops, longest_path: range.most_hops, ..verdict })
}

/// What either check finds of the worst case, in the units of the network.
struct Loads {
    bounds: PerArc<f64>,
    at_least: f64,
    fullest: ArcId,
}

impl Loads {
    /// A verdict without the figures of the paths.
    fn verdict(self, network: &Network, worst: Worst, passing: Vec<usize>) -> Verdict {
        let most = self.bounds.most();
        let at_least = if self.at_least * SAME >= most { most } else { self.at_least };
        Verdict {
            tables_congestion: most * network.scale,
            tables_congestion_at_least: at_least * network.scale,
            exact: false,
            worst_link: Direction::of(network, self.fullest),
            mean_hops: 0.0,
            longest_path: 0,
            commodities: network.commodity_count(),
            walked: network.commodity_count(),
            bottleneck: None,
            protection: None,
            worst,
            loads: self.bounds.values().iter().map(|load| load * network.scale).collect(),
            directions: network.arc_ids().map(|arc| Direction::of(network, arc)).collect(),
            passing,
            splits: String::new(),
        }
    }
}
