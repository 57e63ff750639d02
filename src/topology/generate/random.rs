//! Random regular fabrics: connected, without parallel cables, and fixed by their seed.

use rustc_hash::FxHashSet;

use super::parts::{Made, require};
use crate::math::Partition;
use crate::topology::Builder;

/// SplitMix64. It is written out because a seed must name the same graph in every version.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(z ^ (z >> 31)) * bound as u128) >> 64) as usize
    }
}

/// Draws graphs until one is connected.
fn connected(mut fabric: Builder, nodes: usize, mut draw: impl FnMut() -> Vec<[usize; 2]>) -> Made {
    fabric.add_nodes("s", nodes, 1);
    loop {
        let mut edges = draw();
        if Partition::joining(nodes, edges.iter().map(|&[a, b]| (a, b))).count() == 1 {
            edges.sort_unstable();
            edges.into_iter().for_each(|[a, b]| fabric.join(a, b));
            return Ok(fabric);
        }
    }
}

/// Starts from a circulant graph, and exchanges the ends of random pairs of edges.
pub fn jellyfish(nodes: usize, degree: usize, seed: usize) -> Made {
    const SWAPS_PER_EDGE: usize = 20;
    require(degree >= 2 && degree < nodes, "DEGREE must be from 2 to N-1")?;
    if degree == 2 {
        // The only connected graph of this degree, which swaps would seldom hit.
        return super::lattice::torus(&[nodes]);
    }
    let fabric = Builder::sized(nodes as f64, nodes as f64 * degree as f64 / 2.0)?;
    require((nodes * degree).is_multiple_of(2), "N x DEGREE must be even")?;
    let edge = |a: usize, b: usize| [a.min(b), a.max(b)];
    let mut edges: Vec<[usize; 2]> = (0..nodes)
        .flat_map(|a| (1..=degree / 2).map(move |step| edge(a, (a + step) % nodes)))
        .chain((0..degree % 2 * nodes / 2).map(|a| [a, a + nodes / 2]))
        .collect();
    let mut present: FxHashSet<[usize; 2]> = edges.iter().copied().collect();
    let mut random = Random(seed as u64);
    connected(fabric, nodes, || {
        for _ in 0..SWAPS_PER_EDGE * edges.len() {
            let (i, j, side) =
                (random.below(edges.len()), random.below(edges.len()), random.below(2));
            let new = [edge(edges[i][0], edges[j][side]), edge(edges[i][1], edges[j][1 - side])];
            if new.iter().all(|edge| edge[0] != edge[1] && !present.contains(edge)) {
                for (index, edge) in [i, j].into_iter().zip(new) {
                    present.remove(&std::mem::replace(&mut edges[index], edge));
                    present.insert(edge);
                }
            }
        }
        edges.clone()
    })
}

/// `degree + 1` groups of `lift` switches, with a random matching between every two groups.
pub fn xpander(degree: usize, lift: usize, seed: usize) -> Made {
    require(degree >= 3 && lift >= 1, "DEGREE must be at least 3, and LIFT at least 1")?;
    let nodes = (degree as f64 + 1.0) * lift as f64;
    let fabric = Builder::sized(nodes, nodes * degree as f64 / 2.0)?;
    let mut random = Random(seed as u64);
    connected(fabric, nodes as usize, || {
        let mut edges = Vec::new();
        for (a, b) in (0..=degree).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let mut partners: Vec<usize> = (0..lift).collect();
            (1..lift).for_each(|i| partners.swap(i, random.below(i + 1)));
            edges.extend((0..lift).map(|i| [a * lift + i, b * lift + partners[i]]));
        }
        edges
    })
}
