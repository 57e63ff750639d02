//! Finds the cables that lose packets, by holding what one end sent against what the other received.
//!
//! No two counters are read at one moment. So the receiver's is read before and after the sender's,
//! which bounds the loss from both sides, and a window stays open until the bounds decide.
//!
//! A cable that is shaped outside its switch loses packets when it is full, and so do its siblings
//! once they get its load. So one is drained only while no other cable of its switches is in trouble.

use std::collections::{BTreeSet, VecDeque};

use super::cable::HoldDown;
use super::{Change, Damage, Health, Tick};

/// A cable that loses more than this share is lossy: TCP slows down badly, and no sound cable is near.
const MOST_LOSS: f64 = 0.01;
/// Fewer packets than this may merely be on their way.
const FEWEST_LOST: u64 = 5;
/// So many packets show a cable to be sound. One that loses 5% passes once in 10,000 times.
const FEWEST_TO_CLEAR: u64 = 300;
/// The windows in a row in which it must lose. One may be a queue that has filled.
const STRIKES: u32 = 2;
/// An audit takes in more switches until it has so many, which bounds what a large fabric costs.
const AUDITED: usize = 64;

/// One direction of a cable in one audit.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub sent: u64,
    /// Before and after that was read.
    pub received: [u64; 2],
}

#[derive(Clone, Copy, Default)]
struct Direction {
    /// The start of its open window.
    base: Option<Tally>,
    strikes: u32,
    /// The least that it lost in its last window.
    loss: f64,
    /// Whether it has missed a probe since its last window ended.
    is_suspect: bool,
}

#[derive(Clone, Default)]
struct Record {
    directions: [Direction; 2],
    is_lossy: bool,
    is_drainable: bool,
    is_queued: bool,
    hold: HoldDown,
}

pub struct Losses {
    cables: Vec<Record>,
    /// The cables that are to be audited out of turn, and the switch whose turn it is.
    suspects: VecDeque<usize>,
    turn: usize,
}

impl Losses {
    pub fn new(health: &Health) -> Self {
        let cables = vec![Record::default(); health.cables.len()];
        Self { cables, suspects: VecDeque::new(), turn: 0 }
    }

    pub fn suspect(&mut self, cable: usize) {
        let record = &mut self.cables[cable];
        record.directions.iter_mut().for_each(|direction| direction.is_suspect = true);
        if !std::mem::replace(&mut record.is_queued, true) {
            self.suspects.push_back(cable);
        }
    }

    /// What it lost while it was down says nothing of it afterwards.
    pub fn forget(&mut self, cable: usize) {
        self.cables[cable].directions = Default::default();
    }

    /// The switches of the next audit: both ends of a suspect and others in turn, with their neighbours.
    pub fn choose(&mut self, health: &Health) -> BTreeSet<usize> {
        let around = |switch: usize| {
            health.cables_of(switch).iter().flat_map(|&cable| health.cables[cable].ends)
        };
        let mut chosen = BTreeSet::new();
        while chosen.is_empty()
            && let Some(cable) = self.suspects.pop_front()
        {
            let record = &mut self.cables[cable];
            record.is_queued =
                record.is_in_trouble() || record.directions.iter().any(|it| it.is_suspect);
            if record.is_queued {
                self.suspects.push_back(cable);
                chosen.extend(health.cables[cable].ends.into_iter().flat_map(around));
            }
        }
        for _ in 0..health.switches.len() {
            chosen.extend(around(self.turn));
            self.turn = (self.turn + 1) % health.switches.len();
            if chosen.len() >= AUDITED {
                break;
            }
        }
        chosen.retain(|&switch| health.switches[switch].is_connected);
        chosen
    }

    /// Takes the tallies of one audit, each with its cable and the end that sends.
    pub fn audited(
        &mut self,
        health: &Health,
        tallies: impl Iterator<Item = (usize, usize, Tally)>,
    ) -> Vec<Change> {
        let (now, mut changes, mut losing) = (health.now, Vec::new(), Vec::new());
        for (cable, side, tally) in tallies.filter(|tally| !health.is_down(tally.0)) {
            let record = &mut self.cables[cable];
            let direction = &mut record.directions[side];
            if direction.loses(tally) {
                let (is_proven, loss) = (direction.strikes >= STRIKES, direction.loss);
                if is_proven && !std::mem::replace(&mut record.is_lossy, true) {
                    record.hold.start(now, health.rules.hold_down);
                    changes.push(Change::Lossy { cable, side, loss });
                }
                losing.extend(is_proven.then_some(cable));
                self.suspect(cable);
            }
        }
        losing.into_iter().for_each(|cable| self.cables[cable].is_drainable = true);
        for cable in Vec::from_iter(self.lossy()) {
            let mut siblings =
                health.cables[cable].ends.into_iter().flat_map(|end| health.cables_of(end));
            let are_sound = siblings
                .all(|&it| it == cable || !health.is_down(it) && !self.cables[it].is_in_trouble());
            let record = &mut self.cables[cable];
            record.is_drainable &= are_sound;
            if !health.is_down(cable) && record.recovers(now) {
                changes.push(Change::Sound(cable));
            }
        }
        changes
    }

    fn lossy(&self) -> impl Iterator<Item = usize> {
        (0..self.cables.len()).filter(|&cable| self.cables[cable].is_lossy)
    }

    /// Each lossy cable with the share that each end's packets last lost.
    pub fn shares(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.lossy().map(|cable| (cable, self.cables[cable].directions.map(|it| it.loss)))
    }

    pub fn drainable(&self) -> Damage {
        self.lossy().filter(|&cable| self.cables[cable].is_drainable).collect()
    }
}

impl Record {
    fn is_in_trouble(&self) -> bool {
        self.is_lossy || self.directions.iter().any(|direction| direction.strikes > 0)
    }

    fn recovers(&mut self, now: Tick) -> bool {
        let is_sound = self.directions.iter().all(|direction| direction.strikes == 0);
        self.hold.good_since = self.hold.good_since.or(Some(now)).filter(|_| is_sound);
        let recovers = self.hold.ends(now);
        if recovers {
            (self.is_lossy, self.is_drainable) = (false, false);
        }
        recovers
    }
}

impl Direction {
    /// Whether this tally ends a window in which it lost too much.
    fn loses(&mut self, tally: Tally) -> bool {
        // A counter that has fallen has started again.
        let base =
            self.base.filter(|it| it.sent <= tally.sent && it.received[1] <= tally.received[0]);
        let Some(base) = base else {
            self.base = Some(tally);
            return false;
        };
        let sent = tally.sent - base.sent;
        let least = sent.saturating_sub(tally.received[1].saturating_sub(base.received[0]));
        let most = sent.saturating_sub(tally.received[0] - base.received[1]);
        let share = |lost: u64| lost as f64 / sent as f64;
        let loses = least >= FEWEST_LOST && share(least) > MOST_LOSS;
        if loses || sent >= FEWEST_TO_CLEAR && share(most) <= MOST_LOSS {
            let strikes = if loses { self.strikes.saturating_add(1) } else { 0 };
            *self = Self { base: Some(tally), strikes, loss: share(least), is_suspect: false };
        }
        loses
    }
}
