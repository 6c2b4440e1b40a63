"""Where results go: memory, or a folder that stays readable even if the run is killed or the disk fills."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from wattville.analysis.results import FORMAT, TABLES, Results
from wattville.analysis.store.layout import REPORT, FolderLayout, FolderLock
from wattville.analysis.store.parts import PARTS, GrowingTable, read_parquet, stacked, write_parquet, write_pieces
from wattville.base.errors import invalid
from wattville.base.garbage_collection import note_kept
from wattville.base.writing import Content, explained, patiently, remove_drafts, unwritable, write_files
from wattville.environment.files.frames import tables_in

SUMMARY, SCENARIO, INPUTS = "summary.json", "scenario.yaml", "inputs.jsonl"
CHECKPOINT, HOME_ASSISTANT = "checkpoint.zip", "home-assistant.json"
_SITES, _BILLS = "sites.parquet", "bills.parquet"
_BY_STEP = ("timeseries", "recorded")
_MOST_READINGS = 3


def _is_a_summary(path: Path) -> bool:
    try:
        return {"format", "balance_error_kwh"} <= json.loads(path.read_bytes()).keys()
    except (OSError, ValueError, AttributeError):
        return False


_OF_A_LIVE_RUN = (INPUTS, CHECKPOINT, HOME_ASSISTANT)
_OTHERS = (*_OF_A_LIVE_RUN, SCENARIO, _SITES, _BILLS, REPORT, PARTS, *(f"{table}.parquet" for table in TABLES))
_LAYOUT = FolderLayout("run", SUMMARY, _OTHERS, _is_a_summary)


class ResultStore(Protocol):
    def open(self, scenario: str) -> None: ...

    def add(self, tables: dict[str, pd.DataFrame], summary: dict[str, Any], sites: pd.DataFrame) -> None:
        """Take more rows, and the summary and sites as they now stand."""

    def set_bills(self, pieces: Iterable[pd.DataFrame]) -> None:
        """Take the bills that go with the last `add`."""

    def close(self) -> None: ...

    def results(self) -> Results: ...


class Memory:
    def open(self, scenario: str) -> None:
        self._scenario = scenario
        self._parts: dict[str, list[pd.DataFrame]] = {}

    def add(self, tables: dict[str, pd.DataFrame], summary: dict[str, Any], sites: pd.DataFrame) -> None:
        self._summary, self._sites = summary, sites
        for name, table in tables.items():
            self._parts.setdefault(name, []).append(table)
            note_kept(table.size)

    def set_bills(self, pieces: Iterable[pd.DataFrame]) -> None:
        self._bills = pd.concat(pieces, ignore_index=True)

    def close(self) -> None:
        pass

    def tables(self) -> dict[str, pd.DataFrame]:
        for *earlier, last in self._parts.values():  # pandas 2 reads a copy's rows back with pytz's zone
            for part in (each for each in earlier if each["time"].dtype != last["time"].dtype):
                part["time"] = part["time"].dt.tz_convert(last["time"].dt.tz)
        return {name: stacked(parts, name) for name, parts in self._parts.items()}

    def results(self) -> Results:
        whole = self.tables()
        self._parts = {name: [table.copy()] for name, table in whole.items()}
        return Results(self._summary, self._sites, self._scenario, (whole | {"bills": self._bills}).get)


class Folder:
    """Each flush adds its rows, the sites and the summary together. The first one replaces an earlier result."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self._check(path, overwrite)
        self._shown, self._path, self._overwrite = path, path.absolute(), overwrite  # a program may change folder
        self._tables = {name: GrowingTable(self._path, name) for name in TABLES}
        self._flushes = self._steps = 0
        self._closed = False  # until more rows come, the folder is free for others
        self._billed = False
        self._widths: dict[str, int] = {}  # of the tables, as last written
        self._unwritten: list[dict[str, pd.DataFrame]] = []

    def _check(self, path: Path, overwrite: bool) -> None:
        _LAYOUT.check(path, overwrite)

    def count_rows(self) -> dict[str, int]:
        return {name: table.count_rows() for name, table in self._tables.items() if name != "bills"}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of a run keeps its results in memory, and leaves the folder to the original."""
        written = {name: _read(self._path, self._steps, name) for name in TABLES if self._flushes and name != "bills"}
        parts = {name: [table] for name, table in written.items() if table is not None}
        for name, table in (each for tables in self._unwritten for each in tables.items()):
            parts.setdefault(name, []).append(table)
        return Memory, (), {"_scenario": self._scenario, "_parts": parts}

    def open(self, scenario: str) -> None:
        self._scenario = scenario
        self._lock = _LAYOUT.claim(self._shown, self._overwrite)
        with self._writing():
            self._summary = self._summary_on_disk()

    def add(self, tables: dict[str, pd.DataFrame], summary: dict[str, Any], sites: pd.DataFrame) -> None:
        # Rows that could not be written wait for the next try, since its summary counts them.
        self._unwritten.append(tables)
        if len(self._unwritten) > 1:
            tables = {name: stacked([each[name] for each in self._unwritten], name) for name in tables}
        flush = self._flushes + 1
        tables = {
            name: table for name, table in tables.items() if len(table) or table.shape[1] != self._widths.get(name)
        }
        text = (json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode(errors="replace")
        files: dict[str, Content] = {
            self._tables[name].part_name(flush): partial(write_parquet, table) for name, table in tables.items()
        }
        if self._flushes and not files and text == self._summary:
            self._unwritten = []
            return
        files |= {_SITES: partial(write_parquet, sites), SUMMARY: text}
        self._closed, self._billed = self._closed and not tables, False
        with self._writing():
            if flush == 1:
                _LAYOUT.replace(self._path, scenario_files(SCENARIO, self._scenario) | files)
            else:
                write_files(self._path, files, partial(patiently, (self._path / _BILLS).unlink, True))
            self._flushes, self._steps, self._summary, self._unwritten = flush, summary["steps"], text, []
            for name, table in tables.items():
                self._tables[name].note(flush, table.size)
                self._widths[name] = table.shape[1]

    def set_bills(self, pieces: Iterable[pd.DataFrame]) -> None:
        if not self._billed:
            with self._writing():
                write_files(self._path, {_BILLS: partial(write_pieces, pieces)})
            self._billed = True

    def close(self) -> None:
        from wattville.analysis.report.run import render_report
        from wattville.analysis.store.digest import digest

        if not self._flushes:
            self._lock.release()
            return
        with self._writing():
            for table in self._tables.values():
                table.join()
            with suppress(OSError):
                (self._path / PARTS).rmdir()
            summary = json.loads((self._path / SUMMARY).read_bytes())
            scenario = (self._path / SCENARIO).read_text(encoding="utf-8")
            write_files(self._path, {REPORT: render_report(digest(self._path, summary, scenario))})
            self._closed = True

    def results(self) -> Results:
        with suppress(OSError):
            (self._path / PARTS).rmdir()
        return load_results(self._path)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if not self._lock.held:
            self._claim_again()
        try:
            yield
        except OSError as error:
            self._lock.release()
            fault = unwritable(error, self._shown, "--out").faults[0]
            kept = f". The first {self._steps:,} steps are kept there" if self._steps else ""
            raise invalid(fault.cause + kept, fault.fix, file=self._shown) from None
        if self._closed:
            self._lock.release()

    def _claim_again(self) -> None:
        """To go on after Ctrl-C or an error, if no other run has had the folder since."""
        with explained(self._shown, "--out"):
            self._lock = FolderLock(self._path)
            if self._summary_on_disk() != self._summary:
                self._lock.release()
                raise invalid("was changed by another run", "Start this one again", file=self._shown)

    def _summary_on_disk(self) -> bytes | None:
        return (self._path / SUMMARY).read_bytes() if (self._path / SUMMARY).exists() else None


class ResumedFolder(Folder):
    """That of a live run which goes on. It is locked at once, and nothing in it changes until `go_on`."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, overwrite=True)

    def _check(self, path: Path, overwrite: bool) -> None:
        """Its recording shows whose it is, even if a power cut has damaged the summary."""
        with explained(path, "--out"):
            self._lock = FolderLock(path)

    def has_rows(self, rows: dict[str, int]) -> bool:
        try:
            return all(self._tables[name].count_rows(count) >= count for name, count in rows.items())
        except (OSError, pa.ArrowException):
            return False

    def go_on(self, scenario: str, rows: dict[str, int], later: Memory) -> None:
        """Keep so many rows of each table. The next flush adds the later ones."""
        self._scenario, self._summary = scenario, None
        with self._writing():
            remove_drafts(self._path)
            for name in (REPORT, *[CHECKPOINT] * (not rows)):
                patiently((self._path / name).unlink, True)
            for name, table in self._tables.items():
                table.keep(rows.get(name, 0))
        self._flushes, self._unwritten = 1, [later.tables()]

    def release(self) -> None:
        self._lock.release()


