//! Algorithm 4: the distinct ways in which a switch splits flows, found without visiting every
//! commodity.
//!
//! A *decision* is one flow's split at one class of nodes. At a switch it appears as one *pattern*
//! for each way in which the switch's stabiliser can move its arcs. The patterns are the paper's
//! grouped rules.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::graph::orbits::{Orbits, View};
use crate::math::hash::mix_all;
use crate::solve::routing::Flow;

/// A switch's arcs, in order, each with the position of its hop in the flow.
pub type Pattern = Vec<(u32, u32)>;

pub struct Decision {
    pub flow: usize,
    pub node_class: usize,
    pub patterns: Vec<Pattern>,
}

/// For each orbit of nodes, the decisions that its root makes.
pub fn decisions(orbits: &Orbits, flows: &[&Flow]) -> Vec<Vec<Decision>> {
    let of_flow = |(index, flow): (usize, &&Flow)| {
        let decide = |&node_class: &usize| {
            let nodes = flow.graph.nodes.members(node_class);
            let orbit = orbits.nodes.class(flow.graph.nodes.representative(node_class));
            let patterns = closure(
                orbits,
                &orbits.views[orbit],
                nodes.map(|node| at_root(orbits, flow, node)),
            );
            (orbit, Decision { flow: index, node_class, patterns })
        };
        flow.order.iter().map(decide).collect::<Vec<_>>()
    };
    let mut by_orbit: Vec<Vec<Decision>> = orbits.views.iter().map(|_| Vec::new()).collect();
    for (orbit, decision) in flows.par_iter().enumerate().flat_map_iter(of_flow).collect::<Vec<_>>()
    {
        by_orbit[orbit].push(decision);
    }
    by_orbit
}

fn at_root(orbits: &Orbits, flow: &Flow, node: usize) -> Pattern {
    let hops = flow.leaving(orbits, node, |node| node).map(|(arc, hop)| (arc as u32, hop as u32));
    moved(orbits, hops, orbits.to_root(node))
}

fn moved(orbits: &Orbits, hops: impl Iterator<Item = (u32, u32)>, map: &[u32]) -> Pattern {
    let mut pattern: Pattern =
        hops.map(|(arc, hop)| (orbits.network.image(arc as usize, map) as u32, hop)).collect();
    pattern.sort_unstable();
    pattern
}

fn closure(orbits: &Orbits, view: &View, seeds: impl Iterator<Item = Pattern>) -> Vec<Pattern> {
    let mut known = FxHashSet::default();
    let mut patterns: Vec<Pattern> = seeds.filter(|seed| known.insert(seed.clone())).collect();
    let mut next = 0;
    while next < patterns.len() {
        for map in &view.stabiliser {
            let image = moved(orbits, patterns[next].iter().copied(), map);
            if !known.contains(&image) {
                known.insert(image.clone());
                patterns.push(image);
            }
        }
        next += 1;
    }
    patterns
}

/// The paper's measure of one switch's memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleCount {
    /// One rule for each commodity that the switch sends on.
    pub ungrouped: usize,
    /// The rules that Algorithm 4 leaves. As in the paper, splits differ if their variables do.
    pub grouped: usize,
    /// Those that are left when splits with the same values are one rule.
    pub by_value: usize,
}

/// Shares that agree to one part in so many have the same value: the solver's errors are far smaller.
const RESOLUTION: f64 = 1e6;

fn distinct_values(flows: &[&Flow], decisions: &[Decision]) -> usize {
    let mut splits = FxHashSet::default();
    for decision in decisions {
        let flow = flows[decision.flow];
        let span = flow.span(decision.node_class);
        let share = |hop: usize| {
            let arcs = decision.patterns[0].iter().filter(|arc| arc.1 as usize == hop).count();
            (flow.hops[hop].fraction / arcs as f64 * RESOLUTION).round() as u64
        };
        let shares: Vec<u64> = span.clone().map(share).collect();
        let valued = |&(arc, hop): &(u32, u32)| [arc.into(), shares[hop as usize - span.start]];
        let digest = |pattern: &Pattern| mix_all(pattern.iter().flat_map(valued));
        splits.extend(decision.patterns.iter().map(digest));
    }
    splits.len()
}

/// For each orbit of nodes, from the decisions of the flows of all commodities.
pub fn count(orbits: &Orbits, flows: &[&Flow], decisions: &[Vec<Decision>]) -> Vec<RuleCount> {
    let commodities: Vec<_> = orbits.commodities().collect();
    let visits = |decision: &Decision| {
        commodities[decision.flow].count
            * flows[decision.flow].graph.nodes.size(decision.node_class)
    };
    let count = |(orbit, decisions): (usize, &Vec<Decision>)| RuleCount {
        ungrouped: decisions.iter().map(visits).sum::<usize>() / orbits.nodes.size(orbit),
        grouped: decisions.iter().map(|decision| decision.patterns.len()).sum(),
        by_value: distinct_values(flows, decisions),
    };
    decisions.iter().enumerate().map(count).collect()
}
