//! The choice of a waypoint, in two levels of groups: first a pool, then one of its members.
//!
//! Each waypoint gets a whole number of slots, equal within an orbit. If the slots divide into equal
//! pools, the choice is exact however many waypoints there are, up to the square of the group size.
//! If not (211 is prime, and 1,331 is 11 × 121), either the pools are unequal, which is very nearly
//! even but breaks the symmetry, or each source gives up a few slots, which keeps it.

use super::Precision;
use super::split::sainte_lague;
use crate::bundle::tables::Group;
use crate::graph::orbits::{Orbits, View};
use crate::solve::routing::probabilities;
use crate::topology::NodeId;

/// Slots are added for accuracy up to this many, or two per waypoint.
const PLENTY_OF_SLOTS: u32 = 4096;
/// The probability that may go astray before equal pools are given up for unequal ones.
const WORST_FOR_EQUAL_POOLS: f64 = 0.05;
/// The part of its slots that a source may give up, and by how much they may be multiplied first.
const MOST_TRIMMED: f64 = 0.01;
const MOST_COPIES: usize = 8;
/// With fewer slots for each waypoint, one slot more or less is too large an error to pass on.
const LEAST_SLOTS_TO_DIFFUSE: usize = 8;

pub struct Waypoints {
    /// For each orbit of nodes, the probability of each of its nodes, to within the above.
    pub probabilities: Vec<f64>,
    /// For each orbit of nodes, the groups of its root as a source.
    pub selectors: Vec<Selector>,
    /// Whether the automorphisms leave the choice unchanged.
    pub is_symmetric: bool,
    /// For each orbit of nodes, the slots of each of its nodes.
    slots: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct Selector {
    /// The group that picks a pool.
    pub choice: Group<u16>,
    pub pools: Vec<Group<NodeId>>,
}

impl Waypoints {
    /// `wanted` has a probability per node for each orbit. Equal pools are at most so many.
    pub fn new(orbits: &Orbits, wanted: &[f64], precision: Precision, most_pools: u32) -> Self {
        let largest = precision.max_group_size as usize;
        let size = |orbit: usize| orbits.nodes.size(orbit) as u32;
        let claims: Vec<_> = wanted
            .iter()
            .enumerate()
            .map(|(orbit, chance)| (chance * f64::from(size(orbit)), size(orbit)))
            .collect();
        let waypoints: u32 = claims.iter().filter(|claim| claim.0 > 0.0).map(|claim| claim.1).sum();

        // The most accurate slots per node, among those that divide into equal pools and among all.
        let (mut equal, mut any) = ((f64::INFINITY, Vec::new()), (f64::INFINITY, Vec::new()));
        let tolerance = precision.tolerance.max(2e-4);
        sainte_lague(&claims, PLENTY_OF_SLOTS.max(2 * waypoints), |slots| {
            let total: u32 = slots.iter().zip(&claims).map(|(slots, claim)| slots * claim.1).sum();
            let surplus = |(slots, claim): (&u32, &(f64, u32))| {
                (f64::from(slots * claim.1) / f64::from(total) - claim.0).max(0.0)
            };
            let error: f64 = slots.iter().zip(&claims).map(surplus).sum();
            let divides = pool_size(total as usize, largest)
                .is_some_and(|size| total / size as u32 <= most_pools);
            for (best, allowed) in [(&mut equal, divides), (&mut any, true)] {
                if allowed && error < best.0 - 1e-12 {
                    *best = (error, slots.to_vec());
                }
            }
            equal.0 > tolerance
        });
        let is_close = equal.0 <= tolerance.max(WORST_FOR_EQUAL_POOLS);
        let is_symmetric = equal.0.is_finite() && (is_close || orbits.nodes.is_discrete());
        let slots = if is_symmetric { equal.1 } else { any.1 };

        let list = list(orbits, |node| slots[orbits.nodes.class(node)] as usize);
        let selector =
            Selector::equal(&list, largest).unwrap_or_else(|| Selector::unequal(&list, largest));
        Self {
            probabilities: probabilities(orbits, slots.iter().map(|&slots| f64::from(slots)))
                .expect("a waypoint has a slot"),
            selectors: vec![selector; orbits.views.len()],
            is_symmetric,
            slots,
        }
    }

