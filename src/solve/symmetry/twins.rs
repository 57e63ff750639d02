//! Interchangeable nodes: those of one kind with the same cables to the same neighbours, as the
//! racks of a fat tree's pod are.
//!
//! nauty would find each exchange of two by a search of its own. So it sees one node of each set, and
//! the exchanges are added afterwards.

use crate::graph::network::Network;
use crate::graph::orbits::{Permutation, identity};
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

    /// Generators on the nodes, from generators on the sets. `fixed` stays in place: it is the first
    /// of its set, and the generators leave that set where it is.
    pub fn lift(&self, generators: &[Permutation], fixed: Option<usize>) -> Vec<Permutation> {
        let count = self.members.iter().map(Vec::len).sum();
        let moving = |pairs: &mut dyn Iterator<Item = (&u32, &u32)>| {
            let mut map = identity(count);
            pairs.for_each(|(&node, &image)| map[node as usize] = image);
            map
        };
        let lifted = generators.iter().map(|map| {
            let sets = self.members.iter().zip(map);
            moving(
                &mut sets.flat_map(|(set, &image)| set.iter().zip(&self.members[image as usize])),
            )
        });
        let mut all: Vec<Permutation> = lifted.collect();
        // An exchange and a rotation generate all within one set, and so within its whole orbit.
        for set in Partition::orbits(self.members.len(), generators).representatives() {
            let free =
                &self.members[set][usize::from(fixed == Some(self.members[set][0] as usize))..];
            if let [a, b, rest @ ..] = free {
                all.push(moving(&mut [(a, b), (b, a)].into_iter()));
                if !rest.is_empty() {
                    all.push(moving(&mut free.iter().zip(free.iter().cycle().skip(1))));
                }
            }
        }
        all
    }
}
