"""The cost of resetting the Gymnasium environment. peers/race.py times its steps, beside CityLearn's."""

import time

import gymnasium

import wattville.studies.gym  # noqa: F401 - registers the environment
from support import reference

SCHEMA = "homes/citylearn_2022_phase_1/schema.json"


def cpu_seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def test_the_hundredth_reset_is_as_quick_as_the_second(report):
    env, seconds = gymnasium.make("wattville/Community-v0", scenario=reference(SCHEMA)), []
    for _ in range(104):
        seconds.append(cpu_seconds(env.reset))
        for _ in range(24):
            env.step(env.action_space.sample())
    early, late = min(seconds[1:6]), min(seconds[99:])  # the best of five, against noise
    report(f"Gymnasium: resets 2 to 6 take {1000 * early:.0f} ms, and 100 to 104 take {1000 * late:.0f} ms")
    assert late <= 1.2 * early
