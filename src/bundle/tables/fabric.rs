//! The tables of a whole fabric, stored once per orbit of switches.
//!
//! A switch's forwarding tables are those of its orbit's representative, relabelled by the
//! automorphism that [`transversal`] finds. That search and the
//! derivation of ports, routes and seeds below are part of the bundle format: changing them would
//! change the entries of stored bundles.

use serde::{Deserialize, Serialize};

use super::{Forwarding, NO_POOL, PortKind, Route, SwitchTables, Usage};
use crate::graph::network::Network;
use crate::graph::orbits::{Permutation, transversal};
use crate::math::hash::mix;
use crate::topology::{NodeId, Port, Topology};

/// The tables of an orbit's representative.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Orbit {
    pub switch: NodeId,
    pub forwarding: Forwarding,
}

/// How the entries of the route tables follow from the topology's hosts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteForm {
    /// One entry for each listed prefix, as in bundles of format 1.
    Listed,
    /// As in bundles of format 2.
    #[allow(dead_code, reason = "no format has it yet")]
    Aggregated,
}

#[derive(Clone, Debug)]
pub struct FabricTables {
    pub topology: Topology,
    pub network: Network,
    /// Automorphisms of the topology, each as the image of every node.
    pub generators: Vec<Permutation>,
    pub orbits: Vec<Orbit>,
    pub route_form: RouteForm,
    /// For each switch, its orbit and the automorphism that takes the representative to it.
    origin: Vec<(usize, Option<Permutation>)>,
    /// The number of IPv4 and of IPv6 prefixes in the fabric.
    prefixes: [usize; 2],
}

impl FabricTables {
    /// Fails, with the cause, unless every switch gets exactly one set of well-formed tables.
    pub fn new(
        topology: Topology,
        generators: Vec<Permutation>,
        orbits: Vec<Orbit>,
        route_form: RouteForm,
    ) -> Result<Self, String> {
        let network = Network::new(&topology);
        if let Some(i) = generators.iter().position(|map| !network.is_automorphism(map)) {
            return Err(format!("generator {i} is not a symmetry of the topology"));
        }
        let count = network.node_count();
        let mut origin: Vec<Option<(usize, Option<Permutation>)>> = vec![None; count];
        for (index, orbit) in orbits.iter().enumerate() {
            let root = orbit.switch.index();
            if !origin.get(root).is_some_and(Option::is_none) {
                return Err(format!("orbit {index} is for an unknown or repeated switch"));
            }
            well_formed(&network, orbit).map_err(|cause| {
                format!("the tables of {} {cause}", topology.node(orbit.switch).name)
            })?;
            origin[root] = Some((index, None));
            for (switch, map) in transversal(&generators, root) {
                origin[switch] = Some((index, Some(map)));
            }
        }
        let origin = (origin.into_iter().zip(topology.nodes()))
            .map(|(origin, node)| origin.ok_or_else(|| format!("{} has no tables", node.name)))
            .collect::<Result<_, _>>()?;
        let mut prefixes = [0; 2];
        for host in topology.nodes().iter().flat_map(|node| &node.hosts) {
            prefixes[usize::from(host.prefix.addr().is_ipv6())] += 1;
        }
        Ok(Self { topology, network, generators, orbits, route_form, origin, prefixes })
    }

    /// A switch's position in `orbits`, and the relabelling, which a representative lacks.
    pub fn origin(&self, switch: usize) -> (usize, Option<&[u32]>) {
        let (orbit, map) = &self.origin[switch];
        (*orbit, map.as_deref())
    }

    pub fn switch(&self, node: NodeId) -> SwitchTables {
        SwitchTables {
            node,
            ports: self.ports(node),
            seeds: seeds(self.topology.node(node).id),
            routes: self.routes(node),
            forwarding: self.forwarding(node.index()),
        }
    }

    /// The counts of [`Self::switch`], without building the entries.
    pub fn usage(&self, node: NodeId) -> Usage {
        let has_hosts = !self.topology.node(node).hosts.is_empty();
        let routes = if has_hosts { self.prefixes } else { [0; 2] };
        let forwarding = &self.orbits[self.origin(node.index()).0].forwarding;
        Usage::new(self.ports(node).len(), routes, forwarding)
    }

    fn ports(&self, node: NodeId) -> Vec<(Port, PortKind)> {
        let cables = self.network.arcs[self.network.out(node.index())].iter();
        let hosts = self.topology.node(node).hosts.iter();
        let mut ports: Vec<_> = (cables.map(|arc| (arc.port, PortKind::Fabric)))
            .chain(hosts.map(|host| (host.port, PortKind::Host)))
            .collect();
        ports.sort_by_key(|&(port, _)| port);
        ports.dedup();
        ports
    }

