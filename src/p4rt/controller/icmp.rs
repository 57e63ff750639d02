//! The answers that make a fabric visible to its hosts: to a ping of the gateway, and to a packet
//! whose time to live has run out, from which `traceroute` learns the path.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const ICMP: u8 = 1;
const ICMP_V6: u8 = 58;
const FRAGMENT_HEADER: u8 = 44;
const TTL: u8 = 64;

/// A switch's address is one of these plus its id. Both ranges are set aside for tests of network
/// devices (RFC 2544 and RFC 5180), and are not routed.
const SWITCHES_V4: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 0);
const SWITCHES_V6: Ipv6Addr = Ipv6Addr::new(0x2001, 2, 0, 0, 0, 0, 0, 0);
/// How much of a packet an error quotes: what fits in the 576 bytes that every IPv4 host takes, or
/// in the 1,280 of IPv6 (RFC 1812, 4.3.2.3, and RFC 4443, 2.4).
const QUOTED_V4: usize = 576 - 20 - 8;
const QUOTED_V6: usize = 1280 - 40 - 8;
/// A Tofino's driver sends no frame of over 2 KiB, so a longer reply goes in pieces of this size. Its
/// host has sent a longer one, and so takes them.
const LONGEST_PIECE: usize = 1984;

/// An IP packet whose header is sound.
pub(super) struct Packet<'a> {
    pub source: IpAddr,
    destination: IpAddr,
    /// The ICMP message in it, if it has one, or a piece of one.
    icmp: Option<&'a [u8]>,
    fragment: Fragment,
    /// As much of it as the switch has handed over, and whether that is all.
    bytes: &'a [u8],
    is_complete: bool,
}

/// Where a piece stands in its datagram.
#[derive(Clone, Copy, Default)]
struct Fragment {
    id: u32,
    offset: usize,
    has_more: bool,
}

impl Fragment {
    fn is_whole(self) -> bool {
        self.offset == 0 && !self.has_more
    }
}

impl<'a> Packet<'a> {
    /// `None` also for what no router answers: a packet from or to a group.
    pub fn parse(ether_type: u16, bytes: &'a [u8]) -> Option<Self> {
        let v4 = |at: usize| bytes.get(at..)?.first_chunk::<4>().map(|&it| IpAddr::from(it));
        let v6 = |at: usize| bytes.get(at..)?.first_chunk::<16>().map(|&it| IpAddr::from(it));
        let (source, destination, length, (header, is_icmp, fragment)) =
            match (ether_type, bytes.first()? >> 4) {
                (IPV4, 4) => (v4(12)?, v4(16)?, word(bytes, 2)?.into(), ipv4_header(bytes)?),
                (IPV6, 6) => {
                    (v6(8)?, v6(24)?, 40 + usize::from(word(bytes, 4)?), ipv6_headers(bytes)?)
                }
                _ => return None,
            };
        let (bytes, is_complete) = (bytes.get(..length).unwrap_or(bytes), bytes.len() >= length);
        let icmp = Some(bytes.get(header..)?).filter(|_| is_icmp);
        let is_one_host = |address: IpAddr| {
            !address.is_multicast() && !address.is_unspecified() && address != Ipv4Addr::BROADCAST
        };
        let packet = Self { source, destination, icmp, fragment, bytes, is_complete };
        (is_one_host(source) && is_one_host(destination)).then_some(packet)
    }

    /// The packets of the reply, if this is an echo request or a piece of one. Each piece is answered
    /// by itself, since a reply differs from its request only in the first bytes.
    pub fn echo_reply(&self) -> Option<Vec<Vec<u8>>> {
        let (request, reply) = if self.source.is_ipv4() { (8, 0) } else { (128, 129) };
        let mut icmp = self.icmp.filter(|_| self.is_complete)?.to_vec();
        let mut fragment = self.fragment;
        if fragment.offset == 0 {
            let is_sound =
                fragment.has_more || icmp_checksum(self.source, self.destination, &icmp) == [0; 2];
            let start =
                *icmp.first_chunk::<8>().filter(|it| it[..2] == [request, 0] && is_sound)?;
            // The update of RFC 1624.
            let sum = checksum(&[&[!start[2], !start[3], !request, 0xff, reply, 0]]);
            icmp[..4].copy_from_slice(&[reply, 0, sum[0], sum[1]]);
            if fragment.is_whole() && icmp.len() > LONGEST_PIECE {
                fragment.id = u32::from_be_bytes(*start.last_chunk()?);
            }
        }
        let pieces = icmp.chunks(LONGEST_PIECE).enumerate().map(|(index, piece)| {
            let start = index * LONGEST_PIECE;
            let has_more = fragment.has_more || start + piece.len() < icmp.len();
            let own = Fragment { offset: fragment.offset + start, has_more, ..fragment };
            in_packet(self.destination, self.source, own, piece)
        });
        Some(pieces.collect())
    }

