//! Makes tables for one routing, as accurate as the budget allows.
//!
//! The search climbs a ladder of tolerances. On each rung a split may add that part of the congestion
//! to get a smaller group, or to share one. The last rung has no limit, and gives the least memory.

use crate::Topology;
use crate::bundle::tables::{FabricTables, Orbit, RouteForm};
use crate::bundle::target::Target;
use crate::bundle::{Budget, Excess, Layout, Limits, Resource};
use crate::compile::layout;
use crate::compile::protect;
use crate::compile::rules::Decision;
use crate::compile::wcmp::{self, Precision, Selector, TooWide, Waypoints, Weighted};
use crate::graph::orbits::{Orbits, Permutation};
use crate::solve::balance::{self, Balanced};
use crate::solve::direct::{MIXES, Shortcuts};
use crate::solve::lp::two_phase;
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::solve::symmetry;
use crate::sys::clock::Deadline;
use crate::sys::pulse;

/// Each rung allows this much more than the last, so that the last but one allows twice the congestion.
const RUNG_RATIO: f64 = 1.5;
const RUNGS: usize = 32;
/// The tolerance of the first rung: too small to matter, but it keeps idle groups small.
const FINEST: f64 = 1e-5;
/// Unequal pools of waypoints break the symmetry, so the check has a cell for every commodity and
/// arc. So many take it a second or two, and at most so many a minute.
const FEW_CELLS: usize = 1 << 26;
const MOST_CELLS: usize = 1 << 31;

/// A routing to make tables of.
#[derive(Clone, Copy)]
pub enum Plan<'a> {
    Commodities {
        routing: &'a CommodityRouting,
        decisions: &'a [Vec<Decision>],
        congestion: f64,
    },
    Destinations(&'a DestinationRouting),
    /// With orbits that have no symmetry, and a congestion that no routing gets below.
    Targets(&'a Balanced, f64),
}

impl Plan<'_> {
    pub fn is_ecmp(&self) -> bool {
        !matches!(self, Self::Commodities { .. }) && self.layout() == Layout::Commodity
    }

    pub fn layout(&self) -> Layout {
        match self {
            Self::Destinations(routing) if routing.has_waypoints() => Layout::TwoPhase,
            Self::Targets(routing, _) if routing.has_waypoints() => Layout::TwoPhase,
            _ => Layout::Commodity,
        }
    }
}

pub struct Tables {
    pub fabric: FabricTables,
    pub layout: Layout,
    pub planned_splits: Option<String>,
    /// Whether accuracy was given up for memory.
    pub coarsened: bool,
    /// Whether some commodities have their own choice of waypoints.
    pub has_shortcuts: bool,
}

pub enum Unfit {
    TooBig(Vec<Excess>),
    /// Other tables that fit are already as good.
    Outdone,
}

/// What all tables of one compilation are made for.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub topology: &'a Topology,
    pub target: Target,
    pub budget: Budget,
    /// Whether tables fit only if the narrowest detours fit beside them.
    pub leaves_room: bool,
    /// The most pools that the waypoints are cut into, where equal pools can be had.
    pub most_pools: u32,
    /// After this, tables that fit are not improved any more.
    pub deadline: Deadline,
}

impl Job<'_> {
    pub fn excesses(&self, fabric: &FabricTables) -> Vec<Excess> {
        if self.leaves_room {
            return protect::excesses_with_narrowest(fabric, self.target, self.budget);
        }
        self.budget.excesses(&Limits::of(self.target), fabric)
    }
}

pub struct Fitter<'a> {
    job: Job<'a>,
    orbits: &'a Orbits,
    generators: Vec<Permutation>,
    plan: Plan<'a>,
}

impl<'a> Fitter<'a> {
    pub fn new(job: Job<'a>, orbits: &'a Orbits, plan: Plan<'a>) -> Self {
        Self { job, orbits, generators: symmetry::few_generators(orbits), plan }
    }

