//! A testbed that runs beside a test.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Starts a testbed whose processes and files can be told by their temporary folder.
pub fn start(bundle: &Path, temporary: &Path, flags: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_topo2p4"));
    command.arg("testbed").arg(bundle).args(flags).env("TMPDIR", temporary).env("HOME", temporary);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

pub fn processes_of(temporary: &Path) -> usize {
    let mark = format!("TMPDIR={}\0", temporary.display());
    let environments = fs::read_dir("/proc").unwrap().flatten();
    (environments.filter_map(|process| fs::read(process.path().join("environ")).ok()))
        .filter(|environment| String::from_utf8_lossy(environment).contains(&mark))
        .count()
}

#[track_caller]
pub fn eventually(what: &str, done: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !done() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}
