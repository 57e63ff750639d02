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
    use std::io::{BufRead, BufReader};
    use std::os::unix::fs::PermissionsExt;

    use rustix::process::{Pid, Signal, kill_process};

    use super::*;
    use crate::running::{eventually, processes_of, start};

    fn interfaces() -> Vec<std::ffi::OsString> {
        fs::read_dir("/sys/class/net").unwrap().map(|entry| entry.unwrap().file_name()).collect()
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
}
