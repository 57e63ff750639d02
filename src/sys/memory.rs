//! Refuses a job that would not fit in memory, before it starts.

use crate::{Error, Result};

/// Fails if `bytes` are more than the machine or the container has free, where that is known.
pub fn require(origin: &str, job: &str, bytes: usize) -> Result<()> {
    require_within(available(), origin, job, bytes)
}

/// The same for a known amount of free memory.
pub fn require_within(free: Option<usize>, origin: &str, job: &str, bytes: usize) -> Result<()> {
    match free {
        Some(free) if bytes > free => {
            let gigabytes = |bytes: usize| bytes as f64 / 1e9;
            let (needed, free) = (gigabytes(bytes), gigabytes(free));
            let cause = format!(
                "too large: {job} needs about {needed:.1} GB of memory, and {free:.1} GB are free"
            );
            Err(Error::input(origin, cause))
        }
        _ => Ok(()),
    }
}

/// The bytes that are free, if that is known.
pub fn available() -> Option<usize> {
    let number_after = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.split_once(label)?.1.split_whitespace().next()?.parse::<usize>().ok()
    };
    let machine = number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| kibibytes << 10);
    let container = number_after("/sys/fs/cgroup/memory.max", "");
    let process = rustix::process::getrlimit(rustix::process::Resource::As).current;
    [machine, container, process.map(|bytes| bytes as usize)].into_iter().flatten().min()
}
