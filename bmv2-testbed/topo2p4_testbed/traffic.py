"""Sends probes from the hosts and records each one's way from a capture of every switch port.

Only a few probes are in flight at a time, fewer than any queue holds, so a loss is a fault and
never an overload.
"""

import random
import socket
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from . import frames, linux
from .network import Network, interface_name
from .plan import Endpoint, Place
from .tables import Way

WINDOW = 32
"""Half of BMv2's queue for one port."""
PATIENCE = 5.0
"""Seconds without any sign of the probes in flight, after which they are lost."""
MOST_STALLS = 2
"""A fabric that swallows this many windows gets no more probes of the batch."""


class Hop(NamedTuple):
    node: int
    port: int
    waypoint: int
    """The id in the label with which the probe left, or 0."""
    version: int
    detour: bytes

    @property
    def place(self) -> Place:
        return self.node, self.port


@dataclass
class Probe:
    source: Endpoint
    destination: Endpoint
    """Of an address in several places, the one where it arrived, once it has."""
    frame: bytes
    hops: list[Hop] = field(default_factory=list)
    """The links between switches that it crossed."""
    aimed_at: int | None = None
    """A switch that gets the probe directly, by one of its cables."""
    one_hop: bool = False
    """Whether it has a TTL for just the hop from there."""
    exit: Place | None = None
    """The node and host port by which it left the fabric."""
    intact: bool = False

    @property
    def commodity(self) -> tuple[int, int]:
        return self.source.node, self.destination.node

    @property
    def delivered(self) -> bool:
        if self.one_hop:
            return bool(self.hops)
        return self.intact and self.exit == self.destination.place

    @property
    def looped(self) -> bool:
        """Whether it left one switch twice in one phase, or on one detour."""
        return len({(hop.node, hop.waypoint, hop.detour) for hop in self.hops}) < len(self.hops)

    def again(self) -> "Probe":
        """Another packet of the same flow."""
        return Probe(self.source, self.destination, self.frame)


def probe(source: Endpoint, destination: Endpoint, packet: bytes) -> Probe:
    return Probe(source, destination, frames.GATEWAY + source.mac + packet)


