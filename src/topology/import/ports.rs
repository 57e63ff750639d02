//! The ports at the ends of each cable, as numbers or names. A port takes one cable.

use rustc_hash::FxHashMap;

use super::{Graph, Listing};
use crate::Result;
use crate::text::{number, quote};
use crate::topology::MAX_PORT;
use crate::topology::draft::PortDraft;
use crate::topology::port_name::PortKey;

/// A number above the highest port, such as a chassis's own id for a port, is a name.
fn read(text: &str) -> PortDraft {
    match number::whole(text) {
        Some(port) if port <= MAX_PORT.into() => PortDraft::Number(port as u16),
        Some(large) => PortDraft::Name(large.to_string().into()),
        None if text.trim().is_empty() => PortDraft::Open,
        None => PortDraft::Name(text.trim().into()),
    }
}

/// Equal for all spellings of one port.
pub fn key(text: &str) -> PortKey {
    number::whole(text).map_or_else(|| PortKey::of(text), |port| PortKey::of(&port.to_string()))
}

pub(in crate::topology) fn of_cables(graph: &mut Graph) -> Result<Vec<[PortDraft; 2]>> {
    let mut ports = vec![<[PortDraft; 2]>::default(); graph.edges.len()];
    if graph.options.assign_ports {
        return Ok(ports);
    }
    let mut users = FxHashMap::default();
    let mut shared = Vec::new();
    for (cable, edge) in graph.edges.iter().enumerate() {
        for (side, end) in edge.ends.iter().enumerate() {
            let Some(name) = end.port.as_deref() else { continue };
            let node = &graph.devices[end.device].name;
            match *users.entry((end.device, key(name))).or_insert((cable, side)) {
                first if first == (cable, side) => ports[cable][side] = read(name),
                // A list of directions is a simulator's model, whose ports are often mere filler.
                (first, side) if edge.listing == Listing::Arcs => {
                    ports[first][side] = PortDraft::Open;
                    shared.push(format!("{node}:{name}"));
                }
                (first, _) => {
                    let (port, node, first) = (quote(name), quote(node), graph.edges[first].line);
                    let cause = format!(
                        "port {port} of {node} is already in use on line {first}; correct one of them, or let --assign-ports number all ports afresh"
                    );
                    return Err(graph.error_at(edge.line, cause));
                }
            }
        }
    }
    shared.sort();
    shared.dedup();
    graph.assume_of(&shared, "port", "of several links, numbered afresh", None);
    Ok(ports)
}
