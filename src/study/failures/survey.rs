//! Goes through the failures of one routing, the likeliest worst first, until the time is up.

use std::cell::OnceCell;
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
/// An exact worst case is preferred to a bound if it takes no more than this part of a failure's
/// share of the time, or no longer than so many bounds.
const TIME_FOR_EXACTNESS: f64 = 0.5;
const BOUNDS_FOR_EXACTNESS: u32 = 4;
/// One this quick costs no more than the repair beside it.
const NEGLIGIBLE: Duration = Duration::from_millis(100);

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
        let (by_target, mut done) = (OnceCell::new(), Vec::new());
        let (mut said, mut overrun) = (Instant::now(), Duration::ZERO);
        for index in cases::likeliest_worst(&cases, &self.orbits.network, &self.loads) {
            if said.elapsed() >= LINE_INTERVAL {
                pulse::say(format_args!("failure {} of {}", done.len() + 1, cases.len()));
                said = Instant::now();
            }
            let share = self.deadline.left() / (cases.len() - done.len()) as u32;
            let turn =
                Turn { share, latest: self.latest.reserving(overrun), by_target: &by_target };
            let Some((failure, late)) = self.study(cases[index], &turn)? else { break };
            overrun = overrun.max(late);
            done.push((index, failure));
        }
        let left = cases.len() - done.len();
        if left == 0 {
            done.sort_by_key(|done| done.0);
        }
        let failures = done.into_iter().map(|done| done.1).collect();
        Ok(FailureStudy { congestion, exact, failures, left })
    }

    /// The failure, and how much longer its repair took than it was given; or `None` if the time
    /// does not suffice.
    fn study(&self, case: Case, turn: &Turn) -> Result<Option<(Failure, Duration)>> {
        if turn.latest.has_passed() {
            return Ok(None);
        }
        pulse::stage("following the traffic round a failure");
        let (network, own_time) = (&self.orbits.network, Deadline::after(turn.share));
        let damage = Damage::new(self.orbits, case.dead, self.reaction);
        let size = Size::of(&damage.orbits);
        let least = size.least_tables_time();
        let Some(unrepaired) =
            self.unrepaired(case.dead, &damage, size, turn, turn.latest.reserving(least))
        else {
            return Ok(None);
        };
        let (part, port, rest) = match case.dead {
            Dead::Cable(arc) => {
                let (tail, port) = (network.tail(arc), network.arc(arc).port);
                let rest = self.topology.without_port(tail, port);
                (Part::Link(tail, network.head(arc)), Some(port), rest)
            }
            Dead::Node(node) => (Part::Switch(node), None, self.topology.without_node(node)?),
        };
        let wanted = own_time.left().max(self.least_repair).max(least);
        let (given, started) = (wanted.min(turn.latest.left()), Instant::now());
        let failure = Failure {
            part,
            port,
            alike: case.alike,
            unrepaired_congestion: unrepaired.congestion * network.scale,
            lost: unrepaired.lost,
            exact: unrepaired.exact,
            repaired: self.repair(&rest, wanted, Deadline::after(given))?,
        };
        Ok(Some((failure, started.elapsed().saturating_sub(given))))
    }

    fn unrepaired(
        &self,
        dead: Dead,
        damage: &Damage,
        size: Size,
        turn: &Turn,
        deadline: Deadline,
    ) -> Option<Unrepaired> {
        let network = &self.orbits.network;
        if deadline.has_passed() {
            return None;
        }
        if let Dead::Cable(arc) = dead
            && let Some(congestion) = (self.outage)(arc, deadline)
        {
            return Some(Unrepaired { congestion, lost: 0.0, exact: true });
        }
        if let Some(diverted) = damage.diverted(&self.loads) {
            return Some(diverted);
        }
        let (walking, bounding) = (size.evaluation_time(), worst::bounding_time(network));
        let patience = turn.share.mul_f64(TIME_FOR_EXACTNESS).max(bounding * BOUNDS_FOR_EXACTNESS);
        let is_dear = walking > patience.max(NEGLIGIBLE).min(deadline.left());
        // Reading the splits, the first time, takes about as long as bounding them.
        let needed = bounding * if turn.by_target.get().is_some() { 1 } else { 2 };
        if is_dear && self.ignores_sources && needed <= deadline.left() {
            let read = || {
                let has_room = worst::has_room_to_bound(network);
                has_room.then(|| sound(TargetRouting::read(network, self.routing))).flatten()
            };
            if let Some(routing) = turn.by_target.get_or_init(read) {
                return Some(damage.bounded(routing));
            }
        }
        (walking <= deadline.left()).then(|| damage.walked(self.routing, deadline)).flatten()
    }

    /// The congestion and the lower bound of what is left, unless endpoints are cut off. `time`
    /// chooses the method, so a deadline that has drawn closer is no cause for a refusal.
    fn repair(
        &self,
        rest: &Topology,
        time: Duration,
        deadline: Deadline,
    ) -> Result<Option<(f64, f64)>> {
        if rest.require_connected().is_err() {
            return Ok(None);
        }
        let options = SolveOptions { time_limit: time, ..self.options.clone() };
        let orbits = solve::find_orbits(rest, &options, deadline)?;
        let solved = solve::solve_on(rest, orbits, &options, deadline)?;
        Ok(Some((solved.congestion, solved.lower_bound)))
    }
}

/// What one failure has to work with.
struct Turn<'a> {
    /// Its equal part of the time that is left.
    share: Duration,
    latest: Deadline,
    /// The routing by target, once a failure has needed it.
    by_target: &'a OnceCell<Option<TargetRouting>>,
}
