//! Picks the tables to keep: those with the lowest congestion that fit and, within half a percent,
//! the shorter paths. Every candidate is rated by the checker, on its entries.

use super::fit::{Fitter, Job, Plan, Tables, Unfit};
use super::options::CompileOptions;
use super::policy::{self, TIE};
use super::routings::{Entry, Routings};
use super::{rules, wcmp};
use crate::bundle::{Excess, Layout, Resource};
use crate::check::{self, Misfit, Refusal, Verdict};
use crate::graph::orbits::Orbits;
use crate::solve::routing::CommodityRouting;
use crate::sys::pulse;

pub struct Chosen {
    pub tables: Tables,
    pub verdict: Verdict,
    /// What the most accurate tables needed too much of, if any were over budget.
    pub binding: Option<Excess>,
}

/// Tries the routings, and then, while no tables come near `congestion`, ever more costly remedies.
pub fn best(
    job: Job,
    routings: &Routings,
    congestion: f64,
    options: &CompileOptions,
) -> Result<Chosen, Refusal> {
    let mut candidates = Candidates::new(job, congestion);
    let entries = routings.entries();
    candidates.add(&entries)?;
    let suffers_from_rounding =
        candidates.are_above(TIE) && candidates.has_fine_flows(f64::INFINITY);
    if suffers_from_rounding || routings.has_even_flows() && !candidates.has_fine_flows(TIE) {
        candidates.add_dived(&entries)?;
    }
    if candidates.are_above(policy::WORTH_UNFOLDING) {
        candidates.add_unfolded(&entries, routings)?;
    }
    let may_be_ecmp =
        options.layout != Some(Layout::TwoPhase) && !entries.iter().any(|entry| entry.1.is_ecmp());
    if candidates.are_above(policy::WORTH_ECMP) && may_be_ecmp {
        candidates.add(&[routings.ecmp()])?;
    }
    Ok(candidates.best(routings)?)
}

/// The best tables that match on the target alone.
pub fn of_targets(job: Job, routings: &Routings) -> Result<Chosen, Refusal> {
    let mut candidates = Candidates::new(job, routings.congestion().0);
    candidates.add(&routings.by_target())?;
    Ok(candidates.best(routings)?)
}

struct Candidates<'a> {
    job: Job<'a>,
    /// What fractional weights reach, in the topology's units.
    congestion: f64,
    fitting: Vec<(Tables, Verdict)>,
    binding: Option<Excess>,
    /// Of the tables that were too big, those that came nearest to fitting.
    nearest_miss: Option<(Layout, Vec<Excess>)>,
}

impl<'a> Candidates<'a> {
    fn new(job: Job<'a>, congestion: f64) -> Self {
        Self { job, congestion, fitting: Vec::new(), binding: None, nearest_miss: None }
    }

    fn least_congestion(&self) -> f64 {
        let congestions = self.fitting.iter().map(|(_, verdict)| verdict.tables_congestion);
        congestions.fold(f64::INFINITY, f64::min)
    }

    fn are_above(&self, ratio: f64) -> bool {
        self.least_congestion() > self.congestion * ratio
    }

    /// The most accurate tables of each plan and, if none is good, smaller ones that fit.
    fn add(&mut self, entries: &[Entry]) -> Result<(), Refusal> {
        let mut too_big = Vec::new();
        for &(orbits, plan) in entries {
            let fitter = Fitter::new(self.job, orbits, plan);
            match fitter.finest(self.least_congestion() * TIE) {
                Ok(tables) => self.rate(tables)?,
                Err(Unfit::TooBig(excesses)) => {
                    self.binding = self.binding.take().or(excesses.into_iter().next());
                    too_big.push((plan, fitter));
                }
                Err(Unfit::Outdone) => {}
            }
        }
        for (plan, fitter) in too_big {
            if !self.are_above(policy::WORTH_COARSER_TABLES) {
                break;
            }
            if self.nearest_miss.is_none() {
                tracing::info!(
                    "the most accurate tables are over budget; looking for smaller ones"
                );
            }
            match fitter.coarser(self.least_congestion()) {
                Ok(tables) => self.rate(tables)?,
                Err(Unfit::TooBig(excesses)) => self.note_miss(plan.layout(), excesses),
                Err(Unfit::Outdone) => {}
            }
        }
        Ok(())
    }

