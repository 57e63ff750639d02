//! From the names of ports to their numbers.
//!
//! `7`, `swp7` and `Ethernet1/7` are all port 7. Two names never get one number: where a node's
//! names do not yield distinct ones, those in doubt are left to be assigned.

use rustc_hash::FxHashMap;

use super::Graph;
use crate::Result;
use crate::text::quote;
use crate::topology::{MAX_PORT, Port};

/// The numbers in a port's name. One that is too high is `None`.
fn numbers(name: &str) -> impl DoubleEndedIterator<Item = Option<Port>> {
    let runs = name.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty());
    runs.map(|run| run.parse().ok().filter(|&port| port <= MAX_PORT))
}

/// The ports of one node: the last number of each name, or the first where that tells more apart
/// (`Ethernet1/1`, `Ethernet2/1`).
fn of_node(names: &[&str]) -> Vec<Option<Port>> {
    let by = |pick: fn(&str) -> Option<Port>| {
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
    let choices = [by(|name| numbers(name).next()?), by(|name| numbers(name).next_back()?)];
    choices.into_iter().max_by_key(|ports| ports.iter().flatten().count()).unwrap_or_default()
}

/// The port numbers at both ends of each cable.
pub fn number(graph: &mut Graph) -> Result<Vec<[Option<Port>; 2]>> {
    let mut named: Vec<Vec<(&str, usize, usize)>> = vec![Vec::new(); graph.devices.len()];
    let mut lines = FxHashMap::default();
    for (cable, edge) in graph.edges.iter().enumerate() {
        for (side, end) in edge.ends.iter().enumerate() {
            let Some(name) = end.port.as_deref() else { continue };
            if let Some(first) = lines.insert((end.device, name), edge.line) {
                let (port, node) = (quote(name), quote(&graph.devices[end.device].name));
                let cause = format!("port {port} of {node} is already in use on line {first}");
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
    let what = format!("without a number of their own up to {MAX_PORT}, given free numbers");
    graph.assume_of(&renumbered, "port", &what, None);
    Ok(ports)
}
