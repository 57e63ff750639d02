//! A topology in the making: nodes, cables and hosts, with any ids, ports and addresses left open.

use ipnet::IpNet;

use super::{Mac, Port};
use crate::Error;
use crate::text::quote;

/// The most nodes: labels carry 16-bit ids, and 0 is not one.
pub(super) const MAX_NODES: usize = u16::MAX as usize;
/// The most cables.
pub(super) const MAX_LINKS: usize = 1_000_000;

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

#[derive(Clone, Debug, Default)]
pub(super) struct NodeDraft {
    pub name: String,
    pub id: Option<u16>,
    pub capacity: f64,
    pub routing: bool,
    pub drained: bool,
    pub hosts: Vec<HostDraft>,
    /// The names of ports whose numbers are settled.
    pub port_names: Vec<(Port, String)>,
    /// Numbers that were assigned when the source was written.
    pub assigned_ports: Vec<Port>,
    pub line: Option<usize>,
}

impl NodeDraft {
    /// A port for a message: its name, or else its number.
    pub fn show_port(&self, port: Port) -> String {
        let named = self.port_names.iter().find(|(number, _)| *number == port);
        named.map_or_else(|| port.to_string(), |(_, name)| quote(name))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct HostDraft {
    pub name: Option<String>,
    /// Without one, the host gets an IPv4 and an IPv6 address.
    pub prefix: Option<IpNet>,
    pub port: PortDraft,
    pub mac: Option<Mac>,
    pub weight: Option<u32>,
    pub drained: bool,
    /// Whether it is another address of the entry before it, and so on the same port.
    pub joins_last: bool,
    /// Entries without a prefix that lead to the same server get the same addresses.
    pub server: Option<usize>,
    pub line: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct LinkDraft {
    pub ends: [usize; 2],
    pub ports: [PortDraft; 2],
    pub capacity: f64,
    pub drained: bool,
    pub line: Option<usize>,
}

/// A port as a source gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum PortDraft {
    #[default]
    Open,
    Number(Port),
    Name(Box<str>),
}

impl PortDraft {
    pub fn number(&self) -> Option<Port> {
        if let Self::Number(port) = self { Some(*port) } else { None }
    }
}

impl From<Option<Port>> for PortDraft {
    fn from(port: Option<Port>) -> Self {
        port.map_or(Self::Open, Self::Number)
    }
}

/// What a port is used for, and where the source says so.
#[derive(Clone, Copy)]
pub(super) struct PortUse {
    pub node: usize,
    pub is_host: bool,
    pub line: Option<usize>,
}

impl Builder {
    pub(super) fn error(&self, line: Option<usize>, cause: String) -> Error {
        Error::Input { origin: self.origin.clone(), line, cause }
    }

    /// The ports of all hosts, then those of all cables.
    pub(super) fn ports(&mut self) -> impl Iterator<Item = (PortUse, &mut PortDraft)> {
        let hosts = self.nodes.iter_mut().enumerate().flat_map(|(node, draft)| {
            let hosts = draft.hosts.iter_mut();
            hosts
                .map(move |host| (PortUse { node, is_host: true, line: host.line }, &mut host.port))
        });
        hosts.chain(self.links.iter_mut().flat_map(|link| {
            let uses = link.ends.map(|node| PortUse { node, is_host: false, line: link.line });
            uses.into_iter().zip(&mut link.ports)
        }))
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
