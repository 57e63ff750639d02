//! The `next_hop` table of one switch, in which equal splits share a rule.

use rustc_hash::FxHashMap;

use crate::bundle::tables::{Group, Rule};
use crate::graph::network::Network;
use crate::topology::Port;

/// Numbers the distinct groups of one switch.
#[derive(Default)]
pub struct Groups {
    rules: FxHashMap<Group<Port>, Rule>,
    pub list: Vec<Group<Port>>,
}

impl Groups {
    /// The rule for weights on arcs, given in the order of the arcs.
    pub fn rule(
        &mut self,
        network: &Network,
        hops: impl Iterator<Item = (usize, u32)>,
    ) -> Option<Rule> {
        let members = hops.filter(|&(_, weight)| weight > 0);
        let group: Group<Port> =
            members.map(|(arc, weight)| (network.arcs[arc].port, weight)).collect();
        (!group.is_empty()).then(|| {
            *self.rules.entry(group).or_insert_with_key(|group| {
                self.list.push(group.clone());
                self.list.len() as Rule - 1
            })
        })
    }
}
