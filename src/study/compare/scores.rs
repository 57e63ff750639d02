//! What a comparison takes, and what it gives.

use crate::solve::SolveOptions;
use crate::traffic::Demand;

/// A routing scheme that [`compare`](crate::compare()) can score.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Contender {
    /// The routing of `solve` without traffic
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
    /// With traffic: the routing that is tuned for it, within the slack
    Tuned,
    /// With traffic: the best routing for it, whatever that does to the worst case
    TrafficOnly,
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
            Self::Tuned => "tuned",
            Self::TrafficOnly => "traffic_only",
        }
    }
}

/// Options of [`compare`](crate::compare()). Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompareOptions {
    /// How to find the optimum. The time limit is for the whole comparison, and every scheme is scored
    /// under the traffic.
    pub solve: SolveOptions,
    /// Only these schemes, which may then take all the time. Empty for all that are quick enough.
    pub only: Vec<Contender>,
    /// The k of k shortest paths.
    pub paths: usize,
    /// One more matrix of that traffic.
    pub traffic: Option<Vec<Demand>>,
}

impl Default for CompareOptions {
    fn default() -> Self {
        let solve = SolveOptions::default();
        Self { solve, only: Vec::new(), paths: 8, traffic: None }
    }
}

/// How one scheme does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The scheme.
    pub contender: Contender,
    /// No hose traffic causes more. The throughput is the inverse.
    pub congestion: f64,
    /// Some hose traffic causes this much. It equals `congestion` where that is exact.
    pub congestion_at_least: f64,
    /// The mean over commodities of the expected number of links crossed.
    pub mean_hops: f64,
    /// False where `mean_hops` is an upper bound, which counts no early delivery.
    pub mean_hops_exact: bool,
    /// Its highest congestion under the matrices of [`CompareOptions`]; `None` without any, or if
    /// the time did not suffice for them.
    pub traffic_congestion: Option<f64>,
}

/// The result of [`compare`](crate::compare()).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// In the order of [`Contender`].
    pub scores: Vec<Score>,
    /// The schemes that were left out, and why.
    pub skipped: Vec<(Contender, &'static str)>,
    /// No oblivious routing does better. `None` if the optimum was not asked for.
    pub lower_bound: Option<f64>,
    /// No routing does better under the traffic. `None` unless [`Contender::TrafficOnly`] was scored.
    pub traffic_lower_bound: Option<f64>,
}
