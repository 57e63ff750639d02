//! Cables and switches that fail and return, and controllers that come and go.

use super::*;

#[test]
fn a_cut_cable_is_marked_compiled_out_and_taken_back_without_loss() {
    let bundle = compile(FABRIC, &["--no-protect"]).bundle;
    running(&bundle, async |fabric| {
        let cut_at = Instant::now();
        fabric.set_cut(A_C, true);
        assert_ne!(fabric.unserved(ALL).await.first(), None);
        let down = fabric.until("cable_down").await;
        assert_eq!(
            down,
            [json!({"event": "cable_down", "ends": ["a:3", "c:2"], "hold_down_ms": 5000})]
        );
        assert!(cut_at.elapsed() <= seconds(0.21), "{:?}", cut_at.elapsed());
        assert_eq!(
            (fabric.marked().await, fabric.standing()),
            (fabric.ends(A_C).into(), "repairing".into())
        );

        let healed = fabric.until("settled").await;
        assert_eq!(names(&healed)[..3], ["pruned", "compiled", "deployed"]);
        assert_eq!(
            healed.last().unwrap()["congestion"],
            named(&healed, "compiled")[0]["tables_congestion"]
        );
        assert_serves(fabric, ALL).await;

        fabric.watch().await.among = ALL.into();
        let mended_at = Instant::now();
        fabric.set_cut(A_C, false);
        fabric.until("cable_up").await;
        assert!(mended_at.elapsed() > seconds(5.0));
        assert_eq!(names(&fabric.until("settled").await), ["deployed", "settled"]);
        assert_holds(fabric, &bundle).await;
    });
}

#[test]
fn detours_serve_every_pair_before_anything_is_compiled() {
    let bundle = compile(FABRIC, &["--protect"]).bundle;
    running(&bundle, async |fabric| {
        // The second cut finds detours in the tables that were compiled after the first.
        for cable in [B_D, A_C] {
            fabric.set_cut(cable, true);
            assert_ne!(fabric.unserved(ALL).await.first(), None);
            assert_eq!(names(&fabric.until("cable_down").await), ["cable_down"]);
            assert_serves(fabric, ALL).await;
            fabric.watch().await.among = ALL.into();
            fabric.until("settled").await;
            assert_serves(fabric, ALL).await;
        }
    });
}

#[test]
fn another_exit_takes_over_from_a_dead_one() {
    let bundle = compile(&bundles::with_shared_prefixes(), &[]).bundle;
    for silently in [false, true] {
        running(&bundle, async |fabric| {
            let exits = async |fabric: &Simulation| fabric.watch().await.fates(0, "192.0.2.1");
            let [b, c] = [(1, 11), (2, 300)].map(Fate::Delivered);
            assert_eq!(exits(fabric).await, [b, c.clone()].into());
            let killed_at = Instant::now();
            fabric.kill(1, silently).await;
            let events = fabric.until("deployed").await;
            assert!(killed_at.elapsed() < seconds(1.5), "{:?}", killed_at.elapsed());
            assert_eq!(named(&events, "switch_dead")[0]["switch"], "b");
            let compiled = named(&events, "compiled")[0];
            assert_eq!(
                (&compiled["cut_off"], &compiled["lost"]),
                (&json!(["b"]), &json!(["10.2.0.0/16"]))
            );
            assert_eq!(exits(fabric).await, [c].into());
            fabric.until("settled").await;

            fabric.watch().await.among = [0, 2].into();
            fabric.revive(1);
            fabric.until("settled").await;
            assert_holds(fabric, &bundle).await;
        });
    }
}

#[test]
fn a_switch_that_restarts_in_a_blink_is_refilled_alone() {
    let bundle = compile(FABRIC, &[]).bundle;
    simulate(bundle.topology(), async |fabric| {
        fabric.options.misses = 10;
        fabric.start(&bundle).await;
        fabric.until("settled").await;
        fabric.kill(2, false).await;
        fabric.revive(2);
        let events = fabric.until("settled").await;
        assert_eq!(names(&events), ["unreachable", "connected", "deployed", "settled"]);
        assert_eq!(named(&events, "deployed")[0]["version"], 1);
        assert_holds(fabric, &bundle).await;
    });
}

