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
mod assumption;
mod builder;
mod cable;
mod census;
mod connectivity;
mod draft;
mod drain;
mod format;
mod formats;
mod generate;
mod hoses;
mod import;
mod model;
mod native;
mod options;
mod port_name;
mod reading;

pub use assumption::Assumption;
pub use census::Census;
pub use draft::Builder;
pub use format::Format;
pub use formats::OutputFormat;
pub use generate::generator_help;
use model::MAX_WEIGHT;
pub(crate) use model::no_such_node;
pub use model::{Host, Link, MAX_PORT, Mac, Node, NodeId, Port, PortOrigin, Topology};
pub use options::{ReadOptions, Repeats, Unequal, parse_capacity, show_capacity};
pub use reading::{Reading, load, read, read_text};
