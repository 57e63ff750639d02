//! The HTML report: what the page says, and what a browser makes of it.

use std::fs;

use serde_json::{Value, json};
use topo2p4::bundle::Scheme;
use topo2p4::topology::{Builder, load};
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
        let address = std::net::IpAddr::from((0xac10_0000 + index as u32).to_be_bytes());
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
    run("report missing -o page.html", String::new()).code(2);
    assert!(fs::read_to_string(folder.path().join("page.html")).unwrap().contains("The testbed"));
}

mod needs_chromium {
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
            .args([
                "--headless",
                "--no-sandbox",
                "--disable-gpu",
                "--disable-background-networking",
            ])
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
        ] {
            let mut options = CompileOptions::default();
            options.layout = Some(layout);
            let bundle = compile(&load(spec).unwrap(), &options).unwrap().bundle;
            let script =
                "return endpoints.map((s) => endpoints.map((d) => s === d ? [] : hopsOf(s, d)))";
            let (found, topology, tracer) =
                (browse(&bundle, "", script), bundle.topology(), Tracer::new(&bundle));
            let endpoints = topology.node_ids().filter(|&node| topology.node(node).capacity > 0.0);
            for trace in endpoints.flat_map(|source| tracer.trace(source, None).unwrap()) {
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
