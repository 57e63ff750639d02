//! What changes between two bundles, in the terms of their topologies.
//!
//! Nodes are matched by name, cables by their ends and prefixes by value, so the order of a file,
//! and the direction in which it lists a cable, change nothing.

use std::collections::{BTreeMap, VecDeque};

use ipnet::IpNet;
use serde::Serialize;

use crate::text::natural_order;
use crate::topology::{self, Mac, NodeId, Port};
use crate::{Bundle, Topology};

/// The result of [`diff()`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diff {
    /// A node changes with its id, its hose capacity or whether it routes.
    pub nodes: Changes<Node>,
    /// A cable changes with its capacity, or when it joins the same nodes by other ports.
    pub links: Changes<Link>,
    /// A prefix changes with any of its places.
    pub prefixes: Changes<Prefix>,
    /// What the old bundle promises and takes.
    pub before: Figures,
    /// The same for the new one.
    pub after: Figures,
}

/// What has become of the things of one kind, each list in the order of their names.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Changes<T> {
    /// Only in the new bundle.
    pub added: Vec<T>,
    /// Only in the old one.
    pub removed: Vec<T>,
    /// In both, and different.
    pub changed: Vec<Change<T>>,
}

/// One thing in both bundles.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change<T> {
    /// In the old one.
    pub before: T,
    /// In the new one.
    pub after: T,
}

/// A node, without its cables and hosts.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Node {
    /// Its name.
    pub name: String,
    /// What labels carry for it.
    pub id: u16,
    /// Its hose capacity.
    pub capacity: f64,
    /// Whether it forwards the traffic of others.
    pub routing: bool,
    /// Whether it is drained.
    pub drained: bool,
}

/// One port of one node. It prints as `leaf1:29/0`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct End {
    /// The node's name.
    pub node: String,
    /// The port's number.
    pub port: Port,
    /// The port's name, if it has one.
    pub port_name: Option<String>,
}

/// A cable.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The end at the node whose name comes first.
    pub a: End,
    /// The other end.
    pub b: End,
    /// The capacity in each direction.
    pub capacity: f64,
    /// Whether it is drained.
    pub drained: bool,
}

/// An address or a routed prefix.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prefix {
    /// The addresses.
    pub prefix: IpNet,
    /// Where they are, in order.
    pub places: Vec<Place>,
}

/// One place of a prefix.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// The port that leads to it.
    #[serde(flatten)]
    pub end: End,
    /// The Ethernet address behind that port.
    #[serde(serialize_with = "as_text")]
    pub mac: Mac,
    /// Its share of the prefix's flows, relative to the other places.
    pub weight: u32,
    /// Whether its port is drained.
    pub drained: bool,
}

/// What a bundle's manifest records, and the most that any one of its switches holds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// No hose traffic causes a higher congestion in the tables.
    pub tables_congestion: f64,
    /// No oblivious routing does better.
    pub lower_bound: f64,
    /// The entries of all tables.
    pub entries: usize,
    /// The groups of all selectors.
    pub groups: usize,
    /// The members of those groups.
    pub members: usize,
    /// The estimated SRAM.
    pub sram_bytes: usize,
    /// The estimated TCAM.
    pub tcam_bytes: usize,
}

/// Compares two bundles. It reads their figures as they are recorded, and verifies neither.
///
/// ```
/// let whole = topo2p4::topology::load("ring:5")?;
/// let cut = whole.without_link(whole.find("s0")?, whole.find("s1")?)?;
/// let [old, new] = [whole, cut].map(|fabric| topo2p4::compile(&fabric, &Default::default()));
/// let diff = topo2p4::diff(&old?.bundle, &new?.bundle);
/// assert!(diff.nodes.is_empty() && diff.links.removed[0].b.node == "s1");
/// assert!(diff.after.tables_congestion > diff.before.tables_congestion);
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub fn diff(old: &Bundle, new: &Bundle) -> Diff {
    let both = [old.topology(), new.topology()];
    let ports = |link: &Link| (link.a.to_string(), link.b.to_string());
    let neighbours = |link: &Link| (link.a.node.clone(), link.b.node.clone());
    let mut links = Changes::between(both.map(links)).matched_by(ports).matched_by(neighbours);
    links.changed.sort_by_cached_key(|change| link_order(&change.before));
    Diff {
        nodes: Changes::between(both.map(nodes)).matched_by(|node| node.name.clone()),
        links,
        prefixes: Changes::between(both.map(prefixes)).matched_by(|prefix| prefix.prefix),
        before: Figures::of(old),
        after: Figures::of(new),
    }
}

