"""Lets a pandas object stand wherever a file does, by writing it as one."""

import atexit
import csv
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

_FACTS = ("latitude", "longitude", "altitude", "elevation", "unit")
_written: set[Path] = set()


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="wattville")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def as_file(data: pd.Series | pd.DataFrame) -> Path:
    """A CSV file that lasts as long as the program. The index's zone and the place in `attrs` go above the table."""
    table = data.to_frame("value" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, name)) for name in table.columns], axis=1)
    facts = {key: data.attrs[key] for key in _FACTS if key in data.attrs}
    if zone := getattr(table.index, "tz", None):
        facts["timezone"] = zone
    has_index = not pd.api.types.is_numeric_dtype(table.index)
    names = [name or "time" for name in table.index.names]
    text = "".join(f"# {key}: {value}\n" for key, value in facts.items())
    text += table.to_csv(index=has_index, index_label=names if has_index else None, lineterminator="\n")
    return _written_as_file(text)


def rows_as_file(table: pd.DataFrame) -> Path:
    """The same for a table of sites. Its index gives their names if it is called `name`, or is text."""
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([".".join(filter(None, map(str, name))) for name in table.columns], axis=1)
    has_names = any(str(name).strip().lower() == "name" for name in table.columns)
    if not has_names and (table.index.name == "name" or pd.api.types.is_string_dtype(table.index)):
        table = table.reset_index(names="name")
    table = table.reset_index(drop=True)  # the numbers are written, so that an empty row is still a site
    for at, name in enumerate(table.columns):
        if str(name).strip().lower().endswith(".file") and not str(name).lower().startswith("tags."):
            table.isetitem(at, table.iloc[:, at].map(_absolute))
    return _written_as_file(table.to_csv(quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"))


def _absolute(cell: object) -> object:
    return str(Path(cell).expanduser().absolute()) if isinstance(cell, str | os.PathLike) and cell else cell


def _written_as_file(text: str) -> Path:
    path = _folder() / f"pandas-{hashlib.sha256(text.encode()).hexdigest()[:12]}.csv"
    path.write_text(text, encoding="utf-8", newline="\n")
    keep_with_results(path)
    return path


def keep_with_results(path: Path) -> None:
    """For a file that is not the user's own, and may be gone when the results are run again."""
    _written.add(path)


def tables_in(scenario: str) -> list[Path]:
    """The files to keep with the results that a scenario's text names."""
    return sorted(path for path in _written if path.name in scenario)
