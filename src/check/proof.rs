//! Rechecks the witness of a lower bound, by sums and shortest paths alone. `docs/method.md` has the
//! proofs.
//!
//! Each witness gives every commodity a length on every arc. Read as a traffic matrix, the lengths of
//! one arc are within y times the hose limits, so a routing of congestion η has a total length of at
//! most η·Σ y·C. It also has at least the sum of the shortest paths. The bound is the ratio.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::bundle::{Lengths, Proof};
use crate::graph::index::{ArcId, ArcOrbit, Id, NodeId, Per, PerArc, PerNode};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::math::dijkstra;

/// The work on distance classes grows with the fourth power of their reach.
const MOST_REACH: u8 = 16;

pub struct Proven {
    /// No oblivious routing has a lower congestion, in the topology's units.
    pub value: f64,
    /// Each arc's y.
    pub prices: PerArc<f64>,
}

/// Fails, with the cause, if the witness is not well formed.
pub fn check(network: &Network, proof: &Proof) -> Result<Proven, &'static str> {
    let (length, prices) = match proof {
        Proof::Cut { nodes } => cut(network, nodes)?,
        Proof::Matrix { demands } => matrix(network, demands)?,
        Proof::DistanceClasses { reach, lengths } => classes(network, *reach, lengths)?,
        Proof::Orbits { generators, commodities } => orbits(network, generators, commodities)?,
    };
    let room: f64 = prices.iter().map(|(arc, price)| price * network.capacity(arc)).sum();
    let value = length / room * network.scale;
    if value.is_finite() { Ok(Proven { value, prices }) } else { Err("it puts a price on no link") }
}

/// The sum of the shortest paths, and each arc's y.
type Sums = Result<(f64, PerArc<f64>), &'static str>;

fn require(holds: bool, cause: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(cause) }
}

fn require_commodity(
    network: &Network,
    source: NodeId,
    destination: NodeId,
) -> Result<(), &'static str> {
    let is_endpoint = |node: NodeId| network.hose.get(node.index()).is_some_and(|&hose| hose > 0.0);
    require(
        is_endpoint(source) && is_endpoint(destination) && source != destination,
        "it names a pair that is no commodity",
    )
}

fn require_length(length: f64) -> Result<(), &'static str> {
    require(length.is_finite() && length >= 0.0, "it has a negative length or amount")
}

fn cut(network: &Network, nodes: &[NodeId]) -> Sums {
    require(
        nodes.iter().all(|node| node.index() < network.node_count()),
        "it names an unknown node",
    )?;
    let mut inside = network.per_node(false);
    nodes.iter().for_each(|&node| inside[node] = true);
    let hose = |side| -> f64 {
        network.nodes().filter(|&node| inside[node] == side).map(|node| network.hose_of(node)).sum()
    };
    let leaves = |arc| f64::from(inside[network.tail(arc)] && !inside[network.head(arc)]);
    Ok((hose(true).min(hose(false)), network.arc_ids().map(leaves).collect()))
}

fn matrix(network: &Network, demands: &[(NodeId, NodeId, f64)]) -> Sums {
    let (mut sent, mut received) = (network.per_node(0.0), network.per_node(0.0));
    for &(source, destination, amount) in demands {
        require_commodity(network, source, destination)?;
        require_length(amount)?;
        sent[source] += amount / network.hose_of(source);
        received[destination] += amount / network.hose_of(destination);
    }
    let slowness = |arc| network.capacity(arc).recip();
    let length = |&(source, destination, amount): &_| {
        amount * network.cheapest(source, slowness)[destination]
    };
    let lengths: Vec<f64> = demands.par_iter().map(length).collect();
    let fullest = sent.most().max(received.most());
    Ok((lengths.iter().sum(), network.arc_ids().map(|arc| fullest * slowness(arc)).collect()))
}

