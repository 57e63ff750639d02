//! The one set of rules that turns any foreign file into a topology.
//!
//! In: a [`Graph`], which is what a reader found and nothing more. Out: a draft, and an
//! [`Assumption`] for every decision that the file did not make. Readers know syntax; what hosts,
//! repeated links, missing speeds and the like mean is decided here alone.

mod attributes;
mod cables;
mod graph;
mod ports;
mod roles;

use rustc_hash::{FxHashMap, FxHashSet};

pub use attributes::{Attribute, host_address, is_speed_key};
pub use graph::{Edge, End, Graph, Listing, MAX_DEVICES, Role};
pub use roles::named as named_role;

use super::builder::{Builder, HostDraft, LinkDraft};
use super::{Assumption, Port, ReadOptions};
use crate::Result;
use crate::text::{count, some_of};

pub fn interpret(mut graph: Graph) -> Result<(Builder, Vec<Assumption>)> {
    if graph.edges.is_empty() {
        return Err(graph.error("there are no links"));
    }
    name_devices(&mut graph);
    let roles = roles::decide(&mut graph)?;
    cables::drop_unusable(&mut graph, &roles);
    cables::merge_directions(&mut graph);
    let speeds = cables::speeds(&mut graph)?;
    let ports = ports::number(&mut graph)?;
    let draft = assemble(&mut graph, &roles, &speeds, &ports);
    Ok((draft, graph.assumptions))
}

/// A label becomes the name; one that repeats gets the file's own key as a suffix.
fn name_devices(graph: &mut Graph) {
    let tidy = |text: &str| text.replace(char::is_control, " ").trim().to_owned();
    let labels: Vec<String> = (graph.devices.iter())
        .map(|device| match device.label.as_deref().map(tidy) {
            Some(label) if (1..=200).contains(&label.len()) => label,
            _ => device.name.clone(),
        })
        .collect();
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    labels.iter().for_each(|label| *uses.entry(label).or_default() += 1);
    let mut suffixed = FxHashSet::default();
    let mut renamed = Vec::new();
    for (device, label) in graph.devices.iter_mut().zip(&labels) {
        if uses[label.as_str()] == 1 {
            device.name.clone_from(label);
            continue;
        }
        device.name = format!("{label}_{}", device.name);
        while uses.contains_key(device.name.as_str()) || !suffixed.insert(device.name.clone()) {
            device.name.push('_');
        }
        renamed.push(device.name.clone());
    }
    graph.assume_of(&renamed, "node", "with a repeated label, kept apart by their ids", None);

    let mut spellings: FxHashMap<String, &str> = FxHashMap::default();
    let alike = graph.devices.iter().filter_map(|device| {
        Some([spellings.insert(device.name.to_lowercase(), &device.name)?, &device.name])
    });
    let alike = some_of(alike.flatten());
    if !alike.is_empty() {
        graph.assume(
            format!("names that differ only in letter case are different nodes: {alike}"),
            None,
        );
    }
}

