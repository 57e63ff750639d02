//! Counts of entries, groups and members: what a switch holds, or has room for.

use super::entries::{Forwarding, Group};
use super::table::Table;

/// The groups of one selector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SelectorUsage {
    /// The sum of the groups' sizes: weight 3 is 3 members.
    pub members: usize,
    /// The same with each size rounded up to a power of two, as Tofino reserves it.
    pub slots: usize,
    /// The size of the largest group.
    pub largest: usize,
}

/// What one version of a bundle takes on one switch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    entries: [usize; Table::ALL.len()],
    selectors: [SelectorUsage; Table::ALL.len()],
}

impl Usage {
    /// What all switches of an orbit have in common: everything but ports and routes.
    pub(crate) fn new(forwarding: &Forwarding) -> Self {
        let mut usage = Self::default();
        let plain = [
            (Table::Arrival, 3),
            (Table::Installed, 1),
            (Table::ToWaypoint, forwarding.to_waypoint.len()),
            (Table::SourceClass, forwarding.source_class.len()),
            (Table::ToDestination, forwarding.to_destination.len()),
            (Table::ClassPair, forwarding.class_pair.len()),
            (Table::Commodity, forwarding.commodity.len()),
            (Table::ToDetour, forwarding.to_detour.len()),
        ];
        for (table, entries) in plain {
            usage.entries[table as usize] = entries;
        }
        let pool = Some(&forwarding.waypoint_pool).filter(|group| !group.is_empty());
        usage.add_groups(Table::WaypointPool, pool);
        usage.add_groups(Table::DestinationPool, forwarding.destination_pool.iter().map(|e| &e.1));
        usage.add_groups(Table::Waypoint, &forwarding.waypoint);
        usage.add_groups(Table::NextHop, &forwarding.next_hop);
        usage.add_groups(Table::Trunk, forwarding.trunk.iter().map(|entry| &entry.1));
        usage.add_groups(Table::Detour, forwarding.detour.iter().map(|entry| &entry.1));
        usage
    }

    /// Adds so many entries of `route_v4` and of `route_v6`.
    pub(crate) fn with_routes(mut self, [v4, v6]: [usize; 2]) -> Self {
        self.add(Table::RouteV4, v4, 0);
        self.add(Table::RouteV6, v6, 0);
        self
    }

    /// Counts an entry for each group.
    pub(super) fn add_groups<'a, T: 'a>(
        &mut self,
        table: Table,
        groups: impl IntoIterator<Item = &'a Group<T>>,
    ) {
        for group in groups {
            self.add(table, 1, group.iter().map(|&(_, weight)| weight as usize).sum());
        }
    }

    /// Counts entries whose groups all have one size.
    pub(crate) fn add(&mut self, table: Table, entries: usize, size: usize) {
        self.entries[table as usize] += entries;
        if entries > 0 && size > 0 {
            let selector = &mut self.selectors[table as usize];
            selector.members += entries * size;
            selector.slots += entries * size.next_power_of_two();
            selector.largest = selector.largest.max(size);
        }
    }

    /// The entries of one table.
    pub fn of(&self, table: Table) -> usize {
        self.entries[table as usize]
    }

    /// The groups of one table: all zero for a table without a selector.
    pub fn selector(&self, table: Table) -> SelectorUsage {
        self.selectors[table as usize]
    }

    /// The entries of all tables: what a wildcard read returns.
    pub fn entries(&self) -> usize {
        self.entries.iter().sum()
    }

    /// The groups of all selectors.
    pub fn groups(&self) -> usize {
        Table::SELECTORS.iter().map(|&table| self.of(table)).sum()
    }

    /// The sum of the sizes of all groups.
    pub fn members(&self) -> usize {
        self.selectors.iter().map(|selector| selector.members).sum()
    }
}
