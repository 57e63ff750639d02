"""Brings the fabric up, runs the checks or the prompt, and takes it down whatever happens.

Progress goes to stdout and the result to report.json beside the plan.
"""

import json
import resource
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

import mininet.log

from . import TestbedError, linux, progress
from .checks import change, congestion, drains, drops, exits, hosts, memory, recovery, routing
from .checks.bench import Bench, Verdict
from .controller import Controller, Json
from .network import Network
from .plan import Plan
from .prompt import Prompt
from .relay import Relay

FIRST_GRPC_PORT = 9559
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# In the order in which they run. Those from `update` on leave other tables, so they come last.
CHECKS: dict[str, Callable[[Bench], Verdict]] = {
    "memory": memory.memory,
    "delivery": routing.delivery,
    "splits": routing.splits,
    "paths": routing.paths,
    "hosts": hosts.hosts,
    "drops": drops.drops,
    "guarantee": congestion.guarantee,
    "traffic": congestion.given,
    "exits": exits.exits,
    "repair": recovery.repair,
    "heal": recovery.heal,
    "cabling": recovery.cabling,
    "drain": drains.drain,
    "update": change.update,
    "ecmp": congestion.ecmp,
    "failure": change.failure,
}


def run_checks(bench: Bench) -> Json:
    checks = []
    for name in (name for name in CHECKS if name in bench.plan.checks):
        progress(f"checking {name}")
        started = time.monotonic()
        try:
            verdict = CHECKS[name](bench)
        except TestbedError as error:
            bench.network.require_running()  # a dead switch is the better explanation
            verdict = Verdict(False, str(error))
        checks.append({"name": name, **vars(verdict), "seconds": time.monotonic() - started})
    return report(checks, bench.traffic.sent, bench.traffic.lost)


def report(checks: list[Json], sent: int, lost: int) -> Json:
    splits: Json = next((check["figures"] for check in checks if check["name"] == "splits"), {})
    return {
        "passed": all(check["passed"] for check in checks) and not lost,
        "max_split_error": splits.get("max_split_error"),
        "sent": sent,
        "lost": lost,
        "checks": checks,
    }


def prompt(network: Network, controller: Controller, switches: Path) -> Json:
    progress(f"the switches are listed in {switches}; `exit` takes the network down")
    mininet.log.setLogLevel("output")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    Prompt(network, controller)
    return report([], 0, 0)


def run(plan: Plan) -> Json:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    count = len(plan.nodes)
    relay = Relay(count) if plan.shell else None
    linux.isolate()
    network = Network(plan)
    try:
        progress(f"starting {count} switches")
        network.cable_up()
        network.start_switches(
            relay.ports if relay else [FIRST_GRPC_PORT + i for i in range(count)]
        )
        switches = plan.folder / "switches.yaml"
        network.write_switch_list(switches)
        progress("deploying")
        controller = Controller(plan, switches)
        controller.deploy(plan.bundle)
        network.configure_hosts()
        if not (relay and plan.shell):
            return run_checks(Bench(network, controller))
        relay.start()
        network.write_switch_list(plan.shell)
        return prompt(network, controller, plan.shell)
    finally:
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        network.take_down()


def interrupt(number: int, _frame: object) -> None:
    # Ctrl-C reaches us twice, from the terminal and from topo2p4; only the first may unwind.
    for each in SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    raise SystemExit(128 + number)


def main() -> None:
    for number in SIGNALS:
        signal.signal(number, interrupt)
    linux.end_with_parent(signal.SIGTERM)
    plan = Plan(Path(sys.argv[1]))
    try:
        result = run(plan)
    except (TestbedError, OSError) as error:
        result = {"error": str(error)}
    (plan.folder / "report.json").write_text(json.dumps(result))


if __name__ == "__main__":
    main()