    /// Whether the most accurate commodity tables fit, and are within this ratio of the best.
    fn has_fine_flows(&self, ratio: f64) -> bool {
        self.fitting.iter().any(|(tables, verdict)| {
            let is_fine = tables.planned_splits.is_some() && !tables.coarsened;
            is_fine && verdict.tables_congestion <= self.least_congestion() * ratio
        })
    }

    /// Better weights for commodity tables.
    fn add_dived(&mut self, entries: &[Entry]) -> Result<(), Refusal> {
        let (size, deadline) = (self.job.budget.max_group_size, self.job.deadline);
        for &(orbits, plan) in entries {
            if let Plan::Commodities { routing, congestion, .. } = plan
                && let Some(dived) = wcmp::dive(orbits, routing, congestion, size, deadline)
            {
                self.add_commodities(orbits, &dived, congestion)?;
            }
        }
        Ok(())
    }

    /// Weights without symmetry, for groups that have few members for each port.
    fn add_unfolded(&mut self, entries: &[Entry], routings: &Routings) -> Result<(), Refusal> {
        let size = self.job.budget.max_group_size as usize;
        for &(orbits, plan) in entries.iter().filter(|entry| policy::may_unfold(entry.0, size)) {
            let singles = routings.singles();
            match plan {
                Plan::Destinations(routing) => {
                    self.add(&[(singles, Plan::Destinations(&routing.unfold(orbits, singles)))])?;
                }
                Plan::Commodities { routing, congestion, .. } => {
                    let unfolded = CommodityRouting::of(singles, &routing.traffic(orbits));
                    self.add_commodities(singles, &unfolded, congestion)?;
                }
                Plan::Targets(..) => {}
            }
        }
        Ok(())
    }

    fn add_commodities(
        &mut self,
        orbits: &Orbits,
        routing: &CommodityRouting,
        congestion: f64,
    ) -> Result<(), Refusal> {
        let decisions = &rules::decisions(orbits, &routing.flows.iter().collect::<Vec<_>>());
        self.add(&[(orbits, Plan::Commodities { routing, decisions, congestion })])
    }

    fn rate(&mut self, tables: Tables) -> Result<(), Refusal> {
        pulse::stage("checking the tables");
        let verdict = check::examine(&tables.fabric, tables.planned_splits.as_deref())?;
        self.fitting.push((tables, verdict));
        Ok(())
    }

    fn note_miss(&mut self, layout: Layout, excesses: Vec<Excess>) {
        if self.nearest_miss.as_ref().is_none_or(|known| severity(&excesses) < severity(&known.1)) {
            self.nearest_miss = Some((layout, excesses));
        }
    }

    fn best(self, routings: &Routings) -> Result<Chosen, Misfit> {
        let most = self.least_congestion() * TIE;
        let length = |(tables, verdict): &(Tables, Verdict)| {
            let has_flows = tables.planned_splits.is_some();
            let is_even = tables.has_shortcuts || has_flows && routings.has_even_flows();
            verdict.mean_hops / if is_even { policy::WORTH_UNEVEN_SPLITS } else { 1.0 }
        };
        let tied =
            self.fitting.into_iter().filter(|(_, verdict)| verdict.tables_congestion <= most);
        let Some((tables, verdict)) = tied.min_by(|a, b| length(a).total_cmp(&length(b))) else {
            let (layout, excesses) = self.nearest_miss.expect("tables either fit or miss");
            return Err(Misfit::OverBudget { smallest: Some(layout), excesses });
        };
        Ok(Chosen { tables, verdict, binding: self.binding })
    }
}

/// How far over budget. Groups that are too small come last: their tables were never counted.
fn severity(excesses: &[Excess]) -> (bool, f64) {
    let ratio = |excess: &Excess| (excess.needed + 1) as f64 / (excess.limit + 1) as f64;
    let uncounted = excesses.iter().any(|excess| excess.resource == Resource::GroupSize);
    (uncounted, excesses.iter().map(ratio).fold(0.0, f64::max))
}
