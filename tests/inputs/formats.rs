//! Each format's syntax, on two small fabrics that are written in all of them.

use topo2p4::topology::Format;

use crate::{
    assert_assumes, assert_refused, cables, hosts, node, read, read_with, refuses, wiring,
};

macro_rules! samples {
    ($($file:literal => $format:ident,)*) => {
        &[$((include_str!(concat!("samples/", $file)), Format::$format)),*]
    };
}

/// A triangle with awkward names.
pub const TRIANGLES: &[(&str, Format)] = samples! {
    "native.yaml" => Yaml,
    "drawn.graphml" => Graphml,
    "drawn.gml" => Gml,
    "drawn.dot" => Dot,
    "networkx.json" => NodeLink,
    "d3.json" => NodeLink,
    "sndlib.txt" => SndlibNative,
    "sndlib.xml" => SndlibXml,
    "repetita.graph" => Repetita,
    "networkx.edgelist" => Edgelist,
    "sheet.csv" => Csv,
};

/// Two switches with a host each, with ports and addresses.
pub const LABS: &[(&str, Format)] = samples! {
    "lab.clab.yml" => Containerlab,
    "tutorial.json" => P4Tutorials,
    "p4app.json" => P4app,
    "ptm.dot" => Dot,
    "yates.dot" => Dot,
    "plan.tsv" => Csv,
};

pub const NUMBERED: &[(&str, Format)] = samples! {
    "netbench.topology" => Netbench,
    "square.adj" => Slimfly,
    "../cases/simai.txt" => Ns3,
    "../cases/ns3-leafspine.txt" => Ns3,
    "../cases/adjacency-matrix.txt" => AdjacencyMatrix,
    "../cases/adjacency-list.txt" => AdjacencyList,
};

const OPERATIONS: &[(&str, Format)] = samples! {
    "layer1.json" => Batfish,
    "matrix.csv" => AdjacencyMatrix,
    "../cases/netbox-power.csv" => Csv,
    "../cases/disabled-cable.csv" => Csv,
};

pub fn all_samples() -> impl Iterator<Item = (&'static str, Format)> {
    [TRIANGLES, LABS, NUMBERED, OPERATIONS].into_iter().flatten().copied()
}

#[test]
fn every_format_is_detected_and_can_be_named() {
    for (text, format) in all_samples() {
        let detected = read(text);
        assert_eq!(detected.format, Some(format), "{text}");
        let named = read_with(text, |options| options.format = Some(format)).unwrap();
        assert_eq!(named.topology, detected.topology);
    }
    assert_refused(
        read_with(TRIANGLES[0].0, |options| options.format = Some(Format::Dot)),
        &["file:1"],
    );
}

#[test]
fn the_triangle_is_the_same_in_every_format() {
    for (text, _) in TRIANGLES {
        let topology = read(text).topology;
        let mut cables = cables(&topology);
        cables.iter_mut().for_each(|cable| *cable = cable.replace("Zürich-007", "007-Zürich"));
        cables.sort();
        assert_eq!(cables, ["007-Zürich 10", "Zürich-no 10", "no-007 2.5"], "{text}");
        assert_eq!(topology.census().endpoints, 3);
    }
}

#[test]
fn the_lab_keeps_its_ports_and_addresses_in_every_format() {
    for (text, _) in LABS {
        let topology = read(text).topology;
        assert_eq!(wiring(&topology), ["s1:5-s2:6"], "{text}");
        assert_eq!(hosts(&topology, "s1"), ["10.0.1.1/32 3 08:00:00:00:01:01"], "{text}");
        assert_eq!((topology.nodes().len(), node(&topology, "s2").hosts[0].port), (2, 4), "{text}");
    }
}

#[test]
fn p4_utils_ports_follow_the_natural_order_of_the_links() {
    let text = r#"{"topology": {"links": [["s1", "s10", {"bw": 0.5}], ["s1", "s2"], ["h1", "s1"],
        ["s2", "h2"], ["s10", "h2"], ["s2", "s10", {"port2": 1}]],
        "hosts": {"h1": {}, "h2": {}}, "switches": {"s1": {}, "s2": {}, "s10": {}}}}"#;
    let topology = crate::read_routing(text).topology;
    assert_eq!(
        wiring(&topology),
        ["s1:3-s10:2", "s1:2-s2:1", "s2:2-h2:0", "s10:3-h2:1", "s2:3-s10:1"]
    );
    assert_eq!((&*cables(&topology)[0], node(&topology, "s1").hosts[0].port), ("s1-s10 500000", 1));
}

