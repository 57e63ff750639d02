"""One host's traffic: `chatter.py FOLDER NAME RATE BYTES ADDRESS...`.

Sends UDP from many ports to the addresses in turn, from when FOLDER/go appears until FOLDER/stop
does, and counts what comes in. Then it writes both numbers to FOLDER/NAME.count.
"""

import itertools
import socket
import sys
import threading
import time
from pathlib import Path

PORT, FLOWS, LINGER, LONGEST = 9000, 64, 2.0, 600.0

folder, name, rate, size, addresses = Path(sys.argv[1]), *sys.argv[2:5], sys.argv[5:]
listener = socket.socket(type=socket.SOCK_DGRAM)
listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
listener.bind(("", PORT))
arrivals = []
threading.Thread(
    target=lambda: arrivals.extend(iter(lambda: listener.recv(1), None)), daemon=True
).start()
senders = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(FLOWS)]
flows = itertools.cycle(itertools.product(senders, addresses))

(folder / f"{name}.ready").touch()
sent, end = 0, time.monotonic() + LONGEST
while not (folder / "stop").exists() and time.monotonic() < end:
    if addresses and (folder / "go").exists():
        sender, address = next(flows)
        sender.sendto(bytes(int(size)), (address, PORT))
        sent += 1
    time.sleep(1 / float(rate))
time.sleep(LINGER)
(folder / f"{name}.part").write_text(f"[{sent}, {len(arrivals)}]")
(folder / f"{name}.part").rename(folder / f"{name}.count")
