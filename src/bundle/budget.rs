//! What one bundle may put on one switch.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Topology;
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

/// What a target has room for, by the names of the tables. A table that is missing has no limit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub entries: BTreeMap<String, usize>,
    pub slots: BTreeMap<String, usize>,
}

impl Limits {
    /// Those of today's programs.
    pub fn of(target: Target) -> Self {
        let named = |limit: &dyn Fn(Table) -> Option<usize>| {
            let tables = Table::BUNDLED.iter();
            tables.filter_map(|&table| Some((table.name().to_owned(), limit(table)?))).collect()
        };
        Self {
            entries: named(&|table| Some(target.entry_limit(table))),
            slots: named(&|table| target.slot_limit(table)),
        }
    }
}

/// One resource of which one switch needs too much.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Excess {
    /// The switch's name.
    pub switch: String,
    /// What it needs.
    pub resource: Resource,
    /// How much.
    pub needed: usize,
    /// How much it may have.
    pub limit: usize,
}

/// Something of a switch that a [`Budget`] limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resource {
    /// [`Budget::max_entries`].
    Entries,
    /// [`Budget::max_groups`].
    Groups,
    /// [`Budget::max_members`].
    Members,
    /// [`Budget::max_group_size`].
    GroupSize,
    /// The entries of one table of the target.
    EntriesOf(Table),
    /// The member slots of one selector of the target.
    SlotsOf(Table),
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Entries => f.write_str("entries (--max-entries)"),
            Self::Groups => f.write_str("groups (--max-groups)"),
            Self::Members => f.write_str("members (--max-members)"),
            Self::GroupSize => f.write_str("members in one group (--max-group-size)"),
            Self::EntriesOf(table) if Table::SELECTORS.contains(&table) => {
                write!(f, "groups in {}", table.name())
            }
            Self::EntriesOf(table) => write!(f, "entries in {}", table.name()),
            Self::SlotsOf(table) => write!(f, "member slots in {}", table.name()),
        }
    }
}

impl fmt::Display for Excess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { switch, resource, needed, limit } = self;
        write!(f, "switch {switch} needs {needed} {resource}, and the limit is {limit}")
    }
}

impl Budget {
    /// The target's limit on a table's entries, unless this budget replaces it.
    pub fn entry_limit(&self, target: Target, table: Table) -> Option<usize> {
        self.keeps_entry_limit(table).then(|| target.entry_limit(table))
    }

    /// The target's limit on a selector's slots, unless this budget replaces it.
    pub fn slot_limit(&self, target: Target, table: Table) -> Option<usize> {
        target.slot_limit(table).filter(|_| self.keeps_slot_limits())
    }

    fn keeps_entry_limit(&self, table: Table) -> bool {
        let replacement =
            if Table::SELECTORS.contains(&table) { self.max_groups } else { self.max_entries };
        self.target_limits && replacement.is_none()
    }

    fn keeps_slot_limits(&self) -> bool {
        self.target_limits && self.max_members.is_none()
    }

    /// Each resource that has a limit, how much of it is used, and the limit.
    fn resources(&self, limits: &Limits, usage: &Usage) -> Vec<(Resource, usize, usize)> {
        let largest =
            Table::SELECTORS.iter().map(|&table| usage.selector(table).largest).max().unwrap_or(0);
        let totals = [
            (Resource::Entries, usage.entries(), self.max_entries),
            (Resource::Groups, usage.groups(), self.max_groups),
            (Resource::Members, usage.members(), self.max_members),
            (Resource::GroupSize, largest, Some(self.max_group_size as usize)),
        ];
        let tables = Table::BUNDLED.iter().flat_map(|&table| {
            let entries =
                limits.entries.get(table.name()).filter(|_| self.keeps_entry_limit(table));
            let slots = limits.slots.get(table.name()).filter(|_| self.keeps_slot_limits());
            [
                (Resource::EntriesOf(table), usage.of(table), entries.copied()),
                (Resource::SlotsOf(table), usage.selector(table).slots, slots.copied()),
            ]
        });
        let all = totals.into_iter().chain(tables);
        all.filter_map(|(resource, used, limit)| Some((resource, used, limit?))).collect()
    }

    /// How many more pools of the largest size a switch has room for, each with an entry of
    /// `destination_pool` whose group is as large.
    pub(crate) fn spare_pools(&self, limits: &Limits, usage: &Usage) -> usize {
        let mut more = usage.clone();
        let mut fits_one_more = || {
            for table in [Table::Waypoint, Table::DestinationPool] {
                more.add(table, 1, self.max_group_size as usize);
            }
            self.resources(limits, &more).iter().all(|(_, needed, limit)| needed <= limit)
        };
        // Without a budget, the size of the table in every program is the limit.
        let room =
            Target::Bmv2.entry_limit(Table::Waypoint).saturating_sub(usage.of(Table::Waypoint));
        (0..room).take_while(|_| fits_one_more()).count()
    }

    /// For each resource that is over its limit somewhere, the switch that needs most of it.
    pub(crate) fn excesses(&self, limits: &Limits, fabric: &FabricTables) -> Vec<Excess> {
        self.excesses_in(limits, &fabric.topology, &fabric.usages())
    }

    /// The tables of the target that a topology's routes alone overfill.
    pub(crate) fn route_excesses(&self, limits: &Limits, topology: &Topology) -> Vec<Excess> {
        let mut excesses =
            self.excesses_in(limits, topology, &FabricTables::route_usages(topology));
        excesses.retain(|excess| matches!(excess.resource, Resource::EntriesOf(_)));
        excesses
    }

    fn excesses_in(&self, limits: &Limits, topology: &Topology, usages: &[Usage]) -> Vec<Excess> {
        let mut worst: Vec<Excess> = Vec::new();
        for (node, usage) in topology.node_ids().zip(usages) {
            let resources = self.resources(limits, usage);
            for (resource, needed, limit) in
                resources.into_iter().filter(|(_, needed, limit)| needed > limit)
            {
                if !worst.iter().any(|known| known.resource == resource && known.needed >= needed) {
                    worst.retain(|known| known.resource != resource);
                    let switch = topology.node(node).name.clone();
                    worst.push(Excess { switch, resource, needed, limit });
                }
            }
        }
        worst
    }
}
