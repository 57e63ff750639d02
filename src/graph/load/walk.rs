//! Follows hop-by-hop decisions and turns them into each commodity's shares.
//!
//! A packet heads for its waypoint, if it has one, until a node has no rule for that waypoint, and
//! then for its destination. It is delivered as soon as it meets the destination, in either phase.

use super::{Shares, Traffic, Visit};
use crate::graph::network::Network;

/// What a packet is heading for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leg {
    Waypoint(usize),
    Destination { source: usize, destination: usize },
}

impl Leg {
    /// Where an automorphism takes it.
    pub fn image(self, map: &[u32]) -> Self {
        let image = |node: usize| map[node] as usize;
        match self {
            Self::Waypoint(node) => Self::Waypoint(image(node)),
            Self::Destination { source, destination } => {
                Self::Destination { source: image(source), destination: image(destination) }
            }
        }
    }
}

/// Hop-by-hop decisions.
pub trait Forwarder: Sync {
    /// The waypoints of a source, with probabilities that sum to 1; or none.
    fn waypoints(&self, source: usize) -> Vec<(usize, f64)>;

    /// Appends the arcs that a node sends on, with fractions that sum to 1; or none, for no rule.
    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>);
}

/// Why a walk failed. Nodes are indices of the [`Network`].
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    NoRule { source: usize, leg: Leg, node: usize },
    Loop { source: usize, leg: Leg, cycle: Vec<usize> },
    Forbidden { source: usize, leg: Leg, node: usize },
}

/// The [`Traffic`] that hop-by-hop decisions cause, with every arc's share.
pub struct Walks<'a, F: ?Sized>(pub &'a Network, pub &'a F);

impl<F: Forwarder + ?Sized> Traffic for Walks<'_, F> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        let mut walker = Walker::new(self.0, self.1, source)?;
        for &destination in destinations {
            each(destination, &walker.shares(destination)?);
        }
        Ok(())
    }
}

/// Some of a commodity at a node, and the longest path by which it got there.
#[derive(Clone, Copy, Default)]
struct Parcel {
    mass: f64,
    /// `None` when nothing arrives. A mass can be too small for a float; this cannot.
    hops: Option<u32>,
}

impl Parcel {
    fn add(&mut self, mass: f64, hops: u32) {
        self.mass += mass;
        self.hops = self.hops.max(Some(hops));
    }
}

/// The decisions that one leg meets: each node's hops, in an order in which no node comes after one
/// that it sends to. Nodes without hops are the leg's ends.
#[derive(Default)]
struct Route {
    nodes: Vec<(usize, std::ops::Range<usize>)>,
    hops: Vec<(usize, f64)>,
}

/// The way to one waypoint, for a packet that does not meet its destination on it.
struct Detour {
    probability: f64,
    route: Route,
    ends: Vec<(usize, Parcel)>,
}

/// Walks the commodities of one source. The first phase is the same for all but a few of them, so
/// it is walked once, and redone only for the waypoints whose routes pass the destination.
pub struct Walker<'a, F: ?Sized> {
    network: &'a Network,
    forwarder: &'a F,
    source: usize,
    detours: Vec<Detour>,
    /// For each node, the detours that pass it.
    passing: Vec<Vec<usize>>,
    /// The first phase's share of each arc when no packet is delivered early.
    first_phase: Vec<f64>,
    /// Empty between calls.
    parcels: Vec<Parcel>,
    marks: Vec<Mark>,
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    OnPath,
    Done,
}

impl<'a, F: Forwarder + ?Sized> Walker<'a, F> {
    pub fn new(network: &'a Network, forwarder: &'a F, source: usize) -> Result<Self, Fault> {
        let count = network.node_count();
        let mut walker = Self {
            network,
            forwarder,
            source,
            detours: Vec::new(),
            passing: vec![Vec::new(); count],
            first_phase: vec![0.0; network.arcs.len()],
            parcels: vec![Parcel::default(); count],
            marks: vec![Mark::New; count],
        };
        for (waypoint, probability) in forwarder.waypoints(source) {
            let route = walker.explore(&[source], Leg::Waypoint(waypoint))?;
            route
                .nodes
                .iter()
                .for_each(|(node, _)| walker.passing[*node].push(walker.detours.len()));
            walker.parcels[source].add(probability, 0);
            let ends = push(network, &route, None, &mut walker.parcels, &mut walker.first_phase);
            walker.detours.push(Detour { probability, route, ends });
        }
        Ok(walker)
    }

    /// Each arc's share of the first phase from the source, and of the second phase to it, when no
    /// packet is delivered early.
    pub fn phases(mut self) -> Result<[Vec<f64>; 2], Fault> {
        let turning: Vec<_> = self.detours.iter().flat_map(|detour| detour.ends.clone()).collect();
        let mut second_phase = vec![0.0; self.first_phase.len()];
        self.finish(self.source, &turning, &mut second_phase)?;
        Ok([self.first_phase, second_phase])
    }

