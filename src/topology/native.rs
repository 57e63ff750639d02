//! The native YAML format, in both directions.
//!
//! Reading is strict: an unknown key or node is an error. What is written reads back as exactly
//! the same topology.

use std::borrow::Cow;
use std::fmt::Write;
use std::net::IpAddr;

use ipnet::IpNet;
use rustc_hash::FxHashMap;

use super::draft::{Builder, HostDraft, LinkDraft, NodeDraft, PortDraft};
use super::{Assumption, MAX_PORT, MAX_WEIGHT, Port, ReadOptions, Topology, no_such_node};
use crate::Result;
use crate::text::number::{self, Rate};
use crate::text::tree::{self, Entry, Item, Value};
use crate::text::{count, quote};

impl Topology {
    /// Reads the native format. `origin` names the text in messages, and names the topology if
    /// the text does not.
    pub fn from_yaml(text: &str, origin: &str) -> Result<Self> {
        let document = tree::parse(text, origin)?;
        let mut topology = read(&document, origin, &ReadOptions::default())?.0.build()?;
        if let Some(name) = document.get("name") {
            topology.name = name.text()?.to_owned();
        }
        Ok(topology)
    }

    /// Writes the native format, with everything that was assigned.
    pub fn to_yaml(&self) -> String {
        let mut text = String::with_capacity(200 * self.nodes.len() + 70 * self.links.len());
        self.write_yaml(&mut text).expect("a string takes any text");
        text
    }

    fn write_yaml(&self, out: &mut String) -> std::fmt::Result {
        const DRAINED: &str = ", drained: true";
        let names: Vec<Cow<str>> = self.nodes.iter().map(|node| scalar(&node.name)).collect();
        let has_port_names = self.nodes.iter().any(|node| !node.port_names.is_empty());
        writeln!(out, "name: {}\nnodes:", scalar(&self.name))?;
        for (node, name) in self.nodes.iter().zip(&names) {
            writeln!(
                out,
                "  - name: {name}\n    id: {}\n    capacity: {}",
                node.id, node.capacity
            )?;
            if !node.routing {
                writeln!(out, "    routing: false")?;
            }
            if node.drained {
                writeln!(out, "    drained: true")?;
            }
            if !node.port_names.is_empty() {
                let named =
                    node.port_names().map(|(port, name)| format!("{port}: {}", scalar(name)));
                writeln!(out, "    port_names: {{{}}}", named.collect::<Vec<_>>().join(", "))?;
            }
            // Without any name, the text stays one that every release reads.
            if has_port_names && !node.assigned_ports.0.is_empty() {
                writeln!(out, "    assigned_ports: {:?}", node.assigned_ports.0)?;
            }
            if !node.hosts.is_empty() {
                writeln!(out, "    hosts:")?;
            }
            for host in &node.hosts {
                let (prefix, port, mac) = (host.prefix, host.port, host.mac);
                write!(out, "      - {{prefix: \"{prefix}\", port: {port}, mac: \"{mac}\"")?;
                if let Some(name) = &host.name {
                    write!(out, ", name: {}", scalar(name))?;
                }
                if host.weight != 1 {
                    write!(out, ", weight: {}", host.weight)?;
                }
                writeln!(out, "{}}}", if host.drained { DRAINED } else { "" })?;
            }
        }
        writeln!(out, "links:")?;
        for link in &self.links {
            let (a, b) = (&names[link.a.index()], &names[link.b.index()]);
            write!(out, "  - {{a: {a}, b: {b}, capacity: {}, ", link.capacity)?;
            write!(out, "a_port: {}, b_port: {}", link.a_port, link.b_port)?;
            writeln!(out, "{}}}", if link.drained { DRAINED } else { "" })?;
        }
        Ok(())
    }
}

