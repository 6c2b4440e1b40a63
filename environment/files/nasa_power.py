"""NASA POWER's JSON, which maps each parameter's hours to its values. Its CSV is a table like any other.

Sources: the Hourly API's page at power.larc.nasa.gov/docs, and pvlib's `get_nasa_power`.
"""

import json
import re

import numpy as np

from wattville.base.text import parse_json
from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.table import Table
from wattville.environment.files.words import plain

_FIX = "Download it again, as hourly data of a single point"


def is_nasa_power(text: str) -> bool:
    return text.lstrip().startswith("{") and all(f'"{key}"' in text for key in ("geometry", "parameter", "fill_value"))


def nasa_power_table(text: str, context: ParseContext) -> Table:
    """With the columns of the CSV."""
    check_size(context.path, cells=text.count(","))
    document = parse_json(text, context.path, _FIX, json.loads)
    try:
        series, header = document["properties"]["parameter"], document["header"]
        place = map(str, document["geometry"]["coordinates"])
        facts = dict(zip(("longitude", "latitude", "altitude"), place, strict=False))
        facts["time standard"] = str(header.get("time_standard", ""))
        facts |= {f"{plain(name)} units": str(each["units"]) for name, each in document.get("parameters", {}).items()}
        stamps = list(dict.fromkeys(stamp for values in series.values() for stamp in values))
        check_size(context.path, len(stamps), len(stamps) * len(series), len(series))
        rows = [[stamp[:4], stamp[4:6], stamp[6:8], stamp[8:]] for stamp in stamps]
        for values in series.values():
            for row, stamp in zip(rows, stamps, strict=True):
                row.append("" if values.get(stamp) in (None, header["fill_value"]) else str(values[stamp]))
    except (LookupError, TypeError, AttributeError):
        raise context.error("is not the weather of one point, as NASA POWER writes it", _FIX) from None
    if not stamps or not all(re.fullmatch(r"\d{10}", stamp) for stamp in stamps):
        raise context.error("has daily or monthly weather, which does not show the course of a day", _FIX)
    return Table(["YEAR", "MO", "DY", "HR", *series], rows, np.zeros(len(rows), int), facts)
