"""Is what a host must not send dropped at its switch, and counted under the right reason?"""

import ipaddress
from collections import Counter

from .. import frames
from ..traffic import Probe
from .bench import Bench, Verdict

UNUSED = ("198.51.100.7", "2001:db8:ffff::7", "240.0.0.7")


def drops(bench: Bench) -> Verdict:
    plan, traffic = bench.plan, bench.traffic
    a, b = plan.endpoints[0], plan.endpoints[-1]
    good = frames.packet(b.address, b.address, 1)
    cases = {
        "forged_label": frames.label(1, plan.nodes[a.node].id, plan.nodes[b.node].id, 0) + good,
        "not_for_gateway": bytes.fromhex("02ffffffffff") + a.mac + good,
        "not_ip": frames.GATEWAY + a.mac + b"\x88\xb5" + good,
        "ttl_expired": frames.GATEWAY + a.mac + frames.packet(b.address, b.address, 1, ttl=1),
    }
    unused = map(ipaddress.ip_address, UNUSED)
    if nowhere := next((x for x in unused if not any(x in p for p in plan.prefixes)), None):
        cases["no_route"] = frames.GATEWAY + a.mac + frames.packet(nowhere, nowhere, 1)

    before = bench.controller.status()[a.node]["dropped"]
    # A different number of each, so that a packet counted under the wrong reason shows.
    expected = {reason: copies for copies, reason in enumerate(cases, start=1)}
    bad = (Probe(a, b, cases[reason]) for reason in Counter(expected).elements())
    escaped = sum(bool(each.hops or each.exit) for each in traffic.attempt(bad, patience=0.2))
    traffic.send([traffic.flow_to(a, b)])  # a switch works in order, so the others are counted now
    after = bench.controller.status()[a.node]["dropped"]
    counted = {reason: after.get(reason, 0) - before.get(reason, 0) for reason in cases}

    passed = counted == expected and not escaped
    summary = (
        f"dropped and counted: {', '.join(cases)}"
        if passed
        else f"{escaped} bad packets got through; counted {counted}, not {expected}"
    )
    return Verdict(passed, summary, {"sent": expected, "counted": counted, "escaped": escaped})
