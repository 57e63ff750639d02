//! Questions about a fabric that make no tables: other routings, and failures.

pub mod compare;
pub mod failures;
