"""A split run against the same run in one process. Each case also checks that the thing in question happened."""

import pandas as pd
import pytest

import wattville as wv
from wattville.base.times import MINUTE
from wattville.scenarios.loader import configurations_of
from wattville.scenarios.sources import bundled_scenarios

slow = pytest.mark.slow
CALLS = {
    "periods": [{"from": "06:10", "to": "08:00"}, {"from": "12:00", "to": "13:00"}, {"from": "17:00", "to": "19:00"}]
}
FICKLE = {"sites.home.devices.occupants": {"willingness": 0.6, "imitation": 0.9}}
SHOP = {"sites.shop": {"devices": {"load": {"daily_kw": [1, 9, 4]}, "pv": {"kwp": 30}}}}
LOSSY = {"delay": "20s", "jitter": "20min", "loss": 0.2, "duplication": 0.1}
FLEETS = {
    "direct_load_control": CALLS | {"random_start": "10min", "staggered_release": "1h", "turns": 2},
    "pi_price": {"target_kw": 40},
    "ev_management": {"limit_kw": 30},
    "double_auction": {"limit_kw": 50},
    "power_target": {"target_kw": 40},
}


def suburb(changes=None):
    return wv.load("suburb", {"sites.home.count": 20, "duration": "1d"} | (changes or {}))


def rules(test, then, otherwise):
    return {"kind": "rules", "rules": [{"if": test, "then": then}, {"else": otherwise}]}


@pytest.mark.slow
def test_a_street_with_a_feeder_a_market_and_a_pool(compare):
    changes = {"feeder": {}, "sharing": {"price": 0.2}, "controllers.double_auction": FLEETS["double_auction"]}
    summary = compare(suburb(changes | SHOP), on="actors").summary
    assert summary["shared_kwh"] > 0 and summary["feeder"]["losses_kwh"] > 0


def test_a_table_whose_rows_have_files_and_controllers_of_their_own(compare, tmp_path):
    times = pd.date_range("2025-01-01", "2025-01-20", freq="h")
    pd.DataFrame({"time": times, "power_kw": times.hour / 10}).to_csv(tmp_path / "meter.csv", index=False)
    rows = {
        "name": ["09", "b", "c.1", "d", "e", "home-1"],
        "load.file": [tmp_path / "meter.csv", None, None, None, None, tmp_path / "meter.csv"],
        "pv": [True, False, None, None, None, True],
        "pv.kwp": [3, 4, 5, 6, 7, 8],
        "cheapest_hours": [False] * 5 + [True],
        "tags.file": ["/x", "y", "y", None, "y", "y"],
    }
    events = [{"at": "3h", "to": to, "set": {"heating_setpoint_c": 17}} for to in ("home/building", "e/building")]
    changes = {"sites.home.table": pd.DataFrame(rows), "sites.home.members.d.devices.ev_charger": True}
    sites = compare(wv.load("suburb", changes | {"duration": "1d", "events": events}), on="tasks").sites
    assert sites["load_kwh"].tolist() == pytest.approx([27.6, 0, 0, 0, 0, 27.6]) and sites["ev_charger"][3]


@slow
@pytest.mark.parametrize("keys", [{"kind": "dimming"}, {"kind": "envelopes"}], ids=["dimming", "envelopes"])
def test_a_network_operator_and_limits(compare, keys):
    changes = {"feeder": {"transformer_kva": 25, "sites_per_transformer": 12}}
    changes |= {"sites.home.devices.meter": {"import_limit_kw": 9, "export_limit_kw": 1}}
    held = compare(suburb(changes | {"controllers.operator": keys}), on="actors").summary
    assert held["cost"] != wv.run(suburb(changes)).summary["cost"]


