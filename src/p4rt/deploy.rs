//! The steps of a deploy. Each is done on all switches before the next starts on any, and each is
//! a reconcile, so it writes nothing where an earlier run has been.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::device::{Device, SHARED};
use super::fault::Fault;
use super::fleet::{Access, Fleet};
use super::list::Switches;
use super::listing::Listing;
use super::options::Options;
use super::report::Report;
use super::rollout::{Remaining, Rollout};
use super::session::{Dialer, Session};
use super::{preflight, runtime, status};
use crate::bundle::tables::Table;
use crate::pipeline::{Allowed, Counter, Held, Key, Row, Version};
use crate::text::some_of;
use crate::topology::NodeId;
use crate::{Bundle, Result};

/// A version whose counters stand still for this long has no packet left in any queue.
const QUIET: Duration = Duration::from_millis(500);

/// What stopping at each point means for traffic.
const UNCHANGED: &str = "nothing was changed";
const UNANSWERED: &str = "nothing was changed (--skip leaves out a switch that is dead)";
const NOT_MOVED: &str = "no traffic was moved to this bundle; run deploy again to complete it";
const HALF_MOVED: &str =
    "only part of the traffic was moved to this bundle; run deploy again to complete it";
const MOVED: &str = "traffic is on this bundle; run deploy again to remove the old version";

