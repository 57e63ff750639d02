//! Decides what to compile and what to deploy.
//!
//! Input: the cables that are down, the switches that answer, and the outcome of earlier orders.
//! Output: [`Order`]s. Invariants:
//! - One deploy runs at a time, and one compilation of each effort.
//! - Only a routing for exactly the present damage replaces the one in use.
//! - It does so only when all of its switches answer. One that forwards without answering would
//!   drop the packets of a version that it has not been given.
//! - Whatever else waits, a switch that has lost the routing in use gets it again.
//!
//! Detours need no decision here: they follow [`Health`](super::health::Health) at once.

use std::sync::Arc;

use super::health::{Damage, Tick};
use crate::pipeline::Version;
use crate::topology::NodeId;
use crate::{Bundle, Topology};

/// A routing within this of another, or of the lower bound, is not worth moving every flow for.
const CLOSE_ENOUGH: f64 = 1.01;
/// The longest wait after a deploy that failed, as a multiple of the first.
const MOST_BACKOFF: Tick = 32;

/// A bundle for what some damage leaves.
#[derive(Clone)]
pub(super) struct Routing {
    pub bundle: Arc<Bundle>,
    pub damage: Damage,
    /// For each of its nodes, that node in the whole fabric.
    pub members: Vec<NodeId>,
}

