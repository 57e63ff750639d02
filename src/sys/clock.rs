//! Time limits. The clock only ever stops work, so a run that it does not cut short is reproducible
//! under the same limit. The limit's value also helps to choose the algorithm, in `solve::strategy`.

use std::time::{Duration, Instant};

/// As good as no limit, and far from overflowing an [`Instant`].
const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Clone, Copy, Debug)]
pub struct Deadline(Instant);

impl Deadline {
    pub fn after(limit: Duration) -> Self {
        Self(Instant::now() + limit.min(YEAR))
    }

    /// This deadline, or `limit` from now if that is sooner.
    pub fn at_most(self, limit: Duration) -> Self {
        Self::after(self.left().min(limit))
    }

    pub fn left(self) -> Duration {
        self.0.saturating_duration_since(Instant::now())
    }

    pub fn has_passed(self) -> bool {
        self.left().is_zero()
    }

    /// The deadline that leaves `reserve` for later work.
    pub fn reserving(self, reserve: Duration) -> Self {
        Self::after(self.left().saturating_sub(reserve))
    }

    /// The deadline after a fraction of the time that is left.
    pub fn portion(self, fraction: f64) -> Self {
        Self::after(self.left().mul_f64(fraction))
    }
}
