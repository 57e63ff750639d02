//! `compile --protect`, its proof, and `trace`.

use serde_json::{Value, json};
use topo2p4::bundle::{Layout, Scheme};
use topo2p4::topology::{Builder, NodeId};
use topo2p4::{Bundle, CompileOptions, Compiled, Error, Topology, Tracer, compile, verify};

use crate::edited::Edited;
use crate::mixed::random_fabric;
use crate::oracle::{End, Oracle};
use crate::support::{assert_close, fabric, failure, json};

fn protected(topology: &Topology, set: impl Fn(&mut CompileOptions)) -> topo2p4::Result<Compiled> {
    let mut options = CompileOptions::default();
    options.protect = true;
    set(&mut options);
    compile(topology, &options)
}

fn cost(bundle: &Bundle) -> f64 {
    bundle.summary().failure_congestion.unwrap() / bundle.summary().tables_congestion
}

fn most_entries(bundle: &Bundle) -> usize {
    bundle.topology().node_ids().map(|node| bundle.usage(node).entries()).max().unwrap()
}

fn ends(topology: &Topology, (node, port): End) -> [End; 2] {
    topology.link_at(node, port).unwrap().ends()
}

/// Holds each cable's bound and `trace --down` against every packet, and returns how many there are.
pub fn assert_outages(bundle: &Bundle) -> usize {
    let (topology, oracle) = (bundle.topology(), Oracle::new(bundle));
    let protection = verify(bundle).unwrap().protection.unwrap();
    for outage in &protection.protected {
        let fates = oracle.fates(&ends(topology, outage.cable));
        let worst = oracle.worst_case(&fates);
        assert!(worst <= outage.congestion * (1.0 + 1e-6), "{}: {worst}", topology.name());
        assert!(outage.congestion <= protection.failure_congestion);
        let tracer = Tracer::new(bundle).with_down(outage.cable.0, outage.cable.1).unwrap();
        for (&(source, destination), fate) in &fates {
            assert_close(fate.delivered, 1.0, 1e-9, topology.name());
            let cables = tracer.trace(source, Some(destination)).unwrap().remove(0).cables;
            assert_eq!(cables.len(), fate.shares.len());
            for cable in cables {
                assert_close(cable.share, fate.shares[&(cable.from, cable.port)], 1e-9, "a share");
            }
        }
    }
    protection.protected.len()
}

#[test]
fn every_packet_arrives_within_the_bound_on_random_fabrics() {
    let mut outages = 0;
    for seed in 0..36 {
        let topology = random_fabric(seed);
        let compiled = protected(&topology, |options| match seed % 3 {
            0 => options.layout = Some(Layout::Commodity),
            1 => options.layout = Some(Layout::TwoPhase),
            _ => options.scheme = Scheme::Ecmp,
        });
        match compiled {
            Err(Error::DoesNotFit(cause)) if cause.contains("no two-phase routing") => {}
            compiled => outages += assert_outages(&compiled.unwrap().bundle),
        }
    }
    assert!(outages > 100, "{outages}");
}

#[test]
fn no_set_of_failures_makes_a_loop() {
    let topology = fabric("torus:3,3");
    let bundle = protected(&topology, |o| o.layout = Some(Layout::TwoPhase)).unwrap().bundle;
    let (oracle, mut random) = (Oracle::new(&bundle), fastrand::Rng::with_seed(1));
    let mut least: f64 = 1.0;
    for _ in 0..30 {
        // One end may know of a failure before the other.
        let all = topology.links().iter().flat_map(|link| link.ends());
        let down: Vec<End> = all.filter(|_| random.u8(..4) == 0).collect();
        least = oracle.fates(&down).values().map(|fate| fate.delivered).fold(least, f64::min);
    }
    assert!(least < 0.99, "second failures are dropped");
}

/// A node of degree d has d - 1 other cables, so on full links no detour costs less than this.
#[test]
fn detours_use_every_other_cable_with_and_without_symmetry() {
    for (spec, symmetry, degree) in [
        ("fatclique:4", true, 9.0),
        ("fatclique:3", false, 6.0),
        ("slimfly:5", true, 7.0),
        ("torus:4,4", true, 4.0),
    ] {
        let set = |options: &mut CompileOptions| {
            (options.layout, options.solve.symmetry) = (Some(Layout::TwoPhase), symmetry);
        };
        let bundle = protected(&fabric(spec), set).unwrap().bundle;
        assert_close(cost(&bundle), 1.0 + 1.0 / (degree - 1.0), 0.01, spec);
    }
}

