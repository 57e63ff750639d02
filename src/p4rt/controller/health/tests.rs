use super::*;
use crate::topology::NodeId;

const RULES: Rules = Rules { allowance: 1000, misses: 3, hold_down: 10, doubt_above: 0.33 };

/// Every pair of some switches has a cable.
fn mesh(switches: usize, rules: Rules) -> Health {
    let ends = (0..switches).flat_map(|a| (a + 1..switches).map(move |b| [a, b]));
    let mut health = Health::new(switches, ends, rules);
    (0..switches).for_each(|switch| health.connect(switch, false));
    assert_eq!(run(&mut health, 100, |_| true), []);
    health
}

/// The changes of so many ticks, each with its tick from 1, when these probes get through.
fn run(health: &mut Health, ticks: Tick, passes: impl Fn(Probe) -> bool) -> Vec<(Tick, Change)> {
    let mut changes = Vec::new();
    for tick in 1..=ticks {
        let probes = health.tick();
        assert!(probes.len() <= health.rules.allowance);
        for probe in probes.into_iter().filter(|&probe| passes(probe)) {
            health.heard(probe, Arrival::AsPlanned);
        }
        changes.extend(health.changes().into_iter().map(|change| (tick, change)));
    }
    changes
}

#[test]
fn a_cable_goes_down_after_its_misses_and_returns_after_its_hold_down() {
    let mut health = mesh(4, RULES);
    assert_eq!(run(&mut health, 2, |probe| probe.cable != 2), []);
    assert_eq!(run(&mut health, 5, |_| true), []);
    assert_eq!(run(&mut health, 50, |probe| probe.cable != 2), [(4, Change::Down(2, 10))]);
    assert_eq!(run(&mut health, 50, |_| true), [(12, Change::Up(2))]);
}

#[test]
fn late_probes_raise_no_false_alarm_and_only_put_off_a_true_one() {
    let mut health = mesh(4, RULES);
    let (mut under_way, mut changes) = (Vec::new(), Vec::new());
    for tick in 1..=100 {
        // The probes of cable 0 get slower and slower, and cable 5 is cut at tick 50.
        for probe in health.tick().into_iter().filter(|probe| probe.cable != 5 || tick < 50) {
            let delay = if probe.cable == 0 { (tick / 5).min(6) } else { 0 };
            under_way.push((tick + delay, health.now(), probe));
        }
        for (_, sent_at, probe) in under_way.extract_if(.., |probe| probe.0 == tick) {
            health.note_delay(sent_at);
            health.heard(probe, Arrival::AsPlanned);
        }
        changes.extend(health.changes().into_iter().map(|change| (tick, change)));
    }
    assert_eq!(changes, [(50 + 2 * 6 + 1, Change::Down(5, 10))]);

    assert_eq!(run(&mut health, DELAY_MEMORY, |probe| probe.cable != 5), []);
    assert_eq!(run(&mut health, 50, |probe| probe.cable < 4), [(4, Change::Down(4, 10))]);
}

#[test]
fn a_cable_that_works_one_way_is_down_and_stays_so() {
    let mut health = mesh(4, RULES);
    let one_way = |probe: Probe| probe.cable != 2 || !probe.bounces && probe.side == 0;
    assert!(matches!(run(&mut health, 100, one_way)[..], [(4 | 5, Change::Down(2, _))]));
}

#[test]
fn the_hold_down_doubles_up_to_a_limit_and_is_forgiven() {
    let mut health = mesh(4, RULES);
    let mut flap = |rest: Tick| {
        let [(_, Change::Down(0, hold))] = run(&mut health, 5, |p| p.cable != 0)[..] else {
            panic!()
        };
        assert_eq!(run(&mut health, hold + 2 + rest, |_| true), [(hold + 2, Change::Up(0))]);
        hold
    };
    let holds = [0, 0, 0, 0, 0, 0, 0, 640, 0].map(&mut flap);
    assert_eq!(holds, [10, 20, 40, 80, 160, 320, 640, 640, 10]);
}

#[test]
fn a_switch_that_only_does_not_answer_keeps_its_cables() {
    for is_known in [false, true] {
        let mut health = mesh(4, RULES);
        if is_known {
            health.disconnect(0);
        }
        // Switch 0 is end 0 of the first three cables. It sends nothing and hands nothing over.
        let passes = |probe: Probe| probe.cable > 2 || probe.side == 1 && probe.bounces;
        assert_eq!(run(&mut health, 100, passes), []);
        assert!(health.is_certain());
    }
}

#[test]
fn a_miswired_cable_stays_down_although_probes_bounce() {
    let mut health = mesh(4, RULES);
    let (probe, place) =
        (Probe { cable: 1, side: 0, bounces: false }, Place { node: NodeId::new(3), number: 7 });
    health.heard(probe, Arrival::Astray(place));
    let changes = run(&mut health, 100, |probe| probe.cable != 1 || probe.bounces);
    assert_eq!(changes, [(1, Change::Miswired(probe, place)), (1, Change::Down(1, 10))]);
    assert!(matches!(run(&mut health, 20, |_| true)[..], [(_, Change::Up(1))]));
}

#[test]
fn one_dead_switch_is_believed_and_half_of_a_fabric_is_not() {
    for allowance in [1000, 40] {
        let mut health = mesh(16, Rules { allowance, ..RULES });
        let changes = run(&mut health, 100, |probe| probe.cable % 3 == 0);
        assert!(matches!(changes[..], [(_, Change::Doubt { .. })]), "{changes:?}");
        assert!(matches!(run(&mut health, 100, |_| true)[..], [(_, Change::Trust)]));

        let changes = run(&mut health, 100, |probe| probe.cable >= 15);
        assert_eq!((health.damage(), changes[15].1), ((0..15).collect(), Change::Isolated(0)));
    }
}

