//! What the user can say about a file that the file does not.

use std::path::Path;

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
    /// their switches, even where the switches then fall apart.
    pub plain_hosts: bool,
    /// Take hosts with several cables for nodes that run the pipeline, even where the switches hold
    /// together without them.
    pub routing_hosts: bool,
    /// Keep cables and devices that are planned, disabled or decommissioned.
    pub keep_down_links: bool,
    /// Parts to drain, as [`Topology::set_drained`] reads them.
    pub drain: Vec<String>,
    /// Parts to take back into service, whether the source or `inherited` drains them.
    pub undrain: Vec<String>,
    /// The options with which `previous` was read. They hold wherever these say nothing.
    pub inherited: Option<Box<ReadOptions>>,
}

impl ReadOptions {
    /// These options, with the inherited ones where they say nothing. `origin` names the source.
    pub(super) fn with_inherited(&self, origin: &str) -> Self {
        let (own, Some(old)) = (self.clone(), self.inherited.as_deref().cloned()) else {
            return self.clone();
        };
        let patterns = |own: Vec<String>, old| if own.is_empty() { old } else { own };
        let extension = |name| Path::new(name).extension();
        let is_same_kind = self.previous.iter().all(|it| extension(it.name()) == extension(origin));
        Self {
            format: own.format.or(old.format.filter(|_| is_same_kind)),
            link_capacity: own.link_capacity.or(old.link_capacity),
            hose_capacity: own.hose_capacity.or(old.hose_capacity),
            capacity_from: own.capacity_from.or(old.capacity_from),
            capacity_unit: own.capacity_unit.or(old.capacity_unit),
            repeats: own.repeats.or(old.repeats),
            unequal: own.unequal.or(old.unequal),
            as_host: patterns(own.as_host, old.as_host),
            as_switch: patterns(own.as_switch, old.as_switch),
            keep_management_ports: own.keep_management_ports || old.keep_management_ports,
            assign_ports: own.assign_ports || old.assign_ports,
            assign_addresses: own.assign_addresses || old.assign_addresses,
            largest_component: own.largest_component || old.largest_component,
            plain_hosts: own.plain_hosts || old.plain_hosts && !own.routing_hosts,
            routing_hosts: own.routing_hosts || old.routing_hosts && !own.plain_hosts,
            keep_down_links: own.keep_down_links || old.keep_down_links,
            ..own
        }
    }

    /// Fails if an option is given that only foreign formats have a use for.
    pub(super) fn require_none_foreign(&self, origin: &str) -> Result<()> {
        let inherited = self.inherited.as_deref().map(Self::foreign_flags).unwrap_or_default();
        let given = self.foreign_flags().into_iter().find(|flag| !inherited.contains(flag));
        given.map_or(Ok(()), |flag| {
            let cause = format!("{flag} does not apply to a generator or the native YAML");
            Err(Error::input(origin, cause))
        })
    }

    fn foreign_flags(&self) -> Vec<&'static str> {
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
            (self.routing_hosts, "--routing-hosts"),
            (self.keep_down_links, "--keep-down-links"),
        ];
        flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)).collect()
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
