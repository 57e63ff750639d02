//! What the checker finds.

use super::bottleneck::Bottleneck;
use super::decode::Entries;
use super::failure::Protection;
use super::refusal::Flaw;
use crate::graph::index::{ArcId, Id, PerArc};
use crate::graph::load::{self, Shares, Traffic, Walks};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::topology::{NodeId, Port};
use crate::traffic::Demand;
use crate::{Bundle, Result};

/// The TTL that most hosts start with. Every switch on the path takes one off.
const COMMON_TTL: u32 = 64;

/// What the tables of a bundle are shown to do.
#[non_exhaustive]
pub struct Verdict {
    /// No hose traffic causes a higher ratio of load to capacity on any cable.
    pub tables_congestion: f64,
    /// Some hose traffic causes this ratio. Where the check is exact, the two are equal.
    pub tables_congestion_at_least: f64,
    /// Whether every commodity was followed by itself. Otherwise the hops, the longest path and
    /// [`Self::passing`] are upper bounds too.
    pub exact: bool,
    /// A direction of a cable that reaches `tables_congestion_at_least`.
    pub worst_link: Direction,
    /// The mean over commodities of the expected number of links crossed.
    pub mean_hops: f64,
    /// The links on the longest path that any packet can take.
    pub longest_path: u32,
    /// The number of (source, destination) pairs.
    pub commodities: usize,
    /// How many of them were walked. The others are confirmed to be images of those.
    pub walked: usize,
    /// What limits the fabric, from the witness of the lower bound. There is one exactly when the
    /// bundle has a witness and it was checked.
    pub bottleneck: Option<Bottleneck>,
    /// What holds with a cable down. There is one exactly when the bundle has detours, or was
    /// compiled with them and has no cable with a way round.
    pub protection: Option<Protection>,
    pub(super) worst: Worst,
    /// In the topology's units.
    pub(crate) loads: PerArc<f64>,
    pub(super) directions: PerArc<Direction>,
    pub(super) passing: Vec<usize>,
    pub(super) splits: String,
}

/// The traffic that fills the worst link, or what it takes to find that.
pub(super) enum Worst {
    /// Source, destination and amount, in the units of the network.
    Known(Vec<(usize, usize, f64)>),
    Unfolded(Box<Orbits>, ArcId),
}

/// One direction of one cable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Direction {
    /// The node that sends.
    pub from: NodeId,
    /// Its port.
    pub port: Port,
    /// The node that receives.
    pub to: NodeId,
}

impl Direction {
    pub(crate) fn of(network: &Network, arc: ArcId) -> Self {
        Self { from: network.tail(arc), port: network.arc(arc).port, to: network.head(arc) }
    }
}

impl Verdict {
    /// Every direction of every cable, with a congestion that no hose traffic exceeds on it: the
    /// least such, where the check is exact.
    pub fn link_loads(&self) -> impl Iterator<Item = (Direction, f64)> {
        self.loads.iter().map(|(arc, &load)| (self.directions[arc], load))
    }

    /// The commodities that a switch sends on: its rules, if none were grouped.
    pub fn passing(&self, switch: NodeId) -> usize {
        self.passing[switch.index()]
    }

    /// A hose traffic matrix that fills [`Self::worst_link`]. `bundle` is the one that was verified.
    pub fn worst_traffic(&self, bundle: &Bundle) -> Result<Vec<Demand>> {
        let demand = |&(source, destination, amount): &(usize, usize, f64)| {
            let amount = amount * bundle.fabric.network.hose_unit;
            Demand::new(NodeId::new(source), NodeId::new(destination), amount)
        };
        let mut demands = match &self.worst {
            Worst::Known(matrix) => matrix.iter().map(demand).collect(),
            Worst::Unfolded(orbits, arc) => unfold(bundle, orbits, arc.position())?,
        };
        demands.sort_by_key(|demand: &Demand| (demand.source, demand.destination));
        Ok(demands)
    }

    pub(crate) fn warn_about_ttl(&self) {
        let switches = self.longest_path + 1;
        if switches >= COMMON_TTL {
            tracing::warn!(
                "the longest path passes {switches} switches, which a TTL of {COMMON_TTL} does not survive"
            );
            return;
        }
        let outages = self.protection.iter().flat_map(|protection| &protection.protected);
        let added = outages.map(|outage| outage.longest_detour - 1).max().unwrap_or(0);
        // Each of a path's two phases may cross the dead cable.
        let switches = switches + added * self.longest_path.min(2);
        if switches >= COMMON_TTL {
            tracing::warn!(
                "with a cable down a path may pass up to {switches} switches, which a TTL of {COMMON_TTL} does not survive"
            );
        }
    }
}

/// Solves the transportation problem of one arc without symmetry.
fn unfold(bundle: &Bundle, orbits: &Orbits, arc: usize) -> Result<Vec<Demand>> {
    let (network, entries) = (&orbits.network, Entries::new(&bundle.fabric));
    let endpoints = &network.endpoints;
    let mut matrix = vec![Vec::new(); network.node_count()];
    for view in orbits.endpoint_views() {
        let mut walked = std::collections::HashMap::new();
        let keep = &mut |to, shares: &Shares| drop(walked.insert(to, shares.arcs.clone()));
        Walks(network, &entries)
            .shares(view.root, &view.destinations, keep)
            .map_err(|fault| Flaw::of(bundle.topology(), fault))?;
        let maps = orbits.commodity_maps(view);
        for source in orbits.nodes.members(orbits.nodes.class(view.root)) {
            let share = |&destination: &usize| {
                let map = maps.get(source, destination);
                let shares = walked.get(&map(destination)).map_or(&[][..], Vec::as_slice);
                shares
                    .binary_search_by_key(&network.image_by(arc, map), |share| share.0)
                    .map_or(0.0, |i| shares[i].1)
            };
            matrix[source] = endpoints.iter().map(share).collect();
        }
    }
    let rows: Vec<&[f64]> = endpoints.iter().map(|&source| &matrix[source][..]).collect();
    let hose: Vec<f64> =
        endpoints.iter().map(|&node| bundle.topology().nodes()[node].capacity).collect();
    let node = |position: usize| NodeId::new(endpoints[position]);
    let demand =
        |cell: &load::Shipment| Demand::new(node(cell.row), node(cell.column), cell.amount);
    Ok(load::maximise(&rows, &hose).shipments.iter().map(demand).collect())
}

impl std::fmt::Debug for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Verdict")
            .field("tables_congestion", &self.tables_congestion)
            .field("tables_congestion_at_least", &self.tables_congestion_at_least)
            .finish_non_exhaustive()
    }
}
