//! Computes the worst case of the routings that were found, and picks the better.

use super::lp::progress::Bounds;
use super::routing::{CommodityRouting, DestinationRouting};
use super::solution::Figures;
use crate::graph::orbits::Orbits;

/// Congestions that differ by less than this part differ by rounding errors alone.
const NOISE: f64 = 1e-9;

pub struct Rated {
    pub best: Figures,
    pub by_commodity: bool,
    /// The flows per commodity, with their congestion.
    pub commodity: Option<(CommodityRouting, f64)>,
}

/// Flows per commodity have the shorter paths, so they win a tie.
pub fn rate(
    orbits: &Orbits,
    commodity: Option<CommodityRouting>,
    destination: &DestinationRouting,
    bounds: &Bounds,
    exact: bool,
) -> Rated {
    let Some(routing) = commodity else {
        let best = by_destination(orbits, destination, exact);
        return Rated { best, by_commodity: false, commodity: None };
    };
    let own = Figures::from(routing.worst_case(orbits));
    let commodity = Some((routing, own.congestion));
    if own.congestion > bounds.lower * (1.0 + bounds.gap.max(10.0 * NOISE)) {
        let other = by_destination(orbits, destination, exact);
        if other.congestion < own.congestion * (1.0 - NOISE) {
            return Rated { best: other, by_commodity: false, commodity };
        }
    }
    Rated { best: own, by_commodity: true, commodity }
}

fn by_destination(orbits: &Orbits, routing: &DestinationRouting, exact: bool) -> Figures {
    if exact || !routing.has_waypoints() {
        return routing.worst_case(orbits).into();
    }
    let (congestion, mean_hops) = (routing.bound(orbits), routing.mean_hops_bound(orbits));
    Figures { congestion, mean_hops, exact: false }
}
