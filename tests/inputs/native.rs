//! The native YAML: defaults, assignment, the round trip, failures, and every kind of mistake.

use topo2p4::Topology;
use topo2p4::topology::{Builder, OutputFormat, load};

use crate::{assert_assumes, assert_refused, cables, hosts, node, read, refuses, wiring};

const SAMPLE: &str = r#"
nodes:
  - {name: s1, capacity: 2}
  - {name: s2, capacity: 0}
  - {name: h3, capacity: 1, routing: false}
  - name: s4
    capacity: 1
    hosts: [{prefix: 10.4.0.1/32, port: 1, mac: "02:00:0a:04:00:01"}]
links:
  - {a: s1, b: s2, capacity: 10}
  - {a: s2, b: h3}
  - {a: s2, b: s4, capacity: 10, a_port: 1, b_port: 2}
"#;

#[test]
fn what_is_left_out_is_assigned_as_documented() {
    let reading = read(SAMPLE);
    let topology = &reading.topology;
    assert_eq!(reading.assumptions, []);
    assert_eq!(cables(topology), ["s1-s2 10", "s2-h3 1", "s2-s4 10"]);
    assert_eq!(wiring(topology), ["s1:2-s2:2", "s2:3-h3:2", "s2:1-s4:2"]);
    assert_eq!(
        hosts(topology, "h3"),
        ["10.3.0.1/32 1 02:00:00:03:00:01", "fd00:0:0:3::1/128 1 02:00:00:03:00:01"]
    );
    assert_eq!(hosts(topology, "s4"), ["10.4.0.1/32 1 02:00:0a:04:00:01"]);
    assert!(hosts(topology, "s2").is_empty() && !node(topology, "h3").routing);
    assert_eq!(hosts(&load("ring:300").unwrap(), "s257")[0], "10.2.1.1/32 1 02:00:01:02:00:01");
}

#[test]
fn hose_capacities_default_to_one_only_when_none_is_stated() {
    let hoses = |nodes| {
        let topology = read(&format!("nodes: {nodes}\nlinks: [{{a: a, b: b}}]")).topology;
        topology.nodes().iter().map(|node| node.capacity).collect::<Vec<_>>()
    };
    assert_eq!(hoses("[a, {name: b}]"), [1.0, 1.0]);
    assert_eq!(hoses("[a, {name: b, capacity: 1.1G}]"), [0.0, 1.1e9]);
    let forgotten = read("nodes: [a, b]\nlinks: [{a: a, b: b, capacity: 10G}, {a: a, b: b}]");
    assert_assumes(&forgotten, &["1 link without a capacity", "--link-capacity"]);
}

#[test]
fn assigned_addresses_avoid_given_ones_and_routed_prefixes() {
    let topology = read(
        "nodes:
  - {name: a, hosts: [10.2.0.1, 10.3.0.0/16, 0.0.0.0/0]}
  - b
  - c
links: [{a: a, b: b}, {a: b, b: c}]",
    )
    .topology;
    assert!(hosts(&topology, "b")[0].starts_with("10.2.0.2/32"));
    assert!(hosts(&topology, "c")[0].starts_with("100.64.0.1/32"));
}

#[test]
fn entries_share_a_port_and_a_mac() {
    let topology = read(
        "nodes:
  - name: a
    hosts:
      - {prefix: 10.0.0.0/8, port: 7}
      - {prefix: 10.1.0.0/16, port: 7, mac: 02-00-00-00-00-AA}
      - {prefix: 'fd00::/8', mac: 0200.0000.00aa}
  - b
links: [{a: a, b: b}]",
    )
    .topology;
    let expected =
        ["10.0.0.0/8", "10.1.0.0/16", "fd00::/8"].map(|net| format!("{net} 7 02:00:00:00:00:aa"));
    assert_eq!(hosts(&topology, "a"), expected);
}

const ODD_NAMES: [&str; 22] = [
    "no",
    "007",
    "1.10",
    "1e3",
    "0x10",
    "null",
    "~",
    "True",
    "Zürich",
    "a, b",
    "a: b",
    "#x",
    " padded ",
    "-",
    "say \"hi\"",
    "back\\",
    "<b>&amp;",
    "{[",
    "=1+1",
    "😀\u{2028}",
    "graph",
    "oob-mgmt-server",
];

