//! Routings whose splits depend on the target alone, held without symmetry.
//!
//! That is ECMP, two-phase routing, and every mix of the two. Whatever is done with them here costs
//! about nodes × links, where an exact worst case costs nodes² × links.
//!
//! | File | Job |
//! |---|---|
//! | `dag` | the splits towards one target |
//! | `prices` | a feasible point of the dual (6) on every arc: an upper bound on its worst load |
//! | `given` | the loads of given traffic |
//! | `range` | the worst case from above and from below |

mod dag;
mod given;
mod prices;
mod range;

use std::sync::Arc;

use rayon::prelude::*;

pub use dag::{Dag, Follower, Hop};
pub use prices::{End, Prices};

use super::index::{ArcId, Id, NodeId, PerArc, PerNode};
use super::load::{Choices, Explorer, Fault, Forwarder, Leg, Route};
use super::network::Network;

/// The nodes that one task takes in [`sum_over`]. It is fixed, so that sums do not depend on the
/// threads, and large enough that adding up the tasks' results costs little.
const NODES_PER_TASK: usize = 32;

/// A [`Dag`] for each node that some traffic heads for.
pub type Dags = PerNode<Option<Arc<Dag>>>;

#[derive(Clone)]
pub struct TargetRouting {
    pub to_waypoint: Dags,
    pub to_destination: Dags,
    pub choices: PerNode<Arc<Choices>>,
}

/// Lets `add` put each node's contribution on the arcs, on all cores. `scratch` makes its work space.
pub fn sum_over<Scratch>(
    network: &Network,
    nodes: &[NodeId],
    scratch: impl Fn() -> Scratch + Sync,
    add: impl Fn(NodeId, &mut Scratch, &mut PerArc<f64>) + Sync,
) -> PerArc<f64> {
    let task = |nodes: &[NodeId]| {
        let (mut sum, mut scratch) = (network.per_arc(0.0), scratch());
        nodes.iter().for_each(|&node| add(node, &mut scratch, &mut sum));
        sum
    };
    let mut total = network.per_arc(0.0);
    let sums: Vec<_> = nodes.par_chunks(NODES_PER_TASK).map(task).collect();
    sums.iter().for_each(|sum| total.add(sum));
    total
}

impl TargetRouting {
    /// Reads decisions that ignore the source. That proves, once for each target, that every packet
    /// arrives, none loops and none crosses a node that cannot route. `None` if some packet turns
    /// towards its destination before it has reached its waypoint, which this form cannot say.
    pub fn read(network: &Network, forwarder: &dyn Forwarder) -> Result<Option<Self>, Fault> {
        let count = network.node_count();
        let choices = PerNode::in_parallel(count, |source: NodeId| match network.hose_of(source) {
            0.0 => Arc::new(Choices::direct()),
            _ => Arc::new(forwarder.choices(source.index())),
        });
        let mut users = network.per_node(Vec::new());
        for source in network.senders() {
            for &(waypoint, _) in choices[source].all.iter().flat_map(|choice| &choice.waypoints) {
                let known: &mut Vec<usize> = &mut users[NodeId::new(waypoint)];
                if known.last() != Some(&source.index()) {
                    known.push(source.index());
                }
            }
        }

        let read_target = |target: NodeId| {
            let mut explorer = Explorer::new(network, forwarder);
            let (senders, end) = (&users[target], target.index());
            let first = match senders.first() {
                Some(&source) => Some(explorer.explore(source, senders, Leg::Waypoint(end))?),
                None => None,
            };
            if first.as_ref().is_some_and(|route| route.ends().any(|node| node != end)) {
                return Ok(None);
            }
            let second = (network.hose_of(target) > 0.0)
                .then(|| second_phase(network, &mut explorer, &choices, &users, target))
                .transpose()?;
            let [first, second] = [first, second].map(|route| Some(dag(network, target, &route?)));
            let same = first == second;
            let first = first.map(Arc::new);
            Ok(Some((first.clone(), if same { first } else { second.map(Arc::new) })))
        };
        let read: Vec<_> = (0..count).into_par_iter().map(NodeId::new).map(read_target).collect();
        let read: Vec<_> = read.into_iter().collect::<Result<_, Fault>>()?;
        Ok(read.into_iter().collect::<Option<Vec<_>>>().map(|dags| {
            let (to_waypoint, to_destination): (Vec<_>, Vec<_>) = dags.into_iter().unzip();
            Self { to_waypoint: to_waypoint.into(), to_destination: to_destination.into(), choices }
        }))
    }

