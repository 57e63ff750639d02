"""What detours cost in congestion, entries and time: `protect.py BINARY`."""

from harness import BUNDLE, duration, main, run
from publish import publish, table

PAGE = "failures.md"
SMALL = ["fatclique:4", "slimfly:5"]
LARGE = [f"{spec} --target tofino" for spec in ("fatclique:12", "jellyfish:1000,64")]


def detours() -> None:
    rows = []
    for job in SMALL + LARGE:
        command, repeats = ["compile", *job.split(), "-o", BUNDLE], 5 if job in SMALL else 1
        plain = run(*command, "--no-protect", repeats=repeats)
        protected = run(*command, "--protect", repeats=repeats)
        verified = run("verify", BUNDLE).output
        nodes = len(plain.output["switches"])
        rows.append(
            [
                f"`{job}`",
                f"{verified['failure_congestion'] / verified['tables_congestion']:.3f}",
                *(f"{one.most('entries') / nodes:.1f}" for one in (plain, protected)),
                duration(protected.seconds),
                f"{protected.seconds / plain.seconds:.2f}",
            ]
        )
    headings = ["`compile --protect`", "Bound over `tables_congestion`", "Entries per node, plain"]
    publish(PAGE, "detours", table([*headings, "Protected", "Time", "Over plain"], rows))


if __name__ == "__main__":
    main(detours)
