"""Runs one target under libFuzzer, and tells faults from clean refusals."""

import gc
import hashlib
import json
import logging
import os
import random
import re
import resource
import shutil
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

import atheris

from wattville.base.errors import InputError
from wattville.base.jit.compiling import on_first_compile

LARGEST_INPUT = 30_000
_STUCK_IN_C_S = 300  # libFuzzer's own limit, which must leave time to compile a kernel


class Target(NamedTuple):
    check: Callable[[bytes], object]
    seeds: Callable[[], Iterable[bytes]]
    mutate: Callable[[bytes, random.Random], bytes]
    modules: str  # a pattern for those under `wattville` whose coverage guides the search
    brief: int  # inputs in a brief run, beyond the seeds
    prepare: Callable[[], object] = lambda: None  # writes the files that inputs may name


class TooSlow(BaseException):
    """Not an Exception, so that no handler in the product can pass over it."""


def fuzz(target, folder, options):
    shutil.rmtree(folder / "faults", ignore_errors=True)
    for part in ("corpus", "faults"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    os.dup2(os.open(folder / "log.txt", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), sys.stderr.fileno())
    logging.disable()
    warnings.simplefilter("ignore")
    judge = Judge(target.check, folder, options.timeout)
    for seed in target.seeds():  # which also imports the modules that load on first use
        (folder / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
        judge.run(seed)
    seed_count = len(judge.accepted)
    instrument(target.modules)
    # Under this limit a blow-up is a MemoryError, and the run goes on. libFuzzer watches the resident size too.
    resource.setrlimit(resource.RLIMIT_DATA, (options.memory_mb * 2**20,) * 2)
    began_s, last = time.process_time(), judge.tally["inputs"] * 2 + target.brief

    def one_input(data):
        judge.run(data)
        seconds = time.process_time() - began_s
        if judge.tally["inputs"] >= last if options.brief else seconds > options.seconds:
            (folder / "tally.json").write_text(
                json.dumps(judge.tally | {"accepted": len(judge.accepted), "seconds": time.process_time()})
            )
            os._exit(0)

    def mutated(data, most, seed):
        """Most of a corpus is refused early, so a share of the inputs starts afresh from a good one."""
        chance = random.Random(seed)
        good = judge.accepted[: chance.choice([seed_count, None])]
        return target.mutate(chance.choice(good) if chance.random() < 0.7 else data, chance)[:most]

    flags = {"seed": options.seed, "rss_limit_mb": options.memory_mb, "timeout": _STUCK_IN_C_S, "reload": 0}
    flags |= {
        "max_len": LARGEST_INPUT,
        "len_control": 0,
        "artifact_prefix": f"{folder / 'faults'}/",
        "report_slow_units": _STUCK_IN_C_S,
    }
    atheris.Setup(
        ["fuzz", str(folder / "corpus"), *(f"-{name}={value}" for name, value in flags.items())],
        one_input,
        custom_mutator=mutated,
    )
    atheris.Fuzz()


def instrument(modules):
    """Numba compiles from bytecode, so modules with kernels stay as they are."""

    @cache
    def is_wanted(file, module):
        if not (re.match(rf"wattville\.({modules})", module) and file.endswith(".py")):
            return False
        return not re.search(r"compiling import|core\.device import", Path(file).read_text(encoding="utf-8"))

    functions = [each for each in gc.get_objects() if type(each) is FunctionType]
    functions = [
        each for each in functions if is_wanted(each.__code__.co_filename, each.__globals__.get("__name__", ""))
    ]
    assert functions, f"no module that is loaded matches {modules}"
    patched = {}
    for function in sorted(functions, key=lambda each: (each.__code__.co_filename, each.__code__.co_firstlineno)):
        if (code := function.__code__) not in patched:
            patched[code] = atheris.instrument_func(function).__code__
        function.__code__ = patched[code]


class Judge:
    """Faults are of one kind if the same error comes from the same function."""

    def __init__(self, check, folder, timeout_s):
        self._check, self._folder, self._timeout_s = check, folder, timeout_s
        self.accepted = []
        self.tally = {"inputs": 0, "faults": {}}
        signal.signal(signal.SIGPROF, self._too_slow)

    def run(self, data):
        self.tally["inputs"] += 1
        try:
            signal.setitimer(signal.ITIMER_PROF, self._timeout_s)
            try:
                with on_first_compile(self._stop_the_timer), suppress(InputError):
                    self._check(data)
                    self.accepted.append(data)
            finally:
                self._stop_the_timer()
        except (Exception, TooSlow) as error:
            self._keep(data, error)

    def _keep(self, data, error):
        frames = traceback.walk_tb((error.__cause__ or error).__traceback__)
        ours = [frame for frame, _ in frames if frame.f_globals.get("__name__", "").startswith("wattville.")]
        where = f"{ours[-1].f_globals['__name__'].rpartition('.')[2]}.{ours[-1].f_code.co_name}" if ours else "oracle"
        about = "" if ours else "-" + "-".join(re.findall("[a-z]+", str(error))[:4])
        kind = re.sub(r"[<>]", "", f"{type(error.__cause__ or error).__name__}-{where}{about}")
        fault, path = self.tally["faults"].setdefault(kind, {"count": 0}), self._folder / "faults" / kind
        fault["count"] += 1
        if not path.exists() or len(data) < path.stat().st_size:
            fault["error"] = ascii(str(error))[1:-1][:300]
            path.write_bytes(data)
            path.with_name(f"{kind}.txt").write_text("".join(traceback.format_exception(error)), errors="replace")

    def _too_slow(self, *_):
        raise TooSlow(f"over {self._timeout_s} s of CPU")

    def _stop_the_timer(self):
        signal.setitimer(signal.ITIMER_PROF, 0)
