"""CityLearn's side: its own environment, with random battery actions. It runs in CityLearn's environment."""

from pathlib import Path

import numpy as np
from citylearn.citylearn import CityLearnEnv
from random_actions import actions_parser, random_actions
from stopwatch import Stopwatch


def main():
    given = actions_parser(__doc__).parse_args()
    watch = Stopwatch()
    env = CityLearnEnv(given.schema, root_directory=str(Path(given.schema).parent), central_agent=True, offline=True)
    env.reset()
    actions = random_actions(given.days, len(env.buildings))
    watch.lap("setup")
    for action in actions:
        env.step([action])
    watch.lap("stepping")
    net_kwh = np.array([home.net_electricity_consumption[: len(actions)] for home in env.buildings], float)
    watch.report(net_kwh.size, import_kwh=net_kwh.clip(min=0).sum(), export_kwh=-net_kwh.clip(max=0).sum())


if __name__ == "__main__":
    main()
