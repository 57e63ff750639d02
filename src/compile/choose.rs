//! Picks the tables to keep: those with the lowest congestion that fit and, within half a percent,
//! the shorter paths. Every candidate is rated by the checker, on its entries.

use super::fit::{Fitter, Job, Plan, Tables, Unfit};
use super::options::CompileOptions;
use super::policy::{self, TIE};
use super::{rules, wcmp};
use crate::bundle::{Excess, Layout, Resource};
use crate::check::{self, Misfit, Refusal, Verdict};
use crate::graph::orbits::Orbits;
use crate::solve::routing::{CommodityRouting, DestinationRouting};

/// Tries the plans, and then, while no tables come near `congestion`, ever more costly remedies.
pub fn best(
    job: Job,
    orbits: &Orbits,
    plans: &[Plan],
    congestion: f64,
    options: &CompileOptions,
) -> Result<(Tables, Verdict), Refusal> {
    let mut candidates = Candidates { job, congestion, fitting: Vec::new(), nearest_miss: None };
    candidates.add(orbits, plans)?;
    if candidates.are_above(TIE) {
        candidates.add_dived(orbits, plans)?;
    }
    if candidates.are_above(policy::WORTH_UNFOLDING) {
        candidates.add_unfolded(orbits, plans)?;
    }
    let may_be_ecmp = options.layout != Some(Layout::TwoPhase) && !plans.iter().any(Plan::is_ecmp);
    if candidates.are_above(policy::WORTH_ECMP) && may_be_ecmp {
        candidates.add(orbits, &[Plan::Destinations(&DestinationRouting::ecmp(orbits))])?;
    }
    Ok(candidates.best()?)
}

struct Candidates<'a> {
    job: Job<'a>,
    /// What fractional weights reach, in the topology's units.
    congestion: f64,
    fitting: Vec<(Tables, Verdict)>,
    /// Of the tables that were too big, those that came nearest to fitting.
    nearest_miss: Option<(Layout, Vec<Excess>)>,
}

impl Candidates<'_> {
    fn least_congestion(&self) -> f64 {
        let congestions = self.fitting.iter().map(|(_, verdict)| verdict.tables_congestion);
        congestions.fold(f64::INFINITY, f64::min)
    }

    fn are_above(&self, ratio: f64) -> bool {
        self.least_congestion() > self.congestion * ratio
    }

    /// The most accurate tables of each plan and, if none is good, smaller ones that fit.
    fn add(&mut self, orbits: &Orbits, plans: &[Plan]) -> Result<(), Refusal> {
        let mut too_big = Vec::new();
        for &plan in plans {
            let fitter = Fitter::new(self.job, orbits, plan);
            match fitter.finest(self.least_congestion() * TIE) {
                Ok(tables) => self.rate(tables)?,
                Err(Unfit::TooBig(_)) => too_big.push((plan, fitter)),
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

    /// Better weights for commodity tables that fit, and suffer only from rounding.
    fn add_dived(&mut self, orbits: &Orbits, plans: &[Plan]) -> Result<(), Refusal> {
        let is_fine = |tables: &Tables| tables.planned_splits.is_some() && !tables.coarsened;
        if !self.fitting.iter().any(|(tables, _)| is_fine(tables)) {
            return Ok(());
        }
        let (size, deadline) = (self.job.budget.max_group_size, self.job.deadline);
        for plan in plans {
            if let Plan::Commodities { routing, congestion, .. } = *plan
                && let Some(dived) = wcmp::dive(orbits, routing, congestion, size, deadline)
            {
                self.add_commodities(orbits, &dived, congestion)?;
            }
        }
        Ok(())
    }

    /// Weights without symmetry, for groups that have few members for each port.
    fn add_unfolded(&mut self, orbits: &Orbits, plans: &[Plan]) -> Result<(), Refusal> {
        let (network, size) = (&orbits.network, self.job.budget.max_group_size as usize);
        let is_cramped = |node| policy::CRAMPED_MEMBERS_PER_PORT * network.out(node).len() > size;
        if !(0..network.node_count()).any(is_cramped)
            || orbits.arcs.is_discrete()
            || network.commodity_count() * network.arcs.len() > policy::MOST_UNFOLDED
        {
            return Ok(());
        }
        let singles = &Orbits::trivial(network.clone());
        plans.iter().try_for_each(|plan| match *plan {
            Plan::Destinations(routing) => {
                self.add(singles, &[Plan::Destinations(&routing.unfold(orbits, singles))])
            }
            Plan::Commodities { routing, congestion, .. } => {
                let unfolded = CommodityRouting::of(singles, &routing.traffic(orbits));
                self.add_commodities(singles, &unfolded, congestion)
            }
        })
    }

    fn add_commodities(
        &mut self,
        orbits: &Orbits,
        routing: &CommodityRouting,
        congestion: f64,
    ) -> Result<(), Refusal> {
        let decisions = &rules::decisions(orbits, &routing.flows.iter().collect::<Vec<_>>());
        self.add(orbits, &[Plan::Commodities { routing, decisions, congestion }])
    }

    fn rate(&mut self, tables: Tables) -> Result<(), Refusal> {
        let verdict = check::examine(&tables.fabric, tables.planned_splits.as_deref())?;
        self.fitting.push((tables, verdict));
        Ok(())
    }

    fn note_miss(&mut self, layout: Layout, excesses: Vec<Excess>) {
        if self.nearest_miss.as_ref().is_none_or(|known| severity(&excesses) < severity(&known.1)) {
            self.nearest_miss = Some((layout, excesses));
        }
    }

    fn best(self) -> Result<(Tables, Verdict), Misfit> {
        let most = self.least_congestion() * TIE;
        let tied =
            self.fitting.into_iter().filter(|(_, verdict)| verdict.tables_congestion <= most);
        tied.min_by(|a, b| a.1.mean_hops.total_cmp(&b.1.mean_hops)).ok_or_else(|| {
            let (layout, excesses) = self.nearest_miss.expect("tables either fit or miss");
            Misfit::OverBudget { smallest: Some(layout), excesses }
        })
    }
}

/// How far over budget. Groups that are too small come last: their tables were never counted.
fn severity(excesses: &[Excess]) -> (bool, f64) {
    let ratio = |excess: &Excess| (excess.needed + 1) as f64 / (excess.limit + 1) as f64;
    let uncounted = excesses.iter().any(|excess| excess.resource == Resource::GroupSize);
    (uncounted, excesses.iter().map(ratio).fold(0.0, f64::max))
}
