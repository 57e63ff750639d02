//! The thresholds that decide which tables the compiler tries, and which it keeps.

use std::time::Duration;

use super::options::CompileOptions;
use crate::Result;
use crate::bundle::Scheme;
use crate::graph::orbits::Orbits;
use crate::solve::strategy::{self, Size, Strategy, TwoPhaseSolver};
use crate::solve::{Method, SolveOptions};
use crate::sys::clock::Deadline;
use crate::sys::memory;

/// Congestions within this ratio tie, and the shorter paths win: a switch's hash is off by as much.
pub const TIE: f64 = 1.005;

/// Ever dearer remedies are tried while the best tables are further than these ratios from the
/// routing's congestion: smaller tables of a layout that was over budget, weights without
/// symmetry, and ECMP, whose groups are the smallest.
pub const WORTH_COARSER_TABLES: f64 = 1.01;
pub const WORTH_UNFOLDING: f64 = 1.05;
pub const WORTH_ECMP: f64 = 1.1;
/// Tuned tables replace others only if they are better by this ratio, since they take more memory.
pub const WORTH_TUNING: f64 = 1.001;
/// Tuned tables of flows that are further than this from their routing, as under a tight budget, get
/// the competition of waypoints.
pub const WORTH_OWN_WAYPOINTS: f64 = 1.03;
/// A commodity keeps a part of the usual waypoints only by naming all their pools in one group. With
/// more pools than this, its parts are too coarse.
pub const MOST_POOLS_TO_TUNE: u32 = 15;
/// The part of the time left that tuning flows may take. The rest is for two sets of tables.
pub const TIME_FOR_TUNING_FLOWS: f64 = 0.7;

/// Tables this much worse than their routing get a warning: more than rounding alone ever costs.
pub const COSTLY: f64 = 1.05;

/// With more splits than this, the commodity layout takes many seconds and seldom fits.
const MOST_SPLITS_FOR_AUTO: usize = 250_000;
/// Its rules take a look at every port of a switch for every commodity, and so many looks a second.
const MOST_LOOKS_FOR_AUTO: usize = 50_000_000;
/// Weights without symmetry take about a second for this many (commodity, arc) pairs.
const MOST_UNFOLDED: usize = 3_000_000;
/// With fewer members than this for each port, equal weights for equivalent hops are too coarse.
const CRAMPED_MEMBERS_PER_PORT: usize = 4;

/// On a damaged fabric, tables with even splits are kept unless others that tie have paths shorter by
/// this ratio.
pub const WORTH_UNEVEN_SPLITS: f64 = 1.03;
/// Balancing stops at this gap: with rounding and direct paths the tables are then within a [`TIE`].
pub const GAP_TO_BALANCE: f64 = 0.002;
/// An arc with less than this part of the congestion has room to spare.
const SPARE: f64 = 0.95;
/// Balancing beside the linear program may take so many nodes times arcs, which is about a second.
const MOST_TO_BALANCE_BESIDE: usize = 2_000_000;
/// ECMP's entries are counted, for comparison, unless its splits have more hops than this.
pub const MOST_HOPS_TO_COUNT_ECMP: usize = 5_000_000;

/// ECMP wants only the solver's lower bound, which must not hold up so simple a job.
const MOST_TIME_FOR_A_BOUND: Duration = Duration::from_secs(5);

/// The solver's strategy, options and deadline, which leave the tables their time, up to half of all.
pub fn solving(
    name: &str,
    orbits: &Orbits,
    options: &CompileOptions,
    deadline: Deadline,
) -> Result<(Strategy, SolveOptions, Deadline)> {
    let mut solving = options.solve.clone();
    if options.scheme == Scheme::Ecmp {
        solving.time_limit = solving.time_limit.min(MOST_TIME_FOR_A_BOUND);
    }
    let size = Size::of(orbits);
    if size.two_phase_solver() == TwoPhaseSolver::Balance && solving.method == Method::Auto {
        solving.gap = solving.gap.max(GAP_TO_BALANCE);
    }
    let afterwards = size.tables_time().min(deadline.left() / 2);
    let mut solve_by = deadline.reserving(afterwards).at_most(solving.time_limit);
    if !solving.traffic.is_empty() {
        solve_by = solve_by.portion(strategy::TIME_BEFORE_TUNING);
    }
    strategy::require_room_for_tables(name, size, options.solve.time_limit)?;
    let strategy = Strategy::choose(name, size, &solving, memory::available())?;
    Ok((Strategy { shortcuts: false, ..strategy }, solving, solve_by))
}

/// Whether commodity tables with so many splits are worth making unasked.
pub fn is_modest(orbits: &Orbits, splits: usize) -> bool {
    let ports: usize = orbits.views.iter().map(|view| orbits.network.out(view.root).len()).sum();
    splits <= MOST_SPLITS_FOR_AUTO
        && ports * orbits.network.commodity_count() <= MOST_LOOKS_FOR_AUTO
}

/// Whether a fabric is damaged or irregular and, by the `loads` of its orbits of arcs, has links
/// that the optimum leaves room on.
pub fn has_room_to_spare(orbits: &Orbits, loads: &[f64]) -> bool {
    let (network, most) = (&orbits.network, loads.iter().copied().fold(0.0, f64::max));
    let has_room = loads.iter().any(|&load| load < SPARE * most);
    // One missing cable leaves two tiers with few orbits, but sets one endpoint apart.
    let is_irregular = orbits.arcs.count() > strategy::FLAWLESS_ARC_ORBITS
        || has_room && orbits.endpoint_views().count() > 1;
    // A vertex of the program may fill links that need not be full, so tiers count as room too.
    is_irregular
        && network.node_count() * network.arcs.len() <= MOST_TO_BALANCE_BESIDE
        && (network.has_tiers() || has_room)
}

/// Whether weights without symmetry can do better in groups of this size, and are affordable.
pub fn may_unfold(orbits: &Orbits, max_group_size: usize) -> bool {
    let network = &orbits.network;
    let is_cramped = |node| CRAMPED_MEMBERS_PER_PORT * network.out(node).len() > max_group_size;
    !orbits.arcs.is_discrete()
        && (0..network.node_count()).any(is_cramped)
        && network.commodity_count() * network.arcs.len() <= MOST_UNFOLDED
}
