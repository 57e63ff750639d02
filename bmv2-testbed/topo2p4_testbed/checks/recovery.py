"""With `run` in charge and traffic flowing, does the fabric get over a fault, and back again?"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import combinations

from .. import TestbedError, frames
from ..controller import Command, Json
from ..plan import Cable
from ..stream import Phase, stream
from ..traffic import Probe
from . import congestion
from .bench import Bench, Verdict

VICTIMS, BYSTANDERS = 6, 2
"""The streamed flows that cross the part that fails, and those that do not."""
FEWEST_CANDIDATES = 200
"""Flows to choose them from."""


class Watch:
    """Streams flows while it follows the controller's events."""

    def __init__(self, bench: Bench, controller: Command, flows: list[Probe]) -> None:
        self._bench, self._controller, self._flows = bench, controller, flows
        self.events: list[Json] = []

    def poll(self) -> list[Json]:
        self.events += self._controller.events()
        return self.events

    def until_settled(self, cables_down: int, after: str = "settled") -> Phase:
        """Until the controller has reported an event, and come to rest with so many cables down."""
        start = len(self.events)

        def done() -> bool:
            new = self.poll()[start:]
            standings = [event for event in new if event["event"] in ("settled", "degraded")]
            down = standings[-1].get("cables_down") if standings else None
            return down == cables_down and any(event["event"] == after for event in new)

        def waited_for() -> str:
            last = self.events[-1] if self.events else "nothing"
            return f"`run` to settle with {cables_down} cables down; it last said {last}"

        return stream(self._bench.traffic, self._flows, done, waited_for)

    def false_alarms(self, dead: list[Cable]) -> int:
        """How often the controller has marked a cable that is none of these."""
        ends = {self._bench.plan.end(end) for cable in dead for end in cable.ends}
        marked = (event["ends"][0] for event in self.events if event["event"] == "cable_down")
        return sum(end not in ends for end in marked)

    def for_a_moment(self) -> Phase:
        return stream(self._bench.traffic, self._flows, lambda: True, str)


@contextmanager
def watching(bench: Bench, flows: list[Probe]) -> Iterator[Watch]:
    with bench.controller.supervising() as controller:
        watch = Watch(bench, controller, flows)
        if lost := watch.until_settled(0).lost():
            raise TestbedError(f"{len(lost)} packets were lost as `run` took over")
        yield watch


def candidates(bench: Bench) -> list[Probe]:
    probes = bench.every_pair()
    while 0 < len(probes) < FEWEST_CANDIDATES:
        probes += bench.every_pair()
    bench.traffic.random.shuffle(probes)
    return probes


def choose(probes: list[Probe], hit: Callable[[Probe], bool]) -> list[Probe]:
    spared = [probe for probe in probes if not hit(probe)]
    return [*filter(hit, probes)][:VICTIMS] + spared[:BYSTANDERS]


def judge(
    bench: Bench, fault: str, away: Phase, back: Phase, probes: list[Probe], false_alarms: int
) -> Verdict:
    """`probes` went between all pairs once the part was back."""
    later = len(away.lost()) - len(away.first_break()) + len(back.lost())
    later += sum(not probe.delivered for probe in probes)
    looped, stuck = away.looped() + back.looped(), away.still_broken()
    outage = round(1000 * away.outage())
    summary = (
        f"{fault} stopped flows for {outage:,} ms; {later} packets were lost after that or as it "
        f"came back, and {looped} looped"
    ) + (f"; {stuck} flows never recovered" if stuck else "")
    if false_alarms:
        summary += f"; `run` took {false_alarms} sound cables for dead (raise --probe-interval)"
    figures = {
        "outage_ms": outage,
        "packets": len(away.samples) + len(back.samples),
        "lost_in_outage": len(away.first_break()),
        "lost": later,
        "looped": looped,
        "false_alarms": false_alarms,
    }
    # What the fault itself took is the outage, and no loss of the fabric's.
    bench.traffic.sent += len(away.samples) - len(away.first_break()) + len(back.samples)
    bench.traffic.lost += len(away.lost()) - len(away.first_break()) + len(back.lost())
    return Verdict(not later + looped + stuck, summary, figures)


def repair(bench: Bench) -> Verdict:
    plan = bench.plan
    probes = candidates(bench)
    load = Counter(cable for probe in probes for cable in bench.cables(probe))
    cable = next((c for c, _ in load.most_common() if plan.survives(cables=[c])), None)
    if cable is None:
        return Verdict(False, "no cable that carries traffic can be spared")
    protected = any(node.tables.has_detours for node in plan.nodes)
    detoured = congestion.under_detour(bench, cable) if protected else None

    with watching(bench, choose(probes, lambda probe: cable in bench.cables(probe))) as watch:
        with bench.network.cut(cable):
            away = watch.until_settled(1)
        back = watch.until_settled(0)
        probes = bench.every_pair()
    fault = f"cutting {' - '.join(map(plan.end, cable.ends))}"
    verdict = judge(bench, fault, away, back, probes, watch.false_alarms([cable]))
    verdict.figures["link"] = [bench.name(cable.a), bench.name(cable.b)]
    if detoured:
        verdict.passed &= detoured.passed
        verdict.summary += f"; {detoured.summary}"
        verdict.figures |= detoured.figures
    else:
        verdict.summary += "; the bundle has no detours"
    return verdict


