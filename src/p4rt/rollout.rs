//! Decides, from what the switches say, which version a bundle gets and which one stays meanwhile.
//!
//! Input: the [`Marks`] of every switch. Output: a [`Rollout`]. Invariants: a switch never holds
//! more than two versions, and a version that another bundle has anywhere is never written to.

use std::collections::{BTreeMap, BTreeSet};

use crate::bundle::tables::Table;
use crate::pipeline::{Action, Held, Key, Op, Version};

/// The versions on one switch.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Marks {
    /// The action that labels the hosts' packets.
    pub ingress: Option<Action>,
    /// The fingerprint of each version that is complete.
    pub installed: BTreeMap<Version, u64>,
}

impl Marks {
    pub fn of(held: &Held) -> Self {
        let action =
            |key: &Key, op| held.entries.get(key)?.action().filter(|action| action.op == op);
        let fingerprint = |version| {
            let key = Key { table: Table::Installed, version: Some(version), ..Key::INGRESS };
            action(&key, Op::Bundle).map(|action| (version, action.arguments[0]))
        };
        Self {
            ingress: action(&Key::INGRESS, Op::Enter),
            installed: (1..=Version::MAX).filter_map(fingerprint).collect(),
        }
    }

    /// The node id that the hosts' packets get.
    pub fn source(&self) -> Option<u16> {
        self.ingress.map(|action| action.arguments[1] as u16)
    }

    /// The fingerprint of the version that the hosts' packets get.
    pub fn in_use(&self) -> Option<u64> {
        self.installed.get(&self.active()?).copied()
    }

    /// The version that the hosts' packets get.
    pub fn active(&self) -> Option<Version> {
        self.ingress.map(|action| action.arguments[0] as Version).filter(|&version| version != 0)
    }
}

/// The steps of a deploy that a switch may still need.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Remaining {
    pub install: bool,
    pub switch_over: bool,
    pub removal: bool,
}

impl Remaining {
    pub const ALL: Self = Self { install: true, switch_over: true, removal: true };
    pub const NONE: Self = Self { install: false, switch_over: false, removal: false };
}

impl Default for Remaining {
    fn default() -> Self {
        Self::ALL
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rollout {
    /// The bundle's version.
    pub new: Version,
    /// The version that carries traffic until the switch-over.
    pub old: Option<Version>,
}

impl Rollout {
    pub fn new(fabric: &[&Marks], fingerprint: u64) -> Self {
        // How many switches hold each version, and how many send with it.
        let mut support = BTreeMap::<Version, (usize, usize)>::new();
        let (mut ours, mut foreign) = (BTreeSet::new(), BTreeSet::new());
        for marks in fabric {
            for (&version, &held) in &marks.installed {
                support.entry(version).or_default().0 += 1;
                if held == fingerprint {
                    ours.insert(version)
                } else {
                    foreign.insert(version)
                };
            }
            if let Some(version) = marks.active() {
                support.entry(version).or_default().1 += 1;
            }
        }
        let live = support.iter().filter(|(_, (_, senders))| *senders > 0).map(|entry| *entry.0);
        let best =
            |versions: &mut dyn Iterator<Item = Version>| versions.max_by_key(|v| support[v]);

        let resumed = best(&mut ours.difference(&foreign).copied());
        let old = best(&mut live.filter(|&version| Some(version) != resumed));
        // Counting on from the old version finds the remains of an install that never completed.
        let last = old.unwrap_or(0);
        let after = (last..=Version::MAX).skip(1).chain(1..last);
        let unused = after.min_by_key(|version| support.contains_key(version));
        Self { new: resumed.or(unused).expect("there are 255 versions"), old }
    }

    /// The version, other than the new one, that a switch keeps until the switch-over. One that
    /// missed an update has only its own.
    pub fn kept(&self, marks: &Marks) -> Option<Version> {
        self.old.filter(|old| marks.installed.contains_key(old)).or(marks.active())
    }

    /// The ingress action with which a switch first joins the others, after an update that stopped
    /// in its switch-over and is not the one at hand.
    pub fn settled_ingress(&self, marks: &Marks) -> Option<Action> {
        let (active, kept, mut ingress) = (marks.active()?, self.kept(marks)?, marks.ingress?);
        ingress.arguments[0] = kept.into();
        (active != kept && active != self.new).then_some(ingress)
    }

    /// The complete versions that must leave a switch to make room.
    pub fn stale<'a>(&'a self, marks: &'a Marks) -> impl Iterator<Item = Version> + 'a {
        let stays = |version| version == self.new || Some(version) == self.kept(marks);
        marks.installed.keys().copied().filter(move |&version| !stays(version))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: u64 = 0xa;
    const B: u64 = 0xb;
    const C: u64 = 0xc;

    fn switch(active: Version, installed: &[(Version, u64)]) -> Marks {
        let ingress = (active > 0).then(|| Op::Enter.with([active.into(), 7, 8, 9]));
        Marks { ingress, installed: installed.iter().copied().collect() }
    }

    fn decide(fabric: &[Marks], fingerprint: u64) -> (Version, Option<Version>) {
        let Rollout { new, old } = Rollout::new(&fabric.iter().collect::<Vec<_>>(), fingerprint);
        (new, old)
    }

    #[test]
    fn versions_count_from_one_and_wrap_past_zero() {
        assert_eq!(decide(&[switch(0, &[])], A), (1, None));
        assert_eq!(decide(&[switch(1, &[(1, A)])], B), (2, Some(1)));
        assert_eq!(decide(&[switch(255, &[(255, A)])], B), (1, Some(255)));
    }

    #[test]
    fn a_restarted_switch_gets_the_version_of_the_others() {
        assert_eq!(decide(&[switch(9, &[(9, A)]), switch(0, &[])], A), (9, None));
    }

    #[test]
    fn a_half_done_switch_over_goes_on_or_back_or_is_settled() {
        let both = [(1, A), (2, B)];
        let fabric = [switch(1, &both), switch(2, &both), switch(2, &both)];
        assert_eq!(decide(&fabric, B), (2, Some(1)));
        assert_eq!(decide(&fabric, A), (1, Some(2)));
        assert_eq!(decide(&fabric, C), (3, Some(2)));

        let rollout = Rollout { new: 3, old: Some(2) };
        assert_eq!(rollout.settled_ingress(&fabric[0]), Some(Op::Enter.with([2, 7, 8, 9])));
        assert_eq!(rollout.settled_ingress(&fabric[1]), None);
        assert_eq!(rollout.stale(&fabric[0]).collect::<Vec<_>>(), [1]);
    }

    #[test]
    fn a_switch_that_missed_an_update_keeps_its_own_version_until_the_next() {
        let fabric = [switch(2, &[(2, B)]), switch(2, &[(2, B)]), switch(3, &[(3, A)])];
        assert_eq!(decide(&fabric, C), (4, Some(2)));
        let rollout = Rollout { new: 4, old: Some(2) };
        assert_eq!(
            (rollout.kept(&fabric[2]), rollout.settled_ingress(&fabric[2])),
            (Some(3), None)
        );
    }

    #[test]
    fn a_number_that_two_bundles_have_is_not_written_to() {
        assert_eq!(decide(&[switch(1, &[(1, A)]), switch(1, &[(1, B)])], A), (2, Some(1)));
    }
}
