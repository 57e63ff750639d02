//! The Mininet descriptions of the p4lang tutorials (`topology.json`) and of p4-utils (`p4app.json`).
//!
//! Both list hosts, switches and links. A link is `[a, b, latency, bandwidth]` in the first, with
//! ports as in `s1-p3`, and `[a, b, {options}]` in the second. Bandwidths are in Mbit/s.

mod p4_utils;

use super::scalars::attributes;
use crate::Result;
use crate::text::same_key;
use crate::text::tree::{Item, Value};
use crate::topology::import::{Attribute, Edge, End, Graph, Listing, Role};

pub fn read(document: &Item, graph: &mut Graph) -> Result<()> {
    let nested = document.get("topology").or_else(|| document.get("targets")?.get("multiswitch"));
    let topology = nested.unwrap_or(document);
    let is_p4_utils = document.get("topology").is_some();
    let links = match is_p4_utils {
        true => document.require_within("topology", "links")?.list()?,
        false => topology.require("links")?.list()?,
    };
    if nested.is_none() || is_p4_utils {
        topology.get("routers").map_or_else(|| topology.require("switches"), Ok)?;
    } else {
        // The first p4app declares a node only to configure it.
        for end in links.iter().flat_map(Item::list).flat_map(|link| link.iter().take(2)) {
            graph.mention(end.text()?, end.line)?;
        }
    }
    for (section, role) in
        [("switches", Role::Switch), ("routers", Role::Switch), ("hosts", Role::Host)]
    {
        let Some(section) = topology.get(section) else { continue };
        let members: Vec<(&str, &Item)> = match &section.value {
            Value::List(names) => {
                names.iter().map(|name| Ok((name.text()?, name))).collect::<Result<_>>()?
            }
            _ => section.entries()?.iter().map(|(name, item)| (&**name, item)).collect(),
        };
        for (name, item) in members {
            let device = graph.mention(name, item.line)?;
            if graph.devices[device].role.replace(role).is_some() {
                graph.declare(name, item.line)?;
            }
            graph.describe(device, &attributes(item))?;
        }
    }

    let default = topology.get("default").and_then(|default| default.get("bw"));
    let default = default.or(topology.get("default_bw"));
    for link in links {
        let [a, b, rest @ ..] = link.list()? else {
            return Err(link.error("a link needs two nodes"));
        };
        let mut edge = Edge::between([end(a, graph)?, end(b, graph)?], Listing::Cables, link.line);
        let options = rest.iter().find(|item| matches!(item.value, Value::Map(_)));
        for (end, key) in edge.ends.iter_mut().zip(["params1", "params2"]) {
            let address = options.and_then(|options| options.get(key)?.get("ip"));
            end.addresses.extend(address.map(Item::text).transpose()?.map(str::to_owned));
        }
        let is_used = |&(key, _): &Attribute| {
            graph.options.capacity_from.is_some()
                || ["port1", "port2", "addr1", "addr2"].iter().any(|used| same_key(key, used))
        };
        let mut given: Vec<Attribute> =
            options.into_iter().flat_map(attributes).filter(is_used).collect();
        let bandwidth = options.map_or(rest.get(1), |options| options.get("bw")).or(default);
        given.extend(bandwidth.map(Item::text).transpose()?.map(|value| ("bw (Mbit/s)", value)));
        graph.connect(edge, &given)?;
    }
    if is_p4_utils {
        p4_utils::number_ports(topology, graph)?;
        p4_utils::assign_addresses(topology, graph)?;
    }
    Ok(())
}

fn end(item: &Item, graph: &Graph) -> Result<End> {
    let text = item.text()?;
    let split =
        text.rsplit_once("-p").filter(|(_, port)| port.parse::<u32>().is_ok() && !graph.has(text));
    let (name, port) = split.map_or((text, None), |(name, port)| (name, Some(port.to_owned())));
    Ok(End { device: graph.find(name, item.line)?, port, ..End::default() })
}
