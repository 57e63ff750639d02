//! The switches that topo2p4 compiles for: their table sizes, and the memory that entries take.
//!
//! The sizes are read from the P4 sources, which the crate embeds, so a budget cannot drift from
//! the program. One bundle gets half of each table, since an update holds two versions at once.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::bundle::tables::{MAX_GROUP_SIZE, Table, Usage};

/// A kind of switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Target {
    /// The reference software switch, `simple_switch_grpc`
    #[default]
    Bmv2,
    /// Tofino 1
    Tofino,
    /// Tofino 2
    Tofino2,
}

/// An estimate of the memory that entries take, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// Exact matches, action data and selectors.
    pub sram: usize,
    /// Prefix matches.
    pub tcam: usize,
}

/// The `#define`s of a `sizes.p4` and a `layer_sizes.p4`.
struct Sizes(LazyLock<FxHashMap<&'static str, usize>>);

static BMV2: Sizes = Sizes(LazyLock::new(|| {
    defines([
        include_str!("../../p4/v1model/sizes.p4"),
        include_str!("../../p4/v1model/layer_sizes.p4"),
    ])
}));
static TOFINO: Sizes = Sizes(LazyLock::new(|| {
    defines([include_str!("../../p4/tna/sizes.p4"), include_str!("../../p4/tna/layer_sizes.p4")])
}));

fn defines(files: [&'static str; 2]) -> FxHashMap<&'static str, usize> {
    let define = |line: &'static str| {
        let (name, value) = line.strip_prefix("#define ")?.split_once(' ')?;
        Some((name, value.trim().parse().ok()?))
    };
    files.into_iter().flat_map(str::lines).filter_map(define).collect()
}

impl Sizes {
    fn get(&self, name: &str) -> Option<usize> {
        self.0.get(name).copied()
    }
}

impl Target {
    /// The most members that a group of the P4 program may have.
    pub const MAX_GROUP_SIZE: u32 = MAX_GROUP_SIZE;

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bmv2 => "bmv2",
            Self::Tofino => "tofino",
            Self::Tofino2 => "tofino2",
        }
    }

    fn sizes(self) -> &'static Sizes {
        if self == Self::Bmv2 { &BMV2 } else { &TOFINO }
    }

    /// The entries that one bundle may put in a table, which leaves room for a second version.
    /// In a table with a selector these are also its groups. Of [`Table::RUNTIME`] it gets none.
    pub fn entry_limit(self, table: Table) -> usize {
        let name = match table {
            Table::Arrival => return 3,
            Table::Installed | Table::WaypointPool => return 1,
            Table::Port => "PORTS",
            Table::RouteV4 => "ROUTES_V4",
            Table::RouteV6 => "ROUTES_V6",
            Table::Waypoint => "POOLS",
            Table::ToWaypoint | Table::SourceClass | Table::ToDestination => "NODES",
            Table::ClassPair => "CLASS_PAIRS",
            Table::Commodity => "COMMODITIES",
            Table::NextHop => "RULES",
            Table::DestinationPool => "DESTINATION_POOLS",
            Table::ExitV4 => "EXITS_V4",
            Table::ExitV6 => "EXITS_V6",
            Table::Bond => "BONDS",
            Table::Trunk => "TRUNKS",
            Table::Detour => "DETOURS",
            Table::ToDetour => "DETOUR_HOPS",
            Table::Down | Table::FromCpu | Table::ToCpu | Table::ProbeQueue => return 0,
            Table::GatewayV4 | Table::GatewayV6 => return 0,
        };
        let size = self.sizes().get(name).expect("sizes.p4 defines every table's size");
        match table {
            Table::Port => size, // both versions use the same entries
            Table::RouteV4 | Table::RouteV6 | Table::ExitV4 | Table::ExitV6 => size / 2,
            _ if self == Self::Bmv2 => size / 2,
            // Tofino's exact tables are hash tables, whose last few percent cannot be filled.
            _ => size / 2 / 16 * 15,
        }
    }

    /// The [`slots`](crate::tables::SelectorUsage::slots) that one bundle may take in a table's
    /// selector, if the target limits them.
    pub fn slot_limit(self, table: Table) -> Option<usize> {
        let name = match table {
            Table::WaypointPool => "POOL_SLOTS",
            Table::Waypoint => "WAYPOINT_SLOTS",
            Table::NextHop => "NEXT_HOP_SLOTS",
            Table::DestinationPool => "DESTINATION_POOL_SLOTS",
            Table::ExitV4 => "EXIT_V4_SLOTS",
            Table::ExitV6 => "EXIT_V6_SLOTS",
            Table::Bond => "BOND_SLOTS",
            Table::Trunk => "TRUNK_SLOTS",
            Table::Detour => "DETOUR_SLOTS",
            _ => return None,
        };
        self.sizes().get(name).map(|slots| slots / 2)
    }

    /// The memory that one bundle takes on one switch.
    ///
    /// This counts the words that its entries fill, packed as Tofino packs them, and not the whole
    /// blocks that the program reserves. BMv2 has neither kind of memory, so it gets the same
    /// figures.
    pub fn memory(self, usage: &Usage) -> Memory {
        let (mut sram, mut tcam) = (0, 0);
        for &table in Table::ALL {
            let (sram_bits, tcam_bits) = entry_bits(table);
            sram += usage.of(table) * sram_bits + usage.selector(table).slots * slot_bits(table);
            tcam += usage.of(table) * tcam_bits;
        }
        Memory { sram: sram.div_ceil(8), tcam: tcam.div_ceil(8) }
    }
}

