//! The graph that one flow lives on, with equivalent nodes and arcs merged.
//!
//! Colour each arc with its orbit as seen from the source and as seen from the destination. The
//! linear program treats arcs of one colour alike. Refining the nodes until each class has the same
//! number of arcs of each colour to each class gives an equitable partition: a flow between its
//! classes, spread evenly over their arcs, is a flow in the fabric. The partition is at least as
//! coarse as the orbits of the commodity's stabiliser, and needs no search for that stabiliser.

use std::ops::Range;
use std::sync::OnceLock;

use crate::graph::orbits::Orbits;
use crate::math::Partition;
use crate::math::hash::mix;

/// Equivalent arcs from one class of nodes to another.
#[derive(Clone, Copy, Debug)]
pub struct ArcClass {
    pub tail: u32,
    pub head: u32,
    /// One of the arcs.
    pub arc: u32,
    /// How many of them leave each node of the tail.
    pub fan: u32,
    /// The orbits of (source, arc) and of (destination, reverse arc).
    pub pairs: [u32; 2],
    /// The sum of their capacities.
    pub capacity: f64,
}

pub struct Quotient {
    /// Both are the destination in a graph for flows from all nodes.
    pub source: usize,
    pub destination: usize,
    pub nodes: Partition,
    /// Only those that a flow without cycles may use, sorted by tail, head and colour.
    pub arcs: Vec<ArcClass>,
    first_arc: Vec<u32>,
    class_of_arc: OnceLock<Vec<u32>>,
}

impl Quotient {
    /// For one commodity, whose source is the root of its orbit.
    pub fn commodity(orbits: &Orbits, source: usize, destination: usize) -> Self {
        let network = &orbits.network;
        let colours = colours(orbits, source, destination);
        let nodes = refine(orbits, source, destination, &colours);
        let (mut arcs, mut first_arc) = (Vec::<ArcClass>::new(), vec![0]);
        for (tail, node) in nodes.representatives().enumerate() {
            let usable = |&arc: &usize| {
                let head = network.arcs[arc].head;
                let enters = head == destination || (network.routes[head] && head != source);
                let leaves = node == source || network.routes[node] || source == destination;
                enters && leaves && node != destination && nodes.class(head) != tail
            };
            let key = |arc: usize| (nodes.class(network.arcs[arc].head) as u32, colours[arc], arc);
            let mut leaving: Vec<_> = network.out(node).filter(usable).map(key).collect();
            leaving.sort_unstable();
            arcs.extend(leaving.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|alike| {
                let (head, pairs, arc) = alike[0];
                let capacity = network.arcs[arc].capacity * (alike.len() * nodes.size(tail)) as f64;
                ArcClass {
                    tail: tail as u32,
                    head,
                    arc: arc as u32,
                    fan: alike.len() as u32,
                    pairs,
                    capacity,
                }
            }));
            first_arc.push(arcs.len() as u32);
        }
        arcs.shrink_to_fit();
        Self { source, destination, nodes, arcs, first_arc, class_of_arc: OnceLock::new() }
    }

    /// For the flows from all nodes to the root of an orbit.
    pub fn destination(orbits: &Orbits, destination: usize) -> Self {
        Self::commodity(orbits, destination, destination)
    }

    pub fn start(&self) -> usize {
        self.nodes.class(self.source)
    }

    pub fn end(&self) -> usize {
        self.nodes.class(self.destination)
    }

    /// The classes of arcs that leave a class of nodes.
    pub fn out(&self, node_class: usize) -> Range<usize> {
        self.first_arc[node_class] as usize..self.first_arc[node_class + 1] as usize
    }

    /// The number of arcs in a class.
    pub fn size(&self, class: usize) -> usize {
        let class = &self.arcs[class];
        class.fan as usize * self.nodes.size(class.tail as usize)
    }

    /// The class of an arc of the fabric, if the flow may use it.
    pub fn class_of(&self, orbits: &Orbits, arc: usize) -> Option<usize> {
        let classes = self.class_of_arc.get_or_init(|| {
            let colours = colours(orbits, self.source, self.destination);
            let class = |(arc, colour): (&crate::graph::network::Arc, [u32; 2])| {
                let out = self.out(self.nodes.class(arc.tail));
                let key = (self.nodes.class(arc.head) as u32, colour);
                let found = self.arcs[out.clone()]
                    .binary_search_by_key(&key, |class| (class.head, class.pairs));
                found.map_or(u32::MAX, |position| (out.start + position) as u32)
            };
            orbits.network.arcs.iter().zip(colours).map(class).collect()
        });
        Some(classes[arc]).filter(|&class| class != u32::MAX).map(|class| class as usize)
    }
}

fn colours(orbits: &Orbits, source: usize, destination: usize) -> Vec<[u32; 2]> {
    let arcs = orbits.network.arcs.iter().enumerate();
    arcs.map(|(i, arc)| {
        [orbits.pair(source, i) as u32, orbits.pair(destination, arc.reverse) as u32]
    })
    .collect()
}

/// Colour refinement. A node's arcs are compared by a sum of 64-bit hashes; a collision would show
/// as a gap or as a fault in the checker, which does not use this partition.
fn refine(orbits: &Orbits, source: usize, destination: usize, colours: &[[u32; 2]]) -> Partition {
    let network = &orbits.network;
    let seen_from =
        |end: usize, node: usize| orbits.view(end).nodes.class(orbits.to_root(end)[node] as usize);
    let all = 0..network.node_count();
    let mut nodes = Partition::by_key(
        all.clone().map(|node| (seen_from(source, node), seen_from(destination, node))),
    );
    while !nodes.is_discrete() {
        let hash = |arc: usize| {
            let [near, far] = colours[arc].map(u64::from);
            mix(mix(near << 32 | far) ^ nodes.class(network.arcs[arc].head) as u64)
        };
        let signature =
            |node| (nodes.class(node), network.out(node).map(hash).fold(0, u64::wrapping_add));
        let finer = Partition::by_key(all.clone().map(signature));
        if finer.count() == nodes.count() {
            break;
        }
        nodes = finer;
    }
    nodes
}
