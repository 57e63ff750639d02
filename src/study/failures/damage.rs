//! What one failure does to a routing that nobody recomputes: its loads, and the traffic lost.
//!
//! The commodities are walked on the symmetry that the failure leaves. Where that costs too much,
//! a routing that ignores the source is bounded from above instead. A detour is counted as the
//! checker counts it: the dead arc keeps its traffic, and its worst load is then moved to the detour.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::cases::Dead;
use crate::graph::index::{ArcId, ArcOrbit, Id, NodeId, PerArc, PerNode};
use crate::graph::load::{Choice, Choices, Fault, Forwarder, Leg, Traffic, Visit, Walks};
use crate::graph::network::Network;
use crate::graph::orbits::{self, Cables, Orbits};
use crate::graph::targets::{Dag, Dags, TargetRouting};
use crate::study::worst;
use crate::sys::clock::Deadline;

/// Live ports that had less than this part of a group's traffic are a solver's rounding errors. No
/// switch holds such a hop, so it cannot take over.
const DUST: f64 = 1e-6;
/// A commodity that misses less than this has arrived whole.
const NOISE: f64 = 1e-12;

/// A detour's share of each arc.
pub type Detour = Vec<(ArcId, f64)>;

/// What a switch does about a dead port.
#[derive(Clone, Copy)]
pub enum Reaction<'a> {
    /// Each group spreads its weight over its live ports.
    Spread,
    /// It sends by the port's detour, and without one drops.
    Divert(&'a dyn Fn(ArcId) -> Option<Detour>),
}

/// In the units of the network.
pub struct Unrepaired {
    pub congestion: f64,
    /// A mean over commodities.
    pub lost: f64,
    /// Otherwise both are upper bounds.
    pub exact: bool,
}

pub struct Damage {
    /// The symmetry that the failure leaves, on a network in which a dead node sends nothing.
    pub orbits: Orbits,
    dead: Dead,
    spreads: bool,
    detours: BTreeMap<ArcId, Detour>,
}

impl Damage {
    pub fn new(intact: &Orbits, dead: Dead, reaction: Reaction) -> Self {
        let mut network = intact.network.clone();
        let mut generators = match dead {
            Dead::Cable(arc) => {
                let arc = network.arc(arc);
                orbits::stabiliser(&intact.view(arc.tail).stabiliser, arc.head)
            }
            Dead::Node(node) => {
                network.hose[node.index()] = 0.0;
                network.endpoints.retain(|&endpoint| endpoint != node.index());
                intact.view(node.index()).stabiliser.clone()
            }
        };
        let detours: BTreeMap<_, _> = match reaction {
            Reaction::Spread => BTreeMap::new(),
            Reaction::Divert(detour) => {
                let arcs = dead.entrances(&network).into_iter();
                arcs.filter_map(|arc| Some((arc, detour(arc)?))).collect()
            }
        };
        let has_detour = |arc: usize| detours.contains_key(&ArcId::at(arc));
        generators
            .retain(|map| detours.keys().all(|arc| has_detour(network.image(arc.position(), map))));
        let orbits = Orbits::generated(network, generators, Cables::Distinct);
        Self { orbits, dead, spreads: matches!(reaction, Reaction::Spread), detours }
    }

    /// For a cable with both its detours, which changes nothing else, from the loads before.
    pub fn diverted(&self, intact: &PerArc<f64>) -> Option<Unrepaired> {
        (matches!(self.dead, Dead::Cable(_)) && self.detours.len() == 2)
            .then(|| self.unrepaired(intact.clone(), 0.0, false))
    }

    /// `None` if the deadline passes first.
    pub fn walked(&self, intact: &dyn Forwarder, deadline: Deadline) -> Option<Unrepaired> {
        let (orbits, network) = (&self.orbits, &self.orbits.network);
        let damaged = Damaged { damage: self, intact, lost: Mutex::default() };
        let worst = worst::exactly(orbits, &damaged, deadline)?;
        let load = |arc: ArcId| worst.loads[ArcOrbit::at(orbits.arcs.class(arc.position()))];
        let lost = damaged.lost.into_inner().expect("no thread panicked").values().sum();
        Some(self.unrepaired(network.arc_ids().map(load).collect(), lost, true))
    }

