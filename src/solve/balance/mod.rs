//! The best two-phase routing of a large fabric without symmetry, in nodes × links per round.
//!
//! The only unknown is a price on each arc. [`paths`] turns the prices into splits, the fixed demand
//! of two-phase routing turns those into loads, and [`control`] turns the loads into new prices. An
//! arc with room to spare has no price, so wherever the fabric is sound the splits stay even.
//!
//! The first rounds only even out the loads, with equal weights on the central nodes as waypoints.
//! That is optimal on most fabrics. If a gap is left, cycles under pressure follow, in which each
//! waypoint's weight falls with the cost of the paths to it.

mod control;
mod paths;
mod rounds;
mod state;

pub use state::Balanced;

use super::progress::Bounds;
use crate::graph::index::{NodeId, PerNode};
use crate::graph::network::Network;
use crate::sys::clock::Deadline;
use rounds::{Rounds, normalised};

/// Nodes whose mean distance is within this ratio of the least are central: all nodes of a random
/// graph, and the top tier of a Clos.
const CENTRAL: f64 = 1.1;
/// The weight of any other falls by a factor of e for each twentieth that it is further away.
const FALL_OFF: f64 = 20.0;
/// But it starts no lower than e to the minus this, so that prices can still bring it in.
const MOST_FALL: f64 = 12.0;
/// Evening out ends after these rounds, or when the fullest arc is this close to the level.
const EVEN_ROUNDS: usize = 25;
const EVEN_ENOUGH: f64 = 1.001;
/// A cycle has rounds under pressure, and then some without, in which the loads settle.
const PRESSED_ROUNDS: usize = 30;
const SETTLING_ROUNDS: usize = 10;
/// The search has stalled when so many cycles in a row have each gained less than this part of the
/// congestion, and less than half of the gap.
const IDLE_CYCLES: usize = 2;
const LEAST_GAIN: f64 = 3e-4;
/// The hops and arcs that all cycles may visit, which is about ten seconds on two cores. It is a
/// count and not a time, so that the result does not depend on the machine.
const MOST_WORK: f64 = 2.5e9;
/// A smaller gap than this gets a smaller part of that work, since there is less to gain.
const GAP_WORTH_ALL: f64 = 0.04;
/// About how often a cycle finds the paths anew.
const SEARCHES_PER_CYCLE: usize = 6;

/// The best routing found before the deadline, or `None` if no node can be a waypoint.
pub fn solve(network: &Network, bounds: &mut Bounds, deadline: Deadline) -> Option<Balanced> {
    let standing = standing(network)?;
    let central =
        normalised(standing.iter().map(|(_, &standing)| f64::from(standing == 0.0)).collect());
    let mut rounds = Rounds::new(network, central);
    let mut is_over = |rounds: &Rounds| {
        bounds.cap(rounds.least);
        (bounds.are_closed() || deadline.has_passed(), bounds.lower)
    };
    for _ in 0..EVEN_ROUNDS {
        match is_over(&rounds) {
            (false, floor) if rounds.least > rounds.level() * EVEN_ENOUGH => {
                rounds.round(floor, false)
            }
            _ => break,
        }
    }
    if let (false, floor) = is_over(&rounds)
        && is_worth(cycle_work(network, &rounds.best), &rounds, floor)
    {
        rounds.free_waypoints(&standing);
        rounds.focus();
        press(network, &mut rounds, is_over);
    }
    bounds.cap(rounds.least);
    Some(rounds.best)
}

/// Runs cycles until they stop gaining. `is_over` also gives the lower bound.
fn press(network: &Network, rounds: &mut Rounds, mut is_over: impl FnMut(&Rounds) -> (bool, f64)) {
    let (mut idle, mut work) = (0, 0);
    loop {
        let before = rounds.least;
        for round in 0..PRESSED_ROUNDS + SETTLING_ROUNDS {
            let (false, floor) = is_over(rounds) else { return };
            rounds.round(floor, round < PRESSED_ROUNDS);
        }
        let (cycle, floor) = (cycle_work(network, &rounds.best), is_over(rounds).1);
        work += cycle;
        let needed = (LEAST_GAIN * before).min((before - floor) / 2.0);
        idle = if before - rounds.least < needed { idle + 1 } else { 0 };
        if idle == IDLE_CYCLES || !is_worth(work + cycle, rounds, floor) {
            return;
        }
    }
}

fn is_worth(work: usize, rounds: &Rounds, floor: f64) -> bool {
    work as f64 <= MOST_WORK * ((rounds.least / floor - 1.0) / GAP_WORTH_ALL).min(1.0)
}

fn cycle_work(network: &Network, routing: &Balanced) -> usize {
    let search = network.node_count() * network.arcs.len();
    2 * (PRESSED_ROUNDS + SETTLING_ROUNDS) * routing.hop_count() + SEARCHES_PER_CYCLE * search
}

/// The routing for waypoint probabilities that differ a little from its own, as those of integer
/// weights do. No routing gets below `floor`.
pub fn refit(
    network: &Network,
    routing: &Balanced,
    waypoints: PerNode<f64>,
    floor: f64,
    deadline: Deadline,
) -> Balanced {
    let (start, aim) = (Balanced { waypoints, ..routing.clone() }, routing.loads(network).most());
    let mut rounds = Rounds::resuming(network, start);
    rounds.focus();
    for _ in 0..EVEN_ROUNDS {
        if rounds.least <= aim * (1.0 + LEAST_GAIN) || deadline.has_passed() {
            break;
        }
        rounds.round(floor, false);
    }
    rounds.best
}

/// The logarithm of each node's first weight as a waypoint, which is 0 for the central ones.
fn standing(network: &Network) -> Option<PerNode<f64>> {
    let remoteness = PerNode::in_parallel(network.node_count(), |node: NodeId| {
        let distance = network.distances(node.index());
        let weighted = |&sender: &usize| match distance[sender] {
            u32::MAX => f64::INFINITY,
            hops => network.hose[sender] * f64::from(hops),
        };
        if network.can_route(node) {
            network.endpoints.iter().map(weighted).sum()
        } else {
            f64::INFINITY
        }
    });
    let least = remoteness.values().iter().copied().fold(f64::INFINITY, f64::min);
    let standing = |&own: &f64| match own.is_finite() {
        true => -(FALL_OFF * (own / least - CENTRAL)).clamp(0.0, MOST_FALL),
        false => f64::NEG_INFINITY,
    };
    least.is_finite().then(|| remoteness.values().iter().map(standing).collect())
}
