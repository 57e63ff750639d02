//! The stages for large fabrics, forced on small ones and held against program (7).

#[path = "../../tests/common/mixed.rs"]
mod mixed;
#[path = "../../tests/common/optimum.rs"]
mod optimum;

use std::sync::Arc;
use std::time::Duration;

use super::policy::{COSTLY, TIE};
use super::*;
use crate::graph::index::{Id, NodeId};
use crate::graph::load::{Choice, Choices, Traffic, Walks};
use crate::graph::network::Network;
use crate::graph::orbits::Orbits;
use crate::graph::targets::TargetRouting;
use crate::solve::balance::Balanced;
use crate::solve::by_target::ByTarget;
use crate::solve::strategy::{Strategy, TwoPhaseSolver};
use crate::solve::{SolveOptions, bounds};
use mixed::random_fabric;
use optimum::{optimum, worst_load};

const SEEDS: std::ops::Range<u64> = 0..60;

fn never() -> Deadline {
    Deadline::after(Duration::MAX)
}

fn two_phase(topology: &Topology, solver: TwoPhaseSolver) -> Solution {
    let strategy = Strategy {
        cheap_bounds_first: true,
        two_phase: solver,
        time_for_two_phase: 1.0,
        search: None,
        shortcuts: true,
        exact: true,
        reserve: Duration::ZERO,
    };
    let orbits = Orbits::trivial(Network::new(topology));
    solve::follow(strategy, topology, orbits, &SolveOptions::default(), never()).unwrap()
}

/// The worst congestion of each arc, by a linear program on shares with early delivery.
fn worst_loads(topology: &Topology, network: &Network, routing: &TargetRouting) -> Vec<f64> {
    let mut shares = std::collections::HashMap::new();
    for &source in &network.endpoints {
        let others: Vec<usize> =
            network.endpoints.iter().copied().filter(|&node| node != source).collect();
        let walked = Walks(network, routing).shares(source, &others, &mut |destination, own| {
            shares.extend(own.arcs.iter().map(|&(arc, share)| ((source, destination, arc), share)));
        });
        walked.unwrap();
    }
    let load = |arc| worst_load(topology, |a, b| shares.get(&(a, b, arc)).copied().unwrap_or(0.0));
    network
        .arc_ids()
        .map(|arc| load(arc.position()) / network.hose_unit / network.capacity(arc))
        .collect()
}

#[test]
fn every_cheap_bound_holds_and_is_what_the_checker_finds() {
    let mut near = 0;
    for topology in SEEDS.map(random_fabric) {
        let (network, optimum) = (Network::new(&topology), optimum(&topology));
        let classes = bounds::distance_classes(&network, never());
        near += u64::from(classes.as_ref().unwrap().value * network.scale > optimum / 2.0);
        let cuts = [Some(bounds::single_nodes(&network)), bounds::sparse_cut(&network, never())];
        for bound in
            cuts.into_iter().chain([classes, bounds::farthest_pairs(&network, 0.0, never())])
        {
            let bound = bound.unwrap();
            let (value, what) =
                (bound.value * network.scale, format!("{:?} on {}", bound.proof, topology.name()));
            let checked = check::recheck(&network, &bound.proof).unwrap().value;
            assert!(
                0.0 < value && value <= optimum * (1.0 + 1e-7),
                "{what}: {value} for {optimum}"
            );
            assert!((checked / value - 1.0).abs() < 1e-9, "{what}: {checked}, not {value}");
        }
    }
    assert!(near > SEEDS.end / 2, "distance classes gave half the optimum on only {near} fabrics");
}

/// Balancing is a heuristic. What is asked of it on large random fabrics is a gap of 4%.
#[test]
fn balancing_mostly_ties_with_the_two_phase_program_and_its_tables_cost_no_warning() {
    let mut ratios = Vec::new();
    for topology in SEEDS.map(random_fabric) {
        let [by_program, by_prices] = [TwoPhaseSolver::Program, TwoPhaseSolver::Balance]
            .map(|solver| two_phase(&topology, solver));
        let (ByTarget::Folded(exact), ByTarget::Balanced(found, _)) =
            (&by_program.by_target, &by_prices.by_target)
        else {
            panic!("each solver has its form")
        };
        assert_eq!(exact.has_waypoints(), found.has_waypoints());
        if found.has_waypoints() {
            let (network, name) = (&by_prices.orbits.network, topology.name());
            let best = exact.bound(&by_program.orbits) * network.scale;
            let reached = found.loads(network).most() * network.scale;
            ratios.push(reached / best);
            let bundle = by_prices.compile(&CompileOptions::default()).unwrap().bundle;
            let tables = crate::verify(&bundle).unwrap().tables_congestion;
            assert!(
                (optimum(&topology) * (1.0 - 1e-7)..reached * COSTLY).contains(&tables),
                "{name}: {tables} for {reached}"
            );
        }
    }
    assert!(ratios.iter().all(|ratio| (1.0 - 1e-7..1.04).contains(ratio)), "{ratios:?}");
    let ties = ratios.iter().filter(|&&ratio| ratio <= TIE).count();
    assert!(ties as u64 > SEEDS.end / 2, "{ratios:?}");
}

/// Any mix of direct paths and waypoints, for each source and for some destinations of each.
fn with_random_choices(network: &Network, routing: &Balanced, seed: u64) -> TargetRouting {
    let mut random = fastrand::Rng::with_seed(seed);
    let candidates: Vec<usize> =
        routing.waypoints.iter().filter(|own| *own.1 > 0.0).map(|own| own.0.index()).collect();
    let choice = |random: &mut fastrand::Rng| {
        let weights: Vec<u8> = candidates.iter().map(|_| random.u8(..3)).collect();
        let direct = if weights.contains(&1) { random.u8(..3) } else { 2 };
        let total = f64::from(direct + weights.iter().sum::<u8>());
        let used = candidates.iter().zip(weights).filter(|own| own.1 > 0);
        let waypoints = used.map(|(&node, weight)| (node, f64::from(weight) / total)).collect();
        Choice { direct: f64::from(direct) / total, waypoints }
    };
    let choices = |_: NodeId| {
        let all = (0..3).map(|_| choice(&mut random)).collect();
        Arc::new(Choices {
            all,
            by_destination: network.nodes().map(|_| random.u32(..3)).collect(),
        })
    };
    TargetRouting { choices: network.nodes().map(choices).collect(), ..routing.routing(network) }
}

#[test]
fn the_check_that_scales_brackets_the_worst_case_of_any_choices() {
    let mut tight = 0;
    for (topology, seed) in SEEDS.map(random_fabric).zip(SEEDS) {
        let solution = two_phase(&topology, TwoPhaseSolver::Balance);
        let (network, ByTarget::Balanced(splits, shortened)) =
            (&solution.orbits.network, &solution.by_target)
        else {
            panic!("this solver has that form")
        };
        for routing in [shortened, &with_random_choices(network, splits, seed)] {
            let range = TargetRouting::read(network, routing).unwrap().unwrap().range(network);
            let worst = worst_loads(&topology, network, routing);
            for (bound, exact) in range.loads.values().iter().zip(&worst) {
                assert!(*bound >= exact - 1e-7, "{}: {bound} for {exact}", topology.name());
            }
            assert!(
                range.at_least <= worst[range.fullest.position()] + 1e-7,
                "{}",
                topology.name()
            );
            tight += u64::from(range.loads.most() <= range.at_least * 1.005);
        }
    }
    assert!(tight > SEEDS.end / 2, "only {tight} ranges were within half a percent");
}
