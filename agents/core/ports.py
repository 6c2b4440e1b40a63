"""Physics passes between the devices of a site through its ports. Information goes by message."""

import math

from wattville.agents.core.rows import Cell, Row, dtype_of
from wattville.base.jit.compiling import inlined
from wattville.base.jit.pointers import record_at


class Ports(Row):
    """What the devices of one site share during an interval, over which all conditions are constant."""

    time_us = Cell()  # the interval's start
    until_us = Cell()  # its end, which a device's `prepare` may bring forward
    outdoor_c = Cell()
    sun_w_m2 = Cell()  # global horizontal irradiance
    supply_on = Cell(1.0)

    # What the meter's limits leave for the device whose turn it is.
    draw_kw = Cell(math.inf)
    feed_kw = Cell(math.inf)

    # Sums over the devices advanced so far.
    electric_kwh = Cell()
    power_kw = Cell()  # at the interval's end
    gain_kw = Cell()  # heat given off indoors
    awake = Cell()  # people who are at home and up
    tap_l_per_min = Cell()  # warm water, apart from showers
    solar_heat_kw = Cell()  # on its way to the first tank, which takes it all

    # The plant offers heat and cold before the zone advances...
    heat_offer_kw = Cell()
    backup_offer_kw = Cell()
    cool_offer_kw = Cell()
    forced_heat_kw = Cell()  # whatever the thermostat says
    forced_cool_kw = Cell()
    least_heat_kw = Cell()  # of the first stage's offer, below which it has to cycle
    least_cool_kw = Cell()
    min_on_us = Cell()
    min_off_us = Cell()
    locked_until_us = Cell()

    # ...and the zone answers with the full-load hours that it took, and the share that it is taking at the end.
    heat_hours = Cell()
    backup_hours = Cell()
    cool_hours = Cell()
    heat_share = Cell()
    backup_share = Cell()
    cool_share = Cell()
    cycling = Cell()  # 0 when the plant runs steadily, towards 1 when it is mostly off
    switched_us = Cell(-1e18)
    cooling_switched_us = Cell(-1e18)
    chill_k = Cell()  # how far the air is below the temperature that people want
    swelter_k = Cell()

    # Energy on its way to the meter. Storage sees the net over a step, whatever happened within it.
    unstored_kwh = Cell()
    stored_us = Cell()
    gas_kwh = Cell()
    closing = Cell()  # whether the site's step ends here

    # Fixed facts about the site.
    households = Cell()
    design_heat_kw = Cell()
    design_cool_kw = Cell()
    outdoor_air_kw_k = Cell()
    modulates = Cell()  # whether its thermostat asks for a share of the output


ports_at = record_at(dtype_of(Ports))


@inlined
def begin_interval(ports: Ports, until_us: float) -> None:
    ports.until_us = until_us
    ports.electric_kwh = ports.power_kw = ports.gain_kw = ports.awake = ports.tap_l_per_min = 0.0
    clear_offers(ports)


@inlined
def clear_offers(ports: Ports) -> None:
    ports.heat_offer_kw = ports.backup_offer_kw = ports.cool_offer_kw = 0.0
    ports.forced_heat_kw = ports.forced_cool_kw = ports.min_on_us = ports.min_off_us = 0.0
    ports.least_heat_kw = ports.least_cool_kw = 0.0
    ports.locked_until_us = -1e18


@inlined
def end_interval_at(ports: Ports, time_us: float) -> None:
    """Cut the coming interval short, because something in a device changes at that instant."""
    if ports.time_us < time_us < ports.until_us:
        ports.until_us = time_us
