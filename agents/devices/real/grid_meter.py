"""A real meter at a site's connection."""

from collections.abc import Mapping
from typing import Any, ClassVar

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Sensor
from wattville.agents.core.device import book
from wattville.agents.core.ports import Ports
from wattville.agents.devices.real.real import Real


class RealMeter(Real, label="Unmetered rest", icon="electric_meter"):
    """Books what it measures, less what the site's other real devices explain.

    So the site's own meter reads what this one does, plus the simulated devices.
    """

    kind = "unmetered"
    one_per_site = True
    _real_role = "meter"
    _written_by: ClassVar = {}

    stale = Sensor("", "Whether its fallback applies", initial=True)
    grid_kw = Sensor("kW", "What it measures; positive when importing")

    def __init__(self, table: AgentTable, row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table, row, site, name, settings)
        self._counted_kwh: dict[str, float] = {}  # by the others' counters, when it last advanced
        self._explained_kwh = 0.0  # by the others, while its own counter was not heard

    def start(self) -> None:
        super().start()
        self._counted_kwh = {each.address: each.counted.booked_by(self.model.env.now) for each in self._others()}

    def advance(self, ports: Ports, hours: float) -> None:
        others, earlier = self._others(), self._counted_kwh
        self._counted_kwh = {each.address: each.counted.booked_by(ports.until_us) for each in others}
        others_kwh = sum(
            self._counted_kwh[each.address] - earlier.get(each.address, 0.0)
            if each.wiring.by_counter
            else each.measured_kw * hours
            for each in others
        )
        if not self.wiring.by_counter:
            rest_kwh = 0.0 if self._is_blind else self.measured_kw * hours - others_kwh
        elif self._stale:  # its counter will make up for the gap, so the others' share of that is taken out then
            rest_kwh = self._due_kwh(ports)
            self._explained_kwh += others_kwh * ("counter_kwh" in self._readings)
        else:
            rest_kwh = self._due_kwh(ports) - others_kwh
        book(self, ports, rest_kwh * ports.supply_on, self._power_kw() * ports.supply_on + 0.0)
        self._show()

    def _count(self, gain_kwh: float, power_kw: float) -> None:
        explained_kwh, self._explained_kwh = self._explained_kwh, 0.0
        super()._count(gain_kwh - explained_kwh, power_kw)

    @property
    def _is_blind(self) -> bool:
        """The other real devices then count by themselves."""
        return self._stale and (self.fallback == "zero" or (self.fallback == "hold" and not self._readings))

    def _others(self) -> list[Real]:
        devices = getattr(self.model, "real_devices", ())  # there are none in the warm-up
        return [each for each in devices if each.site == self.site and each is not self]

    def _power_kw(self) -> float:
        return 0.0 if self._is_blind else self.measured_kw - sum(each.measured_kw for each in self._others())

    def _show(self) -> None:
        super()._show()
        self.stale, self.grid_kw = self._stale, self.measured_kw

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        return {}
