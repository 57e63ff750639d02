//! `run` against model switches, on a paused clock. After every write no packet can loop.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::{Instant, sleep};
use topo2p4::{Bundle, Error};

use crate::lab::bundles::{self, FABRIC, compile};
use crate::lab::simulation::{Simulation, simulate};
use crate::lab::walk::Fate;

const ALL: [usize; 4] = [0, 1, 2, 3];
/// In [`FABRIC`]: the cable `a:3 - c:2`, and `b:4 - d:2`.
const A_C: usize = 3;
const B_D: usize = 5;

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

fn names(events: &[Value]) -> Vec<&str> {
    events.iter().map(|event| event["event"].as_str().unwrap()).collect()
}

fn named<'a>(events: &'a [Value], name: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["event"] == name).collect()
}

/// Runs a scenario once the controller has deployed to blank switches.
fn running(bundle: &Bundle, scenario: impl AsyncFnOnce(&mut Simulation)) {
    simulate(bundle.topology(), async |fabric| {
        fabric.start(bundle).await;
        assert_eq!(names(&fabric.until("settled").await), ["started", "deployed", "settled"]);
        assert_holds(fabric, bundle).await;
        scenario(fabric).await;
    });
}

async fn assert_holds(fabric: &Simulation, bundle: &Bundle) {
    for switch in &fabric.switches {
        let held = switch.snapshot().await;
        assert_eq!((held.fingerprint(), held.versions().len()), (Some(bundle.fingerprint()), 1));
    }
    assert_eq!(fabric.marked().await, [].into());
    assert_serves(fabric, 0..fabric.switches.len()).await;
}

async fn assert_serves(fabric: &Simulation, among: impl IntoIterator<Item = usize>) {
    assert_eq!(fabric.unserved(among).await.first(), None);
}

