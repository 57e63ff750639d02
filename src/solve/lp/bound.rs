//! Lower bounds that need no linear program, because each rests on one traffic matrix.
//!
//! Give every arc a length. Any routing of a matrix has a total length of at least
//! Σ demand × distance, and of at most congestion × Σ capacity × length. A cut is the case of length
//! 1 on the arcs that leave a set of nodes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::progress::Bounds;
use crate::graph::load::maximise;
use crate::graph::network::Network;
use crate::solve::strategy::TIME_FOR_CHEAP_BOUNDS;
use crate::sys::clock::Deadline;

/// The transportation problem of the farthest pairs takes about a second on this many endpoints.
const MOST_ENDPOINTS_FOR_PAIRS: usize = 1000;

/// Raises the lower bound by a sparse cut, and by the farthest pairs.
pub fn raise_cheaply(network: &Network, bounds: &mut Bounds, deadline: Deadline) {
    bounds.raise(sparse_cut(network, deadline.portion(TIME_FOR_CHEAP_BOUNDS)));
    if network.endpoints.len() <= MOST_ENDPOINTS_FOR_PAIRS {
        bounds.raise(farthest_pairs(network));
    }
}

/// The best of the cuts around one node.
pub fn single_nodes(network: &Network) -> f64 {
    let total: f64 = network.hose.iter().sum();
    let bound = |&node: &usize| {
        let capacity: f64 = network.arcs[network.out(node)].iter().map(|arc| arc.capacity).sum();
        network.hose[node].min(total - network.hose[node]) / capacity
    };
    network.endpoints.iter().map(bound).fold(0.0, f64::max)
}

/// The best cut that a tabu search finds from several starts: the hose traffic that can be made to
/// cross it, over its capacity.
pub fn sparse_cut(network: &Network, deadline: Deadline) -> f64 {
    let count = network.node_count();
    let starts = (40_000_000 / (count * count)).clamp(4, 256) as u64;
    let search =
        |seed| if deadline.has_passed() { 0.0 } else { Cut::new(network).search(seed, deadline) };
    (0..starts).into_par_iter().map(search).reduce(|| 0.0, f64::max)
}

struct Cut<'a> {
    network: &'a Network,
    inside: Vec<bool>,
    /// For each node, how much the cut's capacity grows if the node changes sides.
    growth: Vec<f64>,
    capacity: f64,
    hose_inside: f64,
    hose: f64,
}

impl<'a> Cut<'a> {
    fn new(network: &'a Network) -> Self {
        let nodes = 0..network.node_count();
        let growth =
            nodes.map(|node| network.arcs[network.out(node)].iter().map(|arc| arc.capacity).sum());
        let (inside, hose) = (vec![false; network.node_count()], network.hose.iter().sum());
        Self { network, inside, growth: growth.collect(), capacity: 0.0, hose_inside: 0.0, hose }
    }

    fn hose_after(&self, node: usize) -> f64 {
        self.hose_inside + if self.inside[node] { -1.0 } else { 1.0 } * self.network.hose[node]
    }

    fn bound_after(&self, node: usize) -> f64 {
        let (hose, capacity) = (self.hose_after(node), self.capacity + self.growth[node]);
        let crossing = hose.min(self.hose - hose);
        if crossing > 1e-9 && capacity > 1e-12 { crossing / capacity } else { 0.0 }
    }

    fn flip(&mut self, node: usize) {
        self.hose_inside = self.hose_after(node);
        self.capacity += self.growth[node];
        self.growth[node] = -self.growth[node];
        self.inside[node] ^= true;
        for arc in &self.network.arcs[self.network.out(node)] {
            let sign = if self.inside[arc.head] == self.inside[node] { 2.0 } else { -2.0 };
            self.growth[arc.head] += sign * arc.capacity;
        }
    }

    /// Grows a set from one node until it holds half the hose, then moves the best node that has
    /// not moved lately, again and again.
    fn search(mut self, seed: u64, deadline: Deadline) -> f64 {
        let (mut random, count) = (fastrand::Rng::with_seed(seed), self.inside.len());
        let mut frozen_until = vec![0; count];
        let (mut best, mut best_set) = (0.0, self.inside.clone());
        let (mut next, mut growing) = (random.usize(..count), true);
        for step in 1..4 * count + 100 {
            let bound = self.bound_after(next);
            self.flip(next);
            if bound > best {
                best = bound;
                best_set.clone_from(&self.inside);
            }
            frozen_until[next] = step + 1 + random.usize(..=(count / 6).max(2));
            growing &= 2.0 * self.hose_inside < self.hose;
            let merit = |node: usize| match growing {
                true => (!self.inside[node]).then(|| -self.growth[node]),
                false => (frozen_until[node] < step).then(|| self.bound_after(node)),
            };
            let offset = random.usize(..count);
            let moves =
                (offset..count).chain(0..offset).filter_map(|node| Some((merit(node)?, node)));
            match moves.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, node)) if !deadline.has_passed() => next = node,
                _ => break,
            }
        }
        cut_bound(self.network, &best_set)
    }
}

/// Summed afresh, without the rounding errors that the search gathers.
fn cut_bound(network: &Network, inside: &[bool]) -> f64 {
    let hose = |side| {
        (0..inside.len())
            .filter(|&node| inside[node] == side)
            .map(|node| network.hose[node])
            .sum::<f64>()
    };
    let leaving = network.arcs.iter().filter(|arc| inside[arc.tail] && !inside[arc.head]);
    let capacity: f64 = leaving.map(|arc| arc.capacity).sum();
    if capacity > 0.0 { hose(true).min(hose(false)) / capacity } else { 0.0 }
}

/// The bound of the matrix that pairs endpoints as far apart as possible, where an arc's length is
/// the inverse of its capacity.
pub fn farthest_pairs(network: &Network) -> f64 {
    let row = |&source: &usize| {
        let leaving = |node: usize| {
            let arcs =
                if node == source || network.routes[node] { network.out(node) } else { 0..0 };
            network.arcs[arcs].iter().map(|arc| (arc.head, arc.capacity.recip()))
        };
        let distance = dijkstra(network.node_count(), source, leaving);
        network.endpoints.iter().map(|&node| distance[node]).collect::<Vec<f64>>()
    };
    let distances: Vec<_> = network.endpoints.par_iter().map(row).collect();
    let rows: Vec<&[f64]> = distances.iter().map(Vec::as_slice).collect();
    let hose: Vec<f64> = network.endpoints.iter().map(|&node| network.hose[node]).collect();
    let length: f64 =
        maximise(&rows, &hose).iter().map(|cell| cell.amount * rows[cell.row][cell.column]).sum();
    length / network.arcs.len() as f64
}

pub fn dijkstra<I: Iterator<Item = (usize, f64)>>(
    count: usize,
    source: usize,
    leaving: impl Fn(usize) -> I,
) -> Vec<f64> {
    let mut distance = vec![f64::INFINITY; count];
    distance[source] = 0.0;
    // The bits of floats that are not negative have the order of the floats.
    let mut queue = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((bits, node))) = queue.pop() {
        if bits == distance[node].to_bits() {
            for (head, length) in leaving(node) {
                if distance[node] + length < distance[head] {
                    distance[head] = distance[node] + length;
                    queue.push(Reverse((distance[head].to_bits(), head)));
                }
            }
        }
    }
    distance
}
