//! The way round one cable, as a flow between its ends.
//!
//! At a given *level* of congestion, a cable has room for the difference to its own worst case. The
//! search fills that room along the shortest paths first, until it has placed the worst load of the
//! dead cable. If a cut stops it, it starts again at the level at which that cut is wide enough,
//! which is Newton's method for the least level that can be reached.
//!
//! No cable is used in both directions, so the flow and its mirror image never meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::quotient::{Hop, Quotient};
use crate::math::hash::mix;

/// The load of the dead cable. Amounts are integers, so that flows are conserved exactly.
const WHOLE: i64 = 1 << 24;
/// So much of it is as good as all: the rest would cost a path's entries.
const ENOUGH: i64 = WHOLE / 50 * 49;
/// A hop with less than one part in so many of its room left is full, for the same reason.
const SLIVER: i64 = 32;
/// A cut that asks for a level within this ratio is not worth starting again.
const SAME_LEVEL: f64 = 1.001;
/// A cable that carries nothing gets the detour of one with this part of the congestion.
const IDLE: f64 = 1e-3;
/// The length of a hop that no group can hold: more than any path has without one.
const TOO_WIDE: u64 = 1 << 32;

/// How wide detours are to be.
#[derive(Clone, Copy)]
pub struct Aim {
    /// The highest worst case of any cable.
    pub congestion: f64,
    /// They need do no better than this many disjoint paths do among equal, full links.
    pub paths: u32,
    /// Whether one path has to do, however full it gets.
    pub is_least: bool,
    pub max_group_size: u32,
}

impl Aim {
    /// What a detour has to carry.
    pub fn demand(&self, dead: &Hop) -> f64 {
        dead.load.max(IDLE * self.congestion) * dead.capacity
    }
}

/// Hops in order, each with a positive amount.
pub type Flow = Vec<(usize, i64)>;

/// The best known path to a class.
#[derive(Clone, Copy)]
struct Label {
    length: u64,
    /// What more fits on it.
    room: i64,
    last_hop: usize,
    is_final: bool,
}

/// The least possible length, then the most room, the furthest along, and a lot; and the class.
type Candidate = (Reverse<u64>, u32, u64, u32, u32);

/// Finds the detours that end at one node.
pub struct Search<'a> {
    graph: &'a Quotient<'a>,
    aim: Aim,
    target: usize,
    /// With no cable dead, so never too long.
    distances: Vec<Option<u32>>,
    dead: usize,
    level: f64,
    /// Each hop has the negative of its reverse.
    amounts: Vec<i64>,
    used: Vec<usize>,
    labels: Vec<Option<Label>>,
    reached: Vec<usize>,
    queue: BinaryHeap<Candidate>,
}

impl<'a> Search<'a> {
    pub fn towards(graph: &'a Quotient<'a>, node: usize, aim: Aim) -> Self {
        let target = graph.classes.class(node);
        Self {
            graph,
            aim,
            target,
            distances: graph.hops_to(target),
            dead: 0,
            level: 0.0,
            amounts: vec![0; graph.hops.len()],
            used: Vec::new(),
            labels: vec![None; graph.classes.count()],
            reached: Vec::new(),
            queue: BinaryHeap::new(),
        }
    }

    /// A flow that replaces a hop into the target, unless every path needs that hop.
    pub fn around(&mut self, dead: usize) -> Option<Flow> {
        self.dead = dead;
        let leaving = self.graph.out(self.source()).filter(|&hop| self.is_open(hop));
        self.level = (self.aim.congestion * (1.0 + 1.0 / f64::from(self.aim.paths)))
            .max(self.level_of(leaving)?)
            .max(self.level_of(self.arriving())?);
        while let Some(cut) = self.fill() {
            let needed = self.level_of(cut.into_iter())?;
            if needed <= self.level * SAME_LEVEL {
                break;
            }
            self.level = needed;
        }
        self.used.sort_unstable();
        self.used.dedup();
        Some(
            self.used.iter().map(|&hop| (hop, self.amounts[hop])).filter(|hop| hop.1 > 0).collect(),
        )
    }

    fn source(&self) -> usize {
        self.graph.hops[self.dead].tail
    }

    fn is_open(&self, hop: usize) -> bool {
        hop != self.dead && self.distances[self.graph.hops[hop].head].is_some()
    }

    /// The hops by which a detour can reach the target.
    fn arriving(&self) -> impl Iterator<Item = usize> {
        let hops = self.graph.hops[self.graph.out(self.target)].iter();
        hops.filter(|hop| hop.head == self.source() || self.graph.routes(hop.head))
            .map(|hop| hop.reverse)
            .filter(|&hop| hop != self.dead)
    }

