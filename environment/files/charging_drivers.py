"""Whose each charge is. One driver cannot be at two charges at once, which is evidence where names give none."""

import heapq
import re

import numpy as np
import pandas as pd

from wattville.base.errors import shown
from wattville.base.times import MINUTE
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.names import listed
from wattville.environment.files.table import Table

Use = dict[str, list[int]]  # the columns of each part of a record

_NOT_A_NAME = words.any_of("type time date kwh")
_WHOLE = re.compile(r"\d+([.,]0+)?")
_SLACK = 5 * MINUTE  # chargers' clocks differ
_FEW_OVERLAPS = 0.05  # of the charges; real records have some


def as_use(table: Table, use: Use) -> dict[str, str | list[str]]:
    names = {part: [table.headings[at] for at in columns] for part, columns in use.items()}
    return {part: each if len(each) > 1 else each[0] for part, each in names.items()}


def read_drivers(
    table: Table, use: Use, arrival: np.ndarray, departure: np.ndarray, context: ParseContext
) -> list[str]:
    """A name for each row. The columns that give it are added to `use`."""

    def overlaps(columns: list[int]) -> int:
        charges = pd.DataFrame({"from": arrival, "to": departure, "who": _names(table, columns)}).sort_values("from")
        busy_until = charges.groupby("who")["to"].cummax().groupby(charges["who"]).shift()
        return int((charges["from"] + _SLACK < busy_until).sum())

    columns, few = use.get("driver") or _named(table, use), _FEW_OVERLAPS * len(arrival)
    count = overlaps(columns)
    if "driver" not in use and count > few:
        labels = [at for at in _labels(table, use) if at not in columns]
        # A station with several sockets needs both columns, if sockets are only numbered within it.
        options = [[at] for at in labels] if not columns else [[*columns, at] for at in labels]
        if found := [each for each in options if overlaps(each) <= min(few, count / 10)]:
            columns = _likeliest(table, use, found, context)
            count = overlaps(columns)
    if columns:
        use["driver"] = columns
    elif count > few:
        drivers = _shared_out(arrival, departure)
        context.note(f"its charges overlap and name no driver, so they are shared out among {len(set(drivers))}")
        return drivers
    if count:
        context.note(f"a driver's earlier stay is not over at {counted(count, 'charge')}, so a run joins or cuts them")
    return _names(table, columns)


def _names(table: Table, columns: list[int]) -> list[str]:
    return [" ".join(row[at].strip() for at in columns) for row in table.rows]


def _is_free(table: Table, at: int, use: Use) -> bool:
    """And filled in every row."""
    return not any(at in each for each in use.values()) and not words.MISSING & set(map(str.lower, table.cells(at)))


def _named(table: Table, use: Use) -> list[int]:
    found = (at for pattern in words.DRIVER for at in table.find(pattern, "text", "number", "date"))
    return [at for at in found if not _NOT_A_NAME.search(table.keys[at]) and _is_free(table, at, use)][:1]


def _labels(table: Table, use: Use) -> list[int]:
    """Columns of words or whole numbers that come again and again, as a charge's own number does not."""
    return [
        at
        for at, kind in enumerate(table.kinds)
        if (kind == "text" or (kind == "number" and all(map(_WHOLE.fullmatch, table.sample(at)))))
        and _is_free(table, at, use)
        and not (kind == "number" and (words.DURATION.search(table.keys[at]) or words.unit_in(table.names[at])))
        and 1 < len(set(table.cells(at))) <= 0.7 * len(table.rows)
    ]


def _likeliest(table: Table, use: Use, found: list[list[int]], context: ParseContext) -> list[int]:
    """The one that needs the fewest drivers. Columns that group the charges alike are one answer."""
    groupings: dict[bytes, list[int]] = {}
    for columns in sorted(found, key=lambda columns: len(set(_names(table, columns)))):
        groupings.setdefault(pd.factorize(np.array(_names(table, columns)))[0].tobytes(), columns)
    best, *others = groupings.values()
    if others:
        names = listed([table.headings[columns[-1]] for columns in groupings.values()])
        choices = [{"use": as_use(table, use | {"driver": columns})} for columns in [best, *others[:3]]]
        context.ask(f"its charges overlap, so they have several drivers, who could be in {names}", *choices)
    else:
        names = " and ".join(shown(table.headings[at]) for at in best)
        context.note(f"the drivers are taken from {names}, by which no one's charges overlap")
    return best


def _shared_out(arrival: np.ndarray, departure: np.ndarray) -> list[str]:
    """Among the fewest drivers that can have them: each charge goes to the one who has been free the longest."""
    busy_until: list[tuple[int, int]] = []
    drivers = [""] * len(arrival)
    for row in np.argsort(arrival, kind="stable").tolist():
        is_free = busy_until and busy_until[0][0] <= arrival[row] + _SLACK
        driver = heapq.heappop(busy_until)[1] if is_free else len(busy_until) + 1
        heapq.heappush(busy_until, (int(departure[row]), driver))
        drivers[row] = str(driver)
    return drivers
