//! What the Python package is told: the fabric, its planned tables and the options, as JSON.
//! `bmv2-testbed/topo2p4_testbed/plan.py` reads it.

use std::net::IpAddr;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::flow::{Flow, FlowTracer};
use super::{Check, Fault, Options};
use crate::Bundle;
use crate::bundle::tables::Table;

/// How many flows have their traced path compared with that of a packet.
const TRACED_FLOWS: usize = 200;

/// `deployed` is what the switches get: `bundle`, unless it has a deliberate fault.
pub(super) fn describe(
    bundle: &Bundle,
    deployed: &Bundle,
    options: &Options,
    shell: Option<&Path>,
) -> Value {
    let (topology, summary) = (bundle.topology(), bundle.summary());
    // Tables that do not verify are still worth sending packets through.
    let verdict = crate::verify(bundle).ok();
    let in_use = topology.places_in_use();
    let nodes = topology.node_ids().map(|switch| {
        let (node, usage) = (topology.node(switch), bundle.usage(switch));
        let hosts = node.hosts.iter().map(|host| {
            json!({
                "prefix": host.prefix,
                "port": host.port,
                "mac": host.mac.0,
                "weight": host.weight,
                "in_use": in_use[&host.prefix].contains(&(switch, host)),
            })
        });
        json!({
            "name": node.name,
            "id": node.id,
            "routing": node.carries_transit(),
            "port_names": node.port_names().collect::<Vec<_>>(),
            "hosts": hosts.collect::<Value>(),
            "tables": bundle.tables(switch).forwarding,
            "usage": {
                "entries": usage.entries(),
                "groups": usage.groups(),
                "members": usage.members(),
            },
            // Without grouping, a switch would need a rule for each commodity that passes it.
            "passing": verdict.as_ref().map(|verdict| verdict.passing(switch)),
        })
    });
    let links = topology.cables().iter().map(|link| {
        json!({
            "a": link.a,
            "b": link.b,
            "a_port": link.a_port,
            "b_port": link.b_port,
            "capacity": link.capacity,
            "drained": link.drained,
        })
    });
    let traffic = options.traffic.iter().map(|matrix| {
        let demands = matrix.demands.iter().map(|d| json!([d.source, d.destination, d.amount]));
        json!({"name": matrix.name, "demands": demands.collect::<Value>()})
    });
    json!({
        "program": options.program.to_string_lossy(),
        "layout": summary.layout,
        "scheme": summary.scheme,
        "tables_congestion": summary.tables_congestion,
        "budget": budget(bundle),
        "checks": options.checks,
        "flows": options.flows,
        "seed": options.seed,
        "linear_hash": options.fault == Some(Fault::LinearHash),
        "shell": shell.map(Path::to_string_lossy),
        "probe_interval": options.probe_interval.map(|interval| interval.as_secs_f64()),
        "traffic": traffic.collect::<Value>(),
        "traced": traced(deployed, options),
        "nodes": nodes.collect::<Value>(),
        "links": links.collect::<Value>(),
    })
}

/// Random TCP flows between hosts, each with the ports by which it should leave its switches.
fn traced(bundle: &Bundle, options: &Options) -> Vec<Value> {
    let places: Vec<_> = bundle.topology().places_in_use().into_values().flatten().collect();
    if places.is_empty() || !options.checks.contains(&Check::Paths) {
        return Vec::new();
    }
    let (mut tracer, mut random) =
        (FlowTracer::new(bundle), fastrand::Rng::with_seed(options.seed));
    let trace = |_| {
        let [(switch, sender), (_, receiver)] =
            [(); 2].map(|()| places[random.usize(..places.len())]);
        // Switches ignore the source address, so one of the wrong family can be replaced.
        let (own, to): (IpAddr, _) = (sender.prefix.addr(), receiver.prefix.addr());
        let from = if own.is_ipv4() == to.is_ipv4() { own } else { to };
        let ports = [random.u16(..), random.u16(..)];
        let hops = tracer.path_from(switch, sender.port, &Flow::new(from, to, 6, ports)?).ok()?;
        Some(json!({
            "from": from,
            "to": to,
            "ports": u32::from(ports[0]) << 16 | u32::from(ports[1]),
            "enters": [switch, sender.port],
            "leaves": hops.iter().map(|hop| json!([hop.switch, hop.out_port])).collect::<Value>(),
        }))
    };
    (0..TRACED_FLOWS).filter_map(trace).collect()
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
