"""Real devices inside the simulation, driven by recordings that are written here."""

import pytest

import wattville as wv
from support import command, faults_of, heard, site

PLUG = {"kind": "mqtt", "profile": "tasmota", "topic": "x"}
FRESH = {"stale": False}


def wishes(sim, name):
    messages = heard(sim, f"$real/a/{name}/wanted")
    sim.run()
    return [dict(message.payload) for message in messages]


def test_a_kettle_counts_in_the_meter_and_the_bill_from_the_instant_of_each_reading(replay):
    readings = [(0.1, "k", FRESH | {"power_kw": 2}), (0.12, "k", {"voltage_v": 230}), (0.15, "k", {"power_kw": 0})]
    sim = replay({"k": PLUG, "load": {"power_kw": 1}}, readings, tariff={"import": 0.5})
    states, frames = heard(sim, "a/k/state"), heard(sim, "$frame/mqtt")
    summary = sim.run().summary
    assert summary["energy_kwh"]["mqtt"] == pytest.approx(0.1)
    assert (summary["import_kwh"], summary["cost"]) == pytest.approx((4.1, 2.05))
    assert summary["balance_error_kwh"] < 1e-12
    assert states[0].payload["voltage_v"] == 230 and states[0].payload["stale"] is False
    assert frames[0].payload["energy_kwh"] == pytest.approx([0.1])


def test_a_real_load_weighs_on_the_feeder_as_a_simulated_one_does(replay):
    real = replay({"k": PLUG}, [(0, "k", FRESH | {"power_kw": 20})], feeder={"transformer_kva": 100}).run().summary
    simulated = wv.run(site({"load": {"power_kw": 20}}, duration="4h", feeder={"transformer_kva": 100})).summary
    assert real["feeder"] == simulated["feeder"] and real["feeder"]["losses_kwh"] > 0


@pytest.mark.parametrize(("fallback", "kwh"), [("zero", 2), ("hold", 6), (0.5, 3.5)])
def test_a_stale_device_takes_its_fallback_and_says_so(replay, fallback, kwh):
    readings = [(1, "k", FRESH | {"power_kw": 2}), (2, "k", {"stale": True, "$cause": "silence"})]
    sim = replay({"k": PLUG | {"fallback": fallback}}, readings)
    events = heard(sim, "a/k/event")
    summary = sim.run().summary
    assert summary["import_kwh"] == pytest.approx(kwh)
    assert events[-1].payload["event"] == "stale" and "a/k was stale" in summary["notes"][0]


@pytest.mark.parametrize(
    ("counts", "kwh"), [([8, 8.5, 0.1, 0.4], 0.8), ([8, 8.5, 0, 0, 8.7], 0.7), ([0.2, 0, 0.1, 0.3], 0.3)]
)
def test_a_counter_that_resets_or_drops_out_adds_only_what_was_used(replay, counts, kwh):
    readings = [(index / 2, "k", FRESH | {"counter_kwh": count}) for index, count in enumerate(counts)]
    assert replay({"k": PLUG | {"energy": "counter"}}, readings).run().summary["import_kwh"] == pytest.approx(kwh)


def test_a_real_pv_charges_a_simulated_battery_and_shares_a_frame_with_a_simulated_pv(replay):
    devices = {
        "pv": {},
        "roof": {"kind": "mqtt", "profile": "opendtu", "topic": "1", "kwp": 3},
        "battery": {"initial_soc": 0, "round_trip": 1},
    }
    sim = replay(devices, [(0, "roof", FRESH | {"power_kw": -2})])
    frames = heard(sim, "$frame/pv")
    summary = sim.run().summary
    assert summary["energy_kwh"] == pytest.approx({"pv": -8, "battery": 8})  # it is night
    assert frames[-1].payload["address"] == ("a/pv", "a/roof")
    assert list(frames[-1].payload["available_kw"]) == [0, 2]


def test_a_read_only_device_refuses_commands_and_lets_the_rest_of_a_frame_through(replay):
    sim = replay({"battery": {}, "real": {"kind": "mqtt", "profile": "victron", "topic": "x"}}, [])
    errors, wanted = heard(sim, "a/real/error"), heard(sim, "$real/#")
    sim.bus.publish("$frame/set", {"address": ["a/battery", "a/real"], "mode": "idle"})
    assert (sim["a/battery"].mode, sim["a/real"].mode) == ("idle", "self_consumption")
    assert "control: true" in errors[0].payload["error"] and not wanted


def test_curtailing_limits_a_real_inverter(replay):
    devices = {"pv": {"kind": "mqtt", "profile": "opendtu", "topic": "1", "control": True}, "load": {"power_kw": 0.5}}
    sim = replay(devices, [(0, "pv", FRESH | {"power_kw": -2})], {"curtailing": {}}, tariff={"export": -0.1})
    assert wishes(sim, "pv") == [{"limit_kw": 0.5}]


def test_shedding_opens_a_real_relay_and_does_not_close_it_for_having_opened_it(replay):
    readings = [(0, "k", FRESH | {"power_kw": 2}), (0.3, "k", {"on": False, "power_kw": 0})]
    sim = replay({"k": PLUG | {"role": "load", "control": True}}, readings, {"priority_shedding": {"supply_kw": 1}})
    assert wishes(sim, "k") == [{"on": False}]


