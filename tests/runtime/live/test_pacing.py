"""Live runs with no broker."""

import threading
import time
from datetime import UTC, datetime, timedelta

import pytest
from mqtt_support import assert_same_figures, eventually, state_of

import wattville as wv
from support import site
from wattville.runtime.live.inbox import Inbox
from wattville.runtime.live.paced import Pacer

HOUSE = site({"load": {"power_kw": 2}, "battery": {}})


def test_a_live_run_gives_the_results_of_a_plain_one():
    assert_same_figures(wv.live("one-home", speed="max", broker=False).wait(), wv.run("one-home"))


def test_the_clock_is_never_ahead_of_the_wall_clock():
    before = time.monotonic()
    with wv.live(HOUSE, {"duration": "1h"}, speed=18_000, broker=False, paused=True) as run:
        before, seen = time.monotonic(), []
        run.subscribe("a/meter/state", lambda _: seen.append(time.monotonic()))
        run.resume()
        run.wait()
    assert len(seen) == 4 and all(at - before >= 0.05 * step for step, at in enumerate(seen, 1))


def test_deadlines_count_from_the_start_however_late_a_step_is(monkeypatch):
    wall = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: wall[0])
    pacer = Pacer(60)
    wall[0] += 1.7
    assert (pacer.seconds_until(60e6), pacer.seconds_until(120e6)) == pytest.approx((-0.7, 0.3))


def test_a_slow_step_is_reported_as_lag():
    with wv.live(HOUSE, {"duration": "30min"}, speed=1e6, broker=False, paused=True) as run:
        run.subscribe("a/meter/state", lambda _: time.sleep(0.05))
        run.resume()
        assert run.wait().summary["live"]["max_lag_s"] >= 0.09


def test_pause_single_steps_and_a_new_speed():
    with wv.live(HOUSE, broker=False, paused=True) as run:
        start, states = run.now, []
        cancel = run.subscribe("a/load/state", states.append)
        run.step()
        run.publish("a/load/set", {"power_kw": 4})
        run.step()
        assert run.paused and run.now - start == timedelta(minutes=30)
        assert list(run.results.timeseries["load_kw"]) == [2, 4]
        cancel()
        run.speed = "max"
        run.resume()
        assert run.wait().summary["steps"] == 96 and len(states) == 2
    with pytest.raises(wv.SimulationError, match="has ended"):
        run.publish("a/load/set", {"power_kw": 1})


def test_a_message_is_taken_in_between_steps():
    with wv.live(HOUSE, {"step": "1h"}, broker=False) as run:
        events = []
        run.subscribe("a/load/event", events.append)
        run.publish("a/load/set", {"power_kw": 1})
        eventually(lambda: events)
        assert run.results.summary["steps"] == 0


@pytest.mark.parametrize("forever", [False, True])
def test_commands_from_many_threads_replay_exactly_up_to_a_stop_in_mid_step(tmp_path, forever):
    with wv.live(HOUSE, {"duration": "300d"}, speed=20_000, forever=forever, broker=False, out=tmp_path) as run:

        def meddle(kw):
            for count in range(30):
                run.publish("a/load/set", {"power_kw": kw + count / 7, "for": "2min"})
                time.sleep(0.003)

        threads = [threading.Thread(target=meddle, args=(kw,)) for kw in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        run.publish("a/load/set", {"power_kw": "much"})
        state_of(run, "a/load")
    live = run.results
    assert (live.summary["events"], live.summary["refused_commands"], live.summary["partial"]) == (91, 1, not forever)
    assert_same_figures(live, wv.run(tmp_path / "scenario.yaml"))
    assert wv.run(tmp_path / "scenario.yaml", {"replay.commands": False}).summary["events"] == 0


def test_a_run_from_now_without_end_outlasts_the_scenario():
    with wv.live(HOUSE, {"duration": "1h"}, now=True, forever=True, broker=False, paused=True) as run:
        assert abs(run.now - datetime.now(UTC)) < timedelta(minutes=5)
        for _ in range(6):
            run.step()
    assert run.results.summary["steps"] == 6 and not run.results.summary["partial"]


def test_a_failing_subscriber_stops_the_run_and_is_raised_to_the_caller(tmp_path):
    run = wv.live(HOUSE, speed="max", broker=False, paused=True, out=tmp_path)
    run.subscribe("a/load/state", lambda _: 1 / 0)
    run.resume()
    with pytest.raises(wv.SimulationError, match="ZeroDivisionError"):
        run.wait()
    assert wv.load_results(tmp_path).summary["partial"]


def test_a_flooded_lane_keeps_its_latest_and_starves_no_other():
    inbox, got = Inbox(), []
    loud, quiet = inbox.lane(got.append, 1000), inbox.lane(got.append, 10)
    for count in range(50_000):
        loud.put(count)
    quiet.put("reading")
    inbox.drain()
    assert inbox.dropped == 49_000 and got[0] == 49_000 and got[-1] == "reading" and loud.items


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"speed": 0}, "not a speed"),
        ({"speed": "fast"}, "not a speed"),
        ({"prefix": "a/#"}, "cannot start a topic"),
        ({"expose": ["b"]}, "no site or group 'b'"),
        ({"lockstep": True}, "need a broker"),
    ],
)
def test_wrong_options_are_refused(options, fault):
    with pytest.raises(wv.InputError, match=fault):
        wv.live(HOUSE, broker=False, **options)
