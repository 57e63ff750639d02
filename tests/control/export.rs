//! Each offline format, loaded by something that is not ours, gives what `deploy` installs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use prost::Message;
use serde_json::{Value, json};

use crate::lab::bundles::{self, Compiled, FABRIC, compile};
use crate::lab::snapshot::Snapshot;
use crate::lab::wire::v1;
use crate::lab::{self, Kind, Lab, Profile};
use crate::{Ran, run};

fn export(compiled: &Compiled, out: &Path, flags: &[&str]) -> Ran {
    run(Command::new(lab::binary())
        .arg("export")
        .arg(&compiled.path)
        .arg("-o")
        .arg(out)
        .args(flags))
}

fn manifest(out: &Path) -> Value {
    serde_json::from_slice(&fs::read(out.join("manifest.json")).unwrap()).unwrap()
}

/// The files of each switch, in order.
pub fn files(out: &Path) -> Vec<Vec<PathBuf>> {
    let of = |switch: &Value| {
        let names = switch["files"].as_array().unwrap().iter();
        names.map(|name| out.join(name.as_str().unwrap())).collect()
    };
    manifest(out)["switches"].as_array().unwrap().iter().map(of).collect()
}

fn deployed(compiled: &Compiled) -> Vec<Snapshot> {
    let lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    lab.snapshots()
}

#[test]
fn binary_files_load_in_order_and_leave_deploy_nothing_to_do() {
    for (compiled, profile) in
        bundles::three().iter().zip([Profile::Bmv2, Profile::Stratum, Profile::Sde])
    {
        let lab = Lab::unwatched(Kind::Model(profile), ["a", "b", "c", "d"], None);
        let (out, build) = (lab.folder.path().join("out"), lab.folder.path().join("tofino"));
        let flags = ["--format", "binary", "--tofino", build.to_str().unwrap()];
        export(compiled, &out, &flags[..if profile == Profile::Bmv2 { 2 } else { 4 }])
            .ended(0, &[]);

        let pipelines = manifest(&out)["pipelines"].as_array().unwrap().clone();
        let pipeline =
            pipelines.iter().find(|p| p["name"] == format!("{profile:?}").to_lowercase()).unwrap();
        let file = |key: &str| fs::read(out.join(pipeline[key].as_str().unwrap())).unwrap();
        let cookie = u64::from_str_radix(pipeline["cookie"].as_str().unwrap(), 16).unwrap();
        let config = v1::ForwardingPipelineConfig {
            p4info: file("p4info"),
            p4_device_config: file("device_config"),
            cookie: Some(v1::forwarding_pipeline_config::Cookie { cookie }),
        };
        for (switch, files) in files(&out).iter().enumerate() {
            assert!(files.is_sorted());
            let batch = |file| v1::WriteRequest::decode(&*fs::read(file).unwrap()).unwrap().updates;
            lab.meddle(switch, Some(config.clone()), files.iter().map(batch));
        }
        assert_eq!(lab.deploy(&compiled.bundle), 0);
    }
}

/// The stand-ins need nothing but Python's standard library.
#[test]
fn json_and_both_scripts_hold_what_deploy_installs() {
    let folder = tempfile::tempdir().unwrap();
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("p4/bmv2/topo2p4.json");
    let flags = ["--layout", "commodity", "--protect"];
    for compiled in &[bundles::layered(), compile(&bundles::with_shared_prefixes(), &flags)] {
        let expected = deployed(compiled);
        for format in ["json", "bmv2-cli", "bfrt"] {
            export(compiled, folder.path(), &["--format", format]).ended(0, &[]);
            let load = |files: &Vec<PathBuf>| {
                let held =
                    lab::stdout(lab::python("stand_ins.py").arg(format).arg(&program).args(files));
                serde_json::from_str(held.lines().last().unwrap()).unwrap()
            };
            let loaded: Vec<Snapshot> = files(folder.path()).iter().map(load).collect();
            assert_eq!(loaded, expected, "{format}");
        }
    }
}

