//! Failures, and who can still reach whom.
//!
//! What remains of a topology keeps every id, port and address. A path never crosses a node that
//! cannot route, or a part that is drained.

use ipnet::IpNet;

use super::{Link, NodeId, Port, Topology};
use crate::math::Partition;
use crate::text::{count, quote, some_of};
use crate::{Error, Result};

impl Topology {
    /// The topology less one cable between two nodes. Of parallel cables the last listed goes, so
    /// that repeating the call takes the next.
    pub fn without_link(&self, a: NodeId, b: NodeId) -> Result<Self> {
        let joins = |link: &Link| (link.a, link.b) == (a, b) || (link.a, link.b) == (b, a);
        let Some(index) = self.links.iter().rposition(joins) else {
            let (a, b) = (quote(self.name_of(a)?), quote(self.name_of(b)?));
            return Err(Error::input(&self.name, format!("there is no link between {a} and {b}")));
        };
        let mut rest = self.clone();
        rest.links.remove(index);
        Ok(rest)
    }

    /// The topology less what is plugged into a node's port: a cable to another node, or hosts.
    /// A node keeps its hose capacity for as long as it has any host.
    pub fn without_port(&self, node: NodeId, port: Port) -> Self {
        let mut rest = self.clone();
        rest.links.retain(|link| !link.ends().contains(&(node, port)));
        if let Some(node) = rest.nodes.get_mut(node.index()) {
            node.hosts.retain(|host| host.port != port);
            if node.hosts.is_empty() {
                node.capacity = 0.0;
            }
        }
        rest
    }

    /// The topology less the cables at these positions in [`Topology::cables`].
    pub(crate) fn without_cables(&self, is_gone: impl Fn(usize) -> bool) -> Self {
        let links = self.links.iter().enumerate().filter(|&(cable, _)| !is_gone(cable));
        let (name, nodes) = (self.name.clone(), self.nodes.clone());
        Self { name, nodes, links: links.map(|(_, link)| link.clone()).collect() }
    }

    /// The prefixes that have a place here, and none in `rest`.
    pub fn lost_prefixes(&self, rest: &Self) -> Vec<IpNet> {
        let kept = rest.places();
        self.places().into_keys().filter(|prefix| !kept.contains_key(prefix)).collect()
    }

    /// The topology less a node and its cables. Later nodes move up, so their [`NodeId`]s change.
    pub fn without_node(&self, node: NodeId) -> Result<Self> {
        self.name_of(node)?;
        Ok(self.only(&self.node_ids().map(|id| id != node).collect::<Vec<_>>()))
    }

    /// Fails unless there are two endpoints or more, and each can reach every other.
    pub fn require_connected(&self) -> Result<()> {
        let endpoints: Vec<usize> =
            (0..self.nodes.len()).filter(|&i| self.nodes[i].capacity > 0.0).collect();
        if endpoints.len() < 2 {
            let found = count(endpoints.len(), "endpoint");
            let cause = format!(
                "{found}, so nothing to route; give two nodes a capacity above 0, or use --hose-capacity"
            );
            return Err(Error::input(&self.name, cause));
        }
        let islands = Islands::of(self);
        let main = islands.largest(self);
        let cut_off: Vec<usize> = endpoints.iter().copied().filter(|&i| !main[i]).collect();
        if cut_off.iter().all(|&a| endpoints.iter().all(|&b| islands.connect(a, b))) {
            return Ok(());
        }
        let names = some_of(cut_off.iter().map(|&i| &*self.nodes[i].name));
        let drained = some_of(self.drained().iter().map(String::as_str));
        if !drained.is_empty() {
            let cause = format!(
                "with {drained} drained, {} cannot reach the rest: {names}; --undrain a part, or \
                 drain a switch in place of its cables",
                count(cut_off.len(), "endpoint")
            );
            return Err(Error::input(&self.name, cause));
        }
        let all_route = self.nodes.iter().all(|node| node.routing);
        let rule = if all_route { "" } else { " (no path may cross a node that cannot route)" };
        let cause = format!(
            "{} cannot reach the rest{rule}: {names}; add links, or leave out what is cut off \
             with --largest-component or --without-node",
            count(cut_off.len(), "endpoint")
        );
        Err(Error::input(&self.name, cause))
    }

    /// The connected nodes that route and serve the most endpoints, with the nodes attached to
    /// them that cannot route.
    pub fn largest_component(&self) -> Self {
        self.only(&Islands::of(self).largest(self))
    }

    fn name_of(&self, node: NodeId) -> Result<&str> {
        let found = self.nodes.get(node.index()).map(|node| &*node.name);
        found.ok_or_else(|| Error::input(&self.name, "the node is from another topology"))
    }

    fn only(&self, keep: &[bool]) -> Self {
        let mut nodes = Vec::new();
        let mut moved = vec![None; keep.len()];
        for (index, node) in self.nodes.iter().enumerate().filter(|&(index, _)| keep[index]) {
            moved[index] = Some(NodeId::new(nodes.len()));
            nodes.push(node.clone());
        }
        let links = self.links.iter().filter_map(|link| {
            Some(Link { a: moved[link.a.index()]?, b: moved[link.b.index()]?, ..*link })
        });
        Self { name: self.name.clone(), nodes, links: links.collect() }
    }
}

/// For each node, the islands that it is on or next to, sorted. An island is a connected set of
/// nodes that route, or a cable between two that do not.
struct Islands(Vec<Vec<usize>>);

impl Islands {
    fn of(topology: &Topology) -> Self {
        let size = topology.nodes.len();
        let routes = |node: usize| topology.nodes[node].carries_transit();
        let cables = || topology.links().iter().map(|link| (link.a.index(), link.b.index()));
        let parts = Partition::joining(size, cables().filter(|&(a, b)| routes(a) && routes(b)));
        let mut touched: Vec<Vec<usize>> = (0..size).map(|node| vec![parts.class(node)]).collect();
        for (index, (a, b)) in cables().enumerate() {
            for (near, far) in [(a, b), (b, a)].into_iter().filter(|&(near, _)| !routes(near)) {
                touched[near].push(if routes(far) { parts.class(far) } else { size + index });
            }
        }
        for islands in &mut touched {
            islands.sort_unstable();
            islands.dedup();
        }
        Self(touched)
    }

    fn connect(&self, a: usize, b: usize) -> bool {
        self.0[a].iter().any(|island| self.0[b].binary_search(island).is_ok())
    }

    /// Whether each node touches the island with the most endpoints, then the most nodes.
    fn largest(&self, topology: &Topology) -> Vec<bool> {
        let mut sizes = vec![(0, 0); topology.nodes.len() + topology.links.len()];
        for (node, islands) in topology.nodes.iter().zip(&self.0) {
            for &island in islands {
                sizes[island].0 += usize::from(node.capacity > 0.0);
                sizes[island].1 += 1;
            }
        }
        let best = (0..sizes.len()).rev().max_by_key(|&island| sizes[island]).unwrap_or(0);
        self.0.iter().map(|islands| islands.contains(&best)).collect()
    }
}
