//! What scripts rely on: `--strict`, `verify --max-congestion`, and `trace` within a rack.

use serde_json::{Value, json};

use crate::commands::run;

const SITE: &str = include_str!("../../examples/site.csv");

#[test]
fn a_clean_sheet_prints_no_warning() {
    for sheet in [SITE, include_str!("cases/site-breakout.csv")] {
        let (status, _, stderr) = run("convert - --strict", sheet);
        assert_eq!((status, &*stderr), (0, ""));
        let (status, stdout, _) = run("inspect - --strict --no-symmetry", sheet);
        assert!(
            status == 0 && stdout.contains("noted\n") && !stdout.contains("assumed\n"),
            "{stdout}"
        );
    }
}

#[test]
fn what_is_assumed_is_an_error_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out").display().to_string();
    let untidy = SITE.replacen("100G,,,connected", ",\"10,20\",,perhaps", 1);
    for command in [
        "inspect -",
        &format!("convert - -o {out}"),
        &format!("compile - -o {out}"),
        "solve -",
        "failures -",
    ] {
        let (status, _, stderr) = run(&format!("{command} --strict"), &untidy);
        assert_eq!(status, 2, "{command}: {stderr}");
        for part in ["without a speed", "`VLAN`", "perhaps"] {
            assert!(stderr.contains(part), "{command}: {stderr}");
        }
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    assert_eq!(run(&format!("compile ring:4 --strict -o {out}"), "").0, 0);
    for command in ["solve ring:4", &format!("verify {out}")] {
        let command = format!("{command} --traffic -");
        assert_eq!(run(&format!("{command} --strict"), "s0,s1,0.5").0, 0);
        for (traffic, cause) in
            [("s0,s1,0.25\ns0,s1,0.25", "the same pair"), ("s0,s1,2", "exceed the hose")]
        {
            assert_eq!(run(&command, traffic).0, 0);
            let (status, _, stderr) = run(&format!("{command} --strict"), traffic);
            assert!(status == 2 && stderr.contains(cause), "{stderr}");
        }
    }
}

#[test]
fn verify_holds_the_tables_to_a_given_congestion() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    run(&format!("compile leafspine:4,2 -o {out}"), "");
    let verify = |most| run(&format!("verify {out} --json --max-congestion {most}"), "");
    assert_eq!(verify("0.5").0, 0);
    let (status, stdout, stderr) = verify("0.49");
    assert!(status == 1 && stderr.contains("0.5, is above --max-congestion 0.49"), "{stderr}");
    assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["tables_congestion"], 0.5);
    assert_eq!([verify("nan").0, verify("-1").0], [2, 2]);
}

#[test]
fn trace_shows_the_way_between_two_servers_of_one_rack() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    let sheet =
        "A Device,A IP,Z Device,Z Port\nh1,10.0.0.1,x,4\nh2,10.0.0.2,x,5\nh3,10.0.0.3,y,4\nx,,y,1";
    run(&format!("compile - -o {out}"), sheet);
    for ends in ["10.0.0.1 10.0.0.2", "h1 h2"] {
        let (status, stdout, stderr) = run(&format!("trace {out} {ends}"), "");
        assert!(status == 0 && stdout.contains("x:4 -> x:5"), "{stdout}{stderr}");
        let found: Value =
            serde_json::from_str(&run(&format!("trace {out} {ends} --json"), "").1).unwrap();
        let local = json!({ "source": "x", "destination": "x", "shares": [], "in_ports": [4], "out_ports": [5] });
        assert_eq!(found["commodities"], json!([local]));
    }
    assert!(run(&format!("trace {out} h1 h3"), "").1.starts_with("x to y, 1.000 hops"));
}
