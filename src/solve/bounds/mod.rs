//! Lower bounds that need no model of the routing, each with a witness that the checker can test.
//!
//! | File | Is good for |
//! |---|---|
//! | `cut` | a Clos, and any fabric with a narrow place |
//! | `classes` | random graphs and other expanders |
//! | `pairs` | rings and other fabrics with long paths |

mod classes;
mod cut;
mod pairs;

pub use classes::distance_classes;
pub use cut::{single_nodes, sparse_cut};
pub use pairs::farthest_pairs;
