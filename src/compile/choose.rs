//! Picks the tables to keep: those with the lowest congestion that fit and, within half a percent,
//! the shorter paths. Every candidate is rated by the checker, on its entries.

use std::collections::BTreeMap;

use super::fit::{Fitter, Plan, Tables, Unfit};
use super::{CompileOptions, Job};
use crate::bundle::{Excess, Layout};
use crate::check::{self, Verdict};
use crate::compile::rules;
use crate::compile::wcmp;
use crate::graph::orbits::Orbits;
use crate::solve::routing::{CommodityRouting, DestinationRouting};
use crate::{Error, Result};

/// Congestions within this ratio tie.
const TIE: f64 = 1.005;
/// Tables further than this from the routing's congestion are worth a search for better ones.
const DISAPPOINTING: f64 = 1.01;
/// Groups too small for a set of equivalent hops need weights without symmetry, which are made only
/// up to this many (commodity, arc) pairs.
const MOST_UNFOLDED: usize = 3_000_000;

pub struct Contest<'a> {
    job: &'a Job<'a>,
    options: &'a CompileOptions,
    entrants: Vec<(Tables, Verdict)>,
    /// For each layout, the smallest shortfall of the tables that were too big.
    shortfalls: BTreeMap<&'static str, Vec<Excess>>,
}

impl<'a> Contest<'a> {
    pub fn new(job: &'a Job<'a>, options: &'a CompileOptions) -> Self {
        Self { job, options, entrants: Vec::new(), shortfalls: BTreeMap::new() }
    }

    /// Enters the routings of the job, and then, while no tables are good, ever more costly ones.
    pub fn run(mut self) -> Result<(Tables, Verdict)> {
        let Job { orbits, plans, .. } = self.job;
        self.enter(orbits, plans)?;
        if self.is_disappointing(TIE) {
            self.enter_dived()?;
        }
        if self.is_disappointing(1.05) {
            self.enter_unfolded()?;
        }
        let has_ecmp = plans
            .iter()
            .any(|plan| matches!(plan, Plan::Destinations(routing) if !routing.has_waypoints()));
        if self.is_disappointing(1.1) && self.options.layout != Some(Layout::TwoPhase) && !has_ecmp
        {
            self.enter(orbits, &[Plan::Destinations(&DestinationRouting::ecmp(orbits))])?;
        }
        self.winner()
    }

    /// Better weights for commodity tables that fit, and suffer only from rounding.
    fn enter_dived(&mut self) -> Result<()> {
        let Job { orbits, plans, deadline, .. } = self.job;
        let fitted = self
            .entrants
            .iter()
            .any(|(tables, _)| tables.planned_splits.is_some() && !tables.coarsened);
        for plan in plans.iter().filter(|_| fitted) {
            if let Plan::Commodities { routing, congestion, .. } = *plan
                && let Some(dived) = wcmp::dive(
                    orbits,
                    routing,
                    congestion,
                    self.options.budget.max_group_size,
                    *deadline,
                )
            {
                self.enter_commodities(orbits, &dived, congestion)?;
            }
        }
        Ok(())
    }

    /// Weights without symmetry, for groups that have few members for each port.
    fn enter_unfolded(&mut self) -> Result<()> {
        let (orbits, network) = (self.job.orbits, &self.job.orbits.network);
        let size = self.options.budget.max_group_size as usize;
        let is_cramped = (0..network.node_count()).any(|node| 4 * network.out(node).len() > size);
        if !is_cramped
            || orbits.arcs.is_discrete()
            || network.commodity_count() * network.arcs.len() > MOST_UNFOLDED
        {
            return Ok(());
        }
        let singles = &Orbits::trivial(network.clone());
        self.job.plans.iter().try_for_each(|plan| match *plan {
            Plan::Destinations(routing) => {
                self.enter(singles, &[Plan::Destinations(&routing.unfold(orbits, singles))])
            }
            Plan::Commodities { routing, congestion, .. } => {
                let unfolded = CommodityRouting::of(singles, &routing.traffic(orbits));
                self.enter_commodities(singles, &unfolded, congestion)
            }
        })
    }

