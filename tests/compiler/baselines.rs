//! `compare` and `failures`, against the paper and against cases small enough to do by hand.

use std::time::Duration;

use topo2p4::topology::Builder;
use topo2p4::traffic::Demand;
use topo2p4::{CompareOptions, Contender, Part, SolveOptions, compare};

use crate::support::{assert_close, fabric, json, random_fabric};

fn score(spec: &str, contender: Contender, paths: usize) -> (f64, f64) {
    let mut options = CompareOptions::default();
    (options.only, options.paths) = (vec![contender], paths);
    options.solve.time_limit = Duration::from_secs(3600);
    let score = compare(&fabric(spec), &options).unwrap().scores[0];
    (score.congestion, score.mean_hops)
}

#[test]
fn equal_split_gives_the_papers_table_1() {
    for (levels, expected) in [(2, 4.5), (3, 11.4857), (4, 21.5), (5, 47.19)] {
        assert_close(
            score(&format!("bcube:4,{levels}"), Contender::EqualSplit, 8).0,
            expected,
            1e-4,
            levels,
        );
    }
}

#[test]
fn schemes_on_a_clique_and_a_ring_have_their_textbook_figures() {
    let cases = [
        // One direct link, which a single pair fills.
        ("clique:5", Contender::Ecmp, 8, (1.0, 1.0)),
        // A fifth on the way out and a fifth on the way back; each leg is skipped one time in five.
        ("clique:5", Contender::Vlb, 8, (0.4, 1.6)),
        // The direct link and three detours. A link is the first hop of one pair and the last of another.
        ("clique:5", Contender::Ksp, 4, (0.5, 1.75)),
        // Two pairs that are two apart share a link.
        ("ring:5", Contender::Ecmp, 8, (2.0, 1.5)),
        // There are only the two ways round. Four senders can put half of their traffic on one link.
        ("ring:5", Contender::Ksp, 8, (2.0, 2.5)),
    ];
    for (spec, contender, paths, expected) in cases {
        let (found, what) = (score(spec, contender, paths), format!("{contender:?} on {spec}"));
        assert_close(found.0, expected.0, 1e-9, &what);
        assert_close(found.1, expected.1, 1e-9, &what);
    }
}

#[test]
fn no_scheme_beats_the_optimum_or_its_own_worst_case() {
    for topology in (0..40).map(random_fabric) {
        let bundle = topo2p4::compile(&topology, &Default::default()).unwrap().bundle;
        let mut options = CompareOptions::default();
        options.traffic = Some(topo2p4::verify(&bundle).unwrap().worst_traffic(&bundle).unwrap());
        let scores = compare(&topology, &options).unwrap().scores;
        assert!(scores.len() >= 4 && scores[0].contender == Contender::Optimal);
        // This matrix is the worst for tables of the optimum, so it shows that matrices count at all.
        assert!(scores[0].traffic_congestion.unwrap() > 0.5 * scores[0].congestion);
        for score in &scores {
            assert_eq!(score.congestion_at_least, score.congestion, "a small fabric is exact");
            assert!(
                score.congestion >= scores[0].congestion * (1.0 - 1e-6),
                "{score:?} on {}",
                topology.name()
            );
            assert!(
                score.traffic_congestion.unwrap() <= score.congestion * (1.0 + 1e-9),
                "{score:?} on {}",
                topology.name()
            );
        }
    }
}

#[test]
fn a_users_matrix_is_scored_in_its_own_units() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("traffic.csv");
    std::fs::write(&file, "source,destination,demand\ns0,s2,3\ns1,s2,0.5\n").unwrap();
    let schemes = &json(&["compare", "ring:5", "--traffic", file.to_str().unwrap()])["schemes"];
    assert_eq!(schemes["ecmp"]["traffic_congestion"], 3.5);
    assert_eq!(schemes["ksp"]["traffic_congestion"], 1.75);
    assert_eq!(schemes["ecmp"]["throughput"], 0.5);
    assert!(schemes.get("equal_split").is_none() && schemes.get("applegate_cohen").is_some());
}

