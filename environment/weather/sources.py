"""The scenario's `weather`: a bundled typical year, or any weather file."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Self
from zlib import crc32

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from wattville.base.errors import Fault, InputError, invalid, shown, suggest
from wattville.base.jit.kept_results import kept_on_disk
from wattville.base.text import read_bytes
from wattville.base.times import HOUR
from wattville.base.values import Zone, parse_file, parse_number, word
from wattville.environment.clock import Calendar
from wattville.environment.files.bad_rows import outside_note, passing_over_bad_rows
from wattville.environment.files.containers import MOST_BYTES
from wattville.environment.files.context import Keys, ParseContext
from wattville.environment.files.coverage import check_dates, clock_time
from wattville.environment.files.opening import open_table
from wattville.environment.files.options import DIRECTIONS, Reading, TopicKeys
from wattville.environment.files.table import Table
from wattville.environment.files.weather_columns import STAND_INS, ask_unit, gives_global_light
from wattville.environment.files.weather_place import Place
from wattville.environment.files.weather_record import WeatherRecord, hourly, read_record
from wattville.environment.files.weather_units import LIGHT, WeatherUnit
from wattville.environment.files.zones import fixed_zone, standard_offset_us
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.sun import clearest_sky, hours_late, three_components
from wattville.environment.weather.towns import latitude_of

BUNDLED = {
    "greensboro": (
        "723170TYA.CSV",
        "America/New_York",
        "Greensboro, North Carolina: cool winters, hot summers",
    ),
    "miami": ("12839.tm2", "America/New_York", "Miami, Florida: tropical"),
    "sand-point": ("703165TY.csv", "America/Anchorage", "Sand Point, Alaska: cold, dull and windy"),
}
"""The typical years that pvlib ships (NREL TMY2 and TMY3): file, time zone and description."""

_USUAL_WIND_M_S = 2.0
_NOT_FOR_WEATHER = (*DIRECTIONS, "counter", "spread", "unit", "column", "labels")
_DAYS_WITH_A_BRIGHT_HOUR, _DULLEST_SKY = 7, 0.33  # J/cm² read as W/m² is 0.36 of the truth
_NEAR_NOON_H = 1.5
_HALF_YEAR_H = 182 * 24


def _parse_name(value: Any) -> str | Path:
    if isinstance(value, str) and value in BUNDLED:
        return value
    try:
        return parse_file(value)
    except InputError as error:
        if isinstance(value, str) and Path(value).suffix:
            raise
        name = Path(value).name if isinstance(value, str) else value
        fix = f"{suggest(name, BUNDLED, always_list=True)}, or the path of a weather file, or {{place: ...}}"
        raise invalid(f"{shown(name)} is neither bundled weather nor a file", fix) from error


def parse_weather(value: Any) -> "str | Path | WeatherFile":
    return WeatherFile.model_validate(value) if isinstance(value, dict) and value else _parse_name(value)


def _within(low: float, high: float, or_file: bool = False) -> PlainValidator:
    def parse(value: Any) -> Any:
        return (
            WeatherFile.model_validate(value) if or_file and isinstance(value, dict) else parse_number(value, low, high)
        )

    return PlainValidator(parse, json_schema_input_type=float | dict[str, Any] if or_file else float)


_Service: Any = word("open-meteo")


class LiveWeatherKeys(TopicKeys):
    """Where a live run gets today's weather, which covers the scenario's own."""

    live: _Service = Field(default=None, description="In a live run: open-meteo, for today's weather and its forecast")


class WeatherFile(LiveWeatherKeys, Reading):
    """A weather file, with what it does not say itself."""

    file: Annotated[str | Path, PlainValidator(_parse_name), WithJsonSchema({"type": "string"})]
    latitude: Annotated[Any, _within(-90, 90)] = Field(default=None, description="Degrees north")
    longitude: Annotated[Any, _within(-180, 180)] = Field(default=None, description="Degrees east")
    altitude_m: Annotated[Any, _within(-500, 9000)] = None
    temperature_c: Annotated[Any, _within(-90, 70, True)] = Field(
        default=None, description="A constant, or {file: other.csv}"
    )
    ghi_w_m2: Annotated[Any, _within(0, 0, True)] = Field(
        default=None, description="0 for no sun, or {file: other.csv}"
    )
    local_timezone: Zone | None = Field(default=None, description="The place's own, if the file's times are in UTC")
    moved_to: Zone | None = Field(
        default=None, description="Lets a typical year stand in for another time zone's weather"
    )

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        for key in self.given(*_NOT_FOR_WEATHER):
            fix = "Remove it; 'use' gives each quantity's column, and 'units' their units"
            raise invalid(f"'{key}' does not apply to weather", fix)
        if self.repeated == "add":
            raise invalid("weather cannot be added up", "Write 'repeated: first' or 'repeated: last'")
        if self.gaps not in (None, "fill") or self.outside not in (None, "repeat"):
            raise invalid("weather cannot be held or be zero", "Write 'gaps: fill' or 'outside: repeat'")
        self.check_topic_keys()
        if self.live and self.moved_to:
            raise invalid("a moved year is of no real place, so it has no live weather", "Give 'place' instead")
        if any(part.live or part.topic for part in self.parts[1:]):
            raise invalid("'live' and 'topic' are for the whole weather", "Put them beside the first 'file'")
        return self

    @property
    def parts(self) -> "list[WeatherFile]":
        return [each for each in (self, self.temperature_c, self.ghi_w_m2) if isinstance(each, WeatherFile)]

    @property
    def files(self) -> list[Path]:
        """The user's own."""
        return [Path(each.file) for each in self.parts if not _is_bundled(each)]

    def with_files(self, others: Mapping[Path, Path]) -> Self:
        inner = {
            key: each for key in ("temperature_c", "ghi_w_m2") if isinstance(each := getattr(self, key), WeatherFile)
        }
        changes: dict[str, Any] = {key: each.with_files(others) for key, each in inner.items()}
        return self.model_copy(update=changes | {"file": others.get(Path(self.file), self.file)})


