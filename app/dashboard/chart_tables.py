"""A chart's series as a file: the results' own rows and columns, as `wattville export` writes them."""

import io

import pandas as pd

from wattville.analysis.store.export import write_csv
from wattville.base.errors import invalid, suggest


def csv_of(table: pd.DataFrame, columns: list[str]) -> str:
    for name in (name for name in columns if name not in table):
        raise invalid(f"there is no series '{name}'", suggest(name, table.columns))
    text = io.StringIO()
    write_csv(table[["time", *columns]], text)
    return text.getvalue()
