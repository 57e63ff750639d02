//! The entries that choose from a group, one by one, so that a few can stand for a change.

use ipnet::IpNet;

use super::entries::{Forwarding, Group, Rule, SwitchTables};
use crate::topology::{Mac, NodeId, Port};

/// An entry of a table with a selector: its key and its group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Selection {
    WaypointPool(Group<u16>),
    DestinationPool(NodeId, Group<u16>),
    Waypoint(u16, Group<NodeId>),
    NextHop(Rule, Group<Port>),
    Exit(IpNet, Group<NodeId>),
    Bond(u16, Group<(Port, Mac)>),
    Trunk(Port, Group<Port>),
    Detour(Port, Group<Port>),
}

/// Entries of one switch that are to have other groups than in its bundle.
pub(crate) type Patch = Vec<Selection>;

impl SwitchTables {
    pub(crate) fn into_selections(self) -> impl Iterator<Item = Selection> {
        let Forwarding {
            waypoint_pool, destination_pool, waypoint, next_hop, trunk, detour, ..
        } = self.forwarding;
        fn each<K, T>(
            entries: impl IntoIterator<Item = (K, Group<T>)>,
            selection: fn(K, Group<T>) -> Selection,
        ) -> impl Iterator<Item = Selection> {
            entries.into_iter().map(move |(key, group)| selection(key, group))
        }
        let pool = (!waypoint_pool.is_empty()).then_some(Selection::WaypointPool(waypoint_pool));
        pool.into_iter()
            .chain(each(destination_pool, Selection::DestinationPool))
            .chain(each((0..).zip(waypoint), Selection::Waypoint))
            .chain(each((0..).zip(next_hop), Selection::NextHop))
            .chain(each(self.exits, Selection::Exit))
            .chain(each((0..).zip(self.bonds), Selection::Bond))
            .chain(each(trunk, Selection::Trunk))
            .chain(each(detour, Selection::Detour))
    }

    /// Gives the entries that it has their groups from a patch.
    pub(crate) fn patched(mut self, patch: &[Selection]) -> Self {
        fn keyed<K: PartialEq, T>(entries: &mut [(K, T)], key: K) -> Option<&mut T> {
            entries.iter_mut().find(|entry| entry.0 == key).map(|entry| &mut entry.1)
        }
        fn set<T>(held: Option<&mut Group<T>>, group: Group<T>) {
            if let Some(held) = held {
                *held = group;
            }
        }
        let own = &mut self.forwarding;
        for selection in patch.iter().cloned() {
            match selection {
                Selection::WaypointPool(group) => own.waypoint_pool = group,
                Selection::DestinationPool(to, group) => {
                    set(keyed(&mut own.destination_pool, to), group)
                }
                Selection::Waypoint(pool, group) => {
                    set(own.waypoint.get_mut(usize::from(pool)), group)
                }
                Selection::NextHop(rule, group) => set(own.next_hop.get_mut(rule as usize), group),
                Selection::Exit(prefix, group) => set(keyed(&mut self.exits, prefix), group),
                Selection::Bond(bond, group) => set(self.bonds.get_mut(usize::from(bond)), group),
                Selection::Trunk(port, group) => set(keyed(&mut own.trunk, port), group),
                Selection::Detour(port, group) => set(keyed(&mut own.detour, port), group),
            }
        }
        self
    }
}
