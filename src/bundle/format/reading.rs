//! The manifest's `read_with`: the flags with which the topology was read, under their own names.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::topology::ReadOptions;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReadWith {
    input_format: Option<String>,
    link_capacity: Option<f64>,
    hose_capacity: Option<f64>,
    capacity_from: Option<String>,
    capacity_unit: Option<f64>,
    repeated_links: Option<String>,
    unequal: Option<String>,
    as_host: Vec<String>,
    as_switch: Vec<String>,
    plain_hosts: bool,
    routing_hosts: bool,
    keep_down_links: bool,
    keep_management_ports: bool,
    assign_ports: bool,
    assign_addresses: bool,
    largest_component: bool,
    drain: Vec<String>,
}

impl ReadWith {
    pub fn of(options: ReadOptions) -> Self {
        fn name(value: Option<impl ValueEnum>) -> Option<String> {
            Some(value?.to_possible_value()?.get_name().to_owned())
        }
        Self {
            input_format: name(options.format),
            link_capacity: options.link_capacity,
            hose_capacity: options.hose_capacity,
            capacity_from: options.capacity_from,
            capacity_unit: options.capacity_unit,
            repeated_links: name(options.repeats),
            unequal: name(options.unequal),
            as_host: options.as_host,
            as_switch: options.as_switch,
            plain_hosts: options.plain_hosts,
            routing_hosts: options.routing_hosts,
            keep_down_links: options.keep_down_links,
            keep_management_ports: options.keep_management_ports,
            assign_ports: options.assign_ports,
            assign_addresses: options.assign_addresses,
            largest_component: options.largest_component,
            drain: options.drain,
        }
    }

    /// Fails, with the cause, on a value that no flag has.
    pub fn options(self) -> Result<ReadOptions, String> {
        fn value<T: ValueEnum>(name: Option<String>) -> Result<Option<T>, String> {
            name.map(|name| T::from_str(&name, false)).transpose()
        }
        Ok(ReadOptions {
            format: value(self.input_format)?,
            link_capacity: self.link_capacity,
            hose_capacity: self.hose_capacity,
            capacity_from: self.capacity_from,
            capacity_unit: self.capacity_unit,
            repeats: value(self.repeated_links)?,
            unequal: value(self.unequal)?,
            as_host: self.as_host,
            as_switch: self.as_switch,
            plain_hosts: self.plain_hosts,
            routing_hosts: self.routing_hosts,
            keep_down_links: self.keep_down_links,
            keep_management_ports: self.keep_management_ports,
            assign_ports: self.assign_ports,
            assign_addresses: self.assign_addresses,
            largest_component: self.largest_component,
            drain: self.drain,
            ..ReadOptions::default()
        })
    }
}
