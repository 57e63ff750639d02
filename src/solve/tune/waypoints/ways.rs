//! The ways that a commodity may take: one through each of its nearest waypoints, and the direct one.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Grain;
use crate::graph::index::{ArcId, NodeId};
use crate::graph::network::Network;
use crate::graph::series::Named;
use crate::graph::targets::{Dag, End, Follower, Prices, TargetRouting};
use crate::math::hash::mix_all;
use crate::sys::clock::Deadline;

/// The steps of all ways together, times the matrices. A sweep over so many takes about half a second.
const MOST_STEPS: usize = 5_000_000;
/// A commodity has at least so many ways, whatever that costs.
const LEAST_WAYS: usize = 8;
/// Lengths are compared in this part of a hop. Among equals the lot decides, so that the
/// commodities do not all take the same.
const LENGTH_STEP: f64 = 0.25;

pub struct Commodity<'a> {
    pub named: &'a Named,
    pub grain: Grain,
    /// Every arc that it may use, with its share under the usual choice. A position here is a *place*.
    pub arcs: Vec<(ArcId, f32)>,
    /// For the first places, which are those on its ways: who pays for an excess.
    pub payers: Vec<Payer>,
    pub ways: Vec<Way>,
}

#[derive(Clone, Copy)]
pub struct Payer {
    end: End,
    pub hose: f32,
    /// Where the excesses of all that it pays for on this arc are summed, if there are others.
    pub account: Option<u32>,
}

pub struct Way {
    pub waypoint: NodeId,
    /// Each place once, with its share.
    pub steps: Vec<(u32, f32)>,
}

/// In the order of `chosen`. At the deadline the remaining sources are left out.
pub fn of_all<'a>(
    network: &Network,
    routing: &TargetRouting,
    prices: &Prices,
    chosen: &[(&'a Named, Grain)],
    matrices: usize,
    deadline: Deadline,
) -> Vec<Commodity<'a>> {
    let most_steps = MOST_STEPS / (chosen.len() * matrices.min(super::MATRICES_PER_PASS)).max(1);
    let of_source = |own: &&[(&'a Named, Grain)]| {
        let own = if deadline.has_passed() { &own[..0] } else { own };
        own.first().map_or(Vec::new(), |first| {
            from_source(network, routing, prices, first.0.source, own, most_steps)
        })
    };
    let sources: Vec<_> = chosen.chunk_by(|a, b| a.0.source == b.0.source).collect();
    let mut all: Vec<_> = sources.par_iter().flat_map_iter(of_source).collect();
    open_accounts(network, &mut all);
    all
}

fn from_source<'a>(
    network: &Network,
    routing: &TargetRouting,
    prices: &Prices,
    source: NodeId,
    chosen: &[(&'a Named, Grain)],
    most_steps: usize,
) -> Vec<Commodity<'a>> {
    let mut follower = Follower::new(network.node_count());
    let sending = prices.sending(source, &mut follower);
    let mut leg = |dag: &Dag, start: NodeId| {
        let mut shares = Vec::new();
        follower.follow(dag, start, |_, hop, share| {
            shares.push((hop.arc, share));
            true
        });
        shares
    };
    let usual = routing.choices[source].usual().waypoints.iter().map(|own| NodeId::new(own.0));
    let first_legs: Vec<_> = (usual.filter(|&node| node != source))
        .filter_map(|node| Some((node, leg(routing.to_waypoint[node].as_ref()?, source))))
        .chain([(source, Vec::new())])
        .collect();

    let commodity = |&(named, grain): &(&'a Named, Grain)| {
        let destination = named.destination;
        let dag =
            routing.to_destination[destination].as_ref().expect("endpoints have their splits");
        let (onward, cover) =
            (dag.cost_to_go(|_| 1.0), prices.cover(source, &sending, destination));
        // Tables need not have a way from a source that is no waypoint itself.
        let is_open = |node: NodeId| node == destination || !dag.split(node).is_empty();
        let mut nearest: Vec<_> = first_legs.iter().filter(|own| is_open(own.0)).collect();
        nearest.sort_by_cached_key(|(node, first_leg)| {
            let length = first_leg.iter().map(|step| step.1).sum::<f64>() + onward[*node];
            let lot = mix_all([source, destination, *node].map(|id| id.index() as u64));
            ((length / LENGTH_STEP).round() as u32, lot)
        });

        let mut own =
            Commodity { named, grain, arcs: Vec::new(), payers: Vec::new(), ways: Vec::new() };
        let (mut places, mut steps) = (network.per_arc(None), 0);
        for (waypoint, first_leg) in nearest {
            if steps > most_steps && own.ways.len() >= LEAST_WAYS {
                break;
            }
            let mut way = Way { waypoint: *waypoint, steps: Vec::new() };
            for &(arc, share) in first_leg.iter().chain(&leg(dag, *waypoint)) {
                let place = *places[arc].get_or_insert_with(|| {
                    let end = cover.payer(arc);
                    own.arcs.push((arc, cover.on(arc) as f32));
                    own.payers.push(Payer {
                        end,
                        hose: network.hose_of(end.node) as f32,
                        account: None,
                    });
                    own.arcs.len() as u32 - 1
                });
                way.steps.push((place, share as f32));
            }
            way.steps.sort_by_key(|step| step.0);
            way.steps.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                next.0 == kept.0
            });
            steps += way.steps.len();
            own.ways.push(way);
        }
        let others = network.arc_ids().filter(|&arc| places[arc].is_none() && cover.on(arc) > 0.0);
        own.arcs.extend(others.map(|arc| (arc, cover.on(arc) as f32)));
        own.arcs.shrink_to_fit();
        own
    };
    chosen.iter().map(commodity).collect()
}

/// An endpoint with one commodity needs no account.
fn open_accounts(network: &Network, all: &mut [Commodity]) {
    let (mut sent, mut received) = (network.per_node(0), network.per_node(0));
    for own in all.iter() {
        sent[own.named.source] += 1;
        received[own.named.destination] += 1;
    }
    let mut accounts = FxHashMap::default();
    for own in all {
        for (payer, &(arc, _)) in own.payers.iter_mut().zip(&own.arcs) {
            let others = if payer.end.node == own.named.source { &sent } else { &received };
            let next = accounts.len() as u32;
            payer.account = (others[payer.end.node] > 1)
                .then(|| *accounts.entry((payer.end, arc)).or_insert(next));
        }
    }
}
