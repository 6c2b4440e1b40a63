"""The base of every agent: a Mesa agent that is a thin handle on one row of its kind's table."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import repeat
from operator import getitem, itemgetter, setitem
from typing import TYPE_CHECKING, Any, ClassVar

import mesa
import numpy as np

from wattville.agents.core.declarations import Action, Actuator, Declared, Parameter, PowerLimit, Sensor, Setting
from wattville.agents.core.lazy_registry import NUMBERS
from wattville.agents.core.roles import Nameplate, Traits
from wattville.agents.core.rows import Cell, Row, RowTable, layout_of
from wattville.base.display import MOMENT, card
from wattville.base.errors import InputError, invalid
from wattville.base.values import LARGEST
from wattville.environment.randomness import key_of, uniform
from wattville.messaging.bus import Subscription
from wattville.messaging.message import Message, Payload

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_DIVISORS = ("cop", "cooling_cop", "efficiency", "round_trip", "volume_l")


@lru_cache(maxsize=2**18)  # the same string again is quicker to look up
def command_topic(site: str, to: str) -> str:
    return f"{to}/set" if "/" in to else f"{site}/{to}/set"


class Agent(mesa.Agent, Row):
    """Anything with a place on the bus: `<site>/<name>`."""

    kind: ClassVar[str] = ""
    kind_traits: ClassVar[Traits] = Traits()
    derived_ratings: ClassVar[Mapping[str, Callable[["AgentTable"], Any]]] = {}  # where no parameter gives the rating
    # Keys whose defaults follow from others. If a scenario gives one of those, a region's value for the key yields.
    derived_keys: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    needs: ClassVar[tuple[str, ...]] = ()  # roles or kinds that the same site must have
    one_per_site: ClassVar[bool] = False
    _series: ClassVar[dict[str, str]] = {}  # columns of the timeseries, where {} is the kind, and the sensors summed
    _is_given: ClassVar[bool] = False  # whether its sensors only report what the scenario says
    stands_in_for: ClassVar[type["Agent"] | None] = None  # the kind in whose table its row is, if not its own
    parameters: ClassVar[dict[str, Declared]]
    settings: ClassVar[dict[str, Setting]] = {}
    sensors: ClassVar[dict[str, Declared]]
    actuators: ClassVar[dict[str, Declared]]

    _ids = NUMBERS
    draw_key = Cell()  # of this agent's random draws
    model: "Community"

    def __init_subclass__(cls, **traits: Any) -> None:
        super().__init_subclass__()
        if traits:
            cls.kind_traits = cls.kind_traits.extended(**traits)

        def named(*types: type) -> dict[str, Any]:
            return {c.name: c for c in cls._layout.values() if isinstance(c, Declared) and isinstance(c, types)}

        own_values = {name: cell for name, cell in named(Actuator).items() if cell.default is not None}
        own_values |= named(PowerLimit)
        cls.parameters = named(Parameter) | {n: c for n, c in own_values.items() if n not in named(Parameter)}
        cls.sensors = named(Sensor) | {n: c for n, c in own_values.items() if n not in named(Sensor)}
        cls.actuators = named(Actuator, Action)
        # A subclass's parameter keeps its name, even if its base later gains a setting such as `rows`.
        own = {each.name for each in vars(cls).values() if isinstance(each, Parameter)}
        inherited = {n: s for n, s in cls.settings.items() if n not in own}
        cls.settings = inherited | {n: s for n, s in vars(cls).items() if isinstance(s, Setting)}
        # Much of such a row is worked out anew at each interval, or once from its parameters.
        compiled = (each for each in cls.__mro__ if vars(each).get("_compiled") or vars(each).get("_is_given"))
        fixed = {name for each in compiled if issubclass(each, Row) for name in layout_of(each)}
        cls.guarded_cells = frozenset({*fixed, *cls.actuators, *(each.attribute for each in cls.actuators.values())})

    def __init__(self, table: "AgentTable", row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table.model)
        self._attach(table, row)
        self.agent_table, self.table_row, self.given_settings = table, row, settings
        self.site, self.name = site, name
        self.address = f"{site}/{name}"

    def _repr_html_(self) -> str:
        """What it reports now, and the commands that it takes."""
        state = self.state
        sensors = [[name, _reading(state.get(name), each.unit), each.doc] for name, each in self.sensors.items()]
        actuators = [[name, _allowed(each), each.doc] for name, each in self.actuators.items()]
        return card(
            f"{self.address} ({self.kind}) at {self.model.now:{MOMENT}}",
            [["Sensor", "Now", "Meaning"], *sensors],
            [["Actuator", "Takes", "Meaning"], *actuators],
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an agent is its twin in a copy of the whole simulation."""
        return getitem, (self.model, self.address)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.address}>"

    @property
    def state(self) -> dict[str, Any]:
        """The sensors' values, as in a state message."""
        cells, first = self.row_cells, self.row_start
        return {name: sensor.decode(cells[first + sensor.offset]) for name, sensor in self.sensors.items()}

    def start(self) -> None:
        """Called once, at the start of the run. Subscribe and set things up here."""

    def act(self, **actions: Any) -> None:
        """Called with the `Action` fields of a command, once the site is up to date."""

    def subscribe(self, pattern: str, callback: Callable[[Message], object]) -> Subscription:
        """Listen to a topic filter. One with two levels, such as `meter/state`, is on this agent's site."""
        pattern = f"{self.site}/{pattern}" if pattern.count("/") == 1 else pattern
        return self.model.bus.subscribe(pattern, callback, agent=self)

    def remove(self) -> None:
        """Refused, since its row would run on without it."""
        fix = "Switch it off by a command, or leave it out of the scenario and make a new Simulation"
        raise invalid(f"{self.address} cannot be removed from a simulation", fix)

    def take_assignment(self, declared: Declared, value: Any) -> bool:
        """Somebody else has set an attribute, as `AgentSet.set` does. Says whether that has become a command."""
        actuator = declared if isinstance(declared, Actuator) else self.actuators.get(declared.attribute)
        if actuator:
            plain = actuator.decode(float(value)) if isinstance(value, float) else value
            self.model.dispatcher.assign(self, actuator, plain)
        else:
            self.model.no_effect.assigned(self, declared.attribute)
        return actuator is not None

    def send(self, to: str, fields: Mapping[str, Any] | None = None, **more: Any) -> None:
        """Command a device on this site (`battery`), another site (`home-3/battery`) or a group."""
        self.model.bus.command(command_topic(self.site, to), {**fields, **more} if fields else more, self.address)

    def announce(self, event: str, **details: Any) -> None:
        """Publish on this agent's `/event` topic."""
        self.model.bus.publish(f"{self.address}/event", {"event": event, **details}, self.address)

    def draw(self, purpose: str, day: int = 0, index: int = 0) -> float:
        """A uniform random number that depends only on the seed, this agent and the arguments."""
        return uniform(self.draw_key, key_of(purpose), float(day), float(index))

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        """Faults between the keys that a scenario gives, each with the key to blame."""
        return iter(())

    @classmethod
    def class_for_entry(cls, name: str, entry: Mapping[str, Any]) -> type["Agent"]:
        """The class for this entry of a scenario."""
        return cls

    @classmethod
    def _configure(cls, table: "AgentTable") -> None:
        """Work out the rest of every row from its parameters. Kinds are configured in the order of advancing."""

    @classmethod
    def _warming_up(cls, table: "AgentTable") -> None:
        """Called as the warm-up begins, when all kinds are configured."""

    @classmethod
    def _warmed_up(cls, table: "AgentTable") -> None:
        """Put in place any starting values that the scenario gave."""

    @classmethod
    def _commanded(cls, table: "AgentTable", rows: np.ndarray) -> None:
        """Called when actuators of these rows have changed."""

    @classmethod
    def _results(cls, table: "AgentTable") -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """What this kind adds to the summary, and as columns to the table of sites, for the steps so far."""
        return {}, {}


