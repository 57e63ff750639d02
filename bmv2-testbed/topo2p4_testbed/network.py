"""The fabric in Mininet: one `simple_switch_grpc` per node and one host per host port.

Switches are `s1`, `s2`, ... in the topology's order, whatever their names, and the host on port P
of switch N is `hNpP`. The process must already be in a namespace of its own (`linux.isolate`).
"""

import json
import os
import signal
import socket
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mininet.link
import mininet.net
import mininet.node

from . import TestbedError, linux
from .plan import Cable, Endpoint, Place, Plan

GATEWAYS = {4: "169.254.0.1", 6: "fe80::1"}
CPU_PORT = 510
"""What the switch list assumes. A switch with a cable there gets the highest free one."""
PROBE_QUEUE = 1
"""The higher of each port's two queues."""
STARTUP_PATIENCE = 20.0
"""Seconds to wait for one more switch to listen."""


def batch(tool: str, commands: list[str]) -> None:
    """Runs many commands of `ip` or `tc` in one process."""
    script = "\n".join(commands) + "\n"
    done = subprocess.run([tool, "-batch", "-"], input=script, capture_output=True, text=True)
    if done.returncode:
        raise TestbedError(f"{tool}: {done.stderr.strip()}")


class Switch(mininet.node.Switch):
    process: subprocess.Popen[bytes] | None = None
    _killed: subprocess.Popen[bytes] | None = None
    grpc_port: int
    log: Path

    @property
    def cpu_port(self) -> int:
        return next(port for port in range(CPU_PORT, 0, -1) if port not in self.intfs)

    def launch(self, moved: Mapping[int, int] = {}) -> None:
        """Starts an empty switch. `moved` plugs the cables of some ports into others."""
        if self._killed:
            self._killed.wait()
        command = ["simple_switch_grpc", "--no-p4", "--device-id", "1", "--log-console", "-Lwarn"]
        for port, interface in self.intfs.items():
            if interface.name != "lo":
                command += ["-i", f"{moved.get(port, port)}@{interface.name}"]
        command += ["--", "--grpc-server-addr", f"127.0.0.1:{self.grpc_port}"]
        command += ["--priority-queues", str(PROBE_QUEUE + 1)]
        with self.log.open("wb") as output:
            self.process = subprocess.Popen(
                [*command, "--cpu-port", str(self.cpu_port)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # Ctrl-C at the Mininet prompt is not for the switches
                preexec_fn=lambda: linux.end_with_parent(signal.SIGKILL),
            )

    def halt(self) -> None:
        """Ends it at once, as a power cut would. Its interfaces stay.

        Freeing its memory takes as long as an outage that is to be measured, so `launch` waits.
        """
        if self.process:
            self.process.kill()
            self._killed, self.process = self.process, None

    def failure(self, what: str) -> TestbedError:
        lines = self.log.read_text(errors="replace").splitlines()[-15:]
        log = "".join(f"\n  {line}" for line in lines) or " empty"
        return TestbedError(f"switch {self.params['title']} {what}; its log is{log}")


class Link(mininet.link.Link):
    """A link whose veth pair the network makes: Mininet would start three processes for each."""

    @classmethod
    def makeIntfPair(cls, *_args: Any, **_options: Any) -> None:
        pass


class Network(mininet.net.Mininet):
    def __init__(self, plan: Plan) -> None:
        # Mininet's own start-up would change kernel settings of the whole machine.
        mininet.net.Mininet.inited = True
        super().__init__(switch=Switch, link=Link, controller=None)
        self.plan = plan
        self.host_at: dict[Place, Any] = {}
        self.severed: set[Place] = set()
        """The ends of the cables that are cut."""
        self.configured: list[Endpoint] = []
        """The endpoints that a host's kernel answers for: those with its port's first MAC."""

    def cable_up(self) -> None:
        # Otherwise the kernel would send its own solicitations from the switches' interfaces.
        no_ipv6 = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
        if no_ipv6.exists():
            no_ipv6.write_text("1")
        for index, node in enumerate(self.plan.nodes):
            self.addSwitch(f"s{index + 1}", title=node.name)
        commands = []
        for cable in self.plan.cables:
            a, b = interface_name(cable.a, cable.a_port), interface_name(cable.b, cable.b_port)
            commands.append(f"link add {a} type veth peer name {b}")
            ends = self.switches[cable.a], self.switches[cable.b]
            self.addLink(*ends, cable.a_port, cable.b_port, up=None)
        macs: dict[Place, bytes] = {}
        for endpoint in self.plan.endpoints:
            place = endpoint.node, endpoint.port
            if place not in macs:
                macs[place] = endpoint.mac
                host = self.addHost(f"h{endpoint.node + 1}p{endpoint.port}", ip=None)
                self.host_at[place] = host
                switch = self.switches[endpoint.node]
                self.addLink(host, switch, 0, endpoint.port, intfName1="eth0", up=None)
                peer = f"eth0 address {endpoint.mac.hex(':')} netns {host.pid}"
                commands.append(f"link add {interface_name(*place)} type veth peer name {peer}")
            if macs[place] == endpoint.mac:
                self.configured.append(endpoint)
        names = [interface_name(*place) for place in (*self.plan.far_end, *macs)]
        batch("ip", [*commands, *(f"link set {name} up" for name in ("lo", *names))])
        linux.disable_offloads(names)

    def start_switches(self, grpc_ports: list[int]) -> None:
        for switch, port in zip(self.switches, grpc_ports, strict=True):
            switch.grpc_port, switch.log = port, self.plan.folder / f"{switch.name}.log"
            switch.launch()
        self.await_switches()

    def await_switches(self) -> None:
        waiting = [switch for switch in self.switches if switch.process]
        deadline = time.monotonic() + STARTUP_PATIENCE
        while waiting:
            time.sleep(0.1)
            self.require_running()
            ports = listening_ports()
            still = [switch for switch in waiting if switch.grpc_port not in ports]
            if len(still) < len(waiting):
                waiting, deadline = still, time.monotonic() + STARTUP_PATIENCE
            elif time.monotonic() > deadline:
                raise waiting[0].failure(f"did not listen within {STARTUP_PATIENCE:.0f} s")

    def require_running(self) -> None:
        for switch in self.switches:
            if switch.process and switch.process.poll() is not None:
                raise switch.failure(f"ended with status {switch.process.returncode}")

    def configure_hosts(self) -> None:
        """Gives hosts addresses and a default route; they find the gateway by themselves."""
        for place, host in self.host_at.items():
            addresses = [e.address for e in self.configured if (e.node, e.port) == place]
            commands = ["link set lo up", "link set eth0 up"]
            commands += [f"address add {address} dev eth0" for address in addresses]
            for version in sorted({address.version for address in addresses}):
                commands.append(f"route add default via {GATEWAYS[version]} dev eth0 onlink")
            with linux.network_of(host.pid):
                linux.disable_offloads(["eth0"])
                batch("ip", commands)
            host.defaultIntf().ip = str(min(addresses, key=lambda address: address.version))

    def host_socket(
        self, endpoint: Endpoint, family: int, kind: int, protocol: int = 0
    ) -> socket.socket:
        with linux.network_of(self.host_at[endpoint.node, endpoint.port].pid):
            made = socket.socket(family, kind, protocol)
        if family == socket.AF_PACKET:
            made.bind(("eth0", socket.ntohs(protocol)))
        return made

    def write_switch_list(self, path: Path) -> None:
        lines = [
            f"  {json.dumps(node.name, ensure_ascii=False)}: "
            f'{{address: "127.0.0.1:{switch.grpc_port}", device_id: 1'
            + ("}\n" if switch.cpu_port == CPU_PORT else f", cpu_port: {switch.cpu_port}}}\n")
            for node, switch in zip(self.plan.nodes, self.switches, strict=True)
        ]
        # A script may be waiting for the file, and must not see half of it.
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        head = f"defaults: {{probe_queue: {PROBE_QUEUE}}}\nswitches:\n"
        partial.write_text(head + "".join(lines), encoding="utf-8")
        partial.replace(path)

    def sever(self, ends: Iterable[Place]) -> None:
        """Gives these ends a queue with no room. An interface that is down would stall BMv2."""
        new = set(ends) - self.severed
        self._queue(new, "qdisc add dev {} root pfifo limit 0")
        self.severed |= new

    def mend(self, ends: Iterable[Place]) -> None:
        old = set(ends) & self.severed
        self._queue(old, "qdisc del dev {} root")
        self.severed -= old

    def _queue(self, ends: set[Place], command: str) -> None:
        """A host's port stands for both ends of its cable."""
        batch("tc", [command.format(interface_name(*end)) for end in ends])
        for end in ends & self.host_at.keys():
            with linux.network_of(self.host_at[end].pid):
                batch("tc", [command.format("eth0")])

    @contextmanager
    def cut(self, cable: Cable) -> Iterator[None]:
        self.sever(cable.ends)
        try:
            yield
        finally:
            self.mend(cable.ends)

    def take_down(self) -> None:
        """Ends our processes. The links go with the namespaces."""
        processes = [switch.process for switch in self.switches if switch.process]
        for process in processes:
            process.kill()
        for node in self.values():
            node.terminate()
        for process in processes:
            process.wait()


def interface_name(node: int, port: int) -> str:
    return f"s{node + 1}-eth{port}"


def listening_ports() -> set[int]:
    tables = [Path("/proc/net", name) for name in ("tcp", "tcp6")]
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    return {int(row[1].rpartition(":")[2], 16) for row in rows if row[3] == "0A"}
