//! The ports and addresses that p4-utils hands out when it starts a lab. Programs and scripts that
//! were written for the lab rely on them.

use std::net::Ipv4Addr;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::text::tree::Item;
use crate::text::{natural_order, number, quote};
use crate::topology::Mac;
use crate::topology::import::{Graph, Role};
use crate::topology::native::boolean;

/// The bridge to which a switch with `cpu_port` has a link. That link takes a port like any other.
const CPU_BRIDGE: &str = "sw-cpu";

/// The settings of each switch that has any, by its name.
fn settings<'a>(topology: &'a Item<'a>) -> impl Iterator<Item = (&'a str, &'a Item<'a>)> {
    let switches = topology.get("switches").and_then(|switches| switches.entries().ok());
    switches.into_iter().flatten().map(|(name, settings)| (&**name, settings))
}

/// The links are sorted by the names of their ends, with numbers in their natural order, and each
/// gets the lowest free port: from 1 on a switch, and from 0 on a host.
pub fn number_ports(topology: &Item, graph: &mut Graph) -> Result<()> {
    let keys: Vec<_> = graph.devices.iter().map(|device| natural_order(&device.name)).collect();
    let (key, bridge) = (|device: usize| &keys[device], natural_order(CPU_BRIDGE));
    // Each end as the names of its link, its device, and its place among the edges if it has one.
    let mut ends = Vec::new();
    for (index, edge) in graph.edges.iter().enumerate() {
        let open = (0..2).filter(|&side| edge.ends[side].port.is_none());
        ends.extend(
            open.map(|side| (edge.devices().map(key), edge.ends[side].device, Some((index, side)))),
        );
    }
    for (name, settings) in settings(topology) {
        if settings.get("cpu_port").map(|flag| flag.read("cpu_port", boolean)).transpose()?
            == Some(true)
        {
            let switch = graph.find(name, settings.line)?;
            ends.push(([key(switch), &bridge], switch, None));
        }
    }
    ends.sort_by_key(|end| end.0);

    let stated = graph.edges.iter().flat_map(|edge| &edge.ends);
    let given: FxHashSet<(usize, usize)> =
        stated.filter_map(|end| Some((end.device, end.port.as_ref()?.parse().ok()?))).collect();
    let mut next: Vec<usize> =
        graph.devices.iter().map(|device| usize::from(device.role != Some(Role::Host))).collect();
    for (_, device, place) in ends {
        let port =
            (next[device]..).find(|&port| !given.contains(&(device, port))).unwrap_or_default();
        next[device] = port + 1;
        if let Some((index, side)) = place {
            graph.edges[index].ends[side].port = Some(port.to_string());
        }
    }
    Ok(())
}

/// How the address of a host follows from its number and from the id of its switch.
#[derive(Clone, Copy, PartialEq)]
enum Strategy {
    /// 10.0.0.0/16 for all.
    L2,
    /// A /24 for each switch.
    Mixed,
    /// A /24 for each host.
    L3,
}

impl Strategy {
    fn address(self, switch: u64, host: u64) -> Option<Ipv4Addr> {
        let [second, third, fourth] = match self {
            Self::L2 => [0, host >> 8, host & 0xff],
            Self::Mixed => [switch >> 8, switch & 0xff, host],
            Self::L3 => [switch, host, 2],
        }
        .map(|byte| u8::try_from(byte).ok());
        Some(Ipv4Addr::new(10, second?, third?, fourth?))
    }
}

/// An `assignment_strategy` replaces the addresses that the file states. `h7` has the number 7, and
/// a host with another name gets the lowest number that is free.
pub fn assign_addresses(topology: &Item, graph: &mut Graph) -> Result<()> {
    let strategy = match topology.get("assignment_strategy").map(Item::text).transpose()? {
        Some("l2") => Strategy::L2,
        Some("mixed") => Strategy::Mixed,
        Some("l3") => Strategy::L3,
        None | Some("manual") => return Ok(()),
        Some(other) => {
            graph.assume(
                format!("the unknown assignment_strategy {} is not used", quote(other)),
                None,
            );
            return Ok(());
        }
    };
    let (ids, mut taken) = (switch_ids(topology, graph), FxHashSet::default());
    for (index, side) in host_ends(graph) {
        let [host, switch] = [side, 1 - side].map(|side| graph.edges[index].ends[side].device);
        let address = |number| strategy.address(ids.get(&switch).copied().unwrap_or(0), number);
        let name = &graph.devices[host].name;
        let found = match host_number(name) {
            Some(number) => address(number),
            None => (1..).map_while(address).find(|address| !taken.contains(address)),
        };
        let Some(ip) = found else {
            let cause = format!("the assignment_strategy has no address for {}", quote(name));
            return Err(graph.error_at(graph.edges[index].line, cause));
        };
        taken.insert(ip);
        let [a, b, c, d] = ip.octets();
        graph.devices[host].addresses.clear();
        graph.edges[index].ends[side].addresses =
            vec![ip.to_string(), Mac([0, 0, a, b, c, d]).to_string()];
    }
    Ok(())
}

fn host_number(name: &str) -> Option<u64> {
    name.strip_prefix('h')?.parse().ok()
}

/// Each host's end of its link, as an edge and a side: the numbered hosts, and then the others as
/// Mininet lists their links, under the end whose name sorts first.
fn host_ends(graph: &Graph) -> Vec<(usize, usize)> {
    let is_host = |device: usize| graph.devices[device].role == Some(Role::Host);
    let all = (0..graph.edges.len()).flat_map(|index| [(index, 0), (index, 1)]);
    let mut ends: Vec<_> =
        all.filter(|&(index, side)| is_host(graph.edges[index].ends[side].device)).collect();
    ends.sort_by_key(|&(index, side)| {
        let [host, switch] = [side, 1 - side].map(|side| graph.edges[index].ends[side].device);
        let name = |device: usize| &graph.devices[device].name;
        let first = if name(host) < name(switch) { host } else { switch };
        (host_number(name(host)).is_none(), first == switch, first)
    });
    ends
}

/// A switch has its `device_id`, or else the lowest free one, in the natural order of the names.
fn switch_ids(topology: &Item, graph: &Graph) -> FxHashMap<usize, u64> {
    let id = |settings: &Item| number::whole(settings.get("device_id")?.text().ok()?);
    let stated: FxHashMap<&str, u64> =
        settings(topology).filter_map(|(name, settings)| Some((name, id(settings)?))).collect();
    let used: FxHashSet<u64> = stated.values().copied().collect();
    let mut free = (1..).filter(|id| !used.contains(id));
    let all = graph.devices.iter().enumerate();
    let mut switches: Vec<_> = all.filter(|(_, device)| device.role != Some(Role::Host)).collect();
    switches.sort_by_cached_key(|(_, device)| natural_order(&device.name));
    let mut id_of = |name: &str| stated.get(name).copied().or_else(|| free.next());
    switches.into_iter().filter_map(|(index, device)| Some((index, id_of(&device.name)?))).collect()
}
