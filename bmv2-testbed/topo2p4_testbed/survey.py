"""Sends many distinct flows and notes every choice that a switch made for each.

The flows go out in three parts: half over all commodities, a quarter on the few commodities with
the most choices on their way, and a quarter after the groups that look most wrong so far. The
last part is what exposes one bad group among thousands that saw a handful of flows each.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from . import sampling
from .plan import Plan, Split
from .traffic import Probe, Traffic

DEEP_COMMODITIES = 4
SUSPECTS = (48, 12, 3)
"""The groups followed up in each round."""


class Group(NamedTuple):
    node: int
    rule: int | None
    """None for the choice of a waypoint, whose two steps only show as one."""

    def planned(self, plan: Plan) -> Split:
        tables = plan.nodes[self.node].tables
        return tables.waypoints if self.rule is None else tables.next_hop[self.rule]

    def describe(self) -> str:
        return "waypoint" if self.rule is None else f"rule {self.rule + 1}"


Choice = tuple[Group, int]


class Survey:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.probes: list[Probe] = []
        self.paths: list[tuple[Choice, ...]] = []
        """For each probe that kept to the plan, its choices in groups that offer several."""
        self.strays: list[str] = []
        """Each step that the plan does not allow at all."""
        self.counts: defaultdict[Group, Counter[int]] = defaultdict(Counter)
        self._users: defaultdict[Group, list[tuple[int, int]]] = defaultdict(list)
        self._depth: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        self._node_with_id = {node.id: index for index, node in enumerate(plan.nodes)}

    def run(self, traffic: Traffic) -> None:
        def send(probes: Iterable[Probe]) -> None:
            # Once probes are lost the verdict is in, and each further loss costs a timeout.
            if all(probe.delivered for probe in self.probes):
                for probe in traffic.send(probes):
                    self.record(probe)

        flows, endpoints, commodities = (
            self.plan.flows,
            self.plan.endpoints,
            self.plan.commodities(),
        )
        send(traffic.flow_to(traffic.random.choice(endpoints), end) for end in endpoints)
        rounds = math.ceil(flows / 2 / max(len(commodities), 1))
        send(traffic.flow(*pair) for pair in commodities * rounds)

        deepest = sorted(self._depth, key=lambda c: -sum(self._depth[c]) / len(self._depth[c]))
        deep = itertools.cycle(deepest[:DEEP_COMMODITIES])
        send(traffic.flow(*pair) for pair in itertools.islice(deep, flows // 4))

        for suspects in SUSPECTS:
            groups = sorted(self._users, key=self.surprise, reverse=True)[:suspects]
            each = flows // 4 // len(SUSPECTS) // max(len(groups), 1)
            pairs = [p for g in groups for p in traffic.random.choices(self._users[g], k=each)]
            send(traffic.flow(*pair) for pair in pairs)

    def record(self, probe: Probe) -> None:
        self.probes.append(probe)
        source, destination = probe.commodity
        steps: list[Choice] = []
        for hop in probe.hops:
            waypoint = self._node_with_id.get(hop.waypoint)
            tables = self.plan.nodes[hop.node].tables
            if not steps and tables.waypoints:
                # A switch that picks itself sends the probe on without a waypoint.
                steps.append((Group(hop.node, None), hop.node if waypoint is None else waypoint))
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
                self._users[group].append(probe.commodity)
                path.append((group, choice))
        self.paths.append(tuple(path))
        self._depth[probe.commodity].append(len(path))

    def surprise(self, group: Group) -> float:
        counts = self.counts[group]
        flows = counts.total()
        shares = group.planned(self.plan).items()
        return max(sampling.surprise(counts[c] / flows, share, flows) for c, share in shares)