const SRAM_WORD: usize = 128;
const TCAM_WORD: usize = 44;

/// The action data of one member of a group, which Tofino rounds up to a power of two.
fn slot_bits(table: Table) -> usize {
    if matches!(table, Table::Bond | Table::Detour) { 64 } else { 16 }
}

/// The bits of SRAM and of TCAM that an entry takes: its share of a match word, and its action
/// data or its group's word. The packing is the one that p4c chose for Tofino 1.
fn entry_bits(table: Table) -> (usize, usize) {
    let shared_by = |entries: usize| SRAM_WORD.div_ceil(entries);
    match table {
        Table::Port | Table::Installed => (shared_by(5), 0),
        Table::Arrival => (SRAM_WORD + 64, 0),
        Table::RouteV4 => (16 + 64, TCAM_WORD),
        Table::RouteV6 => (16 + 64, 4 * TCAM_WORD),
        Table::ToWaypoint | Table::SourceClass => (shared_by(3), 0),
        Table::ToDestination => (shared_by(2) + 16, 0),
        Table::ClassPair | Table::Commodity => (2 * shared_by(7) + 16, 0),
        Table::WaypointPool
        | Table::Waypoint
        | Table::NextHop
        | Table::DestinationPool
        | Table::Bond
        | Table::Trunk
        | Table::Detour => (shared_by(2) + SRAM_WORD, 0),
        Table::ExitV4 => (32 + SRAM_WORD, TCAM_WORD),
        Table::ExitV6 => (32 + SRAM_WORD, 4 * TCAM_WORD),
        Table::ToDetour => (shared_by(2), 0),
        Table::Down | Table::FromCpu | Table::ToCpu | Table::ProbeQueue => (0, 0),
        Table::GatewayV4 | Table::GatewayV6 => (0, 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bundle::tables::Forwarding;

    #[test]
    fn memory_counts_wide_prefixes_and_rounded_up_groups() {
        let memory = |routes, next_hop| {
            let forwarding = Forwarding { next_hop, ..Forwarding::default() };
            Target::Tofino.memory(&Usage::new(&forwarding).with_routes(routes))
        };
        // One TCAM block holds 512 words of 44 bits, and an IPv6 prefix needs four side by side.
        assert_eq!(memory([512, 512], Vec::new()).tcam, 5 * 512 * 44 / 8);
        // Five members reserve eight slots, beside half a match word and a selector word.
        let group =
            memory([0, 0], vec![vec![(1, 2), (2, 3)]]).sram - memory([0, 0], Vec::new()).sram;
        assert_eq!(group, 8 * 2 + 8 + 16);
    }
}
