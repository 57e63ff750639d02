//! Partitions of a range of integers: components, orbits and classes of equal keys.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Classes of `0..n`, numbered in the order of their least members.
#[derive(Clone, Debug)]
pub struct Partition {
    class: Vec<u32>,
    least: Vec<u32>,
    size: Vec<u32>,
}

impl Partition {
    /// Puts the items with equal keys in one class.
    pub fn by_key<K: Hash + Eq>(keys: impl IntoIterator<Item = K>) -> Self {
        let mut first = FxHashMap::default();
        let leaders = keys.into_iter().enumerate().map(|(i, key)| *first.entry(key).or_insert(i));
        Self::from_leaders(leaders)
    }

    /// The finest partition that joins each of the pairs.
    pub fn joining(count: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut parent: Vec<usize> = (0..count).collect();
        fn find(parent: &mut [usize], mut item: usize) -> usize {
            while parent[item] != item {
                parent[item] = parent[parent[item]];
                item = parent[item];
            }
            item
        }
        pairs.for_each(|(a, b)| {
            let (a, b) = (find(&mut parent, a), find(&mut parent, b));
            parent[a.max(b)] = a.min(b);
        });
        Self::from_leaders((0..count).map(|item| find(&mut parent, item)))
    }

    /// The orbits of the points.
    pub fn orbits(degree: usize, generators: &[Vec<u32>]) -> Self {
        let moves = generators.iter().flat_map(|map| map.iter().map(|&x| x as usize).enumerate());
        Self::joining(degree, moves)
    }

    /// From the least member of each item's class.
    fn from_leaders(leaders: impl Iterator<Item = usize>) -> Self {
        let (mut class, mut least, mut size) = (Vec::new(), Vec::new(), Vec::new());
        for (item, leader) in leaders.enumerate() {
            if leader == item {
                class.push(least.len() as u32);
                least.push(item as u32);
                size.push(1);
            } else {
                class.push(class[leader]);
                size[class[leader] as usize] += 1;
            }
        }
        Self { class, least, size }
    }

    /// The number of classes.
    pub fn count(&self) -> usize {
        self.least.len()
    }

    pub fn is_discrete(&self) -> bool {
        self.count() == self.class.len()
    }

    pub fn class(&self, item: usize) -> usize {
        self.class[item] as usize
    }

    pub fn representative(&self, class: usize) -> usize {
        self.least[class] as usize
    }

    pub fn representatives(&self) -> impl Iterator<Item = usize> + '_ {
        self.least.iter().map(|&item| item as usize)
    }

    pub fn size(&self, class: usize) -> usize {
        self.size[class] as usize
    }

    pub fn members(&self, class: usize) -> impl Iterator<Item = usize> + '_ {
        let from = self.representative(class)..self.class.len();
        from.filter(move |&item| self.class(item) == class).take(self.size(class))
    }
}
