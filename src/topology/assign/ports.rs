//! The ports in use, and the choice of a port for a cable or a host that has none.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::text::quote;
use crate::topology::draft::{Builder, NodeDraft, PortDraft, PortUse, on};
use crate::topology::{MAX_PORT, Port, Topology};

/// The ports in use, by node.
pub struct Ports {
    /// With the line that uses it.
    taken: FxHashMap<(usize, Port), Option<usize>>,
    /// Those of the previous topology, which a new cable or host does not get.
    old: FxHashSet<(usize, Port)>,
    lowest_free: Vec<Port>,
    /// For each node, those that the source did not choose.
    pub assigned: Vec<Vec<Port>>,
}

impl Ports {
    pub fn given(draft: &mut Builder) -> Result<Self> {
        let given = draft.ports().filter_map(|(user, port)| Some((user, port.number()?)));
        let mut taken = FxHashMap::default();
        // Hosts come first, and only they may share a port.
        for (PortUse { node, is_host, line }, port) in given.collect::<Vec<_>>() {
            let cause = match taken.insert((node, port), line) {
                _ if port > MAX_PORT => format!("is above the highest, {MAX_PORT}"),
                Some(first) if !is_host => format!("is already in use{}", on(first)),
                _ => continue,
            };
            let node = &draft.nodes[node];
            let (port, name) = (node.show_port(port), quote(&node.name));
            return Err(draft.error(line, format!("port {port} of {name} {cause}")));
        }
        // A port that has a name and no cable is not for a cable that has no port.
        let named = draft.nodes.iter().enumerate().flat_map(|(index, node)| {
            node.port_names.iter().map(move |&(port, _)| ((index, port), node.line))
        });
        taken.extend(named);
        Ok(Self {
            taken,
            old: FxHashSet::default(),
            lowest_free: vec![1; draft.nodes.len()],
            assigned: draft.nodes.iter().map(|node| node.assigned_ports.clone()).collect(),
        })
    }

    /// Claims a port of the previous topology, unless the source has put it to another use.
    pub fn take(&mut self, node: usize, port: Port) -> bool {
        let is_free = self.taken.insert((node, port), None).is_none();
        self.assigned[node].extend(is_free.then_some(port));
        is_free
    }

    pub fn next(&mut self, draft: &Builder, node: usize) -> Result<Port> {
        let free = |&port: &Port| {
            !self.taken.contains_key(&(node, port)) && !self.old.contains(&(node, port))
        };
        let port = (self.lowest_free[node]..=MAX_PORT).find(free).ok_or_else(|| {
            let NodeDraft { name, line, .. } = &draft.nodes[node];
            draft.error(*line, format!("{} needs more than {MAX_PORT} ports", quote(name)))
        })?;
        self.lowest_free[node] = port + 1;
        self.assigned[node].push(port);
        Ok(port)
    }

    /// Gives each cable the ports of a previous cable between the same two nodes.
    pub fn keep_cables(&mut self, draft: &mut Builder, previous: &Topology) {
        let index: FxHashMap<&str, usize> =
            draft.nodes.iter().enumerate().map(|(i, node)| (&*node.name, i)).collect();
        let now: Vec<Option<usize>> =
            previous.nodes.iter().map(|node| index.get(&*node.name).copied()).collect();
        for (node, now) in previous.nodes.iter().zip(&now) {
            self.old.extend(node.hosts.iter().filter_map(|host| Some(((*now)?, host.port))));
        }
        // Ports and capacity of the previous cables, with the lower node first.
        let mut cables: FxHashMap<[usize; 2], Vec<([Port; 2], f64)>> = FxHashMap::default();
        for link in &previous.links {
            let ends = link.ends().map(|(node, port)| Some((now[node.index()]?, port)));
            self.old.extend(ends.iter().flatten());
            if let [Some(a), Some(b)] = ends {
                let (a, b) = (a.min(b), a.max(b));
                cables.entry([a.0, b.0]).or_default().push(([a.1, b.1], link.capacity));
            }
        }
        // Among parallel cables, a shared port is the best sign of being the same one, then an
        // equal capacity, then the order.
        let mut matched = vec![false; draft.links.len()];
        for round in 0..3 {
            for (link, matched) in draft.links.iter_mut().zip(&mut matched).filter(|(_, m)| !**m) {
                let sides = if link.ends[0] < link.ends[1] { [0, 1] } else { [1, 0] };
                let Some(left) = cables.get_mut(&sides.map(|i| link.ends[i])) else { continue };
                let same = left.iter().position(|&(ports, capacity)| match round {
                    0 => (0..2).any(|i| link.ports[sides[i]].number() == Some(ports[i])),
                    1 => {
                        link.ports == [PortDraft::Open, PortDraft::Open]
                            && capacity == link.capacity
                    }
                    _ => true,
                });
                let Some(same) = same else { continue };
                *matched = true;
                for (side, port) in sides.into_iter().zip(left.remove(same).0) {
                    if link.ports[side] == PortDraft::Open && self.take(link.ends[side], port) {
                        link.ports[side] = PortDraft::Number(port);
                    }
                }
            }
        }
    }
}
