//! Where a file states the speed of a link, and its unit.

use topo2p4::topology::{Format, Unequal};

use crate::{assert_assumes, capacities, congestion, counts, read, read_with, refuses};

#[test]
fn the_slower_end_counts_and_the_mismatch_is_named() {
    let text = include_str!("cases/speed-at-each-end.csv");
    let reading = read_with(text, |options| options.hose_capacity = Some(100e9)).unwrap();
    assert_eq!(capacities(text), [100e9, 25e9, 25e9, 100e9]);
    assert!((congestion(&reading.topology) - 4.0).abs() < 1e-6);
    assert_assumes(&reading, &["2 links", "`leaf1:swp2` to `spine2:swp1` (line 3: 100G and 25G)"]);
    let faster = read_with(text, |options| options.unequal = Some(Unequal::Max)).unwrap();
    assert!(faster.topology.links().iter().all(|link| link.capacity == 100e9));

    for text in [
        "Device,Port,Speed,Device,Port,Speed\nx,1,100G,y,1,25G\nx,2,25G,y,2,100G",
        "A Device,A Speed (Gbps),Z Device,Z Speed (Mbps)\nx,100,y,25000\nx,25,y,100000",
        "a,b,Speed (Gbps),Remote Port Speed\nx,y,100,25\nx,y,25,",
        "a,speed_a,unit,b,speed_b,unit\nx,100,Gbps,y,25000,Mbps\nx,25,Gbps,y,1,Tbps",
        "graph { x -- y [src_speed=\"100G\", dst_speed=\"25G\"]; x -- y [speed=\"25G\"] }",
    ] {
        assert_eq!(capacities(text), [25e9, 25e9], "{text}");
    }
}

#[test]
fn the_type_of_a_port_or_an_optic_tells_a_speed_that_nothing_else_does() {
    assert_eq!(capacities(include_str!("cases/interface-type.csv")), [100e9, 400e9, 25e9, 400e9]);
    for (text, speed) in [
        ("a,b,A Type,B Type\nx,y,QSFP28 (100GE),SFP+ (10GE)", 10e9),
        ("a,b,Optic\nx,y,QSFP-40G-CU3M", 40e9),
        ("a,b,Media\nx,y,1000BASE-T", 1e9),
        ("a,b,Port Type,Speed\nx,y,100gbase-x-qsfp28,40G", 40e9),
        ("a,b,Cable Type\nx,y,DAC 3M", 1.0),
    ] {
        assert_eq!(capacities(text), [speed], "{text}");
    }
}

#[test]
fn a_unit_counts_wherever_it_stands() {
    for text in [
        "a,b,Speed\u{ff08}Mbps\u{ff09}\nx,y,400",
        "a,b,Installed link capacity in Mbit/s\nx,y,400",
        "a,b,speed,Length,Length Unit,Speed Unit\nx,y,400,3,m,Mbps",
        "a,b,speed,\nx,y,400,Mbps",
        "a,b,speed,length\n,,(Mbps),m\nx,y,400,3",
        "Cabling plan: all speeds in Mbit/s\n\na,b,speed\nx,y,400",
        "a,b,speed\nx,y,400\nSpeeds are in Mbps",
        "a;b;Bandbreite (Mbit/s)\nx;y;400",
        "x y 400 Mbps",
        "x,y,400,Mbps",
        "# unit: Mbps\nx y capacity=400",
        "# u v delay bandwidth (Mbps)\nx y 3 400",
        "Capacity (Mbit/s),x,y\nx,0,400\ny,400,0",
        "graph [ capacity_unit \"Mbps\" node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 capacity 400 ] ]",
        r#"{"graph": {"unit": "Mbps"}, "nodes": ["x", "y"], "links": [{"source": "x", "target": "y", "bw": 400}]}"#,
        r#"{"nodes": ["x", "y"], "links": [{"source": "x", "target": "y", "bw": 400, "bw_unit": "Mbps"}]}"#,
    ] {
        assert_eq!(capacities(text), [400e6], "{text}");
    }
    for text in ["Our 10 Gbps fabric\na,b,speed\nx,y,400", "a,b,speed,length,unit\nx,y,400,3,m"] {
        assert_eq!(capacities(text), [400.0], "{text}");
    }
    refuses("Core in Gbps\nEdge in Mbps\na,b,speed\nx,y,400", &["file:4", "several units"]);
    refuses("a,b,speed,unit\nx,y,1,Gbps\ny,z,1,pps", &["file:3: `pps` is not the unit"]);
}

#[test]
fn of_two_speeds_one_with_a_unit_counts_and_the_other_is_named() {
    let text = "a,b,capacity,bandwidth\nx,y,2,40G";
    assert_eq!(capacities(text), [40e9]);
    assert_assumes(&read(text), &["may matter: `capacity`"]);
    assert_eq!(capacities("a,b,speed,Commit (Gbps)\nx,y,100,10"), [100.0]);
}

#[test]
fn other_rates_are_no_speed() {
    for heading in ["Error rate", "Reserved bandwidth", "Peak traffic (Gbps)"] {
        assert_eq!(
            capacities(&format!("a,a_port,b,b_port,{heading}\nx,1,y,1,7G")),
            [1.0],
            "{heading}"
        );
    }
}

#[test]
fn ns3_takes_bare_rates_and_the_counts_of_its_forks() {
    let reading = read(include_str!("cases/ns3-bare-rates.txt"));
    assert_eq!((reading.format, counts(&reading.topology)), (Some(Format::Ns3), (2, 1)));
    assert_eq!(reading.topology.links()[0].capacity, 100e9);
    let text = include_str!("cases/ns3-tors-bare-rates.txt");
    for text in [
        text,
        &text.replace("7 3 2 6", "7 3 2 6 25000000000 100000000000"),
        &text.replace("1us", "0.000001"),
    ] {
        let topology = read(text).topology;
        assert_eq!((counts(&topology), topology.census().host_ports), ((3, 2), 4), "{text}");
        assert_eq!(capacities(text), [100e9, 100e9]);
    }
}
