//! From a topology to the best oblivious routing that can be found in the time, and a lower bound.
//!
//! Every method starts from the best two-phase routing, so there is always a routing to return.

pub(crate) mod lp;
mod options;
pub(crate) mod routing;
mod search;
pub mod symmetry;

use std::time::Duration;

pub use options::{Method, SolveOptions};

use crate::graph::load::{self, WorstCase};
use crate::graph::network::{self, Network};
use crate::graph::orbits::Orbits;
use crate::solve::lp::model::Model;
use crate::solve::lp::progress::Bounds;
use crate::solve::lp::{bound, two_phase};
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::sys::clock::Deadline;
use crate::sys::memory;
use crate::{Result, Topology};

/// With so few β, the cuts method is done sooner than the search for a sparse cut.
const FEW_BETAS_PER_NODE: usize = 4;
/// Beyond this much [`Model::work`] there are only flows per destination.
pub(crate) const MOST_MODEL_WORK: usize = 30_000_000;

/// A routing, and how good it is.
#[non_exhaustive]
pub struct Solution {
    /// The highest ratio of load to capacity that any hose traffic causes on any link.
    pub congestion: f64,
    /// No oblivious routing has a lower congestion.
    pub lower_bound: f64,
    /// The mean over commodities of the expected number of links crossed.
    pub mean_hops: f64,
    /// False for a fabric so large and irregular that the worst case could not be computed in the
    /// time. `congestion` and `mean_hops` are then upper bounds.
    pub exact: bool,
    /// The method that ran; never [`Method::Auto`].
    pub method: Method,
    /// Whether it came to its end before the time limit.
    pub finished: bool,
    /// The variables and the constraints of that method's linear program, before any are generated.
    pub program_size: Option<(usize, usize)>,
    pub(crate) orbits: Orbits,
    /// Flows per commodity, with their congestion, if there was time and room to make them.
    pub(crate) commodity: Option<(CommodityRouting, f64)>,
    /// The best two-phase routing, or ECMP where there is none.
    pub(crate) destination: DestinationRouting,
    /// Which of the two has the figures above.
    pub(crate) by_commodity: bool,
}

impl Solution {
    /// `congestion / lower_bound - 1`.
    pub fn gap(&self) -> f64 {
        (self.congestion / self.lower_bound - 1.0).max(0.0)
    }

    /// Calls `with` with the routing's hop-by-hop decisions.
    pub(crate) fn forwarding<T>(&self, with: impl FnOnce(&dyn load::Forwarder) -> T) -> T {
        match &self.commodity {
            Some((routing, _)) if self.by_commodity => with(&routing.traffic(&self.orbits)),
            _ => with(&self.destination.traffic(&self.orbits)),
        }
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Solution");
        fields.field("congestion", &self.congestion).field("lower_bound", &self.lower_bound);
        fields.field("mean_hops", &self.mean_hops).finish_non_exhaustive()
    }
}

/// Finds the oblivious routing with the lowest worst-case congestion.
///
/// ```
/// let ring = topo2p4::topology::load("ring:7")?;
/// let solution = topo2p4::solve(&ring, &Default::default())?;
/// assert!((solution.congestion - 12.0 / 7.0).abs() < 1e-6);
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub fn solve(topology: &Topology, options: &SolveOptions) -> Result<Solution> {
    let deadline = options.deadline()?;
    solve_on(topology.name(), find_orbits(topology, options, deadline)?, options, deadline)
}

