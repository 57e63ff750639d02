//! From devices and cables to nodes, with their hose capacities and addresses.
//!
//! A host is folded into each switch that it has a cable to. Only where the switches would fall apart
//! without their hosts, or with `--routing-hosts`, is one with several cables a node.

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::addresses::{Addresses, Plug};
use super::{Edge, Graph, Role, roles};
use crate::Result;
use crate::topology::draft::{Builder, HostDraft, LinkDraft, PortDraft};
use crate::topology::{MAX_WEIGHT, ReadOptions};

/// The largest weight that the slowest place of a prefix gets. It makes all ratios of Ethernet's
/// speeds exact (25G to 40G is 5 to 8), and keeps the groups small.
const MAX_LEAST_WEIGHT: u32 = 10;

/// The cables of a file, once it is settled what each is.
pub(in crate::topology) struct Cables {
    pub speeds: Vec<f64>,
    pub ports: Vec<[PortDraft; 2]>,
}

pub(in crate::topology) fn assemble(
    graph: &mut Graph,
    roles: &[Role],
    cables: &Cables,
) -> Result<Builder> {
    let mut plugs: Vec<Vec<Plug>> = vec![Vec::new(); roles.len()];
    for (cable, edge) in graph.edges.iter().enumerate() {
        (0..2).for_each(|side| plugs[edge.ends[side].device].push((cable, side)));
    }
    drain_whole_switches(graph, roles, &plugs);
    let is_folded = folds(graph, roles, &mut plugs)?;
    let mut addresses = Addresses::default();
    let mut draft = Builder::new(graph.origin);
    let mut node_of = vec![None; roles.len()];
    for (device, &role) in roles.iter().enumerate() {
        let is_node = match role {
            Role::Host => !is_folded[device] && !plugs[device].is_empty(),
            _ => matches!(role, Role::Switch | Role::NonRouting | Role::Management),
        };
        if is_node {
            let rate = plugs[device].iter().map(|&(cable, _)| cables.speeds[cable]).sum();
            let node = add_node(graph, device, role, rate, &mut draft);
            let node = &mut draft.nodes[*node_of[device].insert(node)];
            if !node.routing && node.hosts.is_empty() && node.capacity > 0.0 {
                node.hosts = addresses.of_node(graph, device, &plugs[device])?;
            }
        }
    }
    // The speed of the cable of each entry that is folded in, by node and position.
    let mut rates = FxHashMap::default();
    for host in (0..roles.len()).filter(|&device| is_folded[device]) {
        let all: f64 = plugs[host].iter().map(|&(cable, _)| cables.speeds[cable]).sum();
        let entries = addresses.of_cables(graph, host, &plugs[host])?;
        for (&(cable, side), entries) in plugs[host].iter().zip(entries) {
            let (switch, speed) = (graph.edges[cable].ends[1 - side].device, cables.speeds[cable]);
            let Some(index) = node_of[switch] else { continue };
            let node = &mut draft.nodes[index];
            if graph.devices[switch].capacity.is_none_or(|rate| rate.value == 0.0) {
                node.capacity +=
                    graph.devices[host].capacity.map_or(speed, |rate| rate.value * (speed / all));
            }
            for entry in entries.into_iter().filter(|_| node.capacity > 0.0) {
                rates.insert((index, node.hosts.len()), speed);
                let port = cables.ports[cable][1 - side].clone();
                let drained = graph.edges[cable].drained || graph.devices[host].drained;
                let name = Some(graph.devices[host].name.clone());
                node.hosts.push(HostDraft { name, port, drained, ..entry });
            }
        }
    }
    weigh_places(&mut draft, &rates);
    for ((edge, &capacity), ports) in graph.edges.iter().zip(&cables.speeds).zip(&cables.ports) {
        if let [Some(a), Some(b)] = edge.devices().map(|device| node_of[device]) {
            draft.links.push(LinkDraft {
                ends: [a, b],
                ports: ports.clone(),
                capacity,
                drained: edge.drained,
                line: Some(edge.line),
            });
        }
    }
    account_for_hosts(graph, roles, &plugs, &is_folded);
    addresses.account(graph, roles);
    default_hoses(graph, roles, &node_of, &mut draft);
    Ok(draft)
}

/// Adds a device as a node. `rate` is the sum of its cables.
fn add_node(graph: &Graph, device: usize, role: Role, rate: f64, draft: &mut Builder) -> usize {
    let (device, options) = (&graph.devices[device], graph.options);
    let unstated = if role == Role::Host { rate } else { 0.0 };
    let index =
        draft.node(&device.name, device.capacity.map_or(unstated, |rate| rate.value)).index();
    let node = &mut draft.nodes[index];
    node.routing = matches!(role, Role::Switch | Role::Management);
    (node.id, node.line, node.drained) = (device.id, Some(device.line), device.drained);
    if !options.assign_ports {
        node.port_names.clone_from(&device.port_names);
        node.assigned_ports.clone_from(&device.assigned_ports);
    }
    let entry = |host: &HostDraft| {
        let port = host.port.number().filter(|_| !options.assign_ports).into();
        HostDraft { port, line: Some(device.line), ..host.clone() }
    };
    node.hosts = device.hosts.iter().filter(|_| !options.assign_addresses).map(entry).collect();
    index
}

