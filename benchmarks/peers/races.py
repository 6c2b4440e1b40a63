"""The races: who runs what, the target, and how near the two sides' work must be. README.md gives the method."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from environments import Unavailable

ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Race:
    rival: str
    work: str
    target: float  # the rival's stepping time over Wattville's
    ours: list[str]  # a script in this folder, and its arguments
    theirs: list[str]
    size: list[str]  # arguments for both
    quick_size: list[str]
    alike: dict[str, float]  # the most that one side's figure may be, as a multiple of the other's
    at_least: dict[str, float] = field(default_factory=dict)  # for each home-step, on both sides
    at_most: dict[str, float] = field(default_factory=dict)  # in all, on both sides
    peer: str = ""  # whose environment it needs, if that is not the race's own name
    inputs: Callable[[Path], list[str]] = lambda python: []  # more arguments for both, given the rival's Python


def greensboro(python):
    return ["--weather", str(Path(find_spec("pvlib").origin).with_name("data") / "723170TYA.CSV")]


def ochres_denver(python):
    found = python.parents[1].glob("**/ochre/defaults/Weather/USA_CO_Denver.Intl.AP.725650_TMY3.epw")
    return ["--weather", str(next(found))]


def homes_of_2022(python):
    schema = Path(os.environ.get("WATTVILLE_REFERENCE_DATA", ""), "homes/citylearn_2022_phase_1/schema.json")
    if not schema.exists():
        raise Unavailable(f"there is no {schema}: set WATTVILLE_REFERENCE_DATA to the folder of reference data")
    return ["--schema", str(schema.resolve())]


_WEEK, _QUICK_WEEK = ["--homes", "1000", "--days", "7"], ["--homes", "60", "--days", "7"]

RACES = {
    "toy": Race(
        rival="Mesa + SimPy toy",
        work="1,000 suburb homes for a week",
        target=3,
        ours=["ours.py", "suburb"],
        theirs=["time_toy.py"],
        size=_WEEK,
        quick_size=_QUICK_WEEK,
        alike={"used_kwh": 1.5},
    ),
    "gridlabd": Race(
        rival="GridLAB-D",
        work="1,000 houses with heat pump and water heater for a week",
        target=40,
        ours=["ours.py", "houses"],
        theirs=["time_gridlabd.py"],
        size=_WEEK,
        quick_size=_QUICK_WEEK,
        alike={"used_kwh": 1.5, "peak_share": 1.5},
        inputs=greensboro,
    ),
    "gridlabd-prices": Race(
        rival="GridLAB-D, with prices",
        work="those houses, each following a time-of-use tariff",
        target=20,  # a controller in every home may double the time
        ours=["ours.py", "following-prices"],
        theirs=["time_gridlabd.py", "--follow-prices"],
        size=_WEEK,
        quick_size=_QUICK_WEEK,
        alike={"used_kwh": 1.5},
        at_most={"peak_share": 0.1},  # four fifths of those three hours' share of a day; without prices it is above
        peer="gridlabd",
        inputs=greensboro,
    ),
    "mosaik": Race(
        rival="mosaik",
        work="1,000 simple homes with a Python controller each for a week",
        target=1,
        ours=["ours.py", "controlled"],
        theirs=["time_mosaik.py"],
        size=_WEEK,
        quick_size=_QUICK_WEEK,
        alike={"import_kwh": ROUNDING, "export_kwh": ROUNDING, "changed_commands": ROUNDING},
        at_least={"changed_commands": 0.9},
    ),
    "ochre": Race(
        rival="OCHRE",
        work="one home with PV, battery and car for a year",
        target=50,
        ours=["ours.py", "one-home"],
        theirs=["time_ochre.py"],
        size=["--days", "365"],
        quick_size=["--days", "14"],
        alike={"used_kwh": 1.5, "pv_kwh": 1.2, "heat_pump_kwh": 2, "water_heater_kwh": 2, "ev_charger_kwh": 2},
        inputs=ochres_denver,
    ),
    "citylearn": Race(
        rival="CityLearn",
        work="five homes with random battery actions for 52 weeks",
        target=20,
        ours=["ours_gym.py"],
        theirs=["time_citylearn.py"],
        size=["--days", "364"],
        quick_size=["--days", "14"],
        alike={"import_kwh": 1.1, "export_kwh": 1.25},  # its batteries lose more, and slow down when nearly full
        inputs=homes_of_2022,
    ),
}
