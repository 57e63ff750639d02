//! Watches what each cable carries, by reading the switches' counters again and again.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rustc_hash::FxHashMap;
use tokio::time::{Instant, MissedTickBehavior};

use super::device::Device;
use super::fleet::{Access, Fleet};
use super::list::Switches;
use super::listing::Listing;
use super::options::Options;
use super::report::{Count, Counters};
use super::runtime;
use super::session::{Dialer, Session};
use crate::bundle::tables::Table;
use crate::pipeline::Counter;
use crate::topology::{NodeId, Port};
use crate::{Bundle, Result};

/// A capacity below this is a bare number, as a generator's are, and no rate in bit/s.
const LEAST_RATE: f64 = 1e5;

/// One direction of one cable, over one interval.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// The end that sends.
    pub from: (NodeId, Port),
    /// The end that receives.
    pub to: (NodeId, Port),
    /// Per second.
    pub packets: f64,
    /// Per second.
    pub bits: f64,
    /// The share of the cable's capacity, if that is in bit/s.
    pub load: Option<f64>,
    /// Whether the sending end is marked as down.
    pub is_down: bool,
}

/// The rates of one interval.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// Every direction whose switch answered at both ends of the interval.
    pub cables: Vec<Rate>,
    /// The switches that did not, each with the reason.
    pub failed: Vec<(String, String)>,
}

/// A switch's counters at one moment.
pub(super) struct Reading {
    pub at: Instant,
    pub counters: Counters,
}

impl Reading {
    /// Packets and bits per second on a port. `None` if the counter has started again.
    pub fn since(&self, before: &Self, port: u32) -> Option<(f64, f64)> {
        let sent = |reading: &Self| reading.counters.sent.get(&port).copied().unwrap_or_default();
        let (Count { packets, bytes }, then) = (sent(self), sent(before));
        let seconds = Some((self.at - before.at).as_secs_f64()).filter(|&time| time > 0.0)?;
        let rate = |now: u64, then| Some(now.checked_sub(then)? as f64 / seconds);
        Some((rate(packets, then.packets)?, 8.0 * rate(bytes, then.bytes)?))
    }
}

/// The share of a capacity that a rate in bit/s takes.
pub(super) fn load(bits: f64, capacity: f64) -> Option<f64> {
    (capacity >= LEAST_RATE).then(|| bits / capacity)
}

/// Gives `each` the rates of one `interval` after another, until it breaks off. It only reads.
pub fn watch(
    bundle: &Bundle,
    switches: &Switches,
    options: &Options,
    interval: Duration,
    mut each: impl FnMut(Rates) -> ControlFlow<()> + Send,
) -> Result<()> {
    let listings = Listing::all(bundle, switches, options)?;
    let mut fleet = Fleet::new(bundle, listings, options, Access::Reader(Dialer::default()));
    runtime::block_on(async || {
        let mut clock = tokio::time::interval(interval.max(Duration::from_millis(1)));
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut before = None;
        loop {
            clock.tick().await;
            let now = read(&mut fleet).await;
            if before.is_some_and(|before| each(rates(&fleet, &before, &now)).is_break()) {
                return Ok(());
            }
            before = Some(now);
            fleet.forgive();
        }
    })
}

async fn read(fleet: &mut Fleet<'_>) -> FxHashMap<NodeId, Reading> {
    let readings = Mutex::new(FxHashMap::default());
    let read = async |device: &mut Device, session: &Session| {
        device.identify(session).await?;
        device.read(session, &[Table::Down]).await?;
        let counters = device.count(session, &[Counter::Sent]).await?;
        let reading = Reading { at: Instant::now(), counters };
        readings
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(device.listing.node, reading);
        Ok(())
    };
    fleet.visit("", |_| true, read).await;
    readings.into_inner().unwrap_or_else(PoisonError::into_inner)
}

fn rates(
    fleet: &Fleet,
    before: &FxHashMap<NodeId, Reading>,
    now: &FxHashMap<NodeId, Reading>,
) -> Rates {
    let devices: FxHashMap<_, _> = fleet.devices().map(|it| (it.listing.node, it)).collect();
    let rate = |from @ (node, port): (NodeId, Port), to, capacity| {
        let device = devices.get(&node)?;
        let (packets, bits) =
            now.get(&node)?.since(before.get(&node)?, device.listing.ports[&port])?;
        let is_down = device.report.down.iter().any(|down| down.port == Some(port));
        Some(Rate { from, to, packets, bits, load: load(bits, capacity), is_down })
    };
    let directions = fleet.bundle.topology().cables().iter().flat_map(|link| {
        let [a, b] = link.ends();
        [rate(a, b, link.capacity), rate(b, a, link.capacity)]
    });
    let failed = |device: &Device| Some((device.report.name.clone(), device.report.error.clone()?));
    Rates {
        cables: directions.flatten().collect(),
        failed: fleet.devices().filter_map(failed).collect(),
    }
}
