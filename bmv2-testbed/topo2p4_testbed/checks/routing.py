"""Do packets arrive, split as the weights say on every hop, and take whole paths as planned?"""

import ipaddress
import math
from collections import Counter, defaultdict

from .. import frames, sampling
from ..controller import Json
from ..survey import ROUNDS, Choice, Group
from ..traffic import PATIENCE, Probe, probe
from .bench import Bench, Verdict

JUDGED = 0.15
"""A group counts as judged once it has seen enough flows for a tolerance this tight."""


def delivery(bench: Bench) -> Verdict:
    probes = bench.survey.probes
    failed = [each for each in probes if not each.delivered or each.looped]
    hops = [len(each.hops) for each in probes]
    commodities = len({p.commodity for p in probes if p.source.node != p.destination.node})
    summary = (
        f"{len(probes) - len(failed):,} of {len(probes):,} flows of {commodities:,} commodities "
        f"arrived intact, over at most {max(hops, default=0)} links"
    )
    if failed:
        first = failed[0]
        way = [first.source.node, *(bench.plan.far_end[hop.place][0] for hop in first.hops)]
        summary += (
            f"; one for {first.destination.address} went {' > '.join(map(bench.name, way))} and "
            + ("left there, damaged or misdirected" if first.exit else "no further")
        )
    figures = {
        "flows": len(probes),
        "failed": len(failed),
        "commodities": commodities,
        "forwarded": Counter(bench.name(hop.node) for each in probes for hop in each.hops),
    }
    return Verdict(bool(probes) and not failed, summary, figures)


def splits(bench: Bench) -> Verdict:
    plan, survey = bench.plan, bench.survey
    survey.cover_groups()
    choices = sum(len(group.planned(plan)) for group in survey.counts)
    # Following up on suspects looks at a group once more in each round.
    limit = sampling.surprise_limit((1 + len(ROUNDS)) * choices)
    wrong = sorted((g for g in survey.counts if survey.surprise(g) > limit), key=survey.surprise)
    rows = {group: measure(bench, group, limit) for group in sorted(survey.counts, key=str)}
    judged = [row for group, row in rows.items() if row["tolerance"] <= JUDGED or group in wrong]
    groups = sum(
        len(split) > 1
        for node in plan.nodes
        for split in (*node.tables.waypoints, *node.tables.next_hop)
    )
    fewest = min((row["flows"] for row in rows.values()), default=0)
    error = max((row["error"] for row in judged), default=0.0)
    summary = (
        f"of {groups:,} groups with a choice, {len(rows):,} were screened, each by {fewest} flows "
        f"or more, and {len(judged):,} got enough flows to be judged to {JUDGED}; "
        f"largest error {error:.3f}"
    )
    if wrong:
        row = rows[wrong[-1]]
        summary += (
            f"; {len(wrong)} wrong, such as {row['switch']}, {row['group']}: off by "
            f"{row['error']:.3f} over {row['flows']:,} flows"
        )
    if survey.strays:
        summary += f"; {len(survey.strays):,} flows left the plan: {survey.strays[0]}"
    figures = {
        "max_split_error": error,
        "groups": groups,
        "screened": len(rows),
        "judged": judged,
        "wrong": [rows[group] for group in wrong],
        "strays": len(survey.strays),
    }
    return Verdict(not wrong and not survey.strays, summary, figures)


def measure(bench: Bench, group: Group, limit: float) -> Json:
    counts, planned = bench.survey.counts[group], group.planned(bench.plan)
    flows = counts.total()
    # The fraction nearest to a half varies the most.
    widest = min(planned.values(), key=lambda share: abs(share - 0.5))
    return {
        "switch": bench.name(group.node),
        "group": group.describe(),
        "flows": flows,
        "error": max(abs(counts[choice] / flows - share) for choice, share in planned.items()),
        "tolerance": sampling.tolerance(widest, flows, limit),
        "choices": [
            {
                "choice": bench.name(choice) if group.of_waypoints else f"port {choice}",
                "planned": share,
                "measured": counts[choice] / flows,
            }
            for choice, share in planned.items()
        ],
    }


def paths(bench: Bench) -> Verdict:
    """Whole paths are as planned exactly when each choice is, given all the choices before it."""
    after: defaultdict[tuple[tuple[Choice, ...], Group], Counter[int]] = defaultdict(Counter)
    for path in bench.survey.paths:
        for step, (group, choice) in enumerate(path):
            after[path[:step], group][choice] += 1
    forks = [
        (counts, group.planned(bench.plan))
        for (_, group), counts in after.items()
        if counts.total() > 1
    ]
    evidence = sampling.evidence(forks) / math.log(10)
    limit = -math.log10(sampling.FALSE_ALARM)
    distinct = len({tuple(hop[:3] for hop in each.hops) for each in bench.survey.probes})
    summary = (
        f"{distinct:,} distinct paths through {len(forks):,} forks; the odds against the planned "
        f"distribution are 10^{evidence:.1f} (limit 10^{limit:.0f})"
    )
    traced, untrue = len(bench.plan.traced), mistraced(bench)
    summary += f"; {traced - untrue} of {traced} flows took the path that `trace --flow` gives"
    figures = {"paths": distinct, "forks": len(forks), "log10_odds": evidence, "limit": limit}
    figures |= {"traced": traced, "mistraced": untrue}
    return Verdict(evidence <= limit and not bench.survey.strays and not untrue, summary, figures)


def mistraced(bench: Bench) -> int:
    """How many of the plan's traced flows leave any switch by another port."""
    plan = bench.plan
    hosts = {endpoint.place: endpoint for endpoint in plan.endpoints}

    def first_packet(flow: Json) -> Probe:
        source, destination = (ipaddress.ip_address(flow[end]) for end in ("from", "to"))
        sender, receiver = hosts[tuple(flow["enters"])], hosts[tuple(flow["leaves"][-1])]
        return probe(sender, receiver, frames.packet(source, destination, flow["ports"]))

    sent = bench.traffic.attempt(map(first_packet, plan.traced), PATIENCE)
    taken = ([*(hop.place for hop in each.hops), each.exit] for each in sent)
    true = (way == [*map(tuple, f["leaves"])] for way, f in zip(taken, plan.traced, strict=False))
    return len(plan.traced) - sum(true)
