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

use std::sync::Arc;

use super::by_target::{ByTarget, Figures};
use super::routing::{CommodityRouting, sound};
use super::strategy::Tuner;
use super::{Solution, Stop};
use crate::bundle::Tuning;
use crate::graph::index::NodeId;
use crate::graph::load::{Forwarder, Walks};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::graph::series::{self, Series, Tolls};
use crate::graph::targets::TargetRouting;
use crate::sys::clock::Deadline;
use crate::sys::pulse;
use crate::traffic::{Demand, Matrix};
use crate::{Error, Result, Topology};

/// The traffic to tune for.
pub struct Forecast {
    pub matrices: Vec<Matrix>,
    pub series: Series,
}

impl Forecast {
    /// `None` if there is no matrix.
    pub fn of<'a>(
        topology: &Topology,
        matrices: impl IntoIterator<Item = &'a Matrix>,
    ) -> Result<Option<Arc<Self>>> {
        let given: Vec<&Matrix> = matrices.into_iter().collect();
        if given.is_empty() {
            return Ok(None);
        }
        let is_sound = |own: &Demand| own.amount.is_finite() && own.amount > 0.0;
        let is_unsound =
            |own: &&Matrix| own.demands.is_empty() || !own.demands.iter().all(is_sound);
        if let Some(matrix) = given.iter().copied().find(is_unsound) {
            return Err(Error::input(
                &matrix.name,
                "a matrix needs demands, all finite and above 0",
            ));
        }
        let tidy = |own: &Matrix| Matrix::new(&own.name, own.demands.iter().copied());
        let matrices: Vec<Matrix> = given.into_iter().map(tidy).collect();
        let demands = matrices.iter().map(|matrix| &matrix.demands[..]);
        let series = Series::of(topology, &Network::new(topology), demands)?;
        Ok(Some(Arc::new(Self { matrices, series })))
    }
}

/// What to tune for, in the units of the network.
#[derive(Clone)]
pub struct Goal {
    pub forecast: Arc<Forecast>,
    /// Infinite for the best routing for this traffic alone.
    pub slack: f64,
    /// The highest worst case that is allowed.
    pub limit: f64,
    pub gap: f64,
}

impl Goal {
    /// The slack counts from the lower bound, so that it holds whatever the optimum is. Where the
    /// oblivious routing is itself further from that, its own worst case is the limit.
    pub fn new(solution: &Solution, forecast: Arc<Forecast>, slack: f64, gap: f64) -> Self {
        let least = solution.lower_bound / solution.orbits.network.scale;
        Self {
            forecast,
            slack,
            limit: solution.oblivious.congestion.max((1.0 + slack) * least),
            gap,
        }
    }

    pub fn series(&self) -> &Series {
        &self.forecast.series
    }
}

pub enum Routing {
    /// On the orbits of no symmetry.
    Flows(Box<Orbits>, CommodityRouting),
    Choices(TargetRouting),
    /// Nothing better was found.
    Oblivious,
}

/// In the units of the network.
pub struct Tuned {
    pub routing: Routing,
    pub figures: Figures,
    /// The highest congestion under the matrices, and the same for the oblivious routing.
    pub congestion: f64,
    pub untuned: f64,
    pub tolls: Tolls,
    pub stop: Stop,
}

impl Tuned {
    /// Calls `with` with the hop-by-hop decisions. `solution` is the one that was tuned.
    pub fn forwarding<T>(&self, solution: &Solution, with: impl FnOnce(&dyn Forwarder) -> T) -> T {
        match &self.routing {
            Routing::Flows(singles, routing) => with(&routing.traffic(singles)),
            Routing::Choices(routing) => with(routing),
            Routing::Oblivious => solution.oblivious_forwarding(with),
        }
    }

    /// In the topology's units.
    pub fn tuning(&self, network: &Network, goal: &Goal) -> Result<Tuning> {
        let limit = goal.limit.max(self.figures.congestion);
        let bound = self.tolls.bound(network, goal.series(), limit);
        Ok(Tuning {
            slack: goal.slack,
            congestion_limit: goal.limit * network.scale,
            traffic_congestion: self.congestion * network.scale,
            traffic_lower_bound: super::at_most(bound, self.congestion)? * network.scale,
            untuned_congestion: self.untuned * network.scale,
        })
    }
}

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
