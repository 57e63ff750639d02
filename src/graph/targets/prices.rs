//! An upper bound on the worst load of every arc, from a feasible point of the dual (6).
//!
//! Prices β(u) and γ(v) are feasible on an arc if no commodity (u,v) has a larger share of it than
//! β(u) + γ(v). No hose traffic then loads it beyond Σ H·(β + γ).
//!
//! - Let β(u) be u's first phase under its usual choice, and γ(v) the second phase to v, with each
//!   waypoint at the largest weight of any usual choice. That covers all traffic that takes a part of
//!   the usual choice, since early delivery only takes some away.
//! - Every share of direct traffic is then tested against the price of the nearer end of its
//!   commodity, and that price is raised until it holds.
//! - A commodity with waypoints *of its own* has all its shares tested against β(u) + γ(v), and one
//!   end pays for each excess.

use rayon::prelude::*;

use super::{Dag, Follower, TargetRouting, sum_over};
use crate::graph::index::{ArcId, NodeId, PerArc, PerNode};
use crate::graph::load::Choice;
use crate::graph::network::Network;

/// The ends of a commodity whose prices are within this ratio are equally near an arc, and the source
/// pays. Rounding errors must not decide that, as the ends of a symmetric path tie exactly.
const EQUALLY_NEAR: f64 = 0.9;
/// A weight within this ratio of the usual one is the usual one, computed another way.
const SAME_WEIGHT: f64 = 1.0 + 1e-12;

pub struct Prices<'a> {
    network: &'a Network,
    routing: &'a TargetRouting,
    senders: Vec<NodeId>,
    /// For each waypoint, its largest weight in any source's usual choice.
    usual: PerNode<f64>,
    /// For each source and each of its choices, what [`indirect_part`] says.
    indirect: PerNode<Vec<Option<f64>>>,
}

/// The β of a commodity's source and the γ of its destination, before any is raised.
pub struct Cover<'a> {
    ends: [(NodeId, f64); 2],
    sending: &'a PerArc<f64>,
    receiving: PerArc<f64>,
}

/// An endpoint, as the one that has a β or as the one that has a γ.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct End {
    pub node: NodeId,
    is_source: bool,
}

impl Cover<'_> {
    /// The largest share that the commodity can have of an arc without raising its bound.
    pub fn on(&self, arc: ArcId) -> f64 {
        self.sending[arc] + self.receiving[arc]
    }

    /// The end that pays for more: the nearer, since its other commodities may need the same.
    pub fn payer(&self, arc: ArcId) -> End {
        let [(source, sent), (destination, received)] = self.ends;
        let is_source = self.sending[arc] * received >= self.receiving[arc] * sent * EQUALLY_NEAR;
        End { node: if is_source { source } else { destination }, is_source }
    }
}

pub fn waypoints(choice: &Choice) -> impl Iterator<Item = (NodeId, f64)> + '_ {
    choice.waypoints.iter().map(|&(waypoint, weight)| (NodeId::new(waypoint), weight))
}

fn raise(weights: &mut PerNode<f64>, choice: &Choice) {
    waypoints(choice).for_each(|(node, weight)| weights[node] = weights[node].max(weight));
}

/// The part of the first- and second-phase prices that covers a choice's traffic through waypoints,
/// or `None` if it has waypoints of its own.
fn indirect_part(choice: &Choice, usual: &PerNode<f64>) -> Option<f64> {
    let part = waypoints(choice).map(|(node, weight)| weight / usual[node]).fold(0.0, f64::max);
    (part <= SAME_WEIGHT).then_some(part.min(1.0))
}

impl<'a> Prices<'a> {
    pub fn new(network: &'a Network, routing: &'a TargetRouting) -> Self {
        let senders: Vec<NodeId> = network.senders().collect();
        let mut usual = network.per_node(0.0);
        senders.iter().for_each(|&source| raise(&mut usual, routing.choices[source].usual()));
        let indirect = PerNode::in_parallel(network.node_count(), |source| {
            let (choices, mut own) = (&routing.choices[source], network.per_node(0.0));
            raise(&mut own, choices.usual());
            choices.all.iter().map(|choice| indirect_part(choice, &own)).collect()
        });
        Self { network, routing, senders, usual, indirect }
    }

    /// The weight that each waypoint has in every γ.
    pub fn inward(&self) -> &PerNode<f64> {
        &self.usual
    }

    /// The β of a source.
    pub fn sending(&self, source: NodeId, follower: &mut Follower) -> PerArc<f64> {
        let mut shares = self.network.per_arc(0.0);
        self.add_first_phase(source, self.routing.choices[source].usual(), follower, &mut shares);
        shares
    }

