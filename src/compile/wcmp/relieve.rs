//! Moves single members of groups until no arc is fuller than the fractions made the fullest.
//!
//! It lowers the sum of the squares of the arcs' excesses. Prices, which are the slopes of that sum,
//! say at each node which member is worth moving where. The move is then followed to the target and
//! made only if it gains, in a finer group if the present one is too coarse for that.

use crate::graph::index::{ArcId, NodeId, PerArc, PerNode};
use crate::graph::network::Network;
use crate::graph::targets::{Dag, Follower, Hop};
use crate::solve::balance::Balanced;
use crate::sys::clock::Deadline;

/// The hops that all sweeps may visit, which is a few seconds' worth.
const MOST_WORK: usize = 300_000_000;
/// A sweep that leaves more than this part of the sum is the last.
const STALLED: f64 = 0.9;
/// A hop that was planned to carry less than this stays unused: it leads far round.
const LEAST_FRACTION: f64 = 1e-4;

/// `targets` has the splits of `planned` with the fractions of integer weights, and each node's sum
/// of weights. A group grows only up to `largest`.
pub fn relieve(
    network: &Network,
    planned: &Balanced,
    targets: &mut PerNode<Option<(Dag, PerNode<u16>)>>,
    largest: u16,
    tolerance: f64,
    deadline: Deadline,
) {
    let limit = planned.loads(network).most();
    let mut excess = network.per_arc(-limit);
    for (dag, _) in targets.values().iter().flatten() {
        let add = |hop: &Hop, amount| excess[hop.arc] += amount / network.capacity(hop.arc);
        dag.spread(&mut planned.demand(network, dag.target), add);
    }
    let (follower, change) = (Follower::new(network.node_count()), network.per_arc(0.0));
    let mut search =
        Search { network, excess, largest, follower, change, changed: Vec::new(), work: 0 };
    let mut before = f64::INFINITY;
    while search.excess.most() > tolerance * limit && search.total() < STALLED * before {
        before = search.total();
        for (dag, sizes) in targets.values_mut().iter_mut().flatten() {
            if search.work > MOST_WORK || deadline.has_passed() {
                return;
            }
            if let Some(plan) = &planned.dags[dag.target] {
                search.sweep(plan, dag, sizes, planned.demand(network, dag.target));
            }
        }
    }
}

fn cost(excess: f64) -> f64 {
    excess.max(0.0).powi(2)
}

struct Search<'a> {
    network: &'a Network,
    /// Each arc's congestion less the limit.
    excess: PerArc<f64>,
    largest: u16,
    follower: Follower,
    /// What moving one unit of traffic adds to each arc's congestion: zero but on `changed`.
    change: PerArc<f64>,
    changed: Vec<ArcId>,
    work: usize,
}

impl Search<'_> {
    fn total(&self) -> f64 {
        self.excess.values().iter().copied().map(cost).sum()
    }

    fn price(&self, arc: ArcId) -> f64 {
        if self.excess[arc] > 0.0 { self.excess[arc] / self.network.capacity(arc) } else { 0.0 }
    }

    /// Goes through one target's splits from the farthest, with the `mass` that enters at each node.
    fn sweep(
        &mut self,
        plan: &Dag,
        dag: &mut Dag,
        sizes: &mut PerNode<u16>,
        mut mass: PerNode<f64>,
    ) {
        let to_go = dag.cost_to_go(|arc| self.price(arc));
        self.work += dag.hop_count();
        for &node in plan.order().iter().rev() {
            if mass[node] > 0.0
                && let Some(ends) = self.best_move(plan.split(node), dag.split(node), &to_go)
            {
                self.try_move(dag, node, ends, &mut sizes[node], mass[node]);
            }
            let passing = mass[node];
            dag.split(node).iter().for_each(|hop| mass[hop.head] += passing * hop.fraction);
        }
    }

    /// The dearest hop that has a member, and the cheapest: of several, the furthest below its plan.
    fn best_move(&self, plan: &[Hop], split: &[Hop], to_go: &PerNode<f64>) -> Option<[usize; 2]> {
        let (mut dearest, mut cheapest) = ((0, 0.0), (0, (f64::INFINITY, 0.0)));
        for (index, (hop, planned)) in
            split.iter().zip(plan).enumerate().filter(|_| split.len() > 1)
        {
            let price = self.price(hop.arc) + to_go[hop.head];
            if hop.fraction > 0.0 && price > dearest.1 {
                dearest = (index, price);
            }
            let rank = (price, hop.fraction - planned.fraction);
            if planned.fraction >= LEAST_FRACTION && rank < cheapest.1 {
                cheapest = (index, rank);
            }
        }
        (dearest.1 > cheapest.1.0).then_some([dearest.0, cheapest.0])
    }

    fn try_move(
        &mut self,
        dag: &mut Dag,
        node: NodeId,
        [from, to]: [usize; 2],
        size: &mut u16,
        mass: f64,
    ) {
        for (index, sign) in [(from, -1.0), (to, 1.0)] {
            let mut note = |arc: ArcId, share: f64| {
                self.changed.extend((self.change[arc] == 0.0).then_some(arc));
                self.change[arc] += sign * share / self.network.capacity(arc);
                self.work += 1;
                true
            };
            let first = dag.split(node)[index];
            note(first.arc, 1.0);
            self.follower.follow(dag, first.head, |_, hop, share| note(hop.arc, share));
        }
        let take = |arc| (arc, std::mem::take(&mut self.change[arc]));
        let changes: Vec<(ArcId, f64)> = self.changed.drain(..).map(take).collect();
        let gains = |size: &u16| {
            let amount = mass / f64::from(*size);
            let gain = |&(arc, change): &(ArcId, f64)| {
                cost(self.excess[arc]) - cost(self.excess[arc] + amount * change)
            };
            changes.iter().map(gain).sum::<f64>() > 0.0
        };
        let mut sizes = std::iter::successors(Some(*size), |size| {
            Some(2 * size).filter(|&size| size <= self.largest)
        });
        let Some(finer) = sizes.find(gains) else { return };

        let unit = f64::from(finer).recip();
        changes.iter().for_each(|&(arc, change)| self.excess[arc] += mass * unit * change);
        let mut weights: Vec<f64> =
            dag.split(node).iter().map(|hop| (hop.fraction / unit).round()).collect();
        (weights[from], weights[to], *size) = (weights[from] - 1.0, weights[to] + 1.0, finer);
        dag.set_fractions(node, weights.iter().map(|weight| weight * unit));
    }
}
