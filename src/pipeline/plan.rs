//! The difference between what a switch holds and what it should, as ordered phases of updates.
//!
//! Groups are compared by what they do, not by id, and live for as long as an entry refers to
//! them. So a plan can start from any state: an empty switch, another version, or the remains of a
//! plan that was cut short.
//!
//! Invariants, after any prefix of the phases and any part of the next one:
//! - No reference dangles, and no member or group is modified: a wrong group is replaced.
//! - A version is in `installed` only while all of it is there.
//! - Every member has weight 1, the only weight that all servers take.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::entity::{Action, Effect, Entity, Held, Key, Update, Verb};
use super::rows::{Does, Row};
use crate::bundle::tables::{Group, Table};

/// What a plan may do to an entry. Each allows what those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Allowed {
    Nothing,
    Insert,
    Modify,
    Delete,
}

/// Each field is a phase, whose updates may be applied in any order.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    // What nothing needs goes first, to make room.
    uninstall: Vec<Update>,
    old_entries: Vec<Update>,
    old_groups: Vec<Update>,
    old_members: Vec<Update>,
    members: Vec<Update>,
    groups: Vec<Update>,
    entries: Vec<Update>,
    // What a modified entry referred to.
    replaced_groups: Vec<Update>,
    replaced_members: Vec<Update>,
    install: Vec<Update>,
}

/// A member or a group of one selector.
type Id = (Table, u32);

impl Plan {
    pub fn new(held: &Held, wanted: &[Row], allowed: impl Fn(&Key) -> Allowed) -> Self {
        Self::numbering_from(0, held, wanted, allowed)
    }

    /// Gives entries that the switch has new groups, without knowing what else it holds. The old
    /// groups stay until a plan that does know collects them.
    pub fn blind(wanted: &[Row]) -> Self {
        /// Far above the ids of any other plan. Two blind plans share an id about once in a million
        /// times, and the switch then refuses the second.
        const IDS: Range<u32> = 1 << 24..1 << 31;
        let entries = wanted.iter().map(|row| (row.key, Effect::Other)).collect();
        let held = Held { entries, ..Held::default() };
        Self::numbering_from(fastrand::u32(IDS), &held, wanted, |_| Allowed::Modify)
    }

    /// New members and groups get ids above `last_id`.
    fn numbering_from(
        last_id: u32,
        held: &Held,
        wanted: &[Row],
        allowed: impl Fn(&Key) -> Allowed,
    ) -> Self {
        let mut plan = Self::default();
        let mut selectors = Selectors::new(held, last_id);
        let mut modified = FxHashSet::default();
        let mut found = 0;
        for Row { key, does } in wanted {
            let now = held.entries.get(key);
            found += usize::from(now.is_some());
            let (verb, needs) = match now {
                Some(_) => (Verb::Modify, Allowed::Modify),
                None => (Verb::Insert, Allowed::Insert),
            };
            if allowed(key) < needs || now.is_some_and(|now| selectors.does(key.table, now, does)) {
                continue;
            }
            let effect = match does {
                Does::Action(action) => Effect::Action(*action),
                Does::Choice(choice) => {
                    Effect::Group(selectors.group(key.table, choice, &mut plan))
                }
            };
            modified.extend(now.map(|_| *key));
            let phase =
                if key.table == Table::Installed { &mut plan.install } else { &mut plan.entries };
            phase.push(Update { verb, entity: Entity::Entry(*key, effect) });
        }

        let mut deleted = FxHashSet::default();
        if found < held.entries.len() {
            let wanted: FxHashSet<&Key> = wanted.iter().map(|row| &row.key).collect();
            let surplus = |key: &Key| allowed(key) == Allowed::Delete && !wanted.contains(key);
            let mut keys: Vec<Key> = held.entries.keys().copied().filter(surplus).collect();
            keys.sort_unstable();
            for &key in &keys {
                let marker = key.table == Table::Installed;
                let phase = if marker { &mut plan.uninstall } else { &mut plan.old_entries };
                phase.push(deletion(Entity::Entry(key, Effect::Other)));
            }
            deleted.extend(keys);
        }

        let (mut kept, mut replaced) = (selectors.reused, Reached::default());
        for (key, effect) in &held.entries {
            if Table::SELECTORS.contains(&key.table) && !deleted.contains(key) {
                let reached = if modified.contains(key) { &mut replaced } else { &mut kept };
                reached.add(held, key.table, effect);
            }
        }
        plan.collect_garbage(held, &kept, &replaced);
        plan
    }

    fn collect_garbage(&mut self, held: &Held, kept: &Reached, replaced: &Reached) {
        for &(table, id) in held.groups.keys().filter(|id| !kept.groups.contains(id)) {
            let late = replaced.groups.contains(&(table, id));
            let phase = if late { &mut self.replaced_groups } else { &mut self.old_groups };
            phase.push(deletion(Entity::Group { table, id, members: Vec::new() }));
        }
        for &(table, id) in held.members.keys().filter(|id| !kept.members.contains(id)) {
            let late = replaced.members.contains(&(table, id));
            let phase = if late { &mut self.replaced_members } else { &mut self.old_members };
            phase.push(deletion(Entity::Member { table, id, action: None }));
        }
    }

