//! The routings that tables may be made of, given a solution and what was asked for.

use std::borrow::Cow;

use super::fit::{Fitter, Job, Plan};
use super::options::CompileOptions;
use super::policy::MOST_SPLITS_FOR_AUTO;
use super::rules::{self, Decision, RuleCount};
use crate::bundle::tables::Usage;
use crate::bundle::{Budget, Layout, Scheme};
use crate::check::Misfit;
use crate::solve::Solution;
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::solve::strategy::Size;

pub struct Routings<'a> {
    solution: &'a Solution,
    /// The flows per commodity, with their congestion, and their decisions.
    commodity: Option<Cow<'a, (CommodityRouting, f64)>>,
    decisions: Vec<Vec<Decision>>,
    ecmp: DestinationRouting,
    layout: Option<Layout>,
    scheme: Scheme,
    /// What the tables would reach with fractional weights, in the topology's units.
    pub congestion: f64,
}

impl<'a> Routings<'a> {
    pub fn of(solution: &'a Solution, options: &CompileOptions) -> Result<Self, Misfit> {
        let (orbits, layout, scheme) = (&solution.orbits, options.layout, options.scheme);
        if layout == Some(Layout::TwoPhase) && !solution.destination.has_waypoints() {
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
        let ecmp = DestinationRouting::ecmp(orbits);
        let congestion = match scheme {
            Scheme::Optimal => solution.congestion,
            Scheme::Ecmp => ecmp.worst_case(orbits).congestion() * orbits.network.scale,
        };
        Ok(Self { solution, commodity, decisions, ecmp, layout, scheme, congestion })
    }

    /// The cheapest first.
    pub fn plans(&self) -> Vec<Plan<'_>> {
        let by_destination = Plan::Destinations(&self.solution.destination);
        let by_commodity = self.commodity.as_deref().map(|(routing, congestion)| {
            Plan::Commodities { routing, decisions: &self.decisions, congestion: *congestion }
        });
        let is_modest = self.decisions.iter().map(Vec::len).sum::<usize>() <= MOST_SPLITS_FOR_AUTO;
        match (self.scheme, self.layout, by_commodity) {
            (Scheme::Ecmp, ..) => vec![Plan::Destinations(&self.ecmp)],
            (_, Some(Layout::TwoPhase), _) | (.., None) => vec![by_destination],
            (_, Some(Layout::Commodity), Some(plan)) => vec![plan],
            (.., Some(plan)) if !self.solution.destination.has_waypoints() => vec![plan],
            (.., Some(plan)) if is_modest => vec![by_destination, plan],
            _ => vec![by_destination],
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

    /// For each node; empty if ECMP's groups would be too large.
    pub fn ecmp_usage(&self, job: Job) -> Vec<Usage> {
        let job = Job { budget: Budget { target_limits: false, ..Budget::default() }, ..job };
        let fitter = Fitter::new(job, &self.solution.orbits, Plan::Destinations(&self.ecmp));
        let Ok(tables) = fitter.finest(f64::INFINITY) else { return Vec::new() };
        job.topology.node_ids().map(|node| tables.fabric.usage(node)).collect()
    }
}

/// Flows per commodity for a solution that has only flows per destination.
fn converted(solution: &Solution) -> Result<(CommodityRouting, f64), Misfit> {
    let orbits = &solution.orbits;
    if !Size::of(orbits).allows_model() {
        return Err(Misfit::NoSuchLayout(Layout::Commodity));
    }
    let routing = CommodityRouting::of(orbits, &solution.destination.traffic(orbits));
    let congestion = routing.worst_case(orbits).congestion();
    Ok((routing, congestion))
}
