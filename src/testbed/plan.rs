//! What the Python package is told: the fabric, its planned tables and the options, as JSON.
//! `bmv2-testbed/topo2p4_testbed/plan.py` reads it.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::{Fault, Options};
use crate::Bundle;
use crate::bundle::tables::Table;

/// `deployed` is the folder of the bundle that the switches get.
pub(super) fn describe(
    bundle: &Bundle,
    deployed: &Path,
    options: &Options,
    shell: Option<&Path>,
) -> Value {
    let (topology, summary) = (bundle.topology(), bundle.summary());
    // Tables that do not verify are still worth sending packets through.
    let verdict = crate::verify(bundle).ok();
    let nodes = topology.node_ids().map(|switch| {
        let (node, usage) = (topology.node(switch), bundle.usage(switch));
        let hosts = (node.hosts.iter())
            .map(|host| json!({"prefix": host.prefix, "port": host.port, "mac": host.mac.0}));
        json!({
            "name": node.name,
            "id": node.id,
            "hosts": hosts.collect::<Value>(),
            "tables": bundle.tables(switch).forwarding,
            "usage": {
                "entries": usage.entries(),
                "groups": usage.groups(),
                "members": usage.members(),
            },
            // Without grouping, a switch would need a rule for each commodity that passes it.
            "ungrouped": verdict.as_ref().map(|verdict| verdict.passing(switch)),
        })
    });
    let links = topology.links().iter().map(|link| {
        json!({
            "a": link.a,
            "b": link.b,
            "a_port": link.a_port,
            "b_port": link.b_port,
            "capacity": link.capacity,
        })
    });
    json!({
        "program": options.program.to_string_lossy(),
        "bundle": deployed.to_string_lossy(),
        "layout": summary.layout,
        "scheme": summary.scheme,
        "tables_congestion": summary.tables_congestion,
        "budget": budget(bundle),
        "checks": options.checks,
        "flows": options.flows,
        "seed": options.seed,
        "linear_hash": options.fault == Some(Fault::LinearHash),
        "shell": shell.map(Path::to_string_lossy),
        "nodes": nodes.collect::<Value>(),
        "links": links.collect::<Value>(),
    })
}

/// The most entries, groups and members that a switch was allowed, for those that had a limit.
fn budget(bundle: &Bundle) -> Map<String, Value> {
    let (target, budget) = (bundle.summary().target, bundle.summary().budget);
    let entries = |tables: &[Table]| tables.iter().map(|&table| target.entry_limit(table)).sum();
    let slots = Table::SELECTORS.iter().map(|&table| target.slot_limit(table)).sum();
    let limits = [
        ("entries", budget.max_entries, Some(entries(Table::BUNDLED))),
        ("groups", budget.max_groups, Some(entries(Table::SELECTORS))),
        ("members", budget.max_members, slots),
    ];
    let limit = |(name, asked, own): (&str, Option<usize>, Option<usize>)| {
        Some((name.to_owned(), asked.or(own.filter(|_| budget.target_limits))?.into()))
    };
    limits.into_iter().filter_map(limit).collect()
}
