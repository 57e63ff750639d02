//! The meaning of the attributes of nodes and links, whichever format carries them.
//!
//! Keys match in any letter case. An attribute that is not known here is never interpreted, so a
//! command in a file stays text.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;

use super::vocabulary::{self, Status, named_role};
use super::{Edge, Graph};
use crate::Result;
use crate::text::number;
use crate::text::{quote, same_key};
use crate::topology::draft::{HostDraft, PortDraft};
use crate::topology::{Port, native};

/// A key and its value.
pub type Attribute<'a> = (&'a str, &'a str);

pub(super) const PORT_KEYS: [[&str; 2]; 7] = [
    ["a_port", "b_port"],
    ["src_port", "dst_port"],
    ["source_port", "target_port"],
    ["sport", "dport"],
    ["port1", "port2"],
    ["from_port", "to_port"],
    ["tailport", "headport"],
];
const CABLE_TYPE_KEYS: [&str; 4] = ["cable_type", "link_type", "connection_type", "type"];
const BOND_KEYS: [&str; 3] = ["lag", "bond", "port_channel"];
/// What people write in place of a value.
const BLANKS: [&str; 10] = ["", "-", "?", "n/a", "na", "none", "null", "unknown", "auto", "tbd"];

pub fn is_blank(value: &str) -> bool {
    BLANKS.iter().any(|blank| value.trim().eq_ignore_ascii_case(blank))
}

pub(super) fn lookup<'a>(attributes: &[Attribute<'a>], keys: &[&str]) -> Option<Attribute<'a>> {
    let find = |key: &&str| attributes.iter().rfind(|(name, _)| same_key(name, key));
    keys.iter().filter_map(find).find(|(_, value)| !is_blank(value)).map(|&(k, v)| (k, v.trim()))
}

pub fn is_bond_key(key: &str) -> bool {
    BOND_KEYS.iter().any(|bond| same_key(bond, key))
}

pub fn is_cable_type_key(key: &str) -> bool {
    CABLE_TYPE_KEYS.iter().any(|kind| same_key(kind, key))
}

/// `PREFIX PORT MAC` and perhaps a weight and `drained`, as `convert` writes each entry of `hosts`.
fn host_entry(text: &str) -> Option<HostDraft> {
    let mut words: Vec<&str> = text.split_whitespace().collect();
    let drained = words.pop_if(|word| *word == "drained").is_some();
    let ([prefix, port, mac], weight @ ([] | [_])) = words.split_first_chunk()? else {
        return None;
    };
    Some(HostDraft {
        prefix: Some(prefix.parse().ok()?),
        port: PortDraft::Number(port.parse().ok()?),
        mac: Some(mac.parse().ok()?),
        weight: weight.first().map(|weight| weight.parse()).transpose().ok()?,
        drained,
        ..HostDraft::default()
    })
}

/// An attribute that `convert` writes as JSON, in the form of `example`.
fn json<T: DeserializeOwned>(example: &str) -> impl FnOnce(&str) -> Result<T, String> {
    move |text| serde_json::from_str(text).map_err(|_| format!("expected the form {example}"))
}

