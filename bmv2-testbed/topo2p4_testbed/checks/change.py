"""Does the fabric keep working while its tables change, and recover from a dead link?"""

import itertools
import time
from collections import Counter
from collections.abc import Iterator

from ..controller import CommandFailed
from ..traffic import WINDOW, Probe
from .bench import Bench, Verdict

PAUSE = 0.002
"""Seconds between probes during an update, which leaves the switches time to take it."""
LINKS_TRIED = 8


def update(bench: Bench) -> Verdict:
    controller, traffic = bench.controller, bench.traffic
    target = "two-phase" if bench.plan.layout == "commodity" else "commodity"
    try:
        bundle = controller.compile("other", "--layout", target)
    except CommandFailed:  # not every fabric has both layouts
        target = "ECMP" if bench.plan.scheme == "optimal" else "optimal"
        bundle = controller.compile("other", "--scheme", target.lower())
    pairs = bench.plan.commodities()
    flows = (traffic.flow(*traffic.random.choice(pairs)) for _ in itertools.count())

    def until_deployed() -> Iterator[Probe]:
        yield from itertools.islice(flows, WINDOW)
        with controller.deploying(bundle) as deploy:
            while deploy.poll() is None:
                yield next(flows)
                time.sleep(PAUSE)
        yield from itertools.islice(flows, WINDOW)

    probes = traffic.send(until_deployed())
    lost = sum(not probe.delivered for probe in probes)
    looped = sum(probe.looped for probe in probes)
    versions = [{hop.version for hop in probe.hops} for probe in probes]
    used = len(set().union(*versions))
    mixed = sum(len(seen) > 1 for seen in versions)
    summary = (
        f"moved to {target} tables under {len(probes):,} flows, which used {used} versions: "
        f"{lost} lost, {looped} looped, {mixed} changed version on the way"
    )
    figures = {"to": target, "flows": len(probes), "lost": lost, "looped": looped, "versions": used}
    return Verdict(used == 2 and not lost + looped + mixed, summary, figures)


def failure(bench: Bench) -> Verdict:
    plan, controller = bench.plan, bench.controller

    probes = bench.every_pair()
    load = Counter(cable for probe in probes for cable in bench.cables(probe))
    refusal = "no flow crosses a link"
    for cable, _ in load.most_common(LINKS_TRIED):
        names = bench.name(cable.a), bench.name(cable.b)
        try:
            bundle = controller.compile("repaired", f"--without-link={plan.end(cable.ends[0])}")
            break
        except CommandFailed as error:
            refusal = str(error)
    else:
        return Verdict(False, f"none of the busiest links can be spared: {refusal}")

    victims = [probe for probe in probes if cable in bench.cables(probe)][: WINDOW - 1]
    with bench.network.cut(cable):
        retried = bench.traffic.attempt((probe.again() for probe in victims), patience=0.3)
        broken = sum(not probe.delivered for probe in retried)
        controller.deploy(bundle)
        repaired = bench.traffic.send(probe.again() for probe in victims) + bench.every_pair()
    lost = sum(not probe.delivered for probe in repaired)
    summary = (
        f"cutting {' - '.join(names)} stopped {broken} of {len(victims)} flows that crossed it; "
        f"after the repair {lost} of {len(repaired):,} flows between all pairs were lost"
    )
    figures = {"link": names, "broken": broken, "flows": len(repaired), "lost": lost}
    return Verdict(broken == len(victims) and not lost, summary, figures)