    /// A symmetric choice in place of unequal pools, if there is one: each source takes slots from
    /// its smallest class of waypoints, which is usually itself, until the rest divide.
    pub fn trimmed(&self, orbits: &Orbits, largest: usize) -> Option<Self> {
        let slots = |node: usize| self.slots[orbits.nodes.class(node)] as usize;
        let trim = |view: &View| {
            let classes = (0..view.nodes.count())
                .filter(|&class| slots(view.nodes.representative(class)) > 0);
            let smallest = classes.min_by_key(|&class| view.nodes.size(class))?;
            let own = slots(view.nodes.representative(smallest));
            let mut attempts = (1..=MOST_COPIES)
                .flat_map(|copies| (1..=copies * own).map(move |taken| (copies, taken)));
            attempts.find_map(|(copies, taken)| {
                let list = list(orbits, |node| {
                    copies * slots(node)
                        - if view.nodes.class(node) == smallest { taken } else { 0 }
                });
                let is_slight =
                    (taken * view.nodes.size(smallest)) as f64 <= MOST_TRIMMED * list.len() as f64;
                Selector::equal(&list, largest).filter(|_| is_slight)
            })
        };
        let is_source = |view: &View| orbits.network.hose[view.root] > 0.0;
        let selectors = orbits
            .views
            .iter()
            .map(|view| if is_source(view) { trim(view) } else { Some(Selector::default()) });
        let (probabilities, slots) = (self.probabilities.clone(), self.slots.clone());
        Some(Self {
            selectors: selectors.collect::<Option<_>>()?,
            is_symmetric: true,
            probabilities,
            slots,
        })
    }
}

/// Each node as often as it has slots.
fn list(orbits: &Orbits, slots: impl Fn(usize) -> usize) -> Vec<usize> {
    (0..orbits.network.node_count())
        .flat_map(|node| std::iter::repeat_n(node, slots(node)))
        .collect()
}

/// The largest size of equal pools, if one group can hold their number.
fn pool_size(slots: usize, largest: usize) -> Option<usize> {
    let size = (1..=largest.min(slots)).rev().find(|&size| slots.is_multiple_of(size));
    size.filter(|size| slots / size <= largest)
}

impl Selector {
    /// For a fabric without symmetry, in no more than `pools` pools where that is accurate enough.
    ///
    /// Rounded one by one, the cores of one plane of a Clos would all err the same way, and their links
    /// with them. So each passes its error on to the next that hangs from the same neighbour.
    pub fn diffused(
        singles: &Orbits,
        wanted: &[f64],
        precision: Precision,
        pools: u32,
        most_pools: u32,
    ) -> Self {
        let mut apart = Waypoints::new(singles, wanted, precision, most_pools);
        let (network, largest) = (&singles.network, precision.max_group_size);
        let mut used: Vec<usize> = (0..wanted.len()).filter(|&node| wanted[node] > 0.0).collect();
        let total = apart.slots.iter().sum::<u32>().min(pools.min(most_pools).max(1) * largest);
        let has_tiers = network.endpoints.len() < network.node_count();
        if !has_tiers || (total as usize) < LEAST_SLOTS_TO_DIFFUSE * used.len() {
            return apart.selectors.swap_remove(0);
        }
        used.sort_by_key(|&node| network.out(node).map(|arc| network.arcs[arc].head).min());
        let (mut reached, mut slots) = (0.0, Vec::new());
        for node in used {
            reached += wanted[node] * f64::from(total);
            slots.resize(reached.round() as usize, node);
        }
        slots.sort_unstable();
        let largest = largest as usize;
        Self::equal(&slots, largest).unwrap_or_else(|| Self::unequal(&slots, largest))
    }

    /// The probability of each node.
    pub fn chances(&self, nodes: usize) -> Vec<f64> {
        let mut chances = vec![0.0; nodes];
        let pools: u32 = self.choice.iter().map(|pool| pool.1).sum();
        for &(pool, weight) in &self.choice {
            let members = &self.pools[usize::from(pool)];
            let size: u32 = members.iter().map(|member| member.1).sum();
            for &(node, slots) in members {
                chances[node.index()] += f64::from(weight * slots) / f64::from(pools * size);
            }
        }
        chances
    }

    fn equal(slots: &[usize], largest: usize) -> Option<Self> {
        Some(Self::of(
            &slots
                .chunks(pool_size(slots.len(), largest)?)
                .map(<[usize]>::to_vec)
                .collect::<Vec<_>>(),
            largest,
        ))
    }

    /// Pools whose sizes differ by at most one. Slots that two levels cannot hold are thinned out.
    fn unequal(slots: &[usize], largest: usize) -> Self {
        let kept = slots.len().min(largest * largest);
        let count = kept.div_ceil(largest);
        let pool = |pool: usize| {
            (pool * kept / count..(pool + 1) * kept / count)
                .map(|i| slots[i * slots.len() / kept])
                .collect()
        };
        Self::of(&(0..count).map(pool).collect::<Vec<_>>(), largest)
    }

    /// Weights the pools as nearly in proportion to their sizes as one group allows.
    fn of(pools: &[Vec<usize>], largest: usize) -> Self {
        let claims: Vec<_> = pools.iter().map(|pool| (pool.len() as f64, 1)).collect();
        let mut best = (f64::INFINITY, Vec::new());
        sainte_lague(&claims, largest as u32, |weights| {
            let total = f64::from(weights.iter().sum::<u32>());
            let chances = weights
                .iter()
                .zip(&claims)
                .map(|(&weight, claim)| f64::from(weight) / (total * claim.0));
            let likeliest = chances.fold(0.0, f64::max);
            if likeliest < best.0 * (1.0 - 1e-12) {
                best = (likeliest, weights.to_vec());
            }
            true
        });
        let members = |pool: &Vec<usize>| {
            pool.chunk_by(|a, b| a == b)
                .map(|run| (NodeId::new(run[0]), run.len() as u32))
                .collect()
        };
        Self {
            choice: (0..).zip(best.1).filter(|member| member.1 > 0).collect(),
            pools: pools.iter().map(members).collect(),
        }
    }
}
