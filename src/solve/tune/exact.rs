//! Solves the tuning's program, and keeps the best flows and the best tolls that its points give.
//!
//! Where the limit turns out not to bind, a second pass finds the least worst case that is as good
//! under the traffic. So slack that gains nothing is not spent.

use super::program::Stated;
use super::repair::{self, Rated};
use crate::graph::load::Walks;
use crate::graph::orbits::Orbits;
use crate::graph::series::Tolls;
use crate::solve::goal::{Goal, Routing, Tuned};
use crate::solve::lp::first_order::FirstOrder;
use crate::solve::lp::highs::WarmProgram;
use crate::solve::lp::model::Model;
use crate::solve::lp::program::{Rows, Unsolved};
use crate::solve::progress::has_stalled;
use crate::solve::routing::CommodityRouting;
use crate::solve::strategy::{ProgramSolver, Search};
use crate::solve::{Solution, Stop};
use crate::sys::clock::Deadline;

/// The part by which the worst case may exceed the oblivious routing's, even without slack. No point
/// is exactly feasible, and mixing in the oblivious routing mends one only where that has room.
const LEEWAY_OF_A_VERTEX: f64 = 1e-7;
const LEEWAY_OF_A_STEP: f64 = 1e-4;
/// Gradient steps hold the program in single precision, so the gap closes no further than this.
const LEAST_GAP: f64 = 1e-6;
/// The second pass has its worst case once the flows are within this part of what the point claims.
const CLOSE_ENOUGH: f64 = 1e-3;
/// A load this little above θ is there by rounding errors, and needs no row.
const NOISE: f64 = 1.0 + 1e-8;
/// A repair costs about so many steps. It is made no more often, and later whenever the steps have
/// grown by one part in so many.
const STEPS_BETWEEN_REPAIRS: usize = 300;
const REPAIRS_PER_DOUBLING: usize = 4;

pub fn solve(solution: &Solution, goal: &Goal, solver: ProgramSolver, deadline: Deadline) -> Tuned {
    let singles = Orbits::trivial(solution.orbits.network.clone());
    let (model, network) = (Model::new(&singles), &singles.network);
    let unfolded =
        solution.oblivious_forwarding(|own| CommodityRouting::of(&singles, &Walks(network, own)));
    let oblivious = Rated::new(&singles, goal.series(), unfolded);
    let units = (oblivious.figures.congestion, oblivious.congestion());
    let mut stated = Stated::new(&model, goal, units);
    stated.add_loads(&oblivious.loads, -1.0);

    let mut search = Searcher {
        stated,
        goal,
        best: oblivious.clone(),
        oblivious,
        bound: (0.0, Tolls::default()),
        sought: Sought::Traffic,
        deadline: deadline.reserving(Search::time_for_flows(2 * model.size())),
    };
    let stop = match search.run(solver) {
        _ if search.is_done() => Stop::Gap,
        Ok(()) => Stop::Stalled,
        Err(_) => Stop::TimeLimit,
    };
    if stop == Stop::Gap && search.bound.1.on_commodities.is_empty() {
        search.spend_less(solver);
    }
    let Searcher { best, bound: (_, tolls), .. } = search;
    let (figures, congestion) = (best.figures, best.congestion());
    let routing = Routing::Flows(Box::new(singles), best.routing);
    Tuned { routing, figures, congestion, untuned: units.1, tolls, stop }
}

struct Searcher<'a> {
    stated: Stated<'a>,
    goal: &'a Goal,
    oblivious: Rated,
    best: Rated,
    bound: (f64, Tolls),
    sought: Sought,
    deadline: Deadline,
}

#[derive(Clone, Copy)]
enum Sought {
    /// The least congestion under the matrices.
    Traffic,
    /// The least worst case at this `theta`, with what the last good point has `claimed` of it.
    WorstCase { theta: f64, claimed: f64 },
}

