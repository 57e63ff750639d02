//! The fabric: nodes, cables and hosts, from a file, a generator or a [`Builder`].
//!
//! Every way in ends in [`Builder::build`], so every [`Topology`] is valid and has all its ids,
//! ports and addresses. It may still be disconnected: see [`Topology::require_connected`].
//!
//! ```
//! let topology = topo2p4::topology::load("fatclique:3")?;
//! assert_eq!((topology.nodes().len(), topology.links().len()), (27, 81));
//! # Ok::<(), topo2p4::Error>(())
//! ```

mod assign;
mod builder;
mod census;
mod connectivity;
mod formats;
mod generate;
mod import;
mod model;
mod native;
mod options;
mod reading;

pub use builder::Builder;
pub use census::Census;
pub use formats::{Format, OutputFormat};
pub use generate::generator_help;
pub(crate) use model::no_such_node;
pub use model::{Host, Link, MAX_PORT, Mac, Node, NodeId, Port, Topology};
pub use options::{ReadOptions, Repeats, Unequal, parse_capacity, show_capacity};
pub use reading::{Assumption, Reading, load, read, read_text};
