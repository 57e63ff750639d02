//! Goes through the failures of one routing twice. It first judges the routing under each, which is
//! quick, and then solves again after the worst ones, until the time is up.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::time::{Duration, Instant};

use super::cases::{self, Case, Dead};
use super::damage::{Damage, Reaction, Unrepaired};
use super::findings::{Failure, FailureStudy, Part};
use crate::graph::index::{ArcId, PerArc};
use crate::graph::load::Forwarder;
use crate::graph::orbits::Orbits;
use crate::graph::targets::TargetRouting;
use crate::solve::routing::sound;
use crate::solve::strategy::Size;
use crate::solve::{self, SolveOptions};
use crate::study::worst;
use crate::sys::clock::Deadline;
use crate::sys::pulse;
use crate::{Result, Topology};

/// The time between two progress lines.
const LINE_INTERVAL: Duration = Duration::from_secs(1);
/// An exact worst case is preferred to a bound if all failures can have one within this part of the
/// time, or if it takes no longer than so many bounds.
const TIME_FOR_EXACTNESS: f64 = 0.5;
const BOUNDS_FOR_EXACTNESS: u32 = 4;
/// One this quick costs no more than setting up a bound.
const NEGLIGIBLE: Duration = Duration::from_millis(10);

pub struct Survey<'a> {
    pub topology: &'a Topology,
    /// A symmetry that the routing has.
    pub orbits: &'a Orbits,
    pub routing: &'a dyn Forwarder,
    pub ignores_sources: bool,
    pub reaction: Reaction<'a>,
    /// The exact worst case while a cable's detours are in use, if it has them and that is quick.
    pub outage: &'a dyn Fn(ArcId, Deadline) -> Option<f64>,
    /// The worst load of each arc with nothing broken, in the units of the network.
    pub loads: PerArc<f64>,
    pub options: &'a SolveOptions,
    /// The least time that is worth giving to a repair.
    pub least_repair: Duration,
    /// The time limit, which the failures share.
    pub deadline: Deadline,
    /// No failure is begun that is expected to end after this.
    pub latest: Deadline,
}

