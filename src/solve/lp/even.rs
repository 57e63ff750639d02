//! Among the shortest optimal flows, those that split evenly wherever they can.
//!
//! A commodity's *even flow* takes all its shortest paths, each in proportion to the product of its
//! links' speeds. A vertex of the program has no reason to: with one cable of a Clos missing, it may
//! leave a whole spine idle. So a last program rewards the part of each commodity that is even.

use super::model::{Model, Point};
use super::shares::Mirrored;
use crate::solve::routing::{CommodityRouting, Flow};
use crate::solve::symmetry::Quotient;
use crate::sys::clock::Deadline;

/// What an even flow is worth, in hops: enough to break a tie, and far above HiGHS's tolerance.
const REWARD: f64 = 1e-3;
/// Amounts that differ by less than this differ by the solver's rounding errors.
const NOISE: f64 = 1e-6;

/// The most even routing that is as good as `point`, unless `plain` leaves nothing to gain.
pub fn improve(
    model: &Model,
    point: &Point,
    plain: &CommodityRouting,
    deadline: Deadline,
) -> Option<CommodityRouting> {
    let even: Vec<Vec<f64>> = model.graphs.iter().map(|graph| even_flow(graph)).collect();
    let could_be_even = |(flow, even): (&Flow, &Vec<f64>)| {
        fits_alone(model, &flow.graph, even, point) && !is_equal(flow, even)
    };
    if !plain.flows.iter().zip(&even).any(could_be_even) {
        return None;
    }
    let found = evenest(model, point, &even, deadline).filter(|it| it.is_as_good_as(point))?;
    model.routing(&found, Some(&even), deadline)
}

fn is_equal(flow: &Flow, amounts: &[f64]) -> bool {
    flow.hops.iter().zip(flow.amounts()).all(|(hop, own)| (own - amounts[hop.class]).abs() < NOISE)
}

/// Whether a flow stays within the point's congestion with no other traffic about.
fn fits_alone(model: &Model, graph: &Quotient, amounts: &[f64], point: &Point) -> bool {
    let hose = &model.orbits.network.hose;
    let rate = hose[graph.source].min(hose[graph.destination]) * point.throughput;
    let mut classes = graph.arcs.iter().zip(amounts);
    classes.all(|(class, amount)| rate * amount <= class.capacity * (1.0 + NOISE))
}

fn evenest(model: &Model, point: &Point, even: &[Vec<f64>], deadline: Deadline) -> Option<Point> {
    let mut shortest = Mirrored::shortest(model, point);
    for (position, &(commodity, _)) in model.unmirrored.iter().enumerate() {
        let (first, program) = (shortest.first_share(position), &mut shortest.program);
        let part = program.add_columns(1, -REWARD * program.cost[first]);
        for (class, amount) in even[commodity].iter().enumerate().filter(|class| *class.1 > 0.0) {
            program.rows.at_least(0.0, [(first + class, 1.0), (part, -amount)]);
        }
    }
    shortest.solve(deadline)
}

/// The amount on each class of arcs.
fn even_flow(graph: &Quotient) -> Vec<f64> {
    let (count, head) = (graph.nodes.count(), |class: usize| graph.arcs[class].head as usize);
    let leaving = |node| graph.out(node).map(|class| (head(class), 1.0));
    let distance = crate::math::dijkstra(count, graph.start(), leaving);
    let mut nearer: Vec<usize> =
        (0..count).filter(|&node| distance[node] < distance[graph.end()]).collect();
    nearer.sort_by(|&a, &b| distance[a].total_cmp(&distance[b]));

    // The weight of all paths on from one node of each class, as a logarithm: products underflow.
    let mut onward = vec![f64::NEG_INFINITY; count];
    onward[graph.end()] = 0.0;
    let mut amounts = vec![0.0; graph.arcs.len()];
    for &node in nearer.iter().rev() {
        let speed = |class: usize| graph.arcs[class].capacity / graph.nodes.size(node) as f64;
        let weights: Vec<(usize, f64)> = (graph.out(node))
            .filter(|&class| distance[head(class)] > distance[node])
            .map(|class| (class, speed(class).ln() + onward[head(class)]))
            .filter(|hop| hop.1.is_finite())
            .collect();
        let Some(top) = weights.iter().map(|hop| hop.1).reduce(f64::max) else { continue };
        onward[node] = top + weights.iter().map(|hop| (hop.1 - top).exp()).sum::<f64>().ln();
        weights.iter().for_each(|&(class, weight)| amounts[class] = (weight - onward[node]).exp());
    }

    // So far each amount is a fraction of what reaches its tail.
    let mut arriving = vec![0.0; count];
    arriving[graph.start()] = 1.0;
    for (node, class) in nearer.iter().flat_map(|&node| graph.out(node).map(move |it| (node, it))) {
        amounts[class] *= arriving[node];
        arriving[head(class)] += amounts[class];
    }
    amounts
}
