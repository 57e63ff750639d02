"""Does draining a part move its traffic elsewhere without loss, and does undoing that?"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..controller import Json
from ..stream import Phase, stream
from ..traffic import Probe
from .bench import Bench, Verdict
from .exits import shared
from .recovery import candidates, passed_by

FLOWS = 8
"""Streamed of each kind: those that the drain must move, and those that start at the part."""
MOST_SHARERS = 3
"""Switches that share prefixes: enough for a border, a leaf of a pair and an anycast address."""


@dataclass(frozen=True)
class Part:
    name: str
    """As `--drain` takes it."""
    carries: Callable[[Probe], bool]
    """Whether a packet has used it, although there is another way."""
    flows: list[Probe]


def busiest_cable(bench: Bench, probes: list[Probe]) -> Iterator[Part]:
    load = Counter(cable for probe in probes for cable in bench.cables(probe))
    if cable := next((c for c, _ in load.most_common() if bench.plan.survives(cables=[c])), None):
        ways = [[p for p in probes if any(h.place == end for h in p.hops)] for end in cable.ends]
        flows = [probe for way in ways for probe in way[:FLOWS]]
        yield Part(bench.plan.end(cable.ends[0]), lambda p: cable in bench.cables(p), flows)


def switch(bench: Bench, node: int, probes: list[Probe]) -> Part:
    def carries(probe: Probe) -> bool:
        others = (end.node != node for end in bench.plan.places[probe.destination.address])
        return node in passed_by(probe) or (probe.destination.node == node and any(others))

    entering = [probe for probe in probes if probe.source.node == node]
    return Part(bench.name(node), carries, [*filter(carries, probes)][:FLOWS] + entering[:FLOWS])


def parts(bench: Bench) -> Iterator[Part]:
    plan, traffic, probes = bench.plan, bench.traffic, candidates(bench)
    yield from busiest_cable(bench, probes)
    load = Counter(node for probe in probes for node in passed_by(probe))
    nodes = [node for node, _ in load.most_common() if plan.survives(nodes=[node])][:1]
    sharers = {ends[0].node: ends[0] for ends in shared(bench) if ends[0].node != ends[-1].node}
    for node, place in list(sharers.items())[:MOST_SHARERS]:
        senders = traffic.random.choices(plan.endpoints, k=4 * FLOWS)
        probes = traffic.send(traffic.flow_to(sender, place) for sender in senders) + probes
        nodes += [node] if node not in nodes and plan.survives(nodes=[node]) else []
    yield from (switch(bench, node, probes) for node in nodes)


def under_traffic(bench: Bench, bundle: Path, flows: list[Probe]) -> Phase:
    with bench.controller.deploying(bundle) as deploy:
        return stream(bench.traffic, flows, lambda: deploy.poll() is not None, lambda: "`deploy`")


def there_and_back(bench: Bench, part: Part) -> Json:
    controller, traffic = bench.controller, bench.traffic
    drained = controller.compile("drained", f"--previous={controller.live}", f"--drain={part.name}")
    back = controller.compile("undrained", f"--previous={drained}", f"--undrain={part.name}")
    phases = [under_traffic(bench, drained, part.flows)]
    meanwhile = traffic.send(probe.again() for probe in part.flows) + bench.every_pair()
    phases.append(under_traffic(bench, back, part.flows))
    controller.deploy(bench.plan.bundle)
    packets, lost = sum(len(p.samples) for p in phases), sum(len(p.lost()) for p in phases)
    traffic.sent, traffic.lost = traffic.sent + packets, traffic.lost + lost
    return {
        "part": part.name,
        "moved": sum(map(part.carries, part.flows)),
        "stayed": sum(map(part.carries, meanwhile)),
        "packets": packets + len(meanwhile),
        "lost": lost + sum(not probe.delivered for probe in meanwhile),
    }


def drain(bench: Bench) -> Verdict:
    drains = [there_and_back(bench, part) for part in parts(bench)]
    if not drains:
        return Verdict(False, "no cable or switch that carries traffic can be spared")
    moved, stayed, packets, lost = (
        sum(row[key] for row in drains) for key in ("moved", "stayed", "packets", "lost")
    )
    summary = (
        f"draining and undraining {', '.join(row['part'] for row in drains)} moved {moved} flows; "
        f"{lost} of {packets:,} packets were lost, and {stayed} crossed a drained part"
    )
    return Verdict(not lost + stayed, summary, {"drains": drains})
