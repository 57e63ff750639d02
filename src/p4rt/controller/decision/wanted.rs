//! Which tables the switches should hold, and which they do.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::p4rt::controller::facts::{CLOSE_ENOUGH, Contact, Effort, Facts, Repair};
use crate::p4rt::controller::health::Damage;
use crate::p4rt::controller::routing::{Routing, Tables};
use crate::p4rt::rollout::Rollout;
use crate::topology::NodeId;

/// A lossy cable is drained if the worst case stays within this ratio of the bundle's own. That lets
/// one of three uplinks go, and not one of two.
const MOST_FOR_A_DRAIN: f64 = 1.6;

pub struct Wanted<'a> {
    /// What most switches forward with, if that is known, with its version and any other that stays.
    pub in_use: Option<(&'a Tables, Rollout)>,
    /// The best tables for the damage, unless they are still to come or must wait for a switch.
    pub next: Option<&'a Tables>,
    /// The living switches that those would need, and that do not answer.
    pub silent: Vec<NodeId>,
    is_held_up: bool,
    /// Whether a rollout of `next` has failed lately, or ever.
    pub is_backing_off: bool,
    pub has_failed: bool,
    /// Whether the first tables for the damage are still to come.
    pub is_compiling: bool,
    pub cannot_compile: bool,
    pub compilation: Option<(Damage, Effort)>,
    /// The routings whose first aid must be known before anything more can be said.
    pub unpruned: Vec<Arc<Routing>>,
    /// How many lossy cables `next` does without.
    pub drained: usize,
}

impl<'a> Wanted<'a> {
    pub fn of(facts: &'a Facts) -> Self {
        let (damage, with_drains) = (&facts.outage.damage, facts.damage_with_drains());
        let repaired = best_for(facts, damage);
        let drained = best_for(facts, &with_drains).filter(|routing| is_safe_drain(facts, routing));
        let best = drained.or(repaired);
        let is_tried =
            facts.repairs.get(damage).is_some_and(|it| it.is_tried[Effort::Quick as usize]);
        let (is_compiling, cannot_compile) =
            (best.is_none() && !is_tried, best.is_none() && is_tried);

        let is_installed =
            |it: &&Arc<Routing>| facts.living().any(|(_, own)| own.has(it.fingerprint()));
        let needed = facts.routings.values().filter(is_installed).chain(best);
        let needed = needed.chain(cannot_compile.then_some(&facts.intact));
        let unpruned = needed.filter(|routing| !facts.tables.contains_key(&routing.fingerprint()));
        let unpruned = BTreeMap::from_iter(unpruned.map(|it| (it.fingerprint(), Arc::clone(it))));

        let in_use = in_use(facts);
        let tables = |routing: &Arc<Routing>| facts.tables.get(&routing.fingerprint());
        let candidate = match cannot_compile {
            true => tables(&facts.intact)
                .map(|intact| last_resort(facts, intact, in_use.map(|it| it.0))),
            false => best.and_then(tables),
        };
        let silent = candidate.map(|tables| silent_members(facts, tables)).unwrap_or_default();
        let fingerprint = candidate.map(Tables::fingerprint);
        let failed = facts.failed.filter(|failed| Some(failed.0) == fingerprint);
        let is_in_use = fingerprint == in_use.map(|it| it.0.fingerprint());
        Self {
            in_use,
            next: candidate.filter(|_| silent.is_empty()),
            is_held_up: !is_in_use,
            silent,
            is_backing_off: failed.is_some_and(|(_, retry)| facts.now < retry.not_before),
            has_failed: failed.is_some(),
            is_compiling,
            cannot_compile,
            compilation: compilation(facts, is_in_use, drained.is_some()),
            unpruned: unpruned.into_values().collect(),
            drained: drained.map_or(0, |_| with_drains.len() - damage.len()),
        }
    }

    pub fn waiting_for(&self) -> Vec<NodeId> {
        if self.is_held_up { self.silent.clone() } else { Vec::new() }
    }
}

/// Whether a switch has been read back as forwarding with these tables.
pub fn holds(facts: &Facts, node: NodeId, tables: &Tables) -> bool {
    let (switch, routing) = (facts.switch(node), tables.fingerprint());
    switch.verified == Some(routing)
        && tables.patch(node).is_some_and(|it| switch.has_patch(routing, it))
}

