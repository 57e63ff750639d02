"""Do unchanged Linux hosts work? Each trial uses the kernel's own sockets where it can."""

import socket
import struct
import time
from collections.abc import Callable
from pathlib import Path

from .. import frames
from ..plan import Endpoint
from ..traffic import PATIENCE, probe
from .bench import Bench, Verdict

MTU = 1500
FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
IP_MTU_DISCOVER, IPV6_MTU_DISCOVER, NEVER_FRAGMENT = 10, 23, 2
NO_OPERATIONS = b"\x01" * 8
"""IPv4 options that mean nothing."""

Trial = Callable[[Bench, Endpoint, Endpoint], None]


class Broken(Exception):
    pass


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise Broken(fault)


def connected(bench: Bench, a: Endpoint, b: Endpoint, kind: int) -> list[socket.socket]:
    """A socket at `a` that is connected to a bound, or listening, socket at `b`."""
    ends = [bench.network.host_socket(e, FAMILIES[e.address.version], kind) for e in (a, b)]
    for end, endpoint in zip(ends, (a, b), strict=True):
        end.settimeout(PATIENCE)
        end.bind((str(endpoint.address), 0))
    if kind == socket.SOCK_STREAM:
        ends[1].listen()
    ends[0].connect(ends[1].getsockname())
    return ends


def ping(bench: Bench, a: Endpoint, b: Endpoint) -> None:
    version = a.address.version
    protocol, request, reply = (1, 8, 0) if version == 4 else (58, 128, 129)
    body = b"testping"
    check = frames.checksum(bytes([request, 0]) + body)  # for IPv6 the kernel replaces it
    with bench.network.host_socket(a, FAMILIES[version], socket.SOCK_RAW, protocol) as raw:
        raw.settimeout(PATIENCE)
        raw.bind((str(a.address), 0))
        raw.sendto(struct.pack("!BxH", request, check) + body, (str(b.address), 0))
        while not (answer := raw.recv(MTU)).endswith(body) or answer[-12] != reply:
            pass


def tcp(bench: Bench, a: Endpoint, b: Endpoint) -> None:
    client, listener = connected(bench, a, b, socket.SOCK_STREAM)
    with client, listener, listener.accept()[0] as server:
        server.settimeout(PATIENCE)
        for _ in range(8):
            block, received = bench.traffic.random.randbytes(16 * MTU), b""
            client.sendall(block)
            while len(received) < len(block) and (part := server.recv(len(block))):
                received += part
            require(received == block, "the data changed")
        headers = (20 if a.address.version == 4 else 40) + 32
        segment = client.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG)
        require(segment >= MTU - headers, f"segments shrank to {segment} bytes")


def datagram(size: int, *options: tuple[int, int, int | bytes]) -> Trial:
    def exchange(bench: Bench, a: Endpoint, b: Endpoint) -> None:
        sender, receiver = connected(bench, a, b, socket.SOCK_DGRAM)
        with sender, receiver:
            for level, name, value in options:
                sender.setsockopt(level, name, value)
            data = bench.traffic.random.randbytes(size)
            sender.send(data)
            require(receiver.recv(size + 1) == data, "the data changed")

    return exchange


def one_path(bench: Bench, a: Endpoint, b: Endpoint) -> None:
    """Options do not move a flow, and the fragments of a datagram stay together."""
    for _ in range(8):
        ports, other = (bench.traffic.random.getrandbits(32) for _ in range(2))
        packets = [
            frames.packet(a.address, b.address, ports),
            frames.packet(a.address, b.address, ports, options=NO_OPERATIONS),
            frames.packet(a.address, b.address, ports, fragment=frames.MORE_FRAGMENTS),
            # It completes the datagram: otherwise the host's complaint, half a minute later,
            # would show in another check's counters.
            frames.packet(a.address, b.address, other, fragment=frames.SECOND_FRAGMENT),
        ]
        plain, optioned, first, last = sent = bench.traffic.send(probe(a, b, p) for p in packets)
        require(all(each.delivered for each in sent), "a probe did not arrive")
        require(plain.hops == optioned.hops, "options changed the path")
        require(first.hops == last.hops, "fragments parted")


def checksums(bench: Bench, a: Endpoint, b: Endpoint) -> None:
    """The header checksums around which a switch's update of them carries."""
    plain = frames.packet(a.address, b.address, 1)
    held = int.from_bytes(plain[12:14], "big")
    wanted = (0x0000, 0xFDFF, 0xFEFE, 0xFEFF, 0xFF00, 0xFFFE)
    packets = [
        frames.packet(a.address, b.address, 1, identification=(held - check) % 0xFFFF)
        for check in wanted
    ]
    sent = bench.traffic.send(probe(a, b, packet) for packet in packets)
    require(all(each.delivered for each in sent), "a checksum came out wrong")


