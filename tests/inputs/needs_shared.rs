//! The published files in `../shared/topologies`.

use std::collections::BTreeSet;
use std::fs;

use topo2p4::topology::{ReadOptions, Reading};

use crate::common::{shared, topo2p4};
use crate::{assert_assumes, assert_refused, cables, node, read, wiring};

fn path(file: &str) -> String {
    shared().join("topologies").join(file).to_str().unwrap().to_owned()
}

fn published(file: &str) -> Reading {
    topo2p4::topology::read(&path(file), &ReadOptions::default()).unwrap()
}

/// Each file with its switches and links.
fn sources() -> Vec<(String, usize, usize)> {
    let text = fs::read_to_string(path("SOURCES.tsv")).unwrap();
    let rows = text.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows
        .map(|row| (row[0].to_owned(), row[5].parse().unwrap(), row[6].parse().unwrap()))
        .collect();
    assert!(rows.len() >= 30);
    rows
}

#[test]
#[ignore = "needs shared"]
fn every_file_gives_its_counts() {
    for (file, switches, links) in sources() {
        let census = published(&file).topology.census();
        assert_eq!((census.switches, census.switch_links), (switches, links), "{file}");
    }
}

#[test]
#[ignore = "needs shared"]
fn every_file_compiles_and_verifies_or_says_what_to_do() {
    let out = tempfile::tempdir().unwrap();
    let mut cut_off = Vec::new();
    for (file, ..) in sources() {
        let compile = |flags: &[&str]| {
            let mut command = topo2p4();
            command.args(["compile", &path(&file), "--time-limit", "0.3", "-o"]).arg(out.path());
            command.args(flags).output().unwrap()
        };
        let mut output = compile(&[]);
        if output.status.code() == Some(2)
            && String::from_utf8_lossy(&output.stderr).contains("--largest-component")
        {
            output = compile(&["--largest-component"]);
            cut_off.push(file.clone());
        }
        assert!(output.status.success(), "{file}: {}", String::from_utf8_lossy(&output.stderr));
        topo2p4().arg("verify").arg(out.path()).assert().success();
    }
    assert_eq!(cut_off, ["zoo-graphml/Eunetworks.graphml", "zoo-gml/Ntt.gml"]);
}

#[test]
#[ignore = "needs shared"]
fn parallel_links_add_up_and_directions_do_not() {
    let capacity =
        |file| published(file).topology.links().iter().map(|link| link.capacity).sum::<f64>();
    assert_eq!(capacity("zoo-graphml/Eunetworks.graphml"), 19.0);
    assert_eq!(capacity("edgelist/AS4755-r1.txt"), 68.0);
    assert_eq!(capacity("sndlib-xml/sun.xml"), 51.0 * 40.0);
}

#[test]
#[ignore = "needs shared"]
fn nothing_is_assumed_without_a_word() {
    assert_assumes(&published("zoo-graphml/Marwan.graphml"), &["8 of 18 links", "--link-capacity"]);
    assert_assumes(&published("sndlib-native/polska.txt"), &["18 listed links", "--link-capacity"]);
    assert_assumes(
        &published("repetita/synth100_opt_hard.graph"),
        &["126 links", "slower", "--unequal"],
    );
    let lengths = published("edgelist/nsfnet_chen.txt");
    assert_eq!(lengths.topology.census().link_capacity, (1.0, 1.0));
    assert_assumes(&lengths, &["column3", "--capacity-from"]);
}

#[test]
#[ignore = "needs shared"]
fn slimfly_numbering_makes_no_phantom_node() {
    let text = fs::read_to_string(path("slimfly/MMS.7.adj.txt")).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let shift = |row: &str| {
        row.split_whitespace().map(|n| format!("{} ", n.parse::<u32>().unwrap() + 1)).collect()
    };
    let from_one =
        format!("{header}\n{}", rows.lines().map(shift).collect::<Vec<String>>().join("\n"));
    for text in [&text, &from_one] {
        let census = read(text).topology.census();
        assert_eq!((census.switches, census.degree), (50, (7, 7)));
    }
}

#[test]
#[ignore = "needs shared"]
fn a_disconnected_graph_names_its_nodes_and_the_way_on() {
    let topology = published("zoo-gml/Ntt.gml").topology;
    assert_refused(
        topology.require_connected(),
        &["15 endpoints", "`Cairo`", "--largest-component"],
    );
    assert_eq!(topology.largest_component().nodes().len(), 32);
    topology.largest_component().require_connected().unwrap();
}

#[test]
#[ignore = "needs shared"]
fn hosts_and_management_nodes_cannot_carry_transit_traffic() {
    let yates = fs::read_to_string(path("yates-dot/6s4hMultiSwitch.dot")).unwrap();
    assert_eq!(read(&yates).topology.nodes().len(), 6);
    let yates = crate::read_routing(&yates).topology;
    assert_eq!(yates.nodes().len(), 10);
    assert!(yates.nodes().iter().all(|node| node.routing == node.name.starts_with('s')));
    let cumulus = fs::read_to_string(path("ptm-dot/cumulus-poc.topology.dot")).unwrap();
    assert!(read(&cumulus).topology.find("server01").is_err());
    let cumulus = crate::read_routing(&cumulus).topology;
    assert!(["server01", "storage04", "edge01"].iter().all(|name| !node(&cumulus, name).routing));
    assert!(cables(&cumulus).iter().all(|cable| !cable.contains("oob")));
    for topology in [yates, cumulus] {
        let bundle = topo2p4::compile(&topology, &Default::default()).unwrap().bundle;
        let tracer = topo2p4::Tracer::new(&bundle);
        let hosts = topology.node_ids().filter(|&id| topology.node(id).capacity > 0.0);
        let traces: Vec<_> = hosts.flat_map(|source| tracer.trace(source, None).unwrap()).collect();
        assert!(traces.len() >= 4 * 3 && traces.iter().all(|trace| !trace.shares.is_empty()));
        for trace in traces {
            let mut senders = trace.shares.iter().map(|hop| hop.from);
            assert!(
                senders.all(|from| from == trace.source || topology.node(from).capacity == 0.0)
            );
        }
    }
}

#[test]
#[ignore = "needs shared"]
fn ports_and_names_are_those_of_the_file() {
    let pod = published("p4-tutorials/pod.topology.json").topology;
    assert_eq!(wiring(&pod), ["s1:3-s3:1", "s1:4-s4:2", "s2:3-s4:1", "s2:4-s3:2"]);
    assert_eq!(
        crate::hosts(&pod, "s2"),
        ["10.0.3.3/32 1 08:00:00:00:03:33", "10.0.4.4/32 2 08:00:00:00:04:44"]
    );
    let bundle = topo2p4::compile(&pod, &Default::default()).unwrap().bundle;
    let s1 = bundle.tables(pod.find("s1").unwrap());
    let next_hops = s1.forwarding.next_hop.iter().flatten().map(|&(port, _)| port);
    assert_eq!(next_hops.collect::<BTreeSet<_>>(), BTreeSet::from([3, 4]));
    published("zoo-gml/as2611-utf8.gml").topology.find("Liège").unwrap();
}
