"""Replays a traffic matrix as packets of equal worth, and reads the loads off the counters."""

import bisect
import csv
import itertools
import math
from collections import Counter, defaultdict
from pathlib import Path

from . import sampling
from .plan import Matrix, Place, Plan
from .traffic import Probe

FLOWS_PER_HIT = 50
"""The fullest link should carry a 50th of `--flows`: its count sets the sampling error."""


def read_matrix(plan: Plan, path: Path) -> Matrix:
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]

    def node(name: str) -> int:
        # An apostrophe in front keeps spreadsheets from running a name.
        return plan.position[name.removeprefix("'")]

    return Matrix("the worst matrix", [(node(a), node(b), float(size)) for a, b, size in rows])


def planned_loads(plan: Plan, matrix: Matrix) -> dict[Place, float]:
    """The congestion of each link under the planned tables."""
    loads: defaultdict[Place, float] = defaultdict(float)
    for source, destination, amount in matrix.demands:
        tables = plan.nodes[source].tables
        waypoints = tables.waypoints[tables.waypoint_choice(destination)]
        front: dict[tuple[int, int | None], float]
        front = {(source, waypoint): amount * share for waypoint, share in waypoints.items()}
        for _ in range(2 * len(plan.nodes)):  # each phase passes a switch once at most
            arriving, front = front, defaultdict(float)
            for (node, waypoint), size in arriving.items():
                tables = plan.nodes[node].tables
                rule = None if node == destination else tables.rule(source, destination, waypoint)
                for port, share in ({} if rule is None else tables.next_hop[rule]).items():
                    far, cable = plan.far_end[node, port]
                    loads[node, port] += size * share / cable.capacity
                    front[far, tables.heads_for(waypoint)] += size * share
    return loads


class Replay:
    """How many packets of a matrix to send, and what their counts mean."""

    def __init__(self, plan: Plan, matrix: Matrix, fullest: Place, congestion: float) -> None:
        self.plan, self.matrix = plan, matrix
        self._cumulative = list(itertools.accumulate(size for *_, size in matrix.demands))
        self._total = self._cumulative[-1]
        hits = plan.flows / FLOWS_PER_HIT
        self.count = min(math.ceil(hits / self._share(fullest, congestion)), plan.flows)
        self.counted: Counter[Place] = Counter()
        self.probes: list[Probe] = []

    def pair(self, position: float) -> tuple[int, int]:
        """The source and destination of the packet at a position from 0 to `count`."""
        mark = self._total * position / self.count
        source, destination, _ = self.matrix.demands[bisect.bisect_left(self._cumulative, mark)]
        return source, destination

    def _share(self, place: Place, congestion: float) -> float:
        """The part of all packets that would fill a link so far."""
        return min(congestion * self.plan.far_end[place][1].capacity / self._total, 1.0)

    def load(self, place: Place) -> float:
        return self.counted[place] / self.count * self._total / self.plan.far_end[place][1].capacity

    def busiest(self) -> float:
        return max(map(self.load, self.plan.far_end))

    def differs(self, place: Place, congestion: float, comparisons: int) -> bool:
        """Whether a link's count is further from a congestion than chance allows."""
        seen = min(self.counted[place] / self.count, 1.0)
        surprise = sampling.surprise(seen, self._share(place, congestion), self.count)
        return surprise > sampling.surprise_limit(comparisons)

    def margin(self, place: Place, congestion: float) -> float:
        share = self._share(place, congestion)
        return (
            sampling.tolerance(share, self.count, sampling.surprise_limit(2)) / share * congestion
        )

    def faults(self, bound: float) -> dict[str, bool]:
        """What may go wrong in any replay, and whether it did."""
        links = len(self.plan.far_end)
        over = sum(self.load(p) > bound and self.differs(p, bound, links) for p in self.counted)
        captured = Counter(hop.place for probe in self.probes for hop in probe.hops)
        return {
            f"{over} links carry more than predicted": bool(over),
            "the counters disagree with the capture": self.counted != captured,
            "packets were lost": not all(probe.delivered for probe in self.probes),
        }
