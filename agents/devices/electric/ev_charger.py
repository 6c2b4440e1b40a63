"""A charger and the car that uses it."""

import math
from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Action, Actuator, Parameter, PowerLimit, Sensor, Setting
from wattville.agents.core.device import Device, book
from wattville.agents.core.ports import Ports, end_interval_at
from wattville.agents.core.reading import READING
from wattville.agents.core.roles import Role, has_role
from wattville.agents.core.rows import Cell
from wattville.agents.devices import storage
from wattville.agents.devices.electric.driving_habits import cold_factor, hours_plugged_in, plugs_in
from wattville.agents.devices.electric.recorded_driving import RECORDS, check_records, follow_records
from wattville.base.errors import InputError, invalid
from wattville.base.jit.compiling import inlined
from wattville.base.times import DAY, HOUR, MINUTE, SECOND
from wattville.base.values import TimeOfDay
from wattville.environment.timelines import LocalSchedule, time_of_day

CHARGE, SELF_CONSUMPTION, MANUAL = 0.0, 1.0, 2.0
NOWHERE, HOME, GRID = 0.0, 1.0, 2.0
_POWER_WHEN_FULL = 0.25  # share of the rated power to which the taper falls
_USUAL_ARRIVAL, _USUAL_DEPARTURE = 18 * HOUR, 7 * HOUR + 30 * MINUTE
_DAY_BEGINS_US = 4 * HOUR
_NEARLY = 0.02  # share of the capacity that a car may lack, and still look charged to its driver


