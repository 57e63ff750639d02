//! Cables that are full, lossy or held up, none of which is down.

use super::*;

/// The ends that `leaf0` sends from.
fn uplinks(fabric: &Simulation) -> Vec<(usize, u128)> {
    (0..4).map(|cable| fabric.ends(cable)[0]).collect()
}

/// On BMv2 the probes share the full queue, and on Stratum they have their own.
#[test]
fn an_overload_changes_nothing_and_hides_no_cut() {
    let bundle = compile(&leaves_and_spines(), &[]).bundle;
    for profile in [Profile::Bmv2, Profile::Stratum] {
        running_on(profile, &bundle, async |fabric| {
            let (changes, full) = (fabric.changes(), uplinks(fabric));
            fabric.cables().crowded.extend(full);
            sleep(seconds(60.0)).await;
            assert_eq!((fabric.events(), fabric.changes()), (vec![], changes));

            let cut_at = Instant::now();
            fabric.set_cut(1, true);
            fabric.until("cable_down").await;
            assert!(cut_at.elapsed() < seconds(0.5), "{:?}", cut_at.elapsed());
            fabric.until_quiet().await;
            assert_eq!(
                (fabric.marked().await, fabric.standing()),
                (fabric.ends(1).into(), "settled".into())
            );
        });
    }
}

/// The switch counts as sent what a shaper outside it then drops.
#[test]
fn uplinks_that_are_all_shaped_to_half_are_reported_and_stay() {
    running(&compile(&leaves_and_spines(), &[]).bundle, async |fabric| {
        let (changes, shaped) = (fabric.changes(), uplinks(fabric));
        fabric.cables().lossy.extend(shaped.into_iter().map(|end| (end, 0.5)));
        sleep(seconds(60.0)).await;
        assert_eq!((names(&fabric.events()), fabric.changes()), (vec!["cable_lossy"; 4], changes));
    });
}

#[test]
fn a_lossy_cable_is_drained_without_loss_and_returns_when_it_is_sound() {
    let bundle = compile(&leaves_and_spines(), &[]).bundle;
    running(&bundle, async |fabric| {
        fabric.watch().await.among = LEAVES.into();
        let (end, since) = (fabric.ends(6)[1], Instant::now());
        fabric.cables().lossy.insert(end, 0.05);
        let lossy = fabric.until("cable_lossy").await.pop().unwrap();
        assert!(since.elapsed() < seconds(7.0), "{:?}", since.elapsed());
        assert_eq!((&lossy["from"], &lossy["to"]), (&json!("spine2:2"), &json!("leaf1:3")));
        let settled = fabric.until("settled").await.pop().unwrap();
        assert_eq!((&settled["cables_down"], &settled["cables_drained"]), (&json!(0), &json!(1)));
        let without =
            |near| fabric.cables().far_end(near).filter(|_| !fabric.ends(6).contains(&near));
        assert_eq!(fabric.watch().await.unserved(&without, &LEAVES.into()), [""; 0]);

        // Only probes cross it now, and it loses those too.
        sleep(seconds(200.0)).await;
        assert_eq!(named(&fabric.events(), "cable_sound").len(), 0);
        fabric.cables().lossy.clear();
        fabric.until("cable_sound").await;
        assert_eq!(fabric.until("settled").await.pop().unwrap()["cables_drained"], 0);
        assert_holds(fabric, &bundle).await;
    });
}

#[test]
fn a_lossy_cable_that_cannot_be_spared_is_only_reported() {
    let bundle = compile("ring:4", &[]).bundle;
    running(&bundle, async |fabric| {
        let (changes, end) = (fabric.changes(), fabric.ends(0)[0]);
        fabric.cables().lossy.insert(end, 0.05);
        sleep(seconds(60.0)).await;
        assert_eq!((named(&fabric.events(), "cable_lossy").len(), fabric.changes()), (1, changes));
    });
}

#[test]
fn a_probe_that_waits_behind_a_write_is_no_miss() {
    let [first, second, _] = bundles::three().map(|compiled| compiled.bundle);
    running_on(Profile::Stratum, &first, async |fabric| {
        fabric.script().latency = seconds(3.0);
        fabric.remote().reload(Ok((second.clone(), fabric.list())));
        assert_eq!(names(&fabric.until("settled").await), ["started", "deployed", "settled"]);
    });
}
