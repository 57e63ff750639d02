//! Demands, and matrices of them.

use crate::topology::NodeId;

/// One cell of a traffic matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Demand {
    /// The sender.
    pub source: NodeId,
    /// The receiver, which is another node.
    pub destination: NodeId,
    /// The rate, in the unit of the capacities.
    pub amount: f64,
}

impl Demand {
    /// A demand between two endpoints.
    pub fn new(source: NodeId, destination: NodeId, amount: f64) -> Self {
        Self { source, destination, amount }
    }
}

/// The demands of one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Matrix {
    /// Its file or pattern, and its place in the file if that holds several.
    pub name: String,
    /// Sorted by source and destination, each pair once, and all above 0. There is one at least.
    pub demands: Vec<Demand>,
}