/// A name as a scalar that every YAML reader takes for a string.
fn scalar(name: &str) -> Cow<'_, str> {
    const WORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    if name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
        && !WORDS.iter().any(|word| name.eq_ignore_ascii_case(word))
    {
        return name.into();
    }
    let escaped = name.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        '\0'..' '
        | '\u{7f}'..='\u{9f}'
        | '\u{2028}'
        | '\u{2029}'
        | '\u{feff}'
        | '\u{fffe}'
        | '\u{ffff}' => format!("\\u{:04x}", c as u32),
        _ => c.into(),
    });
    format!("\"{}\"", escaped.collect::<String>()).into()
}

pub(super) fn read(
    document: &Item,
    origin: &str,
    options: &ReadOptions,
) -> Result<(Builder, Vec<Assumption>)> {
    document.fields(["name", "nodes", "links"])?;
    options.require_none_foreign(origin)?;
    let mut draft = Builder::new(origin);
    let (mut hoses, mut speeds) = (Vec::new(), Vec::new());
    for item in document.require("nodes")?.list()? {
        let (node, capacity) = node(item)?;
        draft.nodes.push(node);
        hoses.push(capacity);
    }
    let no_hose_stated = hoses.iter().all(Option::is_none);
    let default_hose = options.hose_capacity.unwrap_or(if no_hose_stated { 1.0 } else { 0.0 });
    for (node, hose) in draft.nodes.iter_mut().zip(&hoses) {
        node.capacity = hose.map_or(default_hose, |rate| rate.value);
    }

    let index: FxHashMap<&str, usize> =
        draft.nodes.iter().enumerate().map(|(i, node)| (&*node.name, i)).collect();
    for item in document.get("links").map_or(Ok(&[][..]), Item::list)? {
        let [a, b, capacity, a_port, b_port, drained] =
            item.fields(["a", "b", "capacity", "a_port", "b_port", "drained"])?;
        let end = |end: Option<&Item>| {
            let end = end.ok_or_else(|| item.error("a link needs both `a` and `b`"))?;
            let name = end.text()?;
            let names = || draft.nodes.iter().map(|node| &*node.name);
            index.get(name).copied().ok_or_else(|| end.error(no_such_node(name, names())))
        };
        let speed = optional(capacity, "capacity", number::rate)?;
        speeds.push(speed);
        draft.links.push(LinkDraft {
            ends: [end(a)?, end(b)?],
            ports: [port(a_port, "a_port")?, port(b_port, "b_port")?],
            capacity: speed.map(|rate| rate.value).or(options.link_capacity).unwrap_or(1.0),
            drained: is_drained(drained)?,
            line: Some(item.line),
        });
    }

    // The defaults are part of the format, but next to `100G` a bare 1 is hardly what was meant.
    let mut assumptions = Vec::new();
    if hoses.iter().chain(&speeds).flatten().any(|rate| rate.has_unit) {
        let unstated = speeds.iter().filter(|speed| speed.is_none()).count();
        if unstated > 0 && options.link_capacity.is_none() {
            let text = format!("{} without a capacity: 1 bit/s", count(unstated, "link"));
            assumptions.push(Assumption::new(text, "--link-capacity"));
        }
        if no_hose_stated && options.hose_capacity.is_none() {
            let text = "no node states a capacity: 1 bit/s each";
            assumptions.push(Assumption::new(text, "--hose-capacity"));
        }
        let bare = |rate: &&Rate| rate.value > 0.0 && rate.lacks_unit();
        let bare = hoses.iter().chain(&speeds).flatten().filter(bare).count();
        if bare > 0 {
            let text =
                format!("{} without a unit beside others with one: bit/s", count(bare, "value"));
            assumptions.push(Assumption::fixed(text));
        }
    }
    Ok((draft, assumptions))
}

