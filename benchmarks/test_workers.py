"""One run, split over workers. It needs two idle cores."""

import time

import numpy as np
import pytest

import wattville as wv
from timing import suburb, wattville
from wattville.messaging.message import Payload
from wattville.runtime.run import Launch

HOMES, DURATION = 20_000, "28d"
CONTROLLER = {"controllers.pi_price.target_kw": 1.5 * HOMES}


@pytest.fixture(autouse=True)
def one_process_has_one_core(monkeypatch):
    monkeypatch.setenv("WATTVILLE_THREADS", "1")


def seconds_a_step(scenario, workers):
    """Between the first and last word of progress, so without building and the final results."""
    marks = []
    launch = Launch(scenario, None, False, workers, None)
    steps = launch.write(lambda share: marks.append((share, time.perf_counter())))["steps"]
    return (marks[-1][1] - marks[0][1]) / (steps * (marks[-1][0] - marks[0][0]))


def best_steps(scenario, workers):
    return np.min([[seconds_a_step(scenario, each) for each in workers] for _ in range(3)], axis=0)


@pytest.mark.parametrize(("way", "changes", "least"), [("tasks", {}, 1.6), ("actors", CONTROLLER, 1.0)])
def test_two_workers_step_faster_than_one(way, changes, least, report):
    alone, one, two = 1e3 * best_steps(suburb({"duration": DURATION} | changes, HOMES), (0, 1, 2))
    report(
        f"a step of {HOMES:,} homes on {way}: {alone:.2f} ms in one process, {one:.2f} on one worker, "
        f"{two:.2f} on two, which is {one / two:.2f} times as fast as one worker, {alone / two:.2f} as one process"
    )
    assert one >= least * two


def test_the_whole_command_is_quicker_on_two_workers(tmp_path, report):
    def command(workers):
        line = ["run", "suburb", "--set", f"sites.home.count={HOMES}", "--set", "duration=56d", "--workers", workers]
        return wattville(*line, "--out", tmp_path / workers).seconds

    alone, one, two = map(command, "012")
    report(
        f"`wattville run` on {HOMES:,} homes for 8 weeks: {alone:.1f} s in one process, {one:.1f} s on one worker, "
        f"{two:.1f} s on two, which is {one / two:.2f} times as fast as one worker, {alone / two:.2f} as one process"
    )
    assert two < min(alone, one)


def test_an_exchange_costs_a_home_under_a_quarter_of_its_step(report):
    """With one worker nothing overlaps, so all that it takes longer than one process is the exchange."""

    @wv.register  # here, so that it is sent by value
    class Echo(wv.Controller):
        """Hears the sensors of every load, and answers with a level for each."""

        kind = "echo"

        def start(self):
            self.model.bus.subscribe("$frame/load", self.answer)

        def answer(self, message):
            addresses = message.payload["address"]
            levels = np.full(len(addresses), self.model.ticks % 2 / 2)
            self.model.bus.publish("$frame/set", Payload(address=addresses, level=levels), self.address)

    def exchange_s(sites, duration):
        loads = {"home": {"count": sites, "devices": {"load": {"power_kw": 1}}}}
        scenario = wv.load({"duration": duration, "sites": loads, "controllers": {"echo": {}}})
        alone, one = best_steps(scenario, (0, 1))
        return one - alone

    fixed_s = exchange_s(2, "7d")
    each_s = (exchange_s(HOMES, "7d") - fixed_s) / HOMES
    home_s = seconds_a_step(suburb({}, HOMES), 0) / HOMES
    report(
        f"an exchange costs {fixed_s * 1e3:.1f} ms a step and worker, and {each_s * 1e9:.0f} ns a home for a frame and "
        f"a column of commands; a home's step takes {home_s * 1e9:.0f} ns"
    )
    assert each_s < home_s / 4
