use super::*;
use crate::topology::NodeId;

const RULES: Rules = Rules { allowance: 1000, misses: 3, hold_down: 10, doubt_above: 0.33 };

/// Every pair of some switches has a cable.
fn mesh(switches: usize, rules: Rules) -> Health {
    let ends = (0..switches).flat_map(|a| (a + 1..switches).map(move |b| [a, b]));
    let mut health = Health::new(switches, ends, rules);
    (0..switches).for_each(|switch| health.set_connected(switch, true));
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
        health.set_connected(0, !is_known);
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
    (0..4).for_each(|switch| health.set_connected(switch, true));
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
