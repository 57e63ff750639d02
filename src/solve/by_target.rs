//! A routing whose splits depend on the target alone, in either of its two forms, and its figures.

use super::balance::Balanced;
use super::direct::{MIXES, Shortcuts};
use super::routing::{DestinationRouting, sound};
use crate::graph::load::{self, Forwarder, Walks, WorstCase};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::graph::targets::TargetRouting;
use crate::sys::clock::Deadline;

/// The worst case of one routing, in the units of the network.
#[derive(Clone, Copy)]
pub struct Figures {
    pub congestion: f64,
    pub mean_hops: f64,
    /// Otherwise both are upper bounds.
    pub exact: bool,
}

impl From<WorstCase> for Figures {
    fn from(worst: WorstCase) -> Self {
        Self { congestion: worst.congestion(), mean_hops: worst.mean_hops, exact: true }
    }
}

impl Figures {
    /// Exact where that is cheap without symmetry.
    pub fn of(network: &Network, routing: &TargetRouting) -> Self {
        if load::is_cheap_without_symmetry(network) {
            let singles = Orbits::trivial(network.clone());
            return sound(load::worst_case(&singles, &Walks(network, routing))).into();
        }
        let congestion = routing.load_bounds(network).most();
        Self { congestion, mean_hops: routing.mean_hops(network), exact: false }
    }
}

pub enum ByTarget {
    /// Once for each orbit of targets.
    Folded(DestinationRouting),
    /// For every target, and the same with its choices of waypoints.
    Balanced(Balanced, TargetRouting),
}

impl ByTarget {
    pub fn balanced(network: &Network, splits: Balanced) -> Self {
        let routing = splits.routing(network);
        Self::Balanced(splits, routing)
    }

    pub fn has_waypoints(&self) -> bool {
        match self {
            Self::Folded(routing) => routing.has_waypoints(),
            Self::Balanced(splits, _) => splits.has_waypoints(),
        }
    }

    /// Sends the commodities direct that need no waypoint, where the form can say so.
    pub fn shortened(self, network: &Network, deadline: Deadline) -> Self {
        let Self::Balanced(splits, routing) = self else { return self };
        let routing = match Shortcuts::find(network, &splits, MIXES.len(), deadline) {
            Some(shortcuts) => shortcuts.apply(routing),
            None => routing,
        };
        Self::Balanced(splits, routing)
    }

    /// Calls `with` with the hop-by-hop decisions.
    pub fn forwarding<T>(&self, orbits: &Orbits, with: impl FnOnce(&dyn Forwarder) -> T) -> T {
        match self {
            Self::Folded(routing) => with(&routing.traffic(orbits)),
            Self::Balanced(_, routing) => with(routing),
        }
    }

    /// `exact` says whether there is time for an exact worst case on the orbits.
    pub fn figures(&self, orbits: &Orbits, exact: bool) -> Figures {
        match self {
            Self::Folded(routing) if exact || !routing.has_waypoints() => {
                routing.worst_case(orbits).into()
            }
            Self::Folded(routing) => {
                let (congestion, mean_hops) =
                    (routing.bound(orbits), routing.mean_hops_bound(orbits));
                Figures { congestion, mean_hops, exact: false }
            }
            Self::Balanced(_, routing) => Figures::of(&orbits.network, routing),
        }
    }
}
