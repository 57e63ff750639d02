//! Completes the hosts of one node.
//!
//! A prefix may stand on any number of ports, and once on each.

use ipnet::IpNet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::addresses::Addresses;
use crate::Result;
use crate::text::quote;
use crate::topology::draft::{Builder, HostDraft, NodeDraft, on};
use crate::topology::{Host, Mac, Node, Port};

/// For each entry, a port on which its prefix was, and which no other entry of that prefix has.
fn old_ports(hosts: &[HostDraft], before: &Node) -> Vec<Option<Port>> {
    let stated: FxHashSet<(IpNet, Port)> =
        hosts.iter().filter_map(|host| host.prefix.zip(host.port.number())).collect();
    let mut spare: FxHashMap<IpNet, Vec<Port>> = FxHashMap::default();
    for old in before.hosts.iter().rev().filter(|old| !stated.contains(&(old.prefix, old.port))) {
        spare.entry(old.prefix).or_default().push(old.port);
    }
    let was: FxHashSet<(IpNet, Port)> = before.hosts.iter().map(|h| (h.prefix, h.port)).collect();
    let old_port = |host: &HostDraft| {
        let prefix = host.prefix?;
        let same = host.port.number().filter(|&port| was.contains(&(prefix, port)));
        same.or_else(|| spare.get_mut(&prefix)?.pop())
    };
    hosts.iter().map(old_port).collect()
}

/// Completes a node's hosts from those that it had: by prefix, else by port, else in order.
pub fn keep(
    node: &mut NodeDraft,
    before: &Node,
    mut take_port: impl FnMut(Port) -> bool,
    addresses: &mut Addresses,
) {
    let drafts = std::mem::take(&mut node.hosts);
    let old_ports = old_ports(&drafts, before);
    let mut claimed: FxHashSet<Port> = drafts
        .iter()
        .zip(&old_ports)
        .filter_map(|(host, old)| old.or(host.port.number()))
        .collect();
    let mut unclaimed = before.hosts.iter().map(|host| host.port).filter(|&p| claimed.insert(p));
    let mut granted: FxHashSet<Port> = drafts.iter().filter_map(|h| h.port.number()).collect();
    let macs: FxHashMap<(IpNet, Port), Mac> =
        before.hosts.iter().map(|host| ((host.prefix, host.port), host.mac)).collect();
    for (mut host, old_port) in drafts.into_iter().zip(old_ports) {
        let stated = host.port.number();
        let was = old_port.or(stated).or_else(|| unclaimed.next());
        let kept = was.filter(|&port| {
            stated.is_none() && (granted.contains(&port) || take_port(port) && granted.insert(port))
        });
        host.port = stated.or(kept).into();
        let at_port = || before.hosts.iter().filter(|old| Some(old.port) == was);
        let same = host.prefix.zip(was).and_then(|place| macs.get(&place).copied());
        let old_mac = same.or_else(|| at_port().next().map(|old| old.mac));
        let is_settled =
            host.server.is_some_and(|server| addresses.of_server.contains_key(&server));
        let is_open = host.prefix.is_none() && !is_settled;
        let free: Vec<&Host> =
            at_port().filter(|old| is_open && addresses.prefixes.insert(old.prefix)).collect();
        if free.is_empty() {
            node.hosts.push(HostDraft { mac: host.mac.or(old_mac), ..host });
            continue;
        }
        if let Some(server) = host.server {
            addresses.of_server.insert(server, free.iter().map(|old| old.prefix).collect());
        }
        node.hosts.extend(free.into_iter().map(|old| HostDraft {
            prefix: Some(old.prefix),
            mac: host.mac.or(Some(old.mac)),
            ..host.clone()
        }));
    }
}

/// Entries with one MAC share a port, and entries on one port share a MAC, unless they say otherwise.
/// A drain is of the whole port.
pub fn settle(
    fabric: &Builder,
    node: &NodeDraft,
    id: u16,
    mut next_port: impl FnMut() -> Result<Port>,
    addresses: &mut Addresses,
) -> Result<Vec<Host>> {
    let known = || node.hosts.iter().rev().filter_map(|host| host.mac.zip(host.port.number()));
    let mut port_of: FxHashMap<Mac, Port> = known().collect();
    let mut mac_of: FxHashMap<Port, Mac> = known().map(|(mac, port)| (port, mac)).collect();
    let mut places = stated_places(fabric, node)?;
    let mut hosts: Vec<Host> = Vec::new();
    // The ports of the cables of each bond: entries with one MAC and one prefix.
    let mut bonds: FxHashMap<Mac, Vec<Port>> = FxHashMap::default();
    for draft in &node.hosts {
        let last = hosts.last().filter(|_| draft.joins_last).map(|last| last.port);
        let of_mac = draft.mac.filter(|_| draft.server.is_none()).into_iter().flat_map(|mac| {
            port_of.get(&mac).into_iter().chain(bonds.get(&mac).into_iter().flatten()).copied()
        });
        let is_new = |&port: &Port| draft.prefix.is_none_or(|net| !places.contains(&(net, port)));
        let port = match draft.port.number().or_else(|| last.into_iter().chain(of_mac).find(is_new))
        {
            Some(port) => port,
            None => {
                let port = next_port()?;
                draft.mac.into_iter().for_each(|mac| bonds.entry(mac).or_default().push(port));
                port
            }
        };
        let mac = (draft.mac)
            .unwrap_or_else(|| *mac_of.entry(port).or_insert_with(|| addresses.mac(id, port)));
        port_of.entry(mac).or_insert(port);
        for prefix in prefixes(draft, id, addresses) {
            places.insert((prefix, port));
            let (weight, drained) = (draft.weight.unwrap_or(1), draft.drained);
            hosts.push(Host { name: draft.name.clone(), prefix, port, mac, weight, drained });
        }
    }
    let drained: FxHashSet<Port> = hosts.iter().filter(|it| it.drained).map(|it| it.port).collect();
    hosts.iter_mut().for_each(|host| host.drained = drained.contains(&host.port));
    Ok(hosts)
}

fn prefixes(draft: &HostDraft, id: u16, addresses: &mut Addresses) -> Vec<IpNet> {
    let shared = draft.server.and_then(|server| addresses.of_server.get(&server));
    draft.prefix.map(|given| vec![given]).or(shared.cloned()).unwrap_or_else(|| {
        let new = addresses.pair(id).to_vec();
        addresses.of_server.extend(draft.server.map(|server| (server, new.clone())));
        new
    })
}

/// The prefixes whose ports are known. Fails if one stands twice on a port.
fn stated_places(fabric: &Builder, node: &NodeDraft) -> Result<FxHashSet<(IpNet, Port)>> {
    let mut places = FxHashMap::default();
    for host in &node.hosts {
        let Some((prefix, port)) = host.prefix.zip(host.port.number()) else { continue };
        let Some(first) = places.insert((prefix, port), host) else { continue };
        let (name, port, there) = (quote(&node.name), node.show_port(port), on(first.line));
        let cause = match first.mac.zip(host.mac).filter(|(a, b)| a != b) {
            Some((a, b)) => format!("has two MACs on port {port}: {b} here, and {a}{there}"),
            None => {
                format!("is already on port {port}{there}; for a larger share, give it a weight")
            }
        };
        return Err(fabric.error(host.line, format!("node {name}: {prefix} {cause}")));
    }
    Ok(places.into_keys().collect())
}
