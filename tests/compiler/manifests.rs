//! `verify` confirms every number of a manifest, and `export` takes what `verify` accepts.

use serde_json::Value;
use topo2p4::bundle::Layout;
use topo2p4::{Bundle, CompileOptions, Error, Topology, compile, export, traffic, verify};

use crate::edited::Edited;
use crate::oracle::Oracle;
use crate::support::{assert_close, fabric, options, random_fabric};

/// The JSON pointers of all numbers.
fn numbers(value: &Value, path: String) -> Vec<String> {
    match value {
        Value::Number(_) => vec![path],
        Value::Object(map) => {
            map.iter().flat_map(|(key, own)| numbers(own, format!("{path}/{key}"))).collect()
        }
        _ => Vec::new(),
    }
}

fn verdict(edited: &mut Edited) -> topo2p4::Result<topo2p4::Verdict> {
    verify(&Bundle::open(edited.save())?)
}

fn tuned(topology: &Topology, slack: f64) -> CompileOptions {
    let mut options = CompileOptions::default();
    (options.solve.traffic, options.solve.slack) =
        (traffic::read_series("ring", topology).unwrap(), slack);
    options
}

/// In groups of two, its tuned tables give one commodity a waypoint that no other has.
fn with_own_waypoints() -> Topology {
    Topology::from_yaml(include_str!("../inputs/cases/verified-then-refused.yaml"), "file").unwrap()
}

#[test]
fn no_number_can_be_edited() {
    let mut keys = std::collections::BTreeSet::new();
    let random = (0..3).map(random_fabric).map(|topology| (topology, 120));
    for (topology, group_size) in random.chain([(with_own_waypoints(), 2)]) {
        let mut options = tuned(&topology, 0.25);
        (options.budget.max_group_size, options.budget.max_groups) = (group_size, Some(1000));
        let mut edited = Edited::of(&compile(&topology, &options).unwrap().bundle);
        let whole = edited.manifest.clone();
        verdict(&mut edited).unwrap();
        for path in numbers(&whole, String::new()) {
            let old = whole.pointer(&path).unwrap();
            let changes: [Value; 2] = match old.as_u64() {
                Some(count) => [(count + 1).into(), (count - 1).into()],
                None => [1.001, 0.999].map(|factor| (old.as_f64().unwrap() * factor).into()),
            };
            for new in changes {
                edited.manifest = whole.clone();
                *edited.manifest.pointer_mut(&path).unwrap() = new.clone();
                assert!(
                    verdict(&mut edited).is_err(),
                    "{path}: {old} to {new} in {}",
                    topology.name()
                );
            }
            keys.insert(path);
        }
    }
    for key in [
        "/congestion",
        "/base_congestion",
        "/failure_congestion",
        "/tuning/slack",
        "/tuning/untuned_congestion",
    ] {
        assert!(keys.contains(key), "{key} was never edited");
    }
}

#[test]
fn saving_mends_no_edit() {
    let mut edited = Edited::new("ring:5", Layout::TwoPhase, true);
    edited.manifest["congestion"] = 7.into();
    Edited::of(&Bundle::open(edited.save()).unwrap())
        .assert_refused(1, "not as `compile` wrote it");
}

#[test]
fn impossible_records_are_refused_without_a_seal_too() {
    let topology = fabric("ring:5");
    let bundle = compile(&topology, &tuned(&topology, 0.25)).unwrap().bundle;
    for (path, words) in [
        ("/congestion", "lower bound"),
        ("/tuning/untuned_congestion", "without tuning"),
        ("/tuning/slack", "slack"),
    ] {
        let mut edited = Edited::of(&bundle);
        edited.manifest.as_object_mut().unwrap().remove("seal").unwrap();
        verdict(&mut edited).unwrap();
        *edited.manifest.pointer_mut(path).unwrap() =
            if words == "slack" { 0.9 } else { 0.01 }.into();
        edited.assert_refused(1, words);
    }
}

#[test]
fn a_worst_case_from_both_sides_is_held_to_its_upper_end() {
    let mut options = options(Layout::TwoPhase);
    (options.solve.method, options.solve.gap) = (topo2p4::Method::TwoPhase, 0.2);
    let compiled = compile(&fabric("jellyfish:140,8"), &options).unwrap();
    let least = compiled.verdict.tables_congestion_at_least;
    assert!(least < compiled.verdict.tables_congestion);
    let mut edited = Edited::of(&compiled.bundle);
    edited.manifest["tables_congestion"] = least.into();
    assert!(verdict(&mut edited).unwrap_err().to_string().contains("but the manifest records"));
    // Without a seal it may be an earlier release's exact figure, so that is computed.
    edited.manifest.as_object_mut().unwrap().remove("seal");
    assert!(verdict(&mut edited).unwrap_err().to_string().contains("but the manifest records"));
}

/// Through the files, as a user would.
fn assert_all_agree(bundle: &Bundle, what: &str) {
    let folder = tempfile::tempdir().unwrap();
    bundle.save(folder.path().join("bundle")).unwrap();
    let bundle = Bundle::open(folder.path().join("bundle")).unwrap();
    let found = verify(&bundle).unwrap_or_else(|error| panic!("{what}: {error}"));
    assert_close(found.tables_congestion, Oracle::new(&bundle).figures().0, 1e-6, what);
    let exported = export::export(&bundle, folder.path().join("entries"), &Default::default());
    exported.unwrap_or_else(|error| panic!("{what}: {error}"));
}

#[test]
fn a_waypoint_needs_no_way_to_destinations_that_it_does_not_serve() {
    let topology = with_own_waypoints();
    let mut options = tuned(&topology, 0.25);
    (options.protect, options.budget.max_group_size) = (true, 2);
    assert_all_agree(&compile(&topology, &options).unwrap().bundle, "the case");
}

#[test]
fn what_compiles_under_any_budget_verifies_and_exports() {
    const SEEDS: u64 = 80;
    let mut fitted = 0;
    for seed in 0..SEEDS {
        let (topology, mut random) = (random_fabric(seed), fastrand::Rng::with_seed(seed));
        let mut options = tuned(&topology, random.choice([0.0, 0.25, 1.0]).unwrap());
        options.solve.traffic.truncate(random.usize(..4));
        options.layout =
            random.choice([None, Some(Layout::TwoPhase), Some(Layout::Commodity)]).unwrap();
        options.protect = random.bool();
        let mut limit = |range: std::ops::Range<usize>| random.bool().then(|| random.usize(range));
        let budget = &mut options.budget;
        (budget.max_entries, budget.max_groups, budget.max_members) =
            (limit(40..160), limit(6..40), limit(12..200));
        budget.max_group_size = random.choice([1, 2, 3, 8, 120]).unwrap();
        match compile(&topology, &options) {
            Ok(compiled) => assert_all_agree(&compiled.bundle, &format!("seed {seed}")),
            Err(Error::DoesNotFit(_)) => continue,
            Err(error) => panic!("seed {seed}: {error}"),
        }
        fitted += 1;
    }
    assert!(fitted >= SEEDS / 4, "only {fitted} budgets were met");
}
