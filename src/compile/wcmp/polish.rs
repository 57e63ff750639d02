//! Local search on weights, in which one split can make up for the errors of others.
//!
//! Each hop counts against a *limit*, and the search minimises the sum of the squares of what exceeds
//! the limits. For commodities every hop has a limit of its own, its planned amount. For flows per
//! destination the limits are those of the orbits of arcs, which all flows share.

use std::ops::Range;

use super::split::{Rounding, apportion};

const SWEEPS: usize = 8;
/// The group sizes tried for each split, besides single steps from its current weights.
const SIZES_TRIED: usize = 16;

/// Polishes a commodity's flow against its own plan.
pub fn alone(rounding: &mut Rounding, mut work: usize) {
    let limits: Vec<usize> = (0..rounding.planned.len()).collect();
    let amounts = rounding.rounded_flow().amounts();
    let mut excess: Vec<f64> = limits
        .iter()
        .map(|&hop| (amounts[hop] - rounding.planned[hop]) * rounding.prices[hop])
        .collect();
    for _ in 0..SWEEPS {
        if !sweep(rounding, &limits, &mut excess, &mut work) {
            break;
        }
    }
}

/// The load of each orbit of links, as a part of the fractional congestion.
pub fn loads(
    roundings: &[Rounding],
    arc_orbits: &[Vec<usize>],
    arc_orbit_count: usize,
) -> Vec<f64> {
    let mut loads = vec![0.0; arc_orbit_count];
    for (rounding, arc_orbits) in roundings.iter().zip(arc_orbits) {
        for ((amount, price), &arc_orbit) in
            rounding.rounded_flow().amounts().iter().zip(&rounding.prices).zip(arc_orbits)
        {
            loads[arc_orbit] += amount * price;
        }
    }
    loads
}

/// Polishes flows that load the same links.
pub fn together(
    roundings: &mut [Rounding],
    arc_orbits: &[Vec<usize>],
    arc_orbit_count: usize,
    mut work: usize,
) {
    let mut excess: Vec<f64> =
        loads(roundings, arc_orbits, arc_orbit_count).iter().map(|load| load - 1.0).collect();
    for _ in 0..SWEEPS {
        let flows = roundings.iter_mut().zip(arc_orbits);
        if flows
            .map(|(rounding, arc_orbits)| sweep(rounding, arc_orbits, &mut excess, &mut work))
            .filter(|&changed| changed)
            .count()
            == 0
        {
            break;
        }
    }
}

/// Gives each split in turn the best of its candidates. Says whether any changed.
fn sweep(rounding: &mut Rounding, limits: &[usize], excess: &mut [f64], work: &mut usize) -> bool {
    let flow = rounding.flow;
    // Splits further on have not changed yet, so these fractions are right wherever they are used.
    let rounded = rounding.rounded_flow();
    let mut arriving = vec![0.0; flow.graph.nodes.count()];
    flow.supply.iter().for_each(|&(node, amount)| arriving[node] += amount);
    let mut changed = false;
    for (position, &node) in flow.order.iter().enumerate() {
        let span = flow.span(node);
        if span.len() > 1 && arriving[node] > 0.0 && *work > 0 {
            let effects = Effects::new(rounding, &rounded, span.clone(), limits);
            let current = rounding.weights[span.clone()].to_vec();
            let burden = |weights: &[u32]| {
                effects.burden(rounding.fractions(span.clone(), weights), arriving[node])
            };
            let own = burden(&current);
            let others: Vec<f64> =
                effects.limits.iter().zip(&own).map(|(&limit, own)| excess[limit] - own).collect();
            let cost = |burden: &[f64]| {
                burden
                    .iter()
                    .zip(&others)
                    .map(|(own, others)| (own + others).max(0.0).powi(2))
                    .sum::<f64>()
            };

            let (mut best, mut least) = (None, cost(&own) * (1.0 - 1e-6) - 1e-14);
            let candidates = if least > 0.0 {
                candidates(rounding, span.clone(), rounding.sizes[position])
            } else {
                Vec::new()
            };
            let steps = (candidates.len() + 1) * span.len() * effects.limits.len()
                + flow.hops.len()
                - span.start;
            *work = work.saturating_sub(steps + 500 * candidates.len());
            for weights in candidates {
                let burden = burden(&weights);
                if cost(&burden) < least {
                    least = cost(&burden);
                    best = Some((weights, burden));
                }
            }
            if let Some((weights, burden)) = best {
                for ((&limit, others), own) in effects.limits.iter().zip(&others).zip(burden) {
                    excess[limit] = others + own;
                }
                rounding.weights[span.clone()].copy_from_slice(&weights);
                changed = true;
            }
        }
        for (hop, fraction) in
            span.clone().zip(rounding.fractions(span.clone(), &rounding.weights[span]))
        {
            arriving[flow.graph.arcs[flow.hops[hop].class].head as usize] +=
                arriving[node] * fraction;
        }
    }
    changed
}

/// What one unit on each hop of a split adds to the limits, all the way to the destination.
struct Effects {
    limits: Vec<usize>,
    /// For each hop, an element per limit.
    per_hop: Vec<Vec<f64>>,
}

impl Effects {
    fn new(
        rounding: &Rounding,
        rounded: &crate::solve::routing::Flow,
        span: Range<usize>,
        limits: &[usize],
    ) -> Self {
        let graph = &rounded.graph;
        let downstream = |first: usize| {
            let mut arriving = vec![0.0; graph.nodes.count()];
            arriving[graph.arcs[rounded.hops[first].class].head as usize] = 1.0;
            let mut loads = vec![(limits[first], rounding.prices[first])];
            for (index, hop) in rounded.hops.iter().enumerate().skip(span.end) {
                let class = &graph.arcs[hop.class];
                let amount = arriving[class.tail as usize] * hop.fraction;
                if amount > 0.0 {
                    arriving[class.head as usize] += amount;
                    loads.push((limits[index], amount * rounding.prices[index]));
                }
            }
            loads
        };
        let loads: Vec<_> = span.clone().map(downstream).collect();
        let mut limits: Vec<usize> = loads.iter().flatten().map(|load| load.0).collect();
        limits.sort_unstable();
        limits.dedup();
        let dense = |loads: &Vec<(usize, f64)>| {
            let mut dense = vec![0.0; limits.len()];
            loads.iter().for_each(|&(limit, load)| {
                dense[limits.partition_point(|&other| other < limit)] += load
            });
            dense
        };
        Self { per_hop: loads.iter().map(dense).collect(), limits }
    }

    fn burden(&self, fractions: impl Iterator<Item = f64>, amount: f64) -> Vec<f64> {
        let mut burden = vec![0.0; self.limits.len()];
        for (fraction, effects) in fractions.zip(&self.per_hop) {
            burden
                .iter_mut()
                .zip(effects)
                .for_each(|(sum, effect)| *sum += amount * fraction * effect);
        }
        burden
    }
}

/// The most accurate apportionments, and the current weights with one unit added, removed or moved.
fn candidates(rounding: &Rounding, span: Range<usize>, max_size: u32) -> Vec<Vec<u32>> {
    let mut ranked = Vec::new();
    apportion(rounding.flow, span.clone(), max_size, |weights| {
        ranked.push((rounding.error(span.clone(), weights), weights.to_vec()));
        true
    });
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut candidates: Vec<_> =
        ranked.into_iter().take(SIZES_TRIED).map(|ranked| ranked.1).collect();

    candidates.extend(rounding.neighbours(span.clone(), &rounding.weights[span], max_size));
    candidates
}