    /// The most accurate tables, unless it turns out early that they will not get below `rival`.
    pub fn finest(&self, rival: f64) -> Result<Tables, Unfit> {
        self.attempt(0, rival / self.orbits.network.scale)
    }

    /// After [`Self::finest`] failed: the lowest rung that fits and has less congestion than `rival`.
    /// Without a rival, a failure says what the last rung needs.
    pub fn coarser(&self, rival: f64) -> Result<Tables, Unfit> {
        let (mut low, mut high, mut result) = (1, RUNGS, Err(Unfit::Outdone));
        while low < high {
            let rung = (low + high) / 2;
            let attempt = self.attempt(rung, rival / self.orbits.network.scale);
            match attempt {
                Err(Unfit::TooBig(_)) => low = rung + 1,
                _ => high = rung,
            }
            if attempt.is_ok() || result.is_err() {
                result = attempt;
            }
        }
        result
    }

    /// [`Self::coarser`], if it was for their size that the finest tables failed.
    pub fn coarser_after(&self, unfit: Unfit, rival: f64) -> Result<Tables, Unfit> {
        if matches!(unfit, Unfit::TooBig(_)) { self.coarser(rival) } else { Err(unfit) }
    }

    fn attempt(&self, rung: usize, rival: f64) -> Result<Tables, Unfit> {
        let tolerance = match rung {
            // ECMP's equal splits are kept exactly.
            0 if self.plan.is_ecmp() => 0.0,
            _ if rung + 1 == RUNGS => f64::MAX,
            _ => FINEST * RUNG_RATIO.powi(rung as i32),
        };
        let precision = Precision {
            max_group_size: self.job.budget.max_group_size,
            tolerance,
            merge: rung > 0,
        };
        pulse::stage("making tables");
        let (fabric, planned_splits) = match self.plan {
            Plan::Commodities { routing, decisions, congestion } => {
                let (flows, rating) =
                    wcmp::round_commodities(self.orbits, routing, decisions, congestion, precision)
                        .map_err(|wide| self.too_wide(wide))?;
                if rating >= rival {
                    return Err(Unfit::Outdone);
                }
                // The last rung is always completed, so that its shortfall is the whole truth.
                self.by_commodity(&flows, decisions, rung + 1 < RUNGS)?
            }
            Plan::Destinations(routing) => (self.by_destination(routing, precision)?, None),
            Plan::Targets(routing, floor) => (self.by_target(routing, floor, precision)?, None),
        };
        let has_shortcuts =
            fabric.orbits.iter().any(|orbit| !orbit.forwarding.destination_pool.is_empty());
        Ok(Tables {
            fabric,
            layout: self.plan.layout(),
            planned_splits,
            coarsened: rung > 0,
            has_shortcuts,
        })
    }

    fn by_commodity(
        &self,
        flows: &[Weighted],
        decisions: &[Vec<Decision>],
        groups_first: bool,
    ) -> Result<(FabricTables, Option<String>), Unfit> {
        let mut groups = layout::groups_only(self.orbits, flows, decisions);
        if groups_first {
            groups = self.within_budget(groups)?.orbits;
        }
        let (tables, digest) = layout::by_commodity(self.orbits, flows, groups);
        Ok((self.within_budget(tables)?, Some(digest)))
    }

    fn by_destination(
        &self,
        routing: &DestinationRouting,
        precision: Precision,
    ) -> Result<FabricTables, Unfit> {
        let orbits = self.orbits;
        let waypoints =
            routing.has_waypoints().then(|| self.waypoints(routing, precision)).transpose()?;
        let adapted = (waypoints.as_ref()).map(|waypoints| {
            two_phase::adapt(orbits, routing, &waypoints.probabilities, self.job.deadline)
        });
        let flows = wcmp::round_destinations(
            orbits,
            adapted.as_ref().unwrap_or(routing),
            routing.bound(orbits),
            precision,
        )
        .map_err(|wide| self.too_wide(wide))?;
        self.within_budget(layout::by_destination(orbits, &flows, waypoints.as_ref()))
    }

