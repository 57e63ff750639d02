//! Runs one method on the model, and turns the best point into flows per commodity.

use std::time::Duration;

use super::Method;
use crate::graph::orbits::Orbits;
use crate::solve::lp::first_order::FirstOrder;
use crate::solve::lp::model::{Model, Point};
use crate::solve::lp::program::Program;
use crate::solve::lp::progress::Bounds;
use crate::solve::lp::{cuts, iterative, shares};
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::sys::memory;
use crate::{Error, Result};

/// With more β than this, gradient steps narrow the gap sooner than the cuts method does.
const FEW_BETAS: usize = 1500;
/// With more than this, they also get further in a minute.
const MOST_BETAS_FOR_CUTS: usize = 4000;
/// In between, `auto` takes this many gradient steps and then goes on with cuts.
const WARM_UP_STEPS: usize = 1000;
/// With more shares than this, a minute holds too few gradient steps to improve anything.
const MOST_SHARES_FOR_FIRST_ORDER: usize = 6_000_000;
const FIRST_ORDER_BYTES_PER_SHARE: usize = 500;
/// Up to this many shares, a second program finds the shortest paths in a fraction of a second.
const MOST_SHARES_TO_SHORTEN: usize = 3000;

pub struct Found {
    pub method: Method,
    pub finished: bool,
    pub program_size: Option<(usize, usize)>,
    /// `None` if time ran out.
    pub routing: Option<CommodityRouting>,
}

/// Fails if a method that was asked for by name cannot run.
pub fn require_room(name: &str, orbits: &Orbits, method: Method, has_model: bool) -> Result<()> {
    const BYTES_PER_SHARE: usize = 2500;
    match method {
        Method::Auto | Method::TwoPhase => Ok(()),
        Method::Full => {
            let shares = orbits.network.commodity_count().saturating_mul(orbits.network.arcs.len());
            memory::require(name, "--method full", shares.saturating_mul(BYTES_PER_SHARE))
        }
        Method::FirstOrder if has_model && orbits.nodes.is_discrete() => memory::require(
            name,
            "--method first-order",
            FIRST_ORDER_BYTES_PER_SHARE * Model::work(orbits) / 2,
        ),
        _ if has_model => Ok(()),
        _ => Err(Error::input(
            name,
            "too large for this --method in the time limit, given its symmetry; use `auto`",
        )),
    }
}

pub fn run(
    orbits: &Orbits,
    method: Method,
    two_phase: Option<&DestinationRouting>,
    bounds: &mut Bounds,
) -> Found {
    let model = Model::new(orbits);
    let has_room = memory::has(FIRST_ORDER_BYTES_PER_SHARE * model.size());
    let warm_up = method == Method::Auto && model.weight.len() > FEW_BETAS;
    let method = match method {
        Method::Auto if model.weight.len() <= MOST_BETAS_FOR_CUTS => Method::Cuts,
        Method::Auto if model.size() <= MOST_SHARES_FOR_FIRST_ORDER && has_room => {
            Method::FirstOrder
        }
        Method::Auto => Method::TwoPhase,
        asked => asked,
    };
    let finish_by = bounds.deadline;
    bounds.deadline = finish_by.reserving(Duration::from_nanos(3000 * model.size() as u64));

    let mut best = model
        .evaluate(two_phase.map_or_else(|| model.uniform(), |routing| model.two_phase(routing)));
    bounds.cap(1.0 / best.throughput);
    let size = |program: &Program| Some((program.cost.len(), program.rows.len()));
    let mut program_size = None;
    match method {
        Method::Cuts => {
            program_size = Some((model.weight.len() + 1, model.cable_count));
            if warm_up {
                first_order(&model, &mut best, bounds, WARM_UP_STEPS);
            }
            cuts::improve(&model, &mut best, bounds);
        }
        Method::FirstOrder => first_order(&model, &mut best, bounds, usize::MAX),
        Method::Reduced | Method::Full => {
            let singles = (method == Method::Full).then(|| Orbits::trivial(orbits.network.clone()));
            let unreduced = singles.as_ref().map(Model::new);
            let stated = unreduced.as_ref().unwrap_or(&model);
            let program = shares::PaperProgram::new(stated, 1.0 / best.throughput);
            program_size = size(&program.program);
            if let Some((congestion, betas)) = program.solve(bounds.deadline) {
                best = model.evaluate(model.average(stated, &betas));
                bounds.raise(congestion);
                bounds.cap(1.0 / best.throughput);
            }
        }
        Method::Iterative => {
            program_size = size(&iterative::program(&model).0);
            let unit = 1.0 / best.throughput;
            let routing = iterative::solve(&model, unit, bounds);
            let duals = routing.and_then(|routing| {
                shares::PaperProgram::for_routing(orbits, &routing, unit).solve(finish_by)
            });
            let point = duals.map(|(_, betas)| model.evaluate(model.average(&model, &betas)));
            best = unless_worse(point, best);
        }
        Method::Auto | Method::TwoPhase => {}
    }

    let finished = !bounds.deadline.has_passed();

    if model.size() <= MOST_SHARES_TO_SHORTEN {
        let shorter = shares::shorten(&model, &best, bounds.deadline);
        best = unless_worse(shorter, best);
    }
    // A small model is always finished, even just after the deadline.
    let finish_by =
        crate::sys::clock::Deadline::after(finish_by.left().max(Duration::from_millis(500)));
    Found { method, finished, program_size, routing: model.routing(&best, finish_by) }
}

/// The preferred point, unless it is worse than the known one by more than a solver's tolerance.
fn unless_worse(preferred: Option<Point>, known: Point) -> Point {
    preferred.filter(|point| point.throughput >= known.throughput * (1.0 - 1e-8)).unwrap_or(known)
}

fn first_order(model: &Model, best: &mut Point, bounds: &mut Bounds, steps: usize) {
    if bounds.should_stop() {
        return;
    }
    let unit = 1.0 / best.throughput;
    let program = shares::Mirrored::new(model, unit);
    let mut solver = FirstOrder::new(&program.program);
    while !bounds.should_stop() && solver.iterations() < steps {
        solver.run((solver.iterations() / 6).max(120), || bounds.deadline.has_passed());
        bounds.raise(program.lower_bound(&solver.dual(), unit));
        let point = model.evaluate(program.allotment(&solver.primal()));
        if point.throughput > best.throughput {
            bounds.cap(1.0 / point.throughput);
            *best = point;
        }
    }
}
