import copy
import gc
import pickle
import warnings
import weakref

import cloudpickle
import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import wattville as wv
from support import command, examples, reference, site
from wattville.studies.gym import parallel_env

SMALL = {"sites.home.count": 4, "duration": "3d", "step": "1h"}
STORE = site({"load": {"power_kw": 2}, "battery": {"capacity_kwh": 100, "power_kw": 4}}, step="1h")


def make(scenario=STORE, **options):
    return gymnasium.make("wattville/Community-v0", scenario=scenario, **options)


def play(env, policy=None, seed=0):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    steps = []
    while not (steps and steps[-1][3]):
        steps.append(env.step(env.action_space.sample() if policy is None else np.array(policy, np.float32)))
    return steps


def test_the_suburb_passes_gymnasiums_checker_with_its_defaults():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(make("suburb").unwrapped)


def test_the_parallel_form_passes_pettingzoos_checkers():
    def build():
        return parallel_env("suburb", SMALL, episode="1d")

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        parallel_api_test(build(), num_cycles=30)
        parallel_seed_test(build, num_cycles=30)


def test_an_action_spans_the_batterys_power_and_is_paid_at_the_tariff():
    env = make(STORE | {"tariff": {"import": 0.3, "export": 0.1}}, observations=["a/meter/mean_power_kw"])
    env.reset()
    for action, net_kw, reward in [(1, 6, -1.8), (0, 2, -0.6), (-1, -2, 0.2), (-7, -2, 0.2)]:
        seen, paid, terminated, truncated, info = env.step(np.array([action], np.float32))
        assert (seen[0], paid, info["cost"]) == pytest.approx((net_kw, reward, -reward))
        assert not (terminated or truncated)


PEAK = [{"from": "17:00", "to": "21:00", "price": 0.5}, {"price": 0.2}]


@pytest.mark.parametrize(
    "tariff",
    [
        {"import": PEAK, "export": 0.05},
        {"import": [PEAK[0] | {"from": "17:20"}, PEAK[1]]},
        {"import": 0.2, "demand": 12},
        {"import": 0.2, "fixed_per_day": 1},
        {"import": PEAK, "net_metering": "month"},
    ],
)
def test_the_rewards_add_up_to_the_bill_and_the_carbon(tariff):
    env = make(STORE | {"tariff": tariff}, reward={"cost": -1, "carbon_kg": -0.1})
    steps = play(env)
    summary = env.unwrapped.simulation.results.summary
    assert len(steps) == 24 and not summary["partial"]
    assert sum(step[1] for step in steps) == pytest.approx(-summary["cost"] - 0.1 * summary["carbon_kg"])


def test_switching_everything_off_does_not_pay():
    options = {"set": SMALL, "actions": ["home/heat_pump/level", "home/water_heater/level"]}
    on, off = (sum(step[1] for step in play(make("suburb", **options), [level] * 8)) for level in (1, -1))
    assert off < 2 * on < 0


def test_the_first_observation_has_the_price_and_the_clock():
    scenario = STORE | {"start": "2025-01-14 18:00", "tariff": {"import": PEAK}}
    env = make(scenario, observations=["a/meter/import_price", "community/clock/hour", "community/clock/weekday"])
    assert dict(zip(env.unwrapped.observation_names, env.reset()[0], strict=True)) == {
        "community/clock/hour": 18,
        "community/clock/weekday": 1,
        "a/meter/import_price": 0.5,
    }


def test_words_share_the_range_evenly_and_a_function_can_pay():
    actions = {"a/battery/mode": ["idle", "self_consumption"], "a/load/power_kw": (1, 3)}
    env = make(
        actions=actions, observations="a/meter/mean_power_kw", reward=lambda s: -(s["a/meter/mean_power_kw"] ** 2)
    )
    env.reset()
    assert [env.step(np.array(each, np.float32))[1] for each in ([-0.1, 1], [0.1, 1], [-1, 0])] == [-9, 0, -4]


def test_a_seed_picks_the_day_and_events_keep_their_dates():
    scenario = STORE | {"duration": "4d", "events": [command("30h", "load", power_kw=7, **{"for": "1h"})]}
    env, days = make(scenario, episode="1d", observations=["a/load/power_kw"]), {}
    for seed in range(12):
        loads = [step[0][0] for step in play(env, seed=seed)]
        days[env.unwrapped.simulation.calendar.local(0).day] = loads.count(7)
    assert days == {13: 0, 14: 1, 15: 0, 16: 0}


def test_observations_and_actions_cross_lossy_links():
    env = make(
        STORE | {"links": [{"topic": "a/meter/state", "loss": 1}]},
        observations=["a/meter/power_kw", "a/battery/power_kw"],
    )
    assert list(play(env, [0.5])[3][0]) == [2, 2]  # the meter's 4 kW is lost, so the load's alone stands
    env = make(STORE | {"links": [{"topic": "a/battery/set", "loss": 1}]}, observations=["a/battery/power_kw"])
    assert play(env, [0.5])[3][0][0] == 0


