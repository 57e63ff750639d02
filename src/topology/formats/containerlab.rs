//! Containerlab topologies, with links in the brief or the extended form.
//!
//! Nodes of kind `linux` are hosts, unless they run a router's image or are labelled as switches.
//! Containers that share a network namespace, as the cards of a chassis do, are one node.

use rustc_hash::FxHashMap;

use super::scalars::attributes;
use crate::Result;
use crate::text::quote;
use crate::text::tree::{Item, Value};
use crate::topology::import::vocabulary::{named_role, status_key};
use crate::topology::import::{Edge, End, Graph, Listing, Role, is_speed_key};

/// Endpoints that lie outside the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];
const HOST_KINDS: [&str; 7] =
    ["linux", "ext-container", "k8s-kind", "host", "generic_vm", "freebsd", "openbsd"];
/// The makers of traffic generators, with which their kinds start.
const GENERATORS: [&str; 3] = ["keysight", "spirent", "ixia"];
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
    let nodes = document.require_within("topology", "nodes")?.entries()?;
    let links = document.require_within("topology", "links")?.list()?;
    let mut cards = FxHashMap::default();
    for (name, node) in nodes {
        let settings = Settings::of(topology, node);
        let chassis =
            settings.text("network-mode").and_then(|mode| mode.strip_prefix("container:"));
        if let Some(chassis) = chassis
            .filter(|&chassis| chassis != name && nodes.iter().any(|(other, _)| other == chassis))
        {
            cards.insert(&**name, chassis);
        } else {
            let device = graph.declare(name, node.line)?;
            graph.devices[device].role = Some(settings.role());
        }
    }
    let mut names: Vec<String> = cards.keys().map(|card| card.to_string()).collect();
    names.sort();
    graph.assume_of(
        &names,
        "container",
        "in the network namespace of another, taken as a part of it",
        None,
    );
    let mut outside = 0;
    for link in links {
        // The extended form has one `endpoint` for a link that leaves the lab.
        if link.get("endpoint").is_some() && link.get("type").is_some() {
            outside += 1;
            continue;
        }
        let [a, b] = link.require("endpoints")?.list()? else {
            return Err(link.error("a link needs exactly two endpoints"));
        };
        let (Some(a), Some(b)) = (end(a, &cards, graph)?, end(b, &cards, graph)?) else {
            outside += 1;
            continue;
        };
        let mut edge = Edge::between([a, b], Listing::Cables, link.line);
        for addresses in ["ipv4", "ipv6"].iter().filter_map(|key| link.get(key)) {
            for (end, address) in edge.ends.iter_mut().zip(addresses.list()?) {
                end.addresses
                    .extend(address.text().ok().filter(|text| !text.is_empty()).map(str::to_owned));
            }
        }
        let own = [link.get("labels"), link.get("vars"), Some(link)].into_iter().flatten();
        let speeds = own.flat_map(attributes).filter(|(key, _)| {
            is_speed_key(key) || status_key(key).is_some() || graph.options.capacity_from.is_some()
        });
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

/// Where a node's settings come from: itself, its group, its kind and the defaults, in that order.
struct Settings<'a>([Option<&'a Item<'a>>; 4]);

impl<'a> Settings<'a> {
    fn of(topology: &'a Item<'a>, node: &'a Item<'a>) -> Self {
        let mut settings = Self([Some(node), None, None, topology.get("defaults")]);
        // A group may name the kind, and a kind the group.
        for (layer, section, key) in
            [(1, "groups", "group"), (2, "kinds", "kind"), (1, "groups", "group")]
        {
            settings.0[layer] =
                settings.text(key).and_then(|name| topology.get(section)?.get(name));
        }
        settings
    }

    fn text(&self, key: &str) -> Option<&'a str> {
        self.0.iter().flatten().find_map(|layer| layer.get(key)?.text().ok())
    }

    fn label(&self, key: &str) -> Option<&'a str> {
        self.0.iter().flatten().find_map(|layer| layer.get("labels")?.get(key)?.text().ok())
    }

    fn role(&self) -> Role {
        let [kind, image] =
            ["kind", "image"].map(|key| self.text(key).unwrap_or_default().to_ascii_lowercase());
        let said = [self.label("role"), self.label("graph-icon"), self.text("group")];
        let said = said.into_iter().flatten().find_map(named_role);
        if GENERATORS.iter().any(|maker| kind.starts_with(maker)) {
            Role::Host
        } else if HOST_KINDS.contains(&&*kind) {
            let routes = ROUTER_IMAGES.iter().any(|router| image.contains(router));
            said.unwrap_or(if routes { Role::Switch } else { Role::Host })
        } else {
            // An icon or a group is no reason to take a network OS for a host.
            self.label("role")
                .and_then(named_role)
                .or(said.filter(|&role| role != Role::Host))
                .unwrap_or(Role::Switch)
        }
    }
}

/// `node:interface`, or a map of the two. `None` is outside the lab.
fn end(item: &Item, cards: &FxHashMap<&str, &str>, graph: &Graph) -> Result<Option<End>> {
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
        device: graph.find(cards.get(node).unwrap_or(&node), item.line)?,
        port: Some(interface.trim().to_owned()),
        addresses: addresses.map(str::to_owned).collect(),
        ..End::default()
    }))
}
