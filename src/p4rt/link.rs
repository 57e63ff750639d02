//! Marks one cable as down, which turns its detours on, or as up again: one write at each end.

use super::device::Device;
use super::fault::Fault;
use super::fleet::{Access, Fleet};
use super::list::Switches;
use super::listing::Listing;
use super::options::Options;
use super::report::{Report, State};
use super::session::{Dialer, Session};
use super::{preflight, runtime};
use crate::bundle::tables::Table;
use crate::pipeline::{Allowed, Key, cpu};
use crate::topology::{NodeId, Port};
use crate::{Bundle, Error, Result};

/// Whether a cable is to carry packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkState {
    /// It does.
    Up,
    /// Its packets take their detours, or are dropped and counted.
    Down,
}

/// Sets the state of the cable at a node's port, on both of its switches. If one of them fails, the
/// other is still written to: it may be the dead switch that the cable is down for.
///
/// An `Err` is a problem with the input. The report has these switches alone, and does not compare
/// them with the bundle.
pub fn link(
    bundle: &Bundle,
    switches: &Switches,
    options: &Options,
    (node, port): (NodeId, Port),
    state: LinkState,
) -> Result<Report> {
    let topology = bundle.topology();
    let ends = match topology.link_at(node, port) {
        Some(link) => link.ends().to_vec(),
        // The mark may be left over from a bundle in which the port had a cable.
        None if state == LinkState::Up
            && topology.node(node).hosts.iter().any(|it| it.port == port) =>
        {
            vec![(node, port)]
        }
        None => {
            let cause = "no cable to another switch is there; to take a host or an exit out, \
                         compile with --without-link";
            return Err(Error::input(topology.show_end(node, port), cause));
        }
    };
    let port_at = |node| ends.iter().find(|end| end.0 == node).map(|end| end.1);
    let listings = Listing::some(bundle, switches, options, |node| port_at(node).is_some())?;
    let mut fleet = Fleet::new(bundle, listings, options, Access::Primary(Dialer::default()));
    runtime::block_on(async || {
        fleet.visit("", |_| true, async |device, s| device.survey(s).await.map(drop)).await;
        preflight::check_identities(&mut fleet).await;
        let mark = async |device: &mut Device, session: &Session| {
            let port = port_at(device.listing.node).expect("only the ends were listed");
            mark(device, session, port, state).await
        };
        fleet.visit("", |_| true, mark).await;
        let version = fleet.devices().find_map(|device| device.marks.active()).unwrap_or(0);
        let mut report = fleet.finish(version, None).await;
        report.switches.retain(|switch| switch.state != State::Skipped);
        report.switches.iter_mut().for_each(|switch| switch.state = State::Unknown);
        Ok(report)
    })
}

async fn mark(
    device: &mut Device<'_>,
    session: &Session,
    port: Port,
    state: LinkState,
) -> Result<(), Fault> {
    if !device.schema().is_some_and(|schema| schema.has(Table::Down)) {
        return Err(Fault::refusal("does not run a program with the table `down`"));
    }
    let number = device.listing.ports[&port];
    let entry = cpu::down(number);
    let allowed = |key: &Key| if *key == entry.key { Allowed::Delete } else { Allowed::Nothing };
    let wanted = (state == LinkState::Down).then(|| entry.clone());
    let held = device.read(session, &[Table::Down]).await?;
    device.reconcile(session, (&[Table::Down], held), wanted.as_slice(), allowed).await?;

    if state == LinkState::Down {
        let version = device.marks.active();
        let detour = Key { version, ..Key::shared(Table::Detour, number) };
        if !device.read(session, &[Table::Detour]).await?.entries.contains_key(&detour) {
            tracing::warn!(
                "{} has no detour, so what is routed over it is dropped: deploy a bundle that was \
                 compiled with --protect, or without this cable",
                device.content.bundle.topology().show_end(device.listing.node, port)
            );
        }
    }
    Ok(())
}
