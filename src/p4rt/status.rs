//! Compares switches with a bundle. It only reads, so it needs no election and disturbs nobody.

use super::device::Device;
use super::fault::Fault;
use super::fleet::{Access, Fleet};
use super::list::Switches;
use super::listing::Listing;
use super::options::Options;
use super::report::{Changes, Report};
use super::rollout::{Remaining, Rollout};
use super::runtime;
use super::session::{Dialer, Session};
use crate::bundle::tables::Table;
use crate::pipeline::{Allowed, Counter, Held, Plan};
use crate::{Bundle, Result};

/// Reads every switch: its entries, how they differ from `bundle`, its counters, and the ports that
/// are marked as down.
///
/// An `Err` is a problem with the input. See [`Report::in_sync`] and [`Report::failure`].
pub fn status(bundle: &Bundle, switches: &Switches, options: &Options) -> Result<Report> {
    let listings = Listing::all(bundle, switches, options)?;
    let mut fleet = Fleet::new(bundle, listings, options, Access::Reader(Dialer::default()));
    runtime::block_on(async || {
        let rollout = fleet.survey().await;
        let read = async |device: &mut Device, session: &Session| {
            compare(device, session, rollout).await?;
            if device.schema().is_some() {
                device.read(session, &[Table::Down]).await?;
                device.report.counters = Some(device.count(session, &Counter::ALL).await?);
            }
            Ok(())
        };
        fleet.visit("reading", |_| true, read).await;
        Ok(fleet.finish(rollout.new, None).await)
    })
}

/// Works out what all the steps of a deploy would write together.
pub(super) async fn compare(
    device: &mut Device<'_>,
    session: &Session,
    rollout: Rollout,
) -> Result<(), Fault> {
    let mut held = device.read(session, Table::BUNDLED).await?;
    if device.needs_program() {
        held = Held::default();
    }
    let plan = Plan::new(&held, &device.wanted(rollout.new)?, |_| Allowed::Delete);
    let mut changes = Changes::of(&plan);
    changes.changed += usize::from(rollout.settled_ingress(&device.marks).is_some());
    device.remaining = if changes.total() == 0 { Remaining::NONE } else { Remaining::ALL };
    device.report.pending = Some(changes);
    Ok(())
}
