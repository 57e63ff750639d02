//! Algorithm 1: the topology as a vertex-coloured graph, and its automorphisms through nauty.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::os::raw::c_int;

use nauty_Traces_sys::{FALSE, SparseGraph, optionblk, sparsegraph, sparsenauty, statsblk};

use crate::graph::network::Network;
use crate::graph::orbits::{Permutation, Twins};
use crate::math::Partition;

/// Generators of a group, and the decimal logarithm of its order if no node is fixed.
#[derive(Default)]
pub struct Group {
    pub generators: Vec<Permutation>,
    pub log_order: f64,
}

/// The sets of twins, followed by a vertex for each linked pair whose cables are not of the
/// commonest kind.
/// The commonest kind needs no vertex: a plain edge tells it from the others.
pub struct ColouredGraph {
    twins: Twins,
    neighbours: Vec<Vec<c_int>>,
    colours: Vec<usize>,
}

thread_local! {
    /// nauty's callback has no user pointer, so it leaves the generators here.
    static FOUND: RefCell<Vec<Permutation>> = const { RefCell::new(Vec::new()) };
}

extern "C" fn record(_: c_int, map: *mut c_int, _: *mut c_int, _: c_int, _: c_int, degree: c_int) {
    // SAFETY: nauty passes a permutation of `degree` vertices, which stays valid during this call.
    let map = unsafe { std::slice::from_raw_parts(map, degree as usize) };
    FOUND.with_borrow_mut(|found| found.push(map.iter().map(|&image| image as u32).collect()));
}

impl ColouredGraph {
    pub fn new(network: &Network) -> Self {
        let twins = Twins::of(network);
        let sets = &twins.sets;
        let kind = |(set, node): (usize, usize)| {
            (network.routes[node], network.hose[node].to_bits(), sets.size(set))
        };
        let kinds = Partition::by_key(sets.representatives().enumerate().map(kind));
        let mut colours: Vec<usize> = (0..sets.count()).map(|set| kinds.class(set)).collect();

        let mut pairs_by_cables: BTreeMap<Vec<u64>, Vec<(usize, usize)>> = BTreeMap::new();
        for cables in network.arcs.chunk_by(|_, next| next.rank > 0) {
            let ends = [cables[0].tail, cables[0].head];
            if ends[0] < ends[1]
                && ends.iter().all(|&end| sets.representative(sets.class(end)) == end)
            {
                let capacities = cables.iter().map(|arc| arc.capacity.to_bits()).collect();
                pairs_by_cables
                    .entry(capacities)
                    .or_default()
                    .push((sets.class(ends[0]), sets.class(ends[1])));
            }
        }
        let mut pairs_by_cables: Vec<_> = pairs_by_cables.into_values().collect();
        pairs_by_cables.sort_by_key(|pairs| std::cmp::Reverse(pairs.len()));

        let mut edges = Vec::new();
        for (kind, pairs) in pairs_by_cables.into_iter().enumerate() {
            for (a, b) in pairs {
                if kind == 0 {
                    edges.push((a, b));
                } else {
                    edges.extend([(a, colours.len()), (b, colours.len())]);
                    colours.push(kinds.count() + kind);
                }
            }
        }
        let mut neighbours = vec![Vec::new(); colours.len()];
        for (a, b) in edges {
            neighbours[a].push(b as c_int);
            neighbours[b].push(a as c_int);
        }
        Self { twins, neighbours, colours }
    }

    pub fn vertex_count(&self) -> usize {
        self.colours.len()
    }

    /// All automorphisms, or those that leave `fixed` in place, which is the least of its orbit.
    pub fn automorphisms(&self, fixed: Option<usize>) -> Group {
        let count = self.colours.len();
        if count == 0 {
            return Group::default();
        }
        let fixed_set = fixed.map(|node| self.twins.sets.class(node));
        // nauty takes colours as a list of the vertices, with a 0 in `more` where a colour ends.
        let colour =
            |vertex: c_int| (Some(vertex as usize) != fixed_set, self.colours[vertex as usize]);
        let mut labels: Vec<c_int> = (0..count as c_int).collect();
        labels.sort_by_key(|&vertex| colour(vertex));
        let same = labels.windows(2).map(|pair| c_int::from(colour(pair[0]) == colour(pair[1])));
        let mut more: Vec<c_int> = same.chain([0]).collect();

        let mut graph = SparseGraph { v: Vec::new(), d: Vec::new(), e: Vec::new() };
        for neighbours in &self.neighbours {
            graph.v.push(graph.e.len());
            graph.d.push(neighbours.len() as c_int);
            graph.e.extend(neighbours);
        }
        let mut options = optionblk {
            defaultptn: FALSE,
            userautomproc: Some(record),
            ..optionblk::default_sparse()
        };
        let (mut orbits, mut stats) = (vec![0; count], statsblk::default());
        // SAFETY: the three arrays have one element per vertex, the graph's arrays agree with each
        // other and outlive the call, and no canonical form is asked for, so its pointer may be
        // null. nauty is built with thread-local state, so calls on other threads do not interfere.
        unsafe {
            let graph = &mut sparsegraph::from(&mut graph);
            let (labels, more, orbits) =
                (labels.as_mut_ptr(), more.as_mut_ptr(), orbits.as_mut_ptr());
            sparsenauty(
                graph,
                labels,
                more,
                orbits,
                &mut options,
                &mut stats,
                std::ptr::null_mut(),
            );
        }
        let mut generators = FOUND.take();
        generators.iter_mut().for_each(|map| map.truncate(self.twins.sets.count()));
        Group {
            generators: self.twins.lift(&generators, fixed),
            log_order: stats.grpsize1.log10() + f64::from(stats.grpsize2) + self.twins.log_order(),
        }
    }
}
