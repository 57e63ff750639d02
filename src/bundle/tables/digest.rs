//! A hash of which commodity gets which split where, whatever entries say so.
//!
//! The compiler takes it from its plan, and the checker from the entries that it walks. They agree
//! only if the classifier changed no commodity's split.

use super::Group;
use crate::math::hash::mix_all;
use crate::topology::Port;

/// A sum of hashes, so the order of the decisions does not matter.
#[derive(Clone, Copy, Debug, Default)]
pub struct SplitDigest(u64);

impl SplitDigest {
    /// The digest of one switch. `decisions` are (source, destination, position in `groups`).
    pub fn of(
        switch: usize,
        groups: &[Group<Port>],
        decisions: impl Iterator<Item = (usize, usize, u32)>,
    ) -> Self {
        let member = |&(port, weight): &(Port, u32)| mix_all([port.into(), weight.into()]);
        let groups: Vec<u64> = groups
            .iter()
            .map(|group| group.iter().map(member).fold(0, u64::wrapping_add))
            .collect();
        let hashes = decisions.map(|(source, destination, rule)| {
            mix_all([switch as u64, source as u64, destination as u64, groups[rule as usize]])
        });
        Self(hashes.fold(0, u64::wrapping_add))
    }

    /// The digest of all switches, as the manifest holds it.
    pub fn total(switches: impl IntoIterator<Item = Self>) -> String {
        format!("{:016x}", switches.into_iter().map(|digest| digest.0).fold(0, u64::wrapping_add))
    }
}