fn classes(network: &Network, reach: u8, lengths: &[([u8; 4], f64)]) -> Sums {
    require((1..=MOST_REACH).contains(&reach), "its reach is not between 1 and 16")?;
    lengths.iter().try_for_each(|entry| require_length(entry.1))?;
    let table: BTreeMap<[u8; 4], f64> = lengths.iter().copied().collect();
    let hops = PerNode::in_parallel(network.node_count(), |node| network.hops_up_to(node, reach));
    let side = usize::from(reach) + 1;
    let at = |a: u8, b: u8| usize::from(a) * side + usize::from(b);

    let prices = PerArc::in_parallel(network.arcs.len(), |arc| {
        let (tail, head) = (&hops[network.tail(arc)], &hops[network.head(arc)]);
        let mut hose = vec![0.0; side * side];
        network
            .senders()
            .for_each(|node| hose[at(tail[node], head[node])] += network.hose_of(node));
        let (mut rows, mut columns) = (vec![0.0; hose.len()], vec![0.0; hose.len()]);
        for (&[a, b, c, d], length) in
            table.iter().filter(|entry| entry.0.iter().all(|&hops| hops <= reach))
        {
            if hose[at(a, b)] > 0.0 && hose[at(c, d)] > 0.0 {
                rows[at(a, b)] += length * hose[at(c, d)];
                columns[at(c, d)] += length * hose[at(a, b)];
            }
        }
        rows.into_iter().chain(columns).fold(0.0, f64::max)
    });

    // A packet that is p hops from its source and q from its destination is in the state (p, q).
    let shortest = |apart: u8| {
        let leaving = |state: usize| {
            let (p, q, table) = ((state / side) as u8, (state % side) as u8, &table);
            let near = |own: u8| own.saturating_sub(1)..=(own + 1).min(reach);
            let next = near(p).flat_map(move |r| near(q).map(move |s| (r, s)));
            let possible =
                next.filter(move |&(r, s)| r > 0 && r + s >= apart && r.abs_diff(s) <= apart);
            possible.map(move |(r, s)| (at(r, s), table.get(&[p, r, q, s]).copied().unwrap_or(0.0)))
        };
        dijkstra(side * side, at(0, apart), leaving)[at(apart, 0)]
    };
    let shortest: Vec<f64> = (0..=reach).map(shortest).collect();
    let from = |source: NodeId| -> f64 {
        let to = |node| network.hose_of(node) * shortest[usize::from(hops[source][node])];
        network.hose_of(source) * network.senders().map(to).sum::<f64>()
    };
    Ok((network.senders().map(from).sum(), prices))
}

/// Each commodity also stands for its mirror image. Averaged over the group, an endpoint's row or
/// column sum on one arc is the total over its orbit of pairs, divided by the size of that orbit.
fn orbits(network: &Network, generators: &[Vec<u32>], commodities: &[Lengths]) -> Sums {
    require(
        generators.iter().all(|map| network.is_automorphism(map)),
        "a generator is not a symmetry of the topology",
    )?;
    for commodity in commodities {
        require_commodity(network, commodity.source, commodity.destination)?;
        commodity.arcs.iter().try_for_each(|class| require_length(class.0))?;
        let mut arcs = commodity.arcs.iter().flat_map(|class| &class.1);
        require(arcs.all(|&arc| (arc as usize) < network.arcs.len()), "it names an unknown link")?;
    }
    let arcs_of = |commodity: &'_ Lengths| -> Vec<(ArcId, f64)> {
        let classes = commodity.arcs.iter();
        classes
            .flat_map(|(length, arcs)| arcs.iter().map(|&arc| (ArcId::at(arc as usize), *length)))
            .collect()
    };
    let shortest = |commodity: &Lengths| {
        let mut lengths = network.per_arc(0.0);
        arcs_of(commodity).into_iter().for_each(|(arc, length)| lengths[arc] += length);
        2.0 * network.cheapest(commodity.source, |arc| lengths[arc])[commodity.destination]
    };
    let shortest: Vec<f64> = commodities.par_iter().map(shortest).collect();

    let orbits = Orbits::sampled(network.clone(), generators.to_vec());
    let mut sums = vec![[0.0; 2]; orbits.pair_count()];
    for commodity in commodities {
        let (u, v) = (commodity.source.index(), commodity.destination.index());
        for (arc, length) in arcs_of(commodity) {
            let (there, back) = (arc.position(), network.reverse(arc).position());
            for (node, arc, line) in [(u, there, 0), (v, there, 1), (v, back, 0), (u, back, 1)] {
                sums[orbits.pair(node, arc)][line] += length;
            }
        }
    }
    let mut prices: Per<ArcOrbit, f64> = Per::filled(orbits.arcs.count(), 0.0);
    for (pair, [row, column]) in orbits.pairs().zip(sums) {
        let price = &mut prices[ArcOrbit::at(pair.arc_orbit)];
        *price = price.max(row.max(column) / (pair.hose * orbits.arcs.size(pair.arc_orbit) as f64));
    }
    let price = |arc: ArcId| prices[ArcOrbit::at(orbits.arcs.class(arc.position()))];
    Ok((shortest.iter().sum(), network.arc_ids().map(price).collect()))
}
