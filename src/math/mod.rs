//! Mathematics that knows nothing of fabrics.

mod dijkstra;
pub mod hash;
mod partition;

pub use dijkstra::dijkstra;
pub use partition::Partition;
