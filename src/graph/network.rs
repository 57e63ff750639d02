//! A topology as the algorithms see it: dense indices, and an arc for each direction of a cable.
//!
//! Capacities are divided by the largest hose and the largest link capacity, so that the numbers
//! are the same for bit/s and Tbit/s. [`Network::scale`] converts a congestion back.

use std::ops::Range;

use super::index::{ArcId, Id, NodeId, PerArc, PerNode};
use crate::math::dijkstra;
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
            routes: nodes.iter().map(|node| node.carries_transit()).collect(),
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

    /// Whether some nodes only carry the traffic of others.
    pub fn has_tiers(&self) -> bool {
        self.endpoints.len() < self.node_count()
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

/// The same by typed indices.
impl Network {
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.node_count()).map(NodeId::new)
    }

    /// The endpoints.
    pub fn senders(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.endpoints.iter().copied().map(NodeId::new)
    }

    pub fn hose_of(&self, node: NodeId) -> f64 {
        self.hose[node.index()]
    }

    pub fn can_route(&self, node: NodeId) -> bool {
        self.routes[node.index()]
    }

    /// The congestion of an endpoint's own cables when it sends all that the others can take.
    pub fn alone(&self, node: NodeId) -> f64 {
        // Only the largest hose can exceed the rest, and subtracting it would swallow them.
        let others =
            || self.senders().filter(|&other| other != node).map(|other| self.hose_of(other));
        let hose = self.hose_of(node);
        let sent =
            if others().any(|other| other >= hose) { hose } else { hose.min(others().sum()) };
        sent / self.leaving(node).map(|arc| self.capacity(arc)).sum::<f64>()
    }

    /// The hops from the first endpoint to the farthest node that it reaches: over half the diameter.
    pub fn breadth(&self) -> usize {
        let distances =
            self.endpoints.first().map(|&node| self.distances(node)).unwrap_or_default();
        distances.into_iter().filter(|&hops| hops != u32::MAX).max().unwrap_or(0) as usize
    }

    pub fn arc_ids(&self) -> impl Iterator<Item = ArcId> + use<> {
        (0..self.arcs.len()).map(ArcId::at)
    }

    pub fn leaving(&self, node: NodeId) -> impl Iterator<Item = ArcId> + use<> {
        self.out(node.index()).map(ArcId::at)
    }

    pub fn arc(&self, arc: ArcId) -> &Arc {
        &self.arcs[arc.position()]
    }

    pub fn tail(&self, arc: ArcId) -> NodeId {
        NodeId::new(self.arc(arc).tail)
    }

    pub fn head(&self, arc: ArcId) -> NodeId {
        NodeId(self.heads[arc.position()])
    }

    pub fn capacity(&self, arc: ArcId) -> f64 {
        self.arc(arc).capacity
    }

    pub fn reverse(&self, arc: ArcId) -> ArcId {
        ArcId::at(self.arc(arc).reverse)
    }

    pub fn per_node<T: Clone>(&self, value: T) -> PerNode<T> {
        PerNode::filled(self.node_count(), value)
    }

    pub fn per_arc<T: Clone>(&self, value: T) -> PerArc<T> {
        PerArc::filled(self.arcs.len(), value)
    }

    /// The distances from a source under these lengths, on paths that cross only nodes that route.
    pub fn cheapest(&self, source: NodeId, length: impl Fn(ArcId) -> f64) -> PerNode<f64> {
        let leaving = |node: usize| {
            let arcs =
                if node == source.index() || self.routes[node] { self.out(node) } else { 0..0 };
            arcs.map(|arc| (self.heads[arc] as usize, length(ArcId::at(arc))))
        };
        dijkstra(self.node_count(), source.index(), leaving).into()
    }

    /// The hops from a node to every other, over all nodes whether they route or not. Any more than
    /// `reach` count as that.
    pub fn hops_up_to(&self, node: NodeId, reach: u8) -> PerNode<u8> {
        let (mut hops, mut frontier) = (self.per_node(reach), vec![node]);
        hops[node] = 0;
        for distance in 1..reach {
            for arc in std::mem::take(&mut frontier).into_iter().flat_map(|tail| self.leaving(tail))
            {
                if hops[self.head(arc)] > distance {
                    hops[self.head(arc)] = distance;
                    frontier.push(self.head(arc));
                }
            }
        }
        hops
    }
}
