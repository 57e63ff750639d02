//! Which algorithms run, decided once from the size of the problem. Every threshold is here.
//!
//! Sizes are counts that the fabric and its symmetry fix. Only two other things enter: the value of
//! the time limit, through [`STEPS_PER_SECOND`], and the free memory. The clock never does.

use std::time::Duration;

use super::{Method, SolveOptions};
use crate::graph::load;
use crate::graph::orbits::Orbits;
use crate::graph::series::Series;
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
/// A *pass* visits every arc for every node, and so many visits cost as much as a step. The first
/// balanced routing takes this many passes, its figures this many, and its tables this many.
const VISITS_PER_STEP: usize = 4;
const PASSES_FOR_A_ROUTING: usize = 2;
const PASSES_FOR_FIGURES: usize = 4;
const PASSES_FOR_TABLES: usize = 12;
/// The worst case of a routing with waypoints for its traffic and the bound under that traffic take
/// this many, and its loads are found so many times.
const PASSES_FOR_TUNED_FIGURES: usize = 14;
const SCORINGS: usize = 3;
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
/// Up to this many shares, two more programs find the shortest paths and the most even splits, each in
/// a fraction of a second.
const MOST_SHARES_TO_SHORTEN: usize = 3000;
/// A fabric with so few orbits of arcs, and with all its endpoints alike, is flawless: its symmetry
/// keeps its splits even.
pub const FLAWLESS_ARC_ORBITS: usize = 6;
/// Up to this many variables HiGHS solves the two-phase program in about a second.
const MOST_TWO_PHASE_VARIABLES: usize = 12_000;
/// Tuning has no symmetry. Up to this many shares HiGHS finds its optimum sooner than gradient steps
/// do, and up to this many a minute of gradient steps does better than waypoints.
const MOST_SHARES_TO_TUNE_BY_HIGHS: usize = 2000;
const MOST_SHARES_TO_TUNE_BY_STEPS: usize = 500_000;
/// Gradient steps are chosen only if the time limit holds so many.
const LEAST_STEPS_TO_TUNE: usize = 2000;

/// Peak memory as measured, rounded up: for a share variable in HiGHS and in the first-order method,
/// for a matrix and an arc in a tuning, and for a pair of nodes in the tables of automorphisms.
const BYTES_PER_HIGHS_SHARE: usize = 2500;
const BYTES_PER_FIRST_ORDER_SHARE: usize = 500;
const BYTES_PER_MATRIX_AND_ARC: usize = 40;
pub const BYTES_PER_PAIR_OF_NODES: usize = 24;
/// The same for a target and a node, and for a target and an arc: in balanced splits, and in the
/// tables that are made of them and checked.
const BYTES_TO_BALANCE: [usize; 2] = [300, 2];
const BYTES_FOR_TABLES: [usize; 2] = [560, 3];

/// The parts of the time left that a stage may use. The search for symmetry and the cheap bounds
/// are preludes. Two-phase routing leaves the larger part to a search that follows it, and
/// otherwise only what the figures need. The oblivious routing leaves the larger part to tuning.
pub const TIME_FOR_SYMMETRY: f64 = 1.0 / 3.0;
pub const TIME_FOR_A_CHEAP_BOUND: f64 = 0.15;
const TIME_FOR_TWO_PHASE_BEFORE_SEARCH: f64 = 0.4;
const TIME_FOR_TWO_PHASE_ALONE: f64 = 0.95;
pub const TIME_BEFORE_TUNING: f64 = 0.45;

/// How large a problem is, after its symmetry.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub nodes: usize,
    pub arcs: usize,
    /// The hops from the first endpoint to the farthest node.
    pub breadth: usize,
    /// The β of program (8).
    pub betas: usize,
    /// Orbits of commodities times arcs: the steps of building the model.
    pub model_steps: usize,
    /// All commodities times arcs: the shares of program (7).
    pub unreduced_shares: usize,
    /// The cells of the transportation problems of one exact evaluation.
    pub cells: usize,
    pub two_phase_variables: usize,
    /// Whether it has tiers, and too little symmetry to keep the splits between them even.
    pub is_lopsided: bool,
}

impl Size {
    pub fn of(orbits: &Orbits) -> Self {
        let network = &orbits.network;
        Self {
            nodes: network.node_count(),
            arcs: network.arcs.len(),
            breadth: network.breadth(),
            betas: orbits.pair_count(),
            model_steps: orbits.commodity_orbits().saturating_mul(network.arcs.len()),
            unreduced_shares: network.commodity_count().saturating_mul(network.arcs.len()),
            cells: load::cells(orbits),
            two_phase_variables: orbits.views.iter().map(|view| view.arcs.count()).sum(),
            is_lopsided: network.has_tiers()
                && (orbits.arcs.count() > FLAWLESS_ARC_ORBITS
                    || orbits.endpoint_views().count() > 1),
        }
    }

