//! A validated topology, in which every id, port and address is assigned.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use super::port_name::PortKey;
use crate::text::{did_you_mean, quote};
use crate::{Error, Result};

/// A node's position in [`Topology::nodes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    pub(crate) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The position as an index.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A port number of one node.
pub type Port = u16;

/// The highest port number. Ports have 9 bits, and BMv2 drops what is sent to 511.
pub const MAX_PORT: Port = 510;

/// The highest weight of a place of a prefix: what a member of a selector group can have.
pub(super) const MAX_WEIGHT: u32 = 0xffff;

/// Where the number of a port comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PortOrigin {
    /// The source gives it.
    Stated,
    /// The source names the port. The number is made from the name, and a device has its own.
    Named,
    /// The source leaves it open.
    Assigned,
}

/// An Ethernet address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Mac(pub [u8; 6]);

impl Mac {
    /// The first two bytes of every label. No host may use them.
    pub const LABEL_PREFIX: [u8; 2] = [0x0e, 0xb4];
    /// The address at which every switch answers its hosts.
    pub const GATEWAY: Self = Self([0x02, 0xb4, 0, 0, 0, 1]);

    /// Why no host may have this address, if so.
    pub(super) fn unfit_for_host(self) -> Option<&'static str> {
        match self.0 {
            [0, 0, 0, 0, 0, 0] => Some("is all zeros"),
            [first, ..] if first & 1 == 1 => Some("is a multicast address"),
            bytes if bytes.starts_with(&Self::LABEL_PREFIX) => Some("is reserved for labels"),
            _ => (self == Self::GATEWAY).then_some("is the gateway's"),
        }
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [a, b, c, d, e, f] = self.0;
        write!(formatter, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}")
    }
}

impl FromStr for Mac {
    type Err = String;

    /// Takes `02:00:0a:04:00:01`, `2:0:a:4:0:1`, `02-00-0A-04-00-01`, `0200.0a04.0001` and bare
    /// digits.
    fn from_str(text: &str) -> Result<Self, String> {
        let groups: Vec<&str> = text.trim().split([':', '-', '.']).collect();
        let digits: String = match groups.len() {
            6 if !groups.contains(&"") => {
                groups.iter().map(|group| format!("{group:0>2}")).collect()
            }
            _ => groups.concat(),
        };
        match u64::from_str_radix(&digits, 16).map(u64::to_be_bytes) {
            Ok([_, _, bytes @ ..]) if digits.len() == 12 && !digits.starts_with('+') => {
                Ok(Self(bytes))
            }
            _ => Err(format!("{} is not a MAC address such as 02:00:00:04:00:01", quote(text))),
        }
    }
}

/// An address or a routed prefix behind a port. Entries may share a port, and a prefix may have
/// entries on several ports and nodes: its places.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Host {
    /// The server or router on this port, if the source names it.
    pub name: Option<String>,
    /// The addresses, with the host bits cleared.
    pub prefix: IpNet,
    /// The node's port that leads to them.
    pub port: Port,
    /// The Ethernet address of the host or of the router in front of the prefix.
    pub mac: Mac,
    /// This place's share of the prefix's flows, relative to its other places: 1 to 65535.
    pub weight: u32,
    /// Whether its port is drained: it gets no traffic for a prefix that has another place.
    pub drained: bool,
}

/// A switch, or a server that runs the pipeline.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Unique in the topology.
    pub name: String,
    /// What labels carry for this node: unique, never 0, and kept when other nodes go.
    pub id: u16,
    /// The hose capacity: the most that the node sends, and the most that it receives.
    pub capacity: f64,
    /// Whether it forwards the traffic of others.
    pub routing: bool,
    /// Whether it is drained: it forwards nothing for others, and gets no traffic for a prefix that
    /// has another place.
    pub drained: bool,
    /// Not empty exactly when the capacity is positive.
    pub hosts: Vec<Host>,
    pub(super) port_names: BTreeMap<Port, String>,
    pub(super) assigned_ports: AssignedPorts,
}

/// The ports that the source left open, sorted. Two fabrics that differ only in who chose their
/// numbers are equal.
#[derive(Clone, Debug, Default)]
pub(super) struct AssignedPorts(pub Vec<Port>);

impl PartialEq for AssignedPorts {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Node {
    /// Whether paths may cross it: it routes, and is not drained.
    pub fn carries_transit(&self) -> bool {
        self.routing && !self.drained
    }

