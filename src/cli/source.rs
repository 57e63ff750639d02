//! The arguments that name a topology, and those that take parts out of it.

use topo2p4::topology::{self, Format, NodeId, ReadOptions, Reading};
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
    /// Leave out what is cut off from the largest connected part
    #[arg(long, help_heading = HEADING)]
    largest_component: bool,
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

    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.input_format;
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
