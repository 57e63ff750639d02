//! The choice of a waypoint, in two levels of groups: first a pool, then one of its members.
//!
//! Each waypoint gets a whole number of slots, equal within an orbit. If the slots divide into equal
//! pools, the choice is exact however many waypoints there are, up to the square of the group size.

use super::Precision;
use super::split::sainte_lague;

use crate::orbits::Orbits;
use crate::routing::probabilities;
use crate::tables::Group;
use crate::topology::NodeId;

/// Slots are added for accuracy up to this many, or two per waypoint.
const PLENTY_OF_SLOTS: u32 = 2048;
/// The probability that may go astray before equal pools are given up for unequal ones.
const WORST_FOR_EQUAL_POOLS: f64 = 0.05;

pub struct Waypoints {
    /// For each orbit of nodes, the probability of each of its nodes, on average if not `even`.
    pub probabilities: Vec<f64>,
    /// The group that picks a pool.
    pub choice: Group<u16>,
    pub pools: Vec<Group<NodeId>>,
    /// Whether equivalent nodes have exactly the same probability.
    pub even: bool,
}

impl Waypoints {
    /// `wanted` has a probability per node for each orbit.
    pub fn new(orbits: &Orbits, wanted: &[f64], precision: Precision) -> Self {
        let largest = precision.max_group_size;
        let size = |orbit: usize| orbits.nodes.size(orbit) as u32;
        let claims: Vec<_> = wanted
            .iter()
            .enumerate()
            .map(|(orbit, chance)| (chance * f64::from(size(orbit)), size(orbit)))
            .collect();
        let waypoints: u32 = claims.iter().filter(|claim| claim.0 > 0.0).map(|claim| claim.1).sum();
        let pool_size = |slots: u32| {
            (1..=largest.min(slots))
                .rev()
                .find(|&pool| slots.is_multiple_of(pool))
                .filter(|pool| slots / pool <= largest)
        };

        // The most accurate slots per node, among those that divide into equal pools and among all.
        let (mut equal, mut any) = ((f64::INFINITY, Vec::new()), (f64::INFINITY, Vec::new()));
        let tolerance = precision.tolerance.max(2e-4);
        sainte_lague(&claims, PLENTY_OF_SLOTS.max(2 * waypoints), |slots| {
            let total: u32 = slots.iter().zip(&claims).map(|(slots, claim)| slots * claim.1).sum();
            let surplus = |(slots, claim): (&u32, &(f64, u32))| {
                (f64::from(slots * claim.1) / f64::from(total) - claim.0).max(0.0)
            };
            let error: f64 = slots.iter().zip(&claims).map(surplus).sum();
            for (best, allowed) in [(&mut equal, pool_size(total).is_some()), (&mut any, true)] {
                if allowed && error < best.0 - 1e-12 {
                    *best = (error, slots.to_vec());
                }
            }
            equal.0 > tolerance
        });
        let even = equal.0 <= tolerance.max(WORST_FOR_EQUAL_POOLS)
            || (orbits.nodes.is_discrete() && equal.0.is_finite());
        let per_node = if even { equal.1 } else { any.1 };

        let nodes = 0..orbits.network.node_count();
        let slots: Vec<usize> = nodes
            .flat_map(|node| std::iter::repeat_n(node, per_node[orbits.nodes.class(node)] as usize))
            .collect();
        let pools = match pool_size(slots.len() as u32).filter(|_| even) {
            Some(size) => slots.chunks(size as usize).map(<[usize]>::to_vec).collect(),
            None => unequal_pools(&slots, largest as usize),
        };
        let members = |pool: &Vec<usize>| {
            pool.chunk_by(|a, b| a == b)
                .map(|run| (NodeId::new(run[0]), run.len() as u32))
                .collect()
        };
        Self {
            probabilities: probabilities(orbits, per_node.iter().map(|&slots| f64::from(slots)))
                .expect("a waypoint has a slot"),
            choice: (0..)
                .zip(pool_weights(&pools, largest))
                .filter(|member| member.1 > 0)
                .collect(),
            pools: pools.iter().map(members).collect(),
            even,
        }
    }
}

/// Pools whose sizes differ by at most one. Slots that two levels cannot hold are thinned out evenly.
fn unequal_pools(slots: &[usize], largest: usize) -> Vec<Vec<usize>> {
    let kept = slots.len().min(largest * largest);
    let count = kept.div_ceil(largest);
    let pool = |pool: usize| {
        (pool * kept / count..(pool + 1) * kept / count)
            .map(|i| slots[i * slots.len() / kept])
            .collect()
    };
    (0..count).map(pool).collect()
}

/// Weights as nearly in proportion to the pools' sizes as one group allows.
fn pool_weights(pools: &[Vec<usize>], largest: u32) -> Vec<u32> {
    let claims: Vec<_> = pools.iter().map(|pool| (pool.len() as f64, 1)).collect();
    let mut best = (f64::INFINITY, Vec::new());
    sainte_lague(&claims, largest, |weights| {
        let total = f64::from(weights.iter().sum::<u32>());
        let likeliest = weights
            .iter()
            .zip(&claims)
            .map(|(&weight, claim)| f64::from(weight) / (total * claim.0))
            .fold(0.0, f64::max);
        if likeliest < best.0 * (1.0 - 1e-12) {
            best = (likeliest, weights.to_vec());
        }
        true
    });
    best.1
}
