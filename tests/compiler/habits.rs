//! How the binary behaves in a shell.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::common::topo2p4;
use crate::support::{failure, json};

fn spawn(args: &[&str]) -> std::process::Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_topo2p4"));
    command.args(args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn stdout(args: &[&str]) -> String {
    String::from_utf8(topo2p4().args(args).assert().success().get_output().stdout.clone()).unwrap()
}

#[test]
fn the_json_of_each_command_has_the_promised_keys() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let promises: [(&[&str], &[&str]); 5] = [
        (&["solve", "ring:5"], &["/congestion", "/lower_bound", "/mean_hops"]),
        (
            &["compare", "ring:5"],
            &["/schemes/optimal/congestion", "/schemes/ecmp/mean_hops", "/schemes/vlb/congestion"],
        ),
        (
            &["compile", "ring:5", "-o", out],
            &[
                "/congestion",
                "/lower_bound",
                "/tables_congestion",
                "/layout",
                "/switches/4/name",
                "/switches/4/entries",
                "/switches/4/groups",
                "/switches/4/members",
            ],
        ),
        (&["verify", out], &["/tables_congestion", "/worst_link/from"]),
        (
            &["trace", out],
            &[
                "/commodities/19/source",
                "/commodities/19/destination",
                "/commodities/0/shares/0/from",
                "/commodities/0/shares/0/to",
                "/commodities/0/shares/0/share",
            ],
        ),
    ];
    for (args, keys) in promises {
        let printed = json(args);
        assert!(keys.iter().all(|key| printed.pointer(key).is_some()), "{args:?}: {printed}");
    }
    assert_eq!(json(&["trace", out, "s1"])["commodities"].as_array().unwrap().len(), 4);
    assert_eq!(json(&["trace", out, "s1", "s3"])["commodities"][0]["destination"], "s3");
    assert!(
        failure(&["trace", out, "s1", "s1"], 2).contains("both the source and the destination")
    );
}

#[test]
fn bad_values_name_their_flag() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    for (flag, value) in [
        ("--gap", "-1"),
        ("--gap", "nan"),
        ("--time-limit", "-1"),
        ("--time-limit", "inf"),
        ("--max-group-size", "0"),
        ("--threads", "0"),
    ] {
        assert!(
            failure(&["compile", "ring:5", "-o", out, &format!("{flag}={value}")], 2)
                .contains(flag)
        );
    }
}

#[test]
fn a_job_too_big_for_the_memory_says_so() {
    assert!(failure(&["solve", "fatclique:12", "--method", "full"], 2).contains("GB of memory"));
}

#[test]
fn a_long_path_gets_a_warning_about_the_ttl() {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        failure(&["compile", "ring:70", "-o", folder.path().to_str().unwrap()], 0)
            .contains("a TTL of 64")
    );
}

#[test]
fn a_costly_fit_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let compile = |size| {
        failure(
            &[
                "compile",
                "torus:3,4",
                "--max-group-size",
                size,
                "-o",
                folder.path().to_str().unwrap(),
            ],
            0,
        )
    };
    assert!(compile("1").contains("times the congestion of the routing: "));
    assert_eq!(compile("120"), "");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = tempfile::tempdir().unwrap();
    json(&["compile", "fatclique:4", "-o", folder.path().to_str().unwrap()]);
    let mut child = spawn(&["trace", folder.path().to_str().unwrap()]);
    child.stdout.take().unwrap().read_exact(&mut [0; 16]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.as_slice()), (Some(0), &b""[..]));
}

#[test]
fn long_work_shows_both_bounds_and_ctrl_c_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = spawn(&[
        "compile",
        "jellyfish:50,5",
        "--method",
        "cuts",
        "--time-limit",
        "3600",
        "-o",
        folder.path().join("out").to_str().unwrap(),
    ]);
    let mut lines = BufReader::new(child.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
    let line = lines.find(|line| line.contains("congestion")).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(line.contains("lower bound"), "{line}");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn every_command_has_examples_a_man_page_and_completions() {
    let folder = tempfile::tempdir().unwrap();
    let pages = json(&["man", "-o", folder.path().to_str().unwrap()])["files"].clone();
    let commands: Vec<_> = pages
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|page| page.as_str()?.strip_prefix("topo2p4-")?.strip_suffix(".1"))
        .collect();
    assert!(commands.len() >= 15, "{commands:?}");
    let completions = stdout(&["completions", "bash"]);
    for command in commands {
        assert!(stdout(&[command, "--help"]).contains("Example"), "{command}");
        assert!(
            completions.contains(command)
                && folder.path().join(format!("topo2p4-{command}.1")).exists()
        );
    }
}

#[test]
fn solve_says_why_it_stopped_and_writes_its_shares() {
    assert_eq!(json(&["solve", "jellyfish:30,4", "--time-limit", "0"])["stopped"], "time-limit");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("shares.csv");
    assert_eq!(
        json(&["solve", "leafspine:2,2", "--shares", file.to_str().unwrap()])["stopped"],
        "gap"
    );
    let text = std::fs::read_to_string(file).unwrap();
    assert_eq!(
        text.lines().take(2).collect::<Vec<_>>(),
        ["source,destination,from,to,share", "leaf0,leaf1,leaf0,spine0,0.5"]
    );
    assert_eq!(text.lines().count(), 1 + 2 * 4);
}

#[test]
fn a_layout_that_is_worse_in_itself_is_not_blamed_on_the_budget() {
    // Servers that cannot route have good cables between them, which no waypoint can use.
    let servers = (0..4)
        .map(|i| format!("{{name: n{i}, capacity: 2, routing: false}}, "))
        .collect::<String>();
    let cables = [(0, 3, 2), (2, 3, 2), (1, 2, 2), (0, 1, 2), (0, 2, 1), (1, 3, 1)]
        .map(|(a, b, capacity)| format!("{{a: n{a}, b: n{b}, capacity: {capacity}}}, "));
    let spokes = (0..4).map(|i| format!("{{a: hub, b: n{i}, capacity: 1}}, ")).collect::<String>();
    let folder = tempfile::tempdir().unwrap();
    let [file, out] =
        ["fabric.yaml", "out"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    std::fs::write(
        &file,
        format!("nodes: [{servers}{{name: hub}}]\nlinks: [{}{spokes}]", cables.concat()),
    )
    .unwrap();
    let command = ["compile", &file, "--layout", "two-phase", "-o", &out];
    let (said, figures) = (failure(&command, 0), json(&command));
    assert!(
        said.contains("the two-phase routing itself has 2.00 times")
            && said.contains("--layout commodity"),
        "{said}"
    );
    assert!(!said.contains("the tables have"), "{said}");
    assert_eq!([&figures["congestion"], &figures["lower_bound"]], [2.0, 1.0]);
}

#[test]
fn a_tiny_congestion_is_told_as_a_rate() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("links.csv");
    std::fs::write(&file, "a,b,speed\nx,y,100G\n").unwrap();
    assert!(
        stdout(&["solve", file.to_str().unwrap()])
            .contains("Every endpoint can send and receive 100G.")
    );
}
