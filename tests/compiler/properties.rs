//! Seeded random fabrics through every method, both layouts and both checkers.

use topo2p4::bundle::{Layout, Resource};
use topo2p4::{Error, Method, Misfit, Refusal, SolveOptions, Tracer, compile, solve, verify};

use crate::optimum::optimum;
use crate::oracle::Oracle;
use crate::support::{assert_close, compiled, fabric, options, random_fabric, rewritten};

const SEEDS: std::ops::Range<u64> = 0..80;

#[test]
fn all_methods_agree() {
    for topology in SEEDS.map(random_fabric) {
        let by = |method, symmetry| {
            let mut options = SolveOptions::default();
            (options.method, options.symmetry) = (method, symmetry);
            solve(&topology, &options).unwrap()
        };
        let (full, expected) = (by(Method::Full, false), optimum(&topology));
        for method in [Method::Auto, Method::Cuts, Method::Reduced, Method::Full, Method::Iterative]
        {
            let (solution, what) = (by(method, true), format!("{method:?} on {}", topology.name()));
            assert_close(solution.congestion, expected, 1e-6, &what);
            assert_close(solution.lower_bound, expected, 1e-6, &what);
            assert_close(solution.mean_hops, full.mean_hops, 1e-4, &what);
        }
    }
}

#[test]
fn inexact_methods_bracket_the_optimum() {
    for topology in SEEDS.map(random_fabric) {
        let optimum = optimum(&topology);
        for (method, gap) in
            [(Method::FirstOrder, 0.01), (Method::Cuts, 0.2), (Method::TwoPhase, 0.0)]
        {
            let mut options = SolveOptions::default();
            (options.method, options.gap) = (method, gap);
            let (solution, what) =
                (solve(&topology, &options).unwrap(), format!("{method:?} on {}", topology.name()));
            assert!(solution.lower_bound <= optimum * (1.0 + 1e-7), "{what}");
            assert!(solution.congestion >= optimum * (1.0 - 1e-7), "{what}");
            if method != Method::TwoPhase {
                assert!(solution.gap() <= gap, "{what}");
            } else if topology.nodes().iter().all(|node| node.routing) {
                // Waypoints in proportion to the hose ask for twice a hose matrix, which the optimum routes.
                assert!(solution.congestion <= 2.0 * optimum * (1.0 + 1e-7), "{what}");
            }
        }
    }
}

#[test]
fn neither_relabelling_nor_scaling_changes_the_answer() {
    for (topology, seed) in SEEDS.map(random_fabric).zip(SEEDS) {
        let original = solve(&topology, &SolveOptions::default()).unwrap();
        for (hose, link) in [(1.0, 1.0), (0.001, 0.001), (1e9, 1e9), (1.0, 1e9)] {
            let other =
                solve(&rewritten(&topology, seed, hose, link), &SolveOptions::default()).unwrap();
            assert_close(
                other.congestion * link / hose,
                original.congestion,
                1e-6,
                topology.name(),
            );
            assert_close(other.mean_hops, original.mean_hops, 1e-4, topology.name());
        }
    }
}

#[test]
fn both_checkers_agree_with_the_solver() {
    let mut two_phase = 0;
    for topology in SEEDS.map(random_fabric) {
        for layout in [Layout::Commodity, Layout::TwoPhase] {
            let bundle = match compile(&topology, &options(layout)) {
                Err(Error::DoesNotFit(cause)) if cause.contains("no two-phase routing") => continue,
                other => other.unwrap().bundle,
            };
            let (verdict, (congestion, hops)) =
                (verify(&bundle).unwrap(), Oracle::new(&bundle).figures());
            let what = format!("{layout:?} on {}", topology.name());
            assert_close(verdict.tables_congestion, congestion, 1e-6, &what);
            assert_close(verdict.mean_hops, hops, 1e-9, &what);
            let optimum = solve(&topology, &SolveOptions::default()).unwrap().congestion;
            assert!(congestion >= optimum * (1.0 - 1e-6), "{what}");
            match layout {
                Layout::Commodity => {
                    assert!(congestion <= optimum * 1.03, "{what}: {congestion} for {optimum}")
                }
                _ => two_phase += 1,
            }
        }
    }
    assert!(two_phase > 40);
}

