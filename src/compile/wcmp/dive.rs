//! Rounding by diving, for models small enough for mixed-integer programs.
//!
//! An optimum is tight nearly everywhere, so rounding each split to its nearest ratio pays for every
//! error. Here program (8) picks the next split of every commodity from a list of integer ratios,
//! while all later splits and the β are still free to make up for it. That repeats until all are
//! fixed.

use std::sync::Arc;

use super::split::{Rounding, apportion};
use super::{Precision, commodity_prices};
use crate::graph::orbits::Orbits;
use crate::solve::lp::program::Algorithm;
use crate::solve::lp::shares::PaperProgram;
use crate::solve::routing::{CommodityRouting, Flow};
use crate::solve::symmetry::Quotient;
use crate::sys::clock::Deadline;

/// With more share variables than this, a dive takes more than a few seconds.
const MOST_SHARES: usize = 600;
/// The ratios offered for each split.
const CHOICES: usize = 150;
/// The congestion that one more hop on average is worth.
const LENGTH_PRICE: f64 = 1e-4;

/// One commodity. Fixed nodes receive only from fixed nodes, so their amounts are constants.
struct PartlyFixed {
    graph: Arc<Quotient>,
    /// Its part of all commodities.
    part: f64,
    is_fixed: Vec<bool>,
    /// What has reached each class of nodes from the fixed ones.
    arrived: Vec<f64>,
    amounts: Vec<f64>,
}

/// The next split of a commodity, and the fractions on each class of arcs that it may get.
struct Offer {
    node: usize,
    ratios: Vec<Vec<(usize, f64)>>,
}

/// A routing whose splits are ratios of small integers, unless the model is large or time runs out.
pub fn dive(
    orbits: &Orbits,
    routing: &CommodityRouting,
    congestion: f64,
    max_group_size: u32,
    deadline: Deadline,
) -> Option<CommodityRouting> {
    if routing.flows.iter().map(|flow| flow.graph.arcs.len()).sum::<usize>() > MOST_SHARES {
        return None;
    }
    let hose: Vec<f64> = orbits.pairs().map(|pair| pair.hose).collect();
    let precision = Precision { max_group_size, tolerance: 0.0, merge: false };
    let parts = orbits
        .commodities()
        .map(|commodity| commodity.count as f64 / orbits.network.commodity_count() as f64);
    let mut commodities: Vec<PartlyFixed> =
        routing.flows.iter().zip(parts).map(|(flow, part)| PartlyFixed::new(flow, part)).collect();
    loop {
        let offer = |commodity: &PartlyFixed| {
            let flow = commodity.flow();
            let rounding =
                Rounding::new(&flow, commodity_prices(&flow, &hose, congestion), precision).ok()?;
            let next = flow.order.iter().find(|&&node| !commodity.is_fixed[node]);
            Some(next.map(|&node| Offer::new(&rounding, node, max_group_size)))
        };
        let offers = commodities.iter().map(offer).collect::<Option<Vec<_>>>()?;
        if offers.iter().all(Option::is_none) {
            return Some(CommodityRouting {
                flows: commodities.iter().map(PartlyFixed::flow).collect(),
            });
        }
        let mut stated = PaperProgram::without_shares(orbits, congestion);
        let columns: Vec<_> = commodities
            .iter()
            .zip(&offers)
            .map(|(commodity, offer)| commodity.state(&mut stated, offer.as_ref()))
            .collect();
        let x = stated.program.solve(Algorithm::Branching, deadline).ok()?;
        for ((commodity, offer), columns) in commodities.iter_mut().zip(&offers).zip(columns) {
            offer.iter().for_each(|offer| commodity.advance(offer, &columns, &x));
        }
    }
}

impl Offer {
    /// The most accurate among all apportionments and their neighbours.
    fn new(rounding: &Rounding, node: usize, max_size: u32) -> Self {
        let (flow, span) = (rounding.flow, rounding.flow.span(node));
        let mut all = Vec::new();
        apportion(flow, span.clone(), max_size, |weights| {
            all.extend(rounding.neighbours(span.clone(), weights, max_size));
            all.push(weights.to_vec());
            true
        });
        all.retain(|weights| weights.iter().copied().fold(0, super::split::gcd) == 1);
        all.sort_unstable();
        all.dedup();
        all.sort_by_cached_key(|weights| rounding.error(span.clone(), weights).to_bits());
        let classes = flow.hops[span.clone()].iter().map(|hop| hop.class);
        let ratio = |weights: &Vec<u32>| {
            classes.clone().zip(rounding.fractions(span.clone(), weights)).collect()
        };
        Self { node, ratios: all.iter().take(CHOICES).map(ratio).collect() }
    }
}

