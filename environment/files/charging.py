"""Records of cars at chargers: when each came and left, and what it took."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wattville.base.errors import InputError, shown, suggest
from wattville.base.times import DAY, HOUR, MINUTE, SECOND
from wattville.environment.files import words
from wattville.environment.files.charging_drivers import Use, as_use, read_drivers
from wattville.environment.files.context import ParseContext, counted, doubt
from wattville.environment.files.names import listed
from wattville.environment.files.numbers import read_numbers, unit_in_cells
from wattville.environment.files.options import DIRECTIONS, Reading, scale_in, stated_unit
from wattville.environment.files.stamps import Stamps, read_clock
from wattville.environment.files.table import Table
from wattville.environment.files.time_choice import sides, time_columns
from wattville.environment.files.time_columns import read_column
from wattville.environment.files.words import KWH, plain, unit_in
from wattville.environment.files.zones import both_instants, settle_zone

PARTS = ("arrival", "departure", "duration", "energy", "driver")
"""What `use` may name."""
_NOT_FOR_CHARGES = (*DIRECTIONS, "counter", "spread", "labels", "stamps", "repeated")
_LAYOUT = "Give a header such as 'arrival,departure,energy_kwh' and a row for each charge, or name the columns in 'use'"
_MOST_KWH = 2000
_LONGEST_STAY = 100 * 8766 * HOUR
_SAMPLED_ROWS = 300
_TIME_UNITS = {
    "h": (words.any_of("h hours? hrs? std stunden"), HOUR),
    "min": (words.any_of("min*"), MINUTE),
    "s": (words.any_of("s sec* sek*"), SECOND),
}
_ENERGY = words.any_of("energ* consum* volume")
_OTHER_ENERGY = words.any_of("request* capacity start end stop meter")


def looks_like_charges(table: Table, reading: Reading | None = None) -> bool:
    """By `use`, by its columns' names, or by stays that, unlike a meter's intervals, neither match nor join up."""
    if reading and reading.use:
        return any(name.lower() in PARTS for name, _ in reading.use)
    dates, clocks = time_columns(table)
    has_end = sides(table, dates + clocks)[1] is not None or table.find(words.DURATION)
    if has_end and table.find(words.CHARGING):
        return True
    if not dates or not (len(dates + clocks) > 1 or has_end) or len(table.rows) < 2 or not _energy_columns(table):
        return False
    some = replace(table, rows=table.rows[:_SAMPLED_ROWS], lines=table.lines[:_SAMPLED_ROWS])
    trial = ParseContext(Path(), Reading.model_validate({"timezone": "UTC"}))
    try:
        arrival, stay = _stays(some, _time_columns(some, {}, trial), {}, trial)
    except InputError:
        return False
    starts, minutes = arrival // MINUTE, np.nan_to_num(stay / MINUTE).round().astype(np.int64)
    joins_up = np.isin(starts + minutes, [starts, starts - 1, starts + 1]).mean() >= 0.5
    steps = np.diff(np.unique(starts))
    is_even = _commonest_share(minutes) > 0.5 or (len(steps) > 3 and _commonest_share(steps) > 0.6)
    return bool(not joins_up and not is_even and 5 * MINUTE <= np.median(minutes) * MINUTE <= 3 * DAY)


def _commonest_share(values: np.ndarray) -> float:
    return float(np.unique(values, return_counts=True)[1].max() / len(values))


def read_charges(table: Table, context: ParseContext) -> pd.DataFrame:
    """`arrival` and `departure` in microseconds since 1970 UTC, `energy_kwh` and `driver`, in order of arrival."""
    context.refuse("charging records", *_NOT_FOR_CHARGES)
    units = {table.column_named(name, context): unit for name, unit in context.reading.units or ()}
    use = _time_columns(table, _stated(table, context), context)
    arrival, stay = _stays(table, use, units, context)
    if unknown := int((~(stay >= 0)).sum()):
        context.note(f"the median stay is taken for {counted(unknown, 'charge')} without a departure after the arrival")
        stay[~(stay >= 0)] = np.median(stay[stay >= 0]) if (stay >= 0).any() else HOUR
    departure = arrival + stay.clip(MINUTE).astype(np.int64)
    use["energy"] = use.get("energy") or [_energy_column(table, use, context)]
    energy_kwh = _energies(table, use["energy"][0], units, context)
    drivers = read_drivers(table, use, arrival, departure, context)
    for at in units.keys() - {at for part, columns in use.items() if part != "driver" for at in columns}:
        raise context.error(f"'units' names {shown(table.headings[at])}, which is no time or energy", "Remove it")
    context.propose("use", as_use(table, use))
    for part, columns in use.items():
        for at in columns:
            context.used(table.headings[at], part)
    for heading in table.headings:
        context.left_out(heading, "a charge needs only its times, energy and driver")
    charges = pd.DataFrame({"arrival": arrival, "departure": departure, "energy_kwh": energy_kwh, "driver": drivers})
    return charges.sort_values("arrival", kind="stable", ignore_index=True)


def _stated(table: Table, context: ParseContext) -> Use:
    """`column`, `time` and `until` say what they say of a meter."""
    reading = context.reading
    use: Use = {}
    for part, name in reading.use or ():
        if part.lower() not in PARTS:
            fix = suggest(part, PARTS, always_list=True)
            raise context.error(f"{shown(part)} in 'use' is not a part of a charging record", fix)
        use.setdefault(part.lower(), []).append(table.column_named(name, context))
    for part, key in [("energy", "column"), ("arrival", "time"), ("departure", "until")]:
        columns = [table.column_named(name, context) for name in reading.get(key) or ()]
        if columns and use.setdefault(part, columns) != columns:
            raise context.error(f"'{key}' and 'use' name different columns for the {part}", f"Remove '{key}'")
    for part, most in {"arrival": 2, "departure": 2, "duration": 1, "energy": 1}.items():
        if len(use.get(part, ())) > most:
            raise context.error(f"has too many columns named for the {part}", "Name one, or a date and a clock time")
    return use


def _time_columns(table: Table, stated: Use, context: ParseContext) -> Use:
    """With the arrival, and the departure or duration if there is one. A date's column comes before its clock's."""
    use = stated | {
        part: sorted(stated[part], key=lambda at: table.kinds[at] == "clock")
        for part in ("arrival", "departure")
        if part in stated
    }
    taken = {at for columns in stated.values() for at in columns}
    dates, clocks = ([at for at in columns if at not in taken] for columns in time_columns(table))
    clocks = [at for at in clocks if not words.DURATION.search(table.keys[at])]
    (date, end_date), (clock, end_clock) = sides(table, dates), sides(table, clocks)
    if "arrival" not in use:
        if date is None:
            raise context.error("has no column of arrival times", _LAYOUT)
        use["arrival"] = [date] if clock is None or _has_clock(table, date) else [date, clock]
    if table.kinds[use["arrival"][0]] == "clock":
        raise context.error("the arrival has no date", "Name the date's column and the clock's, as a list")
    if stated.keys() & {"departure", "duration"}:
        return use
    if ends := [at for at in (end_date, end_clock) if at is not None]:
        use["departure"] = ends[:1] if end_date is not None and _has_clock(table, end_date) else ends
    durations = [at for at in table.find(words.DURATION, "clock", "number") if at not in taken]
    usable = [at for at in durations if table.kinds[at] == "clock" or _time_unit(table.keys[at])]
    if usable := sorted(usable, key=lambda at: table.kinds[at] != "clock") or durations * (not ends):
        use["duration"] = usable[:1]
    if not use.keys() & {"departure", "duration"}:
        use |= _by_order(table, use, dates, clocks, "arrival" in stated, context)
    return use


def _has_clock(table: Table, at: int) -> bool:
    """A workbook's dates come with 00:00:00."""
    return len({cell.partition(":")[0][-2:] for cell in table.sample(at) if ":" in cell}) > 1


