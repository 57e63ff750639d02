//! Follows hop-by-hop decisions and turns them into each commodity's shares.
//!
//! A packet heads for its waypoint, if it has one, until a node has no rule for that waypoint, and
//! then for its destination. It is delivered as soon as it meets the destination, in either phase.

use super::explore::{Explorer, Route};
use super::forwarder::{Choice, Fault, Forwarder, Leg};
use super::shares::{Shares, Traffic, Visit};
use crate::graph::network::Network;

/// The [`Traffic`] that hop-by-hop decisions cause, with every arc's share.
pub struct Walks<'a, F: ?Sized>(pub &'a Network, pub &'a F);

impl<F: Forwarder + ?Sized> Traffic for Walks<'_, F> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        let choices = self.1.choices(source);
        let mut walkers: Vec<Option<Walker<F>>> = choices.all.iter().map(|_| None).collect();
        for &destination in destinations {
            let walker = match &mut walkers[choices.index(destination)] {
                Some(walker) => walker,
                none => none.insert(Walker::with(self.0, self.1, source, choices.to(destination))?),
            };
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

/// The way to one waypoint, for a packet that does not meet its destination on it.
struct FirstLeg {
    probability: f64,
    route: Route,
    ends: Vec<(usize, Parcel)>,
}

/// Walks the commodities of one source. The first phase is the same for all but a few of them, so
/// it is walked once, and redone only for the waypoints whose routes pass the destination.
pub struct Walker<'a, F: ?Sized> {
    network: &'a Network,
    explorer: Explorer<'a, F>,
    source: usize,
    /// The probability of no waypoint.
    direct: f64,
    first_legs: Vec<FirstLeg>,
    /// For each node, the first legs that pass it.
    passing: Vec<Vec<usize>>,
    /// The first phase's share of each arc when no packet is delivered early.
    first_phase: Vec<f64>,
    /// Empty between calls.
    parcels: Vec<Parcel>,
}

impl<'a, F: Forwarder + ?Sized> Walker<'a, F> {
    /// For the destinations that take the source's usual choice.
    pub fn new(network: &'a Network, forwarder: &'a F, source: usize) -> Result<Self, Fault> {
        Self::with(network, forwarder, source, forwarder.choices(source).usual())
    }

    fn with(
        network: &'a Network,
        forwarder: &'a F,
        source: usize,
        choice: &Choice,
    ) -> Result<Self, Fault> {
        let count = network.node_count();
        let mut walker = Self {
            network,
            explorer: Explorer::new(network, forwarder),
            source,
            direct: choice.direct,
            first_legs: Vec::new(),
            passing: vec![Vec::new(); count],
            first_phase: vec![0.0; network.arcs.len()],
            parcels: vec![Parcel::default(); count],
        };
        for &(waypoint, probability) in &choice.waypoints {
            let route = walker.explorer.explore(source, &[source], Leg::Waypoint(waypoint))?;
            route.splits().for_each(|(node, _)| walker.passing[node].push(walker.first_legs.len()));
            walker.parcels[source].add(probability, 0);
            let ends = push(network, &route, None, &mut walker.parcels, &mut walker.first_phase);
            walker.first_legs.push(FirstLeg { probability, route, ends });
        }
        Ok(walker)
    }

    /// Each arc's share of the first phase from the source, and of the second phase to it, when no
    /// packet is delivered early.
    pub fn phases(mut self) -> Result<[Vec<f64>; 2], Fault> {
        let turning: Vec<_> =
            self.first_legs.iter().flat_map(|first_leg| first_leg.ends.clone()).collect();
        let mut second_phase = vec![0.0; self.first_phase.len()];
        self.finish(self.source, &turning, &mut second_phase)?;
        Ok([self.first_phase, second_phase])
    }

    fn shares(&mut self, destination: usize) -> Result<Shares, Fault> {
        let (network, source) = (self.network, self.source);
        let mut shares = self.first_phase.clone();
        let mut turning = Vec::new();
        if self.direct > 0.0 {
            turning.push((source, Parcel { mass: self.direct, hops: Some(0) }));
        }
        let mut passing = self.passing[destination].iter().peekable();
        for (index, first_leg) in self.first_legs.iter().enumerate() {
            if passing.next_if_eq(&&index).is_none() {
                turning.extend(&first_leg.ends);
                continue;
            }
            // Take the whole leg back, and walk it again as far as the destination.
            self.parcels[source].add(-first_leg.probability, 0);
            push(network, &first_leg.route, None, &mut self.parcels, &mut shares);
            self.parcels[source].add(first_leg.probability, 0);
            turning.extend(push(
                network,
                &first_leg.route,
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
        let starts: Vec<usize> = turning.iter().map(|&(node, _)| node).collect();
        let route = self.explorer.arrive(self.source, &starts, destination)?;
        for (node, parcel) in turning {
            self.parcels[*node].add(parcel.mass, parcel.hops.unwrap_or(0));
        }
        let arrived = push(self.network, &route, None, &mut self.parcels, shares);
        // Every arc that can be used keeps a share, however unlikely it is.
        route
            .splits()
            .flat_map(|(_, hops)| hops)
            .for_each(|&(arc, _)| shares[arc] = shares[arc].max(f64::MIN_POSITIVE));
        Ok(arrived.iter().filter_map(|(_, parcel)| parcel.hops).max().unwrap_or(0))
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
    for (node, hops) in route.splits() {
        let parcel = std::mem::take(&mut parcels[node]);
        let Some(length) = parcel.hops else { continue };
        if hops.is_empty() || Some(node) == stop {
            ends.push((node, parcel));
            continue;
        }
        for &(arc, fraction) in hops {
            shares[arc] += parcel.mass * fraction;
            parcels[network.arcs[arc].head].add(parcel.mass * fraction, length + 1);
        }
    }
    ends
}
