//! From the names of ports to their numbers.
//!
//! `7`, `swp7` and `Ethernet1/7` are all port 7. Two names never get one number: where a node's
//! names do not yield distinct ones, those in doubt are left to be assigned.

use rustc_hash::FxHashMap;

use super::{Graph, Listing};
use crate::Result;
use crate::text::quote;
use crate::topology::{MAX_PORT, Port};

/// The numbers in a port's name. One that is too high is `None`.
fn numbers(name: &str) -> impl DoubleEndedIterator<Item = Option<Port>> {
    let runs = name.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty());
    runs.map(|run| run.parse().ok().filter(|&port| port <= MAX_PORT))
}

/// The ports of one node: the last number of each name, or an earlier one where that tells more
/// of them apart (`Ethernet1/1` and `Ethernet2/1`).
fn of_node(names: &[&str]) -> Vec<Option<Port>> {
    let by = |back: usize| {
        let pick = |name| numbers(name).rev().take(back + 1).last().flatten();
        let mut owners: FxHashMap<Port, Vec<usize>> = FxHashMap::default();
        for (index, port) in names.iter().enumerate().filter_map(|(i, name)| Some((i, pick(name)?)))
        {
            owners.entry(port).or_default().push(index);
        }
        let mut ports = vec![None; names.len()];
        for (port, mut owners) in owners {
            // `swp1` keeps its number beside the breakout port `swp2s1`.
            if owners.len() > 1 {
                owners.retain(|&owner| numbers(names[owner]).count() == 1);
            }
            if let [owner] = owners[..] {
                ports[owner] = Some(port);
            }
        }
        ports
    };
    (0..4).rev().map(by).max_by_key(|ports| ports.iter().flatten().count()).unwrap_or_default()
}

/// The port numbers at both ends of each cable.
pub fn number(graph: &mut Graph) -> Result<Vec<[Option<Port>; 2]>> {
    if graph.options.assign_ports {
        return Ok(vec![[None; 2]; graph.edges.len()]);
    }
    let mut named: Vec<Vec<(&str, usize, usize)>> = vec![Vec::new(); graph.devices.len()];
    let mut lines = FxHashMap::default();
    for (cable, edge) in graph.edges.iter().enumerate() {
        for (side, end) in edge.ends.iter().enumerate() {
            let Some(name) = end.port.as_deref() else { continue };
            // A list of directions is a simulator's model, whose ports are often mere filler.
            let first = lines.insert((end.device, name), edge.line);
            if let Some(first) = first.filter(|_| edge.listing != Listing::Arcs) {
                let (port, node) = (quote(name), quote(&graph.devices[end.device].name));
                let cause = format!(
                    "port {port} of {node} is already in use on line {first}; correct one of them, or let --assign-ports number all ports afresh"
                );
                return Err(graph.error_at(edge.line, cause));
            }
            named[end.device].push((name, cable, side));
        }
    }
    let mut ports = vec![[None; 2]; graph.edges.len()];
    let mut renumbered = Vec::new();
    for (device, named) in graph.devices.iter().zip(&named) {
        let names: Vec<&str> = named.iter().map(|&(name, ..)| name).collect();
        for (&(name, cable, side), port) in named.iter().zip(of_node(&names)) {
            ports[cable][side] = port;
            renumbered.extend(port.is_none().then(|| format!("{}:{name}", device.name)));
        }
    }
    let what = format!("without a distinct number up to {MAX_PORT}, numbered afresh");
    graph.assume_of(&renumbered, "port", &what, None);
    Ok(ports)
}
