//! Equal splits over the k loop-free paths with the fewest hops, by Yen's algorithm.
//!
//! Ties are broken by a hash of the commodity and the arc. Breaking them by node number would pile
//! the paths onto the first nodes, and make this baseline look worse than it is.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rayon::prelude::*;

use crate::graph::load::{Fault, Shares, Traffic, Visit};
use crate::graph::network::Network;
use crate::math::hash::{mix, mix_all};

pub struct KShortest<'a> {
    network: &'a Network,
    k: usize,
    /// For each node, its distance from every other.
    distances: Vec<Vec<u32>>,
}

impl<'a> KShortest<'a> {
    pub fn new(network: &'a Network, k: usize) -> Self {
        let distances =
            (0..network.node_count()).into_par_iter().map(|node| network.distances(node)).collect();
        Self { network, k, distances }
    }

    /// Each path as a list of arcs.
    fn paths(&self, source: usize, destination: usize) -> Vec<Vec<usize>> {
        let salt = mix_all([source as u64, destination as u64]);
        let ranked = |path: Vec<usize>| {
            (path.len(), mix_all(path.iter().map(|&arc| arc as u64 ^ salt)), path)
        };
        let mut candidates: BTreeSet<_> =
            self.extend(source, destination, &[], &[], salt).map(ranked).into_iter().collect();
        let mut paths: Vec<Vec<usize>> = Vec::new();
        while let Some((.., path)) = candidates.pop_first() {
            paths.push(path.clone());
            if paths.len() == self.k {
                break;
            }
            for root in (0..path.len()).map(|length| &path[..length]) {
                let taken: Vec<usize> = paths
                    .iter()
                    .filter(|other| other.starts_with(root))
                    .map(|other| other[root.len()])
                    .collect();
                candidates.extend(self.extend(source, destination, root, &taken, salt).map(ranked));
            }
        }
        paths
    }

    /// The shortest path that begins with `root` and goes on by none of the `taken` arcs, by A*.
    fn extend(
        &self,
        source: usize,
        destination: usize,
        root: &[usize],
        taken: &[usize],
        salt: u64,
    ) -> Option<Vec<usize>> {
        let (arcs, remaining) = (&self.network.arcs, &self.distances[destination]);
        let start = root.last().map_or(source, |&arc| arcs[arc].head);
        let mut reached_by = vec![None; self.network.node_count()];
        let mut closed = vec![false; self.network.node_count()];
        root.iter().for_each(|&arc| closed[arcs[arc].tail] = true);
        let mut queue = BinaryHeap::from([(Reverse(0), 0, 0, start, None)]);
        while let Some((_, hops, _, node, by)) = queue.pop() {
            if std::mem::replace(&mut closed[node], true) {
                continue;
            }
            reached_by[node] = by;
            if node == destination {
                let back: Vec<usize> =
                    std::iter::successors(by, |&arc: &usize| reached_by[arcs[arc].tail]).collect();
                return Some(root.iter().copied().chain(back.into_iter().rev()).collect());
            }
            for arc in self.network.out(node).filter(|arc| !taken.contains(arc)) {
                let head = arcs[arc].head;
                if !closed[head]
                    && remaining[head] != u32::MAX
                    && (self.network.routes[head] || head == destination)
                {
                    queue.push((
                        Reverse(hops + 1 + remaining[head]),
                        hops + 1,
                        mix(salt ^ arc as u64),
                        head,
                        Some(arc),
                    ));
                }
            }
        }
        None
    }
}

impl Traffic for KShortest<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        for &destination in destinations {
            each(destination, &Shares::of_paths(&self.paths(source, destination)));
        }
        Ok(())
    }
}
