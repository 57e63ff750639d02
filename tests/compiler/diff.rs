//! `diff`: what changes between two bundles.

use serde_json::{Value, json};
use topo2p4::{Bundle, Topology};

use crate::common::topo2p4;
use crate::support::{failure, json};

const MONDAY: &str = "
nodes:
- {name: leaf1, capacity: 100G, hosts: [{prefix: 10.0.1.0/24, port: 1}, {prefix: 10.9.0.1, port: 2}]}
- {name: leaf2, capacity: 100G, hosts: [{prefix: 10.0.2.0/24, port: 1}]}
- {name: spine1}
- {name: spine2}
links:
- {a: leaf1, a_port: 11, b: spine1, b_port: 1, capacity: 100G}
- {a: leaf1, a_port: 12, b: spine2, b_port: 1, capacity: 100G}
- {a: leaf2, a_port: 11, b: spine1, b_port: 2, capacity: 100G}
- {a: leaf2, a_port: 12, b: spine1, b_port: 3, capacity: 100G}
- {a: leaf2, a_port: 13, b: spine2, b_port: 2, capacity: 100G}
";

fn bundle(yaml: &str) -> Bundle {
    let topology = Topology::from_yaml(yaml, "site.yaml").unwrap();
    topo2p4::compile(&topology, &Default::default()).unwrap().bundle
}

/// The text and the JSON of the command, from `MONDAY` to `MONDAY` with these replacements.
fn after(edits: &[(&str, &str)]) -> (String, Value) {
    let edited = edits.iter().fold(MONDAY.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    });
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = [("old", MONDAY), ("new", &edited)].map(|(name, yaml)| {
        let path = folder.path().join(name);
        bundle(yaml).save(&path).unwrap();
        path.to_str().unwrap().to_owned()
    });
    let text = topo2p4().args(["diff", &old, &new]).assert().success().get_output().stdout.clone();
    (String::from_utf8(text).unwrap(), json(&["diff", &old, &new]))
}

/// The numbers added, removed and changed, of nodes, links and prefixes.
fn counts(diff: &Value) -> [[usize; 3]; 3] {
    ["nodes", "links", "prefixes"].map(|kind| {
        ["added", "removed", "changed"].map(|list| diff[kind][list].as_array().unwrap().len())
    })
}

#[test]
fn a_bundle_does_not_differ_from_itself_or_from_its_cables_written_backwards() {
    let (text, diff) = after(&[]);
    assert!(text.starts_with("Nodes, links and prefixes are the same, and so are the tables."));
    assert!(diff["same_tables"] == true && diff["before"] == diff["after"]);
    let turned = (
        "a: leaf1, a_port: 11, b: spine1, b_port: 1",
        "b: leaf1, b_port: 11, a: spine1, a_port: 1",
    );
    assert_eq!(counts(&after(&[turned]).1), [[0; 3]; 3]);
}

#[test]
fn the_first_of_two_parallel_cables_is_named_by_its_ports() {
    let (text, diff) =
        after(&[("- {a: leaf2, a_port: 11, b: spine1, b_port: 2, capacity: 100G}\n", "")]);
    assert_eq!(counts(&diff), [[0; 3], [0, 1, 0], [0; 3]]);
    assert_eq!(
        diff["links"]["removed"][0]["a"],
        json!({"node": "leaf2", "port": 11, "port_name": null})
    );
    assert!(text.contains("Links: 1 removed\n  - leaf2:11 to spine1:2, 100G\n"), "{text}");
    assert_eq!(diff["same_tables"], false);
}

#[test]
fn a_week_of_changes_is_told_in_the_topologys_terms() {
    let (text, diff) = after(&[
        ("leaf2, capacity: 100G", "leaf2, capacity: 50G"),
        ("a_port: 13, b: spine2, b_port: 2", "a_port: 14, b: spine2, b_port: 2"),
        ("b: spine2, b_port: 1, capacity: 100G", "b: spine2, b_port: 1, capacity: 400G"),
        (", {prefix: 10.9.0.1, port: 2}", ""),
        ("10.0.2.0/24, port: 1}", "10.0.2.0/24, port: 1}, {prefix: 10.9.0.1, port: 5}"),
        (
            "links:\n",
            "- {name: leaf3, capacity: 1G, hosts: [{prefix: 10.0.3.0/24, port: 1}]}\nlinks:\n",
        ),
        ("links:\n", "links:\n- {a: leaf3, a_port: 11, b: spine1, b_port: 4, capacity: 100G}\n"),
    ]);
    assert_eq!(counts(&diff), [[1, 0, 1], [1, 0, 2], [1, 0, 1]], "{text}");
    for line in [
        "+ leaf3, capacity 1G",
        "~ leaf2: capacity 100G -> 50G",
        "~ leaf1:12 to spine2:1: capacity 100G -> 400G",
        "~ leaf2:13 to spine2:2: end leaf2:13 -> leaf2:14",
        "+ 10.0.3.0/24 at leaf3:1",
        "~ 10.9.0.1/32: leaves leaf1:2, comes to leaf2:5",
    ] {
        assert!(text.contains(line), "no {line:?} in {text}");
    }
    let figure = |when: &str, key: &str| diff[when][key].as_f64().unwrap();
    assert!((figure("before", "lower_bound") - 0.5).abs() < 1e-6);
    assert!(figure("after", "tables_congestion") < 0.3);
    let monday = bundle(MONDAY);
    let most = monday.topology().node_ids().map(|node| monday.usage(node).entries()).max().unwrap();
    assert_eq!(figure("before", "entries"), most as f64);
}

#[test]
fn what_is_no_bundle_is_named() {
    assert!(failure(&["diff", "nowhere", "nowhere"], 2).contains("nowhere"));
}
