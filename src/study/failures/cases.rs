//! The single failures that differ, and the order in which they are likely to hurt.

use crate::graph::index::{ArcId, Id, NodeId, PerArc, PerNode};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::solve::symmetry;

/// An arc that leaves a root, with its reverse; or a root.
#[derive(Clone, Copy)]
pub enum Dead {
    Cable(ArcId),
    Node(NodeId),
}

#[derive(Clone, Copy)]
pub struct Case {
    pub dead: Dead,
    /// The parts that it stands for.
    pub alike: usize,
}

impl Dead {
    pub fn stops(self, network: &Network, arc: ArcId) -> bool {
        match self {
            Self::Cable(dead) => arc == dead || arc == network.reverse(dead),
            Self::Node(dead) => network.head(arc) == dead || network.tail(arc) == dead,
        }
    }

    /// The dead arcs on which a live node would send.
    pub fn entrances(self, network: &Network) -> Vec<ArcId> {
        match self {
            Self::Cable(arc) => vec![arc, network.reverse(arc)],
            Self::Node(node) => network.leaving(node).map(|arc| network.reverse(arc)).collect(),
        }
    }
}

/// One for each orbit of cables, and then one for each orbit of switches.
pub fn all(orbits: &Orbits) -> Vec<Case> {
    let cables = symmetry::cable_orbits(orbits);
    let links = cables.representatives().enumerate().map(|(cable, arcs)| Case {
        dead: Dead::Cable(ArcId::at(orbits.arcs.representative(arcs))),
        alike: cables.size(cable) * orbits.arcs.size(arcs) / 2,
    });
    let switches = orbits.nodes.representatives().filter(|&node| orbits.network.routes[node]);
    let switch =
        |node| Case { dead: Dead::Node(NodeId::new(node)), alike: orbits.orbit_size(node) };
    links.chain(switches.map(switch)).collect()
}

/// The positions of the cases, the likeliest worst first. `loads` are those of the intact fabric.
///
/// A node that loses a port puts its traffic on the others, whose loads grow in proportion. The
/// guess is the load of the dead arc times that growth, at the node where it is highest. Among
/// equal guesses, the failure that displaces more traffic comes first.
pub fn likeliest_worst(cases: &[Case], network: &Network, loads: &PerArc<f64>) -> Vec<usize> {
    let carried = |arc: ArcId| loads[arc] * network.capacity(arc);
    let sent: PerNode<f64> =
        network.nodes().map(|node| network.leaving(node).map(carried).sum()).collect();
    let guess = |case: &Case| {
        let arcs = case.dead.entrances(network);
        let grown = |parallel: &[ArcId]| {
            let all = sent[network.tail(parallel[0])];
            let rest = all - parallel.iter().copied().map(carried).sum::<f64>();
            loads[parallel[0]] * all / rest.max(f64::MIN_POSITIVE)
        };
        let by_node = arcs.chunk_by(|&a, &b| network.tail(a) == network.tail(b));
        // Single precision makes equals of what differs by rounding errors.
        (by_node.map(grown).fold(0.0, f64::max) as f32, arcs.into_iter().map(carried).sum::<f64>())
    };
    let guesses: Vec<(f32, f64)> = cases.iter().map(guess).collect();
    let mut order: Vec<usize> = (0..cases.len()).collect();
    order.sort_by(|&a, &b| {
        guesses[b].0.total_cmp(&guesses[a].0).then(guesses[b].1.total_cmp(&guesses[a].1))
    });
    order
}
