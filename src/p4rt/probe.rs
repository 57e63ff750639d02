//! Probes: what they say, and what their arrival shows.
//!
//! A probe names the end of a cable that sent it and carries a keyed hash, so nobody can make one
//! up. One that comes in by a host's port counts for nothing, so nobody can hand one in either.

use std::hash::{BuildHasher, RandomState};

use super::listing::Listing;
use crate::Topology;
use crate::pipeline::cpu::{self, Punted};
use crate::pipeline::wire::v1;
use crate::topology::{NodeId, Port};

/// The first of IEEE's two EtherTypes for local experiments.
const ETHER_TYPE: u16 = 0x88b5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Probe {
    /// A position in [`Topology::cables`].
    pub cable: usize,
    /// The end that sends it: 0 or 1.
    pub side: usize,
    /// Whether the far end is to send it back, and not to hand it over.
    pub bounces: bool,
}

/// A port in a switch's own numbers, which the topology may not know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub node: NodeId,
    pub number: u32,
}

/// The secret of one run: SipHash with a key from the operating system.
#[derive(Clone, Default)]
pub(super) struct Seal(RandomState);

impl Seal {
    /// `serial` tells a probe from an earlier one of its cable.
    pub fn packet(&self, probe: Probe, serial: u64, port: u32) -> v1::PacketOut {
        let name = (probe.cable as u64) << 2 | (probe.side as u64) << 1 | u64::from(probe.bounces);
        let words = [name, serial, self.0.hash_one((name, serial))].map(u64::to_be_bytes);
        let to = if probe.bounces { cpu::BOUNCE } else { cpu::PROBE };
        cpu::packet_out(port, to, ETHER_TYPE, words.as_flattened())
    }

    /// The probe and its serial number, if it is one of ours.
    pub fn open(&self, punted: &Punted) -> Option<(Probe, u64)> {
        let (&[name, serial, hash, ..], _) = punted.payload.as_chunks() else { return None };
        let [name, serial, hash] = [name, serial, hash].map(u64::from_be_bytes);
        let (cable, side) = ((name >> 2) as usize, (name >> 1 & 1) as usize);
        let probe = Probe { cable, side, bounces: name & 1 == 1 };
        (hash == self.0.hash_one((name, serial))).then_some((probe, serial))
    }
}

/// What the arrival of a probe shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrival {
    AsPlanned,
    Astray(Place),
}

impl Probe {
    pub fn sender(self, topology: &Topology) -> (NodeId, Port) {
        topology.cables()[self.cable].ends()[self.side]
    }

    /// `None` on a host's port.
    pub fn arrival(self, topology: &Topology, at: &Listing, number: u32) -> Option<Arrival> {
        let side = if self.bounces { self.side } else { 1 - self.side };
        let (node, port) = topology.cables()[self.cable].ends()[side];
        if node == at.node && at.ports[&port] == number {
            return Some(Arrival::AsPlanned);
        }
        let mut hosts = topology.node(at.node).hosts.iter();
        let is_hosts = hosts.any(|host| at.ports[&host.port] == number);
        (!is_hosts).then_some(Arrival::Astray(Place { node: at.node, number }))
    }
}

impl Place {
    /// As `leaf1:29/0`. `at` is the listing of its switch.
    pub fn show(self, topology: &Topology, at: &Listing) -> String {
        let name = &topology.node(self.node).name;
        match at.port_of(self.number) {
            Some(port) => topology.show_end(self.node, port),
            None if at.ports.iter().all(|(&port, &own)| own == u32::from(port)) => {
                format!("{name}:{}", self.number)
            }
            None => format!("{name}:device port {}", self.number),
        }
    }
}
