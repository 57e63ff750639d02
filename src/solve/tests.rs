//! Every path through the driver, forced on fabrics that are small enough to know the optimum of.

use std::time::Duration;

use super::strategy::Search;
use super::*;

fn size(spec: &str) -> Size {
    let (topology, options) = (crate::topology::load(spec).unwrap(), SolveOptions::default());
    Size::of(&find_orbits(&topology, &options, options.deadline().unwrap()).unwrap())
}

#[test]
fn the_strategy_follows_from_the_size_the_limit_and_the_memory() {
    use TwoPhaseSolver::{Balance, Program};
    let choose = |spec, seconds, free| {
        let options =
            SolveOptions { time_limit: Duration::from_secs(seconds), ..Default::default() };
        let chosen = Strategy::choose(spec, size(spec), &options, free);
        chosen.map(|chosen| (chosen.two_phase, chosen.search.map(|s| (s.method, s.warm_up > 0))))
    };
    assert_eq!(choose("fatclique:4", 60, None).unwrap(), (Program, Some((Method::Cuts, false))));
    assert_eq!(choose("jellyfish:24,4", 60, None).unwrap(), (Program, Some((Method::Cuts, true))));
    assert_eq!(
        choose("jellyfish:60,6", 60, None).unwrap(),
        (Balance, Some((Method::FirstOrder, false)))
    );
    assert_eq!(choose("jellyfish:60,6", 60, Some(100 << 20)).unwrap(), (Balance, None));
    assert_eq!(choose("jellyfish:200,12", 60, None).unwrap(), (Balance, None));
    assert_eq!(choose("ring:3000", 5, None).unwrap(), (Program, None));
    let refusal =
        |seconds, free| choose("jellyfish:2000,32", seconds, free).unwrap_err().to_string();
    assert!(refusal(0, None).contains("needs a --time-limit"));
    assert!(refusal(60, Some(100 << 20)).contains("GB of memory"));
}

#[test]
fn every_strategy_brackets_the_optimum_with_a_witness() {
    // Two-phase routing is optimal on both, so every path can come within the gap.
    for (spec, optimum) in [("torus:5,3", 1.2), ("slimfly:3", 7.0 / 9.0)] {
        let topology = crate::topology::load(spec).unwrap();
        let options = SolveOptions { gap: 0.01, symmetry: false, ..Default::default() };
        let searches = [(Method::Cuts, 0), (Method::Cuts, 200), (Method::FirstOrder, 0)].map(
            |(method, warm_up)| {
                Some(Search { method, warm_up, most_shares_to_shorten: 0, evens_out: false })
            },
        );
        for two_phase in [TwoPhaseSolver::Program, TwoPhaseSolver::Balance] {
            for (search, exact) in searches.map(|s| (s, true)).into_iter().chain([(None, false)]) {
                let strategy = Strategy {
                    cheap_bounds_first: two_phase == TwoPhaseSolver::Balance,
                    two_phase,
                    time_for_two_phase: 0.5,
                    search,
                    shortcuts: true,
                    exact,
                    reserve: Duration::ZERO,
                };
                let deadline = Deadline::after(Duration::MAX);
                let orbits = find_orbits(&topology, &options, deadline).unwrap();
                let found = follow(strategy, &topology, orbits, &options, deadline).unwrap();
                let what = format!("{spec}: {strategy:?}: {found:?}");
                assert!((optimum - 1e-7..optimum * 1.01).contains(&found.congestion), "{what}");
                assert!(found.lower_bound <= optimum + 1e-7, "{what}");
                assert!(search.is_none() || found.stop == Stop::Gap, "{what}");
                assert!(found.proven.value >= found.lower_bound * (1.0 - 1e-7), "{what}");
            }
        }
    }
}

#[test]
fn a_failure_of_highs_is_named_and_never_finishes_a_search() {
    let network = Network::new(&crate::topology::load("ring:7").unwrap());
    let bounds =
        Bounds::new(bounds::single_nodes(&network), 0.0, Deadline::after(Duration::MAX), 1.0);
    let failed = || Err(Unsolved::Failed("numerical trouble".into()));
    assert_eq!(why_stopped(failed(), &bounds, Method::Auto).unwrap(), Stop::SolverFailure);
    assert!(matches!(why_stopped(failed(), &bounds, Method::Reduced), Err(Error::Solver(_))));
    assert_eq!(
        why_stopped(Err(Unsolved::OutOfTime), &bounds, Method::Cuts).unwrap(),
        Stop::TimeLimit
    );
}

#[test]
fn a_lower_bound_above_a_congestion_is_an_error() {
    assert_eq!(at_most(1.0 + 1e-9, 1.0).unwrap(), 1.0);
    assert!(matches!(at_most(1.0001, 1.0), Err(Error::Solver(_))));
}
