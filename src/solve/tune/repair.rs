//! From a point of the program, which may be only nearly feasible, to flows that keep the limit.
//!
//! The optimum says nothing of the commodities and links that do not decide it, so each commodity
//! takes the shortest flow that raises neither figure.

use std::sync::Arc;

use rayon::prelude::*;

use super::program::Stated;
use crate::graph::index::{ArcId, Id, PerArc};
use crate::graph::orbits::Orbits;
use crate::graph::series::{self, Named, Series};
use crate::solve::by_target::Figures;
use crate::solve::lp::max_flow::Residual;
use crate::solve::routing::{CommodityRouting, Flow, sound};
use crate::solve::symmetry::Quotient;

/// Flows per commodity, with their figures.
#[derive(Clone)]
pub struct Rated {
    pub routing: CommodityRouting,
    pub figures: Figures,
    /// For each matrix.
    pub loads: Vec<PerArc<f64>>,
}

impl Rated {
    pub fn new(singles: &Orbits, series: &Series, routing: CommodityRouting) -> Self {
        let loads = sound(series.loads(&singles.network, &routing.traffic(singles)));
        Self { figures: routing.worst_case(singles).into(), loads, routing }
    }

    /// The highest congestion under the matrices.
    pub fn congestion(&self) -> f64 {
        series::highest(&self.loads)
    }

    /// Mixed with as much of a routing that is `safe` as brings the worst case down to `limit`.
    pub fn within(self, limit: f64, safe: &Self, singles: &Orbits, series: &Series) -> Self {
        let own = self.figures.congestion;
        if own <= limit {
            return self;
        }
        let part = (own - limit) / (own - safe.figures.congestion);
        Self::new(singles, series, self.routing.mixed(&safe.routing, part))
    }
}

/// Also returns the loads of the point's own shares.
pub fn flows(stated: &Stated, series: &Series, x: &[f64]) -> (CommodityRouting, Vec<PerArc<f64>>) {
    let (graphs, network) = (&stated.model.graphs, &stated.model.orbits.network);
    let add =
        |loads: &mut [PerArc<f64>], named: &Named, graph: &Quotient, shares: &[f64], sign: f64| {
            for (class, share) in graph.arcs.iter().zip(shares).filter(|own| *own.1 > 0.0) {
                for &(matrix, amount) in &named.amounts {
                    loads[matrix][ArcId::at(class.arc as usize)] +=
                        sign * amount * share / class.capacity;
                }
            }
        };
    let named = || (0..graphs.len()).filter_map(|index| Some((index, stated.named(index)?)));
    let mut loads = vec![network.per_arc(0.0); series.matrices.len()];
    named().for_each(|(i, named)| add(&mut loads, named, &graphs[i], stated.shares(x, i), 1.0));
    let (own_loads, level, covers) = (loads.clone(), series::highest(&loads), stated.covers(x));

    let unnamed = |i: usize| stated.named(i).is_none().then(|| shortest(&graphs[i], &covers[i]));
    let mut shares: Vec<_> = (0..graphs.len()).into_par_iter().map(unnamed).collect();
    for (i, named) in named() {
        let (graph, planned) = (&graphs[i], stated.shares(x, i));
        let room =
            |((class, planned), cover): ((&crate::solve::symmetry::ArcClass, &f64), &f64)| {
                let spare = |&(matrix, amount): &(usize, f64)| {
                    (level - loads[matrix][ArcId::at(class.arc as usize)]) * class.capacity / amount
                };
                cover.min(planned + named.amounts.iter().map(spare).fold(1.0, f64::min).max(0.0))
            };
        let room: Vec<f64> = graph.arcs.iter().zip(planned).zip(&covers[i]).map(room).collect();
        let taken = shortest(graph, &room);
        add(&mut loads, named, graph, planned, -1.0);
        add(&mut loads, named, graph, &taken, 1.0);
        shares[i] = Some(taken);
    }
    let flow = |(graph, shares): (&Arc<Quotient>, Vec<f64>)| Flow::unit(graph.clone(), shares);
    let flows = graphs.iter().zip(shares.into_iter().flatten()).map(flow).collect();
    (CommodityRouting { flows }, own_loads)
}

/// The shortest flow within the room, scaled up to one unit if it falls short.
fn shortest(graph: &Quotient, room: &[f64]) -> Vec<f64> {
    let shares = Residual::new(graph, room.iter().copied(), 1.0).shortest();
    let sent: f64 = shares[graph.out(graph.start())].iter().sum();
    shares.iter().map(|share| share / sent.max(f64::MIN_POSITIVE)).collect()
}
