//! What differs from server to server: device configurations, ports, device ids and TLS.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tonic::transport::{Certificate, Identity, ServerTlsConfig};

use crate::lab::bundles::{self, Compiled, FABRIC, compile};
use crate::lab::{self, Kind, Lab, Profile};
use crate::{Ran, run};

fn lab_of(profile: Profile, compiled: &Compiled) -> Lab {
    Lab::new(Kind::Model(profile), compiled.bundle.topology())
}

#[test]
fn tofino_builds_are_packed_for_each_server() {
    let compiled = compile(FABRIC, &["--target", "tofino"]);
    let stratum = b"\x0a\x07topo2p4\x12\x06{bfrt}\x1a\x1f\x0a\x04pipe\x12\x09{context}\x1a\x06binary\x22\x04\0\x01\x02\x03";
    let sde = b"\x1a\x34\x07\0\0\0topo2p4\x06\0\0\0binary\x09\0\0\0{context}\x04\0\0\0pipe\x06\0\0\0{bfrt}";
    for (profile, packed) in [(Profile::Stratum, &stratum[..]), (Profile::Sde, &sde[..])] {
        let lab = lab_of(profile, &compiled);
        lab.deploy(&compiled.bundle);
        let config = lab.model(0).lock().unwrap().config.clone();
        assert_eq!(config.p4_device_config, packed);
        assert_eq!(config.p4info, lab::wire::P4INFO_BYTES);
    }
}

#[test]
fn a_pipeline_over_4_mb_is_loaded() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = lab_of(Profile::Stratum, &compiled);
    let build = lab.folder.path().join("large");
    bundles::tofino_build(&build, &vec![7; 5 << 20]);
    lab.list["a"].as_object_mut().unwrap().remove("tofino");
    run(&mut lab.command("deploy", &compiled)).ended(2, &["profile `stratum`", "--tofino"]);
    run(lab.command("deploy", &compiled).arg("--tofino").arg(build)).ended(0, &[]);
    let size = |switch| lab.model(switch).lock().unwrap().config.p4_device_config.len();
    assert!(size(0) > 5 << 20 && size(1) < 100);
}

#[test]
fn a_text_p4info_serves_too_and_keeps_its_cookie() {
    let compiled = compile(FABRIC, &[]);
    let lab = lab_of(Profile::Sde, &compiled);
    let build = lab.folder.path().join("tofino");
    fs::remove_file(build.join("topo2p4.p4info.bin")).unwrap();
    // Tofino's has an extern of the vendor's, which must reach the switch.
    let vendor =
        r#"externs { extern_type_id: 144 instances { info { type_url: "t" value: "kept" } } }"#;
    let p4info = include_str!("../../p4/bmv2/topo2p4.p4info.txtpb");
    fs::write(build.join("p4info.txt"), format!("{p4info}{vendor}")).unwrap();
    lab.deploy(&compiled.bundle);
    assert_eq!(lab.deploy(&compiled.bundle), 0);
    assert!(lab.model(0).lock().unwrap().config.p4info.windows(4).any(|bytes| bytes == b"kept"));
}

#[test]
fn a_wrong_tofino_build_is_refused_before_any_switch_is_touched() {
    let compiled = compile(FABRIC, &[]);
    let lab = lab_of(Profile::Stratum, &compiled);
    let build = lab.folder.path().join("tofino");
    let p4info = include_str!("../../p4/bmv2/topo2p4.p4info.txtpb");
    let text = |from: &str, to: &str| Some(p4info.replace(from, to));
    for (file, content, status, says) in [
        ("topo2p4.conf", None, 2, "0 .conf files"),
        ("topo2p4.conf", Some("{}".to_owned()), 2, "topo2p4.conf: expected one device"),
        ("pipe/tofino.bin", None, 2, "tofino.bin: No such file"),
        ("pipe/tofino.bin", Some(String::new()), 2, "tofino.bin: this file is empty"),
        ("p4info.txt", None, 2, "no P4Info here"),
        ("p4info.txt", Some("registers {}".to_owned()), 2, "have p4c write the binary form"),
        ("p4info.txt", text("with_selector: true", ""), 2, "--p4runtime-force-std-externs"),
        ("p4info.txt", text("\"commodity\"", "\"flows\""), 2, "no table `commodity`"),
        ("p4info.txt", text("\"seed_b\"", "\"salt\""), 2, "`enter` must have exactly"),
        (
            "p4info.txt",
            text("bitwidth: 9", "bitwidth: 8"),
            2,
            "port 300 is over the program's largest, 255",
        ),
        ("p4info.txt", text("size: 512", "size: 2"), 1, "does not fit: a: port needs 5 entries"),
    ] {
        bundles::tofino_build(&build, b"binary");
        if file == "p4info.txt" {
            fs::remove_file(build.join("topo2p4.p4info.bin")).unwrap();
        }
        match content {
            Some(content) => fs::write(build.join(file), content).unwrap(),
            None => _ = fs::remove_file(build.join(file)),
        }
        run(&mut lab.command("deploy", &compiled)).ended(status, &[says]);
    }
    assert_eq!(lab.script().changes, 0);
}

