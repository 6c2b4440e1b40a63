"""Small files such as people drop on the dashboard, with totals that are known."""

import numpy as np
import pandas as pd

TIMES = pd.date_range("2024-06-03", periods=3 * 48, freq="30min", name="Date")
HOURS = TIMES.hour.to_numpy()
USE = np.random.default_rng(0).uniform(0.2, 0.9, len(TIMES)).round(3)
SUN = (np.cos((HOURS - 13) / 4) * (abs(HOURS - 13) < 6) * np.linspace(1, 2, len(TIMES))).round(3) + 0.0


def table(columns, times=TIMES):
    return pd.DataFrame(columns, times).to_csv()
