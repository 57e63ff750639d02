//! What one bundle may put on one switch.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::bundle::tables::{FabricTables, Table, Usage};
use crate::bundle::target::Target;

/// Limits on what one bundle puts on one switch. Each that is set replaces the target's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Budget {
    /// The entries of all tables.
    pub max_entries: Option<usize>,
    /// The groups of all selectors.
    pub max_groups: Option<usize>,
    /// The sum of the sizes of all groups.
    pub max_members: Option<usize>,
    /// The size of one group.
    pub max_group_size: u32,
    /// Whether the target's limits hold where none is set here.
    pub target_limits: bool,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            max_entries: None,
            max_groups: None,
            max_members: None,
            max_group_size: Target::MAX_GROUP_SIZE,
            target_limits: true,
        }
    }
}

/// One resource of which one switch needs too much.
#[derive(Clone, Debug)]
pub(crate) struct Excess {
    pub switch: String,
    pub resource: String,
    pub needed: usize,
    pub limit: usize,
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { switch, resource, needed, limit } = self;
        write!(f, "switch {switch} needs {needed} {resource}, and the limit is {limit}")
    }
}

impl Budget {
    pub(crate) const GROUP_SIZE: &str = "members in one group (--max-group-size)";

    /// The target's limit on a table's entries, unless this budget replaces it.
    pub fn entry_limit(&self, target: Target, table: Table) -> Option<usize> {
        let replacement =
            if Table::SELECTORS.contains(&table) { self.max_groups } else { self.max_entries };
        (self.target_limits && replacement.is_none()).then(|| target.entry_limit(table))
    }

    /// The target's limit on a selector's slots, unless this budget replaces it.
    pub fn slot_limit(&self, target: Target, table: Table) -> Option<usize> {
        target.slot_limit(table).filter(|_| self.target_limits && self.max_members.is_none())
    }

    /// Each resource that has a limit: its name, how much of it is used, and the limit.
    fn resources(&self, target: Target, usage: &Usage) -> Vec<(String, usize, usize)> {
        let largest =
            Table::SELECTORS.iter().map(|&table| usage.selector(table).largest).max().unwrap_or(0);
        let set = [
            ("entries (--max-entries)", usage.entries(), self.max_entries),
            ("groups (--max-groups)", usage.groups(), self.max_groups),
            ("members (--max-members)", usage.members(), self.max_members),
            (Self::GROUP_SIZE, largest, Some(self.max_group_size as usize)),
        ];
        let mut resources: Vec<_> = set
            .into_iter()
            .filter_map(|(name, used, limit)| Some((name.to_owned(), used, limit?)))
            .collect();
        for &table in Table::ALL {
            let (name, kind) = (
                table.name(),
                if Table::SELECTORS.contains(&table) { "groups" } else { "entries" },
            );
            let entries = self
                .entry_limit(target, table)
                .map(|limit| (format!("{kind} in {name}"), usage.of(table), limit));
            let slots = self.slot_limit(target, table).map(|limit| {
                (format!("member slots in {name}"), usage.selector(table).slots, limit)
            });
            resources.extend(entries.into_iter().chain(slots));
        }
        resources
    }

    /// For each resource that is over its limit somewhere, the switch that needs most of it.
    pub(crate) fn excesses(&self, target: Target, fabric: &FabricTables) -> Vec<Excess> {
        let mut worst: Vec<Excess> = Vec::new();
        for node in fabric.topology.node_ids() {
            let resources = self.resources(target, &fabric.usage(node));
            for (resource, needed, limit) in
                resources.into_iter().filter(|(_, needed, limit)| needed > limit)
            {
                if !worst.iter().any(|known| known.resource == resource && known.needed >= needed) {
                    worst.retain(|known| known.resource != resource);
                    let switch = fabric.topology.node(node).name.clone();
                    worst.push(Excess { switch, resource, needed, limit });
                }
            }
        }
        worst
    }
}