def test_the_sites_rewards_add_up_to_the_central_one():
    central, parallel = make("suburb", set=SMALL), parallel_env("suburb", SMALL)
    central.reset(), parallel.reset()
    for _ in range(30):
        actions = {agent: parallel.action_space(agent).sample() for agent in parallel.agents}
        seen, reward, *_ = central.step(np.concatenate(list(actions.values())))
        own, rewards, *_ = parallel.step(actions)
        assert sum(rewards.values()) == pytest.approx(reward) and np.array_equal(parallel.state(), seen)
    names = parallel.names("home-2")[0]
    assert {name.split("/")[0] for name in names} == {"community", "home-2"}
    assert list(own["home-2"]) == [seen[central.unwrapped.observation_names.index(name)] for name in names]


def test_the_pages_examples_run():
    names = {}
    for code in examples("learning", "python"):
        exec(code, names)
    assert len(names["rewards"]) == 10 and all(names["truncations"].values())


@pytest.mark.slow
def test_an_old_episode_is_freed():
    env = make()
    play(env)
    old = weakref.ref(env.unwrapped.simulation)
    env.reset()
    gc.collect()
    assert old() is None


def test_citylearns_homes_cost_what_a_plain_run_does_while_the_batteries_rest():
    scenario = wv.load(reference("homes/citylearn_2022_phase_1"), {"duration": "3d"})
    assert sum(step[1] for step in play(make(scenario), [0] * 5)) == pytest.approx(-wv.run(scenario).summary["cost"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observations": ["a/battery/sock"]}, "Did you mean 'soc'"),
        ({"observations": ["battery/soc"]}, "site/device/sensor"),
        ({"observations": ["community/clock/hours"]}, "Did you mean 'hour'"),
        ({"actions": ["b/battery/power_kw"]}, "no site 'b'"),
        ({"actions": ["a/load/power_kw"]}, "no natural range"),
        ({"actions": {"a/load/level": (0, 2)}}, "too large"),
        ({"actions": {"a/load/level": (1, 0)}}, "not a range"),
        ({"reward": {"costs": -1}}, "Did you mean 'cost'"),
        ({"reward": "cost"}, "weights"),
        ({"episode": "2d"}, "longer than the scenario"),
        ({"scenario": site({"load": {}})}, "nothing to control"),
    ],
)
def test_a_wrong_choice_is_explained(options, message):
    with pytest.raises(wv.InputError, match=message):
        make(**options)


def test_a_wrong_step_or_reset_is_explained():
    env = make().unwrapped
    env.reset()
    for action in [np.nan], [0, 0]:
        with pytest.raises(wv.InputError, match="finite numbers"):
            env.step(action)
    play(env)
    with pytest.raises(wv.InputError, match="Call reset"):
        env.step([0])
    with pytest.raises(wv.InputError, match="other observations"):
        env.reset(options={"set": {"sites.a.count": 2}})


def test_an_episode_leaves_out_earlier_calls_of_load_control_and_the_expectations():
    calls = {"events": [{"at": "25h", "for": "2h"}], "commands": {"load": {"power_kw": 0}}}
    scenario = STORE | {"duration": "3d", "controllers": {"direct_load_control": calls}}
    scenario["expect"] = [{"watch": "a/load/power_kw", "at": "2d", "value": 2}]
    env, days = make(scenario, episode="1d", observations=["a/load/power_kw"]), {}
    for seed in (11, 1, 0):
        loads = [step[0][0] for step in play(env, seed=seed)]
        days[env.unwrapped.simulation.calendar.local(0).day] = loads.count(0)
    assert days == {13: 0, 14: 2, 15: 0}


def test_a_copy_of_an_environment_goes_on_with_the_same_episode():
    env = make("suburb", set=SMALL, episode="1d")
    env.reset(seed=1)
    action = np.full(env.action_space.shape, 0.3, np.float32)
    env.step(action)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    played = [[*(each.step(-action) for _ in range(23)), each.reset()] for each in twins]
    assert played[0][22][3] and played[0][0][1] != 0
    np.testing.assert_equal(played[0], played[2])
    np.testing.assert_equal(played[1], played[2])


def test_the_parallel_form_passes_through_cloudpickle_with_a_reward_of_ones_own():
    env = parallel_env("suburb", SMALL, reward=lambda terms: -2 * terms["cost"])
    twin = cloudpickle.loads(cloudpickle.dumps(env))
    played = []
    for each in (twin, env):
        each.reset(seed=2)
        played.append(each.step({agent: np.ones(each.action_space(agent).shape) for agent in each.agents}))
    np.testing.assert_equal(*played)
    assert played[0][1]["home-1"] == -2 * played[0][4]["home-1"]["cost"]