def passed_by(probe: Probe) -> set[int]:
    return {hop.node for hop in probe.hops} - set(probe.commodity)


def not_ending_at(node: int, probes: list[Probe]) -> list[Probe]:
    return [probe for probe in probes if node not in probe.commodity]


def heal(bench: Bench) -> Verdict:
    probes = candidates(bench)
    load = Counter(node for probe in probes for node in passed_by(probe))
    node = next((n for n, _ in load.most_common() if bench.plan.survives(nodes=[n])), None)
    if node is None:
        return Verdict(False, "no switch that carries the traffic of others can be spared")
    switch = bench.network.switches[node]
    dead = [cable for cable in bench.plan.cables if node in (cable.a, cable.b)]

    flows = choose(not_ending_at(node, probes), lambda probe: node in passed_by(probe))
    with watching(bench, flows) as watch:
        switch.halt()
        try:
            away = watch.until_settled(len(dead))
        finally:
            switch.launch()
        back = watch.until_settled(0)
        probes = bench.every_pair()
    fault = f"killing {bench.name(node)}"
    verdict = judge(bench, fault, away, back, probes, watch.false_alarms(dead))
    verdict.figures["switch"] = bench.name(node)
    return verdict


def swappable(bench: Bench) -> tuple[int, dict[int, Cable]] | None:
    """A switch and two of its cables, to different neighbours, that the fabric can do without."""
    plan = bench.plan
    for node in range(len(plan.nodes)):
        own = [(port, *far) for (at, port), far in plan.far_end.items() if at == node]
        for (p, p_far, p_cable), (q, q_far, q_cable) in combinations(own, 2):
            if p_far != q_far and plan.survives([p_cable, q_cable]) and plan.survives(nodes=[node]):
                return node, {p: p_cable, q: q_cable}
    return None


def cabling(bench: Bench) -> Verdict:
    """BMv2 binds its ports as it starts, so the switch restarts with two cables swapped."""
    plan, traffic = bench.plan, bench.traffic
    if (found := swappable(bench)) is None:
        return Verdict(False, "no switch has two cables to different neighbours to spare")
    node, cables = found
    switch, (p, q) = bench.network.switches[node], cables
    far = {port: next(e for e in cable.ends if e[0] != node) for port, cable in cables.items()}
    wrong = {frozenset(map(plan.end, ((node, a), far[b]))) for a, b in ((p, q), (q, p))}

    flows = choose(not_ending_at(node, candidates(bench)), lambda probe: node in passed_by(probe))
    with watching(bench, flows) as watch:
        quiet = len(watch.events)
        forged = frames.label(0, 0, 0, 0) + b"\x88\xb5" + bytes(46)
        for endpoint in plan.endpoints:
            traffic.inject(endpoint, forged)
        watch.for_a_moment()
        fooled = len(watch.poll()) - quiet
        switch.halt()
        switch.launch(moved={p: q, q: p})
        try:
            away = watch.until_settled(2, after="miswired")
            probes = bench.every_pair()
        finally:
            switch.halt()
            switch.launch()
        watch.until_settled(0)
        again = bench.every_pair()

    # Each planned cable is reported once, from either end, so both reports may find one real cable.
    events = [event for event in watch.events if event["event"] == "miswired"]
    reported = {frozenset((event["from"], event["found"])) for event in events}
    named = {frozenset((event["from"], event["expected"])) for event in events}
    planned = {frozenset(map(plan.end, ((node, port), far[port]))) for port in cables}
    crossed = sum(not set(cables.values()).isdisjoint(bench.cables(probe)) for probe in probes)
    lost = sum(not probe.delivered for probe in probes + again)
    summary = (
        f"with {plan.end((node, p))} and {plan.end((node, q))} swapped, `run` named "
        f"{len(named & planned)} of 2 wrong cables and {len(reported - wrong)} others; then "
        f"{crossed} flows crossed them and {lost} of {len(probes + again):,} were lost; "
        f"forged probes caused {fooled} events"
    )
    figures = {
        "reported": sorted(map(sorted, named)),
        "crossed": crossed,
        "lost": lost,
        "looped": away.looped(),
        "forged_events": fooled,
    }
    # Until a probe finds the swap, the wrong neighbour may send a packet back, so loops only count.
    passed = named == planned and reported <= wrong and not crossed + lost + fooled
    return Verdict(passed, summary, figures)
