"""Runs OCHRE's sample house for a year, in OCHRE's own environment: `run_ochre.py WEATHER.epw OUT.csv`."""

import datetime as dt
import sys
from pathlib import Path

from ochre import Dwelling
from ochre.utils import default_input_path


def plant(setpoint_c):
    """The sample's own setpoints overlap, and Wattville has no ducts."""
    hours = [setpoint_c] * 24
    return {"Weekday Setpoints (C)": hours, "Weekend Setpoints (C)": hours, "Ducts": {"DSE (-)": 1}}


def sample_house(weather, days, equipment, **settings):
    samples = Path(default_input_path, "Input Files")
    return Dwelling(
        hpxml_file=str(samples / "bldg0112631-up11.xml"),
        hpxml_schedule_file=str(samples / "bldg0112631_schedule.csv"),
        weather_file=weather,
        start_time=dt.datetime(2018, 1, 1),
        duration=dt.timedelta(days=days),
        time_res=dt.timedelta(minutes=15),
        Equipment={"HVAC Heating": plant(20.0), "HVAC Cooling": plant(26.0)} | equipment,
        save_results=False,
        seed=1,
        **settings,
    )


def main(weather, out):
    house = sample_house(weather, 365, {}, initialization_time=dt.timedelta(days=7), verbosity=8)
    house.simulate()[0].select_dtypes("number").resample("1h").mean().to_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
