//! Confirms that the entries really have the symmetry that the check used.
//!
//! Every switch's tables are its representative's, relabelled. So the whole fabric's decisions are
//! invariant under the group exactly when each representative's are invariant under its stabiliser.
//! Tables that match on the source may hold anything for commodities that never pass, so there only
//! the decisions that the walks met are compared, with all their images.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::decode::{Entries, Switch};
use crate::bundle::tables::{Rule, SplitDigest};
use crate::graph::load::{Fault, Leg, Shares, Traffic, Visit, Walks};
use crate::graph::orbits::{Orbits, Permutation};

/// Walks the entries and notes which switches each commodity passes.
pub struct Recorder<'a> {
    orbits: &'a Orbits,
    entries: &'a Entries<'a>,
    /// For each representative switch, if its decisions are to be compared: whether each (source,
    /// destination) is known to pass it.
    met: Vec<Option<Vec<AtomicBool>>>,
    /// For each orbit of nodes, the commodities that pass its nodes, summed over them.
    passing: Vec<AtomicUsize>,
    /// For each orbit of sources, whether it has been noted. A large check walks it several times.
    noted: Vec<AtomicBool>,
}

impl<'a> Recorder<'a> {
    /// With `all_decisions`, even switches that ignore the source are recorded, for the digest.
    pub fn new(orbits: &'a Orbits, entries: &'a Entries<'a>, all_decisions: bool) -> Self {
        let flags =
            |count: usize| std::iter::repeat_with(AtomicBool::default).take(count).collect();
        let pairs = orbits.network.node_count().pow(2);
        let met = entries
            .switches
            .iter()
            .map(|switch| (all_decisions || switch.matches_on_source()).then(|| flags(pairs)));
        let passing = orbits.views.iter().map(|_| AtomicUsize::new(0)).collect();
        Self { orbits, entries, met: met.collect(), passing, noted: flags(orbits.views.len()) }
    }

    /// The commodities that a switch sends on.
    pub fn passing(&self, node: usize) -> usize {
        self.passing[self.orbits.nodes.class(node)].load(Relaxed) / self.orbits.orbit_size(node)
    }

    fn note(&self, source: usize, destination: usize, shares: &Shares) {
        let (orbits, network) = (self.orbits, &self.orbits.network);
        let count = orbits.commodity(orbits.view(source), destination).count;
        for hops in shares.arcs.chunk_by(|a, b| network.arcs[a.0].tail == network.arcs[b.0].tail) {
            let node = network.arcs[hops[0].0].tail;
            self.passing[orbits.nodes.class(node)].fetch_add(count, Relaxed);
            if let (orbit, None) = self.entries.fabric.origin(orbits.view(node).root)
                && let Some(met) = &self.met[orbit]
            {
                let map = orbits.to_root(node);
                met[map[source] as usize * map.len() + map[destination] as usize]
                    .store(true, Relaxed);
            }
        }
    }

    /// After the walks: the digest of all recorded decisions, or `None` if the symmetry is not one.
    pub fn confirm(&self) -> Option<String> {
        let representatives =
            self.entries.fabric.orbits.par_iter().zip(&self.entries.switches).zip(&self.met);
        let digests = representatives.map(|((orbit, switch), met)| {
            let view = self.orbits.view(orbit.switch.index());
            if view.root != orbit.switch.index() {
                return None;
            }
            let moves = Moves::new(self.orbits, switch, &view.stabiliser);
            let count = self.orbits.network.node_count();
            if !moves.keep_waypoints(count) {
                return None;
            }
            let Some(met) = met else {
                let any_source = |node| Leg::Destination { source: node, destination: node };
                return moves.keep_all((0..count).map(any_source)).then(SplitDigest::default);
            };
            let decisions = moves.closure(met, count)?;
            Some(SplitDigest::of(view.root, &orbit.forwarding.next_hop, decisions))
        });
        digests.collect::<Option<Vec<_>>>().map(SplitDigest::total)
    }
}

impl Traffic for Recorder<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        let is_new = !self.noted[self.orbits.nodes.class(source)].swap(true, Relaxed);
        Walks(&self.orbits.network, self.entries).shares(
            source,
            destinations,
            &mut |destination, shares| {
                if is_new {
                    self.note(source, destination, shares);
                }
                each(destination, shares);
            },
        )
    }
}

