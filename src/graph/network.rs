//! A topology as the algorithms see it: dense indices, and an arc for each direction of a cable.
//!
//! Capacities are divided by the largest hose and the largest link capacity, so that the numbers
//! are the same for bit/s and Tbit/s. [`Network::scale`] converts a congestion back.

use std::ops::Range;

use crate::topology::{Port, Topology};
use crate::{Error, Result};

/// One direction of one cable.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub tail: usize,
    pub head: usize,
    pub capacity: f64,
    /// The port at the tail.
    pub port: Port,
    /// The other direction of the same cable.
    pub reverse: usize,
    /// The position among parallel arcs, in order of capacity.
    pub rank: usize,
}

#[derive(Clone, Debug)]
pub struct Network {
    pub hose: Vec<f64>,
    pub routes: Vec<bool>,
    /// The nodes with a positive hose capacity.
    pub endpoints: Vec<usize>,
    /// Sorted by tail, head and rank.
    pub arcs: Vec<Arc>,
    /// A congestion in these units times `scale` is the congestion of the topology.
    pub scale: f64,
    /// The hose capacity, in the topology's unit, that is 1 here.
    pub hose_unit: f64,
    first_arc: Vec<usize>,
    /// The head of each arc again, packed for the searches in [`Network::image`].
    heads: Vec<u32>,
}

/// Fails unless the topology is connected and its capacities are near enough to each other for
/// floats: the smallest must not vanish in a sum with the largest.
pub fn require_solvable(topology: &Topology) -> Result<()> {
    const WIDEST_RATIO: f64 = 1e12;
    topology.require_connected()?;
    let name = |node| &topology.node(node).name;
    let nodes = topology.node_ids().map(|node| (topology.node(node).capacity, node, None));
    let links = topology.links().iter().map(|link| (link.capacity, link.a, Some(link.b)));
    let describe = |&(capacity, a, b): &(f64, _, Option<_>)| match b {
        Some(b) => format!("the link `{}` to `{}` ({capacity:e})", name(a), name(b)),
        None => format!("the node `{}` ({capacity:e})", name(a)),
    };
    for parts in [nodes.filter(|node| node.0 > 0.0).collect::<Vec<_>>(), links.collect()] {
        let least = parts.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        let most = parts.iter().max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((least, most)) =
            least.zip(most).filter(|(least, most)| most.0 > least.0 * WIDEST_RATIO)
        {
            let (least, most) = (describe(least), describe(most));
            let cause = format!(
                "{most} has over {WIDEST_RATIO:e} times the capacity of {least}; check their units"
            );
            return Err(Error::input(topology.name(), cause));
        }
    }
    Ok(())
}

impl Network {
    pub fn new(topology: &Topology) -> Self {
        let (nodes, links) = (topology.nodes(), topology.links());
        let unit = |largest: f64| if largest > 0.0 { largest } else { 1.0 };
        let hose_unit = unit(nodes.iter().map(|node| node.capacity).fold(0.0, f64::max));
        let link_unit = unit(links.iter().map(|link| link.capacity).fold(0.0, f64::max));

        // Cable `i` has the directions `2i` and `2i + 1`.
        let directions: Vec<Arc> = (links.iter().enumerate())
            .flat_map(|(i, link)| {
                let arc = |tail: usize, head: usize, port, reverse| Arc {
                    tail,
                    head,
                    capacity: link.capacity / link_unit,
                    port,
                    reverse,
                    rank: 0,
                };
                let (a, b) = (link.a.index(), link.b.index());
                [arc(a, b, link.a_port, 2 * i + 1), arc(b, a, link.b_port, 2 * i)]
            })
            .collect();
        let mut order: Vec<usize> = (0..directions.len()).collect();
        order.sort_by_key(|&i| {
            let arc = &directions[i];
            (arc.tail, arc.head, arc.capacity.to_bits())
        });
        let mut position = vec![0; order.len()];
        let mut arcs: Vec<Arc> = Vec::with_capacity(order.len());
        for &i in &order {
            let mut arc = directions[i];
            let parallel =
                arcs.last().filter(|last| (last.tail, last.head) == (arc.tail, arc.head));
            arc.rank = parallel.map_or(0, |last| last.rank + 1);
            position[i] = arcs.len();
            arcs.push(arc);
        }
        for arc in &mut arcs {
            arc.reverse = position[arc.reverse];
        }

        Self {
            hose: nodes.iter().map(|node| node.capacity / hose_unit).collect(),
            routes: nodes.iter().map(|node| node.routing).collect(),
            endpoints: (0..nodes.len()).filter(|&i| nodes[i].capacity > 0.0).collect(),
            first_arc: (0..=nodes.len())
                .map(|i| arcs.partition_point(|arc| arc.tail < i))
                .collect(),
            heads: arcs.iter().map(|arc| arc.head as u32).collect(),
            arcs,
            scale: hose_unit / link_unit,
            hose_unit,
        }
    }

