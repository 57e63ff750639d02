//! Whether a switch's tables are well formed, whatever they do.

use rustc_hash::FxHashMap;

use super::entries::{Detour, Forwarding, NO_POOL};
use crate::graph::network::Network;
use crate::topology::{NodeId, Port};

/// Checks what a switch would refuse: a dangling reference, a repeated key, an empty group.
pub(super) fn well_formed(
    network: &Network,
    switch: usize,
    tables: &Forwarding,
) -> Result<(), String> {
    fn distinct<K: Ord>(keys: impl Iterator<Item = K>) -> bool {
        let mut keys: Vec<K> = keys.collect();
        keys.sort_unstable();
        keys.windows(2).all(|pair| pair[0] != pair[1])
    }
    fn group<T: Copy + Ord>(group: &[(T, u32)], known: impl Fn(T) -> bool) -> bool {
        let member = |&(choice, weight): &(T, u32)| known(choice) && (1..=0xffff).contains(&weight);
        !group.is_empty()
            && group.iter().all(member)
            && distinct(group.iter().map(|member| member.0))
    }
    let arc = |node: usize, port| network.arcs[network.out(node)].iter().find(|a| a.port == port);
    let node = |node: NodeId| node.index() < network.node_count();
    let rule = |rule: u32| (rule as usize) < tables.next_hop.len();
    let pool = |pool: u16| usize::from(pool) < tables.waypoint.len();
    let heads: FxHashMap<Port, usize> =
        network.arcs[network.out(switch)].iter().map(|arc| (arc.port, arc.head)).collect();
    let port = |port: Port| heads.contains_key(&port);
    let detour = |Detour { switch, port }| node(switch) && arc(switch.index(), port).is_some();
    if network.node_count() > Detour::MOST_NODES
        && !(tables.detour.is_empty() && tables.to_detour.is_empty())
    {
        let most = Detour::MOST_NODES;
        return Err(format!("have detours, which a fabric of over {most} nodes cannot name"));
    }
    let sound = [
        ("waypoint_pool", tables.waypoint_pool.is_empty() || group(&tables.waypoint_pool, pool)),
        (
            "destination_pool",
            (tables.destination_pool.iter())
                .all(|e| node(e.0) && group(&e.1, |chosen| chosen == NO_POOL || pool(chosen)))
                && distinct(tables.destination_pool.iter().map(|e| e.0)),
        ),
        ("waypoint", tables.waypoint.iter().all(|members| group(members, node))),
        (
            "to_waypoint",
            tables.to_waypoint.iter().all(|e| node(e.0) && rule(e.1))
                && distinct(tables.to_waypoint.iter().map(|e| e.0)),
        ),
        (
            "source_class",
            tables.source_class.iter().all(|e| node(e.0))
                && distinct(tables.source_class.iter().map(|e| e.0)),
        ),
        (
            "to_destination",
            tables.to_destination.iter().all(|e| node(e.0) && rule(e.2))
                && distinct(tables.to_destination.iter().map(|e| e.0)),
        ),
        (
            "class_pair",
            tables.class_pair.iter().all(|e| rule(e.2))
                && distinct(tables.class_pair.iter().map(|e| (e.0, e.1))),
        ),
        (
            "commodity",
            tables.commodity.iter().all(|e| node(e.0) && node(e.1) && rule(e.2))
                && distinct(tables.commodity.iter().map(|e| (e.0, e.1))),
        ),
        ("next_hop", tables.next_hop.iter().all(|members| group(members, port))),
        (
            "trunk",
            // All of a trunk's cables lead to one neighbour.
            (tables.trunk.iter())
                .all(|e| port(e.0) && group(&e.1, |cable| heads.get(&cable) == heads.get(&e.0)))
                && distinct(tables.trunk.iter().map(|e| e.0)),
        ),
        (
            "detour",
            tables.detour.iter().all(|e| port(e.0) && group(&e.1, port))
                && distinct(tables.detour.iter().map(|e| e.0)),
        ),
        (
            "to_detour",
            tables.to_detour.iter().all(|e| detour(e.0) && e.1.is_none_or(rule))
                && distinct(tables.to_detour.iter().map(|e| e.0)),
        ),
    ];
    match sound.iter().find(|(_, sound)| !sound) {
        Some((table, _)) => Err(format!(
            "have a repeated key, an empty group, a zero weight or an unknown node, rule or port in {table}"
        )),
        None => Ok(()),
    }
}
