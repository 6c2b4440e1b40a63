"""What we lean on in other libraries beyond their documented surface. A failure here names what a release changed."""

import ast
import gc
import inspect
import sys
import weakref

import mesa
import numba
import numpy as np
import pandas as pd
import pydantic
import pytest
import simpy
from paho.mqtt.matcher import MQTTMatcher

import wattville as wv
from support import site
from wattville.base.jit import compiling, pointers
from wattville.environment.feeder.network import BusLoad, DistributionNetwork, Line, SlackSource
from wattville.environment.feeder.solver import NoSolutionError, PowerFlowSolver
from wattville.environment.weather.sources import BUNDLED, _pvlib_data
from wattville.runtime.distributed.hub import Hub
from wattville.runtime.distributed.shard import Shard
from wattville.runtime.live.paced import PacedSimulation
from wattville.studies.gym.episodes import EpisodeSimulation

LOAD = site({"load": {"power_kw": 1}}, step="1h")


def test_simpy_keeps_a_heap_of_time_priority_number_and_event_and_takes_any_priority():
    env, order = simpy.Environment(-5), []
    for priority in (4, -5, 4):
        event = env.event()
        event._ok, event._value = True, None
        event.callbacks.append(order.append)
        env.schedule(event, priority, 7)
    queued = sorted(env._queue)
    assert env._queue[0] == queued[0] and [entry[:3] for entry in queued] == [(2, -5, 1), (2, 4, 0), (2, 4, 2)]
    env.run()
    assert order == [entry[3] for entry in queued]
    env._now = 9
    assert env.now == 9 and simpy.events.NORMAL == 1


@pytest.mark.parametrize("delay_us", [1800e6, 1800e6 + 0.3])
def test_a_simpy_process_may_wait_for_a_float_as_simpy_allows(delay_us):
    sim = wv.Simulation(LOAD)

    def boost():
        yield sim.env.timeout(delay_us)
        sim.bus.publish("a/load/set", {"power_kw": 3, "for": "1h"})

    sim.env.process(boost())
    assert list(sim.run().timeseries.net_kw[:3]) == pytest.approx([2, 2, 1])


def test_mesa_counts_each_step_once_and_its_collector_works():
    sim = wv.Simulation(LOAD)
    collector = mesa.DataCollector({"steps": "steps"}, agenttype_reporters={type(sim["a/load"]): {"kwh": "energy_kwh"}})
    for advance in (sim.step, lambda: sim.run(until="2h"), lambda: getattr(sim, "run_for", lambda _: sim.step())(1)):
        advance()
        collector.collect(sim)
    assert list(collector.get_model_vars_dataframe().steps) == [1, 2, 3]
    assert list(collector.get_agenttype_vars_dataframe(type(sim["a/load"])).kwh) == pytest.approx([1, 2, 3])
    sim.run_model()
    assert sim.steps == sim.time == 24


@pytest.mark.parametrize(
    "count",
    [
        lambda sim: len(sim.agents),
        lambda sim: sum(map(len, sim.agents_by_type.values())),
        lambda sim: len(sim.agent_types),
        lambda sim: len(mesa.Agent(sim).model.agents) - 1,
        lambda sim: mesa.Agent(sim).remove() or len(sim.agents),
    ],
)
def test_mesas_sets_are_whole_however_they_are_first_used_and_the_numbers_stay(count):
    sim = wv.Simulation(LOAD)
    numbers = [agent.unique_id for agent in sim.directory.values()]
    assert count(sim) == 4  # the grid, the weather, the load and its meter
    assert numbers == [agent.unique_id for agent in sim.directory.values()] == [1, 2, 3, 4]


