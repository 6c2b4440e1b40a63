"""What comes into a run: commands, devices' messages, their profiles, and recordings. No socket is opened."""

import json
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from unittest import mock

import mutators
from campaign import Target
from mutators import encoded
from scenario_targets import HOME, expect_numbers, run_briefly, samples

import wattville as wv
from announced_samples import SAMPLES, wiring_of
from support import ROOT, site
from wattville.agents.core.cadence import FRAME
from wattville.base.expressions import NoValueError
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics
from wattville.messaging.mqtt.discovery import Discovery
from wattville.messaging.mqtt.emulator import Emulator
from wattville.messaging.mqtt.home_assistant.templates import (
    UnreadableTemplate,
    parse_command_template,
    parse_value_template,
)
from wattville.messaging.mqtt.profile import ROLES, parse_profile, profile_names
from wattville.runtime.live.bridge import Bridge
from wattville.runtime.live.paced import PacedSimulation
from wattville.scenarios.yaml_reader import read_yaml

REAL = {
    "kettle": {"kind": "mqtt", "profile": "tasmota", "topic": "t", "control": True, "energy": "counter"},
    "pv": {"kind": "mqtt", "profile": "opendtu", "topic": "t"},
    "battery": {"kind": "mqtt", "topic": "t", "control": True},
    "ev_charger": {"kind": "mqtt", "profile": "evcc", "control": True},
    "thermostat": {"kind": "mqtt", "profile": "zigbee2mqtt", "topic": "t", "control": True},
}
MIXED = {"duration": "1h", "log": "#", "sites": {"a": {"devices": HOME}, "real": {"devices": REAL}}}


@cache
def mixed():
    return wv.load(MIXED)


@cache
def commanded():
    """The small sample scenarios, each with its agents' classes."""
    found = []
    for sample in [site(HOME, links=[{"topic": "#", "delay": "1min"}]), *samples()]:
        with suppress(wv.InputError):
            if (
                len(text := encoded(sample)) < 1500
                and b"mqtt" not in text
                and not sample.keys() & {"sweep", "optimise", "calibrate"}
            ):
                agents = wv.Simulation(scenario := wv.load(sample)).directory
                kinds = {(type(each).kind, *each.actuators) for each in agents.values()}
                if scenario.end_us < 1e12 and kinds - {kind for *_, seen in found for kind in seen}:
                    found.append((scenario, {at: type(each) for at, each in agents.items() if each.actuators}, kinds))
    return found


def check_commands(data):
    """A scenario's number, then pairs of an address and a payload. A bad command is answered, and the run goes on."""
    number, *commands = json.loads(data or b"[0]")
    simulation = wv.Simulation(commanded()[number % len(commanded())][0])
    try:
        for address, payload in commands:
            simulation.bus.publish(f"{address}/set", payload)
            simulation.step()
        simulation.step()
    except wv.SimulationError as error:
        if not isinstance(error.__cause__, NoValueError) and "power flow" not in str(error):
            raise
    except wv.InputError as error:
        raise AssertionError(f"a command ends the run: {error}") from error
    else:
        expect_numbers(simulation)


def mutate_commands(data, random):
    number, *commands = json.loads(data or b"[0]")
    agents = commanded()[number % len(commanded())][1]
    for address in random.choices(list(agents), k=3):
        payload = {}
        for name, each in random.choices(list(agents[address].actuators.items()), k=random.randint(1, 3)):
            allowed = [*each.choices] or ([True, False] if each.is_flag else [each.low, each.high, 0, 1, 5e-324])
            payload[name] = random.choice([*allowed, "original", None] if random.random() < 0.9 else mutators.ODD)
        for key in random.choices(["for", "at"], k=random.random() < 0.4):
            payload[key] = random.choice([*mutators.SPANS, *mutators.TIMES])
        if random.random() < 0.2:  # as a frame
            payload = {name: random.choice([each, [each], [each, [1]]]) for name, each in payload.items()}
            address, payload = FRAME[:-1], payload | {"address": [address]}
        if random.random() < 0.2:
            mutators.damage(payload, random)
        commands.append([address, payload])
    return encoded([number, *commands[-4:]])


def messages_in(data):
    """Each line is a topic, a space and a payload. A broker passes on only topics that MQTT allows."""
    for topic, _, payload in (line.partition(b" ") for line in data.split(b"\n")):
        if topic and not set(topic) & set(b"+#\0"):
            yield topic.decode(errors="replace"), payload


def mutate_messages(data, random):
    lines = data.split(b"\n")
    for at in random.choices(range(len(lines)), k=random.randint(1, 3)):
        topic, _, payload = lines[at].partition(b" ")
        if random.random() < 0.15:
            topic = mutators.text(topic, random)
        elif payload.startswith(b"{") and random.random() < 0.7:
            payload = mutators.tree(payload, random)
        else:
            payload = mutators.text(payload, random) if random.random() < 0.5 else encoded(random.choice(mutators.ODD))
        lines[at] = topic + b" " + payload
    return b"\n".join([*lines, *random.choices(lines, k=random.random() < 0.2)][-40:])


def said_by(wiring):
    emulator = Emulator(wiring, 1.0)
    return "\n".join(map(" ".join, [*emulator.presence(True), *emulator.report()])).encode()


def wirings_of(profile):
    for role in ROLES:
        with suppress(wv.InputError):
            yield DeviceTopics(profile, role, {"topic": "t"} | ({} if profile.channel else {"channel": "1"}))


