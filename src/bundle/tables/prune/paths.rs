//! Prunes the groups that take a labelled packet to its target.
//!
//! Targets are taken one at a time, from the dead cables upstream. They may share a group, and one
//! that is settled stays so: any members that a later target leaves are still good for it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Harm, changes, keep};
use crate::bundle::tables::{Class, Detour, FabricTables, Patch, Rule, SwitchTables};
use crate::topology::{NodeId, Port};

/// What the pruned groups cannot do.
#[derive(Default)]
pub struct Reach {
    /// A switch, and the destinations that a packet from there may not reach.
    pub lost_destinations: FxHashMap<NodeId, FxHashSet<NodeId>>,
    /// The same for waypoints.
    pub lost_waypoints: FxHashSet<(NodeId, NodeId)>,
}

/// What decides a packet's rule.
#[derive(Clone, Copy)]
enum Leg {
    Waypoint(NodeId),
    /// With its source, in tables that match on that.
    Destination(Option<NodeId>, NodeId),
    Detour(Detour),
}

/// The tables of one switch, indexed.
struct Switch {
    tables: SwitchTables,
    is_frozen: bool,
    heads: FxHashMap<Port, NodeId>,
    to_waypoint: FxHashMap<NodeId, Rule>,
    to_destination: FxHashMap<NodeId, (Class, Rule)>,
    source_class: FxHashMap<NodeId, Class>,
    class_pair: FxHashMap<(Class, Class), Rule>,
    commodity: FxHashMap<(NodeId, NodeId), Rule>,
    to_detour: FxHashMap<Detour, Option<Rule>>,
}

struct Pruner<'a> {
    fabric: &'a FabricTables,
    harm: &'a Harm,
    /// Expanded when a packet in trouble first meets them.
    switches: Vec<Option<Box<Switch>>>,
    /// The ports that lose a packet, and the living switches that have one.
    blocked: FxHashSet<(NodeId, Port)>,
    edge: Vec<NodeId>,
}

/// Returns a patch for each node too.
pub fn prune(fabric: &FabricTables, harm: &Harm) -> (Reach, Vec<Patch>) {
    let switches = fabric.topology.node_ids().map(|_| None).collect();
    let mut pruner = Pruner { fabric, harm, switches, blocked: Default::default(), edge: vec![] };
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

    let patch = |(node, switch): (NodeId, Option<Box<Switch>>)| {
        let switch = switch.filter(|switch| !switch.is_frozen);
        switch.map_or_else(Patch::new, |switch| changes(fabric.switch(node), switch.tables))
    };
    (reach, fabric.topology.node_ids().zip(pruner.switches).map(patch).collect())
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
            expand(&mut self.switches, self.fabric, self.harm, switch);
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
                let switch = expand(&mut self.switches, self.fabric, self.harm, node);
                let hops =
                    switch.rule(leg).map(|rule| &switch.tables.forwarding.next_hop[rule as usize]);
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
            if !expand(&mut self.switches, self.fabric, self.harm, node).steer(leg, is_good) {
                stuck.insert(node);
                pending.extend(network.leaving(node).map(|arc| network.head(arc)));
            }
        }
        stuck
    }
}

fn expand<'a>(
    switches: &'a mut [Option<Box<Switch>>],
    fabric: &FabricTables,
    harm: &Harm,
    node: NodeId,
) -> &'a mut Switch {
    switches[node.index()].get_or_insert_with(|| {
        let (frozen, network) = (harm.frozen.get(&node), &fabric.network);
        let tables = fabric.switch(node).patched(frozen.map_or(&[], |frozen| &frozen.patch));
        let own = &tables.forwarding;
        Box::new(Switch {
            is_frozen: frozen.is_some(),
            heads: network
                .leaving(node)
                .map(|arc| (network.arc(arc).port, network.head(arc)))
                .collect(),
            to_waypoint: own.to_waypoint.iter().copied().collect(),
            to_destination: own.to_destination.iter().map(|it| (it.0, (it.1, it.2))).collect(),
            source_class: own.source_class.iter().copied().collect(),
            class_pair: own.class_pair.iter().map(|it| ((it.0, it.1), it.2)).collect(),
            commodity: own.commodity.iter().map(|it| ((it.0, it.1), it.2)).collect(),
            to_detour: own.to_detour.iter().copied().collect(),
            tables,
        })
    })
}

impl Switch {
    fn rule(&self, leg: Leg) -> Option<Rule> {
        match leg {
            Leg::Waypoint(waypoint) => self.to_waypoint.get(&waypoint).copied(),
            Leg::Detour(detour) => *self.to_detour.get(&detour)?,
            Leg::Destination(source, destination) => {
                let &(class, usual) = self.to_destination.get(&destination)?;
                let special = source.and_then(|source| {
                    let own_class = self.source_class.get(&source).copied().unwrap_or(0);
                    let by_class = || self.class_pair.get(&(own_class, class));
                    self.commodity.get(&(source, destination)).or_else(by_class)
                });
                Some(special.copied().unwrap_or(usual))
            }
        }
    }

    /// Returns whether the leg has only good cables left. `is_good` takes a port and its far end.
    fn steer(&mut self, leg: Leg, is_good: impl Fn(Port, NodeId) -> bool) -> bool {
        let Some(rule) = self.rule(leg) else { return true };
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
