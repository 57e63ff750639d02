"""Sends a few flows at a steady pace whatever becomes of them, to see how long they stop."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass

from . import TestbedError
from .traffic import Probe, Traffic

GAP = 0.004
"""Seconds between packets: the resolution of an outage."""
PATIENCE = 60.0
"""Seconds to wait for what the controller should do in a few."""
LINGER = 0.5
"""Seconds for which a phase goes on after its end, and then waits for its last packets."""


@dataclass(frozen=True)
class Sample:
    time: float
    flow: int
    probe: Probe


@dataclass(frozen=True)
class Phase:
    samples: list[Sample]

    def lost(self) -> list[Sample]:
        return [sample for sample in self.samples if not sample.probe.delivered]

    def looped(self) -> int:
        return sum(sample.probe.looped for sample in self.samples)

    def first_break(self) -> list[Sample]:
        """Of each flow, the packets from its first loss until it next arrives."""
        broken: set[int] = set()
        mended: set[int] = set()
        lost = []
        for sample in self.samples:
            if sample.probe.delivered:
                mended |= broken & {sample.flow}
            elif sample.flow not in mended:
                broken.add(sample.flow)
                lost.append(sample)
        return lost

    def outage(self) -> float:
        """Seconds from the first packet of the first break to the one that follows its last."""
        lost = self.first_break()
        return lost[-1].time - lost[0].time + GAP if lost else 0.0

    def still_broken(self) -> int:
        """The flows whose last packet was lost."""
        return sum(not last.delivered for last in {s.flow: s.probe for s in self.samples}.values())


def stream(
    traffic: Traffic, flows: list[Probe], done: Callable[[], bool], what: Callable[[], str]
) -> Phase:
    """Sends the flows in turn until `done`, which `what` describes, and a little longer."""
    samples: list[Sample] = []
    flying: dict[int, Probe] = {}
    deadline, end = time.monotonic() + PATIENCE, None
    for number, flow in itertools.cycle(enumerate(flows)):
        now = time.monotonic()
        if end is None and done():
            end = now + LINGER
        if now > (end or deadline):
            break
        samples.append(Sample(now, number, flow.again()))
        traffic.launch(samples[-1].probe, flying)
        traffic.collect(flying)
        time.sleep(max(now + GAP - time.monotonic(), 0))
    if end is None:
        raise TestbedError(f"gave up after {PATIENCE:.0f} s of waiting for {what()}")
    time.sleep(LINGER)
    while traffic.collect(flying):
        time.sleep(LINGER)
    return Phase(samples)
