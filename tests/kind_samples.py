"""Small scenarios that between them have every bundled kind."""

from copy import deepcopy

from wattville.agents.registry import find_kind

NETWORK = {"step": "1h", "inputs": ["before_kw"], "hidden": [[0]], "hidden_bias": [0], "output": [0]}
HOME = {
    "building": {"year_built": 2005},
    "occupants": {"tolerance_k": 1, "willingness": 0.5, "imitation": 0.5},
    "heat_pump": {},
    "water_heater": {},
    "ev_charger": {},
    "pv": {"surface": "roof", "surface_share": 0.5},
    "battery": {"power_kw": 2},
    "load": {"daily_kw": [0.2, 0.5, 1.5]},
}
OFFICE = {
    "building": {"type": "office", "setback_k": 2},
    "workplace": {},
    "outdoor_air": {},
    "shading": {"overhang_south_deg": 30},
    "water_heater": {},
    "tank_coil": {},
    "district_heating": {},
    "district_cooling": {},
    "ground_heat_pump": {"capacity_kw": 10},
    "refrigeration": {},
    "ev_station": {},
}
SAMPLES = {
    "home": {
        "devices": HOME,
        "keys": {
            "watches": {"charge": {"value": "b/battery/soc", "every": "7min"}},
            "feeder": {},
            "outages": [{"at": "10h", "for": "2h"}],
            "primary_energy": {"gas": 1},
        },
    },
    "cottage": {
        "devices": {
            "building": {},
            "occupants": {},
            "heater": {"capacity_kw": 3},
            "boiler": {"capacity_kw": 3},
            "air_conditioner": {},
            "ground_heat_pump": {"capacity_kw": 3},
            "water_heater": {},
            "solar_collector": {},
            "wind_turbine": {"power_kw": 5},
            "power_plant": {"power_kw": 1},
            "dc_battery": {},
            "pv_panel": {"interval_s": 60},
            "tap": {"daily_l": [10, 30]},
            "washing_machine": {},
            "learned": {"role": "pv", "network": NETWORK | {"output_bias": 1, "highest_kw": 2}},
        },
        "keys": {"primary_energy": {"gas": 1}},
    },
    "district": {
        "devices": OFFICE | {name: {} for name in ("district_boiler", "chiller", "ground_loop", "community_battery")},
        "more": {"chp": {"capacity_kw": 10}, "thermal_store": {}},
        "links": [
            ("district_boiler", "district_heating", "hot_water"),
            ("chp", "thermal_store", "hot_water"),
            ("chp", "district_heating", "hot_water"),
            ("thermal_store", "district_heating", "hot_water"),
            ("chiller", "district_cooling", "chilled_water"),
            ("refrigeration", "tank_coil", "domestic_hot_water"),
            ("ground_loop", "ground_heat_pump", "loop_water"),
            ("chp", "community_battery", "electricity"),
        ],
        "keys": {"district_modes": {}},
    },
    "rooms": {
        "devices": {
            "room": {},
            "held_room": {},
            "wall": {"between": ["room", "outdoors"], "u_value": 1.5, "area_m2": 60},
            "door": {"between": ["room", "held_room"], "u_value": 2},
            "window": {"between": ["room", "outdoors"]},
            "ventilation": {"room": "room"},
            "radiator": {"room": "room", "rated_kw": 0.3},
            "room_heater": {"room": "room", "power_kw": 0.3},
            "ac_source": {},
            "dc_source": {},
            "repeater": {},
            "switch": {"fed_by": "ac_source", "line": "repeater", "address": 1},
            "relay": {"fed_by": "switch", "coil": "dc_source"},
            "wire": {"fed_by": "relay"},
            "appliance": {"power_w": 200, "mode": "on", "fed_by": "wire", "room": "room"},
        },
        "keys": {"primary_energy": {"gas": 1}},
    },
}
EVENING = {"periods": [{"from": "16:00", "to": "20:00"}]}
# Each with its settings, and for some samples the kinds that it reads or commands there.
CONTROLLERS = {
    "price_setpoint": ({}, {"home": "building"}),
    "deferred_appliances": ({"above_price": 0}, {"home": "occupants"}),
    "dim_and_throttle": (
        EVENING | {"float_k": 1, "throttle": 0.2},
        {"home": "occupants heat_pump building", "district": "workplace ground_heat_pump district_cooling"},
    ),
    "comfort_cost": ({"below_c": 25}, {"home": "building occupants", "district": "workplace"}),
    "solar_surplus": ({}, {"home": "pv ev_charger water_heater battery", "cottage": "wind_turbine power_plant"}),
    "curtailing": ({"below_price": 1}, {"home": "pv battery", "cottage": "wind_turbine power_plant"}),
    "peak_shaving": ({"limit_kw": 2}, {"home": "battery"}),
    "load_levelling": ({}, {"home": "battery water_heater", "cottage": "dc_battery"}),
    "priority_shedding": (
        {"supply_kw": 1},
        {"home": " ".join(HOME), "cottage": "heater ground_heat_pump wind_turbine power_plant"},
    ),
    "volt_watt": ({"start_pu": 0.9, "end_pu": 1.0}, {"home": "pv", "cottage": "wind_turbine power_plant"}),
    "cheapest_hours": ({}, {"home": "ev_charger water_heater"}),
    "arbitrage": ({}, {"home": " ".join(HOME)}),
    "preheat": ({}, {"home": "building heat_pump", "cottage": "heater ground_heat_pump"}),
    "predictive": ({}, {"home": " ".join(HOME), "cottage": "heater ground_heat_pump"}),
    "direct_load_control": (
        EVENING | {"commands": {"building": {"heating_offset_k": -3}, "hot_water": {"mode": "off"}}},
        {"home": "building water_heater occupants heat_pump ev_charger", "cottage": "boiler ground_heat_pump"},
    ),
    "dimming": ({"max_loading": 0.01}, {"home": "heat_pump ev_charger battery"}),
    "envelopes": ({"max_loading": 0.01}, {"home": "heat_pump water_heater ev_charger battery pv"}),
    "ev_management": ({"limit_kw": 10}, {"home": "ev_charger"}),
    "double_auction": (
        {"limit_kw": 1},
        {"home": "building heat_pump water_heater ev_charger battery", "cottage": "heater ground_heat_pump"},
    ),
    "power_target": (
        {"target_kw": 6},
        {"home": "building heat_pump water_heater ev_charger battery", "cottage": "heater ground_heat_pump"},
    ),
}
# These name their devices in the scenario, or have none.
BY_ADDRESS = {"rules", "schedule", "anomaly_alarm", "pi_price", "forecast"}


def scenario_of(sample, *controllers):
    """Three like sites, so that the middle one can have the subclass while the others keep its parent."""
    own = SAMPLES[sample]
    scenario = {
        "start": "2025-03-03",
        "duration": "1d",
        "step": "30min",
        "tariff": {
            "import": [{"from": "16:00", "to": "20:00", "price": 0.6}, {"price": 0.15}],
            "export": [{"from": "16:00", "to": "20:00", "price": 0.4}, {"price": 0.05}],
        },
        "sites": {site: {"devices": deepcopy(own["devices"] | own.get("more", {}))} for site in "abc"},
        "flows": [
            {"from": f"{site}/{source}", "to": f"{site}/{target}", "carrier": carrier}
            for site in "abc"
            for source, target, carrier in own.get("links", ())
        ],
        "record": ["+/#"],
    }
    for controller in controllers:
        fleet = find_kind(controller).kind_scope == "community"
        for place in [scenario] if fleet else scenario["sites"].values():
            place.setdefault("controllers", {})[controller] = CONTROLLERS[controller][0]
    return scenario | own["keys"]
