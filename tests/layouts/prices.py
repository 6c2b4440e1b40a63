"""Day-ahead prices of one area or several."""

from statistics import fmean

from .draft import Draft, Number, Series
from .household import bell
from .tables import finish

LAYOUTS = {"columns": 42, "rows": 22, "channel-blocks": 6, "day-blocks": 6, "day-rows": 10, "json": 10}
LAYOUTS |= {"channel-sheets": 2, "month-sheets": 2}
# The decimals written, and what one of the unit is in whole currency per kWh.
UNITS = {
    "EUR/MWh": (2, 0.001),
    "ct/kWh": (3, 0.01),
    "EUR/kWh": (5, 1),
    "$/MWHr": (2, 0.001),
}
AREAS = {
    "EUR": ["DE-LU", "AT", "NL", "BE", "FR", "DK1", "DK2", "SE3", "NO2", "FI"],
    "$": ["CAPITL", "CENTRL", "DUNWOD", "LONGIL", "HB_HOUSTON", "SP15"],
    "AUD": ["NSW1", "QLD1", "SA1", "TAS1", "VIC1"],
}


def price_file(seed):
    draft = Draft("price", seed)
    rng, words = draft.rng, draft.words
    layout = draft.pick("layout", LAYOUTS)
    draft.choose_days(draft.pick("minutes", {5: 1, 15: 4, 30: 2, 60: 9}), layout == "month-sheets")
    unit = draft.pick("unit", {"EUR/MWh": 3, "ct/kWh": 2, "EUR/kWh": 1} if draft.currency == "EUR" else ["$/MWHr"])
    decimals, per_kwh = UNITS[unit]
    several = draft.maybe("several-areas", 0.8 if layout == "rows" or layout.startswith("channel") else 0.4)
    areas = rng.sample(AREAS[draft.currency], rng.randint(2, 4) if several else 1)
    level, dip = rng.uniform(40, 130), 1.4 if draft.maybe("negative-prices", 0.25) else rng.uniform(0, 0.5)
    hours = [moment.hour + moment.minute / 60 for moment in draft.local]
    shape = [1 + 0.3 * bell(h, 8, 1.5) + 0.6 * bell(h, 19, 2) - dip * bell(h, 13, 2.5) for h in hours]
    prefix = words["price"] + " " if layout != "rows" and rng.random() < 0.4 else ""
    # The areas' levels are well apart, so that reading the wrong one shows.
    for area, scale in zip(areas, rng.sample([0.7, 0.85, 1, 1.2], len(areas)), strict=True):
        values = [round(level * scale * (x + rng.gauss(0, 0.06)) / 1000 / per_kwh, decimals) for x in shape]
        label = prefix + area if several or layout == "rows" else words["price"]
        draft.series.append(Series(label, unit, values, decimals))
    chosen = rng.randrange(len(areas))
    if several:
        draft.given["column"] = areas[chosen]
    if rng.random() < 0.2:
        draft.add_identifier("id")
    if draft.maybe("row-numbers", 0.08):
        draft.extras.append((words["row"], lambda row: row + 1))
    if layout != "day-rows" and draft.maybe("volume", 0.25):
        draft.extras.append((draft.with_unit(words["volume"], "MWh"), lambda _: Number(rng.uniform(800, 9000), 1)))
    return finish(draft, layout, {"mean_price_per_kwh": fmean(draft.series[chosen].values) * per_kwh})