def test_groups_events_and_a_short_last_step(compare):
    events = [
        {"at": "0s", "to": "home/building", "set": {"heating_setpoint_c": 17, "for": "3h"}},
        {"at": "5h", "to": "community/grid", "set": {"import_price": 0.9, "for": "100min"}},
        {"at": "2025-01-13 09:03:20", "to": "home-19/water_heater", "set": {"mode": "off"}},
        {"at": "610min", "to": "shop/load", "set": {"power_kw": 3}},
    ]
    results = compare(suburb(SHOP | {"events": events, "duration": "610min", "record": ["#"]}), on="tasks")
    assert results.timeseries["import_price"].max() == 0.9 and results.summary["steps"] == 41


@slow
@pytest.mark.parametrize(
    ("more", "on"),
    [({}, "tasks"), ({"log": ["#"]}, "actors"), ({"controllers.power_target.target_kw": 30, "feeder": {}}, "actors")],
    ids=["unlinked", "logged", "linked"],
)
def test_outages_timed_commands_lossy_links_watches_and_records_together(compare, more, on):
    off = {"mode": "off", "at": "2025-01-13 06:20", "for": "95min"}
    changes = {
        "outages": [{"at": "2025-01-13 06:07", "for": "2h", "stages": 3, "stage_gap": "37min"}],
        "events": [
            {"at": "6h", "to": "home/water_heater", "set": off},
            {"at": "7h", "to": "community/grid", "set": {"import_price": 0.9, "for": "9h"}},
        ],
        "links": [{"topic": "#"} | LOSSY],
        "watches": {"all": "sum(home.meter.power_kw) - grid.power_kw", "one": "'home-20'.building.temperature_c"},
        "record": ["home/meter/#", "community/#"],
        "primary_energy": {},
        "sites.home.controllers": {"peak_shaving": {}, "cheapest_hours": {}},
        "sites.shop.devices.second": {"kind": "load", "power_kw": 2},
    }
    results = compare(suburb(SHOP | changes | more), on=on)
    assert results.summary["links"]["lost"] > 0 and results.summary["outages"]["unserved_kwh"] > 0
    assert len(results.watches) == 2 * 96 and "home-20/meter/power_kw" in results.recorded


@slow
def test_sites_that_turn_out_to_listen_to_the_grid_or_a_long_record_go_to_actors(compare, monkeypatch):
    compare(suburb({"sites.home.controllers.price_setpoint.price_from": "grid"}), on="actors")
    monkeypatch.setattr("wattville.runtime.distributed.hub._MOST_VALUES_FROM_TASKS", 1000)
    compare(suburb(), on="actors")


@slow
def test_tasks_hand_over_more_steps_than_the_recorder_holds(compare):
    sites = {"home": {"count": 3, "devices": {"load": {"daily_kw": [1, 9, 4]}}}}
    assert compare({"duration": "7d", "step": "1min", "sites": sites}, on="tasks").summary["steps"] == 10_080


def test_a_note_that_something_is_idle_must_hold_for_every_shard(compare):
    def street(devices):
        controllers = {"solar_surplus": {}, "dim": rules("pv.power_kw < 0", "load.level = 0", "load.level = 1")}
        bare = {"count": 8, "devices": {"load": {"power_kw": 1}, "pv": {"share": 0}}, "controllers": controllers}
        last = {"devices": devices, "controllers": {"solar_surplus": {}}}
        return {"duration": "1h", "sites": {"home": bare, "last": last}}

    idle, busy = (compare(street(each)).summary["notes"] for each in ({"pv": {}}, {"pv": {}, "water_heater": {}}))
    assert len(idle) == 2 and "no device to control" in idle[0] and busy == idle[1:]


@slow
@pytest.mark.parametrize("links", [[], [{"topic": "#"} | LOSSY]], ids=["perfect", "lossy"])
@pytest.mark.parametrize("kind", FLEETS)
def test_a_fleet_controller(compare, kind, links):
    changes = {f"controllers.{kind}": FLEETS[kind], "links": links, "record": ["community/#", "home-20/#"]}
    changes |= {"sites.home.controllers.price_setpoint": {"price_from": "grid"}}
    results = compare(suburb(changes))
    assert not results.timeseries["net_kw"].equals(wv.run(suburb(changes), {"controllers": None}).timeseries["net_kw"])


