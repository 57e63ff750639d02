//! Prunes the groups that take a labelled packet to its target.
//!
//! Targets are taken one at a time, from the dead cables upstream. They may share a group, and one
//! that is settled stays so: any members that a later target leaves are still good for it.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::rules::{Index, Leg, Rules};
use super::{Harm, changes, keep, only};
use crate::bundle::tables::{Detour, FabricTables, Forwarding, Patch, SwitchTables};
use crate::topology::{NodeId, Port};

/// What the pruned groups cannot do.
#[derive(Default)]
pub struct Reach {
    /// A switch, and the destinations that a packet from there may not reach.
    pub lost_destinations: FxHashMap<NodeId, FxHashSet<NodeId>>,
    /// The same for waypoints.
    pub lost_waypoints: FxHashSet<(NodeId, NodeId)>,
}

/// The groups of one switch that lead along a leg.
struct Switch<'a> {
    rules: Rules<'a>,
    before: SwitchTables,
    tables: SwitchTables,
    is_frozen: bool,
    heads: FxHashMap<Port, NodeId>,
}

struct Pruner<'a> {
    fabric: &'a FabricTables,
    harm: &'a Harm,
    /// Expanded when a packet in trouble first meets them.
    switches: Vec<Option<Box<Switch<'a>>>>,
    indexes: &'a [OnceCell<Index>],
    /// The ports that lose a packet, and the living switches that have one.
    blocked: FxHashSet<(NodeId, Port)>,
    edge: Vec<NodeId>,
}

/// Returns a patch for each node too.
pub fn prune(fabric: &FabricTables, harm: &Harm) -> (Reach, Vec<Patch>) {
    let switches = fabric.topology.node_ids().map(|_| None).collect();
    let indexes = &Vec::from_iter(fabric.orbits.iter().map(|_| OnceCell::new()));
    let mut pruner =
        Pruner { fabric, harm, switches, indexes, blocked: Default::default(), edge: vec![] };
    let ends = fabric.topology.links().iter().map(|link| link.ends());
    let directions = ends.flat_map(|[a, b]| [(a, b.0), (b, a.0)]);
    let is_dead = |(end, head): &((NodeId, Port), NodeId)| {
        !harm.dead.contains(&end.0) && (harm.down.contains(end) || harm.dead.contains(head))
    };
    let mut dead = Vec::from_iter(directions.filter(is_dead));
    pruner.block(&dead);
    dead.retain(|&((switch, port), head)| !pruner.keeps_detour(Detour { switch, port }, head));
    pruner.block(&dead);
    let reach = if dead.is_empty() { Reach::default() } else { pruner.all_legs() };

    let patch = |switch: Option<Box<Switch>>| {
        switch.map_or_else(Patch::new, |it| changes(it.before, it.tables))
    };
    (reach, pruner.switches.into_iter().map(patch).collect())
}

