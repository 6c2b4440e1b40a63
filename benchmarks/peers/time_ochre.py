"""OCHRE's side: its sample house with PV, a battery and a car. It runs in OCHRE's environment."""

import datetime as dt

from run_ochre import sample_house
from stopwatch import STEP_H, STEPS_A_DAY, Stopwatch, side_parser

EQUIPMENT = {
    "PV": {"capacity": 5, "tilt": 30, "azimuth": 0},  # OCHRE counts from the south
    "Battery": {"capacity_kwh": 10, "capacity": 5, "self_consumption_mode": True},
    "Electric Vehicle": {"vehicle_type": "BEV", "charging_level": "Level 2", "capacity": 60, "max_power": 7.4},
}
END_USES = {
    "net_kwh": ["Total"],
    "heat_pump_kwh": ["HVAC Heating", "HVAC Cooling"],
    "water_heater_kwh": ["Water Heating"],
    "pv_kwh": ["PV"],
    "battery_kwh": ["Battery"],
    "ev_charger_kwh": ["EV"],
}


def main():
    parser = side_parser(__doc__, homes=1, days=365)
    parser.add_argument("--weather", required=True, help="an EPW file")
    given = parser.parse_args()
    watch = Stopwatch()
    # Verbosity 2 is the least that gives each end use's power, as Wattville's results do.
    houses = [
        sample_house(given.weather, given.days, EQUIPMENT, initialization_time=dt.timedelta(days=1), verbosity=2)
        for _ in range(given.homes)
    ]
    watch.lap("setup")
    rows = [house.update() for house in houses for _ in range(given.days * STEPS_A_DAY)]
    watch.lap("stepping")
    work = {
        figure: STEP_H * sum(row[f"{use} Electric Power (kW)"] for row in rows for use in uses)
        for figure, uses in END_USES.items()
    }
    watch.report(len(rows), used_kwh=work["net_kwh"] - work["pv_kwh"], **work)


if __name__ == "__main__":
    main()