class AgentTable(RowTable):
    """The agents of one class. `sites` holds each row's site number, or -1 for the community.

    A real device that joins a running simulation has a further table to itself.
    """

    is_remote = False  # whether its rows are in other processes

    def __init__(self, model: "Community", agent_class: type[Agent], sites: np.ndarray) -> None:
        super().__init__(agent_class, len(sites))
        self.model, self.agent_class, self.sites = model, agent_class, sites
        self.agents: list[Any] = []
        self.real: dict[int, Any] = {}  # the rows that real devices fill
        self.left: set[int] = set()  # those of them that have left the run, and keep only their totals
        self.ratings: dict[str, np.ndarray] = {}  # the columns of its nameplates
        self._heard: dict[str, tuple[int, np.ndarray]] = {}

    @property
    def series(self) -> dict[str, str]:
        """Its columns in the community's timeseries, and the sensor that is summed in each."""
        return {column.format(self.agent_class.kind): name for column, name in self.agent_class._series.items()}

    @property
    def present(self) -> np.ndarray:
        """For each row, whether it is still in the run."""
        present = np.ones(len(self), dtype=bool)
        present[list(self.left)] = False
        return present

    @property
    def reacts_to_commands(self) -> bool:
        return self.agent_class._commanded.__func__ is not Agent._commanded.__func__  # type: ignore[attr-defined]

    def make_agent(self, agent_class: type[Agent], row: int, site: str, name: str, settings: Mapping[str, Any]) -> Any:
        return agent_class(self, row, site, name, settings)

    def put(self, attribute: str, rows: np.ndarray, values: Any) -> None:
        self[attribute][rows] = values

    def configure(self) -> None:
        """Complete the rows, and freeze their nameplates."""
        agent_class = self.agent_class
        agent_class._configure(self)
        for name, each in agent_class.actuators.items():
            if isinstance(each, PowerLimit):  # as the scenario gave it, before any command
                self.ratings[name] = np.fmin(self[each.attribute], np.inf)
        for key, default in agent_class.kind_traits.nameplate.items():
            if key in agent_class.derived_ratings:
                values = agent_class.derived_ratings[key](self)
            elif key in agent_class.parameters:
                values = self[agent_class.parameters[key].attribute]
            elif isinstance(constant := getattr(agent_class, key, None), int | float):
                values = constant
            else:
                values = self.ratings[default] if isinstance(default, str) else default
            self.ratings[key] = np.broadcast_to(np.array(values, dtype=float), len(self))
            unusable = ~(self.ratings[key] > 0) if key in _DIVISORS else np.isnan(self.ratings[key])
            for row in np.flatnonzero(unusable)[:1]:
                cause = f"{self.agents[row].address} has no usable {key} for its nameplate"
                raise invalid(cause, "Give it a parameter of that name, above 0")

    @property
    def has_physics(self) -> bool:
        """Whether its agents are devices, and not the grid or controllers."""
        return hasattr(self.agent_class, "stage")

    @property
    def is_cold(self) -> bool:
        """Whether its agents are devices that take no part in the warm-up."""
        return self.has_physics and not self.agent_class.kind_traits.warms_up

    def warming_up(self) -> None:
        self.agent_class._warming_up(self)

    def warmed_up(self) -> None:
        """Start the totals from zero, and put in place the starting values."""
        for sensor in self.agent_class.sensors.values():
            if isinstance(sensor, Sensor) and sensor.total:
                self[sensor.attribute] = 0.0
        self.agent_class._warmed_up(self)

    def commanded(self, rows: np.ndarray) -> None:
        self.agent_class._commanded(self, rows)

    def results(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return self.agent_class._results(self)

    def nameplate(self, row: int) -> Nameplate:
        agent, ratings = self.agents[row], {key: column.item(row) for key, column in self.ratings.items()}
        roles = agent.kind_traits.roles
        return Nameplate(name=agent.name, address=agent.address, kind=agent.kind, roles=roles, **ratings)

    def sensor(self, name: str) -> np.ndarray:
        """The column of a sensor, by the name that users know."""
        return self[self.agent_class.sensors[name].attribute]

    def by_settings(self) -> Iterator[tuple[Any, np.ndarray]]:
        """Rows that come from the same lines of the scenario, with the first of their agents."""
        groups: dict[int, list[int]] = {}
        for row, agent in enumerate(self.agents):
            groups.setdefault(id(agent.given_settings), []).append(row)
        return ((self.agents[rows[0]], np.array(rows)) for rows in groups.values())

    def per_site(self, column: str | np.ndarray) -> np.ndarray:
        """The sum over the rows of each site, of an attribute or of any values."""
        values = self[column] if isinstance(column, str) else column
        return np.bincount(self.sites, values, minlength=len(self.model.sites.names))

    def states(self, rows: np.ndarray) -> list[Payload]:
        """Each of these agents' `state`: what differs is written into one dict, which is then copied.

        benchmarks/test_states.py shows what this gains over a dict for each row.
        """
        sensors = self.agent_class.sensors
        cells = self.snapshot(rows, np.array([each.offset for each in sensors.values()]))
        bits = cells.view(np.int64)
        state, differing = self.agents[rows[0]].state, (bits != bits[:, :1]).any(1)
        writes = [
            map(setitem, repeat(state), repeat(name), sensor.decode_all(column))
            for (name, sensor), column, differs in zip(sensors.items(), cells, differing, strict=True)
            if differs
        ]
        # zip goes from left to right, so each copy follows its row's writes, with no loop in Python.
        return list(map(itemgetter(-1), zip(*writes, map(Payload, repeat(state, len(rows))), strict=True)))

    def heard(self, ending: str) -> np.ndarray:
        """For each row, whether anybody but the dispatcher listens to its `state`, `event` or `set` topic."""
        bus = self.model.bus
        if self._heard.get(ending, (-1,))[0] != bus.revision:
            heard = np.zeros(len(self), dtype=bool)
            usual = int(ending == "set")
            if bus.audience(ending) > usual:
                sites = bus.audience_by_site(ending)
                asked = (
                    self.agents
                    if sites["+"] > usual
                    else [each for each in self.agents if each.site in sites or bus.group_of.get(each.site) in sites]
                )
                heard[[each.table_row for each in asked if len(bus.listeners(f"{each.address}/{ending}")) > usual]] = (
                    True
                )
            self._heard[ending] = bus.revision, heard
        return self._heard[ending][1]


def _reading(value: object, unit: str) -> str:
    if isinstance(value, float):
        value = f"{value + 0:,.0f}" if abs(value) >= 1000 else f"{value + 0:.3g}"
    return "" if value is None else f"{value} {unit}".strip()


def _allowed(actuator: Declared) -> str:
    if actuator.choices or actuator.is_flag:
        return ", ".join(actuator.choices or ("True", "False"))
    low, high = (
        f"from {actuator.low:g}" * (actuator.low > -LARGEST),
        f"to {actuator.high:g}" * (actuator.high < LARGEST),
    )
    return " ".join(filter(None, [low, high, actuator.unit])) or "a number"
