//! The one path that BMv2 gives a flow.
//!
//! This runs the program of `p4/`, with the hash of `p4/v1model/hash.p4`, on the entities that
//! `deploy` writes to an empty switch. BMv2 takes the hash modulo a group's size, and counts the
//! members in the order in which they were made. So the path holds for switches that were filled in
//! one go: an update keeps old members, and may order a group differently.

use std::net::IpAddr;
use std::str::FromStr;

use rustc_hash::FxHashMap;

use crate::bundle::tables::{NO_POOL, Table};
use crate::pipeline::{Action, Allowed, Content, Effect, Held, Key, Op, Plan, PortMap, Version};
use crate::text::quote;
use crate::topology::{NodeId, Port};
use crate::{Bundle, Error, Result};

/// The version does not enter the hash, so any will do.
const VERSION: Version = 1;
const TCP: u8 = 6;
const UDP: u8 = 17;
const SCTP: u8 = 132;

/// The packets that keep one path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flow {
    source: IpAddr,
    destination: IpAddr,
    protocol: u8,
    ports: [u16; 2],
}

impl Flow {
    /// `None` unless the addresses are of one family. Only TCP, UDP and SCTP have `ports`: the
    /// source's and the destination's.
    pub fn new(source: IpAddr, destination: IpAddr, protocol: u8, ports: [u16; 2]) -> Option<Self> {
        let ports = if [TCP, UDP, SCTP].contains(&protocol) { ports } else { [0; 2] };
        let flow = Self { source, destination, protocol, ports };
        (source.is_ipv4() == destination.is_ipv4()).then_some(flow)
    }

    fn crc(&self) -> u32 {
        let octets = |address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        let ports = self.ports.map(u16::to_be_bytes).concat();
        crc32(&[octets(self.source), octets(self.destination), vec![self.protocol], ports].concat())
    }
}

impl FromStr for Flow {
    type Err = String;

    /// Takes `SRC_IP,DST_IP,PROTOCOL,SRC_PORT,DST_PORT`. The protocol is a number, `tcp` or `udp`.
    fn from_str(text: &str) -> Result<Self, String> {
        fn field<T: FromStr>(text: &str, what: &str) -> Result<T, String> {
            text.parse().map_err(|_| format!("{} is not {what}", quote(text)))
        }
        let fields: Vec<&str> = text.split(',').map(str::trim).collect();
        let [source, destination, protocol, from, to] = fields[..] else {
            return Err("a flow is SRC_IP,DST_IP,PROTOCOL,SRC_PORT,DST_PORT".to_owned());
        };
        let protocol = match protocol.to_lowercase().as_str() {
            "tcp" => TCP,
            "udp" => UDP,
            _ => field(protocol, "`tcp`, `udp` or a protocol number from 0 to 255")?,
        };
        let port = |text| field(text, "a port from 0 to 65535");
        let address = |text| field(text, "an IP address");
        Self::new(address(source)?, address(destination)?, protocol, [port(from)?, port(to)?])
            .ok_or_else(|| "one address is IPv4 and the other IPv6".to_owned())
    }
}

/// One switch on a flow's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hop {
    /// The switch.
    pub switch: NodeId,
    /// The port by which the flow enters it.
    pub in_port: Port,
    /// The port by which it leaves.
    pub out_port: Port,
}

/// Follows flows through a bundle as BMv2 switches do after their first deploy, with no cable down.
///
/// ```
/// use topo2p4::testbed::{Flow, FlowTracer};
///
/// let fabric = topo2p4::topology::load("ring:5")?;
/// let bundle = topo2p4::compile(&fabric, &Default::default())?.bundle;
/// let [from, to] = [0, 2].map(|node| fabric.nodes()[node].hosts[0].prefix.addr());
/// let flow = Flow::new(from, to, 6, [40_000, 443]).unwrap();
/// let hops = FlowTracer::new(&bundle).path(&flow)?;
/// assert_eq!(hops.last().unwrap().switch.index(), 2);
/// # Ok::<(), topo2p4::Error>(())
/// ```
pub struct FlowTracer<'a> {
    bundle: &'a Bundle,
    switches: FxHashMap<NodeId, Switch>,
}

