//! Ids, ports and addresses survive an edit of the topology.

use std::collections::BTreeSet;

use topo2p4::Topology;

use crate::{hosts, node, read, read_with, wiring};

fn after(previous: &Topology, text: &str) -> Topology {
    read_with(text, |options| options.previous = Some(previous.clone())).unwrap().topology
}

#[test]
fn what_stays_is_kept_and_what_is_new_clashes_with_nothing_old() {
    let old = read("nodes: [a, b, c]\nlinks: [{a: a, b: b}, {a: a, b: c}, {a: b, b: c}]").topology;
    let new = after(&old, "nodes: [d, c, a]\nlinks: [{a: d, b: a}, {a: c, b: a}]");
    assert_eq!([node(&new, "a"), node(&new, "c")], [node(&old, "a"), node(&old, "c")]);
    assert_eq!((node(&new, "d").id, wiring(&new)), (4, vec!["d:2-a:4".into(), "c:2-a:3".into()]));
}

#[test]
fn the_file_wins_over_the_previous_topology() {
    let old = read("nodes: [a, b]\nlinks: [{a: a, b: b}]").topology;
    let new = after(
        &old,
        "nodes: [a, b, {name: c, id: 1, hosts: [10.2.0.1]}]\nlinks: [{a: a, b: b}, {a: a, b: c, a_port: 2}]",
    );
    assert_eq!((node(&new, "a").id, wiring(&new)), (3, vec!["a:3-b:2".into(), "a:2-c:2".into()]));
    assert_eq!(hosts(&new, "a"), hosts(&old, "a"));
    assert_eq!(hosts(&new, "b"), ["fd00:0:0:2::1/128 1 02:00:00:02:00:01"]);
}

#[test]
fn parallel_cables_are_told_apart_by_capacity() {
    let old = read("nodes: [a, b]\nlinks: [{a: a, b: b}, {a: a, b: b, capacity: 4}]").topology;
    assert_eq!(
        wiring(&after(&old, "nodes: [a, b]\nlinks: [{a: b, b: a, capacity: 4}]")),
        ["b:3-a:3"]
    );
}

#[test]
fn hosts_are_matched_by_prefix_or_by_port() {
    let yaml =
        |hosts| format!("nodes: [{{name: a, hosts: [{hosts}]}}, b]\nlinks: [{{a: a, b: b}}]");
    let old = read(&yaml("10.7.0.1, 10.7.0.2")).topology;
    let new = after(&old, &yaml("10.7.0.3, 10.7.0.2, 10.7.0.1"));
    assert_eq!(hosts(&new, "a")[1..], [hosts(&old, "a")[1].clone(), hosts(&old, "a")[0].clone()]);
    assert_eq!(node(&new, "a").hosts[0].port, 4);

    let old = read("a,a_port,b,b_port\ns,9,t,9\nh1,0,s,1\nh2,0,s,2\nh3,0,t,1").topology;
    let new = after(&old, "a,a_port,b,b_port\nh3,0,t,1\nh4,0,s,3\nh2,0,s,2\ns,9,t,9");
    assert_eq!(hosts(&new, "s")[2..], hosts(&old, "s")[2..]);
    assert!(hosts(&new, "s")[0].starts_with("10.1.0.3/32 3"));
}

#[test]
fn random_edits_keep_all_that_stays() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut draw = || {
        let mut pairs: Vec<(u8, u8)> = (0..8).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
        random.shuffle(&mut pairs);
        let rows = pairs[..random.usize(2..12)].iter().map(|(a, b)| format!("s{a},s{b}\n"));
        "from,to\n".to_owned() + &rows.collect::<String>()
    };
    for _ in 0..200 {
        let old = read(&draw()).topology;
        let new = after(&old, &draw());
        assert_eq!(Topology::from_yaml(&new.to_yaml(), "").unwrap(), new, "it must be valid");
        for node in new.nodes() {
            let same = old.nodes().iter().filter(|old| old.name == node.name || old.id == node.id);
            same.for_each(|old| assert_eq!(old, node));
        }
        // A port that was in use leads where it led.
        let cables: BTreeSet<String> = wiring(&old).into_iter().chain(wiring(&new)).collect();
        let ends: BTreeSet<&str> = cables.iter().flat_map(|cable| cable.split('-')).collect();
        assert_eq!(ends.len(), 2 * cables.len());
    }
}
