//! Bundles that are well formed but wrong, and the checker's verdict on each.

use serde_json::{Value, json};
use topo2p4::bundle::{Layout, Resource};
use topo2p4::tables::Table;
use topo2p4::{Bundle, FlawKind, Misfit, Refusal, diagnose, verify};

use crate::edited::Edited;
use crate::oracle::Oracle;
use crate::support::assert_close;

const LAYOUTS: [Layout; 2] = [Layout::Commodity, Layout::TwoPhase];

#[test]
fn a_missing_rule_is_caught() {
    for (layout, symmetry) in
        LAYOUTS.into_iter().flat_map(|layout| [(layout, false), (layout, true)])
    {
        // With symmetry, the last destination is not among the commodities that are walked first.
        let mut bundle = Edited::new("torus:3,4", layout, symmetry);
        bundle.switch(0)["to_destination"].as_array_mut().unwrap().pop();
        bundle.assert_refused(1, "which has no rule for it");
    }
}

#[test]
fn a_loop_is_caught() {
    for layout in LAYOUTS {
        let mut bundle = Edited::new("ring:5", layout, false);
        bundle.send_all(0, 1);
        bundle.send_all(1, 0);
        bundle.assert_refused(1, "can loop: s0 -> s1 -> s0");
    }
}

#[test]
fn crossing_a_node_that_cannot_route_is_caught() {
    for layout in LAYOUTS {
        let mut bundle = Edited::new("triangles:3", layout, false);
        bundle.send_all(1, 0);
        let name = bundle.topology.nodes()[0].name.clone();
        bundle.assert_refused(1, &format!("crosses {name}, which cannot route"));
    }
}

#[test]
fn a_changed_split_is_caught_even_if_the_congestion_stays() {
    let mut bundle = Edited::new("grid:2,4", Layout::Commodity, true);
    bundle.skew();
    bundle.assert_refused(1, "split differently");
}

#[test]
fn a_wrong_congestion_is_caught() {
    let mut bundle = Edited::new("ring:5", Layout::TwoPhase, true);
    bundle.manifest["tables_congestion"] = 1.0.into();
    bundle.assert_refused(1, "the manifest records 1");
}

#[test]
fn a_weight_that_breaks_the_symmetry_is_not_hidden_by_it() {
    for layout in LAYOUTS {
        let mut edited = Edited::new("fatclique:2,2,3", layout, true);
        let before = edited.manifest["tables_congestion"].as_f64().unwrap();
        edited.skew();
        edited.manifest.as_object_mut().unwrap().remove("planned_splits");
        let (congestion, _) = Oracle::new(&Bundle::open(edited.save()).unwrap()).figures();
        assert!(congestion > before * 1.0001);
        let message = verify(&Bundle::open(edited.save()).unwrap()).unwrap_err().to_string();
        let found: f64 = message
            .split("congestion of ")
            .nth(1)
            .unwrap()
            .split(',')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        assert_close(found, congestion, 1e-6, message);
    }
}

#[test]
fn uneven_waypoints_are_not_hidden_by_the_symmetry() {
    let mut edited = Edited::new("torus:3,4", Layout::TwoPhase, true);
    edited.switch(0)["waypoint"][0][11][1] = 9.into();
    let (congestion, _) = Oracle::new(&Bundle::open(edited.save()).unwrap()).figures();
    edited.manifest["tables_congestion"] = congestion.into();
    let verdict = verify(&Bundle::open(edited.save()).unwrap()).unwrap();
    assert_eq!(verdict.walked, verdict.commodities);
}

#[test]
fn tables_over_their_budget_are_caught() {
    let mut bundle = Edited::new("ring:5", Layout::TwoPhase, true);
    bundle.manifest["budget"]["max_entries"] = 10.into();
    bundle.assert_refused(1, "and the limit is 10");
}

#[test]
fn entries_that_no_switch_would_take_are_bad_input() {
    let edits: [(&str, Value, &str); 8] = [
        ("/orbits/0/forwarding/next_hop/0/0/0", json!(400), "next_hop"),
        ("/orbits/0/forwarding/next_hop/0/0/1", json!(0), "next_hop"),
        ("/orbits/0/forwarding/next_hop/0", json!([]), "next_hop"),
        ("/orbits/0/forwarding/to_destination/0/2", json!(99), "to_destination"),
        ("/orbits/0/forwarding/to_waypoint/0/0", json!(99), "to_waypoint"),
        ("/orbits/0/switch", json!(99), "unknown or repeated switch"),
        ("/generators/0", json!([1, 0, 2, 3, 4]), "not a symmetry"),
        ("/generators", json!([]), "has no tables"),
    ];
    for (pointer, value, words) in edits {
        let mut bundle = Edited::new("ring:5", Layout::TwoPhase, true);
        *bundle.tables.pointer_mut(pointer).unwrap() = value;
        bundle.assert_refused(2, words);
    }
}

#[test]
fn a_library_user_gets_the_cause_as_data() {
    let mut edited = Edited::new("ring:5", Layout::TwoPhase, false);
    edited.send_all(0, 1);
    edited.send_all(1, 0);
    let Err(Refusal::Unsound(flaw)) = diagnose(&Bundle::open(edited.save()).unwrap()) else {
        panic!()
    };
    let FlawKind::Loop(_, cycle) = flaw.kind() else { panic!("{flaw}") };
    assert_eq!(cycle.iter().map(|node| node.index()).collect::<Vec<_>>(), [0, 1, 0]);
}

#[test]
fn a_bundle_is_judged_by_the_limits_that_it_records() {
    let mut edited = Edited::new("ring:5", Layout::TwoPhase, true);
    edited.manifest["entry_limits"]["to_destination"] = 3.into();
    let refusal = diagnose(&Bundle::open(edited.save()).unwrap());
    let Err(Refusal::DoesNotFit(Misfit::OverBudget { excesses, .. })) = refusal else { panic!() };
    let [excess] = &excesses[..] else { panic!("{excesses:?}") };
    assert_eq!(
        (excess.resource, excess.needed, excess.limit),
        (Resource::EntriesOf(Table::ToDestination), 4, 3)
    );
}

/// These tables are too large for the exact check, so they are read once per target.
#[test]
fn the_check_that_scales_catches_the_same_faults() {
    let mut options = crate::support::options(Layout::TwoPhase);
    (options.solve.method, options.solve.gap) = (topo2p4::Method::TwoPhase, 0.2);
    let compiled = topo2p4::compile(&crate::support::fabric("jellyfish:140,8"), &options).unwrap();
    assert!(!compiled.verdict.exact);
    let neighbour = compiled.bundle.topology().links()[0].b.index();

    let mut looping = Edited::of(&compiled.bundle);
    looping.send_all(0, neighbour);
    looping.send_all(neighbour, 0);
    looping.assert_refused(1, "can loop");
    let mut dropping = Edited::of(&compiled.bundle);
    dropping.switch(7)["to_destination"].as_array_mut().unwrap().pop();
    dropping.assert_refused(1, "is dropped at s7, which has no rule for it");
    let mut flattering = Edited::of(&compiled.bundle);
    flattering.manifest["tables_congestion"] =
        (compiled.verdict.tables_congestion_at_least * 0.999).into();
    flattering.assert_refused(1, "but the manifest records");
}
