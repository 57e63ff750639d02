//! Bundles that a test can falsify.

use std::fs;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use topo2p4::bundle::Layout;
use topo2p4::{Bundle, Topology, compile};

use crate::support::{fabric, failure, options};

/// A bundle on disk whose tables can be edited, with the checksum kept right.
pub struct Edited {
    folder: tempfile::TempDir,
    pub topology: Topology,
    pub tables: Value,
    pub proof: Value,
    pub manifest: Value,
    /// Null unless the bundle was tuned.
    pub traffic: Value,
}

impl Edited {
    pub fn new(spec: &str, layout: Layout, symmetry: bool) -> Self {
        let mut options = options(layout);
        options.solve.symmetry = symmetry;
        Self::of(&compile(&fabric(spec), &options).unwrap().bundle)
    }

    pub fn of(bundle: &Bundle) -> Self {
        let (folder, topology) = (tempfile::tempdir().unwrap(), bundle.topology().clone());
        bundle.save(folder.path()).unwrap();
        let read = |name| {
            let text = fs::read(folder.path().join(name));
            text.map_or(Value::Null, |text| serde_json::from_slice(&text).unwrap())
        };
        Self {
            tables: read("tables.json"),
            proof: read("proof.json"),
            manifest: read("manifest.json"),
            traffic: read("traffic.json"),
            folder,
            topology,
        }
    }

    pub fn switch(&mut self, index: usize) -> &mut Value {
        &mut self.tables["orbits"][index]["forwarding"]
    }

    /// Makes a switch send everything to one neighbour.
    pub fn send_all(&mut self, from: usize, to: usize) {
        let ends =
            self.topology.links().iter().flat_map(|l| [(l.a, l.b, l.a_port), (l.b, l.a, l.b_port)]);
        let port = { ends }.find(|end| (end.0.index(), end.1.index()) == (from, to)).unwrap().2;
        self.switch(from)["next_hop"].as_array_mut().unwrap().fill(json!([[port, 1]]));
    }

    /// Adds one to a weight in the first group that has a choice.
    pub fn skew(&mut self) {
        let groups = self.switch(0)["next_hop"].as_array_mut().unwrap();
        let weight =
            &mut groups.iter_mut().find(|group| group.as_array().unwrap().len() > 1).unwrap()[0][1];
        *weight = (weight.as_u64().unwrap() + 1).into();
    }

    pub fn save(&mut self) -> &str {
        let files = [
            ("tables.json", &self.tables),
            ("proof.json", &self.proof),
            ("traffic.json", &self.traffic),
        ];
        for (name, value) in files.into_iter().filter(|file| !file.1.is_null()) {
            let text = value.to_string();
            self.manifest["sha256"][name] = format!("{:x}", Sha256::digest(&text)).into();
            fs::write(self.folder.path().join(name), text).unwrap();
        }
        fs::write(self.folder.path().join("manifest.json"), self.manifest.to_string()).unwrap();
        self.folder.path().to_str().unwrap()
    }

    #[track_caller]
    pub fn assert_refused(mut self, status: i32, words: &str) {
        let message = failure(&["verify", self.save()], status);
        assert!(message.contains(words), "{message}");
    }
}
