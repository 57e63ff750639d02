//! Generators of a point's stabiliser, from generators of the group alone.
//!
//! By Schreier's lemma the elements `t(g·p)⁻¹ · g · t(p)`, over all generators `g` and points `p` of
//! the orbit, generate the stabiliser. There are thousands, so one is kept only if it cannot be
//! written in terms of those kept so far. The test sifts it through a stabiliser chain built from
//! random products. An incomplete chain only keeps too many: the result is never short of one.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::permutation::{Permutation, compose, identity, invert, transversal};

/// How many random elements in a row must sift before the chain is taken to be complete.
const PATIENCE: usize = 12;

pub fn stabiliser(generators: &[Permutation], root: usize) -> Vec<Permutation> {
    let mut reach = transversal(generators, root);
    if reach.is_empty() {
        return generators.to_vec();
    }
    reach.insert(root, identity(generators[0].len()));
    let back: FxHashMap<_, _> = reach.iter().map(|(&point, map)| (point, invert(map))).collect();
    let fix_root = |map: &[u32]| compose(map, &back[&(map[root] as usize)]);

    let mut subgroup = Subgroup::default();
    // A few random elements nearly always generate everything, which keeps the result short.
    for element in RandomElements::new(generators).take(PATIENCE) {
        subgroup.admit(fix_root(&element));
    }
    let mut points: Vec<usize> = reach.keys().copied().collect();
    points.sort_unstable();
    for generator in generators {
        let schreier = |point: &usize| fix_root(&compose(&reach[point], generator));
        let unproven = |element: &Permutation| subgroup.sift(element.clone()).is_some();
        let missing: Vec<_> = points.par_iter().map(schreier).filter(unproven).collect();
        missing.into_iter().for_each(|element| subgroup.admit(element));
    }
    subgroup.generators
}

/// Random elements that fix the root. They nearly always have the orbits of all that do.
pub fn some_fixing(generators: &[Permutation], root: usize) -> Vec<Permutation> {
    let reach = transversal(generators, root);
    let fix_root = |map: Permutation| match reach.get(&(map[root] as usize)) {
        Some(there) => compose(&map, &invert(there)),
        None => map,
    };
    RandomElements::new(generators).step_by(3).take(PATIENCE).map(fix_root).collect()
}

#[derive(Default)]
struct Subgroup {
    generators: Vec<Permutation>,
    chain: Vec<Level>,
}

/// Known elements that fix the base points of all earlier levels.
struct Level {
    base: usize,
    generators: Vec<Permutation>,
    /// For each other point of the base's orbit, an element that takes it to the base.
    back: FxHashMap<usize, Permutation>,
}

impl Subgroup {
    fn admit(&mut self, element: Permutation) {
        if !self.learn(element.clone()) {
            return;
        }
        self.generators.push(element);
        let mut quiet = 0;
        for element in RandomElements::new(&self.generators) {
            quiet = if self.learn(element) { 0 } else { quiet + 1 };
            if quiet == PATIENCE {
                break;
            }
        }
    }

    /// Divides by known elements. `None` proves membership; otherwise the level that could not
    /// divide further, and the remainder.
    fn sift(&self, mut element: Permutation) -> Option<(usize, Permutation)> {
        for (depth, level) in self.chain.iter().enumerate() {
            let image = element[level.base] as usize;
            if image != level.base {
                let Some(back) = level.back.get(&image) else { return Some((depth, element)) };
                element.iter_mut().for_each(|point| *point = back[*point as usize]);
            }
        }
        first_moved(&element).map(|_| (self.chain.len(), element))
    }

    /// Extends the chain with a member of the subgroup, and says whether it was new.
    fn learn(&mut self, element: Permutation) -> bool {
        let Some((depth, remainder)) = self.sift(element) else { return false };
        if let (true, Some(base)) = (depth == self.chain.len(), first_moved(&remainder)) {
            self.chain.push(Level { base, generators: Vec::new(), back: FxHashMap::default() });
        }
        let level = &mut self.chain[depth];
        level.generators.push(remainder);
        let reach = transversal(&level.generators, level.base);
        level.back = reach.into_iter().map(|(point, map)| (point, invert(&map))).collect();
        true
    }
}

fn first_moved(map: &[u32]) -> Option<usize> {
    (0..map.len()).find(|&point| map[point] as usize != point)
}

/// Nearly uniform elements of a group, by product replacement. The sequence is always the same.
pub struct RandomElements {
    pool: Vec<Permutation>,
    product: Permutation,
    random: fastrand::Rng,
}

impl RandomElements {
    /// There must be at least one generator.
    pub fn new(generators: &[Permutation]) -> Self {
        let pool: Vec<_> =
            generators.iter().cycle().take(generators.len().max(8)).cloned().collect();
        let warm_up = 12 * pool.len();
        let mut elements =
            Self { product: pool[0].clone(), pool, random: fastrand::Rng::with_seed(1) };
        (0..warm_up).for_each(|_| elements.step());
        elements
    }

    fn step(&mut self) {
        let count = self.pool.len();
        let i = self.random.usize(..count);
        let j = (i + self.random.usize(1..count)) % count;
        self.pool[i] = compose(&self.pool[i], &self.pool[j]);
        self.product = compose(&self.product, &self.pool[i]);
    }
}

impl Iterator for RandomElements {
    type Item = Permutation;

    fn next(&mut self) -> Option<Permutation> {
        self.step();
        Some(self.product.clone())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn enumerate(generators: &[Permutation], degree: usize) -> HashSet<Permutation> {
        let mut group = HashSet::from([identity(degree)]);
        let mut frontier = vec![identity(degree)];
        while let Some(element) = frontier.pop() {
            let products = generators.iter().map(|generator| compose(&element, generator));
            frontier.extend(products.filter(|product| group.insert(product.clone())));
        }
        group
    }

    #[test]
    fn generates_exactly_the_elements_that_fix_the_point() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..60 {
            let mut generators = vec![identity(7); random.usize(1..4)];
            for generator in &mut generators {
                let from = random.usize(..5);
                random.shuffle(&mut generator[from..(from + 4).min(7)]);
            }
            let root = random.usize(..7);
            let mut expected = enumerate(&generators, 7);
            expected.retain(|element| element[root] as usize == root);
            assert_eq!(enumerate(&stabiliser(&generators, root), 7), expected);
        }
    }
}
