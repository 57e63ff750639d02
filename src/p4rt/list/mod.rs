//! The switch list: how to reach each node of a fabric. `docs/deploying.md` describes the format.
//!
//! Users keep these files, so the meaning of a key never changes. An unknown key is an error, which
//! lets later versions add keys without an older one ignoring them.

mod address;
mod ports;
mod sheet;
mod values;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::pipeline::{PortMap, Profile, Program};
use crate::text::tree::{self, Entry, Item, Value};
use crate::text::{self, did_you_mean, quote, some_of};
use crate::topology::{NodeId, Topology};
use crate::{Error, Result};
use address::{Address, Tls};
use ports::PortNumbers;
use values::{read_profile, read_tls, whole};

/// The number that BMv2's CPU port has unless the list gives another: the highest that it can have.
const BMV2_CPU_PORT: u32 = 510;

/// The queue of probes on a Tofino: the last of the eight that every port has. BMv2 has one queue
/// unless it is started with more, and drops what is for another.
const TOFINO_PROBE_QUEUE: u8 = 7;

const KEYS: [&str; 10] = [
    "address",
    "profile",
    "device_id",
    "election_id",
    "role",
    "tls",
    "ports",
    "cpu_port",
    "probe_queue",
    "tofino",
];

/// The addresses and settings of a fabric's switches.
#[derive(Clone, Debug)]
pub struct Switches {
    origin: String,
    list: Vec<Arc<Switch>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Switch {
    pub name: String,
    pub address: Address,
    pub profile: Profile,
    pub device_id: u64,
    pub election_id: Option<u128>,
    /// The P4Runtime role, or empty for the default one.
    pub role: String,
    pub tls: Option<Arc<Tls>>,
    /// Whether the list says anything about TLS, if only `false`.
    states_tls: bool,
    ports: Arc<PortNumbers>,
    cpu_port: Option<u32>,
    pub probe_queue: u8,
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
    role: String,
    tls: Option<Arc<Tls>>,
    states_tls: bool,
    ports: Arc<PortNumbers>,
    cpu_port: Option<u32>,
    probe_queue: Option<u8>,
    tofino: Option<PathBuf>,
}

impl Switch {
    /// Whether a connection that was made for one will do for the other.
    pub fn is_reached_like(&self, other: &Self) -> bool {
        let way = |it: &Self| (it.profile, it.device_id, it.election_id, it.tls.is_some());
        (&self.address, &self.role, way(self)) == (&other.address, &other.role, way(other))
    }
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
        if let Some(rows) = sheet::read(text, origin)? {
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
        let mut list = Vec::new();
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
            list.push(Arc::new(switch));
        }
        Ok(Self { origin: origin.to_owned(), list })
    }