def _by_order(
    table: Table, use: Use, dates: list[int], clocks: list[int], keep_arrival: bool, context: ParseContext
) -> Use:
    """Where no name marks the end, the earliest times are the arrivals and the latest the departures."""
    arrival = use["arrival"]
    dates, clocks = ([at for at in columns if at not in arrival] for columns in (dates, clocks))
    if len(arrival) == 2 or not dates:
        return {"departure": dates[:1] + clocks[:1]} if clocks else {}
    start = read_column(table, arrival[0], None, context)[0].wall
    later_by = {}
    for at in dates:
        rows, ended = _filled_rows(table, at)
        later_by[at] = np.median(read_column(ended, at, None, context)[0].wall - start[rows])
    order = sorted([*dates, arrival[0]], key=lambda at: later_by.get(at, 0))
    first, *others = order[order.index(arrival[0]) :] if keep_arrival else order
    if not others:
        return {}
    choices = [{"arrival": [first], "departure": [at]} for at in reversed(others)]
    if len(choices) > 1:
        cause = f"a charge could end at any of {listed([table.headings[at] for at in others])}; the last is likelier"
        context.ask(cause, *({"use": as_use(table, use | each)} for each in choices))
    return choices[0]


def _filled_rows(table: Table, at: int) -> tuple[np.ndarray, Table]:
    rows = np.flatnonzero([cell.lower() not in words.MISSING for cell in table.cells(at)])
    return rows, replace(table, rows=[table.rows[row] for row in rows], lines=table.lines[rows])


