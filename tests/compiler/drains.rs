//! Drains, and what `--previous` keeps from one change to the next.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};
use topo2p4::topology::{OutputFormat, ReadOptions, read_text};
use topo2p4::{Bundle, Topology};

use crate::support::{failure, json};

const SHEET: &str = include_str!("../../examples/site.csv");

/// A sheet and the bundle that follows it.
struct Site {
    folder: tempfile::TempDir,
}

impl Site {
    fn new(sheet: &str, flags: &[&str]) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap() };
        site.edit(sheet);
        json(&[&["compile", &site.path("site.csv"), "-o", &site.path("live")], flags].concat());
        site
    }

    fn path(&self, name: &str) -> String {
        PathBuf::from_iter([self.folder.path(), name.as_ref()]).display().to_string()
    }

    fn edit(&self, sheet: &str) {
        fs::write(self.path("site.csv"), sheet).unwrap();
    }

    fn command<T>(&self, flags: &[&str], run: impl FnOnce(&[&str]) -> T) -> T {
        let (sheet, live) = (self.path("site.csv"), self.path("live"));
        run(&[&["compile", &sheet, "--previous", &live, "-o", &live], flags].concat())
    }

    fn change(&self, flags: &[&str]) -> Value {
        self.command(flags, json)
    }

    fn refuse(&self, flags: &[&str]) -> String {
        self.command(flags, |args| failure(args, 2))
    }

    fn bundle(&self) -> Bundle {
        Bundle::open(self.path("live")).unwrap()
    }

    /// The ports by which traffic between two addresses or switches leaves a switch, as `A:PORT`.
    fn ports(&self, from: &str, to: &str) -> String {
        let trace = crate::common::topo2p4().args(["trace", &self.path("live"), from, to]).unwrap();
        String::from_utf8(trace.stdout).unwrap()
    }
}

/// The worst load on the cables that end at a node, or in one of its ports.
fn load_at(bundle: &Bundle, node: &str, port: Option<u16>) -> f64 {
    let (node, verdict) = (bundle.topology().find(node).unwrap(), topo2p4::verify(bundle).unwrap());
    let loads = verdict.link_loads().filter(|(way, _)| match port {
        None => way.from == node || way.to == node,
        Some(port) => (way.from, way.port) == (node, port),
    });
    loads.map(|(_, load)| load).fold(0.0, f64::max)
}

fn places(topology: &Topology, prefix: &str) -> Vec<String> {
    let places = &topology.places_in_use()[&prefix.parse().unwrap()];
    places.iter().map(|(node, host)| topology.show_end(*node, host.port)).collect()
}

#[test]
fn a_drained_part_carries_nothing_for_others_and_keeps_its_ports() {
    let site = Site::new(SHEET, &[]);
    let whole = site.bundle();
    assert!(load_at(&whole, "spine2", None) > 0.0 && load_at(&whole, "leaf1", Some(288)) > 0.0);

    let flags = ["spine2", "spine1:128", "border1", "leaf2:128"].map(|part| ["--drain", part]);
    let report = site.change(flags.as_flattened());
    assert_eq!(report["drained"], json!(["spine2", "border1", "leaf1:288", "leaf2:128"]));
    let drained = site.bundle();
    assert_eq!(
        [load_at(&drained, "spine2", None), load_at(&drained, "leaf1", Some(288))],
        [0.0; 2]
    );
    assert_eq!(places(drained.topology(), "0.0.0.0/0"), ["border2:128"]);
    assert_eq!(places(drained.topology(), "10.20.1.11/32"), ["leaf1:128"]);
    assert!(!site.ports("10.20.3.11", "8.8.8.8").contains("border1"));
    // What enters at the drained border still arrives.
    assert!(site.ports("border1", "10.20.3.11").contains("leaf3"));
    for node in whole.topology().node_ids() {
        assert_eq!(drained.tables(node).ports, whole.tables(node).ports);
    }
}

#[test]
fn the_last_place_of_a_prefix_stays_in_use() {
    let site =
        Site::new(SHEET, &["--drain", "border1", "--drain", "border2:128", "--drain", "leaf3"]);
    let bundle = site.bundle();
    assert_eq!(places(bundle.topology(), "0.0.0.0/0"), ["border1:128", "border2:128"]);
    assert_eq!(places(bundle.topology(), "10.20.3.11/32").len(), 1);
    assert_eq!(places(bundle.topology(), "10.99.0.53/32"), ["leaf4:408"]);
    topo2p4::verify(&bundle).unwrap();
}

