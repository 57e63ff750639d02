//! The bound of a cut: the hose traffic that can be made to cross it, over its capacity.

use rayon::prelude::*;

use crate::bundle::Proof;
use crate::graph::index::{NodeId, PerNode};
use crate::graph::network::Network;
use crate::solve::progress::Bound;
use crate::sys::clock::Deadline;

/// Cuts whose bounds differ by less than this part are equally good.
const TIE: f64 = 1e-12;
/// The search starts so often that it looks at about this many moves, but within these numbers.
const MOVES: usize = 160_000_000;
const STARTS: (usize, usize) = (4, 256);
/// From each start it makes this many moves for each node, and this many more.
const MOVES_PER_NODE: usize = 4;
const EXTRA_MOVES: usize = 100;
/// A node that has moved stays for up to one move for every so many nodes.
const NODES_PER_FROZEN_MOVE: usize = 6;
/// Running sums below these are zero but for rounding errors.
const NO_HOSE: f64 = 1e-9;
const NO_CAPACITY: f64 = 1e-12;

/// The best of the cuts around one node, joined with all that are as good and keep it so.
pub fn single_nodes(network: &Network) -> Bound {
    let alone = |node| network.alone(node);
    let best = network.senders().map(alone).fold(0.0, f64::max);
    let tied: Vec<NodeId> =
        network.senders().filter(|&node| alone(node) >= best * (1.0 - TIE)).collect();
    let cut = |nodes: &[NodeId]| {
        let mut inside = network.per_node(false);
        nodes.iter().for_each(|&node| inside[node] = true);
        bound(network, &inside)
    };
    let together = cut(&tied);
    if together.value >= best * (1.0 - TIE) { together } else { cut(&tied[..1]) }
}

/// The best cut that a tabu search finds from several starts.
pub fn sparse_cut(network: &Network, deadline: Deadline) -> Option<Bound> {
    let starts = (MOVES / (MOVES_PER_NODE * network.node_count().pow(2))).clamp(STARTS.0, STARTS.1);
    let search = |seed| (!deadline.has_passed()).then(|| Cut::new(network).search(seed, deadline));
    let found: Vec<Bound> = (0..starts as u64).into_par_iter().filter_map(search).collect();
    found.into_iter().max_by(|a, b| a.value.total_cmp(&b.value))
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
        if crossing > NO_HOSE && capacity > NO_CAPACITY { crossing / capacity } else { 0.0 }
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
    fn search(mut self, seed: u64, deadline: Deadline) -> Bound {
        let (mut random, count) = (fastrand::Rng::with_seed(seed), self.inside.len());
        let mut frozen_until = vec![0; count];
        let (mut best, mut best_set) = (0.0, self.inside.clone());
        let (mut next, mut growing) = (random.usize(..count), true);
        for step in 1..MOVES_PER_NODE * count + EXTRA_MOVES {
            let value = self.bound_after(next);
            self.flip(next);
            if value > best {
                best = value;
                best_set.clone_from(&self.inside);
            }
            frozen_until[next] = step + 1 + random.usize(..=(count / NODES_PER_FROZEN_MOVE).max(2));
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
        bound(self.network, &best_set.into())
    }
}

/// Summed afresh, without the rounding errors that the search gathers.
fn bound(network: &Network, inside: &PerNode<bool>) -> Bound {
    let side = |side: bool| network.nodes().filter(move |&node| inside[node] == side);
    let hose = |of| side(of).map(|node| network.hose_of(node)).sum::<f64>();
    let crosses = |&arc: &_| inside[network.tail(arc)] && !inside[network.head(arc)];
    let capacity: f64 = network.arc_ids().filter(crosses).map(|arc| network.capacity(arc)).sum();
    let value = if capacity > 0.0 { hose(true).min(hose(false)) / capacity } else { 0.0 };
    Bound { value, proof: Proof::Cut { nodes: side(hose(true) <= hose(false)).collect() } }
}
