//! Each generator against its published size, degree and diameter.

use std::collections::{BTreeSet, VecDeque};

use topo2p4::Topology;
use topo2p4::topology::{generator_help, load};

use crate::{assert_refused, cables, node};

/// The most links on a shortest path between two endpoints.
fn diameter(topology: &Topology) -> usize {
    let nodes = topology.nodes();
    let mut neighbours = vec![Vec::new(); nodes.len()];
    for link in topology.links() {
        neighbours[link.a.index()].push(link.b.index());
        neighbours[link.b.index()].push(link.a.index());
    }
    let endpoints = || (0..nodes.len()).filter(|&i| nodes[i].capacity > 0.0);
    let farthest = |start: usize| {
        let mut distance = vec![usize::MAX; nodes.len()];
        distance[start] = 0;
        let mut queue = VecDeque::from([start]);
        while let Some(near) = queue.pop_front() {
            for &far in &neighbours[near] {
                if distance[far] == usize::MAX {
                    distance[far] = distance[near] + 1;
                    queue.push_back(far);
                }
            }
        }
        endpoints().map(|i| distance[i]).max().unwrap()
    };
    endpoints().map(farthest).max().unwrap()
}

/// Spec, nodes, endpoints, least and most degree, diameter.
type Shape = (&'static str, usize, usize, (usize, usize), usize);

const PUBLISHED: [Shape; 29] = [
    ("fatclique:2", 8, 8, (3, 3), 3),
    ("fatclique:4", 64, 64, (9, 9), 3),
    ("fatclique:2,3,4", 24, 24, (6, 6), 3),
    // Hoffman and Singleton's graph.
    ("slimfly:5", 50, 50, (7, 7), 2),
    // A path of BCube crosses one switch per level.
    ("bcube:4,2", 24, 16, (2, 4), 4),
    ("bcube:4,4", 512, 256, (4, 4), 8),
    ("bcube:3,1", 4, 3, (1, 3), 2),
    // DCell has 20 and 420 servers here. Its diameters, 3 and 7, take a switch for one hop.
    ("dcell:4,1", 25, 20, (2, 4), 5),
    ("dcell:4,2", 525, 420, (3, 4), 11),
    ("fattree:4", 20, 8, (2, 4), 4),
    ("fattree:8", 80, 32, (4, 8), 4),
    ("fattree:8,3", 30, 12, (4, 8), 4),
    ("fattree:6,4", 30, 12, (3, 6), 4),
    ("leafspine:4,2", 6, 4, (2, 4), 2),
    // The example of the Dragonfly paper: a = 4, h = 2, nine groups.
    ("dragonfly:4,2", 36, 36, (5, 5), 3),
    ("augmented:3,3,3", 12, 9, (4, 6), 2),
    ("jellyfish:24,4", 24, 24, (4, 4), 4),
    ("jellyfish:6,5", 6, 6, (5, 5), 1),
    ("jellyfish:9,2", 9, 9, (2, 2), 4),
    ("xpander:10,9", 99, 99, (10, 10), 3),
    ("dring:12,3", 36, 36, (12, 12), 3),
    ("hyperx:4,4", 16, 16, (6, 6), 2),
    ("torus:5,3", 15, 15, (4, 4), 3),
    ("torus:4,4,2", 32, 32, (6, 6), 5),
    ("grid:3,4,2", 24, 24, (3, 5), 6),
    ("hypercube:5", 32, 32, (5, 5), 5),
    ("ring:7", 7, 7, (2, 2), 3),
    ("clique:6", 6, 6, (5, 5), 1),
    ("triangles:4", 12, 12, (2, 4), 4),
];

#[test]
fn each_has_its_published_shape() {
    let shape = |&(spec, ..): &Shape| {
        let topology = load(spec).unwrap();
        assert_eq!(topology.name(), spec);
        topology.require_connected().unwrap();
        let census = topology.census();
        (spec, census.nodes, census.endpoints, census.degree, diameter(&topology))
    };
    let wrong: Vec<_> =
        PUBLISHED.iter().map(shape).filter(|shape| !PUBLISHED.contains(shape)).collect();
    assert_eq!(wrong, []);
}

#[test]
fn the_help_lists_exactly_those_that_are_tested() {
    let name = |spec: &str| spec.trim().split(':').next().unwrap().to_owned();
    let listed: BTreeSet<String> = generator_help().lines().map(name).collect();
    assert_eq!(listed, PUBLISHED.iter().map(|row| name(row.0)).collect());
}

#[test]
fn slimfly_has_diameter_two_for_every_prime_power() {
    for q in [3usize, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19, 23, 25, 27, 29] {
        let topology = load(&format!("slimfly:{q}")).unwrap();
        // (3q - δ) / 2, where q = 4w + δ.
        let degree = (3 * q + [0, 0, 0, 1][q % 4]) / 2;
        let census = topology.census();
        assert_eq!((census.nodes, census.degree), (2 * q * q, (degree, degree)), "q = {q}");
        assert_eq!((census.switch_links, diameter(&topology)), (census.cables, 2), "q = {q}");
    }
}

#[test]
fn capacities_are_those_of_the_paper() {
    let hose = |spec, name| node(&load(spec).unwrap(), name).capacity;
    assert_eq!([hose("bcube:4,3", "h0"), hose("bcube:4,3", "s0")], [3.0, 0.0]);
    assert_eq!([hose("fattree:8", "edge0"), hose("fattree:8", "agg0")], [4.0, 0.0]);
    let figure = load("triangles:4").unwrap();
    let corners = figure.nodes()[3..6].iter().map(|node| (node.capacity, node.routing));
    assert_eq!(corners.collect::<Vec<_>>(), [(1.0, false), (1.0, true), (2.0, true)]);
    assert_eq!(cables(&figure)[..5], ["s0-s1 1", "s0-s2 1", "s1-s2 1", "s1-s4 1", "s2-s5 2"]);
}

#[test]
fn bcube_lists_servers_by_address_with_digit_0_least_significant() {
    let cables = cables(&load("bcube:2,2").unwrap());
    let expected = ["h0-s0", "h1-s0", "h2-s1", "h3-s1", "h0-s2", "h1-s3", "h2-s2", "h3-s3"];
    assert_eq!(cables, expected.map(|pair| format!("{pair} 1")));
}

#[test]
fn a_partial_fat_tree_fills_its_cores() {
    for (k, pods) in [(4, 1), (4, 3), (6, 2), (8, 3), (8, 5), (12, 7)] {
        let topology = load(&format!("fattree:{k},{pods}")).unwrap();
        let cores = topology.node_ids().filter(|&id| topology.node(id).name.starts_with("core"));
        let degrees =
            cores.map(|core| topology.links().iter().filter(|link| link.b == core).count());
        assert_eq!(degrees.collect::<Vec<_>>(), vec![k; k * pods / 4]);
    }
}

#[test]
fn random_fabrics_are_simple_regular_connected_and_fixed_by_their_seed() {
    for seed in 0..20 {
        for (spec, degree) in [("jellyfish:8,3", 3), ("jellyfish:60,6", 6), ("xpander:3,2", 3)] {
            let topology = load(&format!("{spec},{seed}")).unwrap();
            let census = topology.census();
            assert_eq!((census.degree, census.switch_links), ((degree, degree), census.cables));
            topology.require_connected().unwrap();
        }
    }
    let of = |spec| cables(&load(spec).unwrap());
    assert_eq!(of("jellyfish:24,4"), of("jellyfish:24,4,1"));
    assert_ne!(of("jellyfish:24,4"), of("jellyfish:24,4,2"));
    // Published results name these graphs, so they may never change.
    assert_eq!(of("jellyfish:24,4")[..4], ["s0-s1 1", "s0-s3 1", "s0-s5 1", "s0-s9 1"]);
    assert_eq!(of("xpander:4,5")[..4], ["s0-s5 1", "s0-s11 1", "s0-s19 1", "s0-s22 1",]);
}

#[test]
fn wrong_parameters_are_explained() {
    for (spec, cause) in [
        ("slimfly:6", "prime power"),
        ("slimfly:1", "prime power"),
        ("fattree:5", "even"),
        ("fattree:6,3", "multiple of 4"),
        ("jellyfish:5,3", "even"),
        ("jellyfish:4,4", "DEGREE"),
        ("bcube:4", "bcube:PORTS,LEVELS"),
        ("ring:-3", "whole numbers"),
        ("fatclique", "fatclique:K"),
        ("fatclique:1", "two switches"),
        ("fatcliqe:3", "did you mean `fatclique`?"),
        ("clique:600", "more than 510 ports"),
    ] {
        assert_refused(load(spec), &[spec, cause]);
    }
}
