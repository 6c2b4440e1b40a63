"""Real devices that join and leave a simulation, driven by recordings that are written here."""

import itertools
import json
import random

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import assert_same_results, heard
from wattville.agents.registry import find_kind

HOUR_US = 3_600_000_000
PLUG = {"kind": "mqtt", "profile": "tasmota", "topic": "x"}
PV = {"kind": "mqtt", "role": "pv", "topic": "pv", "kwp": 4, "control": True}
BATTERY = {"kind": "mqtt", "role": "battery", "topic": "b", "capacity_kwh": 10, "power_kw": 3, "control": True}
CAR = {"kind": "mqtt", "role": "ev_charger", "topic": "c", "power_kw": 11, "trip_kwh": 40, "control": True}
ROOM = {"kind": "mqtt", "role": "thermostat", "topic": "t", "control": True}
BASE = {"load": {"power_kw": 1}}


def joins(hour, address, entry):
    return hour, "$run/join", {"address": address, "entry": json.dumps(entry)}


def leaves(hour, address):
    return hour, "$run/leave", {"address": address}


def reads(hour, address, **values):
    return hour, f"$real/{address}/reading", {"stale": False} | values


def commands(hour, address, **fields):
    return hour, f"{address}/set", fields


@pytest.fixture
def replay(tmp_path):
    numbers = itertools.count()

    def build(sites, *inputs, hours=4, out=None, **keys):
        real = [f"{site}/{name}" for site in sites for name, each in sites[site]["devices"].items() if "kind" in each]
        head = {"recording": 1, "start": "2025-01-13", "duration": f"{hours}h", "devices": real}
        lines = [[round(hour * HOUR_US), 4, topic, "user", payload] for hour, topic, payload in inputs]
        path = tmp_path / f"{next(numbers)}.jsonl"
        path.write_text("".join(json.dumps(line) + "\n" for line in [head, *lines, [hours * HOUR_US]]))
        return wv.Simulation({"sites": sites, "replay": {"file": str(path)}} | keys, out=out)

    return build


def one(devices, **controllers):
    return {"a": {"devices": devices, "controllers": controllers}}


def wishes(sim, address, name):
    """What the device is to be told, by the hour at which that changes."""
    messages = heard(sim, f"$real/{address}/wanted")
    sim.run()
    values = [((each.time - sim.calendar.stamp(0)) / pd.Timedelta("1h"), each.payload.get(name)) for each in messages]
    return [next(alike) for _, alike in itertools.groupby(values, key=lambda each: each[1])]


KETTLE = joins(1.1, "a/k", PLUG), reads(1.2, "a/k", power_kw=2, on=True), leaves(2.7, "a/k")


@pytest.mark.parametrize("folder", [None, "out"])
def test_a_newcomer_counts_in_the_meter_the_bill_and_every_table_until_it_leaves(replay, tmp_path, folder):
    sim = replay(one(BASE), *KETTLE, tariff={"import": 0.5}, out=folder and tmp_path / folder)
    events = heard(sim, "+/+/event")
    results = sim.run()
    summary, kwh = results.summary, 2 * 1.5
    assert summary["energy_kwh"] == pytest.approx({"load": 4, "mqtt": kwh})
    assert (summary["import_kwh"], summary["cost"]) == pytest.approx((4 + kwh, 0.5 * (4 + kwh)))
    assert summary["balance_error_kwh"] < 1e-12
    assert results.sites["mqtt_kwh"].item() == pytest.approx(kwh)
    powers_kw = [0] * 4 + [2 * 0.2] + [2] * 5 + [2 * 0.8] + [0] * 5
    assert list(results.timeseries["mqtt_kw"]) == pytest.approx(powers_kw)
    assert list(results.recorded["a/k/power_kw"]) == pytest.approx([np.nan] * 4 + powers_kw[4:], nan_ok=True)
    assert list(results.recorded["a/k/on"].fillna(-1)) == [-1] * 4 + [1] * 6 + [-1] * 6
    assert summary["notes"] == [
        "the real device a/k joined the run at 2025-01-13 01:06:00",
        "the real device a/k left the run at 2025-01-13 02:42:00",
    ]
    assert [each.payload["event"] for each in events if each.topic == "a/k/event"][::3] == ["joined", "left"]
    assert "a/k" not in sim.directory and not any(each.kind == "mqtt" for each in sim.agents)


