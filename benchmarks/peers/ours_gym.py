"""Wattville's side of the race with CityLearn: its Gymnasium environment, with random battery actions."""

import gymnasium
import numpy as np
from random_actions import actions_parser, random_actions
from stopwatch import Stopwatch

import wattville.studies.gym  # registers the environment

# Looked up here so that loading it counts as importing.
Simulation = wattville.Simulation


def main():
    given = actions_parser(__doc__).parse_args()
    watch = Stopwatch()
    env = gymnasium.make("wattville/Community-v0", scenario=given.schema)
    env.reset()
    actions = np.array(random_actions(given.days, *env.action_space.shape), np.float32)
    watch.lap("setup")
    for action in actions:
        env.step(action)
    watch.lap("stepping")
    results = env.unwrapped.simulation.results
    work = {key: results.summary[key] for key in ("import_kwh", "export_kwh")}
    watch.report(len(results.sites) * len(results.timeseries), **work)


if __name__ == "__main__":
    main()
