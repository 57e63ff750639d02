//! Computes the worst case of the routings that were found, and picks the better.

use super::by_target::{ByTarget, Figures};
use super::progress::Bounds;
use super::routing::CommodityRouting;
use crate::graph::orbits::Orbits;

/// Congestions that differ by less than this part differ by rounding errors alone.
const NOISE: f64 = 1e-9;
/// A routing this close to the lower bound is optimal to HiGHS, so no other is worth rating.
const SOLVER_NOISE: f64 = 1e-8;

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
    by_target: &ByTarget,
    bounds: &Bounds,
    exact: bool,
) -> Rated {
    let Some(routing) = commodity else {
        let best = by_target.figures(orbits, exact);
        return Rated { best, by_commodity: false, commodity: None };
    };
    let own = Figures::from(routing.worst_case(orbits));
    let commodity = Some((routing, own.congestion));
    if own.congestion > bounds.lower * (1.0 + bounds.gap.max(SOLVER_NOISE)) {
        let other = by_target.figures(orbits, exact);
        if other.congestion < own.congestion * (1.0 - NOISE) {
            return Rated { best: other, by_commodity: false, commodity };
        }
    }
    Rated { best: own, by_commodity: true, commodity }
}