/// A sheet has a status for each row, so it drains a switch by marking all of that switch's cables.
/// The switch's own hosts still need those.
fn drain_whole_switches(graph: &mut Graph, roles: &[Role], plugs: &[Vec<Plug>]) {
    let is_whole = |&device: &usize| {
        let is_marked = |&(cable, _): &Plug| graph.edges[cable].drained;
        let (plugs, is_written_by_us) = (&plugs[device], graph.devices[device].id.is_some());
        let is_open = roles[device] == Role::Switch && !is_written_by_us;
        is_open && plugs.len() > 1 && plugs.iter().all(is_marked)
    };
    for switch in Vec::from_iter((0..roles.len()).filter(is_whole)) {
        graph.devices[switch].drained = true;
        plugs[switch].iter().for_each(|&(cable, _)| graph.edges[cable].drained = false);
    }
}

/// Whether each device is a host that is folded. Those keep only their plugs into switches.
fn folds(graph: &mut Graph, roles: &[Role], plugs: &mut [Vec<Plug>]) -> Result<Vec<bool>> {
    let to_switch =
        |&(cable, side): &Plug| roles[graph.edges[cable].ends[1 - side].device] == Role::Switch;
    let ReadOptions { plain_hosts, routing_hosts, .. } = *graph.options;
    if routing_hosts || !plain_hosts && roles::need_their_hosts(graph, roles) {
        let folds = |host: usize| {
            roles[host] == Role::Host && matches!(&plugs[host][..], [plug] if to_switch(plug))
        };
        // Around a single switch, folding would leave no link at all.
        let is_star = graph.edges.iter().all(|edge| edge.devices().into_iter().any(folds));
        return Ok((0..roles.len()).map(|device| !is_star && folds(device)).collect());
    }
    let at_host = |edge: &&Edge| edge.devices().iter().any(|&end| roles[end] == Role::Host);
    if graph.edges.iter().all(|edge| at_host(&edge)) {
        return Err(graph.error(
            "with --plain-hosts there is nothing to route, as no cable joins two switches",
        ));
    }
    let at_switch = |edge: &&Edge| edge.devices().iter().any(|&end| roles[end] == Role::Switch);
    let direct = graph.edges.iter().filter(at_host).filter(|edge| !at_switch(edge)).count();
    for (plugs, _) in plugs.iter_mut().zip(roles).filter(|(_, role)| **role == Role::Host) {
        plugs.retain(to_switch);
    }
    graph.assume_count(direct, "link", "from a host to no switch left out", None);
    Ok(roles
        .iter()
        .zip(plugs)
        .map(|(&role, plugs)| role == Role::Host && !plugs.is_empty())
        .collect())
}

/// Gives the places of each prefix weights in proportion to the speeds of their cables.
fn weigh_places(draft: &mut Builder, rates: &FxHashMap<(usize, usize), f64>) {
    type Place = ((usize, usize), f64);
    let mut places: FxHashMap<(Option<IpNet>, Option<usize>), Vec<Place>> = FxHashMap::default();
    for (index, node) in draft.nodes.iter().enumerate() {
        for (position, host) in node.hosts.iter().enumerate() {
            let rate = rates.get(&(index, position)).copied().unwrap_or(node.capacity);
            if host.prefix.is_some() || host.server.is_some() {
                places
                    .entry((host.prefix, host.server))
                    .or_default()
                    .push(((index, position), rate));
            }
        }
    }
    // Where no place is a cable of the file, the weights are stated.
    for places in
        places.values().filter(|places| places.iter().any(|place| rates.contains_key(&place.0)))
    {
        let least = places.iter().map(|place| place.1).fold(f64::INFINITY, f64::min);
        let weight = |place: &Place, unit: u32| place.1 / least * f64::from(unit);
        let is_whole = |weight: f64| (weight - weight.round()).abs() < 1e-6;
        let is_exact = |&unit: &u32| places.iter().all(|place| is_whole(weight(place, unit)));
        let unit = (1..MAX_LEAST_WEIGHT).find(is_exact).unwrap_or(MAX_LEAST_WEIGHT);
        for place @ ((node, position), _) in places {
            let weight = (weight(place, unit).round() as u32).clamp(1, MAX_WEIGHT);
            draft.nodes[*node].hosts[*position].weight = Some(weight);
        }
    }
}

fn account_for_hosts(graph: &mut Graph, roles: &[Role], plugs: &[Vec<Plug>], is_folded: &[bool]) {
    let mut note = |folded: bool, cables: std::ops::RangeInclusive<usize>, what: &str, flag| {
        let fits = |&i: &usize| {
            roles[i] == Role::Host && is_folded[i] == folded && cables.contains(&plugs[i].len())
        };
        let names: Vec<String> =
            (0..roles.len()).filter(fits).map(|i| graph.devices[i].name.clone()).collect();
        match folded || graph.options.routing_hosts && !cables.contains(&0) {
            true => graph.note_of(&names, "host", what, Some(flag)),
            false => graph.assume_of(&names, "host", what, Some(flag)),
        }
    };
    note(true, 1..=1, "with one cable, added to their switch's hose capacity", "--as-switch");
    note(
        true,
        2..=usize::MAX,
        "with several cables, reached through each of their switches",
        "--routing-hosts",
    );
    let what = "kept as nodes that cannot route; these servers must run the pipeline";
    note(false, 1..=1, what, "--as-switch");
    note(false, 2..=usize::MAX, &format!("with several cables, {what}"), "--plain-hosts");
    note(false, 0..=0, "without a cable, left out", "--as-switch");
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
