//! The programs that have a variable for every share: (7), (8), and (8) halved by mirroring.

use rayon::prelude::*;

use super::model::{Model, Point};
use super::program::{Algorithm, Program, Unsolved};
use super::witness::Witness;
use crate::graph::orbits::Orbits;
use crate::solve::routing::CommodityRouting;
use crate::solve::symmetry::{ArcClass, Quotient};
use crate::sys::clock::Deadline;

/// Column 0 of each program: the congestion η.
pub const CONGESTION: usize = 0;

/// Program (8), which for the trivial group is program (7). The variables are η, then each β and
/// each γ as the congestion that it accounts for, then the shares.
pub struct PaperProgram {
    pub program: Program,
    /// For each β and γ, the congestion per unit of it, over `unit`.
    hose: Vec<f64>,
    unit: f64,
}

impl PaperProgram {
    /// `unit` is a congestion near the optimum, which keeps all variables near 1.
    pub fn new(model: &Model, unit: f64) -> Self {
        let mut this = Self::without_shares(model.orbits, unit);
        for graph in &model.graphs {
            let shares = this.program.add_unit_flow(graph, 0.0);
            graph
                .arcs
                .iter()
                .enumerate()
                .for_each(|(index, class)| this.limit(class, shares + index));
        }
        this
    }

    /// The same with the shares fixed: problem (6) for all links at once.
    pub fn for_routing(orbits: &Orbits, routing: &CommodityRouting, unit: f64) -> Self {
        let mut this = Self::without_shares(orbits, unit);
        for flow in &routing.flows {
            let hops = flow.hops.iter().zip(flow.amounts());
            hops.for_each(|(hop, amount)| this.require(&flow.graph.arcs[hop.class], amount));
        }
        this
    }

    /// Algorithm 3: one constraint for each orbit of links. A γ is indexed by the reverse arc, like
    /// the second pair of each class of arcs.
    pub fn without_shares(orbits: &Orbits, unit: f64) -> Self {
        let (mut program, count) = (Program::default(), orbits.pair_count());
        program.add_columns(1, 1.0);
        let first = program.add_columns(2 * count, 0.0);
        let mut arc_orbits = vec![vec![(CONGESTION, -1.0)]; orbits.arcs.count()];
        for (index, pair) in orbits.pairs().enumerate() {
            arc_orbits[pair.arc_orbit].push((first + index, 1.0));
            arc_orbits[orbits.reverse(pair.arc_orbit)].push((first + count + index, 1.0));
        }
        for terms in arc_orbits {
            program.rows.at_most(0.0, terms);
        }
        Self { program, hose: orbits.pairs().map(|pair| pair.hose / unit).collect(), unit }
    }

    /// Keeps the amount in a column within C·(β + γ) of a class of arcs.
    pub fn limit(&mut self, class: &ArcClass, column: usize) {
        self.program.rows.at_least(0.0, self.capacity(class).into_iter().chain([(column, -1.0)]));
    }

    /// The same for a constant amount.
    pub fn require(&mut self, class: &ArcClass, amount: f64) {
        self.program.rows.at_least(amount, self.capacity(class));
    }

    /// C·(β + γ) of a class of arcs, as terms.
    pub fn capacity(&self, class: &ArcClass) -> [(usize, f64); 2] {
        [0, 1].map(|end| {
            let pair = class.pairs[end] as usize;
            (1 + end * self.hose.len() + pair, class.capacity / self.hose[pair])
        })
    }

    /// The congestion, and each β plus the γ that mirrors it.
    pub fn solve(&self, deadline: Deadline) -> Result<(f64, Vec<f64>), Unsolved> {
        let x = self.program.solve(Algorithm::for_size(self.program.cost.len()), deadline)?;
        let (betas, gammas) = x[1..].split_at(self.hose.len());
        let sums = betas
            .iter()
            .zip(gammas)
            .zip(&self.hose)
            .map(|((beta, gamma), hose)| (beta + gamma) / hose);
        Ok((x[CONGESTION] * self.unit, sums.collect()))
    }
}

/// Program (8) with γ as the mirror image of β. The variables are η, the allotment times η, and the
/// shares of the unmirrored commodities; the rows are the cables, and for each of those commodities
/// its conservation and then its limits.
pub struct Mirrored<'a> {
    model: &'a Model<'a>,
    pub program: Program,
    /// For each unmirrored commodity, its first share and its first limit.
    firsts: Vec<(usize, usize)>,
}

impl<'a> Mirrored<'a> {
    pub fn new(model: &'a Model<'a>, unit: f64) -> Self {
        let mut program = Program::default();
        program.add_columns(1, 1.0);
        let parts = program.add_columns(model.weight.len(), 0.0);
        for pairs in model.cables() {
            let terms = pairs.into_iter().map(|pair| (parts + pair, 1.0));
            program.rows.at_most(0.0, terms.chain([(CONGESTION, -1.0)]));
        }
        let add = |&(commodity, _): &(usize, usize)| {
            let graph = &model.graphs[commodity];
            let firsts = (program.add_unit_flow(graph, 0.0), program.rows.len());
            for (index, class) in graph.arcs.iter().enumerate() {
                let limit =
                    model.capacity_terms(class).map(|(pair, value)| (parts + pair, -unit * value));
                program.rows.at_most(0.0, limit.into_iter().chain([(firsts.0 + index, 1.0)]));
            }
            firsts
        };
        let firsts = model.unmirrored.iter().map(add).collect();
        Self { model, program, firsts }
    }

