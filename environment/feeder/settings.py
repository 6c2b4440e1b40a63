"""The scenario's `feeder` key."""

import os
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from wattville.base.errors import invalid
from wattville.base.values import (
    Name,
    Section,
    error_at,
    leaf,
    number,
    one_or_more,
    parse_file,
    parse_word,
    raise_all,
    whole_number,
    word,
)

# Aluminium cables, NAYY 4 × mm²: Ω/km and amperes, as in pandapower's standard types.
CABLES = {50: (0.642 + 0.083j, 142.0), 120: (0.225 + 0.080j, 242.0), 150: (0.208 + 0.080j, 270.0)}
_ONLY_GENERATED = ("spacing_m", "cable_mm2", "sites_per_street", "sites_per_transformer")


def _parse_path(value: Any) -> Path:
    return Path(value) if isinstance(value, str) and os.path.isdir(value) else parse_file(value)  # noqa: PTH112 - it never raises


_Buses: Any = one_or_more(Name)
_Phases: Any = one_or_more(word("a", "b", "c", "abc"))
_Solution: Any = word("balanced", "three")
_Cable: Any = leaf(lambda value: int(parse_word(value, [str(size) for size in CABLES])), enum=list(CABLES))
_Kva: Any = number(1, 1e6)
_Voltage: Any = number(0.5, 1.5)
_Metres: Any = number(0.1, 5000)
_Count: Any = whole_number(1, 100_000)
_PowerFactor: Any = number(0.1, 1)
_Scale: Any = number(0, 100)
_Path = Annotated[Path, PlainValidator(_parse_path), WithJsonSchema({"type": "string"})]


class GridConnection(Section):
    """Where a site joins the feeder. The members of a group take the items of a list in turn."""

    bus: _Buses | None = Field(None, description="A bus's number or name")
    phase: _Phases | None = Field(None, description="a, b, c or abc")
    kva: _Kva | None = Field(None, description="On a generated feeder, gives the site its own transformer")


class FeederSettings(Section):
    """The network that the sites share: generated, or read from a file."""

    file: _Path | None = Field(None, description="pandapower JSON, MATPOWER, or a SimBench or IEEE European LV folder")
    phases: _Solution | None = Field(None, description="By default three, if any load or site is on one phase")
    source_pu: _Voltage | None = Field(None, description="By default the file's, or 1.03")
    power_factor: _PowerFactor = Field(0.95, description="Of what a site imports; exports are at 1")
    low_pu: _Voltage = Field(0.9, description="A site's voltage counts as too low under this")
    high_pu: _Voltage = Field(1.1, description="And as too high over this")
    connect: dict[str, GridConnection] = Field({}, description="By site or group")
    background: _Scale = Field(0.0, description="Multiplies the file's own loads and generators")
    transformer_kva: _Kva | None = Field(None, description="Of each; by default the file's, or 5 kVA a home")
    spacing_m: _Metres = Field(12.0, description="Cable between one site and the next")
    cable_mm2: _Cable = Field(150, description="Of the streets' aluminium cable")
    sites_per_street: _Count = Field(25, description="At most")
    sites_per_transformer: _Count = Field(250, description="At most")

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        unused = _ONLY_GENERATED if self.file else ("background",)
        cause = f"this has no effect {'with' if self.file else 'without'} a file"
        errors = [error_at([key], invalid(cause, "Remove it")) for key in unused if key in self.model_fields_set]
        if self.low_pu >= self.high_pu:
            errors.append(error_at(["low_pu"], invalid("this is not below high_pu", "Change one of them")))
        for name, connection in self.connect.items():
            if connection.kva and (self.file or connection.bus):
                errors.append(
                    error_at(["connect", name, "kva"], invalid("this site has its bus already", "Remove kva"))
                )
            if self.phases == "balanced" and set(connection.phase or ()) - {"abc"}:
                error = invalid("a balanced feeder has no single phases", "Write phases: three")
                errors.append(error_at(["connect", name, "phase"], error))
        raise_all(errors)
        return self
