//! A lower bound on the congestion under given matrices, by sums and shortest paths alone.
//! `docs/method.md` has the proof.

use rayon::prelude::*;

use super::{Named, Series};
use crate::graph::index::{ArcId, NodeId, PerArc};
use crate::graph::network::Network;

/// Up to so many commodities times arcs, each commodity gets a shortest path of its own. Beyond,
/// it pays each matrix's tolls on that matrix's cheapest path, which proves no more.
const MOST_SEARCHED_APART: usize = 1 << 27;

type OnArcs = Vec<(ArcId, f64)>;

/// Any numbers of at least 0 prove some bound. A solver's multipliers prove the best.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tolls {
    /// What a unit of a matrix's traffic pays on an arc, sorted by matrix.
    pub on_traffic: Vec<(usize, ArcId, f64)>,
    /// What a commodity pays besides, sorted by source and destination. These stand for the hose
    /// matrices that hold the worst case at its limit.
    pub on_commodities: Vec<(NodeId, NodeId, OnArcs)>,
}

impl Tolls {
    /// No routing whose worst case is at most `limit` has a lower congestion on the series.
    pub fn bound(&self, network: &Network, series: &Series, limit: f64) -> f64 {
        let room = |&(_, arc, toll): &(usize, ArcId, f64)| toll * network.capacity(arc);
        let room: f64 = self.on_traffic.iter().map(room).sum();
        let paid = match self.on_commodities.is_empty() {
            true if series.commodities.len() * network.arcs.len() > MOST_SEARCHED_APART => {
                self.paid_by_matrices(network, series)
            }
            true => self.paid_by_commodities(network, series),
            false => self.paid_by_commodities(network, series) - limit * self.hose_room(network),
        };
        if room > 0.0 { (paid / room).max(0.0) } else { 0.0 }
    }

    fn paid_by_matrices(&self, network: &Network, series: &Series) -> f64 {
        let paid_by = |tolls: &[(usize, ArcId, f64)]| -> f64 {
            let mut lengths = network.per_arc(0.0);
            tolls.iter().for_each(|&(_, arc, toll)| lengths[arc] += toll);
            let from = |own: &&[(usize, usize, f64)]| -> f64 {
                let distance = network.cheapest(NodeId::new(own[0].0), |arc| lengths[arc]);
                own.iter().map(|&(_, to, amount)| amount * distance[NodeId::new(to)]).sum()
            };
            let sources: Vec<_> = series.matrices[tolls[0].0].chunk_by(|a, b| a.0 == b.0).collect();
            sources.par_iter().map(from).collect::<Vec<_>>().iter().sum()
        };
        self.on_traffic.chunk_by(|a, b| a.0 == b.0).map(paid_by).sum()
    }

    fn paid_by_commodities(&self, network: &Network, series: &Series) -> f64 {
        let ends = |named: &Named| (named.source, named.destination);
        let mut all: Vec<_> = series.commodities.iter().map(ends).collect();
        all.extend(self.on_commodities.iter().map(|own| (own.0, own.1)));
        all.sort_unstable();
        all.dedup();
        let paid = |&(source, destination): &(NodeId, NodeId)| {
            let mut lengths: PerArc<f64> = network.per_arc(0.0);
            let own =
                self.on_commodities.binary_search_by_key(&(source, destination), |c| (c.0, c.1));
            for &(arc, toll) in own.iter().flat_map(|&own| &self.on_commodities[own].2) {
                lengths[arc] += toll;
            }
            for &(matrix, amount) in
                series.find(source, destination).iter().flat_map(|n| &n.amounts)
            {
                let later = &self.on_traffic[self.on_traffic.partition_point(|t| t.0 < matrix)..];
                for &(_, arc, toll) in later.iter().take_while(|toll| toll.0 == matrix) {
                    lengths[arc] += amount * toll;
                }
            }
            network.cheapest(source, |arc| lengths[arc])[destination]
        };
        all.par_iter().map(paid).collect::<Vec<_>>().iter().sum()
    }

    /// The most that the commodities' own tolls come to in a routing whose worst case is 1.
    fn hose_room(&self, network: &Network) -> f64 {
        let mut lines = rustc_hash::FxHashMap::<_, f64>::default();
        let mut fullest = network.per_arc(0.0_f64);
        for (source, destination, tolls) in &self.on_commodities {
            for &(arc, toll) in tolls {
                for (node, is_sender) in [(*source, true), (*destination, false)] {
                    let sum = lines.entry((arc, node, is_sender)).or_default();
                    *sum += toll / network.hose_of(node);
                    fullest[arc] = fullest[arc].max(*sum);
                }
            }
        }
        fullest.iter().map(|(arc, times)| times * network.capacity(arc)).sum()
    }
}