#[test]
fn a_switch_that_forwards_without_answering_stays_in_and_holds_up_a_new_version() {
    let bundle = compile(FABRIC, &[]).bundle;
    for silently in [false, true] {
        running(&bundle, async |fabric| {
            let changes = fabric.changes();
            fabric.lose_way(3, silently);
            sleep(seconds(60.0)).await;
            assert!(names(&fabric.events()).iter().all(|&name| name == "unreachable"));
            assert_eq!(fabric.changes(), changes);

            fabric.set_cut(A_C, true);
            assert_eq!(fabric.until("waiting").await.last().unwrap()["switches"], json!(["d"]));
            assert_eq!(fabric.changes(), changes + 2);
            // The detour serves every pair meanwhile.
            assert_eq!(fabric.standing(), "settled");
            assert_serves(fabric, ALL).await;
            fabric.events();
            // Lost in silence, the old stream still holds the election id.
            fabric.revive(3);
            fabric.until("settled").await;
            assert_serves(fabric, ALL).await;
        });
    }
}

#[test]
fn a_flapping_cable_is_held_down_for_longer_each_time() {
    running(&compile(FABRIC, &[]).bundle, async |fabric| {
        for _ in 0..40 {
            for (is_cut, time) in [(true, 0.5), (false, 6.5)] {
                fabric.set_cut(B_D, is_cut);
                sleep(seconds(time)).await;
            }
        }
        let events = fabric.events();
        let holds: Vec<_> =
            named(&events, "cable_down").iter().map(|it| &it["hold_down_ms"]).collect();
        assert_eq!((json!(holds), named(&events, "cable_up").len()), (json!([5000, 10_000]), 1));
    });
}

#[test]
fn nothing_is_changed_while_the_controller_is_deaf() {
    let bundle = compile("fatclique:2", &[]).bundle;
    running(&bundle, async |fabric| {
        let changes = fabric.changes();
        for (is_stalled, standing) in [(true, "settled"), (false, "settled")] {
            for switch in 0..8 {
                fabric.cables().models[switch].lock().unwrap().is_stalled = is_stalled;
                sleep(seconds(0.02)).await;
            }
            sleep(seconds(30.0)).await;
            assert_eq!((fabric.standing(), fabric.changes()), (standing.into(), changes));
        }
    });
}

#[test]
fn a_packet_that_a_switch_refuses_is_reported_once() {
    running(&compile(FABRIC, &[]).bundle, async |fabric| {
        let changes = fabric.changes();
        fabric.cables().models[2].lock().unwrap().packet_error =
            Some(tonic::Status::internal("no DMA buffer"));
        sleep(seconds(30.0)).await;
        let events = fabric.events();
        assert_eq!((names(&events), fabric.changes()), (vec!["packet_refused"], changes));
        assert!(
            events[0]["switch"] == "c"
                && events[0]["reason"].as_str().unwrap().contains("no DMA buffer")
        );
    });
}

#[test]
fn swapped_cables_are_named_and_taken_out() {
    let bundle = compile(FABRIC, &[]).bundle;
    running(&bundle, async |fabric| {
        let ([a, c], [b, d]) = (fabric.ends(A_C), fabric.ends(B_D));
        fabric.cables().plug(a, d);
        fabric.cables().plug(b, c);
        let events = fabric.until("settled").await;
        let pair = |it: &&Value| {
            BTreeSet::from(["from", "found"].map(|key| it[key].as_str().unwrap().to_owned()))
        };
        let seen: Vec<_> = named(&events, "miswired").iter().map(pair).collect();
        let is_real = |pair| {
            [["a:3", "d:2"], ["b:4", "c:2"]].iter().any(|real| Iterator::eq(real.iter(), pair))
        };
        assert!(seen.len() == 2 && seen.iter().all(is_real), "{seen:?}");
        sleep(seconds(30.0)).await;
        assert_eq!(named(&fabric.events(), "cable_up").len(), 0);
        assert_eq!(fabric.marked().await, [a, b, c, d].into());
        assert_serves(fabric, ALL).await;

        fabric.cables().plug(a, c);
        fabric.cables().plug(b, d);
        fabric.until("settled").await;
        assert_holds(fabric, &bundle).await;
    });
}

