//! Whether the fabric is settled: a fact that is computed, and never a step that was taken.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use super::wanted::{Wanted, holds, serves_all};
use crate::p4rt::controller::facts::{Confidence, Contact, Facts};
use crate::p4rt::controller::routing::Tables;
use crate::topology::NodeId;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::p4rt::controller) enum Standing {
    /// Every switch that answers holds the wanted tables, and they serve every pair that can be.
    Settled { promise: Option<f64>, drained: usize },
    /// With the switches that it concerns, and the worst case that holds meanwhile.
    Degraded { cause: Cause, switches: Vec<NodeId>, promise: Option<f64> },
}

/// Why a fabric is not settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
#[non_exhaustive]
pub enum Cause {
    /// The controller has not yet heard of every switch.
    Starting,
    /// It does not believe its own probes.
    Doubt,
    /// Other tables are on their way.
    Repairing,
    /// The tables that are needed wait for switches that forward, but do not answer.
    Waiting,
    /// There are no tables for what is left, and first aid does not serve every pair.
    CompileFailed,
    /// A switch has not taken the tables that it should hold.
    DeployFailed,
    /// The fabric has fallen apart, and only its largest part is looked after.
    Split,
    /// Switches with hosts are cut off until their cables have worked for a hold-down.
    HeldDown,
    /// Neither end of a cable answers, so nobody can say whether it works.
    Unwatched,
}

impl Cause {
    pub(in crate::p4rt::controller) const ALL: [Self; 9] = [
        Self::Starting,
        Self::Doubt,
        Self::Repairing,
        Self::Waiting,
        Self::CompileFailed,
        Self::DeployFailed,
        Self::Split,
        Self::HeldDown,
        Self::Unwatched,
    ];

    /// Its name in events and metrics, and what it means.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Starting => ("starting", "not every switch has been heard of yet"),
            Self::Doubt => ("doubt", "the probes cannot be believed"),
            Self::Repairing => ("repairing", "other tables are on their way"),
            Self::Waiting => {
                ("waiting", "the tables that are needed wait for switches that do not answer")
            }
            Self::CompileFailed => ("compile_failed", "there are no tables for what is left"),
            Self::DeployFailed => ("deploy_failed", "the switches have not taken their tables"),
            Self::Split => ("split", "a part of the fabric is cut off, and gets no tables"),
            Self::HeldDown => {
                ("held_down", "switches with hosts wait for the hold-down of their cables")
            }
            Self::Unwatched => ("unwatched", "a cable joins switches that do not answer"),
        }
    }
}

impl From<Cause> for &str {
    fn from(cause: Cause) -> Self {
        cause.words().0
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.words().1)
    }
}

impl From<Cause> for Standing {
    fn from(cause: Cause) -> Self {
        Self::Degraded { cause, switches: Vec::new(), promise: None }
    }
}

impl Standing {
    /// `is_hurt` is whether first aid is due, or may be.
    pub(super) fn of(facts: &Facts, wanted: &Wanted, is_hurt: bool) -> Self {
        let in_use = wanted.in_use.map(|(tables, _)| tables);
        // Two versions share the cables during a rollout, which no bound covers.
        let is_alone = facts.running.rollout.is_none() && facts.confidence != Confidence::Doubting;
        let promise =
            in_use.filter(|it| is_alone && is_in_place(facts, it)).and_then(|it| it.promise);
        let degraded = |cause, switches: &[NodeId]| Self::Degraded {
            cause,
            switches: switches.to_vec(),
            promise,
        };
        let answering =
            || facts.living().filter(|(_, switch)| switch.contact == Contact::Answering);
        let failing =
            Vec::from_iter(answering().filter(|it| it.1.retry.failures > 0).map(|it| it.0));
        let is_changing = facts.confidence == Confidence::Unsure
            || wanted.is_compiling
            || answering().any(|(_, switch)| switch.down.unconfirmed > 0);
        let stranded = facts.outage.stranded.iter().copied();
        let stranded =
            Vec::from_iter(stranded.filter(|&it| facts.switch(it).contact == Contact::Answering));
        let unwatched = unwatched(facts);

        let aim = wanted.next.or(in_use);
        let is_due = is_hurt || aim.is_some_and(|aim| !is_in_place(facts, aim));
        match aim.filter(|aim| serves_all(facts, aim) && silent_ones_serve(facts, aim)) {
            _ if facts.confidence == Confidence::Doubting => degraded(Cause::Doubt, &[]),
            _ if is_due && (wanted.has_failed || !failing.is_empty()) => {
                degraded(Cause::DeployFailed, &failing)
            }
            _ if is_due || is_changing => degraded(Cause::Repairing, &[]),
            None if wanted.cannot_compile => degraded(Cause::CompileFailed, &[]),
            None => degraded(Cause::Waiting, &wanted.silent),
            Some(_) if !stranded.is_empty() => degraded(Cause::Split, &stranded),
            Some(_) if !facts.returning.is_empty() => degraded(Cause::HeldDown, &facts.returning),
            Some(_) if !unwatched.is_empty() => degraded(Cause::Unwatched, &unwatched),
            Some(aim) => Self::Settled {
                promise: aim.promise,
                drained: wanted.next.map_or(0, |_| wanted.drained),
            },
        }
    }

    pub fn promise(&self) -> Option<f64> {
        let (Self::Settled { promise, .. } | Self::Degraded { promise, .. }) = *self;
        promise
    }
}

/// The silent switches that have a cable in use to another.
fn unwatched(facts: &Facts) -> Vec<NodeId> {
    let is_silent = |node: &NodeId| {
        facts.scene.silent.contains_key(node) && facts.switch(*node).contact == Contact::Silent
    };
    if facts.scene.silent.len() < 2 {
        return Vec::new();
    }
    let cables = facts.intact.bundle.topology().links().iter().enumerate();
    let in_use = cables.filter(|cable| !facts.outage.damage.contains(&cable.0));
    let ends = in_use.map(|(_, link)| [link.a, link.b]).filter(|ends| ends.iter().all(is_silent));
    BTreeSet::from_iter(ends.flatten()).into_iter().collect()
}

fn is_in_place(facts: &Facts, tables: &Tables) -> bool {
    let mut answering = facts.living().filter(|(_, switch)| switch.contact == Contact::Answering);
    answering.all(|(node, _)| tables.routing.own(node).is_none() || holds(facts, node, tables))
}

/// Goes by what they held when they were last read. A switch-over may have reached one unseen, so
/// any version that all the others have counts as one that it sends with.
fn silent_ones_serve(facts: &Facts, tables: &Tables) -> bool {
    let members = || facts.living().filter(|&(node, _)| tables.routing.own(node).is_some());
    let mut silent = members().filter(|(_, switch)| switch.contact == Contact::Silent);
    silent.all(|(node, switch)| {
        let own = facts.intact.bundle.topology().node(node);
        let Some(marks) = &switch.marks else {
            return own.hosts.is_empty() && !own.carries_transit();
        };
        let is_everywhere =
            |routing| members().all(|(_, it)| it.marks.is_none() || it.has(routing));
        let serves = |routing| facts.tables.get(&routing).is_some_and(|it| serves_all(facts, it));
        let mut may_send = marks.installed.values().copied().filter(|&it| is_everywhere(it));
        match own.hosts.is_empty() {
            true => switch.has(tables.fingerprint()) || !own.carries_transit(),
            false => {
                switch.has(tables.fingerprint())
                    && marks.in_use().is_some_and(is_everywhere)
                    && may_send.all(serves)
            }
        }
    })
}
