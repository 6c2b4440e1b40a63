"""Dimming and envelopes, on two transformers of which the first is overloaded."""

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import faults_of, heard
from wattville.agents.controllers.fleet.envelopes import common_limit_kw

CAR = {"power_kw": 11, "efficiency": 1, "taper_soc": 1, "trip_kwh": 22, "arrival": "02:00", "departure": "20:00"}


def street(controllers, devices=None, kva=50, **keys):
    """Eight cars need 88 kW for two hours behind one transformer, and two need 22 kW behind another."""
    devices = devices or {"ev_charger": CAR, "load": {"power_kw": 0.5}}
    sites = {"busy": {"count": 8, "devices": devices}, "calm": {"count": 2, "devices": devices}}
    sites["empty"] = {"count": 6, "devices": {"load": {}}}
    feeder = {"sites_per_transformer": 8, "transformer_kva": kva, "power_factor": 1}
    return {"duration": "12h", "sites": sites, "feeder": feeder, "controllers": controllers} | keys


def test_each_transformer_has_its_loading():
    sim = wv.Simulation(street({}))
    states = heard(sim, "community/feeder/state")
    results = sim.run()
    busy, calm = (results.timeseries[f"loading_transformer-{number}"] for number in (1, 2))
    assert (busy.max(), calm.max()) == pytest.approx((92 / 50, 23 / 50), rel=0.06)  # and the losses
    assert results.summary["transformers"]["transformer-1"] == {"kva": 50, "loading": busy.max(), "overloaded_h": 2}
    assert results.summary["transformers"]["transformer-2"]["overloaded_h"] == 0
    assert results.sites["transformer"].tolist() == ["transformer-1"] * 8 + ["transformer-2"] * 8
    assert states[10].payload["transformer_kw"] == pytest.approx((92, 23), rel=0.06)


def test_dimming_holds_the_overloaded_transformer_until_the_cars_are_full():
    sim = wv.Simulation(street({"dimming": {}}, record=["busy-1/ev_charger/+", "calm-1/ev_charger/power_kw"]))
    states = heard(sim, "community/dimming/state")
    recorded = sim.run().recorded
    # A step at 11 kW, and the other 19.25 kWh at 4.2 kW.
    expected_kw = [0] * 8 + [11] + [4.2] * 18 + [1.4] + [0] * 20
    assert recorded["busy-1/ev_charger/power_kw"].tolist() == pytest.approx(expected_kw)
    assert recorded["calm-1/ev_charger/power_kw"][8:16].tolist() == pytest.approx([11] * 8)
    dimmed = np.array([each.payload["sites_dimmed"] for each in states])
    assert np.diff(dimmed)[np.diff(dimmed) != 0].tolist() == [8, -8]
    assert sim["community/dimming"].dimmed_h == pytest.approx(dimmed.sum() / 4)


@pytest.mark.parametrize(
    ("devices", "caps_kw", "shared_kw"),
    [
        ({"ev_charger": CAR, "second": CAR | {"kind": "ev_charger"}}, {"ev_charger": 4.2, "second": 4.2}, 7.56),
        ({"ev_charger": CAR | {"power_kw": 3.7}, "battery": {}}, {"ev_charger": None, "battery": 4.2}, 4.2),
        ({"heat_pump": {"capacity_kw": 7, "backup_kw": 2}, "battery": {}}, {"heat_pump": None}, 4.2),
        ({"heat_pump": {"capacity_kw": 14, "backup_kw": 6}}, {"heat_pump": 4.2}, 4.2),
        ({"heat_pump": {"capacity_kw": 42, "backup_kw": 8}, "ev_charger": CAR, "battery": {}}, {"heat_pump": 8}, 14.3),
        ({"heat_pump": {"capacity_kw": 10.5}, "heater": {"capacity_kw": 6}}, {"heat_pump": 3, "heater": 1.2}, 4.2),
        ({"heater": {"capacity_kw": 9}, "battery": {}}, {"heater": None}, 4.2),
    ],
)
def test_the_guaranteed_power(devices, caps_kw, shared_kw):
    """By hand from the rule: 7.56 = 4.2 + 0.8 × 4.2, and 14.3 = 0.4 × (42 / 3.5 + 8) + 2 × 0.75 × 4.2."""
    idle = {name: keys | {"mode": "idle"} if name == "battery" else keys for name, keys in devices.items()}
    devices = idle | {"building": {"heating_setpoint_c": -40}, "load": {"power_kw": 7}}
    direct, ems = (
        wv.Simulation(street({"dimming": {"control": control}}, devices, duration="2h", step="1h"))
        for control in ("direct", "ems")
    )
    direct.run(), ems.run()
    assert {name: direct[f"busy-1/{name}"].state["cap_kw"] for name in caps_kw} == pytest.approx(caps_kw)
    assert ems["busy-1/meter"].import_limit_kw == pytest.approx(shared_kw + 7)


