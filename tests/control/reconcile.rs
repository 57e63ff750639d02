//! Deploys that nothing interrupts: the first, a repeat, updates, repairs, dry runs and `status`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use serde_json::json;
use topo2p4::p4rt::{Changes, Report, State};

use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::wire::v1::entity::Entity;
use crate::lab::wire::v1::table_action::Type;
use crate::lab::wire::v1::update::Type as Verb;
use crate::lab::wire::{P4INFO, counter_id, v1};
use crate::lab::{Kind, Lab};
use crate::run;

crate::on_model_and_bmv2!(
    a_second_deploy_writes_nothing,
    updates_lose_no_packet_and_write_what_the_dry_run_said,
    drift_is_shown_and_mended,
    a_restarted_switch_is_refilled_alone,
    a_read_back_over_4_mb_succeeds,
);

fn states(report: &Report) -> Vec<State> {
    report.switches.iter().map(|switch| switch.state).collect()
}

fn update(verb: Verb, entity: Entity) -> v1::Update {
    v1::Update { r#type: verb.into(), entity: Some(v1::Entity { entity: Some(entity) }) }
}

fn entries_of(lab: &Lab, switch: usize, table: &str) -> Vec<v1::TableEntry> {
    let mut preambles = P4INFO.tables.iter().flat_map(|table| &table.preamble);
    let id = preambles.find(|preamble| preamble.alias == table).unwrap().id;
    let entry = |entity| match entity {
        Entity::TableEntry(entry) if entry.table_id == id => Some(entry),
        _ => None,
    };
    lab.entities(switch).into_iter().filter_map(entry).collect()
}

/// The model's switches include one that pads what it returns, and two that do not.
fn a_second_deploy_writes_nothing(kind: Kind) {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(kind, compiled.bundle.topology());
    let first = run(lab.command("deploy", &compiled).arg("--json")).ended(0, &[]);
    assert!(!first.stderr.contains("warning"), "{}", first.stderr);
    lab.assert_holds(&compiled.bundle);
    let entities: usize = (0..4).map(|switch| lab.entities(switch).len()).sum();
    assert_eq!(first.json()["updates"], entities);

    let changes = lab.script().changes;
    let second = run(lab.command("deploy", &compiled).arg("--json")).ended(0, &[]);
    assert_eq!((&second.json()["updates"], lab.script().changes), (&json!(0), changes));

    let status = run(lab.command("status", &compiled).arg("--json")).ended(0, &[]).json();
    for report in [status, first.json()] {
        for node in compiled.bundle.topology().node_ids() {
            let (switch, usage) = (&report["switches"][node.index()], compiled.bundle.usage(node));
            let counts = ["state", "entries", "groups", "members"].map(|key| &switch[key]);
            assert_eq!(
                json!(counts),
                json!(["in-sync", usage.entries(), usage.groups(), usage.members()])
            );
        }
    }
}

fn updates_lose_no_packet_and_write_what_the_dry_run_said(kind: Kind) {
    let all = bundles::three();
    let lab = Lab::new(kind, all[0].bundle.topology());
    for (version, next) in (1..).zip([0, 1, 2, 0, 2, 1, 0]) {
        let changes = lab.script().changes;
        let dry = lab.deploy_with(&all[next].bundle, |options| options.dry_run = true);
        assert_eq!((dry.updates(), dry.failure(), lab.script().changes), (0, None, changes));
        let before = if version == 1 { State::NoPipeline } else { State::OtherBundle };
        assert_eq!(states(&dry), [before; 4]);

        let real = lab.deploy_with(&all[next].bundle, |_| {});
        lab.assert_holds(&all[next].bundle);
        assert_eq!((dry.version, real.version), (version, version));
        for (dry, real) in dry.switches.iter().zip(&real.switches) {
            assert_eq!(dry.pending.as_ref().map(Changes::total), Some(real.updates));
        }
    }
}

fn drift_is_shown_and_mended(kind: Kind) {
    let compiled = compile(FABRIC, &["--layout", "commodity"]);
    let lab = Lab::new(kind, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    let before = lab.snapshots();

    // Somebody deletes a route, adds a port, and swaps a group for one with a member less.
    let widen = |mut entry: v1::TableEntry, widths: &[usize]| {
        for field in &mut entry.r#match {
            use v1::field_match::{Exact, FieldMatchType, Lpm};
            let (FieldMatchType::Exact(Exact { value }) | FieldMatchType::Lpm(Lpm { value, .. })) =
                field.field_match_type.as_mut().unwrap();
            value.splice(..0, vec![0; widths[field.field_id as usize - 1] - value.len()]);
        }
        entry
    };
    let route = widen(entries_of(&lab, 0, "route_v6").remove(0), &[1, 16]);
    let mut port = entries_of(&lab, 0, "port").remove(0);
    let exact = v1::field_match::Exact { value: vec![0, 77] };
    port.r#match[0].field_match_type = Some(v1::field_match::FieldMatchType::Exact(exact));
    let mut group = (lab.entities(0).into_iter())
        .find_map(|entity| match entity {
            Entity::ActionProfileGroup(group) if group.members.len() > 1 => Some(group),
            _ => None,
        })
        .unwrap();
    let points_at = |id| Some(v1::TableAction { r#type: Some(Type::ActionProfileGroupId(id)) });
    let mut rules = entries_of(&lab, 0, "next_hop").into_iter();
    let rule = widen(rules.find(|rule| rule.action == points_at(group.group_id)).unwrap(), &[1, 2]);
    group.members.pop();
    (group.group_id, group.max_size) = (900, group.max_size - 1);
    let batches = [
        vec![
            update(Verb::Delete, Entity::TableEntry(route)),
            update(Verb::Insert, Entity::TableEntry(port)),
            update(Verb::Insert, Entity::ActionProfileGroup(group)),
        ],
        vec![update(
            Verb::Modify,
            Entity::TableEntry(v1::TableEntry { action: points_at(900), ..rule }),
        )],
    ];
    lab.meddle(0, None, batches);

    let status = run(lab.command("status", &compiled).arg("--json"))
        .ended(1, &["1 of 4 switches differ"])
        .json();
    let drift = ["missing", "changed", "extra"].map(|key| &status["switches"][0]["drift"][key]);
    assert_eq!(json!([&status["switches"][0]["state"], drift]), json!(["drifted", [1, 1, 2]]));
    let text = run(&mut lab.command("status", &compiled)).stdout;
    assert!(text.contains("insert entry route_v6(version=1, address=2001:db8:1::/48)"), "{text}");

    assert_eq!(lab.deploy_with(&compiled.bundle, |_| {}).updates(), 4);
    assert_eq!(lab.snapshots(), before);
    // The watch can fail: it saw the packets that the missing route lost.
    assert!(lab.take_incidents()[0].contains("to 2001:db8:1::: Dropped { at: 0"));
}

fn a_restarted_switch_is_refilled_alone(kind: Kind) {
    let [first, second, _] = bundles::three();
    let lab = Lab::new(kind, first.bundle.topology());
    lab.deploy(&first.bundle);
    lab.deploy(&second.bundle);
    lab.restart(1);
    let (fine, blank) = (State::InSync, State::NoPipeline);
    assert_eq!(states(&lab.status(&second.bundle)), [fine, blank, fine, fine]);
    assert_eq!(lab.deploy(&second.bundle), lab.entities(1).len());
}

fn a_read_back_over_4_mb_succeeds(kind: Kind) {
    let (compiled, others) = bundles::large(120_000);
    let first = compiled.bundle.topology().nodes()[0].name.as_str();
    let lab = Lab::unwatched(kind, [first], None);
    let report = lab.deploy_with(&compiled.bundle, |options| options.skip = others);
    assert_eq!(report.failure(), None);
    assert_eq!(report.switches[0].holdings.unwrap().entries, 120_000);
    let bytes = lab.entities(0).into_iter().map(|entity| entity.encoded_len()).sum::<usize>();
    assert!(bytes > 4 << 20, "{bytes}");
}

/// Makes the old version's counter on switch 3 move during that many reads of it.
fn packets_in_flight(lab: &Lab, reads: usize) -> Arc<AtomicUsize> {
    let (model, handled) = (lab.model(3), counter_id("handled"));
    let seen = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&seen);
    lab.script().on_read = Some(Box::new(move |switch, request| {
        if switch == 3 && matches!(request.entities[0].entity, Some(Entity::CounterEntry(_))) {
            let packets = count.fetch_add(1, Ordering::SeqCst).min(reads) as i64;
            model.lock().unwrap().device.as_mut().unwrap().counters.insert((handled, 1), packets);
        }
    }));
    seen
}

#[test]
fn the_old_version_stays_until_its_counters_stop() {
    let [first, second, _] = bundles::three();
    let lab = Lab::new(Kind::Mixed, first.bundle.topology());
    lab.deploy(&first.bundle);
    let reads = packets_in_flight(&lab, 3);
    std::thread::scope(|scope| {
        let patient = |options: &mut topo2p4::p4rt::Options| options.drain_timeout = Duration::MAX;
        let deploy = scope.spawn({
            let (lab, bundle) = (&lab, &second.bundle);
            move || lab.deploy_with(bundle, patient)
        });
        while !deploy.is_finished() {
            let whole =
                lab.snapshots().iter().all(|held| !held.calls("installed", &[1]).is_empty());
            assert!(
                whole || reads.load(Ordering::SeqCst) == 5,
                "removed while packets were in flight"
            );
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    assert_eq!(reads.load(Ordering::SeqCst), 5);
    lab.assert_holds(&second.bundle);
}

#[test]
fn a_version_that_still_carries_packets_stays_when_the_time_is_up() {
    let [first, second, _] = bundles::three();
    let lab = Lab::new(Kind::Mixed, first.bundle.topology());
    lab.deploy(&first.bundle);
    packets_in_flight(&lab, usize::MAX);
    run(lab.command("deploy", &second).args(["--drain-timeout", "0.1"]))
        .ended(1, &["d: keeps version 1, whose packets still arrive after 0.1 s"]);
    assert!(lab.snapshots().iter().all(|held| held.versions() == [1, 2].into()));
    lab.script().on_read = None;
    lab.deploy(&second.bundle);
}

/// Makes a counter of a port of `c` move whenever it is read.
fn traffic_at_c(lab: &Lab, counter: &str, port: i64) {
    let (model, cell) = (lab.model(2), (counter_id(counter), port));
    lab.script().on_read = Some(Box::new(move |_, _| {
        *model.lock().unwrap().device.as_mut().unwrap().counters.entry(cell).or_default() += 1;
    }));
}

#[test]
fn a_port_that_carries_traffic_is_cut_off_only_when_asked() {
    let whole = compile(FABRIC, &[]);
    let mistyped = compile(&FABRIC.replace("0.0.0.0/0", "10.0.0.0/30"), &[]);
    let moved = compile(&FABRIC.replace("port: 300", "port: 301"), &[]);
    for (next, counter) in [(&mistyped, "sent"), (&mistyped, "received"), (&moved, "received")] {
        let lab = Lab::unwatched(Kind::Mixed, ["a", "b", "c", "d"], None);
        lab.deploy(&whole.bundle);
        traffic_at_c(&lab, counter, 300);
        let changes = lab.script().changes;
        for verb in ["deploy", "run"] {
            run(&mut lab.command(verb, next))
                .ended(1, &["c: still carries traffic on port 300", "--allow-removal"]);
        }
        assert_eq!(lab.script().changes, changes);
        run(lab.command("deploy", next).arg("--allow-removal")).ended(0, &[]);
    }
    let lab = Lab::unwatched(Kind::Mixed, ["a", "b", "c", "d"], None);
    lab.deploy(&whole.bundle);
    traffic_at_c(&lab, "sent", 1);
    lab.deploy(&mistyped.bundle);
}

#[test]
fn status_shows_counters_by_port_version_and_reason() {
    let compiled = compile(FABRIC, &[]);
    let lab = Lab::new(Kind::Mixed, compiled.bundle.topology());
    lab.deploy(&compiled.bundle);
    let counts = [("sent", 300, 5), ("handled", 1, 7), ("dropped", 2, 1), ("dropped", 10, 2)];
    let counts = counts.map(|(name, index, packets)| ((counter_id(name), index), packets));
    lab.model(2).lock().unwrap().device.as_mut().unwrap().counters.extend(counts);
    // It needs no election.
    lab.rival(2, 50);
    let status = run(lab.command("status", &compiled).arg("--json")).ended(0, &[]).json();
    let shown = ["sent", "sent_bytes", "handled", "dropped"].map(|key| &status["switches"][2][key]);
    let dropped = json!({"forged_label": 1, "no_rule": 2});
    assert_eq!(json!(shown), json!([{"300": 5}, {"300": 500}, {"1": 7}, dropped]));
    let text = run(&mut lab.command("status", &compiled)).stdout;
    assert!(text.contains("Dropped: 1 forged_label, 2 no_rule."), "{text}");
}

#[test]
fn versions_wrap_around_and_ids_stay_small() {
    let [first, second, _] = bundles::three();
    let lab = Lab::unwatched(Kind::Mixed, ["a"], None);
    let versions: Vec<u8> = (0..257)
        .map(|round| {
            let bundle = if round % 2 == 0 { &first.bundle } else { &second.bundle };
            let report =
                lab.deploy_with(bundle, |o| o.skip = ["b", "c", "d"].map(Into::into).into());
            assert!(report.in_sync());
            report.version
        })
        .collect();
    assert_eq!(versions[253..], [254, 255, 1, 2]);
    let both: usize = [&first, &second]
        .map(|compiled| {
            compiled.bundle.usage(compiled.bundle.topology().find("a").unwrap()).groups()
        })
        .iter()
        .sum();
    for entity in lab.entities(0) {
        assert!(
            !matches!(entity, Entity::ActionProfileGroup(group) if group.group_id as usize > both)
        );
    }
}

#[test]
fn a_fabric_larger_than_the_standing_sessions_is_updated() {
    let spares: String =
        (0..140).map(|i| format!("  - {{name: spare{i}, capacity: 0}}\n")).collect();
    let fabric = FABRIC.replace("nodes:\n", &format!("nodes:\n{spares}"));
    let [first, second] = [&[][..], &["--without-link", "a,c"]]
        .map(|flags| compile(&fabric, &[flags, &["--scheme", "ecmp"]].concat()));
    let names = first.bundle.topology().nodes().iter().map(|node| node.name.as_str());
    let lab = Lab::unwatched(Kind::Mixed, names, None);
    lab.deploy(&first.bundle);
    lab.deploy(&second.bundle);
}
