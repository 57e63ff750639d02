//! Rounds the splits of a large fabric, target after target, so that their errors cancel.
//!
//! Each arc keeps a *debt*: what the weights so far put on it, less what the fractions would have.
//! A split is rounded towards its fractions less those debts, so no error stays for long, and small
//! groups are enough. A split that is nearly even, or that only direct traffic takes, is rounded by
//! itself: it is then the same whatever happens elsewhere in the fabric.

use std::sync::Arc;

use super::Precision;
use super::split::{gcd, sainte_lague};
use crate::graph::index::{NodeId, PerArc, PerNode};
use crate::graph::network::Network;
use crate::graph::targets::{Dag, Hop};
use crate::solve::balance::Balanced;

/// The part of the congestion that one split may add to an arc, if its group can be large enough.
const LEAST_TOLERANCE: f64 = 5e-4;
/// The part of a node's traffic that may take other hops than planned. It makes 16:15:16:16 even.
const LEAST_ASTRAY: f64 = 0.03;
/// Under a budget that grows to this many times the tolerance.
const ASTRAY_PER_TOLERANCE: f64 = 20.0;
/// A group of so many may send more astray, if the arcs hardly notice: the debts make up for it. That
/// keeps the groups of a random graph, which would use every port, a quarter of the size.
const ENOUGH_MEMBERS: u32 = 16;
/// A hop makes up for a debt with at most this many times its share, so that one which the solver
/// all but shunned stays unused.
const MOST_MAKING_UP: f64 = 8.0;

pub struct Rounded {
    /// With the fractions that the weights give, and only the hops that have one.
    pub routing: Balanced,
    /// For each target and node, the sum of the weights.
    sizes: PerNode<PerNode<u16>>,
}

impl Rounded {
    /// The hops of a node towards a target, each with its weight.
    pub fn weights(&self, node: NodeId, target: NodeId) -> impl Iterator<Item = (&Hop, u32)> {
        let hops = self.routing.dags[target].iter().flat_map(move |dag| dag.split(node));
        hops.map(move |hop| {
            (hop, (hop.fraction * f64::from(self.sizes[target][node])).round() as u32)
        })
    }
}

pub fn round_targets(network: &Network, routing: &Balanced, precision: Precision) -> Rounded {
    let tolerance = precision.tolerance.max(LEAST_TOLERANCE);
    let mut rounder = Rounder {
        network,
        debts: network.per_arc(0.0),
        allowed: tolerance * routing.loads(network).most().max(f64::MIN_POSITIVE),
        astray: (ASTRAY_PER_TOLERANCE * precision.tolerance).max(LEAST_ASTRAY),
        max_size: precision.max_group_size,
    };
    let (mut rounded, mut sizes) = (routing.clone(), network.per_node(PerNode::from(Vec::new())));
    for (target, dag) in routing.dags.iter() {
        if let Some(dag) = dag {
            let (dag, own) = rounder.round(dag, routing.demand(network, target));
            (rounded.dags[target], sizes[target]) = (Some(Arc::new(dag)), own);
        }
    }
    Rounded { routing: rounded, sizes }
}

struct Rounder<'a> {
    network: &'a Network,
    debts: PerArc<f64>,
    /// The congestion that one split may add.
    allowed: f64,
    astray: f64,
    max_size: u32,
}

impl Rounder<'_> {
    fn round(&mut self, planned: &Dag, demand: PerNode<f64>) -> (Dag, PerNode<u16>) {
        let (mut as_planned, mut mass) = (demand.clone(), demand);
        planned.spread(&mut as_planned, |_, _| {});
        let (mut sizes, mut hops) =
            (self.network.per_node(0), Vec::with_capacity(planned.hop_count()));
        for &node in planned.order().iter().rev() {
            let split = planned.split(node);
            for hop in split {
                self.debts[hop.arc] -= as_planned[node] * hop.fraction;
            }
            let weights = self.weights(split, mass[node]);
            let size: u32 = weights.iter().sum();
            for (hop, weight) in split.iter().zip(weights).filter(|hop| hop.1 > 0) {
                let fraction = f64::from(weight) / f64::from(size);
                self.debts[hop.arc] += mass[node] * fraction;
                mass[hop.head] += mass[node] * fraction;
                hops.push((node, Hop { fraction, ..*hop }));
            }
            sizes[node] = size as u16;
        }
        let mut rounded = Dag::new(planned.target, self.network.node_count());
        for split in hops.chunk_by(|a, b| a.0 == b.0).rev() {
            rounded.push(split[0].0, split.iter().map(|hop| hop.1));
        }
        (rounded.finished(), sizes)
    }

    /// The smallest group that is accurate enough for this much traffic, or else the most accurate.
    /// The debts of its arcs are already lowered by what this split was planned to carry.
    fn weights(&self, split: &[Hop], mass: f64) -> Vec<u32> {
        let even = vec![1; split.len()];
        let planned: Vec<f64> = split.iter().map(|hop| hop.fraction).collect();
        let (astray, added) = self.errors(split, &planned, &even, mass);
        let fits = split.len() <= self.max_size as usize && self.astray < 1.0;
        if split.len() == 1 || (fits && astray <= LEAST_ASTRAY && added <= self.allowed) {
            return even;
        }
        let owed =
            |hop: &Hop| (-self.debts[hop.arc] / mass).clamp(0.0, MOST_MAKING_UP * hop.fraction);
        let mut wanted: Vec<f64> =
            if mass > 0.0 { split.iter().map(owed).collect() } else { Vec::new() };
        let total: f64 = wanted.iter().sum();
        wanted =
            if total > 0.0 { wanted.iter().map(|owed| owed / total).collect() } else { planned };

        let claims: Vec<(f64, u32)> = wanted.iter().map(|&fraction| (fraction, 1)).collect();
        let (mut best, mut least, mut size) = (even, f64::INFINITY, 0);
        sainte_lague(&claims, self.max_size, |weights| {
            size += 1;
            let (astray, added) = self.errors(split, &wanted, weights, mass);
            let is_near = astray <= self.astray || (size >= ENOUGH_MEMBERS && mass > 0.0);
            let is_good = is_near && added <= self.allowed;
            if is_good || astray < least {
                least = astray;
                best.copy_from_slice(weights);
            }
            !is_good
        });
        let divisor = best.iter().copied().fold(0, gcd);
        best.iter().map(|weight| weight / divisor).collect()
    }

    /// The part of the traffic that the weights send astray, and the most congestion that they add.
    fn errors(&self, split: &[Hop], wanted: &[f64], weights: &[u32], mass: f64) -> (f64, f64) {
        let unit = f64::from(weights.iter().sum::<u32>()).recip();
        let (mut astray, mut added) = (0.0, 0.0_f64);
        for ((hop, wanted), &weight) in split.iter().zip(wanted).zip(weights) {
            let surplus = f64::from(weight) * unit - wanted;
            if surplus > 0.0 {
                astray += surplus;
                added = added.max(surplus * mass / self.network.capacity(hop.arc));
            }
        }
        (astray, added)
    }
}
