//! A switch's tables without the layers: what a program with only [`Table::BASE`] can hold.
//!
//! [`Table::BASE`]: super::Table::BASE

use super::entries::{Forwarding, Rule, SwitchTables};

impl Forwarding {
    /// These tables without `destination_pool`, `trunk` and the detours, and without the pools and
    /// rules that only those use.
    ///
    /// `to_waypoint` stays whole, so a fabric forwards with any mix of bases and full tables, for
    /// as long as no detour is in use.
    pub fn base(&self) -> Self {
        let mut base = Self {
            destination_pool: Vec::new(),
            trunk: Vec::new(),
            detour: Vec::new(),
            to_detour: Vec::new(),
            ..self.clone()
        };
        let pools = base.waypoint_pool.iter_mut().map(|member| &mut member.0).collect();
        let of_layer = self.destination_pool.iter().flat_map(|entry| &entry.1).map(|m| m.0);
        drop_unused(&mut base.waypoint, of_layer, pools);

        let rules: Vec<&mut Rule> = (base.to_waypoint.iter_mut().map(|entry| &mut entry.1))
            .chain(base.to_destination.iter_mut().map(|entry| &mut entry.2))
            .chain(base.class_pair.iter_mut().map(|entry| &mut entry.2))
            .chain(base.commodity.iter_mut().map(|entry| &mut entry.2))
            .collect();
        drop_unused(&mut base.next_hop, self.to_detour.iter().filter_map(|entry| entry.1), rules);
        base
    }
}

impl SwitchTables {
    /// These tables with their [`Forwarding::base`]. There is none if a prefix is in several places.
    pub fn base(&self) -> Option<Self> {
        (self.exits.is_empty() && self.bonded.is_empty())
            .then(|| Self { forwarding: self.forwarding.base(), ..self.clone() })
    }
}

/// Takes the `candidates` out of a list unless one of `references` points at them, and renumbers
/// those.
fn drop_unused<T, P: Copy + Into<u32> + TryFrom<usize>>(
    list: &mut Vec<T>,
    candidates: impl Iterator<Item = P>,
    references: Vec<&mut P>,
) {
    let index = |position: P| position.into() as usize;
    let mut kept = vec![true; list.len()];
    for candidate in candidates.filter(|&candidate| index(candidate) < list.len()) {
        kept[index(candidate)] = false;
    }
    references.iter().for_each(|reference| kept[index(**reference)] = true);
    let positions: Vec<usize> = (0..list.len()).filter(|&position| kept[position]).collect();
    for reference in references {
        let moved = positions.partition_point(|&position| position < index(*reference));
        *reference = P::try_from(moved).ok().expect("a position only gets smaller");
    }
    let mut kept = kept.into_iter();
    list.retain(|_| kept.next() == Some(true));
}

#[cfg(test)]
mod tests {
    use super::super::entries::{Detour, NO_POOL};
    use super::*;
    use crate::topology::NodeId;

    #[test]
    fn what_only_layers_use_goes_and_the_rest_is_renumbered() {
        let [a, b] = [0, 1].map(NodeId::new);
        let detour = |port| Detour { switch: a, port };
        let full = Forwarding {
            waypoint_pool: vec![(1, 3)],
            destination_pool: vec![(a, vec![(0, 1), (NO_POOL, 2)]), (b, vec![(1, 1)])],
            waypoint: vec![vec![(a, 1)], vec![(b, 1)]],
            to_waypoint: vec![(a, 2)],
            to_destination: vec![(b, 0, 1)],
            next_hop: vec![vec![(7, 1)], vec![(8, 1)], vec![(9, 1)]],
            trunk: vec![(8, vec![(8, 1), (10, 1)])],
            detour: vec![(8, vec![(9, 1)])],
            to_detour: vec![(detour(1), Some(0)), (detour(2), Some(2)), (detour(3), None)],
            ..Forwarding::default()
        };
        let base = Forwarding {
            waypoint_pool: vec![(0, 3)],
            waypoint: vec![vec![(b, 1)]],
            to_waypoint: vec![(a, 1)],
            to_destination: vec![(b, 0, 0)],
            next_hop: vec![vec![(8, 1)], vec![(9, 1)]],
            ..Forwarding::default()
        };
        assert_eq!(full.base(), base);
        assert_eq!(base.base(), base);
    }
}
