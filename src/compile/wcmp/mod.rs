//! From fractional splits to integer weights in groups of limited size.
//!
//! Equivalent next hops get equal weights, so the symmetry survives. A weight is positive only on a
//! hop of the fractional flow, so no loop can appear. Errors are priced in congestion: a split that
//! carries little, or whose links have room, gets a small group first.

mod dive;
mod merge;
mod polish;
mod relieve;
mod split;
mod targets;
mod waypoints;

use rayon::prelude::*;

pub use dive::dive;
pub use split::sainte_lague;
pub use targets::{Rounded, round_targets};
pub use waypoints::{Selector, Waypoints};

use crate::compile::rules::{self, Decision};
use crate::graph::orbits::Orbits;
use crate::solve::routing::{CommodityRouting, DestinationRouting, Flow};
use split::Rounding;

/// The steps that polishing may take in all, which is about a second.
const POLISH_WORK: usize = 400_000_000;
/// Weights this close to the fractional congestion are left as they are.
const CLOSE_ENOUGH: f64 = 1.0005;

#[derive(Clone, Copy, Debug)]
pub struct Precision {
    pub max_group_size: u32,
    /// The part of the congestion that one split may add, to get a smaller group or to share one.
    pub tolerance: f64,
    /// Whether splits may take over each other's groups.
    pub merge: bool,
}

/// A split needs a larger group than is allowed, since its equivalent next hops go together.
#[derive(Clone, Copy, Debug)]
pub struct TooWide {
    pub node: usize,
    pub needed: u32,
}

/// A flow, and the weight of each arc of each of its hops. Splits that nothing reaches have none.
pub struct Weighted<'a> {
    pub flow: &'a Flow,
    pub weights: Vec<u32>,
}

/// Too much on a hop is paid for by raising the cheaper of its β and γ. `hose` is by orbit of pairs.
fn commodity_prices(flow: &Flow, hose: &[f64], congestion: f64) -> Vec<f64> {
    let classes = flow.hops.iter().map(|hop| &flow.graph.arcs[hop.class]);
    classes
        .map(|class| {
            hose[class.pairs[0] as usize].min(hose[class.pairs[1] as usize])
                / (class.capacity * congestion)
        })
        .collect()
}

/// Returns the weights and their exact worst-case congestion. `congestion` is that of `routing`.
pub fn round_commodities<'a>(
    orbits: &Orbits,
    routing: &'a CommodityRouting,
    decisions: &[Vec<Decision>],
    congestion: f64,
    precision: Precision,
) -> Result<(Vec<Weighted<'a>>, f64), TooWide> {
    let hose: Vec<f64> = orbits.pairs().map(|pair| pair.hose).collect();
    let round =
        |flow: &'a Flow| Rounding::new(flow, commodity_prices(flow, &hose, congestion), precision);
    let roundings = routing.flows.par_iter().map(round).collect::<Vec<_>>();
    let mut roundings = roundings.into_iter().collect::<Result<Vec<_>, _>>()?;
    let rate = |roundings: &[Rounding]| {
        let flows = roundings.par_iter().map(Rounding::rounded_flow).collect();
        CommodityRouting { flows }.worst_case(orbits).congestion()
    };
    let mut rating = rate(&roundings);
    if rating > congestion * CLOSE_ENOUGH {
        let mut polished = roundings.clone();
        let work = POLISH_WORK / polished.len();
        polished.par_iter_mut().for_each(|rounding| polish::alone(rounding, work));
        let polished_rating = rate(&polished);
        if polished_rating < rating {
            (roundings, rating) = (polished, polished_rating);
        }
    }
    if precision.merge {
        merge::share_groups(&mut roundings, decisions, precision.tolerance);
        rating = rate(&roundings);
    }
    Ok((roundings.into_iter().map(Rounding::finish).collect(), rating))
}

/// Returns the weights for each orbit of targets. `congestion` is the bound that they should keep.
pub fn round_destinations<'a>(
    orbits: &Orbits,
    routing: &'a DestinationRouting,
    congestion: f64,
    precision: Precision,
) -> Result<Vec<Option<Weighted<'a>>>, TooWide> {
    let flows: Vec<&Flow> = routing.flows.iter().flatten().collect();
    let meter = |flow: &&Flow| -> (Vec<usize>, Vec<f64>) {
        let loads = flow
            .hops
            .iter()
            .map(|hop| DestinationRouting::unit_load(orbits, &flow.graph, hop.class));
        loads.map(|(arc_orbit, load)| (arc_orbit, load / congestion)).unzip()
    };
    let (arc_orbits, prices): (Vec<_>, Vec<_>) = flows.iter().map(meter).unzip();
    let roundings: Vec<_> = flows
        .par_iter()
        .zip(prices)
        .map(|(flow, prices)| Rounding::new(flow, prices, precision))
        .collect();
    let mut roundings = roundings.into_iter().collect::<Result<Vec<_>, _>>()?;
    let rate = |roundings: &[Rounding]| {
        polish::loads(roundings, &arc_orbits, orbits.arcs.count()).into_iter().fold(0.0, f64::max)
    };
    let rating = rate(&roundings);
    if rating > CLOSE_ENOUGH {
        let mut polished = roundings.clone();
        polish::together(&mut polished, &arc_orbits, orbits.arcs.count(), POLISH_WORK);
        if rate(&polished) < rating {
            roundings = polished;
        }
    }
    if precision.merge {
        merge::share_groups(&mut roundings, &rules::decisions(orbits, &flows), precision.tolerance);
    }

    let mut weighted = roundings.into_iter().map(Rounding::finish);
    Ok(routing.flows.iter().map(|flow| flow.as_ref().and_then(|_| weighted.next())).collect())
}
