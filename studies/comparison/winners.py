"""Who gains and who loses, by any column of the table of sites."""

from collections.abc import Iterable

import pandas as pd

from wattville.base.errors import invalid, shown, suggest

_LEAST_CHANGE = 0.005  # of a site's cost, to count as a gain or loss
_MOST_NUMBERS, _BANDS = 8, 5
_NO_VALUE = "(no value)"


def check_column(by: object, columns: Iterable[str]) -> None:
    if by not in (known := list(dict.fromkeys(columns))):
        raise invalid(f"the sites have no column {shown(by)} to divide them by", suggest(by, known))


def winners_in(sites: pd.DataFrame, by: str | None, seeds: int) -> pd.DataFrame:
    """A row for each class of sites, or one for all. `sites` are one scenario's, with a row for each seed."""
    if by is not None:
        check_column(by, sites)
    change, least = sites["cost_change"], (_LEAST_CHANGE * sites["baseline_cost"].abs()).clip(lower=1e-9)
    columns = {"pay_less": change < -least, "pay_more": change > least}
    columns |= {name: sites[name] for name in ("baseline_cost", "cost_change", "discomfort_change_kh")}
    classes = pd.Series("All", sites.index) if by is None else classes_of(sites[by])
    grouped = pd.DataFrame(columns).groupby(classes, observed=True)
    table = grouped.mean()
    table.insert(0, "sites", grouped.size() / seeds)
    return table.set_axis(pd.Index(list(table.index), name=by))


def classes_of(values: pd.Series) -> pd.Series:
    """Labels, in order. Many different numbers fall into bands of about equal size, named by their ends."""
    given = values.dropna().infer_objects()
    if pd.api.types.is_bool_dtype(given):
        labels = given.sort_values().map({False: "no", True: "yes"})
    elif not pd.api.types.is_numeric_dtype(given):
        labels = given.astype(str).sort_values()
    else:
        given = given.sort_values()
        ranks = given.rank(method="min") - 1  # equal values stay together
        bands = given.groupby(ranks if given.nunique() <= _MOST_NUMBERS else ranks * _BANDS // len(given))
        ends = pd.concat([bands.transform("min"), bands.transform("max")], axis=1).itertuples(index=False)
        labels = pd.Series([" to ".join(dict.fromkeys(map(_number, each))) for each in ends], given.index)
    order = dict.fromkeys([*labels, _NO_VALUE])
    return labels.astype(object).reindex(values.index).fillna(_NO_VALUE).astype(pd.CategoricalDtype(list(order)))


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value:.4g}"
