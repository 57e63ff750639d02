//! Compiles a datacenter topology to optimal oblivious routing in P4 tables.
#![allow(dead_code)]

pub mod bundle;
mod error;
pub mod export;
mod network;
pub mod output;
pub mod p4rt;
mod pipeline;
pub mod tables;
pub mod target;
pub mod testbed;
mod text;
pub mod topology;
pub mod traffic;

pub use bundle::Bundle;
pub use error::{Error, Result};
pub use topology::Topology;
