//! The exact worst case of a routing under the hose model, link by link.
//!
//! The input is each representative commodity's share of each arc, for a routing that the group
//! leaves unchanged. The worst case of one arc is the transportation problem (5). Its dual (6) has
//! an optimum that the arc's stabiliser leaves unchanged, so equivalent senders merge into one row,
//! equivalent receivers into one column, and a cell holds the largest share among its commodities.
//!
//! Nothing here knows where a routing came from.

mod explore;
mod forwarder;
mod shares;
mod transport;
mod walk;

use rayon::prelude::*;

pub use explore::{Explorer, Route};
pub use forwarder::{Choice, Choices, Fault, Forwarder, Leg};
pub use shares::{Shares, Traffic, Visit};
pub use transport::{Shipment, maximise};
pub use walk::{Walker, Walks};

use crate::graph::index::{ArcOrbit, Id, Per};
use crate::graph::network::Network;
use crate::graph::orbits::{Orbits, View};

/// The cells of transportation problems held at once (8 bytes each). More take further passes.
const CELLS_PER_PASS: usize = 1 << 27;
/// So many cells are filled and solved in about a second: 100 endpoints and 800 links without symmetry.
const CHEAP_CELLS: usize = 1 << 24;

/// A lower bound is above a congestion by rounding errors alone up to this ratio: HiGHS's tolerance,
/// with a margin for its sums.
pub const OVERSHOOT: f64 = 1.0 + 1e-7;

pub struct WorstCase {
    /// The highest congestion that hose traffic can cause: the value of dual prices that were tested.
    pub loads: Per<ArcOrbit, f64>,
    /// For each orbit of arcs, traffic that causes it. Rows and columns are orbits of pairs.
    pub matrices: Vec<Vec<Shipment>>,
    /// The highest congestion that one of these causes, and where. Only rounding errors keep it
    /// below the highest of `loads`.
    pub at_least: (f64, ArcOrbit),
    pub mean_hops: f64,
    pub most_hops: u32,
}

impl WorstCase {
    pub fn congestion(&self) -> f64 {
        self.loads.most()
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

/// Whether an exact worst case on so many cells takes about a second or less.
pub fn is_cheap(cells: usize) -> bool {
    cells <= CHEAP_CELLS
}

pub fn is_cheap_without_symmetry(network: &Network) -> bool {
    is_cheap(network.arcs.len().saturating_mul(network.endpoints.len().pow(2)))
}

/// The memory that [`worst_case`] takes for so many cells.
pub fn bytes(cells: usize) -> usize {
    size_of::<f64>() * cells.min(CELLS_PER_PASS)
}

/// The arcs that walking the commodities visits, given their orbits times the arcs. Early delivery
/// has a first leg walked again for each waypoint behind the destination, which on a long ring costs
/// far more than the arcs do.
pub fn walking_steps(commodities_by_arcs: usize, arcs: usize, breadth: usize) -> usize {
    commodities_by_arcs
        .saturating_add((commodities_by_arcs / arcs.max(1)).saturating_mul(breadth.pow(2) / 2))
}

/// How often it walks the commodities.
pub fn passes(cells: usize) -> usize {
    1 + cells / CELLS_PER_PASS
}

pub fn worst_case(orbits: &Orbits, traffic: &dyn Traffic) -> Result<WorstCase, Fault> {
    let problems = Problems::new(orbits);
    let views: Vec<&View> = orbits.endpoint_views().collect();
    let (mut loads, mut matrices, mut at_least) = (Vec::new(), Vec::new(), (0.0, ArcOrbit::at(0)));
    let (mut mean_hops, mut most_hops) = (0.0, 0);
    while loads.len() < problems.lines.len() {
        let first = loads.len();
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
        mean_hops = hops / orbits.network.commodity_count() as f64;
        most_hops = blocks.iter().map(|block| block.most_hops).max().unwrap_or(0);

        let rows: Vec<&[f64]> =
            blocks.iter().flat_map(|block| &block.rows).map(Vec::as_slice).collect();
        let solved: Vec<_> =
            arc_orbits.into_par_iter().map(|arc_orbit| problems.solve(arc_orbit, &rows)).collect();
        for optimum in solved {
            if optimum.value > at_least.0 {
                at_least = (optimum.value, ArcOrbit::at(loads.len()));
            }
            loads.push(optimum.at_most);
            matrices.push(optimum.shipments);
        }
    }
    Ok(WorstCase { loads: loads.into(), matrices, at_least, mean_hops, most_hops })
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

    /// With both values as congestions.
    fn solve(&self, arc_orbit: usize, rows: &[&[f64]]) -> transport::Optimum {
        let lines = &self.lines[arc_orbit];
        let profit: Vec<&[f64]> = lines.iter().map(|&pair| rows[pair]).collect();
        let limit: Vec<f64> = lines.iter().map(|&pair| self.hose[pair]).collect();
        let mut optimum = maximise(&profit, &limit);
        for cell in &mut optimum.shipments {
            (cell.row, cell.column) = (lines[cell.row], lines[cell.column]);
        }
        let capacity =
            self.orbits.network.arcs[self.orbits.arcs.representative(arc_orbit)].capacity;
        (optimum.value, optimum.at_most) = (optimum.value / capacity, optimum.at_most / capacity);
        optimum
    }
}