    pub fn node_count(&self) -> usize {
        self.hose.len()
    }

    pub fn commodity_count(&self) -> usize {
        self.endpoints.len() * self.endpoints.len().saturating_sub(1)
    }

    /// The arcs that leave a node.
    pub fn out(&self, node: usize) -> Range<usize> {
        self.first_arc[node]..self.first_arc[node + 1]
    }

    /// The parallel arcs from one node to another.
    pub fn between(&self, tail: usize, head: usize) -> Range<usize> {
        let out = self.out(tail);
        let heads = &self.heads[out.clone()];
        let start = heads.partition_point(|&other| (other as usize) < head);
        let count = heads[start..].iter().take_while(|&&other| other as usize == head).count();
        out.start + start..out.start + start + count
    }

    /// Where an automorphism takes an arc.
    pub fn image(&self, arc: usize, map: &[u32]) -> usize {
        self.image_by(arc, |node| map[node] as usize)
    }

    /// The same for an automorphism given as a function.
    pub fn image_by(&self, arc: usize, map: impl Fn(usize) -> usize) -> usize {
        let arc = &self.arcs[arc];
        let (out, head) = (self.out(map(arc.tail)), map(arc.head) as u32);
        out.start + self.heads[out].partition_point(|&other| other < head) + arc.rank
    }

    /// Definition 1 of the paper: whether `map` permutes the nodes and keeps every cable,
    /// capacity and type.
    pub fn is_automorphism(&self, map: &[u32]) -> bool {
        let mut seen = vec![false; self.node_count()];
        let keeps_node = |(node, &image): (usize, &u32)| {
            let image = image as usize;
            seen.get_mut(image).is_some_and(|seen| !std::mem::replace(seen, true))
                && (self.hose[node], self.routes[node]) == (self.hose[image], self.routes[image])
        };
        let keeps_arc = |arc: &Arc| {
            let mut cables = self.between(map[arc.tail] as usize, map[arc.head] as usize);
            cables.nth(arc.rank).is_some_and(|image| self.arcs[image].capacity == arc.capacity)
        };
        map.len() == self.node_count()
            && map.iter().enumerate().all(keeps_node)
            && self.arcs.iter().all(keeps_arc)
    }

    /// The hops between `node` and every other, on paths that cross only nodes that route.
    /// `u32::MAX` stands for no path.
    pub fn distances(&self, node: usize) -> Vec<u32> {
        let mut distance = vec![u32::MAX; self.node_count()];
        distance[node] = 0;
        let mut queue = std::collections::VecDeque::from([node]);
        while let Some(tail) = queue.pop_front() {
            for &head in &self.heads[self.out(tail)] {
                let head = head as usize;
                if distance[head] == u32::MAX {
                    distance[head] = distance[tail] + 1;
                    queue.extend(self.routes[head].then_some(head));
                }
            }
        }
        distance
    }
}