    /// The level at which a cut has room for the demand, unless it is empty.
    fn level_of(&self, cut: impl Iterator<Item = usize>) -> Option<f64> {
        let (mut load, mut capacity) = (self.aim.demand(&self.graph.hops[self.dead]), 0.0);
        for hop in cut.map(|hop| &self.graph.hops[hop]) {
            load += hop.load * hop.capacity;
            capacity += hop.capacity;
        }
        (capacity > 0.0).then(|| load / capacity)
    }

    /// What more a hop takes at this level, unless it is full.
    fn room(&self, index: usize) -> Option<i64> {
        let hop = &self.graph.hops[index];
        let part =
            (self.level - hop.load) * hop.capacity / self.aim.demand(&self.graph.hops[self.dead]);
        // A cable with room for all must not crowd out the shorter paths that were found before it.
        let cables = hop.arcs.len() * self.graph.classes.size(hop.tail);
        let all = 1 + (part.min(cables as f64) * WHOLE as f64) as i64;
        let left = all - self.amounts[index];
        (left * SLIVER > all).then_some(left)
    }

    /// Places the demand anew, and returns the cut that stops it, if there is a new one.
    fn fill(&mut self) -> Option<Vec<usize>> {
        self.used.drain(..).for_each(|hop| self.amounts[hop] = 0);
        let mut placed = 0;
        while placed < ENOUGH && self.arriving().any(|hop| self.room(hop).is_some()) {
            let Some(amount) = self.find_path() else {
                let leaving = self.reached.iter().flat_map(|&class| self.graph.out(class));
                let is_beyond = |hop: usize| self.labels[self.graph.hops[hop].head].is_none();
                return Some(leaving.filter(|&hop| self.is_open(hop) && is_beyond(hop)).collect());
            };
            let mut class = self.target;
            while let Some(label) = self.labels[class].filter(|_| class != self.source()) {
                let Hop { tail, reverse, .. } = self.graph.hops[label.last_hop];
                self.amounts[label.last_hop] += amount;
                self.amounts[reverse] -= amount;
                self.used.extend([label.last_hop, reverse]);
                class = tail;
            }
            placed += if self.aim.is_least { WHOLE } else { amount };
        }
        None
    }

    /// Labels a shortest path that has room, by A*, and returns that room.
    fn find_path(&mut self) -> Option<i64> {
        self.reached.drain(..).for_each(|class| self.labels[class] = None);
        self.queue.clear();
        let start = Label { length: 0, room: i64::MAX, last_hop: self.dead, is_final: false };
        self.offer(self.source(), start);
        while let Some((.., class)) = self.queue.pop() {
            let class = class as usize;
            let Some(label) = self.labels[class].as_mut().filter(|label| !label.is_final) else {
                continue;
            };
            label.is_final = true;
            let Label { length, room, .. } = *label;
            if class == self.target {
                return Some(room);
            }
            for hop in self.graph.out(class) {
                if self.is_open(hop)
                    && let Some(left) = self.room(hop)
                {
                    let (length, room) = (length + self.length(hop), room.min(left));
                    let label = Label { length, room, last_hop: hop, is_final: false };
                    self.offer(self.graph.hops[hop].head, label);
                }
            }
        }
        None
    }

    /// Every node of a class takes an entry, so a class that is wider than the aim counts as longer.
    fn length(&self, hop: usize) -> u64 {
        let hop = &self.graph.hops[hop];
        let nodes = self.graph.classes.size(hop.head);
        if nodes == 1 && self.graph.classes.size(hop.tail) == 1 {
            return 1;
        }
        let members = hop.arcs.len().max(self.graph.hops[hop.reverse].arcs.len());
        let penalty = if members > self.aim.max_group_size as usize { TOO_WIDE } else { 0 };
        penalty + nodes.div_ceil(self.aim.paths as usize) as u64
    }

    fn offer(&mut self, class: usize, label: Label) {
        // Room is compared coarsely and ties go by lot, or the same few nodes would hold all detours.
        let paths = i64::from(self.aim.paths);
        let shares = |label: &Label| ((label.room.min(WHOLE) * paths + WHOLE / 2) / WHOLE) as u32;
        let rank = |label: &Label| (label.length, Reverse(shares(label)));
        match &self.labels[class] {
            Some(known) if known.is_final || rank(known) <= rank(&label) => return,
            Some(_) => {}
            None => self.reached.push(class),
        }
        self.labels[class] = Some(label);
        let least = label.length + u64::from(self.distances[class].unwrap_or(0));
        let lot = mix((self.dead as u64) << 32 | class as u64) as u32;
        self.queue.push((Reverse(least), shares(&label), label.length, lot, class as u32));
    }
}
