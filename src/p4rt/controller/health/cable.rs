//! What is known of one cable: its probes, what the counters at its ends say, and its hold-down.

use super::Tick;
use crate::p4rt::probe::Place;

/// The longest hold-down, as a multiple of the first. A cable that lasts as long is forgiven.
const MOST_DAMPING: Tick = 64;

#[derive(Clone, Default)]
pub struct Cable {
    pub ends: [usize; 2],
    pub is_down: bool,
    /// Whether an answer is due by the next tick.
    pub is_asked: bool,
    pub has_answered: bool,
    /// Whether it is to be probed out of turn, since it or a neighbour is in question.
    pub is_urgent: bool,
    /// The probes in a row that had no answer, and when the first of them was counted.
    pub missed: u32,
    missing_since: Tick,
    /// What each end has testified since then.
    seen: [Option<Moved>; 2],
    pub found_at: Option<Place>,
    /// The end that sends the next probe that does not bounce.
    pub side: usize,
    pub hold: HoldDown,
}

/// Which counters of a port have moved while it was watched.
#[derive(Clone, Copy, Debug)]
pub struct Moved {
    pub sent: bool,
    pub received: bool,
}

/// Keeps a cable that has failed out of use, and for longer each time that it flaps.
#[derive(Clone, Copy, Default)]
pub struct HoldDown {
    pub length: Tick,
    /// Since when the cable has worked while held down, or has been in use again.
    pub good_since: Option<Tick>,
}

impl HoldDown {
    pub fn start(&mut self, now: Tick, first: Tick) {
        let longest = first.saturating_mul(MOST_DAMPING);
        let flaps = self.good_since.take().is_some_and(|since| now - since < longest);
        self.length = if flaps { longest.min(2 * self.length) } else { first };
    }

    /// Whether it is over, in which case the cable counts as in use from now.
    pub fn ends(&mut self, now: Tick) -> bool {
        let is_over = self.good_since.is_some_and(|since| now - since > self.length);
        self.good_since = if is_over { Some(now) } else { self.good_since };
        is_over
    }
}

impl Cable {
    pub fn new(ends: [usize; 2]) -> Self {
        Self { ends, ..Self::default() }
    }

    /// Whether it is in use, and leads elsewhere or has missed so many probes.
    pub fn fails(&self, misses: u32) -> bool {
        !self.is_down && (self.missed >= misses || self.found_at.is_some())
    }

    pub fn count_miss(&mut self, now: Tick, can_probe: bool, patience: u32) {
        if self.missed == 0 {
            (self.missing_since, self.seen) = (now, [None; 2]);
        }
        let is_miss = std::mem::take(&mut self.is_asked);
        self.missed = if can_probe { self.missed.saturating_add(is_miss.into()) } else { 0 };
        if self.is_down && (!can_probe || self.missed >= patience || self.found_at.is_some()) {
            self.hold.good_since = None;
        }
    }

    pub fn testified(&mut self, switch: usize, asked_at: Tick, moved: Moved) {
        if self.is_down || self.missed == 0 || asked_at < self.missing_since {
            return;
        }
        self.seen[usize::from(self.ends[1] == switch)] = Some(moved);
        if self.seen.iter().all(|end| end.is_some_and(|end| end.received)) {
            (self.missed, self.has_answered, self.is_urgent) = (0, true, true);
        }
    }

    /// Whether an end got nothing, although the other sent. Where that one does not say, the end's own
    /// probes stand for it, since they bounce.
    pub fn is_proven_dead(&self) -> bool {
        let [a, b] = self.seen;
        let is_starved = |(end, far): (Option<Moved>, Option<Moved>)| {
            end.is_some_and(|end| !end.received && far.unwrap_or(end).sent)
        };
        self.missed > 0 && [(a, b), (b, a)].into_iter().any(is_starved)
    }
}
