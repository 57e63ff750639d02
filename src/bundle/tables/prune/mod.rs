//! First aid: takes what leads to a dead switch or cable out of the groups that are in use.
//!
//! Input: the tables of a fabric, and its [`Harm`]. Output: a [`Patch`] for each switch. Invariant:
//! a group only loses members, and never its last one. So every path that is left is a proven one,
//! whichever switches have their patches and in whatever order they get them.
//!
//! | Step | Takes out |
//! |---|---|
//! | detours | the hops that meet another failure. A dead cable that keeps a detour counts as working |
//! | paths | the hops that cannot reach their target, and upstream the hops to a switch that has no other |
//! | ingress | the exits that are dead, and the waypoints that cannot be reached or cannot go on |
//!
//! The work grows with the part of the fabric that is affected, but for one look at each ingress.

mod ingress;
mod paths;
mod rules;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::entries::{Forwarding, SwitchTables};
use super::fabric::FabricTables;
use super::selection::Patch;
use crate::topology::{NodeId, Port};

/// What is wrong with a fabric.
#[derive(Debug, Default)]
pub struct Harm {
    /// The switches that are dead, or cut off from the rest.
    pub dead: BTreeSet<NodeId>,
    /// The ports by which no packet gets through.
    pub down: BTreeSet<(NodeId, Port)>,
    /// The switches that forward, but cannot be written to.
    pub frozen: BTreeMap<NodeId, Frozen>,
}

/// What a switch held when it stopped answering.
#[derive(Debug, Default)]
pub struct Frozen {
    pub patch: Arc<Patch>,
    /// The ports that it has marked as down, and whose detours are therefore on.
    pub marked: BTreeSet<Port>,
}

#[derive(Debug)]
pub struct Pruning {
    /// For each node. That of a dead or frozen one is empty.
    pub patches: Vec<Arc<Patch>>,
    /// Whether, with all patches in place, every living switch reaches every living prefix.
    pub serves_all: bool,
}

impl Harm {
    pub fn is_none(&self) -> bool {
        self.dead.is_empty() && self.down.is_empty()
    }
}

impl FabricTables {
    pub fn prune(&self, harm: &Harm) -> Pruning {
        let nodes = Vec::from_iter(self.topology.node_ids());
        if harm.is_none() {
            return Pruning { patches: vec![Arc::default(); nodes.len()], serves_all: true };
        }
        let (reach, on_paths) = paths::prune(self, harm);
        let exits = ingress::Exits::of(&self.topology, harm);
        let (patches, served): (Vec<_>, Vec<_>) = (nodes.into_par_iter().zip(on_paths))
            .map(|(node, on_paths)| {
                let (mut patch, is_served) = ingress::prune(self, harm, &reach, &exits, node);
                patch.extend(on_paths);
                (Arc::new(patch), is_served)
            })
            .unzip();
        Pruning { patches, serves_all: exits.are_all_alive && served.into_iter().all(|it| it) }
    }
}

/// A switch with no tables but these.
fn only(node: NodeId, forwarding: Forwarding) -> SwitchTables {
    let (ports, seeds, routes, exits, bonded, bonds) = Default::default();
    SwitchTables { node, ports, seeds, routes, exits, bonded, bonds, forwarding }
}

/// The entries whose groups differ between two forms of one switch's tables.
fn changes(before: SwitchTables, after: SwitchTables) -> Patch {
    let pairs = before.into_selections().zip(after.into_selections());
    pairs.filter(|(before, after)| before != after).map(|(_, after)| after).collect()
}

/// Takes the members that are not good out of a group, unless that would leave none, or the group
/// is frozen. Returns whether it has only good ones afterwards.
fn keep<T: Copy>(group: &mut Vec<(T, u32)>, is_frozen: bool, is_good: impl Fn(T) -> bool) -> bool {
    let good = group.iter().filter(|member| is_good(member.0)).count();
    if 0 < good && good < group.len() && !is_frozen {
        group.retain(|member| is_good(member.0));
    }
    good == group.len()
}

#[cfg(test)]
mod tests;
