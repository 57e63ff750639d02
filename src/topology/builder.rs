//! From a draft to a topology.
//!
//! In: nodes, cables and hosts, with any of their ids, ports and addresses left open. Out: a
//! [`Topology`], or the first fault with its line. All validation of values is here, and all
//! clashes are found in `assign`.

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::draft::{Builder, HostDraft, LinkDraft, NodeDraft, PortDraft, check_size, on};
use super::{Assumption, MAX_WEIGHT, Mac, NodeId, Port, Topology, assign};
use crate::Result;
use crate::text::quote;

const MAX_NAME_BYTES: usize = 255;
/// Capacities whose products and ratios stay far from the ends of `f64`.
const CAPACITIES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

impl Builder {
    /// Starts an empty topology.
    pub fn new(name: impl Into<String>) -> Self {
        Self { origin: name.into(), nodes: Vec::new(), links: Vec::new() }
    }

    /// Adds a node that routes, with its hose capacity: 0 for a transit switch.
    pub fn node(&mut self, name: impl Into<String>, capacity: f64) -> NodeId {
        let name = name.into();
        self.nodes.push(NodeDraft { name, capacity, routing: true, ..NodeDraft::default() });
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
        self.links.push(LinkDraft { ends, capacity, ..LinkDraft::default() });
    }

    /// Adds a cable between two given ports.
    pub fn link_ports(&mut self, a: (NodeId, Port), b: (NodeId, Port), capacity: f64) {
        let (ends, ports) = ([a.0.index(), b.0.index()], [a.1, b.1].map(PortDraft::Number));
        self.links.push(LinkDraft { ends, ports, capacity, ..LinkDraft::default() });
    }

    /// Puts an address or a routed prefix behind a node, in place of its default host.
    ///
    /// # Panics
    /// If `node` is not from this builder.
    pub fn host(&mut self, node: NodeId, prefix: IpNet, port: Option<Port>, mac: Option<Mac>) {
        self.weighted_host(node, prefix, port, mac, 1);
    }

    /// As [`Builder::host`], for a prefix in several places, which share its flows by weight.
    ///
    /// # Panics
    /// If `node` is not from this builder.
    pub fn weighted_host(
        &mut self,
        node: NodeId,
        prefix: IpNet,
        port: Option<Port>,
        mac: Option<Mac>,
        weight: u32,
    ) {
        let (prefix, port, weight) = (Some(prefix), port.into(), Some(weight));
        let host = HostDraft { prefix, port, mac, weight, ..HostDraft::default() };
        self.nodes[node.index()].hosts.push(host);
    }

    /// Checks everything and assigns what is open.
    pub fn build(self) -> Result<Topology> {
        Ok(self.build_after(None)?.0)
    }

    /// As [`Builder::build`], keeping what `previous` assigned to nodes of the same names.
    pub(super) fn build_after(
        self,
        previous: Option<&Topology>,
    ) -> Result<(Topology, Vec<Assumption>)> {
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
            if let Some(weight) = host.weight.filter(|weight| !(1..=MAX_WEIGHT).contains(weight)) {
                let rule = format!("weights run from 1 to {MAX_WEIGHT}; leave out an unused place");
                return fault(host.line, &format!("a weight of {weight} is not possible: {rule}"));
            }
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
