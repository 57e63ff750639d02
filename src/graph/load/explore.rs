//! Finds everything that the packets of one leg can reach, and any fault on the way.

use super::forwarder::{Fault, Forwarder, Leg};
use crate::graph::network::Network;

/// The decisions that one leg meets: each node's hops, in an order in which no node comes after one
/// that it sends to. Nodes without hops are the leg's ends.
#[derive(Default)]
pub struct Route {
    nodes: Vec<(usize, std::ops::Range<usize>)>,
    hops: Vec<(usize, f64)>,
}

impl Route {
    /// Each node with its hops, in that order.
    pub fn splits(&self) -> impl DoubleEndedIterator<Item = (usize, &[(usize, f64)])> {
        self.nodes.iter().map(|(node, hops)| (*node, &self.hops[hops.clone()]))
    }

    pub fn ends(&self) -> impl Iterator<Item = usize> {
        self.splits().filter(|(_, hops)| hops.is_empty()).map(|(node, _)| node)
    }
}

pub struct Explorer<'a, F: ?Sized> {
    network: &'a Network,
    forwarder: &'a F,
    marks: Vec<Mark>,
    /// Whether a search that met a fault has left its marks.
    is_marked: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    OnPath,
    Done,
}

impl<'a, F: Forwarder + ?Sized> Explorer<'a, F> {
    pub fn new(network: &'a Network, forwarder: &'a F) -> Self {
        Self { network, forwarder, marks: vec![Mark::New; network.node_count()], is_marked: false }
    }

    /// The route from the starts to a destination, which must be its only end.
    pub fn arrive(
        &mut self,
        source: usize,
        starts: &[usize],
        destination: usize,
    ) -> Result<Route, Fault> {
        let leg = Leg::Destination { source, destination };
        let route = self.explore(source, starts, leg)?;
        let stray = route.ends().find(|&node| node != destination);
        stray.map_or(Ok(route), |node| Err(Fault::NoRule { source, leg, node }))
    }

    /// A depth-first search of everything that a leg can reach. `source` is for the fault.
    pub fn explore(&mut self, source: usize, starts: &[usize], leg: Leg) -> Result<Route, Fault> {
        let destination = match leg {
            Leg::Destination { destination, .. } => Some(destination),
            Leg::Waypoint(_) => None,
        };
        let mut route = Route::default();
        if std::mem::replace(&mut self.is_marked, true) {
            self.marks.fill(Mark::New);
        }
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
        self.is_marked = false;
        Ok(route)
    }
}
