//! The names of the P4 program's tables.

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
    DestinationPool,
    ExitV4,
    ExitV6,
    Bond,
    Trunk,
    Detour,
    ToDetour,
    /// The ports whose cables are dead.
    Down,
    /// The port by which the controller's frames come.
    FromCpu,
    /// The reasons for which a packet goes to the controller.
    ToCpu,
    /// The addresses for which the controller answers.
    GatewayV4,
    GatewayV6,
    /// The queue that the controller's frames take.
    ProbeQueue,
}

impl Table {
    /// Every table: [`Self::BASE`], then [`Self::LAYERS`], then [`Self::RUNTIME`].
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
        Self::DestinationPool,
        Self::ExitV4,
        Self::ExitV6,
        Self::Bond,
        Self::Trunk,
        Self::Detour,
        Self::ToDetour,
        Self::Down,
        Self::FromCpu,
        Self::ToCpu,
        Self::GatewayV4,
        Self::GatewayV6,
        Self::ProbeQueue,
    ];

    /// The tables that every build of the program has, in the order in which a packet meets them.
    pub const BASE: &[Self] = Self::ALL.split_at(Self::DestinationPool as usize).0;

    /// The tables that a bundle fills: [`Self::BASE`] and [`Self::LAYERS`].
    pub const BUNDLED: &[Self] = Self::ALL.split_at(Self::Down as usize).0;

    /// The other tables that a bundle may fill. They do nothing while empty, and an older build of
    /// the program lacks them.
    pub const LAYERS: &[Self] = Self::BUNDLED.split_at(Self::BASE.len()).1;

    /// The tables that only a controller fills. They have no version.
    pub const RUNTIME: &[Self] = Self::ALL.split_at(Self::BUNDLED.len()).1;

    /// The tables with a selector. Each of their entries has a group of its own.
    pub const SELECTORS: &[Self] = &[
        Self::WaypointPool,
        Self::Waypoint,
        Self::NextHop,
        Self::DestinationPool,
        Self::ExitV4,
        Self::ExitV6,
        Self::Bond,
        Self::Trunk,
        Self::Detour,
    ];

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
            Self::DestinationPool => "destination_pool",
            Self::ExitV4 => "exit_v4",
            Self::ExitV6 => "exit_v6",
            Self::Bond => "bond",
            Self::Trunk => "trunk",
            Self::Detour => "detour",
            Self::ToDetour => "to_detour",
            Self::Down => "down",
            Self::FromCpu => "from_cpu",
            Self::ToCpu => "to_cpu",
            Self::GatewayV4 => "gateway_v4",
            Self::GatewayV6 => "gateway_v6",
            Self::ProbeQueue => "probe_queue",
        }
    }
}
