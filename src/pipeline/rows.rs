//! The entries that a switch should hold, for one version, before any group has an id.

use std::collections::BTreeMap;

use ipnet::IpNet;

use super::entity::{Action, Effect, Held, Key, Op, Version};
use crate::bundle::tables::{Detour, Group, PortKind, Route, Rule, SwitchTables, Table};
use crate::topology::{Mac, NodeId, Port, Topology};

/// The numbers that a switch uses for the topology's ports. Empty if they are the same.
pub(crate) type PortMap = BTreeMap<Port, u32>;

const ROUTES: [Table; 2] = [Table::RouteV4, Table::RouteV6];
const EXITS: [Table; 2] = [Table::ExitV4, Table::ExitV6];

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
    pub fn new(key: Key, action: Action) -> Self {
        Self { key, does: Does::Action(action) }
    }

    /// Whether a switch has this entry, which must be one without a group.
    pub fn is_held(&self, held: &Held) -> bool {
        let Does::Action(action) = self.does else { return false };
        held.entries.get(&self.key) == Some(&Effect::Action(action))
    }
}

/// Expands the tables of one switch. `fingerprint` is what its table `installed` is to say.
pub(super) fn rows(
    topology: &Topology,
    tables: &SwitchTables,
    ports: &PortMap,
    (version, fingerprint): (Version, u64),
) -> Vec<Row> {
    let node = tables.node;
    let forwarding = &tables.forwarding;
    let id = |node: NodeId| u64::from(topology.node(node).id);
    let port = |port: Port| ports.get(&port).map_or(port.into(), |&mapped| u64::from(mapped));
    let rule = |rule: Rule| u64::from(rule) + 1;
    let key = |table, first: u64, second: u64| Key {
        table,
        version: Key::is_versioned(table).then_some(version),
        values: [first.into(), second.into()],
        length: 0,
    };
    let by_prefix = |[v4, v6]: [Table; 2], prefix: IpNet| {
        let (table, address) = match prefix {
            IpNet::V4(net) => (v4, net.network().to_bits().into()),
            IpNet::V6(net) => (v6, net.network().to_bits()),
        };
        Key { values: [address, 0], length: prefix.prefix_len(), ..key(table, 0, 0) }
    };
    let tag = |detour: Detour| u64::from(detour.tag());
    let deliver = |(number, mac): (Port, Mac)| Op::Deliver.with([port(number), mac_bits(mac)]);
    let send = |number| Op::Send.with([port(number)]);
    let set_pool = |pool: u16| Op::SetPool.with([pool.into()]);

    let mut rows = Vec::new();
    let mut add = |key, action| rows.push(Row::new(key, action));
    for &(number, kind) in &tables.ports {
        let op = if kind == PortKind::Host { Op::Host } else { Op::Fabric };
        add(key(Table::Port, port(number), 0), op.with([]));
    }
    let [[a, b], labelled @ ..] = tables.seeds.map(|seeds| seeds.map(u64::from));
    add(Key::INGRESS, Op::Enter.with([version.into(), id(node), a, b]));
    for (phase, seeds) in (1..).zip(labelled) {
        add(key(Table::Arrival, phase, 0), Op::Transit.with(seeds));
    }
    add(key(Table::Installed, 0, 0), Op::Bundle.with([fingerprint]));
    for &(prefix, route) in &tables.routes {
        let action = match route {
            Route::Remote(owner) => Op::Remote.with([id(owner)]),
            Route::Local(number, mac) => deliver((number, mac)),
        };
        add(by_prefix(ROUTES, prefix), action);
    }
    for &(prefix, _) in &tables.exits {
        add(by_prefix(ROUTES, prefix), Op::Spread.with([]));
    }
    for &(prefix, bond) in &tables.bonded {
        add(by_prefix(ROUTES, prefix), Op::Bonded.with([u64::from(bond) + 1, id(node)]));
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
    for &(detour, next) in &forwarding.to_detour {
        let action = next.map_or(Op::Rejoin.with([]), |next| Op::SetRule.with([rule(next)]));
        add(key(Table::ToDetour, tag(detour), 0), action);
    }

    let mut add = |key, does| rows.push(Row { key, does });
    if !forwarding.waypoint_pool.is_empty() {
        add(key(Table::WaypointPool, 0, 0), choice(&forwarding.waypoint_pool, set_pool));
    }
    for (destination, group) in &forwarding.destination_pool {
        add(key(Table::DestinationPool, id(*destination), 0), choice(group, set_pool));
    }
    for (pool, group) in (0..).zip(&forwarding.waypoint) {
        let does = choice(group, |waypoint| Op::SetWaypoint.with([id(waypoint)]));
        add(key(Table::Waypoint, pool, 0), does);
    }
    for (position, group) in (0..).zip(&forwarding.next_hop) {
        add(key(Table::NextHop, rule(position), 0), choice(group, send));
    }
    for (prefix, group) in &tables.exits {
        add(by_prefix(EXITS, *prefix), choice(group, |exit| Op::Remote.with([id(exit)])));
    }
    for (bond, group) in (1..).zip(&tables.bonds) {
        add(key(Table::Bond, bond, 0), choice(group, deliver));
    }
    for (number, group) in &forwarding.trunk {
        add(key(Table::Trunk, port(*number), 0), choice(group, send));
    }
    for (number, group) in &forwarding.detour {
        let tag = tag(Detour { switch: node, port: *number });
        let does = choice(group, |first| Op::Divert.with([port(first), tag]));
        add(key(Table::Detour, port(*number), 0), does);
    }
    rows
}

pub(crate) fn mac_bits(mac: Mac) -> u64 {
    mac.0.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// Sorted, so that equal choices are equal values.
fn choice<T: Copy>(group: &Group<T>, action: impl Fn(T) -> Action) -> Does {
    let mut choices: Vec<_> = group.iter().map(|&(what, weight)| (action(what), weight)).collect();
    choices.sort_unstable();
    Does::Choice(choices)
}
