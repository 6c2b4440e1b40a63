"""What every real device does inside the simulation. It knows nothing of brokers, so a recording can drive it too."""

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any, ClassVar

from pydantic import TypeAdapter, ValidationError

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.command import Command, parse_command
from wattville.agents.core.declarations import Sensor, Setting
from wattville.agents.core.device import Device, book
from wattville.agents.core.ports import Ports
from wattville.agents.core.priority_array import OCCUPANTS
from wattville.agents.core.roles import Role, has_role
from wattville.agents.core.rows import layout_of, width_of
from wattville.agents.core.sites import reach_of
from wattville.agents.devices.real.counters import CountedEnergy, EnergyCounters
from wattville.base.errors import Fault, InputError, invalid
from wattville.base.values import Flag, Interval, leaf, number, parse_number, parse_word, word
from wattville.environment.clock import Calendar
from wattville.messaging.message import Message, Payload
from wattville.messaging.mqtt.device_topics import MOST_KW, DeviceTopics
from wattville.messaging.mqtt.profile import ROLES, FullTopic, Outputs, Scale, Sign, Sources, Text, Topic, parse_profile

REAL = "$real/"
"""Starts the topics between a real device's agent and the outside: `/reading` comes in, and `/wanted` goes out."""
STANDS_IN_AS: dict[str, str] = {
    Role.GENERATION: "pv",
    Role.STORAGE: "battery",
    Role.VEHICLE_CHARGING: "ev_charger",
    Role.SPACE_HEATING: "heat_pump",
    Role.HOT_WATER: "water_heater",
}
"""The roles for which device profiles have a word of their own."""


def _parse_fallback(value: Any) -> str | float:
    return parse_word(value, ("zero", "hold")) if isinstance(value, str) else parse_number(value)


