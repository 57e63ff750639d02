//! Program (7) with its η held at a limit, and the congestion θ under the matrices as the objective.
//!
//! A row for a matrix and an arc is added only once some routing has needed it. A week of matrices
//! has tens of thousands, of which a few dozen bind.

use rustc_hash::FxHashSet;

use crate::graph::index::{ArcId, Id, NodeId, PerArc};
use crate::graph::series::{Named, Tolls};
use crate::solve::goal::Goal;
use crate::solve::lp::model::Model;
use crate::solve::lp::program::{Program, Rows};
use crate::solve::lp::shares::{CONGESTION, PaperProgram};
use crate::solve::symmetry::Quotient;

/// The rows that one round adds for an arc: those of its fullest matrices.
const ROWS_PER_ROUND: usize = 4;
/// Tolls below this part of the largest are rounding errors, and are not kept.
const DUST: f64 = 1e-11;

pub struct Stated<'a> {
    pub model: &'a Model<'a>,
    goal: &'a Goal,
    paper: PaperProgram,
    /// The worst case and the congestion under the matrices that are 1 in the program.
    units: (f64, f64),
    theta: usize,
    /// For each commodity, its first share and the first row that limits one.
    firsts: Vec<(usize, usize)>,
    /// The matrix and the arc of each of the last rows.
    loads: Vec<(usize, ArcId)>,
}

impl<'a> Stated<'a> {
    /// `model` has no symmetry, and `units` are the figures of the oblivious routing.
    pub fn new(model: &'a Model<'a>, goal: &'a Goal, units: (f64, f64)) -> Self {
        let mut paper = PaperProgram::without_shares(model.orbits, units.0);
        paper.program.cost[CONGESTION] = 0.0;
        if goal.limit.is_finite() {
            paper.program.rows.at_most(goal.limit / units.0, [(CONGESTION, 1.0)]);
        }
        let theta = paper.program.add_columns(1, 1.0);
        let state = |graph: &std::sync::Arc<Quotient>| {
            let firsts = (paper.program.add_unit_flow(graph, 0.0), paper.program.rows.len());
            graph.arcs.iter().enumerate().for_each(|(i, class)| paper.limit(class, firsts.0 + i));
            firsts
        };
        let firsts = model.graphs.iter().map(state).collect();
        Self { model, goal, paper, units, theta, firsts, loads: Vec::new() }
    }

    pub fn program(&self) -> &Program {
        &self.paper.program
    }

