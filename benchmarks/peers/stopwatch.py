"""How every side of a race is timed. It runs in the peers' environments too, so it needs only the standard library."""

import argparse
import json
import time

STEP_H = 0.25
STEPS_A_DAY = 96


def side_parser(doc, homes=1000, days=7):
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("--homes", type=int, default=homes)
    parser.add_argument("--days", type=int, default=days)
    return parser


class Stopwatch:
    """CPU seconds, user and system, in three laps: `import` from the start of the process, `setup` and `stepping`.

    Make it straight after the imports. `elsewhere` gives the CPU seconds so far of any process that works for this one.
    """

    def __init__(self, elsewhere=lambda: 0.0):
        self.elsewhere, self.seconds = elsewhere, {}
        self.lap("import")

    def lap(self, name):
        self.seconds[name] = time.process_time() + self.elsewhere() - sum(self.seconds.values())

    def report(self, home_steps, **work):
        """Print the line that race.py reads. `work` holds the figures that show what was simulated."""
        print(json.dumps({"seconds": self.seconds, "home_steps": home_steps, "work": work}), flush=True)