    /// The choices per destination are added if they fit too.
    fn by_target(
        &self,
        routing: &Balanced,
        floor: f64,
        precision: Precision,
    ) -> Result<FabricTables, Unfit> {
        let (network, deadline) = (&self.orbits.network, self.job.deadline);
        if !routing.has_waypoints() {
            let rounded = wcmp::round_targets(network, routing, precision, deadline);
            return self.within_budget(layout::by_target(network, &rounded, None));
        }
        // A group of `destination_pool` names every pool once for each part of its mix.
        let parts = MIXES.iter().map(|mix| mix.0 + mix.1).fold(1, u32::max);
        let (wanted, pools) = (routing.waypoints.values(), precision.max_group_size / parts);
        let selector =
            &Selector::diffused(self.orbits, wanted, precision, pools, self.job.most_pools);
        let adapted = balance::refit(
            network,
            routing,
            selector.chances(network.node_count()).into(),
            floor,
            deadline,
        );
        let rounded = wcmp::round_targets(network, &adapted, precision, deadline);
        drop(adapted);
        let mut fabric =
            self.within_budget(layout::by_target(network, &rounded, Some(selector)))?;

        pulse::stage("looking for direct paths");
        let pools: u32 = selector.choice.iter().map(|pool| pool.1).sum();
        let fitting = MIXES
            .iter()
            .take_while(|mix| mix.1 == 0 || (mix.0 + mix.1) * pools <= precision.max_group_size)
            .count();
        for mixes in (1..=fitting).rev() {
            let Some(shortcuts) = Shortcuts::find(network, &rounded.routing, mixes, deadline)
            else {
                break;
            };
            for Orbit { switch, forwarding } in &mut fabric.orbits {
                forwarding.destination_pool =
                    layout::destination_pools(&shortcuts, *switch, &forwarding.waypoint_pool);
            }
            if self.excesses(&fabric).is_empty() {
                return Ok(fabric);
            }
        }
        fabric.orbits.iter_mut().for_each(|orbit| orbit.forwarding.destination_pool.clear());
        Ok(fabric)
    }

    fn waypoints(
        &self,
        routing: &DestinationRouting,
        precision: Precision,
    ) -> Result<Waypoints, Unfit> {
        let network = &self.orbits.network;
        let cells = network.commodity_count() * network.arcs.len();
        let choose = |max_group_size: u32| {
            let waypoints = Waypoints::new(
                self.orbits,
                &routing.waypoints,
                Precision { max_group_size, ..precision },
                self.job.most_pools,
            );
            if waypoints.is_symmetric || cells <= FEW_CELLS {
                return Some(waypoints);
            }
            waypoints
                .trimmed(self.orbits, max_group_size as usize)
                .or((cells <= MOST_CELLS).then_some(waypoints))
        };
        choose(precision.max_group_size).ok_or_else(|| {
            let needed = (precision.max_group_size..)
                .find(|&size| choose(size).is_some())
                .unwrap_or(u32::MAX);
            self.too_wide(TooWide { node: network.endpoints[0], needed })
        })
    }

    fn within_budget(&self, tables: Vec<Orbit>) -> Result<FabricTables, Unfit> {
        let fabric = FabricTables::new(
            self.job.topology.clone(),
            self.generators.clone(),
            tables,
            RouteForm::Aggregated,
        )
        .expect("the rules are well formed");
        let excesses = self.excesses(&fabric);
        if excesses.is_empty() { Ok(fabric) } else { Err(Unfit::TooBig(excesses)) }
    }

    fn excesses(&self, fabric: &FabricTables) -> Vec<Excess> {
        self.job.excesses(fabric)
    }

    fn too_wide(&self, TooWide { node, needed }: TooWide) -> Unfit {
        Unfit::TooBig(vec![Excess {
            switch: self.job.topology.nodes()[node].name.clone(),
            resource: Resource::GroupSize,
            needed: needed as usize,
            limit: self.job.budget.max_group_size as usize,
        }])
    }
}
