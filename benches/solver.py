"""Speed and memory of solve, compile and verify: `solver.py BINARY [SECTION]...`."""

from pathlib import Path

from harness import BUNDLE, PAPER, duration, main, run, shuffled
from publish import publish, table

PAGE = "benchmarks.md"
PUBLISHED = Path(__file__).resolve().parents[2] / "shared/topologies"


def methods() -> None:
    cuts = run("solve", "slimfly:19", "--method", "cuts", repeats=9)
    one_core = run("solve", "slimfly:19", "--method", "cuts", "--threads", 1, repeats=9)
    # The limit includes a reserve for finishing, so it is set well above 100 times.
    reduced = run("solve", "slimfly:19", "--method", "reduced", "--time-limit", 300 * cuts.seconds)
    more = "" if reduced.output["finished"] else "over "
    rows = [
        ["`cuts`, two cores", duration(cuts.seconds), "1"],
        ["`cuts`, one core", duration(one_core.seconds), f"{one_core.seconds / cuts.seconds:.2f}"],
        [
            "`reduced`",
            more + duration(reduced.seconds),
            f"{more}{reduced.seconds / cuts.seconds:.0f}",
        ],
    ]
    publish(PAGE, "methods", table(["`solve slimfly:19`", "Time", "Ratio"], rows))


def solving() -> None:
    rows = []
    for spec in (spec for family in PAPER.values() for spec in family):
        solved = run("solve", shuffled(spec), repeats=3)
        if not solved.solved:
            raise SystemExit(f"{spec} was left at a gap of {solved.gap}")
        nodes = run("inspect", spec).output["switches"]
        congestion = f"{solved.output['congestion']:.6f}"
        rows.append(
            [
                f"`{spec}`",
                f"{nodes:,}",
                congestion,
                duration(solved.seconds),
                f"{solved.megabytes:.0f}",
            ]
        )
    publish(PAGE, "solving", table(["Fabric", "Nodes", "Congestion", "Time", "MB"], rows))


def compiling() -> None:
    jobs = ["fatclique:4", "fatclique:12 --layout commodity --no-budget"]
    jobs += [f"{spec} --target tofino" for spec in ("fatclique:12", "bcube:4,5", "slimfly:29")]
    rows = []
    for job in jobs:
        compiled = run("compile", *job.split(), "-o", BUNDLE, repeats=5 if job == jobs[0] else 1)
        verified = run("verify", BUNDLE)
        output = compiled.output
        rows.append(
            [
                f"`{job}`",
                output["layout"],
                f"+{verified.output['tables_congestion'] / output['lower_bound'] - 1:.2%}",
                f"{compiled.most('entries') / len(output['switches']):.1f}",
                duration(compiled.seconds),
                f"{compiled.megabytes:.0f}",
                duration(verified.seconds),
                f"{sum(file.stat().st_size for file in BUNDLE.iterdir()) / 1e6:.2f}",
            ]
        )
    headings = ["`compile`", "Layout", "Tables over optimum", "Entries per node", "Time", "MB"]
    publish(PAGE, "compiling", table([*headings, "`verify`", "Bundle, MB"], rows))


def gaps() -> None:
    jobs = [
        ("jellyfish:24,4", 20),
        ("jellyfish:60,6", 20),
        ("fatclique:12 --without-link s0,s1", 60),
    ]
    rows = []
    for job, limit in jobs:
        solved = run("solve", *job.split(), "--time-limit", limit)
        bounds = [f"{solved.output[key]:.6f}" for key in ("congestion", "lower_bound")]
        rows.append(
            [f"`{job}`", f"{limit} s", duration(solved.seconds), *bounds, f"{solved.gap:.3%}"]
        )
    headings = ["`solve`", "Limit", "Time", "Congestion", "Lower bound", "Gap"]
    publish(PAGE, "gaps", table(headings, rows))


def irregular() -> None:
    files = [
        PUBLISHED / "netbench/xpander_n100_d10.topology",
        PUBLISHED / "edgelist/dring_80_64.edgelist",
    ]
    for missing in (file for file in files if not file.exists()):
        print(f"skipped: {missing.name} is not beside the checkout")
    rows = []
    for fabric in ["jellyfish:200,12", *(str(file) for file in files if file.exists())]:
        compiled = run("compile", fabric, "-o", BUNDLE)
        tables = run("verify", BUNDLE).output["tables_congestion"]
        schemes = run("compare", fabric, "--scheme", "ecmp,vlb,ksp").output["schemes"]
        figures = [compiled.output["lower_bound"], compiled.output["congestion"], tables]
        figures += [scheme["congestion"] for scheme in schemes.values()]
        cost = [duration(compiled.seconds), f"{compiled.megabytes:.0f}"]
        rows.append(
            [f"`{Path(fabric).name}`", *cost, *(f"{x:.4f}" for x in figures), f"{compiled.gap:.1%}"]
        )
    headings = ["`compile`", "Time", "MB", "Lower bound", "Routing", "Verified tables"]
    publish(PAGE, "irregular", table([*headings, "ECMP", "VLB", "8 shortest", "Gap"], rows))


if __name__ == "__main__":
    main(methods, solving, compiling, gaps, irregular)
