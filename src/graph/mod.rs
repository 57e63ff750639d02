//! A fabric as a graph: its arcs, its orbits and the worst loads of a routing on it.
//!
//! The solver, the compiler and the checker all build on this, and it knows none of them.

pub mod index;
pub mod load;
pub mod network;
pub mod orbits;
pub mod series;
pub mod targets;
pub mod trace;
