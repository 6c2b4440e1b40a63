"""The ways of arranging a draft's series in rows of cells."""

from datetime import datetime, timedelta
from itertools import pairwise, zip_longest

from .clock import DATED, Clock
from .draft import DAY, Number, Sample
from .writing import as_json, as_text, as_workbook


def finish(draft, layout, truth, roles=None):
    tables = Tables(draft, layout)
    suffix, content = getattr(tables, layout.replace("-", "_"))()
    known = draft.kind == "price" or tables.clock.tells_start
    stated = None
    if roles and draft.written:
        stated = {role: [draft.written[s.label] for s in draft.series if s.role == role] for role in roles}
    truth = truth | {"start": draft.local[0] if known else None}
    return Sample(draft.kind + suffix, content, draft.given, truth, stated, sorted(draft.traits))


class Tables:
    """Each layout is the method of its name, which returns the file's suffix and content."""

    def __init__(self, draft, layout):
        self.draft, self.words, self.rng = draft, draft.words, draft.rng
        self.clock = Clock(draft, layout)
        self.unit = draft.series[0].unit
        self.uniform = all(series.unit == self.unit for series in draft.series if not series.noise)
        places = {"heading": 10, "column": 6 if layout in ("rows", "day-rows") else 2}
        if layout not in ("rows", "day-rows", "json"):
            places |= {"row-below": 2, "row-above": 1}
        if self.uniform:
            places |= {"preamble": 2, "nowhere": 2}
        self.unit_place = draft.pick("unit-in", places)
        if self.unit_place == "preamble":
            draft.notes.append((self.words["unit"], self.unit))
        if self.unit_place == "nowhere":
            draft.given["unit"] = self.unit
        self.newest_first = draft.maybe("newest-first", 0.12)
        self.indices = range(len(draft.series[0].values))
        # Counters have one reading more than there are intervals.
        self.times = [self.clock.cells(draft.starts[0] + i * draft.step, draft.step) for i in self.indices]
        self.lead = self.rng.randint(0, len(draft.extras))  # how many of the extras come before the time
        self.named = self.words["area" if draft.kind == "price" else "channel"]
        self.valued = self.words["price" if draft.kind == "price" else "value"]

    def ordered(self, items):
        return list(items)[::-1] if self.newest_first else list(items)

    def header(self, middle):
        extras = [heading for heading, _ in self.draft.extras]
        return [*extras[: self.lead], *middle, *extras[self.lead :]]

    def row(self, number, middle):
        extras = [cell(number) for _, cell in self.draft.extras]
        return [*extras[: self.lead], *middle, *extras[self.lead :]]

    def name(self, series, label=None):
        """A series' heading or row label, with its unit if that has no other place."""
        own_unit = series.noise and not self.unit_place.startswith("row")
        text = label or series.label
        if own_unit or self.unit_place == "heading":
            text = self.draft.with_unit(text, series.unit)
        if not label:
            self.draft.written[series.label] = text
        return text

    def wide(self, group, indices, *, label=None, skip=0, sums=False):
        """A column for each series. `skip` drops leading time columns that a title replaces."""
        times = self.clock.headings()[skip:]
        with_units = [s for s in group if self.unit_place == "column" and not s.noise]
        with_units = with_units[:1] if self.uniform else with_units
        unit_headings = [self.words["unit"] + (f" {s.label}" if len(with_units) > 1 else "") for s in with_units]
        rows = [self.header([*times, *(self.name(s, label) for s in group), *unit_headings])]
        if self.unit_place.startswith("row"):
            units = [None] * (self.lead + len(times)) + [s.unit for s in group]
            units += [None] * (len(rows[0]) - len(units))
            rows.insert(1 if self.unit_place == "row-below" else 0, units)
        for number, i in enumerate(self.ordered(indices)):
            cells = [*self.times[i][skip:], *(s.cell(i) for s in group), *(s.unit for s in with_units)]
            rows.append(self.row(number, cells))
        if sums:
            totals = [None if s.noise else Number(s.total(indices), s.decimals) for s in group]
            rows.append([self.words["total"], *[None] * (self.lead + len(times) - 1), *totals])
        return rows

    def long(self):
        """A row for each series and interval."""
        draft = self.draft
        unit_column = self.unit_place == "column"
        shared = self.unit_place == "heading" and all(s.unit == self.unit for s in draft.series)
        labels = [s.label if unit_column or shared else self.name(s) for s in draft.series]
        draft.written = {s.label: label for s, label in zip(draft.series, labels, strict=True)}
        valued = draft.with_unit(self.valued, self.unit) if shared else self.valued
        rows = [self.header([*self.clock.headings(), self.named, valued, *[self.words["unit"]] * unit_column])]
        pairs = [(i, s) for s in draft.series for i in self.ordered(self.indices)]
        if draft.maybe("interleaved", 0.55):
            pairs = [(i, s) for i in self.ordered(self.indices) for s in draft.series]
        for number, (i, s) in enumerate((i, s) for i, s in pairs if s.values[i] is not None):
            rows.append(self.row(number, [*self.times[i], draft.written[s.label], s.cell(i), *[s.unit] * unit_column]))
        return rows

    def wants_sums(self):
        return self.draft.quantity == "energy" and self.draft.maybe("sum-rows", 0.18)

    def summary(self):
        """The same energy by day or hour, under a title that says so."""
        draft = self.draft
        hourly = draft.minutes < 60 and self.clock.shape != "numbered"
        span = draft.pick("summary", {"daily": 2, "hourly": int(hourly)})
        group = [s for s in draft.series if not s.noise]
        if span == "daily":
            times = [self.words["date"]]
            parts = [([self.clock.date(day)], part) for day, part in draft.groups(datetime.date).items()]
        else:
            times = self.clock.headings()
            hours = draft.groups(lambda moment: (moment.date(), moment.hour, moment.fold)).values()
            parts = [(self.clock.cells(draft.starts[part[0]], timedelta(hours=1)), part) for part in hours]
        prefix = "" if draft.maybe("same-headings", 0.4) else self.words["total"] + " "
        if not prefix:
            draft.written = {}  # a heading no longer names one column
        labels = [prefix + s.label for s in group]
        if self.unit_place != "nowhere":
            labels = [draft.with_unit(label, self.unit) for label in labels]
        body = [[*when, *(Number(s.total(part), s.decimals) for s in group)] for when, part in self.ordered(parts)]
        return [[self.words[span]], [*times, *labels], *body]

    def preamble(self):
        """The notes that the file needs, and sometimes a title and details that it does not."""
        draft, lines = self.draft, list(self.draft.notes)
        if draft.maybe("preamble", 0.3):
            price = draft.kind == "price"
            lines = [
                (self.words["market" if price else "report"],),
                (self.words["id" if price else "account"], str(self.rng.randrange(10**5, 10**10))),
                (self.words["created"], self.clock.date(draft.local[-1] + self.rng.randint(2, 40) * DAY)),
                *lines,
            ]
        if self.rng.random() < 0.4:
            lines = [(": ".join(line),) for line in lines]
        return [list(line) for line in lines] + [[]] * (bool(lines) and self.rng.random() < 0.6)

    def text(self, *blocks):
        preamble = self.preamble()
        repeated = bool(preamble) and len(blocks) > 1 and self.draft.maybe("repeated-preamble", 0.5)
        gap = [[]] * (self.rng.random() < 0.7)
        rows = preamble + blocks[0]
        for block in blocks[1:]:
            rows += gap + preamble * repeated + block
        if self.draft.maybe("footer", 0.12):
            rows += [[], [self.words["footer"]]]
        return as_text(self.draft, rows)

    def workbook(self, sheets):
        preamble = self.preamble()
        return as_workbook({title: preamble + rows for title, rows in sheets.items()})

    def columns(self):
        draft = self.draft
        rows = self.wide(draft.series, self.indices, sums=self.wants_sums())
        if draft.quantity != "energy" or self.rng.random() > 0.3:
            return self.text(rows)
        summary, place = self.summary(), draft.pick("summary-place", ["beside", "above", "below"])
        if place != "beside":
            return self.text([*summary, [], *rows] if place == "above" else [*rows, [], *summary])
        # Both headers are on one line, with the summary's title over its own.
        rows = rows if self.unit_place == "row-above" else [[], *rows]
        width = max(map(len, rows)) + self.rng.randint(0, 1)
        pairs = zip_longest(rows, summary, fillvalue=[])
        return self.text([[*left, *[None] * (width - len(left)), *right] for left, right in pairs])

    def rows(self):
        return self.text(self.long())

    def channel_blocks(self):
        titled, sums = self.draft.maybe("titles", 0.5), self.wants_sums()
        blocks = []
        for series in self.draft.series:
            indices = [i for i in self.indices if series.values[i] is not None]
            block = self.wide([series], indices, label=self.valued if titled else None, sums=sums and not series.noise)
            blocks.append([[f"{self.named}: {series.label}"]] * titled + block)
        return self.text(*blocks)

    def day_blocks(self):
        draft, sums = self.draft, self.wants_sums()
        skip = int(self.clock.shape in DATED and draft.maybe("date-in-title-only", 0.4))
        titled = bool(skip) or draft.maybe("titles", 0.6)
        return self.text(
            *(
                [[f"{self.words['date']}: {self.clock.date(day)}"]] * titled
                + self.wide(draft.series, indices, skip=skip, sums=sums)
                for day, indices in self.ordered(draft.groups(datetime.date).items())
            )
        )

    def day_rows(self):
        draft, clock = self.draft, self.clock
        days = draft.groups(datetime.date)
        # Clock times cannot head the columns of a repeated hour, but numbers can.
        slots = draft.pick("slots", ["numbered"] if draft.repeats_an_hour else ["starts", "ends", "ranges", "numbered"])
        if slots == "numbered":
            word = self.words["hour" if draft.minutes == 60 else "period"]
            headings = [f"{word} {n + 1}" for n in range(max(map(len, days.values())))]
            place = {i: n for indices in days.values() for n, i in enumerate(indices)}
        else:
            form = {"starts": "{0}", "ends": "{1}", "ranges": "{0}-{1}"}[slots]
            edges = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1441, draft.minutes)]
            headings = [form.format(*pair) for pair in pairwise(edges)]
            place = {i: (at.hour * 60 + at.minute) // draft.minutes for i, at in enumerate(draft.local)}
        unit_column = self.unit_place == "column"
        labelled = len(draft.series) > 1 or self.unit_place == "heading" or "channels=net" in draft.traits
        labelled = labelled or self.rng.random() < 0.5
        sums = self.wants_sums()
        front = [self.words["date"], *[self.named] * labelled, *[self.words["unit"]] * unit_column]
        rows = [self.header([*front, *headings, *[self.words["total"]] * sums])]
        for day, indices in self.ordered(days.items()):
            for series in draft.series:
                label = series.label if unit_column else self.name(series)
                draft.written[series.label] = label
                cells = {place[i]: series.cell(i) for i in indices}
                total = None if series.noise else Number(series.total(indices), series.decimals)
                front = [clock.date(day), *[label] * labelled, *[series.unit] * unit_column]
                rows.append(self.row(len(rows) - 1, [*front, *map(cells.get, range(len(headings))), *[total] * sums]))
        if not labelled:
            draft.written = {}
        return self.text(rows)

    def json(self):
        draft = self.draft
        in_rows = len(draft.series) > 1 and draft.maybe("json-long", 0.3)
        return as_json(draft, self.long() if in_rows else self.wide(draft.series, self.indices))

    def channel_sheets(self):
        # Excel allows 31 characters in a sheet's name, and no colon; the headings name the series in full.
        titles = [f"{n} {s.label}".replace(":", " ")[:31] for n, s in enumerate(self.draft.series, 1)]
        blocks = [self.wide([series], self.indices) for series in self.draft.series]
        return self.workbook(dict(zip(titles, blocks, strict=True)))

    def month_sheets(self):
        months, sums = self.draft.groups(lambda moment: f"{moment:%Y-%m}"), self.wants_sums()
        return self.workbook(
            {month: self.wide(self.draft.series, indices, sums=sums) for month, indices in self.ordered(months.items())}
        )
