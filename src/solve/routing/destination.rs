//! A flow for each target: two-phase routing, Valiant load balancing and ECMP.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Flow, by_class, fractions, sound};
use crate::graph::load::{self, Choices, Fault, Forwarder, Leg, Traffic, Visit, Walks, WorstCase};
use crate::graph::orbits::Orbits;
use crate::solve::symmetry::{ArcClass, Quotient};

/// Splits that depend on the target alone. With waypoints this is two-phase routing, in which one
/// flow per target serves both phases.
#[derive(Clone)]
pub struct DestinationRouting {
    /// For each orbit of nodes, the probability α that one of its nodes is a packet's waypoint. All
    /// zero for a routing of one phase.
    pub waypoints: Vec<f64>,
    /// For each orbit of nodes, the flow to its root, unless nothing heads there.
    pub flows: Vec<Option<Flow>>,
}

impl DestinationRouting {
    /// `amounts` gives the solver's amounts for the graph of an orbit's root.
    pub fn new(
        orbits: &Orbits,
        graphs: &[Arc<Quotient>],
        waypoints: Vec<f64>,
        amounts: impl Fn(usize) -> Vec<f64> + Sync,
    ) -> Self {
        let flow = |(orbit, graph): (usize, &Arc<Quotient>)| {
            let supply = supply(orbits, graph, &waypoints);
            (!supply.is_empty()).then(|| Flow::new(graph.clone(), supply, amounts(orbit)))
        };
        let flows = graphs.par_iter().enumerate().map(flow).collect();
        Self { waypoints, flows }
    }

    /// Equal splits over the arcs that are on a shortest path: ECMP, or with waypoints, Valiant
    /// load balancing.
    pub fn shortest(orbits: &Orbits, waypoints: Vec<f64>) -> Self {
        let graphs = destination_graphs(orbits);
        Self::new(orbits, &graphs, waypoints, |orbit| {
            let (graph, arcs) = (&graphs[orbit], &orbits.network.arcs);
            let distance = orbits.network.distances(graph.destination);
            let amount = |class: &ArcClass| {
                let arc = &arcs[class.arc as usize];
                if distance[arc.head] < distance[arc.tail] { f64::from(class.fan) } else { 0.0 }
            };
            graph.arcs.iter().map(amount).collect()
        })
    }

    pub fn ecmp(orbits: &Orbits) -> Self {
        Self::shortest(orbits, vec![0.0; orbits.views.len()])
    }

    /// The same routing with a flow for every node, on the trivial group's `singles`.
    pub fn unfold(&self, orbits: &Orbits, singles: &Orbits) -> Self {
        let (graphs, forwarder) = (destination_graphs(singles), self.traffic(orbits));
        let nodes = 0..orbits.network.node_count();
        let waypoints =
            nodes.clone().map(|node| self.waypoints[orbits.nodes.class(node)]).collect();
        Self::new(singles, &graphs, waypoints, |target| {
            let mut hops = Vec::new();
            nodes.clone().for_each(|node| forwarder.split(node, Leg::Waypoint(target), &mut hops));
            by_class(singles, &graphs[target], &hops)
        })
    }

    /// The same splits for other waypoint probabilities, which are positive only where these are.
    pub fn with_waypoints(&self, orbits: &Orbits, waypoints: Vec<f64>) -> Self {
        let resupply = |flow: &Flow| {
            let mut amounts = vec![0.0; flow.graph.arcs.len()];
            flow.hops.iter().for_each(|hop| amounts[hop.class] = hop.fraction);
            let supply = supply(orbits, &flow.graph, &waypoints);
            (!supply.is_empty()).then(|| Flow::new(flow.graph.clone(), supply, amounts))
        };
        let flows = self.flows.par_iter().map(|flow| flow.as_ref().and_then(resupply)).collect();
        Self { waypoints, flows }
    }

    pub fn has_waypoints(&self) -> bool {
        self.waypoints.iter().any(|&probability| probability > 0.0)
    }

    /// What one unit on a class of arcs of `flow` adds to the congestion of an orbit of arcs, and
    /// that orbit.
    pub fn unit_load(orbits: &Orbits, graph: &Quotient, class: usize) -> (usize, f64) {
        let arc = graph.arcs[class].arc as usize;
        let arc_orbit = orbits.arcs.class(arc);
        let copies = orbits.orbit_size(graph.destination) as f64;
        (
            arc_orbit,
            copies / (orbits.arcs.size(arc_orbit) as f64 * orbits.network.arcs[arc].capacity),
        )
    }

