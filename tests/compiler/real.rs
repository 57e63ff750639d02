//! Damaged and random fabrics: near the optimum, and no worse where nothing is broken.

use topo2p4::bundle::{Layout, Scheme};
use topo2p4::topology::NodeId;
use topo2p4::{Bundle, CompileOptions, Compiled, Method, Topology, Tracer, compile, verify};

use crate::oracle::Oracle;
use crate::support::{assert_close, clos, fabric, json, options};

fn by_default(topology: &Topology) -> Compiled {
    compile(topology, &CompileOptions::default()).unwrap()
}

fn ecmp_hops(topology: &Topology) -> f64 {
    let mut options = CompileOptions::default();
    (options.scheme, options.solve.method) = (Scheme::Ecmp, Method::TwoPhase);
    compile(topology, &options).unwrap().verdict.mean_hops
}

fn assert_even_over_two_hops(bundle: &Bundle, source: &str, destination: &str) {
    let find = |name| bundle.topology().find(name).unwrap();
    let trace = &Tracer::new(bundle).trace(find(source), Some(find(destination))).unwrap()[0];
    assert_eq!(trace.shares.iter().map(|hop| hop.share).collect::<Vec<_>>(), [0.25; 8]);
}

#[test]
fn a_small_damaged_clos_mixes_direct_and_two_phase_paths() {
    let topology = clos(6, 4, |rack, plane| (rack, plane) == ("p0-tor0", "p0-agg0"));
    let compiled = compile(&topology, &options(Layout::TwoPhase)).unwrap();
    let (bundle, oracle) = (&compiled.bundle, Oracle::new(&compiled.bundle).figures());
    assert_close(verify(bundle).unwrap().tables_congestion, oracle.0, 1e-6, "the tables");
    assert_close(oracle.0, 1.5, 0.005, "the uplinks of the half-built pod");
    let hops = |source, destination| -> f64 {
        let [source, destination] = [source, destination].map(|name| topology.find(name).unwrap());
        let traces = Tracer::new(bundle).trace(source, Some(destination)).unwrap();
        traces[0].shares.iter().map(|hop| hop.share).sum()
    };
    assert_close(hops("p1-tor0", "p1-tor1"), 2.0, 1e-12, "in a sound pod");
    let pools = |rack| bundle.tables(rack).forwarding.destination_pool;
    let is_direct = |entry: &&(_, Vec<_>)| entry.1.len() == 1;
    let direct = topology.node_ids().map(|rack| pools(rack).iter().filter(is_direct).count());
    assert!((1..24 * 23).contains(&direct.sum::<usize>()));
    assert!(bundle.summary().base_congestion.unwrap() <= 1.5 * 1.005);
    assert_eq!(
        compiled.verdict.bottleneck.unwrap().to_string(),
        "the 8 uplinks of p5-tor0 to p5-tor3"
    );
}

#[test]
fn the_sound_leaves_of_a_small_damaged_fabric_use_every_spine_alike() {
    // The optimum is that of the leaf with the fewest uplinks left.
    let cases = [
        (&[(0, 0)][..], 4.0 / 3.0),
        (&[(0, 0), (1, 1), (1, 2)], 2.0),
        (&[(0, 0), (1, 0)], 4.0 / 3.0),
    ];
    for (missing, over_intact) in cases {
        let intact = fabric("leafspine:8,4");
        let find = |kind, number| intact.find(&format!("{kind}{number}")).unwrap();
        let topology = missing.iter().fold(intact.clone(), |rest, (leaf, spine)| {
            rest.without_link(find("leaf", leaf), find("spine", spine)).unwrap()
        });
        let optimum = over_intact * by_default(&intact).verdict.tables_congestion;
        let Compiled { bundle, verdict, .. } = by_default(&topology);
        assert_close(verdict.tables_congestion, optimum, 1e-6, "the worst case");
        assert_even_over_two_hops(&bundle, "leaf5", "leaf6");

        let solution = topo2p4::solve(&topology, &Default::default()).unwrap();
        let trace = &solution.shares(find("leaf", &5), Some(find("leaf", &6))).unwrap()[0];
        assert_eq!(trace.shares.len(), 8);
        trace.shares.iter().for_each(|hop| assert_close(hop.share, 0.25, 1e-6, "a share"));
    }
}

#[test]
fn where_the_optimum_allows_no_even_split_no_spine_gets_under_half_its_share() {
    let intact = fabric("leafspine:16,4");
    let find = |name: &str| intact.find(name).unwrap();
    let topology = [("leaf0", "spine0"), ("leaf1", "spine0"), ("leaf2", "spine1")]
        .iter()
        .fold(intact.clone(), |rest, (a, b)| rest.without_link(find(a), find(b)).unwrap());
    let bundle = by_default(&topology).bundle;
    let trace = &Tracer::new(&bundle).trace(find("leaf5"), Some(find("leaf6"))).unwrap()[0];
    assert_eq!(trace.shares.len(), 8);
    assert!(trace.shares.iter().all(|hop| hop.share > 0.25 / 2.0), "{trace:?}");
}

