//! Fewer prefixes with the same longest match for every address.
//!
//! Two halves with one fate become their whole, and a prefix inside one with the same fate goes.
//! So each result is a union of given prefixes, and an address that had no match gets none.

use std::collections::BTreeMap;

use ipnet::IpNet;
use rustc_hash::FxHashSet;

pub(super) struct Aggregate<F> {
    /// In the order of the addresses.
    pub prefixes: Vec<(IpNet, F)>,
    /// The given prefixes whose place the two halves took. No address matched those.
    pub replaced: FxHashSet<IpNet>,
}

/// The prefixes must be distinct.
pub(super) fn aggregate<F: Copy + Eq>(given: impl Iterator<Item = (IpNet, F)>) -> Aggregate<F> {
    let mut pending: BTreeMap<_, _> =
        given.map(|(prefix, fate)| ((prefix.prefix_len(), prefix), fate)).collect();
    let (mut prefixes, mut replaced) = (Vec::new(), FxHashSet::default());
    // The longest go first, and a prefix's lower half comes straight after its upper one.
    while let Some(((_, prefix), fate)) = pending.pop_last() {
        if let Some(lower) = pending.last_entry()
            && lower.key().1.is_sibling(&prefix)
            && *lower.get() == fate
            && let Some(whole) = prefix.supernet()
        {
            lower.remove();
            replaced.extend(pending.insert((whole.prefix_len(), whole), fate).map(|_| whole));
        } else {
            prefixes.push((prefix, fate));
        }
    }

    prefixes.sort_unstable_by_key(|entry| entry.0);
    let mut around: Vec<(IpNet, F)> = Vec::new();
    prefixes.retain(|&(prefix, fate)| {
        while around.pop_if(|outer| !outer.0.contains(&prefix)).is_some() {}
        let needed = around.last().is_none_or(|outer| outer.1 != fate);
        around.push((prefix, fate));
        needed
    });
    Aggregate { prefixes, replaced }
}
