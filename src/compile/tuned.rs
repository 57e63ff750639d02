//! Tables for predicted traffic. Of all that fit and keep the limit of the worst case, those with the
//! least congestion under the traffic are kept, and the oblivious ones are always among them.

use super::choose::{self, Chosen};
use super::fit::{Fitter, Job, Plan, Tables};
use super::routings::Routings;
use super::{CompileOptions, layout, policy, rules};
use crate::bundle::tables::{FabricTables, Orbit};
use crate::bundle::{Layout, Limits, TunedFor, Tuning};
use crate::check::{self, Entries, Refusal};
use crate::graph::index::NodeId;
use crate::graph::load::Walks;
use crate::graph::orbits::Orbits;
use crate::graph::series::Tolls;
use crate::solve::goal::{Goal, Routing, Tuned};
use crate::solve::routing::CommodityRouting;
use crate::solve::strategy::{self, Size};
use crate::solve::tune::waypoints::{self, Room};
use crate::solve::{self, Solution, tune};
use crate::sys::clock::Deadline;

/// Where rounding takes the worst case too far, these parts of the oblivious routing are mixed in.
const RETREATS: [f64; 6] = [0.0, 0.03, 0.08, 0.2, 0.4, 0.7];

/// What tables are to be tuned for, and what the solver has found for that, if it was asked.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub goal: &'a Goal,
    pub solved: Option<&'a Tuned>,
}

/// Waypoints are chosen for the tables themselves, so only flows are tuned beforehand.
pub fn flows(
    solution: &Solution,
    goal: &Goal,
    options: &CompileOptions,
    deadline: Deadline,
) -> Option<Tuned> {
    let tuner = strategy::Tuner::choose(Size::of(&solution.orbits), &options.solve);
    (tuner != strategy::Tuner::Waypoints && options.layout != Some(Layout::TwoPhase))
        .then(|| tune::run(solution, goal, tuner, deadline.portion(policy::TIME_FOR_TUNING_FLOWS)))
}

/// What the bundle says of the tuning.
pub struct Record {
    pub tuning: Tuning,
    pub tuned_for: TunedFor,
    /// The worst case of the routing that the tables were made of, and whether that is exact.
    pub routing: Option<(f64, bool)>,
}

pub struct Tuner<'a> {
    pub job: Job<'a>,
    pub solution: &'a Solution,
    pub routings: &'a Routings<'a>,
    pub order: Order<'a>,
    pub options: &'a CompileOptions,
}

/// Tables with their congestion under the traffic, and the worst case of their routing.
struct Scored {
    chosen: Chosen,
    congestion: f64,
    routing: Option<(f64, bool)>,
}

