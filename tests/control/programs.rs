//! Switches that run something other than the program at hand: that of the first release, one of
//! the user's with our routing in it, or a stranger.

use std::fs;
use std::path::{Path, PathBuf};

use prost::Message;
use serde_json::json;
use topo2p4::p4rt::State;

use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::wire::v1::field_match::FieldMatchType;
use crate::lab::wire::{P4INFO_BYTES, info, v1};
use crate::lab::{Kind, Lab, Profile};
use crate::run;

crate::on_model_and_bmv2!(
    the_released_program_takes_new_bundles_without_being_emptied,
    the_released_program_gets_the_base_until_it_is_replaced,
    the_released_program_is_refused_a_bundle_without_a_base,
    the_released_build_needs_no_p4info,
    another_pipeline_is_replaced_only_when_asked,
    the_users_own_entries_outlast_updates,
);

const JSON: &[u8] = include_bytes!("../../p4/bmv2/topo2p4.json");

/// The compiled program of the first release, which is never renewed.
fn released(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/control/released").join(file)
}

fn config(p4info: Vec<u8>, json: Vec<u8>, cookie: Option<u64>) -> v1::ForwardingPipelineConfig {
    let cookie = cookie.map(|cookie| v1::forwarding_pipeline_config::Cookie { cookie });
    v1::ForwardingPipelineConfig { p4info, p4_device_config: json, cookie }
}

/// A fabric in which these switches run the released program.
pub fn released_on(kind: Kind, compiled: &bundles::Compiled, switches: &[usize]) -> Lab {
    let kind = if kind == Kind::Mixed { Kind::Model(Profile::Bmv2) } else { kind };
    let lab = Lab::new(kind, compiled.bundle.topology());
    let [p4info, json] =
        ["topo2p4.p4info.bin", "topo2p4.json"].map(|it| fs::read(released(it)).unwrap());
    for &switch in switches {
        lab.meddle(switch, Some(config(p4info.clone(), json.clone(), Some(1))), []);
    }
    lab
}

fn the_released_program_takes_new_bundles_without_being_emptied(kind: Kind) {
    let all = bundles::three();
    let lab = released_on(kind, &all[0], &[0, 1, 2, 3]);
    for compiled in &all {
        let ran = run(&mut lab.command("deploy", compiled)).ended(0, &[]);
        assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
        lab.assert_holds(&compiled.bundle);
        run(&mut lab.command("status", compiled)).ended(0, &[]);
    }
    let protected = compile(FABRIC, &["--protect"]);
    run(&mut lab.command("deploy", &protected)).ended(0, &["`detour`", "no cable has a detour"]);
    assert_eq!((lab.script().loads, lab.take_incidents()), (0, vec![]));
}

fn the_released_program_gets_the_base_until_it_is_replaced(kind: Kind) {
    let layered = bundles::layered();
    let lab = released_on(kind, &layered, &[3]);
    let has_layer = || lab.snapshots()[0].entries.keys().any(|key| key.0 == "destination_pool");
    for verb in ["deploy", "status"] {
        let says =
            ["the program on `d` cannot hold", "`destination_pool`", "worst-case congestion"];
        let json = run(lab.command(verb, &layered).arg("--json")).ended(0, &says).json();
        assert_eq!(
            (&json["left_out"], &json["in_sync"]),
            (&json!(["destination_pool", "trunk"]), &json!(true))
        );
        assert_eq!(
            json["switches"][0]["fingerprint"],
            format!("{:016x}", layered.bundle.fingerprint())
        );
    }
    assert!(!has_layer() && lab.take_incidents().is_empty());

    let plan = run(lab.command("deploy", &layered).args(["--replace-pipeline", "--dry-run"]));
    assert_eq!(plan.ended(0, &[]).stdout.matches(" load ").count(), 1);
    let upgraded =
        run(lab.command("deploy", &layered).args(["--replace-pipeline", "--json"])).ended(0, &[]);
    assert_eq!((&upgraded.json()["version"], lab.script().loads), (&json!(2), 4));
    assert!(has_layer());
}

fn the_released_program_is_refused_a_bundle_without_a_base(kind: Kind) {
    let shared = compile(&bundles::with_shared_prefixes(), &[]);
    let lab = released_on(kind, &shared, &[0]);
    let says =
        ["nothing was changed", "a: this bundle has a prefix in several places", "`exit_v4`"];
    run(&mut lab.command("deploy", &shared)).ended(1, &says);
    assert_eq!(lab.script().changes, 0);

    let mut export = std::process::Command::new(crate::lab::binary());
    export.arg("export").arg(&shared.path).arg("-o").arg(lab.folder.path().join("out"));
    run(export.arg("--bmv2-json").arg(released("topo2p4.json"))).ended(1, &["several places"]);
}

/// A script that named its own build of the released program goes on working.
fn the_released_build_needs_no_p4info(kind: Kind) {
    let compiled = compile(FABRIC, &["--no-protect"]);
    let lab = released_on(kind, &compiled, &[]);
    let alone = lab.folder.path().join("mine.json");
    fs::copy(released("topo2p4.json"), &alone).unwrap();
    run(lab.command("deploy", &compiled).arg("--bmv2-json").arg(&alone)).ended(0, &[]);
    lab.assert_holds(&compiled.bundle);

    fs::write(lab.folder.path().join("mine.p4info.bin"), P4INFO_BYTES).unwrap();
    run(lab.command("deploy", &compiled).arg("--bmv2-json").arg(&alone))
        .ended(2, &["mine.json: it has no table `destination_pool`, but its P4Info has"]);
}