def load_weather(source: str | Path | WeatherFile, zone: tzinfo | None = None) -> Weather:
    """`zone` is the scenario's, if it names one."""
    if not isinstance(source, WeatherFile):
        source = WeatherFile.among({"file": source})
    if _is_bundled(source):
        return _loaded(source, None, ())
    return _loaded(source, zone, tuple(hash(read_bytes(path, MOST_BYTES)) for path in source.files))


def weather_for(source: str | Path | WeatherFile, calendar: Calendar, end_us: int | None, fed: bool = False) -> Weather:
    """The weather, checked to cover a run. If that is `fed`, as a live one is, it need cover only the start."""
    weather = load_weather(source, calendar.zone if calendar.zone_is_stated else None)
    given = source if isinstance(source, WeatherFile) else WeatherFile.among({"file": source})
    context, notes = ParseContext(Path(given.file), given), list(weather.notes)
    for live in () if fed else filter(None, [given.live, given.topic]):
        notes.append(f"{live}: only a live run takes weather from there, so this one has that of {weather.name}")
    with context.strict(notes):
        hour = weather.hour_at(calendar.origin_us)
        hours = weather.hour_at(calendar.origin_us + (end_us or 8784 * HOUR) - 1) + 1 - hour
        for rows, fault in weather.bad_rows:
            if np.isin(rows, weather.rows(hour, hours)).any():
                raise InputError(fault)
            context.note(outside_note(fault))
        if weather.first_hour is not None:
            first, last = (weather.start_of(weather.first_hour + hours) for hours in (0, len(weather.ghi_w_m2)))
            if not weather.is_a_year:
                # The last stamp of an hour-ending file is the start of an hour that it lacks.
                check_dates(
                    first, last + HOUR, calendar, 1 if fed and not given.outside else end_us or 1, context, "repeat"
                )
                context.note("it is shorter than a year, so plant that sizes itself does so for these days only")
            elif calendar.origin_us < first - 24 * HOUR or calendar.origin_us + (end_us or 0) > last + 24 * HOUR:
                context.note("the run goes outside its dates, and takes the same days of a year that it has")
        if weather.in_long_gap is not None and (missing := weather.in_long_gap[weather.rows(hour, hours)]).any():
            since = clock_time(weather.start_of(hour + int(missing.argmax())), calendar)
            cause = f"has long gaps of {missing.sum():,} hours in the run, the first from {since}"
            if given.gaps:
                context.note(f"{cause}, which repeat the day before")
            else:
                context.doubt(cause, "gaps", "fill")
    return weather if notes == weather.notes else replace(weather, notes=notes)


def _is_bundled(source: WeatherFile) -> bool:
    return isinstance(source.file, str) and source.file in BUNDLED


@lru_cache(maxsize=8)
def _loaded(source: WeatherFile, zone: tzinfo | None, contents: tuple[int, ...]) -> Weather:
    """`contents` are hashes of the files, so that a changed one is read again."""
    bundled = BUNDLED[str(source.file)] if _is_bundled(source) else None
    path = _pvlib_data() / bundled[0] if bundled else Path(source.file)
    if bundled and source.model_fields_set <= {"file", "moved_to"}:
        # Reading a year takes longer than a short run.
        weather, notes = kept_on_disk(_read_bundled, str(source.file), crc32(read_bytes(path, MOST_BYTES)))
    else:
        weather, notes = _read(path, source, zone)
    if bundled:
        own_zone = str(source.local_timezone or bundled[1])
        weather, notes = replace(weather, name=bundled[2].split(":")[0], zone=own_zone), []
    as_read = source.temperature_c is None
    weather = replace(weather, notes=notes, origin=(path, source, zone) if as_read else None)
    return _moved(weather, source.moved_to) if source.moved_to else weather


