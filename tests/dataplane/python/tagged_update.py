"""Run at the testbed's prompt: tagged frames between two hosts, before, in and after a deploy.

It is given `net`, and the `deploy` command. It writes what it saw to the file `result`.
"""

import json
import os
import socket
import subprocess
import time
from collections import Counter
from pathlib import Path

from topo2p4_testbed import frames, linux
from topo2p4_testbed.network import interface_name

net, deploy, result = (globals()[name] for name in ("net", "deploy", "result"))
a, b = (net.plan.endpoints_at(node)[0] for node in (0, 1))
VLAN, OTHER_VLAN = bytes.fromhex("81000064"), bytes.fromhex("81000065")
KINDS = {"allowed": (VLAN, 80), "denied": (VLAN, 23), "wrong_vlan": (OTHER_VLAN, 80)}


def own_entries(verb):
    script = [os.environ.get("TOPO2P4_PYTHON", "python3"), Path(__file__).parent / "own_entries.py"]
    commands = ([*script, verb, f"127.0.0.1:{net.switches[e.node].grpc_port}"] for e in (a, b))
    return [json.loads(subprocess.check_output(command)) for command in commands]


written = own_entries("write")
sender = net.host_socket(a, socket.AF_PACKET, socket.SOCK_RAW)
# A host's kernel takes the tag off, so look at what its switch sends.
capture = linux.capture_outgoing(skipped=socket.if_nametoindex("lo"))
sent, arrived, versions = Counter(), Counter(), set()


def collect():
    while True:
        try:
            frame, (interface, *_) = capture.recvfrom(2048)
        except BlockingIOError:
            return
        if (number := frames.number_of(frame)) is None:
            continue
        if interface == interface_name(*b.place):
            tagged = frame[:16] == b.mac + frames.GATEWAY + VLAN
            arrived[list(KINDS)[number] if tagged else "untagged"] += 1
        else:
            versions.add(frames.version_of(frame))
            arrived["tagged_in_fabric"] += frame[12:14] == VLAN[:2]


def one_of_each():
    for number, (kind, (tag, port)) in enumerate(KINDS.items()):
        packet = frames.packet(a.address, b.address, sent.total() % 0xFFFF << 16 | port)
        sender.send(frames.seal(frames.GATEWAY + a.mac + tag + packet, number))
        sent[kind] += 1
    deadline = time.monotonic() + 5
    while arrived["allowed"] < sent["allowed"] and time.monotonic() < deadline:
        time.sleep(0.005)
        collect()
    return arrived["allowed"] == sent["allowed"]


one_of_each()
with subprocess.Popen(deploy, stdout=subprocess.DEVNULL) as update:
    while one_of_each() and update.poll() is None:
        pass
one_of_each()
one_of_each()
report = {
    "deployed": update.returncode == 0,
    "sent": sent["allowed"],
    "arrived": +arrived,
    "versions": len(versions),
    "written": written,
    "held": own_entries("read"),
}
Path(result).write_text(json.dumps(report))
