//! The switch list: how to reach each node of a fabric. `docs/deploying.md` describes the format.
//!
//! Users keep these files, so the meaning of a key never changes. An unknown key is an error, which
//! lets later versions add keys without an older one ignoring them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use tonic::transport::{Certificate, Identity};

use super::address::{Address, Tls};
use crate::bundle::tables::PortKind;
use crate::pipeline::{PortMap, Profile, Schema};
use crate::text::tree::{self, Entry, Item, Value};
use crate::text::{self, did_you_mean, quote, some_of};
use crate::topology::{NodeId, Port, Topology};
use crate::{Error, Result};

/// The addresses and settings of a fabric's switches.
#[derive(Clone, Debug)]
pub struct Switches {
    origin: String,
    list: Vec<Switch>,
}

#[derive(Clone, Debug)]
pub(crate) struct Switch {
    pub name: String,
    pub address: Address,
    pub profile: Profile,
    pub device_id: u64,
    pub election_id: Option<u128>,
    pub tls: Option<Arc<Tls>>,
    pub ports: Arc<PortMap>,
    /// Its own build of the Tofino program.
    pub tofino: Option<PathBuf>,
    line: usize,
}

/// What a switch states, on top of `defaults`.
#[derive(Clone, Default)]
struct Settings {
    address: Option<Address>,
    profile: Option<Profile>,
    device_id: Option<u64>,
    election_id: Option<u128>,
    tls: Option<Arc<Tls>>,
    ports: Arc<PortMap>,
    tofino: Option<PathBuf>,
}

impl Switches {
    /// Reads a switch list, or standard input for `-`. Paths in it start from its own folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::parse(&text::read(path)?, &text::origin(path), folder)
    }

    /// Reads the text of a switch list. `origin` names it in messages, and paths in it start from
    /// `folder`.
    pub fn parse(text: &str, origin: &str, folder: &Path) -> Result<Self> {
        if let Some(rows) = super::sheet::read(text, origin)? {
            return Self::new(origin, &rows, &Settings::default(), folder);
        }
        let root = tree::parse(text, origin)?;
        if !matches!(root.value, Value::Map(_)) {
            let forms = "YAML with `switches:`, or a sheet with the columns `name` and `address`";
            return Err(Error::input(origin, format!("not a switch list: expected {forms}")));
        }
        // A later format may have other keys, so its number is looked at first.
        if let Some(version) = root.get("version")
            && version.text()? != "1"
        {
            return Err(version.error("this topo2p4 reads switch lists of version 1"));
        }
        let switches = root.require("switches")?;
        let [_, defaults, _] = root.fields(["version", "defaults", "switches"])?;
        let defaults = match defaults {
            Some(item) => item.entries().and_then(|_| Settings::default().with(item, folder))?,
            None => Settings::default(),
        };

        Self::new(origin, switches.entries()?, &defaults, folder)
    }

    fn new(origin: &str, entries: &[Entry], defaults: &Settings, folder: &Path) -> Result<Self> {
        let mut list: Vec<Switch> = Vec::new();
        let (mut lines, mut devices) = (FxHashMap::default(), FxHashMap::default());
        for (name, item) in entries {
            if let Some(line) = lines.insert(name, item.line) {
                return Err(item.error(format!("{} is on line {line} too", quote(name))));
            }
            let switch = defaults.clone().with(item, folder)?.into_switch(name, item)?;
            if let Some(other) = devices.insert((switch.address.clone(), switch.device_id), name) {
                let Switch { address, device_id, .. } = switch;
                let both = format!("{} and {}", quote(other), quote(name));
                return Err(item.error(format!("{both} are both device {device_id} at {address}")));
            }
            list.push(switch);
        }
        Ok(Self { origin: origin.to_owned(), list })
    }

    /// The entry of each of `nodes`. A list may hold more switches than a fabric has.
    pub(crate) fn of(&self, topology: &Topology, nodes: &[NodeId]) -> Result<Vec<&Switch>> {
        let mut unused: FxHashMap<&str, &Switch> =
            self.list.iter().map(|switch| (switch.name.as_str(), switch)).collect();
        let all: Vec<Option<&Switch>> =
            topology.nodes().iter().map(|node| unused.remove(node.name.as_str())).collect();
        let strangers = || self.list.iter().filter(|switch| unused.contains_key(&*switch.name));
        let absent = nodes.iter().filter(|node| all[node.index()].is_none());
        let absent: Vec<&str> = absent.map(|&node| topology.node(node).name.as_str()).collect();
        let names = some_of(strangers().map(|switch| switch.name.as_str()));
        if absent.is_empty() {
            if !names.is_empty() {
                tracing::warn!("{}: not in the bundle, and left alone: {names}", self.origin);
            }
            return Ok(nodes.iter().filter_map(|node| all[node.index()]).collect());
        }
        let mistyped = strangers().take(16).find_map(|switch| {
            let hint = did_you_mean(&switch.name, absent.iter().copied());
            let mut cause = format!("the bundle has no switch {}{hint}", quote(&switch.name));
            if cause.contains(|letter| ('\u{300}'..='\u{36f}').contains(&letter)) {
                cause += " (one of the two stores an accent as a character of its own)";
            }
            (!hint.is_empty()).then(|| Error::at_line(&self.origin, switch.line, cause))
        });
        Err(mistyped.unwrap_or_else(|| {
            let mut cause = format!("no address for {}", some_of(absent));
            if !names.is_empty() {
                cause += &format!("; not in the bundle: {names}");
            }
            Error::input(&self.origin, cause)
        }))
    }

    /// Fails unless the switch has a number, which the program can hold, for every port in use.
    pub(crate) fn check_ports(
        &self,
        switch: &Switch,
        ports: &[(Port, PortKind)],
        schema: &Schema,
    ) -> Result<()> {
        // On BMv2 the last number means "drop".
        let largest = schema.largest_port() - u32::from(switch.profile == Profile::Bmv2);
        for &(port, _) in ports {
            let cause = match switch.ports.get(&port) {
                // Passing such a port through unchanged could collide with one that is mapped.
                None if !switch.ports.is_empty() => format!("`ports` has no entry for port {port}"),
                number => match number.copied().unwrap_or(port.into()) {
                    number if number <= largest => continue,
                    number => format!("port {number} is over the program's largest, {largest}"),
                },
            };
            let cause = format!("{}: {cause}", quote(&switch.name));
            return Err(Error::at_line(&self.origin, switch.line, cause));
        }
        Ok(())
    }
}

