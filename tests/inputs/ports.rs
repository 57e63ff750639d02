//! The names of ports, the numbers that they get, and cables that are named by a port.

use topo2p4::Topology;
use topo2p4::topology::{OutputFormat, PortOrigin, load};

use crate::commands::run;
use crate::{assert_assumes, assert_refused, node, read, read_with, refuses, wiring};

fn numbers(names: &str) -> Vec<u16> {
    let row = |(i, name)| format!("x,{name},y{i},1\n");
    let rows: String = names.split(' ').enumerate().map(row).collect();
    let topology = read(&format!("a,a_port,b,b_port\n{rows}")).topology;
    topology.links().iter().map(|link| link.a_port).collect()
}

#[test]
fn a_port_gets_the_number_in_its_name_where_that_is_distinct() {
    assert_eq!(numbers("swp7 eth0 510 3.0"), [7, 0, 510, 3]);
    assert_eq!(numbers("ge-0/0/7 ge-0/0/8"), [7, 8]);
    assert_eq!(numbers("Ethernet7/1 Ethernet8/1"), [7, 8]);
    assert_eq!(numbers("1/1/c7/1 1/1/c8/1"), [7, 8]);
    assert_eq!(numbers("swp1 swp2s0 swp2s1 et-0/0/9:0"), [1, 2, 3, 9]);
    assert_eq!(numbers("swp7 7 uplink 900 swp8"), [2, 7, 3, 1, 8]);
    assert_assumes(&read("x:uplink y:1"), &["`x:uplink`", "numbered afresh"]);
}

#[test]
fn one_rule_numbers_the_whole_file() {
    let reading = read(include_str!("cases/port-names.csv"));
    assert_eq!(wiring(&reading.topology), ["la:49-sa:1", "la:50-sb:1", "lb:49-sa:2", "lc:49-sb:2"]);
    assert_assumes(&reading, &["one rule", "first number", "`swp49s0`"]);
    // A lane that must give way on one switch has the same number on the other.
    let lanes = read("x:swp9s0 p:1\nx:swp9s1 q:1\nz:swp9s0 p:3\ny:swp9s1 p:2\ny:swp1 q:2").topology;
    assert_eq!(["x", "y"].map(|name| node(&lanes, name).find_port("swp9s1")), [Some(2); 2]);
}

#[test]
fn abbreviations_equal_their_long_forms() {
    let topology = read(include_str!("cases/lldp-abbreviated-ports.csv")).topology;
    assert_eq!(wiring(&topology), ["leaf1:1-spine1:1", "leaf2:1-spine1:2"]);
    assert_eq!(node(&topology, "leaf1").port_name(1), Some("Ethernet1"));
    let cables =
        |a, b| read(&format!("a,a_port,b,b_port\nx,{a},y,1\ny,1,x,{b}")).topology.links().len();
    for (short, long) in [
        ("Hu0/1", "HundredGigE0/1"),
        ("Gi1/0/3", "GigabitEthernet1/0/3"),
        ("Te1/1", "TenGigabitEthernet 1/1"),
        ("Twe1/0/1", "TwentyFiveGigE1/0/1"),
        ("Eth1/5", "ethernet1/5"),
        ("e1-1", "ethernet-1/1"),
        ("et-0/0/1.0", "et-0/0/1"),
    ] {
        assert_eq!(cables(short, long), 1, "{short}");
    }
    assert_eq!(numbers("Gi0/1 Te0/1 ge-0/0/5 xe-0/0/5 eth0 Ethernet0").len(), 6);
}

#[test]
fn a_port_takes_one_cable() {
    let clash = "x:Et1 y:1\nx:Ethernet1 z:1";
    refuses(
        clash,
        &["file:2: port `Ethernet1` of `x` is already in use on line 1", "--assign-ports"],
    );
    let afresh = read_with(clash, |options| options.assign_ports = true).unwrap();
    assert_eq!(wiring(&afresh.topology), ["x:2-y:2", "x:3-z:2"]);
}

const NAMED: &str = r#"nodes:
  - {name: leaf, hosts: [{prefix: 10.0.0.1, port: 1/0}, {prefix: 10.0.0.2, port: 1/1}, {prefix: "::/0", port: 1/1}]}
  - {name: spine, port_names: {40: "up <&> \"x\", y"}}
links:
  - {a: leaf, a_port: 29/0, b: spine, b_port: Ethernet49/1}
  - {a: leaf, a_port: 30/0, b: spine, b_port: 7}
"#;

#[test]
fn names_and_the_origin_of_numbers_survive_the_yaml() {
    let topology = read(NAMED).topology;
    let back = Topology::from_yaml(&topology.to_yaml(), "").unwrap();
    assert_eq!(back, topology);
    let names: Vec<_> = node(&back, "leaf").port_names().collect();
    assert_eq!(names, [(1, "1/0"), (2, "1/1"), (29, "29/0"), (30, "30/0")]);
    let origins = [49, 7, 1].map(|port| node(&back, "spine").port_origin(port));
    assert_eq!(origins, [PortOrigin::Named, PortOrigin::Stated, PortOrigin::Assigned]);
    for format in [OutputFormat::Graphml, OutputFormat::Dot, OutputFormat::NodeLink] {
        assert_eq!(
            read(&topology.to_format(format)).topology.nodes(),
            topology.nodes(),
            "{format:?}"
        );
    }
    assert_eq!(load("ring:3").unwrap().nodes()[0].port_origin(2), PortOrigin::Assigned);
}