def test_our_models_keep_nothing_under_a_name_that_mesa_uses():
    """The newest Mesa needs a newer Python than our oldest, so a clash would show only there."""
    meant = {"running", "steps", "time", "step", "_event_list"}
    classes, theirs = {Hub, Shard, PacedSimulation, EpisodeSimulation}, set(vars(mesa.Model())) | {"_scenario"}
    for ours in {base for each in classes for base in each.__mro__ if base.__module__.startswith("wattville")}:
        nodes = ast.walk(ast.parse(inspect.getsource(ours)))
        stores = (node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
        assert {node.attr for node in stores if ast.unparse(node.value) == "self"} & theirs <= meant, ours


def test_mesa_numbers_each_models_agents_from_one_and_keeps_no_model_alive():
    for _ in range(2):
        sim = wv.Simulation(LOAD)
        assert sorted(agent.unique_id for agent in sim.agents) == list(range(1, len(sim.directory) + 1))
    gone = weakref.ref(sim)
    del sim
    gc.collect()
    assert gone() is None


def test_numba_has_the_hooks_of_its_cache_and_names_the_files_after_the_function(tmp_path, monkeypatch):
    from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
    from numba.core.ccallback import CFunc

    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    double.__qualname__ = "renamed"
    kernel, pointer = numba.njit(double), CFunc(double, ((numba.int64,), numba.int64), locals={}, options={})
    assert type(kernel._cache) is type(pointer._cache) is NullCache
    kernel._cache = FunctionCache(double)
    assert kernel(2) == 4 and len(list(tmp_path.rglob("*.renamed-*.nbi"))) == 1
    assert kernel._cache._load_overload((numba.int64,), kernel.targetctx).entry_point(3) == 6
    assert FunctionCache._impl_class is CompileResultCacheImpl
    assert all(hasattr(each, "ensure_cache_path") for each in CompileResultCacheImpl._locator_classes)
    assert compiling.kernel_cache is not None


def test_numba_passes_a_record_as_its_address_and_announces_that_it_compiles():
    rows = np.array([(1.0, 2.0), (3.0, 4.0)], np.dtype([("a", "f8"), ("b", "f8")], align=True))
    row_at, told = pointers.record_at(rows.dtype), []

    def advance(row, ports, hours):
        row.b = ports.a * hours

    @compiling.compiled
    def drive(kernel, first):
        pointers.prefetch(first)
        pointers.call_kernel(kernel, first, first + 16, 5.0)
        pointers.array_at(first, 2, 2)[1, 1] = pointers.float_at(first) + row_at(first).b
        return pointers.address_of(row_at(first + 16)) - first

    with compiling.on_first_compile(lambda: told.append(1)):
        pointer = compiling.compile_pointer(advance, rows.dtype, rows.dtype)
        assert drive(pointer.address, rows.ctypes.data) == 16
    assert rows.tolist() == [(1, 15), (3, 16)] and told == [1]


def test_pydantics_handler_shows_the_collector_no_reference_that_it_does_not_hold():
    """A refused scenario's error keeps such a handler, and one reference too many gets the class collected."""
    handlers = []

    class Model(pydantic.BaseModel):
        @pydantic.model_validator(mode="wrap")
        @classmethod
        def keep(cls, data, handler):
            handlers.append(handler)
            return handler(data)

    before = sys.getrefcount(Model)
    Model.model_validate({})
    shown = sum(each is Model for each in gc.get_referents(*handlers))
    held = sys.getrefcount(Model) - before
    assert len(handlers) == 1 and shown <= held


@pytest.mark.parametrize(
    ("topic", "matching"), [("a", {"#", "a/#"}), ("a/b", {"#", "a/#", "+/b"}), ("$real/b", {"$real/+"})]
)
def test_pahos_matcher_follows_the_standard_and_keeps_wildcards_from_dollar_topics(topic, matching):
    matcher = MQTTMatcher()
    for pattern in ("#", "a/#", "+/b", "$real/+"):
        matcher[pattern] = pattern
    assert set(matcher.iter_match(topic)) == matching


def test_pahos_websocket_wraps_a_socket_that_we_can_reach(monkeypatch):
    import socket

    from paho.mqtt.client import _WebsocketWrapper

    from wattville.messaging.mqtt.client import _send_at_once

    monkeypatch.setattr(_WebsocketWrapper, "_do_handshake", lambda *_: None)
    with socket.socket() as wire:
        _send_at_once(None, None, _WebsocketWrapper(wire, "unused", 0, False, "/", None))
        assert wire.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_pvlib_ships_the_bundled_years_and_reads_times_in_microseconds():
    from pvlib import solarposition

    assert all((_pvlib_data() / file).is_file() for file, *_ in BUNDLED.values())
    # The worked example of Reda and Andreas, Solar Position Algorithm for Solar Radiation Applications.
    times = pd.DatetimeIndex(["2003-10-17 19:30:30"], tz="UTC").as_unit("us")
    for method in (solarposition.get_solarposition, solarposition.ephemeris):
        assert method(times, 39.742476, -105.1786)["azimuth"].iloc[0] == pytest.approx(194.340, abs=0.01)


def test_pvlib_names_the_parts_of_the_perez_sky_with_these_endings():
    from pvlib import irradiance

    parts = irradiance.perez(30, 180, np.array([100.0]), np.array([700.0]), 1367, 40, 180, 1.3, return_components=True)
    assert [sum(key.endswith(name) for key in parts) for name in ("sky_diffuse", "circumsolar")] == [1, 1]


def test_power_grid_model_is_updated_by_position_and_never_given_a_nan_which_it_would_skip():
    network = DistributionNetwork(sources=[SlackSource("a", 1.0)])
    for bus in "abc":
        network.add_bus(bus, 0.4)
    for bus in "bc":
        network.join(bus, ("a", bus), Line(0.1 + 0j))
    solver = PowerFlowSolver(network.finish(), [BusLoad(bus, np.zeros(3)) for bus in "cb"], three_phase=False)
    kva = np.array([[10, 10, 10], [0, 0, 0]], dtype=complex)
    # With resistance alone, U (U0 − U) = P R.
    loaded_pu = (1 + (1 - 4 * 30e3 * 0.1 / 400**2) ** 0.5) / 2
    assert solver.solve(kva).voltage_pu[:, 0] == pytest.approx([1, 1, loaded_pu], abs=1e-5)
    with pytest.raises(NoSolutionError):
        solver.solve(kva * np.nan)
