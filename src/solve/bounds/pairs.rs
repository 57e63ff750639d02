//! The bound of the matrix that pairs endpoints as far apart as possible.
//!
//! With the inverse of its capacity as each arc's length, any routing of a matrix has a total length
//! of at least Σ demand × distance, and of at most the congestion times the number of arcs.

use rayon::prelude::*;

use crate::bundle::Proof;
use crate::graph::index::NodeId;
use crate::graph::load::{Shipment, maximise};
use crate::graph::network::Network;
use crate::math::dijkstra;
use crate::solve::progress::Bound;
use crate::sys::clock::Deadline;

/// The transportation problem takes about a second on this many endpoints.
const MOST_ENDPOINTS: usize = 1000;

/// `None` if the fabric is too large, or if the bound cannot exceed `known`.
pub fn farthest_pairs(network: &Network, known: f64, deadline: Deadline) -> Option<Bound> {
    let (endpoints, arcs) = (&network.endpoints, network.arcs.len() as f64);
    if endpoints.len() > MOST_ENDPOINTS || deadline.has_passed() {
        return None;
    }
    let row = |&source: &usize| {
        let leaving = |node: usize| {
            let arcs =
                if node == source || network.routes[node] { network.out(node) } else { 0..0 };
            network.arcs[arcs].iter().map(|arc| (arc.head, arc.capacity.recip()))
        };
        let distance = dijkstra(network.node_count(), source, leaving);
        endpoints.iter().map(|&node| distance[node]).collect::<Vec<f64>>()
    };
    let distances: Vec<_> = endpoints.par_iter().map(row).collect();
    let rows: Vec<&[f64]> = distances.iter().map(Vec::as_slice).collect();
    let hose: Vec<f64> = endpoints.iter().map(|&node| network.hose[node]).collect();
    let farthest =
        rows.iter().zip(&hose).map(|(row, hose)| hose * row.iter().copied().fold(0.0, f64::max));
    if farthest.sum::<f64>() / arcs <= known {
        return None;
    }
    let optimum = maximise(&rows, &hose);
    let node = |position: usize| NodeId::new(endpoints[position]);
    let demand = |cell: &Shipment| (node(cell.row), node(cell.column), cell.amount);
    let proof = Proof::Matrix { demands: optimum.shipments.iter().map(demand).collect() };
    Some(Bound { value: optimum.value / arcs, proof })
}
