//! All the switches of one command, and a way to do one step on each of them.
//!
//! A step ends on every switch before the next begins. Memory and open connections are bounded by
//! the concurrency: entries exist only while their switch is being worked on.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::sync::watch;

use super::device::Device;
use super::election::{self, Bid, Primacy};
use super::fault::{Fault, FaultKind};
use super::listing::Listing;
use super::options::Options;
use super::report::{Report, State, SwitchReport};
use super::rollout::{Marks, Remaining, Rollout};
use super::runtime;
use super::session::{Dialer, Session};
use crate::Bundle;
use crate::bundle::tables::Table;
use crate::pipeline::{Content, Layers};
use crate::text::some_of;

/// How many sessions stay open from step to step. Being primary on those switches throughout keeps
/// a second deploy out of the whole fabric; the others are connected anew for each step.
const STANDING: usize = 128;
const PROGRESS_EVERY: Duration = Duration::from_secs(2);

/// How a fleet gets at its switches.
#[derive(Clone)]
pub(super) enum Access {
    Reader(Dialer),
    Primary(Dialer),
    /// Through sessions of the controller, which stay open and are never made anew. All work ends as
    /// soon as it drops the sender of this.
    Lent(watch::Receiver<()>),
}

/// A switch that the controller lends, with what it knows of it.
pub(super) struct Loan {
    pub listing: Listing,
    pub session: Session,
    pub marks: Marks,
    /// Whether it has been read back as holding the bundle, and nothing else.
    pub is_in_sync: bool,
}

struct Connection {
    session: Session,
    primacy: Option<Primacy>,
}

pub(super) struct Fleet<'a> {
    pub bundle: &'a Bundle,
    pub options: &'a Options,
    access: Access,
    devices: Vec<(Device<'a>, Option<Connection>)>,
    left_out: Vec<&'static str>,
}

impl<'a> Fleet<'a> {
    pub fn new(
        bundle: &'a Bundle,
        listings: impl IntoIterator<Item = Listing>,
        options: &'a Options,
        access: Access,
    ) -> Self {
        let device =
            |listing| Device::new(listing, Content::whole(bundle), options.replace_pipeline);
        let devices = listings.into_iter().map(|listing| (device(listing), None)).collect();
        Self { bundle, options, access, devices, left_out: Vec::new() }
    }

    pub fn lent(
        content: Content<'a>,
        loans: impl IntoIterator<Item = Loan>,
        options: &'a Options,
        wanted: watch::Receiver<()>,
    ) -> Self {
        let device = |Loan { listing, session, marks, is_in_sync }| {
            let remaining = if is_in_sync { Remaining::NONE } else { Remaining::ALL };
            let device = Device::new(listing, content, options.replace_pipeline);
            (Device { marks, remaining, ..device }, Some(Connection { session, primacy: None }))
        };
        let (devices, access) = (loans.into_iter().map(device).collect(), Access::Lent(wanted));
        Self { bundle: content.bundle, options, access, devices, left_out: Vec::new() }
    }

