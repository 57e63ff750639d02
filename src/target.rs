//! The switches that topo2p4 compiles for: their table sizes, and the memory that entries take.

use serde::{Deserialize, Serialize};

use crate::tables::{Table, Usage};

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

impl Target {
    /// The most members that a group of the P4 program may have.
    pub const MAX_GROUP_SIZE: u32 = 120;

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bmv2 => "bmv2",
            Self::Tofino => "tofino",
            Self::Tofino2 => "tofino2",
        }
    }

    /// The entries that one bundle may put in a table, which leaves room for a second version.
    /// In a table with a selector these are also its groups.
    pub fn entry_limit(self, table: Table) -> usize {
        match (self, table) {
            (_, Table::Port) => 512,
            (Self::Bmv2, Table::Commodity) => 262_144,
            (Self::Bmv2, Table::ClassPair | Table::NextHop) => 32_768,
            (_, Table::Commodity | Table::ClassPair) => 16_384,
            _ => 4096,
        }
    }

    /// The [`slots`](crate::tables::SelectorUsage::slots) that one bundle may take in a table's
    /// selector, if the target limits them.
    pub fn slot_limit(self, table: Table) -> Option<usize> {
        (self != Self::Bmv2 && Table::SELECTORS.contains(&table)).then_some(32_768)
    }

    /// The memory that one bundle takes on one switch.
    pub fn memory(self, usage: &Usage) -> Memory {
        let prefixes = usage.of(Table::RouteV4) + 3 * usage.of(Table::RouteV6);
        Memory { sram: 8 * usage.entries() + 2 * usage.members(), tcam: prefixes * 44 / 8 }
    }
}
