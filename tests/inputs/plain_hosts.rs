//! Ordinary servers with several cables, and the routed prefixes of a sheet.

use topo2p4::Topology;

use crate::{assert_assumes, assert_refused, counts, node, read, read_with, refuses};

const SITE: &str = include_str!("cases/site.csv");

fn plain(text: &str) -> Topology {
    read_with(text, |options| options.plain_hosts = true).unwrap().topology
}

/// The places of a prefix, as `node:port last-byte-of-MAC weight`.
fn places(topology: &Topology, prefix: &str) -> Vec<String> {
    let places = topology.places().remove(&prefix.parse().unwrap()).unwrap_or_default();
    let show = |(node, host): (_, &topo2p4::topology::Host)| {
        format!("{} {:02x} {}", topology.show_end(node, host.port), host.mac.0[5], host.weight)
    };
    places.into_iter().map(show).collect()
}

fn sheet(rows: &str) -> String {
    format!("a,a_port,a_role,a_ip,a_mac,b,b_port,speed,lag\nl1,9,leaf,,,l2,9,100G\n{rows}")
        .replace('M', "02:00:00:00:00:0")
}

#[test]
fn the_site_has_two_exits_an_anycast_address_and_servers_on_two_leaves() {
    let site = plain(SITE);
    assert_eq!((site.nodes().len(), counts(&site).0), (12, 12));
    assert_eq!(places(&site, "0.0.0.0/0"), ["border1:128 01 1", "border2:128 02 1"]);
    assert_eq!(places(&site, "10.99.0.53/32"), ["leaf3:408 03 1", "leaf4:408 04 1"]);
    assert_eq!(places(&site, "10.20.1.11/32"), ["leaf1:128 01 1", "leaf2:128 01 1"]);
    assert_eq!(node(&site, "leaf1").capacity, 8.0 * 25e9);
}

#[test]
fn servers_run_the_pipeline_only_if_told_to_or_if_the_switches_need_them() {
    assert_eq!(read(SITE).topology, plain(SITE));
    let planes = "a,a_role,b,b_role\nx,server,s1,leaf\nx,server,t1,leaf\ny,server,s2,leaf\n\
                  y,server,t2,leaf\ns1,leaf,s2,leaf\nt1,leaf,t2,leaf\n";
    assert!(!node(&read(planes).topology, "x").routing);
    assert!(read(&format!("{planes}s1,leaf,t1,leaf")).topology.find("x").is_err());

    let reading = crate::read_routing(SITE);
    assert_assumes(&reading, &["8 hosts", "must run the pipeline", "`db01`", "--plain-hosts"]);
    assert_eq!(places(&reading.topology, "0.0.0.0/0").len(), 2);
}

#[test]
fn routed_prefixes_and_port_names_stay_what_they_are() {
    let site = plain(include_str!("cases/site-breakout.csv"));
    let site = Topology::from_yaml(&site.to_yaml(), "").unwrap();
    assert_eq!(places(&site, "198.51.100.0/24"), ["border2:1/0 02 1"]);
    assert_eq!(places(&site, "10.20.1.12/32"), ["leaf1:1/1 02 1", "leaf2:1/1 02 1"]);
    let routers = read(&sheet(
        "wan,0,router,\"::/0, 0.0.0.0/0\",M1,l1,1,10G\nfw,0,,192.0.2.0/255.255.255.0,M2,l2,1,10G",
    ));
    assert_eq!(places(&routers.topology, "::/0"), ["l1:1 01 1"]);
    assert_eq!(places(&routers.topology, "192.0.2.0/24"), ["l2:1 02 1"]);
    assert_assumes(&routers, &["2 routers", "outside the fabric"]);
    assert_assumes(
        &read(&sheet("l1,8,leaf,10.0.0.0/31,,l2,8,100G")),
        &["IP addresses that are not routed", "`l1`"],
    );
}

#[test]
fn each_nic_with_an_address_of_its_own_is_reached_by_its_cable() {
    let rails =
        plain(&sheet("g,0,server,10.1.0.1/24,M1,l1,1,400G\ng,1,server,10.2.0.1/24,M2,l2,1,400G"));
    assert_eq!(places(&rails, "10.1.0.1/32"), ["l1:1 01 1"]);
    assert_eq!(places(&rails, "10.2.0.1/32"), ["l2:1 02 1"]);
}

#[test]
fn a_bond_shares_its_address_in_proportion_to_its_cables() {
    for second in ["10.1.0.1,M1,l1,2,40G", ",M1,l1,2,40G", ",,l1,2,40G,bond0"] {
        let bond =
            plain(&sheet(&format!("g,0,server,10.1.0.1,M1,l1,1,25G,bond0\ng,1,server,{second}")));
        assert_eq!(places(&bond, "10.1.0.1/32"), ["l1:1 01 5", "l1:2 01 8"], "{second}");
    }
    let unbonded = plain(&sheet("g,0,server,10.9.0.1,M1,l1,1,25G\ng,1,server,,M2,l2,1,25G"));
    assert_eq!(places(&unbonded, "10.9.0.1/32"), ["l1:1 01 1"]);
}

#[test]
fn a_server_without_an_address_gets_one_for_all_its_cables_and_keeps_it() {
    let text = sheet("g,0,server,,,l1,1,25G\ng,1,server,,,l2,2,25G");
    let old = plain(&text);
    assert_eq!(places(&old, "10.1.0.1/32"), ["l1:1 01 1", "l2:2 02 1"]);
    let edited = text.replace("g,0", "f,0,server,,,l1,3,25G\ng,0");
    let new = read_with(&edited, |options| {
        (options.plain_hosts, options.previous) = (true, Some(old.clone()))
    });
    assert_eq!(places(&new.unwrap().topology, "10.1.0.1/32"), places(&old, "10.1.0.1/32"));
}

#[test]
fn conflicting_rows_get_their_line_and_cause() {
    let first = "g,0,server,10.1.0.1/24,M1,l1,1,25G";
    refuses(
        &sheet(&format!("{first}\ng,0,server,10.1.0.1/24,M2,l1,1,25G")),
        &["file:4: 10.1.0.1/32 has two MACs on one port", "line 3"],
    );
    let twice = sheet(&format!("{first}\nf,0,server,10.1.0.1/24,M2,l2,1,25G"));
    assert_refused(
        read_with(&twice, |options| options.plain_hosts = true),
        &["file:4: `f` and `g` both have 10.1.0.1", "10.1.0.1/32 on both"],
    );
    let guests = plain(&sheet(&format!("{first}\ng,0,server,10.1.0.2/24,M2,l1,1,25G")));
    assert_eq!(places(&guests, "10.1.0.2/32"), ["l1:1 02 1"]);
}
