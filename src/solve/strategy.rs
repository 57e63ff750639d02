//! Which algorithms run, decided once from the size of the problem. Every threshold is here.
//!
//! Sizes are counts that the fabric and its symmetry fix. Only two other things enter: the value of
//! the time limit, through [`STEPS_PER_SECOND`], and the free memory. The clock never does.

use std::time::Duration;

use super::{Method, SolveOptions};
use crate::graph::load;
use crate::graph::orbits::Orbits;
use crate::sys::memory;
use crate::{Error, Result};

/// A *step* is one visit to one arc for one commodity. One core of a modest server takes twice this
/// many in a second; the rest is a margin, since an exact evaluation cannot be cut short.
const STEPS_PER_SECOND: f64 = 6.6e7;
/// Filling and solving one cell of a transportation problem, in steps.
const STEPS_PER_CELL: usize = 2;
/// Turning one share variable into part of a flow, by a minimum-cost flow, in steps.
const STEPS_PER_SHARE: usize = 200;
/// Rounding, classifying and checking tables, for each step of building the model.
const STEPS_FOR_TABLES: usize = 100;
/// `auto` makes no commodity tables of a larger model, so they need no more time than this one's.
const MOST_MODEL_STEPS_FOR_TABLES: usize = 4_000_000;
/// An evaluation that takes less than this is made whatever the limit.
const NEGLIGIBLE: Duration = Duration::from_secs(1);

/// A larger model takes gigabytes, and a minute holds too few rounds on it to gain anything.
const MOST_MODEL_STEPS: usize = 30_000_000;
/// With so few β for each node, the cuts method is done sooner than the search for a sparse cut.
const FEW_BETAS_PER_NODE: usize = 4;
/// With more β than this, gradient steps narrow the gap sooner than the cuts method does.
const FEW_BETAS: usize = 1500;
/// With more than this, they also get further in a minute.
const MOST_BETAS_FOR_CUTS: usize = 4000;
/// In between, `auto` takes this many gradient steps and then goes on with cuts.
const WARM_UP_STEPS: usize = 1000;
/// With more shares than this, a minute holds too few gradient steps to improve anything.
const MOST_SHARES_FOR_FIRST_ORDER: usize = 6_000_000;
/// Up to this many shares, a second program finds the shortest paths in a fraction of a second.
const MOST_SHARES_TO_SHORTEN: usize = 3000;
/// Up to this many variables HiGHS solves the two-phase program in about a second.
const MOST_TWO_PHASE_VARIABLES: usize = 12_000;

/// Peak memory as measured, rounded up: for a share variable in HiGHS and in the first-order method,
/// for a variable of the two-phase program, and for a pair of nodes in the tables of automorphisms.
const BYTES_PER_HIGHS_SHARE: usize = 2500;
const BYTES_PER_FIRST_ORDER_SHARE: usize = 500;
const BYTES_PER_TWO_PHASE_VARIABLE: usize = 160;
pub const BYTES_PER_PAIR_OF_NODES: usize = 24;

/// The parts of the time left that a stage may use. The search for symmetry and the cheap bounds
/// are preludes. Two-phase routing leaves the larger part to a search that follows it, and
/// otherwise only what the figures need.
pub const TIME_FOR_SYMMETRY: f64 = 1.0 / 3.0;
pub const TIME_FOR_CHEAP_BOUNDS: f64 = 0.1;
const TIME_FOR_TWO_PHASE_BEFORE_SEARCH: f64 = 0.4;
const TIME_FOR_TWO_PHASE_ALONE: f64 = 0.95;

/// How large a problem is, after its symmetry.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub nodes: usize,
    /// The β of program (8).
    pub betas: usize,
    /// Orbits of commodities times arcs: the steps of building the model.
    pub model_steps: usize,
    /// All commodities times arcs: the shares of program (7).
    pub unreduced_shares: usize,
    /// The cells of the transportation problems of one exact evaluation.
    pub cells: usize,
    pub two_phase_variables: usize,
}

impl Size {
    pub fn of(orbits: &Orbits) -> Self {
        let network = &orbits.network;
        Self {
            nodes: network.node_count(),
            betas: orbits.pair_count(),
            model_steps: orbits.commodity_orbits().saturating_mul(network.arcs.len()),
            unreduced_shares: network.commodity_count().saturating_mul(network.arcs.len()),
            cells: load::cells(orbits),
            two_phase_variables: orbits.views.iter().map(|view| view.arcs.count()).sum(),
        }
    }

    /// Whether there can be flows per commodity at all.
    pub fn allows_model(&self) -> bool {
        self.model_steps <= MOST_MODEL_STEPS
    }

    pub fn two_phase_solver(&self) -> TwoPhaseSolver {
        match self.two_phase_variables <= MOST_TWO_PHASE_VARIABLES {
            true => TwoPhaseSolver::Program,
            false => TwoPhaseSolver::FirstOrder,
        }
    }

