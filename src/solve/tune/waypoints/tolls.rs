//! A lower bound from the multipliers of a search without a limit.
//!
//! They are noisy, and a shortest path finds every toll that happens to be low. So they are tried with
//! several floors, of which the highest makes all tolls equal.

use crate::graph::index::{ArcId, PerArc};
use crate::graph::network::Network;
use crate::graph::series::{Series, Tolls};

/// The parts of a matrix's arcs whose tolls are raised to the floor.
const FLOORS: [f64; 3] = [0.0, 0.7, 1.0];

/// `multipliers` are those of the matrices at these positions of the series.
pub fn best(
    network: &Network,
    series: &Series,
    matrices: &[usize],
    multipliers: &[PerArc<f64>],
) -> Tolls {
    let with_floor = |part: f64| {
        let mut on_traffic: Vec<(usize, ArcId, f64)> = Vec::new();
        for (&matrix, own) in matrices.iter().zip(multipliers) {
            let mut sorted = own.values().to_vec();
            sorted.sort_by(f64::total_cmp);
            let floor = sorted[((sorted.len() - 1) as f64 * part) as usize];
            let tolls =
                own.iter().map(|(arc, own)| (matrix, arc, own.max(floor) / network.capacity(arc)));
            on_traffic.extend(tolls.filter(|toll| toll.2 > 0.0));
        }
        let tolls = Tolls { on_traffic, ..Tolls::default() };
        (tolls.bound(network, series, 0.0), tolls)
    };
    let all = FLOORS.into_iter().map(with_floor);
    all.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}
