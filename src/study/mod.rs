//! Questions about a fabric that make no tables: other routings, failures, and what has changed.

pub mod compare;
pub mod diff;
pub mod failures;
pub(crate) mod tradeoff;
pub(crate) mod worst;