    pub fn named(&self, commodity: usize) -> Option<&'a Named> {
        let graph = &self.model.graphs[commodity];
        self.goal.series().find(NodeId::new(graph.source), NodeId::new(graph.destination))
    }

    /// From here on, the least worst case is sought at which θ is at most this. The rows' multipliers
    /// are then no tolls any more.
    pub fn hold_theta(&mut self, most: f64) {
        let program = &mut self.paper.program;
        (program.cost[CONGESTION], program.cost[self.theta]) = (1.0, 0.0);
        program.rows.at_most(most / self.units.1, [(self.theta, 1.0)]);
    }

    /// The worst case that a point claims.
    pub fn eta(&self, x: &[f64]) -> f64 {
        x[CONGESTION] * self.units.0
    }

    /// The congestion under the matrices that a point claims.
    pub fn theta(&self, x: &[f64]) -> f64 {
        x[self.theta] * self.units.1
    }

    /// A commodity's share of each class of its arcs.
    pub fn shares<'x>(&self, x: &'x [f64], commodity: usize) -> &'x [f64] {
        &x[self.firsts[commodity].0..][..self.model.graphs[commodity].arcs.len()]
    }

    /// For each commodity and class, the share that a point's β and γ allow, once those of every arc
    /// are scaled to account for exactly its worst case.
    pub fn covers(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let (rows, mut scaled) = (&self.paper.program.rows, x.to_vec());
        let worst = x[CONGESTION].min(self.goal.limit / self.units.0).max(1.0);
        for arc in 0..self.model.orbits.arcs.count() {
            let parts =
                || rows.terms(arc).map(|term| term.0).filter(|&column| column != CONGESTION);
            let (sum, count) = (parts().map(|column| x[column]).sum::<f64>(), parts().count());
            for column in parts() {
                scaled[column] =
                    worst * if sum > 0.0 { x[column] / sum } else { 1.0 / count as f64 };
            }
        }
        let cover =
            |class| self.paper.capacity(class).iter().map(|&(at, by)| scaled[at] * by).sum();
        self.model.graphs.iter().map(|graph| graph.arcs.iter().map(cover).collect()).collect()
    }

    /// Adds rows for the matrices whose `loads` are above `level`, and returns those rows.
    pub fn add_loads(&mut self, loads: &[PerArc<f64>], level: f64) -> Rows {
        let (orbits, mut added) = (self.model.orbits, Rows::default());
        let known: FxHashSet<_> = self.loads.iter().copied().collect();
        for arc in orbits.network.arc_ids() {
            let is_wanted =
                |&matrix: &usize| loads[matrix][arc] > level && !known.contains(&(matrix, arc));
            let mut wanted: Vec<usize> = (0..loads.len()).filter(is_wanted).collect();
            wanted.sort_by(|&a, &b| loads[b][arc].total_cmp(&loads[a][arc]));
            for matrix in wanted.into_iter().take(ROWS_PER_ROUND) {
                let terms = self.load(matrix, arc);
                added.at_most(0.0, terms.iter().copied());
                self.paper.program.rows.at_most(0.0, terms);
                self.loads.push((matrix, arc));
            }
        }
        added
    }

    fn load(&self, matrix: usize, arc: ArcId) -> Vec<(usize, f64)> {
        let orbits = self.model.orbits;
        let term = |&(source, destination, amount): &(usize, usize, f64)| {
            let commodity = orbits.commodity_orbit(source, destination);
            let class = self.model.graphs[commodity].class_of(orbits, arc.position())?;
            let unit = orbits.network.capacity(arc) * self.units.1;
            Some((self.firsts[commodity].0 + class, amount / unit))
        };
        let terms = self.goal.series().matrices[matrix].iter().filter_map(term);
        terms.chain([(self.theta, -1.0)]).collect()
    }

    /// The tolls that any multipliers of the rows stand for, however rough. Those of an endpoint on
    /// an arc are trimmed to what the arc's own multiplier pays for.
    pub fn tolls(&self, duals: &[f64]) -> Tolls {
        let (network, rows) = (&self.model.orbits.network, &self.paper.program.rows);
        let of_loads = self.loads.iter().zip(&duals[rows.len() - self.loads.len()..]);
        let mut on_traffic: Vec<_> = (of_loads.filter(|(_, dual)| **dual < 0.0))
            .map(|(&(matrix, arc), dual)| {
                (matrix, arc, -dual / (network.capacity(arc) * self.units.1))
            })
            .collect();
        on_traffic.sort_by_key(|toll| (toll.0, toll.1));

        let limits = |commodity: usize| {
            let classes = self.model.graphs[commodity].arcs.iter();
            classes.zip(&duals[self.firsts[commodity].1..]).filter(|(_, dual)| **dual > DUST)
        };
        let mut worth = vec![0.0; self.theta];
        for (class, dual) in (0..self.firsts.len()).flat_map(limits) {
            self.paper.capacity(class).iter().for_each(|&(at, by)| worth[at] += dual * by);
        }
        let of_commodity = |(commodity, graph): (usize, &std::sync::Arc<Quotient>)| {
            let tolls = limits(commodity).filter_map(|(class, dual)| {
                let paid = -duals[self.model.orbits.arcs.class(class.arc as usize)];
                let most = self
                    .paper
                    .capacity(class)
                    .iter()
                    .map(|term| worth[term.0])
                    .fold(paid, f64::max);
                (paid > 0.0).then(|| (ArcId::at(class.arc as usize), dual * paid / most))
            });
            (NodeId::new(graph.source), NodeId::new(graph.destination), tolls.collect::<Vec<_>>())
        };
        let all = self.model.graphs.iter().enumerate().map(of_commodity);
        Tolls { on_traffic, on_commodities: all.filter(|own| !own.2.is_empty()).collect() }
    }
}
