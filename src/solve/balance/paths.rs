//! The splits towards one target that a price on each arc gives.
//!
//! Among the paths that always lead closer, each gets a share in proportion to exp(-cost). An arc
//! costs a fixed amount, its price, and the logarithm of how much slower it is than the fastest. So
//! without prices only the paths with the fewest hops are used, in proportion to their speeds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::index::{NodeId, PerArc};
use crate::graph::network::Network;
use crate::graph::targets::{Dag, Hop};

/// A hop costs the logarithm of the highest degree and this much more. So the paths that are one hop
/// longer, of which there are up to a degree times as many, enter with a tenth of the traffic or less.
const HOP_MARGIN: f64 = 2.5;
/// Prices must favour a way round by this much before it is used. That keeps sound regions on their
/// shortest paths, and makes each hop lead closer by at least this, so that no tie can make a loop.
const THRESHOLD: f64 = 1.0;

pub struct Paths<'a> {
    network: &'a Network,
    hop_cost: f64,
    slowness: PerArc<f64>,
    total_hose: f64,
}

impl<'a> Paths<'a> {
    pub fn new(network: &'a Network) -> Self {
        let degree = network.nodes().map(|node| network.leaving(node).count()).max().unwrap_or(1);
        Self {
            network,
            hop_cost: (degree as f64).ln() + HOP_MARGIN,
            slowness: network.arc_ids().map(|arc| -network.capacity(arc).ln()).collect(),
            total_hose: network.hose.iter().sum(),
        }
    }

    /// The splits, and the target's *remoteness*: the mean over all hose capacity of -ln Σ exp(-cost)
    /// over the paths to it.
    pub fn towards(&self, target: NodeId, prices: &PerArc<f64>) -> (Dag, f64) {
        let network = self.network;
        let (mut distance, mut remoteness) =
            (network.per_node(f64::INFINITY), network.per_node(0.0));
        // The distance of each node that is done and may be entered.
        let mut through = network.per_node(f64::INFINITY);
        let (mut dag, mut hops) = (Dag::new(target, network.node_count()), Vec::new());
        distance[target] = 0.0;
        // The bits of floats that are not negative have the order of the floats.
        let mut queue = BinaryHeap::from([Reverse((0, target))]);
        while let Some(Reverse((bits, node))) = queue.pop() {
            let own = distance[node];
            if bits != own.to_bits() {
                continue;
            }
            let is_open = node == target || network.can_route(node);
            for arc in network.leaving(node) {
                let head = network.head(arc);
                if through[head].is_finite() {
                    let (progress, wanted) = (own - through[head], prices[arc] + THRESHOLD);
                    if progress > wanted.min(self.hop_cost - THRESHOLD) {
                        let cost = self.hop_cost + prices[arc] + self.slowness[arc];
                        hops.push(Hop { arc, head, fraction: cost + remoteness[head] });
                    }
                } else if is_open && own + self.hop_cost < distance[head] {
                    let length = own + self.hop_cost + prices[network.reverse(arc)];
                    if length < distance[head] {
                        distance[head] = length;
                        queue.push(Reverse((length.to_bits(), head)));
                    }
                }
            }
            if node != target {
                remoteness[node] = costs_to_fractions(&mut hops);
                dag.push(node, hops.drain(..));
            }
            if is_open {
                through[node] = own;
            }
        }
        let weighted = network.senders().map(|node| network.hose_of(node) * remoteness[node]);
        (dag.finished(), weighted.sum::<f64>() / self.total_hose)
    }

    /// Multiplies the weight of every path by the `factors` of its arcs, and returns the change in
    /// remoteness. This costs only as much as the splits are large.
    pub fn reprice(&self, dag: &mut Dag, factors: &PerArc<f64>) -> f64 {
        let (network, means) = (self.network, dag.scale_paths(|arc| factors[arc]));
        -network.senders().map(|node| network.hose_of(node) * means[node].ln()).sum::<f64>()
            / self.total_hose
    }
}

/// Turns each hop's cost into its fraction, and returns -ln Σ exp(-cost).
fn costs_to_fractions(hops: &mut [Hop]) -> f64 {
    let least = hops.iter().map(|hop| hop.fraction).fold(f64::INFINITY, f64::min);
    hops.iter_mut().for_each(|hop| hop.fraction = (least - hop.fraction).exp());
    let sum: f64 = hops.iter().map(|hop| hop.fraction).sum();
    hops.iter_mut().for_each(|hop| hop.fraction /= sum);
    least - sum.ln()
}