class EVCharger(Device, roles=Role.VEHICLE_CHARGING, label="Cars"):
    """Charges a car up to `target_soc`. The site's occupants drive it, unless it has its own timetable.

    Above `taper_soc` the car accepts less, falling linearly to a quarter of the rated power when full.
    What it lacks of the target at departure counts as missing, and is taken to be bought on the road, so that
    each shortfall counts once. In `self_consumption` it follows the site's surplus (and, if it may discharge,
    its load) until it must charge to be ready.

    A trip takes 1 + cold_extra_per_k × (15 °C − outdoors) times its energy, below 15 °C. A driver with half a
    charge and three usual trips in hand plugs in only with `plug_in_chance`. One who `unplugs_early` states that
    time as the departure, and leaves the car plugged in if it is not charged by then. What the driver chose to go
    without is not missing, but still to be charged, and driving that the car then cannot do is added to its next
    trip. Commands from anybody but the occupants are carried out as they are given. One that plugs the car in
    and names no trip takes back what was to be bought on the road. If the driver is out, it also takes a day's usual
    driving from the battery, which is set against the driver's own trip.
    """

    kind = "ev_charger"
    _compiled = True
    settings = RECORDS | READING

    plugged = Sensor("", "Whether the car is there", initial=True)
    soc = Sensor("", "The car's state of charge, when last seen", 0, 1)
    needed_kwh = Sensor("kWh", "What the car lacks of its target", 0)
    departs_in_h = Sensor("h", "Until the departure that the driver stated; 0 if none", 0)
    missing_kwh = Sensor("kWh", "What the car lacked at its departures, or for its trips", total=True)
    allowed_kw = Sensor("kW", "Its rating, or a lower limit in force; 0 without supply", 0)
    limit_kw = Actuator(None, "kW", "Most power in either direction", 0)
    cap_kw = PowerLimit("Likewise, but occupants cannot lift it")
    mode = Actuator("charge", "", "`manual` follows `power_kw`", choices=("charge", "self_consumption", "manual"))
    wanted_kw = storage.manual_rate("power_kw")
    target_soc = Actuator(1.0, "", "Charging stops here", 0, 1, source="assumed")
    plug = Action("", "The car arrives or leaves", flag=True, name="plugged")
    trip = Action("kWh", "On arrival: what the trip took from the battery", 0, 1e4, name="trip_kwh")
    stay = Action("h", "When the driver means to leave again", 0, 1e5, name="stay_h")

    rated_kw = Parameter(7.4, "kW", "Of the charger", 0, 1e4, name="power_kw", source="32 A at 230 V")
    capacity_kwh = Parameter(60.0, "kWh", "Of the car's battery", 1, 1e4, source="assumed")
    efficiency = Parameter(0.9, "", "Between the socket and the battery, each way", 0.1, 1, source="assumed")
    taper_soc = Parameter(0.9, "", "Charging slows above this; 1 for no taper", 0, 1, source="assumed")
    trip_kwh = Parameter(
        9.0, "kWh", "Mean energy of a day's driving", 0, 1e4, source="calibrated to home charging in Trondheim"
    )
    cold_extra_per_k = Parameter(
        0.0, "1/K", "Share more that a trip takes for each K below 15 °C", 0, 0.1, source="none; EVI-Pro has 0.013"
    )
    plug_in_chance = Parameter(1.0, "", "That the driver plugs in a car that could do without", 0, 1, source="assumed")
    unplugs_early = Parameter(
        False, "", "Whether the driver unplugs after a top-up or the next morning, even with no trip", source="assumed"
    )
    discharge = Parameter("none", "", "Where the car may feed", choices=("none", "home", "grid"), source="assumed")
    reserve_soc = Parameter(0.4, "", "It does not discharge below this", 0, 1, source="assumed")
    initial_soc = Parameter(None, "", "By default the run starts warmed up", 0, 1)
    arrival = Setting(TimeOfDay | None, None, "The car's own daily timetable; 18:00 if there are no occupants")
    departure = Setting(TimeOfDay | None, None, "Likewise; 07:30 if there are no occupants")
    stored_kwh = Cell()
    departs_us = Cell(math.nan)
    hurrying = Cell()
    outdoor_c = Cell()
    epoch_us = Cell()  # the local clock's reading at time 0
    next_trip_us = Cell(math.nan)  # known only while a habit sets it apart from the stated departure
    unplug_us = Cell(math.inf)  # when the driver means to unplug early, or has done so
    forgone_kwh = Cell()  # what it lacks by the driver's own choice
    put_off_kwh = Cell()  # of driving
    reached_kw = Cell()
    on_trip = Cell()  # whether the driver has taken it away
    road_kwh = Cell()  # added to its charge as it left, as if bought on the road
    driven_kwh = Cell()  # of the driver's trip, taken already since a command brought the car back early

    driven = False  # set by the occupants who take this car

    def act(self, **actions: Any) -> None:
        plugged = actions.get("plugged", bool(self.plugged))
        trip_kwh, stay_h, now = actions.get("trip_kwh", 0.0), actions.get("stay_h", math.nan), self.model.env.now
        sender = self.model.dispatcher.acting_for
        agent = self.model.directory.get(sender or "")
        if sender is None or (agent and has_role(agent, Role.HOUSEHOLD)):
            come_or_go(self, plugged, trip_kwh, stay_h, now)
            return
        if plugged and math.isnan(stay_h) and self.next_trip_us > now:
            stay_h = (self.next_trip_us - now) / HOUR
        if plugged:
            self.unplug_us = math.inf
        if plugged and not self.plugged and "trip_kwh" not in actions:
            self.stored_kwh -= self.road_kwh
            self.missing_kwh = max(0.0, self.missing_kwh - self.road_kwh)  # it may have left before the start
            if self.on_trip:
                trip_kwh = self.driven_kwh = self.trip_kwh
        _connect(self, plugged, trip_kwh, stay_h, now)

    def prepare(self, ports: Ports, hours: float) -> None:
        if self.plugged:
            end_interval_at(ports, self.unplug_us)
        if self.mode == SELF_CONSUMPTION and self.plugged and not self.hurrying and not math.isnan(self.departs_us):
            # Discharging eats into the slack from both ends, so look again when half of it is gone.
            slack_us = self.departs_us - ports.time_us - _hours_to_charge(self) * HOUR
            self.hurrying = slack_us < 10 * MINUTE
            if not self.hurrying:
                end_interval_at(ports, ports.time_us + np.floor(slack_us * self.efficiency**2 / 2))

    def advance(self, ports: Ports, hours: float) -> None:
        self.allowed_kw = self.rated_kw * ports.supply_on
        for limit_kw in (self.limit_kw, self.cap_kw):
            if self.allowed_kw > limit_kw:  # false while there is none (NaN)
                self.allowed_kw = limit_kw
        self.outdoor_c = ports.outdoor_c
        if not self.plugged:
            self.power_kw = self.needed_kwh = self.departs_in_h = 0.0
            return
        before_kwh, energy_kwh = self.stored_kwh, 0.0
        power_kw = _power_kw(self, ports, ports.electric_kwh / hours)
        self.reached_kw = min(power_kw, _accepts_kw(self))
        if power_kw > 0:
            self.stored_kwh = min(self.target_soc * self.capacity_kwh, _charged_kwh(self, power_kw, hours))
            energy_kwh = (self.stored_kwh - before_kwh) / self.efficiency
        elif power_kw < 0:
            self.stored_kwh = max(self.reserve_soc * self.capacity_kwh, before_kwh + power_kw * hours / self.efficiency)
            energy_kwh = (self.stored_kwh - before_kwh) * self.efficiency
        _report(self, ports.until_us)
        if ports.until_us >= self.unplug_us:
            _unplug_if_charged(self, ports.until_us)
        power_kw = min(_power_kw(self, ports, ports.power_kw), _accepts_kw(self)) if self.plugged else 0.0
        book(self, ports, energy_kwh, power_kw)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        yield from check_records(cls, given)
        for key, other in [("arrival", "departure"), ("departure", "arrival")]:
            if given.get(key) is not None and given.get(other) is None:
                yield (
                    key,
                    invalid(f"a timetable needs its {other} too", f"Add {other}, such as {other}: 07:30"),
                )

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table["allowed_kw"] = table["rated_kw"]
        table["stored_kwh"] = table["target_soc"] * table["capacity_kwh"]
        if table["unplugs_early"].any() or (table["plug_in_chance"] < 1).any():
            _set_clocks(table)
            table.model.on_weather.append(lambda *_: _set_clocks(table))
        for first, rows in table.by_settings():
            cars = [table.agents[row] for row in rows if not table.agents[row].driven]
            times = (_USUAL_ARRIVAL, _USUAL_DEPARTURE) if first.arrival is None else (first.arrival, first.departure)
            if "file" in first.given_settings:
                follow_records(table, cars)
            elif cars:
                timetable = _Timetable(table, *times)
                table.model.follow(timetable, partial(timetable.move, cars))

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        for row in np.flatnonzero(~np.isnan(table["initial_soc"])):
            car = table.agents[row]
            car.stored_kwh = car.initial_soc * car.capacity_kwh
            _report(car, 0)
            car.forgone_kwh = car.put_off_kwh = car.road_kwh = 0.0
            if car.next_trip_us > 0 and not car.plugged:
                _leave_unplugged(car)


