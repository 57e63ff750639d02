//! The fabric with each class of equivalent nodes as one node.
//!
//! The classes are the orbits of a group, so all nodes of one have as many cables to another. A flow
//! that is spread evenly over the cables of each hop is therefore a flow of the fabric, and the group
//! leaves it unchanged. Parallel cables stay apart, since no automorphism of a bundle swaps them.

use std::collections::VecDeque;
use std::ops::Range;

use crate::graph::network::Network;
use crate::math::Partition;

/// All cables of one kind from one class to another.
pub struct Hop {
    pub tail: usize,
    pub head: usize,
    pub reverse: usize,
    /// Those that leave the representative of the tail.
    pub arcs: Vec<usize>,
    /// Of all together.
    pub capacity: f64,
    /// The highest worst-case congestion among them, in either direction.
    pub load: f64,
}

pub struct Quotient<'a> {
    pub network: &'a Network,
    pub classes: Partition,
    /// In the order of their [`key`].
    pub hops: Vec<Hop>,
    first_hop: Vec<usize>,
}

fn key(network: &Network, classes: &Partition, arc: usize) -> (usize, usize, usize, u64) {
    let arc = &network.arcs[arc];
    (classes.class(arc.tail), classes.class(arc.head), arc.rank, arc.capacity.to_bits())
}

impl<'a> Quotient<'a> {
    /// `loads` must be equal on equivalent arcs, and in both directions of a cable.
    pub fn new(network: &'a Network, classes: Partition, loads: &[f64]) -> Self {
        let key = |arc: usize| key(network, &classes, arc);
        let mut arcs: Vec<usize> =
            classes.representatives().flat_map(|node| network.out(node)).collect();
        arcs.sort_by_key(|&arc| key(arc));
        let hop = |arcs: &[usize]| {
            let (tail, head, ..) = key(arcs[0]);
            Hop {
                tail,
                head,
                reverse: 0,
                arcs: arcs.to_vec(),
                capacity: network.arcs[arcs[0]].capacity * (arcs.len() * classes.size(tail)) as f64,
                load: arcs.iter().map(|&arc| loads[arc]).fold(0.0, f64::max),
            }
        };
        let hops: Vec<Hop> = arcs.chunk_by(|&a, &b| key(a) == key(b)).map(hop).collect();
        let first_hop = (0..=classes.count())
            .map(|class| hops.partition_point(|hop| hop.tail < class))
            .collect();
        let mut this = Self { network, classes, hops, first_hop };
        for hop in 0..this.hops.len() {
            this.hops[hop].reverse = this.hop_of(network.arcs[this.hops[hop].arcs[0]].reverse);
        }
        this
    }

    pub fn out(&self, class: usize) -> Range<usize> {
        self.first_hop[class]..self.first_hop[class + 1]
    }

    pub fn hop_of(&self, arc: usize) -> usize {
        let key = |arc: usize| key(self.network, &self.classes, arc);
        let (wanted, out) = (key(arc), self.out(key(arc).0));
        out.start + self.hops[out].partition_point(|hop| key(hop.arcs[0]) < wanted)
    }

    pub fn routes(&self, class: usize) -> bool {
        self.network.routes[self.classes.representative(class)]
    }

    /// The hops from each class to `target`, across nodes that route. It is `None` for those that do
    /// not route themselves, or have no such path.
    pub fn hops_to(&self, target: usize) -> Vec<Option<u32>> {
        let mut distances = vec![None; self.classes.count()];
        distances[target] = Some(0);
        let mut queue = VecDeque::from([(target, 0)]);
        while let Some((class, distance)) = queue.pop_front() {
            for &Hop { head, .. } in &self.hops[self.out(class)] {
                if distances[head].is_none() && self.routes(head) {
                    distances[head] = Some(distance + 1);
                    queue.push_back((head, distance + 1));
                }
            }
        }
        distances
    }
}
