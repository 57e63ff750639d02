//! The witness of a lower bound, as a bundle stores it. `docs/method.md` states each proof.
//!
//! Nodes are positions in the topology. Arcs are positions among all directions of cables, sorted by
//! tail, head, capacity and listing. Only the ratios of amounts and of lengths matter.

use serde::{Deserialize, Serialize};

use crate::graph::series::Tolls;
use crate::topology::NodeId;
use crate::traffic::Matrix;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Proof {
    /// The traffic between these nodes and the others must cross the cables between them.
    Cut { nodes: Vec<NodeId> },
    /// This matrix of source, destination and amount needs so much of all cables together.
    Matrix { demands: Vec<(NodeId, NodeId, f64)> },
    /// A length for each arc and commodity that depends only on the hops between their ends, which
    /// count up to `reach`. The key is d(u,i), d(u,j), d(v,i), d(v,j) for the arc i→j and the
    /// commodity (u,v). Those that are missing are 0.
    DistanceClasses { reach: u8, lengths: Vec<([u8; 4], f64)> },
    /// Lengths for some commodities, which the automorphisms carry to all that are equivalent.
    Orbits { generators: Vec<Vec<u32>>, commodities: Vec<Lengths> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lengths {
    pub source: NodeId,
    pub destination: NodeId,
    /// Each length with the arcs that have it. All other arcs have none.
    pub arcs: Vec<(f64, Vec<u32>)>,
}

/// The traffic that tables were tuned for, and the witness of the lower bound under it.
#[derive(Clone, Debug, PartialEq)]
pub struct TunedFor {
    pub matrices: Vec<Matrix>,
    pub tolls: Tolls,
}
