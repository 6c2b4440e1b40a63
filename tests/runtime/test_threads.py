"""Results are the same to the last bit on any number of threads."""

import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from kind_samples import SAMPLES, scenario_of

import wattville as wv
from support import assert_same_results
from wattville.agents.core import sites, totals
from wattville.base.cores import thread_count
from wattville.base.jit import threads

DAY = {"duration": "1d", "sites.home.count": 150, "record": ["+/meter/power_kw", "+/building/temperature_c"]}
LIMITS = {"sites.home.devices.meter": {"import_limit_kw": 7, "export_limit_kw": 2}}
EVENTFUL = {
    "sites.home.devices.lodgers": {"kind": "occupants", "share": 0.5},  # two households act on one site
    "feeder": {},
    "outages": [{"at": "18h", "for": "20min", "behind": "street-1-5"}],
    "events": [
        {"at": "427min", "to": "home/heat_pump", "set": {"cap_kw": 1, "for": "97min"}},
        {"at": "601min", "to": "home/occupants", "set": {"defer": True, "for": "4h"}},
        {"at": "1000min", "to": "home/battery", "set": {"mode": "manual", "power_kw": -3, "for": "33min"}},
    ],
}


@pytest.fixture
def use(monkeypatch):
    """Sets the number of threads, for however little work. Gives the names of the kernels that then run on several."""
    kernels, in_chunks = set(), threads._in_chunks

    def noting(kernel):
        kernels.add(f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}")
        return in_chunks(kernel)

    def use(count):
        monkeypatch.setenv("WATTVILLE_THREADS", str(count))
        monkeypatch.setattr(threads, "LEAST_SHARE_US", 0.01)
        monkeypatch.setattr(totals, "_PIECE_ROWS", 1000 if count == 1 else 10)
        kernels.clear()
        return kernels

    monkeypatch.setattr(threads, "_in_chunks", noting)
    return use


def test_a_wrong_number_of_threads_is_refused_before_anything_runs(monkeypatch):
    monkeypatch.setenv("WATTVILLE_THREADS", "many")
    with pytest.raises(wv.InputError, match=r"^WATTVILLE_THREADS is 'many'"):
        wv.Simulation("one-home")


def test_a_small_run_has_no_use_for_threads(monkeypatch):
    monkeypatch.setenv("WATTVILLE_THREADS", "8")
    monkeypatch.setattr(threads, "_SharedCall", None)
    assert wv.run("suburb", {"duration": "2h"}).summary["steps"] == 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "drivers"),
    [({}, {"sites._advance_sites"}), (EVENTFUL | LIMITS, {"driver.advance_sites", "island.advance_sites"})],
    ids=["plain", "eventful"],
)
def test_a_suburb_is_the_same_on_any_number(use, changes, drivers):
    assert not use(1)
    alone = wv.run("suburb", DAY | changes)
    for count in (2, 3, 7):
        kernels = use(count)
        assert_same_results(wv.run("suburb", DAY | changes), alone)
        assert kernels >= drivers | {"fast_path._do_groups", "routine.plan_day", "totals._add_up"}


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_kind_is_the_same_on_threads(use, sample):
    use(1)
    alone = wv.run(scenario_of(sample))
    kernels = use(3)
    assert_same_results(wv.run(scenario_of(sample)), alone)
    assert "sites._advance_sites" in kernels


@pytest.mark.slow
def test_a_site_that_is_named_twice_goes_to_one_thread(use, monkeypatch):
    use(4)
    sim, given = wv.Simulation(wv.load("suburb", DAY)), []
    monkeypatch.setattr(sites, "run_on_threads", lambda *arguments: given.append(arguments[-3].tolist()))
    sim.sites.advance(np.array([3, 5, 5, 8]), sites.STORAGE)
    sim.sites.advance(np.array([8, 3, 8]), sites.STORAGE)
    assert given == [[3, 5, 8], [3, 8]]


@pytest.mark.slow
def test_plain_python_devices_stay_in_the_callers_thread(use):
    seen = set()

    @wv.register
    class ThreadWitness(wv.Device):
        kind = "thread_witness"

        def advance(self, ports, hours):
            seen.add(threading.current_thread())

    kernels = use(4)
    wv.run("suburb", DAY | {"duration": "3h", "sites.home.devices.thread_witness": {"share": 0.2}})
    assert seen == {threading.current_thread()}
    assert "routine.plan_day" in kernels


@pytest.mark.slow
def test_copies_go_on_alike_in_two_python_threads_and_on_other_numbers(use, tmp_path):
    use(1)
    alone = wv.run("suburb", DAY)
    use(2)
    sim = wv.Simulation(wv.load("suburb", DAY))
    sim.run("7h")
    sim.save(tmp_path / "saved")
    use(3)
    with ThreadPoolExecutor(3) as pool:
        for results in pool.map(wv.Simulation.run, [sim, sim.fork(), wv.Simulation.restore(tmp_path / "saved")]):
            assert_same_results(results, alone)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_run_goes_on_in_a_forked_process(use):
    use(2)
    sim = wv.Simulation(wv.load("suburb", DAY))
    sim.run("7h")
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(sim.run().summary), daemon=True)
    child.start()
    assert ours.poll(120)
    assert ours.recv() == sim.run().summary
    child.join()


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"feeder": {}}], ids=["tasks", "actors"])
def test_workers_keep_to_one_thread_and_give_the_same(use, changes):
    from split_support import assert_equal

    @wv.register  # here, so that it is sent by value
    class ThreadCounter(wv.Controller):
        kind = "thread_counter"
        threads = wv.Sensor()

        def start(self):
            self.threads = thread_count()

    kernels = use(3)
    changes = changes | {"duration": "8h", "sites.home.controllers.thread_counter": {}, "record": ["+/+/threads"]}
    split, alone = wv.run("suburb", changes, workers=1), wv.run("suburb", changes)
    assert "sites._advance_sites" in kernels
    for results, count in [(split, 1), (alone, 3)]:
        assert set(results.recorded.iloc[:, 1:].to_numpy().ravel()) == {count}
        results.recorded.iloc[:, 1:] = 0
    assert_equal(split, alone)