impl Routing {
    /// The worst-case congestion that is proven for it while these cables of `whole` are down.
    pub fn promise(&self, whole: &Topology, damage: &Damage) -> Option<f64> {
        let own = |(node, port)| Some((NodeId::new(self.members.binary_search(&node).ok()?), port));
        let new = damage.difference(&self.damage).map(|&cable| whole.links()[cable].ends());
        let in_use: Vec<_> = new.filter_map(|[a, b]| Some([own(a)?, own(b)?])).collect();
        let has_detour = |(node, port)| {
            self.bundle.tables(node).forwarding.detour.iter().any(|detour| detour.0 == port)
        };
        let summary = self.bundle.summary();
        match in_use[..] {
            [] => Some(summary.tables_congestion),
            [ends] => summary.failure_congestion.filter(|_| ends.into_iter().all(has_detour)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effort {
    Quick,
    Thorough,
}

pub(super) enum Order {
    Compile(Damage, Effort),
    /// To those of its switches that answer.
    Deploy(Arc<Routing>),
    /// Say that these switches hold up a deploy.
    Wait(Vec<NodeId>),
    /// Say that there is nothing more to do.
    Rest,
}

/// How a switch stands to the controller.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Contact {
    /// It has marked the ports that are down, and no others.
    Ready,
    Marking,
    Silent,
    /// The user has said to do without it.
    Skipped,
}

#[derive(Clone, Copy, Default)]
struct Compiling {
    is_running: bool,
    /// Whether it has been done for the present damage.
    is_done: bool,
}

pub(super) struct Policy {
    intact: Arc<Routing>,
    damage: Damage,
    /// For the present damage.
    best: Option<Arc<Routing>>,
    /// What the switches hold, if that is known to be one thing.
    in_use: Option<(Arc<Routing>, Version)>,
    /// Whether a switch may lack it.
    needs_refill: bool,
    /// By [`Effort`].
    compiling: [Compiling; 2],
    deploying: Option<Arc<Routing>>,
    first_backoff: Tick,
    backoff: Tick,
    not_before: Tick,
    /// The last [`Order::Wait`], or [`Order::Rest`] as nobody, if nothing has happened since.
    said: Option<Vec<NodeId>>,
}

impl Policy {
    pub fn new(intact: Arc<Bundle>, first_backoff: Tick) -> Self {
        let members = intact.topology().node_ids().collect();
        let intact = Arc::new(Routing { bundle: intact, damage: Damage::new(), members });
        Self {
            best: Some(Arc::clone(&intact)),
            intact,
            damage: Damage::new(),
            in_use: None,
            needs_refill: false,
            compiling: Default::default(),
            deploying: None,
            first_backoff,
            backoff: first_backoff,
            not_before: 0,
            said: None,
        }
    }

    pub fn in_use(&self) -> Option<&Routing> {
        self.in_use.as_ref().map(|(routing, _)| &**routing)
    }

    pub fn set_damage(&mut self, damage: Damage) {
        self.said = None;
        if damage != self.damage {
            let in_use = self.in_use.iter().map(|(routing, _)| routing);
            let known = [&self.intact].into_iter().chain(in_use).chain(&self.deploying);
            let best = known.into_iter().find(|routing| routing.damage == damage).cloned();
            self.compiling.iter_mut().for_each(|compiling| compiling.is_done = false);
            self.damage = damage;
            self.set_best(best);
        }
    }

    /// A switch has been connected to, and forwards with this version and fingerprint.
    pub fn connected(&mut self, node: NodeId, holds: Option<(Version, u64)>) {
        let lacks = |(routing, version): &(Arc<Routing>, Version)| {
            routing.members.contains(&node)
                && holds != Some((*version, routing.bundle.fingerprint()))
        };
        self.needs_refill |= self.deploying.is_some() || self.in_use.as_ref().is_some_and(lacks);
    }

    /// `routing` is `None` if compiling failed.
    pub fn compiled(&mut self, damage: &Damage, effort: Effort, routing: Option<Routing>) {
        let is_current = *damage == self.damage;
        self.compiling[effort as usize] = Compiling { is_running: false, is_done: is_current };
        let congestion = |routing: &Routing| routing.bundle.summary().tables_congestion;
        let is_better = |new: &Routing| {
            self.best.as_ref().is_none_or(|best| congestion(new) * CLOSE_ENOUGH < congestion(best))
        };
        if let Some(routing) = routing.filter(|routing| is_current && is_better(routing)) {
            self.set_best(Some(Arc::new(routing)));
        }
    }

    /// `version` is `None` if the deploy failed.
    pub fn deployed(&mut self, version: Option<Version>, now: Tick) {
        let routing = self.deploying.take().expect("a deploy was ordered");
        if let Some(version) = version {
            (self.in_use, self.backoff) = (Some((routing, version)), self.first_backoff);
            return;
        }
        self.needs_refill = true;
        // A routing that has come meanwhile may well avoid what made this one fail.
        if self.best.as_ref().is_none_or(|best| Arc::ptr_eq(best, &routing))
            || self.in_use.is_some()
        {
            self.not_before = now + self.backoff;
            self.backoff = (2 * self.backoff).min(MOST_BACKOFF * self.first_backoff);
        }
    }

    fn set_best(&mut self, best: Option<Arc<Routing>>) {
        (self.best, self.not_before, self.backoff) = (best, 0, self.first_backoff);
    }

    /// To be called until it gives `None`, whenever the damage is certain.
    pub fn next(&mut self, now: Tick, contact: impl Fn(NodeId) -> Contact) -> Option<Order> {
        if let Some(effort) = self.effort_due() {
            (self.compiling[effort as usize].is_running, self.said) = (true, None);
            return Some(Order::Compile(self.damage.clone(), effort));
        }
        let having = |routing: &Routing, wanted| -> Vec<NodeId> {
            routing.members.iter().copied().filter(|&node| contact(node) == wanted).collect()
        };
        if self.deploying.is_some() || now < self.not_before {
            return None;
        }
        let change = self.best.clone().filter(|best| !self.is_in_use(best));
        let silent = change.as_ref().map_or(Vec::new(), |change| having(change, Contact::Silent));
        let refill = self.in_use.clone().filter(|_| self.needs_refill).map(|(routing, _)| routing);
        if let Some(routing) = change.filter(|_| silent.is_empty()).or(refill) {
            if !having(&routing, Contact::Marking).is_empty() {
                return None;
            }
            self.in_use.take_if(|(in_use, _)| !Arc::ptr_eq(in_use, &routing));
            (self.deploying, self.needs_refill, self.said) =
                (Some(Arc::clone(&routing)), false, None);
            return Some(Order::Deploy(routing));
        }
        let is_busy = self.compiling.iter().any(|compiling| compiling.is_running);
        if silent.is_empty() && is_busy || self.said.as_ref() == Some(&silent) {
            return None;
        }
        self.said = Some(silent.clone());
        Some(if silent.is_empty() { Order::Rest } else { Order::Wait(silent) })
    }

    fn is_in_use(&self, routing: &Arc<Routing>) -> bool {
        self.in_use.as_ref().is_some_and(|(in_use, _)| Arc::ptr_eq(in_use, routing))
    }

    /// Quickly first, and well once that is in use or has failed.
    fn effort_due(&self) -> Option<Effort> {
        let is_improvable = |best: &Arc<Routing>| {
            let summary = best.bundle.summary();
            !best.damage.is_empty() && summary.congestion > summary.lower_bound * CLOSE_ENOUGH
        };
        let effort = match &self.best {
            None if !self.compiling[Effort::Quick as usize].is_done => Effort::Quick,
            None => Effort::Thorough,
            Some(best) if self.is_in_use(best) && is_improvable(best) => Effort::Thorough,
            Some(_) => return None,
        };
        let Compiling { is_running, is_done } = self.compiling[effort as usize];
        (!is_running && !is_done).then_some(effort)
    }
}
