//! Optima that are known in closed form or from the paper.

use topo2p4::bundle::Layout;
use topo2p4::{CompileOptions, SolveOptions, compile, solve};

use crate::support::{assert_close, compiled, fabric, less_one_link, rewritten};

fn optimum(spec: &str) -> f64 {
    let solution = solve(&fabric(spec), &SolveOptions::default()).unwrap();
    assert!(solution.gap() <= 1e-7, "{spec}: {solution:?}");
    solution.congestion
}

#[test]
fn fatclique_has_two_over_k() {
    for k in 2..=12 {
        assert_close(optimum(&format!("fatclique:{k}")), 2.0 / f64::from(k), 1e-7, k);
    }
}

#[test]
fn slimfly_has_three_q_less_two_over_q_squared() {
    for q in [3, 5, 7, 9, 11, 13, 17, 19, 25] {
        assert_close(
            optimum(&format!("slimfly:{q}")),
            f64::from(3 * q - 2) / f64::from(q * q),
            1e-7,
            q,
        );
    }
}

#[test]
fn the_papers_figure_2_has_four_thirds() {
    assert_close(optimum("triangles:4"), 4.0 / 3.0, 1e-7, "triangles");
}

#[test]
fn the_symmetry_summary_has_the_known_group_orders() {
    for (spec, order, orbits) in [
        ("slimfly:5", 252_000.0, (1, 1, 2)),
        ("fatclique:3", 1296.0, (1, 1, 3)),
        ("triangles:4", 8.0, (3, 5, 24)),
    ] {
        let summary = topo2p4::symmetry::summary(&fabric(spec)).unwrap();
        assert_close(10_f64.powf(summary.log10_order), order, 1e-9, spec);
        assert_eq!(
            (summary.node_orbits, summary.link_orbits, summary.commodity_orbits),
            orbits,
            "{spec}"
        );
    }
}

#[test]
fn a_fabric_without_symmetry_gets_a_routing_and_a_bound_in_no_time_at_all() {
    let mut options = CompileOptions::default();
    options.solve.time_limit = std::time::Duration::ZERO;
    let bundle = compile(&fabric("jellyfish:30,4"), &options).unwrap().bundle;
    let summary = bundle.summary();
    assert!(0.0 < summary.lower_bound && summary.lower_bound < summary.congestion);
    assert_eq!(topo2p4::verify(&bundle).unwrap().tables_congestion, summary.tables_congestion);
}

#[test]
fn a_gap_stops_the_search_on_a_random_graph() {
    let mut options = SolveOptions::default();
    (options.gap, options.time_limit) = (0.01, std::time::Duration::from_secs(3600));
    let solution = solve(&fabric("jellyfish:24,4"), &options).unwrap();
    assert!(1e-6 < solution.gap() && solution.gap() <= 0.01, "{solution:?}");
}

#[test]
fn waypoints_stay_even_beyond_one_group() {
    // 211 is prime, so its pools cannot be equal; 216 divides.
    for (spec, unevenness) in [("fatclique:6", 1e-12), ("ring:211", 0.005)] {
        let topology = fabric(spec);
        let tables =
            compiled(&topology, Layout::TwoPhase).tables(topology.find("s7").unwrap()).forwarding;
        let mut chance = vec![0.0; topology.nodes().len()];
        let pools: u32 = tables.waypoint_pool.iter().map(|pool| pool.1).sum();
        for &(pool, weight) in &tables.waypoint_pool {
            let members = &tables.waypoint[usize::from(pool)];
            let size: u32 = members.iter().map(|member| member.1).sum();
            assert!(size <= 120 && pools <= 120);
            members.iter().for_each(|&(node, share)| {
                chance[node.index()] += f64::from(weight * share) / f64::from(pools * size)
            });
        }
        chance
            .iter()
            .for_each(|&own| assert_close(own, 1.0 / chance.len() as f64, unevenness, spec));
    }
}

/// No two levels of 120 divide 11³ evenly, and a check without symmetry would take hours.
#[test]
fn a_large_fabric_whose_waypoints_do_not_divide_keeps_its_symmetry() {
    let verdict = topo2p4::verify(&compiled(&fabric("fatclique:11"), Layout::TwoPhase)).unwrap();
    assert_eq!(verdict.walked, 3);
    assert_close(verdict.tables_congestion, 2.0 / 11.0, 0.001, "fatclique:11");
}

#[test]
fn capacities_far_apart_give_the_right_answer_or_none() {
    let ring = |hose: &str, link: &str| {
        let nodes = format!(
            "[{{name: a, capacity: {hose}}}, {{name: b, capacity: 1}}, {{name: c, capacity: 1}}, {{name: d, capacity: 1}}]"
        );
        let text = format!(
            "nodes: {nodes}\nlinks: [{{a: a, b: b, capacity: {link}}}, {{a: b, b: c}}, {{a: c, b: d}}, {{a: d, b: a}}]"
        );
        compile(
            &topo2p4::Topology::from_yaml(&text, "ring.yaml").unwrap(),
            &CompileOptions::default(),
        )
    };
    // Three units can enter `a` over its two links; two units can cross the two links around `a` and `b`.
    assert_close(ring("1e12", "1").unwrap().verdict.tables_congestion, 1.5, 1e-3, "hose");
    assert_close(ring("1", "1e12").unwrap().verdict.tables_congestion, 1.0, 1e-3, "link");
    for refused in [ring("1e13", "1"), ring("1", "1e13")] {
        assert!(refused.unwrap_err().to_string().contains("check their units"));
    }
}

