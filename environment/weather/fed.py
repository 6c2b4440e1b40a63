"""Weather that a live run revises as it goes: from a file with real dates, from Open-Meteo, and from a topic."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from wattville.base.errors import InputError, invalid
from wattville.base.times import DAY, HOUR
from wattville.environment.clock import Calendar
from wattville.environment.feeds import RANGES, DataFeed, Rows, values_at
from wattville.environment.files.intervals import steady
from wattville.environment.files.messages import weather_in_message
from wattville.environment.files.series import parse_context
from wattville.environment.files.weather_columns import gives_global_light, read_quantities
from wattville.environment.files.weather_names import choose_columns
from wattville.environment.files.weather_place import Place
from wattville.environment.files.weather_record import known_hours, read_record
from wattville.environment.files.weather_units import BASIC, LIGHT
from wattville.environment.weather.atmosphere import relative_humidity, sky_and_wind
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.outdoors import Outdoors
from wattville.environment.weather.sources import WeatherFile, load_weather
from wattville.environment.weather.sun import three_components

OPEN_METEO = "Open-Meteo"
_CREDIT = "today's weather is from Open-Meteo.com (CC BY 4.0), as hourly means"
_SUN = ("ghi_w_m2", "dni_w_m2", "dhi_w_m2")
_COLUMNS = ("temperature_c", "wind_m_s", *_SUN)
_NAMES = {"temperature": "temperature_c", "wind": "wind_m_s", "dew_point": "dew_point_c"}
_HEARD = (*BASIC, "dew_point")
_WORDS = {"temperature_c": "temperature", "dew_point_c": "dew point", "wind_m_s": "wind"}
_WORDS |= dict.fromkeys(_SUN, "sunlight")
_HOURS, _PAST_HOURS = 366 * 24, 30 * 24
LAID_AGAIN_US = 100 * DAY
"""`revise` must be called at least this often."""


class FedWeather(Weather):
    """A ring of hours from a month ago on: the scenario's own weather, with what the feeds know laid over it."""

    def __init__(self, own: Weather, calendar: Calendar) -> None:
        arrays: dict[str, Any] = {name: np.zeros(_HOURS) for name in _COLUMNS}
        super().__init__(**{each.name: getattr(own, each.name) for each in fields(Weather)} | arrays)
        self._own, self._calendar = own, calendar
        self._own_sky = _sky_of(own)  # now, before its file can change
        self.sky = {name: np.zeros(_HOURS) for name in self._own_sky}
        self.design_temperatures_c, self.mains_water_c = own.design_temperatures_c, np.zeros(_HOURS)
        self.feeds: list[DataFeed] = []
        """A later one covers an earlier one."""
        self._is_forecast = np.zeros((2, _HOURS), dtype=bool)
        self._derived: list[tuple[np.ndarray, Callable[[], np.ndarray]]] = []
        self._lay(own.hour_at(calendar.origin_us) - _PAST_HOURS, _HOURS)

    @property
    def usual(self) -> Weather:
        return self._own

    @property
    def is_a_year(self) -> bool:
        return self._own.is_a_year

    def rows(self, first_hour: int, count: int) -> np.ndarray:
        return np.arange(first_hour, first_hour + count) % _HOURS

    def by_row(self, compute: Callable[[], np.ndarray]) -> np.ndarray:
        self._derived.append((compute(), compute))
        return self._derived[-1][0]

    def is_forecast(self, rows: np.ndarray) -> np.ndarray:
        return self._is_forecast[:, rows]

    def revise(self, now_us: int) -> None:
        """The present hour and all later ones."""
        self.revised_hour = self.hour_at(self._calendar.origin_us + now_us)
        self._lay(self.revised_hour, _HOURS - _PAST_HOURS)
        self.revision += 1
        for array, compute in self._derived:
            array[...] = compute()

    def _lay(self, first: int, count: int) -> None:
        own, own_rows, rows = self._own, self._own.rows(first, count), self.rows(first, count)
        columns = {name: getattr(own, name)[own_rows] for name in _COLUMNS}
        usual_c, columns["dew_point_c"] = columns["temperature_c"], np.full(count, np.nan)
        last_instants = self.start_of(first) + HOUR * np.arange(1, count + 1) - 1
        is_forecast = {name: np.zeros(count, dtype=bool) for name in RANGES}
        for feed in self.feeds:
            for name in columns.keys() & feed.known.keys():
                given = ~np.isnan(values := values_at(feed.known[name], last_instants))
                columns[name] = np.where(given, values, columns[name])
                is_forecast[name] |= given & (not feed.files)
        for name in _COLUMNS:
            getattr(self, name)[rows] = columns[name]
        self._is_forecast[:, rows] = is_forecast["temperature_c"], is_forecast["ghi_w_m2"]
        self.mains_water_c[rows] = own.mains_water_c[own_rows]
        sky = {name: column[own_rows] for name, column in self._own_sky.items()}
        for name, column in _moved_with_the_air(sky, usual_c, columns["temperature_c"], columns["dew_point_c"]).items():
            assert self.sky
            self.sky[name][rows] = column


def _sky_of(weather: Weather) -> dict[str, np.ndarray]:
    """Few models need these columns, and those that do say so if they have none. So a fault in them stops no run."""
    try:
        return sky_and_wind(weather)
    except InputError:
        return {}


