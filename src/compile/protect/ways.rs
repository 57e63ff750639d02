//! The detours of one cable from each orbit.
//!
//! A switch holds the relabelled entries of its representative. So the detours must have the
//! symmetry of the tables: each is found on the classes of the automorphisms that fix its cable.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::flow::{Aim, Flow, Search};
use super::quotient::Quotient;
use super::weights::{Way, round};
use crate::graph::orbits::{Orbits, Permutation, View, identity, invert, transversal};
use crate::math::Partition;

/// Both directions of each cable that has a way round, up to symmetry. `loads` are those of the arcs.
pub fn find(orbits: &Orbits, loads: &[f64], aim: Aim) -> Vec<Way> {
    let network = &orbits.network;
    let mut highest = vec![0.0_f64; orbits.arcs.count()];
    for (arc, load) in loads.iter().enumerate() {
        for orbit in [arc, network.arcs[arc].reverse].map(|arc| orbits.arcs.class(arc)) {
            highest[orbit] = highest[orbit].max(*load);
        }
    }
    let loads: Vec<f64> = (0..loads.len()).map(|arc| highest[orbits.arcs.class(arc)]).collect();
    let whole = Quotient::new(network, Partition::by_key(0..network.node_count()), &loads);

    let of_root = |view: &View| {
        let (mut ways, mut unfolded) = (Vec::new(), None);
        let is_first = |&arc: &usize| {
            let orbit = orbits.arcs.class(arc);
            orbits.arcs.representative(orbit) == arc && orbit <= orbits.reverse(orbit)
        };
        for arc in network.out(view.root).filter(is_first) {
            let Symmetry { classes, flip } = Symmetry::of(orbits, view, arc);
            let (arc, flip) = (network.arcs[arc].reverse, flip.as_deref());
            if let Some(classes) = classes {
                let graph = Quotient::new(network, classes, &loads);
                let search = &mut Search::towards(&graph, view.root, aim);
                ways.extend(both_ways(&graph, search, arc, flip, aim));
            } else {
                let search =
                    unfolded.get_or_insert_with(|| Search::towards(&whole, view.root, aim));
                ways.extend(both_ways(&whole, search, arc, flip, aim));
            }
        }
        ways
    };
    orbits.views.par_iter().flat_map_iter(of_root).collect()
}

/// Where `flip` turns the cable round, the other direction is the image of this one.
fn both_ways(
    graph: &Quotient,
    search: &mut Search,
    arc: usize,
    flip: Option<&[u32]>,
    aim: Aim,
) -> Vec<Way> {
    let Some(flow) = search.around(graph.hop_of(arc)) else { return Vec::new() };
    if let Some(flip) = flip {
        return vec![round(graph, arc, apart_from_image(graph, flow, flip), aim)];
    }
    let mut back: Flow =
        flow.iter().map(|&(hop, amount)| (graph.hops[hop].reverse, amount)).collect();
    back.sort_unstable();
    vec![round(graph, arc, flow, aim), round(graph, graph.network.arcs[arc].reverse, back, aim)]
}

/// Both directions of a cable die together, so their detours should share no hop. A flow that meets
/// its image is averaged with that image's reverse: the result has its own reverse as its image.
fn apart_from_image(graph: &Quotient, flow: Flow, flip: &[u32]) -> Flow {
    let image = |hop: usize| graph.hop_of(graph.network.image(graph.hops[hop].arcs[0], flip));
    if !flow.iter().any(|hop| flow.binary_search_by_key(&image(hop.0), |own| own.0).is_ok()) {
        return flow;
    }
    let mut sum = BTreeMap::new();
    for &(hop, amount) in &flow {
        for hop in [hop, graph.hops[image(hop)].reverse] {
            *sum.entry(hop).or_default() += amount;
            *sum.entry(graph.hops[hop].reverse).or_default() -= amount;
        }
    }
    sum.into_iter().filter(|hop| hop.1 > 0).collect()
}

/// The automorphisms that keep a cable.
struct Symmetry {
    /// The orbits of those that fix both ends, unless these fix every node.
    classes: Option<Partition>,
    /// One that swaps the ends.
    flip: Option<Permutation>,
}

impl Symmetry {
    /// `arc` leaves the root of `view`.
    fn of(orbits: &Orbits, view: &View, arc: usize) -> Self {
        if orbits.generators.is_empty() {
            return Self { classes: None, flip: None };
        }
        let (count, head) = (orbits.network.node_count(), orbits.network.arcs[arc].head);
        let mut there = transversal(&view.stabiliser, head);
        there.insert(head, identity(count));
        let back: BTreeMap<usize, Permutation> =
            there.iter().map(|(&node, map)| (node, invert(map))).collect();
        // By Schreier's lemma, these products generate all that fixes the head as well.
        let moves = there.iter().flat_map(|(&node, there)| {
            let back = &back;
            view.stabiliser.iter().flat_map(move |generator| {
                let back = &back[&(generator[node] as usize)];
                there
                    .iter()
                    .map(|&image| back[generator[image as usize] as usize] as usize)
                    .enumerate()
            })
        });
        let classes = Partition::joining(count, moves);
        let orbit = orbits.arcs.class(arc);
        let flip = (orbits.reverse(orbit) == orbit).then(|| {
            let to_root = orbits.to_root(head);
            let back = &back[&(to_root[view.root] as usize)];
            to_root.iter().map(|&node| back[node as usize]).collect()
        });
        Self { classes: (!classes.is_discrete()).then_some(classes), flip }
    }
}
