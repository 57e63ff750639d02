//! Nothing carries traffic that cannot.

use crate::{assert_assumes, cables, counts, node, read, read_with, refuses};

#[test]
fn stubs_power_strips_and_console_servers_are_left_out() {
    for text in [
        include_str!("cases/air-fake.dot"),
        include_str!("cases/netbox-power.csv"),
        "a,b,type\nl1,s,smf\nl2,s,smf\nl1,x,Power\nl2,x,Power",
        "a,b,b_role\nl1,s,spine\nl2,s,spine\nl1,x,Console Server\nl2,x,Console Server",
        "l1:1 s:1\nl2:1 s:2\nl1:PSU1 x:1\nl2:PSU1 x:2\nl1:Console t:1\nl2:Console t:2",
        "l1 s\nl2 s\nl1 rack1-pdu-a\nl2 rack1-pdu-a",
    ] {
        assert_eq!(counts(&read(text).topology), (3, 2), "{text}");
    }
    refuses(
        "a,b,b_type\nl1,pp1,dcim.frontport\nl2,pp1,dcim.rearport",
        &["file:2: `pp1` is a patch panel"],
    );
}

#[test]
fn a_switch_that_management_ports_lead_to_is_no_endpoint() {
    let text = include_str!("cases/management-switch.dot");
    let with_uplinks =
        text.replace(" }", "; m1:Ethernet8 -- l1:Ethernet8; m1:Ethernet9 -- l2:Ethernet8 }");
    for text in [
        text,
        &text.replace("Management1", "eth0"),
        &text.replace("Management", "Ma"),
        &with_uplinks,
    ] {
        let topology = read(text).topology;
        assert_eq!(
            (topology.census().endpoints, cables(&topology)),
            (3, vec!["l1-s1 1".into(), "l2-s1 1".into()]),
            "{text}"
        );
        topology.require_connected().unwrap();
    }
}

#[test]
fn a_type_column_names_the_servers() {
    let text = include_str!("cases/sheet-node-types.csv").replace("dc1-host", "x");
    let topology = crate::read_routing(&text).topology;
    assert_eq!((counts(&topology), topology.census().endpoints), ((3, 2), 3));
    assert!(!node(&topology, "x1").routing);
    assert_eq!(counts(&read(&text.replace("server", "firewall")).topology), (3, 2));
    assert_assumes(
        &read(&text.replace("server", "gizmo")),
        &["unknown type", "`x1 (gizmo)`", "--as-host"],
    );
}

#[test]
fn a_cable_that_is_out_of_service_is_left_out_and_named() {
    let sheet = |heading: &str, up: &str, down: &str| {
        format!("a,b,{heading}\nl1,s1,{up}\nl1,s2,{down}\nl2,s1,{up}\nl2,s2,{up}")
    };
    for text in [
        include_str!("cases/disabled-cable.csv").to_owned(),
        include_str!("cases/zero-capacity.csv").to_owned(),
        sheet("Status", "Connected", "Planned"),
        sheet("status", "", "decommissioning"),
        sheet("Link State", "in service", "not in service"),
        sheet("admin_status", "up", "administratively down"),
        sheet("Disabled", "no", "yes"),
        "graph {\nl1 -- s1\nl1 -- s2 [status=planned]\nl2 -- s1; l2 -- s2 }".into(),
    ] {
        let reading = read(&text);
        assert_eq!(reading.topology.links().len(), 3, "{text}");
        assert_assumes(&reading, &["1 link out of service", "(line 3, ", "--keep-down-links"]);
        let kept = read_with(&text, |options| options.keep_down_links = true).unwrap();
        assert_eq!(kept.topology.links().len(), 4, "{text}");
    }
    assert_assumes(
        &read(&sheet("status", "up", "purple")),
        &["not understood", "`status: purple`"],
    );
    refuses(
        &sheet("status", "planned", "planned"),
        &["no link is in service", "--keep-down-links"],
    );
    assert_eq!(read(&sheet("speed", "0", "0")).topology.links().len(), 4);
}

#[test]
fn either_end_takes_a_cable_down_and_a_new_cable_replaces_an_old_one() {
    let sheet = |rows| read(&format!("a,a_port,b,b_port,status\nx,1,y,1,up\n{rows}")).topology;
    assert_eq!(cables(&sheet("x,2,z,1,up\nz,1,x,2,down")), ["x-y 1"]);
    assert_eq!(cables(&sheet("x,2,z,1,removed\nx,2,z,1,up")), ["x-y 1", "x-z 1"]);
    assert_eq!(sheet("x,1,z,1,planned").nodes().len(), 2);
}

#[test]
fn a_device_that_is_out_of_service_and_a_bundle_of_listed_cables_are_left_out() {
    assert_eq!(
        cables(&read("graph { z [status=offline]; x -- y; x -- z; y -- z }").topology),
        ["x-y 1"]
    );
    assert_eq!(cables(&read("x:Et1 y:Et1\nx:Po1 y:Po1\ny:Po2 z:Po1").topology), ["x-y 1", "y-z 1"]);
}
