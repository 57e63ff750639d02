//! What a switch holds: the entries of every table of the P4 program, as plain data.
//!
//! The compiler produces these values, the checker walks them, and `export` and `deploy` encode
//! them one for one. Nodes appear as positions in the topology; on the wire each is its
//! [`id`](crate::topology::Node::id). Every table but `port` and `arrival` also matches on the
//! version, which is chosen at deploy time.
//!
//! A switch treats a packet like this:
//!
//! 1. `port` says whether it came from a host. `arrival` gives the hash seeds and, for a packet
//!    without a label, the source id and the version.
//! 2. `route_v4` or `route_v6` delivers it, whatever its phase, if the address is behind a port of
//!    this switch. Otherwise a new packet takes its destination id from there, and a waypoint from
//!    `waypoint_pool` and `waypoint`, if those have entries.
//! 3. A packet with a waypoint takes its rule from `to_waypoint`. The waypoint itself has no entry
//!    for its own id, and the miss starts the packet's second phase.
//! 4. Any other packet takes its rule from `commodity`, or else from `class_pair` (with the classes
//!    from `source_class`, where a miss is class 0, and `to_destination`), or else from
//!    `to_destination`. A packet whose destination is not in `to_destination` is dropped.
//! 5. `next_hop` picks a port from the rule's group.

mod digest;
mod fabric;
mod usage;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

pub(crate) use digest::SplitDigest;
pub(crate) use fabric::{FabricTables, Orbit, RouteForm};
pub use usage::{SelectorUsage, Table, Usage};

use crate::topology::{Mac, NodeId, Port};

/// A position in [`Forwarding::next_hop`]. Rule `i` is `i + 1` on the wire, where 0 means none.
pub type Rule = u32;

/// A class of sources or of destinations that a switch treats alike.
pub type Class = u16;

/// A selector group: distinct choices, each with a weight of at least 1.
pub type Group<T> = Vec<(T, u32)>;

/// A pool that `waypoint` has no entry for, so that a packet goes straight to its destination.
pub const NO_POOL: u16 = u16::MAX;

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
    /// The entries of `route_v4` and `route_v6`. A switch without hosts has none.
    pub routes: Vec<(IpNet, Route)>,
    /// The rest.
    pub forwarding: Forwarding,
}
