//! A validated topology, in which every id, port and address is assigned.

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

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

/// An Ethernet address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Mac(pub [u8; 6]);

impl Mac {
    /// The first two bytes of every label. No host may use them.
    pub const LABEL_PREFIX: [u8; 2] = [0x0e, 0xb4];
    /// The address at which every switch answers its hosts.
    pub const GATEWAY: Self = Self([0x02, 0xb4, 0, 0, 0, 1]);
}

/// An address or a routed prefix behind a port. Entries may share a port.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Host {
    /// The addresses, with the host bits cleared.
    pub prefix: IpNet,
    /// The node's port that leads to them.
    pub port: Port,
    /// The Ethernet address of the host or of the router in front of the prefix.
    pub mac: Mac,
}

/// A switch, or a server that runs the pipeline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    /// Not empty exactly when the capacity is positive.
    pub hosts: Vec<Host>,
}

/// One full-duplex cable between two different nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
}

/// Nodes and the cables between them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    name: String,
    nodes: Vec<Node>,
    links: Vec<Link>,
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

    /// All cables.
    pub fn links(&self) -> &[Link] {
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

    /// The node of that name.
    pub fn find(&self, name: &str) -> Result<NodeId> {
        self.node_ids()
            .find(|&id| self.node(id).name == name)
            .ok_or_else(|| Error::input(&self.name, format!("there is no node `{name}`")))
    }

    /// Reads the native format. `origin` names the text in messages.
    pub fn from_yaml(text: &str, origin: &str) -> Result<Self> {
        serde_yaml::from_str(text).map_err(|error| Error::input(origin, error))
    }

    /// Writes the native format, with everything that was assigned.
    pub fn to_yaml(&self) -> String {
        serde_yaml::to_string(self).unwrap_or_default()
    }
}
