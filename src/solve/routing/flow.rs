//! One flow without cycles on a quotient graph, stored as the split at each class of nodes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::graph::orbits::Orbits;
use crate::solve::symmetry::Quotient;

/// Less than this part of a node's traffic on an arc is the solver's rounding error, which
/// HiGHS's tolerance of 1e-9 lets grow to about a tenth of it.
const DUST: f64 = 1e-8;
/// A node with less traffic than this is judged as if it had so much.
const LEAST_TRAFFIC: f64 = 1e-3;

/// The part of a node's traffic that leaves on one class of arcs, all its arcs together.
#[derive(Clone, Copy, Debug)]
pub struct Hop {
    pub class: usize,
    pub fraction: f64,
}

/// Invariant: every hop leads to the destination or to a later class in `order`.
#[derive(Clone)]
pub struct Flow {
    pub graph: Arc<Quotient>,
    /// What enters the flow, by class of nodes.
    pub supply: Vec<(usize, f64)>,
    /// The classes of nodes that traffic reaches, the destination aside.
    pub order: Vec<usize>,
    pub hops: Vec<Hop>,
    /// For each class of nodes, its part of `hops`.
    spans: Vec<Range<u32>>,
}

impl Flow {
    /// From a solver's amount on each class of arcs, which may hold cycles and need not be
    /// conserved exactly. Every supply must be able to reach the destination.
    pub fn new(graph: Arc<Quotient>, supply: Vec<(usize, f64)>, mut amounts: Vec<f64>) -> Self {
        for node in 0..graph.nodes.count() {
            let leaving = &mut amounts[graph.out(node)];
            let dust = DUST * leaving.iter().copied().fold(LEAST_TRAFFIC, f64::max);
            leaving.iter_mut().filter(|amount| **amount < dust).for_each(|amount| *amount = 0.0);
        }
        let mut finished = cancel_cycles(&graph, &mut amounts);
        if !drop_dead_ends(&graph, &finished, &mut amounts, &supply) {
            connect_stragglers(&graph, &mut amounts);
            finished = cancel_cycles(&graph, &mut amounts);
        }

        let mut reached = vec![false; graph.nodes.count()];
        supply.iter().for_each(|&(node, _)| reached[node] = true);
        let (mut order, mut hops, mut spans) = (Vec::new(), Vec::new(), vec![0..0; reached.len()]);
        for node in finished.into_iter().rev().filter(|&node| node != graph.end()) {
            if reached[node] {
                let total: f64 = amounts[graph.out(node)].iter().sum();
                let first = hops.len() as u32;
                for class in graph.out(node).filter(|&class| amounts[class] > 0.0) {
                    reached[graph.arcs[class].head as usize] = true;
                    hops.push(Hop { class, fraction: amounts[class] / total });
                }
                order.push(node);
                spans[node] = first..hops.len() as u32;
            }
        }
        Self { graph, supply, order, hops, spans }
    }

    /// One unit from the graph's source to its destination.
    pub fn unit(graph: Arc<Quotient>, amounts: Vec<f64>) -> Self {
        let supply = vec![(graph.start(), 1.0)];
        Self::new(graph, supply, amounts)
    }

    /// The positions in `hops` of the split at a class of nodes.
    pub fn span(&self, node_class: usize) -> Range<usize> {
        let span = &self.spans[node_class];
        span.start as usize..span.end as usize
    }

    /// The amount on each hop.
    pub fn amounts(&self) -> Vec<f64> {
        let mut arriving = vec![0.0; self.spans.len()];
        self.supply.iter().for_each(|&(node, amount)| arriving[node] += amount);
        let amount = |hop: &Hop| {
            let class = &self.graph.arcs[hop.class];
            let amount = arriving[class.tail as usize] * hop.fraction;
            arriving[class.head as usize] += amount;
            amount
        };
        self.hops.iter().map(amount).collect()
    }

