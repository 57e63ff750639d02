//! The files of AI-cluster simulators and of operations: ns-3, matrices, lists and Batfish.

use topo2p4::topology::Format;

use crate::{assert_assumes, cables, congestion, counts, read, read_with, refuses, wiring};

const LEAF_SPINE: &str = include_str!("cases/ns3-leafspine.txt");

#[test]
fn ns3_lists_its_switches_and_the_rest_are_hosts() {
    // Each leaf's hosts send 200G, over 500G of uplinks or over one link of 400G.
    for (text, expected, optimum) in
        [(LEAF_SPINE, (4, 4), 0.4), (include_str!("cases/ns3-two-switches.txt"), (2, 1), 0.5)]
    {
        let topology = read(text).topology;
        assert_eq!((counts(&topology), topology.census().host_ports), (expected, 4));
        assert!((congestion(&topology) - optimum).abs() < 1e-6);
    }
    assert_eq!(counts(&read("3 0 2\n\n0 1 25Gbps 1us 0\n1 2 25Gbps 1us 0").topology), (3, 2));
}

#[test]
fn simai_has_nvswitches_that_plain_hosts_do_without() {
    let text = include_str!("cases/simai.txt");
    let topology = read(text).topology;
    assert_eq!((counts(&topology), topology.census().endpoints), ((4, 1), 4));
    let plain = read_with(text, |options| options.plain_hosts = true).unwrap().topology;
    assert_eq!(
        (cables(&plain), plain.nodes()[0].capacity),
        (vec!["6-7 400000000000".into()], 800e9)
    );
}

#[test]
fn ns3_reads_as_many_links_as_it_announces() {
    let more = read(&format!("{LEAF_SPINE}6 7 100Gbps 1000ns 0\n\nFirst line: the counts\n"));
    assert_eq!(counts(&more.topology), (4, 4));
    assert_assumes(&more, &["1 link from line 11 on left out"]);
    refuses(
        &LEAF_SPINE.replace("8 4 8", "8 4 9"),
        &["file:1: this line announces 9 links, but the file has 8"],
    );
    refuses(&LEAF_SPINE.replace("8 4 8", "8 3 8"), &["file:1: this line announces 3 switches"]);
    refuses(&LEAF_SPINE.replace("5 7 100", "5 8 100"), &["file:10: there is no node 8"]);
    assert_eq!(
        counts(&read(&LEAF_SPINE.replace("5 7 100Gbps 1000ns 0", "5 7 100Gbps 1000ns 1")).topology),
        (4, 3)
    );
}

#[test]
fn a_matrix_is_read_with_and_without_names() {
    assert_eq!(counts(&read(include_str!("cases/adjacency-matrix.txt")).topology), (4, 4));
    for text in [
        "0 1 0\n1 0 1\n0 1 0",
        "3\n0 1 0\n1 0 1\n0 1 0",
        "0,1,0\n0,0,1\n0,0,0",
        "0.0e+00 1.0e+00 0.0e+00\n1.0e+00 0.0e+00 1.0e+00\n0.0e+00 1.0e+00 0.0e+00",
        "[[0, 1, 0], [1, 0, 1], [0, 1, 0]]",
        "[[0 1 0]\n [1 0 1]\n [0 1 0]]",
        "0 250 Inf\n250 0 90\nInf 90 0",
        ",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0",
        "0,1,2\n0,1,0\n1,0,1\n0,1,0",
        "  0 1 2\n0 0 1 0\n1 1 0 1\n2 0 1 0",
    ] {
        let reading = read_with(text, |_| {}).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(
            (reading.format, cables(&reading.topology)),
            (Some(Format::AdjacencyMatrix), vec!["0-1 1".into(), "1-2 1".into()]),
            "{text}"
        );
    }
    for text in [
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0",
        "Hall 2;;;\nswitch;a;b;c\na;;x;\nc;;x;\nb;x;;x",
        "a b c\na 0 1 0\nb 1 0 1\nc 0 1 0",
        "a,b,c\n0,1,0\n1,0,1\n0,1,0",
    ] {
        let topology = read(text).topology;
        assert_eq!((counts(&topology), topology.links().len()), ((3, 2), 2), "{text}");
        assert_eq!(cables(&topology)[0], "a-b 1", "{text}");
    }
}