def arp_probe(bench: Bench, a: Endpoint, _: Endpoint) -> None:
    """A probe and an announcement for the host's own address get no answer; a request does."""
    own, gateway = a.address.packed, bytes([192, 0, 2, 254])
    request = b"\xff" * 6 + a.mac + bytes.fromhex("0806 0001 0800 0604 0001") + a.mac
    with bench.network.host_socket(
        a, socket.AF_PACKET, socket.SOCK_RAW, socket.htons(0x806)
    ) as raw:
        raw.settimeout(PATIENCE)
        for sender, target in ((bytes(4), own), (own, own), (own, gateway)):
            bench.traffic.inject(a, request + sender + bytes(6) + target)
        while (answer := raw.recv(MTU))[28:32] != gateway:
            require(answer[28:32] != own, "the switch claimed the host's address")
        require(answer[20:28] == b"\0\2" + frames.GATEWAY, "the answer is not the gateway's")


def keeps_address(bench: Bench, a: Endpoint, b: Endpoint) -> None:
    """The kernel's duplicate-address detection, which ran against the live switch, succeeded."""
    tentative, duplicate = 0x40, 0x08
    deadline = time.monotonic() + PATIENCE
    for end in (a, b):
        table = Path(f"/proc/{bench.network.host_at[end.node, end.port].pid}/net/if_inet6")
        while True:
            flags = [int(row.split()[4], 16) for row in table.read_text().splitlines()]
            require(not any(f & duplicate for f in flags), "the switch claimed the host's address")
            if not any(f & tentative for f in flags):
                break
            require(time.monotonic() < deadline, "the address stays tentative")
            time.sleep(0.05)


TRIALS: dict[int, dict[str, Trial]] = {
    4: {
        "ping": ping,
        "address probes": arp_probe,
        "TCP": tcp,
        "UDP at the MTU": datagram(MTU - 28, (socket.IPPROTO_IP, IP_MTU_DISCOVER, NEVER_FRAGMENT)),
        "fragments": datagram(5 * MTU),
        "options": datagram(100, (socket.IPPROTO_IP, socket.IP_OPTIONS, NO_OPERATIONS)),
        "checksums": checksums,
        "one path per flow": one_path,
    },
    6: {
        "address probes": keeps_address,
        "ping": ping,
        "TCP": tcp,
        "UDP at the MTU": datagram(
            MTU - 48, (socket.IPPROTO_IPV6, IPV6_MTU_DISCOVER, NEVER_FRAGMENT)
        ),
        "fragments": datagram(5 * MTU),
    },
}


def pairs(bench: Bench, version: int) -> list[tuple[Endpoint, Endpoint]]:
    """One pair of hosts of each kind that the fabric has: apart, on one switch, in a prefix."""
    # Each place of a shared address is a host of its own here, and replies could reach another.
    ends = [e for e in bench.network.configured if bench.plan.places[e.address] == [e]]
    ends = [e for e in ends if e.address.version == version]
    every = [(a, b) for a in ends for b in reversed(ends) if (a.node, a.port) != (b.node, b.port)]
    kinds = {(a.node == b.node, b.routed): (a, b) for a, b in reversed(every)}
    return list(kinds.values())


def hosts(bench: Bench) -> Verdict:
    def fault(trial: Trial, a: Endpoint, b: Endpoint) -> str | None:
        try:
            trial(bench, a, b)
        except (Broken, OSError) as error:
            return str(error)
        return None

    results = [
        {"trial": name, "from": str(a.address), "to": str(b.address), "fault": fault(trial, a, b)}
        for version, trials in TRIALS.items()
        for a, b in pairs(bench, version)
        for name, trial in trials.items()
    ]
    failed = [result for result in results if result["fault"]]
    if failed:
        first = "{trial} from {from} to {to}: {fault}".format_map(failed[0])
        summary = f"{len(failed)} of {len(results)} trials failed, such as {first}"
    else:
        names = ", ".join(dict.fromkeys(str(result["trial"]) for result in results))
        versions = " and ".join(f"IPv{version}" for version in TRIALS if pairs(bench, version))
        summary = f"{len(results)} trials over {versions}: {names}"
    return Verdict(not failed, summary if results else "no two hosts to try", {"trials": results})
