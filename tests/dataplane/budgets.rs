//! A target's budget leaves room for two versions in the program's real tables.

use topo2p4::tables::Table;
use topo2p4::target::Target;

use crate::{checkout, read_json};

/// Checks a budget against the size that a compiler gave each table.
pub fn assert_room_for_two_versions(target: Target, size: impl Fn(Table) -> usize) {
    for &table in Table::BUNDLED {
        let versions = if matches!(table, Table::Port | Table::Arrival) { 1 } else { 2 };
        let (needed, size) = (versions * target.entry_limit(table), size(table));
        assert!(needed <= size, "{table:?} needs {needed} of {size}");
        // The tables with a fixed number of entries have the least size that compilers take.
        let is_fixed = matches!(table, Table::Arrival | Table::Installed | Table::WaypointPool);
        assert!(is_fixed || needed * 10 >= size * 9, "{table:?} uses only {needed} of {size}");
    }
}

#[test]
fn the_bmv2_budget_is_half_of_the_compiled_tables() {
    let program = read_json(&checkout().join("p4/bmv2/topo2p4.json"));
    let tables = program["pipelines"][0]["tables"].as_array().unwrap();
    assert_room_for_two_versions(Target::Bmv2, |table| {
        let compiled = tables.iter().find(|compiled| compiled["name"] == table.name()).unwrap();
        compiled["max_size"].as_u64().unwrap() as usize
    });
    assert!(Target::Bmv2.entry_limit(Table::Commodity) >= 250_000);
}

#[test]
fn only_tofino_limits_slots_and_only_in_selectors() {
    for &table in Table::ALL {
        assert_eq!(Target::Bmv2.slot_limit(table), None);
        for target in [Target::Tofino, Target::Tofino2] {
            let full_group = target.slot_limit(table).map(|slots| slots >= 128);
            assert_eq!(full_group, Table::SELECTORS.contains(&table).then_some(true));
        }
    }
}

#[test]
fn the_lists_of_tables_cover_them_all_in_order() {
    assert!((0..).zip(Table::ALL).all(|(position, &table)| table as usize == position));
    assert_eq!([Table::BASE, Table::LAYERS, Table::RUNTIME].concat(), Table::ALL);
    assert_eq!((Table::BASE.len(), Table::BASE.last()), (13, Some(&Table::NextHop)));
}

#[test]
fn the_program_has_exactly_the_tables_of_the_model() {
    let p4info = std::fs::read_to_string(checkout().join("p4/bmv2/topo2p4.p4info.txtpb")).unwrap();
    let tables = p4info.split("\ntables {").skip(1);
    let mut aliases: Vec<_> = tables
        .map(|table| table.split("alias: \"").nth(1).unwrap().split('"').next().unwrap())
        .collect();
    let mut model: Vec<_> = Table::ALL.iter().map(|table| table.name()).collect();
    aliases.sort_unstable();
    model.sort_unstable();
    assert_eq!(aliases, model);
}
