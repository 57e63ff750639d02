"""Mininet's prompt, with `link` and `switch` for BMv2 and for the topology's own names."""

import shlex

import mininet.cli
from mininet.log import error, output

from . import TestbedError
from .controller import CommandFailed, Controller
from .network import Network
from .plan import Place


class Prompt(mininet.cli.CLI):
    def __init__(self, network: Network, controller: Controller) -> None:
        self.network, self.plan, self.controller = network, network.plan, controller
        super().__init__(network)

    def onecmd(self, line: str) -> bool:
        try:
            return bool(super().onecmd(line))
        except TestbedError as cause:
            error(f"{cause}\n")
            return False

    def do_link(self, line: str) -> None:
        """Cut or mend all cables between two nodes, or one cable.
        Usage: link A B down|up, or link A:PORT down|up"""
        match words(line):
            case [a, b, "down" | "up" as state]:
                ends = self.between(a, b)
            case [cable, "down" | "up" as state] if ":" in cable:
                ends = self.cable(cable)
            case _:
                raise TestbedError("usage: link A B down|up, or link A:PORT down|up")
        (self.network.sever if state == "down" else self.network.mend)(ends)

    def do_switch(self, line: str) -> None:
        """Kill a switch, or start it again.
        Usage: switch NAME stop|start"""
        match words(line):
            case [name, "stop"]:
                self.network.switches[self.node(name)].halt()
            case [name, "start"]:
                self.start(self.node(name))
            case _:
                raise TestbedError("usage: switch NAME stop|start")

    def start(self, node: int) -> None:
        switches, nodes = self.network.switches, self.plan.nodes
        if switches[node].process and switches[node].process.poll() is None:
            return
        switches[node].launch()
        self.network.await_switches()
        skips = [f"--skip={n.name}" for n, s in zip(nodes, switches, strict=True) if not s.process]
        try:
            # Deploying our bundle would undo one that the user has deployed since.
            self.controller.status(*skips, f"--skip={nodes[node].name}")
            self.controller.deploy(self.plan.bundle, *skips)
        except CommandFailed:
            output(f"{nodes[node].name} is up and empty: `deploy` or `run` fills it\n")

    def node(self, name: str) -> int:
        """The topology's names come before Mininet's."""
        ours = {switch.name: index for index, switch in enumerate(self.network.switches)}
        if (node := (ours | self.plan.position).get(name)) is None:
            some = ", ".join(shlex.quote(node.name) for node in self.plan.nodes[:3])
            raise TestbedError(f"there is no switch {name}; the first are {some}")
        return node

    def between(self, a: str, b: str) -> list[Place]:
        hosts = {h.name: p for p, h in self.network.host_at.items()}
        hosts = {name: place for name, place in hosts.items() if name not in self.plan.position}
        nodes = {self.node(name) for name in (a, b) if name not in hosts}
        ends = [end for c in self.plan.cables if {c.a, c.b} == nodes for end in c.ends]
        ends += [hosts[name] for name in (a, b) if name in hosts and {hosts[name][0]} == nodes]
        if not ends:
            raise TestbedError(f"no cable joins {a} and {b}")
        return ends

    def cable(self, text: str) -> list[Place]:
        name, _, port = text.rpartition(":")
        node, far_end = self.node(name), self.plan.far_end
        for place in (*far_end, *self.network.host_at):
            if place[0] == node and port in (str(place[1]), self.plan.port_names.get(place)):
                return list(far_end[place][1].ends) if place in far_end else [place]
        raise TestbedError(f"{name} has no cable on port {port}")


def words(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError as cause:
        raise TestbedError(str(cause).lower()) from None
