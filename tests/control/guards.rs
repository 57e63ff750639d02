//! Mistakes that must stop a deploy before it writes anything, and the causes that it names.

use std::fs;
use std::process::Command;

use prost::Message;
use serde_json::json;

use crate::lab::bmv2::free_address;
use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::wire::{P4INFO_BYTES, info};
use crate::lab::{self, Fault, Kind, Lab, Profile};
use crate::run;

crate::on_model_and_bmv2!(
    two_swapped_addresses_stop_a_deploy,
    a_switch_that_is_down_leaves_the_others_in_sync,
    a_switch_that_dies_is_not_taken_for_one_that_expects_tls,
);

const BMV2: Kind = Kind::Model(Profile::Bmv2);

fn two_swapped_addresses_stop_a_deploy(kind: Kind) {
    let [first, _, repaired] = bundles::three();
    // Two switches with hosts, and one with hosts and one without.
    for (one, other) in [("a", "b"), ("c", "d")] {
        let mut lab = Lab::unwatched(kind, ["a", "b", "c", "d"], None);
        lab.deploy(&first.bundle);
        let (changes, entry) = (lab.script().changes, lab.list[one].clone());
        lab.list[one] = std::mem::replace(&mut lab.list[other], entry);
        for (compiled, flags) in [(&first, &[][..]), (&first, &["--dry-run"]), (&repaired, &[])] {
            let named = [one, other].map(|name| format!("which in this bundle is `{name}`"));
            let says = ["2 of 4 switches failed", &named[0], &named[1], "--reassign"];
            let refused = run(lab.command("deploy", compiled).args(flags)).ended(1, &says);
            assert!(!refused.stderr.contains("--previous"), "{}", refused.stderr);
        }
        assert_eq!(lab.script().changes, changes);
        run(lab.command("deploy", &first).arg("--reassign")).ended(0, &[]);
        run(&mut lab.command("status", &first)).ended(0, &[]);
    }
}

#[test]
fn new_ids_for_the_same_switches_only_warn() {
    let first = compile(FABRIC, &[]);
    let spine = "  - {name: d, capacity: 0}\n";
    let reordered =
        compile(&FABRIC.replace(spine, "").replace("nodes:\n", &format!("nodes:\n{spine}")), &[]);
    let lab = Lab::unwatched(Kind::Mixed, ["a", "b", "c", "d"], None);
    lab.deploy(&first.bundle);
    run(&mut lab.command("deploy", &reordered)).ended(0, &["other node ids to `d`, `a`, `b`, `c`"]);
}

#[test]
fn a_bundle_that_loops_is_neither_deployed_nor_exported() {
    let mut compiled = compile(FABRIC, &["--scheme", "ecmp"]);
    // `a` and `b` send everything to each other.
    compiled.edit_orbits(|orbit| {
        if orbit["switch"].as_u64() < Some(2) {
            orbit["forwarding"]["next_hop"].as_array_mut().unwrap().fill(json!([[1, 1]]));
        }
    });
    let lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    for flags in [&[][..], &["--dry-run"]] {
        run(lab.command("deploy", &compiled).args(flags)).ended(1, &["does not verify", "loop"]);
    }
    let out = lab.folder.path().join("out");
    run(Command::new(lab::binary()).arg("export").arg(&compiled.path).arg("-o").arg(&out))
        .ended(1, &["does not verify", "loop"]);
    assert!(lab.script().changes == 0 && !out.exists());
}

/// Gives the lab's Tofino build other sizes for `next_hop` and for its action profile.
fn resize(lab: &Lab, entries: usize, slots: usize) {
    let mut p4info = info::P4Info::decode(P4INFO_BYTES).unwrap();
    let is = |it: &Option<info::Preamble>, name| it.as_ref().unwrap().name == name;
    p4info.tables.iter_mut().find(|it| is(&it.preamble, "next_hop")).unwrap().size = entries as i64;
    let mut profiles = p4info.action_profiles.iter_mut();
    profiles.find(|it| is(&it.preamble, "next_hop_profile")).unwrap().size = slots as i64;
    fs::write(lab.folder.path().join("tofino/topo2p4.p4info.bin"), p4info.encode_to_vec()).unwrap();
}

