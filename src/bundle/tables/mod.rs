//! What a switch holds: the entries of every table of the P4 program, as plain data.
//!
//! The compiler produces these values, the checker walks them, and `export` and `deploy` encode
//! them one for one. Nodes appear as positions in the topology; on the wire each is its
//! [`id`](crate::topology::Node::id). Every table of a bundle but `port` and `arrival` also matches
//! on the version, which is chosen at deploy time.
//!
//! `docs/pipeline.md` follows a packet through the tables. Those of [`Table::BASE`] forward by
//! themselves, unless a prefix is in several places. [`Table::LAYERS`] refine them, and
//! [`SwitchTables::base`] takes those off again.

mod aggregate;
mod base;
mod digest;
mod entries;
mod fabric;
mod form;
mod prune;
mod routes;
mod selection;
mod table;
mod usage;

pub(crate) use digest::SplitDigest;
pub(crate) use entries::MAX_GROUP_SIZE;
pub use entries::{Class, Detour, Forwarding, Group, NO_POOL, PortKind, Route, Rule, SwitchTables};
pub(crate) use fabric::{FabricTables, Orbit};
pub(crate) use prune::{Frozen, Harm, Pruning};
pub(crate) use routes::{RouteForm, Routes};
pub(crate) use selection::{Patch, Selection};
pub use table::Table;
pub use usage::{SelectorUsage, Usage};
