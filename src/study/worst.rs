//! Worst cases under a deadline: exact ones that give up when it passes, and what bounds cost.

use std::time::Duration;

use crate::graph::load::{self, Fault, Leg, Traffic, Visit, WorstCase};
use crate::graph::network::Network;
use crate::graph::orbits::{Cables, Orbits};
use crate::graph::series::{self, Series};
use crate::sys::clock::Deadline;
use crate::sys::memory;
use crate::{Bundle, Verdict};

/// Work that is expected to end within this much after the time limit is still done, so a small
/// fabric gets all its figures at any limit.
const GRACE: Duration = Duration::from_millis(500);
/// An exact worst case that takes no longer than this is always preferred to a bound.
pub const QUICK: Duration = Duration::from_secs(1);
/// Bounding a routing by its prices visits each arc for each node, several times. One core of a
/// modest server bounds this many such pairs in a second, with half its time to spare.
const PAIRS_PER_SECOND: f64 = 3e7;
/// The splits towards every target, held once as they are and once with a failure.
const BYTES_PER_PAIR: usize = 12;

/// The moment after which no work may go on.
pub fn latest(deadline: Deadline) -> Deadline {
    Deadline::after(deadline.left() + GRACE)
}

/// About how long [`TargetRouting::load_bounds`](crate::graph::targets::TargetRouting) takes.
pub fn bounding_time(network: &Network) -> Duration {
    Duration::from_secs_f64(pairs(network) as f64 / PAIRS_PER_SECOND)
}

pub fn has_room_to_bound(network: &Network) -> bool {
    memory::available().is_none_or(|free| BYTES_PER_PAIR * pairs(network) <= free)
}

fn pairs(network: &Network) -> usize {
    network.node_count() * network.arcs.len()
}

/// The bundle's symmetry, if the checker found that its tables have it.
pub fn confirmed_orbits(bundle: &Bundle, verdict: &Verdict) -> Orbits {
    let network = bundle.fabric.network.clone();
    if verdict.walked == verdict.commodities {
        return Orbits::trivial(network);
    }
    Orbits::generated(network, bundle.fabric.generators.clone(), Cables::Distinct)
}

pub fn ignores_sources(bundle: &Bundle) -> bool {
    let mut tables = bundle.fabric.orbits.iter().map(|orbit| &orbit.forwarding);
    tables.all(|own| own.class_pair.is_empty() && own.commodity.is_empty())
}

/// The exact worst case of a sound routing, unless the deadline passes first.
pub fn exactly(orbits: &Orbits, traffic: &dyn Traffic, deadline: Deadline) -> Option<WorstCase> {
    in_time(load::worst_case(orbits, &Until(traffic, deadline)), deadline)
}

/// The highest congestion under given matrices, likewise.
pub fn under(
    network: &Network,
    traffic: &dyn Traffic,
    series: &Series,
    deadline: Deadline,
) -> Option<f64> {
    in_time(series.loads(network, &Until(traffic, deadline)), deadline)
        .map(|own| series::highest(&own))
}

fn in_time<T>(walked: Result<T, Fault>, deadline: Deadline) -> Option<T> {
    assert!(walked.is_ok() || deadline.has_passed(), "the routings that are studied are sound");
    walked.ok()
}

/// Has no rule for any source that is asked for after the deadline, which ends the walk.
struct Until<'a>(&'a dyn Traffic, Deadline);

impl Traffic for Until<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        if self.1.has_passed() {
            return Err(Fault::NoRule { source, leg: Leg::Waypoint(source), node: source });
        }
        self.0.shares(source, destinations, each)
    }
}
