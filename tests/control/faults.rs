//! Faults at every step of a deploy. After each, no packet has been lost, the report is true, and
//! another deploy, of any bundle, completes.

use std::process::Stdio;
use std::time::Duration;

use rustix::process::Pid;
use serde_json::json;
use topo2p4::Bundle;
use topo2p4::p4rt::{Report, State};

use crate::lab::bmv2::free_address;
use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::{Fault, Kind, Lab, Profile};
use crate::run;

crate::on_model_and_bmv2!(
    a_refused_call_at_every_step,
    a_silent_switch_at_every_step,
    a_lost_connection_at_every_step,
    a_restart_at_every_step,
    a_partly_failed_batch_at_every_step,
    a_forgotten_write_at_every_step,
    another_primary_at_every_step,
    a_kill_at_every_step,
    a_fault_at_every_step_of_a_first_deploy,
    another_controller_is_named_and_nothing_changes,
    a_dead_switch_stops_everything_unless_it_is_left_out,
    ten_thousand_refused_updates_end_in_a_report,
);

const VICTIM: usize = 1;

/// Updates the fabric again and again, with the fault one call later each time, until it comes too
/// late. The run after it retries, goes back, or goes on to a third bundle, in turn.
fn sweep(kind: Kind, fault: Fault, reasons: &[&str]) {
    let all = bundles::three();
    let lab = Lab::new(kind, all[0].bundle.topology());
    lab.deploy(&all[0].bundle);
    let (mut now, mut failures) = (0, 0);
    for calls in 0.. {
        let next = (now + 1) % 3;
        lab.arm(Some(VICTIM), fault, calls);
        let report = lab.deploy_with(&all[next].bundle, |options| {
            if fault == Fault::Hang {
                options.timeout = Duration::from_millis(400);
            }
        });
        let happened = lab.disarm();
        check_report(&lab, &report, &all[now].bundle, &all[next].bundle);
        if let Some(error) = &report.switches[VICTIM].error {
            assert!(reasons.iter().any(|reason| error.contains(reason)), "call {calls}: {error}");
            failures += 1;
        }
        if !happened && report.failure().is_none() {
            break;
        }
        now = (next + calls) % 3;
        lab.deploy(&all[now].bundle);
    }
    assert!(failures >= 6, "{failures}");
}

fn check_report(lab: &Lab, report: &Report, old: &Bundle, new: &Bundle) {
    let Some(failure) = report.failure() else { return lab.assert_holds(new) };
    let moved =
        failure.contains("part of the traffic was moved") || failure.contains("traffic is on");
    for (switch, held) in report.switches.iter().zip(lab.snapshots()) {
        assert!(
            moved || held.fingerprint().is_none_or(|held| held == old.fingerprint()),
            "{failure}"
        );
        match switch.state {
            State::Unknown => assert!(switch.error.is_some()),
            _ => assert_eq!(switch.fingerprint, held.fingerprint(), "{switch:?}"),
        }
    }
}

fn a_refused_call_at_every_step(kind: Kind) {
    sweep(kind, Fault::Refuse, &["UNAVAILABLE: the line card is warming up"]);
}

fn a_silent_switch_at_every_step(kind: Kind) {
    sweep(kind, Fault::Hang, &["no answer in"]);
}

fn a_lost_connection_at_every_step(kind: Kind) {
    sweep(kind, Fault::Disconnect, &["the connection failed"]);
}

fn a_restart_at_every_step(kind: Kind) {
    sweep(kind, Fault::Restart, &["the connection failed"]);
}

fn a_partly_failed_batch_at_every_step(kind: Kind) {
    sweep(kind, Fault::Full, &["RESOURCE_EXHAUSTED: no room left"]);
}

fn a_forgotten_write_at_every_step(kind: Kind) {
    sweep(kind, Fault::Forget, &["reads back differently", "refused to"]);
}

fn another_primary_at_every_step(kind: Kind) {
    sweep(kind, Fault::Usurp, &["another controller is primary", "PERMISSION_DENIED: Not primary"]);
}

/// Kills the real process at each Write to any switch.
fn a_kill_at_every_step(kind: Kind) {
    let all = bundles::three();
    let lab = Lab::new(kind, all[0].bundle.topology());
    lab.deploy(&all[0].bundle);
    let (mut now, mut mixed) = (0, 0);
    for calls in 0.. {
        let next = (now + 1) % 3;
        lab.arm(None, Fault::Kill, calls);
        let mut deploy = lab.command("deploy", &all[next]);
        deploy
            .args(["--quiet", "--concurrency", "1", "--drain-timeout", "0.001"])
            .stdout(Stdio::null());
        let mut script = lab.script();
        let mut process = deploy.spawn().unwrap();
        script.victim = Some(Pid::from_child(&process));
        drop(script);
        let status = process.wait().unwrap();
        if !lab.disarm() {
            assert!(status.success() && calls > 24 && mixed >= 3, "{status} {calls} {mixed}");
            return;
        }
        let held = lab.snapshots();
        let is_mixed = held.iter().any(|switch| switch.active() != held[0].active());
        mixed += usize::from(is_mixed);
        // Two bundles in use and a third to come is the hardest case.
        now = (next + if is_mixed { mixed } else { calls }) % 3;
        lab.deploy(&all[now].bundle);
    }
}

