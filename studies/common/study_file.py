"""A study is a scenario with one more section, such as `sweep`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, ValidationError

from wattville.base.errors import InputError, invalid
from wattville.base.values import Section, as_list
from wattville.scenarios.loader import Scenario, Source, load
from wattville.scenarios.schema.faults import located_faults
from wattville.scenarios.schema.file import STUDIES
from wattville.scenarios.sources import with_absolute_paths
from wattville.scenarios.spelling import typed_number
from wattville.scenarios.yaml_reader import Place, write_yaml

Settings = TypeVar("Settings", bound=Section)
_Item = TypeVar("_Item")
Listed = Annotated[list[_Item], BeforeValidator(as_list)]
"""A list, or its only item."""


class StudyFile:
    """`keys` replace those of the section. `base` is the scenario without any study."""

    def __init__(
        self,
        source: Source,
        section: str,
        changes: Mapping[str, Any] | None,
        configuration: str | None,
        keys: Mapping[str, Any],
    ) -> None:
        given = {f"{section}.{key}": value for key, value in keys.items() if value is not None}
        whole = load(source, {**(changes or {}), **given}, configuration=configuration)
        self.document, self._section = whole.document, section
        self.base: Scenario = load(whole, {name: None for name in STUDIES if name in whole.document.data})
        self.text = write_yaml(self.document.data)

    def settings(self, model: type[Settings]) -> Settings:
        data = self.document.data.get(self._section, {})
        try:
            return model.model_validate(data)
        except ValidationError as error:
            for each in error.errors():
                data = _with_number(data, each["loc"])
        try:
            return model.model_validate(data)
        except ValidationError as error:
            raise InputError(*located_faults(error, self.document, self._section)) from None

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Blame this place in the section for the faults found inside the block."""
        try:
            yield
        except InputError as error:
            faults = []
            for fault in error.faults:
                cause = f"{fault.place}: {fault.cause}" if fault.place else fault.cause
                if fault.file and fault.file != "--set" and not fault.place:  # in a data file
                    cause = f"{fault.file}: {cause}"
                faults += self.document.fault((self._section, *place), invalid(cause, fault.fix))
            raise InputError(*faults) from None

    def anchored(self, key: str, value: Any, *place: str | int) -> Any:
        """A value for a scenario's key, with file names relative to the file that holds this place."""
        file = self.document.fault((self._section, *place), invalid(""))[0].file
        return with_absolute_paths(value, Path(file).parent, tuple(key.split(".")))


def _with_number(data: Any, place: Place) -> Any:
    """Where a text was refused, it may be a number in quotes or with a decimal comma."""
    if isinstance(data, dict) and place and place[0] in data:
        return data | {place[0]: _with_number(data[place[0]], place[1:])}
    if isinstance(data, list) and place:
        return [_with_number(item, place[1:]) if index == place[0] else item for index, item in enumerate(data)]
    return typed_number(data)
