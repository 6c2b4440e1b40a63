"""Wattville beside CityLearn: `compare_citylearn.py [PYTHON_WITH_CITYLEARN] DATA_SET/schema.json`."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from environments import python_and_arguments

import wattville as wv


def theirs(python, schema, commands_kw):
    with TemporaryDirectory() as scratch:
        commands, out = Path(scratch, "commands.csv"), Path(scratch, "out.csv")
        pd.DataFrame({"power_kw": commands_kw}).to_csv(commands, index=False)
        subprocess.run([python, Path(__file__).with_name("run_citylearn.py"), schema, commands, out], check=True)
        return pd.read_csv(out)


def ours(schema, commands_kw=()):
    scenario = wv.load(schema, {"record": ["+/meter/power_kw", "+/battery/power_kw"]})
    sim = wv.Simulation(scenario)
    for hour in np.flatnonzero(np.diff(commands_kw, prepend=0)):
        sim.run(until=f"{hour}h")
        for home in scenario.to_dict()["sites"]:
            sim.bus.publish(f"{home}/battery/set", {"mode": "manual", "power_kw": float(commands_kw[hour])})
    recorded = sim.run().recorded.set_index("time")
    return recorded.rename(columns=lambda name: name.replace("/power_kw", "").replace("/meter", "/net"))


def battery_figures(table):
    power_kw = table.filter(like="/battery")
    charged, returned = power_kw.clip(lower=0).sum().mean(), -power_kw.clip(upper=0).sum().mean()
    return {
        "Charged, kWh a home": charged,
        "Returned, kWh a home": returned,
        "Round trip, %": 100 * returned / charged,
        "Imported, kWh a home": table.filter(like="/net").clip(lower=0).sum().mean(),
    }


def main(python, schema):
    idle = ours(schema)
    hour = idle.index.hour
    commands_kw = np.select([(hour >= 10) & (hour < 14), (hour >= 17) & (hour < 21)], [2.0, -2.0], 0.0)
    for name, commands in ("Without control", 0 * commands_kw), ("With the same commands", commands_kw):
        peer = theirs(python, schema, commands)
        own = (ours(schema, commands) if commands.any() else idle)[peer.columns].iloc[: len(peer)]
        gap = np.abs(own.to_numpy() - peer).filter(like="/net").to_numpy()
        print(
            f"{name}, {len(peer)} hours: net load differs by {gap.mean():.2g} kWh on average, {gap.max():.2g} at most"
        )
    print(pd.DataFrame({"Wattville": battery_figures(own), "CityLearn": battery_figures(peer)}).round(1))


if __name__ == "__main__":
    main(*python_and_arguments("citylearn", __doc__, "schema"))
