"""Recomputes the paper's Table I and Figures 6 to 9: `paper.py BINARY [SECTION]...`."""

import math
import statistics
import sys
from functools import cache
from typing import Any

from harness import BUNDLE, PAPER, attempt, duration, main, run
from plot import panels
from publish import publish, table

PAGE = "paper.md"
LIMIT = 15
METHODS = {
    "cuts": "`cuts`",
    "reduced": "`reduced`, (8)",
    "iterative": "`iterative`, [12]",
    "full": "`full`, (7)",
    "applegate-cohen": "Applegate-Cohen, [16]",
}
# These have no symmetry, so they cannot finish a larger fabric once a smaller one stops them.
UNREDUCED = ("full", "applegate-cohen")
# Table I of the paper: its optimum and its equal split.
TABLE_1 = {
    "bcube:4,2": (2.50, 4.50),
    "bcube:4,3": (4.00, 11.49),
    "bcube:4,4": (5.50, 21.50),
    "bcube:4,5": (6.97, 47.19),
}


@cache
def facts(spec: str) -> dict[str, Any]:
    return run("inspect", spec).output


def table_1() -> None:
    rows = []
    for spec, printed in TABLE_1.items():
        schemes = run("compare", spec, "--scheme", "optimal,equal-split").output["schemes"]
        ours = [scheme["congestion"] for scheme in schemes.values()]
        if tuple(round(value, 2) for value in ours) != printed:
            sys.exit(f"{spec}: {ours} is not the paper's {printed}")
        cells = [f"{own:.4f} ({theirs:.2f})" for own, theirs in zip(ours, printed, strict=True)]
        rows.append([f"{facts(spec)['switches']:,}", *cells, f"{ours[1] / ours[0]:.2f}"])
    publish(PAGE, "table-1", table(["BCube nodes", "Optimum", "Equal split", "Ratio"], rows))


def figure_6() -> None:
    run("compile", "triangles:4", "--layout", "commodity", "--no-protect", "-o", BUNDLE)
    names = [switch["name"] for switch in run("verify", BUNDLE).output["switches"]]
    place = {}
    for index, name in enumerate(names):
        radius, turn = [(1.45, 0.42), (1.25, 0.0), (0.55, 0.0)][index % 3]
        angle = math.pi / 4 + index // 3 * math.pi / 2 + turn
        place[name] = (radius * math.cos(angle), radius * math.sin(angle))
    traces = run("trace", BUNDLE).output["commodities"]
    cables = {(hop["from"], hop["to"]) for trace in traces for hop in trace["shares"]}
    shares = {(trace["source"], trace["destination"]): trace["shares"] for trace in traces}
    with panels("figure-6", 4, height=2.6) as axes:
        for panel, (source, destination) in zip(
            axes, [(0, 6), (0, 4), (1, 6), (1, 8)], strict=True
        ):
            for a, b in sorted(cables):
                panel.plot(*zip(place[a], place[b], strict=True), color="0.88", zorder=0)
            for hop in shares[names[source], names[destination]]:
                start, end = place[hop["from"]], place[hop["to"]]
                arrow = {
                    "arrowstyle": "->",
                    "color": "C0",
                    "lw": 3 * hop["share"],
                    "shrinkA": 6,
                    "shrinkB": 6,
                }
                panel.annotate("", end, start, arrowprops=arrow)
                middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
                panel.text(*middle, f"{hop['share']:.2f}", size=6, ha="center", va="bottom")
            for index, name in enumerate(names):
                shape = "square" if index % 3 == 0 else "circle"
                colour = "#ffd8a8" if index in (source, destination) else "white"
                box = {"boxstyle": f"{shape},pad=0.2", "fc": colour, "lw": 0.6}
                panel.text(*place[name], str(index), size=7, ha="center", va="center", bbox=box)
            panel.set(title=f"{source} to {destination}", aspect="equal")
            panel.axis("off")


def time_of(spec: str, method: str) -> float | None:
    """The seconds that a method takes, unless it runs out of time or memory."""
    if method == "applegate-cohen":
        one = attempt("compare", spec, "--scheme", method, "--no-symmetry", "--time-limit", LIMIT)
        return one.seconds if one.status == 0 and one.output["schemes"] else None
    one = attempt("solve", spec, "--method", method, "--time-limit", LIMIT)
    return one.seconds if one.status == 0 and one.output["finished"] else None


