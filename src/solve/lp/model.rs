//! Program (8) without its share variables: a graph for each commodity, and the β that limit it.
//!
//! Links and hose limits are the same in both directions, so some optimum has
//! γ[v,(i,j)] = β[v,(j,i)] and routes (v,u) as the mirror image of (u,v). Commodity (u,v) then fits
//! exactly when one unit can flow under the arc capacities C(i,j)·(β[u,(i,j)] + β[v,(j,i)]).
//!
//! The unknown is an *allotment*: for each β, the part of its cable's congestion that it accounts
//! for. The parts of one cable sum to 1. If the smallest maximum flow under an allotment is λ, it
//! gives a routing of congestion 1/λ.

use std::sync::Arc;

use rayon::prelude::*;

use super::max_flow::Residual;
use crate::graph::load::{Forwarder, Walker};
use crate::graph::orbits::Orbits;
use crate::solve::routing::{CommodityRouting, Flow, sound};
use crate::solve::symmetry::{self, ArcClass, Quotient};
use crate::sys::clock::Deadline;

/// Throughputs that differ by less than this part are equal to HiGHS.
const SOLVER_NOISE: f64 = 1e-8;

/// An allotment and its throughput λ.
#[derive(Clone)]
pub struct Point {
    pub allotment: Vec<f64>,
    pub throughput: f64,
}

impl Point {
    pub fn is_as_good_as(&self, other: &Self) -> bool {
        self.throughput >= other.throughput * (1.0 - SOLVER_NOISE)
    }
}

