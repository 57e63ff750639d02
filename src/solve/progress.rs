//! The two bounds that a search closes in on, when to stop, and progress lines for long runs.

use std::time::{Duration, Instant};

use crate::bundle::Proof;
use crate::sys::clock::Deadline;
use crate::sys::pulse;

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

/// Bounds that differ by less than this part differ by rounding errors alone.
const NOISE: f64 = 1e-9;
/// The part of the gap that the search may use. The rest is for the errors of turning a point into
/// flows.
const USABLE_GAP: f64 = 0.9;
/// The time before the first progress line, and between two.
const LINE_INTERVAL: Duration = Duration::from_secs(1);
/// Gradient steps have stalled when this many repairs, which span several times all earlier steps,
/// have left more than this part of the gap.
const PATIENCE: usize = 12;
const STALLED: f64 = 0.9;

/// From the gap after each repair.
pub fn has_stalled(gaps: &[f64]) -> bool {
    matches!(gaps.last_chunk::<PATIENCE>(), Some([first, .., last]) if *last > first * STALLED)
}

/// A lower bound with its witness.
#[derive(Clone)]
pub struct Bound {
    pub value: f64,
    pub proof: Proof,
}

pub struct Bounds {
    /// No routing has a lower congestion.
    pub lower: f64,
    /// The highest bound that has a witness. Of equal ones it is the first, which is the plainest.
    pub proven: Bound,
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
    pub fn new(proven: Bound, gap: f64, deadline: Deadline, scale: f64) -> Self {
        let (lower, upper, started) = (proven.value, f64::INFINITY, Instant::now());
        Self { lower, proven, upper, gap, deadline, scale, started, next_line: LINE_INTERVAL }
    }

    pub fn raise(&mut self, lower: f64) {
        self.lower = self.lower.max(lower);
        self.report();
    }

    pub fn would_prove_more(&self, value: f64) -> bool {
        value > self.proven.value * (1.0 + NOISE)
    }

    pub fn prove(&mut self, bound: Option<Bound>) {
        if let Some(bound) = bound.filter(|bound| self.would_prove_more(bound.value)) {
            self.raise(bound.value);
            self.proven = bound;
        }
    }

    pub fn cap(&mut self, upper: f64) {
        self.upper = self.upper.min(upper);
        self.report();
    }

    pub fn are_closed(&self) -> bool {
        self.upper <= self.lower * (1.0 + (USABLE_GAP * self.gap).max(NOISE))
    }

    pub fn should_stop(&self) -> bool {
        self.are_closed() || self.deadline.has_passed()
    }

    fn report(&mut self) {
        let elapsed = self.started.elapsed();
        if elapsed >= self.next_line && self.upper.is_finite() {
            self.next_line = elapsed + (elapsed / 4).clamp(LINE_INTERVAL, pulse::MOST_SILENCE);
            pulse::say(format_args!(
                "{:5.1} s  congestion {}  lower bound {}  gap {:.3}%",
                elapsed.as_secs_f64(),
                significant(self.upper * self.scale),
                significant(self.lower * self.scale),
                100.0 * (self.upper / self.lower - 1.0).max(0.0),
            ));
        }
    }
}

/// With at least five digits that mean something.
fn significant(value: f64) -> String {
    if (0.01..1e6).contains(&value) { format!("{value:.6}") } else { format!("{value:.5e}") }
}
