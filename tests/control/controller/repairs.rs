//! Repairs that meet trouble of their own: several dead switches, silent ones, a compiler that fails,
//! and writes that are refused.

use super::*;

/// How long it takes until nothing is lost between these switches.
async fn time_to_serve(fabric: &Simulation, among: &[usize]) -> Duration {
    let start = Instant::now();
    while !fabric.unserved(among.iter().copied()).await.is_empty() {
        assert!(start.elapsed() < seconds(30.0), "{:#?}", fabric.events());
        sleep(seconds(0.05)).await;
    }
    start.elapsed()
}

#[test]
fn two_of_four_spines_that_die_together_are_routed_around() {
    let bundle = compile(&leaves_and_spines(), &[]).bundle;
    for silently in [false, true] {
        running(&bundle, async |fabric| {
            fabric.kill(SPINES[0], silently).await;
            fabric.kill(SPINES[1], silently).await;
            assert!(time_to_serve(fabric, &LEAVES).await < seconds(1.0));
            let settled = fabric.until("settled").await.pop().unwrap();
            assert_eq!(
                (&settled["cables_down"], &settled["cut_off"]),
                (&json!(8), &json!(["spine0", "spine1"]))
            );

            fabric.watch().await.among = LEAVES.into();
            fabric.revive(SPINES[0]);
            let settled = fabric.until_quiet().await.pop().unwrap();
            assert_eq!(
                (&settled["cables_down"], &settled["cut_off"]),
                (&json!(4), &json!(["spine1"]))
            );
        });
    }
}

#[test]
fn the_other_leg_takes_over_although_a_spine_does_not_answer() {
    let bundle = compile(&leaves_and_spines(), &[]).bundle;
    for silently in [false, true] {
        running(&bundle, async |fabric| {
            fabric.lose_way(SPINES[3], silently);
            sleep(seconds(if silently { 1.0 } else { 20.0 })).await;
            fabric.kill(0, silently).await;
            assert!(time_to_serve(fabric, &LEAVES[1..]).await < seconds(5.0));
            assert_eq!(
                fabric.watch().await.fates(2, "10.9.0.1"),
                [Fate::Delivered((1, 10))].into()
            );
            sleep(seconds(60.0)).await;
            assert_eq!(fabric.standing(), "settled");

            fabric.watch().await.among = LEAVES[1..].iter().copied().collect();
            [0, SPINES[3]].into_iter().for_each(|switch| fabric.revive(switch));
            fabric.until_quiet().await;
            assert_holds(fabric, &bundle).await;
        });
    }
}

#[test]
fn first_aid_needs_no_compiler_and_no_version() {
    for layout in ["commodity", "two-phase"] {
        let bundle = compile("fatclique:2", &["--layout", layout]).bundle;
        running(&bundle, async |fabric| {
            fabric.set_compiler(Compiler::Panics);
            fabric.kill(7, true).await;
            assert!(time_to_serve(fabric, &[0, 1, 2, 3, 4, 5, 6]).await < seconds(1.0));
            let events = fabric.until("settled").await;
            let reason = &named(&events, "compile_failed")[0]["reason"];
            assert_eq!(reason, "the compiler has a fault: index out of bounds");
            assert_eq!(events.last().unwrap()["congestion"], Value::Null);
            assert_eq!(fabric.switches[0].snapshot().await.versions(), [1].into());

            fabric.watch().await.among = (0..7).collect();
            fabric.revive(7);
            fabric.until("cable_up").await;
            fabric.until_quiet().await;
            assert_holds(fabric, &bundle).await;
        });
    }
}

/// Only a compiler can find the long way round a ring.
#[test]
fn a_repair_that_does_not_compile_is_not_settled_and_is_tried_again() {
    let ring = |flags: &[&str]| {
        compile("ring:6", &[&["--no-protect", "--scheme", "ecmp"], flags].concat())
    };
    let (first, second) = (ring(&["--drain", "s3,s4"]).bundle, ring(&[]).bundle);
    for moment in ["running", "start", "reload"] {
        running(if moment == "running" { &second } else { &first }, async |fabric| {
            fabric.set_compiler(Compiler::Fails);
            fabric.set_cut(0, true);
            match moment {
                "start" => fabric.start(&second).await,
                "reload" => fabric.remote().reload(Ok((second.clone(), fabric.list()))),
                _ => {}
            }
            sleep(seconds(60.0)).await;
            assert_eq!(named(&fabric.events(), "settled").len(), 0);
            assert_eq!(fabric.standing(), "compile_failed");
            fabric.set_compiler(Compiler::Works);
            fabric.until("settled").await;
            assert_serves(fabric, 0..6).await;
        });
    }
}