#[test]
fn the_yaml_of_a_released_bundle_is_written_as_it_was() {
    let stored = include_str!("../compiler/stored/v1-commodity/topology.yaml");
    let topology = Topology::from_yaml(stored, "").unwrap();
    assert_eq!(topology.to_yaml(), stored);
    assert!(!load("ring:3").unwrap().to_yaml().contains("_ports"));
}

#[test]
fn a_name_keeps_its_number_after_an_edit() {
    let old = read(NAMED).topology;
    let edited = format!("{NAMED}  - {{a: leaf, a_port: 2/0, b: spine, b_port: 8}}");
    let new = read_with(&edited, |options| options.previous = Some(old)).unwrap().topology;
    assert_eq!(["1/1", "2/0"].map(|name| node(&new, "leaf").find_port(name)), [Some(2), Some(3)]);
}

#[test]
fn wrong_names_get_their_line_and_cause() {
    for (right, wrong, message) in [
        ("30/0", "29/0", "file:6: port `29/0` of `leaf` is already in use on line 5"),
        ("30/0", "1/1", "file:6: port `1/1` of `leaf` is already in use on line 2"),
        ("30/0", "1.5", "file:6: a_port: `1.5` is not a number from 0 to 510"),
        ("30/0", "\"\\e[2J\"", "file:6: port `\u{fffd}[2J` of `leaf`: a name has"),
        (
            "{40:",
            "{1: Et1, 2: Ethernet1, 40:",
            "file:3: node `spine`: ports 1 and 2 are both named",
        ),
    ] {
        refuses(&NAMED.replace(right, wrong), &[message]);
    }
}

#[test]
fn a_cable_is_named_by_either_end_or_by_its_nodes() {
    let topology = read(NAMED).topology;
    let link = |text| {
        let (node, port) = topology.find_cable(text).unwrap();
        topology.link_at(node, port).map(|link| topology.show_end(link.a, link.a_port))
    };
    for text in ["leaf:29/0", "leaf:29", "spine:Et49/1", "spine: 49"] {
        assert_eq!(link(text).unwrap(), "leaf:29/0");
    }
    assert_eq!((link("spine,leaf").unwrap(), link("leaf:1/1")), ("leaf:30/0".into(), None));
    assert_refused(topology.find_cable("leaf:31/0"), &["no cable in a port `31/0`", "`30/0`"]);
    assert_refused(topology.find_cable("spine:40"), &["no cable in a port `40`"]);
    assert_refused(topology.find_cable("laef:1"), &["did you mean `leaf`?"]);
}

#[test]
fn one_of_parallel_cables_can_be_taken_out() {
    let site = include_str!("cases/small.yaml");
    let remaining = |failures: &str| {
        let out = tempfile::tempdir().unwrap();
        let command = format!("compile - -q -o {} {failures}", out.path().display());
        let (status, _, stderr) = run(&command, site);
        assert_eq!(status, 0, "{stderr}");
        let mut cables = wiring(topo2p4::Bundle::open(&out).unwrap().topology());
        cables.retain(|cable| cable.starts_with("leaf2") && cable.contains("spine1"));
        (cables, stderr.contains("parallel cables"))
    };
    let by_both_ends = remaining("--without-link leaf2:128 --without-link spine1:136");
    assert_eq!(by_both_ends, (vec!["leaf2:144-spine1:160".into()], false));
    assert_eq!(
        remaining("--without-link leaf2,spine1"),
        (vec!["leaf2:128-spine1:136".into()], true)
    );
}

#[test]
fn every_written_format_keeps_who_chose_a_port_and_any_name() {
    use topo2p4::topology::OutputFormat::{Dot, Graphml, NodeLink, Yaml};
    let origins = |topology: &topo2p4::Topology| -> Vec<_> {
        let ends = topology.links().iter().flat_map(|link| link.ends());
        let hosts = topology
            .node_ids()
            .flat_map(|id| topology.node(id).hosts.iter().map(move |host| (id, host.port)));
        ends.chain(hosts).map(|(node, port)| topology.node(node).port_origin(port)).collect()
    };
    let topology =
        read("a,a_port,b,b_port\nx\u{ffff},et\u{fffe}1,y,7\nx\u{ffff},,x\\uffff,").topology;
    assert!(origins(&topology).contains(&topo2p4::topology::PortOrigin::Assigned));
    for format in [Yaml, Graphml, Dot, NodeLink] {
        let text = topology.to_format(format);
        assert!(format != Graphml || !text.contains(['\u{fffe}', '\u{ffff}']));
        let again = read(&text).topology;
        assert_eq!((origins(&again), &again), (origins(&topology), &topology), "{text}");
    }
}
