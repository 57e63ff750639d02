//! The whole compiler: solve, round to integer weights, make tables that fit, and check them.
//!
//! | Step | Where |
//! |---|---|
//! | list the routings that the options allow | [`routings`] |
//! | make tables of each that fit the budget | [`fit`], with [`rules`], [`wcmp`] and [`layout`] |
//! | have the checker rate them, and keep the best | [`choose`] |
//!
//! The thresholds that steer these steps are in [`policy`].

mod choose;
mod fit;
mod layout;
mod options;
mod policy;
mod routings;
mod rules;
mod wcmp;

pub use options::CompileOptions;
pub use rules::RuleCount;

use crate::bundle::tables::Usage;
use crate::bundle::{Bundle, Summary};
use crate::check::{Refusal, Verdict};
use crate::solve::{self, Solution};
use crate::sys::clock::Deadline;
use crate::{Result, Topology};
use fit::Job;
use routings::Routings;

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
    /// For each node, the paper's measure of the optimal routing; empty when the solver made no
    /// flows per commodity.
    pub paper_rules: Vec<RuleCount>,
    /// For each node, what plain ECMP would take; empty when its groups would be too large.
    pub ecmp: Vec<Usage>,
}

/// Compiles a topology to a bundle that has passed the checker.
pub fn compile(topology: &Topology, options: &CompileOptions) -> Result<Compiled> {
    options.validate()?;
    let deadline = options.solve.deadline()?;
    let orbits = solve::find_orbits(topology, &options.solve, deadline)?;
    let (solving, solve_by) = policy::time_for_solving(&orbits, options, deadline);
    let solution = solve::solve_on(topology, orbits, &solving, solve_by)?;
    Ok(make_tables(&solution, options, deadline)?)
}

impl Solution {
    /// Compiles this routing, without solving again. Of `options.solve`, only the time limit counts.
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
        make_tables(self, options, options.solve.deadline()?)
    }
}

fn make_tables(
    solution: &Solution,
    options: &CompileOptions,
    deadline: Deadline,
) -> Result<Compiled, Refusal> {
    let (topology, orbits) = (solution.topology(), &solution.orbits);
    let job = Job { topology, target: options.target, budget: options.budget, deadline };
    let routings = Routings::of(solution, options)?;
    let congestion = routings.congestion;
    let (tables, verdict) = choose::best(job, orbits, &routings.plans(), congestion, options)?;
    verdict.warn_about_ttl();
    warn_about_cost(verdict.tables_congestion / congestion);

    let summary = Summary {
        target: options.target,
        layout: tables.layout,
        scheme: options.scheme,
        // Integer weights can improve on a routing that the time limit left unfinished.
        congestion: congestion.min(verdict.tables_congestion),
        lower_bound: solve::without_overshoot(solution.lower_bound, verdict.tables_congestion),
        tables_congestion: verdict.tables_congestion,
        budget: options.budget,
        planned_splits: tables.planned_splits,
    };
    Ok(Compiled {
        bundle: Bundle::new(tables.fabric, summary),
        verdict,
        coarsened: tables.coarsened,
        paper_rules: routings.paper_rules(),
        ecmp: routings.ecmp_usage(job),
    })
}

fn warn_about_cost(ratio: f64) {
    if ratio > policy::COSTLY {
        tracing::warn!(
            "to fit, the tables have {ratio:.2} times the congestion of the routing; \
             another --layout or a larger budget would do better"
        );
    }
}