def _set_clocks(table: AgentTable) -> None:
    calendar = table.model.calendar
    offset = calendar.local(table.model.env.now).utcoffset() or timedelta()
    table["epoch_us"] = calendar.origin_us + offset // timedelta(microseconds=1)


class _Timetable(LocalSchedule[bool]):
    """Whether the car is at home."""

    def __init__(self, table: AgentTable, arrival_us: int, departure_us: int) -> None:
        stay_us = (departure_us - arrival_us) % DAY or DAY
        marks = arrival_us, departure_us
        super().__init__(table.model.calendar, marks, lambda local: (time_of_day(local) - arrival_us) % DAY < stay_us)
        self._model, self._always = table.model, stay_us == DAY
        self._at_home: bool | None = None

    def move(self, cars: list[EVCharger], at_home: bool) -> None:
        if at_home == self._at_home:  # a car that was moved by command stays so until its next trip
            return
        self._at_home = at_home
        now = leaves = self._model.env.now
        while at_home and not self._always and self.at(leaves):
            leaves = self.next_change(leaves)
        for car in cars:
            if car.unplugs_early:  # which only its kernel knows to have happened
                self._model.sites.advance(int(car.agent_table.sites[car.table_row]))
            if at_home != bool(car.plugged) or car.next_trip_us == now:
                self._model.sites.advance(int(car.agent_table.sites[car.table_row]))
                trip = {"trip_kwh": car.trip_kwh, "stay_h": (leaves - now) / HOUR} if at_home else {}
                car.act(plugged=at_home, **trip)
                car.announce("arrive" if at_home else "depart", **trip)


