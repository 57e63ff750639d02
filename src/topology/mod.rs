//! The fabric: nodes, cables and hosts, from a file or a generator.

mod model;

pub use model::{Host, Link, Mac, Node, NodeId, Port, Topology};
