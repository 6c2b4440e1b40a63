"""Paid events. Every expected value is worked out by hand from the loads that the test sets."""

import pandas as pd
import pytest

import wattville as wv
from support import faults_of, heard


def scenario(payment, at="2025-01-13 17:00", days=1, shops=(5,), **keys):
    """Shops of constant load, which an event of two hours dims to 60 %. The run starts on a Monday."""
    control = {"events": [{"at": at, "for": "2h"}], "commands": {"load": {"level": 0.6}}, "payment": payment}
    return {
        "start": "2025-01-13",
        "duration": f"{days}d",
        "step": "1h",
        "tariff": {"import": 0},
        "sites": {f"s{n}": {"devices": {"load": {"power_kw": kw}}} for n, kw in enumerate(shops)},
        "controllers": {"direct_load_control": control | keys.pop("control", {})},
    } | keys


def load_on(day, kw, at="17:00", lasts="2h"):
    return {"at": f"2025-01-{day} {at}", "to": "s0/load", "set": {"power_kw": kw, "for": lasts}}


def quantities(results, item):
    return results.bills.query("item == @item").groupby("site")["quantity"].sum().to_dict()


@pytest.mark.parametrize(
    ("rule", "baseline_kw"),
    [
        ({"days": 3}, (8 + 4 + 5) / 3),
        ({"days": 4, "highest": 2}, (8 + 7) / 2),
        ({"days": 10}, (9 + 7 + 8 + 4 + 5) / 5),
    ],
)
def test_the_baseline_is_the_mean_of_the_highest_like_days(rule, baseline_kw):
    evenings = {13: 9, 14: 7, 15: 8, 16: 4, 17: 30, 18: 50, 19: 50}  # the 17th is a holiday, and then comes a weekend
    keys = {"events": [load_on(*each) for each in evenings.items()], "tariff": {"import": 0, "holidays": ["jan 17"]}}
    results = wv.run(scenario({"per_kwh": 0.5, "baseline": rule}, "2025-01-21 17:00", 9, **keys))
    assert results.summary["cost"] == pytest.approx(-0.5 * 2 * (baseline_kw - 3))
    assert any("fewer than its" in note for note in results.summary["notes"]) == (rule["days"] == 10)


@pytest.mark.parametrize(("before_kw", "scale"), [(5.5, 1.1), (10, 1.2), (1, 0.8)])
def test_the_hours_before_adjust_it(before_kw, scale):
    events = [load_on(14, before_kw, "13:00", "3h")]
    results = wv.run(scenario({"per_kwh": 1}, "2025-01-14 17:00", 2, events=events))
    assert results.summary["event_income"] == pytest.approx(2 * (5 * scale - 3))


def test_a_first_day_has_no_baseline_and_event_days_join_none():
    control = {"events": [], "periods": [{"from": "17:00", "to": "19:00", "days": ["mon", "wed", "thu"]}]}
    results = wv.run(scenario({"per_kwh": 1}, days=4, control=control))
    assert quantities(results, "event reduction") == pytest.approx({"s0": -2 * 4})
    assert any("not settled" in note for note in results.summary["notes"])


def test_like_days_follow_the_local_clock_across_a_change():
    keys = {"start": "2025-03-28", "timezone": "Europe/Berlin"}
    keys["sites"] = {"s0": {"devices": {"load": {"daily_kw": list(range(24))}}}}
    results = wv.run(scenario({"per_kwh": 1}, "2025-03-31 17:00", 4, **keys))
    assert results.summary["event_income"] == pytest.approx(0.4 * (17 + 18))


def test_a_fleet_pools_what_sites_settle_alone():
    terms = {"per_kwh": 1, "penalty_per_kwh": 3, "baseline": {"days": 1}}
    when = {"at": "2025-01-14 17:00", "days": 2, "shops": (10, 2.5)}  # they give 4 kW and 1 kW
    alone = wv.run(scenario(terms | {"commit_kw": 3}, **when))
    assert quantities(alone, "event reduction") == pytest.approx({"s0": -6, "s1": -2})
    assert quantities(alone, "event shortfall") == pytest.approx({"s1": 4})
    assert list(alone.sites["cost"]) == pytest.approx([-6, -2 + 12])
    pooled = wv.run(scenario(terms | {"commit_kw": 6, "per": "fleet"}, **when))
    assert list(pooled.sites["cost"]) == pytest.approx([(-10 + 3 * 2) / 2] * 2)


