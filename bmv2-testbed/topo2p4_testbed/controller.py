"""Drives the switches as a user would: through the `topo2p4` command."""

import json
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import TestbedError, linux, program
from .plan import Plan

Json = dict[str, Any]

HOLD_DOWN = 1.0
"""Seconds for which `run` distrusts a part that returns: its default only makes a check longer."""


class CommandFailed(TestbedError):
    pass


class Command:
    """A `topo2p4` process, with its output in files."""

    def __init__(self, plan: Plan, *arguments: str) -> None:
        self._name = arguments[0]
        self._out, self._err = (plan.folder / f"{self._name}.{end}" for end in ("out", "err"))
        self._read = 0
        with self._out.open("wb") as stdout, self._err.open("wb") as stderr:
            self.process = subprocess.Popen(
                [plan.program, "--json", "--quiet", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                preexec_fn=lambda: linux.end_with_parent(signal.SIGKILL),
            )

    def failure(self) -> CommandFailed:
        cause = self._err.read_text(errors="replace").strip().removeprefix("error: ")
        return CommandFailed(f"topo2p4 {self._name} failed: {cause}")

    def wait(self) -> None:
        if self.process.wait():
            raise self.failure()

    def result(self) -> Json:
        self.wait()
        result: Json = json.loads(self._out.read_bytes())
        return result

    def events(self) -> list[Json]:
        """The lines that a running command has completed since the last call."""
        if self.process.poll() is not None:
            raise self.failure()
        with self._out.open("rb") as out:
            out.seek(self._read)
            lines = [line for line in out if line.endswith(b"\n")]
        self._read += sum(map(len, lines))
        return [json.loads(line) for line in lines]


class Controller:
    def __init__(self, plan: Plan, switches: Path) -> None:
        self.plan = plan
        self.live = plan.bundle
        """The bundle that was deployed last."""
        self.version = 0
        """The version that it got."""
        build = plan.folder / "program.json"
        # At the prompt the user deploys too, so the switches must hold the program unchanged.
        if not plan.shell:
            build.write_text(program.for_testbed(build.read_text(), plan))
        self._fabric = ["--switches", str(switches), "--bmv2-json", str(build)]

    @contextmanager
    def running(self, *arguments: str) -> Iterator[Command]:
        """Runs a command beside the caller's block, and no longer."""
        command = Command(self.plan, *arguments)
        try:
            yield command
        finally:
            command.process.kill()
            command.process.wait()

    def run(self, *arguments: str) -> Json:
        with self.running(*arguments) as command:
            return command.result()

    @contextmanager
    def deploying(self, bundle: Path, *flags: str) -> Iterator[subprocess.Popen[bytes]]:
        """Deploys beside the caller's block. Fails if the deploy does."""
        with self.running("deploy", str(bundle), *self._fabric, *flags) as command:
            yield command.process
            self.live, self.version = bundle, command.result()["version"]

    def deploy(self, bundle: Path, *flags: str) -> None:
        with self.deploying(bundle, *flags):
            pass

    @contextmanager
    def supervising(self) -> Iterator[Command]:
        """Leaves the fabric to `run`, and afterwards takes it back with the same bundle."""
        patience = [f"--hold-down={HOLD_DOWN}"]
        if self.plan.probe_interval:
            patience.append(f"--probe-interval={self.plan.probe_interval}")
        with self.running("run", str(self.live), *self._fabric, *patience) as command:
            yield command
            command.process.terminate()
            command.wait()
        self.deploy(self.live)

    @contextmanager
    def detouring(self, node: int, port: int) -> Iterator[None]:
        """Turns a cable's detours on, as a person would."""
        cable = f"{self.plan.nodes[node].name}:{port}"
        self.run("link", str(self.live), *self._fabric, f"--down={cable}")
        try:
            yield
        finally:
            self.run("link", str(self.live), *self._fabric, f"--up={cable}")

    def status(self, *flags: str) -> list[Json]:
        """What each switch holds and has counted, in the order of the plan's nodes."""
        switches = self.run("status", str(self.live), *self._fabric, *flags)["switches"]
        return sorted(switches, key=lambda switch: self.plan.position[switch["name"]])

    def compile(self, name: str, *flags: str) -> Path:
        """Compiles another bundle for the same cables and addresses."""
        bundle = self.plan.folder / name
        # These bundles only have to be sound and different, so a rough optimum will do.
        quick = ["--gap", "0.05", "--time-limit", "2"]
        topology = str(self.plan.bundle / "topology.yaml")
        self.run("compile", topology, "-o", str(bundle), *quick, *flags)
        return bundle
