"""One run, split over workers. The first test needs two idle cores."""

import time

import numpy as np
import pytest

import wattville as wv
from timing import suburb, wattville
from wattville.messaging.message import Payload
from wattville.studies.split.launch import Launch

HOMES, DURATION = 20_000, "14d"
CONTROLLERS = {"none": {}, "pi_price": {"controllers.pi_price.target_kw": 1.5 * HOMES}}


def seconds_a_step(scenario, workers):
    """From the end of the first step to the end of the last, so without building and the final results."""
    marks = []
    steps = (
        Launch(scenario, None, False, workers, None).run(lambda _: marks.append(time.perf_counter())).summary["steps"]
    )
    return (marks[-1] - marks[0]) / (steps - 1)


@pytest.mark.parametrize("controllers", CONTROLLERS)
def test_two_workers_step_at_least_1_6_times_as_fast_as_one(controllers, report):
    scenario = suburb({"duration": DURATION} | CONTROLLERS[controllers], HOMES)
    alone, one, two = (1e3 * seconds_a_step(scenario, workers) for workers in (0, 1, 2))
    report(
        f"a step of {HOMES:,} homes with fleet controller {controllers}: {alone:.2f} ms in one process, "
        f"{one:.2f} on one worker, {two:.2f} on two, "
        f"which is {one / two:.2f} times as fast as one worker, {alone / two:.2f} as one process"
    )
    assert min(alone, one) >= 1.6 * two


def test_the_whole_command_is_quicker_on_two_workers(tmp_path, report):
    def command(workers):
        line = ["run", "suburb", "--set", f"sites.home.count={HOMES}", "--set", "duration=91d", "--workers", workers]
        return wattville(*line, "--out", tmp_path / workers).seconds

    alone, one, two = map(command, "012")
    report(
        f"`wattville run` on {HOMES:,} homes for 13 weeks: {alone:.1f} s in one process, {one:.1f} s on one worker, "
        f"{two:.1f} s on two, which is {one / two:.2f} times as fast as one worker, {alone / two:.2f} as one process"
    )
    assert two < min(alone, one)


class Echo(wv.Controller):
    """Hears the sensors of every load, and answers with a level for each."""

    kind = "echo"

    def start(self):
        self.model.bus.subscribe("$frame/load", self.answer)

    def answer(self, message):
        addresses = message.payload["address"]
        levels = np.full(len(addresses), self.model.ticks % 2 / 2)
        self.model.bus.publish("$frame/set", Payload(address=addresses, level=levels), self.address)


def test_an_exchange_costs_under_a_quarter_of_the_homes_step(report):
    """With one worker nothing overlaps, so all that it takes longer than one process is the exchange."""
    wv.register(Echo)

    def exchange_s(sites, duration):
        loads = {"home": {"count": sites, "devices": {"load": {"power_kw": 1}}}}
        scenario = wv.load({"duration": duration, "sites": loads, "controllers": {"echo": {}}})
        return seconds_a_step(scenario, 1) - seconds_a_step(scenario, 0)

    fixed_s = exchange_s(2, "100d")
    each_s = (exchange_s(HOMES, "14d") - fixed_s) / HOMES
    home_s = seconds_a_step(suburb({}, HOMES), 0) / HOMES
    report(
        f"an exchange costs {fixed_s * 1e6:.0f} µs a step and worker, and {each_s * 1e9:.0f} ns a home for a frame and "
        f"a column of commands; a home's step takes {home_s * 1e9:.0f} ns"
    )
    assert fixed_s + HOMES * each_s < HOMES * home_s / 4
