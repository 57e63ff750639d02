//! Faults of every kind at random times. `TOPO2P4_SEEDS=N` runs so many more sequences of each test.

use std::collections::BTreeMap;

use super::*;

/// Longer than it takes to notice a fault: a heartbeat, and a time-out of 2 s.
const TO_NOTICE: Duration = Duration::from_secs(8);

/// The sets of living switches that working cables join. One without a program, that nobody can give
/// one, is as good as dead.
fn parts(fabric: &Simulation) -> Vec<BTreeSet<usize>> {
    let has_program =
        |switch: usize| fabric.cables().models[switch].lock().unwrap().device.is_some();
    let is_alive = |switch: usize| has_program(switch) || fabric.is_reachable(switch);
    let works = |&cable: &usize| {
        !fabric.is_broken(cable) && fabric.ends(cable).iter().all(|end| is_alive(end.0))
    };
    let mut parts =
        Vec::from_iter((0..fabric.switches.len()).map(|switch| BTreeSet::from([switch])));
    for cable in (0..fabric.topology.links().len()).filter(works) {
        let touches =
            |part: &BTreeSet<usize>| fabric.ends(cable).iter().any(|end| part.contains(&end.0));
        let (joined, rest): (Vec<_>, Vec<_>) = parts.into_iter().partition(touches);
        parts = rest.into_iter().chain([joined.into_iter().flatten().collect()]).collect();
    }
    parts
}

/// Whether every pair of switches that can reach each other is served.
async fn serves_all(fabric: &Simulation) -> bool {
    let mut is_served = true;
    for part in parts(fabric).into_iter().filter(|part| part.len() > 1) {
        is_served &= fabric.unserved(part).await.is_empty();
    }
    is_served
}

/// The times fall into deploys too.
async fn churn(fabric: &mut Simulation, bundle: &Bundle, random: &mut fastrand::Rng) {
    for _ in 0..random.usize(1..6) {
        let (cable, switch) =
            (random.usize(..fabric.topology.links().len()), random.usize(..fabric.switches.len()));
        let step = random.u8(..16);
        println!("         step {step}, with cable {cable} or switch {switch}");
        match step {
            0..3 => fabric.set_cut(cable, true),
            3 | 4 => random
                .choice(fabric.cut.clone())
                .into_iter()
                .for_each(|it| fabric.set_cut(it, false)),
            5 | 6 if fabric.dead.len() < fabric.switches.len() / 3 => {
                fabric.kill(switch, random.bool()).await
            }
            5..=7 => fabric.dead.clone().into_iter().for_each(|it| fabric.revive(it)),
            8 => {
                fabric.kill(switch, false).await;
                fabric.revive(switch);
            }
            9 => fabric.lose_way(switch, random.bool()),
            10 => {
                let ends = fabric.cables().plugged.clone().into_keys();
                fabric.cables().crowded.extend(ends.filter(|end| end.0 == switch));
            }
            11 => fabric.set_compiler(random.choice([Compiler::Fails, Compiler::Panics]).unwrap()),
            12 => {
                let table = random.choice(["installed", "next_hop", "arrival", "down"]).unwrap();
                fabric.script().refusing.insert(switch, table);
            }
            13 if !fabric.has_ended() => {
                fabric.remote().reload(Ok((bundle.clone(), fabric.list())))
            }
            _ if (0..fabric.switches.len()).any(|it| fabric.is_reachable(it)) => {
                fabric.start(bundle).await
            }
            _ => {}
        }
        sleep(Duration::from_millis(random.u64(..1500))).await;
    }
}

/// Ends every fault that only hinders the controller. Overloads go on.
fn free_the_controller(fabric: &mut Simulation) {
    println!("         the controller is freed");
    fabric.set_compiler(Compiler::Works);
    fabric.script().refusing.clear();
    let living = (0..fabric.switches.len()).filter(|it| !fabric.dead.contains(it));
    Vec::from_iter(living).into_iter().for_each(|switch| fabric.revive(switch));
}

