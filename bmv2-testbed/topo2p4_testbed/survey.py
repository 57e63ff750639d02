"""Sends many distinct flows and notes every choice that a switch made for each.

Flows from host to host cover all commodities, and the few with the most choices in depth. They
reach groups very unevenly, so further flows are aimed at single groups: first at those that have
seen the fewest, then, in narrowing rounds, at those that look most wrong. That is what exposes
one bad group among thousands.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from . import sampling
from .plan import Plan
from .tables import Split, Way
from .traffic import Probe, Traffic

# The numbers of flows below are for the default of 20,000, and scale with `--flows`.
DEFAULT_FLOWS = 20_000
BROAD, DEEP = 5000, 5000
DEEP_COMMODITIES = 4
FEWEST, ENOUGH = 8, 400
"""Every group gets the first. It gets up to the second while that takes no more than `--flows`."""
ROUNDS = ((1 / 2, 6), (1 / 5, 10), (1 / 16, 16), (1 / 64, 32), (1 / 256, 100), (0, 400))
"""What share of all groups, the most suspect first, gets how many flows more."""
FEWEST_SUSPECTS = 6


class Group(NamedTuple):
    node: int
    number: int
    """A rule, or a position in `Tables.waypoints`."""
    of_waypoints: bool = False

    def planned(self, plan: Plan) -> Split:
        tables = plan.nodes[self.node].tables
        return (tables.waypoints if self.of_waypoints else tables.next_hop)[self.number]

    def describe(self) -> str:
        if not self.of_waypoints:
            return f"rule {self.number + 1}"
        return f"waypoint, by destination ({self.number})" if self.number else "waypoint"


Choice = tuple[Group, int]


class Survey:
    def __init__(self, traffic: Traffic) -> None:
        self.plan, self.traffic = traffic.plan, traffic
        self.probes: list[Probe] = []
        """Those from host to host."""
        self.paths: list[tuple[Choice, ...]] = []
        """For each of them that kept to the plan, its choices in groups that offer several."""
        self.strays: list[str] = []
        """Each step that the plan does not allow at all."""
        self.counts: defaultdict[Group, Counter[int]] = defaultdict(Counter)
        self._depth: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        self._node_with_id = {node.id: index for index, node in enumerate(self.plan.nodes)}
        self._losing = False

    def _scaled(self, flows: int) -> int:
        return math.ceil(flows * self.plan.flows / DEFAULT_FLOWS)

    def _send(self, probes: Iterable[Probe]) -> None:
        # Once probes are lost the verdict is in, and each further loss costs a timeout.
        for probe in [] if self._losing else self.traffic.send(probes):
            self._losing |= not probe.delivered
            self._record(probe)

    def cover_commodities(self) -> None:
        traffic, endpoints, commodities = self.traffic, self.plan.endpoints, self.plan.commodities()
        self._send(traffic.flow_to(traffic.random.choice(endpoints), end) for end in endpoints)
        rounds = math.ceil(self._scaled(BROAD) / max(len(commodities), 1))
        self._send(traffic.flow(*pair) for pair in commodities * rounds)
        deepest = sorted(self._depth, key=lambda c: -sum(self._depth[c]) / len(self._depth[c]))
        deep = itertools.cycle(deepest[:DEEP_COMMODITIES])
        self._send(traffic.flow(*pair) for pair in itertools.islice(deep, self._scaled(DEEP)))

    def cover_groups(self) -> None:
        seen = {group: self.counts.get(group, Counter()).total() for group in self._ways}
        level = self._scaled(ENOUGH)
        while (
            level > self._scaled(FEWEST)
            and sum(max(level - flows, 0) for flows in seen.values()) > self.plan.flows
        ):
            level = level * 9 // 10
        self._aim({group: max(level, self._scaled(FEWEST)) - n for group, n in seen.items()})
        groups = list(self.counts)
        for share, flows in ROUNDS:
            suspects = max(int(share * len(self.counts)), FEWEST_SUSPECTS)
            groups = sorted(groups, key=self.surprise, reverse=True)[:suspects]
            self._aim(dict.fromkeys(groups, self._scaled(flows)))

    @cached_property
    def _ways(self) -> dict[Group, Way]:
        """For each group with a choice, a packet that uses it."""
        ways: dict[Group, Way] = {}
        commodities = self.plan.commodities()
        for index, node in enumerate(self.plan.nodes):
            passing = [pair for pair in commodities if pair[1] != index]
            ways |= {Group(index, rule): way for rule, way in node.tables.ways(passing).items()}
            ways |= {
                Group(index, node.tables.waypoint_choice(to), of_waypoints=True): (index, to, None)
                for source, to in passing
                if source == index
            }
        return {group: way for group, way in ways.items() if len(group.planned(self.plan)) > 1}

    def _aim(self, flows: dict[Group, int]) -> None:
        version = next((probe.hops[0].version for probe in self.probes if probe.hops), 0)

        def flow(group: Group) -> Probe:
            way = self._ways[group]
            if group.of_waypoints:  # only a packet from a host picks a waypoint
                return self.traffic.flow(*way[:2])
            return self.traffic.aimed_flow(group.node, version, way)

        self._send(map(flow, Counter(flows).elements()))

    def _record(self, probe: Probe) -> None:
        from_host = probe.aimed_at is None
        if from_host:
            self.probes.append(probe)
        source, destination = probe.commodity
        steps: list[Choice] = []
        for hop in probe.hops:
            waypoint = self._node_with_id.get(hop.waypoint)
            tables = self.plan.nodes[hop.node].tables
            if from_host and not steps:
                # A switch that picks itself sends the probe on without a waypoint.
                group = Group(hop.node, tables.waypoint_choice(destination), of_waypoints=True)
                steps.append((group, hop.node if waypoint is None else waypoint))
            rule = tables.rule(source, destination, waypoint)
            if rule is None:
                self.strays.append(f"{self.plan.nodes[hop.node].name} forwarded without a rule")
                return
            steps.append((Group(hop.node, rule), hop.port))
        path = []
        for group, choice in steps:
            planned = group.planned(self.plan)
            if choice not in planned:
                name = self.plan.nodes[group.node].name
                self.strays.append(f"{name}, {group.describe()}, made a choice that it lacks")
                return
            if len(planned) > 1:
                self.counts[group][choice] += 1
                path.append((group, choice))
        if from_host:
            self.paths.append(tuple(path))
            self._depth[probe.commodity].append(len(path))

    def surprise(self, group: Group) -> float:
        counts = self.counts[group]
        flows = counts.total()
        shares = group.planned(self.plan).items()
        return max(sampling.surprise(counts[c] / flows, share, flows) for c, share in shares)
