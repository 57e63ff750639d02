//! A topology in the making.
//!
//! In: nodes, cables and hosts, with any of their ids, ports and addresses left open. Out: a
//! [`Topology`], or the first fault with its line. All validation of values is here, and all
//! clashes are found in `assign`.

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::{Mac, NodeId, Port, Topology, assign};
use crate::text::quote;
use crate::{Error, Result};

/// The most nodes: labels carry 16-bit ids, and 0 is not one.
pub(super) const MAX_NODES: usize = u16::MAX as usize;
/// The most cables.
pub(super) const MAX_LINKS: usize = 1_000_000;
const MAX_NAME_BYTES: usize = 255;
/// Capacities whose products and ratios stay far from the ends of `f64`.
const CAPACITIES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// Makes a topology in code. Ids, and the ports and addresses that are left out, are assigned.
///
/// ```
/// let mut fabric = topo2p4::topology::Builder::new("pair");
/// let (left, right) = (fabric.node("left", 1.0), fabric.node("right", 1.0));
/// fabric.link(left, right, 10.0);
/// let topology = fabric.build()?;
/// assert_eq!(topology.node(left).hosts[0].prefix.to_string(), "10.1.0.1/32");
/// # Ok::<(), topo2p4::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Builder {
    /// What messages call the source, and the topology's name.
    pub(super) origin: String,
    pub(super) nodes: Vec<NodeDraft>,
    pub(super) links: Vec<LinkDraft>,
}

