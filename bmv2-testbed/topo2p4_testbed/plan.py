"""What to run: the fabric, its planned tables and the options, as src/testbed/plan.rs writes them.

Nodes are positions in `Plan.nodes`.
"""

import ipaddress
import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .tables import Tables

Address = ipaddress.IPv4Address | ipaddress.IPv6Address
Prefix = ipaddress.IPv4Network | ipaddress.IPv6Network
Place = tuple[int, int]
"""A node and one of its ports."""


@dataclass(frozen=True)
class Endpoint:
    """One address that the fabric routes to a host port."""

    node: int
    port: int
    mac: bytes
    address: Address
    prefix: Prefix
    weight: int
    """Among the places of its prefix."""
    in_use: bool
    """A drained one sends, and leaves its packets to the other places."""

    @property
    def routed(self) -> bool:
        """Whether it stands for a whole prefix."""
        return self.prefix.num_addresses > 1

    @property
    def place(self) -> Place:
        return self.node, self.port


@dataclass(frozen=True)
class Cable:
    a: int
    b: int
    a_port: int
    b_port: int
    capacity: float
    drained: bool

    @property
    def ends(self) -> tuple[Place, Place]:
        return (self.a, self.a_port), (self.b, self.b_port)


@dataclass(frozen=True)
class Matrix:
    name: str
    demands: list[tuple[int, int, float]]
    """Source, destination and amount."""


@dataclass(frozen=True)
class Node:
    name: str
    id: int
    routing: bool
    """Whether it carries the traffic of others."""
    tables: Tables
    usage: dict[str, int]
    """The entries, groups and members that the compiler counted."""
    ungrouped: int | None
    """The commodities that pass it, unless the tables do not verify."""


class Plan:
    def __init__(self, path: Path) -> None:
        data = json.loads(path.read_text(encoding="utf-8"))
        self.folder = path.parent
        self.program: str = data["program"]
        self.bundle = self.folder / "bundle"
        """What is deployed. Only a deliberate fault makes it differ from the planned tables."""
        self.layout: str = data["layout"]
        self.tables_congestion: float = data["tables_congestion"]
        self.scheme: str = data["scheme"]
        self.budget: dict[str, int] = data["budget"]
        self.checks: list[str] = data["checks"]
        self.flows: int = data["flows"]
        self.seed: int = data["seed"]
        self.linear_hash: bool = data["linear_hash"]
        self.shell = Path(data["shell"]) if data["shell"] else None
        """Where to write the switch list, if the user wants the prompt."""
        self.probe_interval: float | None = data["probe_interval"]
        self.traffic = [Matrix(**matrix) for matrix in data["traffic"]]
        self.traced: list[dict[str, Any]] = data["traced"]
        """Flows, each with the path that `trace --flow` gives it."""
        self.nodes = [
            Node(n["name"], n["id"], n["routing"], Tables(i, n["tables"]), n["usage"], n["passing"])
            for i, n in enumerate(data["nodes"])
        ]
        self.port_names: dict[Place, str] = {
            (i, port): name for i, n in enumerate(data["nodes"]) for port, name in n["port_names"]
        }
        self.cables = [Cable(**cable) for cable in data["links"]]
        self.position = {node.name: index for index, node in enumerate(self.nodes)}
        self.far_end: dict[Place, tuple[int, Cable]] = {}
        for cable in self.cables:
            self.far_end[cable.a, cable.a_port] = cable.b, cable
            self.far_end[cable.b, cable.b_port] = cable.a, cable

        hosts = [(i, host) for i, node in enumerate(data["nodes"]) for host in node["hosts"]]
        self.prefixes = [ipaddress.ip_network(host["prefix"]) for _, host in hosts]
        self.endpoints = [
            Endpoint(node, h["port"], bytes(h["mac"]), address, net, h["weight"], h["in_use"])
            for (node, h), net in zip(hosts, self.prefixes, strict=True)
            if (address := own_address(net, self.prefixes))
        ]
        self.places: dict[Address, list[Endpoint]] = {}
        """Where each address is: mostly in one place."""
        self._at: dict[int, list[Endpoint]] = {}
        for endpoint in self.endpoints:
            if endpoint.in_use:
                self.places.setdefault(endpoint.address, []).append(endpoint)
            self._at.setdefault(endpoint.node, []).append(endpoint)
        self._only_at = {
            node: [e for e in ends if all(other.node == node for other in self.places[e.address])]
            for node, ends in self._at.items()
        }

    def endpoints_at(self, node: int) -> list[Endpoint]:
        return self._at[node]

    def only_at(self, node: int) -> list[Endpoint]:
        """Those whose addresses no other node has."""
        return self._only_at[node]

    def commodities(self) -> list[tuple[int, int]]:
        return [(a, b) for a in self._at for b in self._at if a != b]

    def end(self, place: Place) -> str:
        """A port as messages show it."""
        return f"{self.nodes[place[0]].name}:{self.port_names.get(place, place[1])}"

    def survives(self, cables: Collection[Cable] = (), nodes: Collection[int] = ()) -> bool:
        """Whether the other nodes with hosts, two at least, reach each other without these."""
        neighbours: dict[int, set[int]] = {}
        for (node, _), (far, cable) in self.far_end.items():
            if not cable.drained and cable not in cables and far not in nodes:
                neighbours.setdefault(node, set()).add(far)
        edges = self._at.keys() - nodes
        for source in edges:
            reached, pending = {source}, [source]
            while pending:
                new = neighbours.get(pending.pop(), set()) - reached
                reached |= new
                pending += [node for node in new if self.nodes[node].routing]
            if not edges <= reached:
                return False
        return len(edges) > 1


def own_address(prefix: Prefix, prefixes: list[Prefix]) -> Address | None:
    """An ordinary host address whose longest match is `prefix`, unless longer ones cover it."""
    if prefix.num_addresses == 1:
        return prefix[0]
    longer = [
        other for other in prefixes if other.prefixlen > prefix.prefixlen and other[0] in prefix
    ]
    # Every gap between the longer prefixes starts after one of them, or at the start.
    starts = [1, 0, *(int(other[-1]) + 1 - int(prefix[0]) for other in longer)]
    if prefix.prefixlen < 8:
        starts.insert(0, (prefix.num_addresses >> 3) + 1)  # clear of the reserved lowest block
    candidates = (prefix[start] for start in starts if start < prefix.num_addresses)
    return next((a for a in candidates if not any(a in other for other in longer)), None)
