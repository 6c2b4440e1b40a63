"""Finds the table in a JSON document: a list of records, or lists side by side."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from wattville.base.text import parse_json
from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.table import Table
from wattville.environment.files.words import plain

_DEEPEST = 8
_SHAPE = "Give a list of records that each have a time and a value"


def json_table(text: str, context: ParseContext) -> Table:
    check_size(context.path, rows=text.count("{") // 2, cells=text.count(",") + text.count("["))
    return table_in_json(parse_json(text, context.path, "Fix it, or download it again", _parsed), context)


def table_in_json(document: Any, context: ParseContext) -> Table:
    facts: dict[str, str] = {}
    columns = max(_tables(document, facts, context, 0), key=lambda found: sum(map(len, found.values())), default=None)
    if not columns:
        raise context.error("holds no table of times and values", _SHAPE)
    # Open-Meteo gives the units in a mapping of their own, under the columns' names.
    names = [f"{name} {facts.get(plain(name), '')}".strip() for name in columns]
    rows = [[_text(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return Table(names, rows, np.zeros(len(rows), int), facts)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    # Editing by hand leaves comments and trailing commas.
    text = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)
    return json.loads(re.sub(r",(?=\s*[]}])", "", text))


def _text(value: Any) -> str:
    return "" if value is None or isinstance(value, list | dict) else str(value)


def _tables(node: Any, facts: dict[str, str], context: ParseContext, depth: int) -> Iterator[dict[str, list[Any]]]:
    if depth > _DEEPEST or not isinstance(node, list | dict) or not node:
        return
    if isinstance(node, list):
        if all(isinstance(each, dict) for each in node):
            names = dict.fromkeys(name for record in node for name in record)
            check_size(context.path, len(node), len(node) * len(names), len(names))
            yield {name: [record.get(name) for record in node] for name in names}
        elif all(isinstance(each, list) and len(each) == 2 for each in node):
            yield {"time": [each[0] for each in node], "value": [each[1] for each in node]}
        if len(node) == 1:
            yield from _tables(node[0], facts, context, depth + 1)
        return
    lists = {name: each for name, each in node.items() if isinstance(each, list) and each and _is_flat(each)}
    if len(lists) > 1:
        if len({len(each) for each in lists.values()}) == 1:
            yield lists
        elif "time" in map(plain, lists):
            raise context.error("its lists of times and values differ in length", "Download it again")
    yield from _tables(_stacked(node), facts, context, depth)
    for name, value in node.items():
        if isinstance(value, list | dict):
            yield from _tables(value, facts, context, depth + 1)
        elif len(facts) < 1000:
            facts.setdefault(plain(name), _text(value))


def _stacked(node: dict[str, Any]) -> list[dict[str, Any]]:
    """Lists of like records, as one in which each names its list: today's and tomorrow's, or several channels."""
    lists = {
        name: each
        for name, each in node.items()
        if isinstance(each, list) and each and all(isinstance(record, dict) for record in each)
    }
    fields = max(lists.values(), key=len)[0].keys() if lists else None
    alike = {name: each for name, each in lists.items() if each[0].keys() == fields}
    return [{"channel": name} | record for name, each in alike.items() for record in each] if len(alike) > 1 else []


def _is_flat(values: list[Any]) -> bool:
    return not isinstance(values[0], list | dict)
