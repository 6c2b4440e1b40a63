"""The tariff that the homes follow in the race `gridlabd-prices`, and how to tell that they do. Both sides read it."""

BASE_PRICE, PRICE_RANGE, RANGE_K = 0.3, 0.2, 2.0
PEAK_HOURS = range(17, 20)
PERIODS = [
    (0, 6, 0.2),
    (6, PEAK_HOURS.start, 0.3),
    (PEAK_HOURS.start, PEAK_HOURS.stop, 0.5),
    (PEAK_HOURS.stop, 24, 0.3),
]
"""From an hour, to an hour, at a price. None is further than `PRICE_RANGE` from the base, so the response is linear."""


def peak_share(hours, powers_kw):
    """Of the energy, the share that is used in the peak-price hours."""
    return sum(kw for hour, kw in zip(hours, powers_kw, strict=True) if hour in PEAK_HOURS) / sum(powers_kw)