impl<'a> FlowTracer<'a> {
    /// Switches are expanded when a flow first meets them.
    pub fn new(bundle: &'a Bundle) -> Self {
        Self { bundle, switches: FxHashMap::default() }
    }

    /// From the switch that has the flow's source address to the one that delivers it.
    ///
    /// A sender in several places chooses one itself. This takes the first, with a warning.
    pub fn path(&mut self, flow: &Flow) -> Result<Vec<Hop>> {
        let topology = self.bundle.topology();
        let places = topology.places();
        let matching = places.iter().filter(|(prefix, _)| prefix.contains(&flow.source));
        let Some((_, places)) = matching.max_by_key(|(prefix, _)| prefix.prefix_len()) else {
            return Err(Error::input(topology.name(), format!("no host has {}", flow.source)));
        };
        let (switch, port) = (places[0].0, places[0].1.port);
        if places.len() > 1 {
            let (count, first) = (places.len(), topology.show_end(switch, port));
            tracing::warn!("{} is in {count} places; this is the path from {first}", flow.source);
        }
        self.path_from(switch, port, flow)
    }

    /// The same for a flow that enters by this host port.
    pub fn path_from(&mut self, switch: NodeId, port: Port, flow: &Flow) -> Result<Vec<Hop>> {
        let (bundle, topology) = (self.bundle, self.bundle.topology());
        let (mut switch, mut in_port, mut label, mut hops) = (switch, port, None, Vec::new());
        // A sound path passes a switch once in each phase at most.
        while hops.len() <= 2 * topology.nodes().len() {
            let tables = self.switches.entry(switch).or_insert_with(|| Switch::new(bundle, switch));
            let Some(out_port) = tables.forward(flow, &mut label) else {
                let (name, address) = (&topology.node(switch).name, flow.destination);
                return Err(match label {
                    None => Error::input(topology.name(), format!("no host has {address}")),
                    Some(_) => Error::Unsound(format!("{name} has no rule for {address}")),
                });
            };
            hops.push(Hop { switch, in_port, out_port });
            let Some(link) = topology.link_at(switch, out_port) else { return Ok(hops) };
            let [a, b] = link.ends();
            (switch, in_port) = if a == (switch, out_port) { b } else { a };
        }
        Err(Error::Unsound(format!("the flow to {} loops", flow.destination)))
    }
}

/// Node ids, with 0 for none.
#[derive(Clone, Copy)]
struct Label {
    source: u64,
    destination: u64,
    waypoint: u64,
}

struct Switch(Held);

impl Switch {
    fn new(bundle: &Bundle, node: NodeId) -> Self {
        let rows = Content::whole(bundle).rows(node, &PortMap::new(), VERSION);
        let mut held = Held::default();
        let plan = Plan::new(&held, &rows, |_| Allowed::Insert);
        held.extend(plan.updates().map(|update| update.entity.clone()));
        Self(held)
    }

    /// The action of an entry. Members get their ids in the order in which they are made.
    fn act(&self, key: Key, hash: u32) -> Option<Action> {
        let Effect::Group(group) = *self.0.entries.get(&key)? else {
            return self.0.entries[&key].action();
        };
        let mut members = self.0.groups[&(key.table, group)].clone();
        members.sort_unstable();
        self.0.members[&(key.table, members[hash as usize % members.len()].0)]
    }

    /// The arguments of the entry with these keys.
    fn exact(&self, table: Table, values: [u64; 2], hash: u32) -> Option<[u64; 4]> {
        let version = Key::is_versioned(table).then_some(VERSION);
        let key = Key { table, version, values: values.map(u128::from), length: 0 };
        self.act(key, hash).map(|action| action.arguments)
    }