def _stays(table: Table, use: Use, units: dict[int, str], context: ParseContext) -> tuple[np.ndarray, np.ndarray]:
    """Each arrival, and how long the car stayed or NaN."""
    date, clock = (*use["arrival"], None)[:2]
    assert date is not None
    stamps, lengths = read_column(table, date, clock, context)
    zone = settle_zone(table, use["arrival"], stamps, context, steady=False)

    def instants(times: Stamps) -> tuple[np.ndarray, np.ndarray]:
        first, second = both_instants(times.wall, zone)
        stated, local = times.wall - np.nan_to_num(times.offset).astype(np.int64), np.isnan(times.offset)
        return np.where(local, first, stated), np.where(local, np.maximum(first, second), stated)

    arrival, stay = instants(stamps)[0], np.full(len(table.rows), np.nan)
    if lengths is not None:
        stay = lengths.astype(float)
    elif "duration" in use:
        stay = _durations(table, use["duration"][0], units, context)
    if (ends := use.get("departure")) and table.kinds[ends[0]] != "empty":
        same_day = table.kinds[ends[0]] == "clock"
        end_clock = ends[-1] if same_day or len(ends) > 1 else None
        rows, ended = _filled_rows(table, ends[0])
        first, second = instants(read_column(ended, date if same_day else ends[0], end_clock, context)[0])
        stay[rows] = np.where(first >= arrival[rows], first, second) - arrival[rows]
        stay += DAY * ((stay < 0) & same_day)
    if np.isnan(stay).all():
        raise context.error("has no column of departure times or durations", _LAYOUT)
    if (stay < 0).mean() > 0.5:
        raise context.error("most of its charges end before they begin", "Name the arrival and departure in 'use'")
    return arrival, stay


def _time_unit(text: str) -> str | None:
    return next((name for name, (pattern, _) in _TIME_UNITS.items() if pattern.search(plain(text))), None)


def _durations(table: Table, at: int, units: dict[int, str], context: ParseContext) -> np.ndarray:
    name = shown(table.headings[at])
    if table.kinds[at] == "clock" or any(":" in cell for cell in table.sample(at)):
        return np.array([_clock_duration(cell) for cell in table.cells(at)])
    values, (scale, text) = read_numbers(table, at, context), scale_in(units.get(at, table.keys[at]))
    if not (unit := _time_unit(text)):
        if at in units:
            raise context.error(f"{shown(units[at])}, given for {name}, is not a unit of time", "Write h, min or s")
        usual = np.median(values[values > 0]) if (values > 0).any() else 1
        likely = sorted(_TIME_UNITS, key=lambda each: abs(np.log(usual * _TIME_UNITS[each][1] / (4 * HOUR))))
        given = {table.headings[column]: each for column, each in units.items()}
        choices = [{"units": given | {table.headings[at]: each}} for each in likely]
        context.ask(f"{name} has no unit; {(unit := likely[0])} is likelier", *choices)
    context.propose("units", {table.headings[at]: units.get(at, unit)})
    stays = values * (scale if at in units else 1) * _TIME_UNITS[unit][1]
    if (endless := stays > _LONGEST_STAY).any():
        raise context.error("this charge lasts over 100 years", "Fix it", table.lines[endless.argmax()])
    return stays


