"""Do the tables load the links as much as promised, and no more?

Each packet stands for an equal part of a matrix, and the switches' counters give the loads.
"""

import csv

from ..controller import Json
from ..plan import Cable, Matrix, Place
from ..replay import Replay, planned_loads, read_matrix
from .bench import Bench, Verdict


def guarantee(bench: Bench) -> Verdict:
    return worst_case(bench, bench.plan.tables_congestion)


def ecmp(bench: Bench) -> Verdict:
    controller = bench.controller
    topology = str(bench.plan.bundle / "topology.yaml")
    compared = controller.run("compare", topology, "--scheme=ecmp")
    controller.deploy(controller.compile("ecmp", "--scheme", "ecmp"))
    verdict = worst_case(bench, compared["schemes"]["ecmp"]["congestion"])
    ratio = verdict.figures["measured"] / bench.plan.tables_congestion
    verdict.summary += f"; that is {ratio:.2f} times the bundle's worst case"
    return verdict


def worst_matrix(bench: Bench) -> tuple[Matrix, Json]:
    """The matrix that fills a link of the live bundle, and all that `verify` says."""
    path, controller = bench.plan.folder / "worst.csv", bench.controller
    verified = controller.run("verify", str(controller.live), "--worst-case", str(path))
    return read_matrix(bench.plan, path), verified


def worst_link(bench: Bench, verified: Json) -> Place:
    return bench.plan.position[verified["worst_link"]["from"]], verified["worst_link"]["port"]


def worst_case(bench: Bench, bound: float) -> Verdict:
    matrix, verified = worst_matrix(bench)
    worst = worst_link(bench, verified)
    # Where the worst case is only bounded, the matrix reaches the lower of the two figures.
    reached = verified["tables_congestion_at_least"]
    predicted = bound * reached / verified["tables_congestion"]
    replay = play(bench, matrix, worst, predicted)
    return compare(bench, replay, worst, predicted, replay.faults(bound))


def given(bench: Bench) -> Verdict:
    """The user's matrix, or of several the one that congests the tables most."""
    plan = bench.plan
    matrix, loads = max(
        ((matrix, planned_loads(plan, matrix)) for matrix in plan.traffic),
        key=lambda each: max(each[1].values()),
    )
    path = plan.folder / "given.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = ((bench.name(a), bench.name(b), size) for a, b, size in matrix.demands)
        csv.writer(file).writerows([("source", "destination", "demand"), *rows])
    verified = bench.controller.run("verify", str(plan.bundle), "--traffic", str(path))
    predicted, fullest = verified["traffic_congestion"], max(loads, key=loads.__getitem__)

    replay = play(bench, matrix, fullest, predicted)
    off = sum(replay.differs(p, loads.get(p, 0), len(plan.far_end)) for p in plan.far_end)
    faults = replay.faults(predicted) | {f"{off} links differ from their own load": bool(off)}
    verdict = compare(bench, replay, fullest, predicted, faults)
    verdict.figures["matrix"] = matrix.name
    return verdict


def under_detour(bench: Bench, spare: Cable) -> Verdict:
    """The worst matrix, with the cable that it fills on detours, or `spare` if that is a bridge."""
    matrix, verified = worst_matrix(bench)
    bound, plan = verified["failure_congestion"], bench.plan
    _, cable = plan.far_end[worst_link(bench, verified)]
    cable = cable if plan.survives(cables=[cable]) else spare
    with bench.controller.detouring(*cable.ends[0]), bench.network.cut(cable):
        replay = play(bench, matrix, cable.ends[0], bound)
    faults = [fault for fault, found in replay.faults(bound).items() if found]
    summary = (
        f"with {plan.end(cable.ends[0])} on detours, {replay.count:,} packets of the worst matrix "
        f"fill a link to {replay.busiest():.3f} (sampled), against a bound of {bound:.3f}"
    )
    figures = {"busiest": replay.busiest(), "failure_congestion": bound}
    return Verdict(not faults, "; ".join([summary, *faults]), figures)


def play(bench: Bench, matrix: Matrix, fullest: Place, congestion: float) -> Replay:
    traffic, replay = bench.traffic, Replay(bench.plan, matrix, fullest, congestion)
    pairs = (replay.pair(i + traffic.random.random()) for i in range(replay.count))
    before = bench.link_counters()
    replay.probes = traffic.send(traffic.exact_flow(*p, bench.controller.version) for p in pairs)
    replay.counted = bench.link_counters() - before
    return replay


def compare(
    bench: Bench, replay: Replay, place: Place, predicted: float, faults: dict[str, bool]
) -> Verdict:
    faults = {"that is outside the sampling error": replay.differs(place, predicted, 2)} | faults
    names = bench.name(place[0]), bench.name(bench.plan.far_end[place][0])
    margin = replay.margin(place, predicted)
    summary = (
        f"{replay.count:,} packets of {replay.matrix.name} load {' > '.join(names)} to "
        f"{replay.load(place):.3f}, against {predicted:.3f} ± {margin:.3f} predicted"
    )
    summary += "".join(f"; {fault}" for fault, found in faults.items() if found)
    figures = {
        "link": {"from": names[0], "port": place[1], "to": names[1]},
        "packets": replay.count,
        "predicted": predicted,
        "measured": replay.load(place),
        "tolerance": margin,
        "busiest": replay.busiest(),
    }
    return Verdict(not any(faults.values()), summary, figures)
