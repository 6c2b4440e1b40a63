"""Takes the news of a live run's feeds into the simulation, and says when their data run out."""

import logging
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from wattville.base.times import MINUTE, SECOND, format_duration
from wattville.environment.clock import Phase
from wattville.environment.feeds import FEED, DataFeed, unpacked
from wattville.environment.timelines import NEVER, Timeline
from wattville.environment.weather.fed import LAID_AGAIN_US, FedWeather, fed_weather
from wattville.environment.weather.outdoors import Outdoors
from wattville.messaging.message import Message
from wattville.messaging.topics import COMMUNITY

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_FIRST_WAIT_US = MINUTE  # for a topic's retained message, or a service's first answer
_MOST_GAPS_LISTED = _MOST_NOTES = 5
_log = logging.getLogger("wattville")


class Feeds:
    """Only a live run and its replay have these. Nothing here reads a file or the network after the start."""

    def __init__(self, model: "Community", weather: Any, outdoors: Outdoors | None) -> None:
        """It gives the model weather that can be revised, if the scenario's may change."""
        self._model = model
        self.by_topic: dict[str, DataFeed] = {}
        self.on_prices: list[Callable[[], None]] = []
        """Called when a price or the carbon intensity has been revised."""
        self.is_watched = False  # by somebody who reads the log; a replay repeats no warnings
        self.copies: dict[str, bytes] = {}  # of the files as first read, until they are in the results folder
        self._accounts: dict[DataFeed, _FeedAccount] = {}
        model.weather = fed_weather(model.weather, weather, outdoors, model.calendar, self.by_topic)
        if isinstance(model.weather, FedWeather):
            model.env.call_every(LAID_AGAIN_US, Phase.CONDITIONS, self._lay_weather_again, LAID_AGAIN_US)
        model.bus.subscribe(f"{FEED}#", self._take)
        model.env.call_at(0, Phase.CONDITIONS, self._begin)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"is_watched": False}

    def follow(self, timeline: Timeline[Any], apply: Callable[[Any], None]) -> None:
        """As `Community.follow`, for a timeline that may be revised."""
        follower = _Follower(self._model, timeline, apply)
        self.on_prices.append(follower.look)
        self._model.env.call_at(self._model.env.now, Phase.CONDITIONS, follower.look)

    def watch(self) -> None:
        """Log from now on, beginning with what is still missing."""
        self.is_watched = True
        for account in self._accounts.values():
            account.warn_if_missing()

    def _begin(self) -> None:
        self._accounts = {feed: _FeedAccount(self._model, feed) for feed in self.by_topic.values()}

    def _take(self, message: Message) -> None:
        model, feed, news = self._model, self.by_topic.get(message.topic), message.payload
        if feed is None:
            source = unquote(message.topic.split("/")[1])
            model.no_effect.claim(f"the recording has data from {source}, which this scenario does not use")
        elif "fault" in news:
            self._accounts[feed].fail(news["fault"])
        elif "note" in news:
            self._accounts[feed].remark(news["note"])
        elif "leap" in news:
            self._accounts[feed].leap(news["leap"])
        else:
            rows, now = unpacked(news["rows"]), model.env.now
            feed.learn(rows, now)
            feed.revise(now)
            if feed.kind != "weather":
                for action in self.on_prices:
                    action()
            elif any(each.starts[0] <= model.calendar.origin_us + now for each in rows.values()):
                model.show_weather()  # news of later hours touches no site
            self._accounts[feed].renewed()

    def _lay_weather_again(self) -> None:
        assert isinstance(self._model.weather, FedWeather)
        self._model.weather.revise(self._model.env.now)


class _Follower:
    """An event that a revision has overtaken does nothing."""

    def __init__(self, model: "Community", timeline: Timeline[Any], apply: Callable[[Any], None]) -> None:
        self._env, self._timeline, self._apply = model.env, timeline, apply
        self._due_us = NEVER

    def look(self) -> None:
        now = self._env.now
        if (next_us := self._timeline.next_change(now)) != self._due_us:
            self._due_us = next_us
            if next_us < NEVER:
                self._env.call_at(next_us, Phase.CONDITIONS, self._wake)
        self._apply(self._timeline.at(now))

    def _wake(self) -> None:
        if self._due_us == self._env.now:
            self.look()