@slow
@pytest.mark.parametrize(
    "changes",
    [
        {"controllers.direct_load_control": CALLS},
        {"controllers.direct_load_control": CALLS | {"programme": "paid"}},
        {"controllers.direct_load_control": CALLS, "links": [{"topic": "home/+/set"} | LOSSY]},
        {"events": [{"at": f"{hour}h", "to": "home/occupants", "set": {"request_h": 1}} for hour in (6, 8, 18)]},
    ],
    ids=["calls", "paid calls", "late calls", "events"],
)
def test_households_copy_neighbours_on_other_workers(compare, changes):
    opt_outs = compare(suburb(changes | FICKLE)).sites["opt_outs"]
    assert not opt_outs.equals(wv.run(suburb(changes | FICKLE), {"neighbours.each": 0}).sites["opt_outs"])


@slow
def test_tariffs_gas_and_carbon_over_the_end_of_a_month(compare):
    tariff = {
        "import": {"tiers": [{"up_to_kwh": 8, "price": 0.26}, {"price": 0.41}]},
        "net_metering": "month",
        "demand": 5,
        "fixed_per_month": 12,
        "gas": 0.1,
        "critical_peaks": [{"at": "2025-01-31 17:00", "for": "3h", "price": 1.2, "notice": "6h"}],
    }
    changes = {"start": "2025-01-31", "duration": "2d", "step": "5min", "tariff": tariff, "primary_energy": {}}
    changes |= {
        "sites.flat": {"count": 3, "tariff": {"import": 0.3, "gas": 0.2}, "devices": {"building": {}, "boiler": {}}}
    }
    changes |= {"sharing": {"price": 0.15, "fee": 0.02, "members": ["home-2", "flat", "shop"]}, "carbon": 0.3}
    changes |= {"controllers.direct_load_control": {"on_critical_peak": True}, "sites.home.devices.meter.talks": True}
    bills = compare(suburb(SHOP | changes)).bills
    assert set(bills["month"]) == {"2025-01", "2025-02"} and {"gas", "sharing fee"} <= set(bills["item"])


@slow
def test_outages_that_overlap_and_end_in_stages(compare):
    outages = [
        {"at": "2025-01-13 06:07", "for": "2h", "stages": 4, "stage_gap": "37min"},
        {"at": "9h", "for": "3h", "sites": ["home-1", "shop"]},
        {"at": "2025-01-13 20:01", "for": "5min", "sites": ["home-12"]},
    ]
    shedding = rules("'community'.outages.sites_dark > 0", "load.level = 0.5", "load.level = 1")
    changes = SHOP | {"outages": outages, "feeder": {}, "log": ["community/#"]}
    assert compare(suburb(changes)).summary["outages"]["islands"] > 0
    compare(suburb(changes | {"sites.shop.controllers.shedding": shedding}))


@slow
def test_sites_with_steps_of_their_own(compare):
    homes = {"count": 4, "devices": {"occupants": {}, "ev_charger": {}, "pv": {}}}
    changes = {f"sites.{step}": homes | {"step": step} for step in ("5min", "3min", "1h")}
    changes |= {"controllers.ev_management": {"limit_kw": 30, "every": "5min"}}
    changes |= {"sharing": {"price": 0.1, "members": ["3min"]}, "record": ["#"]}
    cars = r"^3min-.*/ev_charger/energy_kwh"
    free_kwh = wv.run(suburb(changes), {"controllers": None}).recorded.filter(regex=cars)
    assert not compare(suburb(changes)).recorded.filter(regex=cars).equals(free_kwh)


