//! The arguments that name a topology.
