//! Packets through real switches: the checks pass on sound fabrics and fail on spoiled ones.

mod needs_testbed {
    use std::ffi::OsStr;
    use std::path::Path;

    use serde_json::Value;
    use topo2p4::Bundle;
    use topo2p4::tables::NO_POOL;

    use crate::common::{shared, topo2p4};
    use crate::{checkout, compile};

    /// Compiles a topology, runs the testbed on it, and returns the report.
    fn run(topology: impl AsRef<OsStr>, compile_flags: &str, flags: &str) -> Value {
        let folder = tempfile::tempdir().unwrap();
        let compile_flags: Vec<&str> = compile_flags.split_whitespace().collect();
        run_bundle(&compile(folder.path(), topology, &compile_flags), flags)
    }

    fn run_bundle(bundle: &Path, flags: &str) -> Value {
        let mut command = topo2p4();
        command.args(["testbed", "--json", "--quiet"]).arg(bundle).args(flags.split_whitespace());
        let output = command.output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(report["passed"].is_boolean(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(output.status.code(), Some(i32::from(report["passed"] == false)));
        report
    }

    fn checks(report: &Value) -> impl Iterator<Item = &Value> {
        report["checks"].as_array().unwrap().iter()
    }

    fn figures<'a>(report: &'a Value, name: &str) -> &'a Value {
        &checks(report).find(|check| check["name"] == name).unwrap()["figures"]
    }