@slow
@pytest.mark.parametrize("links", [[], [{"topic": "#"} | LOSSY]], ids=["perfect", "lossy"])
def test_rules_and_schedules_of_the_community_with_everything_logged(compare, links):
    street = rules(
        "'home-20'.meter.power_kw > grid.mean_power_kw / 20", "home.heat_pump.level = 0.5", "shop.load.level = 0"
    )
    clock = {"commands": [{"at": "01:10", "to": "home/water_heater", "set": {"mode": "off", "for": "1h"}}]}
    changes = {"controllers": {"street": street, "schedule": clock}, "links": links, "log": ["#", "home-3/#"]}
    changes |= {
        "watches": {"all": "sum(home.meter.power_kw) - grid.power_kw", "one": "'home-20'.building.temperature_c"}
    }
    changes |= {"sites.shop.controllers.own": rules("load.power_kw > 5", "pv.limit_kw = 1", "pv.limit_kw = 9")}
    results = compare(suburb(SHOP | changes | {"duration": "8h"}))
    assert {"community/street", "community/schedule", "home-20/occupants"} <= set(results.messages["sender"])
    assert len(results.watches) == 64


@slow
def test_the_controllers_of_a_site(compare):
    kinds = ["solar_surplus", "peak_shaving", "comfort_cost", "cheapest_hours", "preheat"]
    changes = {"sites.home.controllers": {kind: {} for kind in kinds}, "controllers.pi_price": FLEETS["pi_price"]}
    assert "comfort_cost" in compare(suburb(changes)).summary


@slow
def test_planners_that_solve_from_their_last_plans(compare):
    tariff = {"import": [{"from": "16:00", "to": "21:00", "price": 0.45}, {"price": 0.2}], "export": 0.05}
    changes = {"sites.home.controllers.predictive": {"warms_up": False}, "sites.home.count": 10, "tariff": tariff}
    assert (
        compare(suburb(changes | {"start": "2025-01-13 12:00", "duration": "8h"})).summary["predictive"]["plans"] > 80
    )


@slow
def test_linked_sites_stay_together(compare):
    watching = rules("taker.meter.power_kw > 2", "far.load.level = 0", "far.load.level = 1")
    giver = {"devices": {"pv": {"kwp": 20}}, "controllers": {"rules": watching}}
    load = {"devices": {"load": {"daily_kw": [1, 9, 4]}}}
    changes = {"sites.home.count": 4, "sites.giver": giver, "sites.taker": load, "sites.far": load}
    changes |= {
        "sites.flat": {"count": 9} | load,
        "flows": [{"from": "giver", "to": "taker", "carrier": "electricity"}],
    }
    assert any((flow["from"], flow["to"]) == ("giver", "taker") for flow in compare(suburb(changes)).summary["flows"])


@slow
@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario(compare, name):
    for configuration in configurations_of(name) or [None]:
        scenario = wv.load(name, configuration=configuration)
        file = scenario.file
        if scenario.end_us > 400 * file.step:
            scenario = wv.load(scenario, {"duration": f"{100 * file.step // 1000}ms", "expect": []})
        alone = sum(site.count or 1 for site in file.sites.values()) == 1
        if not alone and file.step <= 5 * MINUTE:  # each step of the warm-up is a round of calls
            scenario = wv.load(scenario, {"step": "30min", "duration": "1d", "expect": []})
        ends = {end.partition("/")[0] for flow in file.flows for end in (*flow.sources, *flow.targets)}
        all_linked = {next(iter(file.sites)), [*file.sites][-1]} <= ends
        compare(scenario, reason="only one site" if alone else "linked sites" if all_linked else None)


@pytest.mark.parametrize(("changes", "on"), [({}, "tasks"), ({"sharing": {"price": 0.2}}, "actors")])
def test_notes_on_sizes_and_temperatures(compare, changes, on):
    frozen = {"water_heater": {"power_kw": 0, "room_c": -20, "volume_l": 10, "loss_kwh_per_day": 2}}
    boiling = {"building": {"type": "flat"}, "heat_pump": {"capacity_kw": {"choice": [8, 8000]}}}
    sites = {"shed": {"count": 2, "devices": frozen}, "home": {"count": 7, "devices": boiling}}
    notes = compare({"duration": "1d", "sites": sites}, changes, on=on).summary["notes"]
    places = ["sites.home.devices.heat_pump.capacity_kw", "home/building", "home/building", "shed/water_heater"]
    assert [note.partition(":")[0] for note in notes] == places


