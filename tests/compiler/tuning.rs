//! Routings and tables that are tuned for traffic, against the program and the oracle of the tests.

use serde_json::json;
use topo2p4::bundle::Layout;
use topo2p4::target::Target;
use topo2p4::traffic::{Demand, Matrix, read_series};
use topo2p4::{Bundle, CompileOptions, Method, Topology, Tracer, Tuning, compile, solve, verify};

use crate::edited::Edited;
use crate::optimum::{optimum, tuned_optimum};
use crate::oracle::Oracle;
use crate::support::{assert_close, clos, fabric, failure, json, random_fabric};

fn options(traffic: &[Matrix], slack: f64) -> CompileOptions {
    let mut options = CompileOptions::default();
    (options.solve.traffic, options.solve.slack) = (traffic.to_vec(), slack);
    options
}

/// Each names about half of the commodities, some beyond the hoses.
fn random_traffic(topology: &Topology, matrices: usize, seed: u64) -> Vec<Matrix> {
    let mut random = fastrand::Rng::with_seed(seed);
    let pairs = read_series("uniform", topology).unwrap().remove(0).demands;
    let matrix = |index| {
        let mut pairs = pairs.clone();
        random.shuffle(&mut pairs);
        pairs.truncate(pairs.len().div_ceil(2));
        pairs.iter_mut().for_each(|pair| pair.amount *= 0.01 + 4.0 * random.f64().powi(3));
        Matrix::new(format!("matrix {index}"), pairs)
    };
    (0..matrices).map(matrix).collect()
}

/// Holds what a bundle says against `verify` and the oracle.
#[track_caller]
fn assert_kept(bundle: &Bundle, traffic: &[Matrix]) -> Tuning {
    let (name, tuning) = (bundle.topology().name(), bundle.summary().tuning.unwrap());
    let worst = verify(bundle).unwrap().tables_congestion;
    assert!(worst <= tuning.congestion_limit * 1.01, "{name}: {worst}, {tuning:?}");
    assert_close(tuning.traffic_congestion, Oracle::new(bundle).congestion(traffic), 1e-9, name);
    assert!(tuning.traffic_congestion <= tuning.untuned_congestion, "{name}: {tuning:?}");
    tuning
}

#[test]
fn small_fabrics_reach_the_optimum_and_their_tables_come_near() {
    let mut gained = 0;
    for seed in 0..40 {
        let topology = random_fabric(seed);
        let traffic = random_traffic(&topology, [1, 3, 20][seed as usize % 3], seed);
        let slack = [0.0, 0.1, 0.03, 2.0][seed as usize / 2 % 4];
        let (name, options) = (topology.name(), options(&traffic, slack));
        let limit = (1.0 + slack) * optimum(&topology);
        let least = tuned_optimum(&topology, &traffic, limit * (1.0 + 1e-8));

        let solution = solve(&topology, &options.solve).unwrap();
        let tuning = solution.tuning.unwrap();
        assert_close(tuning.traffic_congestion, least, 1e-5, name);
        assert_close(tuning.traffic_lower_bound, least, 1e-5, name);
        assert!(solution.congestion <= limit * (1.0 + 1e-6), "{name}");
        gained += usize::from(slack == 0.0 && least < 0.95 * tuning.untuned_congestion);

        let bundle = solution.compile(&options).unwrap().bundle;
        assert!(assert_kept(&bundle, &traffic).traffic_congestion <= least * 1.03, "{name}");
        assert!(Oracle::new(&bundle).figures().0 <= limit * 1.01, "{name}");
    }
    assert!(gained > 0, "no fabric had room without slack");
}

#[test]
fn gradient_steps_bracket_the_same_optimum() {
    let topology = fabric("jellyfish:8,3");
    for (matrices, slack) in [(1, 0.0), (30, 0.1)] {
        let traffic = random_traffic(&topology, matrices, 1);
        let mut options = options(&traffic, slack).solve;
        (options.method, options.gap) = (Method::FirstOrder, 1e-4);
        let solution = solve(&topology, &options).unwrap();
        let tuning = solution.tuning.unwrap();
        let least =
            tuned_optimum(&topology, &traffic, solution.congestion.max(tuning.congestion_limit));
        assert!(tuning.traffic_lower_bound <= least * (1.0 + 1e-7), "{least}: {tuning:?}");
        assert_close(tuning.traffic_congestion, least, 1e-3, slack);
        assert!(solution.congestion <= (1.0 + slack) * optimum(&topology) * 1.001);
    }
}