impl Tuner<'_> {
    pub fn improve(&self, oblivious: Chosen) -> Result<(Chosen, Record), Refusal> {
        let scale = self.solution.orbits.network.scale;
        let limit = self.limit(&oblivious);
        let mut best = self.scored(oblivious, None)?;
        let (untuned, mut tolls) =
            (best.congestion, self.order.solved.map(|own| own.tolls.clone()));
        let mut wanted = 0.0;
        if let Some(Tuned { routing: Routing::Flows(singles, flows), congestion, .. }) =
            self.order.solved
            && self.options.layout != Some(Layout::TwoPhase)
        {
            best = best.or(self.of_flows(singles, flows, limit)?);
            wanted = congestion * scale * policy::WORTH_OWN_WAYPOINTS;
        }
        if best.congestion > wanted
            && let Some((found, own)) = self.of_waypoints(&best, limit)?
        {
            tolls.get_or_insert(own);
            best = best.or(found);
        }

        let Scored { chosen, congestion, routing } = best;
        let matrices = self.order.goal.forecast.matrices.clone();
        let tuned_for = TunedFor { matrices, tolls: tolls.unwrap_or_default() };
        let worst = chosen.verdict.tables_congestion.max(limit);
        let bound = check::tuning::bound(
            &chosen.tables.fabric,
            self.order.goal.series(),
            &tuned_for,
            worst,
        );
        let tuning = Tuning {
            slack: self.order.goal.slack,
            congestion_limit: limit,
            traffic_congestion: congestion,
            traffic_lower_bound: solve::at_most(bound, congestion)?,
            untuned_congestion: untuned,
        };
        Ok((chosen, Record { tuning, tuned_for, routing }))
    }

    /// In the topology's units. It is the goal's, unless even the oblivious tables are beyond that.
    fn limit(&self, oblivious: &Chosen) -> f64 {
        let (asked, least) = (
            self.order.goal.limit * self.solution.orbits.network.scale,
            oblivious.verdict.tables_congestion,
        );
        if least <= asked * Tuning::ROUNDING {
            return asked;
        }
        tracing::warn!(
            "even without tuning the tables are {:.1}% beyond what --slack allows, so their own worst \
             case is the limit",
            100.0 * (least / asked - 1.0)
        );
        least
    }

    fn scored(&self, chosen: Chosen, routing: Option<(f64, bool)>) -> Result<Scored, Refusal> {
        let congestion = check::tuning::congestion(
            &Entries::new(&chosen.tables.fabric),
            self.order.goal.series(),
        )?;
        Ok(Scored { chosen, congestion, routing })
    }

    /// `None` unless they keep the limit.
    fn rated(
        &self,
        tables: Tables,
        limit: f64,
        routing: Option<f64>,
    ) -> Result<Option<Scored>, Refusal> {
        let verdict = check::examine(&tables.fabric, tables.planned_splits.as_deref())?;
        let routing =
            routing.map_or((verdict.tables_congestion, verdict.exact), |worst| (worst, true));
        (verdict.tables_congestion <= limit * Tuning::ROUNDING)
            .then(|| self.scored(Chosen { tables, verdict, binding: None }, Some(routing)))
            .transpose()
    }

    fn of_flows(
        &self,
        singles: &Orbits,
        flows: &CommodityRouting,
        limit: f64,
    ) -> Result<Option<Scored>, Refusal> {
        let network = &singles.network;
        let oblivious = (self.solution)
            .oblivious_forwarding(|own| CommodityRouting::of(singles, &Walks(network, own)));
        for part in
            RETREATS.into_iter().filter(|&part| part == 0.0 || !self.job.deadline.has_passed())
        {
            let routing = &flows.mixed(&oblivious, part);
            let congestion = routing.worst_case(singles).congestion();
            let decisions = &rules::decisions(singles, &routing.flows.iter().collect::<Vec<_>>());
            let fitter = Fitter::new(
                self.job,
                singles,
                Plan::Commodities { routing, decisions, congestion },
            );
            let most = limit * Tuning::ROUNDING;
            if let Ok(tables) =
                fitter.finest(most).or_else(|unfit| fitter.coarser_after(unfit, most))
                && let Some(found) = self.rated(tables, limit, Some(congestion * network.scale))?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// `None` if there are no tables that match on the target alone to start from.
    fn of_waypoints(
        &self,
        best: &Scored,
        limit: f64,
    ) -> Result<Option<(Option<Scored>, Tolls)>, Refusal> {
        let oblivious = Some(&best.chosen.tables)
            .filter(|tables| tables.planned_splits.is_none() && best.routing.is_none());
        let is_fine = oblivious.is_some_and(|own| usual_size(own) <= policy::MOST_POOLS_TO_TUNE);
        let other = if is_fine { None } else { self.with_few_pools(limit) };
        let candidates = oblivious.into_iter().chain(&other);
        let Some(base) = candidates.min_by_key(|tables| usual_size(tables)) else {
            return Ok(None);
        };
        let (fabric, network) = (&base.fabric, &base.fabric.network);
        let Some(routing) = check::by_target(&Entries::new(fabric))? else { return Ok(None) };
        let (budget, limits, usages) =
            (self.job.budget, Limits::of(self.job.target), fabric.usages());
        let room = |source: NodeId| {
            let usual = &fabric.orbits[fabric.origin(source.index()).0].forwarding.waypoint_pool;
            let spare = budget.spare_pools(&limits, &usages[source.index()]);
            Room {
                pools: if self.job.leaves_room { spare / 2 } else { spare },
                group_size: budget.max_group_size,
                usual_size: usual.iter().map(|pool| pool.1).sum::<u32>().max(1),
            }
        };
        let goal = Goal { limit: limit / network.scale, ..self.order.goal.clone() };
        let afterwards = Size::of(&self.solution.orbits).tuned_tables_time(goal.series());
        let found = waypoints::search(
            network,
            &routing,
            &goal,
            &room,
            self.job.deadline.reserving(afterwards),
        );
        drop(routing);

        let orbit = |switch: NodeId| {
            let mut forwarding = fabric.forwarding(switch.index());
            let first = found.choices.partition_point(|own| own.source < switch);
            let own = found.choices[first..].iter().take_while(|own| own.source == switch);
            own.for_each(|own| layout::add_own_pools(&mut forwarding, own));
            Orbit { switch, forwarding }
        };
        let orbits = network.nodes().map(orbit).collect();
        let fabric =
            FabricTables::new(fabric.topology.clone(), Vec::new(), orbits, fabric.route_form)
                .expect("the pools are well formed");
        let fits = self.job.excesses(&fabric).is_empty();
        let tables = Tables { fabric, planned_splits: None, has_shortcuts: true, ..*base };
        let scored = if fits { self.rated(tables, limit, None)? } else { None };
        Ok(Some((scored, found.tolls)))
    }

    fn with_few_pools(&self, limit: f64) -> Option<Tables> {
        if self.options.layout == Some(Layout::Commodity) || self.job.deadline.has_passed() {
            return None;
        }
        let job = Job { most_pools: policy::MOST_POOLS_TO_TUNE, ..self.job };
        let Chosen { tables, verdict, .. } = choose::of_targets(job, self.routings).ok()?;
        (verdict.tables_congestion <= limit * Tuning::ROUNDING).then_some(tables)
    }
}

/// The members of the largest group of `waypoint_pool`.
fn usual_size(tables: &Tables) -> u32 {
    let size = |orbit: &Orbit| orbit.forwarding.waypoint_pool.iter().map(|pool| pool.1).sum();
    tables.fabric.orbits.iter().map(size).max().unwrap_or(0)
}

impl Scored {
    fn or(self, other: Option<Self>) -> Self {
        other
            .filter(|other| other.congestion * policy::WORTH_TUNING < self.congestion)
            .unwrap_or(self)
    }
}
