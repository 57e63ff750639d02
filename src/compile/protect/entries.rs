//! Writes detours into the tables of each orbit's representative, and takes them out again.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::weights::Way;
use crate::bundle::tables::{Detour, FabricTables, Forwarding, Group, Rule};
use crate::graph::network::Network;
use crate::graph::orbits::{Orbits, View};
use crate::topology::{NodeId, Port};

/// What one switch does on the detour of an arc: weights on its own arcs, or none at the far end.
type Step = (usize, Group<usize>);

/// How many rules each representative had before.
pub struct Written(Vec<usize>);

impl Written {
    pub fn undo(self, fabric: &mut FabricTables) {
        for (orbit, rules) in fabric.orbits.iter_mut().zip(self.0) {
            orbit.forwarding.next_hop.truncate(rules);
            orbit.forwarding.detour.clear();
            orbit.forwarding.to_detour.clear();
        }
    }
}

/// Adds `ways` and all their images. `orbits` are those of the fabric's generators.
pub fn write(fabric: &mut FabricTables, orbits: &Orbits, ways: Vec<Way>) -> Written {
    let network = &orbits.network;
    let mut steps: Vec<Vec<Step>> = vec![Vec::new(); fabric.orbits.len()];
    for Way { arc, splits } in ways {
        for (node, group) in splits {
            let (step, is_root) = ((arc, group), orbits.view(node).root == node);
            let step = if is_root { step } else { image(network, &step, orbits.to_root(node)) };
            steps[fabric.origin(node).0].push(step);
        }
    }
    let written = fabric.orbits.iter().map(|orbit| orbit.forwarding.next_hop.len()).collect();
    fabric.orbits.par_iter_mut().zip(steps).for_each(|(orbit, steps)| {
        let view = orbits.view(orbit.switch.index());
        add(network, view.root, &mut orbit.forwarding, with_images(network, view, steps));
    });
    Written(written)
}

fn image(network: &Network, (arc, group): &Step, map: &[u32]) -> Step {
    let group = group.iter().map(|&(arc, weight)| (network.image(arc, map), weight));
    (network.image(*arc, map), group.collect())
}

/// The steps of a root with their images under all that fixes it, in the order of their arcs.
fn with_images(network: &Network, view: &View, mut steps: Vec<Step>) -> Vec<Step> {
    if !view.stabiliser.is_empty() {
        let mut is_known = vec![false; network.arcs.len()];
        steps.iter().for_each(|step| is_known[step.0] = true);
        let mut next = 0;
        while next < steps.len() {
            for map in &view.stabiliser {
                if !std::mem::replace(&mut is_known[network.image(steps[next].0, map)], true) {
                    steps.push(image(network, &steps[next], map));
                }
            }
            next += 1;
        }
    }
    steps.sort_unstable_by_key(|step| step.0);
    steps
}

/// A detour shares the rule of any other traffic with the same split.
fn add(network: &Network, switch: usize, tables: &mut Forwarding, steps: Vec<Step>) {
    let known: FxHashMap<&Group<Port>, Rule> = tables.next_hop.iter().zip(0..).collect();
    let (mut rules, mut added) = (FxHashMap::default(), Vec::new());
    for (arc, mut group) in steps {
        group.sort_unstable();
        let group: Group<Port> =
            group.into_iter().map(|(arc, weight)| (network.arcs[arc].port, weight)).collect();
        let arc = &network.arcs[arc];
        if arc.tail == switch {
            tables.detour.push((arc.port, group));
            continue;
        }
        let rule = (arc.head != switch).then(|| {
            *rules.entry(group).or_insert_with_key(|group| {
                known.get(group).copied().unwrap_or_else(|| {
                    added.push(group.clone());
                    (tables.next_hop.len() + added.len() - 1) as Rule
                })
            })
        });
        tables.to_detour.push((Detour { switch: NodeId::new(arc.tail), port: arc.port }, rule));
    }
    tables.next_hop.extend(added);
}