#[test]
fn an_update_must_fit_beside_what_the_switch_holds() {
    use topo2p4::tables::Table::NextHop;
    let [first, second, _] = bundles::three();
    let node = first.bundle.topology().find("a").unwrap();
    let usage = [&first, &second].map(|compiled| compiled.bundle.usage(node));
    let entries: usize = usage.iter().map(|usage| usage.of(NextHop)).sum();
    let slots: usize = usage.iter().map(|usage| usage.selector(NextHop).slots).sum();
    let members: usize = usage.iter().map(|usage| usage.selector(NextHop).members).sum();
    assert!(members < slots, "no group here is rounded up");
    for (room, cause) in [
        ((entries - 1, slots), Some(format!("next_hop needs {entries} entries"))),
        ((entries, slots - 1), Some(format!("next_hop needs {slots} member slots"))),
        ((entries, slots), None),
    ] {
        let lab = Lab::unwatched(Kind::Model(Profile::Stratum), ["a"], None);
        resize(&lab, room.0, room.1);
        let deploy = |compiled, flags: &[&str]| {
            run(lab
                .command("deploy", compiled)
                .args(["--skip", "b", "--skip", "c", "--skip", "d"])
                .args(flags))
        };
        deploy(&first, &[]).ended(0, &[]);
        let Some(cause) = cause else {
            deploy(&second, &[]).ended(0, &[]);
            continue;
        };
        let changes = lab.script().changes;
        for flags in [&[][..], &["--dry-run"]] {
            deploy(&second, flags)
                .ended(1, &["a: does not fit beside version 1", &cause, "--target tofino"]);
        }
        assert_eq!(lab.script().changes, changes);
        deploy(&first, &[]).ended(0, &[]);
    }
}

fn a_switch_that_is_down_leaves_the_others_in_sync(kind: Kind) {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::new(kind, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    lab.list["c"]["address"] = json!(free_address());
    let stopped =
        run(lab.command("deploy", &compiled).arg("--json")).ended(1, &["is the switch running"]);
    let states = [0, 1, 2, 3].map(|switch| stopped.json()["switches"][switch]["state"].clone());
    assert_eq!(states, ["in-sync", "in-sync", "unknown", "in-sync"]);
}

fn a_switch_that_dies_is_not_taken_for_one_that_expects_tls(kind: Kind) {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(kind, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    lab.arm(Some(1), Fault::Restart, 1);
    let died =
        run(&mut lab.command("deploy", &compiled)).ended(1, &["b: ", "has stopped or restarted"]);
    assert!(!died.stderr.contains("TLS"), "{}", died.stderr);
}

#[test]
fn a_switch_that_dies_at_the_first_word_is_not_either() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::new(BMV2, compiled.bundle.topology());
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    lab.list["b"]["address"] = json!(listener.local_addr().unwrap());
    let dying = std::thread::spawn(move || {
        let (mut connection, _) = listener.accept().unwrap();
        drop(listener);
        std::io::Read::read_exact(&mut connection, &mut [0; 100]).unwrap();
    });
    run(&mut lab.command("status", &compiled)).ended(1, &["b: ", "has stopped or restarted"]);
    dying.join().unwrap();
}

#[test]
fn a_wrong_device_id_is_named_on_every_server() {
    let compiled = compile(FABRIC, &[]);
    for (name, meaning) in [("a", "--device-id"), ("b", "node id"), ("c", "index of the chip")] {
        let mut lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
        lab.list[name]["device_id"] = json!(5);
        run(&mut lab.command("deploy", &compiled)).ended(1, &["is `device_id: 5` right?", meaning]);
        run(&mut lab.command("status", &compiled)).ended(1, &["a wrong `device_id`"]);
    }
}

#[test]
fn a_failed_read_on_stratum_keeps_its_details() {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    lab.model(1).lock().unwrap().read_error = Some(tonic::Status::internal("the driver timed out"));
    run(&mut lab.command("status", &compiled))
        .ended(1, &["b: reading: UNKNOWN", "(INTERNAL: the driver timed out)"]);
}

#[test]
fn too_few_file_descriptors_are_named() {
    let compiled = compile("torus:6,6", &["--scheme", "ecmp"]);
    let names = compiled.bundle.topology().nodes().iter().map(|node| node.name.as_str());
    let lab = Lab::unwatched(BMV2, names, None);
    let status = lab.command("status", &compiled);
    let limited = |limit: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit {limit} 24 && exec \"$@\""), "sh"]);
        run(shell.arg(status.get_program()).args(status.get_args()))
    };
    limited("-n").ended(1, &["too few file descriptors", "ulimit -n"]);
    // A soft limit is raised.
    limited("-Sn").ended(1, &["36 of 36 switches differ"]);
}

