"""Turns a real device's energy counters, which reset and run backwards, into net energy."""

from wattville.base.times import HOUR
from wattville.messaging.mqtt.device_topics import DeviceTopics

_ROUNDING_KWH = 0.01
_GAP = 2  # times the last interval
_MOST_HASTE = 4  # near a run's planned end


class RisingCounter:
    """One that falls starts anew, unless it springs straight back. It may count away from 0 in either direction."""

    def __init__(self) -> None:
        self.last: float | None = None
        self._before_reset: float | None = None

    def rise(self, counter: float) -> float:
        last, before_reset = self.last, self._before_reset
        self.start_at(counter)
        rise = 0.0
        if last is not None and abs(counter) < abs(last):
            self._before_reset = last if before_reset is None else before_reset
        elif before_reset is not None and abs(counter) >= abs(before_reset):
            rise = counter - before_reset
        elif last is not None:
            rise = counter - last
            self._before_reset = None if rise else before_reset
        return rise

    def start_at(self, counter: float) -> None:
        self.last, self._before_reset = counter, None


class EnergyCounters:
    """Import less export.

    A counter that `runs_back` on export is net already, but on other hardware the same one counts only import. It is
    taken as net once it has been seen to fall with an export.
    """

    def __init__(self, wiring: DeviceTopics) -> None:
        sources = wiring.sources.get("counter_kwh", [])
        self._may_run_back = any(source.runs_back for source in sources)
        self._sign = sources[0].sign if sources else 1.0
        self._is_unsigned = wiring.unsigned_generation
        self._main, self._returned = RisingCounter(), RisingCounter()
        self._is_net = False

    def gain(self, counter: float | None, returned: float | None, exports: bool) -> float:
        """`exports` is whether its power is negative now, or was at the last reading."""
        exported = 0.0 if returned is None else self._returned.rise(returned)
        if counter is None:
            return 0.0 if self._is_net else -exported
        last = self._main.last
        if self._may_run_back and self._is_unsigned:  # both may show the same generation
            return min(self._main.rise(counter), -exported)
        if self._may_run_back and last is not None:
            fall = (last - counter) * self._sign
            if returned is None:  # a reset goes nearly to 0
                ran_back = fall > 0 and exports == (self._sign > 0) and abs(counter) > abs(last) / 2
            else:
                ran_back = fall > 0 and exported != 0 and fall <= abs(exported) + _ROUNDING_KWH
            self._is_net |= ran_back
            if ran_back or (self._is_net and fall < 0 < abs(counter) < abs(last)):
                self._main.start_at(counter)
                return counter - last
        return self._main.rise(counter) - (0.0 if self._is_net else exported)


class CountedEnergy:
    """Says when each gain of a counter is booked.

    One that took over half a step to build up is spread over as long again. At once, it would be a spike of power.
    """

    def __init__(self) -> None:
        self._total_kwh = 0.0
        self._spread: list[tuple[float, float, float]] = []  # the kWh, from when, and for how long
        self._read_us: int | None = None
        self._changed_us = self._last_took_us = 0
        self._gaps_until_us = 0.0

    def add(self, gain_kwh: float, now_us: int, step_us: int, left_us: float, power_kw: float) -> None:
        """At each reading. `power_kw` tells how long a coarse counter took, whose readings seldom change."""
        if self._read_us is None:
            self._read_us = self._changed_us = now_us
        took_us, self._read_us = now_us - self._read_us, now_us
        if gain_kwh:
            if power_kw:
                took_us = max(took_us, round(min(now_us - self._changed_us, abs(gain_kwh / power_kw) * HOUR)))
            self._total_kwh, self._changed_us = self._total_kwh + gain_kwh, now_us
            self._spread = [each for each in self._spread if each[1] + each[2] > now_us]
            span_us = min(took_us, max(left_us, took_us / _MOST_HASTE))
            if span_us > (step_us / 2 if span_us == took_us else step_us):
                is_of_a_gap = 0 < _GAP * self._last_took_us < took_us  # these wait for each other
                start_us = max(now_us, self._gaps_until_us) if is_of_a_gap else now_us
                self._spread.append((gain_kwh, start_us, span_us))
                self._gaps_until_us = start_us + span_us if is_of_a_gap else self._gaps_until_us
            self._last_took_us = took_us

    def waiting_kwh(self, time_us: float) -> float:
        return sum(kwh * max(0.0, 1 - max(0.0, time_us - start) / span) for kwh, start, span in self._spread)

    def booked_by(self, time_us: float) -> float:
        """From the start until an instant that is not before the last reading."""
        return self._total_kwh - self.waiting_kwh(time_us)