pub(crate) fn find_orbits(
    topology: &Topology,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Orbits> {
    network::require_solvable(topology)?;
    let nodes = topology.nodes().len();
    memory::require(topology.name(), "a table of all pairs of nodes", 24 * nodes * nodes)?;
    let network = Network::new(topology);
    let orbits = match options.symmetry {
        true => symmetry::orbits(network, (deadline.left() / 3).max(Duration::from_secs(1))),
        false => Orbits::trivial(network),
    };
    let bytes = 160 * two_phase::size(&orbits) + load::bytes(&orbits);
    memory::require(topology.name(), "a fabric with so little symmetry", bytes)?;
    Ok(orbits)
}

/// A lower bound that rounding has put just above a congestion, brought down to it. One that is
/// further above is wrong, and stays visible.
pub(crate) fn without_overshoot(lower_bound: f64, congestion: f64) -> f64 {
    if lower_bound <= congestion * (1.0 + 1e-7) { lower_bound.min(congestion) } else { lower_bound }
}

/// About how long the exact worst case of a routing takes on two cores.
pub(crate) fn evaluation_time(orbits: &Orbits) -> Duration {
    let cells = load::cells(orbits);
    Duration::from_nanos((30 * cells + 15 * Model::work(orbits) * (1 + (cells >> 27))) as u64)
}

pub(crate) fn solve_on(
    name: &str,
    orbits: Orbits,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Solution> {
    let network = &orbits.network;
    let evaluation = evaluation_time(&orbits);
    let exact = evaluation <= (options.time_limit / 2).max(Duration::from_secs(1));
    let has_model = exact && Model::work(&orbits) <= MOST_MODEL_WORK;
    search::require_room(name, &orbits, options.method, has_model)?;
    let deadline = deadline.reserving(if exact {
        evaluation * (1 + u32::from(has_model))
    } else {
        Duration::ZERO
    });

    let mut bounds = Bounds::new(options.gap, deadline, network.scale);
    bounds.raise(bound::single_nodes(network));
    let mut cheap_bounds = Some(|bounds: &mut Bounds| {
        bounds.raise(bound::sparse_cut(network, deadline.portion(0.1)));
        if network.endpoints.len() <= 1000 {
            bounds.raise(bound::farthest_pairs(network));
        }
    });
    if let Some(raise) =
        cheap_bounds.take_if(|_| orbits.pair_count() > FEW_BETAS_PER_NODE * network.node_count())
    {
        raise(&mut bounds);
    }
    let two_phase_by = deadline.portion(if has_model { 0.4 } else { 0.95 });
    let two_phase = two_phase::solve(&orbits, &mut bounds, two_phase_by);
    let found =
        has_model.then(|| search::run(&orbits, options.method, two_phase.as_ref(), &mut bounds));
    if let Some(raise) = cheap_bounds.filter(|_| !bounds.are_closed()) {
        raise(&mut bounds);
    }
    let destination = two_phase.unwrap_or_else(|| DestinationRouting::ecmp(&orbits));

    let (method, finished, program_size) = match &found {
        Some(found) => (found.method, found.finished, found.program_size),
        None => (Method::TwoPhase, !two_phase_by.has_passed(), None),
    };
    let commodity =
        found.and_then(|found| found.routing).map(|routing| (routing.worst_case(&orbits), routing));
    let figures = |worst: &WorstCase| (worst.congestion(), worst.mean_hops);
    let by_commodity = commodity.as_ref().map(|(worst, _)| figures(worst));
    let closed = |congestion: f64| congestion <= bounds.lower * (1.0 + options.gap.max(1e-8));
    let exact = exact || !destination.has_waypoints();
    let by_destination = match by_commodity {
        Some((congestion, _)) if closed(congestion) => None,
        _ if exact => Some(figures(&destination.worst_case(&orbits))),
        _ => Some((destination.bound(&orbits), destination.mean_hops_bound(&orbits))),
    };
    // Commodity flows have the shorter paths, so they win a tie.
    let better = by_destination
        .filter(|other| by_commodity.is_none_or(|own| other.0 < own.0 * (1.0 - 1e-9)));
    let (congestion, mean_hops) =
        better.or(by_commodity).expect("one of the two routings is rated");

    Ok(Solution {
        congestion: congestion * network.scale,
        lower_bound: without_overshoot(bounds.lower, congestion) * network.scale,
        mean_hops,
        exact,
        method,
        finished,
        program_size,
        commodity: commodity.map(|(worst, routing)| (routing, worst.congestion())),
        destination,
        by_commodity: better.is_none(),
        orbits,
    })
}
