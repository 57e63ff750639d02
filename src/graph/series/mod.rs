//! Given traffic matrices: the loads that a routing has under them, and how low those can get.

mod bound;

use rayon::prelude::*;

pub use bound::Tolls;

use super::index::{ArcId, Id, NodeId, PerArc};
use super::load::{Fault, Shares, Traffic};
use super::network::Network;
use super::trace;
use crate::traffic::Demand;
use crate::{Result, Topology};

/// The sources whose shares are held at once.
const SOURCES_PER_BATCH: usize = 16;

/// Source, destination and amount, in the units of the network.
pub type Cells = Vec<(usize, usize, f64)>;

#[derive(Clone)]
pub struct Series {
    pub matrices: Vec<Cells>,
    /// The same by commodity, sorted by source and destination.
    pub commodities: Vec<Named>,
}

/// A commodity that some matrix names.
#[derive(Clone)]
pub struct Named {
    pub source: NodeId,
    pub destination: NodeId,
    /// Each such matrix with its amount, in order.
    pub amounts: Vec<(usize, f64)>,
}

impl Named {
    pub fn peak(&self) -> f64 {
        self.amounts.iter().map(|own| own.1).fold(0.0, f64::max)
    }
}

impl Series {
    /// Fails unless each demand is that of a commodity.
    pub fn of<'a>(
        topology: &Topology,
        network: &Network,
        matrices: impl IntoIterator<Item = &'a [Demand]>,
    ) -> Result<Self> {
        let matrices = matrices.into_iter().map(|own| trace::matrix(topology, network, own));
        Ok(Self::new(matrices.collect::<Result<_>>()?))
    }

    pub fn new(matrices: Vec<Cells>) -> Self {
        let mut cells: Vec<_> = (matrices.iter().enumerate())
            .flat_map(|(matrix, cells)| cells.iter().map(move |&(u, v, d)| ((u, v), matrix, d)))
            .collect();
        cells.par_sort_by_key(|cell| cell.0);
        let named = |same: &[((usize, usize), usize, f64)]| Named {
            source: NodeId::new(same[0].0.0),
            destination: NodeId::new(same[0].0.1),
            amounts: (same.chunk_by(|a, b| a.1 == b.1))
                .map(|repeats| (repeats[0].1, repeats.iter().map(|cell| cell.2).sum()))
                .collect(),
        };
        Self { commodities: cells.chunk_by(|a, b| a.0 == b.0).map(named).collect(), matrices }
    }

    pub fn find(&self, source: NodeId, destination: NodeId) -> Option<&Named> {
        let ends = |named: &Named| (named.source, named.destination);
        let found = self.commodities.binary_search_by_key(&(source, destination), ends);
        found.ok().map(|position| &self.commodities[position])
    }

    pub fn by_source(&self) -> Vec<&[Named]> {
        self.commodities.chunk_by(|a, b| a.source == b.source).collect()
    }

    /// For each matrix, the congestion of each arc. Every commodity is walked once, so `traffic` must
    /// give every arc's share, for any commodity.
    pub fn loads(
        &self,
        network: &Network,
        traffic: &dyn Traffic,
    ) -> Result<Vec<PerArc<f64>>, Fault> {
        let walk = |own: &&[Named]| {
            let destinations: Vec<_> = own.iter().map(|named| named.destination.index()).collect();
            let mut walked = Vec::new();
            let keep = &mut |_, shares: &Shares| walked.push(shares.arcs.clone());
            traffic.shares(own[0].source.index(), &destinations, keep).map(|()| walked)
        };
        let mut loads = vec![network.per_arc(0.0); self.matrices.len()];
        for batch in self.by_source().chunks(SOURCES_PER_BATCH) {
            for (own, walked) in batch.iter().zip(batch.par_iter().map(walk).collect::<Vec<_>>()) {
                for (named, shares) in own.iter().zip(walked?) {
                    for &(matrix, amount) in &named.amounts {
                        for &(arc, share) in &shares {
                            loads[matrix][ArcId::at(arc)] +=
                                amount * share / network.arcs[arc].capacity;
                        }
                    }
                }
            }
        }
        Ok(loads)
    }
}

/// The highest congestion among those of several matrices.
pub fn highest(loads: &[PerArc<f64>]) -> f64 {
    loads.iter().map(PerArc::most).fold(0.0, f64::max)
}
