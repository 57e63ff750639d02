//! The whole compiler: solve, round to integer weights, make tables that fit, and check them.
//!
//! | Step | Where |
//! |---|---|
//! | list the routings that the options allow | [`routings`] |
//! | make tables of each that fit the budget | [`fit`], with [`rules`], [`wcmp`] and [`layout`] |
//! | have the checker rate them, and keep the best | [`choose`] |
//! | try again with fewer links, where parallel cables overfill the groups | [`trunks`] |
//! | trade some of the worst case for predicted traffic, if there is any | [`tuned`] |
//! | add detours, where they fit | [`protect`] |
//!
//! The thresholds that steer these steps are in [`policy`].

mod choose;
mod fit;
mod layout;
mod options;
mod policy;
mod protect;
mod routings;
mod rules;
mod trunks;
mod tuned;
mod wcmp;

pub use options::CompileOptions;
pub use rules::RuleCount;

use crate::bundle::tables::{FabricTables, Usage};
use crate::bundle::{Bundle, Excess, Layout, Limits, Proof, Scheme, Summary};
use crate::check::{self, Flaw, Misfit, Refusal, Verdict};
use crate::graph::load::OVERSHOOT;
use crate::solve::goal::Forecast;
use crate::solve::strategy::{self, Size};
use crate::solve::{self, Solution};
use crate::sys::clock::Deadline;
use crate::sys::pulse::Pulse;
use crate::{Result, Topology};
use choose::Chosen;
use fit::Job;
use routings::Routings;
use tuned::Order;

/// A bundle, and the figures to judge it by.
#[derive(Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The tables.
    pub bundle: Bundle,
    /// What the checker found.
    pub verdict: Verdict,
    /// Whether accuracy was given up to fit the budget.
    pub coarsened: bool,
    /// Why there are no detours, where they were wanted and not insisted on.
    pub without_detours: Option<String>,
    /// For each node, the paper's measure of the optimal routing; empty when the solver made no
    /// flows per commodity.
    pub paper_rules: Vec<RuleCount>,
    /// For each node, what plain ECMP would take; empty when its groups would be too large, or when
    /// the fabric is so large and irregular that counting them would take seconds.
    pub ecmp: Vec<Usage>,
}

/// Compiles a topology to a bundle that has passed the checker.
pub fn compile(topology: &Topology, options: &CompileOptions) -> Result<Compiled> {
    options.validate()?;
    protect::require_nameable(topology, options)?;
    let deadline = options.solve.deadline()?;
    require_room_for_routes(topology, options)?;
    let _pulse = Pulse::start("looking for symmetry");
    let orbits = solve::find_orbits(topology, &options.solve, deadline)?;
    let forecast = Forecast::of(topology, &options.solve.traffic)?;
    if let Some(forecast) = &forecast {
        let (size, limit) = (Size::of(&orbits), options.solve.time_limit);
        strategy::require_room_to_tune(topology.name(), size, &forecast.series, limit)?;
    }
    let (strategy, solving, solve_by) =
        policy::solving(topology.name(), &orbits, options, deadline)?;
    let solution = solve::follow(strategy, topology, orbits, &solving, solve_by)?;
    let goal = forecast.map(|own| solution.goal(own, solving.slack, options.solve.gap));
    let solved = goal.as_ref().and_then(|goal| tuned::flows(&solution, goal, options, deadline));
    let order = goal.as_ref().map(|goal| Order { goal, solved: solved.as_ref() });
    Ok(make_tables(&solution, order, options, deadline)?)
}

/// No routing changes the routes, so there is no need to solve if they do not fit.
fn require_room_for_routes(topology: &Topology, options: &CompileOptions) -> Result<(), Refusal> {
    let excesses = options.budget.route_excesses(&Limits::of(options.target), topology);
    if excesses.is_empty() {
        Ok(())
    } else {
        Err(Misfit::OverBudget { smallest: None, excesses }.into())
    }
}

impl Solution {
    /// Compiles this routing, tuned or not, without solving again. Of `options.solve`, only the time
    /// limit counts. The exception is a fabric with more parallel cables than groups can hold, for
    /// which the same fabric with fewer and faster links is solved with those options.
    ///
    /// ```
    /// let fabric = topo2p4::topology::load("fatclique:3")?;
    /// let solution = topo2p4::solve(&fabric, &Default::default())?;
    /// let mut options = topo2p4::CompileOptions::default();
    /// for members in [2000, 500] {
    ///     options.budget.max_members = Some(members);
    ///     let bundle = solution.compile(&options)?.bundle;
    ///     assert!(bundle.usage(fabric.find("s0")?).members() <= members);
    /// }
    /// # Ok::<(), topo2p4::Error>(())
    /// ```
    pub fn compile(&self, options: &CompileOptions) -> Result<Compiled, Refusal> {
        options.validate()?;
        protect::require_nameable(self.topology(), options)?;
        let _pulse = Pulse::start("making tables");
        let tuned = self.tuned.as_ref().filter(|_| options.scheme == Scheme::Optimal);
        let order = tuned.map(|(goal, solved)| Order { goal, solved: Some(solved) });
        make_tables(self, order, options, options.solve.deadline()?)
    }
}

