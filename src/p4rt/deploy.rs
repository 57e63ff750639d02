//! The steps of a deploy. Each is done on all switches before the next starts on any, and each is
//! a reconcile, so it writes nothing where an earlier run has been.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::fleet::{Fleet, Role};
use super::rollout::Rollout;
use super::seat::{Left, SHARED, Seat};
use super::session::{Fault, Loaded, Session};
use super::{Options, Report, Switches, status};
use crate::bundle::tables::Table;
use crate::pipeline::{Counter, Does, Held, Key, Row, Treat, Version};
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
    let role = if options.dry_run { Role::Reader } else { Role::Primary };
    let mut fleet = Fleet::new(bundle, switches, options, role)?;
    let rollout = fleet.survey();
    if !options.replace_pipeline {
        let is_foreign = |seat: &Seat| seat.loaded != Some(Loaded::Nothing) && !seat.runs_program();
        fleet.visit("", is_foreign, async |seat, _| Err(foreign_pipeline(seat)));
    }
    let stopped = if options.dry_run {
        fleet.visit("comparing", |_| true, async |seat, s| status::compare(seat, s, rollout).await);
        None
    } else {
        roll_out(&mut fleet, rollout).err()
    };
    Ok(fleet.finish(rollout.new, stopped))
}

fn roll_out(fleet: &mut Fleet, rollout: Rollout) -> Result<(), &'static str> {
    let go_on = |fleet: &Fleet, otherwise| if fleet.has_failed() { Err(otherwise) } else { Ok(()) };
    let new = rollout.new;
    let all_answer = fleet.seats().all(|seat| seat.loaded.is_some());
    go_on(fleet, if all_answer { UNCHANGED } else { UNANSWERED })?;
    warn_of_new_ids(fleet);

    // There is room for two versions, so an earlier update that stopped half-way is settled first.
    let unsettled = |seat: &Seat| rollout.settled_ingress(&seat.marks).is_some();
    fleet.visit("settling an earlier update on", unsettled, async |seat, session| {
        settle(seat, session, rollout).await
    });
    go_on(fleet, NOT_MOVED)?;
    drain(fleet, fleet.seats().flat_map(|seat| rollout.stale(&seat.marks)).collect());
    go_on(fleet, NOT_MOVED)?;

    let replace = fleet.options.replace_pipeline;
    fleet.visit(
        &format!("installing version {new} on"),
        |_| true,
        async |seat, session| install(seat, session, rollout, replace).await,
    );
    go_on(fleet, NOT_MOVED)?;
    if rollout.old.is_some() {
        // The first switches were done long before the last, and may have failed since.
        fleet.visit(
            "",
            |_| true,
            async |seat, session| confirm(seat, session, new).await.map(drop),
        );
        go_on(fleet, NOT_MOVED)?;
    }

    fleet.visit(
        "switching over",
        |seat| seat.left.switch_over,
        async |seat, session| switch_over(seat, session, new).await,
    );
    go_on(fleet, HALF_MOVED)?;

    let installed = fleet.seats().flat_map(|seat| seat.marks.installed.keys().copied());
    drain(fleet, installed.filter(|&version| version != new).collect());
    go_on(fleet, MOVED)?;
    fleet.visit(
        "removing old entries from",
        |seat| seat.left.removal,
        async |seat, session| remove_old(seat, session, new).await,
    );
    go_on(fleet, MOVED)
}

fn foreign_pipeline(seat: &Seat) -> Fault {
    let theirs = match seat.loaded {
        Some(Loaded::Program { cookie: Some(cookie) }) => format!("cookie {cookie:#x}"),
        _ => "no cookie".to_owned(),
    };
    Fault::refusal(format!(
        "runs another pipeline ({theirs}; ours has {:#x}); --replace-pipeline replaces it, and \
         empties the switch's tables",
        seat.program.cookie()
    ))
}

fn warn_of_new_ids(fleet: &Fleet) {
    let renumbered = fleet.seats().filter(|seat| {
        let id = u64::from(seat.bundle.topology().node(seat.node).id);
        seat.marks.ingress.is_some_and(|enter| enter.arguments[1] != id)
    });
    let names = crate::text::some_of(renumbered.map(|seat| seat.switch.name.as_str()));
    if !names.is_empty() {
        tracing::warn!(
            "this bundle gives other node ids to {names}, so ports and addresses may have moved \
             too; `compile --previous` keeps them"
        );
    }
}

async fn settle(seat: &mut Seat<'_>, session: &mut Session, rollout: Rollout) -> Result<(), Fault> {
    let held = seat.survey(session).await?;
    let ingress = rollout.settled_ingress(&seat.marks);
    let wanted = ingress.map(|enter| Row { key: Key::INGRESS, does: Does::Action(enter) });
    seat.reconcile(session, (SHARED, held), wanted.as_slice(), |_| Treat::Modify).await.map(drop)
}

