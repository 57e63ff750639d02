//! Takes out what carries no traffic: power and console cables, the management network, and what is
//! out of service. Each kind gets an assumption that names it.

use rustc_hash::FxHashSet;

use super::vocabulary::{is_logical_port, is_management_port, is_power_or_console_port};
use super::{Edge, End, Graph, Role, panels};
use crate::Result;
use crate::text::{count, first_few, quote};

/// Removes the cables that `is_out` picks, and says "2 links `what`: ..." if there are any.
fn leave_out(graph: &mut Graph, what: &str, is_out: impl Fn(&Edge) -> bool) -> Option<String> {
    let out: Vec<Edge> = graph.edges.extract_if(.., |edge| is_out(edge)).collect();
    let show = |edge: &Edge| {
        let why = edge.down.as_deref().map(|why| format!(", {}", quote(why))).unwrap_or_default();
        format!("{} (line {}{why})", graph.show(edge), edge.line)
    };
    let shown = first_few(out.iter().map(show));
    (!out.is_empty()).then(|| format!("{} {what}: {shown}", count(out.len(), "link")))
}

fn names(graph: &Graph, is_named: impl Fn(usize) -> bool) -> Vec<String> {
    (0..graph.devices.len())
        .filter(|&i| is_named(i))
        .map(|i| graph.devices[i].name.clone())
        .collect()
}

/// For each device, whether it has a cable.
pub fn cabled(graph: &Graph) -> Vec<bool> {
    let mut cabled = vec![false; graph.devices.len()];
    graph.edges.iter().flat_map(Edge::devices).for_each(|device| cabled[device] = true);
    cabled
}

/// Self-loops, and power and console cables.
pub fn what_is_no_link(graph: &mut Graph) {
    let listed = graph.edges.len();
    graph.edges.retain(|edge| edge.ends[0].device != edge.ends[1].device);
    graph.assume_count(listed - graph.edges.len(), "self-loop", "left out", None);
    let on_port = |end: &End| end.port.as_deref().is_some_and(is_power_or_console_port);
    let is_inert = |edge: &Edge| edge.is_inert || edge.ends.iter().any(on_port);
    if let Some(text) = leave_out(graph, "for power or a console left out", is_inert) {
        graph.note(text, None);
    }
}

/// Devices that are no part of the fabric, and the management network. `chosen` are the roles that
/// the user gave.
pub fn devices(graph: &mut Graph, roles: &mut [Role], chosen: &[Option<Role>]) -> Result<()> {
    panels::lead_through(graph, roles)?;
    let inert = names(graph, |i| roles[i] == Role::Inert);
    let what = "left out as no part of a fabric (power strips, stubs, NVSwitches and the like)";
    match graph
        .devices
        .iter()
        .zip(&*roles)
        .all(|(own, &role)| role != Role::Inert || own.role.is_some())
    {
        true => graph.note_of(&inert, "device", what, Some("--as-switch, --as-host")),
        false => graph.assume_of(&inert, "device", what, Some("--as-switch, --as-host")),
    }
    let is_down = |i: usize| graph.devices[i].down.is_some() && chosen[i].is_none();
    let down = names(graph, is_down);
    (0..roles.len()).filter(|&i| is_down(i)).for_each(|i| roles[i] = Role::Inert);
    graph.note_of(&down, "device", "out of service left out", Some("--keep-down-links"));
    graph.edges.retain(|edge| edge.devices().iter().all(|&end| roles[end] != Role::Inert));

    if !graph.options.keep_management_ports {
        mark_management_switches(graph, roles, chosen);
    }
    let managing = |device: usize| matches!(roles[device], Role::Management | Role::Outside);
    let what = "of a management network, kept out of the routing";
    graph.assume_of(&names(graph, managing), "node", what, Some("--as-switch, --as-host"));
    graph.edges.retain(|edge| !edge.devices().into_iter().any(managing));
    let on_management_port = |edge: &Edge| edge.ends.iter().any(is_managed);
    if !graph.options.keep_management_ports
        && let Some(text) = leave_out(graph, "on a management port left out", on_management_port)
    {
        graph.note(text, Some("--keep-management-ports"));
    }
    Ok(())
}

fn is_managed(end: &End) -> bool {
    end.port.as_deref().is_some_and(is_management_port)
}

/// A switch manages others if half of its cables to them, and two at least, end in their management
/// ports. Beside `swp1` or `Ethernet0`, `eth0` is such a port too.
fn mark_management_switches(graph: &Graph, roles: &mut [Role], chosen: &[Option<Role>]) {
    let is_front = |port: &str| port.starts_with("swp") || port.starts_with("Ethernet");
    let ends = graph.edges.iter().flat_map(|edge| &edge.ends);
    let fronts = ends.filter(|end| end.port.as_deref().is_some_and(is_front));
    let has_front: FxHashSet<usize> = fronts.map(|end| end.device).collect();
    let on_management_port = |end: &End| {
        is_managed(end) || end.port.as_deref() == Some("eth0") && has_front.contains(&end.device)
    };
    let mut counts = vec![(0, 0); roles.len()];
    for Edge { ends: [a, b], .. } in &graph.edges {
        for (near, far) in
            [(a, b), (b, a)].into_iter().filter(|(_, far)| roles[far.device] == Role::Switch)
        {
            let (managing, other) = &mut counts[near.device];
            if !on_management_port(near) {
                *(if on_management_port(far) { managing } else { other }) += 1;
            }
        }
    }
    for (device, &(managing, other)) in counts.iter().enumerate() {
        let is_open = chosen[device].is_none() && graph.devices[device].routing.is_none();
        if is_open && roles[device] == Role::Switch && managing >= other.max(2) {
            roles[device] = Role::Management;
        }
    }
}

/// Cables that are out of service, and bundles that are listed beside their members.
pub fn cables(graph: &mut Graph) -> Result<()> {
    if let Some(Edge { down: Some(why), line, .. }) = graph.edges.first()
        && graph.edges.iter().all(|edge| edge.down.is_some())
    {
        let cause = format!(
            "no link is in service ({} here); --keep-down-links routes over them all the same",
            quote(why)
        );
        return Err(graph.error_at(*line, cause));
    }
    if let Some(text) = leave_out(graph, "out of service left out", |edge| edge.down.is_some()) {
        graph.note(text, Some("--keep-down-links"));
    }

    let is_logical =
        |edge: &Edge| edge.ends.iter().any(|end| end.port.as_deref().is_some_and(is_logical_port));
    let pair = |edge: &Edge| {
        let [a, b] = edge.devices();
        (a.min(b), a.max(b))
    };
    if graph.edges.iter().any(is_logical) {
        let physical: FxHashSet<_> =
            graph.edges.iter().filter(|edge| !is_logical(edge)).map(pair).collect();
        let what = "between bundles or VLANs left out, as the cables are listed too";
        let is_repeat = |edge: &Edge| is_logical(edge) && physical.contains(&pair(edge));
        if let Some(text) = leave_out(graph, what, is_repeat) {
            graph.note(text, None);
        }
    }
    Ok(())
}

/// Switches that have lost all their cables here, and for which the file states no capacity.
pub fn stranded(graph: &mut Graph, roles: &mut [Role], was_cabled: &[bool]) {
    let is_cabled = cabled(graph);
    let mut names = Vec::new();
    for (i, device) in graph.devices.iter().enumerate() {
        if roles[i] == Role::Switch && was_cabled[i] && !is_cabled[i] && device.capacity.is_none() {
            roles[i] = Role::Inert;
            names.push(device.name.clone());
        }
    }
    graph.assume_of(&names, "device", "left out, with no cable remaining", None);
}