#[test]
fn the_cells_of_a_matrix_are_capacities_only_with_a_unit_or_a_flag() {
    assert_eq!(
        cables(&read(include_str!("samples/matrix.csv")).topology),
        ["a-b 100000000000", "b-c 40000000000"]
    );
    let bare = "0 4 0\n4 0 2\n0 2 0";
    assert_assumes(&read(bare), &["not used as a capacity", "`value`"]);
    let chosen = read_with(bare, |options| options.capacity_from = Some("value".into()));
    assert_eq!(cables(&chosen.unwrap().topology), ["0-1 4", "1-2 2"]);
    refuses("0 4 7\n4 0 2\n7 2 0", &["may hold distances or traffic", "--capacity-from value"]);
}

#[test]
fn a_damaged_matrix_is_refused() {
    refuses("0 1 1 0\n1 0 0 1\n1 0 0 1", &["file:1: the matrix has 4 columns, but 3 rows"]);
    refuses("0 1 1 0\n1 0 0 1\n1 0 0 1\n0 1", &["file:4: 2 cells where 4 are expected"]);
    for text in [",A,B,C\na,0,1,0\nb,1,0,1\nc,0,1,0", "a,,b,c\n0,a,1,0\n1,b,0,1\n0,c,1,0"] {
        refuses(text, &["file:1: this seems to be an adjacency matrix"]);
    }
    refuses(",aa,b,c\nab,0,1,0\nb,1,0,1\nc,0,1,0", &["file:2: there is no node `ab`"]);
}

#[test]
fn adjacency_lists_name_each_link_once_or_twice() {
    assert_eq!(counts(&read(include_str!("cases/adjacency-list.txt")).topology), (4, 6));
    for text in [
        "x y z\ny x\nz x",
        "# written by NetworkX\nx y z\ny\nz",
        "x: y, z\ny: x\nz: x",
        "x -> y z\ny -> x\nz -> x",
        "x,y,z\ny,x\nz,x",
        r#"{"x": ["y", "z"], "y": ["x"], "z": ["x"]}"#,
        "x:\n  - y\n  - z\ny: [x]\nz: []",
    ] {
        let reading = read(text);
        assert_eq!(
            (reading.format, cables(&reading.topology)),
            (Some(Format::AdjacencyList), vec!["x-y 1".into(), "x-z 1".into()]),
            "{text}"
        );
    }
}

#[test]
fn adjacency_lists_may_start_with_their_count_or_list_only_the_leaves() {
    for text in ["3\n0 1 2\n1 0\n2 0", "3\n1 2 3\n2 1\n3 1"] {
        assert_eq!(counts(&read(text).topology), (3, 2), "{text}");
    }
    assert_eq!(counts(&read("leaf1: spine1 spine2\nleaf2: spine1 spine2").topology), (4, 4));
    // Without the colons, the second word could be a port.
    refuses("leaf1 spine1 spine2\nleaf2 spine1 spine2", &["file:1", "--input-format"]);
}

#[test]
fn batfish_lists_a_cable_from_one_end_or_both() {
    let topology = read(include_str!("samples/layer1.json")).topology;
    assert_eq!(wiring(&topology), ["leaf1:7-Spine:1", "leaf2:7-Spine:2"]);
}

#[test]
fn rocketfuel_names_keep_their_commas() {
    let topology = read(include_str!("cases/commas-in-names.intra")).topology;
    assert_eq!(
        cables(&topology),
        ["Northtown,+Land1-Southtown,+Land2 1", "Southtown,+Land2-Westtown,+Land3 1"]
    );
    assert_eq!(cables(&read("x y 2,5\ny z 1,5").topology), ["x-y 1", "y-z 1"]);
    assert_eq!(
        cables(&read("Rack 1,Rack 2\nRack 1,Rack 3").topology),
        ["Rack 1-Rack 2 1", "Rack 1-Rack 3 1"]
    );
}

#[test]
fn the_third_column_of_netbench_is_named_as_not_used() {
    let text = include_str!("cases/netbench-third-column.topology");
    assert_eq!(counts(&read(text).topology), (3, 2));
    assert_assumes(&read(text), &["not used", "`column3`"]);
    let chosen = read_with(text, |options| options.capacity_from = Some("column3".into()));
    assert_eq!(cables(&chosen.unwrap().topology), ["0-1 30", "1-2 10"]);
}