fn make_tables(
    solution: &Solution,
    order: Option<Order>,
    options: &CompileOptions,
    deadline: Deadline,
) -> Result<Compiled, Refusal> {
    let job = Job {
        topology: solution.topology(),
        target: options.target,
        budget: options.budget,
        leaves_room: false,
        most_pools: u32::MAX,
        deadline,
    };
    let routings = Routings::of(solution, options, deadline)?;
    let (congestion, exact) = routings.congestion();
    let choose = |job| {
        let plain = choose::best(job, &routings, congestion, options);
        let oblivious = trunks::improve(job, plain, congestion, options)?;
        let Some(order) = order else { return Ok((oblivious, None)) };
        let tuner = tuned::Tuner { job, solution, routings: &routings, order, options };
        tuner.improve(oblivious).map(|(chosen, record)| (chosen, Some(record)))
    };
    let (mut chosen, mut record) = choose(job)?;
    let without_detours = match options.asked_detours() {
        Some(false) => None,
        None => add_spare_detours(job, &mut chosen)?,
        Some(true) => {
            if add_detours(job, &mut chosen)?.is_err() {
                tracing::info!(
                    "even the narrowest detours are over budget; looking for smaller tables"
                );
                (chosen, record) = choose(Job { leaves_room: true, ..job })?;
                add_detours(job, &mut chosen)??;
            }
            None
        }
    };
    let Chosen { tables, mut verdict, binding } = chosen;
    let optimum = solution.oblivious.congestion * tables.fabric.network.scale;
    warn_about_layout(congestion / optimum, options);
    let (congestion, exact) =
        record.as_ref().and_then(|own| own.routing).unwrap_or((congestion, exact));
    check::check_routes(&tables.fabric)?;
    let base = check::examine_base(&tables.fabric)?;
    let (proof, proven) = prove(solution, &tables.fabric, &mut verdict)?;
    verdict.warn_about_ttl();
    warn_about_fitting(verdict.tables_congestion / congestion, binding, options);

    let summary = Summary {
        target: options.target,
        layout: tables.layout,
        scheme: options.scheme,
        congestion,
        exact,
        lower_bound: solve::at_most(proven, congestion.min(verdict.tables_congestion))?,
        tables_congestion: verdict.tables_congestion,
        base_congestion: base.map(|base| base.tables_congestion),
        failure_congestion: verdict.protection.as_ref().map(|found| found.failure_congestion),
        tuning: record.as_ref().map(|own| own.tuning),
        budget: options.budget,
        limits: Limits::of(options.target),
        asked_layout: options.layout,
        asked_detours: options.asked_detours(),
        planned_splits: tables.planned_splits,
    };
    Ok(Compiled {
        bundle: Bundle::new(tables.fabric, summary)
            .proven_by(proof, record.map(|own| own.tuned_for)),
        verdict,
        coarsened: tables.coarsened,
        without_detours,
        paper_rules: routings.paper_rules(),
        ecmp: routings.ecmp_usage(job),
    })
}

/// Adds detours if they fit beside the tables as they are, and otherwise says why not.
fn add_spare_detours(job: Job, chosen: &mut Chosen) -> Result<Option<String>, Refusal> {
    if let Some(cause) = protect::unnameable(job.topology) {
        return Ok(Some(cause));
    }
    Ok(add_detours(job, chosen)?.err().map(|misfit| format!("even for the narrowest, {misfit}")))
}

/// Adds the widest detours that fit, if any do, and has the checker prove them.
fn add_detours(job: Job, chosen: &mut Chosen) -> Result<Result<(), Misfit>, Refusal> {
    let Chosen { tables, verdict, .. } = chosen;
    let fitted = match protect::add(&mut tables.fabric, &verdict.loads, job.target, job.budget) {
        Ok(fitted) => fitted,
        Err(excesses) => return Ok(Err(Misfit::OverBudget { smallest: None, excesses })),
    };
    if let Some(excess) = fitted.binding {
        tracing::warn!("the detours were narrowed to fit the budget: for the widest, {excess}");
    }
    if fitted.is_unfolded {
        // The digest is over the representatives, and the checker has held the same splits against it.
        tables.planned_splits = None;
        // Without the symmetry it may prove less, and the manifest is to state what `verify` will.
        *verdict = check::examine(&tables.fabric, None)?;
    }
    verdict.protection = Some(check::examine_detours(&tables.fabric, &verdict.loads)?);
    Ok(Ok(()))
}

/// The solver's witness, with the lower bound that the checker finds it to prove.
fn prove(
    solution: &Solution,
    fabric: &FabricTables,
    verdict: &mut Verdict,
) -> Result<(Proof, f64), Flaw> {
    let mut proof = solution.proven.proof.clone();
    let mut proven = check::check_proof(fabric, &proof, verdict)?;
    // Its few generators nearly always generate the whole group. Where they do not, it gets all.
    if let Proof::Orbits { generators, .. } = &mut proof
        && proven * OVERSHOOT < solution.proven.value * fabric.network.scale
    {
        generators.clone_from(&solution.orbits.generators);
        proven = check::check_proof(fabric, &proof, verdict)?;
    }
    Ok((proof, proven))
}

/// `ratio` is that of the routing that was asked for to the best.
fn warn_about_layout(ratio: f64, options: &CompileOptions) {
    if ratio > policy::COSTLY && options.layout == Some(Layout::TwoPhase) {
        tracing::warn!(
            "the two-phase routing itself has {ratio:.2} times the congestion of the best; \
             `--layout commodity` does better"
        );
    }
}

/// `ratio` is that of the tables to their routing.
fn warn_about_fitting(ratio: f64, binding: Option<Excess>, options: &CompileOptions) {
    if ratio > policy::COSTLY {
        let cause = match binding {
            Some(excess) => format!("for accurate ones, {excess}"),
            None => format!(
                "groups of {} (--max-group-size) are too coarse for its splits",
                options.budget.max_group_size
            ),
        };
        tracing::warn!("the tables have {ratio:.2} times the congestion of the routing: {cause}");
    }
}

#[cfg(test)]
mod tests;
