//! The best two-phase routing: one linear program for the waypoint weights α and a flow per target.
//!
//! Whatever the hose traffic, node i sends at most α[j]·H[i] to j as a waypoint and α[i]·H[j] to j as
//! a destination. Routing that fixed demand with the least congestion bounds the worst case.

use std::sync::Arc;

use super::program::{Algorithm, Program};
use crate::graph::orbits::Orbits;
use crate::solve::routing::{self, DestinationRouting, probabilities};
use crate::solve::symmetry::Quotient;
use crate::sys::clock::Deadline;

/// Rounded waypoints that cost less than this ratio are not worth a second program.
const NEGLIGIBLE: f64 = 1.0005;
/// The hops that it is worth to lower the likeliest waypoint's probability by that of an even choice.
/// Even weights take few members, and round without loss.
const PEAK_PRICE: f64 = 0.05;
const CONGESTION: usize = 0;

/// For each orbit of nodes, whether its nodes route and can reach every endpoint.
pub fn candidates(orbits: &Orbits) -> Vec<bool> {
    let network = &orbits.network;
    let reaches_all = |node| {
        let distance = network.distances(node);
        network.endpoints.iter().all(|&endpoint| distance[endpoint] != u32::MAX)
    };
    orbits.nodes.representatives().map(|node| network.routes[node] && reaches_all(node)).collect()
}

/// A routing for the waypoint probabilities that integer weights give, which differ a little from
/// those of `routing`. Where that costs congestion, the flows are found anew.
pub fn adapt(
    orbits: &Orbits,
    routing: &DestinationRouting,
    waypoints: &[f64],
    deadline: Deadline,
) -> DestinationRouting {
    let (kept, unit) = (routing.with_waypoints(orbits, waypoints.to_vec()), routing.bound(orbits));
    if kept.bound(orbits) <= unit * NEGLIGIBLE {
        return kept;
    }
    let used: Vec<bool> = waypoints.iter().map(|&probability| probability > 0.0).collect();
    let mut stated = TwoPhase::new(orbits, &used, unit);
    // The weights sum to a constant, so limiting each from above fixes it.
    for (column, probability) in stated.alpha.iter().zip(waypoints) {
        let weight = probability * orbits.network.node_count() as f64 * (1.0 + 1e-12);
        stated.program.rows.at_most(weight, column.map(|column| (column, 1.0)));
    }
    stated
        .solve_exactly(deadline)
        .map_or(kept, |anew| anew.with_waypoints(orbits, waypoints.to_vec()))
}

/// The best two-phase routing, or `None` if there is no such routing. If the program is not solved,
/// it is the one with even waypoints and shortest paths.
pub fn solve(orbits: &Orbits, deadline: Deadline) -> Option<DestinationRouting> {
    let candidates = candidates(orbits);
    let even = probabilities(orbits, candidates.iter().map(|&candidate| f64::from(candidate)))?;
    let start = DestinationRouting::shortest(orbits, even);
    let solved = TwoPhase::new(orbits, &candidates, start.bound(orbits)).solve_exactly(deadline);
    Some(solved.unwrap_or(start))
}

/// Weights and amounts are multiplied by the number of nodes, and congestions divided by `unit`,
/// which keeps all of them near 1.
struct TwoPhase<'a> {
    orbits: &'a Orbits,
    graphs: Vec<Arc<Quotient>>,
    program: Program,
    /// For each orbit of nodes: the column of its α, and the first column of its flow.
    alpha: Vec<Option<usize>>,
    flow: Vec<Option<usize>>,
    /// The cost that measures the total flow.
    length: Vec<f64>,
}

impl<'a> TwoPhase<'a> {
    fn new(orbits: &'a Orbits, candidates: &[bool], unit: f64) -> Self {
        let (hose, nodes) = (&orbits.network.hose, orbits.network.node_count() as f64);
        let graphs = routing::destination_graphs(orbits);
        let mut program = Program::default();
        program.add_columns(1, 1.0);
        let alpha: Vec<_> = candidates
            .iter()
            .map(|&candidate| candidate.then(|| program.add_columns(1, 0.0)))
            .collect();
        let sizes = alpha
            .iter()
            .enumerate()
            .filter_map(|(orbit, &column)| Some((column?, orbits.nodes.size(orbit) as f64)));
        program.rows.add(nodes, nodes, sizes);

        let mut arc_orbits = vec![vec![(CONGESTION, -1.0)]; orbits.arcs.count()];
        let mut length = vec![0.0; program.cost.len()];
        let total_hose: f64 = hose.iter().sum();
        let add_flow = |(orbit, graph): (usize, &Arc<Quotient>)| {
            let target = graph.destination;
            (candidates[orbit] || hose[target] > 0.0).then(|| {
                let first = program.add_flow(graph, 0.0, |class| {
                    let (node, size) =
                        (graph.nodes.representative(class), graph.nodes.size(class) as f64);
                    let term = |waypoint: usize, endpoint: usize| {
                        Some((alpha[orbits.nodes.class(waypoint)]?, size * hose[endpoint]))
                    };
                    (0.0, term(target, node).into_iter().chain(term(node, target)).collect())
                });
                for class in 0..graph.arcs.len() {
                    let (arc_orbit, load) = DestinationRouting::unit_load(orbits, graph, class);
                    arc_orbits[arc_orbit].push((first + class, load / (nodes * unit)));
                }
                length.resize(
                    program.cost.len(),
                    orbits.nodes.size(orbit) as f64 / (nodes * total_hose),
                );
                first
            })
        };
        let flow = graphs.iter().enumerate().map(add_flow).collect();
        for terms in arc_orbits {
            // Scaled to the size of the conservation rows, so that one tolerance suits both.
            program
                .rows
                .at_most(0.0, terms.into_iter().map(|(column, value)| (column, value * nodes)));
        }
        Self { orbits, graphs, program, alpha, flow, length }
    }

    /// The least congestion and then, at that congestion, short paths and even waypoints.
    fn solve_exactly(&mut self, deadline: Deadline) -> Option<DestinationRouting> {
        let algorithm = Algorithm::for_size(self.length.len());
        let least = self.program.solve(algorithm, deadline).ok()?;
        self.program.rows.at_most(least[CONGESTION] * (1.0 + 1e-10), [(CONGESTION, 1.0)]);
        self.program.cost.clone_from(&self.length);
        let peak = self.program.add_columns(1, PEAK_PRICE);
        for &column in self.alpha.iter().flatten() {
            self.program.rows.at_most(0.0, [(column, 1.0), (peak, -1.0)]);
        }
        self.routing(&self.program.solve(algorithm, deadline).unwrap_or(least))
    }

    fn routing(&self, x: &[f64]) -> Option<DestinationRouting> {
        let weights = self.alpha.iter().map(|column| column.map_or(0.0, |column| x[column]));
        let waypoints = probabilities(
            self.orbits,
            weights.map(|weight| if weight < 1e-9 { 0.0 } else { weight }),
        )?;
        let amounts = |orbit: usize| {
            self.flow[orbit]
                .map_or_else(Vec::new, |first| x[first..][..self.graphs[orbit].arcs.len()].to_vec())
        };
        Some(DestinationRouting::new(self.orbits, &self.graphs, waypoints, amounts))
    }
}