#[test]
fn a_random_fabric_reaches_twice_its_mean_distance_over_its_degree() {
    let topology = fabric("jellyfish:150,12");
    let mut options = CompileOptions::default();
    options.solve.gap = 0.03;
    let compiled = compile(&topology, &options).unwrap();
    let (verdict, summary) = (verify(&compiled.bundle).unwrap(), compiled.bundle.summary());
    let even_waypoints = 2.0 * ecmp_hops(&topology) * (149.0 / 150.0) / 12.0;
    assert!(verdict.tables_congestion <= even_waypoints * 1.01, "{verdict:?} for {even_waypoints}");
    assert!(verdict.tables_congestion <= verdict.tables_congestion_at_least * 1.005, "{verdict:?}");
    assert!(verdict.tables_congestion <= summary.lower_bound * 1.04, "{summary:?}");
    let worst = verdict.worst_traffic(&compiled.bundle).unwrap();
    let caused = Tracer::new(&compiled.bundle).congestion(&worst).unwrap();
    assert_close(caused, verdict.tables_congestion_at_least, 1e-8, "the worst traffic");
}

#[test]
fn a_flawless_fabric_is_limited_by_all_its_links() {
    let limit = by_default(&fabric("fatclique:3")).verdict.bottleneck.unwrap();
    assert_eq!((limit.to_string().as_str(), limit.links.len()), ("every link is full", 81));
}

#[test]
fn verify_scores_the_tables_under_the_worst_of_several_matrices() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    json(&["compile", "ring:5", "--scheme", "ecmp", "-o", &path("out")]);
    std::fs::write(path("a.csv"), "source,destination,demand\ns0,s2,0.5\ns1,s2,0.25\n").unwrap();
    std::fs::write(path("b.csv"), "source,destination,demand\ns3,s4,0.5\n").unwrap();
    let scored =
        json(&["verify", &path("out"), "--traffic", &path("a.csv"), "--traffic", &path("b.csv")]);
    assert_eq!(scored["traffic_congestion"], 0.75);
}

/// The part of the commodities in which some link's share has moved by more than `threshold`.
fn changed(before: &Bundle, after: &Bundle, threshold: f64) -> f64 {
    let (topology, tracers) = (before.topology(), [Tracer::new(before), Tracer::new(after)]);
    let (mut moved, mut all) = (0, 0);
    for source in topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0) {
        let [old, new] = tracers.each_ref().map(|tracer| tracer.trace(source, None).unwrap());
        for (old, new) in old.iter().zip(new) {
            let mut shares = std::collections::HashMap::<(NodeId, NodeId), f64>::new();
            for (sign, hop) in old
                .shares
                .iter()
                .map(|hop| (1.0, hop))
                .chain(new.shares.iter().map(|hop| (-1.0, hop)))
            {
                *shares.entry((hop.from, hop.to)).or_default() += sign * hop.share;
            }
            moved += u32::from(shares.values().any(|change| change.abs() > threshold));
            all += 1;
        }
    }
    f64::from(moved) / f64::from(all)
}

mod needs_shared {
    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn the_sound_pods_of_a_damaged_clos_route_as_with_ecmp() {
        let site = crate::common::shared().join("cases/site");
        let topology = fabric(site.join("clos.yaml").to_str().unwrap());
        let Compiled { bundle, verdict, .. } = by_default(&topology);
        assert_close(verdict.tables_congestion, 1.5, 0.01, "the worst case");
        assert!(verdict.mean_hops <= ecmp_hops(&topology) * 1.03);
        assert_eq!(
            verdict.bottleneck.unwrap().to_string(),
            "the 16 uplinks of p11-tor0 to p11-tor7"
        );
        assert_even_over_two_hops(&bundle, "p5-tor0", "p5-tor1");
        let traffic = topo2p4::traffic::read(&site.join("healthy-pod.csv"), &topology).unwrap();
        assert_close(
            Tracer::new(&bundle).congestion(&traffic).unwrap(),
            0.75,
            1e-12,
            "the healthy pod",
        );

        let [rack, plane] = ["p3-tor4", "p3-agg1"].map(|name| topology.find(name).unwrap());
        let worse = by_default(&topology.without_link(rack, plane).unwrap()).bundle;
        // One member of a full group is the least that a table can say.
        let part = changed(&bundle, &worse, 1.0 / 120.0);
        assert!(0.0 < part && part < 0.05, "{part}");
    }
}