def _clock_duration(cell: str) -> float:
    """Such as 2:30, or 36:15:00, which no clock shows."""
    hours, colon, rest = cell.partition(":")
    if colon and hours.isdecimal() and len(hours) < 5 and (clock := read_clock(f"0:{rest}")):
        return int(hours) * HOUR + clock[0]
    return clock[0] if cell and (clock := read_clock(cell)) else np.nan


def _own_unit(table: Table, at: int) -> words.Unit | None:
    return unit_in(table.names[at]) or unit_in(unit_in_cells(table, at))


def _energy_columns(table: Table) -> list[int]:
    numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
    columns = [at for at in numeric if (unit := _own_unit(table, at)) and unit.measure == "energy"]
    columns = columns or [at for at in table.find(_ENERGY, "number") if not _own_unit(table, at)]
    return [at for at in columns if not _OTHER_ENERGY.search(table.keys[at])] or columns


def _energy_column(table: Table, use: Use, context: ParseContext) -> int:
    taken = {at for columns in use.values() for at in columns}

    def choices(columns: list[int]) -> list[dict[str, object]]:
        return [{"use": as_use(table, use | {"energy": [at]})} for at in columns[:4]]

    if not (columns := [at for at in _energy_columns(table) if at not in taken]):
        numeric = [at for at, kind in enumerate(table.kinds) if kind == "number" and at not in taken]
        if not (numeric := [at for at in numeric if not table.is_identifier(at) and not _own_unit(table, at)]):
            raise context.error("has no column of energy", _LAYOUT)
        raise InputError(doubt("no column is known to be the energy", context.path, *choices(numeric)))
    if len(columns) > 1:
        cause = f"has {len(columns)} columns of energy; {shown(table.headings[columns[0]])} is likelier"
        context.ask(cause, *choices(columns))
    return columns[0]


def _energies(table: Table, at: int, units: dict[int, str], context: ParseContext) -> np.ndarray:
    values, name = read_numbers(table, at, context), shown(table.headings[at])
    stated = (unit_in(table.sample(column)[0]) for column in table.unit_columns())
    own = _own_unit(table, at) or next((each for each in stated if each and each.measure == "energy"), None)
    unit = stated_unit(units[at]) if at in units else context.reading.unit or own
    if (unit or at in units) and (not unit or unit.measure != "energy"):
        cause = f"{name} is in {unit.name if unit else shown(units[at])}, which is not a unit of energy"
        raise context.error(cause, "Name the column of energy in 'use', and give kWh or Wh in 'units'")
    if unit is None and not np.isnan(values).all() and np.nanmedian(values) > 200:
        context.doubt(f"{name} has no unit; Wh is likelier", "unit", "Wh", "kWh")
        unit = unit_in("Wh")
    elif unit is None:
        context.note(f"{name} has no unit, and is read as kWh")
    elif own and own.factor != unit.factor:
        context.note(f"{name} is read in {unit.name}, as given, though the file says {own.name}")
    context.propose("units", {table.headings[at]: (unit or KWH).name})
    kwh = values * (unit or KWH).factor
    if (wrong := (kwh < 0) | (kwh > _MOST_KWH)).any():
        cause = f"a charge of {kwh[wrong][0]:g} kWh is impossible"
        raise context.error(cause, "Fix it, or check the unit", table.lines[wrong.argmax()])
    if empty := int(np.isnan(kwh).sum()):
        context.note(f"no energy is counted for {counted(empty, 'charge')} without one")
    return np.nan_to_num(kwh)
