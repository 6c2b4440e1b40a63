"""A household."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Action, Actuator, Parameter, Sensor
from wattville.agents.core.device import Device, book
from wattville.agents.core.lookup import by_site, own_value
from wattville.agents.core.ports import Ports, end_interval_at
from wattville.agents.core.roles import ACTIONS, Role
from wattville.agents.core.rows import Cell, Cells
from wattville.agents.people.appliances import (
    ELECTRONICS_KW,
    FRIDGE_KW,
    LIGHTING_KW,
    MEAN_KW,
    SETS,
    STANDBY_KW,
    phase_of,
)
from wattville.agents.people.response import PROGRAMMES, Responses
from wattville.agents.people.routine import (
    DISHWASHER,
    DRYER,
    KETTLE,
    LEAVE,
    MOST_PEOPLE,
    RETURN,
    SHOWER,
    WAKE,
    WASHER,
)
from wattville.base.jit.compiling import inlined
from wattville.base.times import HOUR
from wattville.environment.clock import Phase
from wattville.environment.randomness import uniforms

_BODY_HEAT_KW = 0.07
_INDOOR_SHARE = 0.8  # of the appliances' energy; the rest goes down drains and out of vents
_FRIDGE_DUTY = 0.35
_DAYLIGHT_W_M2 = 120.0  # lights are all off from here on
_TAPS_L_PER_MIN = 0.07
_SHOWER_L_PER_H = 420.0  # so that an electric shower lasts about 7 minutes, as in IDEAL's two metered homes
_APPLIANCES = DISHWASHER + 1 - KETTLE


class Occupants(Device, roles=Role.HOUSEHOLD, label="Appliances and lights"):
    """People who wake, leave, return, cook, shower, run appliances, drive and change the thermostat.

    Each action is an event on `/event`. Showers, the car and the thermostat are reached by commands. The power
    is that of the household's appliances, lights and electronics. People who are too cold or warm override the
    thermostat for two hours, at a priority that beats every controller.

    With a `price_elasticity` e they answer their tariff by hand. If p is the price, u the usual one and
    x = 2 |p − u| / (|p| + |u|), they divide standby, electronics, lights and cooking by 1 + e x when it is high, and
    multiply them by 1 + 2 e x when it is low. For a high price that comes every week, x is 2.5 times as large.
    Some also move laundry and dishes to a cheaper time of the day.

    Asked to help, they agree with the chance (1 − imitation) × willingness × (1 − tiredness) + imitation × the share
    of their neighbours who agreed last time. If not, they take their devices back for that long. Each event that
    they sit through adds fatigue × (1 − tiredness), and as much again if it drives them to the thermostat.
    Where those three are not given, they follow the `programme`: an appeal wears off (Ito, Ida and Tanaka
    2018), and a paid, automated programme hardly does (Hydro-Québec's events of 2023-24).
    """

    kind = "occupants"
    _compiled = acts_by_hand = True

    at_home = Sensor("", "People at home", 0, whole=True)
    awake = Sensor("", "People at home and up", 0, whole=True)
    overrides = Sensor("", "Times that they changed the thermostat", total=True, whole=True)
    opt_outs = Sensor("", "Requests that they refused or gave up on", total=True, whole=True)
    tiredness = Sensor("", "Of requests, when last asked", 0, 1)
    lighting_kw = Sensor("kW", "What the lights would draw at full level", 0)
    appliance_kw = Sensor("kW", "Likewise for all else but the fridge", 0)
    shed_kwh = Sensor("kWh", "Energy that they wanted, and went without because of a level", total=True)
    waiting_kwh = Sensor("kWh", "Energy of the deferred appliances", 0)
    lighting_level = Actuator(1.0, "", "Dims the lights", 0, 1)
    appliance_level = Actuator(1.0, "", "Sheds all else but the fridge", 0, 1)
    defer = Actuator(False, "", "The washer, dryer and dishwasher wait until this is lifted")
    request_h = Action("h", "Asks them to put up with outside control for this long", 0.001, 1e4)
    request_programme = Action("", "With `request_h`: what kind of request it is", choices=PROGRAMMES, name="programme")
    people = Parameter(
        2, "", "The first two are adults; the others go to school", 1, MOST_PEOPLE, whole=True, source="assumed"
    )
    working_share = Parameter(0.65, "", "Chance that an adult goes out to work", 0, 1, source="assumed")
    usage = Parameter(
        None,
        "",
        "Scales standby, lights and electronics; by default drawn from 0.6 to 1.4",
        0,
        20,
        source="calibrated to BDEW 2021",
    )
    appliances = Parameter(
        "mean_power",
        "",
        "The first runs each appliance at its mean power; the others have heating cycles",
        choices=tuple(SETS),
    )
    shower_kw = Parameter(0.0, "kW", "Of an electric shower, which takes no water from the tank; 0 for none", 0, 30)
    hot_water_usage = Parameter(1.0, "", "Scales the water of showers and taps", 0, 20)
    seasonality = Parameter(
        0.0, "", "Share by which use is higher in midwinter and lower in midsummer, besides daylight", -0.9, 0.9
    )
    price_elasticity = Parameter(
        0.0, "", "Share by which use falls, over the share by which the price rises; without a minus sign", 0, 1
    )
    tolerance_k = Parameter(
        None, "K", "Discomfort that they put up with; by default drawn from 2.5 to 4.5", 0, 100, source="assumed"
    )
    most_delay_h = Parameter(12.0, "h", "A deferred appliance starts after this long anyway", 0, 168, source="assumed")
    programme = Parameter("appeal", "", "Of a request that names none", choices=PROGRAMMES)
    willingness = Parameter(
        None, "", "When rested; by default drawn from 0.85 to 1, or 0.99 if paid", 0, 1, source="assumed"
    )
    fatigue = Parameter(
        None, "", "Per event; by default drawn from 0.05 to 0.35, or 0.005 if paid", 0, 1, source="assumed"
    )
    recovery_days = Parameter(4.0, "d", "Tiredness falls to 1/e in this time", 0.01, 1e4, source="assumed")
    imitation = Parameter(
        None, "", "Weight of the neighbours; by default drawn from 0 to 0.5, or 0 if paid", 0, 1, source="assumed"
    )
    running_until_us = Cells(_APPLIANCES, -1e18)
    shower_until_us = Cell(-1e18)
    season = Cell(1.0)
    use_scale = Cell(1.0)  # for the season and the price
    reached_kw = Cell()
    steady_kw = Cell()
    fridge_period_h = Cell()
    fridge_phase = Cell()
    running_since_us = Cells(_APPLIANCES)

    # Where their commands go.
    tank: Any = None
    cars: tuple[Any, ...] = ()
    _waiting: tuple[tuple[int, float, int], ...] = ()  # appliance, running hours and latest start
    stand_ins: Mapping[int, tuple[Any, ...]] = {}  # by action: devices that stand in for the built-in ones
    site_number: int
    responses: Responses

    def prepare(self, ports: Ports, hours: float) -> None:
        own, usage = int(self.appliances), self.usage * self.use_scale
        power_kw = usage * (STANDBY_KW[own, 0] + STANDBY_KW[own, 1] * self.people)
        self.lighting_kw = 0.0
        if self.awake > 0:
            darkness = max(0.0, 1 - ports.sun_w_m2 / _DAYLIGHT_W_M2)
            power_kw += usage * (ELECTRONICS_KW[own, 0] + ELECTRONICS_KW[own, 1] * self.awake)
            self.lighting_kw = usage * darkness * (LIGHTING_KW[own, 0] + LIGHTING_KW[own, 1] * self.awake)
            ports.tap_l_per_min += _TAPS_L_PER_MIN * self.hot_water_usage
        for appliance in range(_APPLIANCES):
            if self.running_until_us[appliance] > ports.time_us:
                phase_kw, phase_us = phase_of(own, appliance, ports.time_us - self.running_since_us[appliance])
                power_kw += phase_kw
                end_interval_at(ports, min(self.running_until_us[appliance], ports.time_us + phase_us))
        self.appliance_kw = power_kw
        self.steady_kw = (power_kw * self.appliance_level + self.lighting_kw * self.lighting_level) * ports.supply_on
        ports.awake += self.awake
        ports.gain_kw += _BODY_HEAT_KW * self.at_home + _INDOOR_SHARE * self.steady_kw
        ports.gain_kw += FRIDGE_KW[own] * _FRIDGE_DUTY * ports.supply_on
        if self.shower_until_us > ports.time_us:  # its heat goes down the drain
            self.appliance_kw += self.shower_kw
            self.steady_kw += self.shower_kw * self.appliance_level * ports.supply_on
            end_interval_at(ports, self.shower_until_us)

    def advance(self, ports: Ports, hours: float) -> None:
        first = ports.time_us / HOUR / self.fridge_period_h + self.fridge_phase
        last = ports.until_us / HOUR / self.fridge_period_h + self.fridge_phase
        fridge_kw = FRIDGE_KW[int(self.appliances)] * ports.supply_on
        fridge_kwh = fridge_kw * self.fridge_period_h * (_fridge_periods_on(last) - _fridge_periods_on(first))
        power_kw = self.steady_kw + (fridge_kw if last - math.floor(last) < _FRIDGE_DUTY else 0.0)
        self.reached_kw = self.steady_kw + fridge_kw
        self.shed_kwh += ((self.appliance_kw + self.lighting_kw) * ports.supply_on - self.steady_kw) * hours
        book(self, ports, self.steady_kw * hours + fridge_kwh, power_kw)

    def do(self, action: int, amount: float, stay_h: float, trip: float) -> None:
        """One entry of the diary, with its messages."""
        model = self.model
        self.announce(ACTIONS[action])
        if action == SHOWER and self.shower_kw == 0:
            if not self._use(action, amount) and self.tank:
                self.command(self.tank.address, {"draw_l": amount})
            return
        model.sites.advance(self.site_number)
        if action >= SHOWER:
            if would_defer(self, action):
                self._put_off(action, amount)
            else:
                self._switch_on(action, amount)
            return
        move(self, action)
        self._use(action, amount)
        if 0 < amount <= len(self.cars):
            car = self.cars[int(amount) - 1]
            back = {
                "plugged": True,
                "trip_kwh": trip_kwh(own_value(car, "trip_kwh"), own_value(car, "capacity_kwh"), trip),
                "stay_h": stay_h,
            }
            self.command(car.address, {"plugged": False} if action == LEAVE else back)

    def act(self, **actions: Any) -> None:
        if "request_h" in actions:
            self.responses.answer(self, actions["request_h"], actions.get("programme", self.programme) == "paid")
        else:
            self.model.no_effect.claim("a command gave occupants a programme without request_h, which asks nothing")

    def adopt(self, device: Any, action: int) -> None:
        """Use a device for some action, in place of the built-in appliance."""
        self.stand_ins = {**self.stand_ins, action: (*self.stand_ins.get(action, ()), device)}

    def _use(self, action: int, amount: float) -> bool:
        for device in self.stand_ins.get(action, ()):
            self.command(device.address, device.command_for(ACTIONS[action], amount, self))
        return action in self.stand_ins

    def _switch_on(self, action: int, amount: float) -> None:
        if not self._use(action, amount):
            run_appliance(self, action, amount, self.model.env.now)

    def _put_off(self, action: int, hours: float) -> None:
        latest_us = self.model.env.now + round(self.most_delay_h * HOUR)
        self._waiting += ((action, hours, latest_us),)
        self.waiting_kwh += self._energy_kwh(action, hours)
        self.model.env.call_at(latest_us, Phase.OCCUPANTS, self._start_waiting)

    def _start_waiting(self) -> None:
        """Start those that may, or must. The dryer waits for the washer."""
        env, left = self.model.env, []
        self.model.sites.advance(self.site_number)
        for action, hours, latest_us in self._waiting:
            washed_us = int(self.running_until_us[WASHER - KETTLE])
            if self.defer and env.now < latest_us:
                left.append((action, hours, latest_us))
            elif action == DRYER and washed_us > env.now:
                left.append((action, hours, env.now))
                env.call_at(washed_us, Phase.OCCUPANTS, self._start_waiting)
            else:
                self._switch_on(action, hours)
        self._waiting = tuple(left)
        self.waiting_kwh = sum(self._energy_kwh(action, hours) for action, hours, _ in left)

    def _energy_kwh(self, action: int, hours: float) -> float:
        return float(MEAN_KW[int(self.appliances), action - KETTLE]) * hours

    def command(self, address: str, fields: dict[str, Any]) -> None:
        self.model.action_commands += 1
        self.model.bus.publish(f"{address}/set", fields, self.address)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        from wattville.agents.people.diary import Diary  # whose kernel needs this class

        keys = table["draw_key"]
        table.fill("usage", 0.6 + 0.8 * uniforms(keys, "usage"))
        table.fill("tolerance_k", 2.5 + 2 * uniforms(keys, "tolerance"))
        table["fridge_period_h"] = 0.8 + 0.5 * uniforms(keys, "fridge", index=0)
        table["fridge_phase"] = (table.model.calendar.origin_us / HOUR / table["fridge_period_h"]) % 1
        table["fridge_phase"] += uniforms(keys, "fridge", index=1)
        table["at_home"] = table["people"]
        np.add.at(table.model.sites.ports["households"], table.sites, 1)
        _move_in(table)
        Diary(table)
        first = table.model.tables_of(Occupants)[0]
        responses = Responses(table, None if first is table else first.agents[0].responses)
        for household in table.agents:
            household.responses = responses

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        table.agents[0].responses.rest()

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        for row in rows[(table["waiting_kwh"][rows] > 0) & (table["defer"][rows] == 0)].tolist():
            table.agents[row]._start_waiting()

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        tables = table.model.tables_of(Occupants)
        columns = {
            name: np.sum([each.per_site(name) for each in tables], axis=0)
            for name in ("overrides", "opt_outs", "shed_kwh")
        }
        return {name: float(column.sum()) for name, column in columns.items()}, columns


@inlined
def move(household: Occupants, action: int) -> None:
    """Somebody wakes, goes to bed, leaves or returns."""
    household.awake += 1 if action in (WAKE, RETURN) else -1
    if action in (LEAVE, RETURN):
        household.at_home += 1 if action == RETURN else -1


@inlined
def would_defer(household: Occupants, action: int) -> bool:
    return action >= WASHER and household.defer > 0


@inlined
def run_appliance(household: Occupants, action: int, amount: float, now_us: int) -> None:
    """`amount` is hours, or a shower's litres. One who finds it in use waits for their turn."""
    if action == SHOWER:
        household.shower_until_us = max(household.shower_until_us, now_us) + round(amount / _SHOWER_L_PER_H * HOUR)
        return
    until_us = household.running_until_us
    if until_us[action - KETTLE] <= now_us:
        household.running_since_us[action - KETTLE] = now_us
    until_us[action - KETTLE] = max(until_us[action - KETTLE], now_us) + round(amount * HOUR)


@inlined
def trip_kwh(usual_kwh: float, capacity_kwh: float, distance: float) -> float:
    """`distance` is a multiple of the usual."""
    return min(usual_kwh * distance, capacity_kwh)


@inlined
def _fridge_periods_on(periods: float) -> float:
    return math.floor(periods) * _FRIDGE_DUTY + min(periods - math.floor(periods), _FRIDGE_DUTY)


def _move_in(households: AgentTable) -> None:
    """Show each household its site's first tank, and give each adult a free car."""
    residents_of: dict[int, list[Occupants]] = {}
    for household, site in zip(households.agents, households.sites.tolist(), strict=True):
        household.site_number = site
        residents_of.setdefault(site, []).append(household)

    def devices(role: Role, *actions: str) -> list[tuple[Any, list[Occupants]]]:
        found = [
            (each, residents_of.get(site, [])) for site, own in by_site(households.model, role).items() for each in own
        ]
        return [(device, residents) for device, residents in found if all(name in device.actuators for name in actions)]

    for tank, residents in devices(Role.HOT_WATER, "draw_l"):
        for household in residents:
            household.tank = household.tank or tank
    for car, residents in devices(Role.VEHICLE_CHARGING, "plugged", "trip_kwh", "stay_h"):
        for household in residents:
            if (
                not {"arrival", "file"} & car.given_settings.keys()
                and not getattr(car, "driven", False)
                and len(household.cars) < min(2, household.people)
            ):
                household.cars += (car,)
                car.driven = True
