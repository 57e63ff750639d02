//! Compiles a datacenter topology to optimal oblivious routing in P4 tables.
//!
//! ```
//! use topo2p4::{CompileOptions, target::Target};
//!
//! let fabric = topo2p4::topology::load("fatclique:4")?;
//! let mut options = CompileOptions::default();
//! options.target = Target::Tofino;
//! let bundle = topo2p4::compile(&fabric, &options)?.bundle;
//!
//! assert!(topo2p4::verify(&bundle)?.tables_congestion <= 0.5 * 1.01);
//! assert!(bundle.usage(fabric.find("s0")?).entries() <= 10 * fabric.nodes().len());
//! # Ok::<(), topo2p4::Error>(())
//! ```
//!
//! | To | Call |
//! |---|---|
//! | get a fabric | [`topology::load`], [`topology::Builder`] |
//! | ask what it can do | [`solve()`], [`compare()`], [`failures()`], [`symmetry::summary`] |
//! | make tables | [`compile()`], [`Bundle::save`] |
//! | look into them | [`Bundle::open`], [`verify`], [`Tracer`], [`diff()`], [`bundle_failures`], [`Bundle::tables`], [`report`] |
//! | use them | [`export`], [`p4rt`], [`testbed`] |
//!
//! Progress and warnings are [`tracing`] events, and parallel work runs on [`rayon`]'s current pool.

// The unit tests share files with those in `tests/`, which know the crate by its name.
#[cfg(test)]
extern crate self as topo2p4;

pub mod bundle;
mod check;
mod compile;
mod error;
pub mod export;
mod graph;
mod math;
pub mod p4rt;
mod pipeline;
pub mod report;
mod solve;
mod study;
mod sys;
pub mod testbed;
mod text;
pub mod topology;
pub mod traffic;

pub use bundle::{Bundle, Tuning, tables, target};
pub use check::{
    Bottleneck, Direction, Flaw, FlawKind, Journey, Misfit, Outage, Protection, Refusal, Tracer,
    Verdict, diagnose, verify,
};
pub use compile::{CompileOptions, Compiled, RuleCount, compile};
pub use error::{Error, Result};
pub use graph::trace::{CableShare, Share, Trace};
pub use solve::{Method, Solution, SolveOptions, Stop, solve, symmetry};
pub use study::compare::{CompareOptions, Comparison, Contender, Score, compare};
pub use study::diff::{self, diff};
pub use study::failures::{Failure, FailureStudy, Part, bundle_failures, failures};
pub use sys::output;
pub use topology::Topology;
