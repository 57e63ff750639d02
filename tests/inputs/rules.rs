//! The rules that all foreign formats share, and the options that override them.

use topo2p4::topology::{ReadOptions, Repeats, Unequal};

use crate::{assert_assumes, assert_refused, cables, hosts, node, read, read_with, refuses};

fn cables_with(text: &str, set: impl FnOnce(&mut ReadOptions)) -> Vec<String> {
    cables(&read_with(text, set).unwrap().topology)
}

#[test]
fn one_cable_adds_to_the_hose_and_several_make_a_node_that_cannot_route() {
    let reading = crate::read_routing(include_str!("../../examples/cables.csv"));
    let nodes = reading
        .topology
        .nodes()
        .iter()
        .map(|node| (&*node.name, node.capacity / 1e9, node.routing));
    let expected = [
        ("leaf1", 50.0, true),
        ("spine1", 0.0, true),
        ("spine2", 0.0, true),
        ("leaf2", 25.0, true),
        ("server4", 50.0, false),
    ];
    assert_eq!(nodes.collect::<Vec<_>>(), expected);
    assert_assumes(&reading, &["4 nodes taken for hosts by their names", "--as-switch"]);
}

#[test]
fn roles_can_be_overridden() {
    let text = "s1 s2\nh1 s1\nh2 s2\nbox-a s1\nbox-a s2";
    let topology = read_with(text, |options| {
        options.routing_hosts = true;
        (options.as_host, options.as_switch) = (vec!["b*-*".into()], vec!["h2".into()])
    });
    let topology = topology.unwrap().topology;
    assert!(
        !node(&topology, "box-a").routing
            && node(&topology, "h2").routing
            && topology.find("h1").is_err()
    );
    assert_refused(
        read_with(text, |options| options.as_host = vec!["box-b".into()]),
        &["--as-host", "did you mean `box-a`?"],
    );
    assert_refused(
        read_with("nodes: [a]", |options| options.as_host = vec!["a".into()]),
        &["--as-host does not apply"],
    );
}

#[test]
fn servers_that_hold_the_fabric_together_are_not_guessed_to_be_hosts() {
    let reading = read("h0 s0\nh1 s0\nh2 s1\nh3 s1\nh0 s2\nh2 s2\nh1 s3\nh3 s3");
    assert_eq!(reading.topology.census().switches, 8);
    assert_assumes(&reading, &["needed as switches"]);
}

#[test]
fn hosts_around_a_single_switch_stay_nodes() {
    let topology = read("h1 s\nh2 s\nh3 s").topology;
    assert_eq!((topology.census().switches, topology.census().endpoints), (1, 3));
    topology.require_connected().unwrap();
}

#[test]
fn directions_are_one_cable_and_repeats_are_parallel() {
    for (text, count) in [
        ("x y\ny x", 1),
        ("x y\nx y", 2),
        ("x y\nx y\ny x\ny x", 2),
        ("graph { x -- y; y -- x }", 2),
        ("strict graph { x -- y; y -- x }", 1),
        ("digraph { x -> y; y -> x; x -> y }", 2),
        ("graph { x:1 -- y:2; y:2 -- x:1 }", 1),
        ("x:1 y:1\ny:2 x:2", 2),
        ("digraph { x:1 -> y:1; y:2 -> x:2 }", 1),
    ] {
        assert_eq!(read(text).topology.links().len(), count, "{text}");
    }
    for (repeats, count) in [(Repeats::Parallel, 3), (Repeats::Directions, 2), (Repeats::Merge, 1)]
    {
        assert_eq!(
            cables_with("x y\ny x\nx y", |options| options.repeats = Some(repeats)).len(),
            count
        );
    }
    assert_assumes(&read("x y\ny x"), &["1 link listed again", "--repeated-links"]);
    assert_assumes(&read("digraph { x -> y }"), &["one direction only"]);
}

#[test]
fn unequal_directions_are_evened() {
    let text = "digraph { x -> y [bw=4]; x -> y [bw=9]; y -> x [bw=9]; y -> x [bw=2] }";
    assert_eq!(cables(&read(text).topology), ["x-y 2", "x-y 9"]);
    assert_assumes(&read(text), &["1 link with unequal directions", "slower", "--unequal"]);
    assert_eq!(cables_with(text, |options| options.unequal = Some(Unequal::Max))[0], "x-y 4");
    assert_eq!(cables_with(text, |options| options.unequal = Some(Unequal::Mean))[0], "x-y 3");
}

#[test]
fn missing_speeds_are_counted_and_can_be_given() {
    let text = "from,to,speed\np,q,5\nq,r,5\nr,s,2\ns,t,\nt,p,n/a";
    assert_eq!(cables(&read(text).topology)[3..], ["s-t 5", "t-p 5"]);
    assert_assumes(&read(text), &["2 of 5 links without a speed", "--link-capacity"]);
    assert_eq!(
        cables_with(text, |options| options.link_capacity = Some(7.0))[2..],
        ["r-s 2", "s-t 7", "t-p 7"]
    );
    assert_eq!(
        cables_with(text, |options| options.capacity_from = Some("none".into()))[0],
        "p-q 1"
    );
}

