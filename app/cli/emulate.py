"""`wattville emulate`."""

import math
import queue
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattville.cli import broker_options as options
from wattville.cli.common import complain

if TYPE_CHECKING:
    from wattville.messaging.mqtt.client import MQTTClient
    from wattville.messaging.mqtt.emulator import Emulator

_MOST_WAITING = 100
_LARGEST_COMMAND = 4096


def emulate(
    profile: Annotated[str, typer.Argument(metavar="PROFILE", help="Such as tasmota, or a .toml file of your own.")],
    broker: options.Broker,
    topic: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its own part of its topics; by default plug1.")
    ] = None,
    role: Annotated[
        str | None, typer.Option(metavar="KIND", help="Such as load, pv, battery, thermostat or meter.")
    ] = None,
    channel: Annotated[str | None, typer.Option(metavar="N", help="Its relay, loadpoint or instance.")] = None,
    power_kw: Annotated[float, typer.Option(metavar="KW", help="What it draws, or as a PV makes, while on.")] = 2.0,
    every: Annotated[str, typer.Option(metavar="TIME", help="Between its reports.")] = "2s",
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="By default until Ctrl-C.")] = None,
    username: options.Username = None,
    password_file: options.PasswordFile = None,
    ca_file: options.CaFile = None,
    cert_file: options.CertFile = None,
    key_file: options.KeyFile = None,
) -> None:
    """Act as a real device: report in its format, and obey its commands."""
    from wattville.base.values import parse_interval, parse_number, parse_word
    from wattville.messaging.mqtt.device_topics import DeviceTopics
    from wattville.messaging.mqtt.emulator import Emulator
    from wattville.messaging.mqtt.profile import ROLES, parse_profile, parse_topic

    chosen = parse_profile({"file": profile} if profile.lower().endswith(".toml") else profile)
    keys = {"topic": parse_topic(topic or chosen.topic or "plug1")} | (
        {"channel": parse_topic(channel)} if channel else {}
    )
    wiring = DeviceTopics(chosen, parse_word(role or chosen.role, ROLES), keys)
    device = Emulator(wiring, parse_number(power_kw, -wiring.most_kw, wiring.most_kw))
    every_s, lasts_s = parse_interval(every) / 1e6, parse_interval(duration) / 1e6 if duration else math.inf
    will = next(iter(device.presence(False)), None)
    connection = options.connect(broker, username, password_file, ca_file, cert_file, key_file, will=will)
    named = f'{{file: "{profile}"}}' if profile.lower().endswith(".toml") else profile
    settings = "".join(f", {key}: {value}" for key, value in (keys | ({"role": role} if role else {})).items())
    print(f"In a scenario: {{kind: mqtt, profile: {named}{settings}}}", flush=True)
    try:
        _act(device, connection, device.topics, every_s, lasts_s)
    finally:
        connection.close(will)


def _act(device: "Emulator", connection: "MQTTClient", topics: list[str], every_s: float, lasts_s: float) -> None:
    stop, commands = options.catch_stop_signals(), queue.Queue[tuple[str, str]](_MOST_WAITING)

    def keep(topic: str, payload: bytes, retained: bool) -> None:
        with suppress(queue.Full):
            commands.put_nowait((topic, payload[:_LARGEST_COMMAND].decode(errors="replace")))

    def greet(up: Any) -> None:
        for message in device.presence(True) if up else ():
            connection.publish(*message, retain=True)

    connection.listen(topics or ["wattville-emulator/none"], keep, greet)
    started_s = last_s = due_s = time.monotonic()
    while not stop.is_set() and last_s - started_s < lasts_s:
        command = None
        with suppress(queue.Empty):
            command = commands.get(timeout=min(0.1, max(0.0, due_s - time.monotonic())))
        now_s = time.monotonic()
        device.advance((now_s - last_s) / 3600)
        last_s = now_s
        if command and device.obey(*command):
            complain(f"Obeyed {command[0]} {command[1]}: now {device.readings['power_kw']:g} kW")
        if command:  # or a request for its state
            due_s = now_s
        if now_s >= due_s:
            due_s = now_s + every_s
            for message in device.report():
                connection.publish(*message)