/// Adds the new version beside the one in use, which sees no change but for more ports.
async fn install(
    seat: &mut Seat<'_>,
    session: &mut Session,
    rollout: Rollout,
    replace: bool,
) -> Result<(), Fault> {
    let wanted = seat.wanted(rollout.new)?;
    seat.loaded = Some(session.loaded().await?);
    let held = if seat.runs_program() {
        seat.read(session, Table::BASE).await?
    } else if replace || seat.loaded == Some(Loaded::Nothing) {
        session.load(seat.program.config.clone()).await?;
        seat.loaded = Some(Loaded::Program { cookie: Some(seat.program.cookie()) });
        seat.read(session, Table::BASE).await?
    } else {
        return Err(foreign_pipeline(seat));
    };
    let kept = rollout.kept(&seat.marks).filter(|&kept| kept != rollout.new);
    let treat = |key: &Key| match key.version {
        None if *key == Key::INGRESS => Treat::Leave,
        None => Treat::Insert,
        version if version == kept => Treat::Leave,
        Some(_) => Treat::Delete,
    };
    let held = seat.reconcile(session, (Table::BASE, held), &wanted, treat).await?;

    let shared = shared_rows(wanted);
    let differs = |row: &Row| !row.is_held(&held);
    let surplus = |key: &Key| match key.version {
        Some(version) => version != rollout.new,
        None => shared.iter().all(|row| row.key != *key),
    };
    let (switch_over, removal) = (shared.iter().any(differs), held.entries.keys().any(surplus));
    seat.left = Left { install: false, switch_over, removal };
    Ok(())
}

fn shared_rows(mut rows: Vec<Row>) -> Vec<Row> {
    rows.retain(|row| row.key.version.is_none());
    rows
}

/// Fails unless the switch still has the new version. Returns its [`SHARED`] tables.
async fn confirm(seat: &mut Seat<'_>, session: &Session, new: Version) -> Result<Held, Fault> {
    let held = seat.survey(session).await?;
    if seat.marks.installed.get(&new) == Some(&seat.bundle.fingerprint()) {
        return Ok(held);
    }
    seat.left = Left::ALL;
    Err(Fault::refusal(format!("has lost version {new} since it was installed: did it restart?")))
}

async fn switch_over(
    seat: &mut Seat<'_>,
    session: &mut Session,
    new: Version,
) -> Result<(), Fault> {
    let held = confirm(seat, session, new).await?;
    let (wanted, before) = (shared_rows(seat.wanted(new)?), held.entries.len());
    let held = seat.reconcile(session, (SHARED, held), &wanted, |_| Treat::Modify).await?;
    if let Some(holdings) = &mut seat.report.holdings {
        holdings.entries = (holdings.entries + held.entries.len()).saturating_sub(before);
    }
    seat.left.switch_over = false;
    Ok(())
}

/// Waits until no switch counts another packet of these versions, or the time is up.
fn drain(fleet: &mut Fleet, versions: BTreeSet<Version>) {
    if versions.is_empty() {
        return;
    }
    let names = versions.iter().map(u8::to_string).collect::<Vec<_>>().join(" and ");
    tracing::info!("draining version {names}");
    let (start, limit) = (Instant::now(), fleet.options.drain_timeout);
    let mut before = None;
    loop {
        let total = AtomicU64::new(0);
        fleet.visit(
            "",
            |seat| seat.runs_program(),
            async |seat, session| {
                let cells =
                    versions.iter().map(|&version| (Counter::Handled, Some(version.into())));
                for (_, _, count) in seat.count(session, cells).await? {
                    total.fetch_add(count.packets, Ordering::Relaxed);
                }
                Ok(())
            },
        );
        let now = Some(total.into_inner());
        if now == before || fleet.has_failed() {
            return;
        }
        if before.is_some() && start.elapsed() >= limit {
            let seconds = limit.as_secs_f64();
            tracing::warn!(
                "version {names} still carries packets after {seconds} s; it goes anyway"
            );
            return;
        }
        before = now;
        std::thread::sleep(QUIET.min(limit));
    }
}

async fn remove_old(seat: &mut Seat<'_>, session: &mut Session, new: Version) -> Result<(), Fault> {
    confirm(seat, session, new).await?;
    let (held, wanted) = (seat.read(session, Table::BASE).await?, seat.wanted(new)?);
    seat.reconcile(session, (Table::BASE, held), &wanted, |_| Treat::Delete).await?;
    seat.left = Left::NONE;
    Ok(())
}
