//! Which devices are switches, which are hosts, and which belong to a management network.
//!
//! The user's flags decide first, then what the file says, and only then the name.

use super::{Graph, Role};
use crate::Result;
use crate::math::Partition;
use crate::topology::no_such_node;

const HOSTS: [&str; 8] = ["host", "server", "client", "endhost", "srv", "vm", "compute", "storage"];
const SWITCHES: [&str; 12] = [
    "switch",
    "router",
    "leaf",
    "spine",
    "superspine",
    "tor",
    "core",
    "aggregation",
    "exit",
    "border",
    "internet",
    "sw",
];
const MANAGEMENT: [&str; 4] = ["oob", "mgmt", "management", "oobm"];

/// Whether one of `words` is a word of `text`, as `oob` is of `OOB-switch2`.
fn mentions(text: &str, words: &[&str]) -> bool {
    let mut own = text.split(|c: char| !c.is_alphabetic());
    own.any(|own| words.iter().any(|word| own.eq_ignore_ascii_case(word)))
}

/// The role that a value such as `host`, `leaf` or `oob-server` stands for.
pub fn named(kind: &str) -> Option<Role> {
    let (switch, host) = (mentions(kind, &SWITCHES), mentions(kind, &HOSTS));
    match mentions(kind, &MANAGEMENT) {
        true if host && !switch => Some(Role::Outside),
        true => Some(Role::Management),
        false if switch => Some(Role::Switch),
        false => host.then_some(Role::Host),
    }
}

/// Whether a port's name is that of a management port.
pub fn is_management_port(port: &str) -> bool {
    mentions(port, &MANAGEMENT) || mentions(port, &["fxp", "console"])
}

/// Names such as `oob-1` and `management switch`, but not `School of Management`.
fn manages(name: &str) -> bool {
    let is_device = mentions(name, &SWITCHES) || mentions(name, &HOSTS) || !name.contains(' ');
    is_device && mentions(name, &MANAGEMENT)
}

/// Names such as `h1`, `host-07` and `Server 3`.
fn looks_like_host(name: &str) -> bool {
    let (word, rest) = name.split_at(name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len()));
    let numbered =
        rest.trim_start_matches(['-', '_', ' ']).starts_with(|c: char| c.is_ascii_digit());
    numbered
        && (mentions(word, &["h", "pc"]) || mentions(word, &HOSTS))
        && !mentions(rest, &SWITCHES)
}

/// Whether a name fits a pattern in which `*` stands for any text.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(first).and_then(|name| name.strip_suffix(last));
    let skip = |name: &'_ str, part: &str| name.find(part).map(|at| at + part.len());
    inner
        .and_then(|name| {
            middle.split('*').try_fold(name, |name, part| Some(&name[skip(name, part)?..]))
        })
        .is_some()
}

pub fn decide(graph: &mut Graph) -> Result<Vec<Role>> {
    let options = graph.options;
    let mut roles: Vec<Option<Role>> = (graph.devices.iter())
        .map(|device| match (device.routing, device.role) {
            (Some(true), _) => Some(Role::Switch),
            (Some(false), _) => Some(Role::NonRouting),
            (None, Some(Role::Host)) if manages(&device.name) => Some(Role::Outside),
            (None, None | Some(Role::Switch)) if manages(&device.name) => named(&device.name),
            (None, role) => role,
        })
        .collect();
    for (patterns, role, flag) in [
        (&options.as_host, Role::Host, "--as-host"),
        (&options.as_switch, Role::Switch, "--as-switch"),
    ] {
        for pattern in patterns {
            let names = || graph.devices.iter().map(|device| &*device.name);
            let fitting: Vec<usize> =
                (0..roles.len()).filter(|&i| fits(pattern, &graph.devices[i].name)).collect();
            if fitting.is_empty() {
                return Err(graph.error(format!("{flag}: {}", no_such_node(pattern, names()))));
            }
            fitting.into_iter().for_each(|device| roles[device] = Some(role));
        }
    }

    let unguessed: Vec<Role> = roles.iter().map(|role| role.unwrap_or(Role::Switch)).collect();
    let mut guessed = unguessed.clone();
    let mut by_name = Vec::new();
    for (index, device) in graph.devices.iter().enumerate() {
        if roles[index].is_none() && device.capacity.is_none() && looks_like_host(&device.name) {
            guessed[index] = Role::Host;
            by_name.push(device.name.clone());
        }
    }
    // Servers that hold the fabric together, as in BCube, evidently route.
    let holds =
        !by_name.is_empty() && (1..=islands(graph, &unguessed)).contains(&islands(graph, &guessed));
    let between_hosts =
        |edge: &super::Edge| edge.devices().iter().all(|&i| guessed[i] != unguessed[i]);
    let roles = if holds && !graph.edges.iter().any(between_hosts) {
        graph.assume_of(&by_name, "node", "taken for hosts by their names", Some("--as-switch"));
        guessed
    } else {
        graph.assume_of(
            &by_name,
            "node",
            "named like hosts, but needed as switches",
            Some("--as-host"),
        );
        unguessed
    };
    if !roles.contains(&Role::Switch) && !roles.contains(&Role::NonRouting) {
        return Err(graph.error("no node is a switch; name those that route with --as-switch, or all with --as-switch '*'"));
    }
    Ok(roles)
}

/// How many separate parts the switches form.
fn islands(graph: &Graph, roles: &[Role]) -> usize {
    let between_switches = |ends: &[usize; 2]| ends.iter().all(|&end| roles[end] == Role::Switch);
    let links = graph.edges.iter().map(|edge| edge.devices()).filter(between_switches);
    let parts = Partition::joining(roles.len(), links.map(|[a, b]| (a, b)));
    parts.representatives().filter(|&device| roles[device] == Role::Switch).count()
}