#[test]
fn a_controller_that_has_never_heard_a_probe_does_not_blame_the_hub_of_a_star() {
    let mut health = Health::new(4, [[0, 1], [0, 2], [0, 3]].into_iter(), RULES);
    (0..4).for_each(|switch| health.connect(switch, false));
    assert_eq!(run(&mut health, 100, |_| false), [(4, Change::Doubt { failing: 3, of: 3 })]);
}

#[test]
fn cables_that_work_again_end_a_doubt() {
    let mut health = mesh(8, RULES);
    (0..20).for_each(|cable| health.adopt_down(cable));
    let changes = run(&mut health, 20, |_| false);
    assert!(matches!(changes.last(), Some((_, Change::Doubt { .. }))));
    run(&mut health, 50, |probe| probe.cable < 20);
    assert_eq!(health.damage(), (20..28).collect());
}

#[test]
fn a_small_allowance_delays_only_the_first_miss() {
    // 120 cables take 12 ticks.
    for cable in 0..120 {
        let mut health = mesh(16, Rules { allowance: 10, ..RULES });
        let changes = run(&mut health, 12 + 3, |probe| probe.cable != cable);
        assert!(matches!(changes[..], [(_, Change::Down(..))]), "{cable}: {changes:?}");
    }
}

/// Like [`run`], among switches with counters. `delivers` says whether a cable carries any packets.
fn run_with_counters(
    health: &mut Health,
    ticks: Tick,
    passes: impl Fn(Probe) -> bool,
    delivers: impl Fn(usize) -> bool,
) -> Vec<(Tick, Change)> {
    (0..health.switches.len()).for_each(|switch| health.switches[switch].can_testify = true);
    let mut changes = Vec::new();
    for tick in 1..=ticks {
        changes.extend(run(health, 1, &passes).into_iter().map(|(_, change)| (tick, change)));
        for switch in health.witnesses() {
            let moved = |cable| Moved { sent: true, received: delivers(cable) };
            health.testified(switch, health.now(), moved);
        }
    }
    changes
}

#[test]
fn a_cable_that_delivers_packets_is_up_whatever_becomes_of_its_probes() {
    let mut health = mesh(8, RULES);
    assert_eq!(run_with_counters(&mut health, 500, |probe| probe.cable > 20, |_| true), []);
    let cut = run_with_counters(&mut health, 500, |probe| probe.cable > 20, |cable| cable != 3);
    assert!(matches!(cut[..], [(..=4, Change::Down(3, _))]), "{cut:?}");
}

#[test]
fn failures_that_the_counters_prove_are_believed_however_many() {
    let (mut health, works) = (mesh(16, RULES), |cable| cable % 3 == 0);
    run_with_counters(&mut health, 4, |probe| works(probe.cable), works);
    assert_eq!(health.damage(), (0..120).filter(|&it| !works(it)).collect());
}

#[test]
fn dead_switches_explain_their_cables_without_any_counter() {
    // Four of eight switches have 22 of the 28 cables.
    let mut health = mesh(8, RULES);
    run(&mut health, 10, |probe| probe.cable >= 22);
    assert_eq!((health.damage(), health.is_certain()), ((0..22).collect(), true));
}

#[test]
fn a_dead_switch_takes_its_cable_to_a_silent_one_with_it() {
    let mut health = mesh(4, RULES);
    [0, 1].into_iter().for_each(|switch| health.disconnect(switch));
    assert_eq!(run(&mut health, 50, |_| true), []);
    run(&mut health, 10, |probe| probe.cable > 2);
    assert_eq!(health.damage(), [0, 1, 2].into());
}

/// Audits cable 0 so often, with 1,000 packets between audits, of which `early` more have arrived
/// by the second reading of the receiver than by the first.
fn audits(losses: &mut Losses, health: &Health, lost: &[u64], early: u64) -> Vec<Change> {
    let (mut sent, mut received, mut changes) = (0, early, Vec::new());
    for lost in [0].iter().chain(lost) {
        (sent, received) = (sent + 1000, received + 1000 - lost);
        let tally = Tally { sent, received: [received - early, received] };
        changes.extend(losses.audited(health, [(0, 0, tally)].into_iter()));
    }
    changes
}

#[test]
fn a_cable_is_lossy_only_if_it_loses_twice_in_a_row_beyond_what_was_under_way() {
    let health = mesh(4, RULES);
    let judge = |lost: &[u64], early| audits(&mut Losses::new(&health), &health, lost, early);
    assert_eq!(judge(&[50, 50], 0), [Change::Lossy { cable: 0, side: 0, loss: 0.05 }]);
    assert_eq!(judge(&[500, 0, 500, 0], 0), []);
    assert_eq!(judge(&[10; 20], 0), []);
    assert_eq!(judge(&[0; 20], 400), []);
    // A window stays open until it decides: here for 11 audits.
    assert!(matches!(judge(&[50; 22], 400)[..], [Change::Lossy { .. }]));
}

#[test]
fn a_lossy_cable_is_not_drained_beside_one_that_is_down() {
    let mut health = mesh(4, RULES);
    for drainable in [[0].into(), Damage::new()] {
        let mut losses = Losses::new(&health);
        audits(&mut losses, &health, &[50, 50], 0);
        assert_eq!(losses.drainable(), drainable);
        health.adopt_down(1);
    }
}
