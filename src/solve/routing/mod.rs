//! Routings with fractional splits, each stored once per orbit.
//!
//! The solver's amounts come in, and flows without cycles go out, in the two forms that switches
//! can hold: one flow per commodity, or one per destination with or without waypoints.

mod commodity;
mod destination;
mod flow;

pub use commodity::CommodityRouting;
pub use destination::{DestinationRouting, destination_graphs, probabilities};
pub use flow::Flow;

use crate::graph::load::Fault;
use crate::graph::orbits::Orbits;
use crate::solve::symmetry::Quotient;

/// The arcs on which `node` sends a flow's image, each with its fraction.
fn fractions<'a>(
    flow: &'a Flow,
    orbits: &'a Orbits,
    node: usize,
    map: impl Fn(usize) -> usize + Copy + 'a,
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let fraction =
        |(arc, hop): (usize, usize)| (arc, flow.hops[hop].fraction / f64::from(flow.fan(hop)));
    flow.leaving(orbits, node, map).map(fraction)
}

/// Sums amounts on arcs by their classes, leaving out the arcs that the graph does not allow.
fn by_class(orbits: &Orbits, graph: &Quotient, arcs: &[(usize, f64)]) -> Vec<f64> {
    let mut amounts = vec![0.0; graph.arcs.len()];
    for &(arc, amount) in arcs {
        if let Some(class) = graph.class_of(orbits, arc) {
            amounts[class] += amount;
        }
    }
    amounts
}

/// A [`Flow`] has no cycle and no dead end, and its graph no forbidden arc.
pub fn sound<T>(walked: Result<T, Fault>) -> T {
    walked.expect("flows are sound by construction")
}
