//! What the entries do while cables are down.
//!
//! A packet for a port that is down takes that arc's detour, and its label stays as it is. For each
//! arc that has a detour, and every choice that the hashes can make, the entries are shown to
//!
//! - lead to the cable's far end, and to rejoin there and nowhere else;
//! - pass no switch twice, cross no node that cannot route, and avoid the cable itself.
//!
//! So a detour stands in for its arc, and what is proven of the intact fabric holds with one cable
//! down. A packet on a detour never starts another, so with any cables down it follows a path of the
//! intact fabric, with some arcs replaced, until it arrives or is dropped: it cannot loop.
//!
//! If the detour of arc `a` puts the part `p(a, e)` of its traffic on arc `e`, any traffic loads `e`
//! with at most its own load plus `p(a, e)` times that of `a`. The worst case of a sum is at most the
//! sum of the worst cases, which bounds `e` with both directions of a cable down.

mod detours;
mod diverted;
mod protection;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub use detours::{Detours, Down};
pub use diverted::Diverted;
pub use protection::{Outage, Protection};

use super::decode::merged;
use super::refusal::Flaw;
use crate::bundle::tables::FabricTables;
use crate::graph::index::PerArc;
use crate::graph::load::Route;
use crate::graph::network::Network;
use crate::sys::pulse;
use crate::topology::{NodeId, Port};

pub fn has_detours(fabric: &FabricTables) -> bool {
    fabric.orbits.iter().any(|orbit| !orbit.forwarding.detour.is_empty())
}

/// Fails unless every detour stands in for its arc.
pub fn require_sound(fabric: &FabricTables) -> Result<(), Flaw> {
    if has_detours(fabric) {
        let detours = Detours::new(fabric);
        each_cable(&fabric.network, |arc| detours.down(arc).map(drop))?;
    }
    Ok(())
}

/// The same, and unless every cable that can have detours has them. `loads` bound the intact arcs.
pub fn examine(fabric: &FabricTables, loads: &PerArc<f64>) -> Result<Protection, Flaw> {
    pulse::stage("checking the detours");
    let (network, detours, intact) = (&fabric.network, Detours::new(fabric), loads.most());
    let cables = each_cable(network, |arc| match detours.down(arc)? {
        Some(down) => Ok((arc, Some(outage(network, loads.values(), intact, &down)))),
        None if has_way_round(network, arc) => Err(detours.missing(arc)),
        None => Ok((arc, None)),
    })?;
    let protected: Vec<Outage> = cables.iter().filter_map(|cable| cable.1).collect();
    let unprotected = cables.iter().filter(|cable| cable.1.is_none());
    Ok(Protection {
        failure_congestion: protected.iter().map(|outage| outage.congestion).fold(intact, f64::max),
        unprotected: unprotected.map(|cable| end(network, cable.0)).collect(),
        protected,
    })
}

/// Takes one arc of every cable. The flaw is that of the first, whatever the threads do.
fn each_cable<T: Send>(
    network: &Network,
    check: impl Fn(usize) -> Result<T, Flaw> + Sync + Send,
) -> Result<Vec<T>, Flaw> {
    let arcs = (0..network.arcs.len()).into_par_iter();
    let checked: Vec<_> = arcs.filter(|&arc| arc < network.arcs[arc].reverse).map(check).collect();
    checked.into_iter().collect()
}

fn end(network: &Network, arc: usize) -> (NodeId, Port) {
    (NodeId::new(network.arcs[arc].tail), network.arcs[arc].port)
}

fn outage(network: &Network, loads: &[f64], intact: f64, down: &Down) -> Outage {
    let (mut added, mut longest_detour) = (Vec::new(), 0);
    for (dead, detour) in &down.0 {
        let load = loads[*dead] * network.arcs[*dead].capacity;
        longest_detour = longest_detour.max(spread(network, detour, load, &mut added));
    }
    let bounds = (merged(added).into_iter())
        .map(|(arc, added)| (arc, loads[arc] + added / network.arcs[arc].capacity));
    let (fullest, bound) = bounds.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a detour has an arc");
    Outage {
        cable: end(network, down.0[0].0),
        congestion: bound.max(intact),
        fullest: end(network, fullest),
        longest_detour,
    }
}

/// Each arc's share of the detour of one direction of a dead cable.
pub fn detour_shares(network: &Network, down: &Down, arc: usize) -> Vec<(usize, f64)> {
    let mut shares = Vec::new();
    if let Some(detour) = down.detour(arc) {
        spread(network, detour, 1.0, &mut shares);
    }
    shares
}

/// Appends each arc's part of a load that takes this detour, and returns its longest path.
fn spread(network: &Network, detour: &Route, load: f64, parts: &mut Vec<(usize, f64)>) -> u32 {
    let (mut arrived, mut longest) = (FxHashMap::<usize, (f64, u32)>::default(), 0);
    for (node, hops) in detour.splits() {
        // Only the start has had nothing sent to it.
        let (load, length) = arrived.get(&node).copied().unwrap_or((load, 0));
        longest = longest.max(length);
        for &(arc, fraction) in hops {
            parts.push((arc, load * fraction));
            let next = arrived.entry(network.arcs[arc].head).or_default();
            *next = (next.0 + load * fraction, next.1.max(length + 1));
        }
    }
    longest
}

/// Whether the ends of a cable are joined without it, through nodes that route.
fn has_way_round(network: &Network, arc: usize) -> bool {
    // Most bridges lead to a node without other cables, where the search ends at once.
    let [arc, reverse] = [arc, network.arcs[arc].reverse];
    let degree = |arc: usize| network.out(network.arcs[arc].tail).len();
    let dead = if degree(arc) <= degree(reverse) { arc } else { reverse };
    let (start, goal) = (network.arcs[dead].tail, network.arcs[dead].head);
    let (mut seen, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
    while let Some(node) = pending.pop() {
        for head in network.out(node).filter(|&arc| arc != dead).map(|arc| network.arcs[arc].head) {
            if head == goal {
                return true;
            }
            pending.extend((network.routes[head] && seen.insert(head)).then_some(head));
        }
    }
    false
}
