"""Brokers that the tests start on free loopback ports, and a plain client to play the other side."""

import json
import shutil
import socket
import threading
import time

import paho.mqtt.client as mqtt
import pytest

from wattville.messaging.mqtt.own_broker import OwnBroker

needs_mosquitto = pytest.mark.skipif(not shutil.which("mosquitto"), reason="needs Mosquitto on PATH")


def eventually(condition, seconds=60):
    """Wait for a true value, and give it. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Peer:
    """Keeps all that it hears."""

    def __init__(self, port, pattern="#", password=None):
        self.heard = []
        subscribed = threading.Event()
        self.client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        if password:
            client.username_pw_set("wattville", password)
        client.on_connect = lambda *_: client.subscribe(pattern)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: self.heard.append(message)
        client.connect("127.0.0.1", port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        assert subscribed.wait(30)

    def send(self, topic, payload, retain=False):
        text = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, text, qos=1, retain=retain).wait_for_publish(30)

    def texts(self, topic):
        return [message.payload.decode() for message in list(self.heard) if message.topic == topic]

    def objects(self, topic):
        return [json.loads(text) for text in self.texts(topic)]

    def catch_up(self):
        """Return once all that the broker had for us has come."""
        count = len(self.texts("test/marker"))
        self.send("test/marker", "")
        eventually(lambda: len(self.texts("test/marker")) > count)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Rig:
    """A broker, with a peer on it."""

    def __init__(self):
        self.port = 0
        self.start()

    def start(self):
        self._broker = OwnBroker(f"127.0.0.1:{self.port}")
        self.port, self.url = self._broker.access.port, self._broker.access.url
        self.peer = Peer(self.port)

    def stop(self):
        self.peer.close()
        self._broker.stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


def tasmota(watts, **more):
    return {"Time": "2026-05-04T12:00:00", "ENERGY": {"Power": watts, **more}}


def state_of(run, address):
    return run.call(lambda simulation: simulation[address].state)


def figures_of(run):
    return run.call(lambda simulation: dict(simulation.figures))


def assert_same_figures(first, second, extra_columns=()):
    """As `support.assert_same_results`, but for what tells a live run from another."""

    def figures(results):
        return {key: value for key, value in results.summary.items() if key not in ("live", "name")}

    assert figures(first) == figures(second)
    for table in ("timeseries", "recorded", "sites"):
        assert getattr(first, table).equals(getattr(second, table).drop(columns=[*extra_columns], errors="ignore")), (
            table
        )
