//! The entries that a switch should hold, for one version, before any group has an id.

use std::collections::BTreeMap;

use ipnet::IpNet;

use super::{Action, Effect, Held, Key, Op, Version};
use crate::Bundle;
use crate::bundle::tables::{Group, PortKind, Route, Rule, Table};
use crate::topology::{NodeId, Port};

/// The numbers that a switch uses for the topology's ports. Empty if they are the same.
pub(crate) type PortMap = BTreeMap<Port, u32>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub key: Key,
    pub does: Does,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Does {
    Action(Action),
    /// One of these actions, by weight.
    Choice(Group<Action>),
}

impl Row {
    /// Whether a switch has this entry, which must be one without a group.
    pub fn is_held(&self, held: &Held) -> bool {
        let Does::Action(action) = self.does else { return false };
        held.entries.get(&self.key) == Some(&Effect::Action(action))
    }
}

/// Expands one switch of a bundle.
pub(crate) fn rows(bundle: &Bundle, node: NodeId, ports: &PortMap, version: Version) -> Vec<Row> {
    let tables = bundle.tables(node);
    let forwarding = &tables.forwarding;
    let id = |node: NodeId| u64::from(bundle.topology().node(node).id);
    let port = |port: Port| ports.get(&port).map_or(port.into(), |&mapped| u64::from(mapped));
    let rule = |rule: Rule| u64::from(rule) + 1;
    let key = |table, first: u64, second: u64| Key {
        table,
        version: Key::is_versioned(table).then_some(version),
        values: [first.into(), second.into()],
        length: 0,
    };

    let mut rows = Vec::with_capacity(bundle.usage(node).entries());
    let mut add = |key, action| rows.push(Row { key, does: Does::Action(action) });
    for &(number, kind) in &tables.ports {
        let op = if kind == PortKind::Host { Op::Host } else { Op::Fabric };
        add(key(Table::Port, port(number), 0), op.with([]));
    }
    let [[a, b], labelled @ ..] = tables.seeds.map(|seeds| seeds.map(u64::from));
    add(Key::INGRESS, Op::Enter.with([version.into(), id(node), a, b]));
    for (phase, seeds) in (1..).zip(labelled) {
        add(key(Table::Arrival, phase, 0), Op::Transit.with(seeds));
    }
    add(key(Table::Installed, 0, 0), Op::Bundle.with([bundle.fingerprint()]));
    for &(prefix, route) in &tables.routes {
        let (table, address) = match prefix {
            IpNet::V4(net) => (Table::RouteV4, net.network().to_bits().into()),
            IpNet::V6(net) => (Table::RouteV6, net.network().to_bits()),
        };
        let action = match route {
            Route::Remote(owner) => Op::Remote.with([id(owner)]),
            Route::Local(number, mac) => {
                let mac = mac.0.iter().fold(0, |value, &byte| value << 8 | u64::from(byte));
                Op::Deliver.with([port(number), mac])
            }
        };
        add(Key { values: [address, 0], length: prefix.prefix_len(), ..key(table, 0, 0) }, action);
    }
    for &(waypoint, next) in &forwarding.to_waypoint {
        add(key(Table::ToWaypoint, id(waypoint), 0), Op::SetRule.with([rule(next)]));
    }
    for &(source, class) in &forwarding.source_class {
        add(key(Table::SourceClass, id(source), 0), Op::SetSourceClass.with([class.into()]));
    }
    for &(destination, class, next) in &forwarding.to_destination {
        let action = Op::SetDestination.with([class.into(), rule(next)]);
        add(key(Table::ToDestination, id(destination), 0), action);
    }
    for &(from, to, next) in &forwarding.class_pair {
        add(key(Table::ClassPair, from.into(), to.into()), Op::SetRule.with([rule(next)]));
    }
    for &(from, to, next) in &forwarding.commodity {
        add(key(Table::Commodity, id(from), id(to)), Op::SetRule.with([rule(next)]));
    }

    if !forwarding.waypoint_pool.is_empty() {
        let does = choice(&forwarding.waypoint_pool, |pool| Op::SetPool.with([pool.into()]));
        rows.push(Row { key: key(Table::WaypointPool, 0, 0), does });
    }
    for (pool, group) in (0..).zip(&forwarding.waypoint) {
        let does = choice(group, |waypoint| Op::SetWaypoint.with([id(waypoint)]));
        rows.push(Row { key: key(Table::Waypoint, pool, 0), does });
    }
    for (position, group) in (0..).zip(&forwarding.next_hop) {
        let does = choice(group, |number| Op::Send.with([port(number)]));
        rows.push(Row { key: key(Table::NextHop, rule(position), 0), does });
    }
    rows
}

/// Sorted, so that equal choices are equal values.
fn choice<T: Copy>(group: &Group<T>, action: impl Fn(T) -> Action) -> Does {
    let mut choices: Vec<_> = group.iter().map(|&(what, weight)| (action(what), weight)).collect();
    choices.sort_unstable();
    Does::Choice(choices)
}
