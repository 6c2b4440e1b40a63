"""The shapes in which JSON holds a table: records, rows, lists side by side, mappings by time, and sets of series."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from wattville.base.errors import shown
from wattville.environment.files import words
from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.numbers import is_number
from wattville.environment.files.stamps import is_clock, is_date
from wattville.environment.files.words import plain

Columns = dict[str, list[Any]]
_Units = dict[str, dict[str, str]]  # of each field: its units as written, by their plain text

_DEEPEST = 8
_MOST_FACTS = 1000
_SAMPLED = 20
_UNIX_TIME = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")  # 2001 to 2033, in seconds or their thousandths
_NAMES = ("name", "label", "title", "type", "id", "key")
_ONLY_VALUES = ("data", "values", "value")
_AMOUNTS = ("value", "amount", "quantity")
# A field beside a series that says what its values are, and so is kept even if all the series agree on it.
_TELLING = re.compile(r"\b(type|direction|channel|register|flow|time ?zone)$")
_RESOLUTION = re.compile(r"minutely|hourly|daily|weekly|monthly|yearly")


@dataclass
class JsonTable:
    """`name` is the key that it stands under, and `beside` has the plain fields of the objects around it."""

    name: str
    columns: Columns
    shape: str = ""
    fields: frozenset[str] = frozenset()  # of its first record
    beside: dict[str, Any] = field(default_factory=dict)

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def cells(self) -> int:
        return self.length * len(self.columns)

    @cached_property
    def has_dates(self) -> bool:
        return any(_are_dates(name, cells) for name, cells in self.columns.items())

    @cached_property
    def has_times(self) -> bool:
        """Dates, times of day, or numbered hours."""
        return self.has_dates or any(
            is_clock(cell_text(cells[0])) or words.PERIOD_NUMBER.fullmatch(plain(name))
            for name, cells in self.columns.items()
        )


def cell_text(value: Any) -> str:
    return "" if value is None or isinstance(value, list | dict) else str(value)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and _is_plain(value[0])


def _all_are(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, kind) for each in value)


def _are_dates(name: str, cells: list[Any]) -> bool:
    """A number counts only under a name for a time, since it could as well be an identifier."""
    first = next(filter(None, map(cell_text, cells[:_SAMPLED])), "")
    return is_date(first) or bool(_UNIX_TIME.fullmatch(first) and words.TIME.search(plain(name)))


def _is_by_time(node: Any) -> bool:
    if not isinstance(node, dict) or not node or not re.search(r"\d", next(iter(node))):
        return False
    return all(is_date(key) or is_clock(key) or _UNIX_TIME.fullmatch(key) for key in list(node)[:_SAMPLED])


def _unit_in(node: dict[str, Any]) -> str:
    return next((text for key, text in node.items() if isinstance(text, str) and words.UNIT.fullmatch(plain(key))), "")


def _name_in(node: dict[str, Any]) -> str:
    return next(filter(None, (cell_text(node.get(key)) for key in _NAMES)), "")


class ShapeFinder:
    """Finds a document's tables. `facts` gains the plain fields that stand outside them."""

    def __init__(self, context: ParseContext) -> None:
        self._context = context
        self.facts: dict[str, str] = {}

    def tables_in(self, node: Any, name: str = "", depth: int = 0) -> list[JsonTable]:
        if depth > _DEEPEST or _is_plain(node) or not node:
            return []
        if _is_by_time(node):
            found = self._by_time(node, name, depth)
        elif isinstance(node, dict):
            found = self._in_object(node, name, depth)
        else:
            found = self._in_list(node, name, depth)
        return [table for table in found if table.columns]

    def _in_list(self, node: list[Any], name: str, depth: int) -> list[JsonTable]:
        if _all_are(list, node) and all(map(_is_flat, node)):
            return self._rows(node, name)
        if not _all_are(dict, node) and not _all_are(list, node):
            return []
        if found := self._series(node, name, depth):
            return found
        inner = self.tables_in(node[0], name, depth + 1) if len(node) == 1 else []
        return [self._records(node, name), *inner] if isinstance(node[0], dict) else inner

    def _records(self, records: list[dict[str, Any]], name: str) -> JsonTable:
        """A nested field is named by its path, such as `grid.import`."""
        units: _Units = {}
        flat = [dict(_leaves(record, "", units, 0)) for record in records]
        names = dict.fromkeys(key for record in flat for key in record)
        check_size(self._context.path, len(flat), len(flat) * len(names), len(names))
        columns = {}
        for key in names:
            if len(stated := sorted(units.get(key, {}).values())) > 1:
                cause = f"{shown(key)} is given in both {shown(stated[0])} and {shown(stated[1])}"
                raise self._context.error(cause, "Use one unit for a field")
            columns[" ".join([key, *stated])] = [record.get(key) for record in flat]
        # An object that is null in some records leaves an empty column under its own name.
        parents = {key.rsplit(".", up)[0] for key in names for up in range(1, key.count(".") + 1)} | units.keys()
        columns = {key: cells for key, cells in columns.items() if key not in parents or any(map(cell_text, cells))}
        return JsonTable(name, columns, "records", frozenset(records[0]))

    def _rows(self, rows: list[list[Any]], name: str, names: list[str] | None = None) -> list[JsonTable]:
        """The columns' names are given, or stand in the first row. Without any, a row starts with its time."""
        first = [cell_text(cell) for cell in rows[0]]
        is_header = all(cell and not (is_number(cell) or is_date(cell) or is_clock(cell)) for cell in first)
        if not names and is_header and len(rows) > 1 and _all_are(str, rows[0]):
            names, rows = first, rows[1:]
        elif not names and len(first) == 2:
            names = ["time", "value"]
        elif not names and _are_dates("time", first[:1]):
            names = ["time", *(f"column {at + 1}" for at in range(1, len(first)))]
        if not names:
            return []
        if odd := next((at for at, row in enumerate(rows, 1) if len(row) != len(names)), 0):
            if not any(map(_are_dates, names, ([cell] for cell in rows[0]))):
                return []
            cause = f"row {odd} of {shown(name or 'the list')} has {len(rows[odd - 1])} values, not {len(names)}"
            raise self._context.error(cause, "Write null for a missing value")
        check_size(self._context.path, len(rows), columns=len(names))
        columns: Columns = {}
        for key, cells in zip(names, zip(*rows, strict=True), strict=True):
            _add(columns, key, list(cells))
        return [JsonTable(name, columns, "rows")]

    def _by_time(self, node: dict[str, Any], name: str, depth: int) -> list[JsonTable]:
        key = name if name and name != "time" else "value"
        records = [
            {"time": time} | (each if isinstance(each, dict) and not _is_by_time(each) else {key: each})
            for time, each in node.items()
        ]
        if all(map(_is_plain, node.values())):
            return [JsonTable(name, self._records(records, name).columns, "mapping")]
        return self._series(records, name, depth) or [self._records(records, name)]

    def _series(self, items: list[Any], name: str, depth: int) -> list[JsonTable]:
        """Items that each hold a series, such as a meter's or a day's, as one table. Plain records give none."""
        finder = self if len(items) == 1 else ShapeFinder(self._context)  # one item's facts are not the others'
        if isinstance(items[0], dict) and any(words.CHARGING.search(plain(key)) for key in items[0]):
            return []  # a charging record may carry its own log
        parts, others = [], []
        for at, item in enumerate(items):
            found = [each for each in finder.tables_in(item, name, depth + 1) if each.has_times]
            if found:
                parts.append(largest := max(found, key=lambda each: each.cells))
                others += [each for each in found if each is not largest]
            elif at >= _SAMPLED and not parts:
                return []
        is_dated = any(_are_dates(key, [each]) for part in parts[:1] for key, each in part.beside.items())
        if not parts or (is_dated and sum(part.length for part in parts) < 2 * len(items)):
            return []
        if not (is_dated or parts[0].has_dates):
            return []
        return [self._stacked(parts, name), *{each.name: each for each in others}.values()]

    def _stacked(self, parts: list[JsonTable], name: str, channels: list[str] | None = None) -> JsonTable:
        """One under the other, each with the fields beside it as its labels."""
        labels: Columns = {"channel": list(channels)} if channels else {}
        for key in dict.fromkeys(key for part in parts for key in part.beside):
            texts = [cell_text(part.beside.get(key)) for part in parts]
            known, word = [text for text in texts if text.lower() not in words.MISSING], plain(key)
            if _are_dates(key, texts):
                if not parts[0].has_dates:
                    labels.setdefault("date", texts)
            elif all(map(is_number, known)):  # a total must not be repeated in every row
                if words.IDENTIFIER.search(word) and len(set(texts)) > 1:
                    _add(labels, key, texts)
            elif words.UNIT.search(word) or _TELLING.search(word) or len(set(texts)) > 1:
                _add(labels, key, texts)
        names = dict.fromkeys(key for part in parts for key in part.columns)
        length, width = sum(part.length for part in parts), len(labels) + len(names)
        check_size(self._context.path, length, length * width, width)
        columns = {
            key: [text for text, part in zip(texts, parts, strict=True) for _ in range(part.length)]
            for key, texts in labels.items()
        }
        for key in names:
            cells = [cell for part in parts for cell in part.columns.get(key) or [None] * part.length]
            if key in columns:  # the records' own field keeps its name
                _add(columns, f"series {key}", columns.pop(key))
            columns[key] = cells
        return JsonTable(name or parts[0].name, columns, "series")

    def _in_object(self, node: dict[str, Any], name: str, depth: int) -> list[JsonTable]:
        own, used = self._own_table(node, name, depth)
        children = {}
        for key, value in node.items():
            if not _is_plain(value):
                children[key] = [] if key in used else self.tables_in(value, key, depth + 1)
            elif len(self.facts) < _MOST_FACTS:
                self.facts.setdefault(plain(key), cell_text(value))
        found = [*own, *self._joined(children, name)]
        if found:
            beside = {key: value for key, value in _leaves(node, "", {}, _DEEPEST - 1) if value is not None}
            beside = dict(list(beside.items())[:_SAMPLED])
            for table in found:
                table.beside = beside | table.beside
        return found

    def _own_table(self, node: dict[str, Any], name: str, depth: int) -> tuple[list[JsonTable], set[str]]:
        """A table that an object's fields make together, and the keys of those fields."""
        lists = {key: each for key, each in node.items() if _is_flat(each)}
        for key, rows in node.items():
            if _all_are(list, rows) and all(map(_is_flat, rows)) and (header := _header_in(node, len(rows[0]))):
                found = self._rows(rows, key, header[1])
                if found and len(lists.get("index", ())) == len(rows) and not found[0].has_dates:  # pandas' "split"
                    found = [JsonTable(key, {"time": lists["index"]} | found[0].columns, "rows")]
                return found, {key, header[0]}
        if times := next((key for key, cells in lists.items() if _are_dates(key, cells)), None):
            return self._beside_times(node, times, name, depth)
        if len(lists) > 1 and len({len(each) for each in lists.values()}) == 1:
            return [JsonTable(name, lists, "lists")], set()
        if len(lists) > 1 and "time" in map(plain, lists):
            raise self._context.error("its lists of times and values differ in length", "Download it again")
        numbered = {key: each for key, each in node.items() if isinstance(each, dict) and "0" in each}
        if len(numbered) > 1 and all(
            each.keys() == numbered[next(iter(numbered))].keys() for each in numbered.values()
        ):
            index = next(iter(numbered.values()))  # pandas' "columns", with the rows' numbers as keys
            return [JsonTable(name, {key: [each[at] for at in index] for key, each in numbered.items()})], set(numbered)
        return [], set()

    def _beside_times(
        self, node: dict[str, Any], times: str, name: str, depth: int
    ) -> tuple[list[JsonTable], set[str]]:
        """Every list that is as long as the list of times, however deep it lies."""
        columns: Columns = {}
        length, used = len(node[times]), set()
        for key, value in node.items():
            for path, cells in [(key, value)] if _is_flat(value) else _lists_under(value, key, depth):
                if len(cells) == length:
                    _add(columns, path, cells)
                    used.add(key)
                elif is_number(cell_text(cells[0])) and (len(cells) > length / 2 or plain(times) == "time"):
                    cause = f"its lists of times and values differ in length: {shown(path)} has {len(cells)}"
                    raise self._context.error(f"{cause}, not {length}", "Download it again")
        check_size(self._context.path, length, columns=len(columns))
        return ([JsonTable(name, columns, "lists")], used) if len(columns) > 1 else ([], set())

    def _joined(self, children: dict[str, list[JsonTable]], name: str) -> list[JsonTable]:
        """Like tables under different keys become one: today's and tomorrow's, or several channels."""
        found = [table for tables in children.values() for table in tables]
        largest = {key: max(tables, key=lambda each: each.cells) for key, tables in children.items() if tables}
        if len(largest) < 2:
            return found
        model = max(largest.values(), key=lambda each: each.length)
        alike = {key: each for key, each in largest.items() if _are_alike(key, each, model)}
        if len(alike) < 2:
            return found
        if model.shape == "mapping" and all(key == each.name for key, each in alike.items()):
            whole = self._by_shared_times(list(alike.values()), name)
        else:
            whole = self._stacked(list(alike.values()), name, list(alike))
        joined = set(map(id, alike.values()))
        return [whole, *(table for table in found if id(table) not in joined)]

    def _by_shared_times(self, parts: list[JsonTable], name: str) -> JsonTable:
        times = list(dict.fromkeys(time for part in parts for time in part.columns["time"]))
        check_size(self._context.path, len(times), len(times) * len(parts), len(parts))
        columns = {"time": times}
        for part in parts:
            _, (key, cells) = part.columns.items()
            _add(columns, key, list(map(dict(zip(part.columns["time"], cells, strict=True)).get, times)))
        return JsonTable(name, columns, "lists")