def figure_7() -> None:
    times: dict[tuple[str, str], float | None] = {}
    with panels("figure-7", len(PAPER)) as axes:
        for (family, specs), panel in zip(PAPER.items(), axes, strict=True):
            for colour, (method, label) in enumerate(METHODS.items()):
                for spec in specs:
                    times[spec, method] = time_of(spec, method)
                    if times[spec, method] is None and method in UNREDUCED:
                        break
                points = [
                    (facts(s)["switches"], times[s, method]) for s in specs if (s, method) in times
                ]
                line = [(nodes, seconds or math.nan) for nodes, seconds in points]
                panel.loglog(*zip(*line, strict=True), f"C{colour}o-", label=label.replace("`", ""))
                stopped = [nodes for nodes, seconds in points if seconds is None]
                panel.loglog(stopped, [LIMIT * 1.15**colour] * len(stopped), f"C{colour}x", ms=6)
            panel.axhline(LIMIT, color="0.5", linestyle=":")
            panel.set(title=family, xlabel="nodes")
        axes[0].set_ylabel("seconds; x: stopped")

    def cell(spec: str, method: str) -> str:
        seconds = times.get((spec, method))
        return duration(seconds) if seconds else "stopped" if (spec, method) in times else ""

    rows = [
        [f"`{spec}`", *(cell(spec, method) for method in METHODS)]
        for specs in PAPER.values()
        for spec in specs
    ]
    publish(PAGE, "figure-7", table(["Fabric", *METHODS.values()], rows))


def program_sizes(spec: str) -> dict[str, tuple[int, int]]:
    """Variables and constraints. The unreduced programs are too large to build."""
    sizes = {}
    for method in ("cuts", "reduced", "iterative"):
        output = run("solve", spec, "--method", method).output
        sizes[method] = (output["variables"], output["constraints"])
    nodes, arcs = facts(spec)["switches"], 2 * facts(spec)["switch_links"]
    pairs = nodes * (nodes - 1)
    shares, conservation = pairs * arcs, pairs * nodes
    sizes["full"] = (1 + shares + 2 * nodes * arcs, arcs + shares + conservation)
    sizes["applegate-cohen"] = (
        1 + shares + arcs * (arcs + nodes**2),
        arcs + shares + conservation + arcs**2 * nodes,
    )
    return sizes


def figure_8() -> None:
    specs = PAPER["FatClique"]
    nodes, sizes = (
        [facts(spec)["switches"] for spec in specs],
        [program_sizes(spec) for spec in specs],
    )
    with panels("figure-8", 2) as axes:
        for index, title in enumerate(("variables", "constraints")):
            for method, label in METHODS.items():
                counts = [size[method][index] for size in sizes]
                axes[index].loglog(nodes, counts, "o-", label=label.replace("`", ""))
            axes[index].set(title=title, xlabel="nodes of FatClique")
    rows = [
        [f"{count:,}", *(f"{size[method][0]:,} / {size[method][1]:,}" for method in METHODS)]
        for count, size in zip(nodes, sizes, strict=True)
    ]
    publish(PAGE, "figure-8", table(["Nodes", *METHODS.values()], rows))


def figure_9() -> None:
    rows = []
    with panels("figure-9", len(PAPER)) as axes:
        for (family, specs), panel in zip(PAPER.items(), axes, strict=True):
            for spec in specs:
                switches = run(
                    "compile", spec, "--layout", "two-phase", "--no-protect", "-o", BUNDLE
                ).output["switches"]
                rules = [switch["paper_rules"] for switch in switches]
                savings = [100 * (1 - count["grouped"] / count["ungrouped"]) for count in rules]
                least, mean, most = min(savings), statistics.fmean(savings), max(savings)
                panel.plot([len(switches)] * 2, [least, most], "C0_-", ms=8)
                panel.semilogx(len(switches), mean, "C0o")
                means = [
                    f"{statistics.fmean(count[key] for count in rules):,.0f}"
                    for key in ("ungrouped", "grouped", "by_value")
                ]
                rows.append(
                    [
                        f"`{spec}`",
                        f"{len(switches):,}",
                        *means,
                        *(f"{x:.1f}%" for x in (least, mean, most)),
                    ]
                )
            panel.axhline(90, color="0.5", linestyle=":")
            panel.set(title=family, xlabel="nodes", ylim=(0, 103))
        axes[0].set_ylabel("space saving, %")
    headings = ["Fabric", "Nodes", "Rules", "After Algorithm 4", "By value"]
    publish(PAGE, "figure-9", table([*headings, "Least saving", "Mean", "Most"], rows))


if __name__ == "__main__":
    main(table_1, figure_6, figure_7, figure_8, figure_9)
