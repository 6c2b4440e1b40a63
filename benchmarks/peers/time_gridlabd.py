"""GridLAB-D's side: houses with a heat pump, a water heater, lights and plugs. It runs in GridLAB-D's environment."""

import contextlib
import random
import shutil
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import gridlabd
import psutil
import time_of_use
from stopwatch import STEP_H, Stopwatch, side_parser

START = datetime(2025, 1, 13)
FT2_PER_M2 = 10.764
COOLING_F = 79

# Without minimum_timestep, every switching of any house makes a pass over them all, which is far slower.
# Without checkpoint_type, `run` ends with a copy of the model as JSON, whose cost grows as the houses squared.
HEAD = """
#set minimum_timestep=900
#set threadcount=1
#set randomseed=1
#set show_progress=FALSE
#set warn=FALSE
#set checkpoint_type=NONE
clock {{ timezone EST+5EDT; starttime '{start}'; stoptime '{stop}'; }}
module climate;
module tape;
module residential {{ implicit_enduses LIGHTS|PLUGS; }}
schedule draws {{
    * 0-5,23 * * * 0.0;
    * 6-7,19-20 * * * 0.07;
    * 8-18,21-22 * * * 0.015;
}}
object climate {{ tmyfile "weather.tmy3"; interpolate NONE; }}
object collector {{ group "class=house"; property sum(total_load); interval 900; file loads.csv; }}
"""
# The shape, U-values, mass and plant of Wattville's detached house of 1995, in US units
HOUSE = """
object house {{
    floor_area {area_ft2:.0f};
    number_of_stories 2;
    ceiling_height 8.2;
    window_wall_ratio 0.16;
    Rwall 9.5;
    Rroof 16.2;
    Rfloor 16.2;
    Rwindows 2.03;
    airchange_per_hour 0.6;
    total_thermal_mass_per_floor_area 8.1;
    heating_system_type HEAT_PUMP;
    heating_COP 3.5;
    cooling_system_type ELECTRIC;
    auxiliary_system_type ELECTRIC;
    auxiliary_strategy DEADBAND;
    {thermostat}
    air_temperature {setpoint_f:.1f};
    mass_temperature {setpoint_f:.1f};
    object waterheater {{
        heat_mode ELECTRIC;
        location INSIDE;
        tank_volume 53;
        tank_UA 3.0;
        heating_element_capacity 3 kW;
        tank_setpoint 126.5;
        thermostat_deadband 9;
        temperature {tank_f:.1f};
        water_demand draws*{people_share:.2f};
    }};
}}
"""


def thermostat(heating_f, flexibility):
    """With the setpoints of `price_setpoint`. GridLAB-D works out `schedule*scale+offset` anew at each step."""
    if not flexibility:
        return f"heating_setpoint {heating_f:.1f}; cooling_setpoint {COOLING_F};"
    slope = 1.8 * flexibility * time_of_use.RANGE_K / time_of_use.PRICE_RANGE
    shift_f = slope * time_of_use.BASE_PRICE
    return (
        f"heating_setpoint price*{-slope:.4f}+{heating_f + shift_f:.4f}; "
        f"cooling_setpoint price*{slope:.4f}+{COOLING_F - shift_f:.4f}; "
        "aux_heat_deadband 6;"  # or else the backup heater does each recovery, and the houses use a fifth more
    )


def model(homes, days, follow_prices):
    draw, draw_flexibility = random.Random(1).uniform, random.Random(2).uniform
    parts = [HEAD.format(start=START, stop=START + timedelta(days))]
    if follow_prices:
        periods = (f"    * {first}-{end - 1} * * * {price};\n" for first, end, price in time_of_use.PERIODS)
        parts += ["schedule price {\n", *periods, "}\n"]
    for _ in range(homes):
        area_ft2, setpoint_f = FT2_PER_M2 * draw(100, 160), 32 + 1.8 * draw(19.5, 21.5)
        own = {"area_ft2": area_ft2, "setpoint_f": setpoint_f, "tank_f": draw(122, 131), "people_share": draw(0.5, 1.5)}
        parts.append(HOUSE.format(**own, thermostat=thermostat(setpoint_f, follow_prices * draw_flexibility(0.6, 0.9))))
    return "".join(parts)


def worker_seconds():
    """The wheel simulates in a process of its own."""
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def main():
    parser = side_parser(__doc__)
    parser.add_argument("--weather", type=Path, required=True, help="a TMY3 file")
    parser.add_argument("--follow-prices", action="store_true", help="with setpoints that follow a time-of-use tariff")
    given = parser.parse_args()
    weather = given.weather.resolve()
    with TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        simulator = gridlabd.GridLabD()
        watch = Stopwatch(worker_seconds)
        shutil.copy(weather, "weather.tmy3")
        Path("houses.glm").write_text(model(given.homes, given.days, given.follow_prices))

        def check(code):
            if code:
                raise SystemExit("\n".join(said["message"] for said in simulator.get_messages()))

        check(simulator.load("houses.glm"))
        check(simulator.setup_after_load())
        watch.lap("setup")
        check(simulator.run())
        watch.lap("stepping")
        simulator.finalize()
        rows = [line.split(",") for line in Path("loads.csv").read_text().splitlines() if not line.startswith("#")]
    hours, powers_kw = [int(stamp[11:13]) for stamp, _ in rows], [float(power_kw) for _, power_kw in rows]
    work = {"used_kwh": STEP_H * sum(powers_kw), "peak_share": time_of_use.peak_share(hours, powers_kw)}
    watch.report(given.homes * (len(rows) + 1), **work)  # the collector has no row for the start


if __name__ == "__main__":
    main()
