"""A profile: the topics and payloads of one family of devices, as data."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, ValidationError, WithJsonSchema

import wattville.messaging
from wattville.base.errors import Fault, InputError, invalid, shown, suggest
from wattville.base.text import MEGABYTE, read_text
from wattville.base.times import MINUTE
from wattville.base.values import Flag, Interval, Number, Section, as_list, parse_file, parse_number, parse_word

STATED_ROLES = ("heat_pump", "water_heater", "meter")
"""A device's name alone never chooses these."""
ROLES = ("plug", "load", "pv", "battery", "ev_charger", "thermostat", *STATED_ROLES)
WORDS = {
    "charging": ("now", "off", "surplus", "minpv"),
    "mode": ("auto", "off", "heat", "cool"),
    "sg_ready": ("blocked", "normal", "raised", "forced"),
}
"""The outputs that take a word."""
OUTPUTS = ("on", "power_kw", "limit_kw", "limit_a", "heating_setpoint_c", "cooling_setpoint_c", "setpoint_c", *WORDS)
PLACEHOLDER = re.compile(r"\{(\w+)\}")
_FOLDER = Path(wattville.messaging.__file__).parent / "profiles"
_PLACEHOLDERS = ("base", "topic", "channel", "_channel", "same_channel", "value", "key")
_OUR_OWN_SENSORS = ("energy_kwh", "stale", "time", "event", "address", "command_status")


def _parse_text(value: Any) -> str:
    if type(value) not in (str, int):
        raise invalid(f"expected text, found {shown(value)}", "Put it in quotes")
    for name in PLACEHOLDER.findall(str(value)):
        if name not in _PLACEHOLDERS:
            raise invalid(f"{{{name}}} stands for nothing", suggest(name, _PLACEHOLDERS, always_list=True))
    return str(value)


def parse_topic(value: Any) -> str:
    text = _parse_text(value)
    if not 0 < len(text) <= 1000 or re.search(r"[+#]", text) or not text.isprintable():
        raise invalid(
            f"{shown(value)} cannot be the topic of one device", "Write it out, without the wildcards + and #"
        )
    return text


def _parse_full_topic(value: Any) -> str:
    if "%prefix%" not in (text := parse_topic(value)) or "%" in text.replace("%prefix%", "").replace("%topic%", ""):
        raise invalid(f"{shown(value)} is not a FullTopic", "Write out all but %prefix% and %topic%: %topic%/%prefix%/")
    return text


def _parse_sign(value: Any) -> float:
    if isinstance(value, bool) or value not in (1, -1):
        raise invalid(f"{shown(value)} is not a sign", "Write 1, or -1 if the device counts consumption as negative")
    return float(value)


def _parse_scale(value: Any) -> float:
    if parse_number(value) == 0:
        raise invalid("a scale of 0 would wipe out every value", "Write 0.001 for watts, or 1 for kW")
    return float(value)


def _parse_meaning(value: Any) -> Any:
    return value if isinstance(value, bool | str) else parse_number(value)


def _check_sensors(sources: dict[str, Any]) -> dict[str, Any]:
    for name in sources:
        if name in _OUR_OWN_SENSORS or not re.fullmatch(r"[a-z][a-z0-9_]{0,49}", name):
            fix = "Use small letters, digits and _. A device's energy counter is counter_kwh"
            raise invalid(f"a reading cannot be called {shown(name)}", fix)
    return sources


def _check_outputs(outputs: dict[str, Any]) -> dict[str, Any]:
    for name in outputs.keys() - OUTPUTS:
        raise invalid(f"nothing is ever written to {shown(name)}", suggest(name, OUTPUTS, always_list=True))
    return outputs


_TEXT, _NUMBER = WithJsonSchema({"type": ["string", "integer"]}), WithJsonSchema({"type": "number"})
Text = Annotated[str, PlainValidator(_parse_text), _TEXT]
Topic = Annotated[str, PlainValidator(parse_topic), _TEXT]
FullTopic = Annotated[str, PlainValidator(_parse_full_topic), _TEXT]
Sign = Annotated[float, PlainValidator(_parse_sign), _NUMBER]
Scale = Annotated[float, PlainValidator(_parse_scale), _NUMBER]
Role = Annotated[str, PlainValidator(lambda value: parse_word(value, ROLES)), WithJsonSchema({"enum": list(ROLES)})]


Paths = Annotated[list[Text], BeforeValidator(as_list)]
Meaning = Annotated[Any, PlainValidator(_parse_meaning)]
When = Annotated[str, PlainValidator(lambda value: parse_word(value, ("always", "held", "released")))]


class FlowDirection(Section):
    """Where a meter that gives no sign says which way the power flows."""

    path: Text
    exporting: Text


