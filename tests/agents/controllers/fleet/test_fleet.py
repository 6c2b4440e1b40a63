import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattville as wv
from support import faults_of, heard
from wattville.agents.controllers.fleet.sharing_out import clear, fill_evenly
from wattville.agents.registry import BUNDLED, find_kind

EVENT = {"periods": [{"from": "02:00", "to": "04:00"}], "commands": {"load": {"level": 0}}}


def street(devices, controllers, count=200, **keys):
    return {
        "duration": "8h",
        "sites": {"home": {"count": count, "devices": devices}},
        "controllers": controllers,
    } | keys


def loads_under(control, **keys):
    scenario = street({"load": {"power_kw": 1}}, {"direct_load_control": EVENT | control}, **keys)
    return wv.run(scenario).timeseries["net_kw"].to_numpy()


def suburb(controllers, **changes):
    return wv.run(
        "suburb", {"sites.home.count": 60, "duration": "2d", "step": "5min", "controllers": controllers} | changes
    )


def test_an_event_holds_for_its_period():
    assert loads_under({}, step="1h").tolist() == [200, 200, 0, 0, 200, 200, 200, 200]


def test_random_start_and_staggered_release_make_ramps():
    """Evenly spread starts halve the hour's load; a release over two hours gives a quarter and then three."""
    hourly_kw = loads_under({"random_start": "1h", "staggered_release": "2h"}, step="1h", count=2000) / 2000
    assert hourly_kw == pytest.approx([1, 1, 0.5, 0, 0.25, 0.75, 1, 1], abs=0.03)


def test_sites_take_events_in_turn():
    events = [{"at": f"{hour}h", "for": "1h"} for hour in (1, 3, 5)]
    cuts_kw = 200 - loads_under({"periods": [], "events": events, "turns": 3}, step="1h")[[1, 3, 5]]
    assert cuts_kw.sum() == 200
    assert cuts_kw.min() > 45


def test_only_the_named_sites_are_controlled():
    assert loads_under({"sites": ["home-1", "home-7"]}).min() == 198


def test_a_lost_command_strands_nobody():
    net_kw = loads_under({}, step="1h", links=[{"topic": "home/load/set", "loss": 0.3}])
    assert net_kw[2] == pytest.approx(60, abs=20)
    assert net_kw[4] == 200


@pytest.mark.parametrize(
    ("control", "said"),
    [
        ({"commands": {"load": {"levle": 0}}}, "Did you mean 'level'?"),
        ({"commands": {"lod": {"level": 0}}}, "there is no kind 'lod'"),
        ({"sites": "hoem"}, "there is no device hoem/meter"),
        ({"events": [{"at": "noon", "for": "1h"}]}, "events.0.at"),
        ({"periods": []}, "no event is ever called"),
    ],
)
def test_bad_direct_load_control_is_refused(control, said):
    assert said in faults_of(street({"load": {}}, {"direct_load_control": EVENT | control}))[0]


def test_an_auction_clears_where_the_curves_cross():
    bids, wanted = np.array([5.0, 9, 3, 7]), np.array([10.0, 10, 10, 10])
    price, bought, sold = clear(bids, wanted, np.array([8.0, 2, 4]), np.array([20.0, 15, 10]))
    assert (price, bought.tolist(), sold.tolist()) == (5, [5, 10, 0, 10], [0, 15, 10])


ORDERS = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=8).map(
    lambda orders: np.array(orders, dtype=float).T
)


@given(ORDERS, ORDERS)
def test_an_auction_balances_and_nobody_regrets_it(buyers, sellers):
    price, bought, sold = clear(*buyers, *sellers)
    assert bought.sum() == pytest.approx(sold.sum())
    assert (buyers[0][bought > 0] >= price).all()
    assert (buyers[0][bought < buyers[1]] <= price).all()
    assert (sellers[0][sold > 0] <= price).all()
    assert (sellers[0][sold < sellers[1]] >= price).all()


@pytest.mark.parametrize(("spread", "decimals"), [(1.5, 9), (1, 1), (1e-5, 12)], ids=["spread", "tied", "bunched"])
def test_many_buyers_are_served_by_price_and_equal_ones_in_turn(spread, decimals):
    draw = np.random.default_rng(1)
    bids, wanted = draw.uniform(-spread, spread, 900).round(decimals), draw.integers(0, 3, 900).astype(float)
    expected, left = np.zeros(900), 401.0
    for buyer in sorted(range(900), key=lambda buyer: -bids[buyer]):
        expected[buyer] = min(left, wanted[buyer])
        left -= expected[buyer]
    assert clear(bids, wanted, np.array([-9.0]), np.array([401.0])).bought.tolist() == expected.tolist()


def test_what_one_cannot_take_goes_to_the_others():
    assert fill_evenly(np.array([2.0, 2.6, 4, 5]), np.ones(4), 10) == pytest.approx([2, 2.6, 2.7, 2.7])


