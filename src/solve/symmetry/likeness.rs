//! Sets of nodes that look alike, found in a moment. Every automorphism keeps them, so they show
//! that a fabric has little symmetry where nauty, on a regular random graph, would take minutes.

use crate::graph::network::Network;
use crate::math::Partition;
use crate::math::hash::{mix, mix_all};

/// Counting the walks of two hops takes a step for each. So many take about a tenth of a second.
const MOST_WALKS: usize = 30_000_000;
/// Differences spread by one hop in a round. Random graphs are far narrower than this.
const MOST_ROUNDS: usize = 32;

pub fn classes(network: &Network) -> Partition {
    let neighbours = |node| network.out(node).map(|arc| network.arcs[arc].head);
    let mut classes = Partition::by_key(surroundings(network));
    for _ in 0..MOST_ROUNDS {
        let look = |node| {
            let around = neighbours(node).map(|other| mix(classes.class(other) as u64 + 1));
            (classes.class(node), around.fold(0, u64::wrapping_add))
        };
        let finer = Partition::by_key((0..network.node_count()).map(look));
        if finer.count() == classes.count() {
            break;
        }
        classes = finer;
    }
    classes
}

/// For each node, a hash of its kind and of the short cycles through it, which tell the nodes of a
/// regular graph apart.
fn surroundings(network: &Network) -> impl Iterator<Item = u64> {
    let neighbours = |node| network.out(node).map(|arc| network.arcs[arc].head);
    let all_walks: usize =
        (0..network.node_count()).map(|node| network.out(node).len().pow(2)).sum();
    let mut walks = vec![0u64; network.node_count()];
    (0..network.node_count()).map(move |node| {
        let (mut triangles, mut squares) = (0, 0);
        if all_walks <= MOST_WALKS {
            let far = || neighbours(node).flat_map(neighbours);
            far().for_each(|other| walks[other] += 1);
            triangles = neighbours(node).map(|other| walks[other]).sum();
            squares = far().map(|other| std::mem::take(&mut walks[other]).pow(2)).sum();
        }
        mix_all([network.hose[node].to_bits(), network.routes[node].into(), triangles, squares])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(spec: &str) -> usize {
        classes(&Network::new(&crate::topology::load(spec).unwrap())).count()
    }

    #[test]
    fn like_nodes_stay_together_and_those_of_a_random_graph_part() {
        for (spec, orbits) in
            [("slimfly:5", 1), ("fatclique:4", 1), ("fattree:4", 3), ("grid:3,3", 3)]
        {
            assert_eq!(count(spec), orbits, "{spec}");
        }
        assert_eq!(count("jellyfish:2000,16"), 2000);
    }
}
