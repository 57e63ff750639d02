//! Compares switches with a bundle. It only reads, so it needs no election and disturbs nobody.

use super::fleet::{Fleet, Role};
use super::rollout::Rollout;
use super::seat::{Left, Seat};
use super::session::{Fault, Session};
use super::{Changes, Counters, Options, Report, Switches};
use crate::bundle::tables::Table;
use crate::pipeline::{Counter, Plan, Treat};
use crate::{Bundle, Result};

/// Reads every switch: its entries, how they differ from `bundle`, and its counters.
///
/// An `Err` is a problem with the input. See [`Report::in_sync`] and [`Report::failure`].
pub fn status(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Report> {
    let mut fleet = Fleet::new(bundle, switches, options, Role::Reader)?;
    let rollout = fleet.survey();
    fleet.visit(
        "reading",
        |_| true,
        async |seat, session| {
            compare(seat, session, rollout).await?;
            if seat.runs_program() {
                seat.report.counters = Some(counters(seat, session).await?);
            }
            Ok(())
        },
    );
    Ok(fleet.finish(rollout.new, None))
}

/// Works out what all the steps of a deploy would write together.
pub(super) async fn compare(
    seat: &mut Seat<'_>,
    session: &Session,
    rollout: Rollout,
) -> Result<(), Fault> {
    let held = seat.read(session, Table::BASE).await?;
    let mut changes = Changes::of(&Plan::new(&held, &seat.wanted(rollout.new)?, |_| Treat::Delete));
    changes.changed += usize::from(rollout.settled_ingress(&seat.marks).is_some());
    seat.left = if changes.total() == 0 { Left::NONE } else { Left::ALL };
    seat.report.pending = Some(changes);
    Ok(())
}

async fn counters(seat: &Seat<'_>, session: &Session) -> Result<Counters, Fault> {
    let arrays = Counter::ALL.into_iter().map(|counter| (counter, None));
    let mut counters = Counters::default();
    for (counter, index, count) in seat.count(session, arrays).await? {
        match counter {
            Counter::Sent => counters.sent.insert(index, count),
            Counter::Handled => counters.handled.insert(index, count),
            Counter::Dropped => {
                let known = Counter::DROP_REASONS.get((index as usize).wrapping_sub(1));
                let reason = known.map_or_else(|| index.to_string(), ToString::to_string);
                counters.dropped.insert(reason, count)
            }
        };
    }
    Ok(counters)
}
