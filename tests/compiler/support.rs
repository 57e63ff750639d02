//! Fabrics to test on, and short ways to call the product.

use std::fmt::Write;

use serde_json::Value;
use topo2p4::bundle::Layout;
use topo2p4::{Bundle, CompileOptions, Topology};

use crate::common::topo2p4;

pub fn fabric(spec: &str) -> Topology {
    topo2p4::topology::load(spec).unwrap()
}

/// The fabric less the first link of its first node.
pub fn less_one_link(topology: &Topology) -> Topology {
    let link =
        topology.links().iter().find(|link| link.a.index().min(link.b.index()) == 0).unwrap();
    topology.without_link(link.a, link.b).unwrap()
}

pub fn options(layout: Layout) -> CompileOptions {
    let mut options = CompileOptions::default();
    options.layout = Some(layout);
    options
}

pub fn compiled(topology: &Topology, layout: Layout) -> Bundle {
    topo2p4::compile(topology, &options(layout)).unwrap().bundle
}

/// The JSON of a command that succeeds.
pub fn json(args: &[&str]) -> Value {
    let run = topo2p4().args(args).arg("--json").assert().success();
    serde_json::from_slice(&run.get_output().stdout).unwrap()
}

/// The message of a command that fails with this status.
pub fn failure(args: &[&str], status: i32) -> String {
    let run = topo2p4().args(args).assert().code(status);
    String::from_utf8_lossy(&run.get_output().stderr).into_owned()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Display) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{what}: {found}, not {expected}"
    );
}

/// The same fabric, read from a file with its nodes and links in another order and its capacities
/// multiplied.
pub fn rewritten(topology: &Topology, seed: u64, hose_factor: f64, link_factor: f64) -> Topology {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut nodes, mut links) = (topology.nodes().to_vec(), topology.links().to_vec());
    random.shuffle(&mut nodes);
    random.shuffle(&mut links);
    let mut text = String::from("nodes:\n");
    for node in nodes {
        let capacity = node.capacity * hose_factor;
        writeln!(
            text,
            "- {{name: {}, capacity: {capacity}, routing: {}}}",
            node.name, node.routing
        )
        .unwrap();
    }
    text += "links:\n";
    for link in links {
        let (a, b) = if random.bool() { (link.a, link.b) } else { (link.b, link.a) };
        let (a, b) = (&topology.node(a).name, &topology.node(b).name);
        writeln!(text, "- {{a: {a}, b: {b}, capacity: {}}}", link.capacity * link_factor).unwrap();
    }
    Topology::from_yaml(&text, "rewritten.yaml").unwrap()
}

/// A small connected fabric with mixed capacities, transit nodes, nodes that cannot route and
/// parallel cables. Odd seeds give copies of one part in a ring, so that there is symmetry to use.
pub fn random_fabric(seed: u64) -> Topology {
    let mut random = fastrand::Rng::with_seed(seed);
    loop {
        let (copies, size) = if seed % 2 == 1 {
            (random.usize(2..=3), random.usize(1..=3))
        } else {
            (1, random.usize(2..=7))
        };
        let kinds: Vec<_> = (0..size)
            .map(|_| ([0.0, 1.0, 1.0, 2.5][random.usize(..4)], random.u8(..5) > 0))
            .collect();
        let mut builder = topo2p4::topology::Builder::new(format!("random fabric {seed}"));
        let add = |index: usize| match kinds[index % size] {
            (capacity, false) if capacity > 0.0 => {
                builder.non_routing_node(format!("n{index}"), capacity)
            }
            (capacity, _) => builder.node(format!("n{index}"), capacity),
        };
        let nodes: Vec<_> = (0..copies * size).map(add).collect();
        for _ in 0..random.usize(size..=2 * size + 1) {
            let (a, b, capacity) = (
                random.usize(..size),
                random.usize(..nodes.len()),
                [1.0, 1.0, 2.0, 0.3][random.usize(..4)],
            );
            for shift in (0..copies).map(|copy| copy * size).filter(|_| a != b) {
                builder.link(nodes[a + shift], nodes[(b + shift) % nodes.len()], capacity);
            }
        }
        if let Some(topology) =
            builder.build().ok().filter(|topology| topology.require_connected().is_ok())
        {
            return topology;
        }
    }
}
