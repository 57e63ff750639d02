//! From the links that a file lists to full-duplex cables with a capacity each.
//!
//! Two entries are one cable when they name the same ports, or are each other's reverse in a
//! format that may list directions. Any other repeat is a parallel cable.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{Edge, Graph, Listing, ports};
use crate::Result;
use crate::text::number::{self, Rate};
use crate::text::{count, first_few, quote, some_of};
use crate::topology::{Repeats, Unequal};

/// For each entry, the earlier one that is the same cable.
fn twins(edges: &[Edge], repeats: Option<Repeats>) -> Vec<Option<usize>> {
    let listing = |edge: &Edge| match repeats {
        Some(Repeats::Parallel) => Listing::Cables,
        Some(Repeats::Directions) => Listing::Arcs,
        Some(Repeats::Merge) => Listing::Pairs,
        None => edge.listing,
    };
    let mut twins = vec![None; edges.len()];
    let mut same_place = FxHashMap::default();
    let mut settled = vec![false; edges.len()];
    for (index, edge) in edges.iter().enumerate() {
        let merges = listing(edge) == Listing::Pairs;
        let [a, b] = [0, 1].map(|i| {
            (edge.ends[i].device, edge.ends[i].port.as_deref().filter(|_| !merges).map(ports::key))
        });
        if merges || a.1.is_some() && b.1.is_some() {
            let first = *same_place.entry(if a < b { (a, b) } else { (b, a) }).or_insert(index);
            twins[index] = (first != index).then_some(first);
            settled[index] = merges || listing(edge) != Listing::Arcs;
            if first != index {
                (settled[first], settled[index]) = (true, true);
            }
        } else {
            settled[index] = listing(edge) == Listing::Cables;
        }
    }
    let mut unpaired: Vec<usize> = (0..edges.len()).filter(|&index| !settled[index]).collect();
    // Among parallel cables, a direction pairs with one of the same speed if there is one.
    for same_speed in [true, false] {
        let mut waiting: FxHashMap<_, VecDeque<usize>> = FxHashMap::default();
        for index in std::mem::take(&mut unpaired) {
            let [a, b] = edges[index].devices();
            let speed = edges[index].speed.filter(|_| same_speed).map(|rate| rate.value.to_bits());
            twins[index] = waiting.get_mut(&(b, a, speed)).and_then(VecDeque::pop_front);
            if twins[index].is_none() {
                waiting.entry((a, b, speed)).or_default().push_back(index);
            }
        }
        unpaired = waiting.into_values().flatten().collect();
        unpaired.sort_unstable();
    }
    twins
}

/// Leaves one entry for each cable.
pub fn merge_directions(graph: &mut Graph) {
    let (rule, unit) = (graph.options.unequal, graph.options.capacity_unit);
    let mut edges = std::mem::take(&mut graph.edges);
    // A file in which every speed is 0 does not know them.
    let has_speeds = edges.iter().any(|edge| edge.speed.is_some_and(|rate| rate.value > 0.0));
    for edge in &mut edges {
        if has_speeds
            && !graph.options.keep_down_links
            && edge.speed.is_some_and(|rate| rate.value == 0.0)
        {
            edge.down.get_or_insert_with(|| "capacity 0".to_owned());
        }
        edge.speed = edge.speed.filter(|rate| rate.value > 0.0).map(|rate| rate.or_in(unit));
    }
    let twins = twins(&edges, graph.options.repeats);
    let mut two_way = vec![false; edges.len()];
    let (mut guessed, mut unequal) = (0, 0);
    for (index, first) in twins.iter().enumerate().filter_map(|(i, first)| Some((i, (*first)?))) {
        let (earlier, later) = edges.split_at_mut(index);
        let (kept, twin) = (&mut earlier[first], &mut later[0]);
        two_way[first] = true;
        let by_ports = kept.listing != Listing::Pairs
            && twin.ends.iter().chain(&kept.ends).all(|end| end.port.is_some());
        guessed += usize::from(kept.listing != Listing::Arcs && !by_ports);
        if kept.devices() != twin.devices() {
            // Either end takes a cable down.
            twin.ends.reverse();
            kept.down = kept.down.take().or(twin.down.take());
        } else if kept.down.is_some() && twin.down.is_none() {
            // A new cable in the place of an old one.
            std::mem::swap(kept, twin);
            continue;
        } else if twin.down.is_some() {
            continue;
        }
        kept.drained |= twin.drained;
        for (end, other) in kept.ends.iter_mut().zip(&mut twin.ends) {
            let is_long_form =
                (end.port.as_deref().zip(other.port.as_deref())).is_some_and(|(own, new)| {
                    new.len() > own.len() && ports::key(own) == ports::key(new)
                });
            if end.port.is_none() || is_long_form {
                end.port = other.port.take();
            }
            end.bond = end.bond.take().or(other.bond.take());
            if !other.addresses.is_empty() {
                end.more_addresses.push((std::mem::take(&mut other.addresses), twin.line));
            }
        }
        kept.speed = match (kept.speed, twin.speed) {
            (Some(a), Some(b)) if a.value != b.value => {
                unequal += 1;
                Some(Rate { value: rule.unwrap_or(Unequal::Min).even(a.value, b.value), ..a })
            }
            (a, b) => a.or(b),
        };
    }
    let cables = edges.into_iter().zip(two_way).zip(twins).filter(|(_, twin)| twin.is_none());
    let (mut one_way, mut parallel) = (0, 0);
    let mut pairs = rustc_hash::FxHashSet::default();
    for ((edge, two_way), _) in cables {
        let [a, b] = edge.devices();
        one_way += usize::from(edge.listing == Listing::Arcs && !two_way);
        let is_repeat = edge.down.is_none() && !edge.is_copy && !pairs.insert((a.min(b), a.max(b)));
        parallel += usize::from(is_repeat && edge.ends[0].port.is_none());
        graph.edges.push(edge);
    }
    if graph.options.repeats.is_none() {
        let flag = Some("--repeated-links");
        graph.assume_count(guessed, "link", "listed again, taken as the same cable", flag);
        graph.assume_count(parallel, "repeated link", "taken as parallel cables", flag);
    }
    graph.assume_count(one_way, "link", "listed in one direction only, taken as full duplex", None);
    let unequal = if rule.is_some() { 0 } else { unequal };
    let what = "with unequal directions, evened to the slower, the minimum";
    graph.assume_count(unequal, "link", what, Some("--unequal"));
}