    /// "Time exceeded" from the switch with this id, unless this is an error or a later fragment.
    pub fn time_exceeded(&self, switch: u16) -> Option<Vec<u8>> {
        let kind = self.icmp.and_then(|icmp| icmp.first());
        let (from, time_exceeded, quoted, is_error) = if self.source.is_ipv4() {
            let from = Ipv4Addr::from(SWITCHES_V4.to_bits() | u32::from(switch));
            (from.into(), 11, QUOTED_V4, matches!(kind, Some(3..=5 | 11 | 12)))
        } else {
            const REDIRECT: u8 = 137;
            let from = Ipv6Addr::from(SWITCHES_V6.to_bits() | u128::from(switch));
            (from.into(), 3, QUOTED_V6, matches!(kind, Some(..128 | &REDIRECT)))
        };
        let body = [&[0; 4], &self.bytes[..self.bytes.len().min(quoted)]].concat();
        (!is_error && self.fragment.offset == 0)
            .then(|| message(from, self.source, time_exceeded, &body))
    }
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The length of the header, whether ICMP follows, and the packet's place in its datagram.
fn ipv4_header(bytes: &[u8]) -> Option<(usize, bool, Fragment)> {
    let (length, place) = (4 * usize::from(bytes[0] & 0xf), word(bytes, 6)?);
    let (offset, has_more) = (8 * usize::from(place & 0x1fff), place & 0x2000 != 0);
    let fragment = Fragment { id: word(bytes, 4)?.into(), offset, has_more };
    let is_sound = length >= 20 && checksum(&[bytes.get(..length)?]) == [0; 2];
    is_sound.then(|| (length, bytes[9] == ICMP, fragment))
}

/// The same with all extension headers, behind which an error may hide.
fn ipv6_headers(bytes: &[u8]) -> Option<(usize, bool, Fragment)> {
    let (mut length, mut next, mut fragment) = (40, bytes[6], Fragment::default());
    while fragment.offset == 0 {
        let stated = || Some(usize::from(*bytes.get(length + 1)?));
        let size = match next {
            // Hop-by-hop options, routing, destination options, mobility, HIP and Shim6.
            0 | 43 | 60 | 135 | 139 | 140 => 8 * (stated()? + 1),
            // Authentication.
            51 => 4 * (stated()? + 2),
            FRAGMENT_HEADER => {
                let (place, id) =
                    (word(bytes, length + 2)?, bytes.get(length + 4..)?.first_chunk()?);
                let (offset, has_more) = (usize::from(place & !7), place & 1 == 1);
                fragment = Fragment { id: u32::from_be_bytes(*id), offset, has_more };
                8
            }
            _ => break,
        };
        (next, length) = (bytes[length], length + size);
    }
    Some((length, next == ICMP_V6, fragment))
}

/// An IP packet with an ICMP message of code 0.
fn message(from: IpAddr, to: IpAddr, kind: u8, body: &[u8]) -> Vec<u8> {
    let mut icmp = [&[kind, 0, 0, 0], body].concat();
    let sum = icmp_checksum(from, to, &icmp);
    icmp[2..4].copy_from_slice(&sum);
    in_packet(from, to, Fragment::default(), &icmp)
}

/// An IP packet with an ICMP message, or with a piece of one.
fn in_packet(from: IpAddr, to: IpAddr, fragment: Fragment, icmp: &[u8]) -> Vec<u8> {
    let addresses = [octets(from), octets(to)].concat();
    let Fragment { id, offset, has_more } =
        if fragment.is_whole() { Fragment::default() } else { fragment };
    let bytes = |word: usize| (word as u16).to_be_bytes();
    if from.is_ipv4() {
        let place = (offset / 8) | usize::from(has_more) << 13;
        let start =
            [[0x45, 0], bytes(20 + icmp.len()), bytes(id as usize), bytes(place), [TTL, ICMP]];
        let start = start.as_flattened();
        return [start, &checksum(&[start, &addresses]), &addresses, icmp].concat();
    }
    let extension =
        [&[ICMP_V6, 0][..], &bytes(offset | usize::from(has_more)), &id.to_be_bytes()].concat();
    let (next, extension) =
        if fragment.is_whole() { (ICMP_V6, &[][..]) } else { (FRAGMENT_HEADER, &extension[..]) };
    let start = [[0x60, 0], [0, 0], bytes(extension.len() + icmp.len()), [next, TTL]];
    [start.as_flattened(), &addresses, extension, icmp].concat()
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

    /// The ICMP message that some packets hold between them.
    fn reassembled(family: u16, packets: &[Vec<u8>]) -> Vec<u8> {
        let packets = Vec::from_iter(packets.iter().map(|it| Packet::parse(family, it).unwrap()));
        let mut message = Vec::new();
        for (index, Packet { fragment, icmp, bytes, .. }) in packets.iter().enumerate() {
            assert_eq!(
                (fragment.offset, fragment.has_more),
                (message.len(), index + 1 < packets.len())
            );
            assert!(fragment.id == packets[0].fragment.id && 14 + bytes.len() <= 2048);
            message.extend(icmp.unwrap());
        }
        message
    }

    #[test]
    fn a_long_ping_is_answered_in_frames_of_at_most_2_kib_however_it_comes() {
        let cases = [
            (IPV4, ["10.0.0.1", "10.0.0.254"], [8, 0], 20),
            (IPV6, ["fd00::2", "fd00::1"], [128, 129], 40),
        ];
        for (family, addresses, [request, reply], header) in cases {
            let [host, gateway] = addresses.map(|address| address.parse().unwrap());
            let body = Vec::from_iter((0..8001).map(|byte| byte as u8));
            let (asked, answer) =
                (message(host, gateway, request, &body), message(gateway, host, reply, &body));
            let replies =
                |packet: &Vec<u8>| Packet::parse(family, packet).unwrap().echo_reply().unwrap();
            assert_eq!(reassembled(family, &replies(&asked)), answer[header..]);
            for size in [1448, 4000] {
                let pieces = asked[header..].chunks(size).enumerate().map(|(index, piece)| {
                    let (offset, has_more) =
                        (index * size, (index + 1) * size < asked.len() - header);
                    in_packet(host, gateway, Fragment { id: 7, offset, has_more }, piece)
                });
                let replies = Vec::from_iter(pieces.flat_map(|piece| replies(&piece)));
                assert_eq!(reassembled(family, &replies), answer[header..]);
            }

            // A switch may hand over only the start of a long packet.
            let error = Packet::parse(family, &asked[..2000]).unwrap().time_exceeded(7).unwrap();
            assert_eq!(error.len(), if family == IPV4 { 576 } else { 1280 });
            assert!(asked.starts_with(&error[header + 8..]));
        }
    }

    #[test]
    fn an_error_behind_extension_headers_gets_no_answer() {
        let hidden = |kind: u8| {
            let mut packet = ping("fd00::2", "fd00::1", kind);
            let hop_by_hop = [60, 0, 1, 4, 0, 0, 0, 0];
            let options = [[FRAGMENT_HEADER, 1, 1, 12, 0, 0, 0, 0], [0; 8]].concat();
            let first_fragment = [ICMP_V6, 0, 0, 1, 0, 0, 0, 9];
            packet.splice(40..40, [&hop_by_hop[..], &options, &first_fragment].concat());
            (packet[5], packet[6]) = (packet[5] + 32, 0);
            Packet::parse(IPV6, &packet).unwrap().time_exceeded(7)
        };
        assert_eq!(
            [1, 3, 127, 128].map(|kind| hidden(kind).is_some()),
            [false, false, false, true]
        );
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
            assert_eq!(packet.echo_reply(), Some(vec![ping(gateway, host, reply)]));
            let error = packet.time_exceeded(7).unwrap();
            assert!(error.ends_with(&asked));
            assert_eq!(Packet::parse(family, &error).unwrap().time_exceeded(7), None);
            assert!(Packet::parse(family, &ping(group, gateway, request)).is_none());

            for length in 0..asked.len() {
                assert_eq!(
                    Packet::parse(family, &asked[..length]).and_then(|it| it.echo_reply()),
                    None
                );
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
