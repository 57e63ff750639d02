//! From devices and cables to nodes, with their hose capacities and addresses.
//!
//! A host with one cable is folded into its switch. One with several is a node that cannot route.

use std::net::IpAddr;

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::{Graph, Role};
use crate::Result;
use crate::text::quote;
use crate::topology::Mac;
use crate::topology::draft::{Builder, HostDraft, LinkDraft, PortDraft};

/// A cable, and which of its two ends is meant.
type Plug = (usize, usize);

pub(in crate::topology) fn assemble(
    graph: &mut Graph,
    roles: &[Role],
    speeds: &[f64],
    ports: &[[PortDraft; 2]],
) -> Result<Builder> {
    let mut plugs: Vec<Vec<Plug>> = vec![Vec::new(); roles.len()];
    for (cable, edge) in graph.edges.iter().enumerate() {
        (0..2).for_each(|side| plugs[edge.ends[side].device].push((cable, side)));
    }
    let switch_of = folds(graph, roles, &plugs);
    let mut entries = host_entries(graph, roles, &plugs)?;
    let mut draft = Builder::new(graph.origin);
    let mut node_of = vec![None; roles.len()];
    let (mut folded, mut kept, mut unplugged) = (Vec::new(), Vec::new(), Vec::new());
    for (index, device) in graph.devices.iter().enumerate() {
        let mut capacity = device.capacity.map(|rate| rate.value);
        match roles[index] {
            Role::Outside => continue,
            Role::Host if plugs[index].is_empty() || switch_of[index].is_some() => {
                if plugs[index].is_empty() { &mut unplugged } else { &mut folded }
                    .push(device.name.clone());
                continue;
            }
            Role::Host => {
                kept.push(device.name.clone());
                capacity.get_or_insert(plugs[index].iter().map(|&(cable, _)| speeds[cable]).sum());
            }
            _ => {}
        }
        let node = draft.node(&device.name, capacity.unwrap_or(0.0)).index();
        node_of[index] = Some(node);
        let node = &mut draft.nodes[node];
        node.routing = matches!(roles[index], Role::Switch | Role::Management);
        (node.id, node.line) = (device.id, Some(device.line));
        if !graph.options.assign_ports {
            node.port_names.clone_from(&device.port_names);
        }
        if node.capacity > 0.0 {
            node.hosts = std::mem::take(&mut entries[index]);
        }
    }
    for (host, switch) in
        switch_of.iter().enumerate().filter_map(|(host, &switch)| Some((host, switch?)))
    {
        let (Some(node), &[(cable, side)]) = (node_of[switch], &plugs[host][..]) else { continue };
        let node = &mut draft.nodes[node];
        if graph.devices[switch].capacity.is_none_or(|rate| rate.value == 0.0) {
            node.capacity += graph.devices[host].capacity.map_or(speeds[cable], |rate| rate.value);
        }
        if node.capacity > 0.0 {
            let port = &ports[cable][1 - side];
            node.hosts.extend(
                entries[host].iter().map(|entry| HostDraft { port: port.clone(), ..entry.clone() }),
            );
        }
    }
    for ((edge, &capacity), ports) in graph.edges.iter().zip(speeds).zip(ports) {
        if let [Some(a), Some(b)] = edge.devices().map(|device| node_of[device]) {
            draft.links.push(LinkDraft {
                ends: [a, b],
                ports: ports.clone(),
                capacity,
                line: Some(edge.line),
            });
        }
    }

    let flag = Some("--as-switch");
    graph.assume_of(&folded, "host", "with one cable, added to their switch's hose capacity", flag);
    graph.assume_of(&kept, "host", "kept as nodes that cannot route", flag);
    graph.assume_of(&unplugged, "host", "without a cable, left out", flag);
    default_hoses(graph, roles, &node_of, &mut draft);
    Ok(draft)
}

