"""Rooms: those whose temperature is worked out, and those that are held at a given one."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.device import Device
from wattville.agents.core.faults import at_most_one, place_of
from wattville.agents.core.lookup import by_site
from wattville.agents.core.ports import Ports
from wattville.agents.core.reading import OF_ENERGY, READING, needless_reading, reading_of
from wattville.agents.core.roles import Role, Stage
from wattville.agents.core.rows import Address, Cell
from wattville.agents.devices.rooms.emitters import Emitter
from wattville.agents.devices.rooms.house import USUAL_C, House
from wattville.agents.devices.rooms.part import Path
from wattville.agents.devices.rooms.solver import advance_house, copy_to_twin
from wattville.base.errors import InputError, invalid
from wattville.base.jit.pointers import address_of
from wattville.base.values import File
from wattville.environment.clock import Phase
from wattville.environment.files.series import read_temperatures
from wattville.environment.weather.outdoors import ground_temperature_c
from wattville.environment.weather.temperatures import Temperatures, scheduled

AIR_J_KGK = 1012.0


class Space(Device, warms_up=True):
    """The first of a site's spaces advances them all."""

    stage = Stage.ZONE
    _compiled = True
    state_is_in_row = False
    is_held: ClassVar[bool] = False
    house: House
    appliances: tuple[Any, ...] = ()  # that warm it alone

    temperature_c = Sensor("°C", "Of the air")
    heat_kwh = Sensor("kWh", "Heat taken from its radiators and heaters", carrier="heat")
    gain_kwh = Sensor("kWh", "Heat from the sun, people and appliances", total=True)
    gain_kw = Actuator(0.0, "kW", "Heat given off in it, besides its share of the occupants'", -1e4, 1e4)
    volume_m3 = Parameter(40.0, "m³", "Of the air", 0.1, 1e6, source="assumed")
    header = Address()  # the address of the house's, or 0 in all but the first
    own_address = Address()
    twinned = Cell()

    def prepare(self, ports: Ports, hours: float) -> None:
        if self.header and address_of(self) != self.own_address and not self.twinned:
            copy_to_twin(self.header)
            self.twinned = 1.0

    def advance(self, ports: Ports, hours: float) -> None:
        if self.header:
            advance_house(self.header, self.twinned > 0, ports)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        model = table.model
        table["own_address"] = table.address(np.arange(len(table)))
        ground_c = ground_temperature_c(model.weather)
        for own in by_site(model, Space, Path, Emitter).values():
            rooms, paths, emitters = (
                [each for each in own if isinstance(each, role)] for role in (Space, Path, Emitter)
            )
            if rooms[0].agent_table is table:
                house = House(rooms, paths, emitters, ground_c)
                for room in rooms:
                    room.house = house
        # Once the weather and every held room have their first values.
        model.env.call_at(model.env.now, Phase.SENSORS, partial(_start, table, False))

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        _start(table, True)
        table.model.env.call_at(0, Phase.CONDITIONS, partial(_start, table, True))  # with the conditions of the start


def _start(table: AgentTable, warmed_up: bool) -> None:
    for row in np.flatnonzero(table["header"]):
        table.agents[row].house.start(table.model.sites.ports["outdoor_c"][table.sites[row]], warmed_up)


class Room(Space, roles=Role.COMFORT_ZONE):
    """Well-stirred air: C T' = gains + heating − Σ (T − Tᵢ) / Rᵢ over its walls, windows and ventilation.

    C = ρ V × 1012 J/kgK × `capacity_ratio`. Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 4.3.
    Discomfort counts as in a building, from the temperature at each whole minute.
    """

    kind = "room"

    # The solver finds these three side by side.
    discomfort_kh = Sensor("K·h", "Discomfort since the start", total=True)
    comfort_low_c = Parameter(
        None, "°C", "People want this much; by default its heaters' setpoint, or else 20", -90, 100, source="assumed"
    )
    comfort_high_c = Parameter(26.0, "°C", "And no more than this", -50, 200, source="as in a building")
    air_kg_m3 = Parameter(1.2, "kg/m³", "ρ", 0.1, 10, source="assumed")
    capacity_ratio = Parameter(
        7.0, "", "Heat capacity of air and furniture, over that of the air", 1, 1e3, source="as in a building"
    )
    initial_temperature_c = Parameter(None, "°C", "By default the run starts warmed up", -50, 100)

    @property
    def capacity_j_k(self) -> float:
        return self.air_kg_m3 * self.volume_m3 * AIR_J_KGK * self.capacity_ratio

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        setpoints_c = np.full(len(table), np.nan)
        for emitter in (each for emitters in table.model.tables_of(Emitter) for each in emitters.agents):
            if (room := emitter.space).agent_table is table:
                setpoints_c[room.table_row] = np.fmax(setpoints_c[room.table_row], emitter.setpoint_c)
        table.fill("comfort_low_c", np.nan_to_num(setpoints_c, nan=USUAL_C))
        super()._configure(table)


class HeldRoom(Space, icon="thermostat"):
    """A room whose temperature is given, whatever heat that takes: a neighbour's, or one that was measured."""

    kind = "held_room"
    is_held = True
    settings: ClassVar = {name: each for name, each in READING.items() if name not in OF_ENERGY}

    held_c = Actuator(20.0, "°C", "It overrides a schedule or file", -90, 200, name="temperature_c")
    schedule = Setting(Temperatures | None, None, "`[{at: 0s, temperature_c: 18}, …]`; each row holds until the next")
    file = Setting(File | None, None, "A log of times and temperatures; each row holds until the next")

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        yield from at_most_one(given, "a held room", "file", "schedule", "temperature_c")
        yield from needless_reading(cls, given)
        for key in ("gaps", "outside"):
            if str(given.get(key)).lower() == "zero":
                yield key, invalid("a room that was not measured is not at 0 °C", "Use hold")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        model = table.model
        for first, rows in table.by_settings():
            if first.file:
                timeline = read_temperatures(first.file, model.calendar, model.end_us, model.notes, reading_of(first))
            elif first.schedule:
                timeline = scheduled(first.schedule, model.calendar, f"{place_of(first)}.schedule")
            else:
                continue
            model.follow(timeline, partial(model.dispatcher.set_own, table, rows, cls.held_c))
        super()._configure(table)
