//! A flow for each commodity.

use std::sync::Arc;

use rayon::prelude::*;

use super::flow::{Flow, Hop};
use super::{by_class, fractions, sound};
use crate::graph::load::{
    self, Choices, Fault, Forwarder, Leg, Shares, Traffic, Visit, Walks, WorstCase,
};
use crate::graph::orbits::{CommodityMaps, Orbits, View};
use crate::solve::symmetry::Quotient;

/// The paper's routing: a flow for each orbit of commodities, in the order of
/// [`Orbits::commodities`].
#[derive(Clone)]
pub struct CommodityRouting {
    pub flows: Vec<Flow>,
}

impl CommodityRouting {
    /// The flows of any routing that the orbits leave unchanged, less their cycles.
    pub fn of(orbits: &Orbits, traffic: &dyn Traffic) -> Self {
        let flows_from = |view: &View| {
            let mut flows = Vec::new();
            sound(traffic.shares(view.root, &view.destinations, &mut |destination, shares| {
                let graph = Quotient::commodity(orbits, view.root, destination);
                let amounts = by_class(orbits, &graph, &shares.arcs);
                flows.push(Flow::unit(Arc::new(graph), amounts));
            }));
            flows
        };
        Self { flows: orbits.views.par_iter().flat_map_iter(flows_from).collect() }
    }

    /// With this `part` of every commodity sent as `other` sends it, on the same orbits.
    pub fn mixed(&self, other: &Self, part: f64) -> Self {
        let mix = |(own, other): (&Flow, &Flow)| {
            let mut amounts = vec![0.0; own.graph.arcs.len()];
            for (flow, part) in [(own, 1.0 - part), (other, part)] {
                let hops = flow.hops.iter().zip(flow.amounts());
                hops.for_each(|(hop, amount)| amounts[hop.class] += part * amount);
            }
            Flow::unit(own.graph.clone(), amounts)
        };
        Self { flows: self.flows.par_iter().zip(&other.flows).map(mix).collect() }
    }

    pub fn worst_case(&self, orbits: &Orbits) -> WorstCase {
        sound(load::worst_case(orbits, &ByClass(orbits, self)))
    }

    /// With every arc's share, for any commodity.
    pub fn traffic<'a>(&'a self, orbits: &'a Orbits) -> ByArc<'a> {
        let maps = orbits.views.iter().map(|view| orbits.commodity_maps(view)).collect();
        ByArc { orbits, routing: self, maps }
    }
}

/// The shares of representative commodities, on one arc of each class.
struct ByClass<'a>(&'a Orbits, &'a CommodityRouting);

impl Traffic for ByClass<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        for &destination in destinations {
            let flow = &self.1.flows[self.0.commodity_orbit(source, destination)];
            let amounts = flow.amounts();
            let share = |(hop, amount): (&Hop, &f64)| {
                (
                    flow.graph.arcs[hop.class].arc as usize,
                    amount / flow.graph.size(hop.class) as f64,
                )
            };
            let arcs = flow.hops.iter().zip(&amounts).map(share).collect();
            each(destination, &Shares { arcs, mean_hops: amounts.iter().sum(), most_hops: 0 });
        }
        Ok(())
    }
}

pub struct ByArc<'a> {
    orbits: &'a Orbits,
    routing: &'a CommodityRouting,
    maps: Vec<CommodityMaps<'a>>,
}

impl Forwarder for ByArc<'_> {
    fn choices(&self, _: usize) -> Choices {
        Choices::direct()
    }

    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
        if let Leg::Destination { source, destination } = leg {
            let flow = &self.routing.flows[self.orbits.commodity_orbit(source, destination)];
            let map = self.maps[self.orbits.nodes.class(source)].get(source, destination);
            hops.extend(fractions(flow, self.orbits, node, map));
        }
    }
}

impl Traffic for ByArc<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        Walks(&self.orbits.network, self).shares(source, destinations, each)
    }
}
