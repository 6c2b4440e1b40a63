"""An action is reported as done only if the device says so, and a control names who holds it."""

import pytest
from mqtt_support import Rig, eventually, tasmota
from watch_support import after, card_of

import wattville as wv
from support import command, site

LOAD = {"load": {"power_kw": 2}}


def control(desk, device, name):
    about = card_of(desk, "a", device)["actuators"][name]
    return about["value"], about["holder"]


def test_a_command_that_is_covered_says_whose_is_in_force(desk):
    def send(value, as_occupant=False):
        verdict = desk.command("a", "load", {"power_kw": value}, as_occupant)
        return verdict["done"], verdict["text"].removeprefix("load: ")

    desk.start(wv.load(site(LOAD)))
    assert send(None)[0] is False
    assert send("3", as_occupant=True) == (True, "power_kw is 3, held by the dashboard's occupant.")
    assert send(None) == send("5") == (False, "power_kw stays 3, held by the dashboard's occupant.")
    assert control(desk, "load", "power_kw") == (3, "the dashboard's occupant")
    assert send(None, as_occupant=True) == (True, "power_kw is 5, held by the dashboard's operator.")
    assert send(None)[0] is True and control(desk, "load", "power_kw")[1] is None
    assert after(desk, 1)["series"]["net_kw"] == pytest.approx([2])


def test_controls_read_numbers_as_the_editor_does(desk):
    desk.start(wv.load(site(LOAD | {"building": {}, "heat_pump": {}})))
    desk.command("a", "load", {"power_kw": " 2,5"})
    desk.event(None, "1h", "1,5", tanks=False, cars=False)
    with pytest.raises(wv.InputError, match="thousands mark or a decimal mark"):
        desk.command("a", "load", {"power_kw": "1,500"})
    assert control(desk, "load", "power_kw")[0] == 2.5
    assert control(desk, "building", "heating_offset_k")[0] == -1.5


def test_a_card_says_that_its_sensors_lag_a_command_until_the_step_ends(desk):
    desk.start(wv.load(site({"building": {"heating_setpoint_c": 19}, "heat_pump": {}})))
    assert not desk.steered()
    desk.command("a", "building", {"heating_setpoint_c": 30})
    after(desk, 1)
    desk.command("a", "building", {"heating_setpoint_c": None})
    assert card_of(desk, "a", "building")["just_commanded"] and not card_of(desk, "a", "heat_pump")["just_commanded"]
    after(desk, 1)
    card = card_of(desk, "a", "building")
    assert not card["just_commanded"] and card["state"]["heating_setpoint_c"] == 19 and desk.steered()


def test_a_control_names_a_controller_or_the_scenario_and_when_that_ends(desk):
    home = {"devices": {"building": {}, "heat_pump": {}}, "controllers": {"price_setpoint": {"flexibility": 1}}}
    events = [command("15min", "building", heating_offset_k=2, **{"for": "15min"})]
    desk.start(wv.load({"duration": "1d", "tariff": {"import": 0.4}, "sites": {"a": home}, "events": events}))
    start_ms = after(desk, 1)["about"]["clock"]["start"]
    assert control(desk, "building", "heating_offset_k") == (2, "the scenario's events")
    assert card_of(desk, "a", "building")["actuators"]["heating_offset_k"]["until"] == start_ms + 1_800_000
    after(desk, 2)
    assert control(desk, "building", "heating_offset_k") == (pytest.approx(-1), "a/price_setpoint")


@pytest.mark.slow
def test_restore_does_not_claim_a_home_that_stays_dark(desk):
    outages = [{"at": "0s", "for": "1h", "sites": ["a-3"]}]
    desk.start(wv.load({"duration": "1d", "sites": {"a": {"count": 3, "devices": LOAD}}, "outages": outages}))
    desk.command("a-1", "meter", {"connected": False}, as_occupant=True)
    assert desk.power("a-2", on=False) == {"done": True, "text": "The power is cut at 1 of 1 site."}
    verdict = desk.power(None, on=True)
    assert not verdict["done"] and verdict["text"].splitlines() == [
        "The power is on at 1 of 3 sites.",
        "At 1 site it stays off, held by the dashboard's occupant.",
        "At 1 site there is an outage.",
    ]
    assert after(desk, 1)["series"]["net_kw"] == pytest.approx([2])


def test_a_command_that_a_link_loses_is_not_confirmed(desk):
    desk.start(wv.load(site(LOAD | {"ev_charger": {}}, links=[{"topic": "a/+/set", "loss": 1}])))
    verdicts = [
        desk.command("a", "load", {"power_kw": 5}),
        desk.command("a", "ev_charger", {"plugged": False}),
        desk.power("a", on=False),
        desk.event("a", "1h", 0, tanks=False, cars=True),
    ]
    assert all(not each["done"] and "on its way, or lost" in each["text"] for each in verdicts)


def test_an_event_is_refused_in_the_words_of_its_form_and_an_ended_run_takes_nothing(desk):
    desk.start(wv.load(site({"occupants": {}, "ev_charger": {}}, duration="15min")))
    for lasts in ("0h", "1s", "soon"):
        with pytest.raises(wv.InputError, match=r"^For: "):
            desk.event(None, lasts, 3, tanks=True, cars=True)
    after(desk, 1)
    with pytest.raises(wv.SimulationError, match="has ended"):
        desk.power(None, on=False)


@pytest.mark.slow
def test_a_real_plug_shows_what_it_reported_and_not_what_it_was_told(desk):
    plug = {"kind": "mqtt", "profile": "tasmota", "topic": "plug1", "control": True}
    with Rig() as rig, wv.live(site({"plug": plug}), broker=rig.url) as run:
        desk.join(run)
        rig.peer.send("stat/plug1/POWER", "ON")
        rig.peer.send("tele/plug1/SENSOR", tasmota(2000))
        eventually(lambda: card_of(desk, "a", "plug")["state"]["power_kw"] == 2)
        rig.peer.send("tele/plug1/LWT", "Offline")
        eventually(lambda: card_of(desk, "a", "plug")["real"]["stale"])
        assert not desk.command("a", "plug", {"on": False})["done"]
        assert "Real devices are not switched off" in desk.power("a", on=False)["text"]
        card = card_of(desk, "a", "plug")
        assert (card["state"]["on"], card["state"]["power_kw"], card["real"]["counted_kw"]) == (True, 2, 0)
        assert control(desk, "plug", "on") == (False, "the dashboard's operator")
