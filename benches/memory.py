"""Congestion against switch memory: `memory.py BINARY [SECTION]...`."""

from harness import BUNDLE, Run, attempt, main, run
from plot import panels
from publish import publish, table

PAGE = "memory.md"
FABRICS = ("fatclique:6", "slimfly:13", "bcube:4,4")
LAYOUTS = ("commodity", "two-phase")
# Tofino's memory model, without its limits.
COMPILE = ("compile", "--target", "tofino", "--no-budget", "--no-protect", "-o", BUNDLE)


def excess(compiled: Run) -> float:
    return float(compiled.output["tables_congestion"] / compiled.output["lower_bound"])


def shrinking(spec: str, layout: str) -> list[Run]:
    """Compiles with half of the last run's members, until nothing fits."""
    runs = [run(*COMPILE, spec, "--layout", layout)]
    while True:
        limit = runs[-1].most("members") // 2
        smaller = attempt(*COMPILE, spec, "--layout", layout, "--max-members", limit)
        if smaller.status != 0:
            return runs
        runs.append(smaller)


def trade() -> None:
    rows = []
    with panels("memory", len(FABRICS)) as axes:
        for spec, panel in zip(FABRICS, axes, strict=True):
            series = {layout: shrinking(spec, layout) for layout in LAYOUTS}
            series["ECMP"] = [run(*COMPILE, spec, "--scheme", "ecmp")]
            for (name, runs), style in zip(series.items(), ("o-", "s-", "k*"), strict=True):
                kilobytes = [one.most("sram_bytes") / 1000 for one in runs]
                panel.loglog(kilobytes, [excess(one) for one in runs], style, label=name)
                counts = [f"{runs[0].most(key):,}" for key in ("entries", "groups", "members")]
                figures = [f"{excess(runs[0]):.3f}", f"{runs[0].output['mean_hops']:.2f}"]
                rows.append([f"`{spec}`", name, *counts, f"{kilobytes[0]:,.0f}", *figures])
            panel.set(title=spec, xlabel="SRAM of the fullest switch, kB")
            panel.set_yticks([1, 1.5, 2, 3, 5, 10], ["1", "1.5", "2", "3", "5", "10"])
            panel.set_xticks([10, 30, 100, 300], ["10", "30", "100", "300"])
            panel.minorticks_off()
        axes[0].set_ylabel("congestion over the optimum")
    headings = ["Fabric", "Tables", "Entries", "Groups", "Members", "SRAM, kB"]
    publish(PAGE, "trade", table([*headings, "Congestion over optimum", "Mean hops"], rows))


def rounding() -> None:
    jobs = [f"fatclique:{k}" for k in (3, 4, 6)] + [
        "bcube:4,3",
        "bcube:4,4",
        "slimfly:5",
        "slimfly:13",
    ]
    jobs += [f"fatclique:{k} --without-link s0,s1" for k in (3, 4, 6)]
    jobs += ["bcube:4,3 --without-link h0,s0"]
    rows = []
    for job in jobs:
        runs = [run(*COMPILE, *job.split(), "--layout", layout) for layout in LAYOUTS]
        rows.append([f"`{job}`", *(f"+{excess(one) - 1:.2%}" for one in runs)])
    publish(PAGE, "rounding", table(["Fabric", *LAYOUTS], rows))


if __name__ == "__main__":
    main(trade, rounding)
