//! Deliberate faults, which show that the checks can fail.

use crate::tables::{FabricTables, Forwarding, Orbit};
use crate::target::Target;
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
    let fabric = FabricTables::new(topology.clone(), Vec::new(), orbits).map_err(Error::Failed)?;
    Ok(Bundle::new(fabric, bundle.summary().clone()))
}

/// Changes one weight of the most used group that has a choice, and returns that rule.
fn spoil(tables: &mut Forwarding) -> Option<usize> {
    let mut uses = vec![0; tables.next_hop.len()];
    let rules = (tables.to_waypoint.iter().map(|entry| entry.1))
        .chain(tables.to_destination.iter().map(|entry| entry.2))
        .chain(tables.class_pair.iter().map(|entry| entry.2))
        .chain(tables.commodity.iter().map(|entry| entry.2));
    rules.for_each(|rule| uses[rule as usize] += 1);
    let choosing = (0..uses.len()).filter(|&rule| tables.next_hop[rule].len() > 1);
    let rule = choosing.max_by_key(|&rule| uses[rule])?;

    let group = &mut tables.next_hop[rule];
    let size: u32 = group.iter().map(|member| member.1).sum();
    if 2 * size <= Target::MAX_GROUP_SIZE {
        group.iter_mut().min_by_key(|member| member.1)?.1 += size; // 1:1 becomes 3:1
    } else {
        group.iter_mut().max_by_key(|member| member.1)?.1 = 1;
    }
    Some(rule)
}
