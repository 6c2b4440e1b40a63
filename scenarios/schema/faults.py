"""Pydantic's findings, in words fit for people."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from wattville.base.errors import Fault, InputError, invalid, shown
from wattville.scenarios.yaml_reader import Document


def faults_in(error: ValidationError) -> list[tuple[tuple[str | int, ...], InputError]]:
    """Each with its place."""
    return [(each["loc"], _explained(each)) for each in error.errors()]


def located_faults(error: ValidationError, document: Document, *section: str | int) -> list[Fault]:
    """Pydantic's findings in the document, or in one section of it, each with its file and line."""
    return [fault for place, each in faults_in(error) for fault in document.fault((*section, *place), each)]


def _explained(error: ErrorDetails) -> InputError:
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause
    if error["type"] == "missing":
        return invalid("this key is missing", "Add it")
    if error["type"] in ("model_type", "dict_type"):
        return invalid(
            f"expected keys and values, found {shown(error['input'])}",
            "Write {key: value}, or {} for defaults",
        )
    if error["type"] == "list_type":
        return invalid(
            f"expected a list, found {shown(error['input'])}",
            "Write [first, second], or a '- ' before each item",
        )
    return invalid(error["msg"])
