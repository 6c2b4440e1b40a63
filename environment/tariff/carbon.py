"""The carbon in a kWh from the grid: a constant, a series, or worked out from the generation mix."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.values import File, parse_number, parse_word
from wattville.environment.clock import Calendar
from wattville.environment.feeds import RATE, DataFeed, Rows
from wattville.environment.files.options import KEYS, Reading, TopicKeys
from wattville.environment.files.series import CARBON, read_mix, read_whole_mix
from wattville.environment.tariff.fed import RateFeed, enlisted, series_from
from wattville.environment.timelines import Constant, Series, Timeline

# kg CO2eq per kWh of electricity, direct (Italian plants, 2019) and over the life cycle (IPCC), as Noussan and
# Neirotti give them. They have none for lignite or other renewables, which take those of coal and biomass.
_FACTORS = {
    "lignite": (0.870, 0.910),
    "coal": (0.870, 0.910),
    "gas": (0.368, 0.490),
    "oil": (0.545, 0.650),
    "nuclear": (0.0, 0.012),
    "biomass": (0.0, 0.230),
    "waste": (0.555, 0.620),
    "hydro": (0.0, 0.024),
    "wind": (0.0, 0.011),
    "wind_onshore": (0.0, 0.011),
    "wind_offshore": (0.0, 0.011),
    "solar": (0.0, 0.045),
    "geothermal": (0.0, 0.038),
    "other_renewable": (0.0, 0.230),
    "other": (0.368, 0.490),
}
FACTORS = {
    name: {source: pair[column] for source, pair in _FACTORS.items()}
    for column, name in enumerate(("direct", "life_cycle"))
}
SOURCES = (*_FACTORS, "pumped_storage")
METHANE_KG_PER_KWH = 0.198
"""Burning 16.04 g of methane gives 44.01 g of CO2 and, at the lower heating value, 802 kJ."""
_MOST_KG_PER_KWH = 2.0


def _parse_factor(value: Any) -> float:
    factor = parse_number(value, 0)
    if factor > _MOST_KG_PER_KWH:
        raise invalid(f"{factor:g} kg per kWh is too much", f"If these are grams, write {factor / 1000:g}")
    return factor


def _check_sources(names: Any) -> None:
    for name in names:
        if name not in SOURCES:
            raise invalid(f"there is no source {shown(name)}", suggest(name, SOURCES, always_list=True))


class MixFile(Reading):
    file: File


def _parse_mix(value: Any) -> MixFile | dict[str, float]:
    if not isinstance(value, dict) or "file" in value:
        return MixFile.model_validate(value)
    _check_sources(value)
    shares = {source: parse_number(share, 0, 1) for source, share in value.items()}
    if abs(sum(shares.values()) - 1) > 0.02:
        raise invalid(f"the shares add up to {sum(shares.values()):g}", "Make them add up to 1; 'other' takes the rest")
    return shares


def _parse_factors(value: Any) -> dict[str, float]:
    if not isinstance(value, dict):
        return FACTORS[parse_word(value, list(FACTORS))]
    _check_sources(value)
    return {source: _parse_factor(factor) for source, factor in value.items()}


Factor = Annotated[float, PlainValidator(_parse_factor), WithJsonSchema({"type": "number"})]


class Carbon(TopicKeys, Reading):
    """The grid's carbon: one of kg_per_kwh, file, topic and mix."""

    kg_per_kwh: Factor = Field(
        default=FACTORS["direct"]["gas"], description="A constant; by default that of gas plants"
    )
    file: File | None = Field(default=None, description="A CSV file of time and carbon_kg_per_kwh")
    fallback: Factor | None = Field(default=None, description="In kg per kWh, while the topic has none")
    mix: Annotated[Any, PlainValidator(_parse_mix), WithJsonSchema({"type": "object"})] = Field(
        default=None, description="Shares of generation by source, or {file: mix.csv}"
    )
    factors: Annotated[Any, PlainValidator(_parse_factors), WithJsonSchema({"type": ["string", "object"]})] = Field(
        default="direct", description="For a mix: direct, life_cycle, or kg per kWh by source"
    )
    gas_kg_per_kwh: Factor = Field(default=METHANE_KG_PER_KWH, description="Of gas burnt on the sites")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = sorted(self.model_fields_set & {"kg_per_kwh", "file", "topic", "mix"})
        if len(given) > 1:
            raise invalid(f"both '{given[0]}' and '{given[1]}' are given", "Keep one of them")
        self.check_topic_keys("gaps", "outside", "counter")
        if given not in (["file"], ["topic"]) and (keys := sorted(self.given(*KEYS))):
            raise invalid(f"'{keys[0]}' says how to read a file", "Put it beside 'file', or remove it")
        if "factors" in self.model_fields_set and given != ["mix"]:
            raise invalid("'factors' apply only to a mix", "Add 'mix', or remove them")
        return self


