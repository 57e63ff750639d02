"""Does each switch hold as much as the compiler said?"""

from .bench import Bench, Verdict

COUNTS = ("entries", "groups", "members")


def memory(bench: Bench) -> Verdict:
    rows = [
        {
            "name": node.name,
            "read": {count: switch[count] for count in COUNTS},
            "compiled": node.usage,
            "ungrouped": node.ungrouped,
        }
        for node, switch in zip(bench.plan.nodes, bench.controller.status(), strict=True)
    ]
    figures = {"switches": rows, "budget": bench.plan.budget}
    differing = [row for row in rows if row["read"] != row["compiled"]]
    if differing:
        row = differing[0]
        summary = (
            f"{len(differing)} switches differ: {row['name']} holds {row['read']}, "
            f"not {row['compiled']}"
        )
        return Verdict(False, summary, figures)
    node = max(bench.plan.nodes, key=lambda node: node.usage["entries"])
    held = ", ".join(
        f"{node.usage[count]:,} {count}"
        + (f" of {bench.plan.budget[count]:,}" if count in bench.plan.budget else "")
        for count in COUNTS
    )
    summary = f"all {len(rows)} switches hold what was compiled; the fullest has {held}"
    if node.ungrouped is not None:
        summary += f" ({node.ungrouped:,} rules without grouping)"
    return Verdict(True, summary, figures)
