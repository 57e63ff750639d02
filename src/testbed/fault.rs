//! Deliberate faults, which show that the checks can fail.

use crate::bundle::tables::{FabricTables, Forwarding, Group, Orbit};
use crate::bundle::target::Target;
use crate::topology::Port;
use crate::{Bundle, Error, Result};

/// A fault in the switches that the testbed's plan knows nothing about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Fault {
    /// One wrong weight in one group of one switch: `splits` should fail
    WrongWeight,
    /// A seeded linear hash in place of the real one: `paths` should fail
    LinearHash,
}

/// The same bundle with one weight changed, on a switch that `seed` picks.
pub(super) fn with_wrong_weight(bundle: &Bundle, seed: u64) -> Result<Bundle> {
    let topology = bundle.topology();
    let mut orbits: Vec<Orbit> = (topology.node_ids())
        .map(|switch| Orbit { switch, forwarding: bundle.tables(switch).forwarding })
        .collect();
    let mut order: Vec<usize> = (0..orbits.len()).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut order);
    let spoiled = (order.into_iter())
        .find_map(|node| Some((node, spoil(&mut orbits[node].forwarding)?)))
        .ok_or_else(|| Error::input("--fault", "no group of this bundle has two next hops"))?;
    tracing::info!(
        "changed a weight of {}, rule {}",
        topology.nodes()[spoiled.0].name,
        spoiled.1 + 1
    );
    let fabric = FabricTables::new(topology.clone(), Vec::new(), orbits, bundle.fabric.route_form)
        .map_err(Error::Failed)?;
    Ok(Bundle::new(fabric, bundle.summary().clone()))
}

/// Gives the lightest member of the smallest group that has a choice three times the group's
/// weight on top, so that 1:1 becomes 7:1. Returns that rule.
fn spoil(tables: &mut Forwarding) -> Option<usize> {
    let size = |group: &Group<Port>| group.iter().map(|member| member.1).sum::<u32>();
    let choosing = tables.next_hop.iter_mut().enumerate().filter(|(_, group)| group.len() > 1);
    let (rule, group) = choosing.min_by_key(|(_, group)| size(group))?;
    let (extra, room) = (3 * size(group), Target::MAX_GROUP_SIZE.saturating_sub(size(group)));
    if 3 * room >= extra {
        group.iter_mut().min_by_key(|member| member.1)?.1 += extra.min(room);
    } else {
        // Too full to grow.
        group.iter_mut().max_by_key(|member| member.1)?.1 = 1;
    }
    Some(rule)
}