@inlined
def come_or_go(car: EVCharger, plugged: bool, trip_kwh: float, stay_h: float, now_us: int) -> None:
    """The driver leaves, or comes home from a trip that takes `trip_kwh` in mild weather.

    `stay_h` is NaN if the driver does not say.
    """
    car.next_trip_us, car.unplug_us = math.nan, math.inf
    trip_kwh, car.driven_kwh = max(0.0, trip_kwh - car.driven_kwh), 0.0
    if not plugged:
        car.on_trip = 1.0
        _connect(car, False, trip_kwh, stay_h, now_us)
        return
    cold = cold_factor(car.outdoor_c, car.cold_extra_per_k)
    car.forgone_kwh += car.put_off_kwh
    trip_kwh, car.put_off_kwh = min(trip_kwh * cold + car.put_off_kwh, car.capacity_kwh), 0.0
    if car.forgone_kwh > 0:
        car.put_off_kwh = max(0.0, min(trip_kwh, car.target_soc * car.capacity_kwh) - car.stored_kwh)
    seen_soc = car.soc
    _connect(car, True, trip_kwh - car.put_off_kwh, stay_h, now_us)
    if car.plug_in_chance == 1 and not car.unplugs_early:
        return
    car.next_trip_us = car.departs_us
    day, within_us = divmod(car.epoch_us + now_us - _DAY_BEGINS_US, DAY)
    if not plugs_in(car.draw_key, day, car.plug_in_chance, car.stored_kwh, car.capacity_kwh, car.trip_kwh * cold):
        car.soc = seen_soc
        _leave_unplugged(car)
    elif car.unplugs_early:
        hours = max(hours_plugged_in(car.draw_key, day, (within_us + _DAY_BEGINS_US) / HOUR), _hours_to_charge(car))
        if now_us + hours * HOUR < car.next_trip_us:
            car.departs_us = car.unplug_us = now_us + np.ceil(hours * 3600) * SECOND
            _report(car, now_us)


@inlined
def _unplug_if_charged(car: EVCharger, now_us: float) -> None:
    if car.needed_kwh <= _NEARLY * car.capacity_kwh:
        _leave_unplugged(car)
    else:
        car.departs_us, car.unplug_us, car.hurrying = car.next_trip_us, math.inf, 0.0
        _report(car, now_us)


@inlined
def _leave_unplugged(car: EVCharger) -> None:
    car.plugged, car.departs_us, car.hurrying, car.forgone_kwh = False, math.nan, 0.0, car.needed_kwh
    car.needed_kwh = car.departs_in_h = 0.0