#[test]
fn tables_made_under_a_tight_budget_are_sound() {
    let mut fitted = 0;
    for (topology, seed) in SEEDS.map(random_fabric).zip(SEEDS) {
        let mut options = topo2p4::CompileOptions::default();
        let free = compile(&topology, &options).unwrap().bundle;
        let most = topology.node_ids().map(|node| free.usage(node).members()).max().unwrap();
        options.budget.max_members = Some(most * 2 / 3);
        options.budget.max_group_size = [1, 2, 5, 120][seed as usize / 2 % 4];
        let solution = solve(&topology, &options.solve).unwrap();
        let bundle = match solution.compile(&options) {
            Ok(compiled) => {
                fitted += 1;
                compiled.bundle
            }
            // A refusal names limits that would do, and those must then do.
            Err(Refusal::DoesNotFit(Misfit::OverBudget { mut excesses, .. })) => loop {
                for excess in &excesses {
                    assert!(excess.needed > excess.limit);
                    match excess.resource {
                        Resource::GroupSize => options.budget.max_group_size = excess.needed as u32,
                        Resource::Members => options.budget.max_members = Some(excess.needed),
                        other => panic!("{other} has no limit"),
                    }
                }
                match solution.compile(&options) {
                    Err(Refusal::DoesNotFit(Misfit::OverBudget { excesses: more, .. })) => {
                        assert!(
                            excesses[0].resource == Resource::GroupSize,
                            "{excesses:?}, then {more:?}"
                        );
                        excesses = more;
                    }
                    other => break other.unwrap().bundle,
                }
            },
            Err(other) => panic!("{other}"),
        };
        let found = verify(&bundle).unwrap().tables_congestion;
        assert_close(found, Oracle::new(&bundle).figures().0, 1e-6, topology.name());
        assert!(
            topology
                .node_ids()
                .all(|node| Some(bundle.usage(node).members()) <= options.budget.max_members)
        );
    }
    assert!(fitted >= SEEDS.end / 4, "only {fitted} fabrics fitted two thirds of their members");
}

/// These fabrics have large groups, so the checker walks few commodities and infers the rest.
#[test]
fn the_checker_agrees_with_the_oracle_on_symmetric_fabrics() {
    for spec in [
        "fatclique:2,2,3",
        "bcube:3,2",
        "slimfly:3",
        "fattree:4",
        "torus:3,4",
        "triangles:4",
        "dcell:3,1",
    ] {
        for layout in [Layout::Commodity, Layout::TwoPhase] {
            let bundle = compiled(&fabric(spec), layout);
            let (verdict, oracle) = (verify(&bundle).unwrap(), Oracle::new(&bundle));
            // This one has links to spare, so its two-phase tables are balanced, without symmetry.
            let is_balanced = (spec, layout) == ("triangles:4", Layout::TwoPhase);
            assert_eq!(verdict.walked * 4 < verdict.commodities, !is_balanced, "{spec}");
            assert_close(verdict.tables_congestion, oracle.figures().0, 1e-6, spec);

            let tracer = Tracer::new(&bundle);
            let mut passing = vec![0; bundle.topology().nodes().len()];
            for (source, destination) in oracle.commodities() {
                let (traced, expected) = (
                    &tracer.trace(source, Some(destination)).unwrap()[0],
                    oracle.shares(source, destination),
                );
                for node in bundle.topology().node_ids() {
                    let sent: f64 = expected
                        .iter()
                        .filter(|share| share.0.0 == node)
                        .map(|share| share.1)
                        .sum();
                    let shown: f64 = traced
                        .shares
                        .iter()
                        .filter(|hop| hop.from == node)
                        .map(|hop| hop.share)
                        .sum();
                    assert_close(shown, sent, 1e-9, spec);
                    passing[node.index()] += usize::from(sent > 0.0);
                }
            }
            assert!(
                bundle
                    .topology()
                    .node_ids()
                    .all(|node| verdict.passing(node) == passing[node.index()]),
                "{spec}"
            );
        }
    }
}

#[test]
fn the_worst_traffic_is_within_the_hose_and_fills_the_named_link() {
    for topology in (0..20).map(random_fabric).chain(["fatclique:3", "bcube:3,2"].map(fabric)) {
        let bundle = compile(&topology, &Default::default()).unwrap().bundle;
        let (verdict, oracle) = (verify(&bundle).unwrap(), Oracle::new(&bundle));
        let (demands, cable) = (
            verdict.worst_traffic(&bundle).unwrap(),
            (verdict.worst_link.from, verdict.worst_link.port),
        );
        let load: f64 = demands
            .iter()
            .map(|d| d.amount * oracle.shares(d.source, d.destination).get(&cable).unwrap_or(&0.0))
            .sum();
        assert_close(
            load / oracle.capacity(cable),
            verdict.tables_congestion,
            1e-9,
            topology.name(),
        );
        for node in topology.node_ids() {
            let sent: f64 = demands.iter().filter(|d| d.source == node).map(|d| d.amount).sum();
            let received: f64 =
                demands.iter().filter(|d| d.destination == node).map(|d| d.amount).sum();
            assert!(sent.max(received) <= topology.node(node).capacity * (1.0 + 1e-9));
        }
    }
}
