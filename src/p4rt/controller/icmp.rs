//! The answers that make a fabric visible to its hosts: to a ping of the gateway, and to a packet
//! whose time to live has run out, from which `traceroute` learns the path.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use crate::topology::Node;
use crate::{Error, Result, Topology};

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const ICMP: u8 = 1;
const ICMP_V6: u8 = 58;
const TTL: u8 = 64;

/// A switch's address is one of these plus its id. Both ranges are set aside for tests of network
/// devices (RFC 2544 and RFC 5180), and are not routed.
const SWITCHES_V4: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 0);
const SWITCHES_V6: Ipv6Addr = Ipv6Addr::new(0x2001, 2, 0, 0, 0, 0, 0, 0);
/// Gateway addresses that work on any link, and that no host can lay claim to.
const LINK_LOCAL_GATEWAYS: [IpAddr; 2] = [
    IpAddr::V4(Ipv4Addr::new(169, 254, 0, 1)),
    IpAddr::V6(Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 1)),
];
/// How much of a packet an error quotes: what fits in the 576 bytes that every IPv4 host takes.
const QUOTED: usize = 576 - 20 - 8;

/// For each node, the addresses that answer a ping. A switch takes any address for the gateway's,
/// so unless some are `given`, these are the usual ones of its hosts' subnets that lead nowhere else.
pub(super) fn gateways(topology: &Topology, given: &[IpAddr]) -> Result<Vec<Vec<IpAddr>>> {
    let prefixes = topology.nodes().iter().flat_map(|node| &node.hosts).map(|host| host.prefix);
    let prefixes: rustc_hash::FxHashSet<IpNet> = prefixes.collect();
    if let Some(taken) = given.iter().find(|&&address| prefixes.contains(&address.into())) {
        return Err(Error::input("--gateway", format!("{taken} is the address of a host")));
    }
    let is_free = |address: &IpAddr| {
        let mut around = std::iter::successors(Some(IpNet::from(*address)), IpNet::supernet);
        !around.any(|prefix| prefix.prefix_len() > 0 && prefixes.contains(&prefix))
    };
    let of = |node: &Node| {
        let hosts = node.hosts.iter().map(|host| host.prefix);
        let singles = hosts.filter(|prefix| prefix.prefix_len() == prefix.max_prefix_len());
        let mut usual: Vec<_> = singles.flat_map(|host| usual_gateways(host.addr())).collect();
        usual.sort_unstable();
        usual.dedup();
        usual.retain(|_| given.is_empty());
        let guessed = LINK_LOCAL_GATEWAYS.into_iter().chain(usual).filter(is_free);
        let mut all: Vec<_> = given.to_vec();
        all.sort_unstable();
        all.dedup();
        all.extend(guessed.filter(|address| !given.contains(address)));
        if node.hosts.is_empty() { Vec::new() } else { all }
    };
    Ok(topology.nodes().iter().map(of).collect())
}

/// The first and the last address of a /24, or the first of a /64.
fn usual_gateways(host: IpAddr) -> Vec<IpAddr> {
    match host {
        IpAddr::V4(host) => {
            [1, 254].map(|last| Ipv4Addr::from(host.to_bits() & !0xff | last).into()).into()
        }
        IpAddr::V6(host) => vec![Ipv6Addr::from(host.to_bits() >> 64 << 64 | 1).into()],
    }
}

/// An IP packet whose header is sound.
pub(super) struct Packet<'a> {
    pub source: IpAddr,
    destination: IpAddr,
    /// The ICMP message in it, if it has one, or the start of one.
    icmp: Option<&'a [u8]>,
    whole: &'a [u8],
}

impl<'a> Packet<'a> {
    /// `None` also for what no router answers: a later fragment, or a packet from or to a group.
    pub fn parse(ether_type: u16, bytes: &'a [u8]) -> Option<Self> {
        let word = |at: usize| Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
        let v4 = |at: usize| bytes.get(at..)?.first_chunk::<4>().map(|&it| IpAddr::from(it));
        let v6 = |at: usize| bytes.get(at..)?.first_chunk::<16>().map(|&it| IpAddr::from(it));
        let (source, destination, header, length, is_icmp) = match (ether_type, bytes.first()? >> 4)
        {
            (IPV4, 4) if word(6)? & 0x1fff == 0 => {
                let header = 4 * usize::from(bytes[0] & 0xf);
                let is_sound = header >= 20 && checksum(&[bytes.get(..header)?]) == [0; 2];
                (v4(12).filter(|_| is_sound)?, v4(16)?, header, word(2)?.into(), bytes[9] == ICMP)
            }
            (IPV6, 6) => (v6(8)?, v6(24)?, 40, 40 + usize::from(word(4)?), bytes[6] == ICMP_V6),
            _ => return None,
        };
        let whole = bytes.get(..length)?;
        let icmp = Some(whole.get(header..)?).filter(|_| is_icmp);
        let is_one_host = |address: IpAddr| {
            !address.is_multicast() && !address.is_unspecified() && address != Ipv4Addr::BROADCAST
        };
        (is_one_host(source) && is_one_host(destination)).then_some(Self {
            source,
            destination,
            icmp,
            whole,
        })
    }

