//! The exact worst case of a routing under the hose model, link by link.
//!
//! The input is each representative commodity's share of each arc, for a routing that the group
//! leaves unchanged. The worst case of one arc is the transportation problem (5). Its dual (6) has
//! an optimum that the arc's stabiliser leaves unchanged, so equivalent senders merge into one row,
//! equivalent receivers into one column, and a cell holds the largest share among its commodities.
//!
//! Nothing here knows where a routing came from.

mod transport;
mod walk;

use rayon::prelude::*;

pub use transport::{Shipment, maximise};
pub use walk::{Fault, Forwarder, Leg, Walker, Walks};

use crate::graph::orbits::{Orbits, View};

/// The cells of transportation problems held at once (8 bytes each). More take further passes.
const CELLS_PER_PASS: usize = 1 << 27;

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

pub struct WorstCase {
    /// For each orbit of arcs, the highest congestion that hose traffic can cause on it.
    pub loads: Vec<f64>,
    /// For each orbit of arcs, traffic that causes it. Rows and columns are orbits of pairs.
    pub matrices: Vec<Vec<Shipment>>,
    pub mean_hops: f64,
    pub most_hops: u32,
}

impl WorstCase {
    pub fn congestion(&self) -> f64 {
        self.loads.iter().copied().fold(0.0, f64::max)
    }

    /// The first orbit of arcs that reaches the congestion.
    pub fn worst_orbit(&self) -> usize {
        let congestion = self.congestion();
        self.loads.iter().position(|&load| load == congestion).unwrap_or(0)
    }
}

/// The size of all transportation problems together, which the time of [`worst_case`] follows.
pub fn cells(orbits: &Orbits) -> usize {
    if orbits.arcs.is_discrete() && orbits.nodes.is_discrete() {
        return orbits.arcs.count() * orbits.network.endpoints.len().pow(2);
    }
    let mut rows = vec![0_usize; orbits.arcs.count()];
    orbits.pairs().for_each(|pair| rows[pair.arc_orbit] += 1);
    rows.iter().map(|rows| rows * rows).sum()
}

/// The memory that [`worst_case`] takes for so many cells.
pub fn bytes(cells: usize) -> usize {
    size_of::<f64>() * cells.min(CELLS_PER_PASS)
}

/// How often it walks the commodities.
pub fn passes(cells: usize) -> usize {
    1 + cells / CELLS_PER_PASS
}

pub fn worst_case(orbits: &Orbits, traffic: &dyn Traffic) -> Result<WorstCase, Fault> {
    let problems = Problems::new(orbits);
    let views: Vec<&View> = orbits.endpoint_views().collect();
    let mut worst =
        WorstCase { loads: Vec::new(), matrices: Vec::new(), mean_hops: 0.0, most_hops: 0 };
    while worst.loads.len() < problems.lines.len() {
        let first = worst.loads.len();
        let mut cells = 0;
        let fits = problems.lines[first..].iter().take_while(|lines| {
            cells += lines.len() * lines.len();
            cells <= CELLS_PER_PASS
        });
        let arc_orbits = first..first + fits.count().max(1);

        let blocks: Vec<_> =
            views.par_iter().map(|view| problems.fill(view, &arc_orbits, traffic)).collect();
        let blocks: Vec<Block> = blocks.into_iter().collect::<Result<_, _>>()?;
        let hops: f64 = blocks.iter().map(|block| block.total_hops).sum();
        worst.mean_hops = hops / orbits.network.commodity_count() as f64;
        worst.most_hops = blocks.iter().map(|block| block.most_hops).max().unwrap_or(0);

        let rows: Vec<&[f64]> =
            blocks.iter().flat_map(|block| &block.rows).map(Vec::as_slice).collect();
        let solved: Vec<_> =
            arc_orbits.into_par_iter().map(|arc_orbit| problems.solve(arc_orbit, &rows)).collect();
        for (congestion, matrix) in solved {
            worst.loads.push(congestion);
            worst.matrices.push(matrix);
        }
    }
    Ok(worst)
}

/// The shape of each link's transportation problem.
struct Problems<'a> {
    orbits: &'a Orbits,
    /// For each orbit of arcs, the orbits of pairs that are its rows and columns.
    lines: Vec<Vec<usize>>,
    /// For each orbit of pairs, its position there, and its hose limit.
    position: Vec<u32>,
    hose: Vec<f64>,
}

/// The rows that belong to one orbit of sources, one for each of its orbits of pairs.
struct Block {
    rows: Vec<Vec<f64>>,
    total_hops: f64,
    most_hops: u32,
}

impl<'a> Problems<'a> {
    fn new(orbits: &'a Orbits) -> Self {
        let mut lines = vec![Vec::new(); orbits.arcs.count()];
        let (mut position, mut hose) = (Vec::new(), Vec::new());
        for (index, pair) in orbits.pairs().enumerate() {
            position.push(lines[pair.arc_orbit].len() as u32);
            hose.push(pair.hose);
            lines[pair.arc_orbit].push(index);
        }
        Self { orbits, lines, position, hose }
    }

    fn fill(
        &self,
        view: &View,
        arc_orbits: &std::ops::Range<usize>,
        traffic: &dyn Traffic,
    ) -> Result<Block, Fault> {
        let empty_row = |arc| {
            let arc_orbit = self.orbits.arcs.class(arc);
            vec![0.0; if arc_orbits.contains(&arc_orbit) { self.lines[arc_orbit].len() } else { 0 }]
        };
        let rows = view.arcs.representatives().map(empty_row).collect();
        let mut block = Block { rows, total_hops: 0.0, most_hops: 0 };
        traffic.shares(view.root, &view.destinations, &mut |destination, shares| {
            block.total_hops +=
                shares.mean_hops * self.orbits.commodity(view, destination).count as f64;
            block.most_hops = block.most_hops.max(shares.most_hops);
            for &(arc, share) in &shares.arcs {
                let column = self.position[self.orbits.pair(destination, arc)] as usize;
                if let Some(cell) = block.rows[view.arcs.class(arc)].get_mut(column) {
                    *cell = cell.max(share);
                }
            }
        })?;
        Ok(block)
    }

    fn solve(&self, arc_orbit: usize, rows: &[&[f64]]) -> (f64, Vec<Shipment>) {
        let lines = &self.lines[arc_orbit];
        let profit: Vec<&[f64]> = lines.iter().map(|&pair| rows[pair]).collect();
        let limit: Vec<f64> = lines.iter().map(|&pair| self.hose[pair]).collect();
        let mut matrix = maximise(&profit, &limit);
        let load =
            matrix.iter().fold(0.0, |sum, cell| sum + cell.amount * profit[cell.row][cell.column]);
        for cell in &mut matrix {
            (cell.row, cell.column) = (lines[cell.row], lines[cell.column]);
        }
        let arc = self.orbits.arcs.representative(arc_orbit);
        (load / self.orbits.network.arcs[arc].capacity, matrix)
    }
}

/// The congestion of the busiest arc under one traffic matrix, given as (source, destination,
/// amount). `traffic` must give every arc's share, for any commodity.
pub fn under_matrix(
    network: &crate::graph::network::Network,
    traffic: &dyn Traffic,
    demands: &[(usize, usize, f64)],
) -> Result<f64, Fault> {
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
    Ok(total.iter().zip(&network.arcs).map(|(load, arc)| load / arc.capacity).fold(0.0, f64::max))
}
