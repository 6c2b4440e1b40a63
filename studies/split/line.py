"""A direct connection between the hub and one worker.

A Dask task for each step would cost several milliseconds, and Dask's own comms run on the worker's event loop, in
another thread than the simulation. A blocking socket in the simulation's thread costs some tens of microseconds.
"""

import hmac
import pickle
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_HEADER_BYTES = 8
_MOST_WAITING = 64  # objects, before they are sent unasked
_CONNECT_S, _GREETING_S, _ACCEPT_S, _LOOK_S = 15, 5, 120, 2


class Line:
    """Objects wait until `flush`, or until this end waits for an answer, and must not change before then.

    A line that is closed or broken raises OSError.
    """

    def __init__(self, connection: socket.socket, while_waiting: Callable[[], None] | None = None) -> None:
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._socket, self._while_waiting = connection, while_waiting
        self._outgoing: list[Any] = []
        self._incoming: deque[Any] = deque()

    def send(self, item: Any) -> None:
        self._outgoing.append(item)
        if len(self._outgoing) >= _MOST_WAITING:
            self.flush()

    def flush(self) -> None:
        if self._outgoing:
            body, self._outgoing = pickle.dumps(self._outgoing, protocol=5), []
            self._socket.sendall(len(body).to_bytes(_HEADER_BYTES) + body)

    def receive(self) -> Any:
        if not self._incoming:
            self.flush()
            while self._while_waiting and not select.select([self._socket], [], [], _LOOK_S)[0]:
                self._while_waiting()
            length = int.from_bytes(_read(self._socket, _HEADER_BYTES))
            self._incoming.extend(pickle.loads(_read(self._socket, length)))
        return self._incoming.popleft()

    def ask(self, item: Any) -> Any:
        self.send(item)
        return self.receive()

    def sign_off(self, item: Any) -> None:
        """Send a last object, and wait until the other end closes. Closing first could discard it."""
        with suppress(OSError):
            self.send(item)
            self.flush()
            while self._socket.recv(1 << 16):
                pass

    def close(self) -> None:
        self._socket.close()


def listen(host: str) -> socket.socket:
    return socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


def accept(server: socket.socket, secret: bytes) -> Line:
    """Nothing is unpickled from a caller who does not start with the secret."""
    deadline = time.monotonic() + _ACCEPT_S
    while True:
        server.settimeout(max(1e-3, deadline - time.monotonic()))
        connection, _ = server.accept()
        connection.settimeout(_GREETING_S)
        with suppress(OSError):
            if hmac.compare_digest(_read(connection, len(secret)), secret):
                return Line(connection)
        connection.close()


def connect(host: str, port: int, secret: bytes, while_waiting: Callable[[], None] | None = None) -> Line:
    connection = socket.create_connection((host, port), _CONNECT_S)
    connection.sendall(secret)
    return Line(connection, while_waiting)


def _read(connection: socket.socket, length: int) -> bytearray:
    data = bytearray(length)
    rest = memoryview(data)
    while rest:
        if not (count := connection.recv_into(rest)):
            raise ConnectionError("the other end has closed")
        rest = rest[count:]
    return data
