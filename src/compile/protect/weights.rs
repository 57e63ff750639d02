//! From the flow round a cable to a group with integer weights at each node on the way.

use rustc_hash::FxHashMap;

use super::flow::{Aim, Flow};
use super::quotient::Quotient;
use crate::bundle::tables::Group;
use crate::compile::wcmp::sainte_lague;

/// To get a smaller group, a split may add this part of what the aim lets a detour add.
const TOLERANCE: f64 = 0.05;

/// The detour of one arc: one node of each class that it reaches, with weights on its arcs. The far
/// end has none.
pub struct Way {
    pub arc: usize,
    pub splits: Vec<(usize, Group<usize>)>,
}

/// The hops of a flow that leave one class.
fn leaving<'a>(graph: &Quotient, flow: &'a Flow, class: usize) -> &'a [(usize, i64)] {
    let out = graph.out(class);
    let [start, end] = [out.start, out.end].map(|hop| flow.partition_point(|own| own.0 < hop));
    &flow[start..end]
}

/// Takes the cycles out of a flow, and returns its classes so that each is before those it sends to.
fn sort(graph: &Quotient, flow: &mut Flow, source: usize) -> Vec<usize> {
    loop {
        let mut waiting: FxHashMap<usize, usize> = FxHashMap::default();
        flow.iter().for_each(|&(hop, _)| *waiting.entry(graph.hops[hop].head).or_default() += 1);
        let (mut order, mut ready) = (Vec::new(), vec![source]);
        while let Some(class) = ready.pop() {
            order.push(class);
            for head in leaving(graph, flow, class).iter().map(|&(hop, _)| graph.hops[hop].head) {
                if *waiting.entry(head).and_modify(|hops| *hops -= 1).or_default() == 0 {
                    waiting.remove(&head);
                    ready.push(head);
                }
            }
        }
        let Some(&stuck) = waiting.keys().min() else { return order };
        cancel_cycle(graph, flow, stuck, |class| waiting.contains_key(&class));
    }
}

/// Each class that is stuck gets flow from another such, so going back from one finds a cycle.
fn cancel_cycle(graph: &Quotient, flow: &mut Flow, from: usize, is_stuck: impl Fn(usize) -> bool) {
    let hop = |position: usize| &graph.hops[flow[position].0];
    let (mut class, mut path) = (from, Vec::new());
    let cycle = loop {
        if let Some(start) = path.iter().position(|&position| hop(position).head == class) {
            break &path[start..];
        }
        let into = (0..flow.len()).find(|&at| hop(at).head == class && is_stuck(hop(at).tail));
        path.push(into.expect("it waits for a hop"));
        class = hop(path[path.len() - 1]).tail;
    };
    let least = cycle.iter().map(|&position| flow[position].1).min().unwrap_or(0);
    cycle.iter().for_each(|&position| flow[position].1 -= least);
    flow.retain(|hop| hop.1 > 0);
}

/// The detour of `arc`, from a flow between its ends.
pub fn round(graph: &Quotient, arc: usize, mut flow: Flow, aim: Aim) -> Way {
    let dead = &graph.hops[graph.hop_of(arc)];
    let order = sort(graph, &mut flow, dead.tail);
    // Too much on a hop is felt where the way on from it is narrowest.
    let mut widths = FxHashMap::from_iter([(dead.head, f64::INFINITY)]);
    let width = |widths: &FxHashMap<usize, f64>, hop: usize| {
        graph.hops[hop].capacity.min(widths[&graph.hops[hop].head])
    };
    for &class in order.iter().rev().filter(|&&class| class != dead.head) {
        let onward = leaving(graph, &flow, class).iter().map(|&(hop, _)| width(&widths, hop)).sum();
        widths.insert(class, onward);
    }

    let tolerance = TOLERANCE * aim.congestion / f64::from(aim.paths);
    let (mut loads, mut splits) =
        (FxHashMap::from_iter([(dead.tail, aim.demand(dead))]), Vec::new());
    for class in order {
        let Some(&load) = loads.get(&class) else { continue };
        let hops = leaving(graph, &flow, class);
        let total: i64 = hops.iter().map(|hop| hop.1).sum();
        let claims: Vec<(f64, u32)> = (hops.iter())
            .map(|&(hop, amount)| (amount as f64 / total as f64, graph.hops[hop].arcs.len() as u32))
            .collect();
        let prices: Vec<f64> = hops.iter().map(|hop| load / width(&widths, hop.0)).collect();
        let weights = apportion(&claims, &prices, tolerance, aim.max_group_size);
        let mut group = Vec::new();
        for ((hop, &weight), fraction) in
            hops.iter().zip(&weights).zip(fractions(&claims, &weights))
        {
            if weight > 0 {
                *loads.entry(graph.hops[hop.0].head).or_default() += load * fraction;
                group.extend(graph.hops[hop.0].arcs.iter().map(|&arc| (arc, weight)));
            }
        }
        splits.push((graph.classes.representative(class), group));
    }
    Way { arc, splits }
}

fn fractions(claims: &[(f64, u32)], weights: &[u32]) -> impl Iterator<Item = f64> {
    let members = || claims.iter().zip(weights).map(|(claim, weight)| f64::from(claim.1 * weight));
    let size: f64 = members().sum();
    members().map(move |members| members / size)
}

/// The smallest group within the tolerance, or else the most accurate. If no hop fits in a group,
/// the narrowest is taken all the same, for the budget to refuse.
fn apportion(claims: &[(f64, u32)], prices: &[f64], tolerance: f64, max_size: u32) -> Vec<u32> {
    let narrowest = claims.iter().map(|claim| claim.1).min().unwrap_or(0);
    let (mut best, mut least) = (Vec::new(), f64::INFINITY);
    sainte_lague(claims, max_size.max(narrowest), |weights| {
        let excesses = fractions(claims, weights).zip(claims).map(|(got, claim)| got - claim.0);
        let error = excesses.zip(prices).map(|(excess, price)| excess * price).fold(0.0, f64::max);
        if error < least {
            (best, least) = (weights.to_vec(), error);
        }
        error > tolerance
    });
    best
}
