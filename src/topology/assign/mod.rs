//! Fills in the ids, ports and addresses that a source leaves open.
//!
//! In: a checked [`Builder`], and perhaps the topology that it replaces. Out: a [`Topology`] in
//! which nothing clashes. Each value is settled in three rounds: what the source gives, then what
//! the previous topology had, then the first value that neither of them uses.

mod addresses;
mod hosts;
mod names;
mod ports;

use addresses::Addresses;
pub use addresses::own_addresses;
use ports::Ports;
use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Builder, HostDraft, NodeDraft, on};
use super::model::AssignedPorts;
use super::{Assumption, Link, Node, NodeId, Topology};
use crate::Result;
use crate::text::quote;

pub(super) fn complete(
    mut draft: Builder,
    previous: Option<&Topology>,
) -> Result<(Topology, Vec<Assumption>)> {
    let empty = Topology { name: String::new(), nodes: Vec::new(), links: Vec::new() };
    let previous = previous.unwrap_or(&empty);
    let by_name: FxHashMap<&str, &Node> = previous.nodes.iter().map(|n| (&*n.name, n)).collect();
    let before: Vec<Option<&Node>> =
        draft.nodes.iter().map(|node| by_name.get(&*node.name).copied()).collect();

    let ids = ids(&draft, &before, previous)?;
    let assumptions = names::number(&mut draft, &before)?;
    let mut ports = Ports::given(&mut draft)?;
    let mut addresses = Addresses::given(&draft);
    ports.keep_cables(&mut draft, previous);
    for (index, (node, before)) in draft.nodes.iter_mut().zip(&before).enumerate() {
        if node.capacity > 0.0 && node.hosts.is_empty() {
            node.hosts.push(HostDraft { line: node.line, ..HostDraft::default() });
        }
        if let Some(before) = before {
            hosts::keep(node, before, |port| ports.take(index, port), &mut addresses);
        }
    }
    addresses.avoid(previous);

    let mut nodes = Vec::with_capacity(ids.len());
    for (index, (node, id)) in draft.nodes.iter().zip(ids).enumerate() {
        let next_port = || ports.next(&draft, index);
        nodes.push(Node {
            name: node.name.clone(),
            id,
            capacity: node.capacity.abs(),
            routing: node.routing,
            drained: node.drained,
            hosts: hosts::settle(&draft, node, id, next_port, &mut addresses)?,
            port_names: node.port_names.iter().cloned().collect(),
            assigned_ports: AssignedPorts::default(),
        });
    }
    let mut links = Vec::with_capacity(draft.links.len());
    for link in &draft.links {
        let [a_port, b_port] = [0, 1].map(|end| {
            link.ports[end].number().map_or_else(|| ports.next(&draft, link.ends[end]), Ok)
        });
        let [a, b] = link.ends.map(NodeId::new);
        let (capacity, drained) = (link.capacity, link.drained);
        links.push(Link { a, b, capacity, a_port: a_port?, b_port: b_port?, drained });
    }
    links.sort_by_key(|link| link.drained);
    for (node, mut assigned) in nodes.iter_mut().zip(ports.assigned) {
        assigned.sort_unstable();
        assigned.dedup();
        node.assigned_ports = AssignedPorts(assigned);
    }
    Ok((Topology { name: draft.origin, nodes, links }, assumptions))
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
