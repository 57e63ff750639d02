#!/usr/bin/env python3
"""Times every reader at 10,000 and 100,000 links, and prints a Markdown table.

Usage: readers.py BINARY

Each figure is the whole process of `convert FILE -o /dev/null`, the best of three runs. A reader
that is linear takes about ten times as long for ten times the links.
"""

import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

SIZES = (10_000, 100_000)
DEGREE = 20
RUNS = 3

Links = list[tuple[int, int]]


def fabric(links: int) -> tuple[range, Links]:
    """A circulant graph with that many links, in random order."""
    nodes = range(2 * links // DEGREE)
    pairs = [(a, (a + step**2) % len(nodes)) for a in nodes for step in range(1, DEGREE // 2 + 1)]
    random.Random(1).shuffle(pairs)
    return nodes, pairs


def both_ways(links: Links) -> Links:
    return links + [(b, a) for a, b in links]


def text(*parts: str | Iterable[str]) -> str:
    """Joins lines, and groups of lines."""
    return "\n".join(part if isinstance(part, str) else "\n".join(part) for part in parts) + "\n"


def adjacency(nodes: range, links: Links) -> str:
    rows: list[list[str]] = [[] for _ in nodes]
    for a, b in both_ways(links):
        rows[a].append(str(b))
    return text(f"{len(nodes)} {len(links)}", map(" ".join, rows))


def interface(near: int, far: int) -> dict[str, str]:
    return {"hostname": f"s{near}", "interfaceName": f"Ethernet{far % 500}"}


def mininet(nodes: range, links: Links) -> dict[str, object]:
    return {
        "switches": {f"s{n}": {} for n in nodes},
        "links": [[f"s{a}", f"s{b}"] for a, b in links],
    }


WRITERS: dict[str, Callable[[range, Links], str]] = {
    "yaml": lambda nodes, links: text(
        "nodes:",
        (f"  - {{name: s{n}, capacity: 1}}" for n in nodes),
        "links:",
        (f"  - {{a: s{a}, b: s{b}, capacity: 10}}" for a, b in links),
    ),
    "graphml": lambda nodes, links: text(
        '<graphml><key id="c" for="edge" attr.name="capacity"/><graph>',
        (f'<node id="{n}"/>' for n in nodes),
        (f'<edge source="{a}" target="{b}"><data key="c">10</data></edge>' for a, b in links),
        "</graph></graphml>",
    ),
    "gml": lambda nodes, links: text(
        "graph [",
        (f'node [ id {n} label "s{n}" ]' for n in nodes),
        (f"edge [ source {a} target {b} capacity 10 ]" for a, b in links),
        "]",
    ),
    "dot": lambda _, links: text("graph {", (f"s{a} -- s{b} [capacity=10]" for a, b in links), "}"),
    "containerlab": lambda nodes, links: text(
        "topology:\n  nodes:",
        (f"    s{n}: {{kind: ceos}}" for n in nodes),
        "  links:",
        (f"    - endpoints: [s{a}:eth{b % 500}, s{b}:eth{a % 500}]" for a, b in links),
    ),
    "p4-tutorials": lambda nodes, links: json.dumps(mininet(nodes, links)),
    "p4app": lambda nodes, links: json.dumps({"topology": mininet(nodes, links)}),
    "node-link": lambda nodes, links: json.dumps(
        {
            "nodes": [{"id": n} for n in nodes],
            "links": [{"source": a, "target": b, "capacity": 10} for a, b in links],
        }
    ),
    "sndlib-native": lambda nodes, links: text(
        "NODES (",
        (f"s{n} ( 0 0 )" for n in nodes),
        ")\nLINKS (",
        (f"L{a}_{b} ( s{a} s{b} ) 10 0 0 0 ( )" for a, b in links),
        ")",
    ),
    "sndlib-xml": lambda nodes, links: text(
        "<network><networkStructure><nodes>",
        (f'<node id="{n}"/>' for n in nodes),
        "</nodes><links>",
        (f"<link><source>{a}</source><target>{b}</target></link>" for a, b in links),
        "</links></networkStructure></network>",
    ),
    "repetita": lambda nodes, links: text(
        f"NODES {len(nodes)}\nlabel x y",
        (f"s{n} 0 0" for n in nodes),
        f"EDGES {2 * len(links)}\nlabel src dest weight bw delay",
        (f"e {a} {b} 1 10 1" for a, b in both_ways(links)),
    ),
    "netbench": lambda nodes, links: text(
        f"|V|={len(nodes)}", (f"{a} {b}" for a, b in both_ways(links))
    ),
    "slimfly": adjacency,
    "ns3": lambda nodes, links: text(
        f"{len(nodes)} {len(nodes)} {len(links)}",
        " ".join(map(str, nodes)),
        (f"{a} {b} 10Gbps 1us 0" for a, b in links),
    ),
    "batfish": lambda _, links: json.dumps(
        {"edges": [{"node1": interface(a, b), "node2": interface(b, a)} for a, b in links]}
    ),
    "adjacency-list": lambda nodes, links: text(
        f"{n} {row}" for n, row in zip(nodes, adjacency(nodes, links).splitlines()[1:], strict=True)
    ),
    "edgelist": lambda _, links: text(f"{a} {b}" for a, b in links),
    "csv": lambda _, links: text("source,target,speed", (f"s{a},s{b},10G" for a, b in links)),
}


def write(path: Path, links: int) -> None:
    path.write_text(WRITERS[path.name](*fabric(links)))


def measure(binary: str, path: Path, links: int) -> tuple[float, float]:
    """Seconds and peak megabytes of one conversion, which must find all the links."""
    start = time.perf_counter()
    command = [binary, "convert", str(path), "-o", os.devnull, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        _, _, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        result = json.loads(process.communicate()[0])
    if result.get("links") != links:
        sys.exit(f"{path.name}: expected {links} links, got {result}")
    return seconds, usage.ru_maxrss / 1024


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("| Format | 10,000 links | 100,000 links | Ratio | Memory at 100,000 |")
    print("|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in WRITERS:
            path = Path(folder, name)
            figures = []
            for size in SIZES:
                # A child's peak memory starts at its parent's, so this process must stay small.
                writer = multiprocessing.Process(target=write, args=(path, size))
                writer.start()
                writer.join()
                figures.append(min(measure(sys.argv[1], path, size) for _ in range(RUNS)))
            (small, _), (large, memory) = figures
            times = f"{small * 1000:.0f} ms | {large * 1000:.0f} ms"
            print(f"| {name} | {times} | {large / small:.1f} | {memory:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
