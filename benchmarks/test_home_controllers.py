"""What a controller in every home adds to a run."""

import numpy as np
import pytest

import wattville as wv
from timing import TIME_OF_USE, side_by_side, suburb

RULES = [
    {
        "if": "meter.import_price > 0.4 and building.temperature_c > 19",
        "then": "building.heating_setpoint_c -= 2; water_heater.mode = 'off'",
    },
    {"else": "building.heating_setpoint_c = Original; water_heater.mode = Original"},
]


@wv.register
class OwnSetback(wv.ColumnController):
    kind = "own_setback"
    reads = ("meter", "building")

    def step(self):
        saves = (self.heard["meter"]["import_price"] > 0.4) & (self.heard["building"]["temperature_c"] > 19)
        self.send("building", heating_offset_k=np.where(saves, -2.0, np.nan))


# Each with its keys and its target.
CONTROLLERS = {
    "price_setpoint": ({}, 2),
    "solar_surplus": ({}, 2),
    "rules": ({"rules": RULES}, 3),
    "own_setback": ({}, 2),
    "curtailing": ({"below_price": 0.1}, None),
    "deferred_appliances": ({"above_price": 0.4}, None),
    "dim_and_throttle": ({"above_price": 0.4}, None),
    "peak_shaving": ({}, None),
    "load_levelling": ({}, None),
    "priority_shedding": ({}, None),
    "volt_watt": ({}, None),
    "comfort_cost": ({}, None),
}


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_a_controller_in_every_home(kind, benchmark, report):
    keys, target = CONTROLLERS[kind]
    plain, controlled = suburb(TIME_OF_USE), suburb(TIME_OF_USE | {f"sites.home.controllers.{kind}": keys})
    ours, without = side_by_side(benchmark, lambda: wv.Simulation(controlled), lambda: wv.Simulation(plain))
    report(f"1,000 homes with {kind} take {ours / without:.2f} times as long")
    assert ours <= (target or 5) * without
