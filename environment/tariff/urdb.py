"""Reads a rate of the OpenEI Utility Rate Database (URDB), as its API or its bulk download gives it."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from wattville.base.errors import Fault, InputError, invalid, shown, suggest
from wattville.base.text import MEGABYTE, read_json
from wattville.base.times import DAY, HOUR, MINUTE
from wattville.base.values import LARGEST, parse_flag, parse_number
from wattville.environment.files.service_errors import service_error
from wattville.environment.tariff.eligibility import is_about_eligibility, limits_on_use
from wattville.environment.tariff.rate import Band, DemandCharge, Ratchet, Rate, StandingCharge, Tier
from wattville.environment.timelines import Constant, Timeline

_KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_DAILY = ("", " daily")
_ENERGY_UNITS = [f"kwh{per}{daily}" for per in ("", "/kw", "/kva", "/hp") for daily in _DAILY]
_DEMAND_UNITS = [unit + daily for unit in _KW_IN for daily in _DAILY]
_CHARGE_UNITS = ("$/month", "$/day", "$/year")
_HOURS = range(0, DAY, HOUR)
# Fields that only describe the rate.
_DESCRIPTIVE = re.compile(
    r"_id|label|uri|utility(name)?|(rate)?name|eia(id)?|country|sector|servicetype|description|source.*|approved"
    r"|is_?default|(start|end|effective)date|super[cs]edes|revisions|latest_update|.*comments|.*labels|.*units?"
)
_NO_SUCH_RATE = "Save the answer of OpenEI's utility_rates API for one rate, with format=json and detail=full"

Week = Callable[[Sequence[int], Callable[[int, int, int], Any]], Timeline[Any]]
Schedule = Callable[[int, int, int], int]


def read_urdb(path: Path, week: Week, export: Timeline[float] | None, notes: list[str]) -> Rate:
    """`week` makes a timeline from its marks on the clock and a function of month, weekday and clock time.

    `export` replaces the file's prices for exports.
    """
    reader = _RateReader(rate_fields(path))
    try:
        rate = reader.rate(week, export)
    except InputError as error:
        raise InputError(Fault(error.faults[0].cause, error.faults[0].fix, str(path), place=reader.place)) from None
    notes += [f"{path.name}: {note}" for note in dict.fromkeys(reader.notes)]
    return rate


def rate_fields(path: Path) -> dict[str, Any]:
    """Of the file's one rate, under the API's names."""
    data = read_json(path, 50 * MEGABYTE, _NO_SUCH_RATE)
    if (said := service_error(data)) and not data.get("items"):
        raise invalid(
            f"is the service's error message, not a rate: {said}", "Fix the request, and ask again", file=path
        )
    data = data.get("items", [data]) if isinstance(data, dict) else data
    if data == []:
        fix = "Check the label after getpage=; it is the last part of the address of the rate's page at OpenEI"
        raise invalid("holds no rate: the service found none for the request", fix, file=path)
    if not (isinstance(data, list) and data and isinstance(data[0], dict)):
        raise invalid("holds no rate", _NO_SUCH_RATE, file=path)
    if len(data) > 1:
        raise invalid(f"holds {len(data)} rates", "Keep one, or ask the API for one with getpage=LABEL", file=path)
    # The bulk download writes energyRateStrux and energyWeekdaySched.
    return {re.sub("sched$", "schedule", key.lower().replace("strux", "structure")): v for key, v in data[0].items()}


def _says_something(value: Any) -> bool:
    values = [value]
    while values:
        if isinstance(each := values.pop(), list):
            values += each
        elif each:
            return True
    return False


class _RateReader:
    """Takes each field that it applies, so that those left over can be named."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = {name: value for name, value in fields.items() if value not in (None, "", [])}
        self._left: list[str] = []
        self._by_peak = self._tiered = False
        self.place = ""
        self.notes: list[str] = []

    def rate(self, week: Week, export: Timeline[float] | None) -> Rate:
        if not {"energyratestructure", "demandratestructure", "flatdemandstructure"} & self._fields.keys():
            raise invalid("has no energy or demand prices", _NO_SUCH_RATE)
        limits = limits_on_use(self._fields)
        bands, sell = self._energy(week)
        net_metering = self._net_metering()
        if not (export or sell or net_metering):
            self.notes.append("has no price for exports, so they earn nothing; 'export' beside 'file' sets one")
        demands = self._demands(week)
        fixed = self._standing("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        minimum = self._standing("mincharge", "minchargeunits", "minmonthlycharge")
        per_year = minimum.pop("$/year", None) or self._number("annualmincharge") or None
        rate = Rate(
            bands,
            export or sell or Constant(0.0),
            tiered=self._tiered,
            pooled=True,
            net_metering=net_metering,
            demands=demands,
            demand_window_us=round(self._number("demandwindow", 0, 44640) * MINUTE) or None,
            ratchet=self._ratchet(),
            fixed=StandingCharge(fixed.get("$/day", 0.0), fixed.get("$/month", 0.0) + fixed.get("$/year", 0.0) / 12),
            minimum=StandingCharge(minimum.get("$/day", 0.0), minimum.get("$/month", 0.0)) if minimum else None,
            minimum_per_year=per_year,
        )
        unread = [name for name, value in self._fields.items() if _says_something(value)]
        self._left += [name for name in unread if not (_DESCRIPTIVE.fullmatch(name) or is_about_eligibility(name))]
        if self._left:
            self.notes.append(f"not applied: {', '.join(dict.fromkeys(self._left))}")
        if limits:
            self.notes.append(
                f"the rate is for customers with {' and '.join(limits)}; sites are billed on it regardless"
            )
        return rate

    def _take(self, name: str, default: Any = None) -> Any:
        self.place = name
        return self._fields.pop(name, default)

    def _number(self, name: str, low: float = -LARGEST, high: float = LARGEST) -> float:
        return parse_number(self._take(name, 0), low, high)

    def _unit(self, value: Any, units: Sequence[str]) -> str:
        unit = " ".join(str(value or units[0]).lower().split())
        if unit not in units:
            raise invalid(f"the unit {shown(value)} is not known", suggest(unit, units, always_list=True))
        if "kva" in unit:
            self.notes.append("kVA is taken as kW, at a power factor of 1")
        return unit

    def _list(self, value: Any, length: int, of: str) -> list[Any]:
        if not isinstance(value, list) or len(value) != length:
            raise invalid(f"expected {length} {of}, found {shown(value)}", _NO_SUCH_RATE)
        return value

    def _periods(self, value: Any, length: int, of: str, count: int) -> list[int]:
        return [int(parse_number(each, 0, count - 1, whole=True)) for each in self._list(value, length, of)]

    def _schedule(self, prefix: str, count: int) -> Schedule:
        tables = []
        for days in ("weekday", "weekend"):
            months = self._take(f"{prefix}{days}schedule", [[0] * 24] * 12 if count == 1 else None)
            tables.append([self._periods(hours, 24, "hours", count) for hours in self._list(months, 12, "months")])
        return lambda month, weekday, clock_us: tables[weekday >= 5][month][clock_us // HOUR]

    def _structure(self, name: str, unit: str = "") -> list[tuple[tuple[Tier, ...], float]]:
        """Each period's tiers and its price for exports. `unit` is that of demand; energy tiers have their own."""
        structure = self._take(name, [])
        if not isinstance(structure, list):
            raise invalid(f"expected a list of periods, found {shown(structure)}", _NO_SUCH_RATE)
        periods = []
        for index, entries in enumerate(structure):
            self.place = f"{name}.{index}"
            entries = next(iter(entries.values()), None) if isinstance(entries, dict) else entries
            if not (isinstance(entries, list) and entries and all(isinstance(each, dict) for each in entries)):
                raise invalid(f"expected a list of tiers, found {shown(entries)}", _NO_SUCH_RATE)
            sells = [parse_number(entry.get("sell") or 0) for entry in entries]
            known = ("rate", "adj", "max", "unit", "sell")
            self._left += [f"{name}.{key}" for each in entries for key in each if each[key] and key not in known]
            self._left += [f"{name}.sell above the first tier"] * any(sell not in (0, sells[0]) for sell in sells)
            self._left += [f"{name}.max of a last tier"] * (
                0 < parse_number(entries[-1].get("max") or 0, 0, 1e99) < 1e9
            )
            periods.append((self._tiers(entries, unit), sells[0]))
        return periods

    def _tiers(self, entries: list[dict[str, Any]], demand_unit: str) -> tuple[Tier, ...]:
        tiers: list[Tier] = []
        unit = ""
        for entry in entries:
            price = parse_number(entry.get("rate") or 0) + parse_number(entry.get("adj") or 0)
            if not demand_unit and entry.get("rate") is None and entry.get("adj") is None:
                self.notes.append(f"a tier of {self.place} has no rate, so its energy is free")
            last = entry is entries[-1]
            if not last and entry.get("max") is None:
                raise invalid("a tier before the last has no 'max'", "Add its limit, from the utility's rate sheet")
            limit = math.inf if last else parse_number(entry["max"], 0, 1e99)
            if demand_unit:
                size_kw = _KW_IN[demand_unit.split()[0]]
                tier = Tier(price / size_kw, limit * size_kw)
            else:
                unit = self._unit(entry.get("unit") or unit, _ENERGY_UNITS)
                per = unit.split()[0].partition("/")[2]
                tier = Tier(price) if last else Tier(price, limit / _KW_IN.get(per, 1), "daily" in unit, bool(per))
                self._by_peak |= tier.per_kw
                self._tiered |= not last
            if tiers and tier[2:] == tiers[-1][2:] and tier.up_to < tiers[-1].up_to:
                raise invalid("the tiers' limits fall", "Make each 'max' count from zero, not from the tier before")
            tiers.append(tier)
        return tuple(tiers)

    def _energy(self, week: Week) -> tuple[Timeline[Band], Timeline[float] | None]:
        periods = self._structure("energyratestructure") or [((Tier(0.0),), 0.0)]
        period_at = self._schedule("energy", len(periods))
        fuel = self._list(self._take("fueladjustmentsmonthly", [0] * 12), 12, "months")
        bands = [
            [
                Band(_item("energy", index, len(periods)), tuple(t._replace(price=t.price + extra) for t in tiers))
                for index, (tiers, _) in enumerate(periods)
            ]
            for extra in (parse_number(each or 0) for each in fuel)
        ]
        marks = _marks(period_at)
        return (
            week(marks, lambda month, *when: bands[month][period_at(month, *when)]),
            week(marks, lambda *when: periods[period_at(*when)][1]) if any(sell for _, sell in periods) else None,
        )

    def _charges(self, item: str, name: str, unit_name: str) -> list[DemandCharge]:
        self.place = unit_name
        unit = self._fields.get(unit_name) or self._fields.get(f"{unit_name}s")
        unit = self._unit(unit if name in self._fields else None, _DEMAND_UNITS)
        periods = self._structure(name, unit)
        return [
            DemandCharge(Band(_item(item, index, len(periods)), tiers), "daily" in unit, name == "flatdemandstructure")
            for index, (tiers, _) in enumerate(periods)
        ]

    def _demands(self, week: Week) -> Timeline[Sequence[DemandCharge]] | None:
        timed = self._charges("time-of-use demand", "demandratestructure", "demandrateunit")
        period_at = self._schedule("demand", len(timed)) if timed else lambda *_: 0
        flat = self._charges("demand", "flatdemandstructure", "flatdemandunit")
        months = [0] * 12
        if flat:
            given = self._take("flatdemandmonths", months if len(flat) == 1 else None)
            months = self._periods(given, 12, "months", len(flat))
        elif self._fields.get("lookbackpercent") and not self._by_peak:
            self._left.append("lookbackpercent")  # it raises only the monthly demand

        def at(month: int, *when: int) -> list[DemandCharge]:
            due = flat[months[month] :][:1] + timed[period_at(month, *when) :][:1]
            return [demand for demand in due if any(tier.price for tier in demand.band.tiers)]

        return week(_marks(period_at), at) if timed or flat or self._by_peak else None

    def _ratchet(self) -> Ratchet:
        share, span = self._number("lookbackpercent", 0, 1), int(self._number("lookbackrange", 0, 120))
        flags = self._list(self._take("lookbackmonths", [False] * 12), 12, "months")
        months = frozenset(month for month, flag in enumerate(flags) if parse_flag(flag))
        return Ratchet(share, span or 11, months or frozenset(range(12)))

    def _standing(self, name: str, unit_name: str, monthly_name: str) -> dict[str, float]:
        """A charge by its unit. Early versions of the API have a monthly field instead."""
        monthly, amount = self._number(monthly_name), self._number(name)
        if amount:
            return {self._unit(self._take(unit_name), _CHARGE_UNITS): amount}
        return {"$/month": monthly} if monthly else {}

    def _net_metering(self) -> str | None:
        old_flag = parse_flag(self._take("usenetmetering", False))
        rules = str(self._take("dgrules", "Net Metering" if old_flag else ""))
        if rules.lower() in ("net billing instantaneous", "net billing hourly"):
            self.notes.append(f"dgrules is '{rules}'; each meter nets over its own step")
        elif rules and rules.lower() != "net metering":
            self._left.append(f"dgrules ({shown(rules)})")
        return "year" if rules.lower() == "net metering" else None


def _item(name: str, index: int, count: int) -> str:
    return f"{name}, period {index + 1}" if count > 1 else name


def _marks(period_at: Schedule) -> list[int]:
    """The hours at which the period changes on some day."""
    days = [(month, weekday) for month in range(12) for weekday in (0, 6)]
    return [mark for mark in _HOURS[1:] if any(period_at(*day, mark) != period_at(*day, mark - HOUR) for day in days)]