    fn least_congestion(&self) -> f64 {
        self.entrants
            .iter()
            .map(|(_, verdict)| verdict.tables_congestion)
            .fold(f64::INFINITY, f64::min)
    }

    fn is_disappointing(&self, ratio: f64) -> bool {
        self.least_congestion() > self.job.congestion * ratio
    }

    fn enter(&mut self, orbits: &Orbits, plans: &[Plan]) -> Result<()> {
        let mut too_big = Vec::new();
        for &plan in plans {
            let fitter = Fitter::new(
                self.job.topology,
                orbits,
                plan,
                self.options.target,
                self.options.budget,
                self.job.deadline,
            );
            match fitter.finest() {
                Ok(tables) => self.rate(tables)?,
                Err(_) => too_big.push((plan, fitter)),
            }
        }
        for (plan, fitter) in too_big {
            if !self.is_disappointing(DISAPPOINTING) {
                break;
            }
            if self.shortfalls.is_empty() {
                tracing::info!(
                    "the most accurate tables are over budget; looking for smaller ones"
                );
            }
            match fitter.coarser(self.least_congestion()) {
                Ok(tables) => self.rate(tables)?,
                Err(Unfit::TooBig(excesses)) => self.note_shortfall(plan, excesses),
                Err(Unfit::Outdone) => {}
            }
        }
        Ok(())
    }

    fn enter_commodities(
        &mut self,
        orbits: &Orbits,
        routing: &CommodityRouting,
        congestion: f64,
    ) -> Result<()> {
        let decisions = &rules::decisions(orbits, &routing.flows.iter().collect::<Vec<_>>());
        self.enter(orbits, &[Plan::Commodities { routing, decisions, congestion }])
    }

    fn rate(&mut self, tables: Tables) -> Result<()> {
        let verdict = check::examine(&tables.fabric, tables.planned_splits.as_deref())?;
        self.entrants.push((tables, verdict));
        Ok(())
    }

    fn note_shortfall(&mut self, plan: Plan, excesses: Vec<Excess>) {
        let two_phase = matches!(plan, Plan::Destinations(routing) if routing.has_waypoints());
        let layout = if two_phase { Layout::TwoPhase } else { Layout::Commodity };
        let known = self.shortfalls.entry(layout.name()).or_insert_with(|| excesses.clone());
        if severity(&excesses) < severity(known) {
            *known = excesses;
        }
    }

    fn winner(self) -> Result<(Tables, Verdict)> {
        let least = self.least_congestion();
        let tied = self
            .entrants
            .into_iter()
            .filter(|(_, verdict)| verdict.tables_congestion <= least * TIE);
        tied.min_by(|a, b| a.1.mean_hops.total_cmp(&b.1.mean_hops)).ok_or_else(|| {
            let nearest =
                self.shortfalls.iter().min_by(|a, b| severity(a.1).total_cmp(&severity(b.1)));
            let (layout, excesses) = nearest.expect("tables that do not fit leave a shortfall");
            let excesses: Vec<String> = excesses.iter().map(Excess::to_string).collect();
            Error::DoesNotFit(format!(
                "even with the smallest tables ({layout} layout), {}",
                excesses.join("; ")
            ))
        })
    }
}

/// How far over budget. Groups that are too small come last: their tables were never counted.
fn severity(excesses: &[Excess]) -> f64 {
    let ratio = |excess: &Excess| {
        let uncounted =
            if excess.resource == crate::bundle::Budget::GROUP_SIZE { 1e9 } else { 0.0 };
        uncounted + excess.needed as f64 / (excess.limit as f64).max(0.5)
    };
    excesses.iter().map(ratio).fold(0.0, f64::max)
}
