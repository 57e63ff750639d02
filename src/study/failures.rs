//! What one dead cable or switch does to the optimal routing, before and after solving again.

use std::sync::Mutex;

use crate::graph::load::{self, Choices, Fault, Forwarder, Leg, Traffic, Visit, Walks};
use crate::graph::network::Network;
use crate::graph::orbits::{self, Cables, Orbits};
use crate::solve::routing::sound;
use crate::solve::symmetry;
use crate::solve::{Solution, SolveOptions, solve};
use crate::sys::clock::Deadline;
use crate::topology::NodeId;
use crate::{Result, Topology};

/// A cable or a switch that fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// One cable between two nodes.
    Link(NodeId, NodeId),
    /// A node that routes, with its cables and its own traffic.
    Switch(NodeId),
}

/// The effect of one failure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// What fails.
    pub part: Part,
    /// The number of parts that are equivalent to it, itself included.
    pub alike: usize,
    /// The worst-case congestion when each group only spreads its weight over its live ports.
    pub unrepaired_congestion: f64,
    /// The share of traffic that then reaches a group without live ports: a mean over commodities.
    pub lost: f64,
    /// The congestion and the lower bound after solving again; `None` if endpoints are cut off.
    pub repaired: Option<(f64, f64)>,
}

/// The result of [`failures()`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FailureStudy {
    /// The worst-case congestion with nothing broken.
    pub congestion: f64,
    /// One for each orbit of cables, and then one for each orbit of switches.
    pub failures: Vec<Failure>,
}

/// Fails one cable and one switch of each orbit. The time limit applies to the intact fabric and
/// then, again, to all repairs together.
pub fn failures(topology: &Topology, options: &SolveOptions) -> Result<FailureStudy> {
    let solution = solve(topology, options)?;
    let (orbits, network) = (&solution.orbits, &solution.orbits.network);
    let cables = symmetry::cable_orbits(orbits);
    let links = cables.representatives().enumerate().map(|(cable, link)| {
        (
            Dead::Cable(orbits.arcs.representative(link)),
            cables.size(cable) * orbits.arcs.size(link) / 2,
        )
    });
    let switches = orbits.nodes.representatives().filter(|&node| network.routes[node]);
    let cases: Vec<_> =
        links.chain(switches.map(|node| (Dead::Node(node), orbits.orbit_size(node)))).collect();

    let (deadline, mut failures) = (Deadline::after(options.time_limit), Vec::new());
    for (index, &(dead, alike)) in cases.iter().enumerate() {
        tracing::info!("failure {} of {}", index + 1, cases.len());
        let (unrepaired_congestion, lost) = unrepaired(&solution, dead);
        let (part, rest) = match dead {
            Dead::Cable(arc) => {
                let arc = &network.arcs[arc];
                let (tail, head) = (NodeId::new(arc.tail), NodeId::new(arc.head));
                (Part::Link(tail, head), Ok(topology.without_port(tail, arc.port)))
            }
            Dead::Node(node) => {
                (Part::Switch(NodeId::new(node)), topology.without_node(NodeId::new(node)))
            }
        };
        let share = SolveOptions {
            time_limit: deadline.left() / (cases.len() - index) as u32,
            ..options.clone()
        };
        let rest = rest.ok().filter(|rest| rest.require_connected().is_ok());
        let repaired = rest
            .map(|rest| solve(&rest, &share))
            .transpose()?
            .map(|solved| (solved.congestion, solved.lower_bound));
        failures.push(Failure { part, alike, unrepaired_congestion, lost, repaired });
    }
    Ok(FailureStudy { congestion: solution.congestion, failures })
}

/// An arc that leaves a root, with its reverse; or a root.
#[derive(Clone, Copy)]
enum Dead {
    Cable(usize),
    Node(usize),
}

/// The worst-case congestion and the share lost, on the symmetry that the failure leaves.
fn unrepaired(solution: &Solution, dead: Dead) -> (f64, f64) {
    let mut network = solution.orbits.network.clone();
    let generators = match dead {
        Dead::Cable(arc) => orbits::stabiliser(
            &solution.orbits.view(network.arcs[arc].tail).stabiliser,
            network.arcs[arc].head,
        ),
        Dead::Node(node) => {
            network.hose[node] = 0.0;
            network.endpoints.retain(|&endpoint| endpoint != node);
            solution.orbits.view(node).stabiliser.clone()
        }
    };
    let orbits = Orbits::generated(network, generators, Cables::Distinct);
    solution.forwarding(|intact| {
        let damaged = Damaged { orbits: &orbits, intact, dead, lost: Mutex::default() };
        let congestion = sound(load::worst_case(&orbits, &damaged)).congestion();
        let lost: f64 = damaged.lost.into_inner().expect("no thread panicked").values().sum();
        (congestion * orbits.network.scale, lost / orbits.network.commodity_count().max(1) as f64)
    })
}

struct Damaged<'a> {
    orbits: &'a Orbits,
    intact: &'a dyn Forwarder,
    dead: Dead,
    /// For each orbit of sources, the traffic lost, in commodities.
    lost: Mutex<std::collections::BTreeMap<usize, f64>>,
}

impl Damaged<'_> {
    fn is_live(&self, arc: usize) -> bool {
        let network: &Network = &self.orbits.network;
        match self.dead {
            Dead::Cable(dead) => arc != dead && arc != network.arcs[dead].reverse,
            Dead::Node(dead) => network.arcs[arc].head != dead && network.arcs[arc].tail != dead,
        }
    }
}

impl Forwarder for Damaged<'_> {
    fn choices(&self, source: usize) -> Choices {
        self.intact.choices(source)
    }

    /// A group without live ports keeps its hops with nothing on them, which drops the traffic.
    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
        let first = hops.len();
        self.intact.split(node, leg, hops);
        let live: f64 =
            hops[first..].iter().filter(|hop| self.is_live(hop.0)).map(|hop| hop.1).sum();
        for (arc, fraction) in &mut hops[first..] {
            *fraction = if self.is_live(*arc) { *fraction / live } else { 0.0 };
        }
    }
}

impl Traffic for Damaged<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        let (orbits, mut lost) = (self.orbits, 0.0);
        Walks(&orbits.network, self).shares(source, destinations, &mut |destination, shares| {
            let arriving =
                shares.arcs.iter().filter(|share| orbits.network.arcs[share.0].head == destination);
            let missing = 1.0 - arriving.map(|share| share.1).sum::<f64>();
            if missing > 1e-12 {
                lost += missing * orbits.commodity(orbits.view(source), destination).count as f64;
            }
            each(destination, shares);
        })?;
        self.lost.lock().expect("no thread panicked").insert(source, lost);
        Ok(())
    }
}
