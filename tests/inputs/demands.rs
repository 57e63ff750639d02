//! Which column of a traffic file is the demand, in which unit, and between whom.

use topo2p4::Topology;
use topo2p4::topology::{Format, OutputFormat};
use topo2p4::traffic::{ReadOptions, Rows};

use crate::series::with_file;
use crate::{assert_refused, read, read_with};

/// The demands of all matrices, as `source>destination amount`.
fn read_as(
    text: &str,
    topology: &Topology,
    set: impl FnOnce(&mut ReadOptions),
) -> topo2p4::Result<Vec<String>> {
    let mut options = ReadOptions::default();
    set(&mut options);
    let series = with_file(text, |path| options.read_series(path, topology))?;
    let name = |node| &topology.node(node).name;
    let demands = series.iter().flat_map(|matrix| &matrix.demands);
    Ok(demands
        .map(|own| format!("{}>{} {}", name(own.source), name(own.destination), own.amount))
        .collect())
}

#[track_caller]
fn demands(text: &str, topology: &Topology) -> Vec<String> {
    read_as(text, topology, |_| {}).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn triangle() -> Topology {
    read(include_str!("cases/triangle.yaml")).topology
}

fn in_bits() -> Topology {
    read(include_str!("cases/gbps.csv")).topology
}

#[test]
fn the_demand_is_the_column_whose_whole_heading_says_so() {
    for text in [
        include_str!("cases/demand-id.csv"),
        "demand,source,target,value\nD1,leaf1,leaf2,150\nD2,leaf3,leaf2,40",
        "size,error rate,src,dst,rate\n1500,0.1,leaf1,leaf2,150\n64,0.2,leaf3,leaf2,40",
        "src_port,src_node,dst_port,dst_node,TrafficClass,Traffic\n1,leaf1,2,leaf2,5,150\n1,leaf3,2,leaf2,5,40",
        "Traffic from leaf to leaf\nsrc dst load\nleaf1 leaf2 150\nleaf3 leaf2 40",
        "source,target,capacity\nleaf1,leaf2,100\n\nsource,target,demand\nleaf1,leaf2,150\nleaf3,leaf2,40",
        "demand,node1,node2\n150,leaf1,leaf2\n40,leaf3,leaf2",
    ] {
        assert_eq!(demands(text, &triangle()), ["leaf1>leaf2 150", "leaf3>leaf2 40"], "{text}");
    }
}

#[test]
fn where_no_heading_or_two_could_be_the_demand_the_user_chooses() {
    let ring = read(include_str!("cases/ring4.txt")).topology;
    let list = include_str!("cases/list-as-matrix.csv");
    for (text, topology, column, total) in [
        (include_str!("cases/unknown-demand-heading.csv"), triangle(), "width", 10.0),
        (list, ring.clone(), "width", 100.0),
        ("u,v,width,n\n1,3,10,7\n2,0,20,7\n3,1,30,7\n0,2,40,7", ring.clone(), "width", 100.0),
        ("src,dst,In,Out\nleaf1,leaf2,3,9", triangle(), "Out", 9.0),
        ("src,dst,latency\nleaf1,leaf2,3", triangle(), "latency", 3.0),
        ("src,dst,mean rate,peak rate\nleaf1,leaf2,3,9", triangle(), "peak rate", 9.0),
        ("demand,src,dst,rate\n1,leaf1,leaf2,3\n2,leaf2,leaf1,4", triangle(), "rate", 7.0),
    ] {
        assert_refused(
            read_as(text, &topology, |_| {}),
            &["file:1", &format!("`{column}`"), "--demand-from"],
        );
        let chosen = read_as(text, &topology, |options| options.demand_from = Some(column.into()));
        let amount = |demand: &String| demand.split_once(' ').unwrap().1.parse::<f64>().unwrap();
        assert_eq!(chosen.unwrap().iter().map(amount).sum::<f64>(), total, "{text}");
    }
    assert_refused(
        read_as(list.split_once('\n').unwrap().1, &ring, |_| {}),
        &["a matrix or a list"],
    );
}

#[test]
fn a_unit_counts_wherever_it_stands() {
    for text in [
        include_str!("cases/unit-in-long-heading.csv"),
        "src,dst,Demand\u{ff08}Gbps\u{ff09}\nleaf1,leaf2,80",
        "src,dst,gbit_per_sec\nleaf1,leaf2,80",
        "src,dst,demand\n,,Gbps\nleaf1,leaf2,80",
        "time,src,dst,demand\ns,,,[Gbps]\n1,leaf1,leaf2,80",
        "src dst demand (Gbps)\nleaf1 leaf2 80",
        "leaf1 leaf2 80 Gbps",
        "leaf1,leaf2,80,Gbps",
        "Unit:,Mbit/s\nsrc,dst,demand\nleaf1,leaf2,80000",
        "# rates in Gbps\nleaf1 leaf2 80",
        "Gbps,leaf1,leaf2\nleaf1,0,80\nleaf2,0,0",
        "Peak traffic (GB/s)\n0 10 0\n0 0 0\n0 0 0",
    ] {
        assert_eq!(demands(text, &in_bits()), ["leaf1>leaf2 80000000000"], "{text}");
    }
    assert_eq!(
        demands(include_str!("cases/unit-column.csv"), &in_bits()),
        ["leaf1>leaf2 80000000000", "leaf3>leaf1 500000000"]
    );
    let mixed = read_as("leaf1,leaf2,80G\nleaf2,leaf1,40", &in_bits(), |_| {});
    assert_refused(mixed, &["file:2: the demand `40` has no unit"]);
}

#[test]
fn traffic_out_of_all_proportion_is_a_question() {
    let bare = include_str!("cases/gbps-bare-demands.csv");
    for text in [bare, &bare.replace("80", "200000")] {
        assert_refused(read_as(text, &in_bits(), |_| {}), &["different units", "--traffic-unit"]);
    }
    let answered = read_as(bare, &in_bits(), |options| options.unit = Some(1e9));
    assert_eq!(answered.unwrap(), ["leaf1>leaf2 80000000000"]);
    assert_refused(read_as("leaf1,leaf2,80kbps", &in_bits(), |_| {}), &["confirm it"]);
    let confirmed = read_as("leaf1,leaf2,80kbps", &in_bits(), |options| options.unit = Some(1.0));
    assert_eq!(confirmed.unwrap(), ["leaf1>leaf2 80000"]);
    for text in ["leaf1,leaf2,80G", "leaf1,leaf2,80M", "leaf1,leaf2,8e10"] {
        assert_refused(read_as(text, &triangle(), |_| {}), &["different units", "--capacity-unit"]);
        let fitted =
            with_file(text, |path| topo2p4::traffic::read_with_hoses(&[path], &triangle()));
        assert_refused(fitted, &["different units"]);
    }
}

#[test]
fn the_rows_of_yates_are_hosts_also_in_a_converted_topology() {
    let topology = read(include_str!("cases/host-order.dot")).topology;
    let row = include_str!("cases/host-order.tm");
    for format in
        [OutputFormat::Yaml, OutputFormat::Graphml, OutputFormat::Dot, OutputFormat::NodeLink]
    {
        let converted = read(&topology.to_format(format)).topology;
        assert_eq!(demands(row, &converted), ["s1>s2 1000000000"], "{format:?}");
    }
    let square = "0 1e9 0\n0 0 0\n0 0 0";
    assert_refused(read_as(square, &topology, |_| {}), &["--traffic-rows"]);
    for (rows, expected) in [(Rows::Hosts, "s1>s2 1000000000"), (Rows::Nodes, "s1>s3 1000000000")] {
        for text in [row, square] {
            assert_eq!(
                read_as(text, &topology, |options| options.rows = Some(rows)).unwrap(),
                [expected]
            );
        }
    }
}

#[test]
fn a_servers_traffic_is_that_of_its_switches() {
    let sheet = "x y 10G\ny z 10G\nh1 x 10G\nh2 x 10G\nh3 y 10G\nh3 z 30G\nh10 z 10G";
    let topology =
        read_with(sheet, |options| options.format = Some(Format::Edgelist)).unwrap().topology;
    assert_eq!(
        demands("h1,h3,3G\nh2,h3,1G\nh1,h2,9G", &topology),
        ["x>y 1000000000", "x>z 3000000000"]
    );
    // Three quarters of it enter at the switch that has the destination.
    assert_eq!(demands("h3,h10,4G", &topology), ["y>z 1000000000"]);
    assert_eq!(demands("0 0 0 5G\n0 0 0 0\n0 0 0 0\n0 0 0 0", &topology), ["x>z 5000000000"]);
}
