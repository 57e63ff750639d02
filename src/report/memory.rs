//! What each switch holds, against what it has room for.
//!
//! The target's limits count even for a bundle that was compiled without a budget, since the
//! question is whether it fits.

use std::collections::BTreeMap;

use super::words::{grouped, percent};
use crate::Bundle;
use crate::bundle::Budget;
use crate::bundle::tables::{Table, Usage};

pub struct Memory {
    pub fits: bool,
    pub headline: String,
    pub detail: String,
    /// Those that are in use and have a limit, each on the switch that needs most of it.
    pub resources: Vec<Resource>,
    /// The fullest first.
    pub switches: Vec<Switches>,
}

#[derive(Clone)]
pub struct Resource {
    pub label: String,
    pub switch: String,
    pub used: usize,
    pub limit: usize,
}

/// Switches that hold the same amounts.
pub struct Switches {
    pub names: Vec<String>,
    /// Entries, groups, members, and bytes of SRAM and TCAM.
    pub amounts: [usize; 5],
    /// The share of its fullest resource that each uses.
    pub fill: f64,
}

impl Resource {
    pub fn fill(&self) -> f64 {
        self.used as f64 / self.limit.max(1) as f64
    }
}

/// The same resources, in the same order, for every switch of a bundle.
fn resources(bundle: &Bundle, usage: &Usage, switch: &str) -> Vec<Resource> {
    let target = bundle.summary().target;
    let budget = Budget { target_limits: true, ..bundle.summary().budget };
    let totals = [
        ("entries in all".into(), usage.entries(), budget.max_entries),
        ("groups in all".into(), usage.groups(), budget.max_groups),
        ("members in all".into(), usage.members(), budget.max_members),
    ];
    // These three have a fixed number of entries, and are always full.
    let grows =
        |table: &&Table| ![Table::Arrival, Table::Installed, Table::WaypointPool].contains(table);
    let tables = Table::BUNDLED.iter().filter(grows).flat_map(|&table| {
        let (name, slots) = (table.name(), usage.selector(table).slots);
        [
            (
                format!("entries in table {name}"),
                usage.of(table),
                budget.entry_limit(target, table),
            ),
            (format!("member slots in table {name}"), slots, budget.slot_limit(target, table)),
        ]
    });
    let limited = |(label, used, limit): (String, usize, Option<usize>)| {
        Some(Resource { label, switch: switch.into(), used, limit: limit? })
    };
    totals.into_iter().chain(tables).filter_map(limited).collect()
}

impl Memory {
    pub fn of(bundle: &Bundle) -> Self {
        let (topology, target) = (bundle.topology(), bundle.summary().target);
        let mut fullest: Vec<Resource> = Vec::new();
        let mut alike: BTreeMap<[usize; 5], Switches> = BTreeMap::new();
        for node in topology.node_ids() {
            let (name, usage) = (&topology.node(node).name, bundle.usage(node));
            let (own, bytes) = (resources(bundle, &usage, name), target.memory(&usage));
            let amounts =
                [usage.entries(), usage.groups(), usage.members(), bytes.sram, bytes.tcam];
            let row =
                alike.entry(amounts).or_insert(Switches { names: Vec::new(), amounts, fill: 0.0 });
            row.names.push(name.clone());
            row.fill = own.iter().map(Resource::fill).fold(row.fill, f64::max);
            fullest.extend_from_slice(&own[fullest.len()..]);
            for (most, own) in
                fullest.iter_mut().zip(own).filter(|(most, own)| own.used > most.used)
            {
                *most = own;
            }
        }
        fullest.retain(|resource| resource.used > 0);
        let mut switches: Vec<Switches> = alike.into_values().rev().collect();
        switches.sort_by(|a, b| b.fill.total_cmp(&a.fill));

        let tightest = fullest.iter().max_by(|a, b| a.fill().total_cmp(&b.fill()));
        let fits = tightest.is_none_or(|resource| resource.used <= resource.limit);
        let detail = tightest.map_or_else(String::new, |resource| {
            let (used, limit, fill) =
                (grouped(resource.used), grouped(resource.limit), percent(resource.fill()));
            format!(
                "Tightest on {}: {used} of {limit} {} ({fill}).",
                resource.switch, resource.label
            )
        });
        let headline = format!("{} {}", if fits { "Fits" } else { "Does not fit" }, target.name());
        Self { fits, headline, detail, resources: fullest, switches }
    }
}
