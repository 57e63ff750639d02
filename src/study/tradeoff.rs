//! What each amount of slack buys: the congestion under given traffic against the worst case.

use std::time::Duration;

use crate::solve::goal::Forecast;
use crate::solve::strategy::{Size, Tuner};
use crate::solve::tune;
use crate::solve::{self, SolveOptions};
use crate::sys::clock::Deadline;
use crate::sys::pulse::Pulse;
use crate::traffic::Matrix;
use crate::{Result, Topology, Tuning};

/// In the order in which they are worth having, should there be no time for all.
const SLACKS: [f64; 7] = [0.1, 0.25, 0.0, 0.5, 0.05, 1.0, 0.175];
/// The part of the time that the oblivious routing may take.
const TIME_FOR_THE_OPTIMUM: f64 = 0.25;
/// A point gets at least so many times what its figures take, or it would show the limit and not the
/// slack.
const SEARCH_PER_FIGURES: u32 = 3;
/// A smaller gap would not show in a plot.
const CLOSE_ENOUGH: f64 = 1e-3;

pub struct Point {
    pub worst_case: f64,
    pub tuning: Tuning,
    /// Whether the time limit cut its search short.
    pub is_cut_short: bool,
}

pub struct Curve {
    /// The worst case of the oblivious routing.
    pub oblivious: f64,
    /// By slack. There is one at least.
    pub points: Vec<Point>,
}

/// `None` without a matrix.
pub fn curve(
    topology: &Topology,
    traffic: &[Matrix],
    time_limit: Duration,
) -> Result<Option<Curve>> {
    let Some(forecast) = Forecast::of(topology, traffic)? else { return Ok(None) };
    let options = SolveOptions { time_limit, ..SolveOptions::default() };
    let (deadline, _pulse) = (Deadline::after(time_limit), Pulse::start("looking for symmetry"));
    let orbits = solve::find_orbits(topology, &options, deadline)?;
    let size = Size::of(&orbits);
    let figures = size.tuned_figures_time(&forecast.series);
    let solution =
        solve::solve_on(topology, orbits, &options, deadline.portion(TIME_FOR_THE_OPTIMUM))?;
    let network = &solution.orbits.network;

    let least = figures * SEARCH_PER_FIGURES;
    let count = (deadline.left().div_duration_f64(least) as usize).clamp(1, SLACKS.len());
    let tuner =
        Tuner::choose(size, &SolveOptions { time_limit: time_limit / count as u32, ..options });
    let mut points = Vec::new();
    for (done, slack) in SLACKS.into_iter().take(count).enumerate() {
        let goal = solution.goal(forecast.clone(), slack, CLOSE_ENOUGH);
        let by = deadline.portion(((count - done) as f64).recip()).reserving(figures);
        let tuned = tune::run(&solution, &goal, tuner, by);
        points.push(Point {
            worst_case: tuned.figures.congestion * network.scale,
            tuning: tuned.tuning(network, &goal)?,
            is_cut_short: tuned.stop == solve::Stop::TimeLimit,
        });
    }
    points.sort_by(|a, b| a.tuning.slack.total_cmp(&b.tuning.slack));
    Ok(Some(Curve { oblivious: solution.congestion, points }))
}
