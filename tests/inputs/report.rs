//! The HTML report: what the page says, and what a browser makes of it.

use std::fs;

use serde_json::{Value, json};
use topo2p4::bundle::Scheme;
use topo2p4::topology::{Builder, load};
use topo2p4::traffic::{Demand, Matrix};
use topo2p4::{Bundle, CompileOptions, Topology, compile, report};

use crate::common::topo2p4;
use crate::{assert_refused, read};

fn bundle(topology: &Topology) -> Bundle {
    compile(topology, &CompileOptions::default()).unwrap().bundle
}

fn generated(spec: &str) -> Bundle {
    bundle(&load(spec).unwrap())
}

/// The page without its scripts, with single spaces.
fn static_page(bundle: &Bundle, testbed: Option<Value>) -> String {
    let testbed = testbed.map(|json| serde_json::from_value(json).unwrap());
    let page = report::html(bundle, testbed.as_ref()).unwrap();
    page.split("<script").next().unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_says(page: &str, parts: &[&str]) {
    for part in parts {
        assert!(page.contains(part), "no {part:?} in {}", page.split("</style>").last().unwrap());
    }
}

#[test]
fn the_page_answers_both_questions_without_a_script() {
    let page =
        static_page(&bundle(&read(include_str!("../../examples/leafspine.yaml")).topology), None);
    assert_says(&page, &["<strong>Optimal", "congestion is 1,", "Fits bmv2", "ECMP", "Valiant"]);
    assert_says(&page, &["leaf4 – spine1: 2 cables, capacity 200G, worst-case load 1<"]);
    assert_eq!(
        (page.matches("data-node").count(), page.matches("worst-case load 1<").count()),
        (6, 8)
    );
    assert!(
        !page.contains("http:") && !page.contains("https:") && !page.contains("id=\"testbed\"")
    );
}

#[test]
fn a_poor_routing_is_not_called_good() {
    let mut options = CompileOptions::default();
    options.scheme = Scheme::Ecmp;
    let page = static_page(&compile(&load("fatclique:3").unwrap(), &options).unwrap().bundle, None);
    assert_says(
        &page,
        &["answer doubt", "above the optimum", "congestion is 1.667", "safe up to 60%"],
    );
}

#[test]
fn the_plot_shows_what_slack_buys_beside_ecmp_and_valiant() {
    let ring = load("ring:5").unwrap();
    let [a, b] = ["s0", "s1"].map(|name| ring.find(name).unwrap());
    let mut options = CompileOptions::default();
    options.solve.traffic = vec![Matrix::new("one flow", [Demand::new(a, b, 1.0)])];
    assert!(!static_page(&bundle(&ring), None).contains("What slack buys"));
    let page = static_page(&compile(&ring, &options).unwrap().bundle, None);
    // ECMP has the whole flow on one link, and no routing less than half of it.
    assert_says(
        &page,
        &["What slack buys", "<td>ECMP<td>2<td>1<td>", ">Valiant load balancing</text>"],
    );
    let last = page.split("<td>Slack 1<td>").nth(1).unwrap();
    assert_eq!(last.split("<td>").nth(1), Some("0.5"));
    assert_eq!(page.matches("<circle class=\"tuned\"").count(), 7);
}

#[test]
fn memory_is_held_against_the_budget_and_the_target() {
    let mut options = CompileOptions::default();
    options.budget.max_entries = Some(100);
    let bundle = compile(&load("ring:5").unwrap(), &options).unwrap().bundle;
    let most = bundle.topology().node_ids().map(|node| bundle.usage(node).entries()).max().unwrap();
    assert_says(
        &static_page(&bundle, None),
        &[&format!("{most} of 100 entries in all ({most}%)"), "s0 and 4 more"],
    );

    let mut fabric = Builder::new("many routes");
    let (a, b) = (fabric.node("a", 1.0), fabric.node("b", 1.0));
    fabric.link(a, b, 1.0);
    let mut options = CompileOptions::default();
    (options.target, options.budget.target_limits) = (topo2p4::target::Target::Tofino, false);
    for index in 0..options.target.entry_limit(topo2p4::tables::Table::RouteV4) {
        // The gaps keep the routes from being aggregated.
        let address = std::net::IpAddr::from((0xac10_0000 + 2 * index as u32).to_be_bytes());
        fabric.host(a, address.into(), Some(1), None);
    }
    let too_big = compile(&fabric.build().unwrap(), &options).unwrap().bundle;
    assert_says(
        &static_page(&too_big, None),
        &["Does not fit tofino", "Tightest on a", "entries in table route_v4 (10"],
    );
}

#[test]
fn a_large_fabric_is_drawn_by_orbits_with_every_cable_counted() {
    let page = static_page(&generated("fatclique:6"), None);
    assert_eq!(page.matches("data-node").count(), 4);
    assert_says(&page, &["15 nodes", "75 nodes", "125 nodes", "as seen from s0"]);
    let lines = page.split(" cables, capacity").map(|before| before.rsplit(' ').next().unwrap());
    let cables = lines.filter_map(|count| count.replace(',', "").parse::<usize>().ok());
    assert_eq!(cables.sum::<usize>(), 216 * 15 / 2);
}

/// Six pods of eight racks and four aggregation switches, under four planes of four cores. `change`
/// gives each cable its capacity, or leaves it out. No name tells a tier or a pod.
fn clos(empty_rack: bool, change: impl Fn(usize, usize) -> Option<(usize, f64)>) -> Topology {
    let mut fabric = Builder::new("clos");
    let mut nodes = vec![None; 88];
    for node in (0..88).map(|place| place * 37 % 88) {
        let hose = f64::from(node < 48 && !(empty_rack && node == 47));
        nodes[node] = Some(fabric.node(format!("n{node}"), hose));
    }
    let racks = (0..48).flat_map(|rack| (0..4).map(move |i| (rack, 48 + rack / 8 * 4 + i)));
    let uplinks =
        (48..72).flat_map(|switch| (0..4).map(move |i| (switch, 72 + switch % 4 * 4 + i)));
    for (lower, upper) in racks.chain(uplinks) {
        if let Some((upper, capacity)) = change(lower, upper) {
            fabric.link(nodes[lower].unwrap(), nodes[upper].unwrap(), capacity);
        }
    }
    fabric.build().unwrap()
}

/// ECMP tables, which take no search.
fn quickly(topology: &Topology) -> Bundle {
    let mut options = CompileOptions::default();
    (options.scheme, options.solve.method) = (Scheme::Ecmp, topo2p4::Method::TwoPhase);
    compile(topology, &options).unwrap().bundle
}

#[test]
fn a_clos_is_drawn_in_pods_with_its_bad_cables() {
    let damaged = clos(true, |lower, upper| match (lower, upper) {
        (3, 49) | (53, 76) => None,
        (20, 58) => Some((upper, 25e9)),
        (30, 60) => Some((64, 100e9)),
        // An older rack is slow throughout, which is no fault.
        (40, _) => Some((upper, 40e9)),
        _ => Some((upper, 100e9)),
    });
    let page = static_page(&quickly(&damaged), None);
    assert_says(&page, &["tiers of 48, 24 and 16 nodes, in 6 pods under 4 planes."]);
    assert_says(&page, &["5 bad cables: 3 missing, 1 slow and 1 misplaced."]);
    assert_says(&page, &["n3 – n49<td>missing", "n53 – n76<td>missing", "n30 – n60<td>missing"]);
    assert_says(&page, &["25G, where its peers have 100G", "pod 5: n40 … n47 and n68 … n71"]);
    assert_eq!(page.matches("data-node").count(), 88);
}

#[test]
fn the_links_that_limit_the_fabric_are_named_and_marked() {
    let mut fabric = Builder::new("one thin leaf");
    let spines = ["a", "b", "c"].map(|name| fabric.node(name, 0.0));
    for (name, capacity) in [("l0", 4.0), ("l1", 4.0), ("l2", 4.0), ("thin", 1.0)] {
        let leaf = fabric.node(name, 1.0);
        spines.iter().for_each(|&spine| fabric.link(leaf, spine, capacity));
    }
    let page = static_page(&bundle(&fabric.build().unwrap()), None);
    assert_says(&page, &["<strong>the 3 uplinks of thin</strong> No cable is missing"]);
    assert_eq!(page.matches(": limits the fabric</title>").count(), 3);

    let page = static_page(&generated("ring:5"), None);
    assert_says(&page, &["<strong>every link is full</strong>"]);
    assert!(!page.contains("class=\"mark "));
}

#[test]
fn a_protected_bundle_shows_its_bound_and_the_cables_without_a_detour() {
    let mut fabric = Builder::new("a triangle with a tail");
    let [a, b, c, tail] = ["a", "b", "c", "tail"].map(|name| fabric.node(name, 1.0));
    [(a, b), (b, c), (c, a), (c, tail)].into_iter().for_each(|(a, b)| fabric.link(a, b, 1.0));
    let mut options = CompileOptions::default();
    options.protect = true;
    let bundle = compile(&fabric.build().unwrap(), &options).unwrap().bundle;
    let page = static_page(&bundle, None);
    assert_says(
        &page,
        &["No detour for 1 cable", "class=\"mark unprotected", "has no way round it"],
    );
    let shown = page.split("the congestion is at most ").nth(1).unwrap().split(',').next().unwrap();
    let promised = bundle.summary().failure_congestion.unwrap();
    assert!((shown.parse::<f64>().unwrap() / promised - 1.0).abs() < 1e-3, "{shown}");
}

#[test]
fn only_a_clos_is_taken_for_one() {
    for (spec, is_clos) in
        [("fattree:4", true), ("leafspine:3,2", true), ("bcube:3,2", false), ("grid:2,3", false)]
    {
        let page = static_page(&quickly(&load(spec).unwrap()), None);
        assert_eq!(page.contains("A Clos with tiers"), is_clos, "{spec}");
        assert!(!page.contains("Bad cables"), "{spec}");
    }
}

#[test]
fn a_raised_lower_bound_never_makes_the_headline_optimal() {
    let folder = tempfile::tempdir().unwrap();
    let bundle = quickly(&load("ring:7").unwrap());
    bundle.save(&folder).unwrap();
    let path = folder.path().join("manifest.json");
    let manifest = fs::read_to_string(&path).unwrap();
    let recorded = json!(bundle.summary().lower_bound).to_string();
    assert_eq!(manifest.matches(&recorded).count(), 1);
    for bound in ["100", "3", "-1"] {
        fs::write(&path, manifest.replace(&recorded, bound)).unwrap();
        let run = topo2p4().arg("report").arg(folder.path()).args(["-o", "-"]).output().unwrap();
        assert!(!String::from_utf8_lossy(&run.stdout).contains("<strong>Optimal"), "{bound}");
        assert!(bound == "-1" || run.status.code() == Some(1), "{bound}: {run:?}");
    }
}

fn testbed_results(switch: &str) -> Value {
    let choices = json!([
        {"choice": "port 2", "planned": 0.5, "measured": 0.75},
        {"choice": "port 3", "planned": 0.5, "measured": 0.25},
    ]);
    let group = json!({"switch": switch, "group": "rule 1", "flows": 4000, "error": 0.25, "tolerance": 0.04, "choices": choices});
    let check = json!({"name": "splits", "passed": false, "summary": "1 <wrong>", "figures": {"judged": [group]}, "seconds": 1.0});
    json!({"passed": false, "max_split_error": 0.25, "sent": 4000, "lost": 0, "checks": [check]})
}

#[test]
fn measured_splits_stand_against_the_planned_ones() {
    let bundle = generated("ring:4");
    let page = static_page(&bundle, Some(testbed_results("s1")));
    assert_says(
        &page,
        &[
            "The testbed failed",
            "0 of 4,000 packets lost",
            "s1, rule 1: port 3",
            "cx=\"120\" cy=\"60\"",
        ],
    );
    let foreign = serde_json::from_value(testbed_results("leaf9")).unwrap();
    assert_refused(report::html(&bundle, Some(&foreign)), &["another fabric", "`leaf9`"]);
}

#[test]
fn the_command_writes_the_page_or_leaves_the_old_one() {
    let folder = tempfile::tempdir().unwrap();
    generated("ring:4").save(folder.path().join("out")).unwrap();
    let run = |arguments: &str, input: String| {
        topo2p4().current_dir(&folder).args(arguments.split(' ')).write_stdin(input).assert()
    };
    run("report out --testbed - -o page.html", testbed_results("s1").to_string()).success();
    run("report out --testbed - -o page.html", "{}".into()).code(2);
    run("report out -o out/manifest.json", String::new()).code(2);
    run("report out -o out/../out/page.html", String::new()).code(2);
    Bundle::open(folder.path().join("out")).unwrap();
    run("report missing -o page.html", String::new()).code(2);
    assert!(fs::read_to_string(folder.path().join("page.html")).unwrap().contains("The testbed"));
}

mod needs_chromium {
    use std::os::unix::fs::MetadataExt;
    use std::process::Command;

    use topo2p4::Tracer;
    use topo2p4::bundle::Layout;

    use super::*;

    /// Opens the page with `fragment`, runs the body of a function in it, and returns its result.
    fn browse(bundle: &Bundle, fragment: &str, script: &str) -> Value {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("page.html");
        let driver = format!(
            "<script>
             const all = (selector) => [...document.querySelectorAll(selector)];
             const click = (node) => all(`[data-node='${{node}}'] circle`)[0]
                 .dispatchEvent(new MouseEvent('click', {{ bubbles: true }}));
             document.body.textContent = '@@' + encodeURIComponent(JSON.stringify((() => {{ {script} }})())) + '@@';
             </script>"
        );
        fs::write(&path, report::html(bundle, None).unwrap() + &driver).unwrap();
        let output = Command::new("chromium")
            .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"])
            .args([
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
            ])
            // Its sandbox does not start for root.
            .args((fs::metadata(&path).unwrap().uid() == 0).then_some("--no-sandbox"))
            .args(["--enable-logging=stderr", "--dump-dom"])
            .arg(format!("--user-data-dir={}", folder.path().display()))
            .arg(format!("file://{}{fragment}", path.display()))
            .output()
            .unwrap();
        let (dom, log) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(!log.contains("CONSOLE"), "{log}");
        let mut pieces = dom.split("@@").nth(1).unwrap_or_else(|| panic!("{log}")).split('%');
        let mut bytes = pieces.next().unwrap().as_bytes().to_vec();
        for piece in pieces {
            bytes.push(u8::from_str_radix(&piece[..2], 16).unwrap());
            bytes.extend(piece[2..].bytes());
        }
        serde_json::from_slice(&bytes).unwrap()
    }

    #[test]
    #[ignore = "needs chromium"]
    fn two_clicks_draw_a_commodity_and_names_stay_text() {
        let names = ["<b>bold</b>", "</script><i>", "\"a\" & <!--b"];
        let mut fabric = Builder::new("<u>line</u>");
        let nodes = names.map(|name| fabric.node(name, 1.0));
        nodes.windows(2).for_each(|pair| fabric.link(pair[0], pair[1], 1.0));
        let script = "click(2); click(0);
            const rows = all('#trace td').map((cell) => cell.textContent);
            const shown = [all('#flows > path').length, rows, all('b, u, #trace i, svg i').length];
            all('button')[0].click();
            return [...shown, all('#flows *').length];";
        let [first, second] = [2, 1].map(|from| format!("{} → {}", names[from], names[from - 1]));
        let mut shown = browse(&bundle(&fabric.build().unwrap()), "", script);
        let rows = shown[1].take();
        assert!(
            rows == json!([first, "100%", second, "100%"])
                || rows == json!([second, "100%", first, "100%"]),
            "{rows}"
        );
        assert_eq!(shown, json!([2, null, 0, 0]));
    }

    #[test]
    #[ignore = "needs chromium"]
    fn the_script_finds_what_trace_finds_for_every_commodity() {
        for (spec, layout) in [
            ("bcube:3,2", Layout::Commodity),
            ("fatclique:2,2,3", Layout::TwoPhase),
            ("triangles:3", Layout::Commodity),
            ("jellyfish:12,3", Layout::TwoPhase),
        ] {
            let mut options = CompileOptions::default();
            options.layout = Some(layout);
            options.solve.symmetry = !spec.starts_with("jellyfish");
            let bundle = compile(&load(spec).unwrap(), &options).unwrap().bundle;
            let script =
                "return endpoints.map((s) => endpoints.map((d) => s === d ? [] : hopsOf(s, d)))";
            let (found, topology, tracer) =
                (browse(&bundle, "", script), bundle.topology(), Tracer::new(&bundle));
            let endpoints = topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0);
            let traces: Vec<_> =
                endpoints.flat_map(|source| tracer.trace(source, None).unwrap()).collect();
            assert_eq!(traces.len(), topo2p4::verify(&bundle).unwrap().commodities);
            for trace in traces {
                let hops =
                    found[trace.source.index()][trace.destination.index()].as_array().unwrap();
                assert_eq!(hops.len(), trace.shares.len(), "{spec}");
                for share in &trace.shares {
                    let is_same = |hop: &&Value| {
                        hop["from"] == share.from.index() && hop["to"] == share.to.index()
                    };
                    let shown = hops.iter().find(is_same).unwrap()["share"].as_f64().unwrap();
                    assert!((shown - share.share).abs() < 1e-6, "{spec}");
                }
            }
        }
    }

    #[test]
    #[ignore = "needs chromium"]
    fn a_large_fabric_shows_any_commodity_in_groups() {
        let script =
            "const ends = () => all('#flows .chosen text').map((text) => text.textContent);
            const linked = ends();
            const isSmall = all('#flows *').length < 500;
            click(1);
            return [linked, isSmall, ends()];";
        let shown = browse(&generated("fatclique:6"), "#from=s77&to=s200", script);
        assert_eq!(shown, json!([["s77", "s200"], true, ["s0", "s1"]]));
    }
}
