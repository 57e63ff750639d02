//! Drains: parts that stay in the fabric, and from which traffic is moved away.
//!
//! | Drained | Stops | Goes on |
//! |---|---|---|
//! | cable | all traffic, and detours | probes |
//! | switch | transit; being a waypoint; being a place of prefixes that have another | what its hosts send; prefixes that are only there |
//! | host port | being a place of prefixes that have another | what the host sends |

use std::collections::BTreeMap;

use ipnet::IpNet;
use rustc_hash::FxHashSet;

use super::model::by_prefix;
use super::{Host, NodeId, Topology};
use crate::Result;

impl Topology {
    /// Drains a part, or takes it back into service, and returns its name in [`Topology::drained`].
    /// A part is a node, or what [`Topology::find_cable`] reads: a cable or a host port.
    ///
    /// ```
    /// let mut fabric = topo2p4::topology::load("ring:5")?;
    /// let name = fabric.set_drained("s1,s2", true)?;
    /// assert_eq!((fabric.links().len(), fabric.cables().len()), (4, 5));
    /// assert_eq!(fabric.drained(), [name]);
    /// # Ok::<(), topo2p4::Error>(())
    /// ```
    pub fn set_drained(&mut self, part: &str, drained: bool) -> Result<String> {
        let node = self.find(part);
        if node.is_ok() || !part.contains([':', ',']) {
            let node = &mut self.nodes[node?.index()];
            node.drained = drained;
            return Ok(node.name.clone());
        }
        let (node, port) = self.find_cable(part)?;
        let hosts = self.nodes[node.index()].hosts.iter_mut();
        hosts.filter(|host| host.port == port).for_each(|host| host.drained = drained);
        let link = self.links.iter_mut().find(|link| link.ends().contains(&(node, port)));
        let (node, port) = link.map_or((node, port), |link| {
            link.drained = drained;
            (link.a, link.a_port)
        });
        self.links.sort_by_key(|link| link.drained);
        Ok(self.show_end(node, port))
    }

    /// The drained switches, then the cables, each by its first end, then the host ports.
    pub fn drained(&self) -> Vec<String> {
        let nodes = self.nodes.iter().filter(|node| node.drained).map(|node| node.name.clone());
        let cables = self.links.iter().filter(|link| link.drained).map(|link| link.ends()[0]);
        let hosts = self.hosts().filter(|(_, host)| host.drained).map(|(at, host)| (at, host.port));
        let mut seen = FxHashSet::default();
        let ports = cables.chain(hosts).filter(|&end| seen.insert(end));
        nodes.chain(ports.map(|(node, port)| self.show_end(node, port))).collect()
    }

    /// The [`Topology::places`] that get traffic: a drained one only if its prefix has no other.
    pub fn places_in_use(&self) -> BTreeMap<IpNet, Vec<(NodeId, &Host)>> {
        by_prefix(self.hosts_in_use())
    }

    pub(crate) fn hosts_in_use(&self) -> impl Iterator<Item = (NodeId, &Host)> {
        let is_drained = |&(node, host): &(NodeId, &Host)| host.drained || self.node(node).drained;
        let served: FxHashSet<IpNet> =
            self.hosts().filter(|place| !is_drained(place)).map(|place| place.1.prefix).collect();
        self.hosts().filter(move |place| !is_drained(place) || !served.contains(&place.1.prefix))
    }
}
