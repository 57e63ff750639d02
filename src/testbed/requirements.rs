//! Finds what the testbed needs on this machine, or names all that is missing.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::{Error, Result, Topology};

/// Distributions install Mininet for their own Python, which need not be the first on the `PATH`.
const PYTHONS: [&str; 2] = ["/usr/bin/python3", "python3"];
const HAS_MININET: &str = "import sys, mininet; sys.exit(sys.version_info < (3, 10))";

/// Bytes for a switch with its host, and for the capture ring of each of its ports.
const SWITCH_MEMORY: usize = 40 << 20;
const PORT_MEMORY: usize = 3 << 20;
/// What the program's tables take at their full size, which they have only at the prompt.
const FULL_TABLES: usize = 125 << 20;

/// The Python that sees Mininet.
pub(super) fn python() -> Result<&'static str> {
    let python = PYTHONS.into_iter().find(|python| {
        let mut command = Command::new(python);
        command.args(["-c", HAS_MININET]).current_dir("/").stderr(Stdio::null());
        command.status().is_ok_and(|status| status.success())
    });
    let needs = [
        (rustix::process::geteuid().is_root(), "root, to make network namespaces (use sudo)"),
        (
            python.is_some() && ["mnexec", "ifconfig", "ip"].into_iter().all(on_path),
            "Mininet on Python 3.10 or later (apt install mininet)",
        ),
        (on_path("simple_switch_grpc"), "BMv2's simple_switch_grpc on the PATH"),
    ];
    let missing: Vec<&str> = needs.iter().filter(|need| !need.0).map(|need| need.1).collect();
    match python {
        Some(python) if missing.is_empty() => Ok(python),
        _ => Err(Error::input("testbed", format!("it needs {}", missing.join("; and ")))),
    }
}

fn on_path(program: &str) -> bool {
    let runs = |path: &Path| {
        fs::metadata(path)
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|dir| runs(&dir.join(program)))
}

/// Refuses a fabric whose switches would exhaust the machine's memory.
pub(super) fn memory_for(topology: &Topology, full_tables: bool) -> Result<()> {
    let switches = topology.nodes().len();
    let each = SWITCH_MEMORY + if full_tables { FULL_TABLES } else { 0 };
    let needed = switches * each + 2 * topology.cables().len() * PORT_MEMORY;
    let meminfo = fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let line = meminfo.lines().find_map(|line| line.strip_prefix("MemAvailable:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<usize>().ok());
    match kilobytes {
        Some(free) if needed / 1024 > free => {
            let cause = format!(
                "{switches} BMv2 switches need about {} MB, and {} MB are free; `verify` checks \
                 a fabric of any size",
                needed >> 20,
                free >> 10
            );
            Err(Error::input("testbed", cause))
        }
        _ => Ok(()),
    }
}
