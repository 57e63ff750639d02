//! How the testbed starts and stops, and what it leaves behind.

use std::process::Command;

use crate::common::topo2p4;
use crate::{checkout, compile};

#[test]
fn it_names_everything_that_is_missing() {
    let folder = tempfile::tempdir().unwrap();
    let bundle = compile(folder.path(), "ring:4", &[]);
    let output = topo2p4().arg("testbed").arg(bundle).env("PATH", folder.path()).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(message.contains("Mininet") && message.contains("simple_switch_grpc"), "{message}");
}

mod needs_testbed {
    use std::fs;
    use std::io::{BufRead, BufReader, Write};
    use std::os::unix::fs::PermissionsExt;
    use std::path::Path;
    use std::process::{Child, Stdio};
    use std::time::{Duration, Instant};

    use rustix::process::{Pid, Signal, kill_process};

    use super::*;

    /// Starts a testbed whose processes and files can be told by their temporary folder.
    fn start(bundle: &Path, temporary: &Path, flags: &[&str]) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_topo2p4"));
        command
            .arg("testbed")
            .arg(bundle)
            .args(flags)
            .env("TMPDIR", temporary)
            .env("HOME", temporary);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn processes_of(temporary: &Path) -> usize {
        let mark = format!("TMPDIR={}\0", temporary.display());
        let environments = fs::read_dir("/proc").unwrap().flatten();
        (environments.filter_map(|process| fs::read(process.path().join("environ")).ok()))
            .filter(|environment| String::from_utf8_lossy(environment).contains(&mark))
            .count()
    }

    fn interfaces() -> Vec<std::ffi::OsString> {
        fs::read_dir("/sys/class/net").unwrap().map(|entry| entry.unwrap().file_name()).collect()
    }

    #[track_caller]
    fn eventually(what: &str, done: impl Fn() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(120);
        while !done() {
            assert!(Instant::now() < deadline, "gave up waiting until {what}");
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn its_statistics_and_frames_pass_their_own_tests() {
        let mut python = Command::new("/usr/bin/python3");
        python.args(["-B", "-m", "unittest", "discover", "-s", "tests"]);
        let output = python.current_dir(checkout().join("bmv2-testbed")).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        // Finding no test is a success too.
        assert!(output.status.success() && !said.contains("Ran 0 tests"), "{said}");
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn an_interrupted_run_leaves_nothing_and_disturbs_nobody() {
        let folder = tempfile::tempdir().unwrap();
        let bundle = compile(folder.path(), "ring:4", &[]);
        let before = interfaces();
        let bystander = start(&bundle, folder.path(), &["--flows", "4000"]);
        for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
            let temporary = tempfile::tempdir().unwrap();
            let mut run = start(&bundle, temporary.path(), &["--flows", "1000000"]);
            let mut progress = BufReader::new(run.stderr.take().unwrap()).lines();
            assert!(progress.any(|line| line.unwrap().starts_with("sending")));
            assert!(processes_of(temporary.path()) > 8);
            assert_eq!(interfaces(), before);

            kill_process(Pid::from_child(&run), signal).unwrap();
            assert!(!run.wait().unwrap().success());
            eventually("its processes end", || processes_of(temporary.path()) == 0);
            if signal != Signal::KILL {
                assert_eq!(fs::read_dir(temporary.path()).unwrap().count(), 0);
            }
        }
        let output = bystander.wait_with_output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn a_switch_that_does_not_start_shows_its_log() {
        let folder = tempfile::tempdir().unwrap();
        let bundle = compile(folder.path(), "ring:4", &[]);
        let switch = folder.path().join("simple_switch_grpc");
        fs::write(&switch, "#!/bin/sh\necho 'Address already in use' >&2\nexit 3\n").unwrap();
        fs::set_permissions(&switch, fs::Permissions::from_mode(0o755)).unwrap();
        let path = format!("{}:{}", folder.path().display(), std::env::var("PATH").unwrap());
        let output = topo2p4().arg("testbed").arg(bundle).env("PATH", path).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert!(
            message.contains("ended with status 3") && message.contains("already in use"),
            "{message}"
        );
    }

    #[test]
    #[ignore = "needs the testbed"]
    fn the_prompt_pings_and_its_switches_take_a_deploy_from_outside() {
        let folder = tempfile::tempdir().unwrap();
        let bundle = compile(folder.path(), "ring:4", &["--layout", "commodity"]);
        let switches = folder.path().join("switches.yaml");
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

    mod needs_python {
        use serde_json::json;

        use super::*;
        use crate::read_json;

        #[test]
        #[ignore = "needs the testbed and finsy"]
        fn the_examples_own_entries_work_through_an_update_under_traffic() {
            let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
            let bundle = compile(folder.path(), "ring:4", &["--layout", "commodity"]);
            let other = compile(elsewhere.path(), "ring:4", &["--layout", "two-phase"]);
            let [switches, result] = ["switches.yaml", "result"].map(|f| folder.path().join(f));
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
