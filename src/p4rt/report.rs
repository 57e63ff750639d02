//! What `deploy` and `status` found and did, switch by switch.

use std::collections::BTreeMap;

use super::rollout::{Marks, Remaining};
use crate::pipeline::{Counter, Entity, Held, Plan, Verb};
use crate::topology::Port;

/// How many failed switches a message spells out.
const FAILURES_SHOWN: usize = 8;

/// The outcome of [`deploy`](super::deploy) or [`status`](super::status).
#[derive(Clone, Debug)]
#[must_use = "a switch may have failed: see `failure`"]
#[non_exhaustive]
pub struct Report {
    /// The version that the bundle has, or would get.
    pub version: u8,
    /// Every node of the bundle, in order.
    pub switches: Vec<SwitchReport>,
    /// The tables whose entries some switch's program cannot hold, and that none therefore gets.
    pub left_out: Vec<&'static str>,
    /// What a deploy that stopped early means for traffic.
    pub(super) consequence: Option<&'static str>,
}

impl Report {
    /// The entities that were written: none in a dry run.
    pub fn updates(&self) -> usize {
        self.switches.iter().map(|switch| switch.updates).sum()
    }

    /// Whether every switch that was not left out holds exactly the bundle.
    pub fn in_sync(&self) -> bool {
        self.switches.iter().all(|switch| matches!(switch.state, State::InSync | State::Skipped))
    }

    /// Which switches failed and why, if any did.
    pub fn failure(&self) -> Option<String> {
        let line = |switch: &SwitchReport| {
            switch.error.as_ref().map(|error| format!("\n  {}: {error}", switch.name))
        };
        let lines: Vec<String> = self.switches.iter().filter_map(line).collect();
        let mut text = format!("{} of {} switches failed", lines.len(), self.switches.len());
        text.extend(self.consequence.map(|consequence| format!("; {consequence}")));
        text.extend(lines.iter().take(FAILURES_SHOWN).map(String::as_str));
        if lines.len() > FAILURES_SHOWN {
            text += &format!("\n  and {} more", lines.len() - FAILURES_SHOWN);
        }
        (!lines.is_empty()).then_some(text)
    }
}

/// One switch, as it was last seen.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SwitchReport {
    /// The node's name.
    pub name: String,
    /// How it stands to the bundle.
    pub state: State,
    /// The version that it gives to its hosts' packets.
    pub version: Option<u8>,
    /// The fingerprint of the bundle that it holds under that version.
    pub fingerprint: Option<u64>,
    /// What a wildcard read returned.
    pub holdings: Option<Holdings>,
    /// What a deploy would change. Only a dry run and `status` work this out.
    pub pending: Option<Changes>,
    /// The entities that were written.
    pub updates: usize,
    /// Only `status` reads them.
    pub counters: Option<Counters>,
    /// Whether a deploy would first load the program.
    pub needs_program: bool,
    /// The ports that are marked as down. Only `status` and `link` read them.
    pub down: Vec<DownPort>,
    /// What failed, with the server's own reason.
    pub error: Option<String>,
    /// Its versions, as last read.
    pub(super) marks: Marks,
    pub(super) remaining: Remaining,
}

/// A port that a switch does not use: its packets take their detour, or are dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DownPort {
    /// The switch's own number for it.
    pub number: u32,
    /// The topology's, if the bundle has a cable or a host there.
    pub port: Option<Port>,
}

/// How a switch stands to a bundle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It holds exactly the bundle, and forwards with it.
    InSync,
    /// It forwards with the bundle, but holds other things too, or lacks some.
    Drifted,
    /// It forwards with the bundle, and still holds another version.
    SwitchedOver,
    /// It holds the bundle, but its hosts' packets do not use it yet.
    Staged,
    /// It forwards with another bundle.
    OtherBundle,
    /// It runs the program, but no complete version.
    Empty,
    /// It runs no program.
    NoPipeline,
    /// It runs a program without topo2p4's tables.
    OtherPipeline,
    /// It did not say.
    #[default]
    Unknown,
    /// It was left out.
    Skipped,
}

impl State {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::InSync => "in-sync",
            Self::Drifted => "drifted",
            Self::SwitchedOver => "switched-over",
            Self::Staged => "staged",
            Self::OtherBundle => "other-bundle",
            Self::Empty => "empty",
            Self::NoPipeline => "no-pipeline",
            Self::OtherPipeline => "other-pipeline",
            Self::Unknown => "unknown",
            Self::Skipped => "skipped",
        }
    }
}

/// Forwarding memory, counted as in [`Usage`](crate::tables::Usage).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Holdings {
    /// The entries of all tables.
    pub entries: usize,
    /// The groups of all selectors.
    pub groups: usize,
    /// The sum of the sizes of all groups.
    pub members: usize,
}

impl Holdings {
    pub(super) fn of(held: &Held) -> Self {
        let members = held.groups.values().flatten().map(|&(_, weight)| weight as usize).sum();
        Self { entries: held.entries.len(), groups: held.groups.len(), members }
    }
}

/// The difference between a switch and a bundle, in entries, groups and members.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// To insert.
    pub missing: usize,
    /// To modify.
    pub changed: usize,
    /// To delete.
    pub extra: usize,
    /// The first few updates, in words.
    pub examples: Vec<String>,
}

impl Changes {
    /// All updates.
    pub fn total(&self) -> usize {
        self.missing + self.changed + self.extra
    }

    pub(super) fn of(plan: &Plan) -> Self {
        let count = |verb| plan.updates().filter(|update| update.verb == verb).count();
        // An entry says more than the members and groups that come with it.
        let entries = plan.updates().filter(|update| matches!(update.entity, Entity::Entry(..)));
        let others = plan.updates().filter(|update| !matches!(update.entity, Entity::Entry(..)));
        Self {
            missing: count(Verb::Insert),
            changed: count(Verb::Modify),
            extra: count(Verb::Delete),
            examples: entries.chain(others).take(3).map(ToString::to_string).collect(),
        }
    }
}

/// A switch's counters, without those that are zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// By the switch's own port number.
    pub sent: BTreeMap<u32, Count>,
    /// The same. It is empty on programs of earlier releases.
    pub received: BTreeMap<u32, Count>,
    /// By version.
    pub handled: BTreeMap<u32, Count>,
    /// By reason.
    pub dropped: BTreeMap<String, Count>,
}

/// What one counter has counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// Packets.
    pub packets: u64,
    /// Bytes.
    pub bytes: u64,
}

impl Counters {
    pub(super) fn insert(&mut self, counter: Counter, index: u32, count: Count) {
        match counter {
            Counter::Sent => self.sent.insert(index, count),
            Counter::Received => self.received.insert(index, count),
            Counter::Handled => self.handled.insert(index, count),
            Counter::Dropped => self.dropped.insert(Counter::drop_reason(index), count),
        };
    }

    /// The packets that a port has sent, and those that it has received.
    pub(super) fn on_port(&self, port: u32) -> [u64; 2] {
        [&self.sent, &self.received].map(|all| all.get(&port).map_or(0, |count| count.packets))
    }
}
