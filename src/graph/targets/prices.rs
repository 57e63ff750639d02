//! An upper bound on the worst load of every arc, from a feasible point of the dual (6).
//!
//! Prices β(u) and γ(v) are feasible on an arc if no commodity (u,v) has a larger share of it than
//! β(u) + γ(v). No hose traffic then loads it beyond Σ H·(β + γ).
//!
//! - Let β(u) be u's first phase, with each waypoint at the largest weight that u ever gives it, and
//!   γ(v) the second phase to v, with each at the largest weight that any source gives it for v.
//!   That covers all traffic through waypoints, since early delivery only takes some away.
//! - Every share of direct traffic is then tested against the price of the nearer end of its
//!   commodity, and that price is raised until it holds.

use super::{Dag, Follower, TargetRouting, sum_over};
use crate::graph::index::{NodeId, PerArc, PerNode};
use crate::graph::load::Choice;
use crate::graph::network::Network;

pub struct Prices<'a> {
    network: &'a Network,
    routing: &'a TargetRouting,
    senders: Vec<NodeId>,
    /// For each source, the largest weight that it gives each waypoint.
    outward: PerNode<Vec<(NodeId, f64)>>,
    /// For each waypoint, its largest weight in any source's usual choice.
    usual: PerNode<f64>,
    /// For each source and each of its choices, what [`indirect_part`] says.
    indirect: PerNode<Vec<f64>>,
}

pub fn waypoints(choice: &Choice) -> impl Iterator<Item = (NodeId, f64)> + '_ {
    choice.waypoints.iter().map(|&(waypoint, weight)| (NodeId::new(waypoint), weight))
}

fn raise(weights: &mut PerNode<f64>, choice: &Choice) {
    waypoints(choice).for_each(|(node, weight)| weights[node] = weights[node].max(weight));
}

/// The part of the first- and second-phase prices that covers a choice's traffic through waypoints.
fn indirect_part(choice: &Choice, usual: &PerNode<f64>) -> f64 {
    waypoints(choice).map(|(node, weight)| weight / usual[node]).fold(0.0, f64::max).min(1.0)
}

impl<'a> Prices<'a> {
    pub fn new(network: &'a Network, routing: &'a TargetRouting) -> Self {
        let senders: Vec<NodeId> = network.senders().collect();
        let mut usual = network.per_node(0.0);
        senders.iter().for_each(|&source| raise(&mut usual, routing.choices[source].usual()));
        let outward = PerNode::in_parallel(network.node_count(), |source| {
            let mut weights = network.per_node(0.0);
            routing.choices[source].all.iter().for_each(|choice| raise(&mut weights, choice));
            weights
                .iter()
                .filter(|entry| *entry.1 > 0.0)
                .map(|(node, &most)| (node, most))
                .collect()
        });
        let indirect = PerNode::in_parallel(network.node_count(), |source| {
            let (choices, mut own) = (&routing.choices[source], network.per_node(0.0));
            raise(&mut own, choices.usual());
            choices.all.iter().map(|choice| indirect_part(choice, &own)).collect()
        });
        Self { network, routing, senders, outward, usual, indirect }
    }

    /// The largest weight that a source gives each waypoint.
    pub fn outward(&self, source: NodeId) -> &[(NodeId, f64)] {
        &self.outward[source]
    }

    /// The largest weight that each waypoint has on the way to a destination.
    pub fn inward(&self, destination: NodeId) -> PerNode<f64> {
        let mut weights = self.usual.clone();
        for &source in self.senders.iter().filter(|&&source| source != destination) {
            if let Some(choice) = self.routing.choices[source].unusual(destination.index()) {
                raise(&mut weights, choice);
            }
        }
        weights
    }

    /// A commodity's direct part, and the part of the two phases' prices that the rest takes.
    pub fn parts(&self, source: NodeId, destination: NodeId) -> (f64, f64) {
        let choices = &self.routing.choices[source];
        let index = choices.index(destination.index());
        (choices.all[index].direct, self.indirect[source][index])
    }

