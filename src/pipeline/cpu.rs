//! The way between the program and a controller: frames, and the entries that open it.
//!
//! A P4Info has room for one pair of controller headers, which stays the user's. So the port and
//! the reason travel in a frame's destination address, as `docs/pipeline.md` describes.

use std::net::IpAddr;

use super::entity::{Key, Op, Value};
use super::rows::Row;
use super::wire::v1;
use crate::bundle::tables::Table;
use crate::topology::Mac;

/// Ethernet's shortest frame, without its checksum.
const SHORTEST_FRAME: usize = 60;

/// A frame to this address goes to the controller of the switch at the far end of a cable.
pub(crate) const PROBE: Mac = Mac([0x0e, 0xb4, 0, 0, 0, 0]);
/// One to this address comes back as a probe, without any controller's help.
pub(crate) const BOUNCE: Mac = Mac([0x0e, 0xb4, 0, 1, 0, 0]);

/// Why a switch hands over a packet: an index of the counter `dropped`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Punt {
    TtlExpired = 7,
    ForGateway = 13,
    Probe = 14,
    /// A probe on a port that is not in the table `port`.
    StrayProbe = 15,
}

impl Punt {
    pub const ALL: [Self; 4] = [Self::TtlExpired, Self::ForGateway, Self::Probe, Self::StrayProbe];

    pub fn is_probe(self) -> bool {
        matches!(self, Self::Probe | Self::StrayProbe)
    }
}

/// A packet that a switch has handed over.
#[derive(Debug)]
pub(crate) struct Punted<'a> {
    pub reason: Punt,
    /// By which it came, in the switch's own numbers.
    pub port: u32,
    /// That of a host, or half of a label.
    pub source: Mac,
    pub ether_type: u16,
    pub payload: &'a [u8],
}

impl<'a> Punted<'a> {
    /// `None` for what is another controller's.
    pub fn parse(packet: &'a v1::PacketIn) -> Option<Self> {
        let (destination, rest) = packet.payload.split_first_chunk()?;
        let (source, rest) = rest.split_first_chunk()?;
        let (ether_type, payload) = rest.split_first_chunk()?;
        let &[a, b, 0, reason, high, low] = destination else { return None };
        let reason = Punt::ALL.into_iter().find(|&known| known as u8 == reason)?;
        ([a, b] == Mac::LABEL_PREFIX).then_some(Self {
            reason,
            port: u16::from_be_bytes([high, low]).into(),
            source: Mac(*source),
            ether_type: u16::from_be_bytes(*ether_type),
            payload,
        })
    }

    /// The id of the switch at which it entered the fabric. Only for a packet from a cable.
    pub fn entered_at(&self) -> u16 {
        let [.., high, low] = self.source.0;
        u16::from_be_bytes([high, low])
    }
}

/// A frame that leaves by `port`, from the gateway's address.
pub(crate) fn packet_out(port: u32, to: Mac, ether_type: u16, payload: &[u8]) -> v1::PacketOut {
    let (port, ether_type) = (port.to_be_bytes(), ether_type.to_be_bytes());
    let mut frame = [&Mac::LABEL_PREFIX[..], &port, &to.0, &ether_type, payload].concat();
    frame.resize(frame.len().max(SHORTEST_FRAME), 0);
    v1::PacketOut { payload: frame }
}

/// The entries that let packets out, and those in that have a reason to [`Punt`].
pub(crate) fn rows(cpu_port: u32, gateways: &[IpAddr]) -> Vec<Row> {
    let inject = Row::new(Key::shared(Table::FromCpu, cpu_port), Op::Inject.with([]));
    let punt = |&reason: &Punt| {
        Row::new(Key::shared(Table::ToCpu, reason as u8), Op::Punt.with([cpu_port.into()]))
    };
    let answer = |&address: &IpAddr| {
        let table = if address.is_ipv4() { Table::GatewayV4 } else { Table::GatewayV6 };
        Row::new(Key::shared(table, Value::Address(address).bits()), Op::Answer.with([]))
    };
    Punt::ALL.iter().map(punt).chain(gateways.iter().map(answer)).chain([inject]).collect()
}

/// The entries that put the controller's frames, and the probes that bounce, into a queue.
pub(crate) fn queue(queue: u8) -> [Row; 2] {
    const INJECT_AND_BOUNCE: [u8; 2] = [2, 3];
    INJECT_AND_BOUNCE.map(|task| {
        Row::new(Key::shared(Table::ProbeQueue, task), Op::SetQueue.with([queue.into()]))
    })
}

/// The entry that takes a port out of use, and sends its packets on their detour.
pub(crate) fn down(port: u32) -> Row {
    Row::new(Key::shared(Table::Down, port), Op::Avoid.with([]))
}
