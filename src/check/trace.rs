//! Where single commodities go, by walking the entries.

use super::decode::Entries;
use crate::graph::load::{Traffic, Walks};
use crate::topology::NodeId;
use crate::{Bundle, Error, Result};

/// The part of a commodity that goes from one node to a neighbour.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The node that sends.
    pub from: NodeId,
    /// The node that receives.
    pub to: NodeId,
    /// Summed over phases, waypoints and parallel cables.
    pub share: f64,
}

/// Where one commodity goes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// Where it enters the fabric.
    pub source: NodeId,
    /// Where it leaves.
    pub destination: NodeId,
    /// One for each directed pair of nodes that it uses, in the order of the nodes.
    pub shares: Vec<Share>,
}

/// Traces commodities through the tables of a bundle.
pub struct Tracer<'a>(Entries<'a>);

impl<'a> Tracer<'a> {
    /// Indexes the tables.
    pub fn new(bundle: &'a Bundle) -> Self {
        Self(Entries::new(&bundle.fabric))
    }

    /// The commodity from `source` to `destination`, or those to all other endpoints.
    pub fn trace(&self, source: NodeId, destination: Option<NodeId>) -> Result<Vec<Trace>> {
        let (topology, network) = (&self.0.fabric.topology, &self.0.fabric.network);
        let refuse = |node, cause| {
            Err(Error::input(topology.name(), format!("`{}` {cause}", topology.node(node).name)))
        };
        if let Some(node) = [source]
            .into_iter()
            .chain(destination)
            .find(|&node| topology.node(node).capacity == 0.0)
        {
            return refuse(node, "has no hose capacity, so it neither sends nor receives");
        }
        if destination == Some(source) {
            return refuse(source, "is both the source and the destination");
        }
        let wanted = |&node: &usize| {
            node != source.index() && destination.is_none_or(|only| only.index() == node)
        };
        let destinations: Vec<usize> = network.endpoints.iter().copied().filter(wanted).collect();

        let ends =
            |arc: usize| (NodeId::new(network.arcs[arc].tail), NodeId::new(network.arcs[arc].head));
        let merge = |cables: &[(usize, f64)]| {
            let (from, to) = ends(cables[0].0);
            Share { from, to, share: cables.iter().map(|cable| cable.1).sum() }
        };
        let mut traces = Vec::new();
        let walked = Walks(network, &self.0).shares(
            source.index(),
            &destinations,
            &mut |destination, shares| {
                let shares =
                    shares.arcs.chunk_by(|a, b| ends(a.0) == ends(b.0)).map(merge).collect();
                traces.push(Trace { source, destination: NodeId::new(destination), shares });
            },
        );
        walked.map_err(|fault| super::explain(topology, fault)).map(|()| traces)
    }
}
