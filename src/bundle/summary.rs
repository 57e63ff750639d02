//! What the compiler records about a bundle.

use serde::{Deserialize, Serialize};

use super::budget::{Budget, Limits};
use super::target::Target;

/// How tables map a packet to its next hops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// By source and destination, as in the paper.
    Commodity,
    /// To a random waypoint and then to the destination, by destination alone in both phases.
    TwoPhase,
}

impl Layout {
    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Commodity => "commodity",
            Self::TwoPhase => "two-phase",
        }
    }
}

/// The routing that tables carry out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The lowest worst-case congestion
    #[default]
    Optimal,
    /// Equal splits over the shortest paths, for comparison
    Ecmp,
}

/// How a routing does under the traffic that it was tuned for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The part by which the worst case was allowed to exceed the optimum.
    pub slack: f64,
    /// The worst case that this allowed. Tables keep it to within [`Tuning::ROUNDING`].
    pub congestion_limit: f64,
    /// The highest congestion under the matrices.
    pub traffic_congestion: f64,
    /// No routing within the limit has a lower one.
    pub traffic_lower_bound: f64,
    /// What it would be without tuning.
    pub untuned_congestion: f64,
}

impl Tuning {
    /// The ratio by which integer weights may take the worst case beyond its limit.
    pub const ROUNDING: f64 = 1.01;
}

/// What the compiler recorded about a bundle. `verify` holds the tables against it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The switch that it was compiled for.
    pub target: Target,
    /// The layout of the tables.
    pub layout: Layout,
    /// The routing that they carry out.
    pub scheme: Scheme,
    /// The worst-case congestion of the routing, before its weights became integers.
    pub congestion: f64,
    /// False where `congestion` is an upper bound, since the exact figure cost too much.
    #[serde(default)]
    pub exact: bool,
    /// No oblivious routing has a lower worst-case congestion.
    pub lower_bound: f64,
    /// The worst-case congestion of the tables: exact where that is affordable, and otherwise a
    /// proven upper bound.
    pub tables_congestion: f64,
    /// The same for the tables without `destination_pool` and `trunk`, if they have those layers.
    /// Switches whose program lacks them get these.
    #[serde(default)]
    pub base_congestion: Option<f64>,
    /// If the tables have detours: a proven upper bound on the worst case with any one protected
    /// cable down.
    #[serde(default)]
    pub failure_congestion: Option<f64>,
    /// If they were tuned for traffic: how the tables do under it.
    #[serde(default)]
    pub tuning: Option<Tuning>,
    /// The limits that the tables were made to fit.
    pub budget: Budget,
    /// The target's limits when they were made.
    #[serde(default)]
    pub(crate) limits: Limits,
    /// The layout that was asked for, if one was.
    #[serde(default)]
    pub(crate) asked_layout: Option<Layout>,
    /// Whether detours were insisted on, or declined, if either.
    #[serde(default)]
    pub(crate) asked_detours: Option<bool>,
    /// For tables that match on the source: a hash of the split that each commodity was to get at
    /// each switch, taken before the classifier shrank the match.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) planned_splits: Option<String>,
}