    /// Whether there can be flows per commodity at all.
    pub fn allows_model(&self) -> bool {
        self.model_steps <= MOST_MODEL_STEPS
    }

    pub fn two_phase_solver(&self) -> TwoPhaseSolver {
        match self.two_phase_variables <= MOST_TWO_PHASE_VARIABLES {
            true => TwoPhaseSolver::Program,
            false => TwoPhaseSolver::Balance,
        }
    }

    /// About how long the exact worst case of one routing takes.
    pub fn evaluation_time(&self) -> Duration {
        let walks = load::walking_steps(self.model_steps, self.arcs, self.breadth);
        let walks = walks.saturating_mul(load::passes(self.cells));
        // It first makes an automorphism for every node, however few the orbits are.
        let maps = self.nodes.pow(2);
        time_for(
            walks.saturating_add(self.cells.saturating_mul(STEPS_PER_CELL)).saturating_add(maps),
        )
    }

    /// About how long it takes to make tables of a routing and to check them.
    pub fn tables_time(&self) -> Duration {
        if self.two_phase_solver() == TwoPhaseSolver::Balance && !self.allows_model() {
            return time_for(self.passes(PASSES_FOR_TABLES));
        }
        let making = STEPS_FOR_TABLES * self.model_steps.min(MOST_MODEL_STEPS_FOR_TABLES);
        time_for(making).max(self.evaluation_time() * 2)
    }

    /// The part of that which no deadline can cut short.
    pub fn least_tables_time(&self) -> Duration {
        match self.two_phase_solver() {
            TwoPhaseSolver::Balance => {
                time_for(self.passes(PASSES_FOR_A_ROUTING + PASSES_FOR_TABLES))
            }
            TwoPhaseSolver::Program => self.evaluation_time(),
        }
    }

    /// About how long the figures of a tuned routing take. Its loads come from a pass for each matrix,
    /// or from a walk for each commodity.
    pub fn tuned_figures_time(&self, series: &Series) -> Duration {
        let (by_matrix, by_commodity) =
            (self.passes(series.matrices.len()), series.commodities.len() * self.arcs);
        time_for(self.passes(PASSES_FOR_TUNED_FIGURES) + SCORINGS * by_matrix.min(by_commodity))
    }

    /// The same for its tables, with and without their layers.
    pub fn tuned_tables_time(&self, series: &Series) -> Duration {
        self.tuned_figures_time(series) + time_for(self.passes(PASSES_FOR_TABLES))
    }

    fn bytes(&self, [per_node, per_arc]: [usize; 2]) -> usize {
        self.nodes * (per_node * self.nodes + per_arc * self.arcs)
    }

    fn passes(&self, count: usize) -> usize {
        count * self.nodes * self.arcs / VISITS_PER_STEP
    }

    /// Mirroring halves the commodities, and each has at most one share for each arc.
    fn shares(&self) -> usize {
        self.model_steps / 2
    }
}

