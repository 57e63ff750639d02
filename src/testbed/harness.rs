//! Unpacks the embedded Python package into a temporary folder and sees it through one run.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use super::{Fault, Options, Report, fault, plan, requirements};
use crate::pipeline::{Artefacts, Profile, Programs};
use crate::{Bundle, Error, Result};

macro_rules! package {
    ($($file:literal,)*) => {
        &[$((
            concat!("topo2p4_testbed/", $file),
            include_str!(concat!("../../bmv2-testbed/topo2p4_testbed/", $file)),
        )),*]
    };
}

const PACKAGE: &[(&str, &str)] = package![
    "__init__.py",
    "__main__.py",
    "checks/__init__.py",
    "checks/bench.py",
    "checks/change.py",
    "checks/congestion.py",
    "checks/drains.py",
    "checks/drops.py",
    "checks/exits.py",
    "checks/hosts.py",
    "checks/memory.py",
    "checks/recovery.py",
    "checks/routing.py",
    "controller.py",
    "frames.py",
    "linux.py",
    "network.py",
    "plan.py",
    "program.py",
    "prompt.py",
    "relay.py",
    "replay.py",
    "sampling.py",
    "stream.py",
    "survey.py",
    "tables.py",
    "traffic.py",
];
const BESIDE_IT: &[(&str, &str)] =
    &[("__main__.py", "from topo2p4_testbed.__main__ import main\nmain()\n")];

pub(super) struct Harness {
    python: &'static str,
    folder: TempDir,
}

impl Harness {
    /// Fails at once if this machine cannot run a testbed.
    pub(super) fn new() -> Result<Self> {
        let python = requirements::python()?;
        let folder = TempDir::with_prefix("topo2p4-testbed-");
        let harness = Self { python, folder: folder.map_err(Error::io(&std::env::temp_dir()))? };
        for (name, text) in PACKAGE.iter().chain(BESIDE_IT) {
            harness.write(name, text)?;
        }
        Ok(harness)
    }

    pub(super) fn folder(&self) -> &Path {
        self.folder.path()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        let path = self.folder().join(name);
        let made = path.parent().map_or(Ok(()), fs::create_dir_all);
        made.and_then(|()| fs::write(&path, content)).map_err(Error::io(&path))
    }

    /// Writes the program as `deploy` would send it, so that the same build gives the same cookie.
    fn write_program(&self, options: &Options) -> Result<()> {
        let (bmv2_json, p4info) = (options.bmv2_json.clone(), options.p4info.clone());
        let artefacts = Artefacts { bmv2_json, p4info, ..Artefacts::default() };
        let program = Programs::new(&artefacts).get(Profile::Bmv2, None)?;
        self.write("program.json", &program.config.p4_device_config)?;
        self.write("program.p4info.bin", &program.config.p4info)
    }

    /// Runs the checks or, given a place for the switch list, the prompt.
    pub(super) fn run(
        &self,
        bundle: &Bundle,
        options: &Options,
        shell: Option<&Path>,
    ) -> Result<Report> {
        requirements::memory_for(bundle.topology(), shell.is_some())?;
        let spoiled = match options.fault {
            Some(Fault::WrongWeight) => Some(fault::with_wrong_weight(bundle, options.seed)?),
            _ => None,
        };
        let deployed = spoiled.as_ref().unwrap_or(bundle);
        deployed.save(self.folder().join("bundle"))?;
        self.write_program(options)?;
        self.write("plan.json", plan::describe(bundle, deployed, options, shell).to_string())?;

        let mut command = Command::new(self.python);
        command.args(["-X", "utf8"]).arg(self.folder()).arg(self.folder().join("plan.json"));
        if shell.is_none() {
            command.stdin(Stdio::null()).stdout(Stdio::piped());
        }
        let status = (command.spawn().and_then(|child| supervise(child, &options.stop)))
            .map_err(Error::io(Path::new(self.python)))?;
        if options.stop.load(Ordering::Relaxed) {
            return Err(Error::Failed("the testbed was interrupted, and is down".to_owned()));
        }
        let text = fs::read_to_string(self.folder().join("report.json")).unwrap_or_default();
        let report: Value = serde_json::from_str(&text).unwrap_or_default();
        if let Some(cause) = report["error"].as_str() {
            return Err(Error::Failed(format!("testbed: {cause}")));
        }
        serde_json::from_value(report)
            .map_err(|_| Error::Failed(format!("the testbed ended without a report ({status})")))
    }
}

/// Passes the child's progress on, and asks it to stop if we are asked to.
fn supervise(mut child: Child, stop: &AtomicBool) -> std::io::Result<ExitStatus> {
    let progress = child.stdout.take();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let lines = progress.into_iter().flat_map(|pipe| BufReader::new(pipe).lines());
            lines.map_while(Result::ok).for_each(|line| tracing::info!("{line}"));
        });
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(status);
            }
            if stop.load(Ordering::Relaxed) {
                kill_process(Pid::from_child(&child), Signal::TERM)?;
                return child.wait();
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    })
}
