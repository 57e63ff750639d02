//! The whole compiler: solve, round to integer weights, make tables that fit, and check them.

mod choose;
mod fit;
mod layout;
mod rules;
mod wcmp;

use std::time::Duration;

use crate::bundle::tables::Usage;
use crate::bundle::target::Target;
use crate::bundle::{Budget, Bundle, Layout, Scheme, Summary};
use crate::graph::orbits::Orbits;
use crate::solve::lp::model::Model;
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::solve::{self, SolveOptions};
use crate::sys::clock::Deadline;
use crate::{Error, Result, Topology, Verdict};
use choose::Contest;
use fit::{Fitter, Plan};
pub use rules::RuleCount;

/// With more splits than this, `auto` does not spend the time on the commodity layout.
const MOST_SPLITS_FOR_AUTO: usize = 250_000;

/// Tables this much worse than their routing get a warning.
const COSTLY: f64 = 1.05;

/// Options of [`compile()`]. Start from `default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompileOptions {
    /// How to find the routing. The time limit covers the whole compilation.
    pub solve: SolveOptions,
    /// The switch to fit.
    pub target: Target,
    /// `None` picks the layout with the lowest congestion that fits.
    pub layout: Option<Layout>,
    /// The routing to compile.
    pub scheme: Scheme,
    /// Limits in place of the target's.
    pub budget: Budget,
}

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

/// The routings that tables may be made of.
struct Job<'a> {
    topology: &'a Topology,
    orbits: &'a Orbits,
    plans: Vec<Plan<'a>>,
    /// What the tables would reach with fractional weights, in the topology's units.
    congestion: f64,
    /// After this, tables that fit are not improved any more.
    deadline: Deadline,
}

/// Compiles a topology to a bundle that has passed the checker.
pub fn compile(topology: &Topology, options: &CompileOptions) -> Result<Compiled> {
    options.validate()?;
    let deadline = options.solve.deadline()?;
    let orbits = solve::find_orbits(topology, &options.solve, deadline)?;
    let solve_options = match options.scheme {
        Scheme::Optimal => options.solve.clone(),
        // Only the lower bound is wanted, which must not hold up a simple job.
        Scheme::Ecmp => SolveOptions {
            time_limit: options.solve.time_limit.min(Duration::from_secs(5)),
            ..options.solve.clone()
        },
    };
    let afterwards = (solve::evaluation_time(&orbits) * 2)
        .max(Duration::from_nanos(1500 * Model::work(&orbits).min(4_000_000) as u64));
    let solve_by =
        deadline.reserving(afterwards.min(deadline.left() / 2)).at_most(solve_options.time_limit);
    let mut solution = solve::solve_on(topology.name(), orbits, &solve_options, solve_by)?;
    let (orbits, scale) = (&solution.orbits, solution.orbits.network.scale);

    let two_phase = Some(&solution.destination).filter(|routing| routing.has_waypoints());
    if options.layout == Some(Layout::Commodity)
        && options.scheme == Scheme::Optimal
        && solution.commodity.is_none()
    {
        if Model::work(orbits) > solve::MOST_MODEL_WORK {
            let cause = "a fabric of this size with so little symmetry has too many rules for the commodity layout; use `--layout auto`";
            return Err(Error::DoesNotFit(cause.to_owned()));
        }
        let routing = CommodityRouting::of(orbits, &solution.destination.traffic(orbits));
        let congestion = routing.worst_case(orbits).congestion();
        solution.commodity = Some((routing, congestion));
    }
    let flows: Vec<_> = solution.commodity.iter().flat_map(|(routing, _)| &routing.flows).collect();
    let decisions = rules::decisions(orbits, &flows);
    let by_commodity = (solution.commodity.as_ref()).map(|(routing, congestion)| {
        Plan::Commodities { routing, decisions: &decisions, congestion: *congestion }
    });
    let ecmp = DestinationRouting::ecmp(orbits);

    let (plans, congestion) = match (options.scheme, options.layout) {
        (Scheme::Ecmp, _) => {
            (vec![Plan::Destinations(&ecmp)], ecmp.worst_case(orbits).congestion() * scale)
        }
        (_, Some(Layout::Commodity)) => (by_commodity.into_iter().collect(), solution.congestion),
        (_, Some(Layout::TwoPhase)) => {
            let cause = "there is no two-phase routing, since no switch reaches every endpoint without crossing a node that cannot route; use `--layout commodity`";
            let routing = two_phase.ok_or_else(|| Error::DoesNotFit(cause.to_owned()))?;
            (vec![Plan::Destinations(routing)], solution.congestion)
        }
        (_, None) => {
            let is_modest = decisions.iter().map(Vec::len).sum::<usize>() <= MOST_SPLITS_FOR_AUTO;
            let by_commodity = by_commodity.filter(|_| is_modest || two_phase.is_none());
            let by_destination = (two_phase.is_some() || by_commodity.is_none())
                .then_some(Plan::Destinations(&solution.destination));
            (by_destination.into_iter().chain(by_commodity).collect(), solution.congestion)
        }
    };
    let (tables, verdict) =
        Contest::new(&Job { topology, orbits, plans, congestion, deadline }, options).run()?;
    verdict.warn_about_ttl();
    if verdict.tables_congestion > congestion * COSTLY {
        let ratio = verdict.tables_congestion / congestion;
        tracing::warn!(
            "to fit, the tables have {ratio:.2} times the congestion of the routing; another --layout or a larger budget would do better"
        );
    }

    let counts =
        if flows.is_empty() { Vec::new() } else { rules::count(orbits, &flows, &decisions) };
    let unlimited = Budget { target_limits: false, ..Budget::default() };
    let ecmp = Fitter::new(
        topology,
        orbits,
        Plan::Destinations(&ecmp),
        options.target,
        unlimited,
        deadline,
    )
    .finest()
    .ok();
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
        paper_rules: topology
            .node_ids()
            .filter_map(|node| counts.get(orbits.nodes.class(node.index())).copied())
            .collect(),
        ecmp: ecmp
            .iter()
            .flat_map(|ecmp| topology.node_ids().map(|node| ecmp.fabric.usage(node)))
            .collect(),
    })
}

impl CompileOptions {
    fn validate(&self) -> Result<()> {
        let (size, most) = (self.budget.max_group_size, Target::MAX_GROUP_SIZE);
        if !(1..=4096).contains(&size) {
            return Err(Error::input(
                "--max-group-size",
                format!("{size} is not between 1 and 4096"),
            ));
        }
        if size > most {
            tracing::warn!(
                "the P4 programs allow groups of {most}; larger ones need a program compiled for them"
            );
        }
        if self.scheme == Scheme::Ecmp && self.layout == Some(Layout::TwoPhase) {
            return Err(Error::input(
                "--layout two-phase",
                "ECMP has no waypoints; leave the layout out",
            ));
        }
        Ok(())
    }
}
