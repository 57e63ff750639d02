//! What a caller can ask of the controller.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use super::health::{Rules, Tick};
use crate::{Error, Result};

/// A cable that is down takes three probes in one go, and half of a tick's probes may be for others.
const FEWEST_PROBES_PER_TICK: usize = 6;

/// How a [`Controller`](super::Controller) watches the fabric. Start from `default()` and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ControllerOptions {
    /// How often a cable is probed, if the budget allows, and always after it has missed a probe.
    pub probe_interval: Duration,
    /// The most probes per second, for the whole fabric.
    pub probe_budget: u32,
    /// How many probes in a row a cable must miss to be down.
    pub misses: u32,
    /// How long a cable must work before it is used again. It doubles each time that it flaps.
    pub hold_down: Duration,
    /// With more than this share of the cables failing at once, nothing is changed.
    pub doubt_above: f64,
    /// The addresses that answer a ping as the gateway, in place of those that are guessed.
    pub gateways: Vec<IpAddr>,
    /// Where to serve figures for Prometheus, if anywhere.
    pub metrics: Option<SocketAddr>,
}

impl Default for ControllerOptions {
    fn default() -> Self {
        Self {
            probe_interval: Duration::from_millis(50),
            probe_budget: 10_000,
            misses: 3,
            hold_down: Duration::from_secs(5),
            doubt_above: 0.33,
            gateways: Vec::new(),
            metrics: None,
        }
    }
}

impl ControllerOptions {
    /// The same in ticks, of which there is one for each `probe_interval`.
    pub(super) fn rules(&self) -> Result<Rules> {
        let allowance = (f64::from(self.probe_budget) * self.probe_interval.as_secs_f64()) as usize;
        if allowance < FEWEST_PROBES_PER_TICK {
            let cause =
                format!("it must allow {FEWEST_PROBES_PER_TICK} probes per --probe-interval");
            return Err(Error::input("--probe-budget", cause));
        }
        // The first miss may only mean that the far end does not answer the controller.
        if self.misses < 2 {
            return Err(Error::input("--misses", "it must be 2 or more"));
        }
        if !(self.doubt_above > 0.0 && self.doubt_above <= 1.0) {
            return Err(Error::input("--doubt-above", "it must be above 0, and at most 1"));
        }
        let (misses, doubt_above) = (self.misses, self.doubt_above);
        Ok(Rules { allowance, misses, hold_down: self.ticks(self.hold_down), doubt_above })
    }

    pub(super) fn ticks(&self, time: Duration) -> Tick {
        time.div_duration_f64(self.probe_interval).ceil() as Tick
    }
}
