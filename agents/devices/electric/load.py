"""A load that follows a number, a daily pattern or a file."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.device import Device, book
from wattville.agents.core.ports import Ports
from wattville.agents.core.reading import READING, needless_reading, reading_of
from wattville.agents.core.roles import Role
from wattville.base.errors import InputError, invalid
from wattville.base.values import File
from wattville.environment.files.coarse import CoarseSeries, refuse_if_coarse
from wattville.environment.files.series import POWER, read_series
from wattville.environment.timelines import DailyValues, Series, Timeline, daily_pattern, follow_all


class Load(Device, roles=Role.LOAD):
    """Draws what it is told to: a constant, a daily pattern on the local clock, or a meter's file."""

    kind = "load"
    _compiled = True
    settings = READING

    wanted_kw = Actuator(
        0.0,
        "kW",
        "Power drawn; negative feeds in. It overrides a pattern or file",
        -1e7,
        1e7,
        name="power_kw",
    )
    level = Actuator(1.0, "", "Share of that power that it draws, as when dimmed or shed", 0, 1)
    demand_kw = Sensor("kW", "What it would draw at full level")
    own_power_kw = Sensor("kW", "What it would draw without any command")
    scale = Parameter(1.0, "", "Multiplies the pattern or file", -1e6, 1e6)
    indoor_share = Parameter(0.0, "", "Share of its power that warms the building", 0, 1, source="assumed")
    daily_kw = Setting(
        DailyValues | None,
        None,
        "Powers that share the day evenly from midnight, such as 24 hourly values",
    )
    file = Setting(File | None, None, "A meter's export, or any table of times and powers or energies")
    pattern: Timeline[float] | None = None  # on the first load of each entry; forecasts read it

    def advance(self, ports: Ports, hours: float) -> None:
        self.demand_kw = self.wanted_kw
        power_kw = self.wanted_kw * self.level * ports.supply_on
        ports.gain_kw += power_kw * self.indoor_share
        book(self, ports, power_kw * hours, power_kw)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        yield from needless_reading(cls, given)
        sources = [key for key in ("file", "daily_kw", "power_kw") if given.get(key) is not None]
        if len(sources) > 1:
            yield sources[1], invalid(f"a load cannot have both {' and '.join(sources[:2])}", "Use two loads")
        if "scale" in given and sources in ([], ["power_kw"]):
            yield "scale", invalid("there is no pattern or file to scale", "Give power_kw alone")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        model = table.model
        table["own_power_kw"] = table["wanted_kw"]

        def apply(rows: np.ndarray, power_kw: Any) -> None:
            table["own_power_kw"][rows] = own_kw = power_kw * table["scale"][rows]
            model.dispatcher.set_own(table, rows, cls.wanted_kw, own_kw)

        for first, _ in table.by_settings():
            if first.file:
                first.pattern = read_series(
                    first.file, POWER, model.calendar, model.end_us, model.notes, reading_of(first)
                )
            elif first.daily_kw:
                first.pattern = daily_pattern(model.calendar, first.daily_kw)
        follow_all(model.follow, [(rows, first.pattern) for first, rows in table.by_settings() if first.pattern], apply)

    @classmethod
    def _warming_up(cls, table: AgentTable) -> None:
        """Daily energies are enough for a flat tariff's bill, but for nothing that depends on the time of day."""
        model = table.model
        for first, rows in table.by_settings():
            sites = table.sites[rows]
            if isinstance(first.pattern, Series) and first.file and first.pattern.values.min() < 0:
                _note_if_counted_twice(first, sites)
            if not isinstance(first.pattern, CoarseSeries):
                continue
            if any(np.isin(each.sites, sites).any() for each in model.tables_of(Role.GENERATION, Role.STORAGE)):
                refuse_if_coarse(first.pattern, first.file, f"{first.site} has generation or storage")
            if model.tables["grid"].agents[0].rate_at(sites[0]).varies_within_days(model.end_us):
                refuse_if_coarse(first.pattern, first.file, f"the tariff of {first.site} goes by the time of day")


def _note_if_counted_twice(load: Load, sites: np.ndarray) -> None:
    for table in load.model.tables_of(Role.GENERATION):
        for other, rows in table.by_settings():
            if other.given_settings.get("file") == load.file and np.isin(table.sites[rows], sites).any():
                load.model.no_effect.claim(
                    f"{load.file.name}: {load.name} already has what is generated or exported, and {other.name} counts "
                    "it again; give the load only `consumption`"
                )