@inlined
def _connect(car: EVCharger, plugged: bool, trip_kwh: float, stay_h: float, now_us: int) -> None:
    if plugged != bool(car.plugged):
        if car.plugged:
            car.forgone_kwh = min(car.forgone_kwh, max(0.0, car.target_soc * car.capacity_kwh - car.stored_kwh))
            due_kwh = car.target_soc * car.capacity_kwh - car.forgone_kwh
            car.road_kwh = max(0.0, due_kwh - car.stored_kwh)
            car.missing_kwh += car.road_kwh
            car.stored_kwh = max(car.stored_kwh, due_kwh)
        car.plugged, car.departs_us, car.hurrying = plugged, math.nan, 0.0
    car.missing_kwh += max(0.0, min(trip_kwh, car.capacity_kwh) - car.stored_kwh)  # as under a very low target
    car.stored_kwh = max(0.0, car.stored_kwh - trip_kwh)
    if not math.isnan(stay_h):
        car.departs_us = now_us + round(stay_h * HOUR)
    if car.plugged:
        car.on_trip = car.road_kwh = 0.0
        _report(car, now_us)


@inlined
def _power_kw(car: EVCharger, ports: Ports, site_load_kw: float) -> float:
    most_kw = car.allowed_kw
    wanted_kw = (
        car.wanted_kw if car.mode == MANUAL else most_kw if car.mode == CHARGE or car.hurrying else -site_load_kw
    )
    if wanted_kw >= 0:
        return min(wanted_kw, most_kw, ports.draw_kw) if car.stored_kwh < car.target_soc * car.capacity_kwh else 0.0
    if car.discharge == NOWHERE or car.stored_kwh <= car.reserve_soc * car.capacity_kwh:
        return 0.0
    return 0.0 - min(-wanted_kw, most_kw, ports.feed_kw if car.discharge == GRID else max(0.0, site_load_kw))


@inlined
def taper_kw_per_kwh(rated_kw: float, taper_soc: float, capacity_kwh: float) -> float:
    return rated_kw * (1 - _POWER_WHEN_FULL) / ((1 - taper_soc) * capacity_kwh)


@inlined
def _accepts_kw(car: EVCharger) -> float:
    above_kwh = car.stored_kwh - car.taper_soc * car.capacity_kwh
    if above_kwh <= 0:
        return car.rated_kw
    return car.rated_kw - taper_kw_per_kwh(car.rated_kw, car.taper_soc, car.capacity_kwh) * above_kwh


@inlined
def _charged_kwh(car: EVCharger, power_kw: float, hours: float) -> float:
    """The charge after some hours: steady up to where the taper meets the power, then exponential."""
    steady_kwh = car.stored_kwh + power_kw * car.efficiency * hours
    if steady_kwh <= car.taper_soc * car.capacity_kwh or car.taper_soc == 1:
        return steady_kwh
    slope = taper_kw_per_kwh(car.rated_kw, car.taper_soc, car.capacity_kwh)
    limit_kwh = car.taper_soc * car.capacity_kwh + car.rated_kw / slope  # where the taper would reach zero
    knee_kwh = max(car.stored_kwh, limit_kwh - power_kw / slope)
    if steady_kwh <= knee_kwh:
        return steady_kwh
    tapering_hours = (steady_kwh - knee_kwh) / (power_kw * car.efficiency)
    return knee_kwh - (limit_kwh - knee_kwh) * math.expm1(-slope * car.efficiency * tapering_hours)


@inlined
def _hours_to_charge(car: EVCharger) -> float:
    """At full power, with a safe allowance for the taper."""
    target_kwh = car.target_soc * car.capacity_kwh
    tapered_kwh = max(0.0, target_kwh - car.taper_soc * car.capacity_kwh)
    return (max(0.0, target_kwh - car.stored_kwh) + tapered_kwh) / (car.rated_kw * car.efficiency)


@inlined
def _report(car: EVCharger, now_us: float) -> None:
    car.soc = car.stored_kwh / car.capacity_kwh
    car.needed_kwh = max(0.0, car.target_soc * car.capacity_kwh - car.stored_kwh)
    car.departs_in_h = (car.departs_us - now_us) / HOUR if car.departs_us > now_us else 0.0
