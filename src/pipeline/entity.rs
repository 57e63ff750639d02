//! Entries, members and groups as small values, free of any P4Info's ids and byte strings.
//!
//! Two values are equal exactly when a switch treats them alike, however a server pads or orders
//! what it returns. The names here are those of `docs/pipeline.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use crate::bundle::tables::Table;

/// The version in a label and in a key. 0 is never installed.
pub(crate) type Version = u8;

/// An action of the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Op {
    Host,
    Fabric,
    Enter,
    Transit,
    Bundle,
    Remote,
    Deliver,
    SetPool,
    SetWaypoint,
    SetRule,
    SetSourceClass,
    SetDestination,
    Send,
    Spread,
    Bonded,
    Divert,
    Rejoin,
    Avoid,
    Inject,
    Punt,
    Answer,
    SetQueue,
}

impl Op {
    /// The actions that topo2p4 writes to a table.
    pub fn of(table: Table) -> &'static [Self] {
        match table {
            Table::Port => &[Self::Host, Self::Fabric],
            Table::Arrival => &[Self::Enter, Self::Transit],
            Table::Installed => &[Self::Bundle],
            Table::RouteV4 | Table::RouteV6 => &[Self::Remote, Self::Deliver],
            Table::WaypointPool | Table::DestinationPool => &[Self::SetPool],
            Table::Waypoint => &[Self::SetWaypoint],
            Table::ToWaypoint | Table::ClassPair | Table::Commodity => &[Self::SetRule],
            Table::SourceClass => &[Self::SetSourceClass],
            Table::ToDestination => &[Self::SetDestination],
            Table::NextHop | Table::Trunk => &[Self::Send],
            // `spread` and `bonded` stand in the route tables, and lead to these.
            Table::ExitV4 | Table::ExitV6 => &[Self::Remote, Self::Spread],
            Table::Bond => &[Self::Deliver, Self::Bonded],
            Table::Detour => &[Self::Divert],
            Table::ToDetour => &[Self::SetRule, Self::Rejoin],
            Table::Down => &[Self::Avoid],
            Table::FromCpu => &[Self::Inject],
            Table::ToCpu => &[Self::Punt],
            Table::GatewayV4 | Table::GatewayV6 => &[Self::Answer],
            Table::ProbeQueue => &[Self::SetQueue],
        }
    }

    /// The action's name and those of its parameters.
    pub fn signature(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Host => ("host", &[]),
            Self::Fabric => ("fabric", &[]),
            Self::Enter => ("enter", &["version", "source", "seed_a", "seed_b"]),
            Self::Transit => ("transit", &["seed_a", "seed_b"]),
            Self::Bundle => ("bundle", &["fingerprint"]),
            Self::Remote => ("remote", &["destination"]),
            Self::Deliver => ("deliver", &["port", "mac"]),
            Self::SetPool => ("set_pool", &["pool"]),
            Self::SetWaypoint => ("set_waypoint", &["waypoint"]),
            Self::SetRule => ("set_rule", &["rule"]),
            Self::SetSourceClass => ("set_source_class", &["class"]),
            Self::SetDestination => ("set_destination", &["class", "rule"]),
            Self::Send => ("send", &["port"]),
            Self::Spread => ("spread", &[]),
            Self::Bonded => ("bonded", &["bond", "node"]),
            Self::Divert => ("divert", &["port", "detour"]),
            Self::Rejoin => ("rejoin", &[]),
            Self::Avoid => ("avoid", &[]),
            Self::Inject => ("inject", &[]),
            Self::Punt => ("punt", &["port"]),
            Self::Answer => ("answer", &[]),
            Self::SetQueue => ("set_queue", &["queue"]),
        }
    }

    pub fn with<const N: usize>(self, given: [u64; N]) -> Action {
        assert_eq!(N, self.signature().1.len());
        let mut arguments = [0; 4];
        arguments[..N].copy_from_slice(&given);
        Action { op: self, arguments }
    }
}

/// An action with its arguments, in the order of [`Op::signature`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Action {
    pub op: Op,
    pub arguments: [u64; 4],
}

