//! What entries take of each table and action profile, against what a program has.

use std::collections::BTreeMap;

use super::entity::{Effect, Held, Key};
use super::program::Profile;
use super::rows::{Does, Row};
use super::schema::Schema;
use crate::bundle::tables::{Table, Usage};

#[derive(Clone, Copy, Default)]
struct Taken {
    entries: usize,
    /// The sum of the sizes of the groups.
    members: usize,
    /// The same with each size rounded up to a power of two, as Tofino reserves it.
    slots: usize,
    largest: usize,
}

/// The room that some entries take.
#[derive(Clone, Default)]
pub(crate) struct Need(BTreeMap<Table, Taken>);

impl Need {
    pub fn of_rows(rows: &[Row]) -> Self {
        let mut need = Self::default();
        for Row { key, does } in rows {
            let size = match does {
                Does::Action(_) => 0,
                Does::Choice(choices) => choices.iter().map(|choice| choice.1 as usize).sum(),
            };
            need.add(key.table, size);
        }
        need
    }

    /// The same without expanding the entries.
    pub fn of_usage(usage: &Usage) -> Self {
        let taken = |&table| {
            let (entries, groups) = (usage.of(table), usage.selector(table));
            let (members, slots, largest) = (groups.members, groups.slots, groups.largest);
            (table, Taken { entries, members, slots, largest })
        };
        Self(Table::ALL.iter().map(taken).collect())
    }

    /// With those entries of a switch that `stay`.
    pub fn beside(mut self, held: &Held, stay: impl Fn(&Key) -> bool) -> Self {
        for (key, effect) in held.entries.iter().filter(|(key, _)| stay(key)) {
            let size = match *effect {
                Effect::Group(id) => held.groups.get(&(key.table, id)).map_or(0, Vec::len),
                _ => 0,
            };
            self.add(key.table, size);
        }
        self
    }

    fn add(&mut self, table: Table, group_size: usize) {
        let taken = self.0.entry(table).or_default();
        taken.entries += 1;
        if group_size > 0 {
            taken.members += group_size;
            taken.slots += group_size.next_power_of_two();
            taken.largest = taken.largest.max(group_size);
        }
    }

    /// Fails, with the cause, if one of the program's tables or profiles is too small.
    pub fn check(&self, schema: &Schema, server: Profile) -> Result<(), String> {
        for (table, &Taken { entries, members, slots, largest }) in &self.0 {
            let (name, Some(info)) = (table.name(), schema.tables.get(table)) else { continue };
            let slots = if server == Profile::Bmv2 { members } else { slots };
            if entries > info.size {
                let size = info.size;
                return Err(format!("{name} needs {entries} entries; the program has {size}"));
            }
            if info.max_group_size > 0 && largest > info.max_group_size {
                let size = info.max_group_size;
                return Err(format!("{name} has a group of {largest}; the program allows {size}"));
            }
            if info.profile_size > 0 && slots > info.profile_size {
                let size = info.profile_size;
                return Err(format!("{name} needs {slots} member slots; the program has {size}"));
            }
        }
        Ok(())
    }
}