def _are_alike(key: str, table: JsonTable, model: JsonTable) -> bool:
    if table.shape != model.shape:
        return False
    if table.shape == "records" and table.name == key:
        return table.fields == model.fields
    if _RESOLUTION.search(plain(key)) or not table.has_dates:
        return False
    if table.shape == "mapping" and table.name == key:  # days are not joined to hours
        return len(table.columns["time"][0]) == len(model.columns["time"][0])
    return table.columns.keys() == model.columns.keys()


def _add(columns: Columns, name: str, cells: list[Any]) -> None:
    columns[f"{name} ({len(columns) + 1})" if name in columns else name] = cells


def _leaves(node: dict[str, Any], path: str, units: _Units, depth: int) -> Iterator[tuple[str, Any]]:
    """Each value and its path. `{"value": 3, "unit": "kW"}` is one value, whose unit goes to `units`."""
    for key, value in node.items():
        if not isinstance(value, dict) or depth >= _DEEPEST or _is_by_time(value):
            yield path + key, value if _is_plain(value) else None
            continue
        stating = [each for each in value if words.UNIT.fullmatch(plain(each))]
        held = next((each for each in _AMOUNTS if each in value and _is_plain(value[each])), None)
        if held and (stating or len(value) == 1):
            if unit := _unit_in(value):
                units.setdefault(path + key, {}).setdefault(plain(unit), unit)
            yield path + key, value[held]
            value = {name: each for name, each in value.items() if name != held and name not in stating}
        yield from _leaves(value, f"{path}{key}.", units, depth + 1)


