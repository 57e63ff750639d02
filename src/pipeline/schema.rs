//! The ids, widths and sizes that one P4Info gives to the program's names.
//!
//! A P4Info may be that of an earlier release, which lacks the later tables, or that of a user's
//! program, which has others too. A [`Schema`] has all of [`Table::BASE`], and each further table
//! only with all of its actions. It knows of nothing else, so nothing else is read or written.

use std::collections::BTreeMap;

use prost::Message;

use super::entity::{Action, Key, Op, Value};
use super::rows::{Does, Row};
use crate::bundle::tables::Table;
use crate::pipeline::wire::info::{self, match_field};

/// A counter array of the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Counter {
    /// By port.
    Sent,
    /// By version.
    Handled,
    /// By reason.
    Dropped,
    /// By port. Programs of earlier releases lack it.
    Received,
}

impl Counter {
    pub const ALL: [Self; 4] = [Self::Sent, Self::Handled, Self::Dropped, Self::Received];

    /// The indices of [`Counter::Dropped`], from 1.
    pub const DROP_REASONS: &[&str] = &[
        "unknown_port",
        "forged_label",
        "no_label",
        "multicast",
        "not_for_gateway",
        "not_ip",
        "ttl_expired",
        "no_version",
        "no_route",
        "no_rule",
        "cable_down",
        "second_failure",
        "for_gateway",
        "probe",
        "stray_probe",
    ];

    /// The name of an index of [`Counter::Dropped`], or its number if a later program added it.
    pub fn drop_reason(index: u32) -> String {
        let known = Self::DROP_REASONS.get((index as usize).wrapping_sub(1));
        known.map_or_else(|| index.to_string(), ToString::to_string)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Handled => "handled",
            Self::Dropped => "dropped",
            Self::Received => "received",
        }
    }
}

/// A match field or a parameter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub id: u32,
    pub bits: u32,
}

#[derive(Debug)]
pub(super) struct TableInfo {
    pub id: u32,
    /// In the order of [`Key::fields`].
    pub fields: Vec<Field>,
    /// The id of the selector's action profile, or 0.
    pub profile: u32,
    pub size: usize,
    /// The members of all groups together, and of one. 0 for no limit.
    pub profile_size: usize,
    pub max_group_size: usize,
}

#[derive(Debug)]
pub(super) struct ActionInfo {
    pub id: u32,
    /// In the order of [`Action::fields`].
    pub fields: Vec<Field>,
}

#[derive(Debug)]
pub(crate) struct Schema {
    pub(super) tables: BTreeMap<Table, TableInfo>,
    pub(super) actions: BTreeMap<Op, ActionInfo>,
    /// In the order of [`Counter::ALL`].
    pub(super) counters: Vec<Option<u32>>,
    pub(super) punt_meter: Option<u32>,
    has_controller_headers: bool,
}

impl Schema {
    /// Fails, with the cause, on the P4Info of a program without topo2p4's routing.
    pub fn decode_p4info(binary: &[u8]) -> Result<Self, String> {
        let p4info = info::P4Info::decode(binary)
            .map_err(|error| format!("not a binary P4Info: {error}"))?;
        Self::new(&p4info).map_err(|cause| format!("not the P4Info of topo2p4's program: {cause}"))
    }

