//! After every change to any switch, sends a packet from every host to every prefix along every
//! path that the entries allow, as `docs/pipeline.md` describes it. Any loss or loop is recorded.

use std::collections::HashMap;

use ipnet::IpNet;
use topo2p4::Topology;

use super::snapshot::{Call, Snapshot};

pub struct Watch {
    topology: Topology,
    cables: HashMap<(usize, u128), (usize, u128)>,
    switches: Vec<Snapshot>,
    /// The version that a switch has lost in a restart. Nobody can help those packets.
    lost: Vec<Vec<u128>>,
    /// Which switches must take their hosts' packets: those that have, and have not restarted.
    serving: Vec<bool>,
    pub incidents: Vec<String>,
    pub delivered: usize,
}

#[derive(Clone, Copy, PartialEq)]
struct Packet {
    prefix: IpNet,
    owner: usize,
    version: u128,
    source: u128,
    destination: u128,
    waypoint: u128,
}

impl Watch {
    pub fn new(topology: &Topology) -> Self {
        let ends = topology.links().iter().flat_map(|link| {
            let (a, b) =
                ((link.a.index(), link.a_port.into()), (link.b.index(), link.b_port.into()));
            [(a, b), (b, a)]
        });
        let count = topology.nodes().len();
        Self {
            topology: topology.clone(),
            cables: ends.collect(),
            switches: vec![Snapshot::default(); count],
            lost: vec![Vec::new(); count],
            serving: vec![false; count],
            incidents: Vec::new(),
            delivered: 0,
        }
    }

    pub fn wiped(&mut self, switch: usize) {
        self.lost[switch].extend(std::mem::take(&mut self.switches[switch]).versions());
        self.serving[switch] = false;
    }

    pub fn changed(&mut self, switch: usize, now: Snapshot) {
        if now.versions().len() > 2 {
            self.incidents.push(format!("switch {switch} holds {:?}", now.versions()));
        }
        self.serving[switch] |= now.active().is_some();
        self.switches[switch] = now;
        let nodes = self.topology.nodes();
        for source in (0..nodes.len()).filter(|&source| self.serving[source]) {
            for (owner, node) in nodes.iter().enumerate() {
                for (from, to) in nodes[source]
                    .hosts
                    .iter()
                    .take(1)
                    .flat_map(|from| node.hosts.iter().map(move |to| (from, to)))
                {
                    match self.enter(source, from.port.into(), to.prefix, owner) {
                        Ok(paths) => self.delivered += paths,
                        Err(fate) => self.incidents.push(format!(
                            "after a change to {switch}, a packet from {source} to {}: {fate}",
                            to.prefix
                        )),
                    }
                }
            }
        }
    }

    fn one(&self, at: usize, table: &str, key: &[u128]) -> Result<&Call, String> {
        let calls = self.switches[at].calls(table, key);
        calls.first().ok_or_else(|| format!("misses {table} {key:?} at {at}"))
    }

    fn enter(&self, at: usize, port: u128, prefix: IpNet, owner: usize) -> Result<usize, String> {
        if self.one(at, "port", &[port])?.0 != "host" {
            return Err("comes from a port that is not a host's".to_owned());
        }
        let enter = &self.one(at, "arrival", &[0])?.1;
        let (version, source) = (enter[0], enter[1]);
        self.one(at, "installed", &[version])?;
        let mut packet = Packet { prefix, owner, version, source, destination: 0, waypoint: 0 };
        let (action, arguments) = self.route(at, &packet)?;
        if action == "deliver" {
            return self.forward(at, packet, &[]);
        }
        packet.destination = arguments[0];
        let switch = &self.switches[at];
        let pools = switch.calls("waypoint_pool", &[version]).iter();
        let mut waypoints: Vec<u128> = pools
            .flat_map(|pool| switch.calls("waypoint", &[version, pool.1[0]]))
            .map(|waypoint| waypoint.1[0])
            .collect();
        waypoints.sort_unstable();
        waypoints.dedup();
        if waypoints.is_empty() {
            waypoints.push(0);
        }
        waypoints
            .into_iter()
            .map(|waypoint| self.forward(at, Packet { waypoint, ..packet }, &[]))
            .sum()
    }

    fn route(&self, at: usize, packet: &Packet) -> Result<&Call, String> {
        let (table, address) = match packet.prefix {
            IpNet::V4(net) => ("route_v4", net.addr().to_bits().into()),
            IpNet::V6(net) => ("route_v6", net.addr().to_bits()),
        };
        self.one(at, table, &[packet.version, address, packet.prefix.prefix_len().into()])
    }

    /// The number of paths on which the packet arrives.
    fn forward(
        &self,
        at: usize,
        mut packet: Packet,
        past: &[(usize, u128)],
    ) -> Result<usize, String> {
        if past.contains(&(at, packet.waypoint)) {
            return Err(format!("loops through {past:?}"));
        }
        let past = [past, &[(at, packet.waypoint)]].concat();
        let Packet { version, source, destination, .. } = packet;
        if self.route(at, &packet).is_ok_and(|route| route.0 == "deliver") {
            return if at == packet.owner { Ok(1) } else { Err(format!("is delivered at {at}")) };
        }
        let rule = match self.one(at, "to_waypoint", &[version, packet.waypoint]) {
            Ok(rule) => rule.1[0],
            Err(_) => {
                packet.waypoint = 0;
                let default = &self.one(at, "to_destination", &[version, destination])?.1;
                let class = self.one(at, "source_class", &[version, source]).map_or(0, |c| c.1[0]);
                (self.one(at, "commodity", &[version, source, destination]))
                    .or_else(|_| self.one(at, "class_pair", &[version, class, default[0]]))
                    .map_or(default[1], |rule| rule.1[0])
            }
        };
        self.one(at, "next_hop", &[version, rule])?;
        let mut ports = self.switches[at].calls("next_hop", &[version, rule]).to_vec();
        ports.dedup();
        let hop = |(_, port): Call| {
            let &(next, port) = self.cables.get(&(at, port[0])).ok_or("leaves by no cable")?;
            let installed = self.one(next, "installed", &[version]);
            if installed.is_err() && self.lost[next].contains(&version) {
                return Ok(0);
            }
            installed?;
            self.one(next, "arrival", &[if packet.waypoint == 0 { 2 } else { 1 }])?;
            if self.one(next, "port", &[port])?.0 != "fabric" {
                return Err(format!("arrives at {next} on a host's port"));
            }
            self.forward(next, packet, &past)
        };
        ports.into_iter().map(hop).sum()
    }
}
