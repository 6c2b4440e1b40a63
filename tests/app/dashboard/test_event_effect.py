"""What an event did, against hand arithmetic and against two runs that nobody watched."""

import pytest
from mqtt_support import Rig
from watch_support import after, go_to

import wattville as wv
from support import site

CAR = {"power_kw": 7, "efficiency": 1, "taper_soc": 1, "trip_kwh": 14, "arrival": "18:00", "departure": "07:00"}
EVENING = site({"load": {"power_kw": 2}, "ev_charger": CAR}, start="2025-01-13 18:00", step="1h")


def test_a_paused_car_sheds_its_power_and_takes_it_later(desk):
    desk.start(wv.load(EVENING))
    assert desk.effect() is None
    assert desk.event(None, "1h", 0, tanks=False, cars=True)["done"]
    after(desk, 1)
    desk.command("a", "load", {"power_kw": 3})  # no part of the event, so both runs have it
    after(desk, 3)
    effect = desk.effect()
    assert effect["with_kw"] == pytest.approx([2, 10, 10, 3]) and effect["without_kw"] == pytest.approx([9, 10, 3, 3])
    assert (effect["during"]["more_kwh"], effect["after"]["more_kwh"], effect["final"]) == pytest.approx((-7, 7, False))
    after(desk, 11)
    assert desk.effect()["final"] and len(desk.effect()["times"]) == 1 + 12


@pytest.mark.slow
def test_the_figures_are_those_of_two_independent_runs(desk):
    street = {"start": "2025-01-13 16:00", "duration": "6h", "sites.home.count": 30}
    wishes = {
        "occupants": {"request_h": 2},
        "building": {"heating_offset_k": -4, "cooling_offset_k": 4, "for": "2h"},
        "water_heater": {"mode": "off", "for": "2h"},
        "ev_charger": {"limit_kw": 0, "for": "2h"},
    }
    events = [{"at": "1h", "to": f"home/{device}", "set": fields} for device, fields in wishes.items()]
    plain, called = wv.run("suburb", street), wv.run("suburb", street | {"events": events})
    desk.start(wv.load("suburb", street))
    after(desk, 4)
    desk.event(None, "2h", 4, tanks=True, cars=True)
    news, effect = after(desk, 20), desk.effect()

    with_kw, without_kw = (each.timeseries["net_kw"].to_numpy()[4:] for each in (called, plain))
    assert effect["with_kw"] == pytest.approx(with_kw) and effect["without_kw"] == pytest.approx(without_kw)
    more_kwh = (with_kw - without_kw) / 4
    assert effect["during"]["more_kwh"] == pytest.approx(more_kwh[:8].sum()) and more_kwh[:8].sum() < -10
    assert effect["after"]["more_kwh"] == pytest.approx(more_kwh[8:].sum()) and more_kwh[8:].sum() > 10
    for name in ("discomfort_kh", "unmet_hot_water_kwh", "missing_ev_kwh"):
        assert effect["needs"][name] == pytest.approx(called.summary[name] - plain.summary[name], abs=1e-9)
    assert effect["needs"]["discomfort_kh"] > 1
    refusing = called.sites[called.sites["opt_outs"] > 0]
    assert {each["site"] for each in effect["refused"]} == set(refusing["site"]) != set()
    assert news["refused"] == list(refusing.index) and effect["asked"] == 30


@pytest.mark.slow
def test_a_live_run_is_compared_until_it_has_a_real_device_and_its_folder_is_its_own(desk, tmp_path):
    with Rig() as rig, wv.live(EVENING, broker=rig.url, paused=True, out=tmp_path / "out") as run:
        desk.join(run)
        desk.event(None, "1h", 0, tanks=False, cars=True)
        go_to(run, 1)
        assert desk.effect()["obstacle"] == ""
        run.add("a/k", {"kind": "mqtt", "state_topic": "k"})
        go_to(run, 2)
        assert "real devices" in desk.effect()["obstacle"] and desk.effect()["without_kw"] == pytest.approx([9])
        assert desk.event(None, "1h", 0, tanks=False, cars=True)["done"]
        go_to(run, 3)
        assert "real devices" in desk.effect()["obstacle"] and desk.effect()["during"] is None
    assert list(wv.load_results(tmp_path / "out").timeseries["net_kw"]) == pytest.approx([2, 9, 2])
