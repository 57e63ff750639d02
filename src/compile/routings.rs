//! The routings that tables may be made of, given a solution and what was asked for.

use std::borrow::Cow;
use std::cell::OnceCell;

use super::fit::{Fitter, Job, Plan};
use super::options::CompileOptions;
use super::policy;
use super::rules::{self, Decision, RuleCount};
use crate::bundle::tables::Usage;
use crate::bundle::{Budget, Layout, Scheme};
use crate::check::Misfit;
use crate::graph::load::{OVERSHOOT, Walks};
use crate::graph::orbits::Orbits;
use crate::solve::Solution;
use crate::solve::balance::{self, Balanced};
use crate::solve::by_target::ByTarget;
use crate::solve::progress::Bounds;
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::solve::strategy::Size;
use crate::sys::clock::Deadline;

/// A plan, with the orbits that its tables are made on.
pub type Entry<'a> = (&'a Orbits, Plan<'a>);

pub struct Routings<'a> {
    solution: &'a Solution,
    /// The flows per commodity, with their congestion, and their decisions.
    commodity: Option<Cow<'a, (CommodityRouting, f64)>>,
    decisions: Vec<Vec<Decision>>,
    /// Beside a two-phase routing from the linear program, whose splits are as uneven as a vertex
    /// happens to be: one whose splits are even wherever they can be.
    even: Option<Balanced>,
    ecmp: OnceCell<ByTarget>,
    singles: OnceCell<Orbits>,
    layout: Option<Layout>,
    scheme: Scheme,
}

impl<'a> Routings<'a> {
    pub fn of(
        solution: &'a Solution,
        options: &CompileOptions,
        deadline: Deadline,
    ) -> Result<Self, Misfit> {
        let (orbits, layout, scheme) = (&solution.orbits, options.layout, options.scheme);
        if layout == Some(Layout::TwoPhase) && !solution.by_target.has_waypoints() {
            return Err(Misfit::NoSuchLayout(Layout::TwoPhase));
        }
        let commodity = match (&solution.commodity, layout, scheme) {
            (None, Some(Layout::Commodity), Scheme::Optimal) => {
                Some(Cow::Owned(converted(solution)?))
            }
            (found, ..) => found.as_ref().map(Cow::Borrowed),
        };
        let flows: Vec<_> = commodity.iter().flat_map(|found| &found.0.flows).collect();
        let decisions = rules::decisions(orbits, &flows);
        let wants_even = scheme == Scheme::Optimal && layout != Some(Layout::Commodity);
        let even = wants_even.then(|| evened(solution, deadline)).flatten();
        let (ecmp, singles) = (OnceCell::new(), OnceCell::new());
        Ok(Self { solution, commodity, decisions, even, ecmp, singles, layout, scheme })
    }

    /// What the tables would reach with fractional weights, in the topology's units, and whether
    /// that figure is exact.
    pub fn congestion(&self) -> (f64, bool) {
        let (solution, orbits) = (self.solution, &self.solution.orbits);
        let scale = orbits.network.scale;
        let of = |routing: &ByTarget| {
            let figures = routing.figures(orbits, solution.oblivious.exact);
            (figures.congestion * scale, figures.exact)
        };
        let is_as_good = match &solution.by_target {
            ByTarget::Folded(routing) => {
                routing.bound(orbits) <= solution.oblivious.congestion * OVERSHOOT
            }
            ByTarget::Balanced(..) => false,
        };
        match (self.scheme, self.layout, self.commodity.as_deref()) {
            (Scheme::Ecmp, ..) => of(self.ecmp_routing()),
            (_, Some(Layout::TwoPhase), _) if solution.by_commodity && !is_as_good => {
                of(&solution.by_target)
            }
            (_, Some(Layout::Commodity), Some((_, congestion))) => (congestion * scale, true),
            _ => (solution.oblivious.congestion * scale, solution.oblivious.exact),
        }
    }