#[test]
fn parallel_cables_come_first() {
    let mut builder = Builder::new("a wide triangle");
    let nodes = ["a", "b", "c"].map(|name| builder.node(name, 13.0));
    (0..39).for_each(|link| builder.link(nodes[link % 3], nodes[(link + 1) % 3], 1.0));
    let protection = protected(&builder.build().unwrap(), |_| ()).unwrap().verdict.protection;
    let outages = protection.unwrap().protected;
    assert_eq!(outages.iter().filter(|outage| outage.longest_detour == 1).count(), 39);
}

/// A triangle with a tail, and a server that cannot route between the tail and the triangle.
const TAILED: &str = "
nodes:
- {name: a, capacity: 1}
- {name: b, capacity: 1}
- {name: c, capacity: 1}
- {name: tail, capacity: 1}
- {name: server, capacity: 1, routing: false}
links:
- {a: a, b: b}
- {a: b, b: c}
- {a: c, b: a}
- {a: c, b: tail, a_port: 7, b_port: 8}
- {a: server, b: tail}
- {a: server, b: a}
";

#[test]
fn the_commands_name_what_has_no_way_round_and_pass_protection_on() {
    let folder = tempfile::tempdir().unwrap();
    let [file, out, next] =
        ["tailed.yaml", "out", "next"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&file, TAILED).unwrap();
    let compiled = json(&["compile", &file, "--protect", "-o", &out]);
    let verified = json(&["verify", &out]);
    assert_eq!(compiled["unprotected"], json!(["c:7"]));
    assert_eq!(verified["unprotected"], json!(["c:7"]));
    assert_eq!(compiled["failure_congestion"], verified["failure_congestion"]);
    let text = crate::common::topo2p4().args(["verify", &out]).output().unwrap().stdout;
    assert!(String::from_utf8(text).unwrap().contains("  c:7 to tail:8\n"));
    assert!(failure(&["trace", &out, "--down", "tail:8"], 2).contains("has no detours"));

    let again = ["compile", &file, "--previous", &out, "-o", &next];
    assert!(json(&again)["failure_congestion"].is_f64());
    assert!(json(&[&again[..], &["--no-protect"]].concat())["failure_congestion"].is_null());
    assert!(failure(&["trace", &next, "--down", "a,b"], 2).contains("compile --protect"));
}

#[test]
fn a_budget_narrows_the_detours_before_it_touches_the_tables() {
    let topology = fabric("fatclique:3");
    let within = |entries: Option<usize>| {
        protected(&topology, |options| {
            (options.layout, options.budget.max_entries) = (Some(Layout::TwoPhase), entries);
        })
    };
    let mut bundles = vec![within(None).unwrap().bundle];
    let refusal = loop {
        let last = bundles.last().unwrap();
        match within(Some(most_entries(last) - 1)) {
            Ok(compiled) => {
                assert!(
                    verify(&compiled.bundle).unwrap().protection.unwrap().unprotected.is_empty()
                );
                bundles.push(compiled.bundle);
            }
            Err(error) => break error.to_string(),
        }
    };
    assert!(refusal.contains("--max-entries"), "{refusal}");
    assert!(cost(&bundles[1]) > cost(&bundles[0]));
    assert_eq!(bundles[1].summary().tables_congestion, bundles[0].summary().tables_congestion);
}

#[test]
fn tables_shrink_to_leave_room_for_the_narrowest_detours() {
    let topology = fabric("fatclique:3");
    let members = |bundle: &Bundle| bundle.usage(topology.find("s0").unwrap()).members();
    let plain = members(&compile(&topology, &CompileOptions::default()).unwrap().bundle);
    let bundle = protected(&topology, |o| o.budget.max_members = Some(plain)).unwrap().bundle;
    assert!(members(&bundle) <= plain);
    assert!(verify(&bundle).unwrap().protection.unwrap().unprotected.is_empty());
}

#[test]
fn detours_fit_groups_that_are_narrower_than_the_symmetry() {
    let compiled = protected(&fabric("fatclique:4"), |options| {
        (options.layout, options.budget.max_group_size) = (Some(Layout::TwoPhase), 8);
    });
    assert!(verify(&compiled.unwrap().bundle).unwrap().protection.unwrap().unprotected.is_empty());
}

/// A ring of five whose switches have their own tables, and the detour from s0 to s1, which goes
/// through s4, s3 and s2.
fn ring() -> (Edited, Value) {
    let topology = fabric("ring:5");
    let bundle = protected(&topology, |options| options.solve.symmetry = false).unwrap().bundle;
    (Edited::of(&bundle), json!([0, port(&topology, 0, 1)]))
}

fn port(topology: &Topology, from: usize, to: usize) -> u16 {
    topology.find_cable(&format!("s{from},s{to}")).unwrap().1
}

