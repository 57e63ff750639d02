//! The table of memory per switch that `compile` and `verify` print.

use serde_json::{Map, Value, json};
use topo2p4::Bundle;
use topo2p4::tables::{Table, Usage};
use topo2p4::topology::NodeId;

use super::outcome::thousands;

/// A label, the least, mean and most of the values, and a limit.
pub fn row(label: &str, values: impl Iterator<Item = usize>, limit: Option<usize>) -> Vec<String> {
    let values: Vec<usize> = values.collect();
    let mean = (values.iter().sum::<usize>() as f64 / values.len() as f64).round() as usize;
    let (least, most) = (values.iter().min().copied(), values.iter().max().copied());
    let cells =
        [least, Some(mean), most, limit].map(|value| value.map(thousands).unwrap_or_default());
    [label.to_owned()].into_iter().chain(cells).collect()
}

pub fn rows(bundle: &Bundle) -> Vec<Vec<String>> {
    let (target, budget) = (bundle.summary().target, bundle.summary().budget);
    let usages: Vec<Usage> = bundle.topology().node_ids().map(|node| bundle.usage(node)).collect();
    let mut rows =
        vec![["per switch", "least", "mean", "most", "limit"].map(String::from).to_vec()];
    rows.push(row("entries", usages.iter().map(Usage::entries), budget.max_entries));
    for &table in
        Table::BUNDLED.iter().filter(|&&table| usages.iter().any(|usage| usage.of(table) > 0))
    {
        let label = format!("  {}", table.name());
        rows.push(row(
            &label,
            usages.iter().map(|usage| usage.of(table)),
            budget.entry_limit(target, table),
        ));
    }
    rows.push(row("groups", usages.iter().map(Usage::groups), budget.max_groups));
    rows.push(row("members", usages.iter().map(Usage::members), budget.max_members));
    if let Some(limit) = budget.slot_limit(target, Table::NextHop) {
        rows.push(row(
            "  slots in next_hop",
            usages.iter().map(|usage| usage.selector(Table::NextHop).slots),
            Some(limit),
        ));
    }
    rows.push(row("SRAM, bytes", usages.iter().map(|usage| target.memory(usage).sram), None));
    rows.push(row("TCAM, bytes", usages.iter().map(|usage| target.memory(usage).tcam), None));
    rows
}

pub fn totals(usage: &Usage) -> Value {
    json!({ "entries": usage.entries(), "groups": usage.groups(), "members": usage.members() })
}

pub fn switch(bundle: &Bundle, node: NodeId) -> Value {
    let usage = bundle.usage(node);
    let memory = bundle.summary().target.memory(&usage);
    let tables: Map<_, _> = Table::BUNDLED
        .iter()
        .map(|&table| (table.name().to_owned(), usage.of(table).into()))
        .collect();
    json!({
        "name": bundle.topology().node(node).name,
        "entries": usage.entries(),
        "groups": usage.groups(),
        "members": usage.members(),
        "tables": tables,
        "sram_bytes": memory.sram,
        "tcam_bytes": memory.tcam,
    })
}
