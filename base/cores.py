"""How many threads this process may keep busy."""

import math
import os
import sys
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from wattville.base.errors import invalid, shown

THREADS_VARIABLE = "WATTVILLE_THREADS"
_MOST_THREADS = 256
_of_a_worker = ContextVar("of_a_worker", default=False)


def thread_count() -> int:
    """The calling thread included. A worker has one, as the other cores are for the other workers."""
    if _of_a_worker.get() or _is_dask_worker():
        return 1
    if text := os.environ.get(THREADS_VARIABLE, "").strip():
        if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= _MOST_THREADS):
            fix = f"Give a whole number from 1 to {_MOST_THREADS}, or unset it"
            raise invalid(f"{THREADS_VARIABLE} is {shown(text)}, which is not a number of threads", fix)
        return int(text)
    if _is_pool_worker():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(min(cores, cpu_quota(), _MOST_THREADS)))


def mark_as_worker() -> None:
    """Call it in a thread that a worker's task has started, where Dask itself cannot tell."""
    _of_a_worker.set(True)


def _is_dask_worker() -> bool:
    if get_worker := getattr(sys.modules.get("distributed"), "get_worker", None):
        with suppress(ValueError):
            return get_worker() is not None
    return False


def _is_pool_worker() -> bool:
    multiprocessing = sys.modules.get("multiprocessing")
    return bool(multiprocessing and multiprocessing.parent_process())


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The cores' worth of time that Linux's control groups allow, as set by `docker --cpus` or systemd's `CPUQuota`."""
    mount, quotas = root / "sys/fs/cgroup", [math.inf]
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):  # a container sees its own group at the top
                if not controllers:
                    quotas.append(_quota_in(mount / level, "cpu.max"))
                elif "cpu" in controllers.split(","):
                    quotas.append(_quota_in(mount / "cpu" / level, "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min(quotas)


def _quota_in(folder: Path, *files: str) -> float:
    try:
        allowed, period = map(int, " ".join((folder / file).read_text(encoding="utf-8") for file in files).split())
    except (OSError, ValueError):  # no such group, or "max"
        return math.inf
    return allowed / period if allowed > 0 and period > 0 else math.inf