#[test]
fn a_probe_that_a_host_forges_or_replays_changes_nothing() {
    running(&compile(FABRIC, &[]).bundle, async |fabric| {
        let [a, c] = fabric.ends(A_C);
        let old = fabric.cables().last_probe[&a].clone();
        sleep(seconds(2.0)).await;
        for byte in 14..38 {
            let fresh = fabric.cables().last_probe[&a].clone();
            let mut forged = fresh.clone();
            forged[byte] ^= 1;
            // Even if a switch were to hand it over, and on a port that is not in use.
            fabric.cables().punt((1, 9), 14, fresh);
            fabric.cables().arrive((1, 77), forged);
            fabric.cables().arrive((1, 77), old.clone());
            sleep(seconds(0.1)).await;
        }
        assert_eq!(fabric.events(), [] as [Value; 0]);

        // A true probe on that port is believed.
        let fresh = fabric.cables().last_probe[&c].clone();
        fabric.cables().arrive((1, 77), fresh);
        let expected =
            json!({"event": "miswired", "from": "c:2", "expected": "a:3", "found": "b:77"});
        assert_eq!(fabric.until("miswired").await, [expected]);
    });
}

#[test]
fn a_new_controller_goes_on_from_what_the_switches_hold() {
    let bundle = compile(FABRIC, &[]).bundle;
    running(&bundle, async |fabric| {
        fabric.set_cut(A_C, true);
        fabric.kill(3, false).await;
        fabric.until("settled").await;
        let marked = fabric.marked().await;
        fabric.watch().await.among = [0, 1, 2].into();
        fabric.start(&bundle).await;
        let events = fabric.until("settled").await;
        assert_eq!(
            named(&events, "deployed").iter().map(|it| &it["updates"]).collect::<Vec<_>>(),
            [0]
        );
        assert_eq!(fabric.marked().await, marked);
    });
}

#[test]
fn a_reload_loses_nothing_and_a_bad_one_changes_nothing() {
    let [first, second, _] = bundles::three().map(|compiled| compiled.bundle);
    running(&first, async |fabric| {
        fabric.watch().await.among = ALL.into();
        let changes = fabric.changes();
        fabric.remote().reload(Err(Error::input("out", "this is no bundle")));
        fabric.remote().reload(Ok((compile("fatclique:2", &[]).bundle, fabric.list())));
        sleep(seconds(5.0)).await;
        assert_eq!(
            (names(&fabric.events()), fabric.changes()),
            (vec!["reload_refused"; 2], changes)
        );

        fabric.remote().reload(Ok((second.clone(), fabric.list())));
        assert_eq!(names(&fabric.until("settled").await), ["started", "deployed", "settled"]);
        fabric.remote().stop();
        fabric.ended().await.unwrap();
        assert_holds(fabric, &second).await;
    });
}

#[test]
fn probes_stay_within_their_budget() {
    let bundle = compile("fatclique:3", &["--scheme", "ecmp"]).bundle;
    simulate(bundle.topology(), async |fabric| {
        *fabric.shared.watch.lock().await =
            Some(crate::lab::packets::Watch::blind(bundle.topology()));
        fabric.options.probe_budget = 400;
        fabric.start(&bundle).await;
        assert_eq!(fabric.until("settled").await[0]["sweep_ms"], 250);
        let sent = fabric.cables().sent;
        fabric.kill(5, true).await;
        sleep(seconds(3.0)).await;
        assert!((1100..=1220).contains(&(fabric.cables().sent - sent)));
        assert_eq!(named(&fabric.events(), "switch_dead").len(), 1);
    });
}