    fn longest(&self, [v4, v6]: [Table; 2], address: IpAddr, hash: u32) -> Option<Action> {
        let (table, bits, width) = match address {
            IpAddr::V4(address) => (v4, address.to_bits().into(), 32),
            IpAddr::V6(address) => (v6, address.to_bits(), 128),
        };
        (0..=width).rev().find_map(|length: u8| {
            let prefix = bits & u128::MAX.checked_shl((width - length).into()).unwrap_or(0);
            self.act(Key { table, version: Some(VERSION), values: [prefix, 0], length }, hash)
        })
    }

    /// The port by which a packet leaves. `carried` is its label, before and after.
    fn forward(&self, flow: &Flow, carried: &mut Option<Label>) -> Option<Port> {
        let (mut label, seeds) = match *carried {
            None => {
                let [_, source, a, b] = self.exact(Table::Arrival, [0, 0], 0)?;
                (Label { source, destination: 0, waypoint: 0 }, [a, b])
            }
            Some(label) => {
                let phase = if label.waypoint == 0 { 2 } else { 1 };
                let [a, b, ..] = self.exact(Table::Arrival, [phase, 0], 0)?;
                (label, [a, b])
            }
        };
        let hop_hash = mix(flow.crc(), seeds);
        let pool_hash = mix(hop_hash, seeds);
        let waypoint_hash = mix(pool_hash, seeds);
        let is_new = carried.is_none();

        let route = self.longest([Table::RouteV4, Table::RouteV6], flow.destination, 0);
        match route.map(|action| (action.op, action.arguments)) {
            Some((Op::Deliver, [port, ..])) => return port.try_into().ok(),
            Some((Op::Bonded, [bond, here, ..])) if is_new || label.destination == here => {
                return self.exact(Table::Bond, [bond, 0], hop_hash)?[0].try_into().ok();
            }
            Some((Op::Remote, [destination, ..])) => label.destination = destination,
            Some((Op::Spread, _)) if is_new => {
                let (exits, hash) = ([Table::ExitV4, Table::ExitV6], crc_of(waypoint_hash));
                label.destination = self.longest(exits, flow.destination, hash)?.arguments[0];
            }
            None if is_new => return None,
            _ => {}
        }
        if is_new {
            let pool = (self.exact(Table::DestinationPool, [label.destination, 0], pool_hash))
                .or_else(|| self.exact(Table::WaypointPool, [0, 0], pool_hash))
                .map_or(NO_POOL.into(), |chosen| chosen[0]);
            let waypoint = self.exact(Table::Waypoint, [pool, 0], waypoint_hash);
            label.waypoint = waypoint.map_or(0, |chosen| chosen[0]);
        }
        let rule = self.rule(carried.insert(label))?;
        let [port, ..] = self.exact(Table::NextHop, [rule, 0], hop_hash)?;
        let cable = self.exact(Table::Trunk, [port, 0], crc_of(hop_hash));
        cable.map_or(port, |chosen| chosen[0]).try_into().ok()
    }

    fn rule(&self, label: &mut Label) -> Option<u64> {
        if let Some([rule, ..]) = self.exact(Table::ToWaypoint, [label.waypoint, 0], 0) {
            return Some(rule);
        }
        label.waypoint = 0;
        let [class, default, ..] = self.exact(Table::ToDestination, [label.destination, 0], 0)?;
        let of_source = self.exact(Table::SourceClass, [label.source, 0], 0).unwrap_or_default();
        let special = (self.exact(Table::Commodity, [label.source, label.destination], 0))
            .or_else(|| self.exact(Table::ClassPair, [of_source[0], class], 0));
        Some(special.map_or(default, |chosen| chosen[0]))
    }
}

fn crc32(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xedb8_8320 } else { 0 };
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

fn crc_of(hash: u32) -> u32 {
    crc32(&hash.to_be_bytes())
}

fn mix(value: u32, seeds: [u64; 2]) -> u32 {
    let mixed = (value ^ seeds[0] as u32).wrapping_mul(0x85eb_ca6b);
    let mixed = (mixed ^ mixed >> 15 ^ seeds[1] as u32).wrapping_mul(0xc2b2_ae35);
    mixed ^ mixed >> 16
}
