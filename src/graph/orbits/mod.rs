//! The orbits of a group of automorphisms on nodes, arcs, commodities and (node, arc) pairs.
//!
//! The orbits of pairs are those of the paper's Algorithm 2, found without visiting every pair: the
//! pairs that start in one orbit of nodes correspond to the orbits of that orbit's root's
//! stabiliser. This module is plain group theory. The solver gets its groups from nauty and the
//! checker from a bundle, and both build on it.

mod permutation;
mod schreier;
mod twins;

use std::sync::Arc;

use rayon::prelude::*;

pub use permutation::{Permutation, identity, invert, transversal};
pub use schreier::{RandomElements, stabiliser};
pub use twins::Twins;

use crate::graph::network::Network;
use crate::math::Partition;

/// Whether parallel cables of equal capacity count as equivalent.
#[derive(Clone, Copy, PartialEq)]
pub enum Cables {
    Alike,
    Distinct,
}

/// The fabric as seen from the root of one orbit of nodes.
pub struct View {
    pub root: usize,
    /// Generators of the automorphisms that fix the root.
    pub stabiliser: Vec<Permutation>,
    pub nodes: Arc<Partition>,
    pub arcs: Arc<Partition>,
    /// One destination from each orbit of the commodities that start here, in order.
    pub destinations: Vec<usize>,
    first_pair: usize,
    first_commodity: usize,
}

/// The representative of an orbit of commodities.
#[derive(Clone, Copy, Debug)]
pub struct Commodity {
    pub source: usize,
    pub destination: usize,
    /// The size of the orbit.
    pub count: usize,
}

/// An orbit of (endpoint, arc) pairs: the index of one of the paper's β variables.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The orbit of the arc.
    pub arc_orbit: usize,
    /// The sum of the hose capacities of the endpoints that form such a pair with one fixed arc.
    pub hose: f64,
}

pub struct Orbits {
    pub network: Network,
    pub generators: Vec<Permutation>,
    pub nodes: Partition,
    pub arcs: Arc<Partition>,
    /// One for each orbit of nodes.
    pub views: Vec<View>,
    /// For each node, an automorphism that takes it to its root. Roots share the identity.
    to_root: Vec<Arc<Permutation>>,
}

impl Orbits {
    /// `stabiliser` gives generators of all that fixes a node, given the size of its orbit.
    pub fn new(
        network: Network,
        generators: Vec<Permutation>,
        cables: Cables,
        stabiliser: impl Fn(usize, usize) -> Vec<Permutation> + Sync,
    ) -> Self {
        let count = network.node_count();
        let partitions = |generators: &[Permutation]| {
            let nodes = Partition::orbits(count, generators);
            (Arc::new(nodes), Arc::new(arc_orbits(&network, generators, cables)))
        };
        let (whole, trivial) = (partitions(&generators), partitions(&[]));
        let (nodes, arcs) = (Partition::clone(&whole.0), whole.1.clone());

        let view = |orbit: usize| {
            let (root, size) = (nodes.representative(orbit), nodes.size(orbit));
            let stabiliser = if size == 1 { generators.clone() } else { stabiliser(root, size) };
            let (nodes, arcs) = match () {
                _ if size == 1 => whole.clone(),
                _ if stabiliser.is_empty() => trivial.clone(),
                _ => partitions(&stabiliser),
            };
            let talks = |&other: &usize| {
                other != root && network.hose[other] > 0.0 && network.hose[root] > 0.0
            };
            let destinations = nodes.representatives().filter(talks).collect();
            View { root, stabiliser, nodes, arcs, destinations, first_pair: 0, first_commodity: 0 }
        };
        let (mut views, to_root): (Vec<View>, _) = rayon::join(
            || (0..nodes.count()).into_par_iter().map(view).collect(),
            || maps_to_roots(&generators, &nodes, count),
        );

        // Endpoints come first, so that their pairs are numbered from 0 without gaps.
        let mut order: Vec<&mut View> = views.iter_mut().collect();
        order.sort_by_key(|view| network.hose[view.root] == 0.0);
        let (mut pairs, mut commodities) = (0, 0);
        for view in order {
            (view.first_pair, view.first_commodity) = (pairs, commodities);
            pairs += view.arcs.count();
            commodities += view.destinations.len();
        }
        Self { network, generators, nodes, arcs, views, to_root }
    }

    /// The orbits of the group that the automorphisms generate.
    pub fn generated(network: Network, generators: Vec<Permutation>, cables: Cables) -> Self {
        let (group, twins) =
            (generators.clone(), (!generators.is_empty()).then(|| Twins::of(&network)));
        Self::new(network, generators, cables, |root, _| {
            let quickly = twins.as_ref().and_then(|twins| twins.stabiliser(&group, root));
            quickly.unwrap_or_else(|| schreier::stabiliser(&group, root))
        })
    }

    /// The same, quickly, where it does no harm if the orbits of pairs come out too fine.
    pub fn sampled(network: Network, generators: Vec<Permutation>) -> Self {
        let group = generators.clone();
        Self::new(network, generators, Cables::Alike, |root, _| schreier::some_fixing(&group, root))
    }

