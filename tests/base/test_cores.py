import math
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import pytest

from wattville.base import cores
from wattville.base.cores import cpu_quota, thread_count
from wattville.base.errors import InputError


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.delenv("WATTVILLE_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: math.inf)


@pytest.mark.parametrize(("quota", "threads"), [(math.inf, 8), (16, 8), (2.5, 2), (0.5, 1)])
def test_there_is_a_thread_for_each_core_that_may_be_kept_busy(monkeypatch, quota, threads):
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert thread_count() == threads


def test_without_affinity_all_cores_count(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 6)
    assert thread_count() == 6


@pytest.mark.parametrize(("text", "threads"), [("1", 1), (" 12 ", 12), ("", 8)])
def test_the_variable_sets_the_number(monkeypatch, text, threads):
    monkeypatch.setenv("WATTVILLE_THREADS", text)
    assert thread_count() == threads


@pytest.mark.parametrize("text", ["0", "-1", "1.5", "all", "100000"])
def test_a_wrong_number_is_refused(monkeypatch, text):
    monkeypatch.setenv("WATTVILLE_THREADS", text)
    with pytest.raises(InputError, match=r"WATTVILLE_THREADS is .* from 1 to 256"):
        thread_count()


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000", "cpu.max": "400000 100000"}, 2),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_tightest_control_group_sets_the_quota(tmp_path, groups, files, quota):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in files.items():
        if text:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == quota


@pytest.mark.slow
def test_a_process_pools_worker_has_one_thread():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(thread_count).result() == 1
