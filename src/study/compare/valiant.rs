//! Valiant load balancing as published: ECMP on each leg, through the endpoints that can be
//! waypoints, weighted by hose capacity.
//!
//! Every packet goes all the way to its waypoint, even past its destination. So the loads depend
//! only on what each node sends and receives in all, and one matrix, in which all do their most, is
//! the worst for every arc. That makes the worst case exact at the cost of one pass for each target.

use rayon::prelude::*;

use crate::graph::index::{ArcId, Id, NodeId, PerArc, PerNode};
use crate::graph::orbits::Orbits;
use crate::graph::targets::sum_over;
use crate::solve::lp::two_phase::candidates;
use crate::solve::routing::probabilities;

pub struct Valiant<'a> {
    orbits: &'a Orbits,
    /// The probability of each waypoint.
    waypoints: PerNode<f64>,
}

impl<'a> Valiant<'a> {
    /// `None` if no endpoint can be a waypoint.
    pub fn new(orbits: &'a Orbits) -> Option<Self> {
        let hose = orbits.nodes.representatives().map(|node| orbits.network.hose[node]);
        let weights = hose.zip(candidates(orbits)).map(|(hose, can)| hose * f64::from(can));
        let by_orbit = probabilities(orbits, weights)?;
        let waypoints =
            orbits.network.nodes().map(|node| by_orbit[orbits.nodes.class(node.index())]);
        Some(Self { orbits, waypoints: waypoints.collect() })
    }

    pub fn worst_case(&self) -> f64 {
        let (orbits, network) = (self.orbits, &self.orbits.network);
        // A node cannot send more than all others receive.
        let mut most = PerNode::from(network.hose.clone());
        if let Some(largest) = network.senders().max_by(|&a, &b| most[a].total_cmp(&most[b])) {
            let others = network.senders().filter(|&node| node != largest).map(|node| most[node]);
            most[largest] = most[largest].min(others.sum());
        }
        let roots: Vec<NodeId> = self.roots().collect();
        let amounts = self.amounts(&roots, |root| orbits.orbit_size(root.index()), &most, &most);
        let mut by_orbit = vec![0.0; orbits.arcs.count()];
        for (arc, amount) in amounts.iter() {
            let orbit = orbits.arcs.class(arc.position());
            by_orbit[orbit] += amount / network.capacity(arc) / orbits.arcs.size(orbit) as f64;
        }
        by_orbit.into_iter().fold(0.0, f64::max)
    }

    /// The congestion under source, destination and amount.
    pub fn under(&self, demands: &[(usize, usize, f64)]) -> f64 {
        let network = &self.orbits.network;
        let (mut sent, mut received) = (network.per_node(0.0), network.per_node(0.0));
        for &(source, destination, amount) in demands {
            sent[NodeId::new(source)] += amount;
            received[NodeId::new(destination)] += amount;
        }
        let amounts = self.amounts(&network.senders().collect::<Vec<_>>(), |_| 1, &sent, &received);
        amounts.iter().map(|(arc, amount)| amount / network.capacity(arc)).fold(0.0, f64::max)
    }

    pub fn mean_hops(&self) -> f64 {
        let network = &self.orbits.network;
        let total = |root: NodeId| {
            let hops = network.distances(root.index());
            let sum: f64 = network.endpoints.iter().map(|&node| f64::from(hops[node])).sum();
            sum * self.waypoints[root] * self.orbits.orbit_size(root.index()) as f64
        };
        let used: Vec<NodeId> = self.roots().filter(|&root| self.waypoints[root] > 0.0).collect();
        let totals: Vec<f64> = used.into_par_iter().map(total).collect();
        2.0 * totals.iter().sum::<f64>() / network.endpoints.len() as f64
    }

    fn roots(&self) -> impl Iterator<Item = NodeId> {
        self.orbits.endpoint_views().map(|view| NodeId::new(view.root))
    }

    /// What both legs put on each arc on their way to these targets, each counted `copies` times.
    fn amounts(
        &self,
        targets: &[NodeId],
        copies: impl Fn(NodeId) -> usize + Sync,
        sent: &PerNode<f64>,
        received: &PerNode<f64>,
    ) -> PerArc<f64> {
        let (network, chance) = (&self.orbits.network, &self.waypoints);
        sum_over(network, targets, Vec::<ArcId>::new, |target, closer, sum| {
            let legs = |node| chance[target] * sent[node] + chance[node] * received[target];
            let mut mass: PerNode<f64> =
                network.nodes().map(|node| legs(node) * copies(target) as f64).collect();
            let hops = PerNode::from(network.distances(target.index()));
            let mut farthest_first: Vec<NodeId> =
                network.nodes().filter(|&node| hops[node] != u32::MAX).collect();
            farthest_first.sort_by_key(|&node| std::cmp::Reverse(hops[node]));
            for node in farthest_first {
                let leads_on =
                    |head| hops[head] < hops[node] && (head == target || network.can_route(head));
                closer.extend(network.leaving(node).filter(|&arc| leads_on(network.head(arc))));
                let part = mass[node] / closer.len() as f64;
                for arc in closer.drain(..) {
                    sum[arc] += part;
                    mass[network.head(arc)] += part;
                }
            }
        })
    }
}