    /// The phases that have updates, in order, each with a word for what it does.
    pub fn phases(&self) -> impl Iterator<Item = (&'static str, &[Update])> {
        let phases = [
            ("uninstall", &self.uninstall),
            ("old-entries", &self.old_entries),
            ("old-groups", &self.old_groups),
            ("old-members", &self.old_members),
            ("members", &self.members),
            ("groups", &self.groups),
            ("entries", &self.entries),
            ("replaced-groups", &self.replaced_groups),
            ("replaced-members", &self.replaced_members),
            ("install", &self.install),
        ];
        phases.into_iter().filter(|phase| !phase.1.is_empty()).map(|(name, all)| (name, &all[..]))
    }

    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        self.phases().flat_map(|(_, updates)| updates)
    }
}

fn deletion(entity: Entity) -> Update {
    Update { verb: Verb::Delete, entity }
}

/// The held groups and members that some entries refer to.
#[derive(Default)]
struct Reached {
    groups: FxHashSet<Id>,
    members: FxHashSet<Id>,
}

impl Reached {
    fn add(&mut self, held: &Held, table: Table, effect: &Effect) {
        match *effect {
            Effect::Group(id) => {
                self.groups.insert((table, id));
                let members = held.groups.get(&(table, id)).into_iter().flatten();
                self.members.extend(members.map(|&(member, _)| (table, member)));
            }
            Effect::Member(id) => _ = self.members.insert((table, id)),
            Effect::Action(_) | Effect::Other => {}
        }
    }
}

/// Finds or makes the groups and members that a plan needs.
struct Selectors<'a> {
    held: &'a Held,
    /// The members that do each action. All groups of all versions draw on them from the front,
    /// so an action has only as many members as its largest weight.
    copies: FxHashMap<(Table, Action), Vec<u32>>,
    /// Groups that no entry refers to, as a plan that was cut short leaves them.
    spare: FxHashMap<(Table, Group<Action>), Vec<u32>>,
    /// Groups that a wanted entry has, and that a second one therefore cannot have.
    claimed: FxHashSet<Id>,
    /// What was there before and is needed by the entries that the plan writes.
    reused: Reached,
    last_member: FxHashMap<Table, u32>,
    last_group: FxHashMap<Table, u32>,
}

impl<'a> Selectors<'a> {
    fn new(held: &'a Held, last_id: u32) -> Self {
        let mut copies: FxHashMap<_, Vec<u32>> = FxHashMap::default();
        for (&(table, id), action) in &held.members {
            if let Some(action) = *action {
                copies.entry((table, action)).or_default().push(id);
            }
        }
        let group = |(key, effect): (&Key, &Effect)| match *effect {
            Effect::Group(id) => Some((key.table, id)),
            _ => None,
        };
        let in_use: FxHashSet<Id> = held.entries.iter().filter_map(group).collect();
        let mut spare: FxHashMap<_, Vec<u32>> = FxHashMap::default();
        for &(table, id) in held.groups.keys().filter(|id| !in_use.contains(id)) {
            if let Some(choice) = choice_of(held, (table, id)) {
                spare.entry((table, choice)).or_default().push(id);
            }
        }
        let (claimed, reused) = Default::default();
        let last = || Table::SELECTORS.iter().map(|&table| (table, last_id)).collect();
        Self { held, copies, spare, claimed, reused, last_member: last(), last_group: last() }
    }

    /// Whether a held entry already does what it should.
    fn does(&mut self, table: Table, now: &Effect, wanted: &Does) -> bool {
        match (now, wanted) {
            (Effect::Action(now), Does::Action(wanted)) => now == wanted,
            (&Effect::Group(id), Does::Choice(wanted)) => {
                choice_of(self.held, (table, id)).as_ref() == Some(wanted)
                    && self.claimed.insert((table, id))
            }
            _ => false,
        }
    }

    fn group(&mut self, table: Table, choice: &Group<Action>, plan: &mut Plan) -> u32 {
        if let Some(id) = self.spare.get_mut(&(table, choice.clone())).and_then(Vec::pop) {
            self.reused.add(self.held, table, &Effect::Group(id));
            return id;
        }
        let mut members = Vec::new();
        for &(action, weight) in choice {
            let copies = self.copies.entry((table, action)).or_default();
            while copies.len() < weight as usize {
                let taken = |id| self.held.members.contains_key(&(table, id));
                let id = next_free(self.last_member.entry(table).or_default(), taken);
                let entity = Entity::Member { table, id, action: Some(action) };
                plan.members.push(Update { verb: Verb::Insert, entity });
                copies.push(id);
            }
            members.extend(copies[..weight as usize].iter().map(|&id| (id, 1)));
        }
        self.reused.members.extend(members.iter().map(|&(id, _)| (table, id)));
        let taken = |id| self.held.groups.contains_key(&(table, id));
        let id = next_free(self.last_group.entry(table).or_default(), taken);
        plan.groups
            .push(Update { verb: Verb::Insert, entity: Entity::Group { table, id, members } });
        id
    }
}

fn next_free(last: &mut u32, taken: impl Fn(u32) -> bool) -> u32 {
    *last += 1;
    while taken(*last) {
        *last += 1;
    }
    *last
}

/// What a held group does, in the form of [`Does::Choice`], if that form can say it.
fn choice_of(held: &Held, (table, id): Id) -> Option<Group<Action>> {
    let action = |&(member, weight): &(u32, u32)| {
        held.members.get(&(table, member)).copied().flatten().filter(|_| weight == 1)
    };
    let mut actions: Vec<Action> =
        held.groups.get(&(table, id))?.iter().map(action).collect::<Option<_>>()?;
    actions.sort_unstable();
    Some(actions.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect())
}