    /// Σ H·(β + γ) on each arc, over its capacity.
    pub fn loads(&self) -> PerArc<f64> {
        let (network, mut loads) = (self.network, self.first_phases());
        let follower = || Follower::new(network.node_count());
        loads.add(&sum_over(network, &self.senders, follower, |source, follower, sum| {
            self.add_direct_from(source, follower, sum);
        }));
        loads.add(&sum_over(network, &self.senders, follower, |destination, follower, sum| {
            self.add_destination(destination, follower, sum);
        }));
        loads.iter().map(|(arc, load)| load / network.capacity(arc)).collect()
    }

    /// Σ H·β before direct traffic raises any, in one pass for each waypoint.
    fn first_phases(&self) -> PerArc<f64> {
        let network = self.network;
        let dags = &self.routing.to_waypoint;
        let used: Vec<NodeId> = network.nodes().filter(|&node| dags[node].is_some()).collect();
        let mut senders = network.per_node(Vec::new());
        for &source in &self.senders {
            for &(waypoint, weight) in &self.outward[source] {
                senders[waypoint].push((source, network.hose_of(source) * weight));
            }
        }
        sum_over(
            network,
            &used,
            || (),
            |waypoint, (), sum| {
                let mut mass = network.per_node(0.0);
                senders[waypoint].iter().for_each(|&(source, amount)| mass[source] = amount);
                of(&dags[waypoint]).spread(&mut mass, |hop, amount| sum[hop.arc] += amount);
            },
        )
    }

    /// Adds what a source's direct traffic raises its β by.
    fn add_direct_from(&self, source: NodeId, follower: &mut Follower, sum: &mut PerArc<f64>) {
        if self.routing.choices[source].all.iter().all(|choice| choice.direct == 0.0) {
            return;
        }
        let mut first_phase = self.network.per_arc(0.0);
        for &(waypoint, weight) in &self.outward[source] {
            follower.follow(of(&self.routing.to_waypoint[waypoint]), source, |_, hop, share| {
                first_phase[hop.arc] += weight * share;
                true
            });
        }
        let mut price = first_phase.clone();
        for &destination in &self.senders {
            let (direct, indirect) = self.parts(source, destination);
            if direct > 0.0 && destination != source {
                let dag = of(&self.routing.to_destination[destination]);
                follower.follow(dag, source, |_, hop, share| {
                    let is_near = dag.is_near(source, hop);
                    if is_near {
                        let needed = direct * share + indirect * first_phase[hop.arc];
                        price[hop.arc] = price[hop.arc].max(needed);
                    }
                    is_near
                });
            }
        }
        let hose = self.network.hose_of(source);
        price.iter().for_each(|(arc, price)| sum[arc] += hose * (price - first_phase[arc]));
    }

    /// Adds H·γ of one destination.
    fn add_destination(&self, destination: NodeId, follower: &mut Follower, sum: &mut PerArc<f64>) {
        let (dag, hose) =
            (of(&self.routing.to_destination[destination]), self.network.hose_of(destination));
        let parts = |&source: &NodeId| (source, self.parts(source, destination));
        let others = self.senders.iter().filter(|&&source| source != destination);
        let direct: Vec<_> = others.map(parts).filter(|(_, parts)| parts.0 > 0.0).collect();
        let mut mass = self.inward(destination);
        if direct.is_empty() {
            return dag.spread(&mut mass, |hop, share| sum[hop.arc] += hose * share);
        }
        let mut second_phase = self.network.per_arc(0.0);
        dag.spread(&mut mass, |hop, share| second_phase[hop.arc] = share);
        let mut price = second_phase.clone();
        for (source, (direct, indirect)) in direct {
            follower.follow(dag, source, |_, hop, share| {
                if !dag.is_near(source, hop) {
                    let needed = direct * share + indirect * second_phase[hop.arc];
                    price[hop.arc] = price[hop.arc].max(needed);
                }
                true
            });
        }
        price.iter().for_each(|(arc, price)| sum[arc] += hose * price);
    }
}

/// The splits towards a target that traffic is known to head for.
pub fn of(dag: &Option<std::sync::Arc<Dag>>) -> &Dag {
    dag.as_ref().expect("a routing has the splits towards each of its targets")
}
