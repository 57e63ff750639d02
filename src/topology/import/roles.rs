//! Which devices are switches, which are hosts, and which belong to a management network.
//!
//! The user's flags decide first, then what the file says, and only then the operating system
//! or the name.

use rustc_hash::FxHashSet;

use super::vocabulary::{self, looks_like_host, looks_like_management, named_role};
use super::{Device, Graph, Role, addresses, panels};
use crate::Result;
use crate::math::Partition;
use crate::topology::no_such_node;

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

/// The role that the user gives each device.
pub fn chosen(graph: &Graph) -> Result<Vec<Option<Role>>> {
    let options = graph.options;
    let mut roles = vec![None; graph.devices.len()];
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
    Ok(roles)
}

fn stated(device: &Device) -> Option<Role> {
    match (device.routing, device.role) {
        (Some(true), _) => Some(Role::Switch),
        (Some(false), _) => Some(Role::NonRouting),
        (None, None) if vocabulary::looks_inert(&device.name) => Some(Role::Inert),
        (None, Some(Role::Host)) if looks_like_management(&device.name) => Some(Role::Outside),
        (None, None | Some(Role::Switch)) if looks_like_management(&device.name) => {
            named_role(&device.name)
        }
        (None, role) => role,
    }
}

/// NetBox's list of cables says nothing of a panel but its name and those of its ports. A name counts
/// only beside ports, since `PP` may as well be a city.
fn mark_panels(graph: &Graph, roles: &mut [Option<Role>]) {
    let has_ports = graph.edges.iter().flat_map(|edge| &edge.ends).any(|end| end.port.is_some());
    for ((device, role), by_ports) in graph.devices.iter().zip(roles).zip(panels::evident(graph)) {
        let by_name =
            || has_ports && device.capacity.is_none() && vocabulary::looks_like_panel(&device.name);
        if role.is_none() && (by_ports || by_name()) {
            *role = Some(Role::Panel);
        }
    }
}

/// A router with a routed prefix on each of its cables is where the fabric ends.
fn mark_routers_outside(graph: &mut Graph, chosen: &[Option<Role>], roles: &mut [Option<Role>]) {
    let (mut cables, mut routed, mut default) =
        (vec![0; roles.len()], vec![0; roles.len()], vec![false; roles.len()]);
    for end in graph.edges.iter().flat_map(|edge| &edge.ends) {
        let lengths: Vec<u8> = addresses::routed_lengths(&end.addresses).collect();
        cables[end.device] += 1;
        routed[end.device] += usize::from(!lengths.is_empty());
        default[end.device] |= lengths.contains(&0);
    }
    let mut names = Vec::new();
    for (i, device) in graph.devices.iter().enumerate() {
        let is_open = chosen[i].is_none() && device.routing.is_none();
        // Without a kind, a prefix on several cables may be that of a leaf's rack.
        let fits =
            device.kind.as_deref().map_or(default[i] || cables[i] == 1, vocabulary::may_be_outside);
        if is_open
            && fits
            && routed[i] > 0
            && routed[i] == cables[i]
            && matches!(roles[i], None | Some(Role::Switch))
        {
            roles[i] = Some(Role::Host);
            names.push(device.name.clone());
        }
    }
    let what = "with a routed prefix on every cable, taken to be outside the fabric, as hosts are";
    graph.assume_of(&names, "router", what, Some("--as-switch"));
}

pub fn decide(graph: &mut Graph, chosen: &[Option<Role>]) -> Result<Vec<Role>> {
    let mut roles: Vec<Option<Role>> = graph
        .devices
        .iter()
        .zip(chosen)
        .map(|(device, role)| role.or_else(|| stated(device)))
        .collect();
    mark_panels(graph, &mut roles);
    mark_routers_outside(graph, chosen, &mut roles);
    let knows_kinds =
        graph.devices.iter().any(|device| device.kind.is_some() && device.role.is_some());
    let unknown =
        graph.devices.iter().zip(&roles).filter(|(device, role)| {
            knows_kinds && role.is_none() && !looks_like_host(&device.name)
        });
    let unknown: Vec<String> = unknown
        .filter_map(|(device, _)| Some(format!("{} ({})", device.name, device.kind.as_ref()?)))
        .collect();
    graph.assume_of(&unknown, "node", "of an unknown type, taken for switches", Some("--as-host"));

    let unguessed: Vec<Role> = roles.iter().map(|role| role.unwrap_or(Role::Switch)).collect();
    let mut guessed = unguessed.clone();
    let mut by_name = Vec::new();
    let system = |device: &Device| device.system.as_deref().and_then(vocabulary::role_of_system);
    // Where all run Ubuntu, so do the routers.
    let systems_differ = graph.devices.iter().any(|device| system(device) != Some(Role::Host));
    let seems_host = |device: &Device| match system(device) {
        Some(Role::Host) if systems_differ && !vocabulary::is_switch(&device.name) => true,
        Some(Role::Switch) => false,
        _ => looks_like_host(&device.name),
    };
    for (index, device) in graph.devices.iter().enumerate() {
        if roles[index].is_none() && device.capacity.is_none() && seems_host(device) {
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
        graph.assume_of(
            &by_name,
            "node",
            "taken for hosts by their names or systems",
            Some("--as-switch"),
        );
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

/// Whether the fabric would fall apart, or have no cable left, without the cables of its hosts.
pub fn need_their_hosts(graph: &Graph, roles: &[Role]) -> bool {
    let is_node = |role| role != Role::Host;
    graph.edges.iter().all(|edge| edge.devices().iter().any(|&end| !is_node(roles[end])))
        || parts(graph, roles, is_node) > parts(graph, roles, |_| true)
}

/// How many separate parts the switches form.
fn islands(graph: &Graph, roles: &[Role]) -> usize {
    parts(graph, roles, |role| role == Role::Switch)
}

/// The same when the devices that `join` them may have other roles.
fn parts(graph: &Graph, roles: &[Role], joins: impl Fn(Role) -> bool) -> usize {
    let is_joined = |ends: &[usize; 2]| ends.iter().all(|&end| joins(roles[end]));
    let links = graph.edges.iter().map(|edge| edge.devices()).filter(is_joined);
    let parts = Partition::joining(roles.len(), links.map(|[a, b]| (a, b)));
    let switches = (0..roles.len()).filter(|&device| roles[device] == Role::Switch);
    switches.map(|switch| parts.class(switch)).collect::<FxHashSet<_>>().len()
}
