//! Each commodity's share of each arc, and the loads that one traffic matrix causes with them.

use rayon::prelude::*;

use super::forwarder::Fault;
use crate::graph::index::PerArc;
use crate::graph::network::Network;

/// One commodity's traffic.
pub struct Shares {
    /// The fraction on each arc, for at least one of each set of equivalent arcs.
    pub arcs: Vec<(usize, f64)>,
    /// The expected number of links crossed.
    pub mean_hops: f64,
    /// The links on the longest path.
    pub most_hops: u32,
}

impl Shares {
    /// From the shares of all arcs, where the longest path is of no interest.
    pub fn of(arcs: Vec<(usize, f64)>) -> Self {
        Self { mean_hops: arcs.iter().map(|share| share.1).sum(), most_hops: 0, arcs }
    }

    /// An equal split over paths, each a list of arcs.
    pub fn of_paths(paths: &[Vec<usize>]) -> Self {
        let mut arcs = paths.concat();
        arcs.sort_unstable();
        Self::of(
            arcs.chunk_by(|a, b| a == b)
                .map(|uses| (uses[0], uses.len() as f64 / paths.len() as f64))
                .collect(),
        )
    }
}

/// Takes a destination and the shares of the commodity to it.
pub type Visit<'a> = &'a mut dyn FnMut(usize, &Shares);

/// Anything that says how commodities travel.
pub trait Traffic: Sync {
    /// Calls `each` for every destination, in order.
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault>;
}

/// The congestion of each arc under one traffic matrix, given as (source, destination,
/// amount). `traffic` must give every arc's share, for any commodity.
pub fn loads_under(
    network: &Network,
    traffic: &dyn Traffic,
    demands: &[(usize, usize, f64)],
) -> Result<PerArc<f64>, Fault> {
    let mut by_source = vec![std::collections::BTreeMap::new(); network.node_count()];
    for &(source, destination, amount) in demands {
        *by_source[source].entry(destination).or_insert(0.0) += amount;
    }
    let load_of = |source: usize| {
        let (wanted, mut load) = (&by_source[source], vec![0.0; network.arcs.len()]);
        let destinations: Vec<usize> = wanted.keys().copied().collect();
        traffic.shares(source, &destinations, &mut |destination, shares| {
            let amount = wanted[&destination];
            shares.arcs.iter().for_each(|&(arc, share)| load[arc] += amount * share);
        })?;
        Ok(load)
    };
    let sources: Vec<usize> =
        (0..by_source.len()).filter(|&node| !by_source[node].is_empty()).collect();
    let mut total = vec![0.0; network.arcs.len()];
    // Sums are taken in a fixed order, so that the result does not depend on the threads.
    for batch in sources.chunks(64) {
        for load in batch.par_iter().map(|&source| load_of(source)).collect::<Vec<_>>() {
            total.iter_mut().zip(load?).for_each(|(total, load)| *total += load);
        }
    }
    Ok(total.iter().zip(&network.arcs).map(|(load, arc)| load / arc.capacity).collect())
}
