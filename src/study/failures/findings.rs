//! What a study of failures finds.

use crate::topology::{NodeId, Port};

/// A cable or a switch that fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// One cable between two nodes.
    Link(NodeId, NodeId),
    /// A node that routes, with its cables and its own traffic.
    Switch(NodeId),
}

/// The effect of one failure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// What fails.
    pub part: Part,
    /// For a cable, its port at the first node.
    pub port: Option<Port>,
    /// The number of parts that are equivalent to it, itself included.
    pub alike: usize,
    /// The worst-case congestion until the routing is computed again. Each group of an optimal
    /// routing spreads its weight over its live ports; the tables of a bundle use their detours.
    pub unrepaired_congestion: f64,
    /// The share of traffic that is dropped meanwhile: a mean over commodities.
    pub lost: f64,
    /// False where those two are upper bounds.
    pub exact: bool,
    /// Whether it leaves endpoints without a path between them.
    pub cut_off: bool,
    /// The congestion and the lower bound after solving again; `None` if endpoints are cut off, or
    /// if there was no time.
    pub repaired: Option<(f64, f64)>,
}

/// The result of [`failures`](crate::failures()) and [`bundle_failures`](crate::bundle_failures).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FailureStudy {
    /// The worst-case congestion with nothing broken.
    pub congestion: f64,
    /// False where that is an upper bound.
    pub exact: bool,
    /// One for each orbit of cables, and then one for each orbit of switches. If some are `left` or
    /// `unsolved`, the worst come first instead.
    pub failures: Vec<Failure>,
    /// The orbits that there was no time for.
    pub left: usize,
    /// Those of the `failures` after which there was no time to solve again.
    pub unsolved: usize,
}