def test_a_run_that_is_cut_off_just_after_a_join_still_opens(replay, tmp_path):
    sim = replay(one(BASE), *KETTLE, out=tmp_path / "out")
    sim.run("70min")
    assert list(wv.load_results(tmp_path / "out").timeseries["mqtt_kw"]) == [0] * 4


def test_one_that_joins_again_has_one_column_and_none_of_its_old_commands(replay):
    plug = PLUG | {"control": True}
    sim = replay(
        one({"k": plug}),
        reads(0, "a/k", power_kw=1),
        commands(0.5, "a/k", on=False, **{"for": "1h"}),
        leaves(1.1, "a/k"),
        commands(1.15, "a/k", on=True),
        joins(1.2, "a/k", plug),
        reads(1.2, "a/k", power_kw=3),
        commands(3, "a/k", on=True),
    )
    assert wishes(sim, "a/k", "on") == [(0.5, False), (3, True)]
    results = sim.results
    assert list(results.recorded["a/k/power_kw"]) == pytest.approx([1] * 4 + [0.4 + 0.6] + [3] * 11)
    assert results.summary["devices"] == {"mqtt": 1}
    assert "commands from user did not reach a/k, which had left the run" in results.summary["notes"]


def test_a_kinds_frame_and_a_groups_name_take_it_in(replay):
    sites = {"home": {"count": 2, "devices": {"pv": {}}}}
    inputs = joins(1, "home-2/roof", PV), commands(2, "home/roof", limit_kw=1), leaves(3, "home-2/roof")
    sim = replay(sites, *inputs, step="1h")
    frames = heard(sim, "$frame/pv")
    assert wishes(sim, "home-2/roof", "limit_kw") == [(2, 1)]
    assert [each.payload["address"][2:] for each in frames] == [(), ("home-2/roof",), ("home-2/roof",), ()]


@pytest.mark.parametrize(
    ("address", "entry", "words"),
    [
        ("hom/k", PLUG, "there is no site 'hom'"),
        ("home/k", PLUG, "home is a group"),
        ("home-1/load", PLUG, "there is a device home-1/load already"),
        ("home-1/meter", PLUG, "already"),
        ("home-1/a/b", PLUG, "cannot be part of a topic"),
        ("home-1", PLUG, "cannot be part of a topic"),
        ("home-1/k", {"kind": "load"}, "only a real device"),
        ("home-1/k", PLUG | {"share": 0.5}, "home-1/k.share"),
        ("home-1/k", PLUG | {"topik": "x"}, "Did you mean 'topic'"),
        ("home-1/k", PLUG | {"profile": "tasmotta"}, "home-1/k.profile"),
        ("home-1/k", ROOM, "a site can have one building"),
    ],
)
def test_one_that_cannot_join_is_refused_in_the_recordings_name(replay, address, entry, words):
    sim = replay({"home": {"count": 2, "devices": BASE | {"building": {}}}}, joins(0.1, address, entry))
    with pytest.raises(wv.InputError, match=r"0\.jsonl") as caught:
        sim.run()
    assert words in str(caught.value)


def test_only_a_real_device_leaves_and_not_one_that_others_need(replay):
    devices = {"building": ROOM, "heater": {}}
    for address, words in [("a/heater", "is simulated"), ("a/building", "a/heater needs a thermostat")]:
        with pytest.raises(wv.InputError, match=words):
            replay(one(devices), leaves(1, address)).run()


