//! Where single commodities go, in the topology's terms.

use super::load::{Fault, Forwarder, Shares, Traffic, Walks};
use super::network::Network;
use crate::topology::{NodeId, Port, Topology};
use crate::traffic::Demand;
use crate::{Error, Result};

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

/// The part of a commodity that crosses one cable in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CableShare {
    /// The node that sends.
    pub from: NodeId,
    /// Its port.
    pub port: Port,
    /// The node that receives.
    pub to: NodeId,
    /// Its port.
    pub to_port: Port,
    /// Summed over phases and waypoints.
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
    /// The same for each cable by itself, in that order.
    pub cables: Vec<CableShare>,
}

/// `destination`, or else all endpoints but the source. Fails unless they make commodities.
pub fn destinations(
    topology: &Topology,
    source: NodeId,
    destination: Option<NodeId>,
) -> Result<Vec<usize>> {
    let refuse = |node, cause| {
        Err(Error::input(topology.name(), format!("`{}` {cause}", topology.node(node).name)))
    };
    let is_endpoint = |node: &NodeId| topology.node(*node).capacity > 0.0;
    if let Some(node) = [source].into_iter().chain(destination).find(|node| !is_endpoint(node)) {
        return refuse(node, "has no hose capacity, so it neither sends nor receives");
    }
    if destination == Some(source) {
        return refuse(source, "is both the source and the destination");
    }
    let wanted = |&node: &NodeId| node != source && destination.is_none_or(|only| only == node);
    Ok(topology.node_ids().filter(is_endpoint).filter(wanted).map(NodeId::index).collect())
}

/// Follows the commodities from `source` to each of the destinations.
pub fn walk(
    network: &Network,
    forwarder: &dyn Forwarder,
    source: NodeId,
    destinations: &[usize],
) -> Result<Vec<Trace>, Fault> {
    let mut traces = Vec::new();
    let keep = &mut |destination, shares: &Shares| {
        traces.push(Trace::of(network, source, NodeId::new(destination), &shares.arcs));
    };
    Walks(network, forwarder).shares(source.index(), destinations, keep)?;
    Ok(traces)
}

impl Trace {
    /// From the share of each arc, in order.
    pub(crate) fn of(
        network: &Network,
        source: NodeId,
        destination: NodeId,
        arcs: &[(usize, f64)],
    ) -> Self {
        let ends =
            |arc: usize| (NodeId::new(network.arcs[arc].tail), NodeId::new(network.arcs[arc].head));
        let merge = |cables: &[(usize, f64)]| {
            let (from, to) = ends(cables[0].0);
            Share { from, to, share: cables.iter().map(|cable| cable.1).sum() }
        };
        let shares = arcs.chunk_by(|a, b| ends(a.0) == ends(b.0)).map(merge).collect();
        let cable = |&(arc, share): &(usize, f64)| {
            let ((from, to), arc) = (ends(arc), &network.arcs[arc]);
            CableShare { from, port: arc.port, to, to_port: network.arcs[arc.reverse].port, share }
        };
        Self { source, destination, shares, cables: arcs.iter().map(cable).collect() }
    }
}

/// Source, destination and amount, in the units of the network. Fails unless each is a commodity.
pub fn matrix(
    topology: &Topology,
    network: &Network,
    demands: &[Demand],
) -> Result<Vec<(usize, usize, f64)>> {
    let scaled = |demand: &Demand| {
        let (source, destination) = (demand.source.index(), demand.destination.index());
        let is_endpoint = |node: usize| network.hose.get(node).is_some_and(|&hose| hose > 0.0);
        if !(is_endpoint(source) && is_endpoint(destination) && source != destination) {
            return Err(Error::input(
                topology.name(),
                "a demand is not between two different endpoints",
            ));
        }
        Ok((source, destination, demand.amount / network.hose_unit))
    };
    demands.iter().map(scaled).collect()
}