@pytest.mark.parametrize(("interval", "delivered_kwh"), [(None, 4), ("1h", 2)])
def test_a_nominated_profile_is_settled_by_interval(interval, delivered_kwh, tmp_path):
    times = pd.date_range("2025-01-13", periods=24, freq="h")
    pd.DataFrame({"time": times, "power_kw": 8 - 6 * (times.hour == 18)}).to_csv(tmp_path / "plan.csv", index=False)
    for baseline in ([8, 2], {"file": str(tmp_path / "plan.csv")}):
        terms = {"per_kwh": 1, "baseline": baseline, "commit_kw": 2} | ({"interval": interval} if interval else {})
        sim = wv.Simulation(scenario(terms))
        said = heard(sim, "community/direct_load_control/event")
        assert sim.run(until="16h").summary["cost"] == 0
        assert sim.run().summary["cost"] == pytest.approx(-delivered_kwh)
        assert said[-1].payload["shortfall_kwh"] == pytest.approx(4 - delivered_kwh)
        assert list(said[-1].payload["baseline_kw"]) == pytest.approx([8, 2] if interval else [5])


def test_an_outage_is_no_reduction_and_spoils_no_baseline():
    outages = [{"at": f"2025-01-{day} 17:00", "for": "1h", "sites": [name]} for day, name in [(14, "s0"), (15, "s1")]]
    keys = {"at": "2025-01-15 17:00", "days": 3, "shops": (5, 5), "outages": outages}
    terms = {"per_kwh": 1, "commit_kw": 3, "penalty_per_kwh": 10}
    assert list(wv.run(scenario(terms, **keys)).sites["cost"]) == pytest.approx([-4 + 20, 0])
    fleet = wv.run(scenario(terms | {"per": "fleet", "baseline": 10}, **keys))
    assert fleet.summary["cost"] == pytest.approx(-4 + 20)


def test_overlaps_the_end_of_the_run_and_critical_peaks():
    events = [{"at": f"2025-01-13 {time}", "for": "2h"} for time in ("10:00", "11:00", "23:00")]
    tariff = {"import": 0, "critical_peaks": [{"at": "2025-01-13 05:00", "for": "1h", "price": 0}]}
    control = {"events": events, "on_critical_peak": True}
    results = wv.run(scenario({"per_kwh": 1, "baseline": 5}, control=control, tariff=tariff))
    assert results.summary["event_income"] == pytest.approx(2 * (3 + 1 + 1))


@pytest.mark.slow
def test_compare_and_the_report_show_it(tmp_path):
    unpaid, paid = scenario(None), scenario({"per_kwh": 0.5, "baseline": 5})
    comparison = wv.compare(unpaid, paid)
    assert (comparison.change("cost"), comparison.change("event_income")) == pytest.approx((-2, 2))
    wv.run(paid).save(tmp_path / "out")
    assert "Event reduction" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"penalty_per_kwh": 1}, "Add commit_kw"),
        ({"baseline": {"days": 3, "highest": 4}}, "3 days have no 4 highest"),
        ({"baseline": []}, "expected a number"),
        ({"paid_to": "nobody"}, "payment.paid_to"),
    ],
)
def test_bad_terms_are_refused(terms, words):
    assert words in faults_of(scenario({"per_kwh": 1} | terms))[0]


def test_a_fleet_that_takes_turns_is_paid_only_for_what_it_sheds():
    payment, control = {"per_kwh": 1, "per": "fleet", "baseline": 30}, {"turns": 2}
    results = wv.run(scenario(payment, shops=(2, 4, 7, 8, 9), control=control))
    shed_kwh = 30 * 24 - results.summary["import_kwh"]
    assert 0 < shed_kwh < 0.4 * 30 * 2 and results.summary["event_income"] == pytest.approx(shed_kwh)


def test_an_earlier_event_of_the_day_does_not_lower_the_baseline():
    events = [{"at": "2025-01-15 13:00", "for": "3h"}, {"at": "2025-01-15 17:00", "for": "2h"}]
    results = wv.run(scenario({"per_kwh": 1, "baseline": {"days": 2}}, days=3, control={"events": events}))
    assert results.summary["event_income"] == pytest.approx(5 * 2) and results.summary["notes"] == []


def test_a_site_with_only_a_meter_owes_nothing():
    data = scenario({"per_kwh": 1, "baseline": 5, "commit_kw": 2, "penalty_per_kwh": 1})
    data["sites"]["office"] = {"devices": {"meter": {}}}
    assert list(wv.run(data).sites["event_income"]) == pytest.approx([4, 0])


def test_events_that_overlap_another_controllers_come_too_late_or_call_nobody_are_noted():
    data = scenario({"per_kwh": 1, "baseline": 5})
    first = data["controllers"]["direct_load_control"]
    data["controllers"]["second"] = first | {"kind": "direct_load_control"}
    events = [{"at": at, "for": "1h"} for at in ("1h", "3h", "2d")]
    data["controllers"]["third"] = {"kind": "direct_load_control", "events": events, "turns": 2, "commands": {}}
    notes = " | ".join(wv.run(data).summary["notes"])
    assert "paid events of second overlap those of another controller" in notes
    assert "the event of third at 2d comes after the end" in notes and "events of third called nobody" in notes
