//! Saves groups by letting a split use one that the switch holds anyway.
//!
//! The split takes the nearest such group that uses only its own next hops, so no loop appears, and
//! that gives its equivalent hops equal weights, so the symmetry survives.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::split::{Rounding, gcd};
use crate::compile::rules::Decision;

/// Arcs, in order, with their weights.
type Members = Vec<(u32, u32)>;

/// `decisions` are those of the flows of `roundings`, by switch.
pub fn share_groups(roundings: &mut [Rounding], decisions: &[Vec<Decision>], tolerance: f64) {
    let changes: Vec<_> = decisions
        .par_iter()
        .flat_map_iter(|decisions| at_switch(roundings, decisions, tolerance))
        .collect();
    for (decision, weights) in changes {
        let rounding = &mut roundings[decision.flow];
        rounding.weights[rounding.flow.span(decision.node_class)].copy_from_slice(&weights);
    }
}

/// The splits that matter most go first, and keep their groups.
fn at_switch<'a>(
    roundings: &[Rounding],
    decisions: &'a [Decision],
    tolerance: f64,
) -> Vec<(&'a Decision, Vec<u32>)> {
    let importance = |decision: &Decision| {
        let rounding = &roundings[decision.flow];
        rounding
            .flow
            .span(decision.node_class)
            .map(|hop| rounding.planned[hop] * rounding.prices[hop])
            .fold(0.0, f64::max)
    };
    let mut order: Vec<_> =
        decisions.iter().map(|decision| (importance(decision), decision)).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut known = FxHashSet::default();
    let mut by_first_arc: FxHashMap<u32, Vec<Members>> = FxHashMap::default();
    let mut changes = Vec::new();
    for (_, decision) in order {
        let (rounding, pattern) = (&roundings[decision.flow], &decision.patterns[0]);
        let span = rounding.flow.span(decision.node_class);
        let held = pattern.iter().filter_map(|(arc, _)| by_first_arc.get(arc)).flatten();
        let usable = held.filter_map(|group| as_weights(group, pattern, &span));
        let rated = usable.map(|weights| (rounding.error(span.clone(), &weights), weights));
        let allowed = tolerance.max(rounding.error(span.clone(), &rounding.weights[span.clone()]));
        if let Some((_, weights)) =
            rated.filter(|rated| rated.0 <= allowed).min_by(|a, b| a.0.total_cmp(&b.0))
        {
            changes.push((decision, weights));
            continue;
        }
        let divisor = rounding.weights[span].iter().copied().fold(0, gcd);
        for pattern in &decision.patterns {
            let members =
                pattern.iter().map(|&(arc, hop)| (arc, rounding.weights[hop as usize] / divisor));
            let group: Members = members.filter(|member| member.1 > 0).collect();
            if known.insert(group.clone()) {
                by_first_arc.entry(group[0].0).or_default().push(group);
            }
        }
    }
    changes
}

/// The weight of each hop of a split that makes `pattern` this group, if there are such weights.
fn as_weights(
    group: &Members,
    pattern: &[(u32, u32)],
    span: &std::ops::Range<usize>,
) -> Option<Vec<u32>> {
    if !group.iter().all(|member| pattern.binary_search_by_key(&member.0, |hop| hop.0).is_ok()) {
        return None;
    }
    let mut weights = vec![None; span.len()];
    let mut members = group.iter().peekable();
    for &(arc, hop) in pattern {
        let weight = members.next_if(|member| member.0 == arc).map_or(0, |member| member.1);
        if *weights[hop as usize - span.start].get_or_insert(weight) != weight {
            return None;
        }
    }
    weights.into_iter().collect()
}