impl Settings {
    fn with(mut self, item: &Item, folder: &Path) -> Result<Self> {
        if let Value::Text(_) = item.value {
            return Ok(Self { address: Some(item.read("address", Address::parse)?), ..self });
        }
        let keys = ["address", "profile", "device_id", "election_id", "tls", "ports", "tofino"];
        let [address, profile, device_id, election_id, tls, ports, tofino] = item.fields(keys)?;
        if let Some(item) = address {
            self.address = Some(item.read("address", Address::parse)?);
        }
        if let Some(item) = profile {
            self.profile = Some(item.read("profile", read_profile)?);
        }
        if let Some(item) = device_id {
            self.device_id = Some(item.read("device_id", whole)?);
        }
        if let Some(item) = election_id {
            let positive = |text: &str| match whole(text)? {
                0 => Err("0 cannot be primary on every server: use 1 or more".to_owned()),
                id => Ok(id),
            };
            self.election_id = Some(item.read("election_id", positive)?);
        }
        if let Some(item) = tls {
            self.tls = read_tls(item, self.tls.as_deref(), folder)?.map(Arc::new);
        }
        if let Some(item) = ports {
            self.ports = Arc::new(read_ports(item)?);
        }
        if let Some(item) = tofino {
            self.tofino = Some(folder.join(item.text()?));
        }
        Ok(self)
    }

