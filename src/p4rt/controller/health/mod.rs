//! Decides which cables to probe, and which are down.
//!
//! Input: ticks of a clock, the probes that arrive, and which switches answer the controller.
//! Output: probes to send, and [`Change`]s. Invariants:
//! - A tick sends no more probes than its allowance.
//! - A cable goes down only if it leads elsewhere or misses its probes, never because a switch does
//!   not answer: after the first miss its probes bounce, which takes no help from the far end.
//! - While probes arrive late, it must miss twice as many as they are late by, and one more.
//! - It comes back only after working for a whole hold-down, which doubles each time that it flaps.
//! - While many cables fail at once, or no probe has ever arrived, none changes.
//!
//! Time is counted in ticks, so a controller that stalls misses ticks, and not probes.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::p4rt::probe::{Arrival, Place, Probe};

pub(super) type Tick = u64;
/// The cables that are down.
pub(super) type Damage = BTreeSet<usize>;

/// The longest hold-down, as a multiple of the first. A cable that lasts as long is forgiven.
const MOST_DAMPING: Tick = 64;
/// Two cables that fail together are one swap, or one duct: no reason for doubt in any fabric.
const FEWEST_TO_DOUBT: usize = 3;
/// A late probe counts for so many ticks: a second by default, which bridges the pauses of a deploy.
const DELAY_MEMORY: Tick = 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rules {
    /// The most probes in one tick.
    pub allowance: usize,
    pub misses: u32,
    pub hold_down: Tick,
    pub doubt_above: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Change {
    /// With the ticks for which it will have to work before it is used again.
    Down(usize, Tick),
    Up(usize),
    Miswired(Probe, Place),
    /// The last of this switch's cables has gone down.
    Isolated(usize),
    /// So many of a sample of cables fail.
    Doubt {
        failing: usize,
        of: usize,
    },
    Trust,
}

#[derive(Clone, Default)]
struct Cable {
    ends: [usize; 2],
    is_down: bool,
    /// Whether an answer is due by the next tick.
    is_asked: bool,
    has_answered: bool,
    /// Whether it is to be probed out of turn, since it or a neighbour is in question.
    is_urgent: bool,
    /// The probes in a row that had no answer.
    missed: u32,
    found_at: Option<Place>,
    /// The end that sends the next probe that does not bounce.
    side: usize,
    /// Since when it has been in use again, or has worked while down.
    good_since: Option<Tick>,
    hold_down: Tick,
}

pub(super) struct Health {
    rules: Rules,
    now: Tick,
    cables: Vec<Cable>,
    cables_of: Vec<Vec<usize>>,
    connected: Vec<bool>,
    /// All cables, next first. The order is random, so that any stretch is a fair sample.
    sweep: VecDeque<usize>,
    /// The stretches of the last ticks, oldest first.
    swept: VecDeque<Vec<usize>>,
    /// The most ticks that a probe has lately taken, and when that was.
    delay: (u32, Tick),
    is_doubting: bool,
    last_change: Tick,
    changes: Vec<Change>,
}

impl Health {
    pub fn new(switches: usize, ends: impl Iterator<Item = [usize; 2]>, rules: Rules) -> Self {
        let cables: Vec<_> = ends.map(|ends| Cable { ends, ..Cable::default() }).collect();
        let mut cables_of = vec![Vec::new(); switches];
        for (index, cable) in cables.iter().enumerate() {
            cable.ends.iter().for_each(|&end| cables_of[end].push(index));
        }
        let mut sweep: Vec<usize> = (0..cables.len()).collect();
        fastrand::Rng::with_seed(0).shuffle(&mut sweep);
        Self {
            rules,
            now: 0,
            cables,
            cables_of,
            connected: vec![false; switches],
            sweep: sweep.into(),
            swept: VecDeque::new(),
            delay: (0, 0),
            is_doubting: false,
            last_change: 0,
            changes: Vec::new(),
        }
    }

    pub fn now(&self) -> Tick {
        self.now
    }

    pub fn cables_of(&self, switch: usize) -> &[usize] {
        &self.cables_of[switch]
    }

    pub fn is_down(&self, cable: usize) -> bool {
        self.cables[cable].is_down
    }

    pub fn damage(&self) -> Damage {
        (0..self.cables.len()).filter(|&cable| self.is_down(cable)).collect()
    }

    pub fn is_doubting(&self) -> bool {
        self.is_doubting
    }

    /// Whether any probe has ever arrived.
    pub fn has_heard(&self) -> bool {
        self.cables.iter().any(|cable| cable.has_answered || cable.found_at.is_some())
    }

    /// Whether the damage is worth acting on: each cable that can be judged has been, and the other
    /// cables of a switch that has just died have had the time to follow the first.
    pub fn is_certain(&self) -> bool {
        let is_judged =
            |cable: &Cable| cable.has_answered || cable.is_down || !self.can_probe(cable);
        !self.is_doubting
            && self.now > self.last_change + Tick::from(self.rules.misses)
            && self.cables.iter().all(is_judged)
    }

    /// What has changed since the last call.
    pub fn changes(&mut self) -> Vec<Change> {
        std::mem::take(&mut self.changes)
    }

    pub fn set_connected(&mut self, switch: usize, is_connected: bool) {
        self.connected[switch] = is_connected;
        self.hurry(switch);
    }

    /// Takes over the verdict of an earlier controller, or of a person.
    pub fn adopt_down(&mut self, cable: usize) {
        if !self.is_down(cable) {
            self.take_down(cable);
        }
    }

    /// A probe has arrived that was sent at this tick.
    pub fn note_delay(&mut self, sent_at: Tick) {
        let delay = u32::try_from(self.now - sent_at).unwrap_or(u32::MAX);
        if delay >= self.delay.0 {
            self.delay = (delay, self.now);
        }
    }

    /// The probes that a cable must miss. A busy controller or switch makes them late, and a false
    /// alarm would cause a deploy, which makes both busier.
    fn patience(&self) -> u32 {
        self.rules.misses.max(self.delay.0.saturating_mul(2).saturating_add(1))
    }

    pub fn heard(&mut self, probe: Probe, arrival: Arrival) {
        let cable = &mut self.cables[probe.cable];
        if let Arrival::Astray(place) = arrival {
            if cable.found_at.replace(place).is_none() {
                self.changes.push(Change::Miswired(probe, place));
            }
            return;
        }
        // A bounce comes back from any switch, and a probe that does not crosses only one way.
        if !probe.bounces {
            cable.found_at = None;
        }
        if probe.bounces || !cable.is_down && cable.missed <= 1 {
            (cable.is_asked, cable.has_answered, cable.missed) = (false, true, 0);
            if cable.is_down {
                cable.good_since.get_or_insert(self.now);
            }
        }
    }

    /// Judges the answers so far, and returns the next probes.
    pub fn tick(&mut self) -> Vec<Probe> {
        self.now += 1;
        if self.now - self.delay.1 > DELAY_MEMORY {
            self.delay.0 = 0;
        }
        let patience = self.patience();
        for index in 0..self.cables.len() {
            let can_probe = self.can_probe(&self.cables[index]);
            self.cables[index].count_miss(can_probe, patience);
        }
        self.judge();
        self.choose_probes()
    }

    fn can_probe(&self, cable: &Cable) -> bool {
        cable.ends.iter().any(|&end| self.connected[end])
    }

    fn hurry(&mut self, switch: usize) {
        self.cables_of[switch].iter().for_each(|&cable| self.cables[cable].is_urgent = true);
    }

    fn judge(&mut self) {
        let all = 0..self.cables.len();
        let failed: Vec<_> =
            all.clone().filter(|&i| self.cables[i].fails(self.patience())).collect();
        let doubt = if failed.is_empty() { None } else { self.reason_for_doubt() };
        match (std::mem::replace(&mut self.is_doubting, doubt.is_some()), doubt) {
            (true, Some(_)) => {}
            (false, Some(doubt)) => self.changes.push(doubt),
            (true, None) => {
                // What still fails may be about to return with the rest, so it starts afresh.
                for cable in self.cables.iter_mut().filter(|cable| cable.fails(1)) {
                    (cable.missed, cable.is_urgent) = (0, true);
                }
                self.last_change = self.now;
                self.changes.push(Change::Trust);
            }
            (false, None) => {
                failed.into_iter().for_each(|cable| self.take_down(cable));
                all.for_each(|cable| self.bring_back_if_due(cable));
            }
        }
    }

    /// Looks at the cables whose turn it was long enough ago for them to have failed. One switch
    /// may die in any fabric, however large its part in it, so the worst is left out.
    fn reason_for_doubt(&self) -> Option<Change> {
        let sample = self.swept.front()?.iter().map(|&index| &self.cables[index]);
        let may_work = |cable: &Cable| !cable.is_down || cable.good_since.is_some();
        let sample = sample.filter(|cable| may_work(cable) && self.can_probe(cable));
        // With many in question, the allowance may not have reached to a second probe.
        let is_failing =
            |it: &&Cable| it.fails(if it.is_urgent { 1 } else { self.rules.misses - 1 });
        let mut blame = BTreeMap::<usize, usize>::new();
        for end in sample.clone().filter(is_failing).flat_map(|cable| cable.ends) {
            *blame.entry(end).or_default() += 1;
        }
        let worst = blame.into_iter().max_by_key(|&(_, failing)| failing)?.0;
        let rest = sample.clone().filter(|cable| !cable.ends.contains(&worst));
        let (failing, of) = (rest.clone().filter(is_failing).count(), rest.count());
        let are_many =
            failing >= FEWEST_TO_DOUBT && failing as f64 > self.rules.doubt_above * of as f64;
        let is_deaf = !self.has_heard() && self.rules.doubt_above < 1.0;
        let (failing, of) = (sample.clone().filter(is_failing).count(), sample.count());
        (are_many || is_deaf).then_some(Change::Doubt { failing, of })
    }

    fn take_down(&mut self, index: usize) {
        let (cable, first) = (&mut self.cables[index], self.rules.hold_down);
        let longest = first.saturating_mul(MOST_DAMPING);
        let flaps = cable.good_since.take().is_some_and(|since| self.now - since < longest);
        cable.hold_down = if flaps { longest.min(2 * cable.hold_down) } else { first };
        (cable.is_down, self.last_change) = (true, self.now);
        self.changes.push(Change::Down(index, cable.hold_down));
        for end in cable.ends {
            self.hurry(end);
            if self.cables_of[end].iter().all(|&cable| self.is_down(cable)) {
                self.changes.push(Change::Isolated(end));
            }
        }
    }

    fn bring_back_if_due(&mut self, index: usize) {
        let cable = &mut self.cables[index];
        let is_due = cable.good_since.is_some_and(|since| self.now - since > cable.hold_down);
        if cable.is_down && is_due && cable.missed == 0 {
            (cable.is_down, cable.good_since, self.last_change) = (false, Some(self.now), self.now);
            self.changes.push(Change::Up(index));
        }
    }

    /// Cables in question come first, but leave half of the allowance to the sweep.
    fn choose_probes(&mut self) -> Vec<Probe> {
        let (mut probes, Rules { allowance, misses, .. }) = (Vec::new(), self.rules);
        for index in 0..self.cables.len() {
            let cable = &self.cables[index];
            if cable.is_urgent || (1..self.patience()).contains(&cable.missed) {
                self.cables[index].is_urgent = !self.ask(index, &mut probes, allowance / 2);
            }
        }
        let mut stretch = Vec::new();
        while stretch.len() < self.sweep.len() && self.ask(self.sweep[0], &mut probes, allowance) {
            stretch.push(self.sweep[0]);
            self.sweep.rotate_left(1);
        }
        self.swept.push_back(stretch);
        if self.swept.len() > misses as usize {
            self.swept.pop_front();
        }
        probes
    }

    /// Adds the probes of a cable, unless that would make more than `most`.
    fn ask(&mut self, index: usize, probes: &mut Vec<Probe>, most: usize) -> bool {
        let cable = &mut self.cables[index];
        if cable.is_asked {
            return true;
        }
        let connected = cable.ends.map(|end| self.connected[end]);
        let is_sound = !cable.is_down && cable.missed == 0 && connected == [true; 2];
        let across =
            (is_sound || cable.is_down || cable.found_at.is_some()) && connected[cable.side];
        let across = across.then_some(Probe { cable: index, side: cable.side, bounces: false });
        let bounces = (0..2).filter(|&side| !is_sound && connected[side]);
        let all = bounces.map(|side| Probe { cable: index, side, bounces: true }).chain(across);
        if probes.len() + all.clone().count() > most {
            return false;
        }
        probes.extend(all);
        (cable.is_asked, cable.is_urgent, cable.side) =
            (connected != [false; 2], false, 1 - cable.side);
        true
    }
}

impl Cable {
    /// Whether it is in use, and leads elsewhere or has missed so many probes.
    fn fails(&self, misses: u32) -> bool {
        !self.is_down && (self.missed >= misses || self.found_at.is_some())
    }

    fn count_miss(&mut self, can_probe: bool, misses: u32) {
        let is_miss = std::mem::take(&mut self.is_asked);
        self.missed = if can_probe { self.missed.saturating_add(is_miss.into()) } else { 0 };
        if self.is_down && (!can_probe || self.missed >= misses || self.found_at.is_some()) {
            self.good_since = None;
        }
    }
}

#[cfg(test)]
mod tests;
