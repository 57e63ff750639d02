//! Looks packets up in table entries, in the order that the P4 program does.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::bundle::tables::{Class, FabricTables, Forwarding, Group, NO_POOL, Orbit, Rule};
use crate::graph::load::{Choice, Choices, Forwarder, Leg};
use crate::graph::network::Network;
use crate::graph::orbits::{Permutation, invert};
use crate::topology::Port;

/// The tables of one switch, indexed for look-ups, with arcs in place of ports.
pub struct Switch {
    pub choices: Choices,
    /// For each rule, its arcs in order and their fractions.
    pub groups: Vec<Vec<(usize, f64)>>,
    to_waypoint: Vec<Option<Rule>>,
    source_class: Vec<Class>,
    to_destination: Vec<Option<(Class, Rule)>>,
    class_pair: FxHashMap<(Class, Class), Rule>,
    commodity: FxHashMap<(u32, u32), Rule>,
}

fn fractions<T: Copy>(group: &[(T, u32)]) -> impl Iterator<Item = (T, f64)> {
    let total: f64 = group.iter().map(|&(_, weight)| f64::from(weight)).sum();
    group.iter().map(move |&(choice, weight)| (choice, f64::from(weight) / total))
}

/// In order, with each once.
pub fn merged(mut parts: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
    parts.sort_by_key(|part| part.0);
    parts.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
        next.0 == kept.0
    });
    parts
}

fn choices(tables: &Forwarding, nodes: usize) -> Choices {
    let choice = |pools: &Group<u16>| {
        let (mut direct, mut waypoints) = (f64::from(pools.is_empty()), Vec::new());
        for (pool, chance) in fractions(pools) {
            if pool == NO_POOL {
                direct += chance;
            } else {
                let members = fractions(&tables.waypoint[usize::from(pool)]);
                waypoints.extend(members.map(|(node, fraction)| (node.index(), chance * fraction)));
            }
        }
        Choice { direct, waypoints: merged(waypoints) }
    };
    let mut choices =
        Choices { all: vec![choice(&tables.waypoint_pool)], by_destination: Vec::new() };
    let mut known = FxHashMap::default();
    for (destination, pools) in &tables.destination_pool {
        choices.by_destination.resize(nodes, 0);
        choices.by_destination[destination.index()] = *known.entry(pools).or_insert_with(|| {
            choices.all.push(choice(pools));
            choices.all.len() as u32 - 1
        });
    }
    choices
}

/// Turns the groups of one switch into arcs in order, with their fractions.
pub struct Ports<'a> {
    arcs: FxHashMap<Port, usize>,
    trunks: FxHashMap<Port, &'a Group<Port>>,
}

impl<'a> Ports<'a> {
    pub fn new(network: &Network, Orbit { switch, forwarding }: &'a Orbit) -> Self {
        Self {
            arcs: network.out(switch.index()).map(|arc| (network.arcs[arc].port, arc)).collect(),
            trunks: forwarding.trunk.iter().map(|(port, cables)| (*port, cables)).collect(),
        }
    }

    /// For a group of `next_hop`, whose ports may stand for trunks.
    pub fn next_hops(&self, group: &Group<Port>) -> Vec<(usize, f64)> {
        let mut hops = Vec::with_capacity(group.len());
        for (port, fraction) in fractions(group) {
            match self.trunks.get(&port) {
                Some(trunk) => hops.extend(
                    fractions(trunk).map(|(cable, part)| (self.arcs[&cable], fraction * part)),
                ),
                None => hops.push((self.arcs[&port], fraction)),
            }
        }
        merged(hops)
    }

    /// For a group of `detour`, which comes after `trunk`.
    pub fn cables(&self, group: &Group<Port>) -> Vec<(usize, f64)> {
        merged(fractions(group).map(|(port, fraction)| (self.arcs[&port], fraction)).collect())
    }
}

impl Switch {
    fn new(network: &Network, orbit: &Orbit) -> Self {
        let (count, tables) = (network.node_count(), &orbit.forwarding);
        let ports = Ports::new(network, orbit);
        let mut this = Self {
            choices: choices(tables, count),
            groups: tables.next_hop.iter().map(|group| ports.next_hops(group)).collect(),
            to_waypoint: vec![None; count],
            source_class: vec![0; count],
            to_destination: vec![None; count],
            class_pair: tables
                .class_pair
                .iter()
                .map(|&(from, to, rule)| ((from, to), rule))
                .collect(),
            commodity: tables
                .commodity
                .iter()
                .map(|&(from, to, rule)| ((from.0, to.0), rule))
                .collect(),
        };
        tables
            .to_waypoint
            .iter()
            .for_each(|&(node, rule)| this.to_waypoint[node.index()] = Some(rule));
        tables
            .source_class
            .iter()
            .for_each(|&(node, class)| this.source_class[node.index()] = class);
        (tables.to_destination.iter()).for_each(|&(node, class, rule)| {
            this.to_destination[node.index()] = Some((class, rule))
        });
        this
    }

    pub fn matches_on_source(&self) -> bool {
        !(self.class_pair.is_empty() && self.commodity.is_empty())
    }

    pub fn rule(&self, leg: Leg) -> Option<Rule> {
        match leg {
            Leg::Waypoint(waypoint) => self.to_waypoint[waypoint],
            Leg::Destination { source, destination } => {
                let (class, default) = self.to_destination[destination]?;
                let exception = self.commodity.get(&(source as u32, destination as u32));
                let by_class = || self.class_pair.get(&(self.source_class[source], class));
                Some(exception.or_else(by_class).copied().unwrap_or(default))
            }
        }
    }
}

/// The entries of a whole fabric. A look-up in a switch's relabelled tables is a look-up of the
/// relabelled packet in its representative's, so no switch needs to be expanded.
pub struct Entries<'a> {
    pub fabric: &'a FabricTables,
    /// For each of the fabric's orbits.
    pub switches: Vec<Switch>,
    /// For each switch but the representatives, the inverse of its relabelling.
    back: Vec<Option<Permutation>>,
}

impl<'a> Entries<'a> {
    pub fn new(fabric: &'a FabricTables) -> Self {
        let switches =
            fabric.orbits.par_iter().map(|orbit| Switch::new(&fabric.network, orbit)).collect();
        Self { fabric, switches, back: inverse_relabellings(fabric) }
    }
}

pub fn inverse_relabellings(fabric: &FabricTables) -> Vec<Option<Permutation>> {
    (0..fabric.network.node_count()).map(|node| fabric.origin(node).1.map(invert)).collect()
}

impl Forwarder for Entries<'_> {
    fn choices(&self, source: usize) -> Choices {
        let (orbit, map) = self.fabric.origin(source);
        let mut choices = self.switches[orbit].choices.clone();
        if let (Some(map), Some(back)) = (map, &self.back[source]) {
            let waypoints = choices.all.iter_mut().flat_map(|choice| &mut choice.waypoints);
            waypoints.for_each(|waypoint| waypoint.0 = map[waypoint.0] as usize);
            let own = |&node: &u32| choices.by_destination.get(node as usize).copied();
            choices.by_destination = back.iter().filter_map(own).collect();
        }
        choices
    }

    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
        let (orbit, map) = self.fabric.origin(node);
        let switch = &self.switches[orbit];
        let leg = self.back[node].as_ref().map_or(leg, |back| leg.image(back));
        let Some(rule) = switch.rule(leg) else { return };
        let relabel = |&(arc, fraction): &(usize, f64)| {
            (map.map_or(arc, |map| self.fabric.network.image(arc, map)), fraction)
        };
        hops.extend(switch.groups[rule as usize].iter().map(relabel));
    }
}