def _moved_with_the_air(
    sky: dict[str, np.ndarray], usual_c: np.ndarray, air_c: np.ndarray, dew_point_c: np.ndarray
) -> dict[str, np.ndarray]:
    """Without a dew point, the air is as near to saturation as usual. The sky keeps its emissivity."""
    given = ~np.isnan(dew_point_c)
    if "dew_point" in sky:
        sky["dew_point"] = np.where(given, dew_point_c, sky["dew_point"] + (air_c - usual_c))
    if "humidity" in sky:
        sky["humidity"] = np.where(given, relative_humidity(air_c, dew_point_c), sky["humidity"])
    if "infrared" in sky:
        sky["infrared"] = sky["infrared"] * ((air_c + 273.15) / (usual_c + 273.15)) ** 4
    return sky


class WeatherFeed(DataFeed):
    kind = what = speaker = "weather"

    def __init__(self, weather: FedWeather, keys: WeatherFile, wanted: set[str], calendar: Calendar, **source: Any):
        super().__init__(calendar, **source)
        self.weather, self._keys, self.wanted = weather, keys, wanted
        own = "the typical year" if weather.first_hour is None else f"the weather of other days in {weather.name}"
        below = [feed.label for feed in reversed(weather.feeds)]
        self.stand_in = f"{' or else '.join([*below, own])} stands in"
        self.credit = _CREDIT if source.get("service") else ""

    def named(self, quantities: set[str]) -> str:
        return " or ".join(dict.fromkeys(word for name, word in _WORDS.items() if name in quantities))

    def read_files(self, paths: Sequence[Path]) -> Rows:
        weather = load_weather(
            self._keys.with_files(dict(zip(self.files, paths, strict=True))),
            self.calendar.zone if self.calendar.zone_is_stated else None,
        )
        if weather.first_hour is None:
            raise invalid("is now a typical year, with no real dates", "Start the run again", file=paths[0])
        return self.rows_of(weather)

    def rows_of(self, weather: Weather) -> Rows:
        """Of a record. Long gaps stay missing unless the user has them filled."""
        assert weather.first_hour is not None
        columns = {name: getattr(weather, name) for name in _COLUMNS}
        if "dew_point" in (sky := _sky_of(weather)):
            columns["dew_point_c"] = sky["dew_point"]
        if weather.in_long_gap is not None and not self._keys.gaps:
            columns = {name: np.where(weather.in_long_gap, np.nan, each) for name, each in columns.items()}
        return self._hourly(weather.start_of(weather.first_hour), columns)

    def read_message(self, document: Any, now_us: int, notes: list[str]) -> tuple[Rows, bool]:
        weather, context = self.weather.usual, parse_context(Path(self.source), None, self.calendar, "weather")
        context.is_message = True
        with context.strict([]):
            table, is_reading = weather_in_message(document, context, notes)
            if is_reading:
                now = self.calendar.origin_us + now_us
                first = weather.hour_at(now)
                count = weather.hour_at(now + self._keys.stale_after - 1) + 1 - first
                values = read_quantities(table, choose_columns(table, context), _HEARD, 1.0, context)[0]
                columns = {name: each.repeat(count) for name, each in values.items()}
            else:
                record = read_record(table, context, Place(None, None, None), _HEARD)
                first, columns = known_hours(record, weather.utc_offset_us, context)
                if any(len(each) > _HOURS for each in columns.values()):
                    raise context.error("spans more than a year", "Check its dates")
            light = {name: columns.pop(name).clip(0) for name in LIGHT if name in columns}
            if light and not gives_global_light(light):
                raise context.error("has no irradiance to give the global one", "Send ghi_w_m2")
            columns = {_NAMES[name]: each for name, each in columns.items()}
            if light:
                sun = np.array(three_components(weather, first, light))
                sun[:, np.isnan(sun).any(axis=0)] = np.nan
                columns |= dict(zip(_SUN, sun, strict=True))
            if not columns:
                raise context.error("has no temperature, wind or irradiance that is possible", "Check the sensor")
        return self._hourly(
            weather.start_of(first), {name: each.round(2) for name, each in columns.items()}
        ), is_reading

    def revise(self, now_us: int) -> None:
        self.weather.revise(now_us)

    def _hourly(self, start_us: int, columns: dict[str, np.ndarray]) -> Rows:
        rows = {}
        for name in sorted(columns.keys() & self.wanted):
            starts = start_us + HOUR * np.arange(len(columns[name]), dtype=np.int64)
            if len(present := steady(starts, starts + HOUR, columns[name].clip(*RANGES[name])).present()):
                rows[name] = present
        return rows


def fed_weather(
    own: Weather,
    source: Any,
    outdoors: Outdoors | None,
    calendar: Calendar,
    feeds: dict[str, DataFeed],
) -> Weather:
    """The same weather, if it has no source that may change: a typical year is not read again."""
    keys = source if isinstance(source, WeatherFile) else WeatherFile.among({"file": source})
    sources: list[dict[str, Any]] = [{"files": keys.files}] * (own.first_hour is not None)
    sources += [{"service": OPEN_METEO}] * bool(keys.live) + [{"topic": keys.topic}] * bool(keys.topic)
    if not sources:
        return own
    wanted = {*_COLUMNS, "dew_point_c"}
    if outdoors:  # which has the last word
        wanted -= {"temperature_c", "dew_point_c"} if outdoors.air(calendar, 0) else set()
        wanted -= set(_SUN) if outdoors.sun_w_m2 else set()
    weather = FedWeather(own, calendar)
    for each in sources:
        feed = WeatherFeed(weather, keys, wanted, calendar, **each)
        if feed.files:
            feed.learn(feed.rows_of(own), 0)
            feed.may_lack_first = bool(keys.outside)
        feed.enlist(feeds)
        weather.feeds.append(feed)
    return weather
