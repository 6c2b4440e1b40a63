"""The columns that say when an interval was."""

from datetime import UTC

from .draft import midnight

# Shapes whose first column is the day on which the interval starts.
DATED = {"date-time": 4, "date-end": 2, "date-start-end": 2, "date-range": 2, "numbered": 2}
STAMPED = {"stamp": 6, "start": 3, "end": 3, "unlabelled-end": 2, "start-end": 4, "range": 2}


class Clock:
    def __init__(self, draft, layout):
        self.draft = draft
        rng = draft.rng
        styles = {"iso": 4, "us" if draft.american else "day-first": 7}
        if layout == "json":
            styles = {"iso": 2}
        if layout != "day-rows":
            styles |= {"iso-offset": 3, "utc": 2, "unix": 1}
        self.style = draft.pick("time", styles)
        self.shape = "date-time" if layout == "day-rows" else draft.pick("stamps", self.shapes())
        self.zone = UTC if self.style == "utc" else draft.zone
        day_first = {"german": ["%d.%m.%Y"], "dutch": ["%d-%m-%Y"], "unknown": ["%d.%m.%Y", "%d/%m/%Y"]}
        self.date_form = {
            "us": "%m/%d/%Y",
            "day-first": rng.choice(day_first.get(draft.language, ["%d/%m/%Y"])),
        }.get(self.style, "%Y-%m-%d")
        self.seconds = rng.random() < 0.4
        self.joint = rng.choice(" T") if self.style.startswith(("iso", "utc")) else " "
        self.zulu = self.style == "iso-offset" and draft.maybe("zulu", 0.3)
        self.milliseconds = self.style == "unix" and draft.maybe("milliseconds", 0.3)
        self.suffix = ""
        if self.style == "utc" and draft.maybe("zone-in-heading", 0.6):
            self.suffix = " (UTC)"
        elif self.style == "utc" or (self.is_local and draft.maybe("zone-in-preamble", 0.08)):
            draft.notes.append((draft.words["zone"], str(self.zone)))
        elif self.is_local:
            draft.given["timezone"] = draft.zone.key

    @property
    def is_local(self):
        return self.style in ("iso", "us", "day-first")

    @property
    def tells_start(self):
        """Bare stamps count as starts only where they visibly begin at the local midnight."""
        if self.draft.quantity == "counter" or self.shape not in ("stamp", "unlabelled-end"):
            return True
        return self.shape == "stamp" and (self.is_local or (self.style == "iso-offset" and not self.zulu))

    def shapes(self):
        if self.draft.quantity == "counter":  # readings are taken at instants
            return {"stamp": 3, "date-time": 1 if self.is_local else 0}
        shapes = STAMPED | (DATED if self.is_local else {})
        if self.style == "unix":
            del shapes["range"]
        if self.draft.kind == "price":  # a price's start is always to be found
            del shapes["unlabelled-end"]
        return shapes

    def headings(self):
        keys = {
            "end": ["ending"],
            "unlabelled-end": ["stamp"],
            "date-end": ["date", "ending"],
            "numbered": ["date", "hour" if self.draft.minutes == 60 else "period"],
        }.get(self.shape, self.shape.split("-"))
        return [self.draft.words[key] + self.suffix for key in keys]

    def cells(self, start, step):
        end = start + step
        if self.shape not in DATED:
            moments = {"stamp": [start], "start": [start], "end": [end], "unlabelled-end": [end]}
            stamps = [self.stamp(moment) for moment in moments.get(self.shape, [start, end])]
            return [" - ".join(stamps)] if self.shape == "range" else stamps
        local = start.astimezone(self.zone)
        begins, ends = self.time(local), self.time(end.astimezone(self.zone))
        rest = {
            "date-time": [begins],
            "date-end": [self.closing(ends)],
            "date-start-end": [begins, ends],
            "date-range": [f"{begins} - {ends}"],
            "numbered": [(start - midnight(local.date(), self.zone)) // step + 1],
        }
        return [self.date(local), *rest[self.shape]]

    def stamp(self, moment):
        if self.style == "unix":
            return int(moment.timestamp()) * (1000 if self.milliseconds else 1)
        if self.zulu:
            return f"{moment:%Y-%m-%dT%H:%M:%S}Z"
        local = moment.astimezone(self.zone)
        if self.style == "iso-offset":
            return local.isoformat(self.joint, "seconds" if self.seconds else "minutes")
        return self.date(local) + self.joint + self.time(local)

    def date(self, day):
        if self.style == "us":
            return f"{day.month}/{day.day}/{day.year}"
        return day.strftime(self.date_form)

    def time(self, moment):
        minutes = f"{moment.minute:02}" + (":00" if self.seconds else "")
        # A day's last end is written 24:00, which has no form with AM and PM.
        if self.style == "us" and self.shape != "date-end":
            return f"{moment.hour % 12 or 12}:{minutes} {'AM' if moment.hour < 12 else 'PM'}"
        return f"{moment.hour:02}:{minutes}"

    @staticmethod
    def closing(text):
        return "24" + text[2:] if text.startswith("00:00") else text
