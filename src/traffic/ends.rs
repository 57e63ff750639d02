//! What a traffic file may name: the nodes, and the servers behind them.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Demand, ReadOptions};
use crate::text::natural_order;
use crate::topology::{NodeId, Topology, no_such_node};
use crate::{Error, Result};

/// A sender or a receiver: a position among the nodes, or after them among the servers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End(u32);

impl From<NodeId> for End {
    fn from(node: NodeId) -> Self {
        Self(node.0)
    }
}

/// The ends of one topology, and how its traffic is to be read.
pub struct Ends<'a> {
    pub topology: &'a Topology,
    pub options: &'a ReadOptions,
    /// Whether nodes without a hose capacity may send and receive, since they will get one.
    pub all_may_send: bool,
    names: Vec<&'a str>,
    /// For each end, the nodes at which its traffic enters and leaves, with their shares.
    places: Vec<Vec<(NodeId, f64)>>,
    index: FxHashMap<&'a str, End>,
    /// By name in lower case; `None` where two ends share it.
    any_case: FxHashMap<String, Option<End>>,
}

impl<'a> Ends<'a> {
    pub fn of(topology: &'a Topology, options: &'a ReadOptions) -> Self {
        let nodes = topology.node_ids().map(|id| (&*topology.node(id).name, vec![(id, 1.0)]));
        let (names, places): (Vec<_>, _) = nodes.chain(servers(topology)).unzip();
        // Backwards, so that a node keeps a name that a server has too.
        let ends = || names.iter().enumerate().rev().map(|(end, &name)| (name, End(end as u32)));
        let index = ends().map(|(name, end)| (name.trim(), end)).chain(ends()).collect();
        let mut any_case = FxHashMap::default();
        for (name, end) in ends() {
            any_case
                .entry(name.to_lowercase())
                .and_modify(|only| *only = None)
                .or_insert(Some(end));
        }
        Self { topology, options, all_may_send: false, names, places, index, any_case }
    }

    pub fn find(&self, name: &str) -> Option<End> {
        let bare = name.strip_prefix('\'').and_then(|name| self.index.get(name));
        let exact = bare.or_else(|| self.index.get(name)).copied();
        exact.or_else(|| *self.any_case.get(&name.to_lowercase())?)
    }

    pub fn require(&self, name: &str, origin: &str, line: usize) -> Result<End> {
        let unknown = || no_such_node(name, self.names.iter().copied());
        self.find(name).ok_or_else(|| Error::at_line(origin, line, unknown()))
    }

    pub fn name(&self, end: End) -> &'a str {
        self.names[end.0 as usize]
    }

    pub fn places(&self, end: End) -> &[(NodeId, f64)] {
        &self.places[end.0 as usize]
    }

    pub fn is_server(&self, end: End) -> bool {
        end.0 as usize >= self.topology.nodes().len()
    }

    pub fn endpoints(&self) -> Vec<NodeId> {
        self.topology.node_ids().filter(|&id| self.topology.node(id).capacity > 0.0).collect()
    }

    /// The servers and the endpoints that cannot route, in the order h1, h2, ..., h10.
    pub fn hosts(&self) -> Vec<End> {
        let servers = (self.topology.nodes().len()..self.names.len()).map(|end| End(end as u32));
        if servers.len() == 0 {
            return Vec::new();
        }
        let nodes = self.endpoints().into_iter().filter(|&id| !self.topology.node(id).routing);
        let mut hosts: Vec<End> = nodes.map(End::from).chain(servers).collect();
        hosts.sort_by_cached_key(|&end| natural_order(self.name(end)));
        hosts
    }

    /// What an amount between two ends is between nodes. A switch that has the destination behind it
    /// delivers by itself, so that part crosses no cable.
    pub fn spread(&self, from: End, to: End, amount: f64) -> impl Iterator<Item = Demand> {
        let exits = self.places(to);
        let entries =
            self.places(from).iter().filter(|entry| exits.iter().all(|exit| exit.0 != entry.0));
        entries.flat_map(move |&(source, part)| {
            exits.iter().map(move |&(exit, share)| Demand::new(source, exit, amount * part * share))
        })
    }
}

/// Each server that has a name, and its switches, which share its traffic by the weights of its
/// cables.
fn servers(topology: &Topology) -> impl Iterator<Item = (&str, Vec<(NodeId, f64)>)> {
    let mut cables: BTreeMap<&str, BTreeMap<_, u32>> = BTreeMap::new();
    for node in topology.node_ids() {
        for host in &topology.node(node).hosts {
            if let Some(name) = &host.name {
                cables.entry(name).or_default().insert((node, host.port), host.weight);
            }
        }
    }
    cables.into_iter().map(|(name, cables)| {
        let all: f64 = cables.values().copied().map(f64::from).sum();
        let place = |((node, _), weight)| (node, f64::from(weight) / all);
        (name, cables.into_iter().map(place).collect())
    })
}