    /// About how long the exact worst case of one routing takes.
    pub fn evaluation_time(&self) -> Duration {
        let walks = self.model_steps.saturating_mul(load::passes(self.cells));
        time_for(walks.saturating_add(self.cells.saturating_mul(STEPS_PER_CELL)))
    }

    /// About how long it takes to make tables of a routing and to check them.
    pub fn tables_time(&self) -> Duration {
        let making = STEPS_FOR_TABLES * self.model_steps.min(MOST_MODEL_STEPS_FOR_TABLES);
        time_for(making).max(self.evaluation_time() * 2)
    }

    /// Mirroring halves the commodities, and each has at most one share for each arc.
    fn shares(&self) -> usize {
        self.model_steps / 2
    }
}

fn time_for(steps: usize) -> Duration {
    Duration::from_secs_f64(steps as f64 / STEPS_PER_SECOND)
}

/// What [`solve`](super::solve) will do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strategy {
    /// Whether the bounds that need no model come first. Otherwise they follow, if a gap is left.
    pub cheap_bounds_first: bool,
    pub two_phase: TwoPhaseSolver,
    /// The part of the time that it may use.
    pub time_for_two_phase: f64,
    /// `None` where there can be no flows per commodity.
    pub search: Option<Search>,
    /// Whether worst cases are computed exactly, or bounded.
    pub exact: bool,
    /// The time that is kept for computing them.
    pub reserve: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TwoPhaseSolver {
    /// The linear program, by HiGHS.
    Program,
    FirstOrder,
}

/// The work on program (8).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    /// Never [`Method::Auto`]. With [`Method::TwoPhase`] the two-phase routing is only converted.
    pub method: Method,
    /// Gradient steps to take first.
    pub warm_up: usize,
    /// Up to this many shares, the optimum with the shortest paths is sought.
    pub most_shares_to_shorten: usize,
}

impl Search {
    /// The time that turning a point of a model with so many shares into flows takes.
    pub fn time_for_flows(shares: usize) -> Duration {
        time_for(STEPS_PER_SHARE * shares)
    }
}

impl Strategy {
    /// Fails if the problem, or a method that was asked for by name, is too large. `name` is the
    /// topology's, and `free` the free memory in bytes, where that is known.
    pub fn choose(
        name: &str,
        size: Size,
        options: &SolveOptions,
        free: Option<usize>,
    ) -> Result<Self> {
        let needed =
            BYTES_PER_TWO_PHASE_VARIABLE * size.two_phase_variables + load::bytes(size.cells);
        memory::require_within(free, name, "a fabric with so little symmetry", needed)?;
        let exact = size.evaluation_time() <= (options.time_limit / 2).max(NEGLIGIBLE);
        let has_model = exact && size.allows_model();
        require_room(name, size, options.method, has_model, free)?;
        let evaluations = u32::from(exact) + u32::from(has_model);
        Ok(Self {
            cheap_bounds_first: size.betas > FEW_BETAS_PER_NODE * size.nodes,
            two_phase: size.two_phase_solver(),
            time_for_two_phase: match has_model {
                true => TIME_FOR_TWO_PHASE_BEFORE_SEARCH,
                false => TIME_FOR_TWO_PHASE_ALONE,
            },
            search: has_model.then(|| search(size, options.method, free)),
            exact,
            reserve: size.evaluation_time() * evaluations,
        })
    }
}

fn search(size: Size, asked: Method, free: Option<usize>) -> Search {
    let has_room = free.is_none_or(|free| BYTES_PER_FIRST_ORDER_SHARE * size.shares() <= free);
    let (method, warm_up) = match asked {
        Method::Auto if size.betas <= FEW_BETAS => (Method::Cuts, 0),
        Method::Auto if size.betas <= MOST_BETAS_FOR_CUTS => (Method::Cuts, WARM_UP_STEPS),
        Method::Auto if size.shares() <= MOST_SHARES_FOR_FIRST_ORDER && has_room => {
            (Method::FirstOrder, 0)
        }
        Method::Auto => (Method::TwoPhase, 0),
        asked => (asked, 0),
    };
    Search { method, warm_up, most_shares_to_shorten: MOST_SHARES_TO_SHORTEN }
}

fn require_room(
    name: &str,
    size: Size,
    method: Method,
    has_model: bool,
    free: Option<usize>,
) -> Result<()> {
    let require = |job, bytes| memory::require_within(free, name, job, bytes);
    match method {
        Method::Auto | Method::TwoPhase => return Ok(()),
        Method::Full => {
            require("--method full", size.unreduced_shares.saturating_mul(BYTES_PER_HIGHS_SHARE))?;
        }
        // With symmetry the quotient graphs leave far fewer shares than this counts.
        Method::FirstOrder if has_model && size.model_steps == size.unreduced_shares => {
            require("--method first-order", BYTES_PER_FIRST_ORDER_SHARE * size.shares())?;
        }
        _ => {}
    }
    let cause = "too large for this --method in the time limit, given its symmetry; use `auto`";
    if has_model { Ok(()) } else { Err(Error::input(name, cause)) }
}
