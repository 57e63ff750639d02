//! Topologies and traffic matrices (generators, readers, writers, bad input), and the report.

#[path = "../common/mod.rs"]
mod common;

mod clusters;
mod commands;
mod demands;
mod evidence;
mod exports;
mod formats;
mod generators;
mod limits;
mod memory;
mod native;
mod needs_shared;
mod no_traffic;
mod outputs;
mod places;
mod plain_hosts;
mod ports;
mod previous;
mod report;
mod rules;
mod saved_by_people;
mod series;
mod sheets;
mod speeds;
mod strict;
mod traffic;

use topo2p4::Topology;
use topo2p4::topology::{Node, ReadOptions, Reading, read_text};

fn read_with(text: &str, set: impl FnOnce(&mut ReadOptions)) -> topo2p4::Result<Reading> {
    let mut options = ReadOptions::default();
    set(&mut options);
    read_text(text, "file", &options)
}

#[track_caller]
fn read(text: &str) -> Reading {
    read_with(text, |_| {}).unwrap()
}

/// With `--routing-hosts`.
#[track_caller]
fn read_routing(text: &str) -> Reading {
    read_with(text, |options| options.routing_hosts = true).unwrap()
}

/// Asserts that a result is bad input, with a message that holds each of `parts`.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: topo2p4::Result<T>, parts: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.exit_status(), 2, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "no {part:?} in: {error}");
    }
}

#[track_caller]
fn refuses(text: &str, parts: &[&str]) {
    assert_refused(read_with(text, |_| {}), parts);
}

/// Asserts that one assumption holds each of `parts`.
#[track_caller]
fn assert_assumes(reading: &Reading, parts: &[&str]) {
    let all: Vec<String> = reading.assumptions.iter().map(ToString::to_string).collect();
    assert!(all.iter().any(|text| parts.iter().all(|part| text.contains(part))), "{all:#?}");
}

/// The assumptions that are warnings.
fn warnings(reading: &Reading) -> Vec<&str> {
    let warnings = reading.assumptions.iter().filter(|assumption| !assumption.is_note);
    warnings.map(|assumption| &*assumption.text).collect()
}

/// The capacity of each cable.
fn capacities(text: &str) -> Vec<f64> {
    let reading = read_with(text, |_| {}).unwrap_or_else(|error| panic!("{error}\n{text}"));
    reading.topology.links().iter().map(|link| link.capacity).collect()
}

#[track_caller]
fn node<'a>(topology: &'a Topology, name: &str) -> &'a Node {
    topology.node(topology.find(name).unwrap())
}

/// The switches, and the linked pairs of them.
fn counts(topology: &Topology) -> (usize, usize) {
    let census = topology.census();
    (census.switches, census.switch_links)
}

fn congestion(topology: &Topology) -> f64 {
    topo2p4::solve(topology, &Default::default()).unwrap().congestion
}

/// The cables, as `a-b capacity`.
fn cables(topology: &Topology) -> Vec<String> {
    let name = |id| &topology.node(id).name;
    let links = topology.links().iter();
    links.map(|link| format!("{}-{} {}", name(link.a), name(link.b), link.capacity)).collect()
}

/// The cables, as `a:port-b:port`.
fn wiring(topology: &Topology) -> Vec<String> {
    let end = |id, port| format!("{}:{port}", topology.node(id).name);
    let links = topology.links().iter();
    links.map(|link| format!("{}-{}", end(link.a, link.a_port), end(link.b, link.b_port))).collect()
}

/// A node's hosts, as `prefix port mac`.
fn hosts(topology: &Topology, name: &str) -> Vec<String> {
    let hosts = node(topology, name).hosts.iter();
    hosts.map(|host| format!("{} {} {}", host.prefix, host.port, host.mac)).collect()
}