@given(ORDERS, st.integers(0, 50))
def test_even_shares_use_all_there_is_and_no_more(orders, total):
    wanted, weights = orders[0], orders[1] + 1
    shares = fill_evenly(wanted, weights, total)
    assert shares.sum() == pytest.approx(min(total, wanted.sum()))
    assert ((shares / weights)[shares < wanted - 1e-9] >= (shares / weights).max() - 1e-9).all()


@pytest.mark.parametrize(("fairness", "powers_kw"), [("equal", [4.5, 4.5]), ("need", [3, 6])])
def test_cars_share_the_headroom(fairness, powers_kw):
    def car(soc):
        charger = {"arrival": "00:00", "departure": "08:00", "initial_soc": soc, "trip_kwh": 0}
        return {"devices": {"ev_charger": charger, "load": {"power_kw": 1}}}

    control = {"ev_management": {"limit_kw": 11, "margin": 0, "fairness": fairness}}
    sim = wv.Simulation({"step": "1s", "sites": {"a": car(0.75), "b": car(0.5)}, "controllers": control})
    sim.run(until="10s")
    assert [sim[f"{name}/ev_charger"].state["power_kw"] for name in "ab"] == pytest.approx(powers_kw, abs=0.01)


@pytest.fixture(scope="module")
def uncontrolled():
    return suburb({})


def test_the_auction_holds_the_limit_and_prices_the_shortage(uncontrolled):
    limit_kw = 0.8 * uncontrolled.summary["peak_import_kw"]
    results = suburb({"double_auction": {"limit_kw": limit_kw}})
    assert results.summary["peak_import_kw"] < 1.1 * limit_kw
    assert results.summary["import_kwh"] == pytest.approx(uncontrolled.summary["import_kwh"], rel=0.03)
    price = results.timeseries["import_price"]
    assert (price.min(), price.median()) == (0.3, 0.3)
    assert 0.3 < price.max() <= 1


def test_an_auction_under_a_limit_that_never_binds_changes_nothing(uncontrolled):
    results = suburb({"double_auction": {"limit_kw": 1e4}})
    assert results.timeseries["net_kw"].to_numpy() == pytest.approx(uncontrolled.timeseries["net_kw"].to_numpy())


@pytest.mark.parametrize("kind", [name for name in BUNDLED if issubclass(find_kind(name), wv.Controller)])
def test_every_controller_takes_the_keys_of_its_bases(kind):
    bases = [each for each in find_kind(kind).__mro__ if issubclass(each, wv.Controller)]
    assert set().union(*(each.settings for each in bases)) == find_kind(kind).settings.keys()


def test_a_power_target_leaves_other_sites_alone():
    sites = {name: {"devices": {"battery": {"initial_soc": 0}}} for name in "ab"}
    controllers = {"power_target": {"target_kw": 2, "sites": ["a"], "every": "30min"}}
    imported_kwh = wv.run({"duration": "2h", "sites": sites, "controllers": controllers}).sites["import_kwh"].tolist()
    assert imported_kwh[0] > 2 and imported_kwh[1] == 0


def test_the_fleet_follows_a_power_target(uncontrolled):
    usual_kw = uncontrolled.timeseries["net_kw"]
    target_kw = usual_kw.mean()
    error_kw = suburb({"power_target": {"target_kw": target_kw}}).timeseries["net_kw"] - target_kw
    assert error_kw.abs().mean() < 0.5 * (usual_kw - target_kw).abs().mean()


def test_batteries_follow_a_reachable_target_exactly():
    devices = {"load": {"power_kw": 1}, "battery": {}}
    scenario = street(devices, {"power_target": {"daily_kw": [30, -10] * 12}}, count=10)
    net_kw = wv.run(scenario).timeseries["net_kw"].to_numpy()
    assert net_kw[1:] == pytest.approx(np.repeat([30, -10] * 4, 4)[1:])


def prices_under(settings, daily_kw):
    sim = wv.Simulation(street({"load": {"daily_kw": daily_kw}}, {"pi_price": settings}, 1, duration="1d", step="1h"))
    commands = heard(sim, "community/grid/state")
    sim.run()
    return [message.payload["import_price"] for message in commands[2:]]


def test_the_pi_price_is_base_plus_range_times_error_and_its_integral():
    settings = {"base_price": 0.3, "price_range": 0.2, "band_kw": 10, "integral_h": 2, "target_kw": 1, "start_at": 0}
    assert prices_under(settings, [3])[:3] == pytest.approx([0.3 + 0.2 * (0.2 + 0.1 * n) for n in (1, 2, 3)])


def test_the_pi_price_does_not_wind_up():
    """After twelve hours at the limit it comes off at once: the integral is 1 − 0.5, less one step of 0.5."""
    prices = prices_under({"band_kw": 10}, [5, -5])
    assert (prices[11], prices[12]) == pytest.approx((0.5, 0.2))
