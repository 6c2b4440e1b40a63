"""Wattville's side of each race. It runs alone too, as in `python -m cProfile -s tottime ours.py controlled`."""

from pathlib import Path

import simple_homes
import time_of_use
from stopwatch import Stopwatch, side_parser

import wattville as wv

# Looked up here so that loading them counts as importing.
Simulation, load = wv.Simulation, wv.load


@wv.register
class HalfOffset(wv.Controller):
    """Has a flexible load offset half of what the meter saw."""

    kind = "half_offset"
    reads = ("meter",)
    last_kw, changes = 0.0, 0

    def step(self):
        power_kw = simple_homes.command_kw(self.heard["meter"]["mean_power_kw"])
        self.changes += power_kw != self.last_kw
        self.last_kw = power_kw
        self.send("flexible", power_kw=power_kw)


def suburb(homes):
    return load("suburb", {"sites.home.count": homes})


def houses(homes):
    """A heat pump, a water heater, and the people who use hot water, lights and plugs."""
    devices = {
        "building": {"floor_area_m2": {"uniform": [100, 160]}, "heating_setpoint_c": {"uniform": [19.5, 21.5]}},
        "occupants": {"people": {"choice": [1, 2, 3, 4, 5], "weights": [22, 35, 18, 18, 7]}},
        "heat_pump": {},
        "water_heater": {},
    }
    return load({"format": 1, "start": "2025-01-13", "sites": {"house": {"count": homes, "devices": devices}}})


def following_prices(homes):
    """Those houses, each with a thermostat that follows a time-of-use tariff."""
    periods = [
        {"from": f"{first:02}:00", "to": f"{end:02}:00", "price": price} for first, end, price in time_of_use.PERIODS
    ]
    response = {
        "base_price": time_of_use.BASE_PRICE,
        "price_range": time_of_use.PRICE_RANGE,
        "range_k": time_of_use.RANGE_K,
    }
    return load(houses(homes), {"tariff.import": periods, "sites.house.controllers.price_setpoint": response})


def controlled(homes):
    sites = {
        f"size{index}": {
            "count": count,
            "devices": {"load": {"daily_kw": simple_homes.DAILY_KW, "scale": size}, "flexible": {"kind": "load"}},
            "controllers": {"half_offset": {}},
        }
        for index, (size, count) in enumerate(simple_homes.homes_by_size(homes).items())
    }
    return load({"format": 1, "start": "2025-01-13", "timezone": "Etc/GMT+5", "sites": sites})


def one_home(homes):
    """OCHRE's sample house, with people, PV, a battery and a car."""
    devices = {
        "occupants": {"people": 3},
        "pv": {"kwp": 5},
        "battery": {"capacity_kwh": 10, "power_kw": 5},
        "ev_charger": {"power_kw": 7.4, "trip_kwh": 4.5},  # OCHRE's car drives half as far as our default
    }
    changes = {f"sites.house.devices.{name}": keys for name, keys in devices.items()}
    return load(Path(__file__).with_name("ochre_house.yaml"), changes | {"sites.house.count": homes, "record": []})


WORKLOADS = {  # with the usual homes and days
    "suburb": (suburb, 1000, 7),
    "houses": (houses, 1000, 7),
    "following-prices": (following_prices, 1000, 7),
    "controlled": (controlled, 1000, 7),
    "one-home": (one_home, 1, 365),
}


def scenario(name, homes=None, days=None, weather="greensboro"):
    build, usual_homes, usual_days = WORKLOADS[name]
    changes = {"duration": f"{days or usual_days}d", "step": "15min", "weather": weather}
    return load(build(homes or usual_homes), changes)


def work_done(sim):
    summary = sim.results.summary
    work = {f"{kind}_kwh": kwh for kind, kwh in summary["energy_kwh"].items()}
    work |= {key: summary[key] for key in ("import_kwh", "export_kwh", "events")}
    work["used_kwh"] = summary["import_kwh"] - summary["export_kwh"] - work.get("pv_kwh", 0.0)
    series = sim.results.timeseries
    work["peak_share"] = time_of_use.peak_share(series.time.dt.hour.tolist(), series.net_kw.tolist())
    work["changed_commands"] = sum(agent.changes for agent in sim.agents if isinstance(agent, HalfOffset))
    return work


def main():
    parser = side_parser(__doc__, homes=None, days=None)
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("--weather", default="greensboro")
    given = parser.parse_args()
    watch = Stopwatch()
    sim = Simulation(scenario(given.workload, given.homes, given.days, given.weather))
    watch.lap("setup")
    results = sim.run()
    watch.lap("stepping")
    watch.report(len(results.sites) * len(results.timeseries), **work_done(sim))


if __name__ == "__main__":
    main()