class Real(Device):
    """Takes the place of a kind's physics: each reading holds until the next, and commands are passed on."""

    _real_role: ClassVar[str]
    _written_by: ClassVar[dict[str, tuple[str, ...]]]  # for each actuator, the outputs that can express it

    profile = Setting(leaf(parse_profile, type=["string", "object"]), None, "A bundled name, or `{file: PATH}`")
    role = Setting(
        word(*ROLES, *map(str, STANDS_IN_AS)) | None, None, "What it stands in for; it then takes that kind's keys too"
    )
    topic = Setting(Topic | None, None, "The device's own part of its topics")
    base = Setting(Topic | None, None, "The topics' first level, if it is not the profile's")
    full_topic = Setting(FullTopic | None, None, "Tasmota's FullTopic, if it is not `%prefix%/%topic%/`")
    channel = Setting(Topic | None, None, "Which relay, phase or loadpoint")
    state_topic = Setting(Topic | None, None, "The whole topic of its power; this alone is enough")
    path = Setting(Text | None, None, "Of the power in a JSON payload, such as `Meter.P`")
    scale = Setting(Scale | None, None, "Turns its power into kW; 0.001 for watts")
    sign = Setting(Sign | None, None, "-1 if it counts consumption as negative")
    max_kw = Setting(number(1e-6), MOST_KW, "A larger reading is refused; by default 1000")
    energy = Setting(
        word("power", "counter"),
        "power",
        "`power` adds up the readings; `counter` follows the device's energy counter",
    )
    stale_after = Setting(Interval | None, None, "Of silence, on the wall clock; by default the profile's")
    fallback = Setting(
        leaf(_parse_fallback, type=["string", "number"]), "zero", "Power while stale: `zero`, `hold` or a number of kW"
    )
    control = Setting(Flag, False, "Whether commands reach it; by default it is read-only")
    command_topic = Setting(Topic | None, None, "The whole topic of its commands")
    command_gap = Setting(Interval, 1_000_000, "Least time between its commands, on the wall clock; by default 1s")
    safe = Setting(dict[str, Any] | None, None, "A command that is sent when the run ends, such as `{on: false}`")
    read = Setting(Sources, {}, "More or other readings, as in a profile")
    write = Setting(Outputs, {}, "More or other commands, as in a profile")

    def __init_subclass__(cls, **kwargs: Any) -> None:
        simulated: Any = cls.__bases__[-1]
        if Real in cls.__bases__[:-1]:  # a stand-in, whose rows are laid out as its kind's
            cls.stands_in_for, cls._layout, cls._width = simulated, dict(layout_of(simulated)), width_of(simulated)
            cls.settings = simulated.settings | Real.settings
        super().__init_subclass__(**kwargs)
        cls.parameters = {name: each for name, each in cls.parameters.items() if name not in Real.settings}

    def __init__(self, table: AgentTable, row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table, row, site, name, settings)
        table.real[row] = self
        self.wiring = self._wire(settings)
        self._readings: dict[str, Any] = {}
        self._stale = True
        self._counters = EnergyCounters(self.wiring)
        self.counted, self._booked_kwh, self._booked_us = CountedEnergy(), 0.0, 0.0
        self.command_status = "confirmed"
        self._passed_on: dict[str, Any] = {}  # the actuators that its state has: as they were last passed on,
        self._obeyed: dict[str, Any] = {}  # and as they were when the device last confirmed them

    @property
    def state(self) -> dict[str, Any]:
        """What the device has reported or confirmed, and not what it has merely been told."""
        state = super().state
        if self.command_status in ("pending", "ignored"):
            state |= self._obeyed
        for name, value in self._readings.items():
            actuator = self.actuators[name] if name in self._passed_on else None
            if name not in state or (actuator and (value in actuator.choices or actuator.is_number)):
                state[name] = value
        return state | {"stale": self._stale} | ({"command_status": self.command_status} if self.control else {})

    @property
    def reported_kw(self) -> float | None:
        """Its last reading, however old. None before the first."""
        return self._readings.get("power_kw")

    @property
    def commanded_outputs(self) -> set[str]:
        return {each for name in self._written_by if self.obeys(name) for each in self._written_by[name]}

    @property
    def measured_kw(self) -> float:
        """Its last reading or its fallback, whatever the simulated supply does."""
        if self._stale and self.fallback != "hold":
            return 0.0 if self.fallback == "zero" else self.fallback
        return self._readings.get("power_kw", 0.0)

    @property
    def late_kwh(self) -> float:
        """What its counters have given, and the run has yet to book."""
        return self.counted.waiting_kwh(self._booked_us) if self.wiring.by_counter else 0.0

    def obeys(self, actuator: str) -> bool:
        """Whether commands on this actuator reach the device."""
        return bool(self.control) and self._expresses(self.wiring, actuator)

    def start(self) -> None:
        self.model.bus.subscribe(f"{REAL}{self.address}/reading", self._hear)
        self.model.on_weather.append(lambda *_: self._show())  # after the kind's own model has had its say
        self._passed_on = self._obeyed = self._shown_actuators()
        if self.wiring.main != "power_kw" and not has_role(self, Role.THERMOSTAT):
            self._note(f"the real device {self.address} has no reading of power_kw, so its energy is not counted")
        self._show()

    def act(self, **actions: Any) -> None:
        """A simulated timetable cannot plug in a real car."""

    def prepare(self, ports: Ports, hours: float) -> None:
        pass

    def advance(self, ports: Ports, hours: float) -> None:
        power_kw = self._power_kw() * ports.supply_on + 0.0
        energy_kwh = self._due_kwh(ports) * ports.supply_on if self.wiring.by_counter else power_kw * hours
        book(self, ports, energy_kwh, power_kw)
        self._show()

    def outputs(self, fields: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """What the device should be told, for these fields or those in force. None leaves it to itself."""
        cells = {name: self.row_cells[self.row_start + each.offset] for name, each in self.actuators.items()}
        held = {name: self.actuators[name].decode(value) for name, value in cells.items()}
        if fields is not None:
            held = {name: each.default for name, each in self.actuators.items()}
            command = parse_command(type(self), fields, self.model.calendar)
            held |= {each.name: each.decode(value) for each, value in command.held.items()}
        return {name: value for name, value in self._translate(held).items() if name in self.wiring.outputs}

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        raise NotImplementedError

    def _power_kw(self) -> float:
        return self.measured_kw

    def _due_kwh(self, ports: Ports) -> float:
        """What its counters give for the interval. Ask once in each."""
        before_kwh, self._booked_kwh = self._booked_kwh, self.counted.booked_by(ports.until_us)
        self._booked_us = ports.until_us
        return self._booked_kwh - before_kwh

    def _count(self, gain_kwh: float, power_kw: float) -> None:
        now_us = self.model.env.now
        self.counted.add(gain_kwh, now_us, self.model.step_of(self), (self.model.end_us or math.inf) - now_us, power_kw)

    def _shown_actuators(self) -> dict[str, Any]:
        state = super().state
        shown = (name for name, each in self.actuators.items() if self.sensors.get(name) is each)
        return {name: state[name] for name in shown}

    def _note(self, note: str) -> None:
        if note not in self.model.notes:
            self.model.notes.append(note)

    def _hear_status(self, status: str) -> None:
        self.command_status = status
        if status in ("confirmed", "sent"):
            self._obeyed = self._passed_on
        self.announce("command_status", command_status=status)

    def _show(self) -> None:
        """Put the readings in the sensors of the same names."""
        for name, value in self._readings.items():
            sensor = self.sensors.get(name)
            if isinstance(sensor, Sensor) and name != "power_kw":
                if not isinstance(value, str):
                    setattr(self, sensor.attribute, float(value))
                elif value in sensor.choices:
                    setattr(self, sensor.attribute, value)

    def _hear(self, message: Message) -> None:
        news = dict(message.payload)
        if "$status" in news:
            self._hear_status(str(news["$status"]))
        else:
            self._hear_readings(news)

    def _hear_readings(self, news: dict[str, Any]) -> None:
        site = int(self.agent_table.sites[self.table_row])
        self.model.sites.advance(site, reach_of(self))
        was_stale, self._stale = self._stale, bool(news.pop("stale", self._stale))
        cause = news.pop("$cause", "")
        counter, returned, share = (news.pop(name, None) for name in ("counter_kwh", "returned_kwh", "$share"))
        if counter is not None or returned is not None:
            powers_kw = news.get("power_kw", 0.0), self._readings.get("power_kw", 0.0)
            gain_kwh = self._counters.gain(counter, returned, min(powers_kw) < 0) * (1.0 if share is None else share)
            self._count(gain_kwh, max(powers_kw, key=abs))
            news["counter_kwh"] = self._readings.get("counter_kwh", 0.0) + gain_kwh
        self._readings |= news
        self.power_kw = self._power_kw() * self.model.sites.ports["supply_on"][site] + 0.0
        self._show()
        if cause:
            self.announce("stale", cause=cause, power_kw=self.power_kw)
            self._note(f"the real device {self.address} was stale for a time, and took its fallback ({self.fallback})")
        elif was_stale and not self._stale:
            self.announce("fresh")
        if news:
            self.model.bus.publish(f"{self.address}/event", news | {"event": "reading"}, self.address)

    def admits(self, command: Command, sender: str) -> bool:
        """Whether a command may hold. Simulated people never touch a real device."""
        if has_role(agent, Role.HOUSEHOLD) if (agent := self.model.directory.get(sender)) else sender == OCCUPANTS:
            return False
        unheeded = [each.name for each, value in command.held.items() if not _is_release(value)] + list(command.actions)
        if self.control:
            unheeded = [name for name in unheeded if not self._expresses(self.wiring, name)]
            if unheeded == ["cooling_offset_k"] and len(command.held) > 1:
                unheeded = []  # controllers move both setpoints, and most thermostats only heat
            error = invalid(f"its profile has no command for {', '.join(unheeded)}", "Add one under 'write'")
        else:
            error = invalid(f"{self.address} is a real device, and read-only", "Add 'control: true' to the scenario")
        if unheeded:
            self._refuse(sender, error)
        return self.control and len(unheeded) < len(command.held) + len(command.actions)

    def _refuse(self, sender: str, error: InputError) -> None:
        message = Message(f"{self.address}/set", Payload(), sender, self.model.env.now, self.model.calendar.stamp)
        self.model.dispatcher.refuse(self.address, message, error)

    def pass_on(self) -> None:
        if self.control:
            if self.command_status in ("confirmed", "sent"):
                self._obeyed = self._passed_on
            self._passed_on = self._shown_actuators()
            self.model.bus.publish(f"{REAL}{self.address}/wanted", self.outputs(), self.address)

    @classmethod
    def _expresses(cls, wiring: DeviceTopics, actuator: str) -> bool:
        return any(output in wiring.outputs for output in cls._written_by.get(actuator, ()))

    @classmethod
    def _wire(cls, settings: Mapping[str, Any]) -> DeviceTopics:
        given = {key: value for key, value in settings.items() if value is not None}
        return DeviceTopics(given.get("profile") or parse_profile("generic"), cls._real_role, given)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        for key in sorted(given.keys() & {"cap_kw", "hybrid_kw"}):
            yield key, invalid(f"{key} has no effect on a real device", "Set that limit in the device itself")
        try:
            settings = {key: _reader(key).validate_python(given[key]) for key in given.keys() & Real.settings.keys()}
            wiring = cls._wire(settings)
            if settings.get("control") and not any(cls._expresses(wiring, name) for name in cls._written_by):
                fix = "Give its topic and, if the profile needs one, its channel; or command_topic, or 'write'"
                raise InputError(Fault(f"no command is known for this {cls._real_role}", fix, place="control"))
            if settings.get("safe") is not None:
                cls._check_safe(settings, wiring)
        except ValidationError:
            return  # the schema reports it
        except InputError as error:
            yield from ((fault.place, invalid(fault.cause, fault.fix)) for fault in error.faults)

    @classmethod
    def _check_safe(cls, settings: dict[str, Any], wiring: DeviceTopics) -> None:
        try:
            if not settings.get("control"):
                raise invalid("a read-only device is sent no safe state", "Add 'control: true'")
            parse_command(cls, settings["safe"], Calendar(datetime(2000, 1, 1), UTC))
            for name, value in settings["safe"].items():
                if not cls._expresses(wiring, name) or value == "original":
                    raise invalid(f"{name} cannot be sent to this device", "Remove it")
        except InputError as error:
            raise InputError(*(Fault(fault.cause, fault.fix, place="safe") for fault in error.faults)) from None


@cache
def _reader(key: str) -> TypeAdapter[Any]:
    return TypeAdapter(Real.settings[key].type)


def _is_release(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)