class _FeedAccount:
    """One feed's gaps and faults. Each has one note, which is rewritten, so weeks of them take no more room."""

    def __init__(self, model: "Community", feed: DataFeed) -> None:
        self._model, self._feed = model, feed
        self._gaps: deque[tuple[str, int, int]] = deque(maxlen=_MOST_GAPS_LISTED)
        self._gap_count = self._missed_us = self._faults = self._leaps = 0
        self._lacks, self._lacked_earlier = "", set[str]()
        self._missing_since_us: int | None = None
        self._is_told, self._has_had_data = False, False
        self._notes: dict[str, str] = {}
        self._follower = _Follower(model, feed, self._check)
        self._follower.look()

    def renewed(self) -> None:
        self._follower.look()
        self._note("credit", self._feed.credit)
        ends = [int(rows.ends[-1]) - self._origin_us for rows in self._feed.known.values() if len(rows)]
        if ends := [end for end in ends if end > self._model.env.now]:
            self._announce("new_data", until=self._model.calendar.local(min(ends)).isoformat())

    def leap(self, change: str) -> None:
        self._leaps += 1
        feed, times = self._feed, self._times(self._leaps)
        self._note("leap", f"{feed.label}: its {feed.what} leapt {times}, {change}. They apply, but check their unit")
        self._warn(self._notes["leap"])
        self._announce("data_leap", cause=change)

    def fail(self, cause: str) -> None:
        self._faults += 1
        label, times = self._feed.label, self._times(self._faults)
        kept = ", so its earlier data stay" * bool(self._feed.known)
        self._note("fault", f"{label} could not be used {times}{kept}: {cause}")
        self._warn(f"{label} cannot be used{kept}: {cause}")
        self._announce("data_fault", cause=cause)

    def remark(self, text: str) -> None:
        if text not in self._notes and len(self._notes.keys() - {"fault", "gaps", "leap", "credit"}) < _MOST_NOTES:
            self._note(text, f"{self._feed.label}: {text}")
            self._warn(self._notes[text])

    def warn_if_missing(self) -> None:
        if self._is_told and self._missing_since_us is not None:
            feed, since = self._feed, self._clock(self._missing_since_us)
            self._warn(f"{feed.label} has no {self._lacks} from {since} on, so {feed.stand_in}")

    @property
    def _origin_us(self) -> int:
        return self._model.calendar.origin_us

    def _times(self, count: int) -> str:
        when = self._clock(self._model.env.now)
        return f"at {when}" if count == 1 else f"{count:,} times, last at {when}"

    def _check(self, lacks: str) -> None:
        """A gap ends, and another begins, when what is missing changes."""
        feed, now, since_us = self._feed, self._model.env.now, self._missing_since_us
        is_excused = now == self._model.end_us or (feed.may_lack_first and not self._has_had_data)
        if since_us is not None and lacks != self._lacks and not (lacks and is_excused):
            self._missing_since_us = None
            if self._is_told:
                if len(self._gaps) == _MOST_GAPS_LISTED:
                    self._lacked_earlier.add(self._gaps[0][0])
                self._gaps.append((self._lacks, since_us, now))
                self._gap_count, self._missed_us = self._gap_count + 1, self._missed_us + now - since_us
            if self._is_told and not lacks:
                self._warn(f"{feed.label} has {self._lacks} again, after {_rounded(now - since_us)}")
                self._announce("data_back")
            self._is_told = False
            self._note_gaps()
        if lacks and self._missing_since_us is None and not is_excused:
            self._missing_since_us, self._lacks = now, lacks
            self._note_gaps()
            wait_us = 0 if self._has_had_data or feed.files else _FIRST_WAIT_US
            self._model.env.call_at(now + wait_us, Phase.SENSORS, partial(self._tell, now))
        self._has_had_data |= lacks != feed.what

    def _tell(self, since_us: int) -> None:
        if self._missing_since_us == since_us and not self._is_told:
            self._is_told = True
            self.warn_if_missing()
            self._announce("data_missing", since=self._model.calendar.local(since_us).isoformat(), lacks=self._lacks)

    def _note_gaps(self) -> None:
        spans = [(what, f"from {self._clock(start)} to {self._clock(end)}") for what, start, end in self._gaps]
        if self._missing_since_us is not None:
            spans.append((self._lacks, f"from {self._clock(self._missing_since_us)} on"))
        if earlier := self._gap_count - len(self._gaps):
            length = _rounded(self._missed_us - sum(end - start for _, start, end in self._gaps))
            what = " or ".join(sorted(self._lacked_earlier))
            spans.insert(0, (what, f"in {earlier:,} earlier gap{'s' * (earlier > 1)} of {length} in all"))
        gaps = ", ".join(
            f"no {what} {', '.join(span for _, span in own)}" for what, own in groupby(spans, itemgetter(0))
        )
        self._note("gaps", gaps and f"{self._feed.label} had {gaps}; there {self._feed.stand_in}")

    def _note(self, key: str, text: Any) -> None:
        """In place of the last one under that key."""
        notes, old = self._model.notes, self._notes.pop(key, None)
        at = notes.index(old) if old in notes else len(notes)
        notes[at : at + 1] = [text] if text else []
        if text:
            self._notes[key] = text

    def _announce(self, event: str, **details: Any) -> None:
        feed = self._feed
        speaker = self._model.directory[f"{COMMUNITY}/{feed.speaker}"]
        speaker.announce(event, data=feed.kind, source=feed.source, **details)

    def _warn(self, text: str) -> None:
        if self._model.feeds and self._model.feeds.is_watched:
            _log.warning("%s.", (text[0].upper() + text[1:] if self._feed.topic else text).rstrip("."))

    def _clock(self, time_us: int) -> str:
        return f"{self._model.calendar.local(time_us):%Y-%m-%d %H:%M}"


def _rounded(span_us: int) -> str:
    unit_us = MINUTE if span_us >= MINUTE else SECOND
    return format_duration(max(1, round(span_us / unit_us)) * unit_us)