    /// What the source calls a port, such as `29/0` or `Ethernet49/1`, if that is not a number.
    pub fn port_name(&self, port: Port) -> Option<&str> {
        self.port_names.get(&port).map(String::as_str)
    }

    /// All ports that have a name. A port keeps its name when its cable is taken out.
    pub fn port_names(&self) -> impl ExactSizeIterator<Item = (Port, &str)> {
        self.port_names.iter().map(|(&port, name)| (port, name.as_str()))
    }

    /// A port for a message: its name, or else its number.
    pub fn show_port(&self, port: Port) -> String {
        self.port_name(port).map_or_else(|| port.to_string(), str::to_owned)
    }

    /// The port with this name, in any spelling (`Et1` is `Ethernet1`), or else with this number.
    /// It need not be in use.
    pub fn find_port(&self, text: &str) -> Option<Port> {
        let key = PortKey::of(text);
        let named = self.port_names().find(|(_, name)| PortKey::of(name) == key);
        let numbered = || text.trim().parse().ok().filter(|&port| port <= MAX_PORT);
        named.map(|(port, _)| port).or_else(numbered)
    }

    /// Where a port's number comes from. The YAML of a topology in which no port has a name states
    /// every number, so none is [`PortOrigin::Assigned`] once that is read back.
    pub fn port_origin(&self, port: Port) -> PortOrigin {
        if self.port_names.contains_key(&port) {
            PortOrigin::Named
        } else if self.assigned_ports.0.binary_search(&port).is_ok() {
            PortOrigin::Assigned
        } else {
            PortOrigin::Stated
        }
    }
}

/// One full-duplex cable between two different nodes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// One end.
    pub a: NodeId,
    /// The other end.
    pub b: NodeId,
    /// The capacity in each direction: positive and finite.
    pub capacity: f64,
    /// The port at `a`.
    pub a_port: Port,
    /// The port at `b`.
    pub b_port: Port,
    /// Whether it is drained: it carries probes, and no traffic.
    pub drained: bool,
}

impl Link {
    /// The node and the port at `a`, and those at `b`.
    pub fn ends(&self) -> [(NodeId, Port); 2] {
        [(self.a, self.a_port), (self.b, self.b_port)]
    }
}

/// Nodes and the cables between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    pub(super) name: String,
    pub(super) nodes: Vec<Node>,
    /// Those that are drained come last.
    pub(super) links: Vec<Link>,
}

impl Topology {
    /// The generator (`bcube:4,2`) or the file that it came from, for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// All nodes.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The cables that carry traffic: all but the drained ones.
    pub fn links(&self) -> &[Link] {
        &self.links[..self.links.partition_point(|link| !link.drained)]
    }

    /// All cables: [`Topology::links`], and then the drained ones.
    pub fn cables(&self) -> &[Link] {
        &self.links
    }

    /// The node at a position.
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    /// The positions of all nodes.
    pub fn node_ids(&self) -> impl ExactSizeIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    /// The places of each prefix, in the order of the nodes and of their hosts.
    pub fn places(&self) -> BTreeMap<IpNet, Vec<(NodeId, &Host)>> {
        by_prefix(self.hosts())
    }

    /// Every place of every prefix.
    pub(crate) fn hosts(&self) -> impl Iterator<Item = (NodeId, &Host)> {
        self.node_ids().flat_map(|node| self.node(node).hosts.iter().map(move |host| (node, host)))
    }

    /// The node of that name.
    pub fn find(&self, name: &str) -> Result<NodeId> {
        self.node_ids().find(|&id| self.node(id).name == name).ok_or_else(|| {
            Error::input(&self.name, no_such_node(name, self.nodes.iter().map(|node| &*node.name)))
        })
    }
}

pub(super) fn by_prefix<'a>(
    hosts: impl Iterator<Item = (NodeId, &'a Host)>,
) -> BTreeMap<IpNet, Vec<(NodeId, &'a Host)>> {
    let mut places: BTreeMap<_, Vec<_>> = BTreeMap::new();
    hosts.for_each(|place| places.entry(place.1.prefix).or_default().push(place));
    places
}

/// The message for a name that is not among `names`.
pub(crate) fn no_such_node<'a>(name: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    format!("there is no node {}{}", quote(name), did_you_mean(name, names))
}