    pub fn bounded(&self, intact: &TargetRouting) -> Unrepaired {
        let network = &self.orbits.network;
        let to_destination = self.damaged(&intact.to_destination, |_| None);
        // Most routings have one set of splits for both phases.
        let shared = |target: NodeId| {
            let both =
                intact.to_waypoint[target].as_ref().zip(intact.to_destination[target].as_ref());
            both.filter(|(a, b)| Arc::ptr_eq(a, b)).and(to_destination[target].clone())
        };
        let to_waypoint = self.damaged(&intact.to_waypoint, shared);
        let routing =
            TargetRouting { to_waypoint, to_destination, choices: intact.choices.clone() };
        self.unrepaired(routing.load_bounds(network), lost_at_most(network, &routing), false)
    }

    fn damaged(&self, dags: &Dags, known: impl Fn(NodeId) -> Option<Arc<Dag>> + Sync) -> Dags {
        let network = &self.orbits.network;
        let dead = network.arc_ids().filter(|&arc| self.dead.stops(network, arc));
        let touched: BTreeSet<NodeId> = dead.map(|arc| network.tail(arc)).collect();
        let damage = |dag: &Dag| {
            let mut dag = dag.clone();
            for &node in &touched {
                let mut hops = dag.split(node).to_vec();
                self.react(&mut hops, |hop| (hop.arc, &mut hop.fraction));
                dag.set_fractions(node, hops.iter().map(|hop| hop.fraction));
            }
            Arc::new(dag)
        };
        PerNode::in_parallel(network.node_count(), |target| {
            known(target).or_else(|| dags[target].as_deref().map(damage))
        })
    }

    /// Whether traffic that is sent on an arc goes anywhere.
    fn carries(&self, arc: ArcId) -> bool {
        !self.dead.stops(&self.orbits.network, arc) || self.detours.contains_key(&arc)
    }

    /// Changes the fractions of one group. If they then sum to less than 1, the rest is dropped.
    fn react<Hop>(&self, group: &mut [Hop], parts: fn(&mut Hop) -> (ArcId, &mut f64)) {
        let mut live = 0.0;
        for (arc, fraction) in group.iter_mut().map(parts) {
            *fraction *= f64::from(self.carries(arc));
            live += *fraction;
        }
        if self.spreads {
            let growth = if live < DUST { 0.0 } else { live.recip() };
            group.iter_mut().map(parts).for_each(|(_, fraction)| *fraction *= growth);
        }
    }

    /// `lost` is in commodities.
    fn unrepaired(&self, mut loads: PerArc<f64>, lost: f64, exact: bool) -> Unrepaired {
        let network = &self.orbits.network;
        for (&dead, detour) in &self.detours {
            let amount = std::mem::take(&mut loads[dead]) * network.capacity(dead);
            for &(arc, share) in detour.iter().filter(|hop| !self.dead.stops(network, hop.0)) {
                loads[arc] += amount * share / network.capacity(arc);
            }
        }
        let lost = lost / network.commodity_count().max(1) as f64;
        Unrepaired { congestion: loads.most(), lost, exact: exact && self.detours.is_empty() }
    }
}

/// The commodities lost if no packet is delivered before its waypoint.
fn lost_at_most(network: &Network, routing: &TargetRouting) -> f64 {
    let dropped = |dags: &Dags| {
        let of = |target| dags[target].as_deref().map_or(Vec::new(), |dag| dropped(network, dag));
        PerNode::in_parallel(network.node_count(), of)
    };
    let (first, second) = (dropped(&routing.to_waypoint), dropped(&routing.to_destination));
    let senders: Vec<NodeId> = network.senders().collect();
    let lost_from = |&source: &NodeId| -> f64 {
        // The part of a choice's traffic that starts its second phase at each node, and the rest.
        let turning = |choice: &Choice| {
            let (mut turning, mut lost) = (network.per_node(0.0), 0.0);
            turning[source] = choice.direct;
            for &(waypoint, chance) in &choice.waypoints {
                let drops = &first[NodeId::new(waypoint)];
                let part =
                    drops.binary_search_by_key(&source, |at| at.0).map_or(0.0, |i| drops[i].1);
                turning[NodeId::new(waypoint)] += chance * (1.0 - part);
                lost += chance * part;
            }
            (turning, lost)
        };
        let choices = &routing.choices[source];
        let by_choice: Vec<_> = choices.all.iter().map(turning).collect();
        let lost_to = |&destination: &NodeId| {
            let (turning, lost) = &by_choice[choices.index(destination.index())];
            lost + second[destination].iter().map(|&(node, part)| turning[node] * part).sum::<f64>()
        };
        senders.iter().filter(|&&destination| destination != source).map(lost_to).sum()
    };
    senders.par_iter().map(lost_from).collect::<Vec<_>>().iter().sum()
}

