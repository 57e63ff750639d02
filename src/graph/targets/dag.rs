//! How every node splits the traffic for one target, and the three ways to go through that: with
//! traffic from all nodes, with traffic from one, and backwards from the target.

use std::collections::BinaryHeap;

use crate::graph::index::{ArcId, NodeId, PerNode};

/// The part of a node's traffic that leaves by one arc.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hop {
    pub arc: ArcId,
    pub head: NodeId,
    pub fraction: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Split {
    start: u32,
    end: u32,
    height: u32,
}

/// Invariant: each node comes, in `order`, after all that it sends to. The target is not in it.
#[derive(Clone, Debug, PartialEq)]
pub struct Dag {
    pub target: NodeId,
    order: Vec<NodeId>,
    splits: PerNode<Split>,
    hops: Vec<Hop>,
}

impl Dag {
    pub fn new(target: NodeId, nodes: usize) -> Self {
        let splits = PerNode::filled(nodes, Split::default());
        Self { target, order: Vec::new(), splits, hops: Vec::new() }
    }

    /// Adds a node whose hops lead to the target or to nodes that were added before.
    pub fn push(&mut self, node: NodeId, hops: impl IntoIterator<Item = Hop>) {
        let start = self.hops.len();
        self.hops.extend(hops);
        let below = self.hops[start..].iter().map(|hop| self.height(hop.head)).max();
        let height = below.map_or(0, |height| height + 1);
        self.splits[node] = Split { start: start as u32, end: self.hops.len() as u32, height };
        self.order.push(node);
    }

    /// Gives back the room that growing left over.
    pub fn finished(mut self) -> Self {
        self.hops.shrink_to_fit();
        self
    }

    /// The nodes that have a split, nearest first.
    pub fn order(&self) -> &[NodeId] {
        &self.order
    }

    pub fn hop_count(&self) -> usize {
        self.hops.len()
    }

    pub fn split(&self, node: NodeId) -> &[Hop] {
        let split = self.splits[node];
        &self.hops[split.start as usize..split.end as usize]
    }

    /// Multiplies the weight of every path by the `factor` of each of its arcs.
    /// Returns for each node the mean of those products over its paths.
    pub fn scale_paths(&mut self, factor: impl Fn(ArcId) -> f64) -> PerNode<f64> {
        let mut means = PerNode::filled(self.splits.values().len(), 1.0);
        for &node in &self.order {
            let split = self.splits[node];
            let hops = &mut self.hops[split.start as usize..split.end as usize];
            hops.iter_mut().for_each(|hop| hop.fraction *= factor(hop.arc) * means[hop.head]);
            let sum: f64 = hops.iter().map(|hop| hop.fraction).sum();
            if sum.is_normal() {
                means[node] = sum;
                hops.iter_mut().for_each(|hop| hop.fraction /= sum);
            } else {
                // Only a path of hundreds of arcs can leave the range of floats.
                let even = (hops.len() as f64).recip();
                hops.iter_mut().for_each(|hop| hop.fraction = even);
            }
        }
        means
    }

    pub fn set_fractions(&mut self, node: NodeId, fractions: impl Iterator<Item = f64>) {
        let split = self.splits[node];
        let hops = &mut self.hops[split.start as usize..split.end as usize];
        hops.iter_mut().zip(fractions).for_each(|(hop, fraction)| hop.fraction = fraction);
    }

    /// The links on the longest path from a node to the target.
    pub fn height(&self, node: NodeId) -> u32 {
        self.splits[node].height
    }

    /// Whether a hop lies in the first half of the way from `source`.
    pub fn is_near(&self, source: NodeId, hop: &Hop) -> bool {
        2 * self.height(hop.head) >= self.height(source)
    }

    /// Sends each node's `mass` to the target, and calls `each` with the amount on every hop that
    /// gets any. Afterwards `mass` is what passed each node.
    pub fn spread(&self, mass: &mut PerNode<f64>, mut each: impl FnMut(&Hop, f64)) {
        for &node in self.order.iter().rev() {
            let passing = mass[node];
            if passing > 0.0 {
                for hop in self.split(node) {
                    mass[hop.head] += passing * hop.fraction;
                    each(hop, passing * hop.fraction);
                }
            }
        }
    }

    /// For each node, the expected sum of `cost` over the arcs from there to the target.
    pub fn cost_to_go(&self, cost: impl Fn(ArcId) -> f64) -> PerNode<f64> {
        let mut to_go = PerNode::filled(self.splits.values().len(), 0.0);
        for &node in &self.order {
            let hops = self.split(node).iter();
            to_go[node] = hops.map(|hop| hop.fraction * (cost(hop.arc) + to_go[hop.head])).sum();
        }
        to_go
    }
}

/// Follows the traffic of one node through a [`Dag`], in time that depends only on where it goes.
pub struct Follower {
    /// Zero between calls.
    mass: PerNode<f64>,
    /// The nodes that hold some mass, highest first.
    waiting: BinaryHeap<(u32, NodeId)>,
}

impl Follower {
    pub fn new(nodes: usize) -> Self {
        Self { mass: PerNode::filled(nodes, 0.0), waiting: BinaryHeap::new() }
    }

    /// Calls `each` with the tail and the share of each hop. It says whether to go on beyond it.
    pub fn follow(
        &mut self,
        dag: &Dag,
        source: NodeId,
        mut each: impl FnMut(NodeId, &Hop, f64) -> bool,
    ) {
        self.mass[source] = 1.0;
        self.waiting.push((0, source));
        while let Some((_, node)) = self.waiting.pop() {
            let passing = std::mem::take(&mut self.mass[node]);
            for hop in dag.split(node) {
                let share = passing * hop.fraction;
                if share > 0.0 && each(node, hop, share) {
                    if self.mass[hop.head] == 0.0 {
                        self.waiting.push((dag.height(hop.head), hop.head));
                    }
                    self.mass[hop.head] += share;
                }
            }
        }
    }
}
