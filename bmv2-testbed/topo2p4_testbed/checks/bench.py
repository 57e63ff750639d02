"""What every check is given, and what it returns."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from .. import progress
from ..controller import Controller, Json
from ..network import Network
from ..plan import Cable, Place
from ..survey import Survey
from ..traffic import Probe, Traffic


@dataclass
class Verdict:
    passed: bool
    summary: str
    figures: Json = field(default_factory=dict)


class Bench:
    def __init__(self, network: Network, controller: Controller) -> None:
        self.plan, self.network, self.controller = network.plan, network, controller
        self.traffic = Traffic(network)

    @cached_property
    def survey(self) -> Survey:
        """The flows that several checks judge, sent when the first of them asks."""
        progress("sending flows between all hosts")
        survey = Survey(self.traffic)
        survey.cover_commodities()
        return survey

    def every_pair(self) -> list[Probe]:
        return self.traffic.send(self.traffic.flow(*pair) for pair in self.plan.commodities())

    def cables(self, probe: Probe) -> list[Cable]:
        return [self.plan.far_end[hop.place][1] for hop in probe.hops]

    def link_counters(self) -> Counter[Place]:
        """The packets that each switch says it has sent on each port to another switch."""
        sent = [switch["sent"] for switch in self.controller.status()]
        return Counter({(n, port): sent[n].get(str(port), 0) for n, port in self.plan.far_end})

    def name(self, node: int) -> str:
        return self.plan.nodes[node].name