    fn new(p4info: &info::P4Info) -> Result<Self, String> {
        let names = Names::of(p4info);
        let counter = |&counter: &Counter| {
            let names = Names { strict: counter == Counter::Received, ..names };
            match names.find(&p4info.counters, "counter", counter.name(), |c| &c.preamble) {
                Err(_) if counter == Counter::Received => Ok(None),
                found => found.map(|counter| Some(counter.0)),
            }
        };
        let (mut tables, mut actions) = (BTreeMap::new(), BTreeMap::new());
        for &wanted in Table::ALL {
            let is_base = Table::BASE.contains(&wanted);
            let names = Names { strict: !is_base, ..names };
            let found = table(p4info, names, wanted).and_then(|info| {
                let ops = Op::of(wanted).iter().map(|&op| Ok((op, action(p4info, names, op)?)));
                Ok((info, ops.collect::<Result<Vec<_>, String>>()?))
            });
            match found {
                Ok((info, ops)) => {
                    tables.insert(wanted, info);
                    actions.extend(ops);
                }
                Err(cause) if is_base => return Err(cause),
                Err(_) => {}
            }
        }
        let strictly = Names { strict: true, ..names };
        let meter = strictly.find(&p4info.meters, "meter", "punt_rate", |meter| &meter.preamble);
        Ok(Self {
            tables,
            actions,
            counters: Counter::ALL.iter().map(counter).collect::<Result<_, _>>()?,
            punt_meter: meter.ok().map(|meter| meter.0),
            has_controller_headers: !p4info.controller_packet_metadata.is_empty(),
        })
    }

    pub fn has(&self, table: Table) -> bool {
        self.tables.contains_key(&table)
    }

    /// The entries that a table has room for: none if the program lacks it.
    pub fn size(&self, table: Table) -> usize {
        self.tables.get(&table).map_or(0, |info| info.size)
    }

    pub fn counts(&self, counter: Counter) -> bool {
        self.counters[counter as usize].is_some()
    }

    /// Fails, with the cause, unless it can pass packets to and from our controller, and take a port
    /// out of use.
    pub fn require_cpu_path(&self) -> Result<(), &'static str> {
        let is_there = |&table: &Table| self.has(table) || table == Table::ProbeQueue;
        if !Table::RUNTIME.iter().all(is_there) || self.punt_meter.is_none() {
            Err(
                "runs a program that cannot pass probes to a controller, such as that of an earlier \
                 release; --replace-pipeline loads a newer one, and empties the tables",
            )
        } else if self.has_controller_headers {
            Err("runs a program with a `packet_in` or `packet_out` header, but probes are bare \
                 frames, which it would misread; use `deploy` and `link` with such a program")
        } else {
            Ok(())
        }
    }

    /// The largest port number that every field for a port can hold.
    pub fn largest_port(&self) -> u32 {
        let fields = [Op::Send, Op::Deliver].map(|op| self.actions[&op].fields[0]);
        let key = self.tables[&Table::Port].fields[0];
        u32::MAX >> (32 - fields.iter().fold(key.bits.min(32), |bits, field| bits.min(field.bits)))
    }

    /// Fails, with the cause, if a value is too wide for its field: Stratum would cut it silently.
    pub fn check_widths(&self, rows: &[Row]) -> Result<(), String> {
        let action =
            |action: &Action| fit(action.name(), action.fields(), &self.actions[&action.op].fields);
        rows.iter().try_for_each(|Row { key, does }| {
            fit(key.table.name(), key.fields(), &self.tables[&key.table].fields)?;
            match does {
                Does::Action(only) => action(only),
                Does::Choice(choices) => choices.iter().try_for_each(|choice| action(&choice.0)),
            }
        })
    }
}

fn fit(
    owner: &str,
    values: impl Iterator<Item = (&'static str, Value)>,
    fields: &[Field],
) -> Result<(), String> {
    let mut values = values.zip(fields);
    match values.find(|((_, value), field)| 128 - value.bits().leading_zeros() > field.bits) {
        Some(((name, value), Field { bits, .. })) => {
            Err(format!("{value} does not fit in the {bits} bits of `{name}` in `{owner}`"))
        }
        None => Ok(()),
    }
}

/// How one P4Info spells our names. They are bare, unless a compiler has put a path before all.
#[derive(Clone, Copy)]
struct Names<'a> {
    /// What stands before the name of the table `installed`.
    path: &'a str,
    /// Whether an object under another path is the user's, even if none is under this one.
    strict: bool,
}

impl<'a> Names<'a> {
    fn of(p4info: &'a info::P4Info) -> Self {
        let names = p4info.tables.iter().flat_map(|table| &table.preamble);
        let paths =
            names.filter_map(|preamble| path_before(&preamble.name, Table::Installed.name()));
        Self { path: paths.min_by_key(|path| path.len()).unwrap_or(""), strict: false }
    }

