//! Decides which cables to probe, and which are down.
//!
//! Input: ticks of a clock, the probes that arrive, what the switches' counters testify, and which
//! switches answer the controller. Output: probes to send, and [`Change`]s. Invariants:
//! - A tick sends no more probes than its allowance.
//! - A cable goes down only if it leads elsewhere or misses its probes, never because a switch does
//!   not answer: after the first miss its probes bounce, which takes no help from the far end.
//! - A cable that delivers packets both ways stays up, however many probes it misses: it is full.
//! - While probes arrive late, it must miss twice as many as they are late by, and one more.
//! - It comes back only after working for a whole hold-down, which doubles each time that it flaps.
//! - What neither counters nor dead switches explain is not believed while it is much of the fabric.
//!
//! Time is counted in ticks, so a controller that stalls misses ticks, and not probes.

mod cable;
mod doubt;
mod loss;

use std::collections::{BTreeSet, VecDeque};

use cable::Cable;
pub(super) use cable::Moved;
pub(super) use loss::{Losses, Tally};

use crate::p4rt::probe::{Arrival, Place, Probe};

pub(super) type Tick = u64;
/// The cables that are down.
pub(super) type Damage = BTreeSet<usize>;

/// A cable whose switches have counters, but have not shown it to be dead, must miss so many times
/// more probes: a second's worth by default, which no full queue drops all of.
const WITHOUT_PROOF: u32 = 7;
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
    /// It loses at least this share of what one end sends.
    Lossy {
        cable: usize,
        side: usize,
        loss: f64,
    },
    /// It has stopped that.
    Sound(usize),
    /// The last of this switch's cables has gone down.
    Isolated(usize),
    /// So many of a sample of cables fail.
    Doubt {
        failing: usize,
        of: usize,
    },
    Trust,
}

/// How the controller stands to one switch.
#[derive(Clone, Default)]
struct Switch {
    cables: Vec<usize>,
    is_connected: bool,
    /// Whether its program counts what each port receives.
    can_testify: bool,
    /// Whether a probe would wait behind a write of ours.
    is_stalled: bool,
    /// Whether its cables are to be left in peace, so that their counters show traffic alone.
    is_hushed: bool,
}

pub(super) struct Health {
    rules: Rules,
    now: Tick,
    cables: Vec<Cable>,
    switches: Vec<Switch>,
    /// All cables, next first. The order is random, so that any stretch is a fair sample.
    sweep: VecDeque<usize>,
    /// The stretches of the last ticks, oldest first.
    swept: VecDeque<Vec<usize>>,
    /// The most ticks that a probe has lately taken, and when that was.
    delay: (u32, Tick),
    has_heard: bool,
    /// The tick of the first probe.
    first_asked: Option<Tick>,
    is_doubting: bool,
    last_change: Tick,
    changes: Vec<Change>,
}

impl Health {
    pub fn new(switches: usize, ends: impl Iterator<Item = [usize; 2]>, rules: Rules) -> Self {
        let cables: Vec<_> = ends.map(Cable::new).collect();
        let mut switches = vec![Switch::default(); switches];
        for (index, cable) in cables.iter().enumerate() {
            cable.ends.iter().for_each(|&end| switches[end].cables.push(index));
        }
        let mut sweep: Vec<usize> = (0..cables.len()).collect();
        fastrand::Rng::with_seed(0).shuffle(&mut sweep);
        Self {
            rules,
            now: 0,
            cables,
            switches,
            sweep: sweep.into(),
            swept: VecDeque::new(),
            delay: (0, 0),
            has_heard: false,
            first_asked: None,
            is_doubting: false,
            last_change: 0,
            changes: Vec::new(),
        }
    }

    pub fn now(&self) -> Tick {
        self.now
    }

    pub fn cables_of(&self, switch: usize) -> &[usize] {
        &self.switches[switch].cables
    }

    pub fn is_down(&self, cable: usize) -> bool {
        self.cables[cable].is_down
    }

