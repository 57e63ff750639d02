//! The arguments that name a topology, and those that take parts out of it.

use ipnet::IpNet;
use topo2p4::topology::{self, Format, ReadOptions, Reading, Repeats, Unequal, parse_capacity};
use topo2p4::{Result, Topology};

use super::strict;

const HEADING: &str = "Reading the topology";

#[derive(clap::Args)]
pub struct Source {
    /// A file, `-` for standard input, or a generator such as fatclique:4
    #[arg(value_name = "TOPOLOGY", long_help = topology_help())]
    spec: String,
    /// The file's format [default: detected from the content]
    #[arg(long, value_name = "FORMAT", help_heading = HEADING)]
    input_format: Option<Format>,
    /// The capacity of links that state none, such as 100G
    #[arg(long, value_name = "RATE", value_parser = parse_capacity, help_heading = HEADING)]
    link_capacity: Option<f64>,
    /// The hose capacity of nodes that have no hosts and state none
    #[arg(long, value_name = "RATE", value_parser = parse_capacity, help_heading = HEADING)]
    hose_capacity: Option<f64>,
    /// The attribute or column that holds link capacities: weight, column3, or none
    #[arg(long, value_name = "KEY", help_heading = HEADING)]
    capacity_from: Option<String>,
    /// The unit of link capacities that have none, such as G or Mbit/s
    #[arg(long, value_name = "UNIT", value_parser = parse_unit, help_heading = HEADING)]
    capacity_unit: Option<f64>,
    /// What a pair of nodes that is listed again means [default: by format]
    #[arg(long, value_name = "MEANING", help_heading = HEADING)]
    repeated_links: Option<Repeats>,
    /// The capacity of a link whose directions differ [default: min]
    #[arg(long, value_name = "RULE", help_heading = HEADING)]
    unequal: Option<Unequal>,
    /// Take these nodes for hosts; `*` stands for any text; may be repeated
    #[arg(long, value_name = "PATTERN", help_heading = HEADING)]
    as_host: Vec<String>,
    /// Take these nodes for switches of the fabric; may be repeated
    #[arg(long, value_name = "PATTERN", help_heading = HEADING)]
    as_switch: Vec<String>,
    /// Take hosts with several cables for nodes that run the pipeline [default: only where the
    /// switches would fall apart without them]
    #[arg(long, help_heading = HEADING)]
    routing_hosts: bool,
    /// Take them for ordinary servers even there
    #[arg(long, conflicts_with = "routing_hosts", help_heading = HEADING)]
    plain_hosts: bool,
    /// Route over cables and devices that are planned, disabled or decommissioned too
    #[arg(long, help_heading = HEADING)]
    keep_down_links: bool,
    /// Route over links on ports such as mgmt0 too
    #[arg(long, help_heading = HEADING)]
    keep_management_ports: bool,
    /// Number all ports afresh, instead of keeping the file's numbers
    #[arg(long, help_heading = HEADING)]
    assign_ports: bool,
    /// Give all hosts new addresses, instead of keeping the file's
    #[arg(long, help_heading = HEADING)]
    assign_addresses: bool,
    /// Leave out what is cut off from the largest connected part
    #[arg(long, help_heading = HEADING)]
    largest_component: bool,
}

pub fn parse_unit(text: &str) -> Result<f64> {
    let is_multiple = text.starts_with(|c: char| c.is_ascii_digit());
    parse_capacity(&format!("{}{text}", if is_multiple { "" } else { "1" }))
}

fn topology_help() -> String {
    let generators = topology::generator_help();
    format!("A file, `-` for standard input, or one of these generators:\n\n{generators}")
}

fn warnings(reading: &Reading) -> impl Iterator<Item = String> {
    let assumptions = reading.assumptions.iter().filter(|assumption| !assumption.is_note);
    assumptions.map(|assumption| format!("{}: {assumption}", reading.topology.name()))
}

impl Source {
    pub fn read(&self) -> Result<Reading> {
        let reading = topology::read(&self.spec, &self.options())?;
        strict::refuse(warnings(&reading)).map(|()| reading)
    }

    /// The folder that is named in place of a file, if one is.
    pub fn folder(&self) -> Option<&std::path::Path> {
        Some(std::path::Path::new(&self.spec)).filter(|path| path.is_dir())
    }