    fn into_switch(self, name: &str, item: &Item) -> Result<Switch> {
        let wrong = |cause: &str| item.error(format!("{} {cause}", quote(name)));
        let Self { address, profile, device_id, election_id, tls, ports, tofino } = self;
        let profile = profile.unwrap_or(Profile::Bmv2);
        let device_id = device_id.unwrap_or(u64::from(profile == Profile::Stratum));
        if profile == Profile::Stratum && device_id == 0 {
            return Err(wrong("has device_id 0, which Stratum never has: use its node id"));
        }
        let address = address.ok_or_else(|| wrong("has no `address`"))?;
        let (name, line) = (name.to_owned(), item.line);
        Ok(Switch { name, address, profile, device_id, election_id, tls, ports, tofino, line })
    }
}

/// A whole number in decimal, or in hexadecimal after `0x`.
fn whole<T: TryFrom<u128>>(text: &str) -> Result<T, String> {
    // A sheet may show 7 as 7.0 or 7,00. Three zeros may be thousands.
    let fraction = [".0", ",0", ".00", ",00"].into_iter().find_map(|end| text.strip_suffix(end));
    let digits = fraction.unwrap_or(text).trim().to_ascii_lowercase();
    let number = match digits.strip_prefix("0x") {
        Some(digits) => u128::from_str_radix(digits, 16),
        None => digits.parse(),
    };
    let number = number.map_err(|_| format!("{} is not a whole number from 0 up", quote(text)))?;
    number.try_into().map_err(|_| format!("{number} is too large"))
}

pub(super) fn yes_or_no(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        _ => None,
    }
}

fn read_profile(text: &str) -> Result<Profile, String> {
    let known = Profile::ALL.into_iter().find(|profile| text::same_key(profile.name(), text));
    known.ok_or_else(|| {
        let hint = did_you_mean(text, Profile::ALL.map(Profile::name));
        format!("{} is not bmv2, stratum or sde{hint}", quote(text))
    })
}

fn read_ports(item: &Item) -> Result<PortMap> {
    let mut ports = PortMap::new();
    let mut numbers = FxHashMap::default();
    for (port, item) in item.entries()? {
        let port = whole(port).map_err(|cause| item.error(format!("ports: {cause}")))?;
        let number = item.read("ports", whole)?;
        if ports.insert(port, number).is_some() {
            return Err(item.error(format!("ports: {port} is given twice")));
        }
        if let Some(other) = numbers.insert(number, port) {
            return Err(item.error(format!("ports: {other} and {port} both become {number}")));
        }
    }
    Ok(ports)
}

/// `false`, `true`, or keys that replace those of `inherited` one by one.
fn read_tls(item: &Item, inherited: Option<&Tls>, folder: &Path) -> Result<Option<Tls>> {
    let mut tls = inherited.cloned().unwrap_or_default();
    if let Value::Text(word) = &item.value {
        let unclear = || item.error("tls: expected true, false, or the keys ca, cert and key");
        return Ok(yes_or_no(word).ok_or_else(unclear)?.then_some(tls));
    }
    let [ca, cert, key, server_name] = item.fields(["ca", "cert", "key", "server_name"])?;
    let pem = |item: &Item, label: &str| {
        let path = folder.join(item.text()?);
        let wrong = |cause: String| item.error(format!("{}: {cause}", path.display()));
        let content = fs::read(&path).map_err(|error| wrong(error.to_string()))?;
        match String::from_utf8_lossy(&content) {
            pem if pem.contains("ENCRYPTED") => Err(wrong("the key has a passphrase".to_owned())),
            pem if pem.contains(&format!("{label}-----")) => Ok(pem.replace('\u{feff}', "")),
            _ => Err(wrong(format!("there is no {} in PEM form", label.to_lowercase()))),
        }
    };
    if let Some(ca) = ca {
        tls.authority = Some(Certificate::from_pem(pem(ca, "CERTIFICATE")?));
    }
    match (cert, key) {
        (Some(cert), Some(key)) => {
            let (cert, key) = (pem(cert, "CERTIFICATE")?, pem(key, "PRIVATE KEY")?);
            tls.identity = Some(Identity::from_pem(cert, key));
        }
        (None, None) => {}
        _ => return Err(item.error("tls: `cert` and `key` go together")),
    }
    if let Some(name) = server_name {
        tls.server_name = Some(name.text()?.to_owned());
    }
    tls.check().map_err(|cause| item.error(format!("tls: {cause}")))?;
    Ok(Some(tls))
}
