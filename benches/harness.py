"""Runs the binary that the command line names, on two cores, and measures the whole process."""

import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BINARY = Path(sys.argv[1]).resolve()
_scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(_scratch.name)
BUNDLE = SCRATCH / "bundle"

# The fabrics of the paper, by family.
PAPER = {
    "FatClique": [f"fatclique:{k}" for k in range(2, 13)],
    "SlimFly": [f"slimfly:{q}" for q in (3, 5, 7, 11, 13, 17, 19, 23, 29)],
    "BCube": [f"bcube:4,{levels}" for levels in range(2, 6)],
}


@dataclass
class Run:
    status: int
    output: dict[str, Any]
    seconds: float
    megabytes: float

    @property
    def gap(self) -> float:
        return max(0.0, float(self.output["congestion"] / self.output["lower_bound"] - 1))

    @property
    def solved(self) -> bool:
        return self.status == 0 and self.gap <= 1e-6

    def most(self, key: str) -> int:
        """The largest value of a key among the switches."""
        return max(int(switch[key]) for switch in self.output["switches"])


def attempt(*args: object) -> Run:
    command = [str(BINARY), "--json", "--quiet", *map(str, args)]
    with tempfile.TemporaryFile() as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        return Run(process.returncode, json.load(out), seconds, usage.ru_maxrss / 1024)


def run(*args: object, repeats: int = 1) -> Run:
    """The median in time of some runs, which must succeed."""
    runs = sorted((attempt(*args) for _ in range(repeats)), key=lambda one: one.seconds)
    for failed in (one for one in runs if one.status != 0):
        sys.exit(f"topo2p4 {' '.join(map(str, args))}: {failed.output['error']}")
    return runs[repeats // 2]


def shuffled(spec: str, removed: int = 0) -> Path:
    """A fabric as a YAML file with its nodes and links in random order, less some links."""
    path = SCRATCH / "fabric.yaml"
    run("convert", spec, "-o", path)
    shuffle = random.Random(1)
    sections = [
        section.split("\n  - ") for section in re.split(r"\n(?=\w)", path.read_text().rstrip())
    ]
    mixed = []
    for title, *items in sections:
        kept = len(items) - (removed if title == "links:" else 0)
        mixed.append("\n  - ".join([title, *shuffle.sample(items, kept)]))
    # Without their ids the nodes are numbered in their new order.
    path.write_text(re.sub(r"\n    id: \d+", "", "\n".join(mixed)) + "\n")
    return path


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def main(*sections: Callable[[], None]) -> None:
    """Runs the sections that the command line names after the binary, or all."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    for section in sections:
        if section.__name__ in sys.argv[2:] or not sys.argv[2:]:
            section()
