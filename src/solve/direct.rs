//! Takes the waypoint away from every commodity that does not need one.
//!
//! The least worst case says nothing about the arcs that do not reach it, and two-phase routing
//! spends their room on long paths. A commodity may take any flow that fits under β(u) + γ(v). So the
//! prices start as those of the two phases, and each commodity in turn goes direct if raising the
//! price of its nearer end, on each arc of its path, lifts no arc above the congestion. The checker's
//! prices follow the same rule, so it proves what is decided here.

use std::sync::Arc;

use rayon::prelude::*;

use super::balance::Balanced;
use crate::graph::index::{ArcId, NodeId, PerArc, PerNode};
use crate::graph::load::{Choice, Choices};
use crate::graph::network::Network;
use crate::graph::targets::{Dag, Follower, TargetRouting};
use crate::sys::clock::Deadline;

/// The parts of a commodity that may go direct, in the order in which they are tried, as (direct,
/// through waypoints). The second leaves room for the few packets that must cross a sound rack.
pub const MIXES: [(u32, u32); 2] = [(1, 0), (3, 1)];
/// Direct paths may add this part of the congestion. On the arcs that limit the fabric they differ
/// from the two phases only by rounding, which would otherwise rule them all out.
const ALLOWANCE: f64 = 0.002;
/// The prices of so many (endpoint, arc) pairs take a gigabyte.
const MOST_PAIRS: usize = 1 << 26;
/// Unless this part of the commodities could pass its first hop, the prices are not worth making:
/// in a random graph, none can.
const LEAST_HOPEFUL: f64 = 0.01;
/// Commodities are ordered by the load on their fullest first hop, in steps of this part of the
/// congestion, so that rounding errors do not decide the order.
const ORDER_STEP: f64 = 0.1;

/// For each source and destination, the position in [`MIXES`] of a commodity that goes direct.
pub struct Shortcuts(PerNode<PerNode<Option<u8>>>);

impl Shortcuts {
    /// `None` if no commodity can go direct. Only the first so many `mixes` are tried. At the
    /// deadline the rest keep their waypoints.
    pub fn find(
        network: &Network,
        routing: &Balanced,
        mixes: usize,
        deadline: Deadline,
    ) -> Option<Self> {
        if !routing.has_waypoints() || network.endpoints.len() * network.arcs.len() > MOST_PAIRS {
            return None;
        }
        let loads = routing.loads(network);
        let limit = loads.most() * (1.0 + ALLOWANCE);
        let room = loads.iter().map(|(arc, load)| (limit - load) * network.capacity(arc)).collect();
        let mut waiting = hopeful(network, routing, &room, limit);
        if (waiting.len() as f64) < LEAST_HOPEFUL * network.commodity_count() as f64 {
            return None;
        }
        let mut ledger = Ledger::new(network, routing, room);
        let mut chosen = network.per_node(network.per_node(None));
        for (index, &mix) in (0..).zip(&MIXES[..mixes]) {
            waiting.retain(|&(source, destination)| {
                let fits =
                    !deadline.has_passed() && ledger.admit(source, destination, direct_part(mix));
                chosen[source][destination] = fits.then_some(index);
                !fits
            });
        }
        let any = chosen.values().iter().flat_map(PerNode::values).any(Option::is_some);
        any.then_some(Self(chosen))
    }

    /// The destinations that a source sends to directly, each with its mix.
    pub fn of(&self, source: NodeId) -> impl Iterator<Item = (NodeId, (u32, u32))> {
        self.0[source].iter().filter_map(|(node, mix)| Some((node, MIXES[usize::from((*mix)?)])))
    }

    /// Gives each commodity of a two-phase routing its mix.
    pub fn apply(&self, routing: TargetRouting) -> TargetRouting {
        let choices = |(source, mixes): (NodeId, &PerNode<Option<u8>>)| {
            let usual = routing.choices[source].usual();
            let mixed = MIXES.map(direct_part).map(|direct| {
                let rest =
                    usual.waypoints.iter().map(|&(node, chance)| (node, chance * (1.0 - direct)));
                Choice { direct, waypoints: rest.filter(|waypoint| waypoint.1 > 0.0).collect() }
            });
            let positions =
                mixes.values().iter().map(|mix| mix.map_or(0, |mix| u32::from(mix) + 1));
            let all = [usual.clone()].into_iter().chain(mixed).collect();
            Arc::new(Choices { all, by_destination: positions.collect() })
        };
        TargetRouting { choices: self.0.iter().map(choices).collect(), ..routing }
    }
}

fn direct_part((direct, indirect): (u32, u32)) -> f64 {
    f64::from(direct) / f64::from(direct + indirect)
}

fn towards(routing: &Balanced, target: NodeId) -> &Dag {
    routing.dags[target].as_ref().expect("endpoints and waypoints have their splits")
}