#[test]
fn containerlab_settings_are_inherited_and_cards_are_one_switch() {
    let reading = read(
        "topology:
  defaults: {kind: linux, labels: {role: server}}
  kinds:
    linux: {group: routers}
    nokia_srsim: {labels: {role: spine}}
  groups:
    routers: {labels: {role: leaf}}
    clients: {image: alpine}
  nodes:
    r1: {}
    c1: {group: clients}
    load: {kind: spirent_stc}
    big: {kind: nokia_srsim}
    big-card1: {kind: nokia_srsim, network-mode: 'container:big'}
    big-card2: {kind: nokia_srsim, network-mode: 'container:big'}
  links:
    - endpoints: [r1:eth1, big-card1:1/1/1]
    - endpoints: [r1:eth2, big-card2:2/1/1]
    - endpoints: [c1:eth1, r1:eth3]
    - endpoints: [load:eth1, big-card2:3/1/1]",
    );
    assert_eq!(wiring(&reading.topology), ["r1:1-big:1", "r1:2-big:2"]);
    assert_eq!((reading.topology.nodes().len(), reading.topology.census().host_ports), (2, 2));
    assert_assumes(&reading, &["`big-card1`, `big-card2`"]);
}

#[test]
fn dot_merges_strict_arcs_and_remembers_subgraphs() {
    let strict = "strict digraph { x -> y [bw=1]; x -> y [bw=5]; y -> x [bw=5]; y -> x }";
    assert_eq!(cables(&read(strict).topology), ["x-y 5"]);
    let reopened = "graph { subgraph l { a b } subgraph l { c } s -- subgraph l {} subgraph o { t -- subgraph l { a } } }";
    assert_eq!(cables(&read(reopened).topology), ["s-a 1", "s-b 1", "s-c 1", "t-a 1"]);
}

#[test]
fn hosts_without_a_capacity_are_refused_in_a_converted_file_too() {
    refuses(include_str!("cases/capacity-null.json"), &["file:9: node `rack1`: it has hosts"]);
    refuses("graph { a [label_id=1 hosts=\"10.0.0.1/32 x\"]; a -- b }", &["file:1: hosts:"]);
    assert_assumes(
        &read("graph { a [hosts=4 routing=ospf]; a -- b }"),
        &["`hosts: 4`, `routing: ospf`"],
    );
}

#[test]
fn netbench_servers_are_hosts_unless_they_are_the_racks() {
    let hoses = |text: &str| {
        read(text).topology.nodes().iter().map(|node| node.capacity).collect::<Vec<_>>()
    };
    assert_eq!(hoses(NUMBERED[0].0), [1.0, 1.0, 0.0]);
    assert_eq!(
        hoses(&NUMBERED[0].0.replace("incl_range(3, 4)", "excl_range(0,2)")),
        [1.0, 1.0, 0.0, 0.0, 0.0]
    );
}

#[test]
fn adjacency_lists_count_from_zero_or_one_and_differ_from_edge_lists() {
    assert_eq!(cables(&read("3 2\n1\n0 2\n1\n").topology), ["0-1 1", "1-2 1"]);
    assert_eq!(cables(&read("3 2\n2\n1 3\n2\n").topology), ["1-2 1", "2-3 1"]);
    let sized = read("4 4\n0 1\n1 2\n2 3\n3 0\n");
    assert_eq!((sized.format, sized.topology.nodes().len()), (Some(Format::Edgelist), 4));
    assert_assumes(&sized, &["line 1 taken for a heading"]);
    assert_eq!(read("5 4\n4 3\n3 2\n2 1\n1 5\n").topology.links().len(), 5);
}

#[test]
fn edge_lists_take_many_separators() {
    for text in [
        "s1 s2\ns2 s3",
        "s1->s2\ns2 -> s3",
        "s1 -- s2;\ns2 -- s3;",
        "s1,s2\ns2,s3",
        "s1;s2\ns2;s3",
        "s1\ts2\ns2 \t s3",
        "s1 - s2\ns2 <-> s3",
        "% c\n3\n2\ns1 s2 # up\n\n\"s2\" s3 {}",
        "My own network\ns1 s2\ns2 s3",
        "Von;Nach\ns1;s2\ns2;s3",
        "source target\ns1 s2\ns2 s3",
        "s1,s2,{}\ns2,s3,{'km': 2, 'id': 1}",
        "node1,node2\ns1,s2\ns2,s3",
    ] {
        assert_eq!(cables(&read(text).topology), ["s1-s2 1", "s2-s3 1"], "{text}");
    }
    assert_eq!(cables(&read("a,b\nb,c\nc,a").topology), ["a-b 1", "b-c 1", "c-a 1"]);
    assert_eq!(
        cables(&read("node1,node2\nnode2,node3").topology),
        ["node1-node2 1", "node2-node3 1"]
    );
    assert_eq!(cables(&read("(0, 0) (0, 1) {}").topology), ["(0, 0)-(0, 1) 1"]);
    assert_eq!(wiring(&read("s1:eth4 s2:eth5").topology), ["s1:4-s2:5"]);
}