#[test]
fn a_tofino_gets_no_port_that_it_cannot_have_and_none_that_we_made_up() {
    let sheet = "a,a_port,b,b_port\nleaf1,Ethernet49/1,leaf2,Ethernet50/1\n";
    let compiled = compile(sheet, &[]);
    let leaf1 = &compiled.bundle.topology().nodes()[0];
    let host = leaf1.hosts[0].port.to_string();
    let mut lab = Lab::unwatched(Kind::Model(Profile::Stratum), ["leaf1"], None);
    let mut deploy = |ports| {
        lab.list["leaf1"]["ports"] = ports;
        run(lab.command("deploy", &compiled).args(["--skip", "leaf2"]))
    };
    deploy(json!({})).ended(2, &["`leaf1`: the topology has no number for port `Ethernet49/1`"]);
    deploy(json!({ &host: 8 })).ended(2, &["`ports` has no entry for port `Ethernet49/1`"]);
    for port in [64, 68, 100, 192] {
        deploy(json!({ "Et49/1": port, &host: 8 }))
            .ended(2, &[&format!("a Tofino 1 has no device port {port} on its front")]);
    }
    deploy(json!({ "Et49/1": 132, "Ethernet49/1": 140, &host: 8 })).ended(2, &["are one port"]);
    deploy(json!({ "Et49/1": 132, "Et1": 0, &host: 8 })).ended(0, &[]);
    assert_eq!(lab.snapshots()[0].calls("port", &[132])[0].0, "fabric");

    let lab = Lab::new(BMV2, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
}

#[test]
fn a_tofino_2_has_its_own_front_ports() {
    let compiled = compile("a,a_port,b,b_port\nleaf1,Ethernet49/1,leaf2,Ethernet50/1\n", &[]);
    let host = compiled.bundle.topology().nodes()[0].hosts[0].port.to_string();
    let mut lab = Lab::unwatched(Kind::Model(Profile::Stratum), ["leaf1"], None);
    let build = lab.folder.path().join("tofino");
    let conf = fs::read_to_string(build.join("topo2p4.conf")).unwrap();
    fs::write(build.join("topo2p4.conf"), conf.replace("tofino.bin", "tofino2.bin")).unwrap();
    fs::rename(build.join("pipe/tofino.bin"), build.join("pipe/tofino2.bin")).unwrap();
    lab.list["leaf1"]["cpu_port"] = json!(128);
    let mut deploy = |port: u32| {
        lab.list["leaf1"]["ports"] = json!({ "Et49/1": port, &host: 8 });
        run(lab.command("deploy", &compiled).args(["--skip", "leaf2"]))
    };
    for port in [0, 7, 72, 135] {
        deploy(port).ended(2, &[&format!("a Tofino 2 has no device port {port} on its front")]);
    }
    deploy(71).ended(0, &[]);
}