    pub fn damage(&self) -> Damage {
        (0..self.cables.len()).filter(|&cable| self.is_down(cable)).collect()
    }

    /// The two switches of each cable that is down, and works again.
    pub fn returning(&self) -> impl Iterator<Item = [usize; 2]> {
        let is_returning = |cable: &&Cable| cable.is_down && cable.hold.good_since.is_some();
        self.cables.iter().filter(is_returning).map(|cable| cable.ends)
    }

    pub fn is_doubting(&self) -> bool {
        self.is_doubting
    }

    /// Whether any probe has ever arrived.
    pub fn has_heard(&self) -> bool {
        self.has_heard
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

    /// `can_testify` is whether its program has the counter `received`.
    pub fn connect(&mut self, switch: usize, can_testify: bool) {
        let own = &mut self.switches[switch];
        (own.is_connected, own.can_testify) = (true, can_testify);
        self.hurry(switch);
    }

    pub fn disconnect(&mut self, switch: usize) {
        let own = &mut self.switches[switch];
        (own.is_connected, own.can_testify) = (false, false);
        self.hurry(switch);
    }

    pub fn set_stalled(&mut self, switch: usize, is_stalled: bool) {
        self.switches[switch].is_stalled = is_stalled;
    }

    pub fn set_hushed(&mut self, switch: usize, is_hushed: bool) {
        self.switches[switch].is_hushed = is_hushed;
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
        self.has_heard = true;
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
                cable.hold.good_since.get_or_insert(self.now);
            }
        }
    }

    /// The cables that have missed a probe, and are not down.
    pub fn in_question(&self) -> impl Iterator<Item = usize> {
        (0..self.cables.len()).filter(|&it| self.cables[it].missed > 0 && !self.is_down(it))
    }

    /// The switches whose counters should be watched for [`Self::testimony_ticks`], from now.
    pub fn witnesses(&self) -> BTreeSet<usize> {
        let ends = self.in_question().flat_map(|cable| self.cables[cable].ends);
        ends.filter(|&end| self.switches[end].can_testify).collect()
    }

    /// It spans a round of probes and their arrival, and ends just before the last miss is counted.
    pub fn testimony_ticks(&self) -> f64 {
        (f64::from(self.patience()) - 1.5).max(1.5)
    }

    /// A switch that was asked at this tick says what has moved on its end of each cable.
    pub fn testified(&mut self, switch: usize, asked_at: Tick, moved: impl Fn(usize) -> Moved) {
        for &index in &self.switches[switch].cables {
            self.cables[index].testified(switch, asked_at, moved(index));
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
            self.cables[index].count_miss(self.now, can_probe, patience);
        }
        self.judge();
        self.choose_probes()
    }

    fn can_probe(&self, cable: &Cable) -> bool {
        cable.ends.iter().any(|&end| self.switches[end].is_connected)
    }

    fn hurry(&mut self, switch: usize) {
        self.switches[switch].cables.iter().for_each(|&cable| self.cables[cable].is_urgent = true);
    }

    fn judge(&mut self) {
        let (all, patience) = (0..self.cables.len(), self.patience());
        let failing = Vec::from_iter(all.clone().filter(|&it| self.cables[it].fails(patience)));
        let (proven, rest): (Vec<_>, Vec<_>) =
            failing.into_iter().partition(|&it| self.has_heard && self.cables[it].is_proven_dead());
        proven.into_iter().for_each(|cable| self.take_down(cable));
        let is_overdue = |&index: &usize| {
            let cable = &self.cables[index];
            let may_testify = cable.ends.iter().any(|&end| self.switches[end].can_testify);
            cable.fails(patience.saturating_mul(if may_testify { WITHOUT_PROOF } else { 1 }))
        };
        let suspected = Vec::from_iter(rest.into_iter().filter(is_overdue));

        let doubt = self.reason_for_doubt(!suspected.is_empty());
        match (std::mem::replace(&mut self.is_doubting, doubt.is_some()), doubt) {
            (true, Some(_)) => {}
            (false, Some(doubt)) => self.changes.push(doubt),
            (true, None) => {
                // What still fails may be about to return with the rest, so it starts afresh.
                for cable in self.cables.iter_mut().filter(|cable| cable.fails(1)) {
                    (cable.missed, cable.is_urgent, cable.has_answered) = (1, true, false);
                }
                self.last_change = self.now;
                self.changes.push(Change::Trust);
            }
            (false, None) => {
                suspected.into_iter().for_each(|cable| self.take_down(cable));
                self.presume_dead();
                all.for_each(|cable| self.bring_back_if_due(cable));
            }
        }
    }

    /// A switch that does not answer, and whose every cable that can be probed is down, has lost those
    /// that lead to other silent switches too.
    fn presume_dead(&mut self) {
        for switch in 0..self.switches.len() {
            let Switch { is_connected: false, cables, .. } = &self.switches[switch] else {
                continue;
            };
            let (unknown, known): (Vec<usize>, Vec<_>) =
                cables.iter().partition(|&&cable| !self.can_probe(&self.cables[cable]));
            if !known.is_empty() && known.iter().all(|&cable| self.is_down(cable)) {
                unknown.into_iter().for_each(|cable| self.adopt_down(cable));
            }
        }
    }

    fn take_down(&mut self, index: usize) {
        let cable = &mut self.cables[index];
        cable.hold.start(self.now, self.rules.hold_down);
        (cable.is_down, self.last_change) = (true, self.now);
        self.changes.push(Change::Down(index, cable.hold.length));
        for end in cable.ends {
            self.hurry(end);
            if self.switches[end].cables.iter().all(|&cable| self.is_down(cable)) {
                self.changes.push(Change::Isolated(end));
            }
        }
    }

    fn bring_back_if_due(&mut self, index: usize) {
        let cable = &mut self.cables[index];
        if cable.is_down && cable.missed == 0 && cable.hold.ends(self.now) {
            (cable.is_down, self.last_change) = (false, self.now);
            self.changes.push(Change::Up(index));
        }
    }

    /// Cables in question come first, but leave half of the allowance to the sweep.
    fn choose_probes(&mut self) -> Vec<Probe> {
        let (mut probes, Rules { allowance, misses, .. }) = (Vec::new(), self.rules);
        for index in 0..self.cables.len() {
            let cable = &self.cables[index];
            if cable.is_urgent
                || (1..self.patience()).contains(&cable.missed)
                || cable.fails(1) && !self.is_doubting
            {
                self.cables[index].is_urgent = !self.ask(index, &mut probes, allowance / 2);
            }
        }
        let mut stretch = Vec::new();
        while stretch.len() < self.sweep.len() && self.ask(self.sweep[0], &mut probes, allowance) {
            stretch.push(self.sweep[0]);
            self.sweep.rotate_left(1);
        }
        self.first_asked = self.first_asked.or((!probes.is_empty()).then_some(self.now));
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
        let ends = cable.ends.map(|end| &self.switches[end]);
        let is_hushed = ends.iter().any(|end| end.is_hushed);
        let may_send = ends.map(|end| end.is_connected && !end.is_stalled && !is_hushed);
        let is_sound = !cable.is_down && cable.missed == 0 && may_send == [true; 2];
        let across =
            (is_sound || cable.is_down || cable.found_at.is_some()) && may_send[cable.side];
        let across = across.then_some(Probe { cable: index, side: cable.side, bounces: false });
        let bounces = (0..2).filter(|&side| !is_sound && may_send[side]);
        let all = bounces.map(|side| Probe { cable: index, side, bounces: true }).chain(across);
        if probes.len() + all.clone().count() > most {
            return false;
        }
        probes.extend(all);
        (cable.is_asked, cable.is_urgent, cable.side) =
            (may_send != [false; 2], false, 1 - cable.side);
        true
    }
}

#[cfg(test)]
mod tests;
