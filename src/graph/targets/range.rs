//! The worst case of a routing from both sides, where computing it on every arc costs too much.
//!
//! [`Prices`] bound every arc from above. The fullest arcs then get a transportation problem of their
//! own, which lowers their bounds and yields a hose matrix. The load that this matrix really causes,
//! by a walk with early delivery, is the figure from below.

use rayon::prelude::*;

use super::prices::{Prices, of, waypoints};
use super::{Dags, TargetRouting};
use crate::graph::index::{ArcId, Id, NodeId, PerArc, PerNode};
use crate::graph::load;
use crate::graph::network::Network;
use crate::graph::series::Cells;

/// The two figures are close enough at this ratio: a twentieth of what a switch's hash is off by.
const CLOSE: f64 = 1.000_25;
/// The hops and cells that transportation problems may look at in all, about a second's worth. The
/// first problem is solved whatever it costs.
const MOST_WORK: usize = 100_000_000;
/// A matrix is walked only if it promises to beat the last, and at most this many are.
const MOST_WALKS: usize = 3;
/// Among matrices that tie, this bonus for each link between its ends picks the one whose packets
/// are least often delivered early.
const BONUS_PER_LINK: f64 = 1e-11;

/// Congestions are in the units of the network.
pub struct Range {
    /// For each arc, a congestion that no hose traffic exceeds.
    pub loads: PerArc<f64>,
    /// The congestion that `matrix` causes on `fullest`.
    pub at_least: f64,
    pub fullest: ArcId,
    pub matrix: Cells,
    /// These two count no early delivery, so they are upper bounds.
    pub mean_hops: f64,
    pub most_hops: u32,
}

impl TargetRouting {
    /// For each arc, a congestion that no hose traffic exceeds.
    pub fn load_bounds(&self, network: &Network) -> PerArc<f64> {
        Prices::new(network, self).loads()
    }

    pub fn range(&self, network: &Network) -> Range {
        let prices = Prices::new(network, self);
        let mut range = Range {
            loads: prices.loads(),
            at_least: 0.0,
            fullest: ArcId::at(0),
            matrix: Vec::new(),
            mean_hops: self.mean_hops(network),
            most_hops: self.most_hops(network),
        };
        let mut order: Vec<ArcId> = network.arc_ids().collect();
        order.sort_by(|&a, &b| range.loads[b].total_cmp(&range.loads[a]));
        let work =
            self.dags().map(|dag| dag.hop_count()).sum::<usize>() + network.endpoints.len().pow(2);
        let (mut settled, mut walks) = (0.0_f64, 0);
        for arc in order.into_iter().take(1 + MOST_WORK / work) {
            if range.loads[arc] <= settled.max(range.at_least) * CLOSE {
                break;
            }
            let (bound, matrix) = self.worst_for(network, &prices, arc);
            range.loads[arc] = range.loads[arc].min(bound);
            if bound > settled * CLOSE && walks < MOST_WALKS {
                self.walk(network, matrix, &mut range);
                walks += 1;
            }
            settled = settled.max(range.loads[arc]);
        }
        range
    }

