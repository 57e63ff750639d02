//! What a caller can ask of the solver.

use std::time::Duration;

use crate::sys::clock::Deadline;
use crate::traffic::Matrix;
use crate::{Error, Result};

/// How to solve. All but `two-phase` reach the same optimum, given time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The fastest for the size of the problem
    #[default]
    Auto,
    /// A warm-started master program and minimum cuts on all cores
    Cuts,
    /// The paper's program (8): one variable per orbit
    Reduced,
    /// The paper's program (7): no symmetry
    Full,
    /// The paper's rival: alternates between routing and finding worst-case traffic
    Iterative,
    /// Gradient steps on program (8), for fabrics with little symmetry
    FirstOrder,
    /// Only the best routing through waypoints, which is often optimal
    TwoPhase,
}

/// Options of [`solve`](crate::solve()). Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// How to solve.
    pub method: Method,
    /// Stop when `congestion / lower_bound - 1` is at most this.
    pub gap: f64,
    /// Return the best routing found after about this long.
    pub time_limit: Duration,
    /// Whether to use the topology's automorphisms.
    pub symmetry: bool,
    /// Matrices to tune for. The routing then has the least congestion under them, among those whose
    /// worst case is within the slack.
    pub traffic: Vec<Matrix>,
    /// The part by which the worst case may then exceed the optimum.
    pub slack: f64,
}

impl Default for SolveOptions {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            gap: 1e-7,
            time_limit: Duration::from_secs(60),
            symmetry: true,
            traffic: Vec::new(),
            slack: 0.1,
        }
    }
}

impl SolveOptions {
    /// Checks the options and starts the clock.
    pub(crate) fn deadline(&self) -> Result<Deadline> {
        for (flag, value) in [("--gap", self.gap), ("--slack", self.slack)] {
            if !(value.is_finite() && value >= 0.0) {
                return Err(Error::input(
                    flag,
                    format!("{value} is not a finite number of at least 0"),
                ));
            }
        }
        Ok(Deadline::after(self.time_limit))
    }
}
