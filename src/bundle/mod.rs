//! The compiler's product: a topology and the entries of all its switches, as a folder.

mod budget;
mod folder;
pub mod tables;
pub mod target;

use serde::{Deserialize, Serialize};

pub use budget::{Budget, Excess, Resource};

use crate::bundle::tables::{FabricTables, SwitchTables, Usage};
use crate::bundle::target::Target;
use crate::topology::{NodeId, Topology};

/// How tables map a packet to its next hops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layout {
    /// By source and destination, as in the paper.
    Commodity,
    /// To a random waypoint and then to the destination, by destination alone in both phases.
    TwoPhase,
}

impl Layout {
    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Commodity => "commodity",
            Self::TwoPhase => "two-phase",
        }
    }
}

/// The routing that tables carry out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The lowest worst-case congestion
    #[default]
    Optimal,
    /// Equal splits over the shortest paths, for comparison
    Ecmp,
}

/// What the compiler recorded about a bundle. `verify` holds the tables against it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The switch that it was compiled for.
    pub target: Target,
    /// The layout of the tables.
    pub layout: Layout,
    /// The routing that they carry out.
    pub scheme: Scheme,
    /// The worst-case congestion of the routing, before its weights became integers.
    pub congestion: f64,
    /// No oblivious routing has a lower worst-case congestion.
    pub lower_bound: f64,
    /// The exact worst-case congestion of the tables.
    pub tables_congestion: f64,
    /// The limits that the tables were made to fit.
    pub budget: Budget,
    /// For tables that match on the source: a hash of the split that each commodity was to get at
    /// each switch, taken before the classifier shrank the match.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) planned_splits: Option<String>,
}

/// A topology with the entries of every switch.
#[derive(Clone, Debug)]
pub struct Bundle {
    pub(crate) fabric: FabricTables,
    summary: Summary,
    fingerprint: u64,
}

impl Bundle {
    pub(crate) fn new(fabric: FabricTables, summary: Summary) -> Self {
        let fingerprint = folder::Contents::of(&fabric).fingerprint();
        Self { fabric, summary, fingerprint }
    }

    /// The fabric, with every id, port and address.
    pub fn topology(&self) -> &Topology {
        &self.fabric.topology
    }

    /// What the compiler recorded.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// A hash of the topology and the tables, which `deploy` keeps on each switch.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// Expands the entries of one switch.
    pub fn tables(&self, switch: NodeId) -> SwitchTables {
        self.fabric.switch(switch)
    }

    /// Counts the entries of one switch without expanding them.
    pub fn usage(&self, switch: NodeId) -> Usage {
        self.fabric.usage(switch)
    }
}
