//! The linear programs and their solvers. Orbits go in; a routing and a lower bound come out.
//!
//! | File | Job |
//! |---|---|
//! | `model` | the β of program (8), and a graph per commodity |
//! | `cuts` | the tuned method, with `max_flow` and the warm-started `highs` |
//! | `shares` | programs (7) and (8) with all their share variables |
//! | `even` | the optimum that splits most evenly |
//! | `two_phase` | the best routing through waypoints |
//! | `first_order` | for programs that symmetry leaves large |
//! | `witness` | the lower bound that a solver's multipliers prove |
//! | `iterative`, `applegate_cohen` | the paper's two rivals |

pub mod applegate_cohen;
pub mod cuts;
pub mod even;
pub mod first_order;
pub mod highs;
pub mod iterative;
pub mod max_flow;
pub mod model;
pub mod program;
pub mod shares;
pub mod two_phase;
pub mod witness;
