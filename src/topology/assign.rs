//! Fills in the ids, ports and addresses that a source leaves open.
//!
//! In: a checked [`Builder`], and perhaps the topology that it replaces. Out: a [`Topology`] in
//! which nothing clashes. Each value is settled in three rounds: what the source gives, then what
//! the previous topology had, then the first value that neither of them uses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::{Builder, HostDraft, NodeDraft, on};
use super::{Host, Link, MAX_PORT, Mac, Node, NodeId, Port, Topology};
use crate::Result;
use crate::text::quote;

pub(super) fn complete(mut draft: Builder, previous: Option<&Topology>) -> Result<Topology> {
    let empty = Topology { name: String::new(), nodes: Vec::new(), links: Vec::new() };
    let previous = previous.unwrap_or(&empty);
    let by_name: FxHashMap<&str, &Node> = previous.nodes.iter().map(|n| (&*n.name, n)).collect();
    let before: Vec<Option<&Node>> =
        draft.nodes.iter().map(|node| by_name.get(&*node.name).copied()).collect();

    let ids = ids(&draft, &before, previous)?;
    let mut ports = Ports::given(&draft)?;
    let mut addresses = Addresses::given(&draft)?;
    ports.keep_cables(&mut draft, previous);
    for (index, (node, before)) in draft.nodes.iter_mut().zip(&before).enumerate() {
        if node.capacity > 0.0 && node.hosts.is_empty() {
            node.hosts.push(HostDraft { line: node.line, ..HostDraft::default() });
        }
        if let Some(before) = before {
            keep_hosts(node, before, |port| ports.take(index, port), &mut addresses);
        }
    }
    addresses.avoid(previous);

    let mut nodes = Vec::with_capacity(ids.len());
    for (index, (node, id)) in draft.nodes.iter().zip(ids).enumerate() {
        let hosts = hosts(&node.hosts, id, || ports.next(&draft, index), &mut addresses)?;
        let (name, capacity) = (node.name.clone(), node.capacity.abs());
        nodes.push(Node { name, id, capacity, routing: node.routing, hosts });
    }
    let mut links = Vec::with_capacity(draft.links.len());
    for link in &draft.links {
        let [a_port, b_port] = [0, 1]
            .map(|end| link.ports[end].map_or_else(|| ports.next(&draft, link.ends[end]), Ok));
        let [a, b] = link.ends.map(NodeId::new);
        links.push(Link { a, b, capacity: link.capacity, a_port: a_port?, b_port: b_port? });
    }
    Ok(Topology { name: draft.origin, nodes, links })
}

fn ids(draft: &Builder, before: &[Option<&Node>], previous: &Topology) -> Result<Vec<u16>> {
    let mut given = FxHashMap::default();
    for node in &draft.nodes {
        if let Some((id, first)) = node.id.and_then(|id| Some((id, given.insert(id, node)?))) {
            let (name, other) = (quote(&node.name), quote(&first.name));
            let cause =
                format!("node {name}: id {id} is already that of {other}{}", on(first.line));
            return Err(draft.error(node.line, cause));
        }
    }
    let old: FxHashSet<u16> = previous.nodes.iter().map(|node| node.id).collect();
    let mut free = (1..=u16::MAX).filter(|id| !given.contains_key(id) && !old.contains(id));
    let settle = |(node, before): (&NodeDraft, &Option<&Node>)| {
        let kept = before.map(|node| node.id).filter(|id| !given.contains_key(id));
        node.id.or(kept).or_else(|| free.next()).ok_or_else(|| {
            draft.error(node.line, "the previous topology leaves no node id free".into())
        })
    };
    draft.nodes.iter().zip(before).map(settle).collect()
}

/// The ports in use, by node.
struct Ports {
    /// With the line that uses it.
    taken: FxHashMap<(usize, Port), Option<usize>>,
    /// Those of the previous topology, which a new cable or host does not get.
    old: FxHashSet<(usize, Port)>,
    lowest_free: Vec<Port>,
}

impl Ports {
    fn given(draft: &Builder) -> Result<Self> {
        let hosts = draft.nodes.iter().enumerate().flat_map(|(index, node)| {
            node.hosts.iter().map(move |host| (index, host.port, host.line, true))
        });
        let cables = (draft.links.iter())
            .flat_map(|link| [0, 1].map(|i| (link.ends[i], link.ports[i], link.line, false)));
        let mut taken = FxHashMap::default();
        // Hosts come first, and only they may share a port.
        for (node, port, line, may_share) in hosts.chain(cables) {
            let Some(port) = port else { continue };
            let cause = match taken.insert((node, port), line) {
                _ if port > MAX_PORT => format!("is above the highest, {MAX_PORT}"),
                Some(first) if !may_share => format!("is already in use{}", on(first)),
                _ => continue,
            };
            let name = quote(&draft.nodes[node].name);
            return Err(draft.error(line, format!("port {port} of {name} {cause}")));
        }
        Ok(Self { taken, old: FxHashSet::default(), lowest_free: vec![1; draft.nodes.len()] })
    }