    /// Reads with these options, and logs the assumptions as warnings.
    pub fn read_with(&self, options: &ReadOptions) -> Result<Reading> {
        strict::reading(|| {
            let reading = topology::read(&self.spec, options)?;
            warnings(&reading).for_each(|warning| tracing::warn!("{warning}"));
            Ok(reading)
        })
    }

    /// The same with the flags as they were given.
    pub fn topology(&self) -> Result<Topology> {
        Ok(self.read_with(&self.options())?.topology)
    }

    /// As [`Self::topology`], less the failures.
    pub fn damaged(&self, failures: &Failures) -> Result<Topology> {
        failures.of(&self.read_with(&self.options())?)
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.input_format;
        options.link_capacity = self.link_capacity;
        options.hose_capacity = self.hose_capacity;
        options.capacity_from = self.capacity_from.clone();
        options.capacity_unit = self.capacity_unit;
        options.repeats = self.repeated_links;
        options.unequal = self.unequal;
        options.as_host = self.as_host.clone();
        options.as_switch = self.as_switch.clone();
        options.keep_management_ports = self.keep_management_ports;
        options.plain_hosts = self.plain_hosts;
        options.routing_hosts = self.routing_hosts;
        options.keep_down_links = self.keep_down_links;
        options.assign_ports = self.assign_ports;
        options.assign_addresses = self.assign_addresses;
        options.largest_component = self.largest_component;
        options
    }
}

#[derive(clap::Args)]
pub struct Failures {
    /// Take out one cable, named by an end (A:PORT, which may lead to hosts) or by its nodes (A,B);
    /// may be repeated
    #[arg(long, value_name = "CABLE", help_heading = "Failures")]
    without_link: Vec<String>,
    /// Take out a node and its cables; may be repeated
    #[arg(long, value_name = "NODE", help_heading = "Failures")]
    without_node: Vec<String>,
}

impl Failures {
    /// What they leave of a topology. The largest component is that of what is left.
    pub fn of(&self, Reading { topology: whole, options, .. }: &Reading) -> Result<Topology> {
        if self.without_link.is_empty() && self.without_node.is_empty() {
            return Ok(whole.clone());
        }
        let mut rest = self.apply(whole)?;
        if options.largest_component {
            let all = rest.nodes().len();
            rest = rest.largest_component();
            let (name, staying) = (rest.name(), rest.nodes().len());
            if staying < all {
                tracing::warn!("{name}: the failures leave {staying} of {all} nodes connected");
            }
        }
        if let Some(lost) = show_prefixes(whole.lost_prefixes(&rest)) {
            tracing::warn!(
                "{}: the failures take out the last place of {lost}; traffic for that follows a \
                 shorter prefix, or is dropped",
                whole.name()
            );
        }
        Ok(rest)
    }

    /// What is left, with every id, port and address as it was.
    fn apply(&self, whole: &Topology) -> Result<Topology> {
        let mut rest = whole.clone();
        // Ends go first and are looked up in the whole, so both ends of a cable may be named, and
        // `A,B` is left to mean another cable.
        let (pairs, ends): (Vec<_>, Vec<_>) =
            self.without_link.iter().partition(|cable| cable.contains(','));
        for end in ends {
            let (node, port) = whole.find_cable(end)?;
            rest = rest.without_port(node, port);
        }
        for pair in pairs {
            let (node, port) = rest.find_cable(pair)?;
            rest = rest.without_port(node, port);
        }
        for (index, name) in self.without_node.iter().enumerate() {
            if !self.without_node[..index].contains(name) {
                rest = rest.without_node(rest.find(name)?)?;
            }
        }
        Ok(rest)
    }
}

/// The weightiest of some prefixes, for a message, if there are any.
pub fn show_prefixes(mut prefixes: Vec<IpNet>) -> Option<String> {
    /// Enough to recognise what was lost, on one line.
    const SHOWN: usize = 8;
    // A default route matters more than any one host.
    prefixes.sort_by_key(|it| (it.prefix_len() == it.max_prefix_len(), it.prefix_len()));
    let mut shown: Vec<String> = prefixes.iter().take(SHOWN).map(ToString::to_string).collect();
    shown.extend((prefixes.len() > SHOWN).then(|| format!("and {} more", prefixes.len() - SHOWN)));
    (!shown.is_empty()).then(|| shown.join(", "))
}
