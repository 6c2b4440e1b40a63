"""From the makers' payloads to the energy on the meter."""

import json

import pytest

from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics
from wattville.messaging.mqtt.profile import parse_profile


@pytest.fixture
def metered_kwh(replay):
    """Given a message each half hour."""

    def run(profile, messages, channels=(None,), energy="counter", **keys):
        devices, readings = {}, []
        for number, channel in enumerate(channels):
            own = {"topic": "x", "energy": energy} | keys | ({"channel": channel} if channel else {})
            devices[f"d{number}"] = {"kind": "mqtt", "profile": profile} | own
            decoder = Decoder(DeviceTopics(parse_profile(profile), keys.get("role", "plug"), own))
            for at, (topic, payload) in enumerate(messages):
                values, faults = decoder.decode(topic, json.dumps(payload).encode())
                assert not faults
                readings.append((at / 2, f"d{number}", values | {"stale": False}))
        sim = replay(devices, sorted(readings, key=lambda each: each[0]))
        summary = sim.run().summary
        energies = [sim[f"a/{name}"].energy_kwh for name in devices]
        assert summary["import_kwh"] - summary["export_kwh"] == pytest.approx(sum(energies))
        return energies

    return run


def on(topic, *payloads):
    return [(topic, each) for each in payloads]


def pm(total, returned):
    return {"aenergy": {"total": total}, "ret_aenergy": {"total": returned}}


def rpc(component, *states):
    return on("x/events/rpc", *({"method": "NotifyStatus", "params": {component: each}} for each in states))


def tasmota(*states, keys=("Total", "ExportActive", "Power")):
    energies = ({key: n for key, n in zip(keys, each, strict=False) if n is not None} for each in states)
    return on("tele/x/SENSOR", *({"ENERGY": each} for each in energies))


def pairs(first, second, *states):
    return [{first: one, second: other} for one, other in states]


EM3 = pairs("total_act", "total_act_ret", (5000, 300), (5000, 1300))
EM = pairs("total_act_energy", "total_act_ret_energy", (5000, 0), (6000, 0), (6000, 250))
GEN1 = "shellies/x/emeter/0/total"


@pytest.mark.parametrize(
    ("profile", "keys", "messages", "kwh"),
    [
        ("shelly-gen2", {}, on("x/status/pm1:0", pm(5000, 200), pm(6000, 1200)), -1),
        ("shelly-gen2", {}, on("x/status/switch:0", pm(5000, 200), pm(8000, 1200)), 1),
        ("shelly-gen2", {"role": "pv"}, on("x/status/switch:0", pm(5000, 200), pm(6000, 1200)), -1),
        ("shelly-gen2", {"role": "pv"}, on("x/status/switch:0", pm(5000, 0), pm(6000, 0)), -1),
        ("shelly-gen2", {}, rpc("pm1:0", pm(0, 0), {"aenergy": {"total": 1000}}, {"ret_aenergy": {"total": 1000}}), -1),
        ("shelly-gen2", {}, on("x/status/emdata:0", *EM3), -1),
        ("shelly-gen2", {"sign": -1}, on("x/status/emdata:0", *EM3), 1),
        ("shelly-gen2", {}, rpc("emdata:0", *EM3), -1),
        ("shelly-gen2", {}, on("x/status/em1data:0", *EM), 0.75),
        ("shelly-gen2", {}, rpc("em1data:0", *EM), 0.75),
        ("shelly-gen1", {}, [(GEN1, 700), *on(f"{GEN1}_returned", 20, 1020), (GEN1, 700)], -1),
        ("zigbee2mqtt", {}, on("zigbee2mqtt/x", *pairs("energy", "produced_energy", (5, 2), (5.5, 4))), -1.5),
        ("generic", {}, on("x", *pairs("counter_kwh", "returned_kwh", (5, 2), (5, 3))), -1),
        ("tasmota", {}, tasmota((50, [2, 1]), (50.5, [3, 2])), -1.5),  # Total counts import alone
        ("tasmota", {}, tasmota((50, 2), (49, 3), (49.5, 4)), -0.5),  # it runs backwards
        ("tasmota", {}, tasmota((0.5, 2), (-0.5, 3), (-1.5, 4), (-1, 4)), -1.5),  # even through 0
        ("tasmota", {}, tasmota((50, None, -900), (49, None, -900)), -1),
        ("tasmota", {}, tasmota((50, None, -900), (0, None, 100), (1, None, 100)), 1),  # a reset is no export
        ("tasmota", {"role": "pv"}, tasmota((-4, 4), (-5, 5)), -1),
    ],
)
def test_a_counter_s_export_is_counted_once(metered_kwh, profile, keys, messages, kwh):
    assert metered_kwh(profile, messages, **keys) == pytest.approx([kwh])


@pytest.mark.parametrize(
    ("first", "second", "kwh"),
    [
        ((8, None, [300, 100]), (9, None, [300, 100]), [0.75, 0.25]),
        ((8, None, [0, 0]), (9, None, [0, 0]), [0.5, 0.5]),
        (([8, 3], None, [300, 100]), ([8.1, 3.9], None, [300, 100]), [0.1, 0.9]),
    ],
)
def test_channels_with_one_total_share_it_by_their_power(metered_kwh, first, second, kwh):
    assert metered_kwh("tasmota", tasmota(first, second), channels=("1", "2")) == pytest.approx(kwh)


def watts(power):
    return "tele/x/SENSOR", {"ENERGY": {"Power": power}}


OFF = "stat/x/POWER", "OFF"
PLUG = pairs("state", "power", ("ON", 2000), ("OFF", 2000), ("OFF", 2000))


@pytest.mark.parametrize(
    ("profile", "messages", "kwh"),
    [
        ("tasmota", [watts(2000), OFF], 1),
        ("tasmota", [watts([0, 2000]), OFF], 8),  # the other relay's
        ("zigbee2mqtt", on("zigbee2mqtt/x", *PLUG), 1),  # which repeats its last power
        ("shelly-gen2", rpc("switch:0", {"apower": 2000}, {"output": False}), 1),
        ("shelly-gen1", [("shellies/x/relay/0/power", 2000), ("shellies/x/relay/0", "off")], 1),
        ("shelly-gen1", [("shellies/x/emeter/0/power", 2000), ("shellies/x/relay/0", "off")], 8),  # a clamp
    ],
)
def test_power_ends_when_the_relay_that_it_passes_opens(metered_kwh, profile, messages, kwh):
    assert metered_kwh(profile, messages, energy="power") == pytest.approx([kwh])