def scenario_files(name: str, scenario: str) -> dict[str, Content]:
    """A scenario, with a copy of each file that may not last: one made from a pandas object, or downloaded."""
    files: dict[str, Content] = {}
    for table in tables_in(scenario):
        # YAML may fold a long path at a space, and doubles an apostrophe.
        written = re.escape(str(table)).replace("\\ ", r"\s+").replace("'", "''?")
        scenario, count = re.subn(written, table.name, scenario)
        files |= {table.name: table.read_bytes()} if count else {}
    return files | {name: scenario}


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read back a run, even one that was interrupted or killed: its `summary["partial"]` is then true."""
    path = Path(folder)
    try:
        for _ in range(_MOST_READINGS - 1):
            with suppress(FileNotFoundError):  # a run that is still going may merge its parts under our hands
                return _load(path)
        return _load(path)
    except FileNotFoundError as error:
        cause = f"is not a whole result: it has no {Path(error.filename).name}"
        raise invalid(cause, "Give the folder that `wattville run` wrote", file=path) from None
    except (OSError, KeyError, TypeError, UnicodeError, json.JSONDecodeError, pa.ArrowException) as error:
        raise invalid(f"cannot be read as a result: {error}", "Run the scenario again", file=path) from None


def _load(path: Path) -> Results:
    summary = json.loads((path / SUMMARY).read_text(encoding="utf-8"))
    if summary["format"] != FORMAT:
        raise invalid(f"is in format {summary['format']}, which is not known here", "Upgrade Wattville", file=path)
    scenario = (path / SCENARIO).read_text(encoding="utf-8")
    return Results(summary, read_parquet(path / _SITES), scenario, partial(_read, path, summary["steps"]))


def _read(path: Path, steps: int, name: str) -> pd.DataFrame | None:
    table = GrowingTable(path, name).read()
    if name not in _BY_STEP:
        return table
    if table is None:
        raise FileNotFoundError(2, "", f"{name}.parquet")
    # A kill can leave rows that the summary does not count yet.
    return table.iloc[:steps]
