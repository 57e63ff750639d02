//! Counting memory, fitting a budget, and saying so when nothing fits.

use topo2p4::bundle::Layout;
use topo2p4::tables::{Table, Usage};
use topo2p4::target::Target;
use topo2p4::{Bundle, CompileOptions, compile, verify};

use crate::oracle::Oracle;
use crate::support::{assert_close, compiled, fabric, failure, json, options};

fn most(bundle: &Bundle, count: impl Fn(&Usage) -> usize) -> usize {
    bundle.topology().node_ids().map(|node| count(&bundle.usage(node))).max().unwrap()
}

#[test]
fn the_classifier_keeps_the_commodity_layout_small() {
    for (spec, limit) in [("bcube:4,4", 1300), ("slimfly:13", 7500), ("fatclique:6", 20_000)] {
        let bundle = compiled(&fabric(spec), Layout::Commodity);
        assert!(
            most(&bundle, Usage::entries) <= limit,
            "{spec}: {}",
            most(&bundle, Usage::entries)
        );
        verify(&bundle).unwrap();
    }
}

#[test]
fn the_largest_fabrics_fit_a_tofino() {
    for spec in ["fatclique:12", "bcube:4,5", "slimfly:29"] {
        let (topology, mut options) = (fabric(spec), CompileOptions::default());
        options.target = Target::Tofino;
        let bundle = compile(&topology, &options).unwrap().bundle;
        assert_close(
            verify(&bundle).unwrap().tables_congestion,
            bundle.summary().lower_bound,
            0.01,
            spec,
        );
        assert!(most(&bundle, Usage::entries) <= 10 * topology.nodes().len(), "{spec}");
    }
}

#[test]
fn the_papers_measure_counts_commodities_and_their_distinct_splits() {
    let topology = fabric("bcube:4,4");
    let compiled = compile(&topology, &options(Layout::Commodity)).unwrap();
    let fullest = compiled.paper_rules.iter().max_by_key(|count| count.ungrouped).unwrap();
    assert!(
        topology
            .node_ids()
            .all(|node| compiled.paper_rules[node.index()].ungrouped
                >= compiled.verdict.passing(node))
    );
    assert!(fullest.ungrouped > 50_000 && fullest.ungrouped <= 256 * 255);
    assert!(
        fullest.grouped >= most(&compiled.bundle, Usage::groups)
            && fullest.grouped * 10 < fullest.ungrouped
    );
}

#[test]
fn a_smaller_budget_is_met_at_a_cost_that_is_reported() {
    type Set = fn(&mut CompileOptions, usize);
    type Count = fn(&Usage) -> usize;
    let resources: [(Set, Count); 3] = [
        (|options, limit| options.budget.max_members = Some(limit), Usage::members),
        (|options, limit| options.budget.max_groups = Some(limit), Usage::groups),
        (|options, limit| options.budget.max_entries = Some(limit), Usage::entries),
    ];
    let topology = fabric("fatclique:3");
    let free = compiled(&topology, Layout::Commodity);
    for (set, count) in resources {
        let (mut options, limit) = (options(Layout::Commodity), most(&free, count) * 3 / 4);
        set(&mut options, limit);
        let compiled = compile(&topology, &options).unwrap();
        let congestion = compiled.bundle.summary().tables_congestion;
        assert!(compiled.coarsened && most(&compiled.bundle, count) <= limit);
        assert!(congestion < 1.0, "{congestion} is most of the way from the optimum to ECMP");
        assert_eq!(verify(&compiled.bundle).unwrap().tables_congestion, congestion);
    }
}

#[test]
fn small_groups_report_the_worst_case_of_their_integer_weights() {
    for (size, layout) in [
        (16, Layout::Commodity),
        (3, Layout::Commodity),
        (2, Layout::TwoPhase),
        (1, Layout::Commodity),
    ] {
        let mut options = options(layout);
        options.budget.max_group_size = size;
        let bundle = compile(&fabric("fatclique:2,3,3"), &options).unwrap().bundle;
        assert!(Table::SELECTORS.iter().all(|&table| most(&bundle, |usage| usage.selector(table).largest) <= size as usize));
        assert_eq!(
            bundle.summary().tables_congestion > bundle.summary().congestion * 1.001,
            size < 16
        );
        assert_close(
            bundle.summary().tables_congestion,
            Oracle::new(&bundle).figures().0,
            1e-6,
            size,
        );
    }
}

#[test]
fn when_nothing_fits_the_message_has_the_least_that_would_do() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    for resource in ["entries", "groups", "members"] {
        let flag = format!("--max-{resource}");
        let command = |limit| ["compile", "torus:3,4", "-o", out.to_str().unwrap(), &flag, limit];
        let message = failure(&command("1"), 1);
        assert!(message.contains("switch s") && message.contains(resource), "{message}");
        let least: usize =
            message.split("needs ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        let (enough, too_little) = (least.to_string(), (least - 1).to_string());
        failure(&command(&too_little), 1);
        let switches = json(&command(&enough))["switches"].clone();
        assert!(
            switches
                .as_array()
                .unwrap()
                .iter()
                .all(|switch| switch[resource].as_u64().unwrap() <= least as u64)
        );
    }
}

#[test]
fn no_budget_lifts_only_the_targets_limits() {
    let (topology, mut options) = (fabric("fatclique:8"), options(Layout::Commodity));
    options.target = Target::Tofino;
    options.solve.time_limit = std::time::Duration::from_secs(3600);
    assert!(compile(&topology, &options).unwrap().coarsened);
    options.budget.target_limits = false;
    let unlimited = compile(&topology, &options).unwrap();
    assert!(!unlimited.coarsened);
    assert!(
        most(&unlimited.bundle, |usage| usage.of(Table::Commodity))
            > Target::Tofino.entry_limit(Table::Commodity)
    );
}

#[test]
fn where_servers_separate_the_switches_there_is_no_two_phase_layout() {
    let text = "nodes: [{name: b, capacity: 0}, {name: c, capacity: 0}, {name: d, capacity: 0},
        {name: x, capacity: 1, routing: false}, {name: y, capacity: 1, routing: false}, {name: z, capacity: 1, routing: false}]
links: [{a: x, b: b}, {a: y, b: b}, {a: y, b: c}, {a: z, b: c}, {a: z, b: d}, {a: x, b: d}]";
    let topology = topo2p4::Topology::from_yaml(text, "separated").unwrap();
    let error = compile(&topology, &options(Layout::TwoPhase)).unwrap_err();
    assert!(error.to_string().contains("no two-phase routing"), "{error}");
    let bundle = compile(&topology, &CompileOptions::default()).unwrap().bundle;
    assert_eq!(
        (bundle.summary().layout, bundle.summary().tables_congestion),
        (Layout::Commodity, 1.0)
    );
}

#[test]
fn routes_that_do_not_fit_are_refused_before_any_solving() {
    let mut options = CompileOptions::default();
    // Had the solver been asked, it would have refused this method for a fabric of this size.
    (options.target, options.solve.method) = (Target::Tofino, topo2p4::Method::Full);
    let refusal = compile(&fabric("ring:3000"), &options).unwrap_err().to_string();
    assert!(refusal.contains("entries in route_v4, and the limit is 2048"), "{refusal}");
}