#[test]
fn a_drain_lasts_until_it_is_undone() {
    let site = Site::new(SHEET, &[]);
    let whole = site.bundle().fingerprint();
    site.change(&["--drain", "leaf1:272"]);
    assert_eq!(site.change(&["--drain", "spine2"])["drained"], json!(["spine2", "leaf1:272"]));
    assert_eq!(site.change(&["--undrain", "leaf2:272"])["drained"], json!(["spine2"]));
    assert_eq!(site.change(&["--undrain", "spine2"])["drained"], json!([]));
    assert_eq!(site.bundle().fingerprint(), whole);

    assert!(site.refuse(&["--drain", "spine7"]).contains("there is no node `spine7`"));
    assert!(site.refuse(&["--drain", "leaf1:7"]).contains("has no cable in a port `7`"));
    assert!(site.refuse(&["--drain", "spine1", "--undrain", "spine1"]).contains("both"));
    let spines = ["spine1", "spine2", "spine3", "spine4"].map(|part| ["--drain", part]);
    assert!(site.refuse(spines.as_flattened()).contains("`spine4` drained, 6 endpoints cannot"));
    assert_eq!(site.bundle().fingerprint(), whole);
}

/// The sheet with this status on the rows that hold a text.
fn with_status(text: &str, status: &str) -> String {
    let row =
        |row: &str| if row.contains(text) { row.replace("connected", status) } else { row.into() };
    SHEET.lines().map(|line| row(line) + "\n").collect()
}

#[test]
fn a_sheets_status_drains_for_as_long_as_it_stands() {
    let site = Site::new(&with_status("leaf1,288,", "Maintenance"), &[]);
    assert_eq!(site.bundle().topology().drained(), ["leaf1:288"]);
    for (rows, status, drained) in [
        ("db01,eth1", "drained", json!(["leaf2:128"])),
        ("leaf3,", "in maintenance", json!(["leaf3"])),
        ("", "connected", json!([])),
    ] {
        site.edit(&with_status(rows, status));
        assert_eq!(site.change(&[])["drained"], drained);
    }
}

#[test]
fn every_written_format_keeps_the_drains() {
    let mut topology = read_text(SHEET, "site.csv", &ReadOptions::default()).unwrap().topology;
    let uplinks = ["leaf5:288", "leaf5:296", "leaf5:304", "leaf5:312"];
    for part in ["spine2", "leaf1:288", "leaf2:128"].into_iter().chain(uplinks) {
        topology.set_drained(part, true).unwrap();
    }
    for format in
        [OutputFormat::Yaml, OutputFormat::Graphml, OutputFormat::Dot, OutputFormat::NodeLink]
    {
        let read = read_text(&topology.to_format(format), "site.csv", &ReadOptions::default());
        assert_eq!(read.unwrap().topology, topology, "{format:?}");
    }
}

#[test]
fn a_change_loses_no_prefix_that_no_flag_names() {
    let site = Site::new(SHEET, &[]);
    let whole = site.bundle().fingerprint();
    site.edit(&SHEET[..SHEET.find("wan1").unwrap()]);
    assert!(site.refuse(&[]).contains("nothing would lead to 0.0.0.0/0, 10.99.0.53/32 any more"));
    site.edit(&SHEET.replace("10.20.3.11/", "10.20.3.111/"));
    assert!(site.refuse(&[]).contains("10.20.3.11/32"));
    assert_eq!(site.bundle().fingerprint(), whole);

    site.change(&["--allow-removal"]);
    site.change(&["--without-node", "leaf5"]);
}

#[test]
fn the_flags_of_a_reading_are_inherited() {
    let sheet = "a,b,km\ns1,s2,3\ns2,s3,4\ns1,s3,5\nx,s1,1\nx,s2,1\ny,s3,1\n";
    let flags = ["--link-capacity", "10G", "--as-host", "x", "--as-host", "y", "--routing-hosts"];
    let site = Site::new(sheet, &flags);
    let first = site.bundle();
    site.change(&[]);
    assert_eq!(site.bundle().topology(), first.topology());

    // They do not stand in the way of a source that has no use for them.
    let (own, next) = (site.path("live/topology.yaml"), site.path("next"));
    json(&["compile", &own, "--previous", &site.path("live"), "-o", &next]);

    site.change(&["--plain-hosts", "--allow-removal", "--drain", "s1:4"]);
    assert_eq!(site.bundle().topology().nodes().len(), 3);
    let report = site.change(&["--reset-reading", "--allow-removal"]);
    assert_eq!(
        (site.bundle().topology().nodes().len(), report["drained"].as_array().unwrap().len()),
        (5, 1)
    );
}

#[test]
fn detours_are_added_unless_they_are_declined_or_do_not_fit() {
    let site = Site::new(SHEET, &[]);
    assert!(site.bundle().summary().failure_congestion.is_some());
    let plain = site.change(&["--no-protect"]);
    assert_eq!(site.change(&[])["failure_congestion"], Value::Null);

    let entries = plain["switches"].as_array().unwrap().iter().map(|it| it["entries"].as_u64());
    let most = entries.max().flatten().unwrap().to_string();
    let (sheet, tight) = (site.path("site.csv"), site.path("tight"));
    let compile = ["compile", &sheet, "--max-entries", &most, "-o", &tight];
    let said = crate::common::topo2p4().args(compile).unwrap().stdout;
    assert!(
        String::from_utf8(said).unwrap().contains("No cable has a detour: even for the narrowest")
    );
    let summary = Bundle::open(&tight).unwrap().summary().clone();
    assert_eq!(summary.failure_congestion, None);
    assert_eq!(summary.tables_congestion, plain["tables_congestion"]);
}
