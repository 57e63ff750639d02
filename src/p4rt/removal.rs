//! Finds the ports that a bundle would cut off while they still carry traffic. It only reads.
//!
//! | A port is cut off if | And carries traffic if it |
//! |---|---|
//! | a prefix behind it has no route any more | sends or receives |
//! | it is no longer a host's, but its prefixes have other places | receives: the rest can move |
//! | it loses its cable, in a change that takes out a switch with hosts | receives |
//!
//! Any other cable may go, since its traffic moves with the version.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ipnet::IpNet;

use super::device::Device;
use super::fault::Fault;
use super::session::Session;
use crate::bundle::tables::Table;
use crate::pipeline::{Counter, Held, Key, Op, Version};

/// How long a port must be idle: long enough to see the second packet of a ping.
const IDLE: Duration = Duration::from_secs(2);

/// What counts as traffic on a port that is cut off.
#[derive(Clone, Copy, PartialEq)]
enum Watched {
    Both,
    FromHosts,
    FromCable,
}

/// `held` are the switch's tables, in which version `old` carries the traffic.
pub(super) async fn check(
    device: &Device<'_>,
    session: &Session,
    held: &Held,
    old: Version,
) -> Result<(), Fault> {
    let ports = cut_off(device, held, old);
    if ports.is_empty() {
        return Ok(());
    }
    let before = device.count(session, &[Counter::Sent, Counter::Received]).await?;
    tokio::time::sleep(IDLE).await;
    let after = device.count(session, &[Counter::Sent, Counter::Received]).await?;
    // A program without `received` shows only what goes to a host, which has to stand for both.
    let is_blind = !device.final_schema().counts(Counter::Received);
    let is_busy = |&(port, watched): &(u32, Watched)| {
        let ([sent, received], then) = (after.on_port(port), before.on_port(port));
        let counts_sent = watched == Watched::Both || watched == Watched::FromHosts && is_blind;
        received != then[1] || counts_sent && sent != then[0]
    };
    let busy = Vec::from_iter(ports.into_iter().filter(is_busy).map(|it| it.0.to_string()));
    match busy.len() {
        0 => Ok(()),
        count => Err(Fault::refusal(format!(
            "still carries traffic on port{} {}, which this bundle would cut off: drain first, or \
             add --allow-removal",
            if count == 1 { "" } else { "s" },
            busy.join(", ")
        ))),
    }
}

fn cut_off(device: &Device, held: &Held, old: Version) -> BTreeMap<u32, Watched> {
    let (topology, numbers) = (device.content.bundle.topology(), &device.listing.ports);
    let hosts = &topology.node(device.listing.node).hosts;
    let in_old = || held.entries.keys().filter(|key| key.version == Some(old));
    let mut ids = in_old().filter(|key| key.table == Table::ToDestination).map(|key| key.values[0]);
    let known = BTreeSet::from_iter(topology.nodes().iter().map(|node| u128::from(node.id)));
    let loses_an_endpoint = ids.any(|id| !known.contains(&id));

    let mut ports = BTreeMap::new();
    for key in held.entries.keys().filter(|key| key.table == Table::Port) {
        let port = key.values[0] as u32;
        let was_hosts = held.actions(key).iter().any(|action| action.op == Op::Host);
        if was_hosts && hosts.iter().all(|host| numbers[&host.port] != port) {
            ports.insert(port, Watched::FromHosts);
        } else if loses_an_endpoint && device.listing.port_of(port).is_none() {
            ports.insert(port, Watched::FromCable);
        }
    }
    for (key, prefix) in in_old().filter_map(|key| Some((key, key.prefix()?))) {
        for port in delivered_to(held, key) {
            let mut here = hosts.iter().filter(|host| numbers[&host.port] == port);
            if !here.any(|host| host.prefix.contains(&prefix)) && !is_listed(device, prefix) {
                ports.insert(port, Watched::Both);
            }
        }
    }
    ports
}

fn delivered_to(held: &Held, route: &Key) -> Vec<u32> {
    let of_bond =
        |bond: u64| Key { table: Table::Bond, values: [bond.into(), 0], length: 0, ..*route };
    let actions = held.actions(route).into_iter().flat_map(|action| match action.op {
        Op::Bonded => held.actions(&of_bond(action.arguments[0])),
        _ => vec![action],
    });
    actions.filter(|it| it.op == Op::Deliver).map(|it| it.arguments[0] as u32).collect()
}

/// Whether the topology has all of a route's addresses, and not only by a default route or the like.
fn is_listed(device: &Device, route: IpNet) -> bool {
    let listed = device.content.bundle.topology().hosts().map(|(_, host)| host.prefix);
    IpNet::aggregate(&listed.filter(|prefix| route.contains(prefix)).collect()) == [route]
}
