//! Cables as people name them: by one end, `leaf2:136`, or by both nodes, `leaf2,spine1`.

use super::{Link, NodeId, Port, Topology};
use crate::text::{did_you_mean, quote, some_of};
use crate::{Error, Result};

impl Topology {
    /// The cable between two nodes that is plugged into this port.
    pub fn link_at(&self, node: NodeId, port: Port) -> Option<&Link> {
        self.links.iter().find(|link| link.ends().contains(&(node, port)))
    }

    /// One end of a cable for a message, as [`Topology::find_cable`] reads it: `leaf1:29/0`.
    pub fn show_end(&self, node: NodeId, port: Port) -> String {
        format!("{}:{}", self.node(node).name, self.node(node).show_port(port))
    }

    /// Reads `A:PORT` or `A,B`, and returns that cable's end at `A`.
    ///
    /// The port is a number or a name, and may lead to hosts. Of parallel cables `A,B` is the last
    /// listed, with a warning.
    pub fn find_cable(&self, text: &str) -> Result<(NodeId, Port)> {
        // Names may hold commas and colons too, so every one of them is tried.
        let find = |name: &str| self.find(name).or_else(|_| self.find(name.trim()));
        let (mut found, mut faults) = (Vec::new(), Vec::new());
        for (at, mark) in text.match_indices([',', ':']) {
            let (node, rest) = (find(&text[..at]), &text[at + 1..]);
            let is_node = node.is_ok();
            let ends = node.and_then(|node| match mark {
                ":" => Ok((node, vec![self.port_in_use(node, rest)?])),
                _ => Ok((node, self.ports_towards(node, find(rest)?)?)),
            });
            match ends {
                Ok(ends) => found.push(ends),
                Err(error) => faults.push((is_node, error)),
            }
        }
        let wrong = |cause| Error::input(format!("the cable {}", quote(text)), cause);
        match &found[..] {
            [(node, ports)] => Ok((*node, self.choose(text, *node, ports))),
            [] => Err(faults.into_iter().max_by_key(|fault| fault.0).map_or_else(
                || wrong("expected two nodes, as in s1,s2, or a node and its port, as in s1:3"),
                |fault| fault.1,
            )),
            _ => Err(wrong("it can be read in more than one way; rename one of the nodes")),
        }
    }

    /// Each cable of a node, as its own port and the node at the far end.
    fn cables_of(&self, node: NodeId) -> impl Iterator<Item = (Port, NodeId)> {
        let directions = self.links.iter().map(Link::ends).flat_map(|[a, b]| [(a, b), (b, a)]);
        directions.filter(move |(near, _)| near.0 == node).map(|(near, far)| (near.1, far.0))
    }

    fn port_in_use(&self, id: NodeId, text: &str) -> Result<Port> {
        let node = self.node(id);
        let cables = self.cables_of(id).map(|(port, _)| port);
        let mut used: Vec<Port> = cables.chain(node.hosts.iter().map(|host| host.port)).collect();
        used.sort_unstable();
        used.dedup();
        node.find_port(text).filter(|port| used.contains(port)).ok_or_else(|| {
            let shown: Vec<String> = used.iter().map(|&port| node.show_port(port)).collect();
            let shown = || shown.iter().map(String::as_str);
            // Any number is one slip away from another.
            let hint = match did_you_mean(text, shown()) {
                hint if hint.is_empty() || !text.contains(char::is_alphabetic) => {
                    format!("; those in use are {}", some_of(shown()))
                }
                hint => hint,
            };
            let (node, port) = (quote(&node.name), quote(text));
            Error::input(&self.name, format!("{node} has no cable in a port {port}{hint}"))
        })
    }

    /// The ports of `a` that lead to `b`: one at least.
    fn ports_towards(&self, a: NodeId, b: NodeId) -> Result<Vec<Port>> {
        let towards = self.cables_of(a).filter(|&(_, far)| far == b);
        let ports: Vec<Port> = towards.map(|(port, _)| port).collect();
        if ports.is_empty() {
            let [a, b] = [a, b].map(|end| quote(&self.node(end).name));
            return Err(Error::input(&self.name, format!("there is no link between {a} and {b}")));
        }
        Ok(ports)
    }

    fn choose(&self, text: &str, node: NodeId, ports: &[Port]) -> Port {
        let last = ports[ports.len() - 1];
        if ports.len() > 1 {
            let ends: Vec<String> = ports.iter().map(|&port| self.show_end(node, port)).collect();
            tracing::warn!(
                "{} could be any of {} parallel cables, and the last, {}, is taken; name one by its end: {}",
                quote(text),
                ports.len(),
                quote(&self.show_end(node, last)),
                some_of(ends.iter().map(String::as_str))
            );
        }
        last
    }
}