/// The nodes, in order, of whose traffic some does not reach the target, and that part.
fn dropped(network: &Network, dag: &Dag) -> Vec<(NodeId, f64)> {
    let mut missing = network.per_node(0.0);
    for &node in dag.order() {
        let arriving = dag.split(node).iter().map(|hop| hop.fraction * (1.0 - missing[hop.head]));
        missing[node] = 1.0 - arriving.sum::<f64>();
    }
    missing.iter().filter(|at| *at.1 > NOISE).map(|(node, &part)| (node, part)).collect()
}

struct Damaged<'a> {
    damage: &'a Damage,
    intact: &'a dyn Forwarder,
    /// For each orbit of sources, the traffic lost, in commodities.
    lost: Mutex<BTreeMap<usize, f64>>,
}

impl Forwarder for Damaged<'_> {
    fn choices(&self, source: usize) -> Choices {
        self.intact.choices(source)
    }

    /// A dead port keeps its hop with nothing on it, so that the walk meets no missing rule.
    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
        let first = hops.len();
        self.intact.split(node, leg, hops);
        self.damage.react(&mut hops[first..], |hop| (ArcId::at(hop.0), &mut hop.1));
    }
}

impl Traffic for Damaged<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        let (orbits, mut lost) = (&self.damage.orbits, 0.0);
        Walks(&orbits.network, self).shares(source, destinations, &mut |destination, shares| {
            let arriving =
                shares.arcs.iter().filter(|share| orbits.network.arcs[share.0].head == destination);
            let missing = 1.0 - arriving.map(|share| share.1).sum::<f64>();
            if missing > NOISE {
                lost += missing * orbits.commodity(orbits.view(source), destination).count as f64;
            }
            each(destination, shares);
        })?;
        self.lost.lock().expect("no thread panicked").insert(source, lost);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::solve::balance::Balanced;
    use crate::study::failures::cases;

    /// A routing in which a trace of the traffic from node 0 to node 1 goes by node 2.
    struct Dusty<'a>(&'a Network, &'a TargetRouting);

    impl Forwarder for Dusty<'_> {
        fn choices(&self, source: usize) -> Choices {
            self.1.choices(source)
        }

        fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
            self.1.split(node, leg, hops);
            if node == 0 && leg == (Leg::Destination { source: 0, destination: 1 }) {
                hops.push((self.0.between(0, 2).start, 1e-10));
            }
        }
    }

    fn singles(spec: &str) -> Orbits {
        Orbits::trivial(Network::new(&crate::topology::load(spec).unwrap()))
    }

    fn walked(damage: &Damage, routing: &dyn Forwarder) -> Unrepaired {
        damage.walked(routing, Deadline::after(Duration::MAX)).unwrap()
    }

    #[test]
    fn dust_does_not_take_over_from_a_dead_port() {
        let orbits = singles("clique:3");
        let network = &orbits.network;
        let dead = Dead::Cable(ArcId::at(network.between(0, 1).start));
        let routing = Balanced::ecmp(network).routing(network);
        let found =
            walked(&Damage::new(&orbits, dead, Reaction::Spread), &Dusty(network, &routing));
        assert!((found.lost - 2.0 / 6.0).abs() < 1e-9, "{}", found.lost);
    }

    #[test]
    fn the_bounds_hold_and_the_loss_is_exact_without_waypoints() {
        for spec in ["jellyfish:10,3", "fattree:4", "bcube:2,2"] {
            let orbits = singles(spec);
            let network = &orbits.network;
            let even = network.per_node((network.node_count() as f64).recip());
            for splits in [Balanced::ecmp(network), Balanced::shortest(network, even)] {
                let routing = splits.routing(network);
                for reaction in [Reaction::Spread, Reaction::Divert(&|_| None)] {
                    for case in cases::all(&orbits).into_iter().step_by(3) {
                        let damage = Damage::new(&orbits, case.dead, reaction);
                        let (exact, bound) = (walked(&damage, &routing), damage.bounded(&routing));
                        assert!(exact.congestion <= bound.congestion + 1e-9, "{spec}");
                        assert!(exact.lost <= bound.lost + 1e-9, "{spec}");
                        assert!(
                            splits.has_waypoints() || bound.lost <= exact.lost + 1e-9,
                            "{spec}"
                        );
                    }
                }
            }
        }
    }
}
