//! The thresholds that decide which tables the compiler tries, and which it keeps.

use std::time::Duration;

use super::options::CompileOptions;
use crate::bundle::Scheme;
use crate::graph::orbits::Orbits;
use crate::solve::SolveOptions;
use crate::solve::strategy::Size;
use crate::sys::clock::Deadline;

/// Congestions within this ratio tie, and the shorter paths win: a switch's hash is off by as much.
pub const TIE: f64 = 1.005;

/// Ever dearer remedies are tried while the best tables are further than these ratios from the
/// routing's congestion: smaller tables of a layout that was over budget, weights without
/// symmetry, and ECMP, whose groups are the smallest.
pub const WORTH_COARSER_TABLES: f64 = 1.01;
pub const WORTH_UNFOLDING: f64 = 1.05;
pub const WORTH_ECMP: f64 = 1.1;

/// Tables this much worse than their routing get a warning: more than rounding alone ever costs.
pub const COSTLY: f64 = 1.05;

/// With more splits than this, the commodity layout takes many seconds and seldom fits.
pub const MOST_SPLITS_FOR_AUTO: usize = 250_000;
/// Weights without symmetry take about a second for this many (commodity, arc) pairs.
pub const MOST_UNFOLDED: usize = 3_000_000;
/// With fewer members than this for each port, equal weights for equivalent hops are too coarse.
pub const CRAMPED_MEMBERS_PER_PORT: usize = 4;

/// ECMP wants only the solver's lower bound, which must not hold up so simple a job.
const MOST_TIME_FOR_A_BOUND: Duration = Duration::from_secs(5);

/// The solver's options and deadline, which leave the tables their time, up to half of all.
pub fn time_for_solving(
    orbits: &Orbits,
    options: &CompileOptions,
    deadline: Deadline,
) -> (SolveOptions, Deadline) {
    let mut solving = options.solve.clone();
    if options.scheme == Scheme::Ecmp {
        solving.time_limit = solving.time_limit.min(MOST_TIME_FOR_A_BOUND);
    }
    let afterwards = Size::of(orbits).tables_time().min(deadline.left() / 2);
    let solve_by = deadline.reserving(afterwards).at_most(solving.time_limit);
    (solving, solve_by)
}