pub fn oddly_named() -> Topology {
    let mut fabric = Builder::new("odd: \"names\"");
    let nodes = ODD_NAMES.map(|name| fabric.node(name, 0.1 + name.len() as f64 / 3.0));
    nodes.windows(2).for_each(|pair| fabric.link(pair[1], pair[0], 1e11 / 3.0));
    let (server, transit) = (fabric.non_routing_node("h1", 1e-9), fabric.node("h2", 0.0));
    fabric.link_ports((server, 0), (nodes[0], 510), 2.5);
    fabric.link(transit, nodes[0], 1.0);
    fabric.link(nodes[0], transit, 1.0);
    fabric.host(server, "2001:db8::/32".parse().unwrap(), Some(9), None);
    fabric.build().unwrap()
}

#[test]
fn yaml_reads_back_exactly() {
    let damaged = load("bcube:4,2").unwrap();
    let damaged = damaged.without_node(damaged.find("h3").unwrap()).unwrap();
    for topology in [oddly_named(), damaged] {
        assert_eq!(Topology::from_yaml(&topology.to_yaml(), "other").unwrap(), topology);
    }
}

#[test]
fn every_written_format_reads_back_exactly() {
    for topology in [oddly_named(), load("torus:2,2").unwrap(), load("bcube:2,2").unwrap()] {
        for format in
            [OutputFormat::Yaml, OutputFormat::Graphml, OutputFormat::Dot, OutputFormat::NodeLink]
        {
            let back = read(&topology.to_format(format));
            assert_eq!(back.topology.nodes(), topology.nodes(), "{format:?}");
            assert_eq!(back.topology.links(), topology.links(), "{format:?}");
            assert_eq!(back.assumptions, [], "{format:?}");
        }
    }
}

#[test]
fn unquoted_names_keep_their_spelling() {
    let names = ["no", "007", "1.10", "1.1", "1e3", "0x10", "+5", "True", "null", "Zürich"];
    let block: String = names.iter().map(|name| format!("  - name: {name} # a node\n")).collect();
    let links: String =
        names[1..].iter().map(|name| format!("  - {{a: {name}, b: no}}\n")).collect();
    for nodes in [format!("\n{block}"), format!(" [{}]\n", names.join(", "))] {
        let topology = read(&format!("nodes:{nodes}links:\n{links}")).topology;
        assert_eq!(topology.nodes().iter().map(|node| &*node.name).collect::<Vec<_>>(), names);
    }
}

#[test]
fn anchors_merges_json_and_any_letter_case_work() {
    let expected =
        read("nodes: [a, b]\nlinks: [{a: a, b: b, capacity: 2.5}, {a: b, b: a, capacity: 2.5}]");
    for text in [
        "nodes: [a, b]\nlinks:\n- &fast {a: a, b: b, capacity: 2.5}\n- {<<: *fast, a: b, b: a}",
        "nodes: [a, b]\nlinks:\n- {a: a, b: b, capacity: &c 2.5}\n- {a: b, b: a, capacity: *c}",
        "---\nNODES: [{Name: a}, b]\nLinks:\n- A: a\n  B: b\n  Capacity: 2,5\n- {a: b, b: a, capacity: '2.5'}",
        r#"{"nodes": ["a", "b"], "links": [{"a": "a", "b": "b", "capacity": 2.5}, {"a": "b", "b": "a", "capacity": 25e-1},]}"#,
    ] {
        assert_eq!(read(text).topology, expected.topology, "{text}");
    }
}

