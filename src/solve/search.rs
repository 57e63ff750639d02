//! Runs one method on the model, and turns the best point into flows per commodity.

use std::time::Duration;

use super::Method;
use super::by_target::ByTarget;
use super::lp::first_order::FirstOrder;
use super::lp::model::{Model, Point};
use super::lp::program::{Program, Unsolved};
use super::lp::witness::Witness;
use super::lp::{cuts, even, iterative, shares};
use super::progress::{Bounds, has_stalled};
use super::routing::CommodityRouting;
use super::strategy::Search;
use crate::graph::orbits::Orbits;
use crate::sys::clock::Deadline;
use crate::sys::pulse;

/// The flows of a small model are made even after the deadline, since they take no longer than this.
const GRACE: Duration = Duration::from_millis(500);
/// Repairing a first-order point costs about as much as this many steps, so it is done no more often.
const STEPS_BETWEEN_REPAIRS: usize = 120;
/// Later, it is done whenever the steps have grown by one part in so many.
const REPAIRS_PER_DOUBLING: usize = 6;

pub struct Found {
    pub outcome: Result<(), Unsolved>,
    pub program_size: Option<(usize, usize)>,
    /// `None` if time ran out.
    pub routing: Option<CommodityRouting>,
    /// Whether its flows were evened out.
    pub is_even: bool,
}

impl Found {
    /// Where there is no search, after a two-phase solver that had this deadline.
    pub fn nothing(deadline: Deadline) -> Self {
        let outcome = if deadline.has_passed() { Err(Unsolved::OutOfTime) } else { Ok(()) };
        Self { outcome, program_size: None, routing: None, is_even: false }
    }
}

pub fn run(orbits: &Orbits, plan: Search, start: &ByTarget, bounds: &mut Bounds) -> Found {
    pulse::stage("looking for the best flows per commodity");
    let model = Model::new(orbits);
    let finish_by = bounds.deadline;
    bounds.deadline = finish_by.reserving(Search::time_for_flows(model.size()));
    let start = match start.has_waypoints() {
        true => start.forwarding(orbits, |routing| model.two_phase(routing)),
        false => model.uniform(),
    };
    let best = model.evaluate(start);
    bounds.cap(1.0 / best.throughput);

    let mut search =
        Searcher { model: &model, best, bounds, witness: Witness::default(), program_size: None };
    let outcome = search.improve(plan, finish_by).and_then(|()| search.in_time());
    let is_small = model.size() <= plan.most_shares_to_shorten;
    if is_small {
        search
            .prefer(shares::Mirrored::shortest(&model, &search.best).solve(search.bounds.deadline));
    }
    let mut routing =
        model.routing(&search.best, None, Deadline::after(finish_by.left().max(GRACE)));
    let is_even = is_small && plan.evens_out;
    if let Some(plain) = routing.as_ref().filter(|_| is_even) {
        routing = even::improve(&model, &search.best, plain, search.bounds.deadline).or(routing);
    }
    let Searcher { witness, program_size, .. } = search;
    if bounds.would_prove_more(witness.value()) {
        bounds.prove(Some(witness.into_bound(&model)));
    }
    Found { outcome, program_size, routing, is_even }
}

struct Searcher<'a> {
    model: &'a Model<'a>,
    best: Point,
    bounds: &'a mut Bounds,
    witness: Witness,
    program_size: Option<(usize, usize)>,
}

impl Searcher<'_> {
    fn improve(&mut self, plan: Search, finish_by: Deadline) -> Result<(), Unsolved> {
        let model = self.model;
        self.gradient_steps(plan.warm_up);
        match plan.method {
            Method::Cuts => {
                self.program_size = Some((model.weight.len() + 1, model.cable_count));
                cuts::improve(model, &mut self.best, self.bounds, &mut self.witness)?;
            }
            Method::FirstOrder => self.gradient_steps(usize::MAX),
            Method::Reduced => self.in_one_go(model)?,
            Method::Full => {
                self.in_one_go(&Model::new(&Orbits::trivial(model.orbits.network.clone())))?;
            }
            Method::Iterative => self.by_matrices(finish_by)?,
            Method::Auto | Method::TwoPhase => {}
        }
        if matches!(plan.method, Method::Reduced | Method::Full | Method::Iterative) {
            self.find_witness()?;
        }
        Ok(())
    }

    /// For the methods that give an optimum without multipliers: the cuts that hold it in place.
    fn find_witness(&mut self) -> Result<(), Unsolved> {
        let claimed = std::mem::replace(&mut self.bounds.lower, self.bounds.proven.value);
        let found =
            cuts::improve(self.model, &mut self.best.clone(), self.bounds, &mut self.witness);
        self.bounds.raise(claimed);
        found
    }

    fn in_time(&self) -> Result<(), Unsolved> {
        if self.bounds.deadline.has_passed() { Err(Unsolved::OutOfTime) } else { Ok(()) }
    }

    fn note_size(&mut self, program: &Program) {
        self.program_size = Some((program.cost.len(), program.rows.len()));
    }

    /// Takes the point, unless it is worse than the best by more than a solver's tolerance.
    fn prefer(&mut self, point: Option<Point>) {
        if let Some(point) = point.filter(|point| point.is_as_good_as(&self.best)) {
            self.best = point;
        }
    }

    /// Solves the paper's program for `stated`: the model itself, or the one without symmetry.
    fn in_one_go(&mut self, stated: &Model) -> Result<(), Unsolved> {
        let program = shares::PaperProgram::new(stated, 1.0 / self.best.throughput);
        self.note_size(&program.program);
        let (congestion, betas) = program.solve(self.bounds.deadline)?;
        self.best = self.model.evaluate(self.model.average(stated, &betas));
        self.bounds.raise(congestion);
        self.bounds.cap(1.0 / self.best.throughput);
        Ok(())
    }

    fn by_matrices(&mut self, finish_by: Deadline) -> Result<(), Unsolved> {
        let (model, unit) = (self.model, 1.0 / self.best.throughput);
        self.note_size(&iterative::program(model).0);
        let routing = iterative::solve(model, unit, self.bounds)?;
        let (_, betas) =
            shares::PaperProgram::for_routing(model.orbits, &routing, unit).solve(finish_by)?;
        self.prefer(Some(model.evaluate(model.average(model, &betas))));
        Ok(())
    }

    fn gradient_steps(&mut self, steps: usize) {
        if steps == 0 || self.bounds.should_stop() {
            return;
        }
        let unit = 1.0 / self.best.throughput;
        let program = shares::Mirrored::new(self.model, unit);
        let mut solver = FirstOrder::new(&program.program);
        let mut gaps = Vec::new();
        while !self.bounds.should_stop() && solver.iterations() < steps && !has_stalled(&gaps) {
            let more = (solver.iterations() / REPAIRS_PER_DOUBLING).max(STEPS_BETWEEN_REPAIRS);
            solver.run(more, || self.bounds.deadline.has_passed());
            self.bounds.raise(program.lower_bound(&solver.dual(), unit, &mut self.witness));
            let point = self.model.evaluate(program.allotment(&solver.primal()));
            if point.throughput > self.best.throughput {
                self.bounds.cap(1.0 / point.throughput);
                self.best = point;
            }
            gaps.push(self.bounds.upper - self.bounds.lower);
        }
    }
}