def test_a_controller_with_nothing_to_control_takes_up_a_newcomer(replay):
    inputs = joins(1.1, "a/b", BATTERY), reads(1.1, "a/b", power_kw=0, soc=0.8)
    sim = replay(one({"load": {"power_kw": 3}}, peak_shaving={"limit_kw": 2, "ratchet": False}), *inputs)
    assert any("has no device to control" in note for note in sim.notes)
    assert wishes(sim, "a/b", "power_kw") == [(1.25, pytest.approx(2 - 3))]
    assert not any("has no device to control" in note for note in sim.results.summary["notes"])


def test_a_controller_that_loses_its_purpose_lets_go_of_the_rest(replay):
    car = {"arrival": "00:00", "departure": "23:00"}
    sim = replay(one({"pv": PV, "ev_charger": car}, solar_surplus={}), leaves(2.1, "a/pv"))
    sim.run("2h")
    assert sim["a/ev_charger"].mode == "self_consumption"
    sim.run("3h")
    assert sim["a/ev_charger"].mode == "charge"


def test_a_fleet_controller_shares_its_limit_with_a_newcomer_and_then_without(replay):
    car = {"arrival": "00:00", "departure": "23:00", "power_kw": 11, "initial_soc": 0.1, "capacity_kwh": 100}
    sites = {"a": {"devices": {"ev_charger": car}}, "b": {"devices": {"load": {"power_kw": 0}}}}
    controllers = {"ev_management": {"limit_kw": 10, "margin": 0, "fairness": "equal"}}
    inputs = joins(1.1, "b/car", CAR), reads(1.1, "b/car", power_kw=5, plugged=True), leaves(2.1, "b/car")
    sim = replay(sites, *inputs, controllers=controllers)
    assert [kw for _, kw in wishes(sim, "b/car", "limit_kw")] == pytest.approx([5], abs=1e-5)
    simulated_kw = sim.results.recorded["a/ev_charger/power_kw"]
    assert list(simulated_kw[1:]) == pytest.approx([10] * 4 + [5] * 4 + [10] * 7, abs=1e-5)
    assert sim.results.summary["refused_commands"] == 0


def test_a_users_controller_hears_it_through_a_wildcard_and_finds_its_nameplate(replay):
    seen = []

    @wv.register
    class Surveyor(wv.Controller, warms_up=False):
        kind = "surveyor"
        reads = ("+/pv",)

        def step(self):
            seen.append((sorted(self.heard["+/pv"]), [each.kwp for each in self.nameplates("generation")]))

    sites = {"a": {"count": 2, "devices": {"pv": {"kwp": 1}}}, "b": {"devices": BASE}}
    replay(sites, joins(1.5, "b/pv", PV), leaves(2.5, "b/pv"), step="1h", controllers={"surveyor": {}}).run()
    before = ["a-1/pv", "a-2/pv"], [1, 1]
    assert seen[:3] == [before, (["a-1/pv", "a-2/pv", "b/pv"], [1, 1, 4]), before]


def test_the_forecast_of_pv_follows(replay):
    sim = replay(one(BASE | {"battery": {}}, predictive={}), joins(1.1, "a/pv", PV), leaves(2.1, "a/pv"))
    forecasts = heard(sim, "a/forecast/state")
    sim.run()
    by_time = {f"{each.time:%H:%M}": max(each.payload["pv_kw"]) > 0 for each in forecasts}
    assert [time for time, sunny in by_time.items() if sunny] == ["01:06", "02:00"]


HOME = {"building": {}, "occupants": {}, "heat_pump": {}, "water_heater": {}, "pv": {}, "battery": {}, "ev_charger": {}}
LIMITED = HOME | {"meter": {"import_limit_kw": 5, "export_limit_kw": 1, "backup": True}}


