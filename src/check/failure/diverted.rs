//! Each commodity's shares while one cable is down and its detours are in use.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::detours::Down;
use crate::check::decode::Entries;
use crate::graph::load::{Explorer, Fault, Forwarder, Leg, Route, Shares, Traffic, Visit};
use crate::graph::network::Network;

/// The [`Traffic`] of a bundle's entries with one cable down.
pub struct Diverted<'a>(pub &'a Entries<'a>, pub &'a Down);

impl Traffic for Diverted<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        let (network, choices) = (&self.0.fabric.network, self.0.choices(source));
        let (mut explorer, mut first_legs) = (Explorer::new(network, self.0), FxHashMap::default());
        for &destination in destinations {
            let choice = choices.to(destination);
            let shares = vec![0.0; network.arcs.len()];
            let mut journey = Journey { network, down: self.1, destination, shares, most_hops: 0 };
            let mut turning = Parcels::default();
            if choice.direct > 0.0 {
                turning.insert(source, (choice.direct, 0));
            }
            for &(waypoint, probability) in &choice.waypoints {
                let route = match first_legs.entry(waypoint) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        new.insert(explorer.explore(source, &[source], Leg::Waypoint(waypoint))?)
                    }
                };
                let ends = journey.carry(route, Parcels::from_iter([(source, (probability, 0))]));
                ends.into_iter().for_each(|(node, parcel)| add(&mut turning, node, parcel));
            }
            let starts: Vec<usize> = turning.keys().copied().collect();
            journey.carry(&explorer.arrive(source, &starts, destination)?, turning);
            let used = journey.shares.into_iter().enumerate().filter(|share| share.1 > 0.0);
            each(
                destination,
                &Shares { most_hops: journey.most_hops, ..Shares::of(used.collect()) },
            );
        }
        Ok(())
    }
}

/// For some nodes, the part of a commodity that is there and the longest path by which it came.
type Parcels = FxHashMap<usize, (f64, u32)>;

fn add(parcels: &mut Parcels, node: usize, (mass, hops): (f64, u32)) {
    let parcel = parcels.entry(node).or_default();
    *parcel = (parcel.0 + mass, parcel.1.max(hops));
}

/// What one commodity has crossed so far.
struct Journey<'a> {
    network: &'a Network,
    down: &'a Down,
    destination: usize,
    shares: Vec<f64>,
    most_hops: u32,
}

impl Journey<'_> {
    /// Moves parcels to the ends of a route. What meets the destination is delivered, on a detour too.
    fn carry(&mut self, route: &Route, mut parcels: Parcels) -> Parcels {
        for (node, hops) in route.splits() {
            if hops.is_empty() && node != self.destination {
                continue;
            }
            let Some((mass, length)) = parcels.remove(&node) else { continue };
            if node == self.destination {
                self.most_hops = self.most_hops.max(length);
                continue;
            }
            for &(arc, fraction) in hops {
                if let Some(detour) = self.down.detour(arc) {
                    let start = Parcels::from_iter([(node, (mass * fraction, length))]);
                    let rejoined = self.carry(detour, start);
                    rejoined.into_iter().for_each(|(node, parcel)| add(&mut parcels, node, parcel));
                } else {
                    self.shares[arc] += mass * fraction;
                    add(&mut parcels, self.network.arcs[arc].head, (mass * fraction, length + 1));
                }
            }
        }
        parcels
    }
}