    /// The entry of each of `nodes`. A list may hold more switches than a fabric has.
    pub(crate) fn of(&self, topology: &Topology, nodes: &[NodeId]) -> Result<Vec<&Arc<Switch>>> {
        let mut unused: FxHashMap<&str, &Arc<Switch>> =
            self.list.iter().map(|switch| (switch.name.as_str(), switch)).collect();
        let all: Vec<Option<&Arc<Switch>>> =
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

    /// Fails if one of these switches would get plain text over a network, without the list saying so.
    pub(crate) fn require_private(&self, listed: &[&Arc<Switch>]) -> Result<()> {
        let exposed = listed.iter().filter(|it| !it.states_tls && !it.address.is_loopback());
        let Some(first) = exposed.clone().next() else { return Ok(()) };
        let cause = format!(
            "plain text, which anyone on the path can read and alter, would go to {}: set `tls` \
             here, or ask for plain text with `tls: false` or --plain-text",
            some_of(exposed.map(|switch| switch.name.as_str()))
        );
        Err(Error::at_line(&self.origin, first.line, cause))
    }

    /// The switch's own number for each port that its node uses. Fails unless all are ports that
    /// such a switch can have.
    pub(crate) fn ports(
        &self,
        switch: &Switch,
        (topology, node): (&Topology, NodeId),
        program: &Program,
    ) -> Result<PortMap> {
        let resolved = switch.ports.resolve((topology, node), program);
        let ports = resolved.map_err(|cause| self.error(switch, &cause))?;
        match switch.cpu_port.filter(|cpu| ports.values().any(|port| port == cpu)) {
            Some(cpu) => Err(self.error(switch, &format!("its `cpu_port`, {cpu}, has a cable"))),
            None => Ok(ports),
        }
    }

    /// The port by which the switch passes packets to its controller, which none of `ports` may be.
    pub(crate) fn cpu_port(&self, switch: &Switch, ports: &PortMap) -> Result<u32> {
        let cause = match (switch.cpu_port, switch.profile) {
            (Some(port), _) => return Ok(port),
            (None, Profile::Bmv2) if ports.values().all(|&port| port != BMV2_CPU_PORT) => {
                return Ok(BMV2_CPU_PORT);
            }
            (None, Profile::Bmv2) => "probes need a `cpu_port`, since port 510 has a cable",
            (None, _) => {
                "probes need a `cpu_port`: 192 on a Tofino 1 with two pipes, 320 with four, and 0 on \
                 a Tofino 2, or 128 if that has three pipes"
            }
        };
        Err(self.error(switch, cause))
    }

    fn error(&self, switch: &Switch, cause: &str) -> Error {
        Error::at_line(&self.origin, switch.line, format!("{}: {cause}", quote(&switch.name)))
    }
}

impl Settings {
    fn with(mut self, item: &Item, folder: &Path) -> Result<Self> {
        if let Value::Text(_) = item.value {
            return Ok(Self { address: Some(item.read("address", Address::parse)?), ..self });
        }
        let [address, profile, device_id, election_id, role, tls, ports, cpu_port, queue, tofino] =
            item.fields(KEYS)?;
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
        if let Some(item) = role {
            self.role = item.text()?.to_owned();
        }
        if let Some(item) = tls {
            self.tls = read_tls(item, self.tls.as_deref(), folder)?.map(Arc::new);
            self.states_tls = true;
        }
        if let Some(item) = ports {
            self.ports = Arc::new(PortNumbers::read(item)?);
        }
        if let Some(item) = cpu_port {
            self.cpu_port = Some(item.read("cpu_port", whole::<u16>)?.into());
        }
        if let Some(item) = queue {
            let of_eight = |text: &str| match whole(text)? {
                queue @ ..=TOFINO_PROBE_QUEUE => Ok(queue),
                queue => Err(format!("{queue} is above the last, {TOFINO_PROBE_QUEUE}")),
            };
            self.probe_queue = Some(item.read("probe_queue", of_eight)?);
        }
        if let Some(item) = tofino {
            self.tofino = Some(folder.join(item.text()?));
        }
        Ok(self)
    }

    fn into_switch(self, name: &str, item: &Item) -> Result<Switch> {
        crate::text::require_legible(name).map_err(|cause| item.error(cause))?;
        let wrong = |cause: &str| item.error(format!("{} {cause}", quote(name)));
        let Self {
            address,
            profile,
            device_id,
            election_id,
            role,
            tls,
            ports,
            cpu_port,
            tofino,
            ..
        } = self;
        let profile = profile.unwrap_or(Profile::Bmv2);
        let usual_queue = if profile == Profile::Bmv2 { 0 } else { TOFINO_PROBE_QUEUE };
        let device_id = device_id.unwrap_or(u64::from(profile == Profile::Stratum));
        if profile == Profile::Stratum && device_id == 0 {
            return Err(wrong("has device_id 0, which Stratum never has: use its node id"));
        }
        // These servers ignore a role, so that its holder would displace the user's controller.
        if profile != Profile::Stratum && !role.is_empty() {
            let server = profile.name();
            return Err(wrong(&format!(
                "has a `role`, but only Stratum has roles, and this is {server}"
            )));
        }
        let address = address.ok_or_else(|| wrong("has no `address`"))?;
        let (name, line) = (name.to_owned(), item.line);
        Ok(Switch {
            name,
            address,
            profile,
            device_id,
            election_id,
            role,
            tls,
            states_tls: self.states_tls,
            ports,
            cpu_port,
            probe_queue: self.probe_queue.unwrap_or(usual_queue),
            tofino,
            line,
        })
    }
}
