"""Installs the peers in their own environments, and times them beside Wattville. README.md gives the method.

The exit code is 0 if every race ran, on like work, and met its target.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from environments import PEERS, Unavailable, add_folder_option, python_of
from races import RACES
from rich import box
from rich.console import Console
from rich.table import Table

LAPS = ("import", "setup", "stepping")
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")}
ONE_THREAD |= {"VECLIB_MAXIMUM_THREADS": "1", "WATTVILLE_THREADS": "1"}


@dataclass
class Side:
    """The reports of one side's runs."""

    name: str
    runs: list[dict]

    def seconds(self, *laps):
        return [sum(run["seconds"][lap] for lap in laps) for run in self.runs]

    def median(self, *laps):
        return statistics.median(self.seconds(*laps))

    @property
    def figures(self):
        return {"home_steps": self.runs[-1]["home_steps"]} | self.runs[-1]["work"]


def run_once(python, line):
    script, *arguments = line
    variables = os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [python, Path(__file__).with_name(script), *arguments]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise Unavailable(f"{script} failed with code {done.returncode}:\n{done.stderr.strip()[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def run_in_turns(race, python, runs, quick):
    inputs = race.inputs(python)
    run_once(sys.executable, race.ours + race.quick_size + inputs)  # fills Numba's cache, as any first run does
    arguments = (race.quick_size if quick else race.size) + inputs
    ours, theirs = Side("Wattville", []), Side(race.rival, [])
    for number in range(1, runs + 1):
        print(f"{race.rival}: run {number} of {runs}", file=sys.stderr)
        ours.runs.append(run_once(sys.executable, race.ours + arguments))
        theirs.runs.append(run_once(python, race.theirs + arguments))
    return ours, theirs


def checks(race, ours, theirs):
    """For each figure: its name, both sides' values, what is asked of them, and whether that holds."""
    for name, factor in ({"home_steps": 1} | race.alike).items():
        own, other = ours[name], theirs[name]
        asked = "equal" if factor < 1.001 else f"within {factor:g}×"
        yield name, own, other, asked, own * other > 0 and max(own / other, other / own) <= factor
    for name, least in race.at_least.items():
        own, other = (side[name] / side["home_steps"] for side in (ours, theirs))
        yield f"{name} a home-step", own, other, f"at least {least:g}", min(own, other) >= least
    for name, most in race.at_most.items():
        yield name, ours[name], theirs[name], f"at most {most:g}", max(ours[name], theirs[name]) <= most


def ratios(ours, theirs, *laps):
    """The rival's time over Wattville's: the lowest, median and highest of the pairs of runs."""
    each = [other / own for own, other in zip(ours.seconds(*laps), theirs.seconds(*laps), strict=True)]
    return min(each), statistics.median(each), max(each)


def shown(figure):
    return f"{figure:,}" if isinstance(figure, int) else f"{figure:,.{3 if abs(figure) < 1 else 2}f}"


def table(words, *columns):
    """The first few columns are words, and the others figures."""
    made = Table(box=box.MARKDOWN)
    for index, column in enumerate(columns):
        made.add_column(column, justify="left" if index < words else "right")
    return made


class Scoreboard:
    def __init__(self, quick):
        self.quick, self.passed, self.faults = quick, True, []
        self.work = table(2, "Race", "Figure", "Wattville", "Rival", "Must be", "Holds")
        self.times = table(2, "Race", "Side", "Import, s", "Set-up, s", "Stepping, s", "Range", "Home-steps/s")
        self.verdicts = table(2, "Rival", "Work", "Whole process", "Stepping", "Target", "Verdict")

    def add(self, name, ours, theirs):
        race, alike = RACES[name], True
        for figure, own, other, asked, holds in checks(race, ours.figures, theirs.figures):
            self.work.add_row(name, figure, *map(shown, (own, other)), asked, "yes" if holds else "NO")
            alike &= holds
        for side in ours, theirs:
            stepping = side.seconds("stepping")
            spread = f"{min(stepping):.2f} to {max(stepping):.2f}"
            rate = side.figures["home_steps"] / side.median("stepping")
            self.times.add_row(name, side.name, *(f"{side.median(lap):.2f}" for lap in LAPS), spread, f"{rate:,.0f}")
        whole, stepping = ratios(ours, theirs, *LAPS), ratios(ours, theirs, "stepping")
        met = stepping[1] > race.target
        verdict = "UNLIKE WORK" if not alike else "not judged" if self.quick else "met" if met else "MISSED"
        self._conclude(race, *(" / ".join(f"{each:.2f}" for each in spread) for spread in (whole, stepping)), verdict)

    def add_fault(self, name, fault):
        self.faults.append(f"{RACES[name].rival} was not run: {fault}")
        self._conclude(RACES[name], "", "", "NOT RUN")

    def _conclude(self, race, whole, stepping, verdict):
        work = "a small trial" if self.quick else race.work
        self.verdicts.add_row(race.rival, work, whole, stepping, f"{race.target:g}×", verdict)
        self.passed &= verdict in ("met", "not judged")

    def show(self):
        console = Console(width=None if sys.stdout.isatty() else 180, highlight=False, markup=False)
        titles = (
            "The work done",
            "CPU time, median of the runs",
            "The rival's time over ours: lowest / median / highest",
        )
        for title, each in zip(titles, (self.work, self.times, self.verdicts), strict=True):
            if each.rows:
                console.print(title, each)
        for fault in self.faults:
            print(fault)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", action="extend", choices=RACES, metavar="NAME", help=", ".join(RACES))
    parser.add_argument("--runs", type=int, default=3, help="of each side (%(default)s)")
    parser.add_argument("--quick", action="store_true", help="a small trial, to which the targets do not apply")
    add_folder_option(parser)
    given = parser.parse_args()
    if given.runs < 1:
        parser.error("--runs must be at least 1")
    board = Scoreboard(given.quick)
    for name in given.only or RACES:
        try:
            peer = RACES[name].peer or name
            python = python_of(peer, given.environments) if peer in PEERS else Path(sys.executable)
            board.add(name, *run_in_turns(RACES[name], python, given.runs, given.quick))
        except Unavailable as fault:
            board.add_fault(name, fault)
    board.show()
    return 0 if board.passed else 1


if __name__ == "__main__":
    sys.exit(main())