impl Survey<'_> {
    /// `congestion` and `exact` are those of the intact fabric.
    pub fn run(&self, congestion: f64, exact: bool) -> Result<FailureStudy> {
        let cases = cases::all(self.orbits);
        let mut judged = self.judge_all(&cases)?;
        // Single precision makes equals of what differs by rounding errors.
        let harm =
            |own: &Judged| [own.failure.unrepaired_congestion, own.failure.lost].map(|x| x as f32);
        judged.sort_by(|a, b| harm(b).partial_cmp(&harm(a)).unwrap_or(Ordering::Equal));
        let (left, unsolved) =
            (cases.len() - judged.len(), self.repair_the_worst(&cases, &mut judged)?);
        if left + unsolved == 0 {
            judged.sort_by_key(|own| own.case);
        }
        let failures = judged.into_iter().map(|own| own.failure).collect();
        Ok(FailureStudy { congestion, exact, failures, left, unsolved })
    }

    /// The likeliest worst come first, in case the time does not suffice even for this.
    fn judge_all(&self, cases: &[Case]) -> Result<Vec<Judged>> {
        pulse::stage("following the traffic round each failure");
        let (network, by_target) = (&self.orbits.network, OnceCell::new());
        let exact_by = self.latest.portion(TIME_FOR_EXACTNESS);
        let (mut judged, mut progress) = (Vec::new(), Progress::new("failure", cases.len()));
        for index in cases::likeliest_worst(cases, network, &self.loads) {
            progress.at(judged.len());
            let patience = exact_by.left() / (cases.len() - judged.len()) as u32;
            let Case { dead, alike } = cases[index];
            let damage = Damage::new(self.orbits, dead, self.reaction);
            let size = Size::of(&damage.orbits);
            let Some(unrepaired) = self.unrepaired(dead, &damage, size, patience, &by_target)
            else {
                break;
            };
            let (part, port) = match dead {
                Dead::Cable(arc) => {
                    (Part::Link(network.tail(arc), network.head(arc)), Some(network.arc(arc).port))
                }
                Dead::Node(node) => (Part::Switch(node), None),
            };
            let failure = Failure {
                part,
                port,
                alike,
                unrepaired_congestion: unrepaired.congestion * network.scale,
                lost: unrepaired.lost,
                exact: unrepaired.exact,
                cut_off: self.without(dead)?.require_connected().is_err(),
                repaired: None,
            };
            judged.push(Judged { case: index, failure, least_repair: size.least_tables_time() });
        }
        Ok(judged)
    }

    /// Solves again after each failure in turn, and returns how many there was no time for.
    fn repair_the_worst(&self, cases: &[Case], judged: &mut [Judged]) -> Result<usize> {
        let open: Vec<_> = judged.iter_mut().filter(|own| !own.failure.cut_off).collect();
        let (all, mut overrun) = (open.len(), Duration::ZERO);
        let mut progress = Progress::new("repair", all);
        for (done, own) in open.into_iter().enumerate() {
            let latest = self.latest.reserving(overrun);
            if latest.reserving(own.least_repair).has_passed() {
                return Ok(all - done);
            }
            progress.at(done);
            let share = self.deadline.left() / (all - done) as u32;
            let wanted = share.max(self.least_repair).max(own.least_repair);
            let (given, started) = (wanted.min(latest.left()), Instant::now());
            let rest = self.without(cases[own.case].dead)?;
            own.failure.repaired = Some(self.repair(&rest, wanted, Deadline::after(given))?);
            overrun = overrun.max(started.elapsed().saturating_sub(given));
        }
        Ok(0)
    }

    fn without(&self, dead: Dead) -> Result<Topology> {
        let network = &self.orbits.network;
        match dead {
            Dead::Cable(arc) => {
                Ok(self.topology.without_port(network.tail(arc), network.arc(arc).port))
            }
            Dead::Node(node) => self.topology.without_node(node),
        }
    }

    /// `patience` is the time that an exact figure may take. `by_target` keeps the routing by target,
    /// once a bound has needed it.
    fn unrepaired(
        &self,
        dead: Dead,
        damage: &Damage,
        size: Size,
        patience: Duration,
        by_target: &OnceCell<Option<TargetRouting>>,
    ) -> Option<Unrepaired> {
        let (network, deadline) = (&self.orbits.network, self.latest);
        if deadline.has_passed() {
            return None;
        }
        let (walking, bounding) = (size.evaluation_time(), worst::bounding_time(network));
        let patience = patience.max(bounding * BOUNDS_FOR_EXACTNESS).max(NEGLIGIBLE);
        let is_dear = walking > patience.min(deadline.left());
        if let Dead::Cable(arc) = dead
            && !is_dear
            && let Some(congestion) = (self.outage)(arc, deadline)
        {
            return Some(Unrepaired { congestion, lost: 0.0, exact: true });
        }
        if let Some(diverted) = damage.diverted(&self.loads) {
            return Some(diverted);
        }
        // Reading the splits, the first time, takes about as long as bounding them.
        let needed = bounding * if by_target.get().is_some() { 1 } else { 2 };
        if is_dear && self.ignores_sources && needed <= deadline.left() {
            let read = || {
                let has_room = worst::has_room_to_bound(network);
                has_room.then(|| sound(TargetRouting::read(network, self.routing))).flatten()
            };
            if let Some(routing) = by_target.get_or_init(read) {
                return Some(damage.bounded(routing));
            }
        }
        (walking <= deadline.left()).then(|| damage.walked(self.routing, deadline)).flatten()
    }

    /// The congestion and the lower bound of what is left. `time` chooses the method, so a deadline
    /// that has drawn closer is no cause for a refusal.
    fn repair(&self, rest: &Topology, time: Duration, deadline: Deadline) -> Result<(f64, f64)> {
        let options = SolveOptions { time_limit: time, ..self.options.clone() };
        let orbits = solve::find_orbits(rest, &options, deadline)?;
        let solved = solve::solve_on(rest, orbits, &options, deadline)?;
        Ok((solved.congestion, solved.lower_bound))
    }
}

struct Judged {
    /// Its position among the cases.
    case: usize,
    failure: Failure,
    /// The part of a repair that no deadline can cut short.
    least_repair: Duration,
}

/// Says "failure 12 of 372" now and then.
struct Progress {
    noun: &'static str,
    all: usize,
    said: Instant,
}

impl Progress {
    fn new(noun: &'static str, all: usize) -> Self {
        Self { noun, all, said: Instant::now() }
    }

    fn at(&mut self, done: usize) {
        if self.said.elapsed() >= LINE_INTERVAL {
            pulse::say(format_args!("{} {} of {}", self.noun, done + 1, self.all));
            self.said = Instant::now();
        }
    }
}
