//! The ids, widths and sizes that one P4Info gives to the program's names.
//!
//! A [`Schema`] exists only for a P4Info that has everything topo2p4 writes and reads, so no
//! look-up fails later.

use super::{Action, Does, Key, Op, Row, Value};
use crate::bundle::tables::{Table, Usage};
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
}

impl Counter {
    pub const ALL: [Self; 3] = [Self::Sent, Self::Handled, Self::Dropped];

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
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Sent => "sent",
            Self::Handled => "handled",
            Self::Dropped => "dropped",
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
    size: usize,
    /// 0 for no limit.
    max_group_size: usize,
}

#[derive(Debug)]
pub(super) struct ActionInfo {
    pub id: u32,
    /// In the order of [`Action::fields`].
    pub fields: Vec<Field>,
}

#[derive(Debug)]
pub(crate) struct Schema {
    /// In the order of [`Table::BASE`].
    pub(super) tables: Vec<TableInfo>,
    /// In the order of [`Op::ALL`].
    pub(super) actions: Vec<ActionInfo>,
    /// In the order of [`Counter::ALL`].
    pub(super) counters: Vec<u32>,
}

impl Schema {
    /// Fails, with the cause, on the P4Info of another program.
    pub(super) fn new(p4info: &info::P4Info) -> Result<Self, String> {
        let counter = |counter: &Counter| {
            find(&p4info.counters, "counter", counter.name(), |c| &c.preamble).map(|found| found.0)
        };
        Ok(Self {
            tables: Table::BASE.iter().map(|&t| table(p4info, t)).collect::<Result<_, _>>()?,
            actions: Op::ALL.iter().map(|&op| action(p4info, op)).collect::<Result<_, _>>()?,
            counters: Counter::ALL.iter().map(counter).collect::<Result<_, _>>()?,
        })
    }

    /// Fails, with the cause, if the program's tables are too small for one version.
    pub fn check_room(&self, usage: &Usage) -> Result<(), String> {
        for (&table, info) in Table::BASE.iter().zip(&self.tables) {
            let (name, entries, largest) =
                (table.name(), usage.of(table), usage.selector(table).largest);
            if entries > info.size {
                let size = info.size;
                return Err(format!("{name} needs {entries} entries; the program has {size}"));
            }
            if info.max_group_size > 0 && largest > info.max_group_size {
                let size = info.max_group_size;
                return Err(format!("{name} has a group of {largest}; the program allows {size}"));
            }
        }
        Ok(())
    }

    /// The largest port number that every field for a port can hold.
    pub fn largest_port(&self) -> u32 {
        let fields = [Op::Send, Op::Deliver].map(|op| self.actions[op as usize].fields[0]);
        let key = self.tables[Table::Port as usize].fields[0];
        u32::MAX >> (32 - fields.iter().fold(key.bits.min(32), |bits, field| bits.min(field.bits)))
    }

    /// Fails, with the cause, if a value is too wide for its field: Stratum would cut it silently.
    pub fn check_widths(&self, rows: &[Row]) -> Result<(), String> {
        let action = |action: &Action| {
            fit(action.name(), action.fields(), &self.actions[action.op as usize].fields)
        };
        rows.iter().try_for_each(|Row { key, does }| {
            fit(key.table.name(), key.fields(), &self.tables[key.table as usize].fields)?;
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

/// The object with this name, bare or at the end of a dotted path, and its id.
fn find<'a, T>(
    objects: &'a [T],
    kind: &str,
    name: &str,
    preamble: impl Fn(&T) -> &Option<info::Preamble>,
) -> Result<(u32, &'a T), String> {
    let mut found = objects.iter().filter_map(|object| {
        let preamble = preamble(object).as_ref()?;
        (preamble.name.rsplit('.').next() == Some(name)).then_some((preamble.id, object))
    });
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (Some(_), Some(_)) => Err(format!("it has more than one {kind} named `{name}`")),
        (None, _) => Err(format!("it has no {kind} `{name}`")),
    }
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

fn table(p4info: &info::P4Info, table: Table) -> Result<TableInfo, String> {
    let name = table.name();
    let (id, found) = find(&p4info.tables, "table", name, |table| &table.preamble)?;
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
        max_group_size: profile.map_or(0, |profile| profile.max_group_size.max(0) as usize),
    })
}

fn action(p4info: &info::P4Info, op: Op) -> Result<ActionInfo, String> {
    let (name, parameters) = op.signature();
    let (id, found) = find(&p4info.actions, "action", name, |action| &action.preamble)?;
    let declared = found.params.iter().map(|p| (p.name.as_str(), p.id, p.bitwidth)).collect();
    Ok(ActionInfo { id, fields: fields(name, parameters, declared)? })
}
