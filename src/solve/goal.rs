//! What a tuning is for, and what it gives.

use std::sync::Arc;

use super::by_target::Figures;
use super::progress::Stop;
use super::routing::CommodityRouting;
use crate::bundle::Tuning;
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::graph::series::{Series, Tolls};
use crate::graph::targets::TargetRouting;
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
