"""Puts measured tables into docs/, between a page's `<!-- name -->` and `<!-- /name -->` marks.

As a script, `publish.py PAGE NAME` does that with its standard input.
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown, with all columns but the first aligned to the right."""
    rule = ["---"] + ["---:"] * (len(headings) - 1)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [headings, rule, *rows])


def publish(page: str, name: str, text: str) -> None:
    path, start, end = DOCS / page, f"<!-- {name} -->\n", f"<!-- /{name} -->"
    before, _, rest = path.read_text().partition(start)
    if end not in rest or not text.strip():
        sys.exit(f"{path}: no marks for `{name}`, or nothing to put between them")
    path.write_text(before + start + text.strip() + "\n" + rest[rest.index(end) :])
    print(text, flush=True)


if __name__ == "__main__":
    publish(sys.argv[1], sys.argv[2], sys.stdin.read())