fn waypoints(routing: &Balanced) -> impl Iterator<Item = (&Dag, f64)> {
    let used = routing.waypoints.iter().filter(|entry| *entry.1 > 0.0);
    used.map(|(node, &chance)| (towards(routing, node), chance))
}

/// The commodities whose first hop has room for their smallest direct part. Those that gain most
/// and ask least come first: the short ones, and then those that spread widest.
fn hopeful(
    network: &Network,
    routing: &Balanced,
    room: &PerArc<f64>,
    limit: f64,
) -> Vec<(NodeId, NodeId)> {
    let least_part = MIXES.map(direct_part).into_iter().fold(1.0, f64::min);
    let senders: Vec<NodeId> = network.senders().collect();
    let from = |&source: &NodeId| {
        let mut first_phase: rustc_hash::FxHashMap<ArcId, f64> = Default::default();
        for (dag, chance) in waypoints(routing) {
            for hop in dag.split(source) {
                *first_phase.entry(hop.arc).or_default() += chance * hop.fraction;
            }
        }
        let hose = network.hose_of(source);
        let rank = |&destination: &NodeId| {
            let (dag, mut peak) = (towards(routing, destination), 0.0_f64);
            for hop in dag.split(source) {
                let excess = hop.fraction - first_phase.get(&hop.arc).unwrap_or(&0.0);
                // The destination pays for a path of one hop, and may have the smaller hose.
                let payer =
                    if dag.is_near(source, hop) { hose } else { network.hose_of(destination) };
                if payer * least_part * excess > room[hop.arc] {
                    return None;
                }
                peak = peak.max(payer * hop.fraction / network.capacity(hop.arc));
            }
            Some((
                dag.height(source),
                (peak / (limit * ORDER_STEP)).round() as u32,
                destination,
                source,
            ))
        };
        senders.iter().filter(|&&node| node != source).filter_map(rank).collect::<Vec<_>>()
    };
    let mut ranked: Vec<_> = senders.par_iter().flat_map_iter(from).collect();
    ranked.par_sort_unstable();
    ranked.into_iter().map(|(.., destination, source)| (source, destination)).collect()
}

/// One endpoint's price of one arc. Single precision halves the memory, and its error is far below
/// [`ALLOWANCE`].
#[derive(Clone, Copy, Default)]
struct Price {
    /// That of its phase alone.
    phase: f32,
    now: f32,
}

/// The β and γ of every endpoint on every arc, and the load that each arc can still take.
struct Ledger<'a> {
    network: &'a Network,
    routing: &'a Balanced,
    sending: PerNode<PerArc<Price>>,
    receiving: PerNode<PerArc<Price>>,
    room: PerArc<f64>,
    follower: Follower,
}

impl<'a> Ledger<'a> {
    fn new(network: &'a Network, routing: &'a Balanced, room: PerArc<f64>) -> Self {
        let count = network.node_count();
        let prices = |phase: &(dyn Fn(NodeId, &mut PerArc<f64>) + Sync)| {
            PerNode::in_parallel(count, |node| {
                if network.hose_of(node) == 0.0 {
                    return Vec::new().into();
                }
                let mut shares = network.per_arc(0.0);
                phase(node, &mut shares);
                shares
                    .values()
                    .iter()
                    .map(|&share| Price { phase: share as f32, now: share as f32 })
                    .collect()
            })
        };
        let sending = prices(&|source, shares| {
            let mut follower = Follower::new(count);
            for (dag, chance) in waypoints(routing) {
                follower.follow(dag, source, |_, hop, share| {
                    shares[hop.arc] += chance * share;
                    true
                });
            }
        });
        let receiving = prices(&|destination, shares| {
            let dag = towards(routing, destination);
            dag.spread(&mut routing.waypoints.clone(), |hop, share| shares[hop.arc] = share);
        });
        Self { network, routing, sending, receiving, room, follower: Follower::new(count) }
    }

    /// Raises the prices for a commodity of which this part goes direct, if there is room.
    fn admit(&mut self, source: NodeId, destination: NodeId, direct: f64) -> bool {
        let dag = towards(self.routing, destination);
        let (mut raises, mut fits) = (Vec::new(), true);
        self.follower.follow(dag, source, |_, hop, share| {
            let is_near = dag.is_near(source, hop);
            let (payer, prices) =
                if is_near { (source, &self.sending) } else { (destination, &self.receiving) };
            let price = prices[payer][hop.arc];
            let needed = (direct * share + (1.0 - direct) * f64::from(price.phase)) as f32;
            if needed > price.now {
                let cost = self.network.hose_of(payer) * f64::from(needed - price.now);
                fits &= cost <= self.room[hop.arc];
                raises.push((is_near, hop.arc, needed, cost));
            }
            fits
        });
        for (is_near, arc, needed, cost) in raises.into_iter().filter(|_| fits) {
            let prices =
                if is_near { &mut self.sending[source] } else { &mut self.receiving[destination] };
            prices[arc].now = needed;
            self.room[arc] -= cost;
        }
        fits
    }
}