/// For each host that is folded, its switch.
fn folds(graph: &Graph, roles: &[Role], plugs: &[Vec<Plug>]) -> Vec<Option<usize>> {
    let switch_of = |device: usize| match (roles[device], &plugs[device][..]) {
        (Role::Host, &[(cable, side)]) => {
            Some(graph.edges[cable].ends[1 - side].device).filter(|&far| roles[far] == Role::Switch)
        }
        _ => None,
    };
    // Around a single switch, folding would leave no link at all.
    let folds_away =
        |edge: &super::Edge| edge.devices().into_iter().any(|end| switch_of(end).is_some());
    let is_star = graph.edges.iter().all(folds_away);
    (0..roles.len()).map(|device| switch_of(device).filter(|_| !is_star)).collect()
}

/// For each device, the entries that reach it if it is a host, or what lies behind it if not.
fn host_entries(
    graph: &mut Graph,
    roles: &[Role],
    plugs: &[Vec<Plug>],
) -> Result<Vec<Vec<HostDraft>>> {
    let (mut all, mut unusable) = (Vec::new(), Vec::new());
    let mut owners: FxHashMap<IpAddr, usize> = FxHashMap::default();
    let options = graph.options;
    for (index, device) in graph.devices.iter().enumerate() {
        let line = Some(device.line);
        if !device.hosts.is_empty() || !matches!(roles[index], Role::Host | Role::NonRouting) {
            let port =
                |host: &HostDraft| host.port.number().filter(|_| !options.assign_ports).into();
            let given = device.hosts.iter().filter(|_| !options.assign_addresses);
            all.push(
                given.map(|host| HostDraft { port: port(host), line, ..host.clone() }).collect(),
            );
            continue;
        }
        let on_cables =
            plugs[index].iter().flat_map(|&(cable, side)| &graph.edges[cable].ends[side].addresses);
        let (mut prefixes, mut mac) = (Vec::new(), None);
        for text in device.addresses.iter().chain(on_cables).filter(|_| !options.assign_addresses) {
            // A host's `10.0.1.1/24` is its interface, not a prefix behind it.
            let ip = text.split('/').next().and_then(|ip| ip.trim().parse::<IpAddr>().ok());
            if let Some(ip) = ip.filter(|ip| !ip.is_multicast() && !ip.is_unspecified()) {
                match owners.insert(ip, index) {
                    None => prefixes.push(Some(IpNet::from(ip))),
                    Some(owner) if owner == index => {}
                    Some(owner) => {
                        let (own, other) = (quote(&device.name), quote(&graph.devices[owner].name));
                        let fix = "correct one of them, or let --assign-addresses give all hosts new ones";
                        return Err(graph.error_at(
                            device.line,
                            format!("{own} and {other} both have {ip}; {fix}"),
                        ));
                    }
                }
            } else if let Some(own) =
                text.parse().ok().filter(|mac: &Mac| mac.unfit_for_host().is_none())
            {
                mac.get_or_insert(own);
            } else {
                unusable.push(text.clone());
            }
        }
        if prefixes.is_empty() {
            prefixes.push(None);
        }
        let entry = |(i, prefix)| HostDraft {
            prefix,
            mac,
            line,
            joins_last: i > 0,
            ..HostDraft::default()
        };
        all.push(prefixes.into_iter().enumerate().map(entry).collect());
    }
    graph.assume_of(&unusable, "IP or MAC", "that no host can have, replaced", None);
    Ok(all)
}

/// Where neither hosts nor capacities tell who sends, every node of the fabric does.
fn default_hoses(
    graph: &mut Graph,
    roles: &[Role],
    node_of: &[Option<usize>],
    draft: &mut Builder,
) {
    let asked = graph.options.hose_capacity;
    let stated = graph.devices.iter().any(|device| device.capacity.is_some());
    let endpoints = draft.nodes.iter().filter(|node| node.capacity > 0.0).count();
    let Some(capacity) = asked.or((!stated && endpoints == 0).then_some(1.0)) else { return };
    for ((device, &role), node) in graph.devices.iter().zip(roles).zip(node_of) {
        let Some(node) = node.map(|node| &mut draft.nodes[node]) else { continue };
        if role != Role::Management && device.capacity.is_none() && node.capacity == 0.0 {
            node.capacity = capacity;
        }
    }
    if asked.is_none() {
        let text = "no hosts or hose capacities: every node is an endpoint of capacity 1";
        graph.assume(text, Some("--hose-capacity"));
    }
}
