//! A bundle that the switches hold or may get, and what the fabric's damage means for it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::bundle::tables::{Frozen, Harm, Patch, Pruning};
use crate::pipeline::PortMap;
use crate::topology::{NodeId, Port};
use crate::{Bundle, Topology};

/// Names a bundle on the switches.
pub(super) type Fingerprint = u64;
/// A switch of the site, and its own number for a port.
pub(super) type End = (NodeId, u32);

/// The site's own bundle, one for what some damage leaves, or one from before a reload.
pub(super) struct Routing {
    pub bundle: Arc<Bundle>,
    /// For each of its nodes, the numbers of the ports.
    pub ports: Vec<Arc<PortMap>>,
    /// Whether it was made from the site's present bundle.
    pub is_current: bool,
    /// For each of its nodes, that node in the site, if it is still there; and the other way round.
    in_site: Vec<Option<NodeId>>,
    own: BTreeMap<NodeId, NodeId>,
}

/// What stands in the way of packets, and of the controller.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Scene {
    /// The switches outside the largest part of the fabric.
    pub cut_off: BTreeSet<NodeId>,
    /// The ends of the cables that are down, and the ports that may still be marked so.
    pub down: BTreeSet<End>,
    /// The switches that forward but do not answer, with what they are known to hold.
    pub silent: BTreeMap<NodeId, Silent>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Silent {
    pub marked: BTreeSet<u32>,
    pub patches: BTreeMap<Fingerprint, Arc<Patch>>,
}

/// A routing with the first aid that a scene calls for.
#[derive(Clone)]
pub(super) struct Tables {
    pub routing: Arc<Routing>,
    pub pruning: Arc<Pruning>,
    /// The worst-case congestion that is proven for it in that scene.
    pub promise: Option<f64>,
}

impl Routing {
    /// `ports` gives the numbers of a node of the `site`.
    pub fn new(
        bundle: Arc<Bundle>,
        site: &Topology,
        ports: impl Fn(NodeId) -> Arc<PortMap>,
    ) -> Self {
        let routing = Self::place(bundle, Vec::new(), site);
        let ports = routing.in_site.iter().map(|node| node.map(&ports).unwrap_or_default());
        Self { ports: ports.collect(), is_current: true, ..routing }
    }

    /// The same tables after a reload.
    pub fn carried_to(&self, site: &Topology) -> Self {
        Self::place(Arc::clone(&self.bundle), self.ports.clone(), site)
    }

    fn place(bundle: Arc<Bundle>, ports: Vec<Arc<PortMap>>, site: &Topology) -> Self {
        let by_name: FxHashMap<&str, NodeId> =
            site.node_ids().map(|node| (site.node(node).name.as_str(), node)).collect();
        let nodes = bundle.topology().nodes().iter();
        let in_site = Vec::from_iter(nodes.map(|node| by_name.get(node.name.as_str()).copied()));
        let pairs = in_site.iter().zip(bundle.topology().node_ids());
        let own = pairs.filter_map(|(&in_site, own)| Some((in_site?, own))).collect();
        Self { bundle, ports, is_current: false, in_site, own }
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.bundle.fingerprint()
    }

    /// The nodes of the site that it has tables for.
    pub fn members(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.own.keys().copied()
    }

    /// Its own position of a node of the site.
    pub fn own(&self, node: NodeId) -> Option<NodeId> {
        self.own.get(&node).copied()
    }

    /// The scene in its own nodes and ports.
    pub fn harm(&self, scene: &Scene) -> Harm {
        let number = |(own, port): (NodeId, Port)| {
            self.ports[own.index()].get(&port).copied().unwrap_or(port.into())
        };
        let (topology, mut harm) = (self.bundle.topology(), Harm::default());
        let unknown = Silent::default();
        for (own, node) in topology.node_ids().zip(&self.in_site) {
            let silent = node.map_or(Some(&unknown), |node| scene.silent.get(&node));
            if node.is_some_and(|node| scene.cut_off.contains(&node)) {
                harm.dead.insert(own);
            } else if let Some(Silent { marked, patches }) = silent {
                let ports = self.ports[own.index()].keys().copied();
                let marked = ports.filter(|&port| marked.contains(&number((own, port)))).collect();
                let patch = patches.get(&self.fingerprint()).cloned().unwrap_or_default();
                harm.frozen.insert(own, Frozen { patch, marked });
            }
        }
        let is_down = |&end: &(NodeId, Port)| {
            self.in_site[end.0.index()]
                .is_some_and(|node| scene.down.contains(&(node, number(end))))
        };
        harm.down = topology.links().iter().flat_map(|link| link.ends()).filter(is_down).collect();
        harm
    }
}

impl Tables {
    /// It takes time only if there is any harm.
    pub fn new(routing: Arc<Routing>, harm: &Harm) -> Self {
        let (bundle, pruning) = (&routing.bundle, routing.bundle.fabric.prune(harm));
        let is_as_compiled = pruning.serves_all && pruning.patches.iter().all(|it| it.is_empty());
        let first =
            harm.down.first().and_then(|&(node, port)| bundle.topology().link_at(node, port));
        let promise = match first {
            None => Some(bundle.summary().tables_congestion),
            Some(link) if harm.down.iter().all(|end| link.ends().contains(end)) => {
                bundle.summary().failure_congestion
            }
            Some(_) => None,
        };
        Self { promise: promise.filter(|_| is_as_compiled), pruning: Arc::new(pruning), routing }
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.routing.fingerprint()
    }

    /// Of a node of the site, if that is a member.
    pub fn patch(&self, node: NodeId) -> Option<&Arc<Patch>> {
        Some(&self.pruning.patches[self.routing.own(node)?.index()])
    }
}
