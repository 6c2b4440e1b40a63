"""What `wattville inspect` says of a URDB rate."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from wattville.base.text import peek
from wattville.base.times import DAY
from wattville.environment.clock import Calendar
from wattville.environment.tariff.build import rate_of
from wattville.environment.tariff.eligibility import eligibility
from wattville.environment.tariff.section import Tariff
from wattville.environment.tariff.urdb import rate_fields
from wattville.environment.timelines import mean_over

_SNIFFED_BYTES = 1_000_000
# A rate's prices; a rate that was asked for without them; and the answer when none was found.
_MARKS = re.compile(r'"(energyrate|demandrate|flatdemand)stru|(us|i)urdb\\?/rate|\A\s*\{\s*"items"\s*:\s*\[\s*\]\s*\}')


def looks_like_rate(path: Path) -> bool:
    return bool(_MARKS.search(peek(path, _SNIFFED_BYTES).lower()))


def inspect_rate(path: Path) -> dict[str, Any]:
    notes = ["the mean price is of the first tier, over the hours of 2025"]
    rate = rate_of(Tariff.model_validate({"file": path}), Calendar(datetime(2025, 1, 1), UTC), 365 * DAY, notes)
    return {
        "kind": "tariff",
        "mean_price_per_kwh": mean_over(rate.published()[0], 0, 365 * DAY),
        "tiers": rate.tiered,
        "demand_charges": rate.demands is not None,
        "net_metering": rate.net_metering or "none",
        "eligibility": eligibility(rate_fields(path)),
        "notes": [note.removeprefix(f"{path.name}: ") for note in notes],
    }
