//! The loads of given traffic, in one pass for each target and matrix.
//!
//! A packet that meets its destination on the way to its waypoint is taken out of the first phase
//! there, and never enters the second.

use super::prices::{of, waypoints};
use super::{Follower, TargetRouting, sum_over};
use crate::graph::index::{NodeId, PerArc, PerNode};
use crate::graph::load::Walks;
use crate::graph::network::Network;
use crate::graph::series::{Cells, Series};

/// A pass over all targets costs about as much as walking so many commodities for each node.
const WALKS_PER_NODE: usize = 2;

impl TargetRouting {
    /// For each matrix, the congestion of each arc.
    pub fn loads_under(&self, network: &Network, series: &Series) -> Vec<PerArc<f64>> {
        if Self::is_sooner_walked(network, series) {
            let walked = series.loads(network, &Walks(network, self));
            return walked.expect("splits without cycles lead to their targets");
        }
        series.matrices.iter().map(|cells| self.by_target(network, cells)).collect()
    }

    /// Whether the series has so few commodities for its length that it costs less to walk each.
    pub fn is_sooner_walked(network: &Network, series: &Series) -> bool {
        series.commodities.len()
            < WALKS_PER_NODE * series.matrices.len().saturating_sub(1) * network.node_count()
    }

    pub(super) fn by_target(&self, network: &Network, cells: &Cells) -> PerArc<f64> {
        // For each waypoint and source, the part of the source's demands that it gets by the usual
        // choice; and the amounts that it gets by other choices.
        let mut usual = network.per_node(network.per_node(0.0));
        let mut other: PerNode<Vec<(NodeId, NodeId, f64)>> = network.per_node(Vec::new());
        let mut direct: PerNode<Vec<(NodeId, f64)>> = network.per_node(Vec::new());
        let mut sent: PerNode<Vec<(NodeId, f64)>> = network.per_node(Vec::new());
        for &(source, destination, amount) in cells {
            let [source, destination] = [source, destination].map(NodeId::new);
            let choices = &self.choices[source];
            direct[destination].push((source, amount * choices.to(destination.index()).direct));
            match choices.unusual(destination.index()) {
                Some(choice) => waypoints(choice).for_each(|(node, part)| {
                    other[node].push((source, destination, amount * part))
                }),
                None => sent[source].push((destination, amount)),
            }
        }
        for source in network.senders().filter(|&source| !sent[source].is_empty()) {
            waypoints(self.choices[source].usual()).for_each(|(node, p)| usual[node][source] = p);
        }

        // For each waypoint: what enters its splits at each node, and what it has for each destination.
        let turned = PerNode::in_parallel(network.node_count(), |waypoint| {
            let (mut entering, mut onward) = (network.per_node(0.0), network.per_node(0.0));
            let Some(dag) = &self.to_waypoint[waypoint] else { return (entering, onward) };
            let (mut follower, mut met) =
                (Follower::new(network.node_count()), network.per_node(0.0));
            let mut passed = Vec::new();
            let mut send = |source: NodeId, part: f64, demands: &[(NodeId, f64)]| {
                follower.follow(dag, source, |_, hop, share| {
                    met[hop.head] += share;
                    passed.push(hop.head);
                    true
                });
                for &(destination, amount) in demands {
                    let (amount, early) = (part * amount, part * amount * met[destination]);
                    entering[source] += amount;
                    entering[destination] -= early;
                    onward[destination] += amount - early;
                }
                passed.drain(..).for_each(|node| met[node] = 0.0);
            };
            for (source, &part) in usual[waypoint].iter().filter(|own| *own.1 > 0.0) {
                send(source, part, &sent[source]);
            }
            for &(source, destination, amount) in &other[waypoint] {
                send(source, 1.0, &[(destination, amount)]);
            }
            (entering, onward)
        });

        let targets: Vec<NodeId> = network.nodes().collect();
        let add = |target: NodeId, (): &mut (), sum: &mut PerArc<f64>| {
            if let Some(dag) = &self.to_waypoint[target] {
                dag.spread(&mut turned[target].0.clone(), |hop, amount| sum[hop.arc] += amount);
            }
            if !direct[target].is_empty() {
                let mut mass: PerNode<f64> =
                    turned.values().iter().map(|own| own.1[target]).collect();
                direct[target].iter().for_each(|&(source, amount)| mass[source] += amount);
                of(&self.to_destination[target]).spread(&mut mass, |hop, x| sum[hop.arc] += x);
            }
        };
        let amounts = sum_over(network, &targets, || (), add);
        amounts.iter().map(|(arc, amount)| amount / network.capacity(arc)).collect()
    }
}
