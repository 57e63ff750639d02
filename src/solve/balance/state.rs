//! A two-phase routing without symmetry, and the prices that it came from.

use std::sync::Arc;

use crate::graph::index::{NodeId, PerArc, PerNode};
use crate::graph::load::Choices;
use crate::graph::network::Network;
use crate::graph::targets::{Dag, Dags, Hop, TargetRouting, sum_over};

/// Cloning it copies no splits until they change.
#[derive(Clone)]
pub struct Balanced {
    /// The splits towards each endpoint and each waypoint, which serve both phases.
    pub dags: Dags,
    /// The probability α of each waypoint; all zero for a routing of one phase.
    pub waypoints: PerNode<f64>,
    pub(super) prices: PerArc<f64>,
}

impl Balanced {
    /// Equal splits over the arcs that are on a shortest path: ECMP, or with waypoints, Valiant load
    /// balancing.
    pub fn shortest(network: &Network, waypoints: PerNode<f64>) -> Self {
        let dags = PerNode::in_parallel(network.node_count(), |target| {
            let is_target = network.hose_of(target) > 0.0 || waypoints[target] > 0.0;
            is_target.then(|| Arc::new(equal_splits(network, target)))
        });
        Self { dags, waypoints, prices: network.per_arc(0.0) }
    }

    pub fn ecmp(network: &Network) -> Self {
        Self::shortest(network, network.per_node(0.0))
    }

    /// The same waypoints with other splits.
    pub fn with_splits(&self, dags: Dags) -> Self {
        Self { dags, waypoints: self.waypoints.clone(), prices: self.prices.clone() }
    }

    pub fn has_waypoints(&self) -> bool {
        self.waypoints.most() > 0.0
    }

    pub fn hop_count(&self) -> usize {
        self.dags.values().iter().flatten().map(|dag| dag.hop_count()).sum()
    }

    /// The fixed demand d(i,j) = α[j]·H[i] + α[i]·H[j] from every node to one target.
    pub fn demand(&self, network: &Network, target: NodeId) -> PerNode<f64> {
        let (own, hose) = (self.waypoints[target], network.hose_of(target));
        self.waypoints
            .iter()
            .map(|(node, other)| own * network.hose_of(node) + other * hose)
            .collect()
    }

    /// The congestion of each arc under that demand. With waypoints, no hose traffic causes more.
    pub fn loads(&self, network: &Network) -> PerArc<f64> {
        let targets: Vec<NodeId> =
            network.nodes().filter(|&node| self.dags[node].is_some()).collect();
        let amounts = sum_over(
            network,
            &targets,
            || (),
            |target, (), sum| {
                if let Some(dag) = &self.dags[target] {
                    dag.spread(&mut self.demand(network, target), |hop, amount| {
                        sum[hop.arc] += amount
                    });
                }
            },
        );
        amounts.iter().map(|(arc, amount)| amount / network.capacity(arc)).collect()
    }

    /// The routing in which every commodity takes a waypoint, if there are any.
    pub fn routing(&self, network: &Network) -> TargetRouting {
        let only = |is_target: &dyn Fn(NodeId) -> bool| {
            self.dags.iter().map(|(node, dag)| dag.clone().filter(|_| is_target(node))).collect()
        };
        let used = self.waypoints.iter().filter(|entry| *entry.1 > 0.0);
        let choices = Choices::always(used.map(|(node, &chance)| (node.index(), chance)).collect());
        TargetRouting {
            to_waypoint: only(&|node| self.waypoints[node] > 0.0),
            to_destination: only(&|node| network.hose_of(node) > 0.0),
            choices: network.per_node(Arc::new(choices)),
        }
    }
}

fn equal_splits(network: &Network, target: NodeId) -> Dag {
    let distance: PerNode<u32> = network.distances(target.index()).into();
    let mut order: Vec<NodeId> =
        network.nodes().filter(|&node| node != target && distance[node] != u32::MAX).collect();
    order.sort_by_key(|&node| distance[node]);
    let (mut dag, mut closer) = (Dag::new(target, network.node_count()), Vec::new());
    for node in order {
        let may_enter = |head| head == target || network.can_route(head);
        let arcs = network.leaving(node).map(|arc| (arc, network.head(arc)));
        closer.extend(arcs.filter(|&(_, head)| distance[head] < distance[node] && may_enter(head)));
        let fraction = (closer.len() as f64).recip();
        dag.push(node, closer.drain(..).map(|(arc, head)| Hop { arc, head, fraction }));
    }
    dag.finished()
}
