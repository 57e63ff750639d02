//! The files that NetBox and p4-utils really have.

use crate::{assert_assumes, cables, counts, hosts, node, read, refuses, warnings, wiring};

#[test]
fn netbox_connections_name_an_end_in_one_cell_and_devices_with_their_tags() {
    let connections = "Device,Interface,Connection,Reachable
leaf1 (A-0041),Ethernet1,spine1 (A-0007) > Ethernet3 (to rack 1),True
spine1 (A-0007),Ethernet3,leaf1 (A-0041) > Ethernet1,True
leaf2,Ethernet1,spine1 (A-0007) > Ethernet4,True";
    let interfaces = "Name,Device,Enabled,Type,Link Peers,Connection
Ethernet1,leaf1 (A-0041),True,QSFP28 (100GE),pp1 > 1,spine1 (A-0007) > Ethernet3
Ethernet1,leaf2,True,QSFP28 (100GE),pp1 > 2,spine1 (A-0007) > Ethernet4";
    for text in [connections, interfaces] {
        assert_eq!(
            wiring(&read(text).topology),
            ["leaf1:1-spine1:3", "leaf2:1-spine1:4"],
            "{text}"
        );
    }
    assert_eq!(cables(&read(interfaces).topology)[0], "leaf1-spine1 100000000000");

    let both = read("a,a_port,b,b_port\nx (T1),1,y,1\nx,2,z,1");
    assert_eq!(counts(&both.topology), (3, 2));
    assert_assumes(&both, &["asset tag", "`x (T1)`"]);
    for apart in ["a,a_port,b,b_port\nx (R1),1,x (R2),1", "a,a_port,b,b_port\nx (old),1,x,1"] {
        assert_eq!(counts(&read(apart).topology), (2, 1), "{apart}");
    }
    node(&read("from,to\nPortland (OR),Boise").topology, "Portland (OR)");
}

const THROUGH_PANELS: &str = "ID,Device A,Termination A,Device B,Termination B,Status,Speed
1,leaf1,swp1,PP-A,Front 1,Connected,100G
2,PP-A,Rear 1,odd name,Rear 7,Connected,40G
3,odd name,Front 7,spine1,swp5,Connected,
4,leaf2,swp1,PP-A,Front 2,Connected,100G
5,spine1,swp6,PP-A,Rear 2,Connected,100G
6,PP-A,Rear 3,odd name,Rear 8,Connected,";

#[test]
fn a_path_through_patch_panels_is_one_link() {
    let topology = read(THROUGH_PANELS).topology;
    assert_eq!(wiring(&topology), ["leaf1:1-spine1:5", "leaf2:1-spine1:6"]);
    assert_eq!(cables(&topology), ["leaf1-spine1 40000000000", "leaf2-spine1 100000000000"]);
    let planned = THROUGH_PANELS.replace("Connected,40G", "Planned,40G");
    assert_eq!(wiring(&read(&planned).topology), ["leaf2:1-spine1:6"]);
    // A cassette, whose one rear port serves all its front ports.
    refuses(
        &THROUGH_PANELS.replace("5,spine1,swp6,PP-A,Rear 2,Connected,100G\n", ""),
        &["file:5: `PP-A` is a patch panel", "`leaf2`"],
    );
}

#[test]
fn a_bond_may_be_named_at_either_end() {
    for heading in ["A LAG", "Z LAG", "LAG", "A Port Channel"] {
        let reading = read(&format!(
            "A Device,A Role,A IP,Z Device,Z Port,Speed,{heading}
db,server,10.0.0.7,leaf1,9,10G,bond0\ndb,server,,leaf2,9,10G,bond0\nleaf1,leaf,,leaf2,1,10G,"
        ));
        assert!(hosts(&reading.topology, "leaf2")[0].starts_with("10.0.0.7/32 9"), "{heading}");
        assert_eq!(warnings(&reading), [""; 0], "{heading}");
    }
}

#[test]
fn a_machine_with_a_servers_system_is_a_host() {
    let text = include_str!("cases/server-by-os.dot");
    let topology = read(text).topology;
    assert_eq!((counts(&topology), topology.census().host_ports), ((3, 2), 2));
    assert_eq!(node(&topology, "leaf-a").hosts[0].name.as_deref(), Some("builder"));
    let all_alike = text.replace("cumulus-vx-5.4.0", "generic/ubuntu2204");
    assert_eq!(counts(&read(&all_alike).topology), (4, 4));
    let sheet = "A Device,A Platform,Z Device,Z Platform\nx,EOS,y,EOS\nci,Debian 12,x,EOS";
    assert_eq!(counts(&read(sheet).topology), (2, 1));
}

fn p4app(strategy: &str) -> String {
    format!(
        r#"{{"topology": {{"assignment_strategy": "{strategy}",
            "links": [["h7", "s1"], ["web", "s2"], ["s1", "s2"], ["s3", "s1"], ["h1", "s2", {{"params1": {{"ip": "1.2.3.4/24"}}}}], ["s2", "s3"]],
            "hosts": {{"h1": {{}}, "h7": {{}}, "web": {{}}}},
            "switches": {{"s1": {{"cpu_port": true}}, "s2": {{}}, "s3": {{"device_id": 2}}}}}}}}"#
    )
}

#[test]
fn p4_utils_gives_its_cpu_port_a_number_and_its_hosts_their_addresses() {
    // On s1 the links sort as h7-s1, s1-s2, s1-sw-cpu and s3-s1.
    assert_eq!(wiring(&read(&p4app("l2")).topology), ["s1:2-s2:2", "s3:2-s1:4", "s2:3-s3:1"]);
    for (strategy, h7, web, h1) in [
        ("l2", "10.0.0.7", "10.0.0.2", "10.0.0.1"),
        ("mixed", "10.0.1.7", "10.0.3.2", "10.0.3.1"),
        ("l3", "10.1.7.2", "10.3.2.2", "10.3.1.2"),
    ] {
        let topology = read(&p4app(strategy)).topology;
        let all = topology.nodes().iter().flat_map(|node| &node.hosts);
        let found: Vec<_> = all.map(|host| host.prefix.addr().to_string()).collect();
        assert_eq!(found, [h7, h1, web], "{strategy}");
    }
    assert_eq!(hosts(&read(&p4app("l3")).topology, "s1"), ["10.1.7.2/32 1 00:00:0a:01:07:02"]);
    assert!(hosts(&read(&p4app("manual")).topology, "s2")[0].starts_with("1.2.3.4/32"));
}

#[test]
fn a_section_with_the_wrong_indentation_is_pointed_out() {
    let text = include_str!("cases/links-outdented.clab.yml");
    let too_deep = text.replace("\nlinks", "\n    links").replace("\n  - end", "\n      - end");
    for text in [text, &too_deep] {
        refuses(text, &["file:6: `links` belongs directly under `topology`"]);
    }
}