/// Replaces what a switch does with a detour: `None` takes the entry out.
fn set_step(bundle: &mut Edited, switch: usize, detour: &Value, rule: Option<Value>) {
    let entries = bundle.switch(switch)["to_detour"].as_array_mut().unwrap();
    entries.retain(|entry| entry[0] != *detour);
    entries.extend(rule.map(|rule| json!([detour, rule])));
}

fn new_rule(bundle: &mut Edited, switch: usize, port: u16) -> Option<Value> {
    let rules = bundle.switch(switch)["next_hop"].as_array_mut().unwrap();
    rules.push(json!([[port, 1]]));
    Some((rules.len() - 1).into())
}

#[test]
fn a_wrong_step_of_a_detour_is_caught() {
    // The switch, what it does instead (send to a neighbour, rejoin or nothing), and the words.
    for (switch, step, words) in [
        (3, None, "to s1 is dropped at s3, which has no rule for it"),
        (3, Some(None), "rejoins at s3, which is not the cable's far end"),
        (2, Some(Some(3)), "can loop: s3 -> s2 -> s3"),
        (4, Some(Some(0)), "can loop: s0 -> s4 -> s0"),
        (1, None, "does not rejoin at s1"),
        (1, Some(Some(2)), "does not rejoin at s1"),
    ] {
        let (mut bundle, detour) = ring();
        let rule = step.and_then(|to| match to.map(|to| port(&bundle.topology, switch, to)) {
            Some(port) => new_rule(&mut bundle, switch, port),
            None => Some(Value::Null),
        });
        set_step(&mut bundle, switch, &detour, rule);
        bundle.assert_refused(1, words);
    }
}

#[test]
fn a_wrong_or_missing_start_of_a_detour_is_caught() {
    let (mut bundle, detour) = ring();
    bundle.switch(0)["detour"] = json!([[detour[1], [[detour[1], 1]]]]);
    bundle.assert_refused(1, "takes the cable that it replaces");

    let (mut bundle, detour) = ring();
    bundle.switch(0)["detour"].as_array_mut().unwrap().retain(|entry| entry[0] != detour[1]);
    bundle.assert_refused(1, "to s1 is missing, though the cable has a way round");
}

#[test]
fn a_detour_across_a_node_that_cannot_route_is_caught() {
    let topology = Topology::from_yaml(TAILED, "tailed.yaml").unwrap();
    let compiled = protected(&topology, |options| options.solve.symmetry = false).unwrap();
    let (mut bundle, port) =
        (Edited::of(&compiled.bundle), |ends| topology.find_cable(ends).unwrap().1);
    let start = json!([8, [[port("tail,server"), 1]]]);
    bundle.switch(3)["detour"].as_array_mut().unwrap().push(start);
    bundle.assert_refused(1, "the detour for tail:8 to c crosses server, which cannot route");
}

#[test]
fn a_detour_that_costs_more_than_the_manifest_says_is_caught() {
    let mut bundle = Edited::of(&protected(&fabric("fatclique:3"), |_| ()).unwrap().bundle);
    bundle.switch(0)["detour"][0][1].as_array_mut().unwrap().truncate(1);
    bundle.assert_refused(1, "with a cable down the congestion is only proven to stay within");
}

#[test]
fn trace_takes_addresses_and_shows_ports() {
    let (topology, folder) = (fabric("ring:5"), tempfile::tempdir().unwrap());
    let compiled = protected(&topology, |options| options.scheme = Scheme::Ecmp).unwrap();
    compiled.bundle.save(folder.path()).unwrap();
    let out = folder.path().to_str().unwrap();
    let host = |name| {
        let node: NodeId = topology.find(name).unwrap();
        &topology.node(node).hosts[0]
    };
    let [from, to] = ["s0", "s1"].map(|name| host(name).prefix.addr().to_string());
    let (out_port, in_port) = (port(&topology, 0, 1), port(&topology, 1, 0));

    let direct = json(&["trace", out, &from, &to]);
    assert_eq!(direct, json(&["trace", out, "s0", "s1"]));
    assert_eq!(
        direct["commodities"][0]["shares"][0]["cables"],
        json!([{ "out_port": out_port, "in_port": in_port, "share": 1.0 }])
    );
    let round = json(&["trace", out, &from, &to, "--down", &format!("s1:{in_port}")]);
    assert_eq!(round["commodities"][0]["shares"].as_array().unwrap().len(), 4);
    assert!(failure(&["trace", out, &from, "192.0.2.1"], 2).contains("no node has the address"));

    assert_eq!(
        json(&["trace", out, "--flow", &format!("{from},{to},tcp,40000,443")])["hops"],
        json!([
            { "switch": "s0", "in_port": host("s0").port, "out_port": out_port },
            { "switch": "s1", "in_port": in_port, "out_port": host("s1").port },
        ])
    );
}
