//! The symmetry of a topology: its automorphisms, and the small graphs that they leave to solve on.

mod likeness;
mod nauty;
mod quotient;

use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

pub(crate) use quotient::{ArcClass, Quotient};

use super::strategy::symmetry_helps;
use crate::Topology;
use crate::graph::network::Network;
use crate::graph::orbits::{Cables, Orbits, Permutation, RandomElements, Twins};
use crate::math::Partition;
use crate::sys::clock::Deadline;
use nauty::{ColouredGraph, Group};

/// nauty gets this long whatever the limit, since everything else is slower without its result.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

/// How symmetric a topology is. The fewer orbits, the smaller the linear program.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The decimal logarithm of the number of automorphisms, which can exceed any float.
    pub log10_order: f64,
    /// Sets of equivalent nodes.
    pub node_orbits: usize,
    /// Sets of equivalent cables.
    pub link_orbits: usize,
    /// Sets of equivalent (source, destination) pairs.
    pub commodity_orbits: usize,
}

/// Finds the automorphisms of a topology and counts their orbits. Returns `None` when the topology
/// is too large for that to take a few seconds.
pub fn summary(topology: &Topology) -> Option<Summary> {
    const MOST_NODES: usize = 8192;
    const PATIENCE: Duration = Duration::from_secs(5);
    let network = (topology.nodes().len() <= MOST_NODES).then(|| Network::new(topology))?;
    let (graph, deadline) = (Arc::new(ColouredGraph::new(&network)), Deadline::after(PATIENCE));
    let group = search(&graph, None, deadline).ok()?;
    let log10_order = group.log_order;
    let orbits = orbits_of(network, &graph, group, deadline).ok()?;
    Some(Summary {
        log10_order,
        node_orbits: orbits.nodes.count(),
        link_orbits: cable_orbits(&orbits).count(),
        commodity_orbits: orbits.commodity_orbits(),
    })
}

/// The orbits of all automorphisms; or of none, if nauty needs more time than there is or if they
/// leave too much for it to be worth their cost.
pub(crate) fn orbits(network: Network, deadline: Deadline) -> std::io::Result<Orbits> {
    // No orbit is larger than a set of like nodes, and those are found far sooner.
    let singles = Partition::by_key(0..network.node_count());
    if !helps(&network, &singles) && !helps(&network, &likeness::classes(&network)) {
        return Ok(Orbits::trivial(network));
    }
    let deadline = Deadline::after(deadline.left().max(LEAST_PATIENCE));
    let graph = Arc::new(ColouredGraph::new(&network));
    let nodes = |group: &Group| Partition::orbits(network.node_count(), &group.generators);
    let found = match search(&graph, None, deadline) {
        Ok(group) if !helps(&network, &nodes(&group)) => return Ok(Orbits::trivial(network)),
        Ok(group) => orbits_of(network, &graph, group, deadline),
        Err(halt) => Err((halt, Box::new(network))),
    };
    found.or_else(|(halt, network)| match halt {
        Halt::NoThread(error) => Err(error),
        Halt::OutOfTime => {
            tracing::warn!("the search for symmetry ran out of time; going on without");
            Ok(Orbits::trivial(*network))
        }
    })
}

/// Whether these orbits of nodes would be worth their cost.
fn helps(network: &Network, nodes: &Partition) -> bool {
    let endpoints = nodes.representatives().filter(|&node| network.hose[node] > 0.0).count();
    let ends = network.arcs.iter().map(|arc| (nodes.class(arc.tail), nodes.class(arc.head)));
    symmetry_helps(nodes.count(), endpoints, Partition::by_key(ends).count(), network.arcs.len())
}

/// Joins each orbit of arcs with that of their reverses.
pub(crate) fn cable_orbits(orbits: &Orbits) -> Partition {
    Partition::joining(
        orbits.arcs.count(),
        (0..orbits.arcs.count()).map(|arc_orbit| (arc_orbit, orbits.reverse(arc_orbit))),
    )
}

/// A few automorphisms with the same orbits of nodes as all. They nearly always generate the whole
/// group, and keep a bundle small and quick to check where nauty gives a thousand generators.
/// The exchanges of twins stay among them, since they spare the checker most of its work.
pub(crate) fn few_generators(orbits: &Orbits) -> Vec<Permutation> {
    const ENOUGH: usize = 6;
    if orbits.generators.len() <= ENOUGH {
        return orbits.generators.clone();
    }
    let count = orbits.network.node_count();
    let mut few = Vec::new();
    for element in RandomElements::new(&orbits.generators).step_by(16) {
        few.push(element);
        if few.len() >= ENOUGH && Partition::orbits(count, &few).count() == orbits.nodes.count() {
            break;
        }
    }
    let twins = Twins::of(&orbits.network);
    few.extend(twins.exchanges(&twins.on_sets(&few), None));
    few
}

/// Why a search gave nothing.
enum Halt {
    OutOfTime,
    NoThread(std::io::Error),
}

/// nauty cannot be interrupted, so it runs on a thread that is left behind when time runs out.
fn search(
    graph: &Arc<ColouredGraph>,
    fixed: Option<usize>,
    deadline: Deadline,
) -> Result<Group, Halt> {
    /// nauty recurses once for each vertex that it fixes, with a frame of a few hundred bytes.
    const STACK_BYTES_PER_VERTEX: usize = 2 << 10;
    /// What any thread gets.
    const LEAST_STACK_BYTES: usize = 2 << 20;
    if deadline.has_passed() {
        return Err(Halt::OutOfTime);
    }
    let ((sender, receiver), graph) = (mpsc::channel(), graph.clone());
    let stack = LEAST_STACK_BYTES + STACK_BYTES_PER_VERTEX * graph.vertex_count();
    let thread = std::thread::Builder::new().stack_size(stack);
    thread.spawn(move || sender.send(graph.automorphisms(fixed))).map_err(Halt::NoThread)?;
    receiver.recv_timeout(deadline.left()).map_err(|_| Halt::OutOfTime)
}

/// Gives the network back if the search for some stabiliser halts.
fn orbits_of(
    network: Network,
    graph: &Arc<ColouredGraph>,
    group: Group,
    deadline: Deadline,
) -> Result<Orbits, (Halt, Box<Network>)> {
    let halted = OnceLock::new();
    let orbits = Orbits::new(network, group.generators, Cables::Alike, |root, orbit_size| {
        // An orbit's size times the order of its stabiliser, which is 1 or at least 2, is the
        // order of the group.
        if group.log_order - (orbit_size as f64).log10() < 1.5_f64.log10() {
            return Vec::new();
        }
        let found = search(graph, Some(root), deadline);
        found.map_err(|halt| halted.set(halt)).unwrap_or_default().generators
    });
    match halted.into_inner() {
        Some(halt) => Err((halt, Box::new(orbits.network))),
        None => Ok(orbits),
    }
}
