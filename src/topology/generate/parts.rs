//! What generators are put together from.

use crate::topology::NodeId;
use crate::topology::draft::{Builder, check_size};

/// A draft, or what is wrong with the parameters.
pub type Made = Result<Builder, String>;

pub fn require(condition: bool, cause: &str) -> Result<(), String> {
    if condition { Ok(()) } else { Err(cause.into()) }
}

impl Builder {
    /// An empty draft, if that many nodes and links are within the limits.
    pub(super) fn sized(nodes: f64, links: f64) -> Made {
        check_size(nodes, links).map(|()| Self::new(""))
    }

    /// Adds the nodes `prefix0`, `prefix1` and so on, and returns the index of the first.
    pub(super) fn add_nodes(&mut self, prefix: &str, count: usize, capacity: usize) -> usize {
        for number in 0..count {
            self.node(format!("{prefix}{number}"), capacity as f64);
        }
        self.nodes.len() - count
    }

    /// Adds a unit link.
    pub(super) fn join(&mut self, a: usize, b: usize) {
        self.link(NodeId::new(a), NodeId::new(b), 1.0);
    }

    pub(super) fn join_all(&mut self, nodes: std::ops::Range<usize>) {
        for a in nodes.clone() {
            (a + 1..nodes.end).for_each(|b| self.join(a, b));
        }
    }
}