/// Makes every switch hold `bundle`, without losing a packet of the bundle that it holds now.
///
/// An `Err` is a problem with the input, found before any switch was contacted. What went wrong on
/// the switches is in [`Report::failure`].
pub fn deploy(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Report> {
    let listings = Listing::all(bundle, switches, options)?;
    crate::check::require_sound(bundle)?;
    let access = if options.dry_run { Access::Reader } else { Access::Primary };
    let fleet = Fleet::new(bundle, listings, options, access(Dialer::default()));
    runtime::block_on(async || Ok(deploy_to(fleet).await))
}

pub(super) async fn deploy_to(mut fleet: Fleet<'_>) -> Report {
    let rollout = fleet.survey().await;
    preflight::check(&mut fleet, rollout).await;
    let all_answer = fleet.devices().all(|device| device.running.is_some());
    let stopped = match fleet.has_failed() {
        _ if fleet.options.dry_run => None,
        true => Some(if all_answer { UNCHANGED } else { UNANSWERED }),
        false => roll_out(&mut fleet, rollout).await.err(),
    };
    // Only a comparison tells the state of a switch that the deploy did not get to.
    let compare =
        async |device: &mut Device, s: &Session| status::compare(device, s, rollout).await;
    let is_asked = !fleet.is_lent();
    fleet.visit("comparing", |device| is_asked && device.remaining.install, compare).await;
    fleet.finish(rollout.new, stopped).await
}

/// Has some switches forward with a version that the others use already. It removes no version
/// that is in use, and so needs nothing of the others.
pub(super) async fn refill(mut fleet: Fleet<'_>, rollout: Rollout) -> Report {
    fleet.survey().await;
    preflight::check(&mut fleet, rollout).await;
    let fill = async |device: &mut Device, session: &Session| {
        install(device, session, rollout).await?;
        switch_over(device, session, rollout.new).await
    };
    fleet.visit("", |_| true, fill).await;
    fleet.finish(rollout.new, None).await
}

async fn roll_out(fleet: &mut Fleet<'_>, rollout: Rollout) -> Result<(), &'static str> {
    let go_on = |fleet: &Fleet, otherwise| if fleet.has_failed() { Err(otherwise) } else { Ok(()) };
    let (new, all) = (rollout.new, |_: &Device| true);

    // There is room for two versions, so an earlier update that stopped half-way is settled first.
    let unsettled = |device: &Device| rollout.settled_ingress(&device.marks).is_some();
    let doing = "settling an earlier update on";
    fleet.visit(doing, unsettled, async |device, s| settle(device, s, rollout).await).await;
    go_on(fleet, NOT_MOVED)?;
    drain(fleet, fleet.devices().flat_map(|device| rollout.stale(&device.marks)).collect()).await;
    go_on(fleet, NOT_MOVED)?;

    let doing = format!("installing version {new} on");
    let due = |device: &Device| device.remaining.install;
    fleet.visit(&doing, due, async |device, s| install(device, s, rollout).await).await;
    go_on(fleet, NOT_MOVED)?;
    if rollout.old.is_some() {
        // The first switches were done long before the last, and may have failed since.
        fleet.visit("", all, async |device, s| confirm(device, s, new).await.map(drop)).await;
        go_on(fleet, NOT_MOVED)?;
    }

    let due = |device: &Device| device.remaining.switch_over;
    fleet.visit("switching over", due, async |device, s| switch_over(device, s, new).await).await;
    go_on(fleet, HALF_MOVED)?;

    let installed = fleet.devices().flat_map(|device| device.marks.installed.keys().copied());
    let old = installed.filter(|&version| version != new).collect();
    drain(fleet, old).await;
    go_on(fleet, MOVED)?;
    let (doing, due) = ("removing old entries from", |device: &Device| device.remaining.removal);
    fleet.visit(doing, due, async |device, s| remove_old(device, s, new).await).await;
    go_on(fleet, MOVED)
}

async fn settle(device: &mut Device<'_>, session: &Session, rollout: Rollout) -> Result<(), Fault> {
    let held = device.survey(session).await?;
    let ingress = rollout.settled_ingress(&device.marks);
    let wanted = ingress.map(|enter| Row::new(Key::INGRESS, enter));
    device
        .reconcile(session, (SHARED, held), wanted.as_slice(), |_| Allowed::Modify)
        .await
        .map(drop)
}

/// Adds the new version beside the one in use, which sees no change but for more ports.
async fn install(
    device: &mut Device<'_>,
    session: &Session,
    rollout: Rollout,
) -> Result<(), Fault> {
    let planned_for = device.running.as_ref().and_then(|running| running.cookie());
    device.identify(session).await?;
    if let Some(running) = &mut device.running {
        if running.cookie().is_some_and(|cookie| Some(cookie) != planned_for) {
            return Err(Fault::refusal("has been given another program since it was checked"));
        }
        running.provide(session, &device.listing.program, device.replace).await?;
    }
    let wanted = device.wanted(rollout.new)?;
    let held = device.read(session, Table::BUNDLED).await?;
    let kept = rollout.kept(&device.marks).filter(|&kept| kept != rollout.new);
    let allowed = |key: &Key| match key.version {
        None if *key == Key::INGRESS => Allowed::Nothing,
        None => Allowed::Insert,
        version if version == kept => Allowed::Nothing,
        Some(_) => Allowed::Delete,
    };
    let held = device.reconcile(session, (Table::BUNDLED, held), &wanted, allowed).await?;

    let shared = shared_rows(wanted);
    let differs = |row: &Row| !row.is_held(&held);
    let surplus = |key: &Key| match key.version {
        Some(version) => version != rollout.new,
        None => shared.iter().all(|row| row.key != *key),
    };
    let (switch_over, removal) = (shared.iter().any(differs), held.entries.keys().any(surplus));
    device.remaining = Remaining { install: false, switch_over, removal };
    Ok(())
}

fn shared_rows(mut rows: Vec<Row>) -> Vec<Row> {
    rows.retain(|row| row.key.version.is_none());
    rows
}

/// Fails unless the switch still has the new version. Returns its [`SHARED`] tables.
async fn confirm(device: &mut Device<'_>, session: &Session, new: Version) -> Result<Held, Fault> {
    let held = device.survey(session).await?;
    if device.marks.installed.get(&new) == Some(&device.content.fingerprint()) {
        return Ok(held);
    }
    device.remaining = Remaining::ALL;
    Err(Fault::refusal(format!("has lost version {new} since it was installed: did it restart?")))
}

async fn switch_over(
    device: &mut Device<'_>,
    session: &Session,
    new: Version,
) -> Result<(), Fault> {
    let held = confirm(device, session, new).await?;
    let (wanted, before) = (shared_rows(device.wanted(new)?), held.entries.len());
    let held = device.reconcile(session, (SHARED, held), &wanted, |_| Allowed::Modify).await?;
    if let Some(holdings) = &mut device.report.holdings {
        holdings.entries = (holdings.entries + held.entries.len()).saturating_sub(before);
    }
    device.remaining.switch_over = false;
    Ok(())
}

/// Waits until no switch counts another packet of these versions. A switch at which they still
/// arrive when the time is up fails, so that they stay.
async fn drain(fleet: &mut Fleet<'_>, versions: BTreeSet<Version>) {
    if versions.is_empty() {
        return;
    }
    let names = versions.iter().map(u8::to_string).collect::<Vec<_>>().join(" and ");
    fleet.say(&format!("draining version {names}"));
    let mut busy = wait_for_quiet(fleet, &versions).await;
    if !busy.is_empty() && fleet.may_cut_off() {
        // What the bundle has no cable to may be the sender.
        let close = async |device: &mut Device, session: &Session| {
            let held = device.read(session, &[Table::Port]).await?;
            let is_gone = |key: &Key| device.listing.port_of(key.values[0] as u32).is_none();
            let gone = BTreeSet::from_iter(held.entries.keys().copied().filter(is_gone));
            let allowed =
                |key: &Key| if gone.contains(key) { Allowed::Delete } else { Allowed::Nothing };
            device.reconcile(session, (&[Table::Port], held), &[], allowed).await.map(drop)
        };
        fleet.visit("closing the ports that have gone on", |_| true, close).await;
        busy = wait_for_quiet(fleet, &versions).await;
    }
    let sender = match some_of(fleet.absent()) {
        absent if absent.is_empty() => {
            "a switch that is not in this bundle; --allow-removal cuts that off".to_owned()
        }
        absent => format!("{absent}, which did not get this deploy"),
    };
    let seconds = fleet.options.drain_timeout.as_secs_f64();
    for device in fleet.devices_mut().filter(|device| busy.contains(&device.listing.node)) {
        device.report.error = Some(format!(
            "keeps version {names}, whose packets still arrive after {seconds} s, from {sender}"
        ));
    }
}

/// Returns the switches whose counters of these versions have not come to rest in time.
async fn wait_for_quiet(fleet: &mut Fleet<'_>, versions: &BTreeSet<Version>) -> BTreeSet<NodeId> {
    let (start, limit) = (Instant::now(), fleet.options.drain_timeout);
    let mut before: Option<BTreeMap<NodeId, u64>> = None;
    loop {
        let counts = Mutex::new(BTreeMap::new());
        let count = async |device: &mut Device, session: &Session| {
            let handled = device.count(session, &[Counter::Handled]).await?.handled;
            let of_versions = versions.iter().filter_map(|&version| handled.get(&version.into()));
            let packets = of_versions.map(|count| count.packets).sum();
            counts
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(device.listing.node, packets);
            Ok(())
        };
        fleet.visit("", |_| true, count).await;
        if fleet.has_failed() {
            return BTreeSet::new();
        }
        let now = counts.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some(before) = &before {
            let busy = BTreeSet::from_iter(now.keys().copied().filter(|it| now[it] != before[it]));
            if busy.is_empty() || start.elapsed() >= limit {
                return busy;
            }
        }
        before = Some(now);
        fleet.pause(QUIET.min(limit)).await;
    }
}

async fn remove_old(device: &mut Device<'_>, session: &Session, new: Version) -> Result<(), Fault> {
    confirm(device, session, new).await?;
    let (held, wanted) = (device.read(session, Table::BUNDLED).await?, device.wanted(new)?);
    device.reconcile(session, (Table::BUNDLED, held), &wanted, |_| Allowed::Delete).await?;
    device.remaining = Remaining::NONE;
    Ok(())
}
