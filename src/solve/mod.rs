//! From a topology to the best oblivious routing that can be found in the time, and a lower bound.
//!
//! | Step | Where |
//! |---|---|
//! | find the orbits | [`symmetry`] |
//! | decide what to run | [`strategy`] |
//! | bound the optimum from below | [`bounds`] |
//! | find the best two-phase routing, so that there is always one to return | [`lp::two_phase`], [`balance`] |
//! | improve on it, with a flow per commodity | [`search`] |
//! | or else take the waypoint from the commodities that need none | [`direct`] |
//! | compute the worst case of each, and take the better | [`rating`] |
//! | spend some of the worst case on given traffic | [`tune`] |

pub(crate) mod balance;
pub(crate) mod bounds;
pub(crate) mod by_target;
pub(crate) mod direct;
pub(crate) mod goal;
pub(crate) mod lp;
mod options;
pub(crate) mod progress;
mod rating;
pub(crate) mod routing;
mod search;
mod solution;
pub(crate) mod strategy;
pub mod symmetry;
pub(crate) mod tune;

pub use options::{Method, SolveOptions};
pub use progress::Stop;
pub use solution::Solution;

use crate::graph::load::OVERSHOOT;
use crate::graph::network::{self, Network};
use crate::graph::orbits::Orbits;
use crate::sys::clock::Deadline;
use crate::sys::memory;
use crate::sys::pulse::{self, Pulse};
use crate::{Error, Result, Topology};
use balance::Balanced;
use by_target::ByTarget;
use goal::Forecast;
use lp::program::Unsolved;
use progress::Bounds;
use routing::DestinationRouting;
use search::Found;
use strategy::{Size, Strategy, Tuner, TwoPhaseSolver};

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
    let _pulse = Pulse::start("looking for symmetry");
    let orbits = find_orbits(topology, options, deadline)?;
    let Some(forecast) = Forecast::of(topology, &options.traffic)? else {
        return solve_on(topology, orbits, options, deadline);
    };
    let size = Size::of(&orbits);
    strategy::require_room_to_tune(topology.name(), size, &forecast.series, options.time_limit)?;
    let solution =
        solve_on(topology, orbits, options, deadline.portion(strategy::TIME_BEFORE_TUNING))?;
    let goal = solution.goal(forecast, options.slack, options.gap);
    let deadline = deadline.reserving(size.tuned_figures_time(goal.series()));
    let tuned = tune::run(&solution, &goal, Tuner::choose(size, options), deadline);
    solution.with(goal, tuned)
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
    if !options.symmetry {
        return Ok(Orbits::trivial(network));
    }
    symmetry::orbits(network, deadline.portion(strategy::TIME_FOR_SYMMETRY)).map_err(|error| {
        let cause = format!(
            "the search for symmetry cannot start its thread ({error}); raise the limit on memory \
             or on processes"
        );
        Error::input(topology.name(), cause)
    })
}

pub(crate) fn solve_on(
    topology: &Topology,
    orbits: Orbits,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Solution> {
    let strategy =
        Strategy::choose(topology.name(), Size::of(&orbits), options, memory::available())?;
    follow(strategy, topology, orbits, options, deadline)
}

pub(crate) fn follow(
    strategy: Strategy,
    topology: &Topology,
    orbits: Orbits,
    options: &SolveOptions,
    deadline: Deadline,
) -> Result<Solution> {
    let (network, search_by) = (&orbits.network, deadline.reserving(strategy.reserve));
    let mut bounds =
        Bounds::new(bounds::single_nodes(network), options.gap, search_by, network.scale);
    if strategy.cheap_bounds_first {
        cheap_bounds(network, &mut bounds, strategy.two_phase == TwoPhaseSolver::Balance);
    }
    let two_phase_by = search_by.portion(strategy.time_for_two_phase);
    let mut by_target = two_phase(strategy.two_phase, &orbits, &mut bounds, two_phase_by);
    let search = strategy.search_after(bounds.are_closed(), options.method);
    let found = match search {
        Some(plan) => search::run(&orbits, plan, &by_target, &mut bounds),
        None => Found::nothing(two_phase_by),
    };
    let stop = why_stopped(found.outcome, &bounds, options.method)?;
    if strategy.two_phase == TwoPhaseSolver::Program && !bounds.are_closed() {
        bounds.deadline = search_by;
        cheap_bounds(network, &mut bounds, true);
    }
    pulse::stage("computing the worst case");
    if strategy.shortcuts && found.routing.is_none() {
        by_target = by_target.shortened(network, search_by);
    }
    let rated = rating::rate(&orbits, found.routing, &by_target, &bounds, strategy.exact);

    Ok(Solution {
        congestion: rated.best.congestion * network.scale,
        lower_bound: at_most(bounds.lower, rated.best.congestion)? * network.scale,
        mean_hops: rated.best.mean_hops,
        exact: rated.best.exact,
        method: search.map_or(Method::TwoPhase, |plan| plan.method),
        finished: matches!(stop, Stop::Gap | Stop::Stalled),
        stop,
        program_size: found.program_size,
        tuning: None,
        topology: topology.clone(),
        oblivious: rated.best,
        tuned: None,
        commodity: rated.commodity,
        has_even_flows: found.is_even,
        by_target,
        proven: bounds.proven,
        by_commodity: rated.by_commodity,
        orbits,
    })
}

/// The distance classes take a linear program, so they come only where no better bound will.
fn cheap_bounds(network: &Network, bounds: &mut Bounds, with_classes: bool) {
    pulse::stage("looking for a lower bound");
    let time = |bounds: &Bounds| bounds.deadline.portion(strategy::TIME_FOR_A_CHEAP_BOUND);
    bounds.prove(bounds::sparse_cut(network, time(bounds)));
    if with_classes {
        bounds.prove(bounds::distance_classes(network, time(bounds)));
    }
    bounds.prove(bounds::farthest_pairs(network, bounds.lower, time(bounds)));
}

/// The best two-phase routing, or ECMP where there is none.
fn two_phase(
    solver: TwoPhaseSolver,
    orbits: &Orbits,
    bounds: &mut Bounds,
    deadline: Deadline,
) -> ByTarget {
    pulse::stage("looking for the best two-phase routing");
    let network = &orbits.network;
    match solver {
        TwoPhaseSolver::Program => {
            let found = lp::two_phase::solve(orbits, deadline);
            found.iter().for_each(|routing| bounds.cap(routing.bound(orbits)));
            ByTarget::Folded(found.unwrap_or_else(|| DestinationRouting::ecmp(orbits)))
        }
        TwoPhaseSolver::Balance => {
            let found = balance::solve(network, bounds, deadline);
            ByTarget::balanced(network, found.unwrap_or_else(|| Balanced::ecmp(network)))
        }
    }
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

/// A lower bound, brought down to a congestion that rounding has put just below it. One that is
/// further above is a fault.
pub(crate) fn at_most(lower_bound: f64, congestion: f64) -> Result<f64> {
    if lower_bound > congestion * OVERSHOOT {
        let ratio = lower_bound / congestion;
        return Err(Error::Solver(format!(
            "the lower bound is {ratio} times a congestion that was reached"
        )));
    }
    Ok(lower_bound.min(congestion))
}

#[cfg(test)]
mod tests;