    /// The transportation problem of one arc, for shares without early delivery: the value of its
    /// dual prices, and its matrix.
    fn worst_for(&self, network: &Network, prices: &Prices, arc: ArcId) -> (f64, Cells) {
        let on_arc = |dags: &Dags| {
            PerNode::in_parallel(network.node_count(), |target| {
                let cost = |other| f64::from(other == arc);
                dags[target].as_ref().map(|dag| dag.cost_to_go(cost))
            })
        };
        let (first, second) = (on_arc(&self.to_waypoint), on_arc(&self.to_destination));
        let share = |shares: &Option<PerNode<f64>>, node| shares.as_ref().map_or(0.0, |s| s[node]);
        let senders: Vec<NodeId> = network.senders().collect();
        let arriving = |&destination: &NodeId| -> f64 {
            let weights = prices.inward().iter();
            weights.map(|(node, weight)| weight * share(&second[destination], node)).sum()
        };
        let arriving: Vec<f64> = senders.par_iter().map(arriving).collect();
        let row = |&source: &NodeId| -> Vec<f64> {
            let (choices, distance) = (&self.choices[source], network.distances(source.index()));
            let leaving = |choice| -> f64 {
                waypoints(choice).map(|(node, weight)| weight * share(&first[node], source)).sum()
            };
            let leaving: Vec<f64> = choices.all.iter().map(leaving).collect();
            let cell = |(&destination, arriving): (&NodeId, &f64)| {
                let (choice, onward) = (choices.to(destination.index()), &second[destination]);
                let arriving = match prices.parts(source, destination) {
                    Some((_, indirect)) => indirect * arriving,
                    None => waypoints(choice).map(|(node, part)| part * share(onward, node)).sum(),
                };
                let cell = choice.direct * share(onward, source)
                    + leaving[choices.index(destination.index())]
                    + arriving;
                let bonus = BONUS_PER_LINK * f64::from(distance[destination.index()]);
                if cell > 0.0 && destination != source { cell + bonus } else { 0.0 }
            };
            senders.iter().zip(&arriving).map(cell).collect()
        };
        let rows: Vec<Vec<f64>> = senders.par_iter().map(row).collect();
        let hose: Vec<f64> = senders.iter().map(|&node| network.hose_of(node)).collect();
        let optimum = load::maximise(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), &hose);
        let demand = |cell: &load::Shipment| {
            (senders[cell.row].index(), senders[cell.column].index(), cell.amount)
        };
        (optimum.at_most / network.capacity(arc), optimum.shipments.iter().map(demand).collect())
    }

    fn walk(&self, network: &Network, matrix: Cells, range: &mut Range) {
        let loads = self.by_target(network, &matrix);
        if let Some((arc, &load)) = loads.iter().max_by(|a, b| a.1.total_cmp(b.1))
            && load > range.at_least
        {
            (range.at_least, range.fullest, range.matrix) = (load, arc, matrix);
        }
    }

    /// At least the mean hops: their mean if no packet is delivered early.
    pub fn mean_hops(&self, network: &Network) -> f64 {
        let senders: Vec<NodeId> = network.senders().collect();
        let lengths = |dags: &Dags| {
            PerNode::in_parallel(network.node_count(), |target| {
                dags[target].as_ref().map(|dag| dag.cost_to_go(|_| 1.0))
            })
        };
        let (first, second) = (lengths(&self.to_waypoint), lengths(&self.to_destination));
        let length =
            |lengths: &Option<PerNode<f64>>, node| lengths.as_ref().map_or(0.0, |l| l[node]);
        // The length from each waypoint to all destinations, of which a source's exceptions are
        // taken off again below.
        let onward: PerNode<f64> = (network.nodes())
            .map(|node| senders.iter().map(|&target| length(&second[target], node)).sum())
            .collect();
        let total_from = |&source: &NodeId| {
            let choices = &self.choices[source];
            let over = |choice, length: &dyn Fn(NodeId) -> f64| -> f64 {
                waypoints(choice).map(|(node, weight)| weight * length(node)).sum()
            };
            let outward = |choice| over(choice, &|node| length(&first[node], source));
            let outward: Vec<f64> = choices.all.iter().map(outward).collect();
            let inward =
                |choice, target: NodeId| over(choice, &|node| length(&second[target], node));
            let mut total =
                over(choices.usual(), &|node| onward[node]) - inward(choices.usual(), source);
            for &target in senders.iter().filter(|&&target| target != source) {
                let index = choices.index(target.index());
                total +=
                    outward[index] + choices.all[index].direct * length(&second[target], source);
                if let Some(choice) = choices.unusual(target.index()) {
                    total += inward(choice, target) - inward(choices.usual(), target);
                }
            }
            total
        };
        let totals: Vec<f64> = senders.par_iter().map(total_from).collect();
        totals.iter().sum::<f64>() / network.commodity_count() as f64
    }

    fn most_hops(&self, network: &Network) -> u32 {
        let mut reaching = network.per_node(0);
        for source in network.senders() {
            for (waypoint, _) in self.choices[source].all.iter().flat_map(waypoints) {
                let height = of(&self.to_waypoint[waypoint]).height(source);
                reaching[waypoint] = reaching[waypoint].max(height);
            }
        }
        let longest = |dag: &std::sync::Arc<super::Dag>| {
            network.nodes().map(|node| reaching[node] + dag.height(node)).max()
        };
        self.to_destination.values().iter().flatten().filter_map(longest).max().unwrap_or(0)
    }
}
