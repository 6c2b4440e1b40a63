"""Controllers that serve the most urgent devices first: under a limit, or towards a target."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController
from wattville.agents.controllers.fleet.bidders.base import Bids, meters_of
from wattville.agents.controllers.fleet.bidders.batteries import Batteries
from wattville.agents.controllers.fleet.bidders.cars import Cars
from wattville.agents.controllers.fleet.bidders.levelled import Climate, Tanks
from wattville.agents.controllers.fleet.bidders.outside import OutsideBids
from wattville.agents.controllers.fleet.sharing_out import clear
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.reading import READING, reading_of
from wattville.base.errors import InputError, invalid
from wattville.base.times import HOUR
from wattville.base.values import File
from wattville.environment.files.series import POWER, read_series
from wattville.environment.timelines import DailyValues, Timeline, daily_pattern, mean_over

_TRIM_GAIN = 0.5  # share of the last step's miss that the next one allows for
_MUST = 1e6  # the urgency of load that nobody controls


class Market(FleetController):
    reads = ("community/grid",)

    comfort_k = Parameter(2.0, "K", "A room this far from its setpoint is as urgent as can be", 0.1, 20)
    _stores: ClassVar[bool] = False  # whether it heats tanks beyond their need
    _fleets: tuple[Any, ...] = ()
    _trim_kw = 0.0
    _decided_us = -math.inf

    def start(self) -> None:
        self._meters = meters_of(self)
        self._enrol()

    def _enrol(self) -> None:
        meters, earlier = self._meters, self._fleets
        self._cars, self._batteries = Cars(self, meters), Batteries(self, meters)
        levelled: list[Climate | Tanks] = [Climate(self, meters, self.comfort_k), Tanks(self, meters, self._stores)]
        self._fleets = (self._batteries, self._cars, *levelled)
        for fleet, before in zip(self._fleets, earlier, strict=False):
            fleet.take_over(before)
        self._flexible: list[Climate | Tanks | Cars | OutsideBids] = [each for each in levelled if each.members]
        self._flexible.append(self._cars)
        self._note_if_idle(*(each.members for each in self._fleets))

    def _miss_kw(self, aim_kw: float) -> float:
        """The last step's, if one decision has held for a whole interval. Ask once at each decision."""
        held_us, self._decided_us = self.model.env.now - self._decided_us, self.model.env.now
        return self.heard["community/grid"]["mean_power_kw"] - aim_kw if held_us >= self._interval_us else 0.0

    def _inflexible_kw(self) -> float:
        flexible_kw = sum(each.drawn_kw.sum() for each in self._flexible) + self._batteries.drawn_kw.sum()
        return self.heard["community/grid"]["power_kw"] - flexible_kw

    def _bids(self) -> list[Bids]:
        for each in (self._batteries, *self._flexible):
            each.listen()
        hours = self._interval_us / HOUR
        return [each.bids(hours) for each in self._flexible]

    def _trade(
        self, bids: list[Bids], batteries: tuple[Bids, Bids], inflexible_kw: float, grid: Bids
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """Clear the market and command the bidders. Gives the marginal urgency, and batteries' and grid's trades."""
        charging, discharging = batteries
        buyers = [*bids, charging, _orders((_MUST, max(0.0, inflexible_kw)))]
        sellers = [discharging, grid]
        price, bought, sold = clear(*map(np.concatenate, (*zip(*buyers, strict=True), *zip(*sellers, strict=True))))
        first = 0
        for each, own in zip(self._flexible, bids, strict=True):
            each.grant(bought[first : first + len(own.kw)], price > 0)
            first += len(own.kw)
        return price, bought[first:-1] - sold[: len(discharging.kw)], sold[len(discharging.kw) :]

    def _serve(self, wanted_kw: list[np.ndarray], spare_kw: float) -> None:
        """With no market."""
        for each, kw in zip(self._flexible[:-1], wanted_kw, strict=False):
            each.grant(kw, False)
        self._cars.grant(wanted_kw[-1], False, spare_kw)
        self._batteries.let_go()


def _orders(*pairs: tuple[float, float]) -> Bids:
    table = np.array(pairs)
    return Bids(table[:, 0], table[:, 1])


class DoubleAuction(Market):
    """Keeps the community under a transformer's limit by a market at each step.

    The grid sells up to the limit at the tariff's price, and batteries sell above it. Electric heating and cooling,
    tanks and cars bid between that price and the cap, by their urgency, for what they would take if it let them. All
    other load bids the cap. Those who are outbid wait. The grid adds to each site's tariff the `surcharge`
    marginal urgency × (cap_price − the grid's price), or none while that price is above the cap. Other controllers can
    [place bids of their own](mesa.md#a-fleet-controller-that-bids).
    """

    kind = "double_auction"

    price = Sensor("per kWh", "The clearing price, in the tariff's first tier")
    congested = Sensor("", "Whether more was wanted than the limit", initial=False)
    limit_kw = Actuator(100.0, "kW", "On the community's net load", 0)
    cap_price = Parameter(1.0, "per kWh", "The highest bid")

    def start(self) -> None:
        self._outside = OutsideBids(self)
        super().start()

    def _enrol(self) -> None:
        super()._enrol()
        self._flexible.insert(0, self._outside)

    def step(self) -> None:
        grid = self.heard["community/grid"]
        tariff_price = grid["import_price"] - grid["surcharge"]
        if self._outside.close(tariff_price, self.cap_price) and self._idle_note in self.model.notes:
            self.model.notes.remove(self._idle_note)
        bids = self._bids()
        self._trim_kw = min(0.2 * self.limit_kw, max(0.0, self._trim_kw + _TRIM_GAIN * self._miss_kw(self.limit_kw)))
        room_kw = self.limit_kw - self._trim_kw
        inflexible_kw, cars = self._inflexible_kw(), self._cars
        wanted_kw = inflexible_kw + self._batteries.own_kw.sum() + sum(each.kw.sum() for each in bids)
        if wanted_kw > room_kw:
            charging, discharging = self._batteries.orders(self._interval_us / HOUR)
            rises_kw = bids[-1].kw - cars.drawn_kw
            wanted_kw -= self._batteries.would_cover_kw(cars.members.sites, rises_kw, discharging.kw)
        # One reading may catch kettles and cars that a step's mean evens out, so alone it raises no price.
        lasting = self.congested or grid["mean_power_kw"] > room_kw
        self.congested, urgency = wanted_kw > room_kw, 0.0
        if self.congested:
            # A device that is nearly satisfied still pays the tariff's price, as a battery does that charges by itself.
            bids = [Bids(np.maximum(each.urgency, 0.0), each.kw) for each in bids]
            own_kw = np.minimum(np.maximum(self._batteries.own_kw, -discharging.kw), charging.kw)
            given_kw = np.minimum(own_kw, 0.0)
            batteries = Bids(0 * own_kw, own_kw - given_kw), Bids(discharging.urgency, discharging.kw + given_kw)
            inflexible_kw += given_kw.sum()
            offer = _orders((0.0, room_kw + max(0.0, -inflexible_kw)))
            urgency, traded_kw, _ = self._trade(bids, batteries, inflexible_kw, offer)
            self._batteries.run_at(np.where(own_kw - given_kw - traded_kw > 1e-9, traded_kw + given_kw, np.nan))
        else:
            self._serve([each.kw for each in bids], room_kw - wanted_kw)
        surcharge = lasting * min(1.0, max(0.0, urgency)) * max(0.0, self.cap_price - tariff_price)
        self.price = tariff_price + surcharge
        self._hold("community/grid", surcharge=surcharge or None)
        self._outside.award(self.price)


class PowerTarget(Market):
    """Makes the community's net load follow a target: a number, a daily pattern, a file, or commands.

    Under the target it charges batteries and heats tanks to 70 °C. Over it, the least urgent devices wait and batteries
    discharge. A device at the edge of comfort is served even so. It corrects for half of each step's miss.
    """

    kind = "power_target"

    aim_kw = Sensor("kW", "The target in force")
    target_kw = Actuator(None, "kW", "Overrides a pattern or file; with none of the three, it does nothing")
    own_kw = Parameter(None, "kW", "A constant target", name="target_kw")
    daily_kw = Setting(DailyValues | None, None, "Targets that share the day evenly from midnight")
    file = Setting(File | None, None, "A file of times and powers")
    settings = Market.settings | READING
    _plan: Timeline[float] | None = None
    _within_reach = False
    _stores = True

    def step(self) -> None:
        now, bids = self.model.env.now, self._bids()
        miss_kw = self._miss_kw(self.aim_kw)
        # Out of reach, a miss says nothing of its estimates, and a trim that was kept could hold it there for good.
        self._trim_kw = self._trim_kw + _TRIM_GAIN * miss_kw if self._within_reach else 0.0
        planned_kw = mean_over(self._plan, now, now + self._interval_us) if self._plan else self.own_kw
        self.aim_kw = planned_kw if math.isnan(self.target_kw) else self.target_kw
        if math.isnan(self.aim_kw) or not any(each.has_spoken for each in (self._batteries, *self._flexible)):
            self._serve([each.kw * (each.urgency >= 0) for each in bids], math.inf)
            self._within_reach, self._trim_kw = False, 0.0
            return
        over_kw = self._inflexible_kw() + self._trim_kw - self.aim_kw
        # Up to the target the grid sells to anybody, and beyond it only to those who cannot wait.
        offers = _orders((-_MUST, max(0.0, -over_kw)), (1.0, 1e9))
        batteries = self._batteries.orders(self._interval_us / HOUR)
        _, traded_kw, (within_kw, beyond_kw) = self._trade(bids, batteries, over_kw, offers)
        self._batteries.run_at(traded_kw)
        self._within_reach = within_kw >= offers.kw[0] - 1e-6 and beyond_kw < 1e-6

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        if len(sources := [key for key in ("file", "daily_kw", "target_kw") if given.get(key) is not None]) > 1:
            yield sources[1], invalid(f"a target cannot be both {' and '.join(sources[:2])}", "Remove one")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        model = table.model
        for agent in table.agents:
            if agent.file:
                agent._plan = read_series(
                    agent.file, POWER, model.calendar, model.end_us, model.notes, reading_of(agent)
                )
            elif agent.daily_kw:
                agent._plan = daily_pattern(model.calendar, agent.daily_kw)
