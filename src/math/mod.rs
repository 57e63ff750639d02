//! Mathematics that knows nothing of fabrics.

pub mod hash;
mod partition;

pub use partition::Partition;
