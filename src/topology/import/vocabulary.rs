//! The words by which files say what a device, a port or a cable is, and whether it is in service.

use super::Role;
use crate::text::{mentions, same_key};
use crate::topology::port_name::PortKey;

/// Words that, with a number, make a host's name.
const HOST_NAMES: [&str; 9] =
    ["host", "server", "client", "endhost", "srv", "vm", "compute", "storage", "gpu"];
/// What else hangs off a fabric without being a part of it.
const ENDPOINTS: [&str; 14] = [
    "servers",
    "hosts",
    "endpoint",
    "firewall",
    "balancer",
    "loadbalancer",
    "hypervisor",
    "workstation",
    "baremetal",
    "appliance",
    "nas",
    "printer",
    "phone",
    "camera",
];
/// Words that only a switch of the fabric has.
const TIERS: [&str; 8] =
    ["switch", "sw", "leaf", "spine", "superspine", "tor", "core", "aggregation"];
/// Words that a router outside the fabric may have too.
const ROUTERS: [&str; 4] = ["router", "exit", "border", "internet"];
const MANAGEMENT: [&str; 4] = ["oob", "mgmt", "management", "oobm"];
/// `fake` is where Cumulus and NVIDIA Air plug the ports that have no cable.
const INERT: [&str; 6] = ["fake", "pdu", "powerstrip", "console", "consoleserver", "conserver"];

pub fn is_switch(kind: &str) -> bool {
    mentions(kind, &TIERS) || mentions(kind, &ROUTERS)
}

fn is_host(kind: &str) -> bool {
    mentions(kind, &HOST_NAMES) || mentions(kind, &ENDPOINTS)
}

/// The role that a value such as `host`, `leaf` or `oob-server` stands for.
pub fn named_role(kind: &str) -> Option<Role> {
    let both = |first, second: &[&str]| mentions(kind, &[first]) && mentions(kind, second);
    if mentions(kind, &INERT)
        || mentions(kind, &["ups", "kvm"]) && !is_host(kind)
        || both("power", &["strip", "distribution", "supply", "panel", "feed"])
        || both("terminal", &["server"])
    {
        return Some(Role::Inert);
    } else if mentions(kind, &["patchpanel", "odf"]) || both("panel", &["patch"]) {
        return Some(Role::Panel);
    }
    let (switch, host) = (is_switch(kind), is_host(kind));
    match mentions(kind, &MANAGEMENT) {
        true if host && !switch => Some(Role::Outside),
        true => Some(Role::Management),
        false if switch => Some(Role::Switch),
        false => host.then_some(Role::Host),
    }
}

/// Whether a device's kind leaves open that it is a router outside the fabric.
pub fn may_be_outside(kind: &str) -> bool {
    !mentions(kind, &TIERS) && !mentions(kind, &["border", "exit"]) || mentions(kind, &["router"])
}

/// Names such as `oob-1` and `management switch`, but not `School of Management`.
pub fn looks_like_management(name: &str) -> bool {
    (is_switch(name) || is_host(name) || !name.contains(' ')) && mentions(name, &MANAGEMENT)
}

/// Names such as `pdu1` and `rack3-console`.
pub fn looks_inert(name: &str) -> bool {
    !name.contains(' ') && mentions(name, &INERT)
}

/// Names such as `patch-panel-3`, `PP01` and `rack2-odf`.
pub fn looks_like_panel(name: &str) -> bool {
    mentions(name, &["patchpanel", "patch", "panel", "pp", "odf"])
        && !is_switch(name)
        && !is_host(name)
}

/// Whether an operating system or an image, such as `cumulus-vx-5.4` or `generic/ubuntu2204`, is that
/// of a switch or that of a host.
pub fn role_of_system(system: &str) -> Option<Role> {
    const OF_SWITCHES: [&str; 17] = [
        "cumulus",
        "cumuluscommunity",
        "sonic",
        "eos",
        "ceos",
        "veos",
        "junos",
        "nxos",
        "ios",
        "srlinux",
        "vyos",
        "frr",
        "frrouting",
        "stratum",
        "onl",
        "bmv",
        "openvswitch",
    ];
    const OF_HOSTS: [&str; 15] = [
        "ubuntu",
        "debian",
        "centos",
        "rhel",
        "redhat",
        "rocky",
        "rockylinux",
        "almalinux",
        "fedora",
        "alpine",
        "suse",
        "opensuse",
        "windows",
        "esxi",
        "freebsd",
    ];
    let of_switch = mentions(system, &OF_SWITCHES).then_some(Role::Switch);
    of_switch.or(mentions(system, &OF_HOSTS).then_some(Role::Host))
}

/// Names such as `h1`, `host-07`, `Server 3` and `dc1-server2`.
pub fn looks_like_host(name: &str) -> bool {
    let (word, rest) = name.split_at(name.find(|c: char| !c.is_alphabetic()).unwrap_or(name.len()));
    let numbered =
        rest.trim_start_matches(['-', '_', ' ']).starts_with(|c: char| c.is_ascii_digit());
    let within = || !name.contains(' ') && mentions(rest, &["host", "server", "srv"]);
    (numbered && (mentions(word, &["h", "pc"]) || mentions(word, &HOST_NAMES)) || within())
        && !is_switch(name)
}

