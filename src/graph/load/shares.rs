//! Each commodity's share of each arc.

use super::forwarder::Fault;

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