/// Waits out the longest back-off, or less if that is enough.
async fn come_to_rest(fabric: &Simulation) {
    for _ in 0..50 {
        fabric.until_quiet().await;
        if !["compile_failed", "deploy_failed"].contains(&&*fabric.standing()) {
            return;
        }
    }
}

/// Returns how often a hindered controller had to admit that it did not serve all.
fn sequences(source: &str, flags: &[&str], seeds: std::ops::Range<u64>) -> usize {
    let bundle = compile(source, flags).bundle;
    let mut seen = BTreeMap::<(String, bool), usize>::new();
    let more = std::env::var("TOPO2P4_SEEDS").map_or(0, |more| more.parse().unwrap());
    for seed in seeds.start..seeds.end + more {
        println!("seed {seed}");
        simulate(bundle.topology(), async |fabric| {
            let mut random = fastrand::Rng::with_seed(seed);
            fabric.script().latency = Duration::from_millis(40);
            fabric.options.hold_down = seconds(0.3);
            (fabric.timeout, fabric.options.probe_interval) = (seconds(2.0), seconds(0.1));
            fabric.start(&bundle).await;
            for _ in 0..4 {
                churn(fabric, &bundle, &mut random).await;
                sleep(TO_NOTICE).await;
                // A hindered controller may fail to serve, or not know that it does. It may not lie.
                let (standing, is_served) = (fabric.standing(), serves_all(fabric).await);
                assert!(is_served || standing != "settled", "seed {seed}");
                *seen.entry((standing, is_served)).or_default() += 1;

                free_the_controller(fabric);
                if fabric.has_ended() {
                    fabric.start(&bundle).await;
                }
                come_to_rest(fabric).await;
                let standing = fabric.standing();
                if standing == "doubt" {
                    // It has never had a probe, since no cable lets one through.
                    let is_full = |end| fabric.cables().crowded.contains(&end);
                    let is_shut =
                        |it| fabric.is_broken(it) || fabric.ends(it).into_iter().any(is_full);
                    assert!((0..fabric.topology.links().len()).all(is_shut), "seed {seed}");
                } else if standing == "split" {
                    assert!(
                        parts(fabric).iter().filter(|part| part.len() > 1).count() > 1,
                        "seed {seed}"
                    );
                } else {
                    assert_eq!(
                        (&*standing, serves_all(fabric).await),
                        ("settled", true),
                        "seed {seed}"
                    );
                }
                let broken = (0..fabric.topology.links().len()).filter(|&it| fabric.is_broken(it));
                let broken = BTreeSet::from_iter(broken.flat_map(|cable| fabric.ends(cable)));
                assert!(fabric.marked().await.is_subset(&broken), "seed {seed}");
            }
            fabric.cables().crowded.clear();
            fabric.cut.clone().into_iter().for_each(|cable| fabric.set_cut(cable, false));
            fabric.dead.clone().into_iter().for_each(|switch| fabric.revive(switch));
            come_to_rest(fabric).await;
            assert_holds(fabric, &bundle).await;
        });
    }
    println!("standing of a hindered controller, and whether all was served: {seen:?}");
    assert!(seen.contains_key(&("settled".into(), true)));
    seen.into_iter().filter(|it| !it.0.1).map(|it| it.1).sum()
}

#[test]
fn by_commodity() {
    sequences(&bundles::with_shared_prefixes(), &["--layout", "commodity", "--protect"], 0..6);
}

#[test]
fn without_detours() {
    assert_ne!(sequences(FABRIC, &["--no-protect"], 1000..1008), 0);
}

#[test]
fn in_two_phases() {
    sequences("fatclique:2", &["--layout", "two-phase", "--protect"], 2000..2003);
}

#[test]
fn on_leaves_and_spines() {
    sequences(&leaves_and_spines(), &[], 3000..3003);
}
