//! Traffic matrices as CSV files.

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
