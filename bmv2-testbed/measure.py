#!/usr/bin/env python3
"""Runs the testbed several times on each fabric, and prints a table of docs/testbed.md.

usage: sudo bmv2-testbed/measure.py TOPO2P4 [TOPOLOGY/LAYOUT/RUNS]...
       sudo bmv2-testbed/measure.py TOPO2P4 --faults [TOPOLOGY/RUNS]...
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CASES = [
    *(
        f"{fabric}/{layout}/5"
        for fabric in ("fatclique:3", "bcube:4,2", "slimfly:5")
        for layout in ("commodity", "two-phase")
    ),
    "bcube:4,3/commodity/1",
]
COLUMNS = [
    "Fabric", "Layout", "Switches", "Runs passed", "Packets lost", "Groups judged",
    "Largest split error", "Worst link (promised)", "ECMP (predicted)",
]  # fmt: skip
FAULT_CASES = ["fatclique:3/5", "bcube:4,2/5"]
FAULT_COLUMNS = [
    "Fabric", "Runs passed", "Cut cable, ms", "Killed switch, ms", "Lost otherwise",
    "Fullest link on detours (bound)",
]  # fmt: skip


def run(program: str, bundle: str, seed: int, checks: str) -> dict[str, Any]:
    command = [program, "testbed", bundle, checks, "--json", "--quiet", "--seed", str(seed)]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE).stdout)
    if "error" in report:
        sys.exit(1)
    for check in report["checks"]:
        if not check["passed"]:
            print(f"seed {seed}, {check['name']}: {check['summary']}", file=sys.stderr)
    figures = {check["name"]: check["figures"] for check in report["checks"]}
    return {**report, **figures}


def row(topology: str, layout: str, runs: list[dict[str, Any]]) -> list[str]:
    def load(check: str) -> str:
        measured = statistics.mean(run[check]["measured"] for run in runs)
        return f"{measured:.2f} ({runs[0][check]['predicted']:.2f})"

    judged = statistics.mean(len(run["splits"]["judged"]) for run in runs)
    return [
        f"`{Path(topology).name}`",
        layout,
        str(len(runs[0]["memory"]["switches"])),
        f"{sum(run['passed'] for run in runs)} of {len(runs)}",
        f"{sum(run['lost'] for run in runs)} of {sum(run['sent'] for run in runs):,}",
        f"{judged:.0f} of {runs[0]['splits']['groups']:,}",
        f"{max(run['max_split_error'] for run in runs):.3f}",
        load("guarantee"),
        load("ecmp"),
    ]


def fault_row(topology: str, runs: list[dict[str, Any]]) -> list[str]:
    def outage(check: str) -> str:
        times = [run[check]["outage_ms"] for run in runs if "outage_ms" in run[check]]
        return f"{statistics.median(times):,.0f} ({max(times):,})" if times else ""

    loads = [run["repair"] for run in runs if "busiest" in run["repair"]]
    fullest = max(loads, key=lambda load: load["busiest"], default=None)
    return [
        f"`{Path(topology).name}`",
        f"{sum(run['passed'] for run in runs)} of {len(runs)}",
        outage("repair"),
        outage("heal"),
        f"{sum(run['lost'] for run in runs)} of {sum(run['sent'] for run in runs):,}",
        "{busiest:.2f} ({failure_congestion:.2f})".format_map(fullest) if fullest else "",
    ]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    program, *cases = sys.argv[1:]
    faults = cases[:1] == ["--faults"]
    columns = FAULT_COLUMNS if faults else COLUMNS
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|", flush=True)
    passed = True
    for case in (cases[1:] or FAULT_CASES) if faults else (cases or CASES):
        topology, *layout, count = case.rsplit("/", 1 if faults else 2)
        how = "--protect" if faults else f"--layout={layout[0]}"
        checks = "--check=repair,heal,cabling" if faults else "--all"
        with tempfile.TemporaryDirectory() as bundle:
            command = [program, "compile", topology, how, "-o", bundle, "--quiet"]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            runs = [run(program, bundle, seed, checks) for seed in range(1, int(count) + 1)]
        passed &= all(run["passed"] for run in runs)
        cells = fault_row(topology, runs) if faults else row(topology, layout[0], runs)
        print("| " + " | ".join(cells) + " |", flush=True)
    sys.exit(not passed)


if __name__ == "__main__":
    main()
