//! The tables of a whole fabric, stored once per orbit of switches.
//!
//! A switch's forwarding tables are those of its orbit's representative, relabelled by the
//! automorphism that [`transversal`] finds. That search and the
//! derivation of ports, routes and seeds below are part of the bundle format: changing them would
//! change the entries of stored bundles.

use super::entries::{Detour, Forwarding, PortKind, SwitchTables};
use super::form::well_formed;
use super::routes::{RouteForm, RoutePlan, Routes};
use super::table::Table;
use super::usage::Usage;
use crate::graph::network::Network;
use crate::graph::orbits::{Permutation, transversal};
use crate::math::hash::mix;
use crate::topology::{Link, NodeId, Port, Topology};

/// The tables of an orbit's representative.
#[derive(Clone, Debug, PartialEq)]
pub struct Orbit {
    pub switch: NodeId,
    pub forwarding: Forwarding,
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
    route_plan: RoutePlan,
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
            well_formed(&network, root, &orbit.forwarding).map_err(|cause| {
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
        let route_plan = RoutePlan::new(&topology, route_form);
        Ok(Self { topology, network, generators, orbits, route_form, origin, route_plan })
    }

    /// The same fabric with every switch's [`Forwarding::base`]. The routes stay as they are.
    pub fn base(&self) -> Self {
        let mut base = self.clone();
        base.orbits.iter_mut().for_each(|orbit| orbit.forwarding = orbit.forwarding.base());
        base
    }

    /// A switch's position in `orbits`, and the relabelling, which a representative lacks.
    pub fn origin(&self, switch: usize) -> (usize, Option<&[u32]>) {
        let (orbit, map) = &self.origin[switch];
        (*orbit, map.as_deref())
    }

    pub fn switch(&self, node: NodeId) -> SwitchTables {
        let Routes { routes, exits, bonded, bonds } = self.routes(node);
        SwitchTables {
            node,
            ports: self.ports(node),
            seeds: seeds(self.topology.node(node).id),
            routes,
            exits,
            bonded,
            bonds,
            forwarding: self.forwarding(node.index()),
        }
    }

    /// For each node, the counts of [`Self::switch`], without building the entries.
    pub fn usages(&self) -> Vec<Usage> {
        let shared: Vec<_> =
            self.orbits.iter().map(|orbit| Usage::new(&orbit.forwarding)).collect();
        let usage = |node: NodeId| {
            let mut usage = shared[self.origin(node.index()).0].clone();
            usage.add(Table::Port, self.ports(node).len(), 0);
            self.route_plan.counted(node, usage)
        };
        self.topology.node_ids().map(usage).collect()
    }

    /// For each node, what its routes alone take, whatever the routing.
    pub fn route_usages(topology: &Topology) -> Vec<Usage> {
        let plan = RoutePlan::new(topology, RouteForm::Aggregated);
        topology.node_ids().map(|node| plan.counted(node, Usage::default())).collect()
    }

    pub fn routes(&self, node: NodeId) -> Routes {
        self.route_plan.routes(node)
    }

    fn ports(&self, node: NodeId) -> Vec<(Port, PortKind)> {
        let cables = self.network.arcs[self.network.out(node.index())].iter();
        let hosts = self.topology.node(node).hosts.iter();
        let drained = &self.topology.cables()[self.topology.links().len()..];
        let drained = drained.iter().flat_map(Link::ends).filter(|end| end.0 == node);
        let cables = cables.map(|arc| arc.port).chain(drained.map(|end| end.1));
        let mut ports: Vec<_> = (cables.map(|port| (port, PortKind::Fabric)))
            .chain(hosts.map(|host| (host.port, PortKind::Host)))
            .collect();
        ports.sort_by_key(|&(port, _)| port);
        ports.dedup();
        ports
    }

    pub fn forwarding(&self, switch: usize) -> Forwarding {
        self.part_of_forwarding(switch, Forwarding::clone)
    }

    /// Those of a switch's forwarding tables that `part` copies from its representative's.
    pub(super) fn part_of_forwarding(
        &self,
        switch: usize,
        part: impl FnOnce(&Forwarding) -> Forwarding,
    ) -> Forwarding {
        let (orbit, map) = self.origin(switch);
        let Orbit { switch: root, forwarding } = &self.orbits[orbit];
        let mut tables = part(forwarding);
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
        for (port, group) in tables.trunk.iter_mut().chain(&mut tables.detour) {
            *port = ports[port];
            group.iter_mut().for_each(|(port, _)| *port = ports[port]);
        }
        for (detour, _) in &mut tables.to_detour {
            let mut cables = self.network.out(detour.switch.index());
            let arc = cables.find(|&arc| arcs[arc].port == detour.port).expect("it is well formed");
            let image = &arcs[self.network.image(arc, map)];
            *detour = Detour { switch: NodeId::new(image.tail), port: image.port };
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
