//! Refuses a job that would not fit in memory, before it starts.

use std::path::Path;

use rustix::process::{Resource, getrlimit};

use crate::{Error, Result};

/// A job below this is not worth the look at `/proc`, which a folder of small files would repeat.
const NEGLIGIBLE_BYTES: usize = 1 << 20;

/// Fails if `bytes` are more than the machine or the container has free, where that is known.
pub fn require(origin: &str, job: &str, bytes: usize) -> Result<()> {
    require_within((bytes > NEGLIGIBLE_BYTES).then(available).flatten(), origin, job, bytes)
}

/// The same for a known amount of free memory.
pub fn require_within(free: Option<usize>, origin: &str, job: &str, bytes: usize) -> Result<()> {
    match free {
        Some(free) if bytes > free => {
            let (needed, free) = (show(bytes), show(free));
            let cause =
                format!("too large: {job} needs about {needed} of memory, and {free} are free");
            Err(Error::input(origin, cause))
        }
        _ => Ok(()),
    }
}

fn show(bytes: usize) -> String {
    match bytes as f64 / 1e9 {
        gigabytes @ 1.0.. => format!("{gigabytes:.2} GB"),
        gigabytes => format!("{:.0} MB", 1e3 * gigabytes),
    }
}

/// The bytes that this process can still get, if that is known: the least that the machine, its
/// control groups and its own limits leave.
pub fn available() -> Option<usize> {
    let kibibytes = |path: &str, label| Some(number_after(Path::new(path), label)? << 10);
    let under_limit = |resource, label| {
        let limit = usize::try_from(getrlimit(resource).current?).ok()?;
        Some(limit.saturating_sub(kibibytes("/proc/self/status", label).unwrap_or(0)))
    };
    let membership = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let all = [
        kibibytes("/proc/meminfo", "MemAvailable:"),
        left_in_groups(Path::new("/sys/fs/cgroup"), &membership),
        under_limit(Resource::As, "VmSize:"),
        under_limit(Resource::Data, "VmData:"),
    ];
    all.into_iter().flatten().min()
}

/// Where one version of control groups keeps its figures.
struct Hierarchy {
    /// Its name in `/proc/self/cgroup`, which is also that of its folder.
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` for cached files, which count as used and give way when needed.
    cache: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        cache: ["\ninactive_file ", "\nactive_file "],
    },
    Hierarchy {
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cache: ["\ntotal_inactive_file ", "\ntotal_active_file "],
    },
];

/// The least that is left in the groups that `membership` names and in those above them. A
/// container sees only its own group, at the top.
fn left_in_groups(mount: &Path, membership: &str) -> Option<usize> {
    let left = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let is_named = |own: &&Hierarchy| controllers.split(',').any(|name| name == own.controller);
        let hierarchy = HIERARCHIES.iter().find(is_named)?;
        let top = mount.join(hierarchy.controller);
        Path::new(group).ancestors().filter_map(|group| hierarchy.left_in(&top.join(group))).min()
    };
    membership.lines().filter_map(left).min()
}

impl Hierarchy {
    fn left_in(&self, group: &Path) -> Option<usize> {
        let number = |file, label| number_after(&group.join(file), label);
        let limit = number(self.limit, "")?;
        let cached = self.cache.iter().filter_map(|label| number("memory.stat", label)).sum();
        Some(limit.saturating_sub(number(self.usage, "").unwrap_or(0).saturating_sub(cached)))
    }
}

fn number_after(path: &Path, label: &str) -> Option<usize> {
    let text = std::fs::read_to_string(path).ok()?;
    text.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left(membership: &str, files: &[(&str, &str)]) -> Option<usize> {
        let mount = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = mount.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        left_in_groups(mount.path(), membership)
    }

    #[test]
    fn a_group_has_its_limit_less_what_it_cannot_give_back() {
        let container = [
            ("memory.max", "1000\n"),
            ("memory.current", "900\n"),
            ("memory.stat", "anon 600\ninactive_file 200\nactive_file 50\n"),
        ];
        assert_eq!(left("0::/\n", &container), Some(350));
        let first_version = [
            ("memory/memory.limit_in_bytes", "1000\n"),
            ("memory/memory.usage_in_bytes", "900\n"),
            ("memory/memory.stat", "cache 1\ninactive_file 1\ntotal_inactive_file 200\n"),
        ];
        assert_eq!(left("5:cpu:/\n4:memory:/docker/1f\n0::/\n", &first_version), Some(300));
    }

    #[test]
    fn the_tightest_of_nested_groups_counts() {
        let files = [
            ("ci/memory.max", "1000\n"),
            ("ci/memory.current", "800\n"),
            ("ci/job/memory.max", "500\n"),
            ("ci/job/memory.current", "100\n"),
            ("ci/job/step/memory.max", "max\n"),
        ];
        assert_eq!(left("0::/ci/job/step\n", &files), Some(200));
        assert_eq!(left("0::/elsewhere\n", &files), None);
    }
}
