//! Counts of entries, groups and members: what a switch holds, or has room for.

use super::{Forwarding, Group};

/// A table of the P4 program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the module's documentation describes them together")]
pub enum Table {
    Port,
    Arrival,
    /// One entry per installed version, which holds the bundle's fingerprint.
    Installed,
    RouteV4,
    RouteV6,
    WaypointPool,
    Waypoint,
    ToWaypoint,
    SourceClass,
    ToDestination,
    ClassPair,
    Commodity,
    NextHop,
}

impl Table {
    /// Every table, in the order in which a packet meets them.
    pub const ALL: &[Self] = &[
        Self::Port,
        Self::Arrival,
        Self::Installed,
        Self::RouteV4,
        Self::RouteV6,
        Self::WaypointPool,
        Self::Waypoint,
        Self::ToWaypoint,
        Self::SourceClass,
        Self::ToDestination,
        Self::ClassPair,
        Self::Commodity,
        Self::NextHop,
    ];

    /// The tables with a selector. Each of their entries has a group of its own.
    pub const SELECTORS: &[Self] = &[Self::WaypointPool, Self::Waypoint, Self::NextHop];

    /// The table's alias in the P4Info.
    pub fn name(self) -> &'static str {
        match self {
            Self::Port => "port",
            Self::Arrival => "arrival",
            Self::Installed => "installed",
            Self::RouteV4 => "route_v4",
            Self::RouteV6 => "route_v6",
            Self::WaypointPool => "waypoint_pool",
            Self::Waypoint => "waypoint",
            Self::ToWaypoint => "to_waypoint",
            Self::SourceClass => "source_class",
            Self::ToDestination => "to_destination",
            Self::ClassPair => "class_pair",
            Self::Commodity => "commodity",
            Self::NextHop => "next_hop",
        }
    }
}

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

impl SelectorUsage {
    fn of<T>(groups: &[Group<T>]) -> Self {
        let sizes = (groups.iter())
            .map(|group| group.iter().map(|&(_, weight)| weight as usize).sum::<usize>())
            .filter(|&size| size > 0);
        sizes.fold(Self::default(), |sum, size| Self {
            members: sum.members + size,
            slots: sum.slots + size.next_power_of_two(),
            largest: sum.largest.max(size),
        })
    }
}

/// What one version of a bundle takes on one switch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    entries: [usize; Table::ALL.len()],
    selectors: [SelectorUsage; Table::ALL.len()],
}

impl Usage {
    /// `routes` counts the IPv4 and the IPv6 prefixes.
    pub(crate) fn new(ports: usize, routes: [usize; 2], forwarding: &Forwarding) -> Self {
        let mut usage = Self::default();
        for &table in Table::ALL {
            usage.entries[table as usize] = match table {
                Table::Port => ports,
                Table::Arrival => 3,
                Table::Installed => 1,
                Table::RouteV4 => routes[0],
                Table::RouteV6 => routes[1],
                Table::WaypointPool => usize::from(!forwarding.waypoint_pool.is_empty()),
                Table::Waypoint => forwarding.waypoint.len(),
                Table::ToWaypoint => forwarding.to_waypoint.len(),
                Table::SourceClass => forwarding.source_class.len(),
                Table::ToDestination => forwarding.to_destination.len(),
                Table::ClassPair => forwarding.class_pair.len(),
                Table::Commodity => forwarding.commodity.len(),
                Table::NextHop => forwarding.next_hop.len(),
            };
        }
        let pool = std::slice::from_ref(&forwarding.waypoint_pool);
        usage.selectors[Table::WaypointPool as usize] = SelectorUsage::of(pool);
        usage.selectors[Table::Waypoint as usize] = SelectorUsage::of(&forwarding.waypoint);
        usage.selectors[Table::NextHop as usize] = SelectorUsage::of(&forwarding.next_hop);
        usage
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