def _read_bundled(name: str, checksum: int) -> tuple[Weather, list[str]]:
    """The file's `checksum` tells one release of pvlib's data from another."""
    return _read(_pvlib_data() / BUNDLED[name][0], WeatherFile.among({"file": name}), None)


def _read(path: Path, source: WeatherFile, zone: tzinfo | None) -> tuple[Weather, list[str]]:
    def attempt(context: ParseContext, skipped: dict[int, Fault]) -> Weather:
        weather, record = build_weather(open_table(context), source, context, check_sun=not _is_bundled(source))
        starts, bad_rows = next(iter(record.rows.values())).starts, []
        for line, fault in skipped.items():
            beside = weather.hour_at(int(starts[np.abs(record.lines - line).argmin()]))
            bad_rows.append((weather.rows(beside - 1, 3), fault))
        return replace(weather, bad_rows=tuple(bad_rows))

    notes: list[str] = []
    return passing_over_bad_rows(ParseContext(path, source, zone, measure="weather"), notes, attempt), notes


def _pvlib_data() -> Path:
    spec = find_spec("pvlib")  # importing it would take a second
    assert spec and spec.origin
    return Path(spec.origin).parent / "data"


def build_weather(
    table: Table, source: WeatherFile, context: ParseContext, check_sun: bool = True
) -> tuple[Weather, WeatherRecord]:
    context.refuse("weather", *_NOT_FOR_WEATHER)
    needs = [name for name, given in [("ghi", source.ghi_w_m2), ("temperature", source.temperature_c)] if given is None]
    record = read_record(table, context, Place(source.latitude, source.longitude, source.altitude_m), needs=needs)
    latitude, longitude, altitude_m = record.place
    # No number is offered, since any would be pasted.
    blanks = [("latitude", latitude, "DEGREES_NORTH"), ("longitude", longitude, "DEGREES_EAST")]
    if unknown := {key: blank for key, value, blank in blanks if value is None}:
        context.ask(f"does not give its {' and '.join(unknown)}", unknown)
    zone = source.local_timezone or record.zone
    if zone is None or (abs(longitude or 0) > 10 and str(zone) in ("UTC", "GMT") and not source.local_timezone):
        zone = fixed_zone(round((longitude or 0) / 15) * HOUR)
        context.note(f"it names no local time zone; its longitude suggests {zone}")
    context.zone = zone
    offset_us = standard_offset_us(zone, 2020)
    first, columns, long = hourly(record, offset_us, context)
    nothing = np.zeros(len(long))
    if "wind" not in columns:
        context.note(f"it has no wind; {_USUAL_WIND_M_S:g} m/s is assumed")
    weather = Weather(
        name=context.path.name,
        latitude=latitude or 0.0,
        longitude=longitude or 0.0,
        altitude_m=altitude_m or 0.0,
        utc_offset_us=offset_us,
        zone=str(zone),
        temperature_c=columns.get("temperature", nothing),
        wind_m_s=columns.get("wind", nothing + _USUAL_WIND_M_S),
        ghi_w_m2=nothing,
        dni_w_m2=nothing,
        dhi_w_m2=nothing,
        first_hour=None if record.typical_year else first,
        in_long_gap=long if long.any() else None,
    )
    light = {name: columns[name] for name in LIGHT if name in columns}
    if source.ghi_w_m2 is not None:
        taken = _taken(source.ghi_w_m2, ("ghi_w_m2", "dni_w_m2", "dhi_w_m2"), weather, first, context)
        weather = replace(weather, **taken)
    elif not gives_global_light(light):
        _ask_for("ghi", context)
    else:
        if missing := [name.upper() for name in LIGHT[:3] if name not in light]:
            context.note(f"it has no {' or '.join(missing)}, which is derived from its other irradiance")
        ghi, dni, dhi = three_components(weather, first, light)
        weather = replace(weather, ghi_w_m2=ghi, dni_w_m2=dni, dhi_w_m2=dhi)
        if check_sun and longitude is not None:
            _check_sun(weather, first, record.clock, context)
        if latitude is not None and "ghi" in record.without_unit:
            _check_brightness(weather, first, table, record, context)
    if source.temperature_c is not None:
        names = (
            ("temperature_c",)
            if "wind" in columns or isinstance(source.temperature_c, float)
            else ("temperature_c", "wind_m_s")
        )
        weather = replace(weather, **_taken(source.temperature_c, names, weather, first, context))
    elif "temperature" not in columns:
        _ask_for("temperature", context)
    return weather, record


def _ask_for(quantity: str, context: ParseContext) -> None:
    what, *choices = STAND_INS[quantity]
    context.ask(f"has no {what}", *choices)


