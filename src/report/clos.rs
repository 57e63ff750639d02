//! Recognises a Clos, however damaged, from its cables alone.
//!
//! A node's *tier* is its distance from the endpoints. Between two tiers the cables form *meshes*, in
//! each of which every lower node is joined to every upper one: a pod's racks and its aggregation
//! switches, or a plane's aggregation switches and its cores. Each node joins the mesh of most of its
//! neighbours, so neither a missing cable nor a misplaced one changes what is found.

use std::collections::{BTreeMap, VecDeque};

use crate::graph::network::Network;

/// In a Clos at most one cable in so many stays within a tier or leaves its mesh.
const CABLES_PER_ODD_ONE: usize = 8;
/// And the meshes between two tiers have at least this part of their cables: three of four, so that
/// the smallest mesh may lack one.
const LEAST_FILL: f64 = 0.75;
/// At most one endpoint in so many hangs off a higher tier, as a border leaf does.
const ENDPOINTS_PER_BORDER: usize = 4;
/// Two nodes of a mesh have a neighbour in common, so the votes settle in two or three rounds.
const VOTING_ROUNDS: usize = 4;

pub struct Clos {
    /// For each node, from 0 at the endpoints.
    pub tier: Vec<usize>,
    /// The lower tiers' first.
    pub meshes: Vec<Mesh>,
    /// For each node, its mesh with the tier above, and that with the tier below.
    pub above: Vec<Option<usize>>,
    pub below: Vec<Option<usize>>,
}

#[derive(Default)]
pub struct Mesh {
    pub lower: Vec<usize>,
    pub upper: Vec<usize>,
}

impl Clos {
    pub fn find(network: &Network) -> Option<Self> {
        Self::on(network, &network.endpoints).or_else(|| {
            // A border leaf is an odd number of hops from the racks.
            let hops = hops_from(network, &network.endpoints[..1]);
            let (even, odd): (Vec<usize>, Vec<usize>) =
                network.endpoints.iter().partition(|&&node| hops[node].is_multiple_of(2));
            let racks = if even.len() > odd.len() { even } else { odd };
            let borders = network.endpoints.len() - racks.len();
            (borders * ENDPOINTS_PER_BORDER <= network.endpoints.len())
                .then(|| Self::on(network, &racks))?
        })
    }

    pub fn top(&self) -> usize {
        self.tier.iter().copied().max().unwrap_or(0)
    }

    /// Whether a cable from `lower` up to `upper` belongs to a mesh.
    pub fn joins(&self, lower: usize, upper: usize) -> bool {
        self.above[lower].is_some() && self.above[lower] == self.below[upper]
    }

    fn on(network: &Network, racks: &[usize]) -> Option<Self> {
        let none = vec![None; network.node_count()];
        let tier = hops_from(network, racks);
        let mut clos = Self { tier, meshes: Vec::new(), above: none.clone(), below: none };
        let (mut tier, mut in_meshes) = (0, 0);
        while tier < clos.top() {
            let first = clos.meshes.len();
            clos.find_meshes(network, tier);
            clos.lower_empty_racks(network, tier);
            let (mut joined, mut possible) = (0, 0);
            for mesh in &clos.meshes[first..] {
                possible += mesh.lower.len() * mesh.upper.len();
                for &lower in &mesh.lower {
                    let mut uppers: Vec<usize> = neighbours(network, lower)
                        .filter(|&upper| clos.joins(lower, upper))
                        .collect();
                    in_meshes += uppers.len();
                    uppers.dedup();
                    joined += uppers.len();
                }
            }
            if (joined as f64) < LEAST_FILL * possible as f64 {
                return None;
            }
            tier += 1;
        }
        let cables = network.arcs.len() / 2;
        (tier > 0 && (cables - in_meshes) * CABLES_PER_ODD_ONE <= cables).then_some(clos)
    }

    /// Those between a tier and the next.
    fn find_meshes(&mut self, network: &Network, tier: usize) {
        let of_tier = |tier| (0..self.tier.len()).filter(|&node| self.tier[node] == tier).collect();
        let (lower, upper): (Vec<usize>, Vec<usize>) = (of_tier(tier), of_tier(tier + 1));
        let mut label: Vec<Option<usize>> = vec![None; self.tier.len()];
        upper.iter().for_each(|&node| label[node] = Some(node));
        for &node in (0..VOTING_ROUNDS).flat_map(|_| lower.iter().chain(&upper)) {
            let across =
                neighbours(network, node).filter(|&other| self.tier[other] != self.tier[node]);
            label[node] = commonest(across.filter_map(|other| label[other]));
        }
        let mut position = BTreeMap::new();
        for &node in lower.iter().chain(&upper) {
            let Some(label) = label[node] else { continue };
            let mesh = *position.entry(label).or_insert_with(|| {
                self.meshes.push(Mesh::default());
                self.meshes.len() - 1
            });
            let (members, side) = match self.tier[node] == tier {
                true => (&mut self.meshes[mesh].lower, &mut self.above),
                false => (&mut self.meshes[mesh].upper, &mut self.below),
            };
            members.push(node);
            side[node] = Some(mesh);
        }
    }

    /// A rack without servers is as far from the endpoints as a core, but is cabled as a rack: to
    /// most upper nodes of one mesh, and to nothing else.
    fn lower_empty_racks(&mut self, network: &Network, tier: usize) {
        for node in 0..self.tier.len() {
            let meshes = || neighbours(network, node).map(|other| self.below[other]);
            let Some(Some(mesh)) = meshes().next().filter(|_| self.tier[node] == tier + 2) else {
                continue;
            };
            if meshes().all(|other| other == Some(mesh))
                && 2 * meshes().count() > self.meshes[mesh].upper.len().max(2)
            {
                (self.tier[node], self.above[node]) = (tier, Some(mesh));
                self.meshes[mesh].lower.push(node);
            }
        }
    }
}

/// Once for each cable, in order.
pub fn neighbours(network: &Network, node: usize) -> impl Iterator<Item = usize> {
    network.arcs[network.out(node)].iter().map(|arc| arc.head)
}

/// Of those that tie, the largest.
pub fn commonest<T: Ord + Copy>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut values: Vec<T> = values.collect();
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0])
}

/// The hops to each node from the nearest start, or 0 if there is no way.
fn hops_from(network: &Network, starts: &[usize]) -> Vec<usize> {
    let mut hops = vec![None; network.node_count()];
    let mut queue: VecDeque<_> = starts.iter().map(|&node| (node, 0)).collect();
    starts.iter().for_each(|&node| hops[node] = Some(0));
    while let Some((node, own)) = queue.pop_front() {
        for other in neighbours(network, node) {
            if hops[other].is_none() {
                hops[other] = Some(own + 1);
                queue.push_back((other, own + 1));
            }
        }
    }
    hops.into_iter().map(Option::unwrap_or_default).collect()
}
