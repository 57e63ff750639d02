"""The system calls that Python's standard library lacks: namespaces, offloads, packet filters."""

import ctypes
import fcntl
import os
import signal
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from . import TestbedError

CLONE_NEWNS = 0x00020000
CLONE_NEWNET = 0x40000000
MS_RECURSIVE_SLAVE = 0x4000 | 0x80000
PR_SET_PDEATHSIG = 1
SIOCETHTOOL = 0x8946
SO_ATTACH_FILTER = 26
SO_RCVBUFFORCE = 33
ETH_P_ALL = 3
SOL_PACKET, PACKET_QDISC_BYPASS = 263, 20
# ethtool's commands to set transmit checksumming, scatter-gather, TSO, GSO and GRO.
OFFLOADS = (0x17, 0x19, 0x1F, 0x24, 0x2C)

libc = ctypes.CDLL(None, use_errno=True)


def require(result: int, what: str) -> None:
    if result != 0:
        raise TestbedError(f"cannot {what}: {os.strerror(ctypes.get_errno())}")


def isolate() -> None:
    """Moves this process into a network namespace of its own.

    Interfaces and ports there cannot clash with anyone else's, and the kernel removes them when
    the last process inside ends, however it ends.
    """
    require(libc.unshare(CLONE_NEWNET | CLONE_NEWNS), "make a network namespace")
    require(libc.mount(None, b"/", None, MS_RECURSIVE_SLAVE, None), "make mounts private")
    # BMv2 reads the state of its interfaces from /sys, which shows the namespace that mounted it.
    require(libc.mount(b"sysfs", b"/sys", b"sysfs", 0, None), "mount /sys")


def end_with_parent(how: signal.Signals) -> None:
    libc.prctl(PR_SET_PDEATHSIG, int(how))


@contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Enters a process's network namespace. Sockets made meanwhile stay in it."""
    with open("/proc/thread-self/ns/net") as ours, open(f"/proc/{pid}/ns/net") as theirs:
        require(libc.setns(theirs.fileno(), CLONE_NEWNET), "enter a host's namespace")
        try:
            yield
        finally:
            require(libc.setns(ours.fileno(), CLONE_NEWNET), "leave a host's namespace")


def disable_offloads(interfaces: list[str]) -> None:
    """A veth otherwise leaves checksums and segmentation to hardware that is not there."""
    with socket.socket() as handle:
        for interface in interfaces:
            for command in OFFLOADS:
                value = (ctypes.c_uint32 * 2)(command, 0)
                request = struct.pack("16sP16x", interface.encode(), ctypes.addressof(value))
                fcntl.ioctl(handle, SIOCETHTOOL, request)


def one_way_sender() -> socket.socket:
    """A socket whose frames reach only the far end of a veth: no capture at this end sees them."""
    sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    sender.setsockopt(SOL_PACKET, PACKET_QDISC_BYPASS, 1)
    return sender


def capture_outgoing(skipped: int) -> socket.socket:
    """A socket that sees each frame sent on this namespace's interfaces, all but one, in order."""
    load, jump_if_equal, keep = 0x20, 0x15, 0x06
    packet_type, interface_index = 0xFFFFF004, 0xFFFFF008
    instructions = [
        (load, 0, 0, packet_type),
        (jump_if_equal, 0, 3, socket.PACKET_OUTGOING),
        (load, 0, 0, interface_index),
        (jump_if_equal, 1, 0, skipped),
        (keep, 0, 0, 0xFFFF),
        (keep, 0, 0, 0),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *i) for i in instructions))
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    capture = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
    capture.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)
    capture.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
    capture.setblocking(False)
    return capture