fn another_pipeline_is_replaced_only_when_asked(kind: Kind) {
    let compiled = compile(FABRIC, &[]);
    let mut stranger = info::P4Info::decode(P4INFO_BYTES).unwrap();
    stranger.tables.retain(|table| table.preamble.as_ref().unwrap().name != "commodity");
    for (cookie, named) in [(Some(0xbeef), "cookie 0xbeef"), (None, "no cookie")] {
        let lab = released_on(kind, &compiled, &[]);
        lab.meddle(3, Some(config(stranger.encode_to_vec(), JSON.to_vec(), cookie)), []);
        for flags in [&[][..], &["--dry-run"]] {
            let says =
                ["d: runs another pipeline", named, "no table `commodity`", "--replace-pipeline"];
            let refused = run(lab.command("deploy", &compiled).args(flags)).ended(1, &says);
            assert!(refused.stdout.contains("other-pipeline"));
        }
        assert_eq!(lab.script().changes, 0);
        run(lab.command("deploy", &compiled).arg("--replace-pipeline")).ended(0, &[]);
        lab.assert_holds(&compiled.bundle);
    }
}

fn the_users_own_entries_outlast_updates(kind: Kind) {
    let [first, second, third] = bundles::three();
    let lab = released_on(kind, &first, &[]);
    let build = Path::new(env!("CARGO_MANIFEST_DIR")).join("p4/example/bmv2/site.json");
    run(lab.command("deploy", &first).arg("--bmv2-json").arg(&build)).ended(0, &[]);

    let p4info =
        info::P4Info::decode(&*fs::read(build.with_extension("p4info.bin")).unwrap()).unwrap();
    let table =
        p4info.tables.iter().find(|it| it.preamble.as_ref().unwrap().alias == "vlan_out").unwrap();
    let mut actions = p4info.actions.iter();
    let action =
        actions.find(|it| it.preamble.as_ref().unwrap().id == table.action_refs[0].id).unwrap();
    let one = |bits: i32| 1u128.to_be_bytes()[16 - (bits as usize).div_ceil(8)..].to_vec();
    let exact = |field: &info::MatchField| v1::FieldMatch {
        field_id: field.id,
        field_match_type: Some(FieldMatchType::Exact(v1::field_match::Exact {
            value: one(field.bitwidth),
        })),
    };
    let params = action
        .params
        .iter()
        .map(|it| v1::action::Param { param_id: it.id, value: one(it.bitwidth) });
    let action = v1::Action { action_id: table.action_refs[0].id, params: params.collect() };
    let table_id = table.preamble.as_ref().unwrap().id;
    let entry = v1::entity::Entity::TableEntry(v1::TableEntry {
        table_id,
        r#match: table.match_fields.iter().map(exact).collect(),
        action: Some(v1::TableAction { r#type: Some(v1::table_action::Type::Action(action)) }),
        ..Default::default()
    });
    let entity = Some(v1::Entity { entity: Some(entry) });
    lab.meddle(0, None, [vec![v1::Update { r#type: v1::update::Type::Insert.into(), entity }]]);
    let theirs = lab.read_table(0, table_id);

    // The build need not be named again.
    lab.deploy(&second.bundle);
    run(lab.command("deploy", &third).arg("--bmv2-json").arg(&build)).ended(0, &[]);
    assert!(lab.status(&third.bundle).in_sync());
    assert_eq!((theirs.len(), lab.read_table(0, table_id), lab.script().loads), (1, theirs, 4));
}

#[test]
fn a_program_with_controller_headers_takes_tables_and_no_controller() {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(Kind::Model(Profile::Stratum), compiled.bundle.topology());
    // `controller_packet_metadata`, with one header.
    let p4info = [P4INFO_BYTES, b"\x4a\x0d\x0a\x0b\x12\x09packet_in"].concat();
    fs::write(lab.folder.path().join("tofino/topo2p4.p4info.bin"), p4info).unwrap();
    lab.deploy(&compiled.bundle);
    run(&mut lab.command("run", &compiled))
        .ended(1, &["nothing was changed", "`packet_in` or `packet_out`"]);
}

#[test]
fn an_sde_is_given_its_first_program_only_when_asked() {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    for flags in [&[][..], &["--dry-run"]] {
        let says = ["1 of 4 switches failed", "c: has been sent no program", "resets the ports"];
        run(lab.plain_command("deploy", &compiled).args(flags)).ended(1, &says);
    }
    assert_eq!(lab.script().changes, 0);
    run(lab.plain_command("deploy", &compiled).arg("--replace-pipeline")).ended(0, &[]);
    run(&mut lab.plain_command("deploy", &compiled)).ended(0, &[]);
    assert_eq!(lab.script().loads, 4);
}

#[test]
fn a_role_lets_the_users_controller_stay_on_stratum() {
    let compiled = compile(FABRIC, &[]);
    let mut lab = Lab::new(Kind::Model(Profile::Stratum), compiled.bundle.topology());
    (0..4).for_each(|switch| lab.rival(switch, 9));
    run(&mut lab.command("deploy", &compiled)).ended(1, &["work beside it with a `role`"]);
    lab.list.values_mut().for_each(|switch| switch["role"] = json!("routing"));
    lab.deploy(&compiled.bundle);
    assert!(lab.model(0).lock().unwrap().is_primary(&(String::new(), 9)));
    assert_eq!(lab.status(&compiled.bundle).switches[0].state, State::InSync);
}
