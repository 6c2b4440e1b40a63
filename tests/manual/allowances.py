"""Every way in which following the manual here differs from typing it. Patterns are searched for in each command."""

import json
from pathlib import Path

NOT_RUN = {
    r"^(python3 -m venv \S+$|source |\S*pip install )": "It installs. .ci/run installs from a clone and a wheel",
    r"^python3 -m venv .*\[dev\]": "It installs. .ci/run runs the README's test command as it stands",
    r"^(\.venv/bin/)?pytest (?!.*benchmarks)|^bash \.ci/run": "It is this test run, or a part of it",
    r"(pytest|python) .*benchmarks": "Timings need an idle machine, and comparisons other simulators",
    r"^\.venv/bin/mypy ": "It checks the checkout. .ci/run runs the same on the wheel",
    r"python tests/fuzz": "It takes a quarter of an hour. .ci/run runs it with --brief",
    r"python -m validation\.": "It prints or rewrites figures that tests/validation checks, and takes minutes",
}

# Each has what takes the pattern's place, and why.
CHANGED = {
    r"^python3 -m venv .* && \.venv/bin/(?=wattville )": ("", "Wattville is installed already"),
    r"--listen 0\.0\.0\.0": ("--listen 127.0.0.1:1883", "There is no plug: the emulator stands in, on loopback"),
    r"\b18830?\b": ("{port}", "The page's own broker gets a free port, so that no other is ever reached"),
    r"^jupyter lab (\S+)": (r"test -s \1/01-one-home.ipynb", "It waits for a student. tests/course runs the lessons"),
    r"^wattville calibrate .*": (
        r"\g<0> --set calibrate.samples=1 --set calibrate.rounds=1",
        "A whole fit takes a minute. tests/studies holds fits to their answers",
    ),
    r"^wattville (calibrate|sweep|optimise) \S+\.yaml.*": (
        r"\g<0> --workers 0",
        "Workers take longer to start than these take to run. The sweep of a bundled scenario uses them",
    ),
    r"^wattville optimise [\w-]+-design\b.*": (
        r"\g<0> --generations 1 --set optimise.population=4 --set optimise.polish=0 --workers 0",
        "These searches take from minutes to hours",
    ),
    r"^wattville optimise campus-design\b.*": (r"\g<0> --set duration=1d", "Each design would run for a year"),
    r"^wattville optimise masterplan-design\b.*": (
        r"\g<0> --set duration=2d --set optimise.masterplan.rounds=1 --set optimise.masterplan.designs=4",
        "Each design would run for a year",
    ),
}

# These last until Ctrl-C. Each has what it prints once it is ready for the next command.
UNTIL_CTRL_C = {
    r"^wattville serve ": "Stop it with Ctrl-C",
    r"^wattville live .*--forever": "Topics:",
    r"^wattville emulate ": "In a scenario:",
    r"^mosquitto_sub ": "/state",
}

# How far a printed number may be from the one shown, and why. Otherwise it is half a per cent.
MARGINS = {r"^wattville optimum ": (0.5, "Another version of the solver may settle ties in another way")}

# A reader's own files, put in the folder when a block names one. These come from the reference data.
PUBLISHED_FILES = {
    "consumption.csv": "meters/octopus_consumption_2023.csv",
    "agile.csv": "prices/octopus_agile_2022-11_2023-12.csv",
    "glasgow.epw": "weather/GBR_SCT_Glasgow.AP.031400_TMYx.epw",
    "generation.csv": "carbon/entsoe_generation_PT_2023.csv",
    "charges.csv": "ev/norway_apartment_charging.csv",
    "725650TYCST.epw": "weather/725650TYCST.epw",
    "sky.csv": "pv/serf_east_psm3_data.csv",
    "serf_east_15min_ac_power.csv": "pv/serf_east_15min_ac_power.csv",
    "citylearn_challenge_2022_phase_1": "homes/citylearn_2022_phase_1",
}


def _hourly(head, row):
    """13 January 2025, the day on which a scenario starts by default, and the days on each side."""
    rows = (f"2025-01-{day} {hour:02}:00,{row(hour)}\n" for day in (12, 13, 14) for hour in range(24))
    return f"time,{head}\n{''.join(rows)}"


MADE_UP_FILES = {
    "portal.csv": (Path(__file__).parents[1] / "environment/files/cases/portal_import_export.csv").read_text(),
    "portal.yaml": "timezone: Europe/Amsterdam\nimport: [Imported from Grid]\nexport: [Exported to Grid]\n",
    "prices.csv": _hourly("price_per_kwh", lambda hour: hour / 100 - 0.01),
    "carbon.csv": _hourly("carbon_kg_per_kwh", lambda hour: 0.1 + hour / 100),
    "mix.csv": _hourly("gas,wind", lambda hour: f"{1 + hour},3"),
    "rate.json": json.dumps({"energyratestructure": [[{"rate": 0.2, "sell": 0.1}]]}),
    "sunlight.csv": _hourly("ghi_w_m2", lambda hour: max(0, 200 - 50 * abs(hour - 11.5))),
    "station.csv": _hourly("TT,Q,FF", lambda hour: f"{2 * hour},{max(0, 72 - 18 * abs(hour - 12))},10"),
    "temperatures.csv": _hourly("temperature_c", lambda hour: hour / 4),
}