#[test]
fn a_huge_hose_does_not_swallow_the_others() {
    let nodes = "[{name: a, capacity: 1}, {name: b, capacity: 1e12}, {name: c, capacity: 1}, {name: d, capacity: 1}]";
    let links =
        "[{a: a, b: b}, {a: a, b: c}, {a: a, b: d}, {a: b, b: c}, {a: b, b: d}, {a: c, b: d}]";
    let topology =
        topo2p4::Topology::from_yaml(&format!("nodes: {nodes}\nlinks: {links}"), "huge").unwrap();
    let solution = solve(&topology, &SolveOptions::default()).unwrap();
    assert_close(solution.lower_bound, 1.0, 1e-9, "the lower bound");
    assert_close(solution.congestion, 1.0, 1e-7, "the congestion");
}

#[test]
fn interchangeable_racks_are_found_without_a_search() {
    assert_close(optimum("fattree:48"), 1.0, 1e-7, "fattree:48");
    // Each of 4 pods exchanges its 2 racks, each of 2 planes its 2 cores, and pods and planes permute.
    let order = topo2p4::symmetry::summary(&fabric("fattree:4")).unwrap().log10_order;
    assert_close(10_f64.powf(order), 16.0 * 4.0 * 24.0 * 2.0, 1e-9, "fattree:4");
}

#[test]
fn no_flow_has_hops_that_no_switch_could_hold() {
    let rules = compile(&fabric("slimfly:3"), &CompileOptions::default()).unwrap().paper_rules;
    assert_eq!(rules[0].ungrouped, 205);
}

/// Known optima: Table I of the paper, the closed forms above, and separate solutions of program (8).
mod reference {
    use super::*;

    struct Row {
        name: String,
        topology: topo2p4::Topology,
        damaged: bool,
        congestion: f64,
        mean_hops: Option<f64>,
        ecmp: Option<f64>,
    }

    /// The fabric, whether it lacks a link, its congestion, its mean hops and ECMP's congestion.
    type Known = (&'static str, bool, f64, Option<f64>, Option<f64>);

    const KNOWN: [Known; 22] = [
        ("bcube:4,2", false, 2.5, Some(4.4), None),
        ("bcube:4,3", false, 4.0, Some(6.929), Some(8.0)),
        ("bcube:4,4", false, 5.5, Some(9.597), Some(19.33)),
        ("bcube:4,5", false, 6.974609375, Some(12.341), None),
        ("fatclique:3", false, 0.6666667, Some(3.419), Some(1.6667)),
        ("fatclique:4", false, 0.5, Some(4.018), Some(2.0)),
        ("fatclique:6", false, 0.3333333, Some(4.658), Some(2.6667)),
        ("fatclique:12", false, 0.1666667, Some(5.326), None),
        ("slimfly:5", false, 0.52, Some(3.4), Some(2.0)),
        ("slimfly:23", false, 0.1266541, None, None),
        ("slimfly:29", false, 0.1010702, None, None),
        ("fattree:4", false, 1.0, None, Some(1.0)),
        ("fattree:4", true, 2.0, None, None),
        ("fattree:8", true, 1.3333333, None, None),
        ("fatclique:3", true, 0.6923077, None, None),
        ("fatclique:4", true, 0.5079365, None, None),
        ("fatclique:6", true, 0.3343653, None, None),
        ("bcube:4,3", true, 4.0293103, None, None),
        ("grid:3,3", false, 1.1666667, None, None),
        ("torus:4,4", false, 1.0, None, None),
        ("torus:5,3", false, 1.2, None, None),
        ("ring:7", false, 1.7142857, None, None),
    ];

    fn rows() -> Vec<Row> {
        let row = |(spec, damaged, congestion, mean_hops, ecmp): Known| Row {
            name: format!("{spec}{}", if damaged { " less a link" } else { "" }),
            topology: if damaged { less_one_link(&fabric(spec)) } else { fabric(spec) },
            damaged,
            congestion,
            mean_hops,
            ecmp,
        };
        KNOWN.map(row).into()
    }

    #[test]
    fn every_reference_row_holds_also_when_shuffled() {
        for row in rows() {
            for topology in [&row.topology, &rewritten(&row.topology, 1, 1.0, 1.0)] {
                let solution = solve(topology, &SolveOptions::default()).unwrap();
                assert_close(solution.congestion, row.congestion, 1e-6, &row.name);
                assert_close(solution.lower_bound, row.congestion, 1e-6, &row.name);
                assert!(
                    row.mean_hops.is_none_or(|hops| solution.mean_hops <= hops * 1.05),
                    "{}",
                    row.name
                );
            }
            if let Some(expected) = row.ecmp {
                let mut options = topo2p4::CompareOptions::default();
                options.only = vec![topo2p4::Contender::Ecmp];
                assert_close(
                    topo2p4::compare(&row.topology, &options).unwrap().scores[0].congestion,
                    expected,
                    3e-4,
                    &row.name,
                );
            }
        }
    }

    #[test]
    fn tables_come_close_to_every_reference_optimum() {
        for row in rows().iter().filter(|row| row.topology.nodes().len() <= 512) {
            let best = compile(&row.topology, &CompileOptions::default()).unwrap().bundle;
            assert_close(best.summary().tables_congestion, row.congestion, 0.01, &row.name);
            assert_close(best.summary().lower_bound, row.congestion, 1e-6, &row.name);
            // docs/memory.md explains why groups of 120 are too coarse for these FatCliques.
            let allowed = match (
                row.name.starts_with("fatclique"),
                row.damaged,
                row.topology.nodes().len(),
            ) {
                (true, true, _) => 0.04,
                (true, false, 216) => 0.02,
                _ => 0.01,
            };
            let commodity = compiled(&row.topology, Layout::Commodity);
            assert_close(commodity.summary().tables_congestion, row.congestion, allowed, &row.name);
        }
    }
}