impl Graph<'_> {
    fn parsed<T>(
        &self,
        attribute: Option<Attribute>,
        line: usize,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let Some((key, value)) = attribute else { return Ok(None) };
        read(value).map(Some).map_err(|cause| self.error_at(line, format!("{key}: {cause}")))
    }

    fn note_unclear(&mut self, (key, value): Attribute) {
        self.unclear.insert(format!("{key}: {value}"));
    }

    /// The status among `attributes` that takes a cable or a device out of service, and whether one
    /// drains it.
    fn status(&mut self, attributes: &[Attribute]) -> (Option<String>, bool) {
        let (mut down, mut drained) = (None, false);
        for &(key, value) in attributes.iter().filter(|(_, value)| !is_blank(value)) {
            match vocabulary::status_key(key).map(|if_true| vocabulary::status(if_true, value)) {
                Some(Some(Status::Down)) => down = Some(format!("{key}: {value}")),
                Some(Some(Status::Drained)) => drained = true,
                Some(None) => self.note_unclear((key, value)),
                _ => {}
            }
        }
        (down.filter(|_| !self.options.keep_down_links), drained)
    }

    /// Applies a node's attributes.
    pub fn describe(&mut self, device: usize, attributes: &[Attribute]) -> Result<()> {
        let line = self.devices[device].line;
        let get = |keys: &[&str]| lookup(attributes, keys);
        let hose = get(&["hose_capacity", "hose", "capacity", "numServer"]);
        let capacity = self.parsed(hose, line, |text| number::rate_with(text, self.decimal))?;
        let routing =
            get(&["routing"]).map(|(key, text)| native::boolean(text).map_err(|_| (key, text)));
        let kinds =
            ["function", "role", "device_role", "device_type", "node_type"].map(|key| get(&[key]));
        // These two keys also hold free text, such as "Network Management Centre".
        let loose = get(&["type", "kind"]).filter(|(_, kind)| !kind.contains(' '));
        let mut kinds = kinds.into_iter().chain([loose]).flatten().map(|(_, kind)| kind);
        let known = kinds.find_map(|kind| Some((kind.to_owned(), named_role(kind)?)));
        let id = self.parsed(get(&["label_id"]), line, |text| {
            let id = number::whole(text).and_then(|id| id.try_into().ok());
            id.ok_or_else(|| format!("{} is not a number from 1 to 65535", quote(text)))
        })?;
        // Only in what `convert` wrote does `hosts` have to be in its form.
        let is_ours = id.is_some();
        let hosts = self.parsed(get(&["hosts"]), line, |text| {
            let hosts: Option<Vec<_>> = text.split(',').map(host_entry).collect();
            let wrong = || format!("{} is not a list of PREFIX PORT MAC", quote(text));
            if hosts.is_none() && is_ours { Err(wrong()) } else { Ok(hosts) }
        })?;
        let unclear = [
            routing.and_then(Result::err),
            get(&["hosts"]).filter(|_| matches!(hosts, Some(None))),
        ];
        unclear.into_iter().flatten().for_each(|attribute| self.note_unclear(attribute));
        // A node's `state` is more often on a map than in a life cycle.
        let statuses = ["status", "enabled", "drained", "maintenance"].map(|key| get(&[key]));
        let (down, drained) = self.status(&Vec::from_iter(statuses.into_iter().flatten()));
        let by_port = |key| -> Result<BTreeMap<Port, String>> {
            Ok(self.parsed(get(&[key]), line, json(r#"{"29": "name"}"#))?.unwrap_or_default())
        };
        let port_names = by_port("port_names")?;
        let host_names = if is_ours { by_port("host_names")? } else { BTreeMap::new() };
        let assigned = self.parsed(get(&["assigned_ports"]), line, json("[1, 2]"))?;
        let exact_name = self.parsed(get(&["escaped_name"]), line, json(r#""name""#))?;
        let unit = self.unit.clone().ok().flatten();

        let device = &mut self.devices[device];
        device.name = exact_name.unwrap_or(std::mem::take(&mut device.name));
        device.port_names = port_names.into_iter().collect();
        device.assigned_ports = assigned.unwrap_or_default();
        device.system =
            get(&["os", "nos", "box", "image", "platform"]).map(|(_, os)| os.to_owned());
        device.capacity = capacity.map(|rate| rate.or_in(unit)).or(device.capacity);
        device.routing = routing.and_then(Result::ok).or(device.routing);
        if let Some((kind, role)) = known {
            (device.kind, device.role) = (Some(kind), Some(role));
        }
        (device.id, device.down, device.drained) = (id, down, drained);
        device.hosts = hosts.flatten().unwrap_or_default();
        for host in &mut device.hosts {
            host.name = host.port.number().and_then(|port| host_names.get(&port).cloned());
        }
        let addresses = ["ip", "ipv4", "ipv6", "ip6", "mac"].iter().filter_map(|key| get(&[key]));
        device.addresses = addresses.map(|(_, address)| address.to_owned()).collect();
        Ok(())
    }

    /// As [`Graph::describe`], for formats whose keys are mere ids and whose names are attributes.
    pub fn describe_labelled(&mut self, device: usize, attributes: &[Attribute]) -> Result<()> {
        let named = |key| attributes.iter().find(|(k, v)| same_key(k, key) && !v.trim().is_empty());
        let label = ["label", "name", "hostname"].into_iter().find_map(named);
        self.devices[device].label = label.map(|(_, label)| label.to_string());
        self.describe(device, attributes)
    }

    /// Adds a link with its attributes.
    pub fn connect(&mut self, mut edge: Edge, attributes: &[Attribute]) -> Result<()> {
        if !attributes.is_empty() {
            edge.speed = self.speed(&edge, attributes)?;
            (edge.down, edge.drained) = self.status(attributes);
            edge.is_inert |= lookup(attributes, &CABLE_TYPE_KEYS)
                .is_some_and(|(_, kind)| vocabulary::is_power_or_console(kind));
            let bond = lookup(attributes, &BOND_KEYS).map(|(_, bond)| bond);
            for (side, end) in edge.ends.iter_mut().enumerate() {
                let port = || lookup(attributes, &PORT_KEYS.map(|keys| keys[side]));
                end.port = end.port.take().or_else(|| Some(port()?.1.to_owned()));
                end.bond = end.bond.take().or(bond.map(str::to_owned));
                let mac =
                    lookup(attributes, &[["left_mac", "addr1"], ["right_mac", "addr2"]][side]);
                end.addresses.extend(mac.map(|(_, mac)| mac.to_owned()));
            }
        }
        self.add(edge)
    }
}
