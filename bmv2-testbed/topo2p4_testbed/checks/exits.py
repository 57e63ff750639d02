"""Do flows to a prefix in several places spread by weight, keep their exit, and outlive one?"""

import math
from collections import Counter

from .. import sampling
from ..controller import CommandFailed, Json
from ..plan import Endpoint
from ..traffic import WINDOW, Probe
from .bench import Bench, Verdict

MOST_PREFIXES = 8
"""Prefixes with different places come first, and the shortest of those."""
FLOWS_PER_PREFIX = 1 / 20
"""Of `--flows`."""
FULL_GROUP = 120


def shared(bench: Bench) -> list[list[Endpoint]]:
    """The places of the prefixes to try."""
    several = [places for places in bench.plan.places.values() if len(places) > 1]
    several.sort(key=lambda places: places[0].prefix.prefixlen)
    kinds = {tuple((e.node, e.weight) for e in places): places for places in reversed(several)}
    return sorted(several, key=lambda places: places not in kinds.values())[:MOST_PREFIXES]


def flows_to(
    bench: Bench, places: list[Endpoint], senders: list[Endpoint], count: int
) -> list[Probe]:
    traffic = bench.traffic
    return [traffic.flow_to(traffic.random.choice(senders), places[0]) for _ in range(count)]


def measure(bench: Bench, places: list[Endpoint], probes: list[Probe], limit: float) -> list[Json]:
    exits, total = Counter(probe.exit for probe in probes), sum(end.weight for end in places)
    # Weights that no group can hold are rounded, once for the node and once for the port.
    exact = total <= FULL_GROUP * math.gcd(*(end.weight for end in places))
    return [
        {
            "prefix": str(end.prefix),
            "exit": bench.plan.end(end.place),
            "flows": len(probes),
            "planned": end.weight / total,
            "measured": exits[end.place] / len(probes),
            "tolerance": sampling.tolerance(end.weight / total, len(probes), limit)
            + (0 if exact else 2 / FULL_GROUP),
        }
        for end in places
    ]


def take_over(bench: Bench, places: list[Endpoint], probes: list[Probe]) -> Json | None:
    """Takes out the first node of a prefix, cables and all, and sends the same flows again."""
    plan, controller, node = bench.plan, bench.controller, places[0].node
    if all(end.node == node for end in places) or not plan.survives(nodes=[node]):
        return None
    try:
        rest = controller.compile("without-exit", f"--without-node={bench.name(node)}")
    except CommandFailed:
        return None
    ends = [end for cable in plan.cables if node in (cable.a, cable.b) for end in cable.ends]
    bench.network.sever(ends)
    try:
        controller.deploy(rest)
        again = bench.traffic.send(probe.again() for probe in probes)
    finally:
        bench.network.mend(ends)
    controller.deploy(plan.bundle)
    return {
        "without": bench.name(node),
        "moved": sum(probe.destination.node == node for probe in probes),
        "lost": sum(not probe.delivered for probe in again),
    }


def exits(bench: Bench) -> Verdict:
    plan, traffic, prefixes = bench.plan, bench.traffic, shared(bench)
    if not prefixes:
        return Verdict(True, "no prefix is in several places")
    limit = sampling.surprise_limit(sum(map(len, prefixes)))
    shares: list[Json] = []
    faults: Counter[str] = Counter()
    first: list[Probe] = []
    for places in prefixes:
        nodes = {end.node for end in places}
        near = [end for end in plan.endpoints if end.node in nodes]
        own = traffic.send(flows_to(bench, places, near, WINDOW))
        faults["left a switch that has their prefix"] += sum(bool(probe.hops) for probe in own)
        if far := [end for end in plan.endpoints if end.node not in nodes]:
            count = math.ceil(plan.flows * FLOWS_PER_PREFIX)
            probes = traffic.send(flows_to(bench, places, far, count))
            again = traffic.send(probe.again() for probe in probes[:WINDOW])
            moved = (a.exit != b.exit for a, b in zip(probes, again, strict=False))
            faults["changed their exit"] += sum(moved)
            shares += measure(bench, places, probes, limit)
            first = probes if places is prefixes[0] else first
            own += probes
        faults["were lost"] += sum(not probe.delivered for probe in own)

    def error(row: Json) -> float:
        return float(abs(row["measured"] - row["planned"]))

    wrong = [row for row in shares if error(row) > row["tolerance"]]
    summary = (
        f"{len(prefixes)} prefixes use {sum(row['measured'] > 0 for row in shares)} of "
        f"{len(shares)} exits, each within {max(map(error, shares), default=0):.3f} of its share"
    )
    if wrong:
        summary += "; {exit} got {measured:.3f} of {prefix}, not {planned:.3f}".format_map(wrong[0])
    after = take_over(bench, prefixes[0], first) if first else None
    if after:
        summary += "; without {without}, its {moved} flows went elsewhere".format_map(after)
        faults["were lost"] += after["lost"]
    summary += "".join(f"; {count} flows {fault}" for fault, count in faults.items() if count)
    return Verdict(not wrong and not faults.total(), summary, {"shares": shares, "takeover": after})