impl Pruner<'_> {
    fn block(&mut self, directions: &[((NodeId, Port), NodeId)]) {
        self.blocked = directions.iter().map(|direction| direction.0).collect();
        self.edge = directions.iter().map(|direction| direction.0.0).collect();
        self.edge.sort_unstable();
        self.edge.dedup();
    }

    fn keeps_detour(&mut self, detour @ Detour { switch, port }: Detour, far_end: NodeId) -> bool {
        let is_on = self.harm.frozen.get(&switch).is_none_or(|it| it.marked.contains(&port));
        if !is_on || self.harm.dead.contains(&far_end) {
            return false;
        }
        let stuck = self.steer(Leg::Detour(detour), far_end, |node| node != switch);
        let Switch { tables, is_frozen, heads, .. } =
            expand(&mut self.switches, self.indexes, self.fabric, self.harm, switch);
        let is_good =
            |first| !self.blocked.contains(&(switch, first)) && !stuck.contains(&heads[&first]);
        let group = tables.forwarding.detour.iter_mut().find(|entry| entry.0 == port);
        group.is_some_and(|(_, group)| keep(group, *is_frozen, is_good))
    }

    fn all_legs(&mut self) -> Reach {
        let (topology, mut reach) = (&self.fabric.topology, Reach::default());
        let is_alive = |node: &NodeId| !self.harm.dead.contains(node);
        let living = Vec::from_iter(topology.node_ids().filter(is_alive));
        let endpoints = || living.iter().copied().filter(|&it| topology.node(it).capacity > 0.0);
        let mut all = self.fabric.orbits.iter().map(|orbit| &orbit.forwarding);
        let matches_sources = all.any(|own| own.commodity.len() + own.class_pair.len() > 0);
        for destination in endpoints() {
            let stuck: Vec<NodeId> = match matches_sources {
                false => self
                    .steer(Leg::Destination(None, destination), destination, |_| true)
                    .into_iter()
                    .collect(),
                true => endpoints().filter(|&source| !self.connects(source, destination)).collect(),
            };
            for node in stuck {
                reach.lost_destinations.entry(node).or_default().insert(destination);
            }
        }
        // Those that cannot go on are about to be given up, so the others have the first say.
        let mut waypoints = living.clone();
        waypoints.sort_by_key(|waypoint| reach.lost_destinations.contains_key(waypoint));
        for waypoint in waypoints {
            let stuck = self.steer(Leg::Waypoint(waypoint), waypoint, |_| true);
            reach.lost_waypoints.extend(stuck.into_iter().map(|node| (node, waypoint)));
        }
        reach
    }

    /// Such tables have no waypoints, and give a commodity a rule also where it never comes.
    fn connects(&mut self, source: NodeId, destination: NodeId) -> bool {
        let leg = Leg::Destination(Some(source), destination);
        let (mut passed, mut pending) = (FxHashSet::from_iter([source]), vec![source]);
        while let Some(node) = pending.pop() {
            if node != destination && !self.harm.dead.contains(&node) {
                let switch = expand(&mut self.switches, self.indexes, self.fabric, self.harm, node);
                let hops = switch
                    .rules
                    .of(leg)
                    .map(|rule| &switch.tables.forwarding.next_hop[rule as usize]);
                let heads = hops.into_iter().flatten().map(|hop| switch.heads[&hop.0]);
                pending.extend(heads.filter(|&head| passed.insert(head)));
            }
        }
        !self.steer(leg, destination, |node| passed.contains(&node)).contains(&source)
    }

    /// Returns the switches, of those that the leg `passes`, at which it may still get lost.
    fn steer(
        &mut self,
        leg: Leg,
        end: NodeId,
        passes: impl Fn(NodeId) -> bool,
    ) -> FxHashSet<NodeId> {
        let (network, mut pending) = (&self.fabric.network, self.edge.clone());
        let mut stuck = FxHashSet::default();
        while let Some(node) = pending.pop() {
            if node == end
                || stuck.contains(&node)
                || self.harm.dead.contains(&node)
                || !passes(node)
            {
                continue;
            }
            let is_good =
                |port, head| !self.blocked.contains(&(node, port)) && !stuck.contains(&head);
            if !expand(&mut self.switches, self.indexes, self.fabric, self.harm, node)
                .steer(leg, is_good)
            {
                stuck.insert(node);
                pending.extend(network.leaving(node).map(|arc| network.head(arc)));
            }
        }
        stuck
    }
}

fn expand<'a, 'b>(
    switches: &'b mut [Option<Box<Switch<'a>>>],
    indexes: &'a [OnceCell<Index>],
    fabric: &'a FabricTables,
    harm: &Harm,
    node: NodeId,
) -> &'b mut Switch<'a> {
    switches[node.index()].get_or_insert_with(|| {
        let (frozen, network) = (harm.frozen.get(&node), &fabric.network);
        let groups = fabric.part_of_forwarding(node.index(), |own| Forwarding {
            next_hop: own.next_hop.clone(),
            trunk: own.trunk.clone(),
            detour: own.detour.clone(),
            ..Forwarding::default()
        });
        let tables = only(node, groups).patched(frozen.map_or(&[], |frozen| &frozen.patch));
        let heads = network.leaving(node).map(|arc| (network.arc(arc).port, network.head(arc)));
        Box::new(Switch {
            rules: Rules::new(fabric, indexes, node),
            before: tables.clone(),
            tables,
            is_frozen: frozen.is_some(),
            heads: heads.collect(),
        })
    })
}

impl Switch<'_> {
    /// Returns whether the leg has only good cables left. `is_good` takes a port and its far end.
    fn steer(&mut self, leg: Leg, is_good: impl Fn(Port, NodeId) -> bool) -> bool {
        let Some(rule) = self.rules.of(leg) else { return true };
        let (own, is_frozen) = (&mut self.tables.forwarding, self.is_frozen);
        let is_good = |port| is_good(port, self.heads[&port]);
        let mut bad = Vec::new();
        for &(port, _) in &own.next_hop[rule as usize] {
            let trunk = own.trunk.iter_mut().find(|trunk| trunk.0 == port);
            if !trunk.map_or_else(|| is_good(port), |trunk| keep(&mut trunk.1, is_frozen, is_good))
            {
                bad.push(port);
            }
        }
        keep(&mut own.next_hop[rule as usize], is_frozen, |port| !bad.contains(&port))
    }
}
