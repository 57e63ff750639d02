//! Rounds each split of a flow by itself.

use std::ops::Range;

use super::{Precision, TooWide, Weighted};
use crate::solve::routing::Flow;

/// A flow on its way to integer weights. Vectors without a comment have an element per hop.
#[derive(Clone)]
pub struct Rounding<'a> {
    pub flow: &'a Flow,
    /// The part of the congestion that one unit too many on the hop adds.
    pub prices: Vec<f64>,
    /// The amounts of the fractional flow.
    pub planned: Vec<f64>,
    pub weights: Vec<u32>,
    /// For each split, in the flow's order, the size that its group may have.
    pub sizes: Vec<u32>,
}

impl<'a> Rounding<'a> {
    /// Gives each split the smallest group within the tolerance, or else the most accurate.
    pub fn new(flow: &'a Flow, prices: Vec<f64>, precision: Precision) -> Result<Self, TooWide> {
        let mut this = Self {
            flow,
            prices,
            planned: flow.amounts(),
            weights: vec![0; flow.hops.len()],
            sizes: Vec::new(),
        };
        for &node in &flow.order {
            let span = flow.span(node);
            let (mut best, mut least, mut size) =
                (Vec::new(), f64::INFINITY, precision.max_group_size);
            apportion(flow, span.clone(), size, |weights| {
                let error = this.error(span.clone(), weights);
                if error < least {
                    (best, least) = (weights.to_vec(), error);
                }
                let is_good = error <= precision.tolerance + 1e-13;
                // Only a budget takes away the room that polishing could use.
                if is_good && precision.merge {
                    size = this.size(span.clone(), weights);
                }
                !is_good
            });
            if best.is_empty() {
                let needed = span.map(|hop| flow.fan(hop)).min().unwrap_or(1);
                return Err(TooWide { node: flow.graph.nodes.representative(node), needed });
            }
            this.weights[span].copy_from_slice(&best);
            this.sizes.push(size);
        }
        Ok(this)
    }

    /// The members of a split's group.
    pub fn size(&self, span: Range<usize>, weights: &[u32]) -> u32 {
        span.zip(weights).map(|(hop, weight)| weight * self.flow.fan(hop)).sum()
    }

    pub fn fractions(&self, span: Range<usize>, weights: &[u32]) -> impl Iterator<Item = f64> {
        let size = f64::from(self.size(span.clone(), weights));
        span.zip(weights).map(move |(hop, weight)| f64::from(weight * self.flow.fan(hop)) / size)
    }

    /// The price of the hop that these weights overload most.
    pub fn error(&self, span: Range<usize>, weights: &[u32]) -> f64 {
        let passing: f64 = self.planned[span.clone()].iter().sum();
        let hops = span.clone().zip(self.fractions(span, weights));
        hops.map(|(hop, fraction)| (fraction * passing - self.planned[hop]) * self.prices[hop])
            .fold(0.0, f64::max)
    }

    /// The weights with one unit added, removed or, in a split of few hops, moved.
    pub fn neighbours(&self, span: Range<usize>, weights: &[u32], max_size: u32) -> Vec<Vec<u32>> {
        let hops = || (0..weights.len()).map(Some).chain([None]);
        let is_step = |&(more, less): &(Option<usize>, Option<usize>)| {
            more != less
                && (weights.len() <= 8 || more.is_none() || less.is_none())
                && less.is_none_or(|hop| weights[hop] > 0)
        };
        let take = |(more, less): (Option<usize>, Option<usize>)| {
            let mut weights = weights.to_vec();
            more.into_iter().for_each(|hop| weights[hop] += 1);
            less.into_iter().for_each(|hop| weights[hop] -= 1);
            weights
        };
        let steps = hops().flat_map(|more| hops().map(move |less| (more, less))).filter(is_step);
        steps
            .map(take)
            .filter(|weights| (1..=max_size).contains(&self.size(span.clone(), weights)))
            .collect()
    }

    /// The flow that the weights cause. It may have hops that carry nothing.
    pub fn rounded_flow(&self) -> Flow {
        let mut flow = self.flow.clone();
        for span in self.flow.order.iter().map(|&node| self.flow.span(node)) {
            let fractions = self.fractions(span.clone(), &self.weights[span.clone()]);
            flow.hops[span]
                .iter_mut()
                .zip(fractions)
                .for_each(|(hop, fraction)| hop.fraction = fraction);
        }
        flow
    }

    /// Puts each group in lowest terms, and clears those that nothing reaches any more.
    pub fn finish(self) -> Weighted<'a> {
        let Self { flow, mut weights, .. } = self;
        let mut reached = vec![false; flow.graph.nodes.count()];
        flow.supply.iter().for_each(|&(node, _)| reached[node] = true);
        for &node in &flow.order {
            let divisor = weights[flow.span(node)].iter().copied().fold(0, gcd);
            for hop in flow.span(node) {
                weights[hop] = if reached[node] { weights[hop] / divisor } else { 0 };
                reached[flow.graph.arcs[flow.hops[hop].class].head as usize] |= weights[hop] > 0;
            }
        }
        Weighted { flow, weights }
    }
}

pub fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Calls `each` with ever larger weights for a split, until it returns false or `max_size` is reached.
pub fn apportion(flow: &Flow, span: Range<usize>, max_size: u32, each: impl FnMut(&[u32]) -> bool) {
    let claims: Vec<_> = span.map(|hop| (flow.hops[hop].fraction, flow.fan(hop))).collect();
    sainte_lague(&claims, max_size, each);
}

/// Sainte-Laguë's method, seat by seat. A claim is (fraction, the members that one unit of its weight
/// takes); the next unit goes to the claim that is furthest behind and still fits.
pub fn sainte_lague(claims: &[(f64, u32)], max_size: u32, mut each: impl FnMut(&[u32]) -> bool) {
    let (mut weights, mut size) = (vec![0; claims.len()], 0);
    loop {
        let urgency =
            |&i: &usize| claims[i].0 / (f64::from(claims[i].1) * (f64::from(weights[i]) + 0.5));
        let fitting = (0..claims.len())
            .rev()
            .filter(|&i| claims[i].0 > 0.0 && size + claims[i].1 <= max_size);
        let Some(next) = fitting.max_by(|a, b| urgency(a).total_cmp(&urgency(b))) else { return };
        weights[next] += 1;
        size += claims[next].1;
        if !each(&weights) {
            return;
        }
    }
}
