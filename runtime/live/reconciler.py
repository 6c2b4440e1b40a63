"""Brings one setting of a real device to the value wanted now, and back to its owner's. It has no clock or broker."""

import math
from collections import deque
from collections.abc import Callable
from enum import StrEnum, auto
from typing import Any

_FIRST_RETRY_S, _LAST_RETRY_S = 2.0, 60.0
_ANSWER_S = 5.0  # before a retry, if the device has said nothing
_OBEY_S = 10.0  # before it counts as disobedient
_ECHO_S = 30.0  # the longest that a report lags its command, or that a dead connection goes unnoticed
_STEADY_S = 60.0  # a value that has held this long was obeyed, whatever changes it later
_TRIES = 3
_MOST_REMEMBERED = 100
_ANY_CHANGE = object()


class CommandStatus(StrEnum):
    """From best to worst."""

    CONFIRMED = auto()
    SENT = auto()  # to a device that does not report this setting
    PENDING = auto()
    IGNORED = auto()


class Complaint(StrEnum):
    IGNORED = auto()
    UNREPORTED = auto()
    GUESSED = auto()  # the owner's value is unknown, so the fallback takes its place
    UNKNOWN = auto()  # and there is no fallback


class Reconciler:
    """The caller sends `target` when `due_s` has come, and then calls `sent`. Times are seconds of any steady clock.

    While `owed` is true the device has been changed, and `way_back` undoes that. `fallback` gives what to use if the
    owner's value is unknown, from the first value commanded. A setting that is not `written` only changes with another.
    """

    def __init__(
        self,
        can_report: bool,
        tolerances: tuple[float, float] = (0.0, 0.0),
        fallback: Callable[[Any], Any] = lambda _: None,
        written: bool = True,
        restored: bool = True,
    ) -> None:
        self._can_report, self._written, self._restored = can_report, written, restored
        self._held_tolerance, self._restored_tolerance = tolerances
        self._fallback_for = fallback
        self.wanted: Any = None
        self.owed = False
        self.owners: Any = None
        self.fallback: Any = None
        self.reported: Any = None  # the last that is known of it, however old
        self.ever_reported = False
        self._current: Any = None  # the same, unless a command or a gap may have outdated it
        self._is_final = False
        self._in_flight: deque[tuple[Any, float]] = deque(maxlen=_MOST_REMEMBERED)  # sent, and not yet reported
        self._ever_sent: set[Any] | None = set()  # kept until its first report
        self._sent_at_s = self._confirmed_at_s = -math.inf
        self._unobeyed_since_s = math.inf
        self._complaint: Complaint | None = None
        self._unsent, self._tries = True, 0  # of the present target
        self._answered = self._heard = False  # since it was last sent: with this setting, and with anything

    @property
    def way_back(self) -> Any:
        return self.fallback if self.owners is None else self.owners

    @property
    def target(self) -> Any:
        return self.wanted if self.wanted is not None else self.way_back if self.owed else None

    @property
    def is_uninformed(self) -> bool:
        """Whether a report would be worth a moment's wait."""
        return self._can_report and self._restored and self._current is None and not self._tries

    @property
    def is_confirmed(self) -> bool:
        """Its report agrees, and no earlier command of ours may yet change that."""
        return self._agrees and all(self._is_same(self.target, value) for value, _ in self._in_flight)

    @property
    def status(self) -> CommandStatus:
        if self.target is None or self._is_passive or self._agrees:
            return CommandStatus.CONFIRMED
        if not self._unsent and self._is_unverifiable:
            return CommandStatus.SENT
        return CommandStatus.IGNORED if self._complaint == Complaint.IGNORED else CommandStatus.PENDING

    @property
    def awaits_confirmation(self) -> bool:
        """At the end of a run: whether its value has yet to leave, or to be reported by a device that reports it."""
        if self.target is None or self._agrees:
            return False
        return self._unsent or (self._can_report and (self.ever_reported or not self._heard))

    def want(self, value: Any) -> None:
        """None is a release."""
        if value != self.wanted:
            self.wanted, self._is_final = value, False
            self._restart()

    def take_over(self, owners: Any, fallback: Any) -> None:
        """What an earlier run left changed."""
        self.owed, self.owners, self.fallback, self._ever_sent = True, owners, fallback, None

    def hand_back(self, safe: Any = None) -> None:
        """For good: to the owner's value, or to `safe` in its place."""
        self.want(None)
        self._tries = min(self._tries, 1)
        if safe is not None and not self._written:
            self.close()
        elif safe is not None:
            self.owed, self.owners, self._is_final = True, safe, True
            self._restart()

    def close(self) -> None:
        self.owed, self.owners, self.fallback, self._is_final = False, None, None, False
        self._in_flight.clear()

    def doubt(self, cut_off: bool = False) -> None:
        """A command may have been lost, and the device may have changed. No answer outlasts being `cut_off`."""
        if cut_off:
            self._in_flight.clear()
        self._current, self._unobeyed_since_s = None, math.inf
        self._restart()

    def hear(self) -> None:
        """Any sign of life."""
        self._heard = True

    def infer(self, value: Any) -> None:
        """What other readings show of a setting that has never been reported; None if nothing."""
        if not self.ever_reported:
            self._learn_owners(value)
            self.reported = value

    def report(self, value: Any, now_s: float, retained: bool = False) -> None:
        was_confirmed = self.is_confirmed
        self._learn_owners(value)
        self.reported = self._current = value
        self.ever_reported, self._ever_sent = True, None
        if not retained:
            self._answered = True
            if self._in_flight and self._is_echo(self._in_flight[0][0], value):
                self._in_flight.popleft()
                self._unobeyed_since_s = math.inf
        if self.is_confirmed and not was_confirmed:
            self._confirmed_at_s = now_s
        elif was_confirmed and not self.is_confirmed:
            self._unobeyed_since_s = now_s
            if now_s - max(self._confirmed_at_s, self._sent_at_s) > _STEADY_S:
                self._tries, self._complaint = 0, None
        if self.wanted is None and self.owed and self.is_confirmed and self._answered:
            self.close()  # at once, since the next report may be its owner's doing

    def due_s(self) -> float:
        if self.target is None:
            return math.inf
        if self._unsent:
            return -math.inf
        if self._is_passive or self.is_confirmed or (self._agrees and self._tries > 1) or self._is_unverifiable:
            return math.inf
        wait_s = min(_LAST_RETRY_S, _FIRST_RETRY_S * 2 ** min(self._tries - 1, 10))
        return self._sent_at_s + (wait_s if self._answered else max(wait_s, _ANSWER_S))

    def borrow(self) -> None:
        """Before a command goes out: note what to restore."""
        if self.wanted is not None and self._restored and not self.owed:
            self.owed, self.owners, self.fallback = True, self.reported, self._fallback_for(self.wanted)

    def sent(self, now_s: float) -> None:
        value = _ANY_CHANGE if self._is_passive else self.target
        if self._current is not None and not self._is_same(value, self._current, exactly=True):
            self._current = None
        if self._in_flight and self._in_flight[-1][0] == value:
            self._in_flight.pop()
        if self._current is None:  # a device that has the value already may not answer
            self._in_flight.append((value, now_s))
        if self._ever_sent is not None:
            self._ever_sent.add(value)
            self._ever_sent = self._ever_sent if len(self._ever_sent) < _MOST_REMEMBERED else None
        self._unsent = self._answered = self._heard = False
        self._tries, self._sent_at_s = self._tries + 1, now_s
        self._unobeyed_since_s = min(self._unobeyed_since_s, now_s)

    def review(self, now_s: float) -> Complaint | None:
        """Call this often. Gives each complaint once."""
        while self._in_flight and now_s - self._in_flight[0][1] > _ECHO_S:
            self._in_flight.popleft()
        before, is_overdue = self._complaint, self._tries > _TRIES or now_s - self._unobeyed_since_s > _OBEY_S
        if self.wanted is None and self.owed and self.owners is None and self._unsent:
            self._complaint = Complaint.UNKNOWN if self.fallback is None else Complaint.GUESSED
            if self.fallback is None:
                self.close()
                return Complaint.UNKNOWN
        elif self.target is None or self._is_passive or (self._agrees and self._tries <= _TRIES):
            self._complaint, self._unobeyed_since_s = None, math.inf
        elif self._is_unverifiable and not self._unsent:
            self._complaint = Complaint.UNREPORTED if self._can_report else None
            self._unobeyed_since_s = math.inf
        elif is_overdue and self._can_report and (self.ever_reported or not self._heard):
            self._complaint = Complaint.IGNORED
        is_quiet = self.is_confirmed or (self._is_unverifiable and self._heard and not self._unsent)
        if self.wanted is None and self.owed and is_quiet and now_s - self._sent_at_s > _ECHO_S:
            self.reported = self.way_back
            self.close()
        return self._complaint if self._complaint != before else None

    @property
    def _agrees(self) -> bool:
        if self._unsent or self._current is None:
            return False
        return self._is_same(self.target, self._current, exactly=self.wanted is None and not self._is_final)

    @property
    def _is_passive(self) -> bool:
        return self.wanted is not None and not self._written

    @property
    def _is_unverifiable(self) -> bool:
        """It has no such reading, or is alive and never gives it."""
        return not self._can_report or (not self.ever_reported and self._heard and self._tries >= _TRIES)

    def _restart(self) -> None:
        self._unsent, self._answered, self._heard, self._tries = True, False, False, 0

    def _learn_owners(self, value: Any) -> None:
        """A first report of a value that we never sent is from before our commands, or from a device that lost them."""
        is_first = self.owed and self.owners is None and self._written and self._ever_sent is not None
        if is_first and value is not None and not any(self._is_same(each, value) for each in self._ever_sent or ()):
            self.owners = value
            if self.wanted is None:
                self._restart()

    def _is_echo(self, sent: Any, value: Any) -> bool:
        if sent is _ANY_CHANGE:
            return not self._is_same(self.owners, value, exactly=True)
        return self._is_same(sent, value)

    def _is_same(self, one: Any, other: Any, exactly: bool = False) -> bool:
        if all(isinstance(each, int | float) and not isinstance(each, bool) for each in (one, other)):
            return abs(one - other) <= (self._restored_tolerance if exactly else self._held_tolerance) + 1e-9
        return one == other
