"""Live runs, beside a bare paho echo on the same broker. The client, the echo and the run each have a process."""

import itertools
import json
import os
import socket
import statistics
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import contextmanager

import paho.mqtt.client as mqtt
import pyarrow
import pytest

import wattville as wv
from timing import ROUNDS
from wattville.messaging.mqtt.own_broker import OwnBroker
from wattville.runtime.live.checkpoint import CheckpointWriter

SCALE = float(os.environ.get("WATTVILLE_BENCHMARK_SCALE", "1"))  # below 1, only to see that they run
IN_FLIGHT = 200
ECHO = """
import socket, sys
import paho.mqtt.client as mqtt
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_message = lambda client, _, message: client.publish("echo/a/load/event", message.payload)
client.on_subscribe = lambda *_: print("Topics:", flush=True)
client.connect("127.0.0.1", int(sys.argv[1]))
client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.subscribe("echo/a/load/set")
client.loop_forever()
"""


@pytest.fixture
def broker():
    own = OwnBroker("127.0.0.1:0")
    yield own.access
    own.stop()


@contextmanager
def process(*arguments):
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as started:
        try:
            next(line for line in started.stdout if line.startswith("Topics:"))
            yield
        finally:
            started.kill()


class Client:
    def __init__(self, port, pattern):
        self._powers = itertools.count(1)
        self._on_answer = None
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda *_: self._on_answer()
        client.connect("127.0.0.1", port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(pattern)

    def exchange(self, prefix, count, in_flight):
        """The instants at which it began, and at which each of `count` commands was confirmed."""
        times = [time.perf_counter()]

        def send():
            self._client.publish(f"{prefix}/a/load/set", json.dumps({"power_kw": next(self._powers) / 1000}))

        def answered():
            times.append(time.perf_counter())
            if len(times) - 1 + in_flight <= count:
                send()

        self._on_answer = answered
        for _ in range(in_flight):
            send()
        while len(times) <= count:
            self._client.loop(1)
            assert time.perf_counter() - times[-1] < 30, "a command was never confirmed"
        return times


@pytest.fixture
def client(broker, tmp_path):
    (tmp_path / "s.yaml").write_text("sites: {a: {devices: {load: {}}}}")
    live = ["-m", "wattville", "live", tmp_path / "s.yaml", "--broker", broker.url, "--out", tmp_path / "out"]
    with process("-c", ECHO, broker.port), process(*live):
        client = Client(broker.port, "+/a/load/event")
        for prefix in ("echo", "wattville"):
            client.exchange(prefix, 100, 1)
        yield client


def test_a_command_is_confirmed_almost_as_soon_as_an_echo(client, report):
    delays = {"echo": [], "wattville": []}
    for _, prefix in itertools.product(range(ROUNDS), delays):
        times = client.exchange(prefix, int(1000 * SCALE), 1)
        delays[prefix] += [1000 * (after - before) for before, after in itertools.pairwise(times)]
    echo, ours = (statistics.quantiles(each, n=100) for each in delays.values())
    report(f"Confirmed, median / p99: {ours[49]:.2f} / {ours[98]:.2f} ms; echo {echo[49]:.2f} / {echo[98]:.2f} ms")
    assert ours[49] - echo[49] <= 5 and ours[98] - echo[98] <= 25


def test_commands_are_confirmed_at_half_an_echo_s_rate(client, report):
    rates, count = {"echo": 0.0, "wattville": 0.0}, int(10_000 * SCALE)
    for _, prefix in itertools.product(range(ROUNDS), rates):
        times = client.exchange(prefix, count, IN_FLIGHT)
        rates[prefix] = max(rates[prefix], count / (times[-1] - times[0]))
    report(f"Commands a second: {rates['wattville']:,.0f}; echo {rates['echo']:,.0f}")
    assert rates["wattville"] >= rates["echo"] / 2


def test_a_thousand_exposed_homes_keep_time_at_speed_300(broker, tmp_path, report):
    steps, states = max(2, int(12 * SCALE)), []
    listener, ready = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2), threading.Event()
    listener.on_message, listener.on_subscribe = lambda *_: states.append(1), lambda *_: ready.set()
    listener.connect("127.0.0.1", broker.port)
    listener.subscribe("wattville/+/meter/state")
    listener.loop_start()
    ready.wait()
    changes = {"sites.home.count": 1000, "start": "2025-01-13 17:00", "duration": f"{15 * steps}min"}
    figures = wv.live("suburb", changes, speed=300, broker=broker.url, out=tmp_path).wait().summary["live"]
    listener.disconnect()
    report(
        f"1,000 exposed homes at speed 300: a step of 3 s is done at most {figures['max_lag_s']:.2f} s after it is due"
    )
    assert figures["max_lag_s"] < 3 and figures["unsent"] == 0 and len(states) == 1000 * steps


def test_memory_stays_flat_over_100_000_steps(broker, tmp_path, report):
    steps, held = int(100_000 * SCALE), []
    devices = {"load": {}, "battery": {}, "plug": {"kind": "mqtt", "state_topic": "plug"}}
    scenario = {"step": "1s", "sites": {"a": {"devices": devices}}}
    sender = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    sender.connect("127.0.0.1", broker.port)
    with wv.live(scenario, speed="max", forever=True, broker=broker.url, out=tmp_path, paused=True) as run:
        count = itertools.count(1)

        def at_each_step(_):
            step = next(count)
            if step % 10 == 0:
                sender.publish("plug", str(step % 2000))
                run.publish("a/load/set", {"power_kw": step % 7, "for": "3s"})
            if step in (steps // 5, steps):
                run.pause()

        run.subscribe("a/meter/state", at_each_step)
        tracemalloc.start()
        for _ in range(2):
            run.resume()
            while not run.paused:
                time.sleep(0.1)
            time.sleep(3)  # for the messages on their way
            held.append((tracemalloc.get_traced_memory()[0] + pyarrow.total_allocated_bytes()) / 1e6)
        tracemalloc.stop()
    report(f"Memory taken since the start: {held[0]:.2f} MB at step {steps // 5:,}, {held[1]:.2f} MB at step {steps:,}")
    assert held[1] - held[0] < 1


def test_a_resume_from_a_snapshot_takes_a_tenth_of_a_replay(broker, tmp_path, report):
    """Of `suburb` and five plugs, each of which has reported every 10 s for a week."""
    plugs = {f"plug{number}": {"kind": "mqtt", "state_topic": f"plug{number}"} for number in range(5)}
    scenario = wv.load("suburb", {"sites.lab": {"devices": plugs}})
    options = {"forever": True, "broker": broker.url, "out": tmp_path, "paused": True, "resume": True}
    wv.live(scenario, **options).stop()
    with (tmp_path / "inputs.jsonl").open("a") as file:
        for second in range(1, int(7 * 86_400 * SCALE)):
            file.write(f"[{second}000000]\n")
            if second % 10 < len(plugs):
                reading = {"stale": False, "power_kw": second % 7 / 3}
                file.write(
                    json.dumps([second * 10**6, 4, f"$real/lab/plug{second % 10}/reading", "device", reading]) + "\n"
                )
    seconds = []
    for _ in range(2):
        began = time.perf_counter()
        with wv.live(scenario, **options) as run:
            seconds.append(time.perf_counter() - began)
            run.call(lambda simulation: CheckpointWriter(simulation).write())
            written = time.perf_counter() - began - seconds[-1]
    report(f"Resuming a week: {seconds[0]:.1f} s by replay, {seconds[1]:.2f} s from a snapshot of {written:.2f} s")
    assert seconds[1] < seconds[0] / 10
