"""The compiled P4 program as the testbed loads it: the logic of the real one, in less memory."""

import json
from typing import Any

from . import TestbedError
from .plan import Plan

MULTIPLIERS = ("0x85ebca6b", "0xc2b2ae35")
"""The constants of p4/v1model/hash.p4."""


def for_testbed(text: str, plan: Plan) -> str:
    program: dict[str, Any] = json.loads(linear(text) if plan.linear_hash else text)
    # BMv2 allocates whole tables on loading. No table needs more than two versions of an entry
    # per prefix or direction of a cable, or of two per pair of nodes.
    enough = 2 * max(2 * len(plan.nodes) ** 2, len(plan.prefixes), len(plan.far_end), 512)
    for pipeline in program["pipelines"]:
        for table in pipeline["tables"]:
            if "." not in table["name"]:  # a user's own tables are named after their control
                table["max_size"] = min(table["max_size"], enough)
    return json.dumps(program)


def linear(text: str) -> str:
    """Multiplies by 1 instead, which leaves a seeded CRC and xor-shifts: the classic mistake."""
    for multiplier in MULTIPLIERS:
        if multiplier not in text:
            raise TestbedError(f"the program's hash no longer multiplies by {multiplier}")
        text = text.replace(multiplier, "0x00000001")
    return text
