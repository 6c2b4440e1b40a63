"""Generation that is known by its profile and its full-load hours."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Setting
from wattville.agents.core.reading import READING, needless_reading, reading_of
from wattville.agents.devices.electric.generator import Generator
from wattville.base.errors import InputError, invalid
from wattville.base.times import HOUR
from wattville.base.values import File, number
from wattville.environment.files.series import OUTPUT, read_series
from wattville.environment.timelines import Series
from wattville.environment.weather.full_load import bent, find_bend, year_of

_NEARLY_A_YEAR_H = 8700
Fleet: Any = number(1e-9)


class PowerPlant(Generator):
    """Runs steadily, as geothermal plant does, or follows the output that a whole fleet had, such as a country's.

    The file is divided by the fleet's capacity, which grows evenly from its first row to its last. That share p of
    `power_kw` becomes p / (1 − F (1 − p)), with the F that gives `full_load_hours`. Source: Prina et al., EPLANopt.
    """

    kind = "power_plant"

    rated_kw = Parameter(100.0, "kW", "Its rating", 0, 1e9, name="power_kw", source="assumed")
    settings = READING
    file = Setting(File | None, None, "A fleet's output, positive; without it the plant runs steadily")
    fleet_kw = Setting(Fleet, None, "That fleet's capacity at the file's end; by default its highest output")
    fleet_start_kw = Setting(Fleet, None, "And at its start; by default the same")

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        yield from needless_reading(cls, given, "fleet_kw", "fleet_start_kw")
        if "fleet_start_kw" in given and "fleet_kw" not in given:
            yield "fleet_start_kw", invalid("the fleet's growth needs its end too", "Add fleet_kw")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        year_h = year_of(table.model.calendar)[1]
        table["available_kw"] = table["rated_kw"] * np.fmin(1, table["full_load_hours"] / year_h)
        for first, rows in table.by_settings():
            if first.file:
                first._follow_fleet(rows, year_h)

    def _follow_fleet(self, rows: np.ndarray, year_h: int) -> None:
        table, model = self.agent_table, self.model
        run = model.calendar, model.end_us, model.notes
        series = read_series(self.file, OUTPUT, *run, reading_of(self), reach_back=False)
        starts_us, output_kw = series.times_us, series.values.clip(0)
        lengths_h = np.diff(starts_us) / HOUR
        lengths_h = np.append(lengths_h, np.median(lengths_h) if len(lengths_h) else 1.0)
        span_h, end_kw = lengths_h.sum(), self.fleet_kw or output_kw.max()
        if not output_kw.any():
            raise invalid("has no output", "Give output as positive", file=self.file)
        fleet_kw = np.interp((starts_us - starts_us[0]) / HOUR, [0, span_h], [self.fleet_start_kw or end_kw, end_kw])
        if (per_unit := output_kw / fleet_kw).max() > 1 + 1e-9:
            cause = f"has {output_kw[per_unit.argmax()]:g} kW from a fleet of {fleet_kw[per_unit.argmax()]:g} kW"
            raise invalid(cause, "Give fleet_kw in kW, and check the file's unit", file=self.file)
        series, bends = Series(starts_us, per_unit.clip(max=1)), np.zeros(len(rows))
        for target_h in np.unique(targets_h := table["full_load_hours"][rows]):
            if not np.isnan(target_h):
                bends[targets_h == target_h] = find_bend(
                    series.values, lengths_h * year_h / span_h, target_h, self.address
                )
                if span_h < _NEARLY_A_YEAR_H:
                    model.notes.append(
                        f"{self.file.name} is shorter than a year, and gets its share of the full-load hours"
                    )
        model.follow(series.reaching_back(), partial(_run_at, table, rows, bends))


def _run_at(table: AgentTable, rows: np.ndarray, bends: np.ndarray, per_unit: float) -> None:
    table.model.sites.advance(table.sites[rows])
    table["available_kw"][rows] = table["rated_kw"][rows] * bent(per_unit, bends)