    /// The object with this name, and its id.
    fn find<'b, T>(
        self,
        objects: &'b [T],
        kind: &str,
        name: &str,
        preamble: impl Fn(&T) -> &Option<info::Preamble>,
    ) -> Result<(u32, &'b T), String> {
        let named = objects.iter().filter_map(|object| {
            let preamble = preamble(object).as_ref()?;
            let path = path_before(&preamble.name, name)?;
            Some((path == self.path || path.is_empty(), (preamble.id, object)))
        });
        let (ours, others): (Vec<_>, Vec<_>) = named.partition(|found| found.0);
        match if ours.is_empty() && !self.strict { &others[..] } else { &ours[..] } {
            [only] => Ok(only.1),
            [] => Err(format!("it has no {kind} `{name}`")),
            _ => Err(format!("it has more than one {kind} named `{name}`")),
        }
    }
}

fn path_before<'a>(full: &'a str, name: &str) -> Option<&'a str> {
    full.strip_suffix(name).filter(|path| path.is_empty() || path.ends_with('.'))
}

/// Picks the fields called `names`, which must be all that are `declared`.
fn fields(
    owner: &str,
    names: &[&str],
    declared: Vec<(&str, u32, i32)>,
) -> Result<Vec<Field>, String> {
    let field = |name: &&str| {
        let &(_, id, bits) = declared.iter().find(|field| field.0 == *name)?;
        (1..=128).contains(&bits).then_some(Field { id, bits: bits as u32 })
    };
    let fields: Option<Vec<Field>> = names.iter().map(field).collect();
    fields.filter(|fields| fields.len() == declared.len()).ok_or_else(|| {
        format!("`{owner}` must have exactly the bit-string fields ({})", names.join(", "))
    })
}

fn table(p4info: &info::P4Info, names: Names, table: Table) -> Result<TableInfo, String> {
    let name = table.name();
    let (id, found) = names.find(&p4info.tables, "table", name, |table| &table.preamble)?;
    for field in &found.match_fields {
        use match_field::MatchType::{Exact, Lpm};
        let kind = if field.name == "address" { Lpm } else { Exact };
        if field.r#match != Some(match_field::Match::MatchType(kind.into())) {
            return Err(format!("`{name}` must match `{}` as {}", field.name, kind.as_str_name()));
        }
    }
    let profile = p4info.action_profiles.iter().find(|profile| {
        profile.preamble.as_ref().is_some_and(|preamble| preamble.id == found.implementation_id)
    });
    if Table::SELECTORS.contains(&table) != profile.is_some_and(|profile| profile.with_selector) {
        return Err(format!(
            "the selector of `{name}` is not as expected (for Tofino, compile with \
             --p4runtime-force-std-externs)"
        ));
    }
    let version = Key::is_versioned(table).then_some("version");
    let names: Vec<&str> = version.into_iter().chain(Key::names(table).iter().copied()).collect();
    let declared = found.match_fields.iter().map(|f| (f.name.as_str(), f.id, f.bitwidth)).collect();
    Ok(TableInfo {
        id,
        fields: fields(name, &names, declared)?,
        profile: found.implementation_id,
        size: found.size.max(0) as usize,
        profile_size: profile.map_or(0, |profile| profile.size.max(0) as usize),
        max_group_size: profile.map_or(0, |profile| profile.max_group_size.max(0) as usize),
    })
}

fn action(p4info: &info::P4Info, names: Names, op: Op) -> Result<ActionInfo, String> {
    let (name, parameters) = op.signature();
    let (id, found) = names.find(&p4info.actions, "action", name, |action| &action.preamble)?;
    let declared = found.params.iter().map(|p| (p.name.as_str(), p.id, p.bitwidth)).collect();
    Ok(ActionInfo { id, fields: fields(name, parameters, declared)? })
}
