//! The P4 program as a controller sees it. `export` and `deploy` both start here.
//!
//! Input: the [`SwitchTables`](crate::tables::SwitchTables) of one switch, and what it holds now.
//! Output: the updates that take it from one to the other, and their P4Runtime form.
//! Invariant: one table entry per logical entry, and one group per entry of a selector's table, so
//! that a wildcard read gives exactly the counts of [`Usage`](crate::tables::Usage).

mod codec;
mod content;
pub(crate) mod cpu;
mod entity;
mod p4info;
mod plan;
mod program;
mod room;
mod rows;
mod schema;
mod tofino;
pub(crate) mod wire;

pub(crate) use content::{Content, Layers};
pub(crate) use entity::{Action, Effect, Entity, Held, Key, Op, Update, Value, Verb, Version};
pub(crate) use plan::{Allowed, Plan};
pub use program::Artefacts;
pub(crate) use program::{Profile, Program, Programs};
pub(crate) use room::Need;
pub(crate) use rows::{PortMap, Row, Wording, mac_bits};
pub(crate) use schema::{Counter, Schema};