    /// Every node, arc and commodity by itself.
    pub fn trivial(network: Network) -> Self {
        Self::generated(network, Vec::new(), Cables::Distinct)
    }

    pub fn view(&self, node: usize) -> &View {
        &self.views[self.nodes.class(node)]
    }

    pub fn endpoint_views(&self) -> impl Iterator<Item = &View> {
        self.views.iter().filter(|view| self.network.hose[view.root] > 0.0)
    }

    pub fn orbit_size(&self, node: usize) -> usize {
        self.nodes.size(self.nodes.class(node))
    }

    /// The orbit of the reverses of an orbit of arcs.
    pub fn reverse(&self, arc_orbit: usize) -> usize {
        self.arcs.class(self.network.arcs[self.arcs.representative(arc_orbit)].reverse)
    }

    pub fn to_root(&self, node: usize) -> &[u32] {
        &self.to_root[node]
    }

    /// The orbit of a (node, arc) pair. For an endpoint it is a position in [`Self::pairs`].
    pub fn pair(&self, node: usize, arc: usize) -> usize {
        let view = self.view(node);
        let arc = if node == view.root { arc } else { self.network.image(arc, self.to_root(node)) };
        view.first_pair + view.arcs.class(arc)
    }

    pub fn pair_count(&self) -> usize {
        self.endpoint_views().map(|view| view.arcs.count()).sum()
    }

    /// The orbits of (endpoint, arc) pairs.
    pub fn pairs(&self) -> impl Iterator<Item = Pair> {
        self.endpoint_views().flat_map(move |view| {
            let hose = self.network.hose[view.root] * self.orbit_size(view.root) as f64;
            view.arcs.representatives().enumerate().map(move |(class, arc)| {
                let arc_orbit = self.arcs.class(arc);
                Pair {
                    arc_orbit,
                    hose: hose * view.arcs.size(class) as f64 / self.arcs.size(arc_orbit) as f64,
                }
            })
        })
    }

    pub fn commodity_orbits(&self) -> usize {
        self.views.iter().map(|view| view.destinations.len()).sum()
    }

    pub fn commodities(&self) -> impl Iterator<Item = Commodity> {
        self.endpoint_views()
            .flat_map(|view| view.destinations.iter().map(|&to| self.commodity(view, to)))
    }

    pub fn commodity(&self, view: &View, destination: usize) -> Commodity {
        let count = self.orbit_size(view.root) * view.nodes.size(view.nodes.class(destination));
        Commodity { source: view.root, destination, count }
    }

    /// The position of a commodity's orbit in [`Self::commodities`].
    pub fn commodity_orbit(&self, source: usize, destination: usize) -> usize {
        let view = self.view(source);
        let class = view.nodes.class(self.to_root(source)[destination] as usize);
        let representative = view.nodes.representative(class);
        view.first_commodity + view.destinations.partition_point(|&other| other < representative)
    }

    /// Prepares to map the commodities that start in one orbit to their representatives.
    pub fn commodity_maps<'a>(&'a self, view: &'a View) -> CommodityMaps<'a> {
        let within = maps_to_roots(&view.stabiliser, &view.nodes, self.network.node_count());
        CommodityMaps { orbits: self, within }
    }
}

/// Takes as much memory as a table of all node pairs, so it is made for one view at a time.
pub struct CommodityMaps<'a> {
    orbits: &'a Orbits,
    within: Vec<Arc<Permutation>>,
}

impl CommodityMaps<'_> {
    /// An automorphism that takes the commodity to its representative.
    pub fn get(&self, source: usize, destination: usize) -> impl Fn(usize) -> usize + Copy {
        let first = self.orbits.to_root(source);
        let second = &self.within[first[destination] as usize][..];
        move |node| second[first[node] as usize] as usize
    }
}

fn maps_to_roots(
    generators: &[Permutation],
    orbits: &Partition,
    count: usize,
) -> Vec<Arc<Permutation>> {
    let unmoved = Arc::new(identity(count));
    let mut maps = vec![unmoved; count];
    for root in orbits.representatives() {
        for (node, map) in transversal(generators, root) {
            maps[node] = Arc::new(invert(&map));
        }
    }
    maps
}

fn arc_orbits(network: &Network, generators: &[Permutation], cables: Cables) -> Partition {
    let arcs = &network.arcs;
    let moves = generators.iter().flat_map(|map| {
        // An arc moves only if one of its ends does; each cable is taken from one such end.
        let moved = |node: usize| map[node] as usize != node;
        let leaving =
            (0..map.len()).filter(move |&node| moved(node)).flat_map(|node| network.out(node));
        let once =
            leaving.filter(move |&arc| arcs[arc].tail < arcs[arc].head || !moved(arcs[arc].head));
        once.flat_map(|arc| {
            let image = network.image(arc, map);
            [(arc, image), (arcs[arc].reverse, arcs[image].reverse)]
        })
    });
    let twin = |&arc: &usize| {
        cables == Cables::Alike
            && arcs[arc].rank > 0
            && arcs[arc - 1].capacity == arcs[arc].capacity
    };
    let twins = (0..arcs.len()).filter(twin).map(|arc| (arc - 1, arc));
    Partition::joining(arcs.len(), moves.chain(twins))
}