#[test]
fn slack_that_gains_nothing_is_not_spent() {
    // One demand of a ring is best sent half each way, which the least worst case allows as well.
    let ring = fabric("ring:6");
    let [a, b] = ["s0", "s3"].map(|name| ring.find(name).unwrap());
    let traffic = [Matrix::new("across", [Demand::new(a, b, 1.0)])];
    let solution = solve(&ring, &options(&traffic, 5.0).solve).unwrap();
    assert_close(solution.tuning.unwrap().traffic_congestion, 0.5, 1e-6, "half each way");
    assert_close(solution.congestion, optimum(&ring), 1e-3, "the worst case");
}

#[test]
fn waypoints_keep_the_limit_on_mixed_fabrics() {
    let (mut compiled, mut gained) = (0, 0);
    for seed in 0..60 {
        let topology = random_fabric(seed);
        let traffic = random_traffic(&topology, [1, 2, 12][seed as usize % 3], seed);
        let mut options = options(&traffic, 0.3);
        options.layout = Some(Layout::TwoPhase);
        let Ok(result) = compile(&topology, &options) else { continue };
        let tuning = assert_kept(&result.bundle, &traffic);
        let worst = Oracle::new(&result.bundle).figures().0;
        assert_close(result.verdict.tables_congestion, worst, 1e-6, topology.name());
        let least =
            tuned_optimum(&topology, &traffic, worst.max(tuning.congestion_limit) * (1.0 + 1e-8));
        assert!(tuning.traffic_lower_bound <= least * (1.0 + 1e-7), "{seed}: {least}, {tuning:?}");
        compiled += 1;
        gained += usize::from(tuning.traffic_congestion < 0.97 * tuning.untuned_congestion);
    }
    assert!(compiled >= 40 && gained >= 5, "{compiled} compiled, {gained} gained");
}

#[test]
fn a_fabric_too_large_for_the_exact_check_gains_and_fits_tofino() {
    let topology = fabric("jellyfish:130,10");
    let ring = read_series("ring:3", &topology).unwrap();
    let mut options = options(&ring, 0.25);
    (options.target, options.protect) = (Target::Tofino, true);
    let compiled = compile(&topology, &options).unwrap();
    assert!(!compiled.verdict.exact && compiled.verdict.protection.is_some());
    let (bundle, tuning) = (&compiled.bundle, assert_kept(&compiled.bundle, &ring));
    assert!(tuning.congestion_limit <= 1.25 * bundle.summary().lower_bound * (1.0 + 1e-9));
    assert!(tuning.traffic_congestion < 0.9 * tuning.untuned_congestion, "{tuning:?}");
    // The worst matrix that the checker finds does what it says, and stays below its bound.
    let worst = Matrix::new("worst", compiled.verdict.worst_traffic(bundle).unwrap());
    let caused = Oracle::new(bundle).congestion(&[worst]);
    assert_close(caused, compiled.verdict.tables_congestion_at_least, 1e-9, "from below");
    assert!(caused > 1.1 * bundle.summary().base_congestion.unwrap());
}

#[test]
fn all_ways_to_score_traffic_agree_with_the_oracle() {
    let topology = clos(3, 3, |a, b| (a, b) == ("p0-tor0", "p0-agg1"));
    let mut options = options(&read_series("permutation", &topology).unwrap(), 0.2);
    options.layout = Some(Layout::TwoPhase);
    for topology in [topology, fabric("torus:5,3")] {
        options.solve.traffic = read_series("permutation", &topology).unwrap();
        let bundle = compile(&topology, &options).unwrap().bundle;
        // One dense matrix is followed by target, and a long series by commodity.
        for traffic in
            [read_series("uniform", &topology).unwrap(), random_traffic(&topology, 30, 2)]
        {
            let found =
                Tracer::new(&bundle).congestions(&traffic).unwrap().into_iter().fold(0.0, f64::max);
            assert_close(found, Oracle::new(&bundle).congestion(&traffic), 1e-9, topology.name());
        }
    }
}

#[test]
fn a_budget_holds_and_the_promise_with_it() {
    let topology = fabric("slimfly:3");
    let ring = read_series("ring", &topology).unwrap();
    let mut options = options(&ring, 0.2);
    options.budget.max_members = Some(600);
    let bundle = compile(&topology, &options).unwrap().bundle;
    assert!(topology.node_ids().all(|node| bundle.usage(node).members() <= 600));
    let tuning = assert_kept(&bundle, &ring);
    assert_close(tuning.congestion_limit, 1.2 * 7.0 / 9.0, 1e-6, "the limit");
    assert!(tuning.traffic_congestion < tuning.untuned_congestion, "{tuning:?}");
}