#[test]
fn a_length_is_not_a_capacity() {
    for (text, key) in [
        ("x y 300", "column3"),
        ("graph { x -- y [weight=300] }", "weight"),
        ("a,b,km\nx,y,300", "km"),
    ] {
        assert_eq!(cables(&read(text).topology), ["x-y 1"]);
        assert_assumes(&read(text), &[key, "not used as a capacity", "--capacity-from"]);
        assert_eq!(
            cables_with(text, |options| options.capacity_from = Some(key.into())),
            ["x-y 300"]
        );
        assert_refused(
            read_with(text, |options| options.capacity_from = Some("bw".into())),
            &["`bw`", key],
        );
    }
    assert_eq!(cables(&read("x y 300m").topology), ["x-y 1"]);
    assert_eq!(cables(&read("graph { x -- y [label=\"3 m\"] }").topology), ["x-y 1"]);
}

#[test]
fn units_become_bits_per_second() {
    for (attribute, speed) in [
        ("speed=100G", 100e9),
        ("speed=\"2.5 Gbit/s\"", 2.5e9),
        ("speed=\"155Mb/s\"", 155e6),
        ("speed=\"1 GB/s\"", 8e9),
        ("speed=\"25GbE\"", 25e9),
        ("speed=\"100GBASE-SR4\"", 100e9),
        ("speed=\"1000Base-T\"", 1e9),
        ("speed_mbps=40", 40e6),
        ("\"Capacity [Gb/s]\"=40", 40e9),
        ("LinkSpeed=10 LinkSpeedUnits=G", 10e9),
        ("LinkLabel=\"OC48/STM16\"", 2488.32e6),
        ("label=\"leased, 10 Gbps\"", 10e9),
    ] {
        assert_eq!(
            read(&format!("graph {{ x -- y [{attribute}] }}")).topology.links()[0].capacity,
            speed,
            "{attribute}"
        );
    }
    let mixed = "a,b,speed\nx,y,10G\ny,z,40";
    refuses(mixed, &["file:3: the speed 40 has no unit", "line 2", "--capacity-unit"]);
    assert_eq!(
        cables_with(mixed, |options| options.capacity_unit = Some(1e9))[1],
        "y-z 40000000000"
    );
}

#[test]
fn self_loops_go_and_repeated_labels_stay_apart() {
    let reading = read(
        r#"graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] node [ id 3 label "x_1" ]
           edge [ source 1 target 2 ] edge [ source 3 target 3 ] edge [ source 2 target 3 ] ]"#,
    );
    assert_eq!(cables(&reading.topology), ["x_1_-x_2 1", "x_2-x_1 1"]);
    assert_assumes(&reading, &["1 self-loop"]);
    assert_assumes(&reading, &["2 nodes with a repeated label"]);
}

#[test]
fn the_management_network_carries_nothing() {
    let text = "graph { m [function=\"oob-switch\"]; jump [function=\"oob-server\"]
        s1:swp1 -- s2:swp1; s1:eth0 -- m:swp1; s2:eth0 -- m:swp2; jump -- m; s1:mgmt7 -- s2:mgmt7
        h1 -- s1:swp2; h2 -- s2:swp2; h1:eth0 -- m:swp3 }";
    let reading = read(text);
    assert_eq!(cables(&reading.topology), ["s1-s2 1"]);
    assert_eq!((reading.topology.nodes().len(), node(&reading.topology, "m").capacity), (3, 0.0));
    reading.topology.require_connected().unwrap();
    assert_assumes(&reading, &["management network", "`m`, `jump`"]);
    assert_eq!(cables_with(text, |options| options.keep_management_ports = true).len(), 2);
    assert_eq!(cables_with(text, |options| options.as_switch = vec!["m".into()]).len(), 3);
    assert_eq!(cables(&read("s1 s2\ns1 mgmt-sw1\ns2 mgmt-sw1").topology), ["s1-s2 1"]);
}

#[test]
fn addresses_that_clash_or_cannot_be_are_reported() {
    let lab = |first, second| {
        format!("graph {{ s -- t; h1 -- s; h2 -- t\nh1 [{first}]\nh2 [{second}] }}")
    };
    let clash = lab("ip=\"10.0.0.1\"", "ip=\"10.0.0.1/8\"");
    refuses(&clash, &["`h2` and `h1` both have 10.0.0.1", "--assign-addresses"]);
    let afresh = read_with(&clash, |options| options.assign_addresses = true).unwrap();
    assert!(hosts(&afresh.topology, "t")[0].starts_with("10.2.0.1/32"));
    let odd = read(&lab(
        "ip=\"1.0.0.699\" mac=\"ff:ff:ff:ff:ff:ff\"",
        "ip=\"10.9.0.1\" ipv6=\"fd09::1\"",
    ));
    assert_assumes(&odd, &["`1.0.0.699`, `ff:ff:ff:ff:ff:ff`", "replaced"]);
    assert_eq!(
        hosts(&odd.topology, "t"),
        ["10.9.0.1/32 1 02:00:00:02:00:01", "fd09::1/128 1 02:00:00:02:00:01"]
    );
}

#[test]
fn the_largest_component_keeps_its_ids() {
    let reading = read_with("p q\nx y\ny z", |options| options.largest_component = true).unwrap();
    assert_eq!(reading.topology.nodes().iter().map(|node| node.id).collect::<Vec<_>>(), [3, 4, 5]);
    assert_assumes(&reading, &["2 nodes outside the largest component", "`p`, `q`"]);
}