#[derive(Clone, Debug)]
pub(super) struct NodeDraft {
    pub name: String,
    pub id: Option<u16>,
    pub capacity: f64,
    pub routing: bool,
    pub hosts: Vec<HostDraft>,
    pub line: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct HostDraft {
    /// Without one, the host gets an IPv4 and an IPv6 address.
    pub prefix: Option<IpNet>,
    pub port: Option<Port>,
    pub mac: Option<Mac>,
    /// Whether it is another address of the entry before it, and so on the same port.
    pub joins_last: bool,
    pub line: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LinkDraft {
    pub ends: [usize; 2],
    pub ports: [Option<Port>; 2],
    pub capacity: f64,
    pub line: Option<usize>,
}

impl Builder {
    /// Starts an empty topology.
    pub fn new(name: impl Into<String>) -> Self {
        Self { origin: name.into(), nodes: Vec::new(), links: Vec::new() }
    }

    /// Adds a node that routes, with its hose capacity: 0 for a transit switch.
    pub fn node(&mut self, name: impl Into<String>, capacity: f64) -> NodeId {
        let (name, hosts) = (name.into(), Vec::new());
        self.nodes.push(NodeDraft { name, id: None, capacity, routing: true, hosts, line: None });
        NodeId::new(self.nodes.len() - 1)
    }

    /// Adds a node that sends and receives, but never forwards for others.
    pub fn non_routing_node(&mut self, name: impl Into<String>, capacity: f64) -> NodeId {
        let id = self.node(name, capacity);
        self.nodes[id.index()].routing = false;
        id
    }

    /// Adds a cable. Repeating a pair adds a parallel one.
    pub fn link(&mut self, a: NodeId, b: NodeId, capacity: f64) {
        let ends = [a.index(), b.index()];
        self.links.push(LinkDraft { ends, ports: [None; 2], capacity, line: None });
    }

    /// Adds a cable between two given ports.
    pub fn link_ports(&mut self, a: (NodeId, Port), b: (NodeId, Port), capacity: f64) {
        let (ends, ports) = ([a.0.index(), b.0.index()], [Some(a.1), Some(b.1)]);
        self.links.push(LinkDraft { ends, ports, capacity, line: None });
    }

    /// Puts an address or a routed prefix behind a node, in place of its default host.
    ///
    /// # Panics
    /// If `node` is not from this builder.
    pub fn host(&mut self, node: NodeId, prefix: IpNet, port: Option<Port>, mac: Option<Mac>) {
        let host = HostDraft { prefix: Some(prefix), port, mac, ..HostDraft::default() };
        self.nodes[node.index()].hosts.push(host);
    }

    /// Checks everything and assigns what is open.
    pub fn build(self) -> Result<Topology> {
        self.build_after(None)
    }

    /// As [`Builder::build`], keeping what `previous` assigned to nodes of the same names.
    pub(super) fn build_after(self, previous: Option<&Topology>) -> Result<Topology> {
        check_size(self.nodes.len() as f64, self.links.len() as f64)
            .map_err(|cause| self.error(None, cause))?;
        let mut lines = FxHashMap::default();
        for node in &self.nodes {
            self.check_node(node)?;
            if let Some(first) = lines.insert(&node.name, node.line) {
                let cause = format!("there is already a node {}{}", quote(&node.name), on(first));
                return Err(self.error(node.line, cause));
            }
        }
        self.links.iter().try_for_each(|link| self.check_link(link))?;
        if self.links.is_empty() {
            return Err(self.error(None, "there are no links".into()));
        }
        assign::complete(self, previous)
    }

    pub(super) fn error(&self, line: Option<usize>, cause: String) -> Error {
        Error::Input { origin: self.origin.clone(), line, cause }
    }

    fn check_node(&self, node: &NodeDraft) -> Result<()> {
        let fault = |line, cause: &str| {
            Err(self.error(line, format!("node {}: {cause}", quote(&node.name))))
        };
        let name = &node.name;
        if name.trim().is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control)
        {
            return fault(node.line, "a name has 1 to 255 bytes and no control characters");
        }
        if node.id == Some(0) {
            return fault(node.line, "ids run from 1 to 65535");
        }
        if node.capacity != 0.0 && !CAPACITIES.contains(&node.capacity) {
            return fault(node.line, "its capacity must be 0, or from 1e-30 to 1e30");
        }
        if node.capacity == 0.0 && !node.hosts.is_empty() {
            return fault(node.line, "it has hosts, so it needs a capacity above 0");
        }
        for host in &node.hosts {
            if let Some((mac, why)) = host.mac.and_then(|mac| Some((mac, mac.unfit_for_host()?))) {
                return fault(host.line, &format!("the MAC {mac} {why}"));
            }
            if let Some(prefix) = host.prefix.filter(|prefix| *prefix != prefix.trunc()) {
                let (address, network) = (IpNet::from(prefix.addr()), prefix.trunc());
                let fix = format!("write {address} for one host, or {network} for the prefix");
                return fault(host.line, &format!("{prefix} has host bits set; {fix}"));
            }
            if let Some(prefix) = host.prefix.filter(|prefix| prefix.addr().is_multicast()) {
                return fault(host.line, &format!("{prefix} is multicast, which is not routed"));
            }
        }
        Ok(())
    }

    fn check_link(&self, link: &LinkDraft) -> Result<()> {
        let [Some(a), Some(b)] = link.ends.map(|end| self.nodes.get(end)) else {
            return Err(self.error(link.line, "a link ends at a node of another topology".into()));
        };
        let cause = if link.ends[0] == link.ends[1] {
            "a link must join two different nodes"
        } else if !CAPACITIES.contains(&link.capacity) {
            "its capacity must be above 0 (from 1e-30 to 1e30); leave out a link that is down"
        } else {
            return Ok(());
        };
        Err(self
            .error(link.line, format!("link {} to {}: {cause}", quote(&a.name), quote(&b.name))))
    }
}

/// Refuses a size over the limits. The counts are floats so that a generator's cannot overflow.
pub(super) fn check_size(nodes: f64, links: f64) -> Result<(), String> {
    for (count, limit, what) in [(nodes, MAX_NODES, "nodes"), (links, MAX_LINKS, "links")] {
        if count > limit as f64 {
            let count = if count < 1e15 { count.to_string() } else { "that many".into() };
            return Err(format!("{count} {what} are over the limit of {limit}"));
        }
    }
    Ok(())
}

/// " on line 7", where the line is known.
pub(super) fn on(line: Option<usize>) -> String {
    line.map(|line| format!(" on line {line}")).unwrap_or_default()
}
