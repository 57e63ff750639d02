//! The meaning of the attributes of nodes and links, whichever format carries them.
//!
//! Keys match in any letter case. An attribute that is not known here is never interpreted, so a
//! command in a file stays text.

use std::collections::BTreeMap;

use super::vocabulary::{self, Status, named_role};
use super::{Edge, Graph};
use crate::Result;
use crate::text::number::{self, Rate};
use crate::text::{quote, same_key};
use crate::topology::draft::{HostDraft, PortDraft};
use crate::topology::{Port, native};

/// A key and its value.
pub type Attribute<'a> = (&'a str, &'a str);

/// In order of preference. A unit may follow, as in `speed_gbps` or `Speed (Gb/s)`.
const SPEED_KEYS: [&str; 12] = [
    "linkspeedraw",
    "capacity",
    "linkcapacity",
    "bandwidth",
    "linkbandwidth",
    "bw",
    "speed",
    "linkspeed",
    "portspeed",
    "datarate",
    "rate",
    "cap",
];
const PORT_KEYS: [[&str; 2]; 7] = [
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

fn lookup<'a>(attributes: &[Attribute<'a>], keys: &[&str]) -> Option<Attribute<'a>> {
    let find = |key: &&str| attributes.iter().rfind(|(name, _)| same_key(name, key));
    keys.iter().filter_map(find).find(|(_, value)| !is_blank(value)).map(|&(k, v)| (k, v.trim()))
}

/// The rank of a key among [`SPEED_KEYS`], and the unit that it names.
fn speed_key(key: &str) -> Option<(usize, Option<f64>)> {
    let key: String = key.chars().filter(|&c| c.is_alphanumeric() || c == '/').collect();
    let after =
        |word: &str| key.get(word.len()..).filter(|_| key[..word.len()].eq_ignore_ascii_case(word));
    let unit = |name: &str| number::unit(name.strip_prefix("in").unwrap_or(name));
    let named = SPEED_KEYS.iter().enumerate().find_map(|(rank, word)| match after(word)? {
        "" => Some((rank, (rank == 0).then_some(1.0))),
        rest => Some((rank, Some(unit(rest)?))),
    });
    named.or_else(|| Some((SPEED_KEYS.len(), Some(unit(&key).filter(|_| key.len() > 3)?))))
}

pub fn is_speed_key(key: &str) -> bool {
    speed_key(key).is_some()
}

pub fn is_bond_key(key: &str) -> bool {
    BOND_KEYS.iter().any(|bond| same_key(bond, key))
}

pub fn is_cable_type_key(key: &str) -> bool {
    CABLE_TYPE_KEYS.iter().any(|kind| same_key(kind, key))
}

/// The rate of a standard: `100GBASE-SR4`, `1000Base-T`, `OC-48`, `OC192c`, `STM16`, `OC12/STM4`.
fn standard(word: &str) -> Option<Rate> {
    const OC1: f64 = 51.84e6;
    let word = word.split('/').next()?.to_ascii_uppercase().replace('-', "");
    if let Some((rate, _)) = word.split_once("BASE") {
        return Some(number::rate(rate).ok()?.or_in(Some(1e6)));
    }
    let level = |prefix| word.strip_prefix(prefix)?.trim_end_matches('C').parse::<u16>().ok();
    let multiple = level("OC").map(f64::from).or_else(|| Some(3.0 * f64::from(level("STM")?)))?;
    Some(Rate { value: multiple * OC1, has_unit: true })
}

/// A rate within a label such as `10 Gbps`, `<2.5Gbit/s (leased)` or `OC3 and below`.
fn speed_in_label(label: &str) -> Option<Rate> {
    let words: Vec<&str> = label.split([' ', '(', ')', '<', '>', '=']).take(16).collect();
    let rate = number::evident_rate;
    (0..words.len()).find_map(|i| {
        let with_next = || rate(&words[i..words.len().min(i + 2)].join(" "));
        rate(words[i]).or_else(with_next).or_else(|| standard(words[i]))
    })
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

/// `{"29": "29/0"}`, as `convert` writes `port_names`.
fn port_names(text: &str) -> Result<BTreeMap<Port, String>, String> {
    serde_json::from_str(text).map_err(|_| r#"expected the form {"29": "29/0"}"#.to_owned())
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
        let names = self.parsed(get(&["port_names"]), line, port_names)?;

        let device = &mut self.devices[device];
        device.port_names = names.into_iter().flatten().collect();
        device.capacity = capacity.or(device.capacity);
        device.routing = routing.and_then(Result::ok).or(device.routing);
        if let Some((kind, role)) = known {
            (device.kind, device.role) = (Some(kind), Some(role));
        }
        (device.id, device.down, device.drained) = (id, down, drained);
        device.hosts = hosts.flatten().unwrap_or_default();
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
            edge.speed = self.speed(attributes, edge.line)?;
            (edge.down, edge.drained) = self.status(attributes);
            edge.is_inert |= lookup(attributes, &CABLE_TYPE_KEYS)
                .is_some_and(|(_, kind)| vocabulary::is_power_or_console(kind));
            edge.bond = lookup(attributes, &BOND_KEYS).map(|(_, bond)| bond.to_owned());
            for (side, end) in edge.ends.iter_mut().enumerate() {
                let port = || lookup(attributes, &PORT_KEYS.map(|keys| keys[side]));
                end.port = end.port.take().or_else(|| Some(port()?.1.to_owned()));
                let mac =
                    lookup(attributes, &[["left_mac", "addr1"], ["right_mac", "addr2"]][side]);
                end.addresses.extend(mac.map(|(_, mac)| mac.to_owned()));
            }
        }
        self.add(edge)
    }

    fn speed(&mut self, attributes: &[Attribute], line: usize) -> Result<Option<Rate>> {
        let stated = attributes.iter().rev().filter(|(_, value)| !is_blank(value));
        let chosen = match &self.options.capacity_from {
            Some(wanted) => (stated.clone().find(|(key, _)| same_key(key, wanted)))
                .map(|found| (found, speed_key(found.0).unwrap_or_default())),
            None => stated
                .clone()
                .filter_map(|found| Some((found, speed_key(found.0)?)))
                .min_by_key(|(_, key)| key.0),
        };
        let Some((&(key, value), (_, unit))) = chosen else {
            let labels = lookup(attributes, &["LinkLabel", "label"]);
            let labels = labels.filter(|_| self.options.capacity_from.is_none());
            let speed = labels.and_then(|(_, label)| speed_in_label(label));
            self.labelled_speeds += usize::from(speed.is_some());
            let is_id = |key: &str| {
                let ids = ["source", "target", "id", "key"].iter().chain(PORT_KEYS.as_flattened());
                ids.into_iter().any(|id| same_key(id, key)) || vocabulary::status_key(key).is_some()
            };
            for (key, value) in stated.filter(|_| speed.is_none()) {
                let is_new = self.passed_over.len() < 8 && !self.passed_over.contains(*key);
                if is_new && !is_id(key) && number::rate(value).is_ok() {
                    self.passed_over.insert(key.to_string());
                }
            }
            return Ok(speed);
        };
        let read = |text: &str| {
            number::rate_with(text, self.decimal).or_else(|cause| standard(text).ok_or(cause))
        };
        let unit = unit
            .or_else(|| number::unit(lookup(attributes, &["LinkSpeedUnits", "unit", "units"])?.1));
        let speed = self.parsed(Some((key, value.trim())), line, read)?;
        Ok(speed.map(|speed| speed.or_in(unit)))
    }
}