/// What the automorphisms that fix a switch do to its rules.
struct Moves<'a> {
    switch: &'a Switch,
    generators: &'a [Permutation],
    /// For each rule, the first rule with the same split.
    same: Vec<usize>,
    /// For each generator and rule, the first rule with the moved split, if there is one.
    moved: Vec<Vec<Option<usize>>>,
}

impl<'a> Moves<'a> {
    fn new(orbits: &Orbits, switch: &'a Switch, generators: &'a [Permutation]) -> Self {
        let key = |group: &[(usize, f64)], image: &dyn Fn(usize) -> usize| {
            let mut hops: Vec<_> =
                group.iter().map(|&(arc, fraction)| (image(arc), fraction.to_bits())).collect();
            hops.sort_unstable();
            hops
        };
        let mut first = FxHashMap::default();
        let groups = switch.groups.iter().enumerate();
        let same = groups
            .map(|(rule, group)| *first.entry(key(group, &|arc| arc)).or_insert(rule))
            .collect();
        let moved = generators.iter().map(|map| {
            let image = |arc| orbits.network.image(arc, map);
            switch.groups.iter().map(|group| first.get(&key(group, &image)).copied()).collect()
        });
        Self { switch, generators, same, moved: moved.collect() }
    }

    /// Whether a generator takes the decision `from` to the decision `to`.
    fn takes(&self, generator: usize, from: Option<Rule>, to: Option<Rule>) -> bool {
        match (from, to) {
            (Some(from), Some(to)) => {
                self.moved[generator][from as usize] == Some(self.same[to as usize])
            }
            _ => from == to,
        }
    }

    fn keep_all(&self, mut legs: impl Iterator<Item = Leg>) -> bool {
        legs.all(|leg| {
            let mut generators = self.generators.iter().enumerate();
            generators.all(|(i, map)| {
                self.takes(i, self.switch.rule(leg), self.switch.rule(leg.image(map)))
            })
        })
    }

    fn keep_waypoints(&self, count: usize) -> bool {
        let mut chance = vec![0.0; count];
        let waypoints = &self.switch.choices.usual().waypoints;
        waypoints.iter().for_each(|&(node, probability)| chance[node] = probability);
        // Equal probabilities that are sums over different pools may differ in the last bit.
        let kept = |map: &Permutation| {
            (0..count).all(|node| {
                (chance[node] - chance[map[node] as usize]).abs() <= 1e-14 * chance[node]
            })
        };
        self.generators.iter().all(kept) && self.keep_all((0..count).map(Leg::Waypoint))
    }

    /// Extends the commodities met to all their images, which must have the moved splits. Returns
    /// them as (source, destination, rule).
    fn closure(
        &self,
        met: &[AtomicBool],
        count: usize,
    ) -> Option<impl Iterator<Item = (usize, usize, Rule)>> {
        let rule = |pair: usize| {
            self.switch.rule(Leg::Destination { source: pair / count, destination: pair % count })
        };
        let rules: Vec<Option<Rule>> = (0..met.len()).into_par_iter().map(rule).collect();
        let mut known: Vec<bool> = met.iter().map(|flag| flag.load(Relaxed)).collect();
        let mut pending: Vec<(u32, u32)> = (0..met.len())
            .filter(|&pair| known[pair])
            .map(|pair| ((pair / count) as u32, (pair % count) as u32))
            .collect();
        let index =
            |(source, destination): (u32, u32)| source as usize * count + destination as usize;
        while let Some(pair) = pending.pop() {
            for (i, map) in self.generators.iter().enumerate() {
                let image = (map[pair.0 as usize], map[pair.1 as usize]);
                if !self.takes(i, rules[index(pair)], rules[index(image)]) {
                    return None;
                }
                if !std::mem::replace(&mut known[index(image)], true) {
                    pending.push(image);
                }
            }
        }
        let passing = (0..met.len()).filter(move |&pair| known[pair]);
        Some(passing.filter_map(move |pair| Some((pair / count, pair % count, rules[pair]?))))
    }
}