impl Unequal {
    pub(super) fn even(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Mean => a.midpoint(b),
        }
    }
}

/// The capacity of each cable. One that states none gets the commonest of the others.
pub fn speeds(graph: &mut Graph) -> Result<Vec<f64>> {
    let options = graph.options;
    let stated = || graph.edges.iter().filter_map(|edge| Some((edge.speed?, edge.line)));
    if let Some((_, other)) = stated().find(|(rate, _)| rate.has_unit)
        && let Some((bare, line)) = stated().find(|(rate, _)| rate.lacks_unit())
    {
        let cause =
            format!("the speed {} has no unit, but the one on line {other} has", bare.value);
        return Err(graph.error_at(line, cause + "; add one, or give it with --capacity-unit"));
    }
    let mut uses: FxHashMap<u64, usize> = FxHashMap::default();
    stated().for_each(|(rate, _)| *uses.entry(rate.value.to_bits()).or_default() += 1);
    let commonest = uses.iter().max_by_key(|&(&bits, &uses)| (uses, std::cmp::Reverse(bits)));
    let commonest = commonest.map(|(&bits, _)| f64::from_bits(bits));
    let missing = graph.edges.len() - stated().count();
    let passed_over = some_of(graph.speeds.passed_over.iter().map(String::as_str));

    if let Some(key) = options.capacity_from.as_deref().filter(|&key| key != "none")
        && commonest.is_none()
    {
        let others = if passed_over.is_empty() { "" } else { "; those with numbers are " };
        let cause = format!("--capacity-from: no link has a value {}", quote(key));
        return Err(graph.error(cause + others + &passed_over));
    }
    let default = options.link_capacity.or(commonest).unwrap_or(1.0);
    if missing > 0 && options.link_capacity.is_none() {
        let (all, value) = (count(graph.edges.len(), "link"), number::show(default));
        let why = if commonest.is_some() { ", the commonest of the others" } else { "" };
        let text = format!("{missing} of {all} without a speed: capacity {value} assumed{why}");
        graph.assume(text, Some("--link-capacity"));
    }
    if commonest.is_none() && !passed_over.is_empty() && options.capacity_from.is_none() {
        let text =
            format!("not used as a capacity, as it may be a length or a metric: {passed_over}");
        graph.assume(text, Some("--capacity-from"));
    }
    graph.assume_count(
        graph.speeds.labelled,
        "speed",
        "read from a label",
        Some("--capacity-from"),
    );
    let mismatched = std::mem::take(&mut graph.speeds.mismatched);
    let what = format!(
        "with different speeds at their ends, taken at the slower: {}",
        first_few(mismatched.iter().cloned())
    );
    graph.assume_count(mismatched.len(), "link", &what, Some("--unequal"));
    Ok(graph.edges.iter().map(|edge| edge.speed.map_or(default, |rate| rate.value)).collect())
}