#[test]
fn a_cut_cable_is_marked_compiled_out_and_taken_back_without_loss() {
    let bundle = compile(FABRIC, &[]).bundle;
    running(&bundle, async |fabric| {
        let (changes, cut_at) = (fabric.changes(), Instant::now());
        fabric.set_cut(A_C, true);
        assert_ne!(fabric.unserved(ALL).await.first(), None);
        let down = fabric.until("cable_down").await;
        assert_eq!(
            down,
            [json!({"event": "cable_down", "ends": ["a:3", "c:2"], "hold_down_ms": 5000})]
        );
        assert!(cut_at.elapsed() <= seconds(0.21), "{:?}", cut_at.elapsed());
        assert_eq!(
            (fabric.marked().await, fabric.changes() - changes),
            (fabric.ends(A_C).into(), 2)
        );

        let healed = fabric.until("settled").await;
        assert_eq!(names(&healed)[..2], ["compiled", "deployed"]);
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
        assert_eq!(events[2]["version"], 1);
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
fn nothing_is_changed_while_much_of_the_fabric_seems_dead() {
    let bundle = compile("fatclique:2", &[]).bundle;
    running(&bundle, async |fabric| {
        let changes = fabric.changes();
        (0..8).for_each(|cable| fabric.set_cut(cable, true));
        sleep(seconds(30.0)).await;
        // They come back one after the other.
        for cable in 0..8 {
            fabric.set_cut(cable, false);
            sleep(seconds(0.02)).await;
        }
        sleep(seconds(30.0)).await;
        assert_eq!((names(&fabric.events()), fabric.changes()), (vec!["doubt", "trust"], changes));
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
        assert_eq!((fabric.marked().await, fabric.events()), ([a, b, c, d].into(), vec![]));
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

/// The largest set of switches that working cables join, if no other is as large.
fn largest_part(fabric: &Simulation) -> Option<BTreeSet<usize>> {
    let mut parts: Vec<BTreeSet<usize>> =
        (0..fabric.switches.len()).map(|switch| [switch].into()).collect();
    for cable in (0..fabric.topology.links().len()).filter(|&cable| !fabric.is_broken(cable)) {
        let touches =
            |part: &BTreeSet<usize>| fabric.ends(cable).iter().any(|end| part.contains(&end.0));
        let (joined, rest): (Vec<_>, Vec<_>) = parts.into_iter().partition(touches);
        parts = rest.into_iter().chain([joined.into_iter().flatten().collect()]).collect();
    }
    parts.into_iter().find(|part| 2 * part.len() > fabric.switches.len())
}

/// Cuts, returns, restarts and lost connections, at random times that fall into deploys too.
async fn churn(fabric: &mut Simulation, bundle: &Bundle, random: &mut fastrand::Rng) {
    for _ in 0..random.usize(1..6) {
        let (cable, switch) =
            (random.usize(..fabric.topology.links().len()), random.usize(..fabric.switches.len()));
        match random.u8(..10) {
            0..3 => fabric.set_cut(cable, true),
            3 | 4 => random
                .choice(fabric.cut.clone())
                .into_iter()
                .for_each(|it| fabric.set_cut(it, false)),
            5 if fabric.dead.is_empty() => fabric.kill(switch, random.bool()).await,
            5 | 6 => fabric.dead.clone().into_iter().for_each(|it| fabric.revive(it)),
            7 => {
                fabric.kill(switch, false).await;
                fabric.revive(switch);
            }
            8 => fabric.lose_way(switch, random.bool()),
            _ => fabric.start(bundle).await,
        }
        sleep(Duration::from_millis(random.u64(..1500))).await;
    }
    for switch in
        (0..fabric.switches.len()).filter(|it| !fabric.dead.contains(it)).collect::<Vec<_>>()
    {
        fabric.revive(switch);
    }
}

fn seeded_sequences(source: &str, flags: &[&str], seeds: std::ops::Range<u64>) {
    let bundle = compile(source, flags).bundle;
    let (mut judged, mut failed_deploys) = (0, 0);
    let more = std::env::var("TOPO2P4_SEEDS").map_or(0, |more| more.parse().unwrap());
    for seed in seeds.start..seeds.end + more {
        println!("seed {seed}");
        simulate(bundle.topology(), async |fabric| {
            let mut random = fastrand::Rng::with_seed(seed);
            fabric.shared.script.lock().unwrap().latency = Duration::from_millis(40);
            (fabric.options.hold_down, fabric.options.doubt_above) = (seconds(0.3), 1.0);
            (fabric.timeout, fabric.options.probe_interval) = (seconds(2.0), seconds(0.1));
            fabric.start(&bundle).await;
            for _ in 0..4 {
                churn(fabric, &bundle, &mut random).await;
                failed_deploys += named(&fabric.until_quiet().await, "deploy_failed").len();
                if let Some(part) = largest_part(fabric) {
                    assert_serves(fabric, part).await;
                    judged += 1;
                }
            }
            fabric.cut.clone().into_iter().for_each(|cable| fabric.set_cut(cable, false));
            fabric.dead.clone().into_iter().for_each(|switch| fabric.revive(switch));
            fabric.until_quiet().await;
            assert_holds(fabric, &bundle).await;
        });
    }
    println!("{judged} states at rest were judged, and {failed_deploys} deploys were cut short");
    assert!(judged >= 2 * seeds.count() && failed_deploys > 0);
}

#[test]
fn seeded_sequences_by_commodity() {
    seeded_sequences(
        &bundles::with_shared_prefixes(),
        &["--layout", "commodity", "--protect"],
        0..6,
    );
}

#[test]
fn seeded_sequences_without_detours() {
    seeded_sequences(FABRIC, &[], 50..53);
}

#[test]
fn seeded_sequences_in_two_phases() {
    seeded_sequences("fatclique:2", &["--layout", "two-phase", "--protect"], 100..103);
}

mod answers {
    use std::net::IpAddr;

    use super::*;
    use crate::lab::cables::GATEWAY;

    const HOST: [u8; 6] = [2, 0, 0, 0, 1, 1];

    fn hex(text: &str) -> Vec<u8> {
        let digits = text.replace([' ', '\n'], "");
        (0..digits.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
            .collect()
    }

    /// What the host at `a:9` gets when a switch hands over `packet`.
    async fn answer(
        fabric: &Simulation,
        at: (usize, u128),
        reason: u8,
        source: [u8; 6],
        packet: &str,
    ) -> Vec<u8> {
        fabric.cables().punt(at, reason, [&GATEWAY[..], &source, &hex(packet)].concat());
        sleep(seconds(0.01)).await;
        let (end, frame) = fabric.cables().to_hosts.pop().unwrap();
        assert_eq!((end, &frame[..12]), ((0, 9), &[HOST, GATEWAY].concat()[..]));
        frame[12..].to_vec()
    }

    /// The packets were made with Scapy.
    #[test]
    fn the_gateway_answers_a_ping_and_a_switch_an_expired_packet() {
        running(&compile(FABRIC, &[]).bundle, async |fabric| {
            let held = fabric.switches[0].snapshot().await;
            for (table, gateway) in [("gateway_v4", "10.1.0.254"), ("gateway_v6", "fe80::1")] {
                let key = match gateway.parse().unwrap() {
                    IpAddr::V4(address) => address.to_bits().into(),
                    IpAddr::V6(address) => address.to_bits(),
                };
                assert_eq!(held.calls(table, &[key]).len(), 1, "{gateway}");
            }
            // A host's own address is not taken for the gateway's.
            assert_eq!(held.calls("gateway_v4", &[0x0a01_0001]), []);

            let labelled = [0x0e, 0xb4, 0, 1, 0, 1];
            for (at, reason, source, asked, answered) in [
                ((0, 9), 13, HOST, PING_V4, PONG_V4),
                ((0, 9), 13, HOST, PING_V6, PONG_V6),
                ((2, 2), 7, labelled, EXPIRED_V4, EXCEEDED_V4),
                ((2, 2), 7, labelled, EXPIRED_V6, EXCEEDED_V6),
            ] {
                assert_eq!(answer(fabric, at, reason, source, asked).await, hex(answered));
            }
        });
    }

    const PING_V4: &str = "
        08004500002f00010000400165cd0a0100010a0100fe0800f857000700013031323334353637383961626364
        6566676869";
    const PONG_V4: &str = "
        08004500002f00000000400165ce0a0100fe0a01000100000058000700013031323334353637383961626364
        6566676869";
    const PING_V6: &str = "
        86dd60000000000b3a40fe800000000000000000000000000005fe8000000000000000000000000000018000
        af45000700016f6464";
    const PONG_V6: &str = "
        86dd60000000000b3a40fe800000000000000000000000000001fe8000000000000000000000000000058100
        ae45000700016f6464";
    const EXPIRED_V4: &str = "
        08004500001c000100000111edcd0a010001c00002010fa0829a0008a1a0";
    const EXCEEDED_V4: &str = "
        080045000038000000004001aaaec61200030a0100010b00c11c000000004500001c000100000111edcd0a01
        0001c00002010fa0829a0008a1a0";
    const EXPIRED_V6: &str = "
        86dd600000000008110120010db800010000000000000000000520010db80009000000000000000000010fa0
        829a00081222";
    const EXCEEDED_V6: &str = "
        86dd6000000000383a402001000200000000000000000000000320010db80001000000000000000000050300
        3dd800000000600000000008110120010db800010000000000000000000520010db800090000000000000000
        00010fa0829a00081222";
}
