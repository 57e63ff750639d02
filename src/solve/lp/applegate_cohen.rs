//! The program of Applegate and Cohen, the paper's [16]. It knows no hose limits: it minimises the
//! ratio of the routing's congestion to the least possible one, over all traffic matrices.
//!
//! Each link l has a length π(e) for every arc, and a distance p(u,n) under those lengths from every
//! source. The ratio on l is at most Σ C(e)·π(e) when every commodity (u,v) has a share of at most
//! C(l)·p(u,v) on it. One link of each orbit is enough.

use super::model::Model;
use super::program::{Algorithm, Program, Unsolved};
use crate::graph::orbits::Orbits;
use crate::solve::routing::{CommodityRouting, Flow};
use crate::sys::clock::Deadline;

const RATIO: usize = 0;

/// The number of constraints, to within a few percent.
pub fn size_estimate(orbits: &Orbits) -> usize {
    let (network, endpoints) = (&orbits.network, orbits.network.endpoints.len());
    (orbits.arcs.count() * endpoints).saturating_mul(network.arcs.len() + endpoints)
}

pub fn solve(model: &Model, deadline: Deadline) -> Result<CommodityRouting, Unsolved> {
    let (orbits, network) = (model.orbits, &model.orbits.network);
    let mut program = Program::default();
    program.add_columns(1, 1.0);
    // A price on the total flow, too small to matter to the ratio, rules out needless detours.
    let price = |count: usize| 1e-5 * count as f64 / network.commodity_count() as f64;
    let flows = model.graphs.iter().zip(orbits.commodities());
    let shares: Vec<usize> = flows
        .map(|(graph, commodity)| program.add_unit_flow(graph, price(commodity.count)))
        .collect();
    let maps: Vec<_> = orbits.views.iter().map(|view| orbits.commodity_maps(view)).collect();

    for limited in orbits.arcs.representatives() {
        let lengths = program.add_columns(network.arcs.len(), 0.0);
        let volume = network.arcs.iter().enumerate().map(|(i, arc)| (lengths + i, arc.capacity));
        program.rows.at_most(0.0, volume.chain([(RATIO, -1.0)]));
        for &source in &network.endpoints {
            let distances = program.add_columns(network.node_count(), 0.0);
            for (i, arc) in network.arcs.iter().enumerate() {
                if arc.head != source && (arc.tail == source || network.routes[arc.tail]) {
                    let before = (arc.tail != source).then_some((distances + arc.tail, -1.0));
                    program.rows.at_most(
                        0.0,
                        before
                            .into_iter()
                            .chain([(distances + arc.head, 1.0), (lengths + i, -1.0)]),
                    );
                }
            }
            for &destination in network.endpoints.iter().filter(|&&node| node != source) {
                let commodity = orbits.commodity_orbit(source, destination);
                let (graph, map) = (
                    &model.graphs[commodity],
                    maps[orbits.nodes.class(source)].get(source, destination),
                );
                if let Some(class) = graph.class_of(orbits, network.image_by(limited, map)) {
                    let share = (shares[commodity] + class, graph.arcs[class].capacity.recip());
                    program.rows.at_most(0.0, [share, (distances + destination, -1.0)]);
                }
            }
        }
        if deadline.has_passed() {
            return Err(Unsolved::OutOfTime);
        }
    }
    let x = program.solve(Algorithm::for_size(program.rows.len()), deadline)?;
    let flows = model.graphs.iter().zip(shares);
    let flows = flows
        .map(|(graph, first)| Flow::unit(graph.clone(), x[first..][..graph.arcs.len()].to_vec()));
    Ok(CommodityRouting { flows: flows.collect() })
}