    /// The cheapest first.
    pub fn entries(&self) -> Vec<Entry<'_>> {
        if self.scheme == Scheme::Ecmp {
            return vec![self.ecmp()];
        }
        let (orbits, by_target) = (&self.solution.orbits, &self.solution.by_target);
        let is_modest = policy::is_modest(orbits, self.decisions.iter().map(Vec::len).sum());
        let by_commodity = self.commodity.as_deref().filter(|_| match self.layout {
            Some(layout) => layout == Layout::Commodity,
            None => is_modest || !by_target.has_waypoints(),
        });
        let by_commodity = by_commodity.map(|(routing, congestion)| {
            (
                orbits,
                Plan::Commodities { routing, decisions: &self.decisions, congestion: *congestion },
            )
        });
        let wants_targets = self.layout != Some(Layout::Commodity)
            && (by_target.has_waypoints() || by_commodity.is_none());
        let by_target = if wants_targets { self.by_target() } else { Vec::new() };
        by_target.into_iter().chain(by_commodity).collect()
    }

    /// Those that match on the target alone.
    pub fn by_target(&self) -> Vec<Entry<'_>> {
        let even = self.even.as_ref().map(|routing| self.balanced(routing));
        [self.entry(&self.solution.by_target)].into_iter().chain(even).collect()
    }

    pub fn ecmp(&self) -> Entry<'_> {
        self.entry(self.ecmp_routing())
    }

    /// Whether the fabric is damaged, and its flows per commodity are even wherever they can be.
    pub fn has_even_flows(&self) -> bool {
        self.even.is_some() && self.solution.has_even_flows
    }

    /// The orbits of no symmetry.
    pub fn singles(&self) -> &Orbits {
        let orbits = &self.solution.orbits;
        match orbits.generators.is_empty() && orbits.arcs.is_discrete() {
            true => orbits,
            false => self.singles.get_or_init(|| Orbits::trivial(orbits.network.clone())),
        }
    }

    /// For each node; empty without flows per commodity.
    pub fn paper_rules(&self) -> Vec<RuleCount> {
        let Some((routing, _)) = self.commodity.as_deref() else { return Vec::new() };
        let orbits = &self.solution.orbits;
        let counts =
            rules::count(orbits, &routing.flows.iter().collect::<Vec<_>>(), &self.decisions);
        (0..orbits.network.node_count()).map(|node| counts[orbits.nodes.class(node)]).collect()
    }

    /// For each node; empty if ECMP's groups would be too large, or too many to be worth counting.
    pub fn ecmp_usage(&self, job: Job) -> Vec<Usage> {
        if let ByTarget::Balanced(routing, _) = &self.solution.by_target
            && (routing.hop_count() > policy::MOST_HOPS_TO_COUNT_ECMP || job.deadline.has_passed())
        {
            return Vec::new();
        }
        let job = Job { budget: Budget { target_limits: false, ..Budget::default() }, ..job };
        let (orbits, plan) = self.ecmp();
        let Ok(tables) = Fitter::new(job, orbits, plan).finest(f64::INFINITY) else {
            return Vec::new();
        };
        tables.fabric.usages()
    }

    /// In the same form as the solution's two-phase routing.
    fn ecmp_routing(&self) -> &ByTarget {
        let orbits = &self.solution.orbits;
        self.ecmp.get_or_init(|| match self.solution.by_target {
            ByTarget::Folded(_) => ByTarget::Folded(DestinationRouting::ecmp(orbits)),
            ByTarget::Balanced(..) => {
                ByTarget::balanced(&orbits.network, Balanced::ecmp(&orbits.network))
            }
        })
    }

    fn entry<'b>(&'b self, routing: &'b ByTarget) -> Entry<'b> {
        match routing {
            ByTarget::Folded(routing) => (&self.solution.orbits, Plan::Destinations(routing)),
            ByTarget::Balanced(routing, _) => self.balanced(routing),
        }
    }

    fn balanced<'b>(&'b self, routing: &'b Balanced) -> Entry<'b> {
        (self.singles(), Plan::Targets(routing, self.solution.proven.value))
    }
}

/// Flows per commodity for a solution that has only flows per destination.
fn converted(solution: &Solution) -> Result<(CommodityRouting, f64), Misfit> {
    let orbits = &solution.orbits;
    if !Size::of(orbits).allows_model() {
        return Err(Misfit::NoSuchLayout(Layout::Commodity));
    }
    let routing = (solution.by_target).forwarding(orbits, |forwarder| {
        CommodityRouting::of(orbits, &Walks(&orbits.network, forwarder))
    });
    let congestion = routing.worst_case(orbits).congestion();
    Ok((routing, congestion))
}

/// Balances a fabric whose program was small enough for HiGHS, if it has sound regions to spare.
fn evened(solution: &Solution, deadline: Deadline) -> Option<Balanced> {
    let (orbits, network) = (&solution.orbits, &solution.orbits.network);
    let ByTarget::Folded(routing) = &solution.by_target else { return None };
    if !routing.has_waypoints() || !policy::has_room_to_spare(orbits, &routing.loads(orbits)) {
        return None;
    }
    let mut bounds =
        Bounds::new(solution.proven.clone(), policy::GAP_TO_BALANCE, deadline, network.scale);
    // No two-phase routing gets below the optimum of that program.
    bounds.raise(routing.bound(orbits));
    balance::solve(network, &mut bounds, deadline)
}
