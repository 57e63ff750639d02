//! Interchangeable nodes: those of one kind with the same cables to the same neighbours, as the
//! racks of a fat tree's pod are.
//!
//! nauty would find each exchange of two by a search of its own, and a stabiliser chain would need a
//! level for each. So both see one node of each set, and the exchanges are added afterwards.

use super::permutation::{Permutation, identity};
use super::schreier;
use crate::graph::network::Network;
use crate::math::Partition;

pub struct Twins {
    pub sets: Partition,
    members: Vec<Vec<u32>>,
}

impl Twins {
    pub fn of(network: &Network) -> Self {
        let likeness = |node: usize| {
            let cables = network.arcs[network.out(node)]
                .iter()
                .map(|arc| (arc.head, arc.capacity.to_bits()));
            (network.routes[node], network.hose[node].to_bits(), cables.collect::<Vec<_>>())
        };
        let sets = Partition::by_key((0..network.node_count()).map(likeness));
        let mut members = vec![Vec::new(); sets.count()];
        (0..network.node_count()).for_each(|node| members[sets.class(node)].push(node as u32));
        Self { sets, members }
    }

    /// The decimal logarithm of the number of ways to exchange nodes within their sets.
    pub fn log_order(&self) -> f64 {
        self.members
            .iter()
            .flat_map(|set| 2..=set.len())
            .map(|factor| (factor as f64).log10())
            .sum()
    }

    /// What automorphisms do to the sets.
    pub fn on_sets(&self, generators: &[Permutation]) -> Vec<Permutation> {
        let image = |map: &Permutation, set: &Vec<u32>| {
            self.sets.class(map[set[0] as usize] as usize) as u32
        };
        generators
            .iter()
            .map(|map| self.members.iter().map(|set| image(map, set)).collect())
            .collect()
    }

    /// Generators on the nodes, from generators on the sets. `fixed` stays in place: it is the first
    /// of its set, and the generators leave that set where it is.
    pub fn lift(&self, generators: &[Permutation], fixed: Option<usize>) -> Vec<Permutation> {
        let lifted = generators.iter().map(|map| {
            let sets = self.members.iter().zip(map);
            self.moving(
                sets.flat_map(|(set, &image)| set.iter().zip(&self.members[image as usize])),
            )
        });
        lifted.chain(self.exchanges(generators, fixed)).collect()
    }

    /// An exchange and a rotation generate all within one set, and so within its whole orbit under
    /// these generators on the sets.
    pub fn exchanges(&self, generators: &[Permutation], fixed: Option<usize>) -> Vec<Permutation> {
        let mut all = Vec::new();
        for set in Partition::orbits(self.members.len(), generators).representatives() {
            let free =
                &self.members[set][usize::from(fixed == Some(self.members[set][0] as usize))..];
            if let [a, b, rest @ ..] = free {
                all.push(self.moving([(a, b), (b, a)].into_iter()));
                if !rest.is_empty() {
                    all.push(self.moving(free.iter().zip(free.iter().cycle().skip(1))));
                }
            }
        }
        all
    }

    /// Generators of all that fixes the first node of a set, if there are twins and the group's
    /// generators show that it holds every exchange of them.
    pub fn stabiliser(&self, group: &[Permutation], root: usize) -> Option<Vec<Permutation>> {
        let (on_sets, set) = (self.on_sets(group), self.sets.class(root));
        let exchanges = self.exchanges(&on_sets, None);
        let holds_all = !exchanges.is_empty() && exchanges.iter().all(|own| group.contains(own));
        (holds_all && self.members[set][0] as usize == root)
            .then(|| self.lift(&schreier::stabiliser(&on_sets, set), Some(root)))
    }

    fn moving<'a>(&self, pairs: impl Iterator<Item = (&'a u32, &'a u32)>) -> Permutation {
        let mut map = identity(self.members.iter().map(Vec::len).sum());
        pairs.for_each(|(&node, &image)| map[node as usize] = image);
        map
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Cables, Orbits};
    use super::*;
    use crate::solve::symmetry;
    use crate::sys::clock::Deadline;

    #[test]
    fn the_short_cut_finds_the_orbits_of_the_chain_and_only_in_a_group_that_allows_it() {
        for spec in ["fattree:6", "leafspine:5,3", "hypercube:2"] {
            let network = Network::new(&crate::topology::load(spec).unwrap());
            let whole =
                symmetry::orbits(network.clone(), Deadline::after(std::time::Duration::MAX))
                    .unwrap();
            let (twins, group) = (Twins::of(&network), symmetry::few_generators(&whole));
            let counts = |orbits: Orbits| (orbits.pair_count(), orbits.commodity_orbits());
            let by = |find: &(dyn Fn(usize) -> Vec<Permutation> + Sync)| {
                counts(Orbits::new(network.clone(), group.clone(), Cables::Distinct, |root, _| {
                    find(root)
                }))
            };
            let short = by(&|root| twins.stabiliser(&group, root).unwrap());
            assert_eq!(short, by(&|root| schreier::stabiliser(&group, root)), "{spec}");
            assert!(twins.stabiliser(&group[..1], 0).is_none(), "{spec}");
        }
    }
}
