"""What a file is to say, before it has a layout, and the record of the choices made."""

import random
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from .words import vocabulary

ZONES = {
    "english": ["America/New_York", "America/Chicago", "America/Los_Angeles", "Europe/London", "Australia/Sydney"],
    "german": ["Europe/Berlin", "Europe/Vienna", "Europe/Zurich"],
    "dutch": ["Europe/Amsterdam", "Europe/Brussels"],
    "french": ["Europe/Paris", "Europe/Brussels"],
    "unknown": ["Europe/Helsinki", "Europe/Lisbon", "Europe/Warsaw", "America/Denver", "Australia/Adelaide"],
}
DAY = timedelta(days=1)


@dataclass(frozen=True)
class Sample:
    name: str
    content: bytes
    given: dict  # only what the file states nowhere
    truth: dict
    stated: dict | None  # the right columns or row labels, as written
    traits: list


@dataclass(frozen=True)
class Number:
    """A cell whose decimal mark is left to the writer."""

    value: float
    decimals: int


@dataclass
class Series:
    label: str
    unit: str
    values: list  # None where the file has a blank or no row
    decimals: int
    role: str | None = None  # set on the series that make up the right answer
    noise: bool = False  # it keeps its own unit, wherever the others' unit is written

    def cell(self, index):
        return None if self.values[index] is None else Number(self.values[index], self.decimals)

    def total(self, indices):
        return sum(self.values[i] or 0 for i in indices)


class Draft:
    def __init__(self, kind, seed):
        self.kind = kind
        self.rng = random.Random(f"{kind} {seed}")
        self.traits = set()
        self.given = {}
        self.series = []
        self.extras = []  # (heading, function from a row's number to its cell)
        self.notes = []  # (key, value) that the preamble must state
        self.written = {}  # a series' label -> its heading or row label in the file
        self.quantity = "price"
        self.language = self.pick("language", {"english": 6, "german": 4, "dutch": 3, "french": 3, "unknown": 4})
        self.words = vocabulary(self.rng, self.language)
        self.zone = ZoneInfo(self.rng.choice(ZONES[self.language]))
        self.american = self.zone.key.startswith("America")
        self.currency = {"America": "$", "Australia": "AUD"}.get(self.zone.key.split("/")[0], "EUR")
        self.unit_form = self.rng.choice(["{} ({})", "{} ({})", "{} [{}]", "{} {}"])

    def pick(self, name, options):
        """Choose from a list, or from a dict of weights, and record the choice."""
        weights = list(options.values()) if isinstance(options, dict) else None
        [choice] = self.rng.choices(list(options), weights)
        self.traits.add(f"{name}={choice}")
        return choice

    def maybe(self, trait, chance):
        happens = self.rng.random() < chance
        if happens:
            self.traits.add(trait)
        return happens

    def with_unit(self, label, unit):
        return self.unit_form.format(label, unit)

    def choose_days(self, minutes, across_months):
        """Fill two to five whole local days with intervals."""
        rng = self.rng
        count, year = rng.randint(2, 5), rng.randint(2021, 2025)
        if across_months:
            first = date(year, rng.randint(2, 12), 1) - rng.randint(1, count - 1) * DAY
        elif rng.random() < 0.15:
            first = rng.choice(clock_changes(self.zone, year)) - rng.randrange(count) * DAY
        else:
            first = date(year, 1, 1) + rng.randrange(360) * DAY
        start, end = midnight(first, self.zone), midnight(first + count * DAY, self.zone)
        self.minutes, self.step = minutes, timedelta(minutes=minutes)
        self.starts = [start + i * self.step for i in range((end - start) // self.step)]
        self.local = [moment.astimezone(self.zone) for moment in self.starts]
        self.repeats_an_hour = end - start > count * DAY
        if end - start != count * DAY:
            self.traits |= {"clock-change", "repeated-hour" if self.repeats_an_hour else "skipped-hour"}

    def groups(self, key):
        """The intervals' indices by some key of their local start."""
        found = {}
        for index, moment in enumerate(self.local):
            found.setdefault(key(moment), []).append(index)
        return found

    def add_identifier(self, key):
        rng = self.rng
        forms = {
            "short": str(rng.randint(1, 99)),
            "medium": str(rng.randrange(10**4, 10**8)),
            "long": str(rng.randrange(10**13, 10**18)),
            "text": f"{rng.choice(['AT00', 'E00', 'M-'])}{rng.randrange(10**9)}",
        }
        text = forms[self.pick(key, list(forms))]
        self.extras.append((self.words[key], lambda _: text))


def midnight(day, zone):
    return datetime.combine(day, time(), zone).astimezone(UTC)


@cache
def clock_changes(zone, year):
    days = [date(year, 1, 1) + i * DAY for i in range(365)]
    return [day for day in days if midnight(day + DAY, zone) - midnight(day, zone) != DAY]
