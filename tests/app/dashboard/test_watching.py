"""What the dashboard hears of a run, and what its actions do to one."""

import itertools
import math

import numpy as np
import pytest
from mqtt_support import Rig
from watch_support import after, go_to, state_of

import wattville as wv
from support import site
from wattville.scenarios.sources import bundled_scenarios

STREET = {"duration": "3h", "start": "2025-01-13 06:00", "sites.home.count": 12}
LOADS = {"duration": "1d", "sites": {"a": {"count": 3, "devices": {"load": {"power_kw": 2}}}}}


@pytest.mark.parametrize("more", [{"feeder": {}}, {"sites.home.step": "5min"}])
def test_the_charts_agree_with_the_results_of_a_run_that_nobody_watched(desk, more):
    desk.start(wv.load("suburb", STREET | more))
    heard, results = after(desk, 12), wv.run("suburb", STREET | more)
    if "feeder" in more:
        assert heard["series"]["min_voltage_pu"] == pytest.approx(results.timeseries["min_voltage_pu"].to_numpy())
    for name in ("net_kw", "heat_pump_kw", "pv_kw", "battery_kw"):
        assert heard["series"][name] == pytest.approx(results.timeseries[name].to_numpy())
    assert heard["map"]["load"].sum() == pytest.approx(results.timeseries["net_kw"].iloc[-1], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_scenarios())
def test_every_bundled_scenario_can_be_watched(desk, name):
    desk.watch(name)
    heard, simulation = after(desk, 3), wv.Simulation(name)
    for _ in range(3):
        simulation.step()
    assert heard["series"]["net_kw"] == pytest.approx(simulation.results.timeseries["net_kw"].to_numpy())
    for place in (heard["about"]["names"][0], "community"):
        assert {agent["name"] for agent in desk.site(place)["agents"]} == {
            agent.name for agent in simulation.directory.values() if agent.site == place
        }


def test_the_power_is_cut_for_a_time_or_until_it_is_restored(desk):
    desk.start(wv.load(LOADS))
    desk.power("a-2", on=False, lasts="15min")
    assert after(desk, 2)["series"]["net_kw"] == pytest.approx([4, 6])
    desk.power(None, on=False)
    assert list(after(desk, 1)["map"]["off"]) == [0, 1, 2]
    desk.power(None, on=True)
    assert after(desk, 1)["series"]["net_kw"] == pytest.approx([4, 6, 0, 6])
    news = desk.news()
    first, _, third, _ = (desk.news(news["about"]["id"], 4, at=time)["map"] for time in news["times"])
    assert first["load"] == pytest.approx([2, 0, 2]) and list(third["off"]) == [0, 1, 2]


def test_an_event_reaches_the_willing_and_not_those_who_refuse(desk):
    def home(willingness):
        return {"devices": {"building": {}, "occupants": {"willingness": willingness, "imitation": 0}, "heat_pump": {}}}

    desk.start(wv.load({"duration": "1d", "sites": {"keen": home(1), "loath": home(0)}}))
    desk.event(None, "1h", 2, tanks=True, cars=True)
    after(desk, 1)
    assert [state_of(desk, name, "building")["heating_offset_k"] for name in ("keen", "loath")] == [-2, 0]
    after(desk, 4)
    assert state_of(desk, "keen", "building")["heating_offset_k"] == 0


def test_an_event_gives_a_home_back_to_its_controller(desk):
    home = {"devices": {"building": {}, "heat_pump": {}}, "controllers": {"price_setpoint": {"flexibility": 1}}}
    desk.start(wv.load({"duration": "1d", "tariff": {"import": 0.4}, "sites": {"a": home}}))
    desk.event(None, "1h", 3, tanks=False, cars=False)
    offsets_k = [after(desk, steps) and state_of(desk, "a", "building")["heating_offset_k"] for steps in (2, 4)]
    assert offsets_k == pytest.approx([-3, -1])


def test_the_occupant_wins_over_the_operator_and_a_bad_command_is_explained(desk):
    desk.start(wv.load(site({"load": {"power_kw": 2}})))
    desk.command("a", "load", {"power_kw": "3"}, as_occupant=True)
    desk.command("a", "load", {"power_kw": "5"})
    assert after(desk, 1)["series"]["net_kw"] == pytest.approx([3])
    with pytest.raises(wv.InputError, match="expected a number, found 'lots'"):
        desk.command("a", "load", {"power_kw": "lots"})


def test_messages_are_filtered_by_word_or_by_topic(desk):
    desk.start(wv.load(LOADS))
    assert desk.messages("a-2/meter/state") == []
    desk.command("a-1", "load", {"power_kw": 1})
    after(desk, 2)
    assert [row["topic"] for row in desk.messages("a-2/meter/state")] == ["a-2/meter/state"] * 2
    assert [row["topic"] for row in desk.messages("DASHBOARD")] == ["a-1/load/event", "a-1/load/set"]
    assert [row["topic"] for row in desk.messages("a-1/load")] == ["a-1/load/event", "a-1/load/set"]
    with pytest.raises(wv.InputError, match="for example"):
        desk.messages("a/#/b")


@pytest.mark.parametrize("feeder", [None, {"sites_per_street": 5}, {"connect": {"a": {"bus": "transformer-1"}}}])
def test_no_site_covers_another_on_the_map(desk, feeder):
    desk.start(wv.load(LOADS | {"feeder": feeder}, {"sites.a.count": 60}))
    layout = desk.news()["about"]["map"]
    assert np.shape(layout["sites"]) == (60, 2)
    assert min(itertools.starmap(math.dist, itertools.combinations(layout["sites"], 2))) >= layout["size"]


def test_the_charts_are_right_from_within_a_step_and_as_a_device_joins_and_leaves(desk):
    scenario = site({"load": {"power_kw": 1}}, step="1h")
    with Rig() as rig, wv.live(scenario, broker=rig.url, paused=True) as run:
        go_to(run, 0.75)
        desk.join(run)
        go_to(run, 1.5)
        run.add("a/k", {"kind": "mqtt", "state_topic": "k", "fallback": 2})
        assert desk.news()["series"]["mqtt_kw"].tolist() == [0]
        go_to(run, 2.25)
        desk.news()
        [kettle] = [agent for agent in desk.site("a")["agents"] if agent["name"] == "k"]
        assert kettle["history"]["mean_kw"].tolist() == pytest.approx([math.nan, 1], nan_ok=True)
        run.remove("a/k")
        go_to(run, 4)
        news = desk.news()
    assert news["series"]["mqtt_kw"].tolist() == pytest.approx([0, 1, 0.5, 0])
    assert news["series"]["net_kw"].tolist() == pytest.approx([1, 2, 1.5, 1])
    assert news["real"] == {} and "k" not in [agent["name"] for agent in desk.site("a")["agents"]]
