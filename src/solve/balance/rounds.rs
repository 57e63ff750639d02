//! One round after another: loads to prices, prices to splits and waypoints, and those to loads.

use std::sync::Arc;

use rayon::prelude::*;

use super::control::Control;
use super::paths::Paths;
use super::state::Balanced;
use crate::graph::index::{NodeId, PerArc, PerNode};
use crate::graph::network::Network;
use crate::graph::targets::Dags;

/// A waypoint lighter than the heaviest by e to this power is left out, with its splits.
const NEGLIGIBLE: f64 = 9.0;
/// The paths are found anew when two prices have moved apart by this much.
const MOST_DRIFT: f64 = 1.5;

pub fn normalised(weights: PerNode<f64>) -> PerNode<f64> {
    let total: f64 = weights.values().iter().sum();
    weights.values().iter().map(|weight| weight / total).collect()
}

pub struct Rounds<'a> {
    network: &'a Network,
    paths: Paths<'a>,
    control: Control<'a>,
    current: Balanced,
    loads: PerArc<f64>,
    /// The prices for which the paths were last found.
    searched: PerArc<f64>,
    /// See [`Paths::towards`].
    remoteness: PerNode<f64>,
    /// Once the waypoints are free: the logarithm of each one's weight, plus twice its remoteness.
    merit: Option<PerNode<f64>>,
    /// The routing with the least congestion so far.
    pub best: Balanced,
    pub least: f64,
}

impl<'a> Rounds<'a> {
    /// Starts without prices.
    pub fn new(network: &'a Network, waypoints: PerNode<f64>) -> Self {
        let mut rounds = Self::resuming(
            network,
            Balanced { dags: network.per_node(None), waypoints, prices: network.per_arc(0.0) },
        );
        rounds.find_paths();
        rounds.least = f64::INFINITY;
        rounds.measure();
        rounds
    }

    pub fn resuming(network: &'a Network, start: Balanced) -> Self {
        let loads = start.loads(network);
        Self {
            network,
            paths: Paths::new(network),
            control: Control::new(network),
            searched: start.prices.clone(),
            remoteness: network.per_node(0.0),
            merit: None,
            least: loads.most(),
            loads,
            best: start.clone(),
            current: start,
        }
    }

    /// Lets the weights follow the prices from here on.
    pub fn free_waypoints(&mut self, standing: &PerNode<f64>) {
        self.merit = Some(standing.clone());
        let found = self.search_all();
        self.merit =
            Some(standing.iter().map(|(node, own)| own + 2.0 * self.remoteness[node]).collect());
        self.keep(found);
        self.measure();
    }

    /// From here on the level is that of the arcs that are dear and full, and not that of all.
    pub fn focus(&mut self) {
        self.control.focus(&self.current.prices, &self.loads);
    }

    /// The load that evening out could give every arc.
    pub fn level(&self) -> f64 {
        self.control.level(&self.loads, 0.0)
    }

    /// No routing gets below `floor`.
    pub fn round(&mut self, floor: f64, press: bool) {
        let level = self.control.level(&self.loads, floor);
        let factors = self.control.step(&mut self.current.prices, &self.loads, level, press);
        let moves = self.current.prices.iter().map(|(arc, price)| price - self.searched[arc]);
        let (least, most) =
            moves.fold((f64::MAX, f64::MIN), |(a, b), moved| (a.min(moved), b.max(moved)));
        if most - least > MOST_DRIFT {
            self.find_paths();
        } else {
            let targets =
                self.current.dags.values_mut().par_iter_mut().zip(self.remoteness.values_mut());
            targets.for_each(|(dag, remoteness)| {
                if let Some(dag) = dag {
                    *remoteness += self.paths.reprice(Arc::make_mut(dag), &factors);
                }
            });
            self.weigh_waypoints(|rounds, node| rounds.current.dags[node].is_some());
        }
        self.measure();
    }

    fn find_paths(&mut self) {
        let found = self.search_all();
        self.keep(found);
    }

    /// The splits towards every node that is, or may become, a target.
    fn search_all(&mut self) -> Dags {
        self.current.dags = self.network.per_node(None);
        let found = PerNode::in_parallel(self.network.node_count(), |node| {
            let may_be_waypoint = match &self.merit {
                Some(merit) => merit[node].is_finite(),
                None => self.current.waypoints[node] > 0.0,
            };
            (may_be_waypoint || self.network.hose_of(node) > 0.0).then(|| {
                let (dag, remoteness) = self.paths.towards(node, &self.current.prices);
                (Arc::new(dag), remoteness)
            })
        });
        self.searched.clone_from(&self.current.prices);
        self.remoteness =
            found.values().iter().map(|found| found.as_ref().map_or(0.0, |f| f.1)).collect();
        found.values().iter().map(|found| found.as_ref().map(|found| found.0.clone())).collect()
    }

    /// Keeps the splits towards the endpoints, and towards the waypoints that matter now.
    fn keep(&mut self, found: Dags) {
        self.weigh_waypoints(|_, _| true);
        let least = self.current.waypoints.most() * (-NEGLIGIBLE).exp();
        let matters =
            |node| self.network.hose_of(node) > 0.0 || self.current.waypoints[node] > least;
        let is_fixed = self.merit.is_none();
        self.current.dags = found
            .iter()
            .map(|(node, dag)| dag.clone().filter(|_| is_fixed || matters(node)))
            .collect();
        self.weigh_waypoints(|rounds, node| rounds.current.dags[node].is_some());
    }

    fn weigh_waypoints(&mut self, is_allowed: impl Fn(&Self, NodeId) -> bool) {
        let Some(merit) = &self.merit else { return };
        let logarithm = |(node, merit): (NodeId, &f64)| match is_allowed(self, node) {
            true => merit - 2.0 * self.remoteness[node],
            false => f64::NEG_INFINITY,
        };
        let logarithms: Vec<f64> = merit.iter().map(logarithm).collect();
        let top = logarithms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        self.current.waypoints =
            normalised(logarithms.iter().map(|own| (own - top).exp()).collect());
    }

    fn measure(&mut self) {
        self.loads = self.current.loads(self.network);
        if self.loads.most() < self.least {
            (self.best, self.least) = (self.current.clone(), self.loads.most());
        }
    }
}
