//! Valiant load balancing as published: every packet goes all the way to its waypoint, even past its
//! destination, so a commodity's shares are its source's first phase plus its destination's second.

use std::sync::OnceLock;

use crate::graph::load::{Fault, Shares, Traffic, Visit, Walker};
use crate::graph::orbits::Orbits;
use crate::solve::lp::two_phase::candidates;
use crate::solve::routing::{ByTarget, DestinationRouting, probabilities, sound};

/// ECMP on each leg, through the endpoints that can be waypoints, weighted by hose capacity.
pub fn routing(orbits: &Orbits) -> Option<DestinationRouting> {
    let hose = orbits.nodes.representatives().map(|node| orbits.network.hose[node]);
    let weights = hose.zip(candidates(orbits)).map(|(hose, candidate)| hose * f64::from(candidate));
    Some(DestinationRouting::shortest(orbits, probabilities(orbits, weights)?))
}

pub struct Valiant<'a> {
    orbits: &'a Orbits,
    forwarder: ByTarget<'a>,
    phases: Vec<OnceLock<[Vec<f64>; 2]>>,
}

impl<'a> Valiant<'a> {
    pub fn new(orbits: &'a Orbits, routing: &'a DestinationRouting) -> Self {
        Self {
            orbits,
            forwarder: routing.traffic(orbits),
            phases: vec![OnceLock::new(); orbits.network.node_count()],
        }
    }

    fn phases(&self, node: usize) -> &[Vec<f64>; 2] {
        self.phases[node].get_or_init(|| {
            sound(Walker::new(&self.orbits.network, &self.forwarder, node).and_then(Walker::phases))
        })
    }
}

impl Traffic for Valiant<'_> {
    fn shares(&self, source: usize, destinations: &[usize], each: Visit) -> Result<(), Fault> {
        for &destination in destinations {
            let both = self.phases(source)[0]
                .iter()
                .zip(&self.phases(destination)[1])
                .map(|(out, back)| out + back);
            each(
                destination,
                &Shares::of(both.enumerate().filter(|share| share.1 > 0.0).collect()),
            );
        }
        Ok(())
    }
}
