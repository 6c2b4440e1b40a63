"""Devices written out from their makers' formats, which unlike our emulator owe nothing to our profiles."""

import json
import socket
import threading

import paho.mqtt.client as mqtt


class FakeDevice:
    """`entry` is its line in a scenario. `value` is the setting that commands change."""

    will = None
    obeys = True

    def __init__(self, value, name="d"):
        self.value, self.name, self.commands = value, name, []

    def hear(self, topic, text):
        """Gives its answer."""
        if (value := self.parse(topic, text)) is not None:
            self.commands.append(value)
            self.value = value if self.obeys else self.value
        return self.report() if value is not None or topic.endswith(("/STATE", "/get", "/keepalive")) else []


class FakeTasmota(FakeDevice):
    relay = "POWER"

    def __init__(self, value, name="d"):
        super().__init__(value, name)
        self.entry, self.listens = {"profile": "tasmota", "topic": name}, f"cmnd/{name}/#"
        self.will = f"tele/{name}/LWT", "Offline", "Online"

    def parse(self, topic, text):
        return text if topic.endswith("/POWER") and text else None

    def report(self):
        return [(f"stat/{self.name}/RESULT", {self.relay: self.value}), (f"stat/{self.name}/{self.relay}", self.value)]


class FakeValve(FakeDevice):
    """With Zigbee2MQTT's availability off, as by default. It knows one key only."""

    key = "current_heating_setpoint"

    def __init__(self, value, name="d"):
        super().__init__(value, name)
        self.entry = {"profile": "zigbee2mqtt", "topic": name, "role": "thermostat"}
        self.listens = f"zigbee2mqtt/{name}/set"

    def parse(self, topic, text):
        return json.loads(text).get(self.key)

    def report(self):
        return [(f"zigbee2mqtt/{self.name}", {"local_temperature": 19, self.key: self.value})]


class FakeInverter(FakeDevice):
    """800 W, behind OpenDTU. Its value is the limit in per cent."""

    def __init__(self, value, name="d"):
        super().__init__(value, name)
        self.entry, self.listens = {"profile": "opendtu", "topic": name}, f"solar/{name}/cmd/#"
        self.will = "solar/dtu/status", "offline", "online"

    def parse(self, topic, text):
        return float(text) / 8 if topic.endswith("absolute") else float(text)

    def report(self):
        limits = {"relative": self.value, "absolute": self.value * 8}
        return [(f"solar/{self.name}/status/limit_{form}", f"{limit:.2f}") for form, limit in limits.items()]


class FakeEvcc(FakeDevice):
    def __init__(self, value, name="d"):
        super().__init__(value, name)
        self.entry, self.listens = {"profile": "evcc", "topic": name}, f"{name}/loadpoints/1/+/set"
        self.will = f"{name}/status", "offline", "online"
        self.amperes = 16.0

    def hear(self, topic, text):
        if topic.endswith("maxCurrent/set"):
            self.amperes = float(text)
            return self.report()
        return super().hear(topic, text)

    def parse(self, topic, text):
        return {"pv": "smart"}.get(text, text)

    def report(self):
        start = f"{self.name}/loadpoints/1"
        return [(f"{start}/mode", self.value), (f"{start}/maxCurrent", f"{self.amperes:g}")]


class FakeVictron(FakeDevice):
    """Its value is the ESS mode, which it reports only when that changes or when it is asked."""

    def __init__(self, value, name="d"):
        super().__init__(value, name)
        self.entry, self.listens = {"profile": "victron", "topic": name, "channel": 276}, f"+/{name}/#"
        self.setpoints = []

    def hear(self, topic, text):
        if topic == f"W/{self.name}/vebus/276/Hub4/L1/AcPowerSetpoint":
            self.setpoints.append(json.loads(text)["value"])
        before, answer = self.value, super().hear(topic, text)
        return answer if self.value != before or (topic.startswith("R/") and not text) else []

    def parse(self, topic, text):
        return json.loads(text)["value"] if topic == f"W/{self.name}/settings/0/Settings/CGwacs/Hub4Mode" else None

    def report(self):
        return [(f"N/{self.name}/settings/0/Settings/CGwacs/Hub4Mode", {"value": self.value})]


def text_of(payload):
    return payload if isinstance(payload, str) else json.dumps(payload)


def controlled(device, **keys):
    return {"kind": "mqtt", "control": True, "command_gap": "1ms"} | device.entry | keys


class Plugged:
    """Keeps a fake device on a broker, where it reconnects by itself and reports now and then."""

    def __init__(self, device, port, every_s=0.2):
        self.device, self.powered = device, True
        self._port, self._every_s, self._closing = port, every_s, threading.Event()
        self._thread = threading.Thread(target=self._live, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()

    def _live(self):
        while not self._closing.wait(0.05):
            if self.powered:
                self._stay_connected()

    def _stay_connected(self):
        device, client = self.device, mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)

        def say(messages):
            for topic, payload in messages:
                client.publish(topic, text_of(payload))

        def greet(*_):
            client.subscribe(device.listens)
            if device.will:
                client.publish(device.will[0], device.will[2], retain=True)
            say(device.report())

        if device.will:
            client.will_set(*device.will[:2], retain=True)
        client.on_connect = greet
        client.on_message = lambda _, __, message: say(device.hear(message.topic, message.payload.decode()))
        try:
            client.connect("127.0.0.1", self._port)
        except OSError:
            return
        wire, turns = client.socket(), 0
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while self.powered and not self._closing.is_set() and not client.loop(0.02):
            turns += 1
            if turns % round(self._every_s / 0.02) == 0:
                say(device.report())
        wire.close()  # with no goodbye, so that its last will is sent