#[test]
fn a_value_too_wide_for_the_program_is_never_sent() {
    let compiled = compile(FABRIC, &[]);
    let lab = lab_of(Profile::Stratum, &compiled);
    let build = lab.folder.path().join("tofino");
    let narrow =
        include_str!("../../p4/bmv2/topo2p4.p4info.txtpb").replace("bitwidth: 48", "bitwidth: 40");
    fs::remove_file(build.join("topo2p4.p4info.bin")).unwrap();
    fs::write(build.join("p4info.txt"), narrow).unwrap();
    run(&mut lab.command("deploy", &compiled))
        .ended(1, &["a: 02:00:00:00:01:01 does not fit in the 40 bits of `mac` in `deliver`"]);
    assert!(lab.model(0).lock().unwrap().device.is_none());
}

#[test]
fn ports_are_renumbered_per_switch() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::unwatched(Kind::Mixed, ["a", "b", "c", "d"], None);
    lab.list["a"]["ports"] = json!({"1": 132, "2": 140, "3": 148, "4": 156});
    run(&mut lab.command("deploy", &compiled)).ended(2, &["`a`: `ports` has no entry for port 9"]);
    lab.list["a"]["ports"]["9"] = json!(1);
    lab.deploy(&compiled.bundle);
    let held = lab.snapshots();
    let ports = |switch: usize, action: &str| {
        let calls = held[switch].entries.values().flatten().filter(|call| call.0 == action);
        calls.map(|call| call.1[0]).collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(ports(0, "send"), [132, 140, 148, 156].into());
    assert_eq!((ports(0, "deliver"), ports(1, "deliver")), ([1].into(), [9].into()));
    assert_eq!(held[0].calls("port", &[1])[0].0, "host");
}

/// Two authorities, `ca` and `other`. `ca` signs `server` and `client`, and `other` signs `rogue`.
fn certificates(folder: &Path) {
    for (name, signer) in
        [("ca", ""), ("other", ""), ("server", "ca"), ("client", "ca"), ("rogue", "other")]
    {
        let mut line = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
             -keyout {name}.key -out {name}.pem"
        );
        if !signer.is_empty() {
            line += &format!(
                " -CA {signer}.pem -CAkey {signer}.key -addext basicConstraints=CA:FALSE \
                 -addext subjectAltName=DNS:switch.test,IP:127.0.0.1"
            );
        }
        lab::stdout(Command::new("openssl").args(line.split(' ')).current_dir(folder));
    }
}

/// Deploys switch `a` alone, from a list beside the certificates.
fn deploy_one(folder: &Path, compiled: &Compiled, entry: Value) -> Ran {
    let list = folder.join("tls.yaml");
    fs::write(&list, json!({ "switches": { "a": entry } }).to_string()).unwrap();
    let mut deploy = Command::new(lab::binary());
    deploy.arg("deploy").arg(&compiled.path).arg("--switches").arg(list);
    run(deploy.args(["--skip", "b", "--skip", "c", "--skip", "d", "--timeout", "10"]))
}

fn tls_scenario(folder: &Path, address: std::net::SocketAddr, mutual: bool) {
    let compiled = compile(FABRIC, &[]);
    let deploy = |tls: Value| {
        deploy_one(folder, &compiled, json!({ "address": address, "device_id": 1, "tls": tls }))
    };
    let as_client = |name: &str| json!({ "ca": "ca.pem", "cert": format!("{name}.pem"), "key": format!("{name}.key") });
    deploy(json!(false)).ended(1, &["does the switch expect TLS"]);
    deploy(json!({ "ca": "other.pem" })).ended(1, &["invalid peer certificate"]);
    deploy(json!({ "ca": "ca.pem", "server_name": "wrong.test" }))
        .ended(1, &["not valid for name"]);
    if mutual {
        deploy(json!({ "ca": "ca.pem" })).ended(1, &["client certificate"]);
        deploy(as_client("rogue")).ended(1, &["client certificate"]);
    } else {
        deploy(json!({ "ca": "ca.pem", "server_name": "switch.test" })).ended(0, &[]);
    }
    assert!(deploy(as_client("client")).ended(0, &[]).stdout.contains("in-sync"));
}