class ReadingSource(Section):
    """Where one reading is found. An empty path is the whole payload. Sources that are `part`s are added up."""

    topic: Topic
    path: Paths = [""]  # noqa: RUF012 - pydantic copies defaults
    scale: Scale = 1.0
    sign: Sign = 1.0
    offset: Number = 0.0
    words: dict[str, Meaning] = {}  # noqa: RUF012
    part: Flag = False
    beside: Text | None = None  # a path that the message must have too
    direction: FlowDirection | None = None  # of power_kw,
    behind_relay: Flag = True  # and whether it stops when the relay opens
    runs_back: Flag = False  # counter_kwh may fall on export
    in_counter: Flag = False  # what returned_kwh counts also raises counter_kwh


class StateRequest(Section):
    """Has a device report its present value."""

    topic: Topic
    payload: Text = ""


class CommandMessage(Section):
    """One message of a command.

    `reading` confirms it, and gives the owner's value that a release restores. If there is no such value, `released`
    is sent. `held` replaces the command's value.
    """

    topic: Topic
    payload: Text = "{value}"
    released: Text | None = None
    scale: Scale = 1.0
    offset: Number = 0.0
    digits: Annotated[int, PlainValidator(lambda value: int(parse_number(value, 0, 9, whole=True)))] = 3
    words: dict[str, Text] = {}  # noqa: RUF012
    repeat: Interval | None = None
    reading: Text | None = None
    held: Meaning = None
    when: When = "always"
    tolerance: Annotated[float, PlainValidator(lambda value: parse_number(value, 0))] | None = None
    ask: StateRequest | None = None

    def value_in(self, payload: str, key: str = "") -> float | None:
        """The number that a payload of this form holds."""
        form, text = (each.replace(" ", "").lower() for each in (self.payload.replace("{key}", key), payload))
        before, has_value, after = form.partition("{value}")
        found = re.fullmatch(rf"{re.escape(before)}(-?\d{{1,15}}(\.\d{{1,15}})?){re.escape(after)}", text)
        return (float(found[1]) - self.offset) / self.scale if found and has_value else None


_MAPPING = WithJsonSchema({"type": "object"})
Sources = Annotated[
    dict[str, Annotated[list[ReadingSource], BeforeValidator(as_list)]], AfterValidator(_check_sensors), _MAPPING
]
Outputs = Annotated[
    dict[str, Annotated[list[CommandMessage], BeforeValidator(as_list)]], AfterValidator(_check_outputs), _MAPPING
]


class Keepalive(Section):
    """A request for readings, without which the device says nothing."""

    topic: Topic
    first: Text = ""
    then: Text = ""
    every: Interval = MINUTE // 2


class Messages(Section):
    read: Sources = {}  # noqa: RUF012
    write: Outputs = {}  # noqa: RUF012


class Profile(Messages):
    about: str = ""
    role: Role = "plug"
    stale_after: Interval = 10 * MINUTE
    changes_only: Flag = False  # so any reading shows that the last power still holds
    base: Topic | None = None
    topic: Topic | None = None
    channel: Topic | None = None
    first_channel: Number = 0
    announces: Topic | None = None
    discover_channels: str = ".*"
    keepalive: Keepalive | None = None
    plug: Messages | None = None
    load: Messages | None = None
    pv: Messages | None = None
    battery: Messages | None = None
    ev_charger: Messages | None = None
    thermostat: Messages | None = None
    heat_pump: Messages | None = None
    water_heater: Messages | None = None
    meter: Messages | None = None

    def own_section(self, role: str) -> Messages | None:
        if role in ("heat_pump", "water_heater"):  # which are often behind a plug
            return getattr(self, role) or self.plug
        return self.plug or self.load if role == "plug" else getattr(self, role)


def profile_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def parse_profile(value: Any) -> Profile:
    """A bundled profile by its name, or a user's own as `{file: PATH}`."""
    if isinstance(value, dict) and value.keys() == {"file"}:
        return _read(parse_file(value["file"]))
    name = str(value).strip().lower()
    if name not in profile_names():
        fix = f"{suggest(name, profile_names(), always_list=True)}; or name your own, as in {{file: my-plug.toml}}"
        raise invalid(f"there is no profile {shown(value)}", fix)
    return _bundled(name)


@cache
def _bundled(name: str) -> Profile:
    return _read(_FOLDER / f"{name}.toml")


def _read(path: Path) -> Profile:
    text = read_text(path, MEGABYTE).replace("\N{NO-BREAK SPACE}", " ")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise invalid(f"not valid TOML: {error}", "Start from one of the bundled profiles", file=path) from None
    try:
        return Profile.model_validate(data)
    except ValidationError as error:
        faults = []
        for each in error.errors():
            cause = each.get("ctx", {}).get("error")
            fault = cause.faults[0] if isinstance(cause, InputError) else Fault(each["msg"].lower())
            faults.append(Fault(fault.cause, fault.fix, str(path), place=".".join(map(str, each["loc"]))))
        raise InputError(*faults) from None