@pytest.mark.parametrize("keys", [{"feeder": {}}, {"outages": [{"at": "1h", "for": "2h"}]}], ids=str)
def test_it_gives_what_a_device_of_the_scenario_would_that_was_silent_until_then(replay, keys):
    """Under a meter's limit, and in the middle of an outage."""
    readings = reads(1.4, "a/k", power_kw=2), reads(3.3, "a/k", power_kw=0)
    sites = {"a": {"devices": LIMITED}, "b": {"devices": LIMITED}}
    late = replay(sites, joins(1.3, "a/k", PLUG), *readings, leaves(3.4, "a/k"), **keys).run()
    early = replay(sites | {"a": {"devices": LIMITED | {"k": PLUG}}}, *readings, **keys).run()
    assert early.summary["energy_kwh"]["mqtt"] > 0.5
    pd.testing.assert_frame_equal(late.timeseries, early.timeseries, check_like=True, atol=1e-6)


OF_A_HOME = [
    {"predictive": {}},
    {"arbitrage": {}, "cheapest_hours": {}, "preheat": {}},
    {"solar_surplus": {}, "curtailing": {}, "volt_watt": {}},
    {"peak_shaving": {"limit_kw": 2}, "comfort_cost": {}, "price_setpoint": {}},
    {"load_levelling": {}},
    {"priority_shedding": {"supply_kw": 3}},
]
OF_THE_FLEET = [
    {"double_auction": {"limit_kw": 6}},
    {"power_target": {"target_kw": 4}},
    {"ev_management": {"limit_kw": 6}},
    {"dimming": {"max_loading": 0.01}, "envelopes": {}},
    {"direct_load_control": {"events": [{"at": "2h", "for": "2h"}], "commands": {"storage": {"mode": "idle"}}}},
]


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 16))])
def test_any_comings_and_goings_balance_and_can_be_forked_and_saved(replay, tmp_path, seed):
    rng, inputs, present = random.Random(seed), [], set()
    entries = {"k": PLUG, "roof": PV, "store": BATTERY, "car": CAR, "lamp": PLUG | {"role": "load"}}
    entries |= {"pump": PLUG | {"role": "heat_pump"}, "tank": PLUG | {"role": "water_heater"}}
    entries |= {"mains": PLUG | {"role": "meter", "control": False}}
    addresses = [f"{site}/{name}" for site in ("a", "b") for name in entries] + ["b/room"]
    for hour in sorted(rng.uniform(0, 6) for _ in range(30)):
        address = rng.choice(addresses)
        name, present = address.partition("/")[2], present ^ {address}
        if address not in present:
            inputs.append(leaves(hour, address))
            continue
        inputs.append(joins(hour, address, {"control": True} | (entries | {"room": ROOM})[name]))
        inputs.append(reads(hour, address, power_kw=rng.uniform(0, 2) * (-1 if name == "roof" else 1)))
    controllers = OF_A_HOME[seed % len(OF_A_HOME)]
    sites = {"a": {"devices": LIMITED, "controllers": controllers}, "b": {"devices": BASE, "controllers": {}}}
    sites["b"]["controllers"] = {name: each for name, each in controllers.items() if not find_kind(name).needs}
    keys = {"controllers": OF_THE_FLEET[seed % len(OF_THE_FLEET)], "feeder": {}}
    keys |= {"outages": [{"at": "2h", "for": "1h"}]} if seed % 2 else {"links": [{"topic": "#", "loss": 0.1}]}
    sim = replay(sites, *inputs, hours=6, **keys)
    sim.run("3h")
    sim.save(tmp_path / "state")
    copies = sim.fork(), wv.Simulation.restore(tmp_path / "state")
    results = sim.run()
    assert results.summary["balance_error_kwh"] < 1e-9, results.summary["notes"]
    kinds_kw = results.timeseries[[f"{kind}_kw" for kind in results.summary["energy_kwh"]]].sum(axis=1)
    assert list(kinds_kw) == pytest.approx(list(results.timeseries["net_kw"]))
    for each in copies:
        assert_same_results(each.run(), results)
