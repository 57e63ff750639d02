#!/usr/bin/env python3
"""Runs the testbed several times on each fabric, and prints the table of docs/testbed.md.

usage: sudo bmv2-testbed/measure.py TOPO2P4 [TOPOLOGY/LAYOUT/RUNS]...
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


def run(program: str, bundle: str, seed: int) -> dict[str, Any]:
    command = [program, "testbed", bundle, "--all", "--json", "--quiet", "--seed", str(seed)]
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


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    program, *cases = sys.argv[1:]
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|", flush=True)
    passed = True
    for case in cases or CASES:
        topology, layout, count = case.rsplit("/", 2)
        with tempfile.TemporaryDirectory() as bundle:
            command = [program, "compile", topology, "--layout", layout, "-o", bundle, "--quiet"]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            runs = [run(program, bundle, seed) for seed in range(1, int(count) + 1)]
        passed &= all(run["passed"] for run in runs)
        print("| " + " | ".join(row(topology, layout, runs)) + " |", flush=True)
    sys.exit(not passed)


if __name__ == "__main__":
    main()
