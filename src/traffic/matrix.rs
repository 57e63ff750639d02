//! Demands, and matrices of them.

use std::collections::BTreeMap;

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

impl Matrix {
    /// Sorts the demands, adds up those of one pair, and leaves out those that are not above 0.
    pub fn new(name: impl Into<String>, demands: impl IntoIterator<Item = Demand>) -> Self {
        let positive = demands.into_iter().filter(|demand| demand.amount > 0.0);
        Self { name: name.into(), demands: summed(positive) }
    }
}

/// Sorts demands, and adds up those of one pair.
pub fn summed(demands: impl IntoIterator<Item = Demand>) -> Vec<Demand> {
    let mut amounts: BTreeMap<(NodeId, NodeId), f64> = BTreeMap::new();
    for demand in demands {
        *amounts.entry((demand.source, demand.destination)).or_default() += demand.amount;
    }
    amounts.into_iter().map(|((from, to), amount)| Demand::new(from, to, amount)).collect()
}
