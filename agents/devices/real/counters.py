"""Turns a real device's energy counters, which reset and run backwards, into net energy."""

from wattville.messaging.mqtt.device_topics import DeviceTopics

_ROUNDING_KWH = 0.01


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
