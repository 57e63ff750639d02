//! `inspect` and `convert`, through the real binary.

use std::fs;

use serde_json::{Value, json};

use crate::common::topo2p4;
use crate::formats::LABS;

/// The exit status, stdout and stderr of a command that reads `input`.
pub fn run(arguments: &str, input: &str) -> (i32, String, String) {
    let output = topo2p4().args(arguments.split(' ')).write_stdin(input).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn inspect(arguments: &str, input: &str) -> Value {
    let (status, stdout, stderr) = run(&format!("inspect --json {arguments}"), input);
    assert_eq!(status, 0, "{stderr}");
    serde_json::from_str(&stdout).unwrap()
}

#[test]
fn inspect_counts_switches_their_pairs_and_endpoints() {
    let json = inspect("-", include_str!("../../examples/mixed.yaml"));
    assert_eq!(
        [&json["switches"], &json["switch_links"], &json["endpoints"], &json["cables"]],
        [4, 5, 4, 8]
    );
    assert_eq!((&json["format"], &json["assumptions"]), (&json!("yaml"), &json!([])));
}

#[test]
fn inspect_shows_the_symmetry() {
    // Seven rotations, each with a mirror image; pairs are one, two or three hops apart.
    let line = "order 14; orbits: 1 of nodes, 1 of links, 3 of commodities";
    assert!(run("inspect ring:7", "").1.contains(line));
    assert_eq!(inspect("ring:7", "")["symmetry"]["commodity_orbits"], 3);
}

#[test]
fn failures_are_named_by_nodes_that_may_hold_commas() {
    let ring = "a,b\n\"x,1\",y\ny,z\nz,w\nw,\"x,1\"";
    let congestion = |failures: &str| {
        let (status, stdout, stderr) = run(&format!("solve - --json {failures}"), ring);
        assert_eq!(status, 0, "{stderr}");
        serde_json::from_str::<Value>(&stdout).unwrap()["congestion"].as_f64().unwrap()
    };
    // The middle link of a line carries all that either half sends.
    assert!((congestion("--without-link x,1,y") - 2.0).abs() < 1e-6);
    assert!((congestion("--without-node x,1") - 1.0).abs() < 1e-6);
    for (pair, cause) in
        [("y,w", "no link between"), ("y", "expected two nodes"), ("y,zz", "did you mean `z`?")]
    {
        let (status, _, stderr) = run(&format!("solve - --without-link {pair}"), ring);
        assert!(status == 2 && stderr.contains(cause), "{stderr}");
    }
}

#[test]
fn each_assumption_names_a_flag_that_removes_it() {
    let input = "x y 5\ny x 7\ny z 5";
    let flags = |arguments| {
        let assumptions = inspect(arguments, input)["assumptions"].as_array().unwrap().clone();
        assumptions
            .iter()
            .map(|assumption| assumption["flag"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        flags("-"),
        ["--repeated-links", "--link-capacity", "--capacity-from", "--hose-capacity"]
    );
    let settled = "- --repeated-links directions --capacity-from column3 --capacity-unit G --hose-capacity 2G";
    assert_eq!(flags(settled), ["--unequal"]);
    let json = inspect(&format!("{settled} --unequal max"), input);
    assert_eq!(
        (&json["link_capacity"], &json["hose_capacity"]),
        (&json!([5e9, 7e9]), &json!([2e9, 2e9]))
    );
    assert!(run("inspect -", input).1.contains("(override: --link-capacity)"));
}

#[test]
fn a_generator_can_be_scaled() {
    let json = inspect("fattree:4 --link-capacity 100G --hose-capacity 25G", "");
    assert_eq!(
        (&json["link_capacity"][0], &json["hose_capacity"][0]),
        (&json!(100e9), &json!(50e9))
    );
}

#[test]
fn a_disconnected_topology_is_only_a_warning() {
    for command in ["inspect -", "convert -"] {
        let (status, _, stderr) = run(command, "a1 a2\na2 a3\nb1 b2");
        assert!(
            status == 0 && stderr.contains("`b1`, `b2`") && stderr.contains("--largest-component"),
            "{stderr}"
        );
    }
}

#[test]
fn convert_chooses_the_format_by_extension_and_keeps_the_old_file_on_error() {
    let folder = tempfile::tempdir().unwrap();
    for (file, format) in
        [("t.yaml", "yaml"), ("t.GraphML", "graphml"), ("t.dot", "dot"), ("t.json", "node-link")]
    {
        let path = folder.path().join(file);
        topo2p4().args(["convert", "bcube:4,2", "-o"]).arg(&path).assert().success();
        topo2p4().args(["convert", "-", "-o"]).arg(&path).write_stdin("nodes: [").assert().code(2);
        let json = inspect("-", &fs::read_to_string(path).unwrap());
        assert_eq!(
            (&json["format"], &json["switch_links"], &json["endpoints"]),
            (&json!(format), &json!(32), &json!(16))
        );
    }
    assert!(run("convert ring:3 --format dot", "").1.starts_with("graph \"ring:3\" {"));
}

#[test]
fn commands_inside_a_file_are_not_run() {
    let folder = tempfile::tempdir().unwrap();
    let scripted: Vec<_> = LABS.iter().filter(|(text, _)| text.contains("touch ran")).collect();
    assert!(!scripted.is_empty());
    for (text, _) in scripted {
        topo2p4().current_dir(&folder).args(["convert", "-"]).write_stdin(*text).assert().success();
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn bad_input_exits_with_2_and_names_its_place() {
    let (status, stdout, stderr) = run("inspect -", "nodes:\n  - {nme: a}");
    assert_eq!((status, &*stdout), (2, ""));
    assert_eq!(stderr, "error: standard input:2: unknown key `nme`; did you mean `name`?\n");
    assert_eq!(run("inspect ring:4 --link-capacity 0", "").0, 2);
    assert!(run("convert ring:4 -o /dev/null/ring.gml", "").2.contains("only read"));
}

#[test]
fn the_help_lists_the_generators() {
    assert!(run("inspect --help", "").1.contains("jellyfish:N,DEGREE[,SEED]"));
}
