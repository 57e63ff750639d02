//! The optimum beside other routing schemes, all scored by their exact worst case.

mod equal_split;
mod k_shortest;
mod valiant;

use std::time::Duration;

use crate::graph::load::{self, Traffic, Walks};
use crate::graph::orbits::Orbits;
use crate::graph::trace;
use crate::solve::lp::applegate_cohen;
use crate::solve::lp::model::Model;
use crate::solve::lp::program::Unsolved;
use crate::solve::routing::{DestinationRouting, sound};
use crate::solve::strategy::Size;
use crate::solve::{self, Solution, SolveOptions};
use crate::sys::clock::Deadline;
use crate::sys::memory;
use crate::traffic::Demand;
use crate::{Error, Result, Topology};

/// The size of the Applegate-Cohen program that HiGHS solves in a few seconds.
const MOST_APPLEGATE_COHEN_ROWS: usize = 25_000;
/// The (commodity, arc) pairs up to which k shortest paths are scored, which have no symmetry.
const MOST_UNFOLDED: usize = 300_000_000;

/// A routing scheme that [`compare()`] can score.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Contender {
    /// The routing of `solve`
    Optimal,
    /// The best routing through a random waypoint
    TwoPhase,
    /// Equal splits over shortest paths, hop by hop
    Ecmp,
    /// Valiant load balancing: waypoints weighted by hose capacity, ECMP on each leg
    Vlb,
    /// Equal splits over the k shortest paths
    Ksp,
    /// The routing with the best ratio to the optimum of each matrix, ignoring hose limits
    ApplegateCohen,
    /// Equal splits over BCube's parallel paths
    EqualSplit,
}

impl Contender {
    /// The key in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::TwoPhase => "two_phase",
            Self::Ecmp => "ecmp",
            Self::Vlb => "vlb",
            Self::Ksp => "ksp",
            Self::ApplegateCohen => "applegate_cohen",
            Self::EqualSplit => "equal_split",
        }
    }
}

/// Options of [`compare()`]. Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareOptions {
    /// How to find the optimum. The time limit applies to it and, again, to Applegate-Cohen.
    pub solve: SolveOptions,
    /// Only these schemes, however large the fabric. Empty for all that are quick enough.
    pub only: Vec<Contender>,
    /// The k of k shortest paths.
    pub paths: usize,
    /// A matrix under which to score each scheme as well.
    pub traffic: Option<Vec<Demand>>,
}

impl Default for CompareOptions {
    fn default() -> Self {
        Self { solve: SolveOptions::default(), only: Vec::new(), paths: 8, traffic: None }
    }
}

/// How one scheme does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The scheme.
    pub contender: Contender,
    /// Its exact worst case under the hose model. The throughput is the inverse.
    pub congestion: f64,
    /// The mean over commodities of the expected number of links crossed.
    pub mean_hops: f64,
    /// Its congestion under [`CompareOptions::traffic`].
    pub traffic_congestion: Option<f64>,
}

/// The result of [`compare()`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// In the order of [`Contender`].
    pub scores: Vec<Score>,
    /// The schemes that were left out, and why.
    pub skipped: Vec<(Contender, &'static str)>,
    /// No oblivious routing does better. `None` if the optimum was not asked for.
    pub lower_bound: Option<f64>,
}

/// Scores routing schemes on a topology.
pub fn compare(topology: &Topology, options: &CompareOptions) -> Result<Comparison> {
    use Contender::{Optimal, TwoPhase};
    if !(1..=1000).contains(&options.paths) {
        return Err(Error::input(
            "--paths",
            format!("{} is not between 1 and 1000", options.paths),
        ));
    }
    let is_wanted = |contender| options.only.is_empty() || options.only.contains(&contender);
    let deadline = options.solve.deadline()?;
    let found = solve::find_orbits(topology, &options.solve, deadline)?;
    let (solution, unsolved) = match is_wanted(Optimal) || is_wanted(TwoPhase) {
        true => (Some(solve::solve_on(topology, found, &options.solve, deadline)?), None),
        false => (None, Some(found)),
    };
    if solution.as_ref().is_some_and(|solution| !solution.exact) {
        tracing::warn!(
            "there was no time for the exact worst case of `optimal`: its figures are upper bounds"
        );
    }
    let orbits = solution
        .as_ref()
        .map(|solution| &solution.orbits)
        .or(unsolved.as_ref())
        .expect("one of the two has them");
    let judge = Judge {
        topology,
        options,
        orbits,
        solution: solution.as_ref(),
        demands: (options.traffic.as_ref())
            .map(|demands| trace::matrix(topology, &orbits.network, demands))
            .transpose()?,
    };

    let mut comparison = Comparison {
        lower_bound: solution.as_ref().map(|solution| solution.lower_bound),
        ..Comparison::default()
    };
    for &contender in <Contender as clap::ValueEnum>::value_variants()
        .iter()
        .filter(|&&contender| is_wanted(contender))
    {
        match judge.score(contender)? {
            Ok(score) => comparison.scores.push(score),
            Err(_) if contender == Contender::EqualSplit && options.only.is_empty() => {}
            Err(reason) => comparison.skipped.push((contender, reason)),
        }
    }
    Ok(comparison)
}

