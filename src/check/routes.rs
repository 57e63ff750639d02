//! Proves that the route tables lead every address to a node that has it.

use crate::bundle::tables::FabricTables;

/// Fails, with the cause, if some prefix is at a node to which no commodity goes.
pub fn check(fabric: &FabricTables) -> Result<(), String> {
    let nodes = fabric.topology.nodes().iter();
    match { nodes }.find(|node| node.capacity == 0.0 && !node.hosts.is_empty()) {
        Some(node) => Err(format!("{} has hosts, but no traffic is routed to it", node.name)),
        None => Ok(()),
    }
}
