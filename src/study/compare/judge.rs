//! Scores one scheme by the best means that the time allows.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use super::equal_split::BCube;
use super::k_shortest::KShortest;
use super::scores::{CompareOptions, Contender, Score};
use super::valiant::Valiant;
use crate::graph::load::{self, Traffic, Walks};
use crate::graph::orbits::Orbits;
use crate::graph::series;
use crate::graph::targets::TargetRouting;
use crate::solve::balance::Balanced;
use crate::solve::by_target::ByTarget;
use crate::solve::goal::Forecast;
use crate::solve::lp::applegate_cohen;
use crate::solve::lp::model::Model;
use crate::solve::lp::program::Unsolved;
use crate::solve::routing::DestinationRouting;
use crate::solve::strategy::{Size, Tuner};
use crate::solve::tune;
use crate::solve::{self, Solution};
use crate::study::worst;
use crate::sys::clock::Deadline;
use crate::sys::memory;
use crate::{Result, Topology};

/// The size of the Applegate-Cohen program that HiGHS solves in a few seconds, and its memory.
const MOST_APPLEGATE_COHEN_ROWS: usize = 25_000;
const BYTES_PER_APPLEGATE_COHEN_ROW: usize = 2500;
/// The (commodity, arc) pairs up to which k shortest paths are scored, which have no symmetry.
const MOST_UNFOLDED: usize = 300_000_000;
/// A range takes the splits, their bound and a few transportation problems: so many bounds' time.
const BOUNDS_PER_RANGE: u32 = 3;
/// In the time of one bound, so many matrices are followed to all targets.
const MATRICES_PER_BOUND: u32 = 3;
/// The part of the time left that one scheme's matrices may take, so that later schemes still get
/// their worst cases.
const TIME_FOR_MATRICES: f64 = 0.3;
/// The part of it that a tuning may take.
const TIME_FOR_A_TUNING: f64 = 0.5;
/// The two ends of a range that are within this ratio differ by rounding errors alone.
const SAME: f64 = 1.0 + 1e-9;

pub const NO_BCUBE: &str = "the topology is not a BCube in the generator's order";
pub const NO_TRAFFIC: &str = "it needs --traffic";
const TOO_LARGE: &str = "too large; ask for it with --scheme";
const OUT_OF_TIME: &str = "out of time";

/// The error is the reason for skipping the scheme.
type Scored = Result<Score, &'static str>;

pub struct Judge<'a> {
    pub topology: &'a Topology,
    pub options: &'a CompareOptions,
    pub orbits: &'a Orbits,
    pub solution: Option<&'a Solution>,
    pub forecast: Option<Arc<Forecast>>,
    /// How long an exact worst case may take where a range could stand in for it.
    pub patience: Duration,
    pub latest: Deadline,
    /// The lower bound under the traffic that the search for its best routing has proven.
    pub traffic_bound: Cell<Option<f64>>,
}