/// Folds each host with one cable into its switch, and makes nodes of all else.
fn assemble(
    graph: &mut Graph,
    roles: &[Role],
    speeds: &[f64],
    ports: &[[Option<Port>; 2]],
) -> Builder {
    let mut cables_at: Vec<Vec<(usize, usize)>> = vec![Vec::new(); roles.len()];
    for (cable, edge) in graph.edges.iter().enumerate() {
        (0..2).for_each(|side| cables_at[edge.ends[side].device].push((cable, side)));
    }
    let mut draft = Builder::new(graph.origin);
    let mut node_of = vec![None; roles.len()];
    let (mut folded, mut multihomed, mut unplugged) = (Vec::new(), Vec::new(), Vec::new());
    for (index, device) in graph.devices.iter().enumerate() {
        let cables = &cables_at[index];
        let far_end = |&(cable, side): &(usize, usize)| graph.edges[cable].ends[1 - side].device;
        let uplinks = || cables.iter().map(|&(cable, _)| speeds[cable]).sum();
        let stated = device.capacity.map(|rate| rate.value);
        let node = match (roles[index], &cables[..]) {
            (Role::Outside, _) => continue,
            (Role::Host, []) => {
                unplugged.push(device.name.clone());
                continue;
            }
            (Role::Host, [only]) if roles[far_end(only)] == Role::Switch => {
                folded.push((index, *only));
                continue;
            }
            (Role::Host, _) => {
                multihomed.push(device.name.clone());
                draft.non_routing_node(&device.name, stated.unwrap_or_else(uplinks))
            }
            (Role::NonRouting, _) => draft.non_routing_node(&device.name, stated.unwrap_or(0.0)),
            _ => draft.node(&device.name, stated.unwrap_or(0.0)),
        };
        node_of[index] = Some(node.index());
        let node = &mut draft.nodes[node.index()];
        (node.id, node.line) = (device.id, Some(device.line));
        node.hosts.clone_from(&device.hosts);
        if roles[index] == Role::Host && node.hosts.is_empty() && node.capacity > 0.0 {
            let ends = cables.iter().map(|&(cable, side)| &graph.edges[cable].ends[side]);
            node.hosts = device.host_entries(ends, None);
        }
    }
    for &(host, (cable, side)) in &folded {
        let (host, edge) = (&graph.devices[host], &graph.edges[cable]);
        let switch = edge.ends[1 - side].device;
        let Some(node) = node_of[switch].map(|node| &mut draft.nodes[node]) else { continue };
        if graph.devices[switch].capacity.is_none_or(|rate| rate.value == 0.0) {
            node.capacity +=
                host.capacity.map_or(speeds[cable], |rate| rate.value.min(speeds[cable]));
        }
        if node.capacity > 0.0 {
            node.hosts.extend(host.host_entries([&edge.ends[side]], ports[cable][1 - side]));
        }
    }
    for ((edge, &capacity), &ports) in graph.edges.iter().zip(speeds).zip(ports) {
        if let [Some(a), Some(b)] = edge.devices().map(|device| node_of[device]) {
            draft.links.push(LinkDraft { ends: [a, b], ports, capacity, line: Some(edge.line) });
        }
    }

    let folded: Vec<String> = folded.iter().map(|&(i, _)| graph.devices[i].name.clone()).collect();
    let flag = Some("--as-switch");
    graph.assume_of(&folded, "host", "with one cable, added to their switch's hose capacity", flag);
    graph.assume_of(
        &multihomed,
        "host",
        "with several cables, kept as nodes that cannot route",
        flag,
    );
    graph.assume_of(&unplugged, "host", "without a cable, left out", flag);
    default_hoses(graph, roles, &node_of, &mut draft);
    replace_unfit_macs(graph, &mut draft);
    draft
}

/// Where neither hosts nor capacities tell who sends, every node of the fabric does.
fn default_hoses(
    graph: &mut Graph,
    roles: &[Role],
    node_of: &[Option<usize>],
    draft: &mut Builder,
) {
    let ReadOptions { hose_capacity, .. } = *graph.options;
    let stated = graph.devices.iter().any(|device| device.capacity.is_some());
    let known = stated || draft.nodes.iter().any(|node| node.capacity > 0.0);
    let Some(capacity) = hose_capacity.or((!known).then_some(1.0)) else { return };
    for ((device, &role), node) in graph.devices.iter().zip(roles).zip(node_of) {
        let Some(node) = node.map(|node| &mut draft.nodes[node]) else { continue };
        if role != Role::Management && device.capacity.is_none() && node.capacity == 0.0 {
            node.capacity = capacity;
        }
    }
    if hose_capacity.is_none() {
        let text = "no hosts or hose capacities: every node is an endpoint of capacity 1";
        graph.assume(text, Some("--hose-capacity"));
    }
}

fn replace_unfit_macs(graph: &mut Graph, draft: &mut Builder) {
    let hosts = draft.nodes.iter_mut().flat_map(|node| &mut node.hosts);
    let unfit = |host: &mut HostDraft| host.mac.take_if(|mac| mac.unfit_for_host().is_some());
    let unfit = hosts.filter_map(unfit).count();
    if unfit > 0 {
        graph.assume(format!("{} that no host may have, replaced", count(unfit, "MAC")), None);
    }
}