    /// The reply, if this is a whole echo request.
    pub fn echo_reply(&self) -> Option<Vec<u8>> {
        let (request, reply) = if self.source.is_ipv4() { (8, 0) } else { (128, 129) };
        let icmp = self.icmp.filter(|icmp| icmp.len() >= 8 && icmp[..2] == [request, 0])?;
        let is_sound = icmp_checksum(self.source, self.destination, icmp) == [0; 2];
        is_sound.then(|| message(self.destination, self.source, reply, &icmp[4..]))
    }

    /// "Time exceeded" from the switch with this id, unless this is an error itself.
    pub fn time_exceeded(&self, switch: u16) -> Option<Vec<u8>> {
        let kind = self.icmp.and_then(|icmp| icmp.first());
        let (from, time_exceeded, is_error) = if self.source.is_ipv4() {
            let from = Ipv4Addr::from(SWITCHES_V4.to_bits() | u32::from(switch));
            (from.into(), 11, matches!(kind, Some(3..=5 | 11 | 12)))
        } else {
            let from = Ipv6Addr::from(SWITCHES_V6.to_bits() | u128::from(switch));
            (from.into(), 3, matches!(kind, Some(..128)))
        };
        let body = [&[0; 4], &self.whole[..self.whole.len().min(QUOTED)]].concat();
        (!is_error).then(|| message(from, self.source, time_exceeded, &body))
    }
}

/// An IP packet with an ICMP message of code 0.
fn message(from: IpAddr, to: IpAddr, kind: u8, body: &[u8]) -> Vec<u8> {
    let mut icmp = [&[kind, 0, 0, 0], body].concat();
    let sum = icmp_checksum(from, to, &icmp);
    icmp[2..4].copy_from_slice(&sum);
    let addresses = [octets(from), octets(to)].concat();
    let header = if from.is_ipv4() {
        let [high, low] = (20 + icmp.len() as u16).to_be_bytes();
        let start = [0x45, 0, high, low, 0, 0, 0, 0, TTL, ICMP];
        [&start[..], &checksum(&[&start, &addresses]), &addresses].concat()
    } else {
        let [high, low] = (icmp.len() as u16).to_be_bytes();
        [&[0x60, 0, 0, 0, high, low, ICMP_V6, TTL][..], &addresses].concat()
    };
    [header, icmp].concat()
}

fn icmp_checksum(from: IpAddr, to: IpAddr, icmp: &[u8]) -> [u8; 2] {
    if from.is_ipv4() {
        return checksum(&[icmp]);
    }
    let length = (icmp.len() as u32).to_be_bytes();
    checksum(&[&octets(from), &octets(to), &length, &[0, ICMP_V6], icmp])
}

fn octets(address: IpAddr) -> Vec<u8> {
    match address {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets().into(),
    }
}

/// The Internet checksum of parts of which only the last may have an odd length.
fn checksum(parts: &[&[u8]]) -> [u8; 2] {
    let word = |pair: &[u8]| u64::from(pair[0]) << 8 | pair.get(1).map_or(0, |&low| u64::from(low));
    let mut sum: u64 = parts.iter().flat_map(|part| part.chunks(2)).map(word).sum();
    while sum > 0xffff {
        sum = (sum >> 16) + (sum & 0xffff);
    }
    (!sum as u16).to_be_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ping(from: &str, to: &str, kind: u8) -> Vec<u8> {
        message(from.parse().unwrap(), to.parse().unwrap(), kind, b"\0\x07\0\x01odd")
    }

    #[test]
    fn the_checksum_is_that_of_rfc_1071() {
        assert_eq!(checksum(&[&[0, 1, 0xf2, 3], &[0xf4, 0xf5, 0xf6, 0xf7]]), [0x22, 0x0d]);
    }

    #[test]
    fn errors_groups_and_damaged_packets_get_no_answer() {
        let cases = [
            (IPV4, "10.0.0.1", "10.0.0.254", "224.0.0.1", [8, 0]),
            (IPV6, "fd00::2", "fd00::1", "ff02::1", [128, 129]),
        ];
        for (family, host, gateway, group, [request, reply]) in cases {
            let asked = ping(host, gateway, request);
            let packet = Packet::parse(family, &asked).unwrap();
            assert_eq!(packet.echo_reply(), Some(ping(gateway, host, reply)));
            let error = packet.time_exceeded(7).unwrap();
            assert!(error.ends_with(&asked));
            assert_eq!(Packet::parse(family, &error).unwrap().time_exceeded(7), None);
            assert!(Packet::parse(family, &ping(group, gateway, request)).is_none());

            for length in 0..asked.len() {
                assert!(Packet::parse(family, &asked[..length]).is_none());
            }
            // IPv6 has no checksum over its first eight bytes.
            for at in 8..asked.len() {
                let mut damaged = asked.clone();
                damaged[at] ^= 0x10;
                assert_eq!(Packet::parse(family, &damaged).and_then(|it| it.echo_reply()), None);
            }
        }
    }
}