    #[track_caller]
    fn assert_fails_only(report: &Value, expected: &[&str]) {
        let failed = || checks(report).filter(|check| check["passed"] == false);
        let names: Vec<&str> = failed().map(|check| check["name"].as_str().unwrap()).collect();
        assert_eq!(names, expected, "{:#?}", failed().map(|c| &c["summary"]).collect::<Vec<_>>());
        assert_eq!(report["lost"], 0);
        assert_eq!(report["passed"], expected.is_empty());
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn every_check_passes_on_a_fabric_with_everything_in_both_layouts() {
        for layout in ["--layout commodity", "--layout two-phase"] {
            let report =
                run(checkout().join("tests/dataplane/mixed.yaml"), layout, "--all --flows 4000");
            assert_fails_only(&report, &[]);
            assert_eq!(checks(&report).count(), 10);
            assert!(report["max_split_error"].as_f64().is_some_and(|error| error > 0.0));
            let trials = figures(&report, "hosts")["trials"].as_array().unwrap();
            // Across the fabric, to the same switch, and into the routed prefixes.
            for to in ["192.168.3.1", "10.1.0.2", "fd00:1::2", "10.0.0.1", "fd00:2::1"] {
                assert!(
                    trials.iter().any(|trial| trial["trial"] == "TCP" && trial["to"] == to),
                    "{to}"
                );
            }
            let counted = figures(&report, "drops")["counted"].as_object().unwrap();
            assert!(
                ["no_version", "no_label", "no_rule"].iter().all(|reason| counted[*reason] != 0)
            );
            assert_eq!(figures(&report, "paths")["traced"], 200);
            let first = &figures(&report, "memory")["switches"][0]["name"];
            assert!(first.as_str().unwrap().starts_with("Zürich, hall 7"));
        }
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn one_wrong_weight_in_one_group_fails() {
        let report =
            run("bcube:4,2", "--layout commodity", "--check delivery,splits --fault wrong-weight");
        assert_fails_only(&report, &["splits"]);
        assert_eq!(figures(&report, "splits")["wrong"].as_array().unwrap().len(), 1);
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_linear_hash_fails_the_path_check_that_ours_passes() {
        let (fabric, flags) = ("hypercube:3", "--check delivery,paths --flows 4000");
        assert_fails_only(&run(fabric, "--layout two-phase", flags), &[]);
        let spoiled = run(fabric, "--layout two-phase", &format!("{flags} --fault linear-hash"));
        assert_fails_only(&spoiled, &["paths"]);
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn prefixes_in_several_places_get_their_shares_and_outlive_an_exit() {
        let report = run(checkout().join("tests/dataplane/exits.yaml"), "--layout two-phase", "");
        assert_fails_only(&report, &[]);
        let exits = figures(&report, "exits");
        let planned = |prefix: &str| -> Vec<f64> {
            let shares = exits["shares"].as_array().unwrap().iter();
            let of_prefix = shares.filter(|share| share["prefix"] == prefix);
            of_prefix.map(|share| share["planned"].as_f64().unwrap()).collect()
        };
        assert_eq!(planned("0.0.0.0/0"), [0.75, 0.25]);
        assert_eq!(planned("10.9.0.1/32"), [0.5, 0.5]);
        assert_eq!(planned("10.2.0.1/32"), [0.25, 0.75]);
        assert_eq!(planned("fd00:53::1/128"), [2.0 / 3.0, 1.0 / 3.0]);
        assert_eq!(exits["takeover"]["without"], "border1");
        assert!(exits["takeover"]["moved"].as_u64().unwrap() > 500);
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_cable_a_spine_a_border_and_one_leaf_of_a_pair_are_drained_without_loss() {
        let report = run(checkout().join("examples/site.csv"), "", "--check drain");
        assert_fails_only(&report, &[]);
        let drains = figures(&report, "drain")["drains"].as_array().unwrap();
        for kind in [":", "spine", "border1", "leaf1"] {
            let is_it = |it: &&Value| it["part"].as_str().unwrap().contains(kind);
            assert!(drains.iter().filter(is_it).any(|it| it["moved"] != 0), "{kind}: {drains:?}");
        }
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn the_checks_pass_on_a_bundle_with_drains() {
        let drains = "--drain border1 --drain leaf1:3";
        assert_fails_only(
            &run(checkout().join("tests/dataplane/exits.yaml"), drains, "--flows 4000"),
            &[],
        );
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_damaged_clos_mixes_direct_and_two_phase_paths() {
        let (folder, clos) =
            (tempfile::tempdir().unwrap(), checkout().join("tests/dataplane/clos.yaml"));
        let bundle = compile(folder.path(), clos, &["--layout", "two-phase"]);
        let opened = Bundle::open(&bundle).unwrap();
        let tables = opened.tables(opened.topology().find("b-tor0").unwrap()).forwarding;
        assert!(tables.destination_pool.iter().any(|entry| entry.1[0].0 == NO_POOL));
        assert!(!tables.waypoint.is_empty());
        let report = run_bundle(&bundle, "--check delivery,splits,paths,guarantee --flows 6000");
        assert_fails_only(&report, &[]);
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_given_matrix_loads_the_links_as_predicted() {
        let report = run("ring:5", "--scheme ecmp", "--check guarantee --traffic uniform");
        assert_fails_only(&report, &[]);
        // Each direction of a link carries three commodities of a fifth each.
        let predicted = figures(&report, "traffic")["predicted"].as_f64().unwrap();
        assert!((predicted - 0.6).abs() < 1e-12, "{predicted}");
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn one_tuned_bundle_meets_both_its_figures_in_either_layout() {
        for layout in ["commodity", "two-phase"] {
            let (folder, flags) =
                (tempfile::tempdir().unwrap(), ["--traffic", "ring:2", "--slack", "0.3"]);
            let bundle = compile(
                folder.path(),
                "jellyfish:12,4",
                &[&flags[..], &["--layout", layout]].concat(),
            );
            let report = run_bundle(&bundle, "--check guarantee --traffic ring:2 --flows 12000");
            assert_fails_only(&report, &[]);
            let summary = Bundle::open(&bundle).unwrap().summary().clone();
            let tuning = summary.tuning.unwrap();
            for (check, promised) in
                [("traffic", tuning.traffic_congestion), ("guarantee", summary.tables_congestion)]
            {
                let predicted = figures(&report, check)["predicted"].as_f64().unwrap();
                assert!((predicted / promised - 1.0).abs() < 1e-9, "{check}: {predicted}");
            }
            let measured = figures(&report, "traffic")["measured"].as_f64().unwrap();
            assert!(measured < tuning.untuned_congestion, "{measured}, {tuning:?}");
        }
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn the_controller_gets_over_a_cut_a_dead_switch_and_swapped_cables() {
        // Slow probes, so that a busy machine does not look like a dead cable.
        let report =
            run("hypercube:3", "--protect", "--check repair,heal,cabling --probe-interval 0.3");
        assert_fails_only(&report, &[]);
        for check in ["repair", "heal"] {
            assert_ne!(figures(&report, check)["lost_in_outage"], 0);
        }
        assert!(figures(&report, "repair")["busiest"].as_f64().is_some_and(|load| load > 0.0));
        assert_eq!(figures(&report, "cabling")["reported"].as_array().unwrap().len(), 2);
    }

    mod needs_shared {
        use super::*;

        #[test]
        #[ignore = "needs the testbed and ../shared"]
        fn all_cores_of_a_fat_tree_carry_traffic() {
            let file = shared().join("topologies/netbench/fat_tree_k4.topology");
            let report = run(file, "--scheme ecmp", "--check delivery,splits,paths --flows 8000");
            assert_fails_only(&report, &[]);
            let forwarded = &figures(&report, "delivery")["forwarded"];
            let cores = ["16", "17", "18", "19"].map(|core| forwarded[core].as_u64().unwrap());
            let total: u64 = cores.iter().sum();
            assert!(cores.iter().all(|flows| 5 * flows > total), "{cores:?}");
        }

        #[test]
        #[ignore = "needs the testbed and ../shared"]
        fn names_that_are_not_ascii_start_and_stay() {
            let report = run(
                shared().join("topologies/zoo-gml/as2611-utf8.gml"),
                "",
                "--check memory,delivery --flows 100",
            );
            assert_fails_only(&report, &[]);
            let switches = figures(&report, "memory")["switches"].as_array().unwrap();
            assert!(switches.iter().any(|switch| !switch["name"].as_str().unwrap().is_ascii()));
        }
    }
}