struct Judge<'a> {
    topology: &'a Topology,
    options: &'a CompareOptions,
    orbits: &'a Orbits,
    solution: Option<&'a Solution>,
    demands: Option<Vec<(usize, usize, f64)>>,
}

impl Judge<'_> {
    /// The inner error is the reason for skipping the scheme.
    fn score(&self, contender: Contender) -> Result<Result<Score, &'static str>> {
        const TOO_LARGE: &str = "too large; ask for it with --scheme";
        let (orbits, network) = (self.orbits, &self.orbits.network);
        let by_name = !self.options.only.is_empty();
        let slow = Size::of(orbits).evaluation_time()
            > self.options.solve.time_limit.max(Duration::from_secs(5));
        let rate = |orbits: &Orbits, traffic: &dyn Traffic| {
            let worst = sound(load::worst_case(orbits, traffic));
            self.scored(contender, traffic, worst.congestion() * network.scale, worst.mean_hops)
        };
        Ok(match (contender, self.solution) {
            (Contender::Optimal, Some(solution)) => Ok(solution.forwarding(|forwarder| {
                self.scored(
                    contender,
                    &Walks(network, forwarder),
                    solution.congestion,
                    solution.mean_hops,
                )
            })),
            _ if slow && !by_name => Err(TOO_LARGE),
            (Contender::TwoPhase, Some(solution)) if solution.by_target.has_waypoints() => {
                let figures = solution.by_target.figures(orbits, true);
                Ok(solution.by_target.forwarding(orbits, |forwarder| {
                    self.scored(
                        contender,
                        &Walks(network, forwarder),
                        figures.congestion * network.scale,
                        figures.mean_hops,
                    )
                }))
            }
            (Contender::Optimal | Contender::TwoPhase, _) => {
                Err("no switch reaches every endpoint")
            }
            (Contender::Ecmp, _) => {
                Ok(rate(orbits, &DestinationRouting::ecmp(orbits).traffic(orbits)))
            }
            (Contender::Vlb, _) => match valiant::routing(orbits) {
                Some(routing) => Ok(rate(orbits, &valiant::Valiant::new(orbits, &routing))),
                None => Err("no endpoint can be a waypoint"),
            },
            (Contender::Ksp, _)
                if network.commodity_count() * network.arcs.len() > MOST_UNFOLDED && !by_name =>
            {
                Err(TOO_LARGE)
            }
            (Contender::Ksp, _) => Ok(rate(
                &Orbits::trivial(network.clone()),
                &k_shortest::KShortest::new(network, self.options.paths),
            )),
            (Contender::ApplegateCohen, _) => {
                let rows = applegate_cohen::size_estimate(orbits);
                if rows > MOST_APPLEGATE_COHEN_ROWS && !by_name {
                    return Ok(Err(TOO_LARGE));
                }
                memory::require(
                    self.topology.name(),
                    "the Applegate-Cohen program",
                    rows.saturating_mul(2500),
                )?;
                let routing = applegate_cohen::solve(
                    &Model::new(orbits),
                    Deadline::after(self.options.solve.time_limit),
                );
                match routing {
                    Ok(routing) => Ok(rate(orbits, &routing.traffic(orbits))),
                    Err(Unsolved::OutOfTime) => Err("out of time"),
                    Err(Unsolved::Failed(_)) => Err("HiGHS failed on its program"),
                }
            }
            (Contender::EqualSplit, _) => match equal_split::BCube::recognise(network) {
                Some(bcube) => Ok(rate(&bcube.orbits(), &bcube)),
                None => Err("the topology is not a BCube in the generator's order"),
            },
        })
    }

    fn scored(
        &self,
        contender: Contender,
        traffic: &dyn Traffic,
        congestion: f64,
        mean_hops: f64,
    ) -> Score {
        let network = &self.orbits.network;
        let under = |demands: &Vec<_>| {
            sound(load::loads_under(network, traffic, demands)).most() * network.scale
        };
        Score {
            contender,
            congestion,
            mean_hops,
            traffic_congestion: self.demands.as_ref().map(under),
        }
    }
}
