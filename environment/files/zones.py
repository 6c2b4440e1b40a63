"""Puts a file's wall-clock times on UTC, through all the ways in which a clock change gets written."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from wattville.base.errors import InputError, shown
from wattville.base.times import DAY, MICROSECOND, parse_zone
from wattville.environment.files.advice import as_yaml
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.names import matching
from wattville.environment.files.stamps import Stamps
from wattville.environment.files.table import Table
from wattville.environment.files.words import SOURCES
from wattville.environment.files.zone_hints import US_ZONES, hinted_zones, zone_above, zone_in

# One for each common offset under each common rule of clock changes.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", *US_ZONES, "America/Halifax"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)
_EXAMPLES = ("Europe/Berlin", "Europe/London", "UTC")
_OWN_COLUMNS = re.compile(
    rf"power|price|(power|load) k?w|price per [km]wh|carbon k?g per kwh|{'|'.join(SOURCES).replace('_', ' ')}"
)


def wall_time(microseconds: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=int(microseconds))


def fixed_zone(offset_us: float) -> tzinfo:
    return timezone(timedelta(microseconds=float(offset_us)))


def standard_offset_us(zone: tzinfo, year: int) -> int:
    return min((zone.utcoffset(datetime(year, month, 1)) or timedelta()) // MICROSECOND for month in (1, 7))


def both_instants(wall: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """By the offsets before and after a change. The first is earlier in a repeated hour, later in a skipped one."""

    def offsets(times: np.ndarray, fold: int) -> np.ndarray:
        spans = (zone.utcoffset(wall_time(time).replace(fold=fold)) or timedelta() for time in times.tolist())
        return np.array([span // MICROSECOND for span in spans], dtype=np.int64)

    days, day_of = np.unique(wall // DAY, return_inverse=True)
    morning, night = offsets(days * DAY - 1, 0), offsets((days + 1) * DAY, 1)
    changing = (morning != night)[day_of]
    first, second = wall - morning[day_of], wall - morning[day_of]
    first[changing] = wall[changing] - offsets(wall[changing], 0)
    second[changing] = wall[changing] - offsets(wall[changing], 1)
    return first, second


def stated_zone(table: Table, columns: list[int]) -> tzinfo | None:
    """The zone of the times, if their column's name, their cells or the lines above give it."""
    for text in (each for at in columns for each in (table.names[at], table.rows[0][at])):
        if zone := zone_in(text):
            return zone
    if (seconds := table.fact("utc offset seconds")) and re.fullmatch(r"-?[0-4]?\d{1,4}(\.0)?", seconds):
        return fixed_zone(float(seconds) * 1e6)
    return named_zone(table) or zone_above(table, columns)


def named_zone(table: Table, fact: str = "time ?zone|tz|zeitzone") -> tzinfo | None:
    columns = table.find(re.compile(f"^({fact})$"), "text")
    return _zone_or_none(table.fact(fact) or (table.sample(columns[0])[0] if columns else ""))


def _zone_or_none(text: str) -> tzinfo | None:
    if re.fullmatch(r"[-+]?(\d|1[0-4])([.,]\d+)?", text):
        return fixed_zone(float(text.replace(",", ".")) * 3.6e9)
    try:
        return parse_zone(text) if text else None
    except InputError:
        return zone_in(text)


def is_own_layout(table: Table) -> bool:
    """Such as `time,power_kw`. Its times are starts, and on the scenario's clock as `start` is."""
    return table.keys[0] == "time" and all(_OWN_COLUMNS.fullmatch(key) for key in table.keys[1:] if key)


