//! What the checker finds of a bundle's detours.

use crate::topology::{NodeId, Port};

/// What the tables are shown to do while a cable is down and its detours are in use.
///
/// ```
/// let mut options = topo2p4::CompileOptions::default();
/// options.protect = true;
/// let verdict = topo2p4::compile(&topo2p4::topology::load("fatclique:3")?, &options)?.verdict;
/// let protection = verdict.protection.expect("it was asked for");
/// assert!(protection.unprotected.is_empty());
/// assert!(protection.failure_congestion < 1.25 * verdict.tables_congestion);
/// # Ok::<(), topo2p4::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Protection {
    /// With no cable down, or any one that is protected, no hose traffic causes a higher congestion.
    pub failure_congestion: f64,
    /// The cables with a detour in each direction.
    pub protected: Vec<Outage>,
    /// One end of each other cable. None has a way round it through nodes that route.
    pub unprotected: Vec<(NodeId, Port)>,
}

/// What it costs when one protected cable is down.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outage {
    /// Its end at the node that the topology lists first.
    pub cable: (NodeId, Port),
    /// No hose traffic then causes a higher congestion on any cable.
    pub congestion: f64,
    /// The port on its detours that has the highest bound.
    pub fullest: (NodeId, Port),
    /// The links on the longest path of its detours.
    pub longest_detour: u32,
}

impl Protection {
    /// The first cable whose bound is [`Self::failure_congestion`], if any is protected.
    pub fn worst(&self) -> Option<&Outage> {
        self.protected.iter().find(|outage| outage.congestion == self.failure_congestion)
    }
}
