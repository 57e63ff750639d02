//! The two bounds that a search closes in on, when to stop, and progress lines for long runs.

use std::time::{Duration, Instant};

use crate::sys::clock::Deadline;

/// Why a search stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// The congestion is within the gap of the lower bound.
    Gap,
    /// The method had nothing more to gain.
    Stalled,
    /// The time limit was reached.
    TimeLimit,
    /// HiGHS gave up on a program. The routing and the bound are those from before, and hold.
    SolverFailure,
}

pub struct Bounds {
    /// No routing has a lower congestion.
    pub lower: f64,
    /// Some routing that was found has at most this congestion.
    pub upper: f64,
    pub gap: f64,
    pub deadline: Deadline,
    /// Converts to the topology's units, for the progress lines.
    scale: f64,
    started: Instant,
    next_line: Duration,
}

impl Bounds {
    pub fn new(gap: f64, deadline: Deadline, scale: f64) -> Self {
        let (started, next_line) = (Instant::now(), Duration::from_secs(1));
        Self { lower: 0.0, upper: f64::INFINITY, gap, deadline, scale, started, next_line }
    }

    pub fn raise(&mut self, lower: f64) {
        self.lower = self.lower.max(lower);
        self.report();
    }

    pub fn cap(&mut self, upper: f64) {
        self.upper = self.upper.min(upper);
        self.report();
    }

    /// A tenth of the gap is kept for the rounding errors of turning a point into flows.
    pub fn are_closed(&self) -> bool {
        self.upper <= self.lower * (1.0 + (0.9 * self.gap).max(1e-9))
    }

    pub fn should_stop(&self) -> bool {
        self.are_closed() || self.deadline.has_passed()
    }

    fn report(&mut self) {
        let elapsed = self.started.elapsed();
        if elapsed >= self.next_line && self.upper.is_finite() && self.lower > 0.0 {
            self.next_line =
                elapsed + (elapsed / 4).clamp(Duration::from_secs(1), Duration::from_secs(10));
            tracing::info!(
                "{:5.1} s  congestion {:.6}  lower bound {:.6}  gap {:.3}%",
                elapsed.as_secs_f64(),
                self.upper * self.scale,
                self.lower * self.scale,
                100.0 * (self.upper / self.lower - 1.0).max(0.0),
            );
        }
    }
}
