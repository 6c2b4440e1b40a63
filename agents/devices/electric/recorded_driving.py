"""Cars that come and go as a file of charging records says: as it happened, or in weeks drawn from it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta
from functools import partial
from itertools import chain, count, pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import PlainValidator

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.declarations import Setting
from wattville.agents.core.reading import needless_reading, reading_of
from wattville.base.copying import Resumable
from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import DAY, HOUR, MINUTE
from wattville.base.values import File, parse_word
from wattville.environment.clock import Calendar, Phase
from wattville.environment.files.charging import read_charges
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.coverage import check_dates
from wattville.environment.files.opening import open_table
from wattville.environment.files.series import parse_context
from wattville.environment.timelines import NEVER

if TYPE_CHECKING:
    from wattville.agents.devices.electric.ev_charger import EVCharger

_Use = Annotated[str, PlainValidator(lambda value: parse_word(value, ("replay", "fit")), Literal["replay", "fit"])]
RECORDS = {
    "file": Setting(File | None, None, "Charging records, which then drive the car"),
    "records": Setting(_Use, "replay", "`replay` them on their dates, or `fit`: draw each week from a driver's own"),
    "driver": Setting(
        Annotated[str, PlainValidator(str, str | int)] | None, None, "The one user or station of the file to follow"
    ),
}
_WEEK = 7 * DAY
_FIRST_MONDAY = 4 * DAY  # 5 January 1970
_JITTER_US = 15 * MINUTE  # so that cars which drew the same week do not all plug in at once


class _ChargingSession(NamedTuple):
    arrival_us: int
    departure_us: int
    energy_kwh: float


def check_records(kind: type[Agent], given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
    yield from needless_reading(kind, given, "records", "driver")
    for key in ("arrival", "trip_kwh", "cold_extra_per_k", "plug_in_chance", "unplugs_early"):
        if key in given and "file" in given:
            yield key, invalid(f"'{key}' has no effect on a car that follows a file", "Remove one of them")


_Stays = Callable[[], Iterable[_ChargingSession]]


def follow_records(table: AgentTable, cars: list["EVCharger"]) -> None:
    model, settings = table.model, cars[0].given_settings
    context = parse_context(settings["file"], reading_of(cars[0]), model.calendar)
    with context.strict(model.notes):
        charges = read_charges(open_table(context), context)
        drivers = dict(list(charges.groupby("driver", sort=False)))
        if (wanted := settings.get("driver")) is not None:
            named = [name for name in drivers if name.lstrip("0") == wanted.lstrip("0")]
            if not named:
                raise context.error(f"has no driver {shown(wanted)}", suggest(wanted, drivers, always_list=True))
            drivers = {named[0]: drivers[named[0]]}
        used = pd.concat(drivers.values())
        plan = _fitted if settings.get("records") == "fit" else _replayed
        plans = plan(cars, list(drivers.values()), charges, context)
        power_kw, room_kwh = max(car.rated_kw for car in cars), max(car.capacity_kwh / car.efficiency for car in cars)
        most_kwh = np.minimum(room_kwh, power_kw * (used["departure"] - used["arrival"]) / HOUR)
        if beyond := int((used["energy_kwh"] > most_kwh * 1.001).sum()):
            context.note(f"power_kw or capacity_kwh is too small to give all the energy of {counted(beyond, 'charge')}")
    for car, stays in zip(cars, plans, strict=True):
        car.plugged = False
        _await_next(car, Resumable(partial(_one_at_a_time, stays)))


def _replayed(
    cars: list["EVCharger"], drivers: list[pd.DataFrame], charges: pd.DataFrame, context: ParseContext
) -> list[_Stays]:
    """Each charger follows one driver, in the order in which they first appear."""
    model = cars[0].model
    calendar, repeats = model.calendar, context.reading.outside == "repeat"
    first, last = (
        _midnight(int(time), calendar) for time in (charges["arrival"].min(), charges["departure"].max() + DAY)
    )
    check_dates(first, last, calendar, model.end_us, context, "repeat", "zero")
    if len(cars) != len(drivers):
        rest = "the others are left out" if len(cars) < len(drivers) else "the other chargers stay empty"
        context.note(f"{counted(len(cars), 'charger')} for its {counted(len(drivers), 'driver')}, so {rest}")
    period_days = -((first - last + HOUR) // _WEEK) * 7

    def stays(driver: pd.DataFrame) -> Iterator[_ChargingSession]:
        for turn in count((calendar.origin_us - first) // (period_days * DAY) - 1) if repeats else [0]:
            for arrival, departure, energy_kwh in driver[["arrival", "departure", "energy_kwh"]].itertuples(
                index=False
            ):
                time = arrival - calendar.origin_us
                time = calendar.from_local(calendar.local(time) + timedelta(days=turn * period_days)) if turn else time
                yield _ChargingSession(time, time + departure - arrival, energy_kwh)

    return [partial(stays, drivers[at]) if at < len(drivers) else list for at in range(len(cars))]


def _midnight(epoch_us: int, calendar: Calendar) -> int:
    day = calendar.local(epoch_us - calendar.origin_us).replace(hour=0, minute=0, second=0, microsecond=0)
    return calendar.from_local(day) + calendar.origin_us


def _fitted(
    cars: list["EVCharger"], drivers: list[pd.DataFrame], charges: pd.DataFrame, context: ParseContext
) -> list[_Stays]:
    """A block bootstrap. A car takes one driver, by their share of all the weeks, and each week one of that driver's.

    Local times of arrival, stays, energies and idle weeks thus keep their joint distribution in the file.
    """
    model = cars[0].model
    calendar = model.calendar
    habits = []
    for driver in drivers:
        local = pd.to_datetime(driver["arrival"], unit="us", utc=True).dt.tz_convert(context.zone or calendar.zone)
        week, within = np.divmod(
            local.dt.tz_localize(None).to_numpy().astype("datetime64[us]").astype(np.int64) - _FIRST_MONDAY, _WEEK
        )
        weeks: list[list[_ChargingSession]] = [[] for _ in range(week.max() - week.min() + 1)]
        lengths = (driver["departure"] - driver["arrival"]).tolist()
        for at, time, length, energy_kwh in zip(
            week - week.min(), within.tolist(), lengths, driver["energy_kwh"], strict=True
        ):
            weeks[at].append(_ChargingSession(time, time + length, energy_kwh))
        habits.append(weeks)
    shares = np.cumsum([len(weeks) for weeks in habits])
    start = calendar.local(0).replace(tzinfo=None, hour=0, minute=0, second=0, microsecond=0)
    monday = start - timedelta(days=start.weekday() + 14)

    def stays(car: "EVCharger") -> Iterator[_ChargingSession]:
        weeks = habits[int(shares.searchsorted(car.draw("driver") * shares[-1], "right"))]
        for number in count():
            day = monday + timedelta(weeks=number)
            jitter_us = round((2 * car.draw("jitter", day.toordinal()) - 1) * _JITTER_US / MINUTE) * MINUTE
            for stay in weeks[int(car.draw("week", day.toordinal()) * len(weeks))]:
                time = calendar.from_local(day + timedelta(microseconds=stay.arrival_us + jitter_us))
                yield _ChargingSession(time, time + stay.departure_us - stay.arrival_us, stay.energy_kwh)

    return [partial(stays, car) for car in cars]


def _one_at_a_time(stays: _Stays) -> Iterator[_ChargingSession]:
    """Where stays overlap, the first ends at the next arrival or, if that is within 12 hours, joins it."""
    held = None
    for stay, following in pairwise(chain(stays(), [_ChargingSession(NEVER, NEVER, 0.0)])):
        if held:
            stay = _ChargingSession(
                held.arrival_us, max(held.departure_us, stay.departure_us), held.energy_kwh + stay.energy_kwh
            )
        held = (
            stay
            if following.arrival_us < stay.departure_us and following.arrival_us - stay.arrival_us < 12 * HOUR
            else None
        )
        if not held:
            yield stay._replace(departure_us=min(stay.departure_us, following.arrival_us))


def _await_next(car: "EVCharger", stays: Iterator[_ChargingSession]) -> None:
    env, sites = car.model.env, car.model.sites
    stay = next((stay for stay in stays if stay.departure_us > env.now), None)
    if stay is None:
        return

    def move(plugged: bool, **trip: float) -> None:
        sites.advance(int(car.agent_table.sites[car.table_row]))
        car.act(plugged=plugged, **trip)
        car.announce("arrive" if plugged else "depart", **trip)

    def arrive() -> None:
        # A record's energy is measured at the socket. A stay that began before the warm-up has had its charge.
        trip_kwh = stay.energy_kwh * car.efficiency * (stay.arrival_us == env.now)
        move(True, trip_kwh=trip_kwh, stay_h=(stay.departure_us - env.now) / HOUR)
        env.call_at(stay.departure_us, Phase.CONDITIONS, depart)

    def depart() -> None:
        move(False)
        _await_next(car, stays)

    env.call_at(max(env.now, stay.arrival_us), Phase.CONDITIONS, arrive)
