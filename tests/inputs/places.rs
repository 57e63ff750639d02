//! One prefix in several places.

use topo2p4::topology::{Builder, OutputFormat};

use crate::commands::run;
use crate::{hosts, read, read_with, refuses};

const EXITS: &str = r#"nodes:
  - name: b1
    capacity: 1
    hosts:
      - {prefix: 0.0.0.0/0, port: 8, mac: "02:00:00:00:00:01", weight: 3}
  - name: b2
    capacity: 1
    hosts: [{prefix: 0.0.0.0/0, port: 8}]
  - name: leaf
    capacity: 1
    hosts:
      - {prefix: 10.0.0.1, mac: "02:00:00:00:00:02"}
      - {prefix: 10.0.0.1, mac: "02:00:00:00:00:02"}
      - {prefix: "fd00::1", mac: "02:00:00:00:00:02"}
      - {prefix: "fd00::1", mac: "02:00:00:00:00:02"}
  - {name: x, capacity: 1}
links: [{a: b1, b: leaf}, {a: b2, b: leaf}, {a: x, b: leaf}]
"#;

#[test]
fn a_prefix_stands_on_several_nodes_and_on_several_ports_of_one() {
    let topology = read(EXITS).topology;
    let places = |prefix: &str| {
        let places = &topology.places()[&prefix.parse().unwrap()];
        places.iter().map(|(node, host)| (node.index(), host.port, host.weight)).collect::<Vec<_>>()
    };
    assert_eq!(places("0.0.0.0/0"), [(0, 8, 3), (1, 8, 1)]);
    assert_eq!(places("10.0.0.1/32"), [(2, 1, 1), (2, 2, 1)]);
    assert_eq!(places("fd00::1/128"), [(2, 1, 1), (2, 2, 1)]);
    for format in
        [OutputFormat::Yaml, OutputFormat::Graphml, OutputFormat::Dot, OutputFormat::NodeLink]
    {
        assert_eq!(
            read(&topology.to_format(format)).topology.nodes(),
            topology.nodes(),
            "{format:?}"
        );
    }
}

#[test]
fn each_place_keeps_its_own_port_after_an_edit() {
    let old = read(EXITS).topology;
    let edited = EXITS.replace(
        "hosts:\n      - {prefix: 10.0.0.1,",
        "hosts:\n      - 10.0.0.9\n      - {prefix: 10.0.0.1,",
    );
    let new = read_with(&edited, |options| options.previous = Some(old.clone())).unwrap().topology;
    assert_eq!(hosts(&new, "leaf")[1..], hosts(&old, "leaf"));
}

#[test]
fn conflicting_places_get_their_line_and_cause() {
    for (added, message) in [
        (
            r#"{prefix: 0.0.0.0/0, port: 8, mac: "02:00:00:00:00:09"}"#,
            "file:6: node `b1`: 0.0.0.0/0 has two MACs on port 8: 02:00:00:00:00:09 here, and 02:00:00:00:00:01 on line 5",
        ),
        (
            "{prefix: 0.0.0.0/0, port: 8}",
            "file:6: node `b1`: 0.0.0.0/0 is already on port 8 on line 5",
        ),
        ("{prefix: 0.0.0.0/0, weight: 0}", "file:6: node `b1`: a weight of 0 is not possible"),
        ("{prefix: 0.0.0.0/0, weight: 65536}", "file:6: node `b1`: a weight of 65536"),
        ("{prefix: 0.0.0.0/0, weight: 0.5}", "file:6: weight: `0.5` is not a whole number"),
        ("{prefix: 0.0.0.0/0, weight: -1}", "file:6: weight: `-1` is not a whole number"),
    ] {
        refuses(&EXITS.replace("weight: 3}", &format!("weight: 3}}\n      - {added}")), &[message]);
    }
}

#[test]
fn the_builder_takes_weights() {
    let mut fabric = Builder::new("pair");
    let (a, b) = (fabric.node("a", 1.0), fabric.node("b", 1.0));
    fabric.link(a, b, 1.0);
    fabric.weighted_host(a, "::/0".parse().unwrap(), None, None, 2);
    fabric.host(b, "::/0".parse().unwrap(), None, None);
    let topology = fabric.build().unwrap();
    assert_eq!([a, b].map(|node| topology.node(node).hosts[0].weight), [2, 1]);
}

#[test]
fn taking_out_the_last_place_of_a_prefix_warns() {
    let warnings = |failures: &str| {
        let (status, _, stderr) = run(&format!("solve - -q {failures}"), EXITS);
        assert_eq!(status, 0, "{stderr}");
        stderr
    };
    assert_eq!(warnings("--without-node b1"), "");
    assert_eq!(warnings("--without-link b1:8 --without-link leaf:1"), "");
    assert!(warnings("--without-node b1 --without-link b2:8").contains("last place of 0.0.0.0/0;"));
    let cut_off = warnings("--without-link x,leaf --largest-component");
    assert!(cut_off.contains("last place of 10.4.0.1/32, fd00:0:0:4::1/128"), "{cut_off}");
}