#[test]
fn sheets_take_many_headers() {
    for header in [
        "a,a_port,b,b_port,capacity",
        "Source,Source Port,Destination,Destination Port,Speed",
        "SRC_DEVICE,SRC_INTF,DST_DEVICE,DST_INTF,BANDWIDTH",
        "LocalHost,LocalInterface,RemoteHost,RemoteInterface,bw",
        "Device A,Port A,Device B,Port B,Link Speed",
        "node1,port1,node2,port2,rate",
        "Switch,Port,Switch,Port,Speed",
        "Hostname,Interface,Neighbor,Neighbor Interface,Speed",
        "Leaf,Leaf Port,Spine,Spine Port,Speed",
        "From,From Port,To,To Port,Speed",
    ] {
        let topology = read(&format!("{header}\nx,4,y,5,100G")).topology;
        assert_eq!(
            (wiring(&topology), cables(&topology)),
            (vec!["x:4-y:5".into()], vec!["x-y 100000000000".into()]),
            "{header}"
        );
    }
    let netbox = "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name\nx,dcim.interface,et-0/0/4,y,dcim.interface,et-0/0/5";
    assert_eq!(wiring(&read(netbox).topology), ["x:4-y:5"]);
    assert_eq!(cables(&read("from,to,cables\nx,y,2\ny,z,").topology), ["x-y 1", "x-y 1", "y-z 1"]);
    assert_assumes(&read("from,to,sped\nx,y,2"), &["`sped` is not used; did you mean `speed`?"]);
    assert_assumes(&read("from,to\nx,y\nspare,\n"), &["1 row without two ends", "`3`"]);
}

#[test]
fn broken_files_get_their_line_and_cause() {
    for (text, message) in [
        ("<graphml>\n<graph>\n<node id='a'/>\n</graphml>", "file:4: not valid XML"),
        (
            "<graphml><graph>\n<node id='aa'/>\n<edge source='aa' target='ab'/></graph></graphml>",
            "file:3: there is no node `ab`; did you mean `aa`?",
        ),
        (
            "<graphml><graph>\n<node id='a'/>\n<node id='a'/></graph></graphml>",
            "file:3: there is already a node `a` on line 2",
        ),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", "file:2: a hyperedge is not a cable"),
        ("<html/>", "`html` holds neither"),
        ("graph [\n node [ id 1 ]\n node [ id 2\n", "file:3: this `[` is never closed"),
        (
            "graph [ node [ id 1 ]\n edge [ source 1\n traget 1 ] ]",
            "file:3: unknown key `traget`; did you mean `target`?",
        ),
        ("graph [ node [ id 1 ] ]", "there are no links"),
        ("graph {\n a -- b\n b -- \n}", "file:4: expected a node or `}`, found `}`"),
        ("graph {\n a -- b [capacity=-1]\n}", "file:2: capacity: `-1` is negative"),
        ("graph {\n a -- \"b\n}", "file:2: a string is never closed"),
        ("{\"nodes\": [],\n\"links\": [", "file:2: EOF while parsing"),
        (
            "topology:\n  nodes: {leaf1: , leaf2: }\n  links:\n    - endpoints: [leaf1:e1, laef2:e1]",
            "file:4: there is no node `laef2`; did you mean `leaf2`?",
        ),
        (
            "topology:\n  nodes: {a: , b: }\n  links:\n    - endpoint: [a:e1, b:e1]",
            "file:4: unknown key `endpoint`; did you mean `endpoints`?",
        ),
        (
            "NODES (\n a\n b\n)\nLINKS (\n L ( a b ) 1 0 0 0 ( )\n",
            "file:5: the section `LINKS` is never closed",
        ),
        (
            "NODES 2\nlabel x y\na 0 0\nb 0 0\nEDGES 2\ne 0 1 1 1 1",
            "file:5: this line announces 2 edges, but the file has 1",
        ),
        ("|V|=2\n0 2", "file:2: there is no node 2"),
        ("6 12\n1 2 3 4\n0 2 3 5\n", "file:1: this line announces 6 rows"),
        ("1 2\n2 3\n3\n", "file:3: expected two nodes"),
        ("leaf1,swp1,spine1,swp1\nleaf2,swp1,spine1,swp2", "a header such as"),
        ("Sorce,Target\nx,y", "file:1: the header must name both ends of a cable"),
        ("a,b,speed\nx,y,2,5", "file:2: there are more cells than headings"),
        ("a,b\n\nx,\"y\ny,z\nz,x\n", "file:3: a quote is opened and never closed"),
        ("This is a letter, not a network.\nYours truly,\nsomeone", "--input-format"),
    ] {
        refuses(text, &[message]);
    }
}