    fn shares(&mut self, destination: usize) -> Result<Shares, Fault> {
        let (network, source) = (self.network, self.source);
        let mut shares = self.first_phase.clone();
        let mut turning = Vec::new();
        if self.detours.is_empty() {
            turning.push((source, Parcel { mass: 1.0, hops: Some(0) }));
        }
        let mut passing = self.passing[destination].iter().peekable();
        for (index, detour) in self.detours.iter().enumerate() {
            if passing.next_if_eq(&&index).is_none() {
                turning.extend(&detour.ends);
                continue;
            }
            // Take the whole detour back, and walk it again as far as the destination.
            self.parcels[source].add(-detour.probability, 0);
            push(network, &detour.route, None, &mut self.parcels, &mut shares);
            self.parcels[source].add(detour.probability, 0);
            turning.extend(push(
                network,
                &detour.route,
                Some(destination),
                &mut self.parcels,
                &mut shares,
            ));
        }
        // Taking back leaves rounding errors where nothing should be left.
        shares.iter_mut().for_each(|share| *share = if *share < 1e-14 { 0.0 } else { *share });

        let most_hops = self.finish(destination, &turning, &mut shares)?;
        Ok(Shares {
            mean_hops: shares.iter().sum(),
            most_hops,
            arcs: shares.into_iter().enumerate().filter(|&(_, share)| share > 0.0).collect(),
        })
    }

    /// Takes the parcels to the destination, adding to `shares`, and returns the longest path.
    fn finish(
        &mut self,
        destination: usize,
        turning: &[(usize, Parcel)],
        shares: &mut [f64],
    ) -> Result<u32, Fault> {
        let source = self.source;
        let leg = Leg::Destination { source, destination };
        let starts: Vec<usize> = turning.iter().map(|&(node, _)| node).collect();
        let route = self.explore(&starts, leg)?;
        if let Some(&(node, _)) =
            route.nodes.iter().find(|(node, hops)| hops.is_empty() && *node != destination)
        {
            return Err(Fault::NoRule { source, leg, node });
        }
        for (node, parcel) in turning {
            self.parcels[*node].add(parcel.mass, parcel.hops.unwrap_or(0));
        }
        let arrived = push(self.network, &route, None, &mut self.parcels, shares);
        // Every arc that can be used keeps a share, however unlikely it is.
        route.hops.iter().for_each(|&(arc, _)| shares[arc] = shares[arc].max(f64::MIN_POSITIVE));
        Ok(arrived.iter().filter_map(|(_, parcel)| parcel.hops).max().unwrap_or(0))
    }

    /// A depth-first search of everything that a leg can reach.
    fn explore(&mut self, starts: &[usize], leg: Leg) -> Result<Route, Fault> {
        let source = self.source;
        let destination = match leg {
            Leg::Destination { destination, .. } => Some(destination),
            Leg::Waypoint(_) => None,
        };
        let mut route = Route::default();
        // Each node on the current path, with its hops and the next of them to follow.
        let mut path: Vec<(usize, std::ops::Range<usize>, usize)> = Vec::new();
        let mut starts = starts.iter().copied();
        loop {
            let node = match path.last_mut() {
                Some((node, hops, next)) if *next == hops.end => {
                    self.marks[*node] = Mark::Done;
                    route.nodes.push((*node, hops.clone()));
                    path.pop();
                    continue;
                }
                Some((_, _, next)) => {
                    let node = self.network.arcs[route.hops[*next].0].head;
                    *next += 1;
                    if !self.network.routes[node] && Some(node) != destination {
                        return Err(Fault::Forbidden { source, leg, node });
                    }
                    node
                }
                None => match starts.next() {
                    Some(node) => node,
                    None => break,
                },
            };
            match self.marks[node] {
                Mark::Done => {}
                Mark::OnPath => {
                    let cycle = path.iter().map(|step| step.0).skip_while(|&other| other != node);
                    return Err(Fault::Loop { source, leg, cycle: cycle.chain([node]).collect() });
                }
                Mark::New => {
                    self.marks[node] = Mark::OnPath;
                    let first = route.hops.len();
                    if Some(node) != destination {
                        self.forwarder.split(node, leg, &mut route.hops);
                    }
                    path.push((node, first..route.hops.len(), first));
                }
            }
        }
        route.nodes.reverse();
        route.nodes.iter().for_each(|(node, _)| self.marks[*node] = Mark::New);
        Ok(route)
    }
}

/// Moves the parcels along a route, adding to `shares`. Returns what reaches an end or `stop`.
fn push(
    network: &Network,
    route: &Route,
    stop: Option<usize>,
    parcels: &mut [Parcel],
    shares: &mut [f64],
) -> Vec<(usize, Parcel)> {
    let mut ends = Vec::new();
    for (node, hops) in &route.nodes {
        let parcel = std::mem::take(&mut parcels[*node]);
        let Some(length) = parcel.hops else { continue };
        if hops.is_empty() || Some(*node) == stop {
            ends.push((*node, parcel));
            continue;
        }
        for &(arc, fraction) in &route.hops[hops.clone()] {
            shares[arc] += parcel.mass * fraction;
            parcels[network.arcs[arc].head].add(parcel.mass * fraction, length + 1);
        }
    }
    ends
}
