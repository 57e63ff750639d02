"""What to run: the fabric, its planned tables and the options, as src/testbed/plan.rs writes them.

Nodes are positions in `Plan.nodes`.
"""

import ipaddress
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Address = ipaddress.IPv4Address | ipaddress.IPv6Address
Prefix = ipaddress.IPv4Network | ipaddress.IPv6Network
Way = tuple[int, int, int | None]
"""A source, a destination and perhaps a waypoint: what a switch picks its rule by."""
Split = dict[int, float]
"""The planned fraction of each port, or of each waypoint."""


@dataclass(frozen=True)
class Endpoint:
    """One address that the fabric routes to a host port."""

    node: int
    port: int
    mac: bytes
    address: Address
    routed: bool
    """Whether it stands for a whole prefix."""


@dataclass(frozen=True)
class Cable:
    a: int
    b: int
    a_port: int
    b_port: int
    capacity: float


def fractions(group: list[list[int]]) -> Split:
    total = sum(weight for _, weight in group)
    return {choice: weight / total for choice, weight in group}


class Tables:
    """One switch's forwarding tables, with the look-ups of the P4 program."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.next_hop = [fractions(group) for group in data["next_hop"]]
        self.waypoints: Split = {}
        for pool, share in fractions(data["waypoint_pool"]).items():
            for node, part in fractions(data["waypoint"][pool]).items():
                self.waypoints[node] = self.waypoints.get(node, 0) + share * part
        self._to_waypoint: dict[int, int] = dict(data["to_waypoint"])
        self._source_class: dict[int, int] = dict(data["source_class"])
        self._to_destination: dict[int, tuple[int, int]] = {
            node: (kind, rule) for node, kind, rule in data["to_destination"]
        }
        self._class_pair = {(a, b): rule for a, b, rule in data["class_pair"]}
        self._commodity: dict[tuple[int, int], int] = {
            (a, b): rule for a, b, rule in data["commodity"]
        }

    def ways(self, commodities: list[tuple[int, int]]) -> dict[int, Way]:
        """For each rule that a packet of these commodities can get, a way that leads to it."""
        ways: list[Way] = [(*pair, None) for pair in commodities]
        ways += [(*pair, waypoint) for pair in commodities[:1] for waypoint in self._to_waypoint]
        return {rule: way for way in ways if (rule := self.rule(*way)) is not None}

    def rule(self, source: int, destination: int, waypoint: int | None) -> int | None:
        if waypoint is not None and waypoint in self._to_waypoint:
            return self._to_waypoint[waypoint]
        if destination not in self._to_destination:
            return None
        kind, rule = self._to_destination[destination]
        rule = self._class_pair.get((self._source_class.get(source, 0), kind), rule)
        return self._commodity.get((source, destination), rule)


@dataclass(frozen=True)
class Node:
    name: str
    id: int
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
        self.bundle = Path(data["bundle"])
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
        self.nodes = [
            Node(n["name"], n["id"], Tables(n["tables"]), n["usage"], n["ungrouped"])
            for n in data["nodes"]
        ]
        self.cables = [Cable(**cable) for cable in data["links"]]
        self.position = {node.name: index for index, node in enumerate(self.nodes)}
        self.far_end: dict[tuple[int, int], tuple[int, Cable]] = {}
        for cable in self.cables:
            self.far_end[cable.a, cable.a_port] = cable.b, cable
            self.far_end[cable.b, cable.b_port] = cable.a, cable

        hosts = [(i, host) for i, node in enumerate(data["nodes"]) for host in node["hosts"]]
        self.prefixes = [ipaddress.ip_network(host["prefix"]) for _, host in hosts]
        self.endpoints = [
            Endpoint(node, host["port"], bytes(host["mac"]), address, prefix.num_addresses > 1)
            for (node, host), prefix in zip(hosts, self.prefixes, strict=True)
            if (address := own_address(prefix, self.prefixes))
        ]
        self._at: dict[int, list[Endpoint]] = {}
        for endpoint in self.endpoints:
            self._at.setdefault(endpoint.node, []).append(endpoint)

    def endpoints_at(self, node: int) -> list[Endpoint]:
        return self._at[node]

    def commodities(self) -> list[tuple[int, int]]:
        return [(a, b) for a in self._at for b in self._at if a != b]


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
