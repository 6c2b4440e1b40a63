"""Each bundled effect comes out of the agents, and its remedy reduces it. The seed is not the documented one."""

import pytest
from balance import assert_balances

import wattville as wv

pytestmark = pytest.mark.slow
CONFIGURATIONS = ("baseline", "effect", "remedy")


def runs(name, seed):
    for each in CONFIGURATIONS:
        assert_balances(results := wv.run(wv.load(name, {"seed": seed}, configuration=each)))
        yield results


@pytest.fixture(params=[2, 3])
def seed(request):
    return request.param


def test_a_setback_ends_in_a_higher_peak(seed):
    baseline, effect, remedy = runs("rebound", seed)
    usual_kw, rebound_kw, staggered_kw = (each.summary["peak_import_kw"] for each in (baseline, effect, remedy))
    during = baseline.timeseries["time"].dt.hour.between(17, 18)
    assert effect.timeseries["net_kw"][during].mean() < 0.8 * baseline.timeseries["net_kw"][during].mean()
    assert rebound_kw > 1.2 * usual_kw
    assert effect.summary["peak_time"][11:13] == "19"
    assert staggered_kw - usual_kw < 0.5 * (rebound_kw - usual_kw)


def test_a_night_rate_herds_the_cars(seed):
    baseline, effect, remedy = (each.summary for each in runs("ev-street", seed))
    assert baseline["feeder"]["loading"] < 1 < effect["feeder"]["loading"]
    assert effect["peak_time"][11:13] == "23"
    assert remedy["feeder"]["loading"] < 1
    assert remedy["missing_ev_kwh"] <= effect["missing_ev_kwh"] + 1


def test_delay_makes_the_price_hunt(seed):
    def swing_kw(results):
        net_kw = results.timeseries["net_kw"]
        return (net_kw - net_kw.rolling(60, center=True).mean()).std()

    prompt_kw, delayed_kw, gentler_kw = map(swing_kw, runs("oscillation", seed))
    assert delayed_kw > 3 * prompt_kw
    assert gentler_kw < delayed_kw / 3


def test_response_to_an_appeal_fades_over_a_week(seed):
    baseline, effect, remedy = (each.timeseries.set_index("time")["heat_pump_kw"] for each in runs("fatigue", seed))

    def kept(controlled):
        """The last day's cut over the first's, each as a share of that day's cooling."""
        usual, cut = (
            each.between_time("16:00", "18:59").resample("1D").sum() for each in (baseline, baseline - controlled)
        )
        return (cut / usual).iloc[-1] / (cut / usual).iloc[0]

    assert kept(effect) < 0.75
    assert kept(remedy) > kept(effect) + 0.1
    paid = wv.run(wv.load("fatigue", {"seed": seed}, configuration="paid")).series("heat_pump_kw")
    assert kept(paid) > 0.9  # Québec's homes kept 58 of 60 points over five days