    /// Among the allotments that are as good as `point`, it seeks one whose flows have the least total.
    pub fn shortest(model: &'a Model<'a>, point: &Point) -> Self {
        let Self { mut program, firsts, .. } = Self::new(model, 1.0 / point.throughput);
        program.cost[CONGESTION] = 0.0;
        program.rows.at_most(1.0 + 1e-10, [(CONGESTION, 1.0)]);
        let commodities = model.orbits.network.commodity_count() as f64;
        for (&(commodity, count), &(first, _)) in model.unmirrored.iter().zip(&firsts) {
            program.cost[first..][..model.graphs[commodity].arcs.len()]
                .fill(count as f64 / commodities);
        }
        Self { model, program, firsts }
    }

    /// The column of the first share of the commodity at this position in [`Model::unmirrored`].
    pub fn first_share(&self, position: usize) -> usize {
        self.firsts[position].0
    }

    /// By HiGHS, in one go.
    pub fn solve(&self, deadline: Deadline) -> Option<Point> {
        let x = self.program.solve(Algorithm::for_size(self.program.cost.len()), deadline).ok()?;
        Some(self.model.evaluate(self.allotment(&x)))
    }

    pub fn allotment(&self, x: &[f64]) -> Vec<f64> {
        self.model.normalise(&x[1..=self.model.weight.len()])
    }

    /// A lower bound on the congestion from any multipliers of the rows, however rough.
    ///
    /// Take each limit's multiplier as the length of its arcs. A unit flow has at least the length of
    /// its shortest path, and at most that of the capacities it fits in. Summed over commodities:
    /// Σ distance ≤ η · (the most that any allotment's capacities can be worth). Lengths are first
    /// trimmed where one β is worth more than its cable's multiplier, to keep that maximum small.
    pub fn lower_bound(&self, duals: &[f64], unit: f64, witness: &mut Witness) -> f64 {
        let model = self.model;
        let worth = |trim: &[f64]| {
            let mut worth = vec![0.0; trim.len()];
            for commodity in 0..self.firsts.len() {
                let (graph, lengths) = self.lengths(commodity, duals, trim);
                for (class, length) in
                    graph.arcs.iter().zip(lengths).filter(|(_, length)| *length > 0.0)
                {
                    model
                        .capacity_terms(class)
                        .iter()
                        .for_each(|&(pair, value)| worth[pair] += length * value);
                }
            }
            worth
        };
        let untrimmed = worth(&vec![1.0; model.weight.len()]);
        let trim =
            |(worth, &cable): (&f64, &usize)| ((-duals[cable]).max(0.0) / (unit * worth)).min(1.0);
        let trim: Vec<f64> = untrimmed.iter().zip(&model.cable).map(trim).collect();
        let distance = |commodity| {
            let (graph, lengths) = self.lengths(commodity, duals, &trim);
            distance(graph, &lengths)
        };
        let distances: Vec<f64> = (0..self.firsts.len()).into_par_iter().map(distance).collect();
        let spending = model.best_spending(&worth(&trim)).max(f64::MIN_POSITIVE);
        let bound = distances.iter().sum::<f64>() / spending;
        witness.offer(bound, || {
            let of_commodity = |(position, &(commodity, _)): (usize, &(usize, usize))| {
                let lengths = self.lengths(position, duals, &trim).1.into_iter().enumerate();
                lengths
                    .filter(|class| class.1 > 0.0)
                    .map(move |(class, length)| (commodity, class, length))
            };
            model.unmirrored.iter().enumerate().flat_map(of_commodity).collect()
        });
        bound
    }

    fn lengths(&self, commodity: usize, duals: &[f64], trim: &[f64]) -> (&Quotient, Vec<f64>) {
        let graph = &*self.model.graphs[self.model.unmirrored[commodity].0];
        let limits = graph.arcs.iter().zip(&duals[self.firsts[commodity].1..]);
        let lengths = limits.map(|(class, dual)| {
            (-dual).max(0.0) * trim[class.pairs[0] as usize].min(trim[class.pairs[1] as usize])
        });
        (graph, lengths.collect())
    }
}

/// The length of the shortest path from a graph's source to its destination.
fn distance(graph: &Quotient, lengths: &[f64]) -> f64 {
    let leaving =
        |node| graph.out(node).map(|class| (graph.arcs[class].head as usize, lengths[class]));
    crate::math::dijkstra(graph.nodes.count(), graph.start(), leaving)[graph.end()]
}