/// Whether these tables would get every packet between living hosts to its prefix.
pub fn serves_all(facts: &Facts, tables: &Tables) -> bool {
    let has_hosts = |node| !facts.intact.bundle.topology().node(node).hosts.is_empty();
    tables.routing.is_current
        && tables.pruning.serves_all
        && facts.living().all(|(node, _)| !has_hosts(node) || tables.routing.own(node).is_some())
}

fn best_for<'a>(facts: &'a Facts, damage: &Damage) -> Option<&'a Arc<Routing>> {
    if damage.is_empty() { Some(&facts.intact) } else { facts.repairs.get(damage)?.best.as_ref() }
}

fn is_safe_drain(facts: &Facts, routing: &Routing) -> bool {
    let congestion = |routing: &Routing| routing.bundle.summary().tables_congestion;
    !facts.lossy.is_empty()
        && congestion(routing) <= MOST_FOR_A_DRAIN * congestion(&facts.intact)
        && facts.living().all(|(node, _)| routing.own(node).is_some())
}

fn in_use(facts: &Facts) -> Option<(&Tables, Rollout)> {
    let marks = || facts.living().filter_map(|(_, switch)| switch.marks.as_ref());
    let (new, routing) = commonest(marks().filter_map(|marks| marks.active().zip(marks.in_use())))?;
    let others = marks().flat_map(|marks| marks.installed.keys().copied()).filter(|&it| it != new);
    Some((facts.tables.get(&routing)?, Rollout { new, old: commonest(others) }))
}

fn commonest<T: Ord>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::<T, usize>::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    counts.into_iter().max_by_key(|entry| entry.1).map(|entry| entry.0)
}

/// Without a repair, the bundle itself does with first aid, unless the tables in use do better.
fn last_resort<'a>(facts: &Facts, intact: &'a Tables, in_use: Option<&'a Tables>) -> &'a Tables {
    let merit = |it: &Tables| (serves_all(facts, it), it.pruning.serves_all, it.routing.is_current);
    in_use.filter(|in_use| merit(in_use) >= merit(intact)).unwrap_or(intact)
}

/// One that neither has hosts nor carries transit, such as a drained spine, holds up nothing.
fn silent_members(facts: &Facts, tables: &Tables) -> Vec<NodeId> {
    let matters = |node| {
        let own = tables.routing.own(node).map(|own| tables.routing.bundle.topology().node(own));
        own.is_some_and(|own| own.carries_transit() || !own.hosts.is_empty())
    };
    let silent = facts.living().filter(|(_, switch)| switch.contact == Contact::Silent);
    silent.map(|(node, _)| node).filter(|&node| matters(node)).collect()
}

/// Quickly first, and well once that is in use or has failed. A drain follows the repair.
fn compilation(facts: &Facts, is_in_use: bool, is_drained: bool) -> Option<(Damage, Effort)> {
    let effort = |damage: &Damage, is_in_use: bool| {
        let Repair { best, is_tried, retry } =
            facts.repairs.get(damage).cloned().unwrap_or_default();
        let is_improvable = |best: Arc<Routing>| {
            let summary = best.bundle.summary();
            is_in_use && summary.congestion > summary.lower_bound * CLOSE_ENOUGH
        };
        match best {
            _ if damage.is_empty() => None,
            None if !is_tried[Effort::Quick as usize] => Some(Effort::Quick),
            None => (facts.now >= retry.not_before).then_some(Effort::Thorough),
            Some(best) => (!is_tried[Effort::Thorough as usize] && is_improvable(best))
                .then_some(Effort::Thorough),
        }
    };
    let (damage, with_drains) = (facts.outage.damage.clone(), facts.damage_with_drains());
    let may_drain = damage != with_drains && best_for(facts, &damage).is_some();
    let repair = effort(&damage, is_in_use && !is_drained).map(|effort| (damage, effort));
    let drain = effort(&with_drains, is_in_use && is_drained).filter(|_| may_drain);
    let mut due = repair.into_iter().chain(drain.map(|effort| (with_drains, effort)));
    due.find(|(_, effort)| !facts.running.compiling[*effort as usize])
}
