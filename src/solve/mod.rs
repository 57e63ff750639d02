//! From a topology to the best oblivious routing that can be found in the time, and a lower bound.
//!
//! | Step | Where |
//! |---|---|
//! | find the orbits | [`symmetry`] |
//! | decide what to run | [`strategy`] |
//! | bound the optimum from below | [`lp::bound`] |
//! | find the best two-phase routing, so that there is always one to return | [`lp::two_phase`] |
//! | improve on it, with a flow per commodity | [`search`] |
//! | compute the worst case of each, and take the better | [`rating`] |

pub(crate) mod lp;
mod options;
mod rating;
pub(crate) mod routing;
mod search;
mod solution;
pub(crate) mod strategy;
pub mod symmetry;

pub use lp::progress::Stop;
pub use options::{Method, SolveOptions};
pub use solution::Solution;

use crate::graph::network::{self, Network};
use crate::graph::orbits::Orbits;
use crate::sys::clock::Deadline;
use crate::sys::memory;
use crate::{Error, Result, Topology};
use lp::program::Unsolved;
use lp::progress::Bounds;
use lp::{bound, two_phase};
use routing::DestinationRouting;
use strategy::{Size, Strategy};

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
    solve_on(topology, find_orbits(topology, options, deadline)?, options, deadline)
}

pub(crate) fn find_orbits(
    topology: &Topology,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Orbits> {
    network::require_solvable(topology)?;
    let bytes = strategy::BYTES_PER_PAIR_OF_NODES * topology.nodes().len().pow(2);
    memory::require(topology.name(), "a table of all pairs of nodes", bytes)?;
    let network = Network::new(topology);
    Ok(match options.symmetry {
        true => symmetry::orbits(network, deadline.portion(strategy::TIME_FOR_SYMMETRY)),
        false => Orbits::trivial(network),
    })
}

pub(crate) fn solve_on(
    topology: &Topology,
    orbits: Orbits,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Solution> {
    let size = Size::of(&orbits);
    let strategy = Strategy::choose(topology.name(), size, options, memory::available())?;
    follow(strategy, topology, orbits, options, deadline)
}

fn follow(
    strategy: Strategy,
    topology: &Topology,
    orbits: Orbits,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Solution> {
    let (network, deadline) = (&orbits.network, deadline.reserving(strategy.reserve));
    let mut bounds = Bounds::new(options.gap, deadline, network.scale);
    bounds.raise(bound::single_nodes(network));
    if strategy.cheap_bounds_first {
        bound::raise_cheaply(network, &mut bounds, deadline);
    }
    let two_phase_by = deadline.portion(strategy.time_for_two_phase);
    let two_phase = two_phase::solve(&orbits, strategy.two_phase, &mut bounds, two_phase_by);
    let found = match strategy.search {
        Some(plan) => search::run(&orbits, plan, two_phase.as_ref(), &mut bounds),
        None => search::Found::nothing(two_phase_by),
    };
    let stop = why_stopped(found.outcome, &bounds, options.method)?;
    if !strategy.cheap_bounds_first && !bounds.are_closed() {
        bound::raise_cheaply(network, &mut bounds, deadline);
    }
    let destination = two_phase.unwrap_or_else(|| DestinationRouting::ecmp(&orbits));
    let rated = rating::rate(&orbits, found.routing, &destination, &bounds, strategy.exact);

    Ok(Solution {
        congestion: rated.best.congestion * network.scale,
        lower_bound: without_overshoot(bounds.lower, rated.best.congestion) * network.scale,
        mean_hops: rated.best.mean_hops,
        exact: rated.best.exact,
        method: strategy.search.map_or(Method::TwoPhase, |plan| plan.method),
        finished: matches!(stop, Stop::Gap | Stop::Stalled),
        stop,
        program_size: found.program_size,
        topology: topology.clone(),
        commodity: rated.commodity,
        destination,
        by_commodity: rated.by_commodity,
        orbits,
    })
}

/// A failure of HiGHS is an error for a method that was asked for by name. `auto` goes on with the
/// routing that it has.
fn why_stopped(outcome: Result<(), Unsolved>, bounds: &Bounds, asked: Method) -> Result<Stop> {
    Ok(match outcome {
        _ if bounds.are_closed() => Stop::Gap,
        Ok(()) => Stop::Stalled,
        Err(Unsolved::OutOfTime) => Stop::TimeLimit,
        Err(Unsolved::Failed(cause)) if asked == Method::Auto => {
            tracing::warn!("HiGHS failed ({cause}); the result is the best from before that");
            Stop::SolverFailure
        }
        Err(Unsolved::Failed(cause)) => {
            return Err(Error::Solver(format!("HiGHS failed ({cause}); try `--method auto`")));
        }
    })
}

/// A lower bound that rounding has put just above a congestion, brought down to it. One that is
/// further above is wrong, and stays visible.
pub(crate) fn without_overshoot(lower_bound: f64, congestion: f64) -> f64 {
    if lower_bound <= congestion * (1.0 + 1e-7) { lower_bound.min(congestion) } else { lower_bound }
}
