"""Charging and water heating in the cheapest hours."""

import math
from datetime import timedelta

import numpy as np

from wattville.agents.controllers.predictive.ahead import Ahead, part_before
from wattville.agents.controllers.predictive.car import Car, hours_to_fill
from wattville.agents.controllers.predictive.planner import SAME_PRICE, Orders, Planner
from wattville.agents.controllers.predictive.tank import kwh_per_k
from wattville.agents.core.declarations import Parameter, Setting
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.jit.compiling import compiled
from wattville.base.times import DAY, HOUR
from wattville.base.values import TimeOfDay
from wattville.environment.timelines import time_of_day

_USUAL_READY_BY = 7 * HOUR


class CheapestHours(Planner):
    """Charges cars and heats tanks in the cheapest hours before they are needed.

    A device runs now if the cheaper hours before its deadline are too few to fill it, so of equal prices it takes
    the earliest. A random start never moves it into more expensive hours. It looks only at the import price.
    """

    kind = "cheapest_hours"

    car = Parameter(True, "", "Whether it controls the site's chargers")
    tank = Parameter(True, "", "Whether it controls the site's water heaters")
    random_start_h = Parameter(0.0, "h", "Each start waits for a random time up to this", 0, 24)
    tank_c = Parameter(None, "°C", "The tank's setpoint in the cheapest hours; by default its own", 5, 95)
    keep_c = Parameter(48.0, "°C", "The tank's setpoint in all other hours", 5, 95)
    ready_by = Setting(
        TimeOfDay | None, None, "The daily deadline; by default a car's stated departure, and otherwise 07:00"
    )

    def _install(self) -> list[Nameplate]:
        cars, tanks = self._chosen(Role.VEHICLE_CHARGING, self.car), self._chosen(Role.HOT_WATER, self.tank)
        self._cars = {car.name: Car.of(car) for car in cars}
        self._tanks = {}
        for tank in tanks:
            hot_c = tank.setpoint_c if np.isnan(self.tank_c) else self.tank_c
            self._tanks[tank.name] = hot_c, kwh_per_k(tank, hot_c) / max(tank.power_kw, 1e-9)
        return cars + tanks

    def _orders(self, ahead: Ahead) -> Orders:
        ready_h, hours, orders = self._hours_to_deadline(), ahead["hours"], Orders()
        slots = ahead.slots, hours, ahead["import_price"]
        for name, car in self._cars.items():
            state = self.heard[name]
            need_h = np.where(state["plugged"], hours_to_fill(car.stay(state, hours)), 0.0)
            left_h = np.where(state["departs_in_h"] > 0, state["departs_in_h"], ready_h)
            share = self._share(name, slots, need_h, left_h if self.ready_by is None else np.minimum(left_h, ready_h))
            # Also while the car is away, so that it does not start on arrival.
            orders[name] = {"limit_kw": np.where(share < 1, share * car.ratings["power_kw"], np.nan)}
        for name, (hot_c, hours_per_k) in self._tanks.items():
            # Never quite nothing, so that a full tank keeps its setpoint through the cheapest hours.
            need_h = np.fmax(1e-6, (hot_c - self.heard[name]["temperature_c"]) * hours_per_k)
            heats = self._share(name, slots, need_h, ready_h) > 0
            orders[name] = {"setpoint_c": np.where(heats, hot_c, np.minimum(hot_c, self.keep_c))}
        return orders

    def _share(self, name: str, slots: tuple[np.ndarray, ...], need_h: np.ndarray, left_h: np.ndarray) -> np.ndarray:
        now = self.model.env.now
        day, minute = divmod((self.model.calendar.origin_us + now) * 60 // HOUR, 24 * 60)
        most_wait_h = np.asarray(self.random_start_h)
        draws = self.draw(f"start {name}", day, minute) if np.count_nonzero(most_wait_h) else most_wait_h
        homes = np.array([need_h, left_h, most_wait_h, draws])
        counts, hours, prices = slots
        return _shares(counts, hours, prices, homes, self._kept(name, "start", np.nan), now, self._step_h)

    def _hours_to_deadline(self) -> np.ndarray:
        now, calendar, deadline_us = self.model.env.now, self.model.calendar, self._kept("", "deadline", -np.inf)
        if np.count_nonzero(deadline_us <= now):
            local = calendar.local(now).replace(tzinfo=None, fold=0)
            clock_us = _USUAL_READY_BY if self.ready_by is None else self.ready_by
            today = local + timedelta(microseconds=clock_us % DAY - time_of_day(local))
            times = (calendar.from_local(today + timedelta(days=days)) for days in (0, 1))
            deadline_us[:] = next(time for time in times if time > now)
        return (deadline_us - now) / HOUR


@compiled
def _shares(
    counts: np.ndarray,
    hours: np.ndarray,
    prices: np.ndarray,
    homes: np.ndarray,
    starts_us: np.ndarray,
    now_us: int,
    step_h: float,
) -> np.ndarray:
    """The share of full power for each home to run at until the next decision. It sets and clears `starts_us`."""
    shares = np.zeros(len(counts))
    for home in range(len(counts)):
        if counts[home] == 0:
            continue
        need_h, left_h, most_wait_h, draw = homes[:, home]
        end_h = cheaper_h = as_cheap_h = 0.0
        for slot in range(counts[home]):
            end_h += hours[home, slot]
            usable_h, premium = part_before(left_h, end_h, hours[home, slot]), prices[home, slot] - prices[home, 0]
            cheaper_h += usable_h * (premium < -SAME_PRICE)
            as_cheap_h += usable_h * (premium <= SAME_PRICE)
        if need_h - cheaper_h < 1e-9:
            starts_us[home] = math.nan
            continue
        slack_h = as_cheap_h - need_h
        if math.isnan(starts_us[home]):
            starts_us[home] = now_us + draw * min(most_wait_h, max(0.0, slack_h)) * HOUR
        if now_us >= starts_us[home] or slack_h < step_h:
            shares[home] = min(1.0, (need_h - cheaper_h) / step_h) if cheaper_h else 1.0
    return shares