    /// The position in `hops` of the hop that an arc of the fabric belongs to.
    pub fn hop_of(&self, orbits: &Orbits, arc: usize) -> Option<usize> {
        let class = self.graph.class_of(orbits, arc)?;
        let span = self.span(self.graph.arcs[class].tail as usize);
        let position = self.hops[span.clone()].binary_search_by_key(&class, |hop| hop.class);
        position.ok().map(|position| span.start + position)
    }

    /// The arcs on which `node` sends this flow's image, each with its position in `hops`. `map` is
    /// an automorphism that takes the image back to this flow.
    pub fn leaving<'a>(
        &'a self,
        orbits: &'a Orbits,
        node: usize,
        map: impl Fn(usize) -> usize + Copy + 'a,
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        let passes = !self.span(self.graph.nodes.class(map(node))).is_empty();
        let arcs = if passes { orbits.network.out(node) } else { 0..0 };
        arcs.filter_map(move |arc| {
            Some((arc, self.hop_of(orbits, orbits.network.image_by(arc, map))?))
        })
    }

    /// The number of arcs that a hop has at each node.
    pub fn fan(&self, hop: usize) -> u32 {
        self.graph.arcs[self.hops[hop].class].fan
    }
}

/// Subtracts every cycle, and returns the classes of nodes with each after all that it sends to.
fn cancel_cycles(graph: &Quotient, amounts: &mut [f64]) -> Vec<usize> {
    let count = graph.nodes.count();
    let mut next: Vec<usize> = (0..count).map(|node| graph.out(node).start).collect();
    let (mut on_path, mut done) = (vec![false; count], vec![false; count]);
    let mut finished = Vec::with_capacity(count);
    for root in 0..count {
        let mut path = if done[root] { Vec::new() } else { vec![root] };
        while let Some(&node) = path.last() {
            on_path[node] = true;
            if next[node] == graph.out(node).end {
                (on_path[node], done[node]) = (false, true);
                finished.extend(path.pop());
                continue;
            }
            let head = graph.arcs[next[node]].head as usize;
            if amounts[next[node]] <= 0.0 || done[head] {
                next[node] += 1;
            } else if !on_path[head] {
                path.push(head);
            } else {
                let start = path.iter().rposition(|&other| other == head).unwrap_or(0);
                let least =
                    path[start..].iter().map(|&node| amounts[next[node]]).fold(f64::MAX, f64::min);
                path[start..].iter().for_each(|&node| amounts[next[node]] -= least);
                path.drain(start + 1..).for_each(|node| on_path[node] = false);
            }
        }
    }
    finished
}

/// Empties the arcs that do not lead to the destination. Says whether every supply still does.
fn drop_dead_ends(
    graph: &Quotient,
    finished: &[usize],
    amounts: &mut [f64],
    supply: &[(usize, f64)],
) -> bool {
    let mut arrives = vec![false; graph.nodes.count()];
    arrives[graph.end()] = true;
    for &node in finished {
        for class in graph.out(node) {
            if !arrives[graph.arcs[class].head as usize] {
                amounts[class] = 0.0;
            }
            arrives[node] |= amounts[class] > 0.0;
        }
    }
    supply.iter().all(|&(node, _)| arrives[node])
}

/// Gives each node that sends nothing a first step on a shortest way to one that does.
fn connect_stragglers(graph: &Quotient, amounts: &mut [f64]) {
    let count = graph.nodes.count();
    let mut entering = vec![Vec::new(); count];
    (graph.arcs.iter().enumerate())
        .for_each(|(class, arcs)| entering[arcs.head as usize].push(class));
    let mut connected: Vec<bool> = (0..count)
        .map(|node| amounts[graph.out(node)].iter().any(|&amount| amount > 0.0))
        .collect();
    let mut queued = vec![false; count];
    let mut queue = VecDeque::from([graph.end()]);
    while let Some(node) = queue.pop_front() {
        for &class in &entering[node] {
            let tail = graph.arcs[class].tail as usize;
            if !std::mem::replace(&mut connected[tail], true) {
                amounts[class] = 1.0;
            }
            if !std::mem::replace(&mut queued[tail], true) {
                queue.push_back(tail);
            }
        }
    }
}
