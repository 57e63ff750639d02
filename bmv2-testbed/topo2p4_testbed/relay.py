"""Lets programs outside the testbed's namespace reach the switches, on loopback only."""

import contextlib
import selectors
import socket
import threading


class Relay:
    def __init__(self, count: int) -> None:
        """Takes free ports in the current namespace. The switches get the same numbers."""
        self._listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
        self.ports: list[int] = [listener.getsockname()[1] for listener in self._listeners]

    def start(self) -> None:
        """Passes connections on to the namespace that the caller is in by now."""
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        selector = selectors.DefaultSelector()
        for listener, port in zip(self._listeners, self.ports, strict=True):
            selector.register(listener, selectors.EVENT_READ, (listener, port))
        while True:
            for key, _ in selector.select():
                listener, port = key.data
                threading.Thread(
                    target=join, args=(listener.accept()[0], port), daemon=True
                ).start()


def join(client: socket.socket, port: int) -> None:
    with (
        client,
        contextlib.suppress(OSError),
        socket.create_connection(("127.0.0.1", port)) as switch,
    ):
        replies = threading.Thread(target=copy, args=(switch, client), daemon=True)
        replies.start()
        copy(client, switch)
        replies.join()


def copy(source: socket.socket, sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
