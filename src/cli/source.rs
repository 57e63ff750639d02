//! The arguments that name a topology, and those that take parts out of it.

use topo2p4::topology::{
    self, Format, NodeId, ReadOptions, Reading, Repeats, Unequal, parse_capacity,
};
use topo2p4::{Error, Result, Topology};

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

fn parse_unit(text: &str) -> Result<f64> {
    let is_multiple = text.starts_with(|c: char| c.is_ascii_digit());
    parse_capacity(&format!("{}{text}", if is_multiple { "" } else { "1" }))
}

fn topology_help() -> String {
    let generators = topology::generator_help();
    format!("A file, `-` for standard input, or one of these generators:\n\n{generators}")
}

impl Source {
    pub fn read(&self) -> Result<Reading> {
        topology::read(&self.spec, &self.options())
    }

    /// Reads, keeping what `previous` assigned, and logs the assumptions as warnings.
    pub fn topology(&self, previous: Option<&Topology>) -> Result<Topology> {
        let mut options = self.options();
        options.previous = previous.cloned();
        let reading = topology::read(&self.spec, &options)?;
        for assumption in &reading.assumptions {
            tracing::warn!("{}: {assumption}", reading.topology.name());
        }
        Ok(reading.topology)
    }

    /// As [`Self::topology`], less the failures. The largest component is that of what is left.
    pub fn damaged(&self, failures: &Failures, previous: Option<&Topology>) -> Result<Topology> {
        let rest = failures.apply(self.topology(previous)?)?;
        if !self.largest_component {
            return Ok(rest);
        }
        let kept = rest.largest_component();
        let (all, staying) = (rest.nodes().len(), kept.nodes().len());
        if staying < all {
            tracing::warn!(
                "{}: the failures leave {staying} of {all} nodes connected",
                rest.name()
            );
        }
        Ok(kept)
    }

    fn options(&self) -> ReadOptions {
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
        options.assign_ports = self.assign_ports;
        options.assign_addresses = self.assign_addresses;
        options.largest_component = self.largest_component;
        options
    }
}

#[derive(clap::Args)]
pub struct Failures {
    /// Take out one cable between two nodes; repeat it for more, or for parallel cables
    #[arg(long, value_name = "A,B", help_heading = "Failures")]
    without_link: Vec<String>,
    /// Take out a node and its cables; may be repeated
    #[arg(long, value_name = "NODE", help_heading = "Failures")]
    without_node: Vec<String>,
}

impl Failures {
    /// What is left, with every id, port and address as it was.
    pub fn apply(&self, mut topology: Topology) -> Result<Topology> {
        for pair in &self.without_link {
            let (a, b) = ends(&topology, pair)?;
            topology = topology.without_link(a, b)?;
        }
        for (index, name) in self.without_node.iter().enumerate() {
            if !self.without_node[..index].contains(name) {
                topology = topology.without_node(topology.find(name)?)?;
            }
        }
        Ok(topology)
    }
}

/// Splits `A,B` at the comma that leaves a node on both sides, since names may hold commas too.
fn ends(topology: &Topology, pair: &str) -> Result<(NodeId, NodeId)> {
    let find = |name: &str| topology.find(name).or_else(|_| topology.find(name.trim()));
    let split = |(at, _)| Ok((find(&pair[..at])?, find(&pair[at + 1..])?));
    let (mut found, mut failed): (Vec<Result<_>>, _) =
        pair.match_indices(',').map(split).partition(Result::is_ok);
    let wrong = |cause| Err(Error::input(format!("--without-link {pair}"), cause));
    if found.len() > 1 {
        return wrong("the commas can be read in more than one way; rename one of the nodes");
    }
    found.pop().or(failed.pop()).unwrap_or_else(|| wrong("expected two nodes, as in s1,s2"))
}
