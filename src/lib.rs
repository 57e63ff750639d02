//! Compiles a datacenter topology to optimal oblivious routing in P4 tables.
#![allow(dead_code)]

pub mod bundle;
mod check;
mod clock;
mod compare;
mod compile;
mod error;
pub mod export;
mod failures;
mod hash;
mod load;
mod lp;
mod memory;
mod network;
mod orbits;
pub mod output;
pub mod p4rt;
mod pipeline;
pub mod report;
mod routing;
mod rules;
mod solve;
pub mod symmetry;
pub mod tables;
pub mod target;
pub mod testbed;
mod text;
pub mod topology;
pub mod traffic;
mod wcmp;

pub use bundle::Bundle;
pub use check::{Direction, Share, Trace, Tracer, Verdict, verify};
pub use compare::{CompareOptions, Comparison, Contender, Score, compare};
pub use compile::{CompileOptions, Compiled, compile};
pub use error::{Error, Result};
pub use failures::{Failure, FailureStudy, Part, failures};
pub use rules::RuleCount;
pub use solve::{Method, Solution, SolveOptions, solve};
pub use topology::Topology;
