//! A topology with other hose capacities.

use super::draft::{Builder, HostDraft, LinkDraft, NodeDraft, PortDraft};
use super::{Host, Link, Node, PortOrigin, Topology};
use crate::Result;

impl Node {
    /// Whether its hosts are more than the one that an endpoint gets by default.
    pub(crate) fn has_own_hosts(&self) -> bool {
        match &self.hosts[..] {
            [] => false,
            [_, last] => {
                last.prefix.addr() != super::assign::own_addresses(self.id, 1)[1]
                    || self.port_origin(last.port) != PortOrigin::Assigned
            }
            _ => true,
        }
    }
}

impl Topology {
    /// The same fabric with a new hose capacity for each node. A node that gets 0 loses its hosts,
    /// and one that had 0 gets the default host.
    pub(crate) fn with_hoses(&self, hoses: &[f64]) -> Result<Self> {
        let host = |host: &Host| HostDraft {
            name: host.name.clone(),
            prefix: Some(host.prefix),
            port: PortDraft::Number(host.port),
            mac: Some(host.mac),
            weight: Some(host.weight),
            drained: host.drained,
            ..HostDraft::default()
        };
        let node = |(node, &capacity): (&Node, &f64)| NodeDraft {
            name: node.name.clone(),
            id: Some(node.id),
            capacity,
            routing: node.routing,
            drained: node.drained,
            hosts: node.hosts.iter().filter(|_| capacity > 0.0).map(host).collect(),
            port_names: node.port_names.clone().into_iter().collect(),
            assigned_ports: node.assigned_ports.0.clone(),
            line: None,
        };
        let link = |link: &Link| LinkDraft {
            ends: [link.a.index(), link.b.index()],
            ports: [link.a_port, link.b_port].map(PortDraft::Number),
            capacity: link.capacity,
            drained: link.drained,
            line: None,
        };
        let nodes = self.nodes.iter().zip(hoses).map(node).collect();
        Builder { origin: self.name.clone(), nodes, links: self.links.iter().map(link).collect() }
            .build()
    }
}
