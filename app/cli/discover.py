"""`wattville discover`."""

import time
from collections import deque
from typing import Annotated

import typer

from wattville.cli import broker_options as options
from wattville.cli.common import complain

_MOST_WAITING = 50_000  # a large home's retained messages all come at once
_MOST_BYTES_WAITING = 100_000_000


def discover(
    broker: options.Broker,
    duration: Annotated[str, typer.Option(metavar="TIME", help="How long to listen.")] = "30s",
    username: options.Username = None,
    password_file: options.PasswordFile = None,
    ca_file: options.CaFile = None,
    cert_file: options.CertFile = None,
    key_file: options.KeyFile = None,
) -> None:
    """Listen to a broker, and print a scenario line for each device that is recognised."""
    from wattville.base.values import parse_interval
    from wattville.messaging.mqtt.discovery import LARGEST_CONFIG, Discovery

    seconds, discovery = parse_interval(duration) / 1e6, Discovery()
    waiting: deque[tuple[str, bytes]] = deque(maxlen=_MOST_WAITING)

    def keep(topic: str, payload: bytes, retained: bool) -> None:
        has_room = len(waiting) * len(payload) <= _MOST_BYTES_WAITING  # the more that wait, the smaller they must be
        if has_room and len(topic) + len(payload) <= LARGEST_CONFIG and not topic.startswith("wattville/"):
            waiting.append((topic, payload))

    connection = options.connect(broker, username, password_file, ca_file, cert_file, key_file)
    stop = options.catch_stop_signals()
    connection.listen(["#"], keep)
    complain(f"Listening to {connection.access.url} for {duration}. Ctrl-C ends it sooner.")
    deadline, heard = time.monotonic() + seconds, 0
    while time.monotonic() < deadline and not stop.wait(0.05):
        for _ in range(len(waiting)):
            heard += 1
            for request in discovery.hear(*waiting.popleft()):
                connection.publish(*request)
    connection.close()
    for doubt in discovery.doubts:
        complain(doubt)
    if lines := discovery.lines():
        complain("Put these under a site's 'devices:'. Add 'control: true' to one that may be switched.")
        print("\n".join(lines))
        if doubtful := [each.name for each in discovery.devices() if each.doubt]:
            complain(f"The role or sign may be wrong for {', '.join(doubtful)}. See CHECK at the end of each line.")
    else:
        complain(
            f"No device was recognised in {heard:,} messages. Some report only every five minutes: "
            "try a longer --duration, or switch the device. Any other can be read by its state_topic."
        )