#[test]
fn tls_and_mutual_tls() {
    let folder = tempfile::tempdir().unwrap();
    certificates(folder.path());
    let pem = |name: &str| fs::read(folder.path().join(name)).unwrap();
    let tls =
        ServerTlsConfig::new().identity(Identity::from_pem(pem("server.pem"), pem("server.key")));
    let mutual = tls.clone().client_ca_root(Certificate::from_pem(pem("ca.pem")));
    for (tls, is_mutual) in [(tls, false), (mutual, true)] {
        let lab = Lab::unwatched(Kind::Mixed, ["a"], Some(tls));
        tls_scenario(folder.path(), lab.addresses[0], is_mutual);
    }
}

#[test]
fn unusable_tls_files_are_bad_input() {
    let folder = tempfile::tempdir().unwrap();
    certificates(folder.path());
    let compiled = compile(FABRIC, &[]);
    let address = lab::bmv2::free_address();
    for (tls, says) in [
        (json!({ "ca": "absent.pem" }), "absent.pem: No such file"),
        (json!({ "ca": "ca.key" }), "ca.key: there is no certificate in PEM form"),
        (json!({ "ca": "ca.pem", "cert": "client.pem" }), "`cert` and `key` go together"),
        (json!({ "ca": "ca.pem", "cert": "client.pem", "key": "rogue.key" }), "tls.yaml:1: tls: "),
    ] {
        deploy_one(folder.path(), &compiled, json!({ "address": address, "tls": tls }))
            .ended(2, &[says]);
    }
}

/// The list is refused in either case, so nothing is sent to the address.
#[test]
fn plain_text_beyond_loopback_must_be_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let compiled = compile(FABRIC, &[]);
    let is_refused = |mut entry: Value| {
        entry["ports"] = json!({ "1": 1 });
        let stderr = deploy_one(folder.path(), &compiled, entry).ended(2, &[]).stderr;
        assert_ne!(stderr.contains("--plain-text"), stderr.contains("no entry for port 2"));
        stderr.contains("--plain-text")
    };
    let by_default = |address| is_refused(json!({ "address": address }));
    assert_eq!(["192.0.2.1", "leaf.test:1", "[2001:db8::1]"].map(by_default), [true; 3]);
    assert_eq!(["127.0.0.2:9559", "LocalHost", "[::1]:50051"].map(by_default), [false; 3]);
    assert!(!is_refused(json!({ "address": "192.0.2.1", "tls": false })));
}

mod needs_bmv2 {
    use super::*;
    use crate::lab::bmv2::Bmv2;

    #[test]
    #[ignore = "needs bmv2"]
    fn tls_and_mutual_tls() {
        let folder = tempfile::tempdir().unwrap();
        certificates(folder.path());
        let tls = "--grpc-server-ssl --grpc-server-cert server.pem --grpc-server-key server.key";
        let mutual = format!("{tls} --grpc-server-cacert ca.pem --grpc-server-with-client-auth");
        for (flags, is_mutual) in [(tls, false), (&mutual, true)] {
            let switch = Bmv2::start(folder.path(), &[], &flags.split(' ').collect::<Vec<_>>());
            tls_scenario(folder.path(), switch.address, is_mutual);
        }
    }

    #[test]
    #[ignore = "needs bmv2"]
    fn a_wrong_device_id_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let switch = Bmv2::start(folder.path(), &[], &[]);
        let entry = json!({ "address": switch.address, "device_id": 5 });
        deploy_one(folder.path(), &compile(FABRIC, &[]), entry).ended(
            1,
            &["a: loading the pipeline into device 5: UNKNOWN", "is `device_id: 5` right?"],
        );
    }

    mod needs_python {
        use super::*;
        use crate::lab::snapshot::Snapshot;

        #[test]
        #[ignore = "needs bmv2 and python"]
        fn finsy_reads_back_what_was_written() {
            let [first, second, _] = bundles::three();
            let lab = Lab::new(Kind::Bmv2, first.bundle.topology());
            for compiled in [first, second] {
                lab.deploy(&compiled.bundle);
                for (address, expected) in lab.addresses.iter().zip(lab.snapshots()) {
                    let read = lab::stdout(lab::python("finsy_read.py").arg(address.to_string()));
                    assert_eq!(serde_json::from_str::<Snapshot>(&read).unwrap(), expected);
                }
            }
        }
    }
}
