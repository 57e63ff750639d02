//! Fabrics to test on, and short ways to call the product.

use std::fmt::Write;

use serde_json::Value;
use topo2p4::bundle::Layout;
use topo2p4::{Bundle, CompileOptions, Topology};

use crate::common::topo2p4;
pub use crate::mixed::random_fabric;

pub fn fabric(spec: &str) -> Topology {
    topo2p4::topology::load(spec).unwrap()
}

/// The fabric less the first link of its first node.
pub fn less_one_link(topology: &Topology) -> Topology {
    let link =
        topology.links().iter().find(|link| link.a.index().min(link.b.index()) == 0).unwrap();
    topology.without_link(link.a, link.b).unwrap()
}

/// For the tables of a layout alone, without detours.
pub fn options(layout: Layout) -> CompileOptions {
    let mut options = CompileOptions::default();
    (options.layout, options.no_protect) = (Some(layout), true);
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

/// Three tiers with 400G links and racks of 1200G. The last pod has half its planes, and the cables
/// that `is_dead` names by their ends are missing.
pub fn clos(pods: usize, racks: usize, is_dead: impl Fn(&str, &str) -> bool) -> Topology {
    const PLANES: usize = 4;
    let mut builder = topo2p4::topology::Builder::new("clos");
    let mut nodes = std::collections::HashMap::new();
    let mut link = |a: String, b: String| {
        let is_live = !is_dead(&a, &b);
        let [a, b] = [a, b].map(|name| {
            let hose = if name.contains("tor") { 1200e9 } else { 0.0 };
            *nodes.entry(name.clone()).or_insert_with(|| builder.node(name, hose))
        });
        if is_live {
            builder.link(a, b, 400e9);
        }
    };
    for pod in 0..pods {
        for plane in 0..if pod + 1 < pods { PLANES } else { PLANES / 2 } {
            for rack in 0..racks {
                link(format!("p{pod}-tor{rack}"), format!("p{pod}-agg{plane}"));
                link(format!("p{pod}-agg{plane}"), format!("core{plane}-{rack}"));
            }
        }
    }
    builder.build().unwrap()
}
