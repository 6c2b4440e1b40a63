import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from wattville.studies.split.line import accept, connect, listen


def test_only_the_caller_with_the_secret_gets_the_line_and_large_arrays_arrive_whole():
    column = np.arange(2_000_000) / 7
    with listen("127.0.0.1") as server, ThreadPoolExecutor() as pool:
        accepted = pool.submit(accept, server, b"right")
        with socket.create_connection(server.getsockname()) as stranger:
            stranger.sendall(b"wrong")
            assert stranger.recv(1) == b""
        with closing(connect(*server.getsockname(), b"right")) as hub, closing(accepted.result()) as worker:
            answer = pool.submit(hub.ask, column)
            worker.send(worker.receive()[::-1])
            worker.flush()
            assert np.array_equal(answer.result(), column[::-1])
            hub.close()
            with pytest.raises(ConnectionError):
                worker.receive()