impl Searcher<'_> {
    /// How far the best flows are from what is sought, which is reached at 0.
    fn shortfall(&self) -> f64 {
        match self.sought {
            Sought::Traffic => self.best.congestion() - self.bound.0 * (1.0 + self.gap()),
            Sought::WorstCase { claimed, .. } => {
                self.best.figures.congestion - claimed * (1.0 + CLOSE_ENOUGH)
            }
        }
    }

    fn gap(&self) -> f64 {
        self.goal.gap.max(LEAST_GAP)
    }

    fn is_done(&self) -> bool {
        self.shortfall() <= 0.0
    }

    fn spend_less(&mut self, solver: ProgramSolver) {
        let theta = self.best.congestion();
        self.stated.hold_theta(theta);
        self.sought = Sought::WorstCase { theta, claimed: self.oblivious.figures.congestion };
        if !self.is_done() {
            // Whatever stops it, the flows of the first pass remain.
            let _ = self.run(solver);
        }
    }

    fn run(&mut self, solver: ProgramSolver) -> Result<(), Unsolved> {
        match solver {
            ProgramSolver::Highs => self.by_vertices().or_else(|_| self.by_steps()),
            ProgramSolver::FirstOrder => self.by_steps(),
        }
    }

    fn by_vertices(&mut self) -> Result<(), Unsolved> {
        let mut solver = WarmProgram::new(&self.stated.program().cost);
        solver.add_rows(&self.stated.program().rows);
        loop {
            let vertex = solver.solve(self.deadline)?;
            let added = self.take(&vertex.columns, &vertex.duals, LEEWAY_OF_A_VERTEX);
            if added.len() == 0 || self.is_done() {
                return Ok(());
            }
            solver.add_rows(&added);
        }
    }

    fn by_steps(&mut self) -> Result<(), Unsolved> {
        let (mut solver, mut shortfalls) = (FirstOrder::new(self.stated.program()), Vec::new());
        while !self.is_done() && !has_stalled(&shortfalls) {
            if self.deadline.has_passed() {
                return Err(Unsolved::OutOfTime);
            }
            let steps = (solver.iterations() / REPAIRS_PER_DOUBLING).max(STEPS_BETWEEN_REPAIRS);
            solver.run(steps, || self.deadline.has_passed());
            if self.take(&solver.primal(), &solver.dual(), LEEWAY_OF_A_STEP).len() > 0 {
                solver = solver.with_more_rows(self.stated.program());
            }
            shortfalls.push(self.shortfall());
        }
        Ok(())
    }

    /// Keeps what is better in a point and its multipliers, and returns the rows that it has violated.
    fn take(&mut self, x: &[f64], duals: &[f64], leeway: f64) -> Rows {
        let (singles, series) = (self.stated.model.orbits, self.goal.series());
        let limit = self.goal.limit.max(self.oblivious.figures.congestion * (1.0 + leeway));
        let (routing, loads) = repair::flows(&self.stated, series, x);
        let rated =
            Rated::new(singles, series, routing).within(limit, &self.oblivious, singles, series);
        let level = match self.sought {
            Sought::Traffic => {
                self.take_tolls(self.stated.tolls(duals));
                if rated.congestion() < self.best.congestion() {
                    self.best = rated;
                }
                self.stated.theta(x)
            }
            Sought::WorstCase { theta, .. } => {
                if rated.congestion() <= theta * (1.0 + self.gap())
                    && rated.figures.congestion < self.best.figures.congestion
                {
                    self.sought = Sought::WorstCase { theta, claimed: self.stated.eta(x) };
                    self.best = rated;
                }
                theta
            }
        };
        self.stated.add_loads(&loads, level * NOISE)
    }

    /// Those on the traffic alone are preferred: they are far fewer, and show that the limit is idle.
    fn take_tolls(&mut self, tolls: Tolls) {
        let network = &self.stated.model.orbits.network;
        let plain = Tolls { on_traffic: tolls.on_traffic.clone(), ..Tolls::default() };
        for (tolls, margin) in [(plain, 1.0), (tolls, NOISE)] {
            let bound = tolls.bound(network, self.goal.series(), self.goal.limit);
            if bound > self.bound.0 * margin {
                self.bound = (bound, tolls);
            }
        }
    }
}