@cache
def wirings():
    return [wiring for name in profile_names() for wiring in wirings_of(parse_profile(name))]


def decode(wiring, data):
    decoder = Decoder(wiring)
    for topic, payload in messages_in(data):
        if topic in wiring.state_topics:
            json.dumps(decoder.decode(topic, payload), allow_nan=False)


def check_device(data):
    for wiring in wirings():
        decode(wiring, data)
    check_discovery(data)


def check_discovery(data):
    discovery = Discovery()
    for topic, payload in messages_in(data):
        discovery.hear(topic, payload)
    assert all(doubt.isprintable() for doubt in discovery.doubts)
    try:
        for line, device in zip(discovery.lines(), discovery.devices(), strict=True):
            [(name, entry)] = read_yaml(line, "").data.items()
            wv.load(site({name: entry} | ({"building": {}} if entry.get("role") == "heat_pump" else {})))
            assert wiring_of(entry).sources == wiring_of(json.loads(json.dumps(device.entry))).sources
    except wv.InputError as error:
        raise AssertionError(f"a discovered device is refused: {error}") from None


def announcement_seeds():
    return [b"\n".join(topic.encode() + b" " + said for topic, said in each.messages()) for each in SAMPLES.values()]


def check_template(data):
    for parse in (parse_value_template, parse_command_template):
        with suppress(UnreadableTemplate):
            parse(data.decode(errors="replace"))


def template_seeds():
    quoted = re.findall(rb'"(\{[{%](?:[^"\\]|\\.)*)"', b"".join(announcement_seeds()))
    return [json.loads(b'"%s"' % each).encode() for each in dict.fromkeys(quoted)]


def check_bridge(data):
    simulation = PacedSimulation(mixed(), 1.0, False, None, False)
    connection = mock.Mock(unsent=0, **{"access.url": "", "publish": sendable})
    Bridge(simulation, connection, "w", ()).start()
    hear = connection.listen.call_args.args[1]
    for number, (topic, payload) in enumerate(messages_in(data)):
        if (
            any(topic in agent.wiring.state_topics for agent in simulation.real_devices)
            or topic[:2] + topic[-4:] == "w//set"
        ):
            hear(topic, payload, False)
        simulation.inbox.drain()
        simulation._run_through(number * 60_000_000)
    simulation.step()
    expect_numbers(simulation)


def sendable(topic, payload, retain=False):
    assert topic.encode() and not set(topic) & set("+#\0") and len(payload.encode()) < 100_000, "MQTT forbids this"
    return True


def bridge_seeds():
    readings = [said_by(agent.wiring) for agent in wv.Simulation(mixed()).real_devices]
    commands = b'w/a/battery/set {"power_kw":2,"for":"1min"}\nw/real/kettle/set {"on":false,"at":"2min","priority":2}'
    return [commands + b'\nw/real/ev_charger/set {"limit_kw":3}', *(each + b"\n" + each for each in readings)]


def check_profile(data):
    Path("profile.toml").write_bytes(data)
    for wiring in wirings_of(parse_profile({"file": "profile.toml"})):
        for topic in wiring.state_topics:
            for payload in (b"1", b"[1,2]", b'{"power":[1],"on":"on"}'):
                Decoder(wiring).decode(topic, payload)
        said_by(wiring)


def profile_seeds():
    return [path.read_bytes() for path in sorted((ROOT / "messaging" / "profiles").glob("*.toml"))]


def check_recording(data):
    Path("inputs.jsonl").write_bytes(data)
    run_briefly(wv.load(mixed(), {"replay.file": "inputs.jsonl"}))


def mutate_recording(data, random):
    lines = data.split(b"\n")
    at = random.randrange(len(lines))
    lines[at] = (mutators.tree if random.random() < 0.85 else mutators.text)(lines[at], random)
    return b"\n".join(lines)


def recording_seeds():
    head = {"recording": 1, "start": "2025-01-13 00:00", "duration": "1h", "devices": [f"real/{name}" for name in REAL]}
    rows = [
        [5, 4, "$real/real/kettle/reading", "device", {"power_kw": 1, "counter_kwh": 2, "on": True, "stale": False}],
        [6, 4, "$real/real/battery/reading", "device", {"soc": 0.5, "$cause": "silence"}],
        [900_000_000, 1, "a/battery/set", "mqtt", {"power_kw": 2}],
        [2_000_000_000],
    ]
    return [b"\n".join(map(encoded, [each, *rows])) for each in (head, head | {"duration": None})]


TARGETS = {
    "command": Target(
        check_commands,
        lambda: [encoded([number]) for number in range(len(commanded()))],
        mutate_commands,
        r"agents\.core\.(command|dispatcher|priority_array)|base\.(values|times)",
        60,
    ),
    "device": Target(check_device, lambda: map(said_by, wirings()), mutate_messages, r"messaging\.mqtt", 500),
    "announcement": Target(check_discovery, announcement_seeds, mutate_messages, r"messaging\.mqtt\.(home|disc)", 200),
    "template": Target(check_template, template_seeds, mutators.text, r"messaging\.mqtt\.home_assistant", 2000),
    "bridge": Target(check_bridge, bridge_seeds, mutate_messages, r"agents\.devices\.real|runtime\.live", 60),
    "profile": Target(check_profile, profile_seeds, mutators.text, r"messaging\.mqtt", 500),
    "recording": Target(check_recording, recording_seeds, mutate_recording, r"runtime\.live\.recording", 60),
}