/// The steps include loading the pipeline.
fn a_fault_at_every_step_of_a_first_deploy(kind: Kind) {
    let compiled = compile(FABRIC, &["--layout", "two-phase"]);
    let mut failed_loads = 0;
    for calls in 0.. {
        let lab = Lab::new(kind, compiled.bundle.topology());
        lab.arm(Some(VICTIM), Fault::Refuse, calls);
        let report = lab.deploy_with(&compiled.bundle, |_| {});
        if !lab.disarm() {
            break;
        }
        if report.failure().unwrap().contains("b: loading the pipeline into device 1: UNAVAILABLE")
        {
            let states: Vec<State> = report.switches.iter().map(|switch| switch.state).collect();
            assert_eq!(states, [State::Staged, State::NoPipeline, State::Staged, State::Staged]);
            failed_loads += 1;
        }
        lab.deploy(&compiled.bundle);
    }
    assert_eq!(failed_loads, 1);
}

fn another_controller_is_named_and_nothing_changes(kind: Kind) {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(kind, compiled.bundle.topology());
    lab.rival(0, 1);
    lab.rival(2, 7);
    let says = [
        "2 of 4 switches failed; nothing was changed",
        "a: election id 1 is taken by another controller (INVALID_ARGUMENT: Election id already exists)",
        "c: another controller is primary, with election id 7 (ALREADY_EXISTS: Is backup)",
    ];
    run(&mut lab.command("deploy", &compiled)).ended(1, &says);
    assert_eq!(lab.script().changes, 0);
    for _ in 0..2 {
        run(lab.command("deploy", &compiled).args(["--election-id", "8"])).ended(0, &[]);
    }
    lab.assert_holds(&compiled.bundle);
}

fn a_dead_switch_stops_everything_unless_it_is_left_out(kind: Kind) {
    let [first, second, third] = bundles::three();
    let mut lab = Lab::unwatched(kind, ["a", "b", "c", "d"], None);
    lab.deploy(&first.bundle);
    let (changes, dead) = (lab.script().changes, free_address());
    let alive = std::mem::replace(&mut lab.list["c"]["address"], json!(dead));
    let reason = format!("c: connecting to {dead}: Connection refused");
    let stopped = run(lab.command("deploy", &second).arg("--json")).ended(1, &[&reason, "--skip"]);
    assert_eq!(lab.script().changes, changes);
    let states = [0, 2].map(|switch| stopped.json()["switches"][switch]["state"].clone());
    assert_eq!(states, ["other-bundle", "unknown"]);

    let skipping = run(lab.command("deploy", &second).args(["--skip", "c"])).ended(0, &[]);
    assert!(skipping.stdout.contains("skipped"));
    run(lab.command("status", &second).args(["--skip", "c"])).ended(0, &[]);
    run(lab.command("deploy", &second).args(["--skip", "cc"])).ended(2, &["no node `cc`"]);

    // It was only cut off, and comes back with the first bundle.
    lab.list["c"]["address"] = alive;
    lab.deploy(&third.bundle);
}

fn ten_thousand_refused_updates_end_in_a_report(kind: Kind) {
    let (compiled, others) = bundles::large(12_000);
    let first = compiled.bundle.topology().nodes()[0].name.as_str();
    let lab = Lab::unwatched(kind, [first], None);
    let mut program: serde_json::Value =
        serde_json::from_str(include_str!("../../p4/bmv2/topo2p4.json")).unwrap();
    let tables = program["pipelines"][0]["tables"].as_array_mut().unwrap();
    tables.iter_mut().find(|table| table["name"] == "commodity").unwrap()["max_size"] = json!(500);
    let path = lab.folder.path().join("small.json");
    std::fs::write(&path, program.to_string()).unwrap();
    if kind != Kind::Bmv2 {
        lab.model(0).lock().unwrap().table_size = Some(500);
    }

    let mut deploy = lab.command("deploy", &compiled);
    deploy.arg("--bmv2-json").arg(path).args(others.iter().flat_map(|name| ["--skip", name]));
    let entry = format!("{first}: refused to insert entry commodity(version=1, source=");
    let reason =
        if kind == Kind::Bmv2 { "UNKNOWN: Error when adding" } else { "the table is full" };
    run(&mut deploy).ended(1, &[&entry, "-> set_rule(rule=", reason, "more updates were refused"]);
    assert_eq!(lab.snapshots()[0].active(), None);
}

#[test]
fn the_election_id_that_stratum_remembers_is_matched() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::new(Kind::Model(Profile::Stratum), compiled.bundle.topology());
    lab.rival(0, 40);
    lab.disarm();
    lab.deploy(&compiled.bundle);
    lab.list["a"]["election_id"] = json!(3);
    run(&mut lab.command("deploy", &compiled))
        .ended(1, &["a: election id 3 is too low: the switch has seen 40"]);
}

#[test]
fn a_server_that_accepts_and_says_nothing_times_out() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    let mute = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    lab.list["d"]["address"] = json!(mute.local_addr().unwrap());
    for verb in ["deploy", "status"] {
        run(lab.command(verb, &compiled).args(["--timeout", "0.5"]))
            .ended(1, &["d: ", "no answer in 0.5 s"]);
    }
}
