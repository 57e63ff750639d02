//! Lowers the congestion under given traffic, while the worst case stays within a limit.
//!
//! | File | Job |
//! |---|---|
//! | `exact` | small fabrics: the optimum, with `program` and `repair` |
//! | `waypoints` | all others: waypoints of their own for the commodities that the traffic names |

mod exact;
mod program;
mod repair;
pub mod waypoints;

use super::Solution;
use super::by_target::{ByTarget, Figures};
use super::goal::{Goal, Routing, Tuned};
use super::routing::sound;
use super::strategy::Tuner;
use crate::graph::index::NodeId;
use crate::graph::load::{Forwarder, Walks};
use crate::graph::network::Network;
use crate::graph::series::{self, Series};
use crate::graph::targets::TargetRouting;
use crate::sys::clock::Deadline;
use crate::sys::pulse;

/// The best routing for the goal that can be found in the time.
pub fn run(solution: &Solution, goal: &Goal, tuner: Tuner, deadline: Deadline) -> Tuned {
    pulse::stage("tuning for the traffic");
    let (orbits, network) = (&solution.orbits, &solution.orbits.network);
    if let Tuner::Program(solver) = tuner {
        return exact::solve(solution, goal, solver, deadline);
    }
    let base = match &solution.by_target {
        ByTarget::Balanced(_, routing) => routing.clone(),
        folded => folded
            .forwarding(orbits, |own| sound(TargetRouting::read(network, own)))
            .expect("the solver's packets turn at their waypoints"),
    };
    let untuned = match solution.by_commodity {
        true => solution.oblivious_forwarding(|own| congestion(network, goal.series(), own)),
        false => series::highest(&base.loads_under(network, goal.series())),
    };
    let room = |_: NodeId| waypoints::Room::AMPLE;
    let found = waypoints::search(network, &base, goal, &room, deadline);
    let (stop, tolls) = (found.stop, found.tolls);
    let routing = waypoints::applied(&base, &found.choices);
    let figures = Figures::of(network, &routing);
    let congestion = series::highest(&routing.loads_under(network, goal.series()));
    if congestion < untuned && figures.congestion <= goal.limit * waypoints::NOISE {
        return Tuned {
            routing: Routing::Choices(routing),
            figures,
            congestion,
            untuned,
            tolls,
            stop,
        };
    }
    let (routing, figures) = (Routing::Oblivious, solution.oblivious);
    Tuned { routing, figures, congestion: untuned, untuned, tolls, stop }
}

/// The highest congestion that hop-by-hop decisions have under the matrices.
fn congestion(network: &Network, series: &Series, forwarder: &dyn Forwarder) -> f64 {
    series::highest(&sound(series.loads(network, &Walks(network, forwarder))))
}