/// Whether symmetry that leaves so many orbits can make any program small enough. Each orbit of nodes
/// sees at least every orbit of arcs, and each pair of orbits of endpoints has a commodity.
pub fn symmetry_helps(
    node_orbits: usize,
    endpoint_orbits: usize,
    arc_orbits: usize,
    arcs: usize,
) -> bool {
    node_orbits * arc_orbits <= MOST_TWO_PHASE_VARIABLES
        || endpoint_orbits.pow(2) * arcs <= MOST_MODEL_STEPS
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
    /// Whether a balanced routing is to send commodities direct. The compiler does that itself, after
    /// it has rounded the splits.
    pub shortcuts: bool,
    /// Whether worst cases on the orbits are computed exactly, or bounded.
    pub exact: bool,
    /// The time that is kept for computing them.
    pub reserve: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TwoPhaseSolver {
    /// The linear program on the orbits, by HiGHS.
    Program,
    /// Prices on the arcs, without symmetry.
    Balance,
}

/// How a routing is tuned for traffic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tuner {
    /// Every commodity gets a new flow.
    Program(ProgramSolver),
    /// The heaviest commodities get waypoints of their own.
    Waypoints,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProgramSolver {
    Highs,
    FirstOrder,
}

impl Tuner {
    pub fn choose(size: Size, options: &SolveOptions) -> Self {
        let shares = size.unreduced_shares;
        match options.method {
            Method::TwoPhase => Self::Waypoints,
            _ if shares <= MOST_SHARES_TO_TUNE_BY_HIGHS && options.method != Method::FirstOrder => {
                Self::Program(ProgramSolver::Highs)
            }
            _ if shares <= MOST_SHARES_TO_TUNE_BY_STEPS
                && time_for(shares * LEAST_STEPS_TO_TUNE) <= options.time_limit =>
            {
                Self::Program(ProgramSolver::FirstOrder)
            }
            _ => Self::Waypoints,
        }
    }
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
    /// Whether, among those, the most even is sought too.
    pub evens_out: bool,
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
        let two_phase = size.two_phase_solver();
        if two_phase == TwoPhaseSolver::Balance {
            require_room_to_balance(name, size, options.time_limit, free)?;
        }
        let exact = size.evaluation_time() <= (options.time_limit / 2).max(NEGLIGIBLE);
        let has_model = exact && size.allows_model();
        if has_model {
            memory::require_within(free, name, "an exact worst case", load::bytes(size.cells))?;
        }
        require_room(name, size, options.method, has_model, free)?;
        let search = has_model.then(|| search(size, options.method, free));
        // Converting balanced splits to flows per commodity takes long, and gains nothing.
        let search = search.filter(|search| {
            two_phase == TwoPhaseSolver::Program || search.method != Method::TwoPhase
        });
        let reserve = match two_phase {
            TwoPhaseSolver::Program if exact => size.evaluation_time(),
            TwoPhaseSolver::Program => Duration::ZERO,
            TwoPhaseSolver::Balance => time_for(size.passes(PASSES_FOR_FIGURES)),
        } + size.evaluation_time() * u32::from(search.is_some());
        Ok(Self {
            cheap_bounds_first: two_phase == TwoPhaseSolver::Balance
                || size.betas > FEW_BETAS_PER_NODE * size.nodes,
            two_phase,
            time_for_two_phase: match search.is_some() {
                true => TIME_FOR_TWO_PHASE_BEFORE_SEARCH,
                false => TIME_FOR_TWO_PHASE_ALONE,
            },
            search,
            shortcuts: true,
            exact,
            reserve,
        })
    }

    /// The search, given whether two-phase routing has closed the gap. Where the model is small it
    /// runs all the same, for its shorter paths.
    pub fn search_after(&self, closed: bool, asked: Method) -> Option<Search> {
        let is_idle = closed && asked == Method::Auto && self.two_phase == TwoPhaseSolver::Balance;
        self.search.filter(|_| !is_idle)
    }
}

fn require_room_to_balance(
    name: &str,
    size: Size,
    limit: Duration,
    free: Option<usize>,
) -> Result<()> {
    let job = "a fabric with so little symmetry";
    memory::require_within(free, name, job, size.bytes(BYTES_TO_BALANCE))?;
    require_time(name, job, time_for(size.passes(PASSES_FOR_A_ROUTING + PASSES_FOR_FIGURES)), limit)
}

/// Refuses a fabric whose tables would take longer than the limit, or more memory than is free.
pub fn require_room_for_tables(name: &str, size: Size, limit: Duration) -> Result<()> {
    let job = "making and checking tables of this size";
    if size.two_phase_solver() == TwoPhaseSolver::Balance {
        memory::require(name, job, size.bytes(BYTES_FOR_TABLES))?;
    }
    require_time(name, job, size.least_tables_time(), limit)
}

/// Refuses traffic whose figures alone would take longer than the limit, or more memory than is free.
pub fn require_room_to_tune(
    name: &str,
    size: Size,
    series: &Series,
    limit: Duration,
) -> Result<()> {
    let job = "tuning a fabric of this size for so many matrices";
    memory::require(name, job, BYTES_PER_MATRIX_AND_ARC * series.matrices.len() * size.arcs)?;
    require_time(
        name,
        job,
        size.tuned_figures_time(series).div_f64(1.0 - TIME_BEFORE_TUNING),
        limit,
    )
}

/// Refuses a job whose first result would come well after the limit.
pub fn require_time(name: &str, job: &str, needed: Duration, limit: Duration) -> Result<()> {
    if needed <= limit + NEGLIGIBLE {
        return Ok(());
    }
    let seconds = needed.as_secs_f64().ceil();
    let cause =
        format!("too large for the time limit: {job} needs a --time-limit of about {seconds}");
    Err(Error::input(name, cause))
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
    let evens_out = size.is_lopsided;
    Search { method, warm_up, most_shares_to_shorten: MOST_SHARES_TO_SHORTEN, evens_out }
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
