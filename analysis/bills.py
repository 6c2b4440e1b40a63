"""The itemised bills, as a table and as a section of the report."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wattville.analysis.figures import amount

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

COLUMNS = ["site", "month", "carrier", "item", "quantity", "unit", "rate", "amount"]
_ROUNDING = 1e-10
_ORDER = ("energy", "export", "net surplus", "shar", "demand", "time-of-use demand", "fixed", "minimum", "yearly")


def bill_table(model: "Community") -> pd.DataFrame:
    """A row for each site, month and item. `rate` is the mean over the quantity."""
    entries = model.kinds["grid"].agents[0].bill_lines()
    entries.sort(key=lambda entry: (entry[1].month, _place(entry[1].item)))
    if not entries:
        return pd.DataFrame(columns=COLUMNS)
    lines = [line for _, line in entries]
    sites = np.concatenate([sites for sites, _ in entries])
    line_numbers = np.repeat(np.arange(len(lines)), [len(line.amount) for line in lines])
    quantities = np.concatenate([line.quantity for line in lines])
    amounts = np.concatenate([line.amount for line in lines])
    rows = np.flatnonzero(np.abs(quantities) > _ROUNDING)
    rows = rows[sites[rows].argsort(kind="stable")]
    table = {
        name: pd.Index([getattr(line, name) for line in lines]).take(line_numbers[rows])
        for name in ("month", "carrier", "item", "unit")
    }
    table |= {"site": pd.Index(model.sites.names).take(sites[rows]), "quantity": quantities[rows]}
    table |= {"rate": (amounts[rows] / quantities[rows]).round(12) + 0.0, "amount": amounts[rows]}
    return pd.DataFrame(table, columns=COLUMNS)


def _place(item: str) -> tuple[int, str]:
    """Where an item stands on a bill."""
    return next((rank for rank, start in enumerate(_ORDER) if item.startswith(start)), len(_ORDER)), item


def bill_section(bills: pd.DataFrame) -> tuple[str, str, list[str], list[list[str]]]:
    """The title, caption, head and rows of the report's table."""
    rows = []
    for carrier, bill in bills.groupby("carrier"):
        totals = bill.groupby(["item", "unit"])[["quantity", "amount"]].sum().reset_index()
        rows += [
            [item[0].upper() + item[1:], amount(quantity), unit, f"{cost / quantity + 0.0:,.4f}", f"{cost:,.2f}"]
            for item, unit, quantity, cost in sorted(totals.itertuples(index=False), key=lambda row: _place(row.item))
        ]
        rows.append([f"Total for {carrier}", "", "", "", f"{bill['amount'].sum():,.2f}"])
    caption = "Summed over all sites and months. A part month pays its share of fixed, minimum and demand charges."
    return "The bill", caption, ["Item", "Quantity", "Unit", "Mean rate", "Amount"], rows
