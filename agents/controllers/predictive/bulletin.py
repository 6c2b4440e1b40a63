"""The forecasts of several sites, as arrays of sites by slots."""

from typing import NamedTuple

import numpy as np

from wattville.messaging.message import Payload

LISTS = (
    "import_price",
    "export_price",
    "carbon_kg_per_kwh",
    "temperature_c",
    "ghi_w_m2",
    "pv_kw",
    "load_kw",
    "heating_kw",
    "cooling_kw",
    "hot_water_kw",
)


class Bulletin(NamedTuple):
    """Forecasts that were issued together and have the same slots."""

    issued_us: int
    hours: np.ndarray  # each slot's length
    values: np.ndarray  # by name in `LISTS`, site and slot

    def message(self, place: int, issued: str) -> Payload:
        lists = zip(LISTS, map(tuple, self.values[:, place].tolist()), strict=True)
        return Payload({"issued": issued, "hours": tuple(self.hours.tolist()), **dict(lists)})