def settle_zone(table: Table, columns: list[int], stamps: Stamps, context: ParseContext, steady: bool = True) -> tzinfo:
    """The zone for times without an offset. `steady` rows come at even steps, and so show the clock changes."""
    given, publisher = context.reading.timezone, context.publisher
    if given:
        context.propose("timezone", str(given))
    if forced := _zone_among_units(table, columns, context):
        context.zone = forced
        return forced
    if not np.isnan(stamps.offset).any():
        context.zone = given or named_zone(table) or _zone_of_offsets(stamps, context)
        return context.zone or UTC
    stated = stated_zone(table, columns)
    if stated and given and columns and _only_names_the_place(given, stated, table, stamps):
        keys = as_yaml({"units": {table.headings[columns[0]]: str(given)}})
        context.note(
            f"its times are in {stated}, as it says, and {given} is the place's zone; `{keys}` overrules the file"
        )
        context.zone = given
        return stated
    if known := given or stated or publisher.keys.timezone:
        if not (given or stated) and str(known) != "UTC":
            context.note(f"times are read in {known}, as {publisher.name} writes them")
        context.propose("timezone", str(known))
        context.zone = known
        return known
    is_own = is_own_layout(table)
    zone = context.home_zone if context.home_zone_is_stated or is_own else None
    fitting = _zones_of_changes(stamps, zone or UTC) if steady else []
    if zone and not fitting:
        if not is_own:
            context.note(f"the times have no zone, and are read in {zone}")
        context.zone = zone
        return zone
    return _ask_for_the_zone(table, columns, zone, fitting, context)


def _zone_among_units(table: Table, columns: list[int], context: ParseContext) -> tzinfo | None:
    """The unit of a column of times is its zone."""
    for name, text in context.reading.units or ():
        if set(matching(name, table.headings)) & set(columns):
            if not (zone := _zone_or_none(text)):
                raise context.error(f"{shown(text)} is not a time zone, as the unit of a time must be", "Check 'units'")
            return zone
    return None


def _only_names_the_place(given: tzinfo, stated: tzinfo, table: Table, stamps: Stamps) -> bool:
    """A place's zone gives way to what the file states, unless the rows show that place's clock changes.

    An offset is no place, and a bare number in a weather file's header is too often wrong to be final.
    """
    is_a_number = re.fullmatch(r"[-+\d.,]+", table.fact("time ?zone") or "")
    if not isinstance(given, ZoneInfo) or "/" not in given.key or is_a_number:
        return False
    differ = (both_instants(stamps.wall, given)[0] != both_instants(stamps.wall, stated)[0]).any()
    return bool(differ) and given.key not in _zones_of_changes(stamps, stated, given.key)


def _ask_for_the_zone(
    table: Table, columns: list[int], assumed: tzinfo | None, fitting: list[str], context: ParseContext
) -> tzinfo:
    hinted = [*hinted_zones(table, columns), *filter(None, [context.publisher.likely_zone])]
    cause = (
        f"the clock changes in it are not those of {assumed}"
        if assumed
        else "the times have no zone, here or in a scenario"
    )
    if likely := [name for name in hinted if name in fitting or not fitting][:1]:
        cause += f"; by its text, {likely[0]} is likely"
    elif fitting:
        cause += "; its clock changes fit each of these zones, so pick the place's own"
    else:
        cause += "; give the place's own, of which these are only examples"
    is_american = context.proposed.get("dates") == "month_first"
    context.doubt(cause, "timezone", *(likely or fitting or (US_ZONES if is_american else _EXAMPLES)))
    return parse_zone((likely or fitting or ["UTC"])[0])


