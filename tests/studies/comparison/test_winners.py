"""Who gains and who loses, and paybacks, for constant loads whose bills can be worked out by hand."""

import math

import pandas as pd
import pytest

import wattville as wv
from support import cli

HOMES = pd.DataFrame(
    {
        "load.power_kw": range(1, 11),
        "tags.income": range(100_000, 0, -10_000),
        "tags.tenure": ["<b>$rented$"] * 4 + ["owned"] * 5 + [None],
    }
)


def tariffs(table=HOMES):
    """A day costs 7.2 for each kW, and then 4.8 and a fixed 12: the change is 12 − 2.4 × kW."""
    new = {"tariff": {"import": 0.2, "fixed_per_day": 12}}
    scenario = {"duration": "1d", "step": "1h", "tariff": {"import": 0.3}, "sites": {"home": {"table": table}}}
    return scenario | {"configurations": {"baseline": {}, "new": new}}


def test_winners_by_a_number_and_by_a_word(tmp_path):
    wv.compare(tariffs(), by=["income", "tenure"], seeds=2, out=tmp_path / "out")
    comparison = wv.Comparison.load(tmp_path / "out")
    fifths = comparison.winners("income")
    assert fifths.index[[0, -1]].tolist() == ["10,000 to 20,000", "90,000 to 100,000"]
    assert fifths["cost_change"].tolist() == pytest.approx([12 - 2.4 * kw for kw in (9.5, 7.5, 5.5, 3.5, 1.5)])
    assert (
        fifths[["sites", "pay_less", "pay_more"]].to_numpy().tolist()
        == [[2, 1, 0]] * 2 + [[2, 0.5, 0]] + [[2, 0, 1]] * 2
    )
    assert comparison.winners("tenure")["sites"].to_dict() == {"<b>$rented$": 4, "owned": 5, "(no value)": 1}
    assert comparison.winners("import_kwh").index[0] == "24 to 48"
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "10,000 to 20,000" in report and "&lt;b&gt;$rented$" in report and "<b>$" not in report


@pytest.mark.slow
def test_the_command_line_shows_winners_and_names_a_wrong_column(tmp_path):
    HOMES.to_csv(tmp_path / "homes.csv")
    (tmp_path / "a.yaml").write_text(str(tariffs("homes.csv")))
    done = cli("compare", "a.yaml", "--by", "income", cwd=tmp_path)
    assert "90,000 to 100,000 2 0% 100% +8.40" in " ".join(done.stdout.split())
    with pytest.raises(wv.InputError, match="Did you mean 'income'"):
        wv.compare(tariffs(), by="incom")


def negative_loads(duration="365d"):
    """A constant 1 kW from a site's own source saves 8,760 × 0.1 = 876 a year."""
    members = {"a": {"devices": {"source": {"power_kw": -1}}}, "b": {"devices": {"source": {"power_kw": 0}}}, "c": {}}
    for each in "ab":
        members[each]["devices"]["source"]["kind"] = "load"
    site = {"devices": {"load": {"power_kw": 5}}, "members": {name: {} for name in "abc"}}
    scenario = {"duration": duration, "step": "1h", "tariff": {"import": 0.1}, "sites": {"home": site}}
    return scenario | {"configurations": {"baseline": {}, "own": {"sites": {"home": {"members": members}}}}}


@pytest.mark.slow
def test_payback_is_the_price_over_a_years_saving():
    comparison = wv.compare(negative_loads("730d"), prices={"source": 4380})
    sites = comparison.sites.set_index("site")
    assert sites["investment"].tolist() == [4380, 4380, 0]
    assert sites["payback_years"].tolist() == pytest.approx([5, math.inf, math.nan], nan_ok=True)
    assert "Years, all together 10.0" in " ".join(str(comparison).split())


@pytest.mark.slow
def test_a_price_by_size_is_for_the_size_that_is_added():
    def home(kwp):
        return {"duration": "365d", "step": "1h", "sites": {"a": {"devices": {"pv": {"kwp": kwp}}}}}

    assert wv.compare(home(3), home(5), prices={"pv.kwp": 1000}).sites["investment"].tolist() == [2000]


@pytest.mark.parametrize(
    ("duration", "prices", "words"),
    [
        ("7d", {"source": 1}, "needs whole years"),
        ("500d", {"source": 1}, "needs whole years"),
        ("365d", {"sorce": 1}, "Did you mean 'source'"),
        ("365d", {"source.kwp": 1}, "no size 'kwp'"),
        ("365d", {"load": 1}, "no site has more or less of load"),
        ("365d", {"source": "dear"}, "the price of source: expected a number"),
    ],
)
def test_a_payback_that_would_mislead_is_refused(duration, prices, words):
    with pytest.raises(wv.InputError, match=words):
        wv.compare(negative_loads(duration), prices=prices)