class Traffic:
    def __init__(self, network: Network) -> None:
        self.network, self.plan = network, network.plan
        self.random = random.Random(self.plan.seed)
        self.sent = 0
        self.lost = 0
        self._numbered = 0
        self._capture = linux.capture_outgoing(skipped=socket.if_nametoindex("lo"))
        places = (*self.plan.far_end, *network.host_at)
        self._place = {interface_name(*place): place for place in places}
        self._into_fabric = linux.one_way_sender()
        self._wires: dict[int, list[Place]] = {}
        for end, (node, _) in self.plan.far_end.items():
            self._wires.setdefault(node, []).append(end)
        hosts = {e.place: e for e in self.plan.endpoints}
        self._senders = {
            place: network.host_socket(endpoint, socket.AF_PACKET, socket.SOCK_RAW)
            for place, endpoint in hosts.items()
        }

    def flow(self, source: int, destination: int) -> Probe:
        """The first packet of a new flow between random addresses at two nodes.

        If the destination shares all its addresses, the flow may leave at another of their places.
        """
        plan = self.plan
        receiver = self.random.choice(plan.only_at(destination) or plan.endpoints_at(destination))
        return self.flow_to(self.random.choice(self.plan.endpoints_at(source)), receiver)

    def flow_to(self, sender: Endpoint, receiver: Endpoint) -> Probe:
        # Switches ignore the source address, so a sender without one of the right family borrows.
        same = sender.address.version == receiver.address.version
        source = sender.address if same else receiver.address
        ports = self.random.getrandbits(32)
        return probe(sender, receiver, frames.packet(source, receiver.address, ports))

    def exact_flow(self, source: int, destination: int, version: int) -> Probe:
        """Like `flow`, but one that no host could send starts at its switch with its label."""
        if self.plan.only_at(destination):
            return self.flow(source, destination)
        tables = self.plan.nodes[source].tables
        waypoints = tables.waypoints[tables.waypoint_choice(destination)]
        (waypoint,) = self.random.choices(list(waypoints), list(waypoints.values()))
        return self._labelled(source, version, (source, destination, waypoint), frames.TTL)

    def aimed_flow(self, switch: int, version: int, way: Way) -> Probe:
        """The first packet of a new flow as it would reach a switch, so as to try one group."""
        return replace(self._labelled(switch, version, way, ttl=2), one_hop=True)

    def _labelled(self, switch: int, version: int, way: Way, ttl: int) -> Probe:
        sender, receiver = (self.plan.endpoints_at(node)[0] for node in way[:2])
        source, destination, waypoint = (0 if n is None else self.plan.nodes[n].id for n in way)
        ports = self.random.getrandbits(32)
        packet = frames.packet(receiver.address, receiver.address, ports, ttl=ttl)
        label = frames.label(version, source, destination, waypoint)
        return Probe(sender, receiver, label + packet, aimed_at=switch)

    def inject(self, sender: Endpoint, frame: bytes) -> None:
        self._senders[sender.place].send(frame)

    def launch(self, probe: Probe, flying: dict[int, Probe]) -> None:
        """Sends one probe and notes it in `flying`, from which `collect` takes it on arrival."""
        self._numbered += 1
        flying[self._numbered] = probe
        frame = frames.seal(probe.frame, self._numbered)
        if probe.aimed_at is None:
            self.inject(probe.source, frame)
        else:
            self._into_fabric.sendto(frame, (self._wire_to(probe.aimed_at), 0))

    def _wire_to(self, switch: int) -> str:
        wires = (end for end in self._wires[switch] if end not in self.network.severed)
        return interface_name(*next(wires))

    def send(self, probes: Iterable[Probe]) -> list[Probe]:
        """Sends probes that should all arrive, and returns those that it sent."""
        done = self.attempt(probes, PATIENCE)
        self.sent += len(done)
        self.lost += sum(not probe.delivered for probe in done)
        return done

    def attempt(self, probes: Iterable[Probe], patience: float) -> list[Probe]:
        """Like `send`, for probes that may be lost."""
        self.collect({})
        done: list[Probe] = []
        flying: dict[int, Probe] = {}
        stalls = 0
        for probe in probes:
            self.launch(probe, flying)
            done.append(probe)
            if len(flying) == WINDOW and not self._wait(flying, WINDOW // 2, patience):
                stalls += 1
                if stalls == MOST_STALLS:
                    break
        self._wait(flying, 0, patience)
        return done

    def _wait(self, flying: dict[int, Probe], most: int, patience: float) -> bool:
        """Waits until at most `most` probes are in flight, or gives them up."""
        deadline = time.monotonic() + patience
        while len(flying) > most:
            # Captures gather during the sleep: waking for each costs as much as switching it.
            time.sleep(0.001)
            if self.collect(flying):
                deadline = time.monotonic() + patience
            elif time.monotonic() > deadline:
                self.network.require_running()
                flying.clear()
                return False
        return True

    def collect(self, flying: dict[int, Probe]) -> bool:
        """Reads what has been captured, and says whether any of it was a probe in flight."""
        seen = False
        while True:
            try:
                frame, (interface, *_) = self._capture.recvfrom(2048)
            except BlockingIOError:
                return seen
            number = frames.number_of(frame)
            if number is None or number not in flying:
                continue
            seen, probe, place = True, flying[number], self._place[interface]
            if place in self.plan.far_end:
                node, port = place
                label = frames.waypoint_of(frame), frames.version_of(frame), frames.detour_of(frame)
                probe.hops.append(Hop(node, port, *label))
                if probe.one_hop:
                    del flying[number]
                continue
            probe.exit = place
            for other in self.plan.places.get(probe.destination.address, ()):
                # A label names the node, and leaves only the port open.
                is_open = probe.aimed_at is None or other.node == probe.destination.node
                if other.place == place and is_open:
                    probe.destination = other
            addressed = frame[:12] == probe.destination.mac + frames.GATEWAY
            probe.intact = addressed and frames.aged(probe.frame, frame, len(probe.hops) + 1)
            del flying[number]
