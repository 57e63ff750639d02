//! Tables without symmetry, which match on the target alone, and their choices per destination.

use super::groups::Groups;
use crate::bundle::tables::{Forwarding, Group, NO_POOL, Orbit};
use crate::compile::wcmp::{Rounded, Selector};
use crate::graph::index::{Id, NodeId, PerNode};
use crate::graph::network::Network;
use crate::solve::direct::Shortcuts;
use crate::solve::tune::waypoints::Own;

/// The tables of every switch, with an entry for each target whose traffic can reach it.
pub fn by_target(network: &Network, rounded: &Rounded, selector: Option<&Selector>) -> Vec<Orbit> {
    let routing = &rounded.routing;
    let reached = PerNode::in_parallel(network.node_count(), |target| {
        let reached_from = |is_start: &dyn Fn(NodeId) -> bool| {
            let mut reached: PerNode<bool> = network.nodes().map(is_start).collect();
            for dag in routing.dags[target].iter() {
                for &node in dag.order().iter().rev() {
                    let is_reached = reached[node];
                    dag.split(node).iter().for_each(|hop| reached[hop.head] |= is_reached);
                }
            }
            reached
        };
        let sends = |node| network.hose_of(node) > 0.0;
        let first = reached_from(&|node| sends(node) && routing.waypoints[target] > 0.0);
        (
            first,
            reached_from(&|node| sends(target) && (sends(node) || routing.waypoints[node] > 0.0)),
        )
    });
    let tables = |switch: NodeId| {
        let (mut groups, mut tables) = (Groups::default(), Forwarding::default());
        for (target, (first, second)) in
            reached.iter().filter(|own| own.1.0[switch] || own.1.1[switch])
        {
            let hops =
                rounded.weights(switch, target).map(|(hop, weight)| (hop.arc.position(), weight));
            let Some(rule) = groups.rule(network, hops) else { continue };
            tables.to_waypoint.extend(first[switch].then_some((target, rule)));
            tables.to_destination.extend(second[switch].then_some((target, 0, rule)));
        }
        if let Some(selector) = selector.filter(|_| network.hose_of(switch) > 0.0) {
            (tables.waypoint_pool, tables.waypoint) =
                (selector.choice.clone(), selector.pools.clone());
        }
        Orbit { switch, forwarding: Forwarding { next_hop: groups.list, ..tables } }
    };
    PerNode::in_parallel(network.node_count(), tables).into_values()
}

/// The entries of `destination_pool` at one source, whose `waypoint_pool` is `usual`.
pub fn destination_pools(
    shortcuts: &Shortcuts,
    source: NodeId,
    usual: &Group<u16>,
) -> Vec<(NodeId, Group<u16>)> {
    let total: u32 = usual.iter().map(|pool| pool.1).sum();
    let group = |(direct, indirect): (u32, u32)| {
        let pools =
            usual.iter().map(|&(pool, weight)| (pool, weight * indirect)).filter(|pool| pool.1 > 0);
        pools.chain([(NO_POOL, if indirect > 0 { direct * total } else { 1 })]).collect()
    };
    shortcuts.of(source).map(|(destination, mix)| (destination, group(mix))).collect()
}

/// Gives one destination its choice at its source. A level weighs as much as the whole usual group.
pub fn add_own_pools(tables: &mut Forwarding, own: &Own) {
    tables.destination_pool.retain(|entry| entry.0 != own.destination);
    if own.slots.is_empty() {
        return;
    }
    let usual =
        Some(&tables.waypoint_pool[..]).filter(|own| !own.is_empty()).unwrap_or(&[(NO_POOL, 1)]);
    let level: u32 = usual.iter().map(|pool| pool.1).sum();
    let kept = usual.iter().map(|&(pool, weight)| (pool, weight * own.kept));
    let mut choice: Group<u16> = kept.filter(|pool| pool.1 > 0).collect();
    let slots =
        own.slots.iter().flat_map(|&(node, slots)| std::iter::repeat_n(node, slots as usize));
    for pool in slots.collect::<Vec<_>>().chunks(own.grain.slots_per_pool as usize) {
        let weight = level * pool.len() as u32 / own.grain.slots_per_level;
        choice.push((tables.waypoint.len() as u16, weight));
        let members = pool.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as u32));
        tables.waypoint.push(members.collect());
    }
    tables.destination_pool.push((own.destination, choice));
}
