//! Rounds the splits of a fabric without symmetry: each by itself, and then with feedback from the
//! loads, in [`relieve`](super::relieve).
//!
//! Where the arcs have room, a split stays as it was rounded here. It is then the same whatever
//! happens elsewhere in the fabric.

use std::sync::Arc;

use super::Precision;
use super::relieve::relieve;
use super::split::{gcd, sainte_lague};
use crate::graph::index::{NodeId, PerNode};
use crate::graph::network::Network;
use crate::graph::targets::{Dag, Hop};
use crate::math::hash::mix_all;
use crate::solve::balance::Balanced;
use crate::sys::clock::Deadline;

/// The part of a node's traffic that may take other hops than planned. It makes 16:15:16:16 even.
const LEAST_ASTRAY: f64 = 0.03;
/// Under a budget that grows to this many times the tolerance.
const ASTRAY_PER_TOLERANCE: f64 = 20.0;
/// An uneven split over more hops than this gets so many members, by lot. That keeps the groups of a
/// random graph, which would use every port, a quarter of the size.
const DRAWN_MEMBERS: u32 = 16;
/// Feedback makes a switch's groups no larger than would take so many members for all its targets:
/// half of what a bundle has on Tofino.
const MEMBERS_PER_SWITCH: usize = 32_768;
/// It ends within this part of the fractional congestion, or within the tolerance.
const LEAST_TOLERANCE: f64 = 1e-3;

/// The splits towards one target with the fractions that integer weights give, and for each node
/// the sum of those weights.
pub type Weighed = (Dag, PerNode<u16>);

pub struct Rounded {
    /// With only the hops that have a weight.
    pub routing: Balanced,
    sizes: PerNode<PerNode<u16>>,
}

impl Rounded {
    /// The hops of a node towards a target, each with its weight.
    pub fn weights(&self, node: NodeId, target: NodeId) -> impl Iterator<Item = (&Hop, u32)> {
        let hops = self.routing.dags[target].iter().flat_map(move |dag| dag.split(node));
        hops.map(move |hop| (hop, weight(hop, self.sizes[target][node])))
    }
}

fn weight(hop: &Hop, size: u16) -> u32 {
    (hop.fraction * f64::from(size)).round() as u32
}

pub fn round_targets(
    network: &Network,
    routing: &Balanced,
    precision: Precision,
    deadline: Deadline,
) -> Rounded {
    let astray = (ASTRAY_PER_TOLERANCE * precision.tolerance).max(LEAST_ASTRAY);
    let mut sized = PerNode::in_parallel(network.node_count(), |target| {
        let mut dag = Dag::clone(routing.dags[target].as_ref()?);
        let (mut passing, mut sizes) = (routing.demand(network, target), network.per_node(0));
        dag.spread(&mut passing, |_, _| {});
        for node in dag.order().to_vec() {
            let lot =
                (passing[node] > 0.0).then(|| mix_all([node, target].map(|id| id.index() as u64)));
            let weights = weights(dag.split(node), astray, precision.max_group_size, lot);
            let size: u32 = weights.iter().sum();
            dag.set_fractions(
                node,
                weights.iter().map(|&weight| f64::from(weight) / f64::from(size)),
            );
            sizes[node] = size as u16;
        }
        Some((dag, sizes))
    });
    if routing.has_waypoints() {
        let room = (MEMBERS_PER_SWITCH / network.node_count()) as f64 * LEAST_ASTRAY / astray;
        let largest = precision.max_group_size.min(room as u32) as u16;
        let tolerance = precision.tolerance.max(LEAST_TOLERANCE);
        relieve(network, routing, &mut sized, largest, tolerance, deadline);
    }
    let finished = PerNode::in_parallel(network.node_count(), |target| {
        sized[target].as_ref().map(in_lowest_terms)
    });
    let (dags, sizes): (Vec<_>, Vec<_>) = (finished.into_values().into_iter())
        .map(|own| {
            own.map_or((None, Vec::new().into()), |(dag, sizes)| (Some(Arc::new(dag)), sizes))
        })
        .unzip();
    Rounded { routing: routing.with_splits(dags.into()), sizes: sizes.into() }
}

/// The smallest group that sends no more than so much astray, or else the most accurate. A wide
/// split that has a `lot` is drawn: without one it carries only direct traffic, which no feedback sees.
fn weights(split: &[Hop], astray: f64, max_size: u32, lot: Option<u64>) -> Vec<u32> {
    let error = |weights: &[u32]| -> f64 {
        let unit = f64::from(weights.iter().sum::<u32>()).recip();
        split
            .iter()
            .zip(weights)
            .map(|(hop, &weight)| (f64::from(weight) * unit - hop.fraction).max(0.0))
            .sum()
    };
    let mut best = vec![1; split.len()];
    if split.len() <= max_size as usize && astray < 1.0 && error(&best) <= LEAST_ASTRAY {
        return best;
    }
    let drawn = DRAWN_MEMBERS.min(max_size).min((1.0 / astray).ceil().max(1.0) as u32);
    if let Some(lot) = lot.filter(|_| split.len() > DRAWN_MEMBERS as usize) {
        // Evenly spaced marks from a random start give each hop its fraction on average.
        let (mut reached, mut given) = ((lot >> 11) as f64 / (1_u64 << 53) as f64, 0);
        for (hop, weight) in split.iter().zip(&mut best) {
            reached += hop.fraction * f64::from(drawn);
            *weight = (reached as u32).min(drawn) - given;
            given += *weight;
        }
        if given > 0 {
            return best;
        }
    }
    let (claims, mut least): (Vec<_>, _) =
        (split.iter().map(|hop| (hop.fraction, 1)).collect(), f64::INFINITY);
    sainte_lague(&claims, max_size, |weights| {
        if error(weights) < least {
            least = error(weights);
            best.copy_from_slice(weights);
        }
        least > astray
    });
    best
}

/// Also drops the hops without a weight.
fn in_lowest_terms((dag, sizes): &Weighed) -> Weighed {
    let (mut kept, mut lowest) = (Dag::new(dag.target, sizes.values().len()), sizes.clone());
    for &node in dag.order() {
        let used = || dag.split(node).iter().filter(|hop| hop.fraction > 0.0);
        lowest[node] /= used().map(|hop| weight(hop, sizes[node])).fold(0, gcd) as u16;
        kept.push(node, used().copied());
    }
    (kept.finished(), lowest)
}
