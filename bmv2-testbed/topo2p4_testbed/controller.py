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


class CommandFailed(TestbedError):
    pass


class Controller:
    def __init__(self, plan: Plan, switches: Path) -> None:
        self.plan = plan
        self.live = plan.bundle
        """The bundle that was deployed last."""
        self._fabric = ["--switches", str(switches)]
        # At the prompt the user deploys too, so the switches must hold the stock program.
        if not plan.shell:
            path = plan.folder / "testbed.json"
            path.write_text(program.for_testbed((plan.folder / "topo2p4.json").read_text(), plan))
            self._fabric += ["--bmv2-json", str(path)]

    @contextmanager
    def running(self, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
        """Runs a command beside the caller's block. Fails if the command does."""
        out, err = self.plan.folder / "out.json", self.plan.folder / "err.txt"
        with out.open("wb") as stdout, err.open("wb") as stderr:
            process = subprocess.Popen(
                [self.plan.program, "--json", "--quiet", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                preexec_fn=lambda: linux.end_with_parent(signal.SIGKILL),
            )
        try:
            yield process
            if process.wait():
                cause = err.read_text(errors="replace").strip().removeprefix("error: ")
                raise CommandFailed(f"topo2p4 {arguments[0]} failed: {cause}")
        finally:
            process.kill()
            process.wait()

    def run(self, *arguments: str) -> Json:
        with self.running(*arguments):
            pass
        result: Json = json.loads((self.plan.folder / "out.json").read_bytes())
        return result

    @contextmanager
    def deploying(self, bundle: Path) -> Iterator[subprocess.Popen[bytes]]:
        with self.running("deploy", str(bundle), *self._fabric) as process:
            yield process
        self.live = bundle

    def deploy(self, bundle: Path) -> None:
        with self.deploying(bundle):
            pass

    def status(self) -> list[Json]:
        """What each switch holds and has counted, in the order of the plan's nodes."""
        switches = self.run("status", str(self.live), *self._fabric)["switches"]
        return sorted(switches, key=lambda switch: self.plan.position[switch["name"]])

    def compile(self, name: str, *flags: str) -> Path:
        """Compiles another bundle for the same cables and addresses."""
        bundle = self.plan.folder / name
        # These bundles only have to be sound and different, so a rough optimum will do.
        quick = ["--gap", "0.05", "--time-limit", "2"]
        topology = str(self.plan.bundle / "topology.yaml")
        self.run("compile", topology, "-o", str(bundle), *quick, *flags)
        return bundle
