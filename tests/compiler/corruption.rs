//! Bundles that are well formed but wrong, and the checker's verdict on each.

use std::fs;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use topo2p4::bundle::Layout;
use topo2p4::{Bundle, Topology, compile, verify};

use crate::oracle::Oracle;
use crate::support::{assert_close, fabric, failure, options};

/// A bundle on disk whose tables can be edited, with the checksum kept right.
struct Edited {
    folder: tempfile::TempDir,
    topology: Topology,
    tables: Value,
    manifest: Value,
}

impl Edited {
    fn new(spec: &str, layout: Layout, symmetry: bool) -> Self {
        let (folder, topology, mut options) =
            (tempfile::tempdir().unwrap(), fabric(spec), options(layout));
        options.solve.symmetry = symmetry;
        compile(&topology, &options).unwrap().bundle.save(folder.path()).unwrap();
        let read =
            |name| serde_json::from_slice(&fs::read(folder.path().join(name)).unwrap()).unwrap();
        Self { tables: read("tables.json"), manifest: read("manifest.json"), folder, topology }
    }

    fn switch(&mut self, index: usize) -> &mut Value {
        &mut self.tables["orbits"][index]["forwarding"]
    }

    /// Makes a switch send everything to one neighbour.
    fn send_all(&mut self, from: usize, to: usize) {
        let ends =
            self.topology.links().iter().flat_map(|l| [(l.a, l.b, l.a_port), (l.b, l.a, l.b_port)]);
        let port = { ends }.find(|end| (end.0.index(), end.1.index()) == (from, to)).unwrap().2;
        self.switch(from)["next_hop"].as_array_mut().unwrap().fill(json!([[port, 1]]));
    }

    /// Adds one to a weight in the first group that has a choice.
    fn skew(&mut self) {
        let groups = self.switch(0)["next_hop"].as_array_mut().unwrap();
        let weight =
            &mut groups.iter_mut().find(|group| group.as_array().unwrap().len() > 1).unwrap()[0][1];
        *weight = (weight.as_u64().unwrap() + 1).into();
    }

    fn save(&mut self) -> &str {
        let tables = self.tables.to_string();
        self.manifest["sha256"]["tables.json"] = format!("{:x}", Sha256::digest(&tables)).into();
        fs::write(self.folder.path().join("tables.json"), tables).unwrap();
        fs::write(self.folder.path().join("manifest.json"), self.manifest.to_string()).unwrap();
        self.folder.path().to_str().unwrap()
    }

    #[track_caller]
    fn assert_refused(mut self, status: i32, words: &str) {
        let message = failure(&["verify", self.save()], status);
        assert!(message.contains(words), "{message}");
    }
}

const LAYOUTS: [Layout; 2] = [Layout::Commodity, Layout::TwoPhase];

#[test]
fn a_missing_rule_is_caught() {
    for (layout, symmetry) in
        LAYOUTS.into_iter().flat_map(|layout| [(layout, false), (layout, true)])
    {
        // With symmetry, the last destination is not among the commodities that are walked first.
        let mut bundle = Edited::new("torus:3,4", layout, symmetry);
        bundle.switch(0)["to_destination"].as_array_mut().unwrap().pop();
        bundle.assert_refused(1, "which has no rule for it");
    }
}

#[test]
fn a_loop_is_caught() {
    for layout in LAYOUTS {
        let mut bundle = Edited::new("ring:5", layout, false);
        bundle.send_all(0, 1);
        bundle.send_all(1, 0);
        bundle.assert_refused(1, "can loop: s0 -> s1 -> s0");
    }
}

#[test]
fn crossing_a_node_that_cannot_route_is_caught() {
    for layout in LAYOUTS {
        let mut bundle = Edited::new("triangles:3", layout, false);
        bundle.send_all(1, 0);
        let name = bundle.topology.nodes()[0].name.clone();
        bundle.assert_refused(1, &format!("crosses {name}, which cannot route"));
    }
}

#[test]
fn a_changed_split_is_caught_even_if_the_congestion_stays() {
    let mut bundle = Edited::new("grid:2,4", Layout::Commodity, true);
    bundle.skew();
    bundle.assert_refused(1, "split differently");
}

#[test]
fn a_wrong_congestion_is_caught() {
    let mut bundle = Edited::new("ring:5", Layout::TwoPhase, true);
    bundle.manifest["tables_congestion"] = 1.0.into();
    bundle.assert_refused(1, "the manifest records 1");
}

#[test]
fn a_weight_that_breaks_the_symmetry_is_not_hidden_by_it() {
    for layout in LAYOUTS {
        let mut edited = Edited::new("fatclique:2,2,3", layout, true);
        let before = edited.manifest["tables_congestion"].as_f64().unwrap();
        edited.skew();
        edited.manifest.as_object_mut().unwrap().remove("planned_splits");
        let (congestion, _) = Oracle::new(&Bundle::open(edited.save()).unwrap()).figures();
        assert!(congestion > before * 1.0001);
        let message = verify(&Bundle::open(edited.save()).unwrap()).unwrap_err().to_string();
        let found: f64 = message
            .split("congestion of ")
            .nth(1)
            .unwrap()
            .split(',')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        assert_close(found, congestion, 1e-6, message);
    }
}

#[test]
fn uneven_waypoints_are_not_hidden_by_the_symmetry() {
    let mut edited = Edited::new("torus:3,4", Layout::TwoPhase, true);
    edited.switch(0)["waypoint"][0][11][1] = 9.into();
    let (congestion, _) = Oracle::new(&Bundle::open(edited.save()).unwrap()).figures();
    edited.manifest["tables_congestion"] = congestion.into();
    let verdict = verify(&Bundle::open(edited.save()).unwrap()).unwrap();
    assert_eq!(verdict.walked, verdict.commodities);
}

#[test]
fn tables_over_their_budget_are_caught() {
    let mut bundle = Edited::new("ring:5", Layout::TwoPhase, true);
    bundle.manifest["budget"]["max_entries"] = 10.into();
    bundle.assert_refused(1, "and the limit is 10");
}

#[test]
fn entries_that_no_switch_would_take_are_bad_input() {
    let edits: [(&str, Value, &str); 8] = [
        ("/orbits/0/forwarding/next_hop/0/0/0", json!(400), "next_hop"),
        ("/orbits/0/forwarding/next_hop/0/0/1", json!(0), "next_hop"),
        ("/orbits/0/forwarding/next_hop/0", json!([]), "next_hop"),
        ("/orbits/0/forwarding/to_destination/0/2", json!(99), "to_destination"),
        ("/orbits/0/forwarding/to_waypoint/0/0", json!(99), "to_waypoint"),
        ("/orbits/0/switch", json!(99), "unknown or repeated switch"),
        ("/generators/0", json!([1, 0, 2, 3, 4]), "not a symmetry"),
        ("/generators", json!([]), "has no tables"),
    ];
    for (pointer, value, words) in edits {
        let mut bundle = Edited::new("ring:5", Layout::TwoPhase, true);
        *bundle.tables.pointer_mut(pointer).unwrap() = value;
        bundle.assert_refused(2, words);
    }
}
