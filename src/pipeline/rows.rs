//! The entries that a switch should hold, for one version, before any group has an id.

use std::collections::BTreeMap;

use ipnet::IpNet;

use super::entity::{Action, Effect, Held, Key, Op, Version};
use crate::bundle::tables::{Detour, Group, PortKind, Route, Rule, Selection, SwitchTables, Table};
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

/// How one switch's entries are written for one version.
#[derive(Clone, Copy)]
pub(crate) struct Wording<'a> {
    pub topology: &'a Topology,
    pub node: NodeId,
    pub ports: &'a PortMap,
    pub version: Version,
}

impl Wording<'_> {
    /// Expands the tables of the switch. `fingerprint` is what its table `installed` is to say.
    pub(super) fn rows(self, tables: SwitchTables, fingerprint: u64) -> Vec<Row> {
        let (node, forwarding) = (self.node, &tables.forwarding);
        let mut rows = Vec::new();
        let mut add = |key, action| rows.push(Row::new(key, action));
        for &(number, kind) in &tables.ports {
            let op = if kind == PortKind::Host { Op::Host } else { Op::Fabric };
            add(self.key(Table::Port, self.port(number), 0), op.with([]));
        }
        let [[a, b], labelled @ ..] = tables.seeds.map(|seeds| seeds.map(u64::from));
        add(Key::INGRESS, Op::Enter.with([self.version.into(), self.id(node), a, b]));
        for (phase, seeds) in (1..).zip(labelled) {
            add(self.key(Table::Arrival, phase, 0), Op::Transit.with(seeds));
        }
        add(self.key(Table::Installed, 0, 0), Op::Bundle.with([fingerprint]));
        for &(prefix, route) in &tables.routes {
            let action = match route {
                Route::Remote(owner) => Op::Remote.with([self.id(owner)]),
                Route::Local(number, mac) => self.deliver((number, mac)),
            };
            add(self.by_prefix(ROUTES, prefix), action);
        }
        for &(prefix, _) in &tables.exits {
            add(self.by_prefix(ROUTES, prefix), Op::Spread.with([]));
        }
        for &(prefix, bond) in &tables.bonded {
            add(
                self.by_prefix(ROUTES, prefix),
                Op::Bonded.with([u64::from(bond) + 1, self.id(node)]),
            );
        }
        for &(waypoint, next) in &forwarding.to_waypoint {
            add(self.key(Table::ToWaypoint, self.id(waypoint), 0), Op::SetRule.with([rule(next)]));
        }
        for &(source, class) in &forwarding.source_class {
            add(
                self.key(Table::SourceClass, self.id(source), 0),
                Op::SetSourceClass.with([class.into()]),
            );
        }
        for &(destination, class, next) in &forwarding.to_destination {
            let action = Op::SetDestination.with([class.into(), rule(next)]);
            add(self.key(Table::ToDestination, self.id(destination), 0), action);
        }
        for &(from, to, next) in &forwarding.class_pair {
            add(self.key(Table::ClassPair, from.into(), to.into()), Op::SetRule.with([rule(next)]));
        }
        for &(from, to, next) in &forwarding.commodity {
            add(
                self.key(Table::Commodity, self.id(from), self.id(to)),
                Op::SetRule.with([rule(next)]),
            );
        }
        for &(detour, next) in &forwarding.to_detour {
            let action = next.map_or(Op::Rejoin.with([]), |next| Op::SetRule.with([rule(next)]));
            add(self.key(Table::ToDetour, detour.tag().into(), 0), action);
        }

        rows.extend(tables.into_selections().map(|selection| self.row(&selection)));
        rows
    }

    pub fn row(self, selection: &Selection) -> Row {
        let send = |port| Op::Send.with([self.port(port)]);
        let set_pool = |pool: u16| Op::SetPool.with([pool.into()]);
        let key = |table, first| self.key(table, first, 0);
        let (key, does) = match selection {
            Selection::WaypointPool(group) => {
                (key(Table::WaypointPool, 0), choice(group, set_pool))
            }
            Selection::DestinationPool(destination, group) => {
                (key(Table::DestinationPool, self.id(*destination)), choice(group, set_pool))
            }
            Selection::Waypoint(pool, group) => {
                let does = choice(group, |waypoint| Op::SetWaypoint.with([self.id(waypoint)]));
                (key(Table::Waypoint, (*pool).into()), does)
            }
            Selection::NextHop(position, group) => {
                (key(Table::NextHop, rule(*position)), choice(group, send))
            }
            Selection::Exit(prefix, group) => {
                let does = choice(group, |exit| Op::Remote.with([self.id(exit)]));
                (self.by_prefix(EXITS, *prefix), does)
            }
            Selection::Bond(bond, group) => {
                (key(Table::Bond, u64::from(*bond) + 1), choice(group, |to| self.deliver(to)))
            }
            Selection::Trunk(port, group) => {
                (key(Table::Trunk, self.port(*port)), choice(group, send))
            }
            Selection::Detour(port, group) => {
                let tag = Detour { switch: self.node, port: *port }.tag().into();
                let does = choice(group, |first| Op::Divert.with([self.port(first), tag]));
                (key(Table::Detour, self.port(*port)), does)
            }
        };
        Row { key, does }
    }

    fn id(self, node: NodeId) -> u64 {
        self.topology.node(node).id.into()
    }

    fn port(self, port: Port) -> u64 {
        self.ports.get(&port).map_or(port.into(), |&mapped| mapped.into())
    }

    fn deliver(self, (port, mac): (Port, Mac)) -> Action {
        Op::Deliver.with([self.port(port), mac_bits(mac)])
    }

    fn key(self, table: Table, first: u64, second: u64) -> Key {
        let version = Key::is_versioned(table).then_some(self.version);
        Key { table, version, values: [first.into(), second.into()], length: 0 }
    }

    fn by_prefix(self, [v4, v6]: [Table; 2], prefix: IpNet) -> Key {
        let (table, address) = match prefix {
            IpNet::V4(net) => (v4, net.network().to_bits().into()),
            IpNet::V6(net) => (v6, net.network().to_bits()),
        };
        Key { values: [address, 0], length: prefix.prefix_len(), ..self.key(table, 0, 0) }
    }
}

fn rule(position: Rule) -> u64 {
    u64::from(position) + 1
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
