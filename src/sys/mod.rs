//! The machine: its clock, its memory and its files.

pub mod clock;
pub mod memory;
pub mod output;
pub mod pulse;
