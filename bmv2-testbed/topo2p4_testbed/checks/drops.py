"""Is each packet that must go no further dropped at its switch, and counted under its reason?"""

import ipaddress
from collections import Counter

from .. import frames
from ..traffic import Probe
from .bench import Bench, Verdict

UNUSED = ("198.51.100.7", "2001:db8:ffff::7", "240.0.0.7")
UNKNOWN_DETOUR = bytes.fromhex("feffff")
"""The tag of the last port of the last node that a tag can name."""


def drops(bench: Bench) -> Verdict:
    plan, traffic, version = bench.plan, bench.traffic, bench.controller.version
    a = plan.endpoints[0]
    far = (e for e in reversed(plan.endpoints) if e.node != a.node)
    b = next(far, a)
    ids = plan.nodes[a.node].id, plan.nodes[b.node].id
    good = frames.packet(b.address, b.address, 1)
    from_host = {
        "forged_label": frames.label(version, *ids, 0) + good,
        "not_for_gateway": bytes.fromhex("02ffffffffff") + a.mac + good,
        "multicast": b"\xff" * 6 + a.mac + good,
        "not_ip": frames.GATEWAY + a.mac + b"\x88\xb5" + good,
        "ttl_expired": frames.GATEWAY + a.mac + frames.packet(b.address, b.address, 1, ttl=1),
    }
    from_fabric = {
        "no_label": frames.GATEWAY + a.mac + good,
        "no_version": frames.label(version % 255 + 1, *ids, 0) + good,
        "no_rule": frames.label(version, *ids, 0, UNKNOWN_DETOUR) + good,
        "probe": frames.label(0, 0, 0, 0) + good,
    }
    unused = map(ipaddress.ip_address, UNUSED)
    if nowhere := next((x for x in unused if not any(x in p for p in plan.prefixes)), None):
        astray = frames.packet(nowhere, nowhere, 1)
        from_host["no_route"] = frames.GATEWAY + a.mac + astray
        # Without a route to correct it, the label's destination stands.
        nobody = min(set(range(1, len(plan.nodes) + 2)) - {node.id for node in plan.nodes})
        from_fabric["no_rule"] = frames.label(version, ids[0], nobody, 0) + astray
    cases = from_host | (from_fabric if b.node != a.node else {})

    before = bench.controller.status()[a.node]["dropped"]
    # A different number of each, so that a packet counted under the wrong reason shows.
    expected = {reason: copies for copies, reason in enumerate(cases, start=1)}
    escaped = 0
    for reason, copies in expected.items():
        aim = None if reason in from_host else a.node
        bad = (Probe(a, b, cases[reason], aimed_at=aim) for _ in range(copies))
        escaped += sum(bool(each.hops or each.exit) for each in traffic.attempt(bad, patience=0.05))
    traffic.send([traffic.flow_to(a, b)])  # a switch works in order, so the others are counted now
    after = bench.controller.status()[a.node]["dropped"]
    counted = {reason: after.get(reason, 0) - before.get(reason, 0) for reason in cases}

    # The host's own kernel sends a multicast now and then.
    surplus = Counter(counted) - Counter(expected)
    passed = not Counter(expected) - Counter(counted) and surplus.keys() <= {"multicast"}
    passed = passed and not escaped
    summary = (
        f"dropped and counted: {', '.join(cases)}"
        if passed
        else f"{escaped} bad packets got through; counted {counted}, not {expected}"
    )
    return Verdict(passed, summary, {"sent": expected, "counted": counted, "escaped": escaped})