#[test]
fn compiled_ecmp_has_the_congestion_that_compare_predicts() {
    let folder = tempfile::tempdir().unwrap();
    for spec in ["bcube:4,3", "fattree:4", "triangles:4"] {
        let compiled =
            json(&["compile", spec, "--scheme", "ecmp", "-o", folder.path().to_str().unwrap()]);
        assert_close(
            compiled["tables_congestion"].as_f64().unwrap(),
            score(spec, Contender::Ecmp, 8).0,
            1e-9,
            spec,
        );
    }
}

#[test]
fn failures_of_a_leaf_spine_fabric() {
    // Each of four leaves sends half over each of two spines.
    let topology = fabric("leafspine:4,2");
    let study = topo2p4::failures(&topology, &Default::default()).unwrap();
    let [link, leaf, spine] = study.failures[..] else { panic!("{study:?}") };
    assert!(
        matches!(link.part, Part::Link(..))
            && matches!(spine.part, Part::Switch(node) if topology.node(node).capacity == 0.0)
    );
    assert_eq!([link.alike, leaf.alike, spine.alike], [8, 4, 2]);
    // The spine that lost its way to one leaf drops half of 3 commodities in 12.
    let expected = [(link, 2.0, 0.125), (leaf, 1.0, 0.0), (spine, 2.0, 0.0)];
    for (failure, factor, lost) in expected {
        assert_close(
            failure.unrepaired_congestion,
            study.congestion * factor,
            1e-6,
            format!("{failure:?}"),
        );
        assert_close(
            failure.repaired.unwrap().0,
            study.congestion * factor,
            1e-6,
            format!("{failure:?}"),
        );
        assert_close(failure.lost, lost, 1e-6, format!("{failure:?}"));
    }
}

#[test]
fn a_failure_that_cuts_endpoints_off_has_no_repair() {
    let study = json(&["failures", "grid:1,3"]);
    let cases = study["failures"].as_array().unwrap();
    assert_eq!(
        cases.iter().map(|case| case["congestion"].is_null()).collect::<Vec<_>>(),
        [true, false, true]
    );
    assert_close(cases[0]["lost"].as_f64().unwrap(), 4.0 / 6.0, 1e-9, "a line of three, cut");
}

#[test]
fn valiant_counts_no_more_traffic_than_the_others_can_take() {
    let mut fabric = Builder::new("one large hose");
    let (large, small) = (fabric.node("large", 3.0), fabric.node("small", 1.0));
    fabric.link(large, small, 1.0);
    let mut options = CompareOptions::default();
    options.only = vec![Contender::Vlb];
    options.traffic = Some(vec![Demand::new(small, large, 0.5)]);
    let score = compare(&fabric.build().unwrap(), &options).unwrap().scores[0];
    // Whichever end is its waypoint, a packet crosses the link once.
    assert_close(score.congestion, 1.0, 1e-12, "the worst case");
    assert_close(score.traffic_congestion.unwrap(), 0.5, 1e-12, "the matrix");
    assert_close(score.mean_hops, 1.0, 1e-12, "the hops");
}

#[test]
fn a_fabric_too_large_for_exact_figures_gets_ranges_that_hold() {
    // With ECMP, 150 nodes can each send over one link to a node that lies 150 further on.
    let mut options = CompareOptions::default();
    (options.only, options.solve.symmetry) = (vec![Contender::Ecmp, Contender::Vlb], false);
    options.solve.time_limit = Duration::from_secs(30);
    let scores = compare(&fabric("ring:301"), &options).unwrap().scores;
    let [ecmp, valiant] = scores[..] else { panic!("{scores:?}") };
    assert!(
        ecmp.congestion_at_least <= 150.0 + 1e-6 && 150.0 - 1e-6 <= ecmp.congestion,
        "{ecmp:?}"
    );
    assert_close(ecmp.congestion_at_least, 150.0, 1e-9, "the matrix that was found");
    assert_close(ecmp.mean_hops, 75.5, 1e-9, "ECMP's hops");
    // Twice the mean distance over all pairs, on two links for each node.
    assert_close(valiant.congestion, 150.0 * 151.0 / 301.0, 1e-9, "Valiant");
}

#[test]
fn a_scheme_that_cannot_end_in_time_is_skipped_even_by_name() {
    let arguments = ["compare", "jellyfish:400,8", "--scheme", "ksp", "--time-limit", "1"];
    assert_eq!(json(&arguments)["skipped"]["ksp"], "out of time");
}