#[test]
fn verify_refuses_what_a_tuned_bundle_cannot_back() {
    let topology = fabric("jellyfish:10,3");
    let ring = read_series("ring", &topology).unwrap();
    let bundle = compile(&topology, &options(&ring, 0.05)).unwrap().bundle;
    assert_eq!(Bundle::open(Edited::of(&bundle).save()).unwrap().traffic(), ring);
    for (key, factor, words) in [
        ("traffic_congestion", 0.999, "under its traffic the congestion is"),
        ("traffic_lower_bound", 1.001, "its tolls prove"),
        ("congestion_limit", 0.97, "the manifest promises"),
    ] {
        let mut edited = Edited::of(&bundle);
        let figure = &mut edited.manifest["tuning"][key];
        *figure = (figure.as_f64().unwrap() * factor).into();
        edited.assert_refused(1, words);
    }
    for (pointer, value, status, words) in [
        ("/matrices/0/tolls", json!([]), 1, "its tolls prove"),
        ("/matrices/0/tolls/0/0", json!(999), 2, "unknown link"),
        ("/matrices/0/tolls/0/1", json!(-1), 2, "not above 0"),
        ("/matrices/0/demands/0/1", json!(77), 2, "a demand that cannot be"),
        ("/matrices", json!([]), 2, "a matrix is empty"),
    ] {
        let mut edited = Edited::of(&bundle);
        *edited.traffic.pointer_mut(pointer).unwrap() = value;
        edited.assert_refused(status, words);
    }
}

#[test]
fn the_commands_tune_score_and_inherit() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new] = ["old", "new"].map(|name| folder.path().join(name).display().to_string());
    let run = |line: String| json(&line.split(' ').collect::<Vec<_>>());
    let figure = |json: &serde_json::Value, key: &str| json[key].as_f64().unwrap();
    let (spec, flags) = ("jellyfish:10,3", "--traffic ring:2 --traffic uniform --slack 0.2");

    let solved = run(format!("solve {spec} {flags}"));
    let compared = run(format!("compare {spec} {flags}"));
    let under = |scheme: &str| figure(&compared["schemes"][scheme], "traffic_congestion");
    assert_close(under("tuned"), figure(&solved, "traffic_congestion"), 1e-5, "tuned");
    assert_close(under("traffic_only"), figure(&compared, "traffic_lower_bound"), 1e-5, "alone");
    assert!(under("traffic_only") <= under("tuned") * 1.00001 && under("tuned") < under("optimal"));

    let compiled = run(format!("compile {spec} {flags} -o {old}"));
    for flags in ["", " --traffic ring:2 --traffic uniform"] {
        let verified = run(format!("verify {old}{flags}"));
        assert_eq!(verified["traffic_congestion"], compiled["traffic_congestion"]);
    }
    let next = run(format!("compile {spec} --previous {old} --without-node s4 -o {new}"));
    assert_eq!(next["slack"], 0.2);
    assert_eq!(Bundle::open(&new).unwrap().traffic()[0].demands.len(), 8);
    let plain = run(format!("compile {spec} --previous {old} --no-traffic -o {new}"));
    assert!(plain.get("slack").is_none() && Bundle::open(&new).unwrap().traffic().is_empty());

    for (line, words) in [
        (format!("solve {spec} --slack 0.2"), "--slack: name the traffic"),
        (format!("solve {spec} --traffic ring --slack -1"), "--slack: -1 is not"),
        (format!("compile {spec} --traffic ring --scheme ecmp -o {new}"), "ECMP cannot be tuned"),
    ] {
        let message = failure(&line.split(' ').collect::<Vec<_>>(), 2);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn hoses_from_the_traffic_make_its_matrices_admissible() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("day.csv");
    std::fs::write(&file, "source,destination,amount\ns0,s2,30\ns2,s0,10\n").unwrap();
    // Only s0 and s2 are left to send, 30 each, over two paths.
    let solved =
        json(&["solve", "ring:4", "--traffic", file.to_str().unwrap(), "--hose-from-traffic"]);
    for key in ["congestion", "traffic_congestion"] {
        assert_close(solved[key].as_f64().unwrap(), 15.0, 1e-6, key);
    }
}
