//! Prunes the groups from which a host's packet takes its exit and its waypoint.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::paths::Reach;
use super::{Harm, changes, keep, only};
use crate::Topology;
use crate::bundle::tables::{FabricTables, Forwarding, Group, NO_POOL, Patch, SwitchTables};
use crate::topology::NodeId;

/// How the harm bears on the places of prefixes.
pub struct Exits {
    /// The living switches to which some prefix leads.
    living: BTreeSet<NodeId>,
    /// Whether a prefix has both a dead and a living place in use.
    needs_pruning: bool,
    /// Whether every prefix with a living place has one in use, and not only a drained one.
    pub are_all_alive: bool,
}

impl Exits {
    pub fn of(topology: &Topology, harm: &Harm) -> Self {
        let is_alive = |node: &NodeId| !harm.dead.contains(node);
        let (all, in_use) = (topology.places(), topology.places_in_use());
        let living = |places: &[(NodeId, _)]| places.iter().filter(|it| is_alive(&it.0)).count();
        Self {
            living: in_use.values().flatten().map(|place| place.0).filter(is_alive).collect(),
            needs_pruning: in_use.values().any(|it| (1..it.len()).contains(&living(it))),
            are_all_alive: in_use.iter().all(|(net, it)| living(it) > 0 || living(&all[net]) == 0),
        }
    }
}

/// Returns the patch of one switch, and whether all that its hosts send then arrives.
pub fn prune(
    fabric: &FabricTables,
    harm: &Harm,
    reach: &Reach,
    exits: &Exits,
    source: NodeId,
) -> (Patch, bool) {
    if harm.dead.contains(&source) || fabric.topology.node(source).hosts.is_empty() {
        return (Patch::new(), true);
    }
    let frozen = harm.frozen.get(&source);
    let before = choices(fabric, source, exits).patched(frozen.map_or(&[], |it| &it.patch));
    let mut tables = before.clone();
    let mut has_exits = true;
    for (prefix, group) in &mut tables.exits {
        // A group of many places leaves some out, so its dead members may not be all there are.
        let lives_on = || {
            fabric.topology.hosts().any(|it| it.1.prefix == *prefix && !harm.dead.contains(&it.0))
        };
        has_exits &=
            keep(group, frozen.is_some(), |exit| !harm.dead.contains(&exit)) || !lives_on();
    }
    let ingress = Ingress { harm, reach, source };
    if frozen.is_none() {
        // A waypoint that fails some destinations is still better than one that fails all.
        ingress.keep_waypoints(&mut tables.forwarding, |it| ingress.reaches(it));
        ingress.keep_waypoints(&mut tables.forwarding, |it| ingress.is_sound(it));
    }
    let is_served = has_exits && ingress.serves(&tables.forwarding, &exits.living);
    (changes(before, tables), is_served)
}

/// Only those tables of a switch that are pruned here, which are a small part of them.
fn choices(fabric: &FabricTables, node: NodeId, exits: &Exits) -> SwitchTables {
    let forwarding = fabric.part_of_forwarding(node.index(), |own| Forwarding {
        waypoint_pool: own.waypoint_pool.clone(),
        destination_pool: own.destination_pool.clone(),
        waypoint: own.waypoint.clone(),
        ..Forwarding::default()
    });
    let exits = if exits.needs_pruning { fabric.routes(node).exits } else { Vec::new() };
    SwitchTables { exits, ..only(node, forwarding) }
}

struct Ingress<'a> {
    harm: &'a Harm,
    reach: &'a Reach,
    source: NodeId,
}

impl Ingress<'_> {
    fn reaches(&self, waypoint: NodeId) -> bool {
        !self.harm.dead.contains(&waypoint)
            && !self.reach.lost_waypoints.contains(&(self.source, waypoint))
    }

    fn is_sound(&self, waypoint: NodeId) -> bool {
        self.reaches(waypoint) && !self.reach.lost_destinations.contains_key(&waypoint)
    }

    fn goes_on(&self, from: NodeId, destination: NodeId) -> bool {
        self.reach.lost_destinations.get(&from).is_none_or(|lost| !lost.contains(&destination))
    }

    fn keep_waypoints(&self, tables: &mut Forwarding, is_good: impl Fn(NodeId) -> bool) {
        let pools = tables.waypoint.iter_mut().map(|pool| keep(pool, false, &is_good));
        let is_good = Vec::from_iter(pools);
        keep(&mut tables.waypoint_pool, false, |pool| is_good[usize::from(pool)]);
        for (destination, pools) in &mut tables.destination_pool {
            keep(pools, false, |pool| match pool {
                NO_POOL => self.goes_on(self.source, *destination),
                _ => is_good[usize::from(pool)],
            });
        }
    }

    /// Whether every choice that is left gets a packet to each of the destinations.
    fn serves(&self, tables: &Forwarding, destinations: &BTreeSet<NodeId>) -> bool {
        let doubtful = |pool: &Group<NodeId>| {
            Vec::from_iter(pool.iter().map(|it| it.0).filter(|&it| !self.is_sound(it)))
        };
        let doubtful = Vec::from_iter(tables.waypoint.iter().map(doubtful));
        if doubtful.iter().all(Vec::is_empty) && self.is_sound(self.source) {
            return true;
        }
        let special: FxHashMap<_, _> =
            tables.destination_pool.iter().map(|it| (it.0, &it.1)).collect();
        destinations.iter().filter(|&&it| it != self.source).all(|&destination| {
            let is_good = |pool: u16| match doubtful.get(usize::from(pool)) {
                Some(all) => {
                    all.iter().all(|&it| self.reaches(it) && self.goes_on(it, destination))
                }
                None => self.goes_on(self.source, destination),
            };
            match &special.get(&destination).copied().unwrap_or(&tables.waypoint_pool)[..] {
                [] => is_good(NO_POOL),
                pools => pools.iter().all(|pool| is_good(pool.0)),
            }
        })
    }
}