pub struct Model<'a> {
    pub orbits: &'a Orbits,
    /// For each orbit of commodities.
    pub graphs: Vec<Arc<Quotient>>,
    /// One of each orbit of commodities and its mirror image, with the commodities in both.
    pub unmirrored: Vec<(usize, usize)>,
    /// For each β, its orbit of cables.
    pub cable: Vec<usize>,
    pub cable_count: usize,
    /// For each β, the congestion of its cable per unit of β.
    pub weight: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(orbits: &'a Orbits) -> Self {
        let commodities: Vec<_> = orbits.commodities().collect();
        let graphs = (commodities.par_iter())
            .map(|commodity| {
                Arc::new(Quotient::commodity(orbits, commodity.source, commodity.destination))
            })
            .collect();
        let unmirrored = commodities.iter().enumerate().filter_map(|(index, commodity)| {
            let mirror = orbits.commodity_orbit(commodity.destination, commodity.source);
            (index <= mirror)
                .then_some((index, commodity.count * if index == mirror { 1 } else { 2 }))
        });
        let cables = symmetry::cable_orbits(orbits);
        let (cable, weight) = (orbits.pairs())
            .map(|pair| {
                // An orbit that holds both directions of its cables meets each β also as a γ.
                let cable = cables.class(pair.arc_orbit);
                (cable, pair.hose * 2.0 / cables.size(cable) as f64)
            })
            .unzip();
        Self {
            orbits,
            graphs,
            unmirrored: unmirrored.collect(),
            cable,
            cable_count: cables.count(),
            weight,
        }
    }

    /// The share variables left after mirroring.
    pub fn size(&self) -> usize {
        self.unmirrored.iter().map(|&(index, _)| self.graphs[index].arcs.len()).sum()
    }

    /// The β of each orbit of cables.
    pub fn cables(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.cable_count];
        self.cable.iter().enumerate().for_each(|(pair, &cable)| members[cable].push(pair));
        members
    }

    /// Scales the parts of each cable to sum to 1. A cable without any is shared out evenly.
    pub fn normalise(&self, parts: &[f64]) -> Vec<f64> {
        let mut totals = vec![(0.0, 0.0); self.cable_count];
        for (pair, &cable) in self.cable.iter().enumerate() {
            totals[cable].0 += parts[pair];
            totals[cable].1 += self.weight[pair];
        }
        let part = |(pair, &cable): (usize, &usize)| match totals[cable] {
            (total, _) if total > 0.0 => parts[pair] / total,
            (_, weight) => self.weight[pair] / weight,
        };
        self.cable.iter().enumerate().map(part).collect()
    }

    /// The largest value of `worth · allotment`.
    pub fn best_spending(&self, worth: &[f64]) -> f64 {
        let mut best = vec![0.0_f64; self.cable_count];
        self.cable
            .iter()
            .zip(worth)
            .for_each(|(&cable, &worth)| best[cable] = best[cable].max(worth));
        best.iter().sum()
    }

    /// Equal β on each cable, under which every connected commodity has some flow.
    pub fn uniform(&self) -> Vec<f64> {
        self.normalise(&self.weight)
    }

    /// The allotment under which a two-phase routing fits: β[u] is u's first phase and γ[v] is v's
    /// second, and each is averaged with the mirror image of the other.
    pub fn two_phase(&self, routing: &dyn Forwarder) -> Vec<f64> {
        let (orbits, arcs) = (self.orbits, &self.orbits.network.arcs);
        let views: Vec<_> = orbits.endpoint_views().collect();
        let shares = views.par_iter().map(|view| {
            let walker = Walker::new(&orbits.network, routing, view.root);
            let [first, second] = sound(walker.and_then(Walker::phases));
            let beta = |arc: usize| (first[arc] + second[arcs[arc].reverse]) / arcs[arc].capacity;
            view.arcs.representatives().map(beta).collect::<Vec<_>>()
        });
        let betas: Vec<f64> = shares.collect::<Vec<_>>().concat();
        self.normalise(
            &betas.iter().zip(&self.weight).map(|(beta, weight)| beta * weight).collect::<Vec<_>>(),
        )
    }

    /// The allotment of β that belong to a model of a subgroup, or to this one: their mean over
    /// each orbit. By Theorem 2 that is no worse.
    pub fn average(&self, finer: &Model, betas: &[f64]) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.weight.len()];
        let pairs = finer
            .orbits
            .endpoint_views()
            .flat_map(|view| view.arcs.representatives().map(|arc| (view.root, arc)));
        for ((node, arc), beta) in pairs.zip(betas) {
            let sum = &mut sums[self.orbits.pair(node, arc)];
            *sum = (sum.0 + beta, sum.1 + 1.0);
        }
        self.normalise(
            &sums
                .iter()
                .zip(&self.weight)
                .map(|((sum, count), weight)| sum / count * weight)
                .collect::<Vec<_>>(),
        )
    }

    /// The β of an allotment, at congestion 1.
    pub fn betas(&self, allotment: &[f64]) -> Vec<f64> {
        allotment.iter().zip(&self.weight).map(|(part, weight)| part / weight).collect()
    }

    /// The capacity of a class of arcs as a linear function of the allotment.
    pub fn capacity_terms(&self, class: &ArcClass) -> [(usize, f64); 2] {
        class.pairs.map(|pair| (pair as usize, class.capacity / self.weight[pair as usize]))
    }

    pub fn residual(&self, commodity: usize, betas: &[f64], wanted: f64) -> Residual<'_> {
        let graph = &*self.graphs[commodity];
        let capacity = |class: &ArcClass| {
            class.capacity * (betas[class.pairs[0] as usize] + betas[class.pairs[1] as usize])
        };
        Residual::new(graph, graph.arcs.iter().map(capacity), wanted)
    }

    /// No allotment has a higher throughput than the cables of any one endpoint allow.
    pub fn throughput_limit(&self) -> f64 {
        let network = &self.orbits.network;
        network.senders().map(|node| network.alone(node).recip()).fold(f64::INFINITY, f64::min)
    }

    pub fn evaluate(&self, allotment: Vec<f64>) -> Point {
        let (betas, limit) = (self.betas(&allotment), self.throughput_limit());
        let flows = self
            .unmirrored
            .par_iter()
            .map(|&(index, _)| self.residual(index, &betas, limit).maximise());
        Point { throughput: flows.reduce(|| limit, f64::min), allotment }
    }

    /// For each commodity, the flow of least total that fits the point; unless time runs out. Each
    /// starts from as much as fits of its `preferred` amounts, which must be on shortest paths.
    pub fn routing(
        &self,
        point: &Point,
        preferred: Option<&[Vec<f64>]>,
        deadline: Deadline,
    ) -> Option<CommodityRouting> {
        let betas: Vec<f64> =
            self.betas(&point.allotment).iter().map(|beta| beta / point.throughput).collect();
        let flow = |(index, graph): (usize, &Arc<Quotient>)| {
            (!deadline.has_passed()).then(|| {
                let mut residual = self.residual(index, &betas, 1.0);
                preferred.iter().for_each(|flows| residual.start_with(&flows[index]));
                Flow::unit(graph.clone(), residual.shortest())
            })
        };
        Some(CommodityRouting {
            flows: self.graphs.par_iter().enumerate().map(flow).collect::<Option<_>>()?,
        })
    }
}