    fn dags(&self) -> impl Iterator<Item = &Dag> {
        let all = self.to_waypoint.values().iter().chain(self.to_destination.values());
        all.flatten().map(|dag| &**dag)
    }
}

/// The way to a destination from every waypoint, and from every source that sends there directly.
fn second_phase(
    network: &Network,
    explorer: &mut Explorer<dyn Forwarder + '_>,
    choices: &PerNode<Arc<Choices>>,
    users: &PerNode<Vec<usize>>,
    target: NodeId,
) -> Result<Route, Fault> {
    let destination = target.index();
    // Each node at which traffic turns, with a source that `turns` says sends some there.
    let starts = |turns: &dyn Fn(usize, usize) -> bool| -> Vec<(usize, usize)> {
        let source_at = |node: NodeId| {
            let is_direct =
                network.hose_of(node) > 0.0 && choices[node].to(destination).direct > 0.0;
            let mut others = users[node].iter().copied().filter(|&source| source != destination);
            if is_direct {
                Some(node.index())
            } else {
                others.find(|&source| turns(source, node.index()))
            }
        };
        let nodes = network.nodes().filter(|&node| node != target);
        nodes.filter_map(|node| Some((node.index(), source_at(node)?))).collect()
    };
    let mut arrive = |source, starts: &[(usize, usize)]| {
        let nodes: Vec<usize> = starts.iter().map(|start| start.0).collect();
        explorer.arrive(source, &nodes, destination)
    };
    // Nearly always every waypoint has a way to every destination, which is quick to show.
    if let Ok(route) = arrive(destination, &starts(&|_, _| true)) {
        return Ok(route);
    }
    // A waypoint that only serves other destinations needs none to this one.
    let starts = starts(&|source, node| {
        choices[NodeId::new(source)].to(destination).waypoints.iter().any(|own| own.0 == node)
    });
    // After a fault, each start is tried alone, to name a source whose traffic meets it.
    arrive(destination, &starts).map_err(|fault| {
        starts.iter().find_map(|&start| arrive(start.1, &[start]).err()).unwrap_or(fault)
    })
}

fn dag(network: &Network, target: NodeId, route: &Route) -> Dag {
    let hop = |&(arc, fraction): &(usize, f64)| {
        let arc = ArcId::at(arc);
        Hop { arc, head: network.head(arc), fraction }
    };
    let mut dag = Dag::new(target, network.node_count());
    for (node, hops) in route.splits().rev().filter(|(_, hops)| !hops.is_empty()) {
        dag.push(NodeId::new(node), hops.iter().map(hop));
    }
    dag.finished()
}

impl Forwarder for TargetRouting {
    fn choices(&self, source: usize) -> Choices {
        Choices::clone(&self.choices[NodeId::new(source)])
    }

    fn split(&self, node: usize, leg: Leg, hops: &mut Vec<(usize, f64)>) {
        let dag = match leg {
            Leg::Waypoint(target) => &self.to_waypoint[NodeId::new(target)],
            Leg::Destination { destination, .. } => &self.to_destination[NodeId::new(destination)],
        };
        let split = dag.as_ref().map_or(&[][..], |dag| dag.split(NodeId::new(node)));
        hops.extend(split.iter().map(|hop| (hop.arc.position(), hop.fraction)));
    }
}