def _taken(
    given: float | WeatherFile, names: tuple[str, ...], into: Weather, first: int, context: ParseContext
) -> dict[str, Any]:
    """Some of a weather's hourly arrays, from a constant or from another file."""
    count = len(into.temperature_c)
    if not isinstance(given, WeatherFile):
        return dict.fromkeys(names, np.full(count, given))
    unused = {"temperature_c": 0.0} if "ghi_w_m2" in names else {"ghi_w_m2": 0.0}
    place = {key: getattr(into, key) for key in ("latitude", "longitude") if getattr(given, key) is None}
    other = load_weather(given.model_copy(update=unused | place), context.home_zone)
    hour = other.hour_at(into.start_of(first) + HOUR // 2)
    beyond = other.first_hour is not None and not -2 <= hour - other.first_hour <= len(other.ghi_w_m2) - count + 2
    rows = other.rows(hour, count)
    has_gaps = other.in_long_gap is not None and other.in_long_gap[rows].any()
    if (beyond and not other.is_a_year and not given.outside) or (has_gaps and not given.gaps):
        fix = "Use files of the same dates, or add 'outside: repeat' and 'gaps: fill' beside that file"
        raise context.error(f"has hours that {other.name} lacks", fix)
    context.note(f"{' and '.join(names)} come from {other.name}")
    return {name: getattr(other, name)[rows] for name in names}


def _check_sun(weather: Weather, first: int, clock: tzinfo | None, context: ParseContext) -> None:
    """The sun is a clock that a wrong zone, sign of longitude or time convention cannot fool."""
    late = hours_late(weather, first)
    what = f"its light is {abs(late) * 60:.0f} minutes {'behind' if late > 0 else 'ahead of'} the sun at its longitude"
    if abs(late) > 2.5 and not context.reading.timezone:
        choices: list[Keys] = []
        if abs(hours_late(replace(weather, longitude=-weather.longitude), first)) < _NEAR_NOON_H:
            choices.append({"longitude": -weather.longitude})
        if clock:
            hours = (standard_offset_us(clock, 2020) / HOUR + late + 12) % 24 - 12
            zones = {"UTC": 0, weather.zone: weather.utc_offset_us / HOUR}
            fitting = [name for name, own in zones.items() if abs(own - hours) < _NEAR_NOON_H]
            choices += [{"timezone": name} for name in fitting or [str(fixed_zone(round(hours) * HOUR))]]
        cause = f"{what}, so its zone or its longitude seems wrong"
        context.ask(cause, *(choices or [{"longitude": "DEGREES_EAST"}]))
    elif abs(late) > (0.4 if weather.is_a_year else 1.0):
        context.note(what)


def _check_brightness(weather: Weather, first: int, table: Table, record: WeatherRecord, context: ParseContext) -> None:
    """Sums in J/cm², or in Wh/m² over short steps, pass for W/m² but for a sky that is never clear."""
    clearest = clearest_sky(weather, first)
    if len(weather.ghi_w_m2) >= 24 * _DAYS_WITH_A_BRIGHT_HOUR and 0 < clearest < _DULLEST_SKY:
        at, hours = record.without_unit["ghi"], record.rows["ghi"].step_us / HOUR
        sums = [WeatherUnit("light", name) for name in ("J/cm2", "Wh/m2")]
        brighter = [unit for unit in sums if clearest < unit.convert(np.array(clearest), hours) < 1.2]
        cause = f"{shown(table.headings[at])} has no unit, and in W/m2 its brightest hour is {clearest:.0%} of the sun"
        ask_unit(cause, table, at, [*brighter, WeatherUnit("light", "W/m2")], context)


def _moved(weather: Weather, zone: tzinfo) -> Weather:
    """The same hours on another zone's clock. Across the equator, the seasons change places."""
    if weather.first_hour is not None:
        raise invalid("only a typical year can be moved to another zone", "Remove moved_to")
    offset_us = standard_offset_us(zone, 2020)
    longitude = (weather.longitude + (offset_us - weather.utc_offset_us) / HOUR * 15 + 180) % 360 - 180
    changes: dict[str, Any] = {"origin": None, "moved_from": (weather, 0)}
    if (latitude_of(zone) or 0) * weather.latitude < 0:
        arrays = {
            name: each
            for name, each in vars(weather).items()
            if isinstance(each, np.ndarray) and name != "mains_water_c"
        }
        changes |= {name: np.roll(each, _HALF_YEAR_H) for name, each in arrays.items()}
        changes |= {"latitude": -weather.latitude, "moved_from": (weather, _HALF_YEAR_H)}
    note = f"the weather of {weather.name} stands in for that of {zone}; a local weather file gives truer figures"
    return replace(
        weather, longitude=longitude, utc_offset_us=offset_us, zone=str(zone), notes=[*weather.notes, note], **changes
    )