def _header_in(node: dict[str, Any], width: int) -> tuple[str, list[str]] | None:
    """The key of a list that names so many columns, and their names."""
    for key, each in node.items():
        if _all_are(str, each) and len(each) == width and not is_date(each[0]) and key != "units":
            units = node["units"] if _all_are(str, node.get("units")) and len(node["units"]) == width else [""] * width
            return key, [f"{name} {unit}".strip() for name, unit in zip(each, units, strict=True)]
        if _all_are(dict, each) and len(each) == width and all(map(_name_in, each)):
            return key, [f"{_name_in(column)} {_unit_in(column)}".strip() for column in each]
    return None


def _lists_under(node: Any, path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    """Flat lists, named by their path or by a name beside them. An object with its own times is passed over."""
    if depth > _DEEPEST:
        return
    if _all_are(dict, node):
        for number, each in enumerate(node, 1):
            yield from _lists_under(each, _name_in(each) or f"{path} {number}", depth + 1)
    elif isinstance(node, dict) and not any(_is_flat(each) and _are_dates(key, each) for key, each in node.items()):
        for key, each in node.items():
            inner = path if key in _ONLY_VALUES else key if path in _ONLY_VALUES else f"{path}.{key}"
            if _is_flat(each):
                yield f"{inner} {_unit_in(node)}".strip(), each
            else:
                yield from _lists_under(each, inner, depth + 1)
