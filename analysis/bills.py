"""The itemised bills, as a table and as a section of the report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wattville.analysis.figures import amount

if TYPE_CHECKING:
    from wattville.agents.core.community import Community
    from wattville.agents.grid.ledger import BillItem

COLUMNS = ["site", "month", "carrier", "item", "quantity", "unit", "rate", "amount"]
_ROUNDING = 1e-10
_ROWS_IN_A_PIECE = 100_000
_ORDER = ("energy", "export", "net surplus", "shar", "demand", "time-of-use demand", "fixed", "minimum", "yearly")


def bill_pieces(model: "Community") -> Iterator[pd.DataFrame]:
    """A row for each site, month and item, some sites at a time. `rate` is the mean over the quantity."""
    entries = model.tables["grid"].agents[0].bill_lines()
    entries.sort(key=lambda entry: (entry[1].month, _place(entry[1].item)))
    names = pd.Index(model.sites.names)
    size = max(1, _ROWS_IN_A_PIECE * len(names) // max(1, sum(len(sites) for sites, _ in entries)))
    pieces = (_table(entries, names, first, first + size) for first in range(0, len(names) if entries else 0, size))
    filled = filter(len, pieces)
    yield next(filled, pd.DataFrame(columns=COLUMNS))
    yield from filled


def _table(entries: list[tuple[np.ndarray, "BillItem"]], names: pd.Index, first: int, last: int) -> pd.DataFrame:
    """Of the sites from `first` to before `last`."""
    parts = [(sites, line, slice(*sites.searchsorted([first, last]))) for sites, line in entries]
    sites = np.concatenate([sites[own] for sites, _, own in parts])
    line_numbers = np.repeat(np.arange(len(parts)), [own.stop - own.start for *_, own in parts])
    quantities = np.concatenate([line.quantity[own] for _, line, own in parts])
    amounts = np.concatenate([line.amount[own] for _, line, own in parts])
    rows = np.flatnonzero(np.abs(quantities) > _ROUNDING)
    rows = rows[sites[rows].argsort(kind="stable")]
    table = {
        name: pd.Index([getattr(line, name) for _, line in entries]).take(line_numbers[rows])
        for name in ("month", "carrier", "item", "unit")
    }
    table |= {"site": names.take(sites[rows]), "quantity": quantities[rows]}
    table |= {"rate": (amounts[rows] / quantities[rows]).round(12) + 0.0, "amount": amounts[rows]}
    return pd.DataFrame(table, columns=COLUMNS)


def bill_totals(bills: pd.DataFrame) -> pd.DataFrame:
    """Each item's quantity and amount, over all sites and months."""
    return bills.groupby(["carrier", "item", "unit"], as_index=False)[["quantity", "amount"]].sum()


def _place(item: str) -> tuple[int, str, bool, str]:
    """Where an item stands on a bill."""
    rank = next((rank for rank, start in enumerate(_ORDER) if item.startswith(start)), len(_ORDER))
    return rank, item.partition(",")[0], item.endswith(", VAT"), item


def bill_section(bills: pd.DataFrame) -> tuple[str, str, list[str], list[list[str]]]:
    """The title, caption, head and rows of the report's table."""
    rows = []
    for carrier, bill in bill_totals(bills).groupby("carrier"):
        rows += [
            [item[0].upper() + item[1:], amount(quantity), unit, f"{cost / quantity:z,.4f}", f"{cost:z,.2f}"]
            for _, item, unit, quantity, cost in sorted(bill.itertuples(index=False), key=lambda row: _place(row.item))
        ]
        rows.append([f"Total for {carrier}", "", "", "", f"{bill['amount'].sum():z,.2f}"])
    caption = "Summed over all sites and months. A part month pays its share of fixed, minimum and demand charges."
    return "The bill", caption, ["Item", "Quantity", "Unit", "Mean rate", "Amount"], rows
