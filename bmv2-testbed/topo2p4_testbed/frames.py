"""Builds probe frames. Each ends in a mark and a number, by which the capture knows it."""

import struct

from .plan import Address

GATEWAY = bytes.fromhex("02b400000001")
LABEL_PREFIX = bytes.fromhex("0eb4")
NO_DETOUR = LABEL_PREFIX + b"\0"
MARK = b"t2p4"
TTL = 64
TCP = 6
MORE_FRAGMENTS = 0x2000
SECOND_FRAGMENT = 4
"""The offset that follows a probe's 32 bytes of payload."""


def checksum(data: bytes) -> int:
    """The Internet checksum of an even number of bytes: 0 over a header that holds its own."""
    return -int.from_bytes(data, "big") % 0xFFFF


def packet(
    source: Address,
    destination: Address,
    ports: int,
    *,
    ttl: int = TTL,
    options: bytes = b"",
    identification: int = 0,
    fragment: int = 0,
) -> bytes:
    """The EtherType, an IP header and a TCP reset, which no host answers. `seal` completes it."""
    segment = struct.pack("!I8xBB10x", ports, 0x50, 0x04)
    length = len(segment) + len(MARK) + 4
    addresses = source.packed + destination.packed
    if source.version == 6:
        return struct.pack("!HIHBB", 0x86DD, 6 << 28, length, TCP, ttl) + addresses + segment
    size = 20 + len(options)
    front = struct.pack(
        "!BxHHHBB", 0x40 | size // 4, size + length, identification, fragment, ttl, TCP
    )
    check = checksum(front + addresses + options).to_bytes(2, "big")
    return b"\x08\x00" + front + check + addresses + options + segment


def label(
    version: int, source: int, destination: int, waypoint: int, detour: bytes = NO_DETOUR
) -> bytes:
    """The two Ethernet addresses between switches, from node ids."""
    return struct.pack("!2sHH3sBH", LABEL_PREFIX, waypoint, destination, detour, version, source)


def seal(frame: bytes, number: int) -> bytes:
    return frame + MARK + number.to_bytes(4, "big")


def number_of(frame: bytes) -> int | None:
    return int.from_bytes(frame[-4:], "big") if frame[-8:-4] == MARK else None


def waypoint_of(frame: bytes) -> int:
    return int.from_bytes(frame[2:4], "big")


def detour_of(frame: bytes) -> bytes:
    return frame[6:9]


def version_of(frame: bytes) -> int:
    return frame[9]


def aged(sent: bytes, arrived: bytes, switches: int) -> bool:
    """Whether the IP packet is unchanged but for its TTL, with a right header checksum."""
    expected = bytearray(sent)
    if sent[12:14] == b"\x08\x00":
        expected[22] -= switches
        expected[24:26] = bytes(2)
        header = bytes(expected[14 : 14 + 4 * (sent[14] & 15)])
        expected[24:26] = checksum(header).to_bytes(2, "big")
    else:
        expected[21] -= switches
    return arrived[12:-8] == expected[12:]