#[test]
fn each_mistake_gets_its_line_and_cause() {
    for (right, wrong, message) in [
        ("s1, capacity", "s1, capacty", "file:3: unknown key `capacty`; did you mean `capacity`?"),
        ("links:", "link:", "file:9: unknown key `link`; did you mean `links`?"),
        ("b: h3", "b: H3", "file:11: there is no node `H3`; did you mean `h3`?"),
        (", b: h3", "", "file:11: a link needs both"),
        ("b: h3", "b: s2", "file:11: link `s2` to `s2`: a link must join two different nodes"),
        ("name: s2", "name: s1", "there is no node `s2`"),
        ("nodes:", "nodes:\n  - s2", "file:5: there is already a node `s2` on line 3"),
        ("capacity: 2", "capacity: -2", "file:3: capacity: `-2` is negative"),
        ("capacity: 2", "capacity: .inf", "file:3: capacity: `.inf` is not a finite number"),
        ("capacity: 2", "capacity: .nan", "file:3: capacity: `.nan` is not a finite number"),
        ("capacity: 2", "capacity: 1e999", "is not finite"),
        ("capacity: 2", "capacity: 1e99", "file:3: node `s1`: its capacity must be"),
        (
            "capacity: 2",
            "capacity: 2 furlongs",
            "file:3: capacity: `2 furlongs` has an unknown unit",
        ),
        ("capacity: 2", "capacity: '1,000'", "file:3: capacity: `1,000` is ambiguous"),
        (
            "capacity: 2",
            "capacity: 2,5",
            "file:3: unknown key `5`; inside braces a comma ends a number",
        ),
        ("capacity: 2", "capacity: [2]", "file:3: expected a name or a number, found a list"),
        ("capacity: 2", "capacity: 2, Capacity: 3", "file:3: `capacity` is given twice"),
        ("capacity: 2", "capacity: 2, capacity: 3", "`capacity` is given again on line 3"),
        (
            "s2, capacity: 10}",
            "s2, capacity: 0}",
            "file:10: link `s1` to `s2`: its capacity must be above 0",
        ),
        ("routing: false", "routing: flase", "file:5: routing: `flase` is neither true nor false"),
        ("b_port: 2", "b_port: 1", "file:12: port 1 of `s4` is already in use on line 8"),
        ("b: h3", "b: h3, a_port: 1", "file:12: port 1 of `s2` is already in use on line 11"),
        ("b_port: 2", "b_port: 511", "file:12: port 511 of `s4` is above the highest, 510"),
        ("capacity: 0", "capacity: 0, hosts: [10.9.0.1]", "file:4: node `s2`: it has hosts"),
        ("0.1/32", "0.1/24", "file:8: node `s4`: 10.4.0.1/24 has host bits set; write 10.4.0.1/32"),
        ("0.1/32", "0.256", "file:8: prefix: `10.4.0.256` is not an address"),
        ("02:00:0a", "0e:b4:0a", "is reserved for labels"),
        ("02:00:0a", "01:00:5e", "is a multicast address"),
        ("02:00:0a:04", "02:b4:00:00", "is the gateway's"),
        (
            "capacity: 2}\n  - {",
            "capacity: 2, id: 7}\n  - {id: 7, ",
            "file:4: node `s2`: id 7 is already that of `s1`",
        ),
        ("capacity: 2", "capacity: 2, id: 0", "file:3: node `s1`: ids run from 1"),
        ("  - {a: s2, b: h3}", "\t- {a: s2, b: h3}", "indent with spaces, not tabs"),
    ] {
        assert!(SAMPLE.contains(right), "{right}");
        refuses(&SAMPLE.replacen(right, wrong, 1), &[message]);
    }
    refuses("nodes: [a, b]\nlinks: []", &["there are no links"]);
    refuses(" \n", &["the file is empty"]);
}

#[test]
fn a_failure_keeps_every_id_port_and_address() {
    let whole =
        read("nodes: [a, b, c]\nlinks: [{a: a, b: b}, {a: b, b: c}, {a: b, b: a}, {a: c, b: a}]")
            .topology;
    let [a, b] = ["a", "b"].map(|name| whole.find(name).unwrap());
    let less_one = whole.without_link(a, b).unwrap();
    assert_eq!(wiring(&less_one), ["a:2-b:2", "b:3-c:2", "c:3-a:4"]);
    let less_both = less_one.without_link(b, a).unwrap();
    assert_eq!((wiring(&less_both).len(), less_both.nodes()), (2, whole.nodes()));
    assert_refused(less_both.without_link(a, b), &["no link between `a` and `b`"]);
    let less_a = whole.without_node(a).unwrap();
    assert_eq!((less_a.nodes(), wiring(&less_a)), (&whole.nodes()[1..], vec!["b:3-c:2".into()]));
}

#[test]
fn connectivity_respects_nodes_that_cannot_route() {
    let check = |nodes: &str, links: &str| {
        let links: Vec<_> = links
            .split(' ')
            .map(|pair| format!("{{a: {}, b: {}}}", &pair[..1], &pair[1..]))
            .collect();
        let nodes = nodes.replace("X", "capacity: 1, routing: no");
        read(&format!("nodes: [{nodes}]\nlinks: [{}]", links.join(", ")))
            .topology
            .require_connected()
    };
    assert_refused(
        check("a, b, c, d, e", "ab bc de"),
        &["2 endpoints", "`d`, `e`", "--largest-component"],
    );
    assert_refused(check("a, {name: b, capacity: 1}", "ab"), &["1 endpoint, so nothing to route"]);
    let chain = "{name: a, X}, {name: b, X}, {name: c, X}";
    assert_refused(check(chain, "ab bc"), &["`c`", "cannot route"]);
    check(chain, "ab bc ca").unwrap();
    // Two planes that only the servers touch, and a spare switch.
    check("{name: a, X}, {name: b, X}, p, q, r", "ap aq bp bq").unwrap();
}
