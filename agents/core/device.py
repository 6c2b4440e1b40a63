"""The base of every device."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.declarations import Sensor
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Stage
from wattville.base.jit.compiling import inlined


def _is_electric(table: AgentTable) -> Any:
    """As its parameter says, or else unless it burns gas."""
    if stated := table.agent_class.parameters.get("electric"):
        return table[stated.attribute]
    return all(getattr(sensor, "carrier", "") != "gas" for sensor in table.agent_class.sensors.values())


class Device(Agent):
    """An agent that uses, makes or stores energy. Give a subclass a `kind`, declarations and `advance`.

    The class statement takes the keywords `roles`, `warms_up`, `end_use`, `label`, `colour` and `icon`.
    """

    stage: ClassVar[Stage] = Stage.LOADS
    # In a compiled kind, `prepare` and `advance` run under Numba, with NumPy records for `self` and `ports`.
    # This is not inherited: a subclass's own methods are plain Python unless it asks.
    _compiled: ClassVar[bool] = False
    state_is_in_row: ClassVar[bool] = True  # of a compiled kind: so that a copy of the row can undo an interval
    derived_ratings: ClassVar[Mapping[str, Callable[[AgentTable], Any]]] = {"electric": _is_electric}
    prepare: ClassVar[Callable[[Any, Ports, float], None] | None] = None

    power_kw = Sensor("kW", "Electric power now; positive when consumed")
    energy_kwh = Sensor("kWh", "Electric energy since the start", carrier="electricity")

    def __init_subclass__(cls, **traits: Any) -> None:
        inherited = cls.kind_traits.contracts
        super().__init_subclass__(**traits)
        for contract in cls.kind_traits.contracts[len(inherited) :]:
            cls.needs = tuple(dict.fromkeys((*cls.needs, *contract.needs)))
            if "stage" not in vars(cls) and cls.stage == Stage.LOADS:
                cls.stage = contract.stage

    def advance(self, ports: Ports, hours: float) -> None:
        """Move on by `hours`, over which commands and weather stay as they are."""

    def consume(self, ports: Ports, power_kw: float, hours: float, *, now_kw: float | None = None) -> None:
        """Draw electric power from the site, or feed it in if negative. `now_kw` is the last, if not the mean."""
        book(self, ports, power_kw * hours, power_kw if now_kw is None else now_kw)


def compiled_in(device_class: type, method: str) -> Any:
    """The class that defines a kind's method, if it has it compiled; otherwise None."""
    owner = next(each for each in device_class.__mro__ if method in vars(each))
    return owner if vars(owner).get("_compiled") else None


@inlined
def most_draw_kw(device: Any, ports: Ports) -> float:
    """What its `cap_kw` and the meter's limit let a device draw.

    A kind with a cap also keeps in `reached_kw` its highest power in the last interval or, if it is plant, after
    `prepare` the highest that it may reach in the next.
    """
    return device.cap_kw if device.cap_kw < ports.draw_kw else ports.draw_kw  # false while there is no cap (NaN)


@inlined
def book(device: Device, ports: Ports, energy_kwh: float, power_now_kw: float) -> None:
    """Enter an interval's electricity in the device's own account and, apart from that, on the site's wires."""
    device.power_kw = power_now_kw
    device.energy_kwh += energy_kwh
    ports.power_kw += power_now_kw
    ports.electric_kwh += energy_kwh
