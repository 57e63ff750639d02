//! The figures that describe a topology at a glance.

use rustc_hash::FxHashSet;

use super::Topology;

/// Counts of a topology's parts. Each pair is the least and the most.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Census {
    /// All nodes.
    pub nodes: usize,
    /// The nodes that route.
    pub switches: usize,
    /// The nodes with a hose capacity above 0.
    pub endpoints: usize,
    /// All cables, parallel ones too.
    pub cables: usize,
    /// The distinct pairs of switches that a cable joins.
    pub switch_links: usize,
    /// The ports that lead to hosts.
    pub host_ports: usize,
    /// The cables at a node.
    pub degree: (usize, usize),
    /// The capacity of a cable.
    pub link_capacity: (f64, f64),
    /// The hose capacity of an endpoint.
    pub hose_capacity: (f64, f64),
}

fn range<T: Copy + Default + PartialOrd>(values: impl Iterator<Item = T>) -> (T, T) {
    let widen = |(least, most): (T, T), (value, _): (T, T)| {
        (if value < least { value } else { least }, if value > most { value } else { most })
    };
    values.map(|value| (value, value)).reduce(widen).unwrap_or_default()
}

impl Topology {
    /// Counts the parts, in linear time.
    pub fn census(&self) -> Census {
        let mut degrees = vec![0; self.nodes.len()];
        let mut pairs = FxHashSet::default();
        for link in &self.links {
            degrees[link.a.index()] += 1;
            degrees[link.b.index()] += 1;
            if self.node(link.a).routing && self.node(link.b).routing {
                pairs.insert((link.a.min(link.b), link.a.max(link.b)));
            }
        }
        let hoses = || self.nodes.iter().map(|node| node.capacity).filter(|&hose| hose > 0.0);
        let host_ports =
            self.nodes.iter().flat_map(|node| node.hosts.iter().map(|host| (node.id, host.port)));
        Census {
            nodes: self.nodes.len(),
            switches: self.nodes.iter().filter(|node| node.routing).count(),
            endpoints: hoses().count(),
            cables: self.links.len(),
            switch_links: pairs.len(),
            host_ports: host_ports.collect::<FxHashSet<_>>().len(),
            degree: range(degrees.into_iter()),
            link_capacity: range(self.links.iter().map(|link| link.capacity)),
            hose_capacity: range(hoses()),
        }
    }
}