def test_pv_that_overloads_a_transformer_dims_nothing():
    sim = wv.Simulation(street({"dimming": {}}, {"load": {"power_kw": -9}, "battery": {}}, step="1h"))
    assert sim.run().summary["feeder"]["loading"] > 1
    assert sim["community/dimming"].dimmed_h == 0


def test_the_common_limit_by_hand():
    assert common_limit_kw(np.array([1, 2, np.inf, np.inf]), 20, 1) == 5
    assert common_limit_kw(np.array([1, 2, np.inf, np.inf]), 19.5, 0.5) == 6  # 3.5 + 4 + 6 + 6


def test_envelopes_fill_the_transformer_steadily():
    results = wv.run(street({"envelopes": {"reserve": 1}}))
    loading = results.timeseries["loading_transformer-1"]
    assert loading.max() < 0.97
    assert loading[10:22].tolist() == pytest.approx([0.95] * 12, abs=0.015)
    assert results.summary["import_kwh"] == pytest.approx(10 * (22 + 6))


def test_envelopes_limit_export_and_keep_a_meters_own_limit():
    devices = {"pv": {"kwp": 20}, "meter": {"export_limit_kw": 8}}
    scenario = street({"envelopes": {}}, devices, start="2025-06-10", duration="1d")
    free, held = (wv.run(scenario | keys) for keys in ({"controllers": {}}, {}))
    assert free.summary["feeder"]["loading"] > 1.2
    loading = held.timeseries["loading_transformer-1"]
    assert (loading > 1).sum() == 1  # the step in which all roofs jump by more than the reserve
    assert loading[38:72].tolist() == pytest.approx([0.95] * 34, abs=0.01)
    assert held.sites["export_kwh"][8:].tolist() == pytest.approx(free.sites["export_kwh"][8:].tolist())


@pytest.mark.slow
@pytest.mark.parametrize("controller", [{"dimming": {}}, {"dimming": {"control": "ems"}}, {"envelopes": {}}])
def test_an_outage_and_lost_messages_leave_the_cars_full(controller):
    links = [{"topic": "busy/meter/state", "loss": 0.2}]
    results = wv.run(street(controller, duration="22h", links=links, outages=[{"at": "3h", "for": "1h"}]))
    assert results.summary["missing_ev_kwh"] == 0
    assert results.summary["feeder"]["overloaded_h"] <= 0.5  # the first step, and that after the outage


@pytest.mark.parametrize("kind", ["dimming", "envelopes"])
def test_a_strong_transformer_changes_nothing(kind):
    free, watched = (wv.run(street(controllers, kva=400, step="1h")) for controllers in ({}, {kind: {}}))
    pd.testing.assert_frame_equal(free.timeseries, watched.timeseries, check_exact=True)


@pytest.mark.parametrize("kind", ["dimming", "envelopes"])
def test_they_need_a_feeder(kind):
    assert "Add 'feeder: {}'" in faults_of(street({kind: {}}, feeder=None))[0]


@pytest.mark.parametrize("kind", ["dimming", "envelopes"])
def test_a_fork_between_steps_goes_on_as_the_original(kind):
    devices = {"ev_charger": CAR, "battery": {"capacity_kwh": 3}, "meter": {"import_limit_kw": 8}}
    sim = wv.Simulation(street({kind: {}}, devices, duration="6h", step="1h"))
    sim.run(until="157min")
    sim.bus.publish("busy/ev_charger/set", {"limit_kw": 10})  # which brings the sites, but not their meters, to now
    branch = sim.fork()
    pd.testing.assert_frame_equal(sim.run().timeseries, branch.run().timeseries, check_exact=True)


def test_dimming_never_raises_a_devices_own_cap():
    devices = {"ev_charger": CAR | {"cap_kw": 3}}
    results = wv.run(street({"dimming": {}}, devices, kva=20, record=["busy-1/ev_charger/power_kw"]))
    assert results.summary["dimmed_h"] > 0 and results.recorded["busy-1/ev_charger/power_kw"].max() == pytest.approx(3)


@pytest.mark.parametrize("command", [{"import_limit_kw": 2}, {"import_limit_kw": 20, "for": "9h"}])
def test_the_tighter_of_an_envelope_and_an_event_holds(command):
    events = [{"at": "1h", "to": "busy/meter", "set": command}]
    results = wv.run(street({"envelopes": {"reserve": 1}}, events=events, record=["busy-1/meter/power_kw"]))
    equal_share_kw = pytest.approx(0.95 * 50 / 8, rel=0.1)
    assert results.recorded["busy-1/meter/power_kw"].max() == (
        pytest.approx(2) if len(command) == 1 else equal_share_kw
    )
