//! What the user can say about a traffic file that the file does not.

/// Settles what a traffic file leaves open. Each is a flag of the command line.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The bit/s that a demand of 1 stands for, where the file states no unit.
    pub unit: Option<f64>,
    /// The heading of the column that holds the demands of a list.
    pub demand_from: Option<String>,
    /// What the rows of a matrix without names are, where there are as many hosts as nodes.
    pub rows: Option<Rows>,
}

/// What the rows and columns of a matrix without names stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Rows {
    /// The endpoints or all nodes, in the topology's order
    Nodes,
    /// The hosts that the topology names, in the order h1, h2, ..., h10
    Hosts,
}