    /// Claims a port of the previous topology, unless the source has put it to another use.
    fn take(&mut self, node: usize, port: Port) -> bool {
        self.taken.insert((node, port), None).is_none()
    }

    fn next(&mut self, draft: &Builder, node: usize) -> Result<Port> {
        let free = |&port: &Port| {
            !self.taken.contains_key(&(node, port)) && !self.old.contains(&(node, port))
        };
        let port = (self.lowest_free[node]..=MAX_PORT).find(free).ok_or_else(|| {
            let NodeDraft { name, line, .. } = &draft.nodes[node];
            draft.error(*line, format!("{} needs more than {MAX_PORT} ports", quote(name)))
        })?;
        self.lowest_free[node] = port + 1;
        Ok(port)
    }

    /// Gives each cable the ports of a previous cable between the same two nodes.
    fn keep_cables(&mut self, draft: &mut Builder, previous: &Topology) {
        let index: FxHashMap<&str, usize> =
            draft.nodes.iter().enumerate().map(|(i, node)| (&*node.name, i)).collect();
        let now: Vec<Option<usize>> =
            previous.nodes.iter().map(|node| index.get(&*node.name).copied()).collect();
        for (node, now) in previous.nodes.iter().zip(&now) {
            self.old.extend(node.hosts.iter().filter_map(|host| Some(((*now)?, host.port))));
        }
        // Ports and capacity of the previous cables, with the lower node first.
        let mut cables: FxHashMap<[usize; 2], Vec<([Port; 2], f64)>> = FxHashMap::default();
        for link in &previous.links {
            let ends = [(link.a, link.a_port), (link.b, link.b_port)]
                .map(|(node, port)| Some((now[node.index()]?, port)));
            self.old.extend(ends.iter().flatten());
            if let [Some(a), Some(b)] = ends {
                let (a, b) = (a.min(b), a.max(b));
                cables.entry([a.0, b.0]).or_default().push(([a.1, b.1], link.capacity));
            }
        }
        // Among parallel cables, a shared port is the best sign of being the same one, then an
        // equal capacity, then the order.
        let mut matched = vec![false; draft.links.len()];
        for round in 0..3 {
            for (link, matched) in draft.links.iter_mut().zip(&mut matched).filter(|(_, m)| !**m) {
                let sides = if link.ends[0] < link.ends[1] { [0, 1] } else { [1, 0] };
                let Some(left) = cables.get_mut(&sides.map(|i| link.ends[i])) else { continue };
                let same = left.iter().position(|&(ports, capacity)| match round {
                    0 => (0..2).any(|i| link.ports[sides[i]] == Some(ports[i])),
                    1 => link.ports == [None; 2] && capacity == link.capacity,
                    _ => true,
                });
                let Some(same) = same else { continue };
                *matched = true;
                for (side, port) in sides.into_iter().zip(left.remove(same).0) {
                    if link.ports[side].is_none() && self.take(link.ends[side], port) {
                        link.ports[side] = Some(port);
                    }
                }
            }
        }
    }
}

/// Completes a node's hosts from those that it had: by prefix, else by port, else in order.
fn keep_hosts(
    node: &mut NodeDraft,
    before: &Node,
    mut take_port: impl FnMut(Port) -> bool,
    addresses: &mut Addresses,
) {
    let by_prefix: FxHashMap<IpNet, Port> =
        before.hosts.iter().map(|h| (h.prefix, h.port)).collect();
    let old_port = |host: &HostDraft| host.prefix.and_then(|p| by_prefix.get(&p).copied());
    let mut claimed: FxHashSet<Port> =
        node.hosts.iter().filter_map(|host| old_port(host).or(host.port)).collect();
    let mut unclaimed = before.hosts.iter().map(|host| host.port).filter(|&p| claimed.insert(p));
    let mut granted: FxHashSet<Port> = node.hosts.iter().filter_map(|host| host.port).collect();
    let macs: FxHashMap<IpNet, Mac> = before.hosts.iter().map(|h| (h.prefix, h.mac)).collect();
    let mut hosts = Vec::new();
    for mut host in node.hosts.iter().copied() {
        let was = old_port(&host).or(host.port).or_else(|| unclaimed.next());
        let kept = was.filter(|&port| {
            host.port.is_none()
                && (granted.contains(&port) || take_port(port) && granted.insert(port))
        });
        host.port = host.port.or(kept);
        let at_port = || before.hosts.iter().filter(|old| Some(old.port) == was);
        let count = hosts.len();
        if host.prefix.is_none() {
            let free = at_port().filter(|old| addresses.prefixes.insert(old.prefix));
            hosts.extend(free.map(|old| HostDraft {
                prefix: Some(old.prefix),
                mac: host.mac.or(Some(old.mac)),
                ..host
            }));
        }
        if hosts.len() == count {
            let same = host.prefix.and_then(|prefix| macs.get(&prefix).copied());
            let mac = host.mac.or(same).or_else(|| at_port().next().map(|old| old.mac));
            hosts.push(HostDraft { mac, ..host });
        }
    }
    node.hosts = hosts;
}

