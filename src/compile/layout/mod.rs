//! From flows with integer weights to the tables of each orbit's representative switch.

mod classifier;
mod groups;
mod targets;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::bundle::tables::{Forwarding, Group, Orbit, Rule, SplitDigest};
use crate::compile::rules::Decision;
use crate::compile::wcmp::{Waypoints, Weighted};
use crate::graph::orbits::{CommodityMaps, Orbits};
use crate::topology::{NodeId, Port};
use classifier::{Matrix, NEVER};
use groups::Groups;
pub use targets::{add_own_pools, by_target, destination_pools};

/// The weights with which `switch` sends the image of a flow; `map` takes the image back.
fn split<'a>(
    orbits: &'a Orbits,
    weighted: &'a Weighted,
    switch: usize,
    map: impl Fn(usize) -> usize + Copy + 'a,
) -> impl Iterator<Item = (usize, u32)> + 'a {
    weighted.flow.leaving(orbits, switch, map).map(|(arc, hop)| (arc, weighted.weights[hop]))
}

/// Tables that match on the target alone. `flows` has the flow to each orbit of nodes.
pub fn by_destination(
    orbits: &Orbits,
    flows: &[Option<Weighted>],
    waypoints: Option<&Waypoints>,
) -> Vec<Orbit> {
    let network = &orbits.network;
    let tables = |switch: usize| {
        let (mut groups, mut tables) = (Groups::default(), Forwarding::default());
        for target in 0..network.node_count() {
            let (orbit, map) = (orbits.nodes.class(target), orbits.to_root(target));
            let hops = flows[orbit]
                .iter()
                .flat_map(|flow| split(orbits, flow, switch, |node| map[node] as usize));
            let Some(rule) = groups.rule(&orbits.network, hops) else { continue };
            if waypoints.is_some_and(|waypoints| waypoints.probabilities[orbit] > 0.0) {
                tables.to_waypoint.push((NodeId::new(target), rule));
            }
            if network.hose[target] > 0.0 {
                tables.to_destination.push((NodeId::new(target), 0, rule));
            }
        }
        if let Some(waypoints) = waypoints.filter(|_| network.hose[switch] > 0.0) {
            let selector = waypoints.selectors[orbits.nodes.class(switch)].clone();
            (tables.waypoint_pool, tables.waypoint) = (selector.choice, selector.pools);
        }
        Orbit {
            switch: NodeId::new(switch),
            forwarding: Forwarding { next_hop: groups.list, ..tables },
        }
    };
    orbits.views.par_iter().map(|view| tables(view.root)).collect()
}

/// The `next_hop` table alone of the commodity layout: a cheap count that can rule it out.
pub fn groups_only(orbits: &Orbits, flows: &[Weighted], decisions: &[Vec<Decision>]) -> Vec<Orbit> {
    let tables = |(view, decisions): (&crate::graph::orbits::View, &Vec<Decision>)| {
        let mut groups = Groups::default();
        for decision in decisions {
            let weights = &flows[decision.flow].weights;
            for pattern in &decision.patterns {
                groups.rule(
                    &orbits.network,
                    pattern.iter().map(|&(arc, hop)| (arc as usize, weights[hop as usize])),
                );
            }
        }
        Orbit {
            switch: NodeId::new(view.root),
            forwarding: Forwarding { next_hop: groups.list, ..Forwarding::default() },
        }
    };
    orbits.views.par_iter().zip(decisions).map(tables).collect()
}

/// Completes [`groups_only`] with a classifier. Also returns the digest of the planned splits.
pub fn by_commodity(
    orbits: &Orbits,
    flows: &[Weighted],
    groups: Vec<Orbit>,
) -> (Vec<Orbit>, String) {
    let maps: Vec<_> = orbits.views.iter().map(|view| orbits.commodity_maps(view)).collect();
    let endpoints = &orbits.network.endpoints;
    let complete = |Orbit { switch, forwarding }: Orbit| {
        let matrix = rule_matrix(orbits, &maps, flows, switch.index(), &forwarding.next_hop);
        let planned =
            matrix.cells().map(|(row, column, rule)| (endpoints[row], endpoints[column], rule));
        let digest = SplitDigest::of(switch.index(), &forwarding.next_hop, planned);
        let matches =
            classifier::classify(&matrix).entries(|position| NodeId::new(endpoints[position]));
        (
            Orbit { switch, forwarding: Forwarding { next_hop: forwarding.next_hop, ..matches } },
            digest,
        )
    };
    let (tables, digests): (Vec<_>, Vec<_>) = groups.into_par_iter().map(complete).unzip();
    (tables, SplitDigest::total(digests))
}

/// The rule of every commodity at one switch, by the positions of its ends among the endpoints.
fn rule_matrix(
    orbits: &Orbits,
    maps: &[CommodityMaps],
    flows: &[Weighted],
    switch: usize,
    groups: &[Group<Port>],
) -> Matrix {
    let endpoints = &orbits.network.endpoints;
    let rules: FxHashMap<&[_], Rule> = groups.iter().map(Vec::as_slice).zip(0..).collect();
    let row = |&source: &usize| {
        let mut group = Vec::new();
        let rule = |&destination: &usize| {
            if destination == source {
                return NEVER;
            }
            let flow = &flows[orbits.commodity_orbit(source, destination)];
            let hops = split(
                orbits,
                flow,
                switch,
                maps[orbits.nodes.class(source)].get(source, destination),
            );
            group.clear();
            group.extend(
                hops.filter(|hop| hop.1 > 0)
                    .map(|(arc, weight)| (orbits.network.arcs[arc].port, weight)),
            );
            if group.is_empty() { NEVER } else { rules[&group[..]] }
        };
        endpoints.iter().map(rule).collect()
    };
    Matrix(endpoints.par_iter().map(row).collect())
}