    pub fn devices(&self) -> impl Iterator<Item = &Device<'a>> {
        self.devices.iter().map(|(device, _)| device)
    }

    pub fn devices_mut(&mut self) -> impl Iterator<Item = &mut Device<'a>> {
        self.devices.iter_mut().map(|(device, _)| device)
    }

    pub fn has_failed(&self) -> bool {
        self.devices().any(|device| device.report.error.is_some())
    }

    pub fn is_lent(&self) -> bool {
        matches!(self.access, Access::Lent(_))
    }

    /// Whether ports may go although they carry traffic. The controller has asked that of its bundle
    /// before it took it on, and its repairs leave out only what is down.
    pub fn may_cut_off(&self) -> bool {
        self.options.allow_removal || self.is_lent()
    }

    /// The nodes of the bundle that are left out.
    pub fn absent(&self) -> Vec<&str> {
        let present = BTreeSet::from_iter(self.devices().map(|device| device.listing.node));
        let topology = self.bundle.topology();
        let absent = topology.node_ids().filter(|node| !present.contains(node));
        absent.map(|node| topology.node(node).name.as_str()).collect()
    }

    /// Shows progress, unless the fleet is the controller's, which has events for that.
    pub fn say(&self, doing: &str) {
        if !self.is_lent() {
            tracing::info!("{doing}");
        }
    }

    /// Asks every switch what it has, and decides from those that answer how much of the bundle
    /// they get, and under which version.
    pub async fn survey(&mut self) -> Rollout {
        self.say("connecting");
        // What a switch says before the standing sessions shut other deploys out may not last.
        if matches!(self.access, Access::Primary(_)) {
            let last = self.devices().take(STANDING).last().map(|device| device.listing.node);
            self.visit("", |device| Some(device.listing.node) <= last, async |_, _| Ok(())).await;
        }
        self.visit("checking", |_| true, async |device, s| device.survey(s).await.map(drop)).await;
        let content = self.choose_content();
        self.devices_mut()
            .for_each(|it| it.content = Content { pruning: it.content.pruning, ..content });
        let marks: Vec<&Marks> = self.devices().map(|device| &device.marks).collect();
        let rollout = Rollout::new(&marks, content.fingerprint());
        for device in self.devices_mut().filter(|it| it.marks.active() != Some(rollout.new)) {
            device.remaining = Remaining::ALL;
        }
        rollout
    }

    fn choose_content(&mut self) -> Content<'a> {
        let layers = Layers::of(self.bundle);
        let mut older = Vec::new();
        for device in self.devices_mut().filter(|device| device.running.is_some()) {
            match layers.fit(device.final_schema()) {
                Ok(true) => {}
                Ok(false) => older.push(device.report.name.clone()),
                Err(cause) => device.report.error = Some(format!("{cause}; {UPGRADE}")),
            }
        }
        if older.is_empty() {
            return Content::whole(self.bundle);
        }
        self.left_out = layers.names();
        tracing::warn!(
            "the program on {} cannot hold this bundle's entries for {}, so all switches get its \
             base alone: {}; {UPGRADE}",
            some_of(older.iter().map(String::as_str)),
            some_of(layers.names()),
            layers.cost(self.bundle)
        );
        Content::base(self.bundle)
    }

    /// Does `work` on the chosen switches that have not failed. An empty `doing` shows no progress.
    ///
    /// Each switch has a thread to itself, so that working out its plan holds up no other's calls.
    pub async fn visit(
        &mut self,
        doing: &str,
        chosen: impl Fn(&Device) -> bool,
        work: impl AsyncFn(&mut Device, &Session) -> Result<(), Fault> + Sync,
    ) {
        let Self { options, access, devices, .. } = self;
        let is_lent = matches!(access, Access::Lent(_));
        let due = |(device, _): &(Device, _)| device.report.error.is_none() && chosen(device);
        let queue: Vec<_> =
            devices.iter_mut().enumerate().filter(|(_, place)| due(place)).collect();
        let progress = Progress::new(if is_lent { "" } else { doing }, queue.len());
        let workers = 0..options.concurrency.max(1).min(queue.len());
        let queue = Mutex::new(queue.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let worker = async || {
            while let Some((position, (device, slot))) = next() {
                attend(device, slot, (options, access), &work).await;
                if let Some(connection) = slot.take_if(|_| position >= STANDING && !is_lent) {
                    connection.close().await;
                }
                progress.advance();
            }
        };
        if runtime::has_threads() {
            let runtime = tokio::runtime::Handle::current();
            std::thread::scope(|scope| {
                workers.for_each(|_| _ = scope.spawn(|| runtime.block_on(worker())));
            });
        } else {
            join_all(workers.map(|_| worker())).await;
        }
    }

    /// Waits, unless the controller calls the work off.
    pub async fn pause(&self, time: Duration) {
        match self.access.clone() {
            Access::Lent(mut wanted) => _ = tokio::time::timeout(time, wanted.changed()).await,
            _ => tokio::time::sleep(time).await,
        }
    }

    /// Gives the switches that have failed another chance, each on a new connection.
    pub fn forgive(&mut self) {
        for (device, slot) in &mut self.devices {
            if device.report.error.take().is_some() {
                *slot = None;
            }
        }
    }

    /// Gives up every switch, and says how each was left.
    pub async fn finish(self, version: u8, consequence: Option<&'static str>) -> Report {
        let Self { bundle, devices, left_out, .. } = self;
        let skipped = |name: &String| SwitchReport {
            name: name.clone(),
            state: State::Skipped,
            ..Default::default()
        };
        let mut switches: Vec<_> =
            bundle.topology().nodes().iter().map(|node| skipped(&node.name)).collect();
        let mut closing = Vec::new();
        for (device, connection) in devices {
            closing.extend(connection.map(Connection::close));
            let position = device.listing.node.index();
            switches[position] = device.into_report();
        }
        join_all(closing).await;
        Report { version, switches, left_out, consequence }
    }
}

