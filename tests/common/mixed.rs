//! Seeded random fabrics.

use topo2p4::Topology;

/// A small connected fabric with mixed capacities, transit nodes, nodes that cannot route and
/// parallel cables. Odd seeds give copies of one part in a ring, so that there is symmetry to use.
pub fn random_fabric(seed: u64) -> Topology {
    let mut random = fastrand::Rng::with_seed(seed);
    loop {
        let (copies, size) = if seed % 2 == 1 {
            (random.usize(2..=3), random.usize(1..=3))
        } else {
            (1, random.usize(2..=7))
        };
        let kinds: Vec<_> = (0..size)
            .map(|_| ([0.0, 1.0, 1.0, 2.5][random.usize(..4)], random.u8(..5) > 0))
            .collect();
        let mut builder = topo2p4::topology::Builder::new(format!("random fabric {seed}"));
        let add = |index: usize| match kinds[index % size] {
            (capacity, false) if capacity > 0.0 => {
                builder.non_routing_node(format!("n{index}"), capacity)
            }
            (capacity, _) => builder.node(format!("n{index}"), capacity),
        };
        let nodes: Vec<_> = (0..copies * size).map(add).collect();
        for _ in 0..random.usize(size..=2 * size + 1) {
            let (a, b, capacity) = (
                random.usize(..size),
                random.usize(..nodes.len()),
                [1.0, 1.0, 2.0, 0.3][random.usize(..4)],
            );
            for shift in (0..copies).map(|copy| copy * size).filter(|_| a != b) {
                builder.link(nodes[a + shift], nodes[(b + shift) % nodes.len()], capacity);
            }
        }
        if let Some(topology) =
            builder.build().ok().filter(|topology| topology.require_connected().is_ok())
        {
            return topology;
        }
    }
}