@slow
@pytest.mark.parametrize("shared", [{}, {"power_target": {}}])
def test_the_warm_up_timed_prices_and_notes_of_what_cannot_act(compare, shared):
    schedule = {"commands": [{"at": "22:00", "to": "community/grid", "set": {"import_price": 0.5, "for": "3h"}}]}
    events = [
        {"at": "3h", "to": "community/grid", "set": {"import_price": 0.9, "for": "50min"}},
        *({"at": "125min", "to": f"community/{name}", "set": {"target_kw": 4, "for": "1h"}} for name in shared),
    ]
    changes = {"sites.home.controllers": {"cheapest_hours": {}, "price_setpoint": {}}, "events": events}
    changes["controllers"] = shared and shared | {"schedule": schedule}
    changes |= {"log": ["home/battery/state", "home/meter/stat"], "links": [{"topic": "home/#", "loss": 0.1}]}
    assert "home/meter/stat" in compare(suburb(changes)).summary["notes"][-1]


@slow
def test_layered_tanks_converter_losses_and_drivers_habits(compare):
    keys = {"water_heater.stratified": True, "battery.no_load_w": 31, "battery.standby_w": 9}
    keys |= {"ev_charger.plug_in_chance": 0.5, "ev_charger.unplugs_early": True, "ev_charger.cold_extra_per_k": 0.013}
    changes = {f"sites.home.devices.{key}": value for key, value in keys.items()}
    changes |= {"outages": [{"at": "18h", "for": "2h"}], "controllers.ev_management": FLEETS["ev_management"]}
    assert compare(suburb(changes), on="actors").summary["energy_kwh"]["ev_charger"] > 0


@slow
def test_households_with_cycles_answer_prices(compare):
    people = {"appliances": {"choice": ["european", "north_american"]}, "shower_kw": {"choice": [0, 8.5]}}
    people |= {"seasonality": 0.3, "price_elasticity": {"choice": [0, 0.3]}}
    tariff = {"import": [{"from": "07:10", "to": "10:00", "price": 0.6}, {"price": 0.2}]}
    compare(suburb({"sites.home.devices.occupants": people, "tariff": tariff}))


@slow
@pytest.mark.parametrize("start", ["2025-01-13", "2025-07-14"])
def test_regional_homes_in_an_event_and_an_outage(compare, start):
    devices = {"building": {}, "occupants": {}, "boiler": {}, "air_conditioner": {}, "water_heater": {}}
    changes = {"start": start, "duration": "1d", "sites.home.count": 8, "sites.gas": {"count": 8, "devices": devices}}
    changes |= {"outages": [{"at": "9h", "for": "2h"}], "controllers.direct_load_control": CALLS}
    energy_kwh = compare(wv.load("us-suburb", changes), on="actors").summary["energy_kwh"]
    assert (energy_kwh["air_conditioner"] > 20) == ("-07-" in start)


@pytest.mark.slow
def test_paid_events(compare):
    terms = {"per_kwh": 0.8, "commit_kw": 0.5, "penalty_per_kwh": 1, "interval": "30min"}
    calls = {"kind": "direct_load_control", "events": [{"at": "31h", "for": "1h"}, {"at": "34h", "for": "3h"}]}
    controllers = {"each": calls | {"payment": terms, "turns": 2}, "all": calls | {"payment": terms | {"per": "fleet"}}}
    outages = [{"at": "31h", "for": "20min", "sites": ["home-2"]}]
    changes = {"sites.home.count": 6, "duration": "35h", "step": "30min", "controllers": controllers}
    assert {"event reduction", "event shortfall"} <= set(compare(suburb(changes | {"outages": outages})).bills["item"])


def test_a_price_in_parts(compare):
    price = {"parts": {"energy": 0.1, "fee": [{"from": "07:10", "price": 0.2}, {"price": 0.1}]}, "vat": 0.2}
    assert "energy, VAT" in set(compare(suburb({"sites.home.count": 4, "tariff.import": price})).bills["item"])