impl<T> Changes<T> {
    /// Whether nothing of this kind differs.
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty() && self.changed.is_empty()
    }

    fn between([removed, added]: [Vec<T>; 2]) -> Self {
        Self { added, removed, changed: Vec::new() }
    }

    /// Pairs what is removed with what is added under the same key, in order.
    fn matched_by<Key: Ord>(self, key: impl Fn(&T) -> Key) -> Self
    where
        T: PartialEq,
    {
        let mut waiting: BTreeMap<Key, VecDeque<usize>> = BTreeMap::new();
        for (position, after) in self.added.iter().enumerate() {
            waiting.entry(key(after)).or_default().push_back(position);
        }
        let mut added: Vec<Option<T>> = self.added.into_iter().map(Some).collect();
        let (mut removed, mut changed) = (Vec::new(), self.changed);
        for before in self.removed {
            let position = waiting.get_mut(&key(&before)).and_then(VecDeque::pop_front);
            match position.and_then(|position| added[position].take()) {
                Some(after) if after == before => {}
                Some(after) => changed.push(Change { before, after }),
                None => removed.push(before),
            }
        }
        Self { added: added.into_iter().flatten().collect(), removed, changed }
    }
}

impl End {
    fn of(topology: &Topology, node: NodeId, port: Port) -> Self {
        let node = topology.node(node);
        Self { node: node.name.clone(), port, port_name: node.port_name(port).map(str::to_owned) }
    }
}

impl std::fmt::Display for End {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.port_name {
            Some(name) => write!(f, "{}:{name}", self.node),
            None => write!(f, "{}:{}", self.node, self.port),
        }
    }
}

impl Figures {
    fn of(bundle: &Bundle) -> Self {
        let summary = bundle.summary();
        let mut most = [0; 5];
        for usage in bundle.topology().node_ids().map(|node| bundle.usage(node)) {
            let bytes = summary.target.memory(&usage);
            let own = [usage.entries(), usage.groups(), usage.members(), bytes.sram, bytes.tcam];
            most = std::array::from_fn(|i| most[i].max(own[i]));
        }
        let [entries, groups, members, sram_bytes, tcam_bytes] = most;
        let (tables_congestion, lower_bound) = (summary.tables_congestion, summary.lower_bound);
        Self { tables_congestion, lower_bound, entries, groups, members, sram_bytes, tcam_bytes }
    }
}

fn nodes(topology: &Topology) -> Vec<Node> {
    let node = |own: &topology::Node| Node {
        name: own.name.clone(),
        id: own.id,
        capacity: own.capacity,
        routing: own.routing,
        drained: own.drained,
    };
    let mut nodes: Vec<Node> = topology.nodes().iter().map(node).collect();
    nodes.sort_by_cached_key(|node| natural_order(&node.name));
    nodes
}

fn links(topology: &Topology) -> Vec<Link> {
    let link = |own: &topology::Link| {
        let mut ends = own.ends().map(|(node, port)| End::of(topology, node, port));
        ends.sort_by_key(|end| (natural_order(&end.node), end.node.clone()));
        let [a, b] = ends;
        Link { a, b, capacity: own.capacity, drained: own.drained }
    };
    let mut links: Vec<Link> = topology.cables().iter().map(link).collect();
    links.sort_by_cached_key(link_order);
    links
}

fn link_order(link: &Link) -> impl Ord + use<> {
    (natural_order(&link.a.node), link.a.port)
}

fn prefixes(topology: &Topology) -> Vec<Prefix> {
    let prefix = |(prefix, hosts): (IpNet, Vec<(NodeId, &topology::Host)>)| {
        let place = |(node, host): (NodeId, &topology::Host)| Place {
            end: End::of(topology, node, host.port),
            mac: host.mac,
            weight: host.weight,
            drained: host.drained,
        };
        let mut places: Vec<Place> = hosts.into_iter().map(place).collect();
        places.sort();
        Prefix { prefix, places }
    };
    topology.places().into_iter().map(prefix).collect()
}

fn as_text<S: serde::Serializer>(mac: &Mac, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(mac)
}
