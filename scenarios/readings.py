"""Readings that are kept in a file of their own, to be used for many data files."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wattville.base.errors import InputError, invalid, shown
from wattville.base.text import MEGABYTE, read_text
from wattville.environment.files.options import Reading
from wattville.scenarios.schema.faults import located_faults
from wattville.scenarios.yaml_reader import Document, Place, read_yaml


def names_a_reading(place: Place, value: object) -> bool:
    is_yaml = isinstance(value, str) and value.lower().endswith((".yaml", ".yml"))
    return is_yaml and place[-1] == "reading" and "tags" not in place[-2:]


def saved_reading(path: Path) -> dict[str, Any]:
    """Its keys as they are written, once they have been checked."""
    document = read_yaml(read_text(path, MEGABYTE), str(path))
    if document.faults:
        raise InputError(*document.faults)
    if not isinstance(document.data, dict):
        fix = "Save the lines that `wattville inspect` prints under 'Reading'"
        raise invalid(f"expected keys such as 'import:', found {shown(document.data)}", fix, file=path)
    try:
        Reading.model_validate(document.data)
    except ValidationError as error:
        raise InputError(*located_faults(error, document)) from None
    return document.data


def put_in_readings(document: Document, data: Any, place: Place = ()) -> None:
    """The keys take the file's place, so that results and workers need no other file. An entry's own keys win."""
    if isinstance(data, dict) and names_a_reading((*place, "reading"), data.get("reading")):
        try:
            data.update(saved_reading(Path(data["reading"])) | data)
        except InputError as error:
            document.faults += error.faults
        del data["reading"]
    for key, item in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        if isinstance(item, dict | list):
            put_in_readings(document, item, (*place, key))