    /// For each orbit of arcs, its congestion under the supplies. With waypoints, no hose traffic
    /// causes more.
    pub fn loads(&self, orbits: &Orbits) -> Vec<f64> {
        let mut loads = vec![0.0; orbits.arcs.count()];
        for flow in self.flows.iter().flatten() {
            for (hop, amount) in flow.hops.iter().zip(flow.amounts()) {
                let (arc_orbit, unit) = Self::unit_load(orbits, &flow.graph, hop.class);
                loads[arc_orbit] += amount * unit;
            }
        }
        loads
    }

    pub fn bound(&self, orbits: &Orbits) -> f64 {
        self.loads(orbits).into_iter().fold(0.0, f64::max)
    }

    /// At least the mean hops of a two-phase routing: their mean if no packet is delivered early.
    pub fn mean_hops_bound(&self, orbits: &Orbits) -> f64 {
        let network = &orbits.network;
        let total = |flow: &Flow| {
            let (graph, target) = (&flow.graph, flow.graph.destination);
            let mut length = vec![0.0; graph.nodes.count()];
            for hop in flow.hops.iter().rev() {
                let class = &graph.arcs[hop.class];
                length[class.tail as usize] += hop.fraction * (1.0 + length[class.head as usize]);
            }
            let leg = |endpoint: usize, waypoint: usize| {
                f64::from(network.hose[endpoint] > 0.0)
                    * self.waypoints[orbits.nodes.class(waypoint)]
            };
            let legs = (0..network.node_count()).map(|node| {
                (leg(node, target) + leg(target, node)) * length[graph.nodes.class(node)]
            });
            legs.sum::<f64>() * orbits.orbit_size(target) as f64
        };
        self.flows.iter().flatten().map(total).sum::<f64>() / network.endpoints.len() as f64
    }

    pub fn worst_case(&self, orbits: &Orbits) -> WorstCase {
        sound(load::worst_case(orbits, &self.traffic(orbits)))
    }

    /// With every arc's share, for any commodity.
    pub fn traffic<'a>(&'a self, orbits: &'a Orbits) -> ByTarget<'a> {
        ByTarget(orbits, self)
    }
}

pub struct ByTarget<'a>(&'a Orbits, &'a DestinationRouting);

impl Forwarder for ByTarget<'_> {
    fn choices(&self, _: usize) -> Choices {
        let nodes = 0..self.0.network.node_count();
        let probabilities = nodes.map(|node| (node, self.1.waypoints[self.0.nodes.class(node)]));
        Choices::always(probabilities.filter(|&(_, probability)| probability > 0.0).collect())
    }

    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
        let (Leg::Waypoint(target) | Leg::Destination { destination: target, .. }) = leg;
        if let Some(flow) = &self.1.flows[self.0.nodes.class(target)] {
            let map = self.0.to_root(target);
            hops.extend(fractions(flow, self.0, node, |node| map[node] as usize));
        }
    }
}

impl Traffic for ByTarget<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        Walks(&self.0.network, self).shares(source, destinations, each)
    }
}

/// Probabilities in proportion to a weight per node, for each orbit; unless all weights are zero.
pub fn probabilities(orbits: &Orbits, weights: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
    let weights: Vec<f64> = weights.collect();
    let total: f64 = weights
        .iter()
        .enumerate()
        .map(|(orbit, weight)| weight * orbits.nodes.size(orbit) as f64)
        .sum();
    (total > 0.0).then(|| weights.iter().map(|weight| weight / total).collect())
}

/// The graph of each orbit's root as a destination.
pub fn destination_graphs(orbits: &Orbits) -> Vec<Arc<Quotient>> {
    orbits.views.par_iter().map(|view| Arc::new(Quotient::destination(orbits, view.root))).collect()
}

/// The fixed demand d(i,j) = α[j]·H[i] + α[i]·H[j] towards one target, by class of nodes. Without
/// waypoints, H[i]·H[j] stands in for it.
fn supply(orbits: &Orbits, graph: &Quotient, waypoints: &[f64]) -> Vec<(usize, f64)> {
    let (hose, target) = (&orbits.network.hose, graph.destination);
    let alpha = |node: usize| waypoints[orbits.nodes.class(node)];
    let one_phase = waypoints.iter().all(|&probability| probability == 0.0);
    let demand = |node: usize| match one_phase {
        true => hose[node] * hose[target],
        false => alpha(target) * hose[node] + alpha(node) * hose[target],
    };
    let classes = graph.nodes.representatives().enumerate().filter(|&(_, node)| node != target);
    let supplies =
        classes.map(|(class, node)| (class, demand(node) * graph.nodes.size(class) as f64));
    supplies.filter(|&(_, amount)| amount > 0.0).collect()
}