CarbonKey = Annotated[
    Carbon,
    BeforeValidator(
        lambda value: value if isinstance(value, dict) else {"kg_per_kwh": _parse_factor(value)},
        json_schema_input_type=float | Carbon,
    ),
]


def carbon_of_mix(mix: pd.DataFrame, factors: str | Mapping[str, float] = "direct") -> pd.Series:
    """kg per kWh in each row: Σ factor × generation / Σ generation, with generation in any one unit.

    Missing and negative values count as 0. Pumped storage only gives back what the others made, so it is
    left out unless it has a factor.
    """
    table = FACTORS[factors] if isinstance(factors, str) else factors
    _check_sources(mix.columns)
    generation = mix.astype(float).fillna(0.0).clip(lower=0.0)
    for source in generation.columns:
        if source not in table and source != "pumped_storage" and generation[source].any():
            raise invalid(f"the mix has {source}, which has no factor", "Add it to carbon.factors")
    generation = generation[[source for source in generation.columns if source in table]]
    total = generation.sum(axis=1)
    if (total <= 0).any():
        raise invalid(f"nothing is generated at {total.index[(total <= 0).argmax()]}", "Fill in or remove that row")
    carbon = generation.mul([table[source] for source in generation.columns]).sum(axis=1) / total
    return carbon.rename("carbon_kg_per_kwh")


def carbon_timeline(
    carbon: Carbon, calendar: Calendar, end_us: int | None, notes: list[str], feeds: dict[str, DataFeed] | None = None
) -> Timeline[float]:
    if carbon.file or carbon.topic:
        return series_from(carbon, CARBON, calendar, end_us, notes, feeds)
    if carbon.mix is None:
        return Constant(carbon.kg_per_kwh)
    if isinstance(carbon.mix, dict):
        return Constant(float(carbon_of_mix(pd.DataFrame([carbon.mix]), carbon.factors).iloc[0]))
    if feeds is None:
        return _series_of_mix(carbon, calendar, end_us, notes)
    return enlisted(_MixFeed(carbon, calendar), ["mix"], end_us, notes, feeds)


class _MixFeed(RateFeed):
    def __init__(self, carbon: Carbon, calendar: Calendar) -> None:
        super().__init__(carbon.mix, CARBON, calendar)
        self._carbon = carbon

    def _read_series(self, end_us: int | None, notes: list[str]) -> Series:
        return _series_of_mix(self._carbon, self.calendar, end_us, notes)

    def read_files(self, paths: Sequence[Path]) -> Rows:
        mix, rows = read_whole_mix(paths[0], self.calendar, self._carbon.mix)
        return {RATE: replace(rows, values=_carbon_in_file(mix, self._carbon, paths[0]))}


def _series_of_mix(carbon: Carbon, calendar: Calendar, end_us: int | None, notes: list[str]) -> Series:
    mix = read_mix(carbon.mix.file, calendar, end_us, notes, carbon.mix)
    starts = mix.index.as_unit("us").asi8 - calendar.origin_us
    return Series(starts, _carbon_in_file(mix, carbon, carbon.mix.file)).reaching_back()


def _carbon_in_file(mix: pd.DataFrame, carbon: Carbon, path: Path) -> np.ndarray:
    try:
        return np.asarray(carbon_of_mix(mix, carbon.factors))
    except InputError as error:
        raise invalid(error.faults[0].cause, error.faults[0].fix, file=path) from None
