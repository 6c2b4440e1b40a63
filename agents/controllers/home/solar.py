"""Controllers that decide where the sun's surplus goes."""

from wattville.agents.controllers.home.base import HomeController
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
        spare_kw += sum(min(0.0, self._mean_kw(name)) for name in self._batteries)  # never out of a battery
        if self._off_grid:  # the batteries need it more
            spare_kw = 0.0
        for name, (rated_kw, coldest_c) in self._tanks.items():
            if spare_kw > 0 and coldest_c < self.heard[name]["temperature_c"] < self.boost_c:
                self._hold(name, mode="heat", level=min(1.0, spare_kw / rated_kw))
                spare_kw -= rated_kw
            else:
                self._hold(name, mode=None, level=None)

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
        usable_kw += sum(rated_kw for name, rated_kw in self._batteries.items() if self.heard[name]["soc"] < 1)
        batteries = (self.heard[name] for name in self._batteries)
        stops = meter["import_price"] < 0 and not any(
            each.get("mode") == "self_consumption" and each.get("reserve_soc", 0) < 1 for each in batteries
        )
        curtails = meter["export_price"] < self.below_price and not self._off_grid
        self._hold("meter", export_limit_kw=0.0 if curtails and len(self._real) < len(self._shares) else None)
        for name, share in self._shares.items():
            limit_kw = 0.0 if stops else share * max(0.0, usable_kw) if name in self._real else None
            self._hold(name, limit_kw=limit_kw if curtails else None)

    def _install(self) -> list[Nameplate]:
        arrays = [pv for pv in self.nameplates(Role.GENERATION) if pv.kwp]
        self._shares = {pv.name: pv.kwp / sum(each.kwp for each in arrays) for pv in arrays}
        self._real = [name for name in self._shares if self._is_real(name)]
        self._batteries = {battery.name: battery.power_kw for battery in self.nameplates(Role.STORAGE)}
        self.reads = ("meter", *self._batteries)
        return arrays
