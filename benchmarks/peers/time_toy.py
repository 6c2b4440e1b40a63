"""The side of the Mesa and SimPy toy, in benchmarks/toy.py. It runs in Wattville's environment."""

import runpy
from pathlib import Path

from stopwatch import STEP_H, STEPS_A_DAY, Stopwatch, side_parser

Toy = runpy.run_path(str(Path(__file__).parents[1] / "toy.py"))["Toy"]
PV_KW = 5.0


def main():
    given = side_parser(__doc__).parse_args()
    steps, sun = given.days * STEPS_A_DAY, 0.0
    watch = Stopwatch()
    toy = Toy(given.homes, steps)
    watch.lap("setup")
    for _ in range(steps):
        toy.step()
        sun += toy.sun
    watch.lap("stepping")
    net_kw = toy.collector.model_vars["net"]
    watch.report(given.homes * len(net_kw), used_kwh=STEP_H * (sum(net_kw) + given.homes * PV_KW * sun))


if __name__ == "__main__":
    main()