impl Judge<'_> {
    pub fn score(&self, contender: Contender) -> Result<Scored> {
        let scored = match (contender, self.solution) {
            (Contender::Optimal, Some(solution)) => Ok(self.optimal(solution)),
            (Contender::TwoPhase, Some(solution)) if solution.by_target.has_waypoints() => {
                self.two_phase(solution)
            }
            (Contender::Tuned, Some(solution)) => {
                self.tuned(contender, solution, self.options.solve.slack)?
            }
            (Contender::TrafficOnly, Some(solution)) => {
                self.tuned(contender, solution, f64::INFINITY)?
            }
            (
                Contender::Optimal
                | Contender::TwoPhase
                | Contender::Tuned
                | Contender::TrafficOnly,
                _,
            ) => Err("no switch reaches every endpoint"),
            (Contender::Ecmp, _) => self.ecmp(),
            (Contender::Vlb, _) => self.valiant(),
            (Contender::Ksp, _) => self.k_shortest(),
            (Contender::ApplegateCohen, _) => self.applegate_cohen()?,
            (Contender::EqualSplit, _) => BCube::recognise(&self.orbits.network)
                .ok_or(NO_BCUBE)
                .and_then(|bcube| self.exactly(contender, &bcube.orbits(), &bcube)),
        };
        let Ok(mut score) = scored else { return Ok(scored) };
        // What no routing gets below, this one reaches.
        if let Some(solution) = self.solution {
            let least = solve::at_most(solution.lower_bound, score.congestion)?;
            score.congestion_at_least = score.congestion_at_least.max(least);
        }
        if score.congestion_at_least * SAME >= score.congestion {
            score.congestion_at_least = score.congestion;
        }
        Ok(Ok(score))
    }

    /// Its figures are those of `solve`, whose lower bound is the other end of any range.
    fn optimal(&self, solution: &Solution) -> Score {
        let under = |forwarder: &dyn load::Forwarder| match &solution.by_target {
            ByTarget::Balanced(_, routing) if !solution.by_commodity => {
                self.under_by_target(routing)
            }
            _ => self.under_matrices(&Walks(&self.orbits.network, forwarder)),
        };
        Score {
            contender: Contender::Optimal,
            congestion: solution.congestion,
            congestion_at_least: if solution.exact { solution.congestion } else { 0.0 },
            mean_hops: solution.mean_hops,
            mean_hops_exact: solution.exact,
            traffic_congestion: solution.forwarding(under),
        }
    }

    fn tuned(&self, contender: Contender, solution: &Solution, slack: f64) -> Result<Scored> {
        let Some(forecast) = self.forecast.clone() else { return Ok(Err(NO_TRAFFIC)) };
        let (network, size) = (&self.orbits.network, Size::of(self.orbits));
        let figures = size.tuned_figures_time(&forecast.series);
        if let Err(reason) = self.require_time(figures * 2) {
            return Ok(Err(reason));
        }
        let goal = solution.goal(forecast, slack, self.options.solve.gap);
        let deadline = self.latest.portion(self.part_of_the_time(TIME_FOR_A_TUNING));
        let deadline = deadline.reserving(figures);
        let tuned = tune::run(solution, &goal, Tuner::choose(size, &self.options.solve), deadline);
        let (tuning, congestion) =
            (tuned.tuning(network, &goal)?, tuned.figures.congestion * network.scale);
        if contender == Contender::TrafficOnly {
            self.traffic_bound.set(Some(tuning.traffic_lower_bound));
        }
        Ok(Ok(Score {
            contender,
            congestion,
            congestion_at_least: if tuned.figures.exact { congestion } else { 0.0 },
            mean_hops: tuned.figures.mean_hops,
            mean_hops_exact: tuned.figures.exact,
            traffic_congestion: Some(tuning.traffic_congestion),
        }))
    }

    /// Every commodity takes a waypoint, also where the optimum sends it direct.
    fn two_phase(&self, solution: &Solution) -> Scored {
        let (contender, orbits, network) = (Contender::TwoPhase, self.orbits, &self.orbits.network);
        match &solution.by_target {
            ByTarget::Folded(routing) if self.prefers_exact() => {
                self.exactly(contender, orbits, &routing.traffic(orbits))
            }
            ByTarget::Folded(routing) => {
                let hops = routing.mean_hops_bound(orbits);
                let under = self.under_matrices(&routing.traffic(orbits));
                Ok(self.bounded(contender, routing.bound(orbits), hops, under))
            }
            ByTarget::Balanced(splits, _) if load::is_cheap_without_symmetry(network) => {
                let singles = Orbits::trivial(network.clone());
                self.exactly(contender, &singles, &Walks(network, &splits.routing(network)))
            }
            ByTarget::Balanced(splits, _) if self.has_time_for_a_range() => {
                Ok(self.range(contender, &splits.routing(network)))
            }
            ByTarget::Balanced(splits, _) => {
                self.require_time(worst::bounding_time(network))?;
                let routing = splits.routing(network);
                let (most, hops) = (splits.loads(network).most(), routing.mean_hops(network));
                Ok(self.bounded(contender, most, hops, self.under_by_target(&routing)))
            }
        }
    }

    fn ecmp(&self) -> Scored {
        let (orbits, network) = (self.orbits, &self.orbits.network);
        let has_a_range = self.has_time_for_a_range();
        if self.prefers_exact() || !has_a_range {
            self.require_time(Size::of(orbits).evaluation_time())?;
            // On a busy machine the exact figure must leave time for the range.
            let deadline = if has_a_range { self.latest.portion(0.5) } else { self.latest };
            let routing = DestinationRouting::ecmp(orbits);
            match self.exactly_by(deadline, Contender::Ecmp, orbits, &routing.traffic(orbits)) {
                Err(_) if self.has_time_for_a_range() => {}
                scored => return scored,
            }
        }
        if !worst::has_room_to_bound(network) {
            return Err("too large for the free memory");
        }
        let score = self.range(Contender::Ecmp, &Balanced::ecmp(network).routing(network));
        Ok(Score { mean_hops_exact: true, ..score })
    }

    fn valiant(&self) -> Scored {
        let (orbits, network) = (self.orbits, &self.orbits.network);
        let unfolded = worst::bounding_time(network);
        let folded = unfolded.mul_f64(orbits.nodes.count() as f64 / network.node_count() as f64);
        self.require_time(folded)?;
        let valiant = Valiant::new(orbits).ok_or("no endpoint can be a waypoint")?;
        let congestion = valiant.worst_case() * network.scale;
        let deadline = self.deadline_for_matrices();
        let under =
            |demands: &Vec<_>| (unfolded <= deadline.left()).then(|| valiant.under(demands));
        let matrices = self.forecast.iter().flat_map(|own| &own.series.matrices);
        let each: Option<Vec<f64>> = matrices.map(under).collect();
        Ok(Score {
            contender: Contender::Vlb,
            congestion,
            congestion_at_least: congestion,
            mean_hops: valiant.mean_hops(),
            mean_hops_exact: true,
            traffic_congestion: each
                .and_then(|each| Some(each.into_iter().reduce(f64::max)? * network.scale)),
        })
    }

    fn k_shortest(&self) -> Scored {
        let network = &self.orbits.network;
        if network.commodity_count() * network.arcs.len() > MOST_UNFOLDED && !self.is_by_name() {
            return Err(TOO_LARGE);
        }
        let singles = Orbits::trivial(network.clone());
        self.require_time(Size::of(&singles).evaluation_time())?;
        self.exactly(Contender::Ksp, &singles, &KShortest::new(network, self.options.paths))
    }

    fn applegate_cohen(&self) -> Result<Scored> {
        let (orbits, rows) = (self.orbits, applegate_cohen::size_estimate(self.orbits));
        if rows > MOST_APPLEGATE_COHEN_ROWS && !self.is_by_name() {
            return Ok(Err(TOO_LARGE));
        }
        let bytes = rows.saturating_mul(BYTES_PER_APPLEGATE_COHEN_ROW);
        memory::require(self.topology.name(), "the Applegate-Cohen program", bytes)?;
        let deadline = self.latest.reserving(Size::of(orbits).evaluation_time());
        if deadline.has_passed() {
            return Ok(Err(OUT_OF_TIME));
        }
        Ok(match applegate_cohen::solve(&Model::new(orbits), deadline) {
            Ok(routing) => {
                self.exactly(Contender::ApplegateCohen, orbits, &routing.traffic(orbits))
            }
            Err(Unsolved::OutOfTime) => Err(OUT_OF_TIME),
            Err(Unsolved::Failed(_)) => Err("HiGHS failed on its program"),
        })
    }

    fn is_by_name(&self) -> bool {
        !self.options.only.is_empty()
    }

    fn prefers_exact(&self) -> bool {
        Size::of(self.orbits).evaluation_time() <= self.patience.min(self.latest.left())
    }

    fn has_time_for_a_range(&self) -> bool {
        worst::bounding_time(&self.orbits.network) * BOUNDS_PER_RANGE <= self.latest.left()
    }

    fn require_time(&self, needed: Duration) -> Result<(), &'static str> {
        if needed <= self.latest.left() { Ok(()) } else { Err(OUT_OF_TIME) }
    }

    fn exactly(&self, contender: Contender, orbits: &Orbits, traffic: &dyn Traffic) -> Scored {
        self.require_time(Size::of(orbits).evaluation_time())?;
        self.exactly_by(self.latest, contender, orbits, traffic)
    }

    fn exactly_by(
        &self,
        deadline: Deadline,
        contender: Contender,
        orbits: &Orbits,
        traffic: &dyn Traffic,
    ) -> Scored {
        let worst = worst::exactly(orbits, traffic, deadline).ok_or(OUT_OF_TIME)?;
        let score = self.bounded(
            contender,
            worst.congestion(),
            worst.mean_hops,
            self.under_matrices(traffic),
        );
        Ok(Score { congestion_at_least: score.congestion, mean_hops_exact: true, ..score })
    }

    fn range(&self, contender: Contender, routing: &TargetRouting) -> Score {
        let network = &self.orbits.network;
        let (range, under) = (routing.range(network), self.under_by_target(routing));
        let score = self.bounded(contender, range.loads.most(), range.mean_hops, under);
        Score { congestion_at_least: range.at_least * network.scale, ..score }
    }

    /// From upper bounds alone, in the units of the network.
    fn bounded(&self, contender: Contender, most: f64, hops: f64, under: Option<f64>) -> Score {
        Score {
            contender,
            congestion: most * self.orbits.network.scale,
            congestion_at_least: 0.0,
            mean_hops: hops,
            mean_hops_exact: false,
            traffic_congestion: under,
        }
    }

    /// A scheme that is alone may take it all.
    fn part_of_the_time(&self, usual: f64) -> f64 {
        if self.options.only.len() == 1 { 1.0 } else { usual }
    }

    fn deadline_for_matrices(&self) -> Deadline {
        self.latest.portion(self.part_of_the_time(TIME_FOR_MATRICES))
    }

    /// The highest congestion under the matrices, if there are any and there is time for them.
    fn under_matrices(&self, traffic: &dyn Traffic) -> Option<f64> {
        let (network, series) = (&self.orbits.network, &self.forecast.as_ref()?.series);
        Some(worst::under(network, traffic, series, self.deadline_for_matrices())? * network.scale)
    }

    fn under_by_target(&self, routing: &TargetRouting) -> Option<f64> {
        let (network, series) = (&self.orbits.network, &self.forecast.as_ref()?.series);
        if TargetRouting::is_sooner_walked(network, series) {
            return self.under_matrices(&Walks(network, routing));
        }
        let needed =
            worst::bounding_time(network) * series.matrices.len() as u32 / MATRICES_PER_BOUND;
        (needed <= self.deadline_for_matrices().left())
            .then(|| series::highest(&routing.loads_under(network, series)) * network.scale)
    }
}