/// A commodity's variables: one for each class of arcs that is still free, and one for each ratio.
struct Columns {
    amounts: Vec<Option<usize>>,
    first_ratio: usize,
}

impl PartlyFixed {
    fn new(flow: &Flow, part: f64) -> Self {
        let graph = flow.graph.clone();
        let (mut arrived, mut amounts) =
            (vec![0.0; graph.nodes.count()], vec![0.0; graph.arcs.len()]);
        arrived[graph.start()] = 1.0;
        flow.hops.iter().zip(flow.amounts()).for_each(|(hop, amount)| amounts[hop.class] = amount);
        Self { is_fixed: vec![false; arrived.len()], graph, part, arrived, amounts }
    }

    fn flow(&self) -> Flow {
        Flow::unit(self.graph.clone(), self.amounts.clone())
    }

    fn state(&self, stated: &mut PaperProgram, offer: Option<&Offer>) -> Columns {
        let graph = &self.graph;
        let is_closed =
            |node: usize| self.is_fixed[node] || offer.is_none_or(|offer| offer.node == node);
        let mut balance = vec![Vec::new(); graph.nodes.count()];
        let mut amounts = Vec::new();
        for (class, &amount) in graph.arcs.iter().zip(&self.amounts) {
            let (tail, head) = (class.tail as usize, class.head as usize);
            if self.is_fixed[tail] && amount > 0.0 {
                stated.require(class, amount);
            }
            amounts.push((!self.is_fixed[tail] && !is_closed(head)).then(|| {
                let column = stated.program.add_columns(1, LENGTH_PRICE * self.part);
                stated.limit(class, column);
                balance[tail].push((column, 1.0));
                balance[head].push((column, -1.0));
                column
            }));
        }
        let program = &mut stated.program;
        let Some(offer) = offer else { return Columns { amounts, first_ratio: 0 } };
        for (node, terms) in balance
            .into_iter()
            .enumerate()
            .filter(|&(node, _)| !is_closed(node) && node != graph.end())
        {
            program.rows.add(self.arrived[node], self.arrived[node], terms);
        }
        let first_ratio = program.add_choice(offer.ratios.len());
        for (class, column) in
            graph.out(offer.node).filter_map(|class| Some((class, amounts[class]?)))
        {
            let fraction = |ratio: &Vec<(usize, f64)>| {
                ratio.iter().find(|hop| hop.0 == class).map_or(0.0, |hop| hop.1)
            };
            let chosen =
                offer.ratios.iter().enumerate().map(|(i, ratio)| {
                    (first_ratio + i, self.arrived[offer.node] * fraction(ratio))
                });
            program.rows.add(0.0, 0.0, chosen.chain([(column, -1.0)]));
        }
        Columns { amounts, first_ratio }
    }

    /// Fixes the offered split at the ratio that the solution `x` chose, and takes the rest from `x`.
    fn advance(&mut self, offer: &Offer, columns: &Columns, x: &[f64]) {
        for ((amount, class), column) in
            self.amounts.iter_mut().zip(&self.graph.arcs).zip(&columns.amounts)
        {
            if !self.is_fixed[class.tail as usize] {
                *amount = column
                    .filter(|_| class.tail as usize != offer.node)
                    .map_or(0.0, |column| x[column]);
            }
        }
        let chosen =
            x[columns.first_ratio..][..offer.ratios.len()].iter().position(|&taken| taken > 0.5);
        for &(class, fraction) in &offer.ratios[chosen.unwrap_or(0)] {
            self.amounts[class] = self.arrived[offer.node] * fraction;
            self.arrived[self.graph.arcs[class].head as usize] += self.amounts[class];
        }
        self.is_fixed[offer.node] = true;
    }
}
