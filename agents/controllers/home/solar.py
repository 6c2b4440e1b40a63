"""Controllers that decide where the sun's surplus goes."""

import numpy as np

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.columns.hearing import says
from wattville.agents.core.declarations import Parameter
from wattville.agents.core.roles import Nameplate, Role


class SolarSurplus(HomeController):
    """Charges the car, and then heats the tank beyond its setpoint, with what would have been exported.

    A car still charges from the grid in time to leave full. The tank follows the last step's surplus, and returns to
    its own thermostat whenever it is colder than that wants. In an outage the tank is left alone.
    """

    kind = "solar_surplus"

    car = Parameter(True, "", "Whether it controls the site's chargers")
    tank = Parameter(True, "", "Whether it controls the site's water heaters")
    boost_c = Parameter(70.0, "°C", "How hot the surplus may make a tank", 5, 95)

    def step(self) -> None:
        for name in self._cars:
            self._hold(name, mode="self_consumption")
        spare_kw = -self.heard["meter"]["mean_power_kw"] + sum(self._mean_kw(name) for name in self._tanks)
        spare_kw += sum(np.fmin(0.0, self._mean_kw(name)) for name in self._batteries)  # never out of a battery
        spare_kw[self._off_grid] = 0.0  # the batteries need it more
        for name, (rated_kw, coldest_c) in self._tanks.items():
            water_c = self.heard[name]["temperature_c"]
            heats = (spare_kw > 0) & (coldest_c < water_c) & (water_c < self.boost_c)
            self._hold(name, when=heats, mode="heat", level=np.minimum(1.0, spare_kw / rated_kw))
            spare_kw -= rated_kw * heats

    def _install(self) -> list[Nameplate]:
        if not self.nameplates(Role.GENERATION):
            return []
        cars = self.nameplates(Role.VEHICLE_CHARGING) if self.car else []
        tanks = [tank for tank in self.nameplates(Role.HOT_WATER) if self.tank and tank.power_kw]
        self._cars = [car.name for car in cars]
        self._tanks = {tank.name: (tank.power_kw, tank.setpoint_c - tank.deadband_k) for tank in tanks}
        self._batteries = [battery.name for battery in self.nameplates(Role.STORAGE)]
        self.reads = ("meter", *self._batteries)
        return cars + tanks


class Curtailing(HomeController):
    """Holds generation to what the site uses or stores while exports cost money, and stops it while imports earn it.

    It sets the meter's export limit to 0. A real inverter, which that cannot reach, is limited by the last readings.
    It does not stop generation while a battery would serve the site in its place. In an outage it curtails nothing.
    """

    kind = "curtailing"

    below_price = Parameter(0.0, "per kWh", "It exports nothing while the export price is below this")

    def step(self) -> None:
        meter = self.heard["meter"]
        usable_kw = meter["power_kw"] - sum(self.heard[name]["power_kw"] for name in [*self._devices, *self._batteries])
        usable_kw += sum(rated_kw * (self.heard[name]["soc"] < 1) for name, rated_kw in self._batteries.items())
        stops = meter["import_price"] < 0
        for battery in (self.heard[name] for name in self._batteries):
            stops &= ~(says(battery, "mode", "self_consumption") & (battery.get("reserve_soc", 0) < 1))
        curtails = (meter["export_price"] < self.below_price) & ~self._off_grid
        self._hold("meter", when=curtails & (len(self._real) < len(self._shares)), export_limit_kw=0.0)
        for name, share in self._shares.items():
            limit_kw = share * np.fmax(0.0, usable_kw) if name in self._real else np.nan
            self._hold(name, when=curtails, limit_kw=np.where(stops, 0.0, limit_kw))

    def _install(self) -> list[Nameplate]:
        arrays = [pv for pv in self.nameplates(Role.GENERATION) if pv.kwp]
        self._shares = {pv.name: pv.kwp / sum(each.kwp for each in arrays) for pv in arrays}
        self._real = [name for name in self._shares if self._is_real(name)]
        self._batteries = {battery.name: battery.power_kw for battery in self.nameplates(Role.STORAGE)}
        self.reads = ("meter", *self._batteries)
        return arrays