#[test]
fn rounding_errors_of_the_solver_take_over_no_traffic() {
    let case = |spec, nodes: &[&str]| {
        let study = json(&["failures", spec]);
        let mut cases = study["failures"].as_array().unwrap().iter();
        let case = cases.find(|case| case["nodes"].as_array().unwrap() == nodes).unwrap();
        ["unrepaired_congestion", "lost"].map(|key| case[key].as_f64().unwrap())
    };
    assert_close(case("torus:2,3", &["s0"])[1], 0.05, 1e-6, "lost on the torus");
    let [congestion, lost] = case("triangles:4", &["s1", "s2"]);
    assert_close(congestion, 2.0, 1e-6, "unrepaired on the triangles");
    assert_close(lost, 1.0 / 12.0, 1e-6, "lost on the triangles");
}

#[test]
fn of_many_failures_all_are_counted_and_the_worst_are_repaired_first() {
    // No two leaves are alike, and one has two uplinks where the others have six.
    let mut fabric = Builder::new("uneven");
    let spines: Vec<_> = (0..6).map(|spine| fabric.node(format!("spine{spine}"), 0.0)).collect();
    let leaves: Vec<_> = (0..40)
        .map(|leaf| fabric.node(format!("leaf{leaf}"), 1.0 + f64::from(leaf) / 1e3))
        .collect();
    for (&leaf, uplinks) in leaves.iter().zip((0..).map(|leaf| if leaf == 33 { 2 } else { 6 })) {
        spines[..uplinks].iter().for_each(|&spine| fabric.link(leaf, spine, 1.0));
    }
    let mut options = SolveOptions::default();
    (options.time_limit, options.symmetry) = (Duration::from_secs(30), false);
    options.method = topo2p4::Method::TwoPhase;
    let study = topo2p4::failures(&fabric.build().unwrap(), &options).unwrap();
    assert_eq!(study.failures.len() + study.left, 39 * 6 + 2 + 46);
    let is_open = |failure: &&topo2p4::Failure| failure.repaired.is_none() && !failure.cut_off;
    assert_eq!(study.failures.iter().filter(is_open).count(), study.unsolved);
    // A machine that is fast enough for all lists them in the order of the orbits.
    let worst =
        study.failures.iter().take(if study.left + study.unsolved > 0 { 1 } else { usize::MAX });
    let worst = worst.map(|failure| failure.repaired.unwrap().1).fold(0.0, f64::max);
    assert_close(worst, 1.033, 1e-6, "leaf33 on one uplink");
}

#[test]
fn a_bundle_is_judged_by_its_tables_which_drop_at_a_dead_port() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    json(&["compile", "leafspine:4,2", "--no-protect", "-o", out]);
    let study = json(&["failures", out]);
    let lost =
        study["failures"].as_array().unwrap().iter().map(|case| case["lost"].as_f64().unwrap());
    // Half of six commodities in twelve; nothing of the other leaves; half of everything.
    assert_eq!(lost.collect::<Vec<_>>(), [0.25, 0.0, 0.5]);
    assert_eq!(study["failures"][0]["unrepaired_congestion"], 0.5);
    assert_eq!(study["left"], 0);
}

#[test]
fn detours_lose_nothing_and_keep_the_promise_of_verify() {
    let mut options = topo2p4::CompileOptions::default();
    options.protect = true;
    let compiled = topo2p4::compile(&fabric("leafspine:4,2"), &options).unwrap();
    let study = topo2p4::bundle_failures(&compiled.bundle, &Default::default()).unwrap();
    let (link, spine) = (study.failures[0], study.failures[study.failures.len() - 1]);
    assert!(link.exact && link.lost == 0.0, "{link:?}");
    // The leaf has one uplink left, for all of its traffic.
    assert!(link.unrepaired_congestion >= 1.0 - 1e-9, "{link:?}");
    let promised = compiled.verdict.protection.unwrap().failure_congestion;
    assert!(link.unrepaired_congestion <= promised + 1e-9, "{link:?}");
    // A detour to a dead switch ends there.
    assert_close(spine.lost, 0.5, 1e-9, "half of all traffic");
}
