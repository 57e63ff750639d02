//! The congestion of the entries under given traffic, and what a tuned bundle says of that.

use super::decode::Entries;
use super::figures::are_same;
use super::refusal::{Flaw, FlawKind};
use super::tables::{self, SAME};
use crate::bundle::tables::FabricTables;
use crate::bundle::{TunedFor, Tuning};
use crate::graph::index::PerArc;
use crate::graph::load::{OVERSHOOT, Walks};
use crate::graph::series::{self, Series};
use crate::graph::targets::TargetRouting;
use crate::sys::pulse;

/// The highest congestion under the matrices, in the topology's units.
pub fn congestion(entries: &Entries, series: &Series) -> Result<f64, Flaw> {
    Ok(series::highest(&loads(entries, series)?) * entries.fabric.network.scale)
}

/// For each matrix, the congestion of each arc in the units of the network.
pub fn loads(entries: &Entries, series: &Series) -> Result<Vec<PerArc<f64>>, Flaw> {
    let (topology, network) = (&entries.fabric.topology, &entries.fabric.network);
    // Reading the splits towards every target costs about as much as a walk for every node.
    let is_worth_reading = series.commodities.len() >= network.node_count()
        && !TargetRouting::is_sooner_walked(network, series)
        && tables::ignores_sources(entries);
    match is_worth_reading.then(|| tables::by_target(entries)).transpose()?.flatten() {
        Some(routing) => Ok(routing.loads_under(network, series)),
        None => {
            series.loads(network, &Walks(network, entries)).map_err(|own| Flaw::of(topology, own))
        }
    }
}

/// The lower bound that tolls prove for routings with at most this worst case, in the same units.
pub fn bound(fabric: &FabricTables, series: &Series, tuned_for: &TunedFor, worst: f64) -> f64 {
    let network = &fabric.network;
    tuned_for.tolls.bound(network, series, worst / network.scale) * network.scale
}

/// `worst` is the worst case of the tables.
pub fn require_kept(
    fabric: &FabricTables,
    tuned_for: &TunedFor,
    recorded: Tuning,
    worst: f64,
) -> crate::Result<(), super::Refusal> {
    pulse::stage("checking the congestion under the traffic");
    let demands = tuned_for.matrices.iter().map(|matrix| &matrix.demands[..]);
    let series = Series::of(&fabric.topology, &fabric.network, demands)?;
    let found = congestion(&Entries::new(fabric), &series)?;
    let proven = bound(fabric, &series, tuned_for, worst.max(recorded.congestion_limit));
    let Tuning {
        congestion_limit: limit, traffic_congestion: own, traffic_lower_bound: least, ..
    } = recorded;
    let (key, words) = if worst > limit * Tuning::ROUNDING * SAME {
        (
            "congestion_limit",
            format!("the worst case is {worst}, but the manifest promises {limit}"),
        )
    } else if !are_same(own, found) {
        let words =
            format!("under its traffic the congestion is {found}, but the manifest records {own}");
        ("traffic_congestion", words)
    } else if least > proven * SAME || least > found * OVERSHOOT || least * OVERSHOOT < proven {
        let words = format!(
            "the manifest records a bound of {least} under its traffic, but its tolls prove {proven}"
        );
        ("traffic_lower_bound", words)
    } else {
        return Ok(());
    };
    Err(Flaw::new(FlawKind::Figure(key), words).into())
}

/// What must hold between the records of a tuning, which cannot be recomputed.
pub fn require_consistent(recorded: Tuning, lower_bound: f64) -> Result<(), Flaw> {
    let Tuning {
        slack,
        congestion_limit: limit,
        traffic_congestion: own,
        untuned_congestion: untuned,
        ..
    } = recorded;
    let (key, words) = if slack < 0.0 || (1.0 + slack) * lower_bound > limit * OVERSHOOT {
        (
            "slack",
            format!(
                "the manifest records a slack of {slack}, which does not give its limit of {limit}"
            ),
        )
    } else if untuned * SAME < own {
        let words = format!(
            "the manifest records {untuned} without tuning, which is below the {own} with it"
        );
        ("untuned_congestion", words)
    } else {
        return Ok(());
    };
    Err(Flaw::new(FlawKind::Figure(key), words))
}