    fn routes(&self, here: NodeId) -> Vec<(ipnet::IpNet, Route)> {
        if self.topology.node(here).hosts.is_empty() {
            return Vec::new();
        }
        let routes_of = |owner| {
            self.topology.node(owner).hosts.iter().map(move |host| {
                let local = Route::Local(host.port, host.mac);
                (host.prefix, if owner == here { local } else { Route::Remote(owner) })
            })
        };
        self.topology.node_ids().flat_map(routes_of).collect()
    }

    fn forwarding(&self, switch: usize) -> Forwarding {
        let (orbit, map) = self.origin(switch);
        let Orbit { switch: root, forwarding } = &self.orbits[orbit];
        let mut tables = forwarding.clone();
        let Some(map) = map else { return tables };

        let nodes = (tables.waypoint.iter_mut().flatten().map(|entry| &mut entry.0))
            .chain(tables.destination_pool.iter_mut().map(|entry| &mut entry.0))
            .chain(tables.to_waypoint.iter_mut().map(|entry| &mut entry.0))
            .chain(tables.source_class.iter_mut().map(|entry| &mut entry.0))
            .chain(tables.to_destination.iter_mut().map(|entry| &mut entry.0))
            .chain(tables.commodity.iter_mut().flat_map(|entry| [&mut entry.0, &mut entry.1]));
        nodes.for_each(|node| *node = NodeId(map[node.index()]));

        let arcs = &self.network.arcs;
        let ports: rustc_hash::FxHashMap<Port, Port> = (self.network.out(root.index()))
            .map(|arc| (arcs[arc].port, arcs[self.network.image(arc, map)].port))
            .collect();
        for (port, _) in tables.next_hop.iter_mut().flatten() {
            *port = ports[port];
        }
        tables
    }
}

/// Three pairs of pseudo-random seeds from a node's id.
fn seeds(id: u16) -> [[u32; 2]; 3] {
    [1, 2, 3].map(|arrival: u64| {
        let z = mix(u64::from(id) << 2 | arrival);
        [(z >> 32) as u32, z as u32]
    })
}

/// Checks what a switch would refuse: a dangling reference, a repeated key, an empty group.
fn well_formed(network: &Network, orbit: &Orbit) -> Result<(), String> {
    fn distinct<K: Ord>(keys: impl Iterator<Item = K>) -> bool {
        let mut keys: Vec<K> = keys.collect();
        keys.sort_unstable();
        keys.windows(2).all(|pair| pair[0] != pair[1])
    }
    fn group<T: Copy + Ord>(group: &[(T, u32)], known: impl Fn(T) -> bool) -> bool {
        let member = |&(choice, weight): &(T, u32)| known(choice) && (1..=0xffff).contains(&weight);
        !group.is_empty()
            && group.iter().all(member)
            && distinct(group.iter().map(|member| member.0))
    }
    let tables = &orbit.forwarding;
    let cables = &network.arcs[network.out(orbit.switch.index())];
    let node = |node: NodeId| node.index() < network.node_count();
    let rule = |rule: u32| (rule as usize) < tables.next_hop.len();
    let pool = |pool: u16| usize::from(pool) < tables.waypoint.len();
    let port = |port: Port| cables.iter().any(|arc| arc.port == port);
    let sound = [
        ("waypoint_pool", tables.waypoint_pool.is_empty() || group(&tables.waypoint_pool, pool)),
        (
            "destination_pool",
            (tables.destination_pool.iter())
                .all(|e| node(e.0) && group(&e.1, |chosen| chosen == NO_POOL || pool(chosen)))
                && distinct(tables.destination_pool.iter().map(|e| e.0)),
        ),
        ("waypoint", tables.waypoint.iter().all(|members| group(members, node))),
        (
            "to_waypoint",
            tables.to_waypoint.iter().all(|e| node(e.0) && rule(e.1))
                && distinct(tables.to_waypoint.iter().map(|e| e.0)),
        ),
        (
            "source_class",
            tables.source_class.iter().all(|e| node(e.0))
                && distinct(tables.source_class.iter().map(|e| e.0)),
        ),
        (
            "to_destination",
            tables.to_destination.iter().all(|e| node(e.0) && rule(e.2))
                && distinct(tables.to_destination.iter().map(|e| e.0)),
        ),
        (
            "class_pair",
            tables.class_pair.iter().all(|e| rule(e.2))
                && distinct(tables.class_pair.iter().map(|e| (e.0, e.1))),
        ),
        (
            "commodity",
            tables.commodity.iter().all(|e| node(e.0) && node(e.1) && rule(e.2))
                && distinct(tables.commodity.iter().map(|e| (e.0, e.1))),
        ),
        ("next_hop", tables.next_hop.iter().all(|members| group(members, port))),
    ];
    match sound.iter().find(|(_, sound)| !sound) {
        Some((table, _)) => Err(format!(
            "have a repeated key, an empty group, a zero weight or an unknown node, rule or port in {table}"
        )),
        None => Ok(()),
    }
}