const UPGRADE: &str = "--replace-pipeline loads a newer program, and empties the switch's tables";

impl Connection {
    async fn open(
        device: &mut Device<'_>,
        options: &Options,
        access: &Access,
    ) -> Result<Self, Fault> {
        let (Access::Reader(dialer) | Access::Primary(dialer)) = access else {
            return Err(Fault::silence("the controller has no connection to it"));
        };
        let switch = &device.listing.switch;
        let mut session = dialer.connect(switch, options.timeout).await?;
        let mut primacy = None;
        if matches!(access, Access::Primary(_)) {
            let bid = Bid::new(options.election_id.or(switch.election_id));
            primacy = Some(election::win(&mut session, bid).await?.ignore_packets());
            device.has_answered = true;
        }
        Ok(Self { session, primacy })
    }

    async fn close(self) {
        if let Some(primacy) = self.primacy {
            primacy.resign().await;
        }
    }
}

/// Does `work` on one switch, connecting if need be, and records how it went.
async fn attend(
    device: &mut Device<'_>,
    slot: &mut Option<Connection>,
    (options, access): (&Options, &Access),
    work: impl AsyncFn(&mut Device, &Session) -> Result<(), Fault>,
) {
    let attempt = async {
        let connection = match slot {
            Some(connection) => connection,
            None => slot.insert(Connection::open(device, options, access).await?),
        };
        work(device, &connection.session).await
    };
    let outcome = match access.clone() {
        Access::Lent(mut wanted) => tokio::select! {
            biased;
            _ = wanted.changed() => Err(Fault::silence("the deploy was called off")),
            outcome = attempt => outcome,
        },
        _ => attempt.await,
    };
    let Err(mut fault) = outcome else { return };
    if let Access::Reader(dialer) | Access::Primary(dialer) = access {
        fault = dialer.explain(fault, &device.listing.switch, device.has_answered).await;
    }
    device.report.holdings = None;
    // Part of a failed write may have landed: only another read tells.
    let known = match slot {
        Some(Connection { session, .. }) if fault.kind == FaultKind::Refused => {
            device.survey(session).await.is_ok()
                && device.read(session, Table::BUNDLED).await.is_ok()
        }
        _ => false,
    };
    device.running.take_if(|_| !known);
    device.report.error = Some(fault.reason);
}

struct Progress<'a> {
    doing: &'a str,
    total: usize,
    done: AtomicUsize,
    shown: Mutex<Instant>,
}

impl<'a> Progress<'a> {
    fn new(doing: &'a str, total: usize) -> Self {
        if total > 0 && !doing.is_empty() {
            tracing::info!("{doing} {total} switch{}", if total == 1 { "" } else { "es" });
        }
        Self { doing, total, done: AtomicUsize::new(0), shown: Mutex::new(Instant::now()) }
    }

    fn advance(&self) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        if shown.elapsed() > PROGRESS_EVERY && done < self.total && !self.doing.is_empty() {
            *shown = Instant::now();
            tracing::info!("  {done} of {} done", self.total);
        }
    }
}