#[test]
fn names_stay_text_in_scripts_and_file_names() {
    let long = "x".repeat(200);
    let names = [
        "../up",
        "-rf",
        "$(touch pwned)",
        "\"); open('pwned', 'w') #\\",
        "Zürich",
        "S1",
        "s1",
        "ok-1.a",
        &long,
    ];
    let nodes: Vec<Value> = names.iter().map(|name| json!({ "name": name })).collect();
    let links: Vec<Value> =
        names.windows(2).map(|pair| json!({ "a": pair[0], "b": pair[1] })).collect();
    let compiled = compile(&(json!({ "nodes": nodes, "links": links }).to_string() + "\n"), &[]);
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    export(&compiled, &out, &["--format", "bfrt"]).ended(0, &[]);

    let files: Vec<PathBuf> = files(&out).concat();
    let stems: Vec<String> = files
        .iter()
        .map(|file| file.file_stem().unwrap().to_str().unwrap().to_lowercase())
        .collect();
    assert_eq!(stems.iter().collect::<std::collections::BTreeSet<_>>().len(), names.len());
    assert!(stems.contains(&"ok-1.a".to_owned()));
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("p4/bmv2/topo2p4.json");
    for ((file, stem), node) in files.iter().zip(&stems).zip(compiled.bundle.topology().nodes()) {
        assert_eq!(file.parent().unwrap(), out.join("switches"));
        assert!(stem.len() < 80 && !stem.starts_with(['-', '.']));
        assert!(stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.+".contains(&byte)));
        let said = lab::stdout(
            lab::python("stand_ins.py").arg("bfrt").arg(&program).arg(file).current_dir(&folder),
        );
        let name: String = serde_json::from_str(said.lines().nth(1).unwrap()).unwrap();
        assert_eq!(name, node.name);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn only_an_earlier_export_is_replaced() {
    let compiled = compile(FABRIC, &[]);
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    export(&compiled, &out, &[]).ended(0, &[]);
    let one =
        export(&compiled, &out, &["--switch", "b", "--format", "json", "--json"]).ended(0, &[]);
    assert_eq!(one.json()["switches"], 1);
    assert_eq!(fs::read_dir(out.join("switches")).unwrap().count(), 1);

    export(&compiled, &out, &["--switch", "bb"]).ended(2, &["no node `bb`"]);
    fs::write(out.join("switches/notes.txt"), "mine").unwrap();
    export(&compiled, &out, &[]).ended(2, &["notes.txt", "beside an export"]);
    export(&compiled, folder.path(), &[]).ended(2, &["not an export"]);
    export(&compiled, &compiled.path.join("entries"), &[]).ended(2, &["inside the bundle"]);
    assert!(out.join("switches/b.json").exists() && out.join("switches/notes.txt").exists());
}

#[test]
fn a_tofino_bundle_without_its_build_warns() {
    let compiled = compile(FABRIC, &["--target", "tofino"]);
    let folder = tempfile::tempdir().unwrap();
    export(&compiled, folder.path(), &[])
        .ended(0, &["warning: these files are for the BMv2 program"]);
}

fn export_source(out: &Path) -> Ran {
    run(Command::new(lab::binary()).args(["export", "--p4", "-o"]).arg(out))
}

#[test]
fn the_source_lacks_no_include_and_replaces_no_work_of_the_users() {
    let folder = tempfile::tempdir().unwrap();
    let mut pending =
        ["v1model/topo2p4.p4", "tna/topo2p4.p4", "example/v1model.p4", "example/tna.p4"]
            .map(|program| folder.path().join(program))
            .to_vec();
    for _ in 0..2 {
        export_source(folder.path()).ended(0, &[]);
    }
    let mut files = 0;
    while let Some(path) = pending.pop() {
        let text = fs::read_to_string(&path).unwrap_or_else(|_| panic!("no {path:?}"));
        let includes =
            text.lines().filter_map(|line| line.strip_prefix("#include \"")?.split('"').next());
        pending.extend(includes.map(|name| path.with_file_name(name)));
        files += 1;
    }
    assert!(files > 4);
    fs::write(folder.path().join("tna/sizes.p4"), "mine").unwrap();
    export_source(folder.path()).ended(2, &["sizes.p4", "left as it is"]);
}

mod needs_bmv2 {
    mod needs_python {
        use super::super::*;
        use crate::lab::bmv2::Bmv2;

        /// The official Python bindings parse and send the files, and the script is the cabling.
        #[test]
        #[ignore = "needs bmv2 and python"]
        fn another_client_loads_the_files_and_packets_arrive() {
            for (compiled, format) in bundles::three().iter().zip(["text", "binary"]) {
                let folder = tempfile::tempdir().unwrap();
                export(compiled, folder.path(), &["--format", format]).ended(0, &[]);
                let start = |_| {
                    let packets = lab::bmv2::free_address().to_string();
                    (Bmv2::start(folder.path(), &[], &["--dp-grpc-server-addr", &packets]), packets)
                };
                let switches = [0, 1, 2, 3].map(start);
                let links = compiled.bundle.topology().links().iter();
                let job = json!({
                    "switches": switches.each_ref().map(|(switch, packets)| (switch.address, packets)),
                    "cables": links.map(|l| (l.a, l.a_port, l.b, l.b_port)).collect::<Vec<_>>(),
                    "from": [0, 9],
                    "to": ["10.2.0.7", "192.0.2.1"],
                });
                let mut load = lab::python("load_and_forward.py");
                let arrived = lab::stdout(load.arg(folder.path()).arg(job.to_string()));
                let expected = json!({
                    "10.2.0.7 at switch 1 port 9 for 020000000201": 100,
                    "192.0.2.1 at switch 2 port 300 for 020000000301": 100,
                });
                assert_eq!(serde_json::from_str::<Value>(&arrived).unwrap(), expected);
            }
        }
    }
}
