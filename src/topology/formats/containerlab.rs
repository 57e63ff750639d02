//! Containerlab topologies, with links in the brief or the extended form.
//!
//! Nodes of kind `linux` are hosts, unless they run a router's image or are labelled as switches.

use super::scalars::attributes;
use crate::Result;
use crate::text::quote;
use crate::text::tree::{Item, Value};
use crate::topology::import::{Edge, End, Graph, Listing, Role, is_speed_key, named_role};

/// Endpoints that lie outside the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];
const HOST_KINDS: [&str; 6] =
    ["linux", "ext-container", "k8s-kind", "host", "generic_vm", "keysight_ixia-c-one"];
const ROUTER_IMAGES: [&str; 11] = [
    "frr",
    "quagga",
    "bird",
    "vyos",
    "bmv2",
    "p4lang",
    "stratum",
    "sonic",
    "cumulus",
    "openvswitch",
    "holo",
];

pub fn read(document: &Item, graph: &mut Graph) -> Result<()> {
    let topology = document.require("topology")?;
    for (name, node) in topology.require("nodes")?.entries()? {
        let device = graph.declare(name, node.line)?;
        graph.devices[device].role = Some(role(topology, node));
    }
    let mut outside = 0;
    for link in topology.require("links")?.list()? {
        // The extended form has one `endpoint` for a link that leaves the lab.
        if link.get("endpoint").is_some() && link.get("type").is_some() {
            outside += 1;
            continue;
        }
        let [a, b] = link.require("endpoints")?.list()? else {
            return Err(link.error("a link needs exactly two endpoints"));
        };
        let (Some(a), Some(b)) = (end(a, graph)?, end(b, graph)?) else {
            outside += 1;
            continue;
        };
        let mut edge =
            Edge { ends: [a, b], speed: None, listing: Listing::Cables, line: link.line };
        for addresses in ["ipv4", "ipv6"].iter().filter_map(|key| link.get(key)) {
            for (end, address) in edge.ends.iter_mut().zip(addresses.list()?) {
                end.addresses
                    .extend(address.text().ok().filter(|text| !text.is_empty()).map(str::to_owned));
            }
        }
        let own = [link.get("labels"), link.get("vars"), Some(link)].into_iter().flatten();
        let speeds = own
            .flat_map(attributes)
            .filter(|(key, _)| is_speed_key(key) || graph.options.capacity_from.is_some());
        let speeds: Vec<_> = speeds.collect();
        graph.connect(edge, &speeds)?;
    }
    graph.assume_count(outside, "link", "to the outside of the lab left out", None);
    if graph.devices.iter().all(|device| device.role == Some(Role::Host)) {
        graph.devices.iter_mut().for_each(|device| device.role = None);
        graph.assume("all nodes are of a host's kind, so their names decide", Some("--as-host"));
    }
    Ok(())
}

fn role(topology: &Item, node: &Item) -> Role {
    fn text<'a>(layers: &[Option<&'a Item>], key: &str) -> Option<&'a str> {
        layers.iter().flatten().find_map(|layer| layer.get(key)?.text().ok())
    }
    let defaults = topology.get("defaults");
    let group_name = text(&[Some(node), defaults], "group");
    let group = group_name.and_then(|name| topology.get("groups")?.get(name));
    let kind = text(&[Some(node), group, defaults], "kind").unwrap_or_default();
    let of_kind = topology.get("kinds").and_then(|kinds| kinds.get(kind));
    let image = text(&[Some(node), group, of_kind, defaults], "image").unwrap_or_default();
    if !HOST_KINDS.iter().any(|host| kind.eq_ignore_ascii_case(host)) {
        return Role::Switch;
    }
    let labels = [node.get("labels")];
    let said = [text(&labels, "role"), text(&labels, "graph-icon"), group_name];
    let routes = ROUTER_IMAGES.iter().any(|router| image.to_ascii_lowercase().contains(router));
    said.into_iter().flatten().find_map(named_role).unwrap_or(if routes {
        Role::Switch
    } else {
        Role::Host
    })
}

/// `node:interface`, or a map of the two. `None` is outside the lab.
fn end(item: &Item, graph: &Graph) -> Result<Option<End>> {
    let (node, interface) = match &item.value {
        Value::Map(_) => (item.require("node")?.text()?, item.require("interface")?.text()?),
        _ => {
            let text = item.text()?;
            text.split_once(':')
                .ok_or_else(|| item.error(format!("{} is not node:interface", quote(text))))?
        }
    };
    if OUTSIDE.contains(&node) && !graph.has(node) {
        return Ok(None);
    }
    let addresses = ["ipv4", "ipv6", "mac"].iter().filter_map(|key| item.get(key)?.text().ok());
    Ok(Some(End {
        device: graph.find(node, item.line)?,
        port: Some(interface.trim().to_owned()),
        addresses: addresses.map(str::to_owned).collect(),
    }))
}