impl Action {
    pub fn name(&self) -> &'static str {
        self.op.signature().0
    }

    pub fn fields(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let value = |(&name, argument)| match name {
            "mac" => (name, Value::Mac(argument)),
            "fingerprint" => (name, Value::Hash(argument)),
            _ => (name, Value::Number(argument)),
        };
        self.op.signature().1.iter().zip(self.arguments).map(value)
    }
}

/// What identifies an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key {
    pub table: Table,
    /// `None` in the tables that all versions share.
    pub version: Option<Version>,
    /// The other match fields, in the order of [`Key::names`].
    pub values: [u128; 2],
    /// The prefix length, in the tables of routes and exits.
    pub length: u8,
}

impl Key {
    /// The entry that gives the hosts' packets their version. Modifying it is the switch-over.
    pub const INGRESS: Self =
        Self { table: Table::Arrival, version: None, values: [0; 2], length: 0 };

    pub fn is_versioned(table: Table) -> bool {
        !matches!(table, Table::Port | Table::Arrival) && !Table::RUNTIME.contains(&table)
    }

    /// The key of a table that has one field and no version.
    pub fn shared(table: Table, value: impl Into<u128>) -> Self {
        Self { table, values: [value.into(), 0], ..Self::INGRESS }
    }

    /// The addresses that it matches, in the tables of routes.
    pub fn prefix(&self) -> Option<IpNet> {
        let address: IpAddr = match self.table {
            Table::RouteV4 => Ipv4Addr::from(self.values[0] as u32).into(),
            Table::RouteV6 => Ipv6Addr::from(self.values[0]).into(),
            _ => return None,
        };
        IpNet::new(address, self.length).ok()
    }

    /// The names of a table's match fields after the version.
    pub fn names(table: Table) -> &'static [&'static str] {
        match table {
            Table::Port | Table::Trunk | Table::Detour | Table::Down | Table::FromCpu => &["port"],
            Table::Arrival => &["phase"],
            Table::Installed | Table::WaypointPool => &[],
            Table::RouteV4 | Table::RouteV6 | Table::ExitV4 | Table::ExitV6 => &["address"],
            Table::Waypoint => &["pool"],
            Table::ToWaypoint => &["waypoint"],
            Table::SourceClass => &["source"],
            Table::ToDestination | Table::DestinationPool => &["destination"],
            Table::ClassPair => &["source_class", "destination_class"],
            Table::Commodity => &["source", "destination"],
            Table::NextHop => &["rule"],
            Table::Bond => &["bond"],
            Table::ToDetour => &["detour"],
            Table::ToCpu => &["reason"],
            Table::GatewayV4 | Table::GatewayV6 => &["gateway"],
            Table::ProbeQueue => &["task"],
        }
    }

    /// Every match field, the version included.
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let version = self.version.map(|version| ("version", Value::Number(version.into())));
        let value = |(&name, value): (&&'static str, u128)| match self.table {
            Table::RouteV4 | Table::ExitV4 => (name, Value::V4(value as u32, self.length)),
            Table::RouteV6 | Table::ExitV6 => (name, Value::V6(value, self.length)),
            Table::GatewayV4 => (name, Value::Address(Ipv4Addr::from(value as u32).into())),
            Table::GatewayV6 => (name, Value::Address(Ipv6Addr::from(value).into())),
            _ => (name, Value::Number(value as u64)),
        };
        version.into_iter().chain(Self::names(self.table).iter().zip(self.values).map(value))
    }
}

/// A match field or an argument, with the way that people write it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Number(u64),
    Hash(u64),
    Mac(u64),
    V4(u32, u8),
    V6(u128, u8),
    Address(IpAddr),
}

impl Value {
    pub fn bits(self) -> u128 {
        match self {
            Self::Number(bits) | Self::Hash(bits) | Self::Mac(bits) => bits.into(),
            Self::V4(bits, _) => bits.into(),
            Self::V6(bits, _) => bits,
            Self::Address(IpAddr::V4(address)) => address.to_bits().into(),
            Self::Address(IpAddr::V6(address)) => address.to_bits(),
        }
    }