pub fn is_management_port(port: &str) -> bool {
    mentions(port, &MANAGEMENT)
        || mentions(port, &["fxp", "vme", "meth", "mgmteth", "ipmi", "bmc", "ilo", "idrac"])
        || PortKey::of(port).kind == "management"
}

pub fn is_power_or_console_port(port: &str) -> bool {
    mentions(
        port,
        &["psu", "power", "pwr", "outlet", "inlet", "console", "con", "tty", "ttys", "aux"],
    )
}

/// Whether a port stands for several cables or for none.
pub fn is_logical_port(port: &str) -> bool {
    let kinds = [
        "portchannel",
        "po",
        "ae",
        "bond",
        "bundleether",
        "be",
        "ethtrunk",
        "lag",
        "vlan",
        "peerlink",
    ];
    kinds.contains(&&*PortKey::of(port).kind)
}

/// Whether a cable's type, or that of one of its ends in NetBox, is not for data.
pub fn is_power_or_console(kind: &str) -> bool {
    let kind = kind.to_ascii_lowercase();
    let kind = kind.rsplit(['.', '|']).next().unwrap_or_default().replace([' ', '_', '-'], "");
    let ends = ["", "port", "outlet", "feed", "serverport", "cable", "cord"];
    let rest = kind.strip_prefix("power").or_else(|| kind.strip_prefix("console"));
    rest.is_some_and(|rest| ends.contains(&rest))
}

/// Whether the type of a cable's end in NetBox is that of a patch panel.
pub fn is_panel_port(kind: &str) -> bool {
    let kind = kind.rsplit(['.', '|']).next().unwrap_or_default();
    same_key(kind, "frontport") || same_key(kind, "rearport")
}

/// Whether a cable or a device is in service.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Up,
    Drained,
    Down,
}

const DRAINED: [&str; 5] = ["drained", "drain", "draining", "maintenance", "maint"];

/// For a key that tells a status, the one that a value of `true` stands for.
pub fn status_key(key: &str) -> Option<Status> {
    const BEFORE: [&str; 27] = [
        "link",
        "cable",
        "connection",
        "port",
        "interface",
        "intf",
        "if",
        "node",
        "peer",
        "device",
        "admin",
        "administrative",
        "operational",
        "oper",
        "is",
        "side",
        "local",
        "remote",
        "source",
        "src",
        "target",
        "destination",
        "dst",
        "lifecycle",
        "a",
        "b",
        "z",
    ];
    const UP: [&str; 9] = [
        "status",
        "state",
        "enabled",
        "enable",
        "active",
        "up",
        "connected",
        "inservice",
        "reachable",
    ];
    const DOWN: [&str; 6] = ["disabled", "shutdown", "down", "planned", "decommissioned", "failed"];
    fn meaning(key: &str, words_left: usize) -> Option<Status> {
        let kinds = [(&UP[..], Status::Up), (&DOWN, Status::Down), (&DRAINED, Status::Drained)];
        let last = kinds.into_iter().find(|kind| kind.0.contains(&key)).map(|kind| kind.1);
        let mut rests =
            BEFORE.iter().filter(|_| words_left > 0).filter_map(|word| key.strip_prefix(word));
        last.or_else(|| rests.find_map(|rest| meaning(rest, words_left - 1)))
    }
    meaning(&key.replace(|c: char| !c.is_alphabetic(), "").to_ascii_lowercase(), 4)
}

/// What a value says, if it is a known one. `if_true` is from [`status_key`].
pub fn status(if_true: Status, value: &str) -> Option<Status> {
    const DOWN: [&str; 32] = [
        "not",
        "out",
        "down",
        "planned",
        "plan",
        "planning",
        "future",
        "proposed",
        "ordered",
        "staged",
        "construction",
        "reserved",
        "spare",
        "unused",
        "disabled",
        "errdisabled",
        "shutdown",
        "shut",
        "inactive",
        "offline",
        "notconnect",
        "notconnected",
        "disconnected",
        "unplugged",
        "failed",
        "faulty",
        "broken",
        "decommissioned",
        "decommissioning",
        "retired",
        "removed",
        "deprecated",
    ];
    const UP: [&str; 15] = [
        "up",
        "connected",
        "active",
        "enabled",
        "installed",
        "ok",
        "online",
        "live",
        "production",
        "service",
        "use",
        "used",
        "deployed",
        "operational",
        "current",
    ];
    match value.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "x" | "1" | "1.0" | "wahr" => Some(if_true),
        "false" | "no" | "n" | "off" | "0" | "0.0" | "falsch" => {
            Some(if if_true == Status::Up { Status::Down } else { Status::Up })
        }
        "no shutdown" | "no shut" | "undrained" | "not drained" => Some(Status::Up),
        _ if mentions(value, &DOWN) => Some(Status::Down),
        _ if mentions(value, &DRAINED) => Some(Status::Drained),
        _ => mentions(value, &UP).then_some(Status::Up),
    }
}
