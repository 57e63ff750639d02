"""One switch's planned tables, with the look-ups of the P4 program."""

from collections.abc import Callable
from typing import Any

Way = tuple[int, int, int | None]
"""A source, a destination and perhaps a waypoint: what a switch picks its rule by."""
Split = dict[int, float]
"""The planned fraction of each port, or of each waypoint."""
Members = list[list[int]]
"""A group: choices with their weights."""

NO_POOL = 0xFFFF


def fractions(group: Members) -> Split:
    total = sum(weight for _, weight in group)
    return {choice: weight / total for choice, weight in group}


def in_two_steps(first: Members, second: Callable[[int], Members]) -> Split:
    """The outcome of a choice that leads to another. Packets show only that."""
    split: Split = {}
    for choice, share in fractions(first).items():
        for outcome, part in fractions(second(choice)).items():
            split[outcome] = split.get(outcome, 0) + share * part
    return split


class Tables:
    def __init__(self, node: int, data: dict[str, Any]) -> None:
        trunks: dict[int, Members] = dict(data.get("trunk", []))
        self.next_hop = [
            in_two_steps(group, lambda port: trunks.get(port, [[port, 1]]))
            for group in data["next_hop"]
        ]
        self.has_detours = bool(data.get("detour"))

        # No waypoint looks the same as the switch itself.
        def pool(number: int) -> Members:
            return [[node, 1]] if number == NO_POOL else data["waypoint"][number]

        self.waypoints = [in_two_steps(data["waypoint_pool"], pool) or {node: 1.0}]
        """The distinct ways of choosing one. The first is for destinations without their own."""
        self._choice: dict[int, int] = {}
        for destination, group in data.get("destination_pool", []):
            split = in_two_steps(group, pool)
            if split not in self.waypoints:
                self.waypoints.append(split)
            self._choice[destination] = self.waypoints.index(split)

        self._to_waypoint: dict[int, int] = dict(data["to_waypoint"])
        self._source_class: dict[int, int] = dict(data["source_class"])
        self._to_destination: dict[int, tuple[int, int]] = {
            node: (kind, rule) for node, kind, rule in data["to_destination"]
        }
        self._class_pair = {(a, b): rule for a, b, rule in data["class_pair"]}
        self._commodity: dict[tuple[int, int], int] = {
            (a, b): rule for a, b, rule in data["commodity"]
        }

    def waypoint_choice(self, destination: int) -> int:
        """A position in `waypoints`."""
        return self._choice.get(destination, 0)

    def ways(self, commodities: list[tuple[int, int]]) -> dict[int, Way]:
        """For each rule that a packet of these commodities can get, a way that leads to it."""
        ways: list[Way] = [(*pair, None) for pair in commodities]
        ways += [(*pair, waypoint) for pair in commodities[:1] for waypoint in self._to_waypoint]
        return {rule: way for way in ways if (rule := self.rule(*way)) is not None}

    def heads_for(self, waypoint: int | None) -> int | None:
        """The waypoint with which a packet leaves."""
        return waypoint if waypoint in self._to_waypoint else None

    def rule(self, source: int, destination: int, waypoint: int | None) -> int | None:
        if waypoint is not None and waypoint in self._to_waypoint:
            return self._to_waypoint[waypoint]
        if destination not in self._to_destination:
            return None
        kind, rule = self._to_destination[destination]
        rule = self._class_pair.get((self._source_class.get(source, 0), kind), rule)
        return self._commodity.get((source, destination), rule)