def test_a_price_controller_moves_a_real_thermostat_whose_call_runs_simulated_plant(replay):
    devices = {
        "building": {"kind": "mqtt", "profile": "zigbee2mqtt", "topic": "trv", "control": True},
        "heater": {"capacity_kw": 3},
    }
    readings = [
        (0, "building", FRESH | {"temperature_c": 19.5, "heating_setpoint_c": 22, "call": "heat"}),
        (1, "building", {"heating_setpoint_c": 20, "call": "off"}),
    ]
    sim = replay(devices, readings, {"price_setpoint": {"flexibility": 1}}, tariff={"import": 0.5})
    assert wishes(sim, "building") == [{"heating_setpoint_c": 20}]
    state, summary = sim["a/building"].state, sim.results.summary
    assert (state["temperature_c"], state["own_heating_setpoint_c"]) == (19.5, 22)
    assert summary["import_kwh"] == pytest.approx(3) and summary["balance_error_kwh"] < 1e-9
    assert summary["refused_commands"] == 0


def test_a_real_battery_is_told_powers_within_its_rating_and_then_left_alone(replay):
    battery = {"kind": "mqtt", "profile": "victron", "topic": "x", "channel": 1, "control": True, "power_kw": 3}
    events = [
        command("1h", "battery", mode="manual", power_kw=-9, **{"for": "1h"}),
        command("3h", "battery", target_kw=0.5, **{"for": "10min"}),
    ]
    readings = [(0, "battery", FRESH | {"power_kw": 1, "soc": 0.8})]
    sim = replay({"battery": battery, "load": {"power_kw": 2}}, readings, events=events)
    assert [wish["power_kw"] for wish in wishes(sim, "battery")] == [-3, None, -1.5, None]
    assert sim["a/battery"].state["stored_kwh"] == 8


def test_a_real_charger_gets_amperes_and_simulated_people_leave_it_alone(replay):
    devices = {
        "occupants": {},
        "car": {"kind": "mqtt", "profile": "evcc", "control": True, "power_kw": 11, "trip_kwh": 9},
    }
    events = [command("1h", "car", limit_kw=6.9), command("2h", "car", limit_kw=2)]
    events.append(command("3h", "car", limit_kw=None, mode="manual", power_kw=6.9))
    sim = replay(devices, [(0, "car", FRESH | {"power_kw": 1, "plugged": True})], events=events)
    assert wishes(sim, "car") == [
        {"limit_a": 10, "charging": None},
        {"limit_a": 6, "charging": "off"},
        {"limit_a": 10, "charging": "now"},
    ]
    assert sim["a/car"].state["needed_kwh"] == pytest.approx(9 - 4 * 0.9)


def test_run_without_a_recording_says_what_to_do_and_writes_nothing(tmp_path):
    for out in (None, tmp_path / "out"):
        with pytest.raises(wv.InputError, match=r"a/k is a real device.*wattville live.*replay\.file"):
            wv.run(site({"k": PLUG}), out=out)
    assert not (tmp_path / "out").exists()


HEAD = '{"recording":1,"start":"2025-01-13","duration":null,"devices":["a/k"]}\n'


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "is not a recording"),
        ("time,power\n", "is not a recording"),
        (HEAD, "is empty"),
        (HEAD + "[5]\n[4]\n", "inputs.jsonl:3: this line is damaged"),
        (HEAD + '[5,4,"a/#","x",{}]\n', "inputs.jsonl:2: this line is damaged"),
        (HEAD + '[5,4,"$real/a/k/reading","device",{"power_kw":"2"}]\n', "inputs.jsonl:2: this line is damaged"),
        (HEAD.replace("a/k", "a/j") + "[5]\n", "a/k is not in this recording"),
    ],
)
def test_a_bad_recording_is_refused(tmp_path, text, fault):
    (tmp_path / "inputs.jsonl").write_text(text)
    assert fault in faults_of(site({"k": PLUG}, replay={"file": str(tmp_path / "inputs.jsonl")}))[0]


def test_a_recording_that_was_cut_off_mid_line_replays_up_to_there(tmp_path):
    path = tmp_path / "inputs.jsonl"
    path.write_text(HEAD + '[0,4,"$real/a/k/reading","device",{"power_kw":3,"stale":false}]\n[1200000000]\n[13')
    scenario = site({"k": PLUG}, replay={"file": str(path)})
    assert wv.run(scenario).summary["import_kwh"] == pytest.approx(1)
    with pytest.raises(wv.InputError, match="would replace this recording"):
        wv.run(scenario, out=tmp_path, overwrite=True)


def test_a_simulated_outage_takes_a_real_load_off_the_meter(replay):
    devices = {"k": PLUG | {"role": "load"}, "load": {"power_kw": 1}}
    summary = replay(devices, [(0, "k", FRESH | {"power_kw": 2})], outages=[{"at": "1h", "for": "1h"}]).run().summary
    assert summary["import_kwh"] == pytest.approx(9) and summary["balance_error_kwh"] < 1e-9