/// Entries with one MAC share a port, and entries on one port share a MAC, unless they say otherwise.
fn hosts(
    drafts: &[HostDraft],
    id: u16,
    mut next_port: impl FnMut() -> Result<Port>,
    addresses: &mut Addresses,
) -> Result<Vec<Host>> {
    let known = || drafts.iter().rev().filter_map(|host| host.mac.zip(host.port));
    let mut port_of: FxHashMap<Mac, Port> = known().collect();
    let mut mac_of: FxHashMap<Port, Mac> = known().map(|(mac, port)| (port, mac)).collect();
    let mut hosts: Vec<Host> = Vec::new();
    for draft in drafts {
        let shared = hosts.last().filter(|_| draft.joins_last).map(|last| last.port);
        let port = draft.port.or(shared).or_else(|| port_of.get(&draft.mac?).copied());
        let port = port.map_or_else(&mut next_port, Ok)?;
        let mac = (draft.mac)
            .unwrap_or_else(|| *mac_of.entry(port).or_insert_with(|| addresses.mac(id, port)));
        port_of.entry(mac).or_insert(port);
        let prefixes =
            draft.prefix.map_or_else(|| addresses.pair(id).to_vec(), |given| vec![given]);
        hosts.extend(prefixes.into_iter().map(|prefix| Host { prefix, port, mac }));
    }
    Ok(hosts)
}

/// The prefixes and MACs in use.
#[derive(Default)]
struct Addresses {
    prefixes: FxHashSet<IpNet>,
    macs: FxHashSet<Mac>,
    /// The lengths of the routed prefixes that an assigned address must not fall into.
    routed_lengths: FxHashSet<u8>,
    /// How many addresses have been tried in each node's own range, and in the spare range.
    tried: FxHashMap<u16, u8>,
    spare_tried: u32,
}

impl Addresses {
    fn given(draft: &Builder) -> Result<Self> {
        let mut addresses = Self::default();
        let mut owners = FxHashMap::default();
        for (node, host) in draft.nodes.iter().flat_map(|n| n.hosts.iter().map(move |h| (n, h))) {
            addresses.macs.extend(host.mac);
            let Some(prefix) = host.prefix else { continue };
            if let Some((owner, line)) = owners.insert(prefix, (&node.name, host.line)) {
                let (name, owner) = (quote(&node.name), quote(owner));
                let cause = format!("node {name}: {prefix} is already behind {owner}{}", on(line));
                return Err(draft.error(host.line, cause));
            }
            addresses.reserve(prefix);
        }
        Ok(addresses)
    }

    fn reserve(&mut self, prefix: IpNet) {
        self.prefixes.insert(prefix);
        // A default route covers everything, and means "whatever is not here".
        if (8..prefix.max_prefix_len()).contains(&prefix.prefix_len()) {
            self.routed_lengths.insert(prefix.prefix_len());
        }
    }

    fn avoid(&mut self, previous: &Topology) {
        for host in previous.nodes.iter().flat_map(|node| &node.hosts) {
            self.reserve(host.prefix);
            self.macs.insert(host.mac);
        }
    }

    /// The next free `10.X.Y.K` and `fd00:0:0:ID::K`, where the id is `256 * Y + X`; failing that,
    /// the next of `100.64.0.0/10` and `fd01::/64`.
    fn pair(&mut self, id: u16) -> [IpNet; 2] {
        loop {
            let tried = self.tried.entry(id).or_default();
            let own = *tried < 254;
            let pair: [IpAddr; 2] = if own {
                *tried += 1;
                let [high, low] = id.to_be_bytes();
                [
                    [10, low, high, *tried].into(),
                    [0xfd00, 0, 0, id, 0, 0, 0, (*tried).into()].into(),
                ]
            } else {
                self.spare_tried += 1;
                let v4 = Ipv4Addr::from_bits(0x6440_0000 + self.spare_tried);
                [
                    v4.into(),
                    Ipv6Addr::from_bits(0xfd01 << 112 | u128::from(self.spare_tried)).into(),
                ]
            };
            let routed = |address| {
                let mut around = self.routed_lengths.iter().flat_map(|&n| IpNet::new(address, n));
                around.any(|prefix| self.prefixes.contains(&prefix.trunc()))
            };
            let used = |&address: &IpAddr| {
                self.prefixes.contains(&address.into()) || own && routed(address)
            };
            if !pair.iter().any(used) {
                return pair.map(IpNet::from);
            }
        }
    }

    /// `02:00`, the node's id and the port, or the next free address after that.
    fn mac(&mut self, id: u16, port: Port) -> Mac {
        let mut number = 0x0200 << 32 | u64::from(id) << 16 | u64::from(port);
        loop {
            let [_, _, bytes @ ..] = number.to_be_bytes();
            if self.macs.insert(Mac(bytes)) {
                return Mac(bytes);
            }
            number += 1;
        }
    }
}
