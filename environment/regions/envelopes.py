"""Tables of insulation and airtightness as built, by type of building, age and climate."""

import csv
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from wattville.base.errors import invalid, shown, suggest
from wattville.base.values import Section, number, one_or_more, word
from wattville.environment.weather.hourly import Weather

TABULA = Path(__file__).with_name("tabula.csv")
TABULA_CREDIT = "IEE Projects TABULA + EPISCOPE (www.episcope.eu)"
NORTH_AMERICA = "north_america"
ENVELOPE_KEYS = ("wall_u", "roof_u", "ground_u", "window_u", "window_g", "air_changes_per_h")

# Houses come first, for every type, since not every country has the other two sizes.
_TYPES_OF_SIZE = {"SFH": [], "TH": ["terraced"], "MFH": ["flat", "office", "shop"]}
_Types: Any = one_or_more(word("detached", "semi_detached", "terraced", "flat", "office", "shop"), or_none=True)
_U: Any = number(0, 10)

_W_M2K_PER_BTU = 5.678
# From this many degree-days on: U of wall, ceiling, floor and window in Btu/(h ft² °F). They are the reference home of
# ANSI/RESNET 301, table 4.2.2(2), as in NREL's OpenStudio-ERI. Zones 1 to 3 are parted by assumed degree-days.
_ZONES = [
    (0, 0.082, 0.035, 0.064, 1.20),
    (150, 0.082, 0.035, 0.064, 0.75),
    (1000, 0.082, 0.035, 0.047, 0.65),
    (2000, 0.082, 0.030, 0.047, 0.40),
    (3000, 0.060, 0.030, 0.033, 0.35),
    (4000, 0.060, 0.026, 0.033, 0.35),
    (5000, 0.057, 0.026, 0.033, 0.35),
]
# From this year on: factors on the U of the opaque parts and of the windows, the glazing's g, air changes per hour.
# The row of 2007 is the reference home, whose windows pass 0.4 of the sun with their frames. The rest is assumed.
_VINTAGES = [
    (0, 2.6, 1.7, 0.80, 0.9),
    (1960, 1.7, 1.6, 0.80, 0.7),
    (1980, 1.2, 1.4, 0.75, 0.55),
    (1995, 1.1, 1.2, 0.70, 0.45),
    (2007, 1.0, 1.0, 0.57, 0.4),
    (2013, 0.85, 0.75, 0.45, 0.3),
]
_SINGLE_GLAZING_W_M2K = 5.8
_BASE_C = 18.0


class Envelope(Section):
    """One row of a table. Of those that fit a building, the last one to give a value wins."""

    type: _Types = Field([], description="The types of building that it is for; by default all")
    from_year: number(0, 2200) = 0  # type: ignore[valid-type]
    from_degree_days: number(0, 20_000) = Field(0, description="Of heating, below 18 °C")  # type: ignore[valid-type]
    wall_u: _U = None
    roof_u: _U = None
    ground_u: _U = None
    window_u: _U = None
    window_g: number(0, 1) = None  # type: ignore[valid-type]
    air_changes_per_h: number(0.01, 50) = None  # type: ignore[valid-type]


class EnvelopeTable(NamedTuple):
    rows: tuple[Envelope, ...] = ()
    credit: str = ""


@cache
def _tabula_rows() -> list[dict[str, str]]:
    lines = TABULA.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def tabula_countries() -> list[str]:
    return sorted({row["country"] for row in _tabula_rows()})


@cache
def _tabula(country: str) -> EnvelopeTable:
    rows = [
        Envelope.model_validate(
            {"type": types} | {key: float(row[key]) for key in ("from_year", *ENVELOPE_KEYS) if row[key]}
        )
        for size, types in _TYPES_OF_SIZE.items()
        for row in _tabula_rows()
        if (row["country"], row["size"]) == (country, size)
    ]
    return EnvelopeTable(tuple(rows), TABULA_CREDIT)


@cache
def _north_america() -> EnvelopeTable:
    rows = []
    for degree_days, *reference in _ZONES:
        wall, roof, ground, window = (each * _W_M2K_PER_BTU for each in reference)
        for year, opaque, glazed, g, air in _VINTAGES:
            values = wall * opaque, roof * opaque, ground * opaque, min(_SINGLE_GLAZING_W_M2K, window * glazed), g, air
            keys = {"from_year": year, "from_degree_days": degree_days} | dict(zip(ENVELOPE_KEYS, values, strict=True))
            rows.append(Envelope.model_validate(keys))
    return EnvelopeTable(tuple(rows))


def _parse_envelopes(value: Any) -> EnvelopeTable:
    if isinstance(value, list):
        return EnvelopeTable(tuple(TypeAdapter(list[Envelope]).validate_python(value)))
    name = str(value).strip()
    if name.lower() == NORTH_AMERICA:
        return _north_america()
    if name.upper() not in tabula_countries():
        fix = f"{suggest(name, [NORTH_AMERICA, *tabula_countries()], always_list=True)}, or write a list of rows"
        raise invalid(f"there is no table of envelopes {shown(value)}", fix)
    return _tabula(name.upper())


Envelopes = Annotated[Any, PlainValidator(_parse_envelopes, json_schema_input_type=str | list[Envelope])]


def heating_degree_days(weather: Weather) -> float:
    """K·d a year by which the days' means are below 18 °C. Less than a year cannot tell, so the latitude must."""
    if not weather.is_a_year:
        return max(0.0, 190 * (abs(weather.latitude) - 25))  # assumed: about right from Miami to Montréal
    air_c = weather.usual.temperature_c
    days_c = air_c[: len(air_c) // 24 * 24].reshape(-1, 24).mean(axis=1)
    return float(365 * np.maximum(0, _BASE_C - days_c).mean())