    pub fn prefix_length(self) -> Option<u8> {
        match self {
            Self::V4(_, length) | Self::V6(_, length) => Some(length),
            _ => None,
        }
    }
}

/// What an entry does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Action(Action),
    Group(u32),
    /// Only somebody else writes this.
    Member(u32),
    /// An action that topo2p4 never writes, or none.
    Other,
}

impl Effect {
    pub fn action(self) -> Option<Action> {
        if let Self::Action(action) = self { Some(action) } else { None }
    }
}

/// Members and groups are named by the table whose selector they belong to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Entity {
    Entry(Key, Effect),
    Member {
        table: Table,
        id: u32,
        action: Option<Action>,
    },
    /// Member ids with their weights.
    Group {
        table: Table,
        id: u32,
        members: Vec<(u32, u32)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Insert,
    Modify,
    Delete,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Update {
    pub verb: Verb,
    pub entity: Entity,
}

/// What a switch holds.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Held {
    pub entries: FxHashMap<Key, Effect>,
    pub members: BTreeMap<(Table, u32), Option<Action>>,
    pub groups: BTreeMap<(Table, u32), Vec<(u32, u32)>>,
}

impl Held {
    /// What an entry does, or may do if it has a group.
    pub fn actions(&self, key: &Key) -> Vec<Action> {
        let member = |id| self.members.get(&(key.table, id)).copied().flatten();
        match self.entries.get(key) {
            Some(&Effect::Action(action)) => vec![action],
            Some(&Effect::Group(id)) => {
                let members = self.groups.get(&(key.table, id)).into_iter().flatten();
                members.filter_map(|&(id, _)| member(id)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The ports that are marked as down, in the switch's own numbers.
    pub fn down(&self) -> BTreeSet<u32> {
        let down = self.entries.keys().filter(|key| key.table == Table::Down);
        down.map(|key| key.values[0] as u32).collect()
    }
}

impl Extend<Entity> for Held {
    fn extend<I: IntoIterator<Item = Entity>>(&mut self, entities: I) {
        for entity in entities {
            match entity {
                Entity::Entry(key, effect) => _ = self.entries.insert(key, effect),
                Entity::Member { table, id, action } => {
                    _ = self.members.insert((table, id), action)
                }
                Entity::Group { table, id, members } => {
                    _ = self.groups.insert((table, id), members)
                }
            }
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Hash(hash) => write!(f, "{hash:#018x}"),
            Self::Mac(mac) => {
                let bytes = mac.to_be_bytes().map(|byte| format!("{byte:02x}"));
                f.write_str(&bytes[2..].join(":"))
            }
            Self::V4(address, length) => write!(f, "{}/{length}", Ipv4Addr::from(address)),
            Self::V6(address, length) => write!(f, "{}/{length}", Ipv6Addr::from(address)),
            Self::Address(address) => address.fmt(f),
        }
    }
}

fn call(name: &str, fields: impl Iterator<Item = (&'static str, Value)>) -> String {
    let fields: Vec<String> = fields.map(|(name, value)| format!("{name}={value}")).collect();
    format!("{name}({})", fields.join(", "))
}

impl fmt::Display for Update {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.verb {
            Verb::Insert => "insert ",
            Verb::Modify => "modify ",
            Verb::Delete => "delete ",
        })?;
        let effect = match &self.entity {
            Entity::Entry(key, effect) => {
                write!(f, "entry {}", call(key.table.name(), key.fields()))?;
                *effect
            }
            Entity::Member { table, id, action } => {
                write!(f, "member {id} of {}", table.name())?;
                action.map_or(Effect::Other, Effect::Action)
            }
            Entity::Group { table, id, .. } => return write!(f, "group {id} of {}", table.name()),
        };
        match effect {
            Effect::Action(action) => write!(f, " -> {}", call(action.name(), action.fields())),
            Effect::Group(id) => write!(f, " -> group {id}"),
            Effect::Member(id) => write!(f, " -> member {id}"),
            Effect::Other => Ok(()),
        }
    }
}
