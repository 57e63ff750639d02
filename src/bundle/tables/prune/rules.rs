//! Which rule a switch has for a packet, without building that switch's tables.
//!
//! A dead switch can bear on most others, so the keys are indexed once for each orbit. A packet is
//! looked up as the one that it stands for at the orbit's representative.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use crate::bundle::tables::{Class, Detour, FabricTables, Forwarding, Rule};
use crate::graph::network::Network;
use crate::graph::orbits::{Permutation, invert};
use crate::topology::NodeId;

/// What decides a packet's rule.
#[derive(Clone, Copy)]
pub enum Leg {
    Waypoint(NodeId),
    /// With its source, in tables that match on that.
    Destination(Option<NodeId>, NodeId),
    Detour(Detour),
}

/// The keys of a representative.
pub struct Index {
    to_waypoint: FxHashMap<NodeId, Rule>,
    to_destination: FxHashMap<NodeId, (Class, Rule)>,
    source_class: FxHashMap<NodeId, Class>,
    class_pair: FxHashMap<(Class, Class), Rule>,
    commodity: FxHashMap<(NodeId, NodeId), Rule>,
    to_detour: FxHashMap<Detour, Option<Rule>>,
}

pub struct Rules<'a> {
    network: &'a Network,
    index: &'a Index,
    /// Takes this switch to its representative, unless it is that.
    back: Option<Permutation>,
}

impl Index {
    fn new(own: &Forwarding) -> Self {
        Self {
            to_waypoint: own.to_waypoint.iter().copied().collect(),
            to_destination: own.to_destination.iter().map(|it| (it.0, (it.1, it.2))).collect(),
            source_class: own.source_class.iter().copied().collect(),
            class_pair: own.class_pair.iter().map(|it| ((it.0, it.1), it.2)).collect(),
            commodity: own.commodity.iter().map(|it| ((it.0, it.1), it.2)).collect(),
            to_detour: own.to_detour.iter().copied().collect(),
        }
    }
}

impl<'a> Rules<'a> {
    /// `indexes` has a cell for each orbit.
    pub fn new(fabric: &'a FabricTables, indexes: &'a [OnceCell<Index>], node: NodeId) -> Self {
        let (orbit, map) = fabric.origin(node.index());
        let index = indexes[orbit].get_or_init(|| Index::new(&fabric.orbits[orbit].forwarding));
        Self { network: &fabric.network, index, back: map.map(invert) }
    }

    pub fn of(&self, leg: Leg) -> Option<Rule> {
        let Self { network, index, back } = self;
        let there = |node: NodeId| back.as_ref().map_or(node, |back| NodeId(back[node.index()]));
        match leg {
            Leg::Waypoint(waypoint) => index.to_waypoint.get(&there(waypoint)).copied(),
            Leg::Detour(Detour { switch, port }) => {
                let arc =
                    network.out(switch.index()).find(|&arc| network.arcs[arc].port == port)?;
                let arc = back.as_ref().map_or(arc, |back| network.image(arc, back));
                *index
                    .to_detour
                    .get(&Detour { switch: there(switch), port: network.arcs[arc].port })?
            }
            Leg::Destination(source, destination) => {
                let &(class, usual) = index.to_destination.get(&there(destination))?;
                let special = source.map(there).and_then(|source| {
                    let own_class = index.source_class.get(&source).copied().unwrap_or(0);
                    let by_class = || index.class_pair.get(&(own_class, class));
                    index.commodity.get(&(source, there(destination))).or_else(by_class)
                });
                Some(special.copied().unwrap_or(usual))
            }
        }
    }
}
