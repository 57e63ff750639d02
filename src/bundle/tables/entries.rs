//! The entries of one switch, as plain data.

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::topology::{Mac, NodeId, Port};

/// A position in [`Forwarding::next_hop`]. Rule `i` is `i + 1` on the wire, where 0 means none.
pub type Rule = u32;

/// A class of sources or of destinations that a switch treats alike.
pub type Class = u16;

/// A selector group: distinct choices, each with a weight of at least 1.
pub type Group<T> = Vec<(T, u32)>;

/// The most that the weights of a group may sum to.
pub(crate) const MAX_GROUP_SIZE: u32 = 120;

/// A pool that `waypoint` has no entry for, so that a packet goes straight to its destination.
pub const NO_POOL: u16 = u16::MAX;

/// A way round one direction of a cable, named by the end that would send on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(NodeId, Port)", into = "(NodeId, Port)")]
pub struct Detour {
    /// Where it starts.
    pub switch: NodeId,
    /// The port that it replaces.
    pub port: Port,
}

impl Detour {
    /// A tag has 13 bits for the switch.
    pub(crate) const MOST_NODES: usize = 1 << 13;

    /// The first three bytes of the source address of a packet on this detour.
    ///
    /// The low 9 bits are never 0, which tells a tag from a plain label. The first byte ends in
    /// binary 10, so the address stays a local unicast one.
    pub fn tag(self) -> u32 {
        let id = self.switch.0 << 9 | (u32::from(self.port) + 1);
        (id >> 16) << 18 | 0b10 << 16 | id & 0xffff
    }
}

impl From<(NodeId, Port)> for Detour {
    fn from((switch, port): (NodeId, Port)) -> Self {
        Self { switch, port }
    }
}

impl From<Detour> for (NodeId, Port) {
    fn from(detour: Detour) -> Self {
        (detour.switch, detour.port)
    }
}

/// The tables that decide a packet's path.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Forwarding {
    /// The group of the one entry of `waypoint_pool`: positions in `waypoint`. Empty for no entry.
    pub waypoint_pool: Group<u16>,
    /// The destinations that choose their pool from a group of their own, in which a pool may be
    /// [`NO_POOL`]. This is a layer: the other tables are complete without it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub destination_pool: Vec<(NodeId, Group<u16>)>,
    /// The waypoints of each pool.
    pub waypoint: Vec<Group<NodeId>>,
    /// Waypoint and rule.
    pub to_waypoint: Vec<(NodeId, Rule)>,
    /// Source and class, for the classes other than 0.
    pub source_class: Vec<(NodeId, Class)>,
    /// Destination, its class and its default rule.
    pub to_destination: Vec<(NodeId, Class, Rule)>,
    /// Source class, destination class and rule.
    pub class_pair: Vec<(Class, Class, Rule)>,
    /// Source, destination and rule.
    pub commodity: Vec<(NodeId, NodeId, Rule)>,
    /// The ports of each rule.
    pub next_hop: Vec<Group<Port>>,
    /// A layer: the ports of `next_hop` that stand for several parallel cables, and those cables.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trunk: Vec<(Port, Group<Port>)>,
    /// A layer: for a port that may go down, the first cables of its detour.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub detour: Vec<(Port, Group<Port>)>,
    /// A layer: the detours that pass this switch with their rules, and without one those that
    /// end here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub to_detour: Vec<(Detour, Option<Rule>)>,
}

/// What is plugged into a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortKind {
    /// Hosts, whose packets have no label.
    Host,
    /// Another node.
    Fabric,
}

/// Where the addresses of a prefix are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// At another node.
    Remote(NodeId),
    /// Behind this port, at this Ethernet address.
    Local(Port, Mac),
}

/// All entries of one switch.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SwitchTables {
    /// The switch.
    pub node: NodeId,
    /// The entries of `port`, in order.
    pub ports: Vec<(Port, PortKind)>,
    /// The seeds in the three entries of `arrival`: for a packet that arrives without a label, on
    /// its way to a waypoint, and on its way to its destination. No packet uses one entry twice.
    pub seeds: [[u32; 2]; 3],
    /// The entries of `route_v4` and `route_v6` that have no choice to make. A switch without
    /// hosts has no routes of any kind.
    pub routes: Vec<(IpNet, Route)>,
    /// The prefixes that are at several other nodes. Each is a route with the action `spread`, and
    /// an entry of `exit_v4` or `exit_v6` with this group.
    pub exits: Vec<(IpNet, Group<NodeId>)>,
    /// The prefixes that are here, and also on another port or at another node. Each is a route
    /// with the action `bonded`, and this position in `bonds`.
    pub bonded: Vec<(IpNet, u16)>,
    /// The entries of `bond`. Position `i` is `i + 1` on the wire, where 0 means none.
    pub bonds: Vec<Group<(Port, Mac)>>,
    /// The rest.
    pub forwarding: Forwarding,
}
