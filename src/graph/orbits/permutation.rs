//! Permutations of the nodes.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

/// The image of every node.
pub type Permutation = Vec<u32>;

pub fn identity(degree: usize) -> Permutation {
    (0..degree as u32).collect()
}

/// `first`, then `second`.
pub fn compose(first: &[u32], second: &[u32]) -> Permutation {
    first.iter().map(|&point| second[point as usize]).collect()
}

pub fn invert(map: &[u32]) -> Permutation {
    let mut inverse = vec![0; map.len()];
    for (point, &image) in map.iter().enumerate() {
        inverse[image as usize] = point as u32;
    }
    inverse
}

/// For each other point of `root`'s orbit, a group element that takes `root` to it.
///
/// Bundles are expanded with these elements, so the order of the search is part of their format.
pub fn transversal(generators: &[Permutation], root: usize) -> FxHashMap<usize, Permutation> {
    let mut reached: FxHashMap<usize, Permutation> = FxHashMap::default();
    let mut queue = VecDeque::from([root]);
    while let Some(point) = queue.pop_front() {
        for generator in generators {
            let image = generator[point] as usize;
            if image != root && !reached.contains_key(&image) {
                let so_far = reached.get(&point);
                let map = so_far.map_or_else(|| generator.clone(), |map| compose(map, generator));
                reached.insert(image, map);
                queue.push_back(image);
            }
        }
    }
    reached
}
