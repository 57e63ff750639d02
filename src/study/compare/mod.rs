//! The optimum beside other routing schemes, each scored by its worst case: exactly where that is
//! affordable, and otherwise from both sides.

mod equal_split;
mod judge;
mod k_shortest;
mod scores;
mod valiant;

use std::time::Duration;

pub use scores::{CompareOptions, Comparison, Contender, Score};

use super::worst;
use crate::solve::goal::Forecast;
use crate::solve::{self, SolveOptions};
use crate::sys::pulse::{self, Pulse};
use crate::traffic::Matrix;
use crate::{Error, Result, Topology};
use Contender::{
    ApplegateCohen, Ecmp, EqualSplit, Ksp, Optimal, TrafficOnly, Tuned, TwoPhase, Vlb,
};
use judge::Judge;

/// The order of the work: what is dear comes last, so that it cannot take the time of the rest.
const CHEAPEST_FIRST: [Contender; 9] =
    [Vlb, Ecmp, Optimal, TwoPhase, Tuned, TrafficOnly, EqualSplit, Ksp, ApplegateCohen];
/// The part of the time that the search for the optimum gets, if anything is to follow it.
const TIME_FOR_THE_OPTIMUM: f64 = 0.5;
/// And if two tunings are to follow it as well.
const TIME_BEFORE_TUNINGS: f64 = 0.3;
/// Beyond this many paths, k shortest paths is no scheme that a switch could hold.
const MOST_PATHS: usize = 1000;

/// Scores routing schemes on a topology.
pub fn compare(topology: &Topology, options: &CompareOptions) -> Result<Comparison> {
    // Each scheme that is scored may use an equal part of what the optimum leaves.
    let schemes = if options.only.is_empty() { CHEAPEST_FIRST.len() } else { options.only.len() };
    let patience = options.solve.time_limit.mul_f64(1.0 - TIME_FOR_THE_OPTIMUM) / schemes as u32;
    compare_with(topology, options, patience.max(worst::QUICK))
}

/// These schemes without a time limit, and exactly only where that is quick. The result then does
/// not depend on the machine's speed.
pub(crate) fn baselines(
    topology: &Topology,
    only: Vec<Contender>,
    traffic: &[Matrix],
) -> Result<Comparison> {
    let time_limit = Duration::from_secs(u32::MAX.into());
    let solve = SolveOptions { time_limit, traffic: traffic.to_vec(), ..Default::default() };
    compare_with(topology, &CompareOptions { solve, only, ..Default::default() }, worst::QUICK)
}

fn compare_with(
    topology: &Topology,
    options: &CompareOptions,
    patience: Duration,
) -> Result<Comparison> {
    if !(1..=MOST_PATHS).contains(&options.paths) {
        let cause = format!("{} is not between 1 and {MOST_PATHS}", options.paths);
        return Err(Error::input("--paths", cause));
    }
    let is_wanted =
        |contender: &Contender| options.only.is_empty() || options.only.contains(contender);
    let deadline = options.solve.deadline()?;
    let (latest, _pulse) = (worst::latest(deadline), Pulse::start("looking for symmetry"));
    let found = solve::find_orbits(topology, &options.solve, deadline)?;
    let more = options.traffic.iter().map(|own| Matrix::new("the traffic", own.iter().copied()));
    let more: Vec<Matrix> = more.filter(|matrix| !matrix.demands.is_empty()).collect();
    let forecast = Forecast::of(topology, options.solve.traffic.iter().chain(&more))?;

    let (solved, unsolved);
    let (orbits, solution) = if [Optimal, TwoPhase, Tuned, TrafficOnly].iter().any(is_wanted) {
        let part = match forecast {
            Some(_) if [Tuned, TrafficOnly].iter().any(is_wanted) => TIME_BEFORE_TUNINGS,
            None if options.only == [Optimal] => 1.0,
            _ => TIME_FOR_THE_OPTIMUM,
        };
        solved = solve::solve_on(topology, found, &options.solve, deadline.portion(part))?;
        (&solved.orbits, Some(&solved))
    } else {
        unsolved = found;
        (&unsolved, None)
    };
    pulse::stage("scoring the schemes");
    let judge = Judge {
        topology,
        options,
        orbits,
        solution,
        forecast,
        patience,
        latest,
        traffic_bound: None.into(),
    };
    let lower_bound = solution.map(|solution| solution.lower_bound);
    let mut comparison = Comparison { lower_bound, ..Comparison::default() };
    for contender in CHEAPEST_FIRST.into_iter().filter(is_wanted) {
        match judge.score(contender)? {
            Ok(score) => comparison.scores.push(score),
            Err(judge::NO_BCUBE | judge::NO_TRAFFIC) if options.only.is_empty() => {}
            Err(reason) => comparison.skipped.push((contender, reason)),
        }
    }
    comparison.traffic_lower_bound = judge.traffic_bound.get();
    comparison.scores.sort_by_key(|score| score.contender as usize);
    comparison.skipped.sort_by_key(|skipped| skipped.0 as usize);
    Ok(comparison)
}