def _zone_of_offsets(stamps: Stamps, context: ParseContext) -> tzinfo | None:
    """A zone that has these offsets at these times. UTC says nothing about the place."""
    some = stamps[np.arange(0, len(stamps.wall), len(stamps.wall) // 200 + 1)]
    own = [name for name in (context.publisher.reading.get("timezone"), context.publisher.likely_zone) if name]
    varies = len(np.unique(some.offset)) > 1
    for zone in map(ZoneInfo, [*own, *(_ZONES if varies else ())]):
        first, second = both_instants(some.wall, zone)
        if np.isin(some.wall - some.offset.astype(np.int64), [first, second]).all():
            return zone
    if not some.offset.any():
        return ZoneInfo(own[0]) if own else None
    return fixed_zone(some.offset.min())


def _zones_of_changes(stamps: Stamps, assumed: tzinfo, *more: str) -> list[str]:
    """The zones that best explain a skipped or repeated hour which the assumed one does not."""
    times, counts = np.unique(stamps.wall + stamps.elapsed, return_counts=True)
    if len(times) < 4:
        return []
    steps = np.diff(times)
    step = int(np.median(steps))
    if step > DAY / 24 or (steps == step).mean() < 0.8:
        return []
    repeated, before_holes = times[counts == 2 * np.median(counts)], times[:-1][steps == step + DAY // 24]

    odd_days = np.unique(stamps.wall[stamps.elapsed > 0])

    def explained(zone: tzinfo) -> int:
        twice, skipped = both_instants(repeated, zone), both_instants(before_holes + step, zone)
        midnights = [both_instants(odd_days + by, zone)[0] for by in (0, DAY)]
        return int(
            (midnights[1] - midnights[0] != DAY).sum() + (twice[0] < twice[1]).sum() + (skipped[0] > skipped[1]).sum()
        )

    scores = {name: explained(ZoneInfo(name)) for name in (*_ZONES, *more)}
    return [name for name, score in scores.items() if score == max(scores.values()) > explained(assumed)]


def to_utc(stamps: Stamps, values: np.ndarray, zone: tzinfo, context: ParseContext) -> tuple[np.ndarray, np.ndarray]:
    """The instants of one channel's rows, given oldest first, and which of the rows to keep."""
    wall, local = stamps.wall, np.isnan(stamps.offset)
    written = wall - np.nan_to_num(stamps.offset).astype(np.int64) + stamps.elapsed
    keep = np.ones(len(wall), bool)
    if not local.any():
        return written, keep
    first, second = both_instants(wall, zone)
    instants = np.where(_in_second_pass(wall, first < second) | stamps.second_pass, second, first)

    # An interval's end may be written as the hour that the clock would have reached: 03:00 twice.
    step = int(np.median(np.diff(np.unique(wall)))) if np.ptp(wall) else 0
    for time in set((wall[first < second] + step).tolist()) - set(wall[first < second].tolist()):
        rows = np.flatnonzero(wall == time)
        on_old_clock = both_instants(np.array([time - 1]), zone)[0][0] + 1
        if len(rows) == 2 and on_old_clock not in instants:
            instants[rows[0]] = on_old_clock

    skipped = local & (first > second)
    taken = skipped & np.isin(instants, instants[~skipped])
    if np.nan_to_num(values[taken]).any():
        moment = wall_time(wall[taken][0])
        standard = fixed_zone(standard_offset_us(zone, moment.year))
        cause = f"has values at {moment:%Y-%m-%d %H:%M}, which {zone} skips, so its clock seems never to change"
        context.doubt(cause, "timezone", *dict.fromkeys([str(standard), "UTC"]))
        return to_utc(stamps, values, standard, context)
    if taken.any():
        context.note(f"left out {counted(int(taken.sum()), 'empty row')} in the hour that the clocks skip")
    if (skipped & ~taken).any():
        context.note(f"{wall_time(wall[skipped & ~taken][0]):%Y-%m-%d %H:%M} does not exist, and is read an hour on")
    return np.where(local, instants + stamps.elapsed, written), ~taken


def _in_second_pass(wall: np.ndarray, repeated: np.ndarray) -> np.ndarray:
    """A row of a repeated hour is in the repeat if its time has been seen, or the clock has stepped back."""
    second = np.zeros(len(wall), bool)
    seen: set[int] = set()
    previous, stepped_back = 0, False
    for row in np.flatnonzero(repeated).tolist():
        time = int(wall[row])
        stepped_back = abs(time - previous) < DAY and (stepped_back or time < previous)
        second[row] = stepped_back or time in seen
        seen.add(time)
        previous = time
    return second
