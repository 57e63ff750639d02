//! What the user can say about a file that the file does not.

use super::{Format, Topology};
use crate::text::number;
use crate::{Error, Result};

/// Overrides for the rules by which files are read. Each is a flag of the command line.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, instead of the one that the content suggests.
    pub format: Option<Format>,
    /// The capacity of links that state none. A generator's capacities are multiplied by it.
    pub link_capacity: Option<f64>,
    /// The hose capacity of nodes that have no hosts and state none. A generator's hose
    /// capacities are multiplied by it.
    pub hose_capacity: Option<f64>,
    /// The attribute or column that holds the capacities of links, or `none`.
    pub capacity_from: Option<String>,
    /// The bit/s that a link capacity of 1, without a unit, stands for.
    pub capacity_unit: Option<f64>,
    /// What it means when a pair of nodes is listed again.
    pub repeats: Option<Repeats>,
    /// The capacity of a link whose two directions differ.
    pub unequal: Option<Unequal>,
    /// Names of nodes to take for hosts, in which `*` stands for any text.
    pub as_host: Vec<String>,
    /// Names of nodes to take for switches. These win over `as_host`.
    pub as_switch: Vec<String>,
    /// Keep links on ports with names such as `mgmt0`.
    pub keep_management_ports: bool,
    /// Assign all ports, instead of keeping the file's.
    pub assign_ports: bool,
    /// Assign all addresses of hosts, instead of keeping the file's.
    pub assign_addresses: bool,
    /// Keep only [`Topology::largest_component`].
    pub largest_component: bool,
    /// An earlier topology, whose ids, ports and addresses are kept where the source gives none.
    pub previous: Option<Topology>,
    /// Take hosts with several cables for ordinary servers, whose addresses stand behind each of
    /// their switches, and not for nodes that run the pipeline.
    pub plain_hosts: bool,
    /// Keep cables and devices that are planned, disabled or decommissioned.
    pub keep_down_links: bool,
}

impl ReadOptions {
    /// Fails if an option is set that only foreign formats have a use for.
    pub(super) fn require_none_foreign(&self, origin: &str) -> Result<()> {
        let flags = [
            (self.capacity_from.is_some(), "--capacity-from"),
            (self.capacity_unit.is_some(), "--capacity-unit"),
            (self.repeats.is_some(), "--repeated-links"),
            (self.unequal.is_some(), "--unequal"),
            (!self.as_host.is_empty(), "--as-host"),
            (!self.as_switch.is_empty(), "--as-switch"),
            (self.keep_management_ports, "--keep-management-ports"),
            (self.assign_ports, "--assign-ports"),
            (self.assign_addresses, "--assign-addresses"),
            (self.plain_hosts, "--plain-hosts"),
            (self.keep_down_links, "--keep-down-links"),
        ];
        flags.iter().find(|(is_set, _)| *is_set).map_or(Ok(()), |(_, flag)| {
            Err(Error::input(
                origin,
                format!("{flag} does not apply to a generator or the native YAML"),
            ))
        })
    }
}

/// What it means when a pair of nodes is listed again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Repeats {
    /// Every entry is a cable
    Parallel,
    /// A-B and B-A are the two directions of one cable
    Directions,
    /// All entries of a pair are one cable
    Merge,
}

/// The capacity of a link whose two directions differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Unequal {
    /// The slower direction, so that the congestion is never understated
    Min,
    /// The faster direction
    Max,
    /// Their mean
    Mean,
}

/// Reads a positive capacity such as `2.5` or `100G`. With a unit, the result is in bit/s.
pub fn parse_capacity(text: &str) -> Result<f64> {
    let value = number::rate(text).map_err(|cause| Error::input("capacity", cause))?.value;
    if value > 0.0 { Ok(value) } else { Err(Error::input("capacity", "it must be above 0")) }
}

/// Writes a capacity for people, as in `2.5` or `100G`.
pub fn show_capacity(value: f64) -> String {
    number::show(value)
}
