//! The bundles that the tests deploy.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tempfile::TempDir;
use topo2p4::Bundle;
use topo2p4::tables::NO_POOL;

/// Unequal links, parallel cables, a transit switch, IPv6 and a default route.
pub const FABRIC: &str = "
nodes:
  - name: a
    capacity: 2
    hosts:
      - {prefix: 10.1.0.1/32, port: 9, mac: '02:00:00:00:01:01'}
      - {prefix: '2001:db8:1::/48', port: 9, mac: '02:00:00:00:01:01'}
  - name: b
    capacity: 2
    hosts: [{prefix: 10.2.0.0/16, port: 9, mac: '02:00:00:00:02:01'}]
  - name: c
    capacity: 1
    hosts: [{prefix: 0.0.0.0/0, port: 300, mac: '02:00:00:00:03:01'}]
  - {name: d, capacity: 0}
links:
  - {a: a, b: b, a_port: 1, b_port: 1}
  - {a: a, b: b, a_port: 2, b_port: 2}
  - {a: b, b: c, a_port: 3, b_port: 1}
  - {a: a, b: c, a_port: 3, b_port: 2}
  - {a: a, b: d, a_port: 4, b_port: 1, capacity: 3}
  - {a: b, b: d, a_port: 4, b_port: 2, capacity: 3}
  - {a: c, b: d, a_port: 3, b_port: 3}
";

/// [`FABRIC`] with a second default route, and a server with a bond of two cables.
pub fn with_shared_prefixes() -> String {
    let more = "hosts:
      - {prefix: 10.2.0.0/16, port: 9, mac: '02:00:00:00:02:01'}
      - {prefix: 10.2.0.0/16, port: 10, mac: '02:00:00:00:02:01'}
      - {prefix: 0.0.0.0/0, port: 11, mac: '02:00:00:00:02:02', weight: 3}";
    FABRIC.replace("hosts: [{prefix: 10.2.0.0/16, port: 9, mac: '02:00:00:00:02:01'}]", more)
}

/// A bundle with its folder.
pub struct Compiled {
    pub bundle: Bundle,
    pub path: PathBuf,
    _folder: TempDir,
}

/// Compiles a generator, or the text of a topology.
pub fn compile(topology: &str, flags: &[&str]) -> Compiled {
    let folder = tempfile::tempdir().unwrap();
    let source = if topology.contains('\n') { "fabric.yaml" } else { topology };
    fs::write(folder.path().join("fabric.yaml"), topology).unwrap();
    let output = Command::new(super::binary())
        .args(["compile", source, "-o", "out"])
        .args(flags)
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let path = folder.path().join("out");
    Compiled { bundle: Bundle::open(&path).unwrap(), path, _folder: folder }
}

/// [`FABRIC`] in one layout, in the other, and with a link taken out. None has detours.
pub fn three() -> [Compiled; 3] {
    [
        compile(FABRIC, &["--no-protect", "--layout", "commodity"]),
        compile(FABRIC, &["--no-protect", "--layout", "two-phase"]),
        compile(FABRIC, &["--no-protect", "--layout", "commodity", "--without-link", "a,c"]),
    ]
}

/// A bundle whose first switch has exactly this many entries, and the names of the other switches.
/// The compiler would never spend so many on a small fabric, so they are added afterwards.
pub fn large(entries: usize) -> (Compiled, Vec<String>) {
    let mut compiled = compile("torus:20,20", &["--scheme", "ecmp", "--layout", "commodity"]);
    let topology = compiled.bundle.topology();
    let (count, first) = (topology.nodes().len(), topology.node_ids().next().unwrap());
    let others = topology.nodes()[1..].iter().map(|node| node.name.clone()).collect();
    let own = compiled.bundle.tables(first).forwarding.commodity.len();
    let room = entries - (compiled.bundle.usage(first).entries() - own);
    compiled.edit_orbits(|orbit| {
        orbit["forwarding"]["commodity"] = commodities(orbit, count, room);
    });
    assert_eq!(compiled.bundle.usage(first).entries(), entries);
    (compiled, others)
}

/// So many entries of `commodity`, each of which repeats the default rule of its destination.
fn commodities(orbit: &Value, nodes: usize, entries: usize) -> Value {
    let defaults = orbit["forwarding"]["to_destination"].as_array().unwrap();
    let all =
        defaults.iter().flat_map(|to| (0..nodes).map(move |from| json!([from, to[0], to[2]])));
    all.take(entries).collect()
}

/// [`FABRIC`] in two phases, in which `a` sends to `b` without a waypoint, and over a trunk.
pub fn layered() -> Compiled {
    let mut compiled = compile(FABRIC, &["--no-protect", "--layout", "two-phase"]);
    compiled.edit_orbits(|orbit| {
        if orbit["switch"] == 0 {
            orbit["forwarding"]["destination_pool"] = json!([[1, [[NO_POOL, 1]]]]);
            orbit["forwarding"]["trunk"] = json!([[1, [[1, 1], [2, 2]]]]);
        }
    });
    compiled
}

impl Compiled {
    /// Changes the tables behind the compiler's back.
    pub fn edit_orbits(&mut self, change: impl Fn(&mut Value)) {
        let tables = edit(&self.path.join("tables.json"), |tables| {
            tables["orbits"].as_array_mut().unwrap().iter_mut().for_each(change);
        });
        edit(&self.path.join("manifest.json"), |manifest| {
            manifest["sha256"]["tables.json"] = format!("{:x}", Sha256::digest(tables)).into();
        });
        self.bundle = Bundle::open(&self.path).unwrap();
    }
}

fn edit(path: &Path, change: impl FnOnce(&mut Value)) -> String {
    let mut json = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    change(&mut json);
    fs::write(path, json.to_string()).unwrap();
    json.to_string()
}

/// A stand-in for the output of p4c's Tofino back end, compiled in another place and moved here.
pub fn tofino_build(folder: &Path, binary: &[u8]) {
    let pipeline = json!({
        "p4_pipeline_name": "pipe",
        "context": "/elsewhere/pipe/context.json",
        "config": "/elsewhere/pipe/tofino.bin",
        "pipe_scope": [0, 1, 2, 3],
    });
    let program = json!({
        "program-name": "topo2p4",
        "bfrt-config": "/elsewhere/bfrt.json",
        "p4_pipelines": [pipeline],
    });
    let conf = json!({ "p4_devices": [{ "device-id": 0, "p4_programs": [program] }] }).to_string();
    fs::create_dir_all(folder.join("pipe")).unwrap();
    for (name, content) in [
        ("topo2p4.conf", conf.as_bytes()),
        ("bfrt.json", b"{bfrt}"),
        ("topo2p4.p4info.bin", super::wire::P4INFO_BYTES),
        ("pipe/context.json", b"{context}"),
        ("pipe/tofino.bin", binary),
    ] {
        fs::write(folder.join(name), content).unwrap();
    }
}
