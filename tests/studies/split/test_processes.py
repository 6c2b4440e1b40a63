"""Split runs on real worker processes, and what happens when something stops."""

import signal
import subprocess
import sys

import psutil
import pytest
from split_support import assert_equal, dask_cluster, has_ended, until, workers_of

import wattville as wv
from support import cli

pytestmark = pytest.mark.slow
SMALL = {"sites.home.count": 6, "duration": "1d"}
ENDLESS = SMALL | {"duration": "3000d", "controllers.pi_price.target_kw": 9}


def options(changes):
    return [f"--set={key}={value}" for key, value in changes.items()]


def under_way(folder, *more):
    """A long run, once it has taken its first step."""
    line = [sys.executable, "-m", "wattville", "run", "suburb", "--out", folder, *options(ENDLESS), *more]
    process = psutil.Popen(line, stderr=subprocess.PIPE, text=True)
    while not (said := process.stderr.readline()).startswith("Simulating"):
        assert said
    return process


def test_the_command_writes_the_same_files(tmp_path):
    done = cli("run", "suburb", *options(SMALL), "--out", tmp_path / "split", "--workers", 2)
    assert done.returncode == 0 and "Note" not in done.stdout, done.stderr
    wv.run("suburb", SMALL, out=tmp_path / "alone")
    split, alone = (
        {file.name: file.read_bytes() for file in (tmp_path / each).iterdir()} for each in ("split", "alone")
    )
    assert "report.html" in alone and split.keys() == alone.keys()
    assert [name for name in alone if split[name] != alone[name]] == []


def test_more_workers_than_sites_and_a_kind_from_a_script(tmp_path):
    script = """if True:
        import os, sys
        import wattville as wv

        @wv.register
        class Where(wv.Device):
            kind = "where"
            process = wv.Sensor()

            def advance(self, ports, hours):
                self.process = os.getpid()

        sites = {"a": {"count": 2, "devices": {"where": {}}}}
        scenario = {"duration": "1h", "sites": sites, "record": "a/where/process"}
        print(len({os.getpid(), *wv.run(scenario, workers=50).recorded.iloc[-1, 1:]}))
    """
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert (done.stdout, done.stderr) == ("3\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("call", ["run(scenario, workers=1)", "sweep(scenario | study, workers=1, store=False)"])
def test_a_kind_that_a_worker_cannot_import_is_named(tmp_path, call):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/mine.py").write_text("import wattville as wv\nclass Mine(wv.Device):\n    kind = 'mine'")
    script = f"""if True:
        import sys
        import wattville as wv

        sys.path.append("elsewhere")
        wv.register(__import__("mine").Mine)
        sys.path.pop()
        scenario = dict(duration="1h", sites=dict(a=dict(count=2, devices=dict(mine={{}}))))
        study = dict(sweep=dict(seeds=2))
        try:
            wv.{call}
        except wv.InputError as error:
            print(error)
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert "a worker cannot load your code: No module named 'mine'" in done.stdout and not done.stderr


def test_ctrl_c_keeps_the_finished_steps_and_ends_the_workers(tmp_path):
    with under_way(tmp_path / "split", "--workers", "2") as run:
        workers = workers_of(run)
        for process in (*workers, run):  # a terminal sends it to them all
            process.send_signal(signal.SIGINT)
        said = run.communicate(timeout=120)[1]
    results = wv.load_results(tmp_path / "split")
    assert run.returncode == 130 and f"The {results.summary['steps']:,} finished steps" in said
    assert len(workers) == 2 and all(map(has_ended, workers))
    alone = wv.Simulation(wv.load("suburb", ENDLESS)).run(until=results.summary["end"])
    assert results.summary["partial"] and results.summary == alone.summary
    assert results.timeseries.equals(alone.timeseries)


def test_a_worker_that_dies_stops_the_run_with_results_that_open(tmp_path):
    with under_way(tmp_path, "--workers", "2") as run:
        workers = workers_of(run)
        workers[1].kill()
        said = run.communicate(timeout=120)[1]
    assert run.returncode == 3 and "was lost, perhaps for lack of memory" in said and "Traceback" not in said
    assert has_ended(workers[0]) and wv.load_results(tmp_path).summary["partial"]


def test_a_cluster_serves_one_run_after_another_until_its_scheduler_is_lost(tmp_path):
    with dask_cluster(tmp_path, 2) as (address, processes):
        with under_way(tmp_path / "killed", "--scheduler", address) as run:
            run.kill()
        changes = SMALL | {"controllers.ev_management.limit_kw": 9, "feeder": {}}
        assert_equal(wv.run("suburb", changes, scheduler=address), wv.run("suburb", changes))
        with under_way(tmp_path / "lost", "--scheduler", address) as run:
            processes[0].kill()
            said = run.communicate(timeout=120)[1]
        assert run.returncode == 3 and f"the scheduler at {address} was lost" in said, said
        assert all(line.startswith(("Simulating", "The run stopped")) for line in said.splitlines()), said
        until(lambda: all(process.poll() is not None for process in processes))
