//! The one decision of the controller: from what is wanted and what is installed to what comes next.
//!
//! Input: the [`Facts`]. Output: [`Action`]s, and the [`Standing`] of the fabric. It remembers
//! nothing, and is asked again after every change. Invariants:
//! - First aid waits for nothing but its own pruning, and a rollout is called off for it.
//! - A new version is rolled out only when all of its living switches answer. One that forwards
//!   without answering would drop the packets of a version that it has not been given.
//! - Whatever else waits or fails, a switch that lacks the version in use gets it again.
//! - One job at a time writes to a switch's tables.
//!
//! Detours need no decision here: they follow [`Health`](super::health::Health) at once.

mod standing;
mod wanted;

use std::sync::Arc;

pub use standing::Cause;
pub(super) use standing::Standing;
use wanted::Wanted;
pub(super) use wanted::holds;

use super::facts::{Confidence, Contact, Effort, Facts};
use super::health::Damage;
use super::routing::{Routing, Tables};
use crate::p4rt::rollout::Rollout;
use crate::topology::NodeId;

pub(super) enum Action {
    Compile(Damage, Effort),
    Prune(Arc<Routing>),
    /// Write this switch's patches of those of the tables that it holds.
    Aid(NodeId, Vec<Tables>),
    /// Give one switch the version that the others use.
    Refill(NodeId, Tables, Rollout),
    /// To all its members that answer.
    RollOut(Tables),
    CallOff,
}

pub(super) struct Decision {
    pub actions: Vec<Action>,
    pub standing: Standing,
    /// The switches that hold up a new version.
    pub waiting_for: Vec<NodeId>,
}

pub(super) fn decide(facts: &Facts) -> Decision {
    let mut actions = Vec::new();
    if facts.confidence == Confidence::Starting {
        return Decision { actions, standing: Cause::Starting.into(), waiting_for: Vec::new() };
    }
    let wanted = Wanted::of(facts);
    let unpruned =
        wanted.unpruned.iter().filter(|it| !facts.running.pruning.contains(&it.fingerprint()));
    actions.extend(unpruned.cloned().map(Action::Prune));
    let aid = first_aid(facts);
    let is_hurt = !aid.is_empty() || !wanted.unpruned.is_empty();
    if facts.confidence == Confidence::Sure && !is_hurt {
        actions.extend(wanted.compilation.clone().map(|it| Action::Compile(it.0, it.1)));
    }
    let standing = Standing::of(facts, &wanted, is_hurt);

    if let Some(running) = facts.running.rollout {
        let is_outdated =
            wanted.unpruned.is_empty() && wanted.next.is_none_or(|it| it.fingerprint() != running);
        actions.extend((!aid.is_empty() || is_outdated).then_some(Action::CallOff));
    } else if let Some(tables) = rollout(facts, &wanted).filter(|_| !is_hurt) {
        actions.push(Action::RollOut(tables.clone()));
    } else {
        let aid = Vec::from_iter(aid.into_iter().filter(|aid| is_free(facts, aid.0)));
        let is_aided = |node| aid.binary_search_by_key(&node, |aid| aid.0).is_ok();
        actions.extend(refills(facts, &wanted, is_aided));
        actions.extend(aid.into_iter().map(|(node, tables)| Action::Aid(node, tables)));
    }
    Decision { actions, standing, waiting_for: wanted.waiting_for() }
}

fn is_free(facts: &Facts, node: NodeId) -> bool {
    !facts.switch(node).is_busy && facts.now >= facts.switch(node).retry.not_before
}

/// The switches that have groups to prune, in any version that they hold.
fn first_aid(facts: &Facts) -> Vec<(NodeId, Vec<Tables>)> {
    let answering = facts.living().filter(|(_, switch)| switch.contact == Contact::Answering);
    let needs = answering.map(|(node, switch)| {
        let is_due = |tables: &&Tables| {
            let (routing, patch) = (tables.fingerprint(), tables.patch(node));
            switch.has(routing)
                && patch.is_some_and(|it| !it.is_empty() && !switch.has_patch(routing, it))
        };
        (node, Vec::from_iter(facts.tables.values().filter(is_due).cloned()))
    });
    needs.filter(|(_, tables)| !tables.is_empty()).collect()
}

fn rollout<'a>(facts: &Facts, wanted: &Wanted<'a>) -> Option<&'a Tables> {
    let tables = wanted.next.filter(|_| facts.confidence == Confidence::Sure)?;
    let members = || answering_members(facts, tables).map(|node| (node, facts.switch(node)));
    let is_ready = members().all(|(_, switch)| !switch.is_busy && switch.down.unconfirmed == 0);
    let is_done = members().all(|(node, switch)| holds(facts, node, tables) && switch.is_tidy);
    (is_ready && !is_done && !wanted.is_backing_off).then_some(tables)
}

/// Those that have lost the version in use get it at once. The others are read back, and have old
/// first aid undone, only while no rollout is coming that would do so.
fn refills(facts: &Facts, wanted: &Wanted, is_aided: impl Fn(NodeId) -> bool) -> Vec<Action> {
    let Some((tables, rollout)) = wanted.in_use else { return Vec::new() };
    let is_rollout_coming = wanted.is_compiling || wanted.next.is_some() && !wanted.is_backing_off;
    let is_due =
        |&node: &NodeId| match is_rollout_coming && facts.confidence != Confidence::Doubting {
            true => !facts.switch(node).has(tables.fingerprint()),
            false => !holds(facts, node, tables),
        };
    let busy = facts.switches.iter().filter(|switch| switch.is_busy).count();
    let due = answering_members(facts, tables).filter(is_due);
    let due = due.filter(|&node| is_free(facts, node) && !is_aided(node));
    let refill = |node| Action::Refill(node, tables.clone(), rollout);
    due.take(facts.concurrency.saturating_sub(busy)).map(refill).collect()
}

/// Those that are cut off count too, so that they are filled before their cables return.
pub(super) fn answering_members(facts: &Facts, tables: &Tables) -> impl Iterator<Item = NodeId> {
    tables.routing.members().filter(|&node| facts.switch(node).contact == Contact::Answering)
}

#[cfg(test)]
mod tests;
