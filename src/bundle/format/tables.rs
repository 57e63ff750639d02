//! `tables.json`. Version 2 adds the layers, which are left out when they are empty.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::bundle::tables::{FabricTables, Forwarding, Orbit, RouteForm};
use crate::topology::{NodeId, Topology};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TablesFile<'a> {
    generators: Cow<'a, [Vec<u32>]>,
    orbits: Vec<StoredOrbit<'a>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredOrbit<'a> {
    switch: NodeId,
    forwarding: Stored<'a>,
}

type List<'a, T> = Cow<'a, [T]>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored<'a> {
    waypoint_pool: List<'a, (u16, u32)>,
    waypoint: List<'a, Vec<(NodeId, u32)>>,
    to_waypoint: List<'a, (NodeId, u32)>,
    source_class: List<'a, (NodeId, u16)>,
    to_destination: List<'a, (NodeId, u16, u32)>,
    class_pair: List<'a, (u16, u16, u32)>,
    commodity: List<'a, (NodeId, NodeId, u32)>,
    next_hop: List<'a, Vec<(u16, u32)>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    destination_pool: List<'a, (NodeId, Vec<(u16, u32)>)>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    trunk: List<'a, (u16, Vec<(u16, u32)>)>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    detour: List<'a, (u16, Vec<(u16, u32)>)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    to_detour: Vec<((NodeId, u16), Option<u32>)>,
}

impl<'a> TablesFile<'a> {
    pub fn of(fabric: &'a FabricTables) -> Self {
        let store = |orbit: &'a Orbit| StoredOrbit {
            switch: orbit.switch,
            forwarding: Stored::of(&orbit.forwarding),
        };
        Self {
            generators: (&fabric.generators).into(),
            orbits: fabric.orbits.iter().map(store).collect(),
        }
    }

    pub fn has_layers(&self) -> bool {
        self.orbits.iter().map(|orbit| &orbit.forwarding).any(|own| {
            own.destination_pool.len() + own.trunk.len() + own.detour.len() + own.to_detour.len()
                > 0
        })
    }

    /// Fails, with the cause, if no switch would take these tables.
    pub fn fabric(self, topology: Topology, routes: RouteForm) -> Result<FabricTables, String> {
        let load = |orbit: StoredOrbit| Orbit {
            switch: orbit.switch,
            forwarding: orbit.forwarding.load(),
        };
        let orbits = self.orbits.into_iter().map(load).collect();
        FabricTables::new(topology, self.generators.into_owned(), orbits, routes)
    }
}

impl<'a> Stored<'a> {
    fn of(tables: &'a Forwarding) -> Self {
        Self {
            waypoint_pool: (&tables.waypoint_pool).into(),
            waypoint: (&tables.waypoint).into(),
            to_waypoint: (&tables.to_waypoint).into(),
            source_class: (&tables.source_class).into(),
            to_destination: (&tables.to_destination).into(),
            class_pair: (&tables.class_pair).into(),
            commodity: (&tables.commodity).into(),
            next_hop: (&tables.next_hop).into(),
            destination_pool: (&tables.destination_pool).into(),
            trunk: (&tables.trunk).into(),
            detour: (&tables.detour).into(),
            to_detour: tables
                .to_detour
                .iter()
                .map(|&(detour, rule)| (detour.into(), rule))
                .collect(),
        }
    }

    fn load(self) -> Forwarding {
        Forwarding {
            waypoint_pool: self.waypoint_pool.into_owned(),
            waypoint: self.waypoint.into_owned(),
            to_waypoint: self.to_waypoint.into_owned(),
            source_class: self.source_class.into_owned(),
            to_destination: self.to_destination.into_owned(),
            class_pair: self.class_pair.into_owned(),
            commodity: self.commodity.into_owned(),
            next_hop: self.next_hop.into_owned(),
            destination_pool: self.destination_pool.into_owned(),
            trunk: self.trunk.into_owned(),
            detour: self.detour.into_owned(),
            to_detour: self
                .to_detour
                .into_iter()
                .map(|(detour, rule)| (detour.into(), rule))
                .collect(),
        }
    }
}