/// A node, and the capacity that it states.
fn node(item: &Item) -> Result<(NodeDraft, Option<Rate>)> {
    let [name, id, capacity, routing, drained, hosts, names, assigned] = match item.value {
        Value::Text(_) | Value::Null(_) => [Some(item), None, None, None, None, None, None, None],
        _ => item.fields([
            "name",
            "id",
            "capacity",
            "routing",
            "drained",
            "hosts",
            "port_names",
            "assigned_ports",
        ])?,
    };
    let named = |(port, name): &Entry| {
        let port = port_number(port).map_err(|cause| name.error(format!("port_names: {cause}")))?;
        Ok((port, name.text()?.to_owned()))
    };
    let assigned = assigned.map_or(Ok(&[][..]), Item::list)?.iter();
    let read_id = |text: &str| {
        text.parse().map_err(|_| format!("{} is not a number from 1 to 65535", quote(text)))
    };
    let hosts = hosts.map_or(Ok(&[][..]), Item::list)?;
    let node = NodeDraft {
        name: name.ok_or_else(|| item.error("a node needs a `name`"))?.text()?.to_owned(),
        id: optional(id, "id", read_id)?,
        capacity: 0.0,
        routing: optional(routing, "routing", boolean)?.unwrap_or(true),
        drained: is_drained(drained)?,
        hosts: hosts.iter().map(host).collect::<Result<_>>()?,
        port_names: (names.map_or(Ok(&[][..]), Item::entries)?.iter().map(named))
            .collect::<Result<_>>()?,
        assigned_ports: assigned
            .map(|port| port.read("assigned_ports", port_number))
            .collect::<Result<_>>()?,
        line: Some(item.line),
    };
    Ok((node, optional(capacity, "capacity", number::rate)?))
}

fn host(item: &Item) -> Result<HostDraft> {
    let [address, at, mac, weight, drained, name] = match item.value {
        Value::Text(_) => [Some(item), None, None, None, None, None],
        _ => item.fields(["prefix", "port", "mac", "weight", "drained", "name"])?,
    };
    let read_weight = |text: &str| {
        let weight = number::whole(text).and_then(|weight| weight.try_into().ok());
        weight
            .ok_or_else(|| format!("{} is not a whole number from 1 to {MAX_WEIGHT}", quote(text)))
    };
    Ok(HostDraft {
        name: name.map(Item::text).transpose()?.map(str::to_owned),
        prefix: optional(address, "prefix", prefix)?,
        port: port(at, "port")?,
        mac: optional(mac, "mac", str::parse)?,
        weight: optional(weight, "weight", read_weight)?,
        drained: is_drained(drained)?,
        line: Some(item.line),
        ..HostDraft::default()
    })
}

fn is_drained(item: Option<&Item>) -> Result<bool> {
    Ok(optional(item, "drained", boolean)?.unwrap_or(false))
}

fn optional<T>(
    item: Option<&Item>,
    key: &str,
    read: impl FnOnce(&str) -> Result<T, String>,
) -> Result<Option<T>> {
    let item = item.filter(|item| !matches!(item.value, Value::Null(_)));
    item.map(|item| item.read(key, read)).transpose()
}

/// A number or a name. What looks like a number must be a port's.
fn port(item: Option<&Item>, key: &str) -> Result<PortDraft> {
    let read = |text: &str| match text.parse::<f64>() {
        Ok(_) => port_number(text).map(PortDraft::Number),
        Err(_) => Ok(PortDraft::Name(text.into())),
    };
    Ok(optional(item, key, read)?.unwrap_or_default())
}

fn port_number(text: &str) -> Result<Port, String> {
    (number::whole(text).and_then(|port| port.try_into().ok()))
        .ok_or_else(|| format!("{} is not a number from 0 to {MAX_PORT}", quote(text)))
}

pub(super) fn prefix(text: &str) -> Result<IpNet, String> {
    (text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)))
        .map_err(|_| format!("{} is not an address or a prefix such as 10.4.0.0/24", quote(text)))
}

pub(super) fn boolean(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err(format!("{} is neither true nor false", quote(text))),
    }
}
