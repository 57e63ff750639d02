"""What tuning for traffic gains and costs: `traffic.py BINARY [SECTION]...`.

The section `unseen` runs if TOPO2P4_SERIES names a folder with SNDlib's `abilene.xml`, and its
matrices of two weeks in `week1` and `week2`.
"""

import os
import shutil
import statistics
from pathlib import Path

from harness import BUNDLE, SCRATCH, duration, main, run, shuffled
from publish import publish, table

PAGE = "traffic.md"
RINGS = [
    ("jellyfish:12,4", 0.1),
    ("jellyfish:30,4", 0.1),
    ("slimfly:13", 0.25),
    ("jellyfish:1000,64", 0.25),
]
SLACKS = [0, 0.1, 0.25]
HOURLY = 12
"""Each own optimum takes a run of its own, so it is found for one matrix in so many."""


def rings() -> None:
    rows = []
    for spec, slack in RINGS:
        flags = ["--target", "tofino", "--no-protect", "--traffic", "ring", "--slack", slack]
        compiled = run("compile", shuffled(spec), *flags, "-o", BUNDLE)
        found = run("verify", BUNDLE).output
        tuned, untuned = found["traffic_congestion"], found["untuned_congestion"]
        rows.append(
            [
                f"`{spec}`",
                slack,
                f"+{found['tables_congestion'] / found['lower_bound'] - 1:.1%}",
                *(f"{figure:.4f}" for figure in (untuned, tuned)),
                f"{1 - tuned / untuned:.1%}",
                f"{found['traffic_lower_bound']:.4f}",
                duration(compiled.seconds),
                f"{compiled.megabytes:.0f}",
            ]
        )
        print(*rows[-1], flush=True)
    headings = ["Fabric", "Slack", "Worst case over its bound", "Ring, untuned", "Tuned", "Gain"]
    publish(PAGE, "rings", table([*headings, "Lower bound", "Time", "MB"], rows))


def unseen() -> None:
    if "TOPO2P4_SERIES" not in os.environ:
        print("skipped: unseen, since TOPO2P4_SERIES is not set")
        return
    folder = Path(os.environ["TOPO2P4_SERIES"])
    seen, later = folder / "week1", sorted((folder / "week2").iterdir())
    known = ["--traffic", seen]
    run("compile", folder / "abilene.xml", *known, "--hose-from-traffic", "-o", BUNDLE)
    fabric = shutil.copy(BUNDLE / "topology.yaml", SCRATCH / "abilene.yaml")

    def alone(matrix: Path) -> float:
        flags = ["--scheme", "traffic-only", "--gap", 0.001]
        found = run("compare", fabric, "--traffic", matrix, *flags)
        return float(found.output["traffic_lower_bound"])

    def sampled(loads: list[float]) -> list[str]:
        ratios = [load / least for load, least in zip(loads, optima, strict=True)]
        spread = [statistics.median(ratios), max(ratios)]
        return [f"{statistics.mean(loads):.4f}", *(f"{ratio:.2f}" for ratio in spread)]

    optima = [alone(matrix) for matrix in later[::HOURLY]]
    routings: list[tuple[str, list[object]]] = [("ECMP", ["--scheme", "ecmp"]), ("Oblivious", [])]
    routings += [(f"Tuned, slack {slack}", [*known, "--slack", slack]) for slack in SLACKS]
    rows = []
    for name, flags in routings:
        worst = run("compile", fabric, *flags, "-o", BUNDLE).output["tables_congestion"]
        first = run("verify", BUNDLE, *known).output["traffic_congestion"]
        loads = run("verify", BUNDLE, "--traffic", later[0].parent).output["traffic_congestions"]
        highest = [f"{figure:.4f}" for figure in (worst, first, max(loads))]
        rows.append([name, *highest, *sampled(loads[::HOURLY])])
    rows.append(["Each matrix's own optimum", "", "", "", *sampled(optima)])
    headings = ["Tables", "Worst case", "First week, highest", "Second week, highest"]
    headings += ["Hourly, mean", "Over own optimum, median", "Highest"]
    publish(PAGE, "unseen", table(headings, rows))


if __name__ == "__main__":
    main(rings, unseen)
