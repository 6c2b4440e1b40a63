"""The `tariff` and `sharing` keys of a scenario."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, product
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, WithJsonSchema, model_validator

from wattville.base.errors import InputError, invalid, shown
from wattville.base.times import DAY, HOUR, MINUTE, parse_duration, parse_time_of_day
from wattville.base.values import File, Interval, Moment, Number, Section, Share, Span, Text, parse_number, parse_word
from wattville.environment.files.options import Reading, TopicKeys
from wattville.environment.timelines import DAY_NAMES, MONTH_NAMES, Period, marks_of
from wattville.environment.weekly import Holidays

_TEXT = WithJsonSchema({"type": "string"})
Amount = Annotated[float, PlainValidator(partial(parse_number, low=0)), WithJsonSchema({"type": "number"})]


class PriceTier(Section):
    up_to_kwh: Amount | None = Field(default=None, description="Counted from zero; the last tier has no limit")
    price: Number


def _check_tiers(tiers: list[PriceTier]) -> list[PriceTier]:
    limits = [tier.up_to_kwh or 0.0 for tier in tiers[:-1]]
    if not tiers or tiers[-1].up_to_kwh is not None:
        raise invalid("the last tier must have no limit", "End the list with a price alone, such as {price: 0.4}")
    if any(low >= high for low, high in pairwise([0.0, *limits])):
        raise invalid(
            "the tiers' limits must rise", "Give each tier but the last a larger up_to_kwh than the one before"
        )
    return tiers


Tiers = Annotated[list[PriceTier], AfterValidator(_check_tiers)]


class PricePeriod(Period):
    name: Text | None = Field(default=None, description="Its name on the bill")
    price: Number


class ImportPeriod(Period):
    name: Text | None = Field(default=None, description="Its name on the bill")
    price: Number | None = None
    tiers: Tiers | None = None

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.price is None) == (self.tiers is None):
            raise invalid("a period needs either 'price' or 'tiers'", "Give one of them")
        return self


class TieredPrice(Section):
    tiers: Tiers


def _parse_published(value: Any) -> int | None:
    try:
        return None if str(value).strip().lower() == "always" else parse_time_of_day(value)
    except InputError as error:
        raise invalid(error.faults[0].cause, "Write a time such as 13:00, or 'always' for a fixed contract") from None


class PriceFile(TopicKeys, Reading):
    """A series of prices, from a file or a topic. A site's price is the series' × scale + add."""

    file: File | None = None
    fallback: Number | None = Field(
        default=None, description="Per kWh, in place of the topic's price while it has none"
    )
    scale: Number = Field(default=1.0, description="Such as 1.19 for a tax of 19 %")
    add: Number = Field(default=0.0, description="Per kWh, after scaling: network fees and the supplier's margin")
    published: Annotated[int | None, PlainValidator(_parse_published), _TEXT] = Field(
        default=13 * HOUR,
        description="When forecasts learn the next day's prices: a local time, by default 13:00; or always",
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if not self.file and not self.topic:
            raise invalid("this names no series of prices", "Add 'file', or for a live run 'topic'")
        self.check_topic_keys("file", "gaps", "outside", "counter")
        return self


def _check_cover(periods: Sequence[Period]) -> None:
    for month, weekday, clock in product(range(12), range(7), sorted(marks_of(periods) - {DAY} | {0})):
        if not any(period.covers(month, weekday, clock) for period in periods):
            raise invalid(
                f"no period covers {clock // HOUR:02}:{clock % HOUR // MINUTE:02} "
                f"on {DAY_NAMES[weekday].title()}s in {MONTH_NAMES[month].title()}",
                "End the list with a price for all other times, such as {price: 0.2}",
            )


def _parse_price(value: Any, period: Any = PricePeriod) -> Any:
    if isinstance(value, dict):
        if period is ImportPeriod and "tiers" in value:
            return [ImportPeriod.model_validate({"tiers": TieredPrice.model_validate(value).tiers})]
        return PriceFile.model_validate(value)
    if not isinstance(value, list):
        return parse_number(value)
    periods = TypeAdapter(list[period]).validate_python(value)
    _check_cover(periods)
    return periods


def _parse_demand(value: Any) -> list[PricePeriod]:
    if isinstance(value, list | dict):
        return TypeAdapter(list[PricePeriod]).validate_python(value)
    return [PricePeriod.model_validate({"price": parse_number(value)})]


def _parse_reset(value: Any) -> int | None:
    text = str(value).strip().lower()
    if text in ("day", "month"):
        return 1 if text == "day" else None
    if not (found := re.fullmatch(r"([1-9]\d{0,3}) ?d", text)):
        raise invalid(f"{shown(value)} is not a billing period", "Write day, month, or whole days such as 30d")
    return int(found[1])


def _read_by(parse: Callable[[Any], Any], forms: Any) -> PlainValidator:
    return PlainValidator(parse, json_schema_input_type=forms)


_PriceForms = Number | list[PricePeriod] | PriceFile
_ImportForms = Number | list[ImportPeriod] | PriceFile
Price = Annotated[_PriceForms, _read_by(lambda value: _parse_price(value), _PriceForms)]
_OTHER_LINES = ("vat", "surcharge")


class PriceParts(Section):
    """A price that is a sum, with a line on the bill for each part."""

    parts: dict[Text, Price] = Field(description="By name: each a number, a list of periods or a file")
    vat: Share = Field(default=0.0, description="A tax on the sum of the parts, such as 0.19")

    @model_validator(mode="after")
    def _has_own_lines(self) -> Self:
        if not self.parts:
            raise invalid("there are no parts", "Name them, as in {spot: {file: prices.csv}, levies: 0.05}")
        for name in (name for name in self.parts if name.strip().lower() in ("", *_OTHER_LINES)):
            fix = "Write it beside 'parts', as a share: vat: 0.19" if name.lower() == "vat" else "Choose another name"
            raise invalid(f"a part cannot be called {shown(name)}", fix)
        return self


def _parse_sum(value: Any, period: Any = PricePeriod) -> Any:
    if not (isinstance(value, dict) and value.keys() & {"parts", "vat"}):
        return _parse_price(value, period)
    if "parts" not in value:
        raise invalid("'vat' is a tax on a sum of parts", "Write {parts: {spot: {file: prices.csv}}, vat: 0.19}")
    return PriceParts.model_validate(value)


SummedPrice = Annotated[_PriceForms | PriceParts, _read_by(lambda value: _parse_sum(value), _PriceForms | PriceParts)]
ImportPrice = Annotated[
    _ImportForms | PriceParts,
    _read_by(lambda value: _parse_sum(value, ImportPeriod), _ImportForms | TieredPrice | PriceParts),
]


class PeakEvent(Section):
    """A critical peak: its price replaces the import price."""

    at: Moment = Field(description="Local time")
    lasts: Span = Field(alias="for")
    price: Number
    notice: Span = Field(default=parse_duration("24h"), description="How long before its start it is announced")


_IN_A_URDB_RATE = (
    *("import_price", "tiers_reset", "demand"),
    *("fixed_per_day", "fixed_per_month", "minimum_per_day", "minimum_per_month"),
)


class Tariff(Section):
    """Prices per kWh: each a number, a list of periods (the first that fits applies), {file: …} or {parts: …}."""

    file: File | None = Field(default=None, description="A whole OpenEI URDB rate, as JSON")
    import_price: ImportPrice = Field(default=0.30, alias="import")
    export_price: SummedPrice = Field(default=0.08, alias="export")
    holidays: Holidays = Field(
        default=[], description="Days priced as Sundays: 2025-04-18, 'dec 25' or '4th thu of nov'"
    )
    tiers_reset: Annotated[int | None, PlainValidator(_parse_reset), _TEXT] = Field(
        default=None, description="When the tiers start again: day, month (the default), or days such as 30d"
    )
    critical_peaks: list[PeakEvent] = Field(
        default=[], description="Times at which another price replaces the import price"
    )
    net_metering: Annotated[str, _read_by(lambda value: parse_word(value, ("month", "year", "none")), str)] | None = (
        Field(default=None, description="Exports cancel imports within each month or year; or none")
    )
    demand: Annotated[list[PricePeriod], _read_by(_parse_demand, Number | list[PricePeriod])] = Field(
        default=[], description="Per kW of each month's peak: a number, or periods that each charge their own peak"
    )
    demand_window: Interval | None = Field(
        default=None, description="Demand is the mean over this time; by default 15min"
    )
    fixed_per_day: Number | None = None
    fixed_per_month: Number | None = None
    minimum_per_day: Amount | None = None
    minimum_per_month: Amount | None = None
    gas: SummedPrice | None = Field(default=None, description="Per kWh of gas")
    gas_fixed_per_day: Number | None = None
    gas_fixed_per_month: Number | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        given = self.model_fields_set
        if self.file and (twice := [name.removesuffix("_price") for name in _IN_A_URDB_RATE if name in given]):
            raise invalid(f"the file is a whole rate, so '{twice[0]}' cannot stand beside it", "Remove one of them")
        if self.file and self.file.suffix.lower() == ".csv":
            raise invalid("'file' here is a URDB rate in JSON", "For a series of prices, write import: {file: ...}")
        if self.net_metering in ("month", "year"):
            if isinstance(self.import_price, PriceFile):
                fix = "To pay exports the import price, give the same file for 'export'"
                raise invalid("net metering needs fixed prices or periods, not a series", fix)
            if isinstance(self.import_price, PriceParts) or isinstance(self.export_price, PriceParts):
                fix = "Give export the parts that an exported kWh earns, and remove net_metering"
                raise invalid("net metering cannot tell which parts of a price an export cancels", fix)
            if self.tiers_reset:
                raise invalid("net metering counts its tiers by the month", "Remove tiers_reset")
        if self.gas is None and given & {"gas_fixed_per_day", "gas_fixed_per_month"}:
            raise invalid("gas has a fixed charge but no price", "Add 'gas', per kWh")
        return self


def _check_whole(tariff: Tariff) -> Tariff:
    if not tariff.model_fields_set & {"file", "import_price"}:
        raise invalid("a site's tariff takes nothing from the scenario's", "Give it an 'import' price or a 'file'")
    return tariff


SiteTariff = Annotated[Tariff, AfterValidator(_check_whole)]


class Sharing(Section):
    """An energy community: in each step, its members' exports cover its members' imports."""

    price: Price = Field(description="What a buyer pays a seller, per shared kWh")
    fee: Number = Field(default=0.0, description="What the buyer pays the network on top, per shared kWh")
    members: list[Text] | None = Field(default=None, description="Sites and groups; by default all")
