//! The names of the formats that are read.

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// The native YAML
    #[value(alias = "native")]
    Yaml,
    /// GraphML, as from the Topology Zoo, NetworkX or yEd
    Graphml,
    /// The Graph Modelling Language
    Gml,
    /// Graphviz DOT, as for Cumulus PTM or YATES
    Dot,
    /// A containerlab topology
    Containerlab,
    /// topology.json of the p4lang tutorials
    P4Tutorials,
    /// p4app.json of p4-utils
    P4app,
    /// Node-link JSON, as from NetworkX or D3
    NodeLink,
    /// SNDlib's native format
    #[value(alias = "sndlib")]
    SndlibNative,
    /// SNDlib's XML
    SndlibXml,
    /// A REPETITA graph
    Repetita,
    /// A netbench topology
    Netbench,
    /// Slim Fly's adjacency lists
    #[value(alias = "adjacency")]
    Slimfly,
    /// Two nodes on each line
    #[value(alias = "edge-list")]
    Edgelist,
    /// A cabling sheet with a header, as CSV or TSV
    #[value(alias = "tsv")]
    Csv,
    /// The ns-3 topology of HPCC, ASTRA-sim and SimAI
    #[value(alias = "hpcc", alias = "simai")]
    Ns3,
    /// A square matrix, with or without names
    #[value(alias = "matrix")]
    AdjacencyMatrix,
    /// A node and its neighbours on each line
    #[value(alias = "adjlist")]
    AdjacencyList,
    /// Batfish's layer1_topology.json
    Batfish,
}

impl std::fmt::Display for Format {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let value = clap::ValueEnum::to_possible_value(self).ok_or(std::fmt::Error)?;
        formatter.write_str(value.get_name())
    }
}
