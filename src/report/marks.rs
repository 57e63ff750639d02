//! The cables that the page points out.

use crate::graph::network::{Arc, Network};
use crate::topology::{NodeId, Port};
use crate::{Bundle, Topology};

/// Why a cable is pointed out. Later kinds are drawn on top.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Limiting,
    Unprotected,
    Misplaced,
    Slow,
    Missing,
}

/// A cable, or the place of one that is missing.
#[derive(Clone)]
pub struct Mark {
    pub kind: Kind,
    /// In a Clos, the lower node first.
    pub nodes: [usize; 2],
    /// Its ends, by name.
    pub cable: String,
    /// What there is to say about it.
    pub finding: String,
}

impl Kind {
    /// Its CSS class, and its word in a count.
    pub fn name(self) -> &'static str {
        match self {
            Self::Limiting => "limiting",
            Self::Unprotected => "unprotected",
            Self::Misplaced => "misplaced",
            Self::Slow => "slow",
            Self::Missing => "missing",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Limiting => "limits the fabric",
            Self::Unprotected => "has no detour",
            Self::Misplaced => "leaves its pod or plane",
            Self::Slow => "slower than its peers",
            Self::Missing => "missing",
        }
    }
}

impl Mark {
    pub fn on(kind: Kind, topology: &Topology, network: &Network, arc: &Arc) -> Self {
        let ends = [arc, &network.arcs[arc.reverse]];
        let [near, far] = ends.map(|end| topology.show_end(NodeId::new(end.tail), end.port));
        let (cable, finding) = (format!("{near} – {far}"), kind.meaning().to_owned());
        Self { kind, nodes: [arc.tail, arc.head], cable, finding }
    }

    /// A mark on the cable at each of these ends.
    pub fn at(kind: Kind, bundle: &Bundle, ends: &[(NodeId, Port)]) -> Vec<Self> {
        let network = &bundle.fabric.network;
        let arc = |&(node, port): &(NodeId, Port)| {
            network.arcs[network.out(node.index())].iter().find(|arc| arc.port == port)
        };
        ends.iter()
            .filter_map(arc)
            .map(|arc| Self::on(kind, bundle.topology(), network, arc))
            .collect()
    }

    pub fn title(&self) -> String {
        format!("{}: {}", self.cable, self.finding)
    }
}
