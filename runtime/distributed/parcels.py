"""A scenario, with its files and the user's kinds, as a parcel that any machine can open."""

import hashlib
import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wattville.agents import registry
from wattville.base.errors import invalid
from wattville.environment.files.citylearn import SCHEMA_NAME
from wattville.runtime.version import LIBRARIES, code_version
from wattville.scenarios.loader import Scenario, apply_changes, fetch_weather, load, read_source
from wattville.scenarios.members import with_tables_read
from wattville.scenarios.schema.own_kinds import own_kinds

_MOST_FOLDER_BYTES = 500_000_000
one_at_a_time = threading.Lock()  # somebody else's worker may have several threads

Files = dict[str, bytes]
"""Contents, by a relative path that starts with their hash."""


@dataclass(frozen=True)
class Parcel:
    data: dict[str, Any]
    """The scenario, whose files are named as in `Files`."""
    originals: dict[str, str]
    """The path that each of those had."""
    kinds: list[type]
    """The user's own."""
    code: str

    def check_code(self) -> None:
        if self.code != code_version():
            fix = f"Install the same Wattville on every machine, with the same {', '.join(LIBRARIES)}"
            raise invalid("a worker's code differs from this machine's, so its results could too", fix)

    def open(self, folder: Path) -> Scenario:
        """`folder` holds the unpacked files."""
        for kind in self.kinds:
            registry.register(kind)
        return load(_with_files(self.data, lambda name: str(folder / name), self.originals.__contains__))

    def as_given(self, folder: Path, text: str) -> str:
        """A note or an error, with the paths that the user knows."""
        for name, path in self.originals.items():
            text = text.replace(str(folder / name), path)
        return text


class Packer:
    """Reads each input file once, so that an edit during a study cannot mix two versions."""

    def __init__(self) -> None:
        self.files: Files = {}
        self._digests: dict[Path, str] = {}

    def pack(self, scenario: Scenario, changes: Mapping[str, Any]) -> Parcel:
        document = read_source(scenario)[1]
        apply_changes(document, changes)
        fetch_weather(document)
        with own_kinds(document.data):
            read, _ = with_tables_read(document)  # so that the files which its rows name are sent too
        document = document if read.faults else read  # a faulty table fails its own run
        originals: dict[str, str] = {}

        def shipped(path: str) -> str:
            # A CityLearn table can be read only beside its schema and the other tables.
            whole = Path(path).parent if _is_citylearn_table(Path(path)) else Path(path)
            if whole not in self._digests:
                self._digests[whole] = self._read(whole)
            name = f"{self._digests[whole]}/{Path(path).relative_to(whole.parent).as_posix()}"
            originals[name] = path
            return name

        document.data.pop("description", None)
        data = _with_files(document.data, shipped)
        kinds: list[type] = [registry.find_kind(name) for name in _own_kinds(data)]
        return Parcel(data, originals, kinds, code_version())

    def _read(self, path: Path) -> str:
        try:
            inside = (each for each in path.rglob("*") if each.suffix.lower() == ".csv" or each.name == SCHEMA_NAME)
            members = sorted(inside) if path.is_dir() else [path]
            if path.is_dir() and sum(each.stat().st_size for each in members) > _MOST_FOLDER_BYTES:
                raise invalid("is too large to send to the workers", "Keep only the input files in it", file=path)
            contents = {each.relative_to(path.parent).as_posix(): each.read_bytes() for each in members}
        except OSError as error:
            raise invalid(f"cannot be read: {error.strerror}", "Check the path", file=path) from None
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
        digest = hashlib.sha256(json.dumps(digests).encode()).hexdigest()[:32]
        self.files |= {f"{digest}/{name}": content for name, content in contents.items()}
        return digest


def unpack(files: Files, folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _is_citylearn_table(path: Path) -> bool:
    schema = path.parent / SCHEMA_NAME
    return path.suffix == ".csv" and schema.is_file() and b'"energy_simulation"' in schema.read_bytes()


def _is_absolute(name: str) -> bool:
    return Path(name).is_absolute()


def _with_files(value: Any, rename: Callable[[str], str], is_file: Callable[[str], bool] = _is_absolute) -> Any:
    """The loader has made every file's name absolute, and each stands under `file` or `weather`."""
    if isinstance(value, list):
        return [_with_files(item, rename, is_file) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: rename(item)
        if key in ("file", "weather") and isinstance(item, str) and is_file(item)
        else item
        if key == "tags"
        else _with_files(item, rename, is_file)
        for key, item in value.items()
    }


def _own_kinds(data: dict[str, Any]) -> list[str]:
    sites = [each for site in data["sites"].values() for each in (site, *site.get("members", {}).values())]
    tables = [site.get(part) for site in sites for part in ("devices", "controllers")]
    used = {
        str(entry.get("kind", name))
        for table in [*tables, data.get("controllers"), (data.get("region") or {}).get("defaults")]
        if isinstance(table, dict)
        for name, entry in table.items()
        if isinstance(entry, dict)
    }
    return sorted(used & registry.added_kind_names())
