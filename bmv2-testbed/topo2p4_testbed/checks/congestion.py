"""Under their own worst traffic, do the tables load a link as much as promised, and no more?

Each packet stands for an equal part of the matrix, and the switches' counters give the loads.
"""

import bisect
import csv
import itertools
import math
from collections import Counter

from .. import sampling
from .bench import Bench, Verdict

FLOWS_PER_HIT = 50
"""The worst link should carry a 50th of `--flows`: its count sets the sampling error."""


def guarantee(bench: Bench) -> Verdict:
    return replay(bench, bench.plan.tables_congestion)


def ecmp(bench: Bench) -> Verdict:
    controller = bench.controller
    topology = str(bench.plan.bundle / "topology.yaml")
    predicted = controller.run("compare", topology, "--scheme=ecmp")["schemes"]["ecmp"][
        "congestion"
    ]
    controller.deploy(controller.compile("ecmp", "--scheme", "ecmp"))
    verdict = replay(bench, predicted)
    ratio = verdict.figures["measured"] / bench.plan.tables_congestion
    verdict.summary += f"; that is {ratio:.2f} times the bundle's worst case"
    return verdict


def replay(bench: Bench, predicted: float) -> Verdict:
    plan, traffic = bench.plan, bench.traffic
    matrix = plan.folder / "worst.csv"
    verified = bench.controller.run(
        "verify", str(bench.controller.live), "--worst-case", str(matrix)
    )
    with matrix.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    # An apostrophe in front keeps spreadsheets from running a name.
    pairs = [[plan.position[name.removeprefix("'")] for name in row[:2]] for row in rows]
    cumulative = list(itertools.accumulate(float(demand) for *_, demand in rows))
    total = cumulative[-1]
    link = verified["worst_link"]
    worst = plan.position[link["from"]], link["port"]

    def share(place: tuple[int, int]) -> float:
        """The part of all packets that would fill a link to the prediction."""
        return min(predicted * plan.far_end[place][1].capacity / total, 1.0)

    count = min(math.ceil(plan.flows / FLOWS_PER_HIT / share(worst)), plan.flows)
    marks = (total * (i + traffic.random.random()) / count for i in range(count))
    before = bench.link_counters()
    probes = traffic.send(traffic.flow(*pairs[bisect.bisect_left(cumulative, m)]) for m in marks)
    counted = bench.link_counters() - before
    captured = Counter(hop[:2] for probe in probes for hop in probe.hops)

    def load(place: tuple[int, int]) -> float:
        return counted[place] / count * total / plan.far_end[place][1].capacity

    def surprise(place: tuple[int, int]) -> float:
        return sampling.surprise(min(counted[place] / count, 1.0), share(place), count)

    limit = sampling.surprise_limit(2)
    margin = sampling.tolerance(share(worst), count, limit) / share(worst) * predicted
    limit_for_all = sampling.surprise_limit(len(plan.far_end))
    overloaded = [p for p in counted if load(p) > predicted and surprise(p) > limit_for_all]
    busiest = max(plan.far_end, key=load)
    faults = {
        "that is outside the sampling error": surprise(worst) > limit,
        f"{len(overloaded)} links carry more than predicted": bool(overloaded),
        "the counters disagree with the capture": counted != captured,
        "packets were lost": not all(probe.delivered for probe in probes),
    }
    summary = (
        f"{count:,} packets of the worst matrix load {link['from']} > {link['to']} to "
        f"{load(worst):.3f}, against {predicted:.3f} ± {margin:.3f} predicted"
    )
    summary += "".join(f"; {fault}" for fault, found in faults.items() if found)
    figures = {
        "link": link,
        "packets": count,
        "predicted": predicted,
        "measured": load(worst),
        "tolerance": margin,
        "busiest": load(busiest),
    }
    return Verdict(not any(faults.values()), summary, figures)
