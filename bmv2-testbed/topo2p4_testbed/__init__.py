"""Runs a bundle on BMv2 switches in Mininet and judges it by the packets that cross them.

`topo2p4 testbed` writes a plan as JSON, runs this package on it, and reads back a report.
"""


class TestbedError(Exception):
    """The testbed could not do its work, as opposed to a check that ran and failed."""


def progress(message: str) -> None:
    print(message, flush=True)
