"""A small neural network that gives a device's power from the weather, the clock and its own last power."""

from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from wattville.base.errors import invalid
from wattville.base.times import DAY, HOUR, MINUTE
from wattville.base.values import Interval, Number, Section, leaf, number, parse_word
from wattville.environment.clock import Calendar
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.sun import light_on_planes

BEFORE = "before_kw"
WEATHER = ("dni_w_m2", "dhi_w_m2", "ghi_w_m2", "temperature_c")
SUN = ("sun_east", "sun_south", "sun_up")
CLOCK = ("weekend", "peak_season", "day_sin", "day_cos")
_PEAK_SEASON = (1215, 514)  # 15 December to 14 May
_DAYS_AT_A_TIME = 32
_Input: Any = leaf(lambda value: parse_word(value, (*WEATHER, *SUN, *CLOCK, BEFORE)), type="string")
_Power: Any = number(0, 1e7)


class NeuralNetwork(Section):
    """P = output_bias + Σ output · tanh(hidden_bias + Σ input · hidden), held between 0 and `highest_kw`."""

    step: Interval
    inputs: list[_Input]
    hidden: list[list[Number]]
    hidden_bias: list[Number]
    output: list[Number]
    output_bias: Number
    highest_kw: _Power

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        fix = "Copy the network as `wattville calibrate` wrote it"
        if HOUR % self.step or self.step < MINUTE:
            raise invalid("the step must be a minute or more, and divide an hour", fix)
        if not self.inputs or len(set(self.inputs)) != len(self.inputs) or len(self.hidden) != len(self.inputs):
            raise invalid("hidden needs one row for each input, and each input may stand once", fix)
        if len({len(each) for each in (*self.hidden, self.hidden_bias, self.output)}) > 1:
            raise invalid("hidden's rows, hidden_bias and output must be equally long", fix)
        return self

    def run(self, given: pd.DataFrame, needs_light: bool, before_kw: float = 0.0) -> np.ndarray:
        """Through consecutive steps, feeding on its own outputs."""
        weights, output = dict(zip(self.inputs, np.array(self.hidden), strict=True)), np.array(self.output)
        feedback = weights.pop(BEFORE, 0 * output)
        sums = self.hidden_bias + given[list(weights)].to_numpy() @ np.reshape([*weights.values()], (-1, len(output)))
        power_kw = np.zeros(len(given))
        for row, dark in enumerate((given["ghi_w_m2"] <= 0) & needs_light):
            wanted_kw = 0.0 if dark else self.output_bias + np.tanh(sums[row] + before_kw * feedback) @ output
            before_kw = power_kw[row] = min(self.highest_kw, max(0.0, wanted_kw))
        return power_kw


def conditions(weather: Weather, calendar: Calendar, times_us: np.ndarray) -> pd.DataFrame:
    """Every input but the device's own power, for the steps that begin at these rising instants."""
    hours = (calendar.origin_us + times_us + weather.utc_offset_us) // HOUR
    first, count = int(hours[0]), int(hours[-1] - hours[0]) + 1
    given = pd.DataFrame({name: getattr(weather, name)[weather.rows(first, count)][hours - first] for name in WEATHER})
    light = light_on_planes(weather, first, count, np.array([90.0, 90, 0]), np.array([90.0, 180, 180]))
    given[list(SUN)] = np.cos(np.radians(light.incidence_deg))[hours - first]
    local = pd.to_datetime(calendar.origin_us + times_us, unit="us", utc=True).tz_convert(calendar.zone)
    angle, date = (local.hour + local.minute / 60) * np.pi / 12, 100 * local.month + local.day
    clock = local.day_of_week > 4, (date >= _PEAK_SEASON[0]) | (date <= _PEAK_SEASON[1]), np.sin(angle), np.cos(angle)
    given[list(CLOCK)] = np.array(clock, dtype=float).T
    return given


def first_step_us(weather: Weather, calendar: Calendar, time_us: int) -> int:
    """A network's steps lie within the weather's hours. This is where the hour of an instant begins."""
    return weather.start_of(weather.hour_at(calendar.origin_us + time_us)) - calendar.origin_us


class FreeRun:
    """The network's power as a timeline, worked out as far as it is asked for. It starts a day early, to settle."""

    def __init__(self, network: NeuralNetwork, weather: Weather, calendar: Calendar, needs_light: bool) -> None:
        self._network, self._weather, self._calendar, self._needs_light = network, weather, calendar, needs_light
        self._first_us = first_step_us(weather, calendar, -DAY)
        self._power_kw, self._revision = np.zeros(0), weather.revision

    def at(self, time_us: int) -> float:
        step_us, weather = self._network.step, self._weather
        if self._revision != weather.revision:
            since_us = weather.start_of(weather.revised_hour) - self._calendar.origin_us
            self._power_kw, self._revision = self._power_kw[: (since_us - self._first_us) // step_us], weather.revision
        while (row := max(0, (time_us - self._first_us) // step_us)) >= len(self._power_kw):
            rows = len(self._power_kw) + np.arange(_DAYS_AT_A_TIME * DAY // step_us)
            given = conditions(self._weather, self._calendar, self._first_us + step_us * rows)
            more_kw = self._network.run(given, self._needs_light, self._power_kw[-1:].sum())
            self._power_kw = np.append(self._power_kw, more_kw)
        return float(self._power_kw[row])

    def next_change(self, time_us: int) -> int:
        return time_us + self._network.step - (time_us - self._first_us) % self._network.step

    def highest(self) -> float:
        return self._network.highest_kw