#[test]
fn a_switch_that_restarts_is_refilled_while_a_deploy_keeps_failing() {
    let [first, second, _] = bundles::three().map(|compiled| compiled.bundle);
    simulate(first.topology(), async |fabric| {
        fabric.options.misses = 10;
        fabric.start(&first).await;
        fabric.until("settled").await;
        fabric.script().refusing.insert(3, "next_hop");
        fabric.remote().reload(Ok((second.clone(), fabric.list())));
        fabric.until("deploy_failed").await;
        fabric.kill(2, false).await;
        fabric.revive(2);
        assert!(time_to_serve(fabric, &ALL).await < seconds(2.0));
        sleep(seconds(60.0)).await;
        assert_eq!(fabric.standing(), "deploy_failed");

        fabric.watch().await.among = ALL.into();
        fabric.script().refusing.clear();
        fabric.until("settled").await;
        assert_holds(fabric, &second).await;
    });
}

#[test]
fn a_reload_displaces_a_stream_of_its_own_that_was_lost_in_silence() {
    let [first, second, _] = bundles::three().map(|compiled| compiled.bundle);
    running(&first, async |fabric| {
        fabric.lose_way(0, true);
        fabric.revive(0);
        fabric.remote().reload(Ok((second.clone(), fabric.list())));
        fabric.until("settled").await;
        assert_holds(fabric, &second).await;
    });
}

#[test]
fn a_cable_that_nobody_can_probe_is_not_taken_to_work() {
    running(&compile(FABRIC, &[]).bundle, async |fabric| {
        [0, 2].into_iter().for_each(|switch| fabric.lose_way(switch, false));
        sleep(seconds(5.0)).await;
        let last = fabric.events().into_iter().rfind(|event| event["event"] == "degraded");
        assert_eq!(
            last,
            Some(json!({"event": "degraded", "cause": "unwatched", "switches": ["a", "c"]}))
        );
        fabric.revive(0);
        fabric.until("settled").await;
    });
}

#[test]
fn a_fabric_that_has_fallen_apart_is_not_settled() {
    let bundle = compile("ring:6", &[]).bundle;
    running(&bundle, async |fabric| {
        for cable in 0..6 {
            let inside = fabric.ends(cable).map(|end| end.0 < 2);
            fabric.set_cut(cable, inside[0] != inside[1]);
        }
        fabric.until_quiet().await;
        assert_eq!(fabric.standing(), "split");
        assert_serves(fabric, 2..6).await;
    });
}

#[test]
fn the_program_of_the_last_release_is_looked_after_by_probes_alone() {
    use prost::Message;

    use crate::lab::wire::P4INFO;
    let (bundle, mut p4info) = (compile(&leaves_and_spines(), &[]).bundle, P4INFO.clone());
    p4info.counters.retain(|it| it.preamble.as_ref().unwrap().name != "received");
    p4info.tables.retain(|it| it.preamble.as_ref().unwrap().name != "probe_queue");
    simulate_on(Profile::Stratum, bundle.topology(), async |fabric| {
        let file = fabric.folder.path().join("tofino/topo2p4.p4info.bin");
        std::fs::write(file, p4info.encode_to_vec()).unwrap();
        fabric.start(&bundle).await;
        fabric.until("settled").await;
        fabric.kill(SPINES[0], true).await;
        fabric.kill(SPINES[1], false).await;
        assert!(time_to_serve(fabric, &LEAVES).await < seconds(1.0));
        assert_eq!(fabric.until("settled").await.pop().unwrap()["cables_down"], 8);
    });
}

#[test]
fn a_reload_that_would_cut_off_a_busy_port_is_refused() {
    let mistyped = compile(&FABRIC.replace("0.0.0.0/0", "10.0.0.0/30"), &[]).bundle;
    running(&compile(FABRIC, &[]).bundle, async |fabric| {
        let changes = fabric.changes();
        fabric.cables().crowded.insert((2, 300));
        fabric.remote().reload(Ok((mistyped.clone(), fabric.list())));
        let refused = fabric.until("reload_refused").await.pop().unwrap();
        assert!(
            refused["reason"].as_str().unwrap().contains("c: still carries traffic on port 300")
        );
        assert_eq!((fabric.changes(), fabric.standing()), (changes, "settled".into()));
    });
}
