"""The flags that say how to read a file. Each is the key of the same name beside `file` in a scenario."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wattville.base.errors import Fault, InputError, invalid

if TYPE_CHECKING:
    from wattville.environment.files.options import Reading

_FLAGS = {
    "reading": ("FILE", "A YAML file of these keys. Flags add to it."),
    "sheet": ("NAME", "The workbook's sheet."),
    "separator": ("MARK", "comma, semicolon, tab, space, bar or any one mark."),
    "header": ("LINE", "Of the header, or of each block's; 0 for none."),
    "lines": ("FROM-TO", "Those that hold the data."),
    "rows": ("COLUMN=TEXT", "Keep only the rows that have this."),
    "time": ("COLUMN", "Those that make the time, in order; or 'FIRST every STEP'."),
    "until": ("COLUMN", "Those that make the end of a row's interval."),
    "dates": ("ORDER", "day_first, month_first or a pattern such as %d%m%Y."),
    "timezone": ("ZONE", "Of times without an offset, as in Europe/Berlin."),
    "stamps": ("start|end|middle", "Where in its interval a row's time is."),
    "labels": ("COLUMN", "Those that say which channel a row belongs to."),
    "import": ("NAME", "A column or channel that is drawn from the grid."),
    "export": ("NAME", "One that is fed into the grid."),
    "consumption": ("NAME", "One of all that the site uses."),
    "generation": ("NAME", "One of all that the site generates."),
    "column": ("NAME", "The column or channel to use."),
    "use": ("WHAT=COLUMN", "For weather, charging or generation, as in temperature=TT."),
    "unit": ("UNIT", "Of the values, such as kW, Wh or EUR/MWh."),
    "units": ("COLUMN=UNIT", "Of one column."),
    "decimal": ("MARK", "point or comma."),
    "counter": ("true|false|NAME", "Whether the energies count up, or which do."),
    "repeated": ("first|last|add", "For a time that has several values."),
    "gaps": ("fill|hold|zero", "For long gaps."),
}
_MAPPINGS = ("rows", "use", "units")
_REPEATABLE = (
    *_MAPPINGS,
    "header",
    "lines",
    "time",
    "until",
    "labels",
    "import",
    "export",
    "consumption",
    "generation",
    "column",
    "counter",
)

FLAG_NAMES = frozenset(_FLAGS)
Flags = dict[str, Any]


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets those that were given as one argument, `flags`."""

    @wraps(command)
    def run(*places: Any, **arguments: Any) -> None:
        given = {key: arguments.pop(f"{key}_flag", None) for key in _FLAGS}
        command(*places, **arguments, flags={key: value for key, value in given.items() if value})

    own = [each for each in signature(command).parameters.values() if each.name != "flags"]
    parameters = [*own, *map(_parameter, _FLAGS)]
    run.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _parameter(key: str) -> Parameter:
    metavar, about = _FLAGS[key]
    about += " Repeatable." * (key in _REPEATABLE)
    option = typer.Option(f"--{key}", metavar=metavar, help=about, rich_help_panel="How to read the file")
    annotation = Annotated[list[str] | None, option] if key in _REPEATABLE else Annotated[str | None, option]
    return Parameter(f"{key}_flag", Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def reading_from(flags: Flags) -> "Reading":
    from pydantic import ValidationError

    from wattville.environment.files.options import Reading

    keys = {key: _value(key, given) for key, given in flags.items()}
    if "reading" in keys:
        from wattville.scenarios.readings import saved_reading

        keys = saved_reading(Path(keys.pop("reading"))) | keys
    try:
        return Reading.model_validate(keys)
    except ValidationError as error:
        found = [(each["loc"][0], each["ctx"]["error"].faults[0]) for each in error.errors()]
        raise InputError(*(Fault(fault.cause, fault.fix, f"--{key}") for key, fault in found)) from None


def _value(key: str, given: Any) -> Any:
    if key == "counter" and given[-1].lower() in ("true", "false", "yes", "no", "on", "off", "1", "0"):
        return given[-1]
    if key not in _MAPPINGS:
        return given
    pairs: dict[str, list[str]] = {}
    for each in given:
        name, _, text = each.rpartition("=") if key == "units" else each.partition("=")
        if not (name and text):
            raise invalid(f"{each!r} is not a pair", f"Write {_FLAGS[key][0]}", file=f"--{key}")
        pairs.setdefault(name, []).append(text)
    return pairs