    pub fn cover<'b>(
        &self,
        source: NodeId,
        sending: &'b PerArc<f64>,
        destination: NodeId,
    ) -> Cover<'b> {
        let ends = [source, destination].map(|node| (node, self.network.hose_of(node)));
        Cover { ends, sending, receiving: self.receiving(destination) }
    }

    fn receiving(&self, destination: NodeId) -> PerArc<f64> {
        let (dag, mut shares) =
            (of(&self.routing.to_destination[destination]), self.network.per_arc(0.0));
        dag.spread(&mut self.usual.clone(), |hop, share| shares[hop.arc] = share);
        shares
    }

    fn add_first_phase(
        &self,
        source: NodeId,
        choice: &Choice,
        follower: &mut Follower,
        shares: &mut PerArc<f64>,
    ) {
        for (waypoint, weight) in waypoints(choice) {
            follower.follow(of(&self.routing.to_waypoint[waypoint]), source, |_, hop, share| {
                shares[hop.arc] += weight * share;
                true
            });
        }
    }

    /// A commodity's direct part, and the part of the two phases' prices that the rest takes; or
    /// `None` if it has waypoints of its own.
    pub fn parts(&self, source: NodeId, destination: NodeId) -> Option<(f64, f64)> {
        let choices = &self.routing.choices[source];
        let index = choices.index(destination.index());
        Some((choices.all[index].direct, self.indirect[source][index]?))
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
        let mut excesses: Vec<_> =
            self.senders.par_iter().flat_map_iter(|&source| self.excesses_from(source)).collect();
        excesses.par_sort_unstable_by_key(|excess| excess.0);
        for same in excesses.chunk_by(|a, b| a.0 == b.0) {
            let (payer, arc) = same[0].0;
            loads[arc] +=
                network.hose_of(payer.node) * same.iter().map(|e| e.1).fold(0.0, f64::max);
        }
        loads.iter().map(|(arc, load)| load / network.capacity(arc)).collect()
    }

    /// Σ H·β before direct traffic raises any, in one pass for each waypoint.
    fn first_phases(&self) -> PerArc<f64> {
        let network = self.network;
        let dags = &self.routing.to_waypoint;
        let used: Vec<NodeId> = network.nodes().filter(|&node| dags[node].is_some()).collect();
        let mut senders = network.per_node(Vec::new());
        for &source in &self.senders {
            for (waypoint, weight) in waypoints(self.routing.choices[source].usual()) {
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
        let first_phase = self.sending(source, follower);
        let mut price = first_phase.clone();
        for &destination in &self.senders {
            let (direct, indirect) = self.parts(source, destination).unwrap_or_default();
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
        let parts =
            |&source: &NodeId| (source, self.parts(source, destination).unwrap_or_default());
        let others = self.senders.iter().filter(|&&source| source != destination);
        let direct: Vec<_> = others.map(parts).filter(|(_, parts)| parts.0 > 0.0).collect();
        if direct.is_empty() {
            return dag.spread(&mut self.usual.clone(), |hop, share| sum[hop.arc] += hose * share);
        }
        let second_phase = self.receiving(destination);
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

    /// By how much a source's commodities with waypoints of their own exceed their prices.
    fn excesses_from(&self, source: NodeId) -> Vec<((End, ArcId), f64)> {
        let (network, mut excesses) = (self.network, Vec::new());
        if self.indirect[source].iter().all(Option::is_some) {
            return excesses;
        }
        let mut follower = Follower::new(network.node_count());
        let sending = self.sending(source, &mut follower);
        let has_own = |&&to: &&NodeId| to != source && self.parts(source, to).is_none();
        for &destination in self.senders.iter().filter(has_own) {
            let choice = self.routing.choices[source].to(destination.index());
            let (mut shares, mut turning) = (network.per_arc(0.0), network.per_node(0.0));
            self.add_first_phase(source, choice, &mut follower, &mut shares);
            raise(&mut turning, choice);
            turning[source] += choice.direct;
            let dag = of(&self.routing.to_destination[destination]);
            dag.spread(&mut turning, |hop, share| shares[hop.arc] += share);
            let cover = self.cover(source, &sending, destination);
            let beyond = shares.iter().filter(|&(arc, &share)| share > cover.on(arc));
            excesses.extend(
                beyond.map(|(arc, share)| ((cover.payer(arc), arc), share - cover.on(arc))),
            );
        }
        excesses
    }
}

/// The splits towards a target that traffic is known to head for.
pub fn of(dag: &Option<std::sync::Arc<Dag>>) -> &Dag {
    dag.as_ref().expect("a routing has the splits towards each of its targets")
}
