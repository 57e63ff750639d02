//! The columns of cabling sheets: nothing that they state is dropped in silence.

use crate::commands::run;
use crate::{assert_assumes, cables, capacities, congestion, read, refuses, wiring};

#[test]
fn rates_count_without_a_heading() {
    let topology = read(include_str!("cases/header-then-rates.txt")).topology;
    assert_eq!(cables(&topology), ["l1-s1 400000000000", "l2-s1 100000000000"]);
    assert_eq!(cables(&read("from,to,optic\nx,y,40G").topology), ["x-y 40000000000"]);
    assert_assumes(&read("from,to\nx,y,blue"), &["not used", "`column3`"]);
}

#[test]
fn a_filled_column_wins_over_an_empty_one_and_a_name_over_an_id() {
    let text = include_str!("cases/sheet-interface-name.csv");
    for text in [text, &text.replace(",,et-0/0/1", ",77,et-0/0/1")] {
        assert_eq!(wiring(&read(text).topology), ["sa:10-la:32", "sa:11-lb:33"]);
    }
    assert_eq!(
        cables(&read("a_device_id,a_device_name,b_device_id,b_device_name\n7,x,8,y").topology),
        ["x-y 1"]
    );
}

#[test]
fn a_name_beside_a_device_is_a_port_in_any_order() {
    assert_eq!(
        wiring(
            &read("Side A Name,Side A Device,Side B Device,Side B Name\nswp4,x,y,swp5").topology
        ),
        ["x:4-y:5"]
    );
}

#[test]
fn lldp_tables_list_each_cable_from_both_ends() {
    let text = include_str!("cases/lldp-abbreviated-ports.csv");
    for text in [text, &text.replace("1,Ethernet", "1.dc.example.net,Ethernet")] {
        let topology = read(text).topology;
        assert_eq!((topology.nodes().len(), topology.links().len()), (3, 2));
        assert!((congestion(&topology) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_breakout_cable_in_one_row_is_refused() {
    refuses(
        include_str!("cases/netbox-breakout.csv"),
        &["file:2: `leaf1, leaf2` lists several ends"],
    );
    refuses("a,a_port,b,b_port\ns,1,l,\"Et1, Et2\"", &["file:2: `Et1, Et2` lists several ends"]);
}

#[test]
fn cables_that_a_column_asks_for_are_no_surprise() {
    let reading = read(include_str!("cases/mesh.csv"));
    assert_eq!(reading.topology.links().len(), 1471);
    let flags: Vec<_> = reading.assumptions.iter().map(|assumption| assumption.flag).collect();
    assert_eq!(flags, [Some("--hose-capacity")]);
    assert_assumes(&read("from,to,cables\nx,y,2.0\nx,y,3"), &["1 repeated link"]);
}

#[test]
fn compile_warns_of_an_unused_column_that_may_matter() {
    let out = tempfile::tempdir().unwrap();
    let (status, _, stderr) =
        run(&format!("compile - -q -o {}", out.path().display()), "a,b,VLAN,Colour\nx,y,7,red");
    assert!(
        status == 0 && stderr.contains("not used, though they may matter: `VLAN`\n"),
        "{stderr}"
    );
}

#[test]
fn the_ends_are_found_by_their_whole_headings() {
    assert_eq!(capacities(include_str!("cases/start-end.csv")), [10.0, 10.0, 40.0]);
    for text in [
        "Start,End,Source,Target\n2024-01-01,2025-01-01,x,y",
        "Source,Source Device,Target Device\nLLDP,x,y",
        "idx,tail,head\n7,x,y",
        "Circuit,A Site,Z Site\nc7,x,y",
        "Connection,Device,Device\nc7,x,y",
    ] {
        assert_eq!(cables(&read(text).topology), ["x-y 1"], "{text}");
    }
    refuses("edge n m weight\n10 1 2 5\n20 2 3 5\n10 3 1 5", &["file:1", "`edge` holds no nodes"]);
}

#[test]
fn a_first_line_that_counts_the_nodes_and_links_is_no_link() {
    let reading = read("3 3 1\n0 1 10\n1 2 10\n2 0 10");
    assert_assumes(&reading, &["line 1 taken for a heading"]);
}

#[test]
fn tabs_may_only_line_up_the_columns() {
    assert_eq!(capacities(include_str!("cases/tabs-and-spaces.txt")), [500.0, 500.0, 200.0]);
    assert_eq!(capacities("from\tto\tcapacity\nx\t\ty\t5\nlong\ty\t\t7"), [5.0, 7.0]);
}

#[test]
fn of_several_tables_that_of_the_cables_is_read() {
    let text = include_str!("cases/two-tables.tsv");
    let (circuits, flows) = text.split_once("\n\n").unwrap();
    let nodes = "NODES\nname\trole\nr1\tleaf\nr2\tleaf\n";
    for text in [text, &format!("{flows}\n{circuits}"), &format!("{circuits}\n\n{nodes}")] {
        assert_eq!(capacities(text), [100.0, 100.0, 40.0, 40.0], "{text}");
        assert_assumes(&read(text), &["1 table of something else than cables left out"]);
    }
    let unclear = text.replace("traffic", "value");
    refuses(&unclear, &["two tables could be the cables", "line 2", "line 9"]);
    refuses(
        &unclear.replace("near_box\tfar_box", "this\tthat"),
        &["two tables could be the cables"],
    );
}
