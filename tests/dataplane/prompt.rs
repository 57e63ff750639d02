//! What a person does at the prompt of `testbed --shell`, with the hosts' own tools.

mod needs_testbed {
    use std::io::Write;
    use std::path::Path;

    use crate::common::topo2p4;
    use crate::running::{eventually, processes_of, start};
    use crate::{checkout, compile, read_json};

    const SWITCHES: &str = "switches.yaml";

    #[test]
    #[ignore = "needs the testbed"]
    fn the_prompt_pings_and_its_switches_take_a_deploy_from_outside() {
        let folder = tempfile::tempdir().unwrap();
        let bundle = compile(folder.path(), "ring:4", &["--layout", "commodity"]);
        let switches = folder.path().join(SWITCHES);
        let flags = ["--shell", "--switches", switches.to_str().unwrap()];
        let mut shell = start(&bundle, folder.path(), &flags);
        eventually("the switch list appears", || switches.exists());

        let elsewhere = tempfile::tempdir().unwrap();
        let other = compile(elsewhere.path(), "ring:4", &["--layout", "two-phase"]);
        for (bundle, changes) in [(&bundle, false), (&other, true)] {
            let mut deploy = topo2p4();
            deploy.args(["deploy", "--json", "--switches"]).arg(&switches).arg(bundle);
            let result: serde_json::Value =
                serde_json::from_slice(&deploy.assert().success().get_output().stdout).unwrap();
            assert_eq!(result["updates"] != 0, changes);
        }
        shell.stdin.take().unwrap().write_all(b"pingall\nexit\n").unwrap();
        let output = shell.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && said.contains("0% dropped (12/12 received)"), "{said}");
        assert_eq!(processes_of(folder.path()), 0);
    }

    /// Types lines at the prompt, and returns all that it said.
    fn type_at_prompt(bundle: &Path, flags: &[&str], lines: &str) -> String {
        let folder = tempfile::tempdir().unwrap();
        let mut shell = start(bundle, folder.path(), &[&["--shell"], flags].concat());
        shell.stdin.take().unwrap().write_all(lines.as_bytes()).unwrap();
        let output = shell.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{said}");
        said
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn the_prompt_cuts_cables_and_kills_switches_by_the_topologys_names() {
        let folder = tempfile::tempdir().unwrap();
        // A line s0 - s1 - s2, whose s1 is Mininet's s2.
        let bundle = compile(folder.path(), "grid:1,3", &[]);
        let steps = ["link s0 s1 down", "link s1 s0 up", "switch s1 stop", "switch s1 start"];
        let pings = steps.map(|step| format!("{step}\npingall 1\n")).concat();
        let said =
            type_at_prompt(&bundle, &[], &format!("link s0 s2 down\nswitch x stop\n{pings}"));
        let results = said.lines().filter_map(|line| line.split_once("dropped (")?.1.get(..3));
        assert_eq!(results.collect::<Vec<_>>(), ["2/6", "6/6", "0/6", "6/6"], "{said}");
        assert!(
            said.contains("no cable joins s0 and s2") && said.contains("no switch x"),
            "{said}"
        );
    }

    /// A line for the prompt that runs a command on the bundle and the testbed's switches.
    fn on_fabric(verb: &str, bundle: &Path, rest: &str) -> String {
        let (binary, list) = (env!("CARGO_BIN_EXE_topo2p4"), bundle.with_file_name(SWITCHES));
        format!(
            "sh '{binary}' {verb} '{}' --switches '{}' {rest}\n",
            bundle.display(),
            list.display()
        )
    }

    fn type_with_switch_list(bundle: &Path, lines: &[String]) -> String {
        let list = bundle.with_file_name(SWITCHES);
        type_at_prompt(bundle, &["--switches", list.to_str().unwrap()], &lines.concat())
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_packet_with_no_way_round_a_marked_cable_is_counted() {
        // On the ring, s0 sends to s1 directly, and its detour goes by s3 and s2.
        for (protection, marked, dropper, reason) in [
            ("--no-protect", &["s0,s1"][..], "s0", "cable_down"),
            ("--protect", &["s0,s1", "s2,s3"], "s3", "second_failure"),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let bundle = compile(folder.path(), "ring:4", &["--scheme", "ecmp", protection]);
            let status = folder.path().join("status.json");
            let mark = |cable| on_fabric("link", &bundle, &format!("--down {cable}"));
            let mut lines: Vec<String> = marked.iter().map(mark).collect();
            lines.push("h1p1 ping -c 3 -i 0.2 -W 2 10.2.0.1\n".into());
            lines.push(on_fabric("status", &bundle, &format!("--json > '{}'", status.display())));
            let said = type_with_switch_list(&bundle, &lines);
            assert!(said.contains("3 packets transmitted, 0 received"), "{said}");
            for switch in read_json(&status)["switches"].as_array().unwrap() {
                let counted = switch["dropped"][reason].as_u64().unwrap_or(0);
                assert_eq!(counted, if switch["name"] == dropper { 3 } else { 0 }, "{switch}");
            }
        }
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn under_the_controller_hosts_hear_from_the_gateway_and_from_each_switch() {
        let folder = tempfile::tempdir().unwrap();
        let bundle = compile(folder.path(), "grid:1,3", &[]);
        let events = folder.path().join("events").display().to_string();
        // `ping -w` goes on until it has an answer, which comes once `run` has started.
        let mut lines = vec![
            on_fabric(
                "run",
                &bundle,
                &format!("--probe-interval 1 > '{events}' & echo $! > '{events}.pid'"),
            ),
            "h1p1 ping -n -c 1 -w 60 169.254.0.1\nh1p1 ping -n -c 1 -w 60 fe80::1%eth0\n".into(),
        ];
        for (ttl, far) in (1..=3).flat_map(|ttl| [(ttl, "10.3.0.1"), (ttl, "fd00:0:0:3::1")]) {
            lines.push(format!("h1p1 ping -n -c 1 -w 20 -t {ttl} {far}\n"));
        }
        // In fragments, and then in one frame of over 2 KiB.
        lines.push("h1p1 ping -n -c 1 -w 20 -s 3000 169.254.0.1\nh1p1 ping -n -c 1 -w 20 -s 3000 fe80::1%eth0\n".into());
        lines.push("sh ip link set s1-eth1 mtu 9000\nh1p1 ip link set eth0 mtu 9000\n".into());
        // BMv2 sizes its buffers as it opens an interface.
        lines.push("switch s0 stop\nswitch s0 start\n".into());
        for gateway in ["169.254.0.1", "fe80::1%eth0"] {
            let ping = format!("ping -n -c 1 -W 1 -s 5000 {gateway}");
            lines.push(format!("h1p1 for i in $(seq 60); do {ping} && break; sleep 0.5; done\n"));
        }
        lines.push(format!("sh kill $(cat '{events}.pid')\n"));
        let said = type_with_switch_list(&bundle, &lines);
        for gateway in ["169.254.0.1", "fe80::1"] {
            for bytes in [64, 3008, 5008] {
                assert!(said.contains(&format!("{bytes} bytes from {gateway}")), "{said}");
            }
        }
        let expired = said.lines().filter(|line| line.contains("exceeded"));
        let mut senders: Vec<_> = expired.filter_map(|line| line.split(' ').nth(1)).collect();
        senders.dedup();
        let hops = (1..=3).flat_map(|id| [format!("198.18.0.{id}"), format!("2001:2::{id}")]);
        assert_eq!(senders, hops.collect::<Vec<_>>(), "{said}");
    }

    mod needs_python {
        use serde_json::json;

        use super::*;

        #[test]
        #[ignore = "needs the testbed and finsy"]
        fn the_examples_own_entries_work_through_an_update_under_traffic() {
            let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
            let bundle = compile(folder.path(), "ring:4", &["--layout", "commodity"]);
            let other = compile(elsewhere.path(), "ring:4", &["--layout", "two-phase"]);
            let [switches, result] = [SWITCHES, "result"].map(|f| folder.path().join(f));
            let build = checkout().join("p4/example/bmv2/site.json");
            let flags = ["--switches", switches.to_str().unwrap(), "--bmv2-json"];
            let flags = [&flags[..], &[build.to_str().unwrap()]].concat();

            let deploy = [env!("CARGO_BIN_EXE_topo2p4"), "deploy", other.to_str().unwrap()];
            let (deploy, result_text) = (json!([&deploy[..], &flags].concat()), json!(result));
            let script = json!(checkout().join("tests/dataplane/python/tagged_update.py"));
            let given = format!("dict(net=net, deploy={deploy}, result={result_text})");
            let line = format!("px import runpy; runpy.run_path({script}, {given})\n");
            let said = type_at_prompt(&bundle, &flags, &line);
            assert!(result.exists(), "{said}");

            let seen = read_json(&result);
            assert_eq!((&seen["deployed"], &seen["versions"]), (&json!(true), &json!(2)), "{said}");
            assert_eq!(seen["arrived"], json!({"allowed": seen["sent"]}));
            assert_eq!(seen["written"][1].as_array().unwrap().len(), 3);
            assert_eq!(seen["held"], seen["written"]);
        }
    }
}
