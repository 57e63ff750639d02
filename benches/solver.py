"""Speed and memory of solve, compile and verify: `solver.py BINARY [SECTION]...`."""

from pathlib import Path

from harness import BUNDLE, PAPER, duration, main, run, shuffled
from publish import publish, table

PAGE = "benchmarks.md"
SHARED = Path(__file__).resolve().parents[2] / "shared"
BESIDE = ["cases/site/clos.yaml"]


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
        command = ["compile", *job.split(), "--no-protect", "-o", BUNDLE]
        compiled = run(*command, repeats=5 if job == jobs[0] else 1)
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


def real() -> None:
    fabrics = [("jellyfish:1000,64", 0), ("jellyfish:2000,64", 0), ("jellyfish:200,12", 0)]
    fabrics += [("fattree:32", 164), ("fatclique:12", 20), ("slimfly:13", 5)]
    for name in BESIDE:
        if (SHARED / name).exists():
            fabrics.append((str(SHARED / name), 0))
        else:
            print(f"skipped: {name} is not beside the checkout")
    rows = []
    for spec, removed in fabrics:
        flags = ["--target", "tofino", "--no-protect"]
        compiled = run("compile", shuffled(spec, removed), *flags, "-o", BUNDLE)
        verified = run("verify", BUNDLE)
        keys = ("lower_bound", "tables_congestion_at_least", "tables_congestion")
        bound, least, most = (verified.output[key] for key in keys)
        rows.append(
            [
                f"`{Path(spec).name}`" + (f" less {removed} links" if removed else ""),
                duration(compiled.seconds),
                f"{compiled.megabytes:.0f}",
                f"{verified.seconds / compiled.seconds:.2f}",
                *(f"{figure:.5f}" for figure in (bound, least, most)),
                f"{most / bound - 1:.1%}",
            ]
        )
        print(*rows[-1], flush=True)
    headings = ["Fabric", "Time", "MB", "`verify` over `compile`", "Lower bound"]
    publish(PAGE, "real", table([*headings, "Tables, at least", "At most", "Gap"], rows))


if __name__ == "__main__":
    main(methods, solving, compiling, gaps, real)
