"""Numba's disk cache, made safe: it cannot go stale, and where it cannot be read or written, the run goes on."""

import hashlib
import inspect
import logging
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys

_log = logging.getLogger("wattville")
_ROOT = Path(__file__).parents[2]
# None imports a later one, so a kernel is made only of its own layer's sources and the earlier ones'.
LAYERS = ("base", "messaging", "environment", "agents", "agents/grid", "agents/controllers", "analysis")


def attach(kernel: Any, function: Callable[..., Any], callee: Callable[..., Any] | None = None) -> None:
    """Cache a kernel of these layers, in the folder that Numba picks for `cache=True`.

    Numba notices edits only to the function's own file. It names cache files after the function, so a hash of all the
    sources goes into that name. If it calls a kernel of a later layer, they are those of that `callee`.
    """
    if digest := _digests().get(Path(inspect.getfile(callee or function))):
        function.__qualname__ = f"{function.__qualname__.removesuffix('_' + digest)}_{digest}"
        try:
            kernel._cache = _TolerantCache(function)
        except (RuntimeError, AttributeError, TypeError):  # it can write nowhere, or a hook has changed
            kernel._cache = _NoCache()


def cfunc(signature: Any, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.cfunc`, which compiles before a cache can be attached."""

    def build(function: Callable[..., Any]) -> Any:
        pointer = CFunc(function, (signature.args, signature.return_type), locals={}, options=options)
        attach(pointer, function)
        pointer.compile()
        return pointer

    return build


def file_beside_kernels(function: Callable[..., Any], key: str) -> Path | None:
    """Where to keep what a function of these layers gives for a key. The name changes with the sources."""
    if digest := _digests().get(Path(inspect.getfile(function))):
        name = f"{function.__name__}-{hashlib.blake2b(key.encode(), digest_size=5).hexdigest()}-{digest}.pickle"
        with suppress(RuntimeError, AttributeError, TypeError):
            return Path(_TolerantCache(function).cache_path, name)
    return None


@cache
def _digests() -> dict[Path, str]:
    """For each source file, a hash of all those in its layer and the earlier ones."""
    layer_of = {file: layer for layer in LAYERS for file in sorted((_ROOT / layer).rglob("*.py"))}
    so_far, digests = hashlib.blake2b(digest_size=5), dict[Path, str]()
    for layer in LAYERS:
        files = [file for file in layer_of if layer_of[file] == layer and file.is_file()]
        so_far.update(b"\0".join(file.read_bytes() for file in files))
        digests |= dict.fromkeys(files, so_far.hexdigest())
    return digests


class _Locator:
    """Numba's own trial of a folder spins for hours on Windows where it may not write."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        trial = Path(self.get_cache_path(), f".{secrets.token_hex(4)}.trial")
        trial.parent.mkdir(parents=True, exist_ok=True)
        trial.touch()
        trial.unlink()


class _CacheImpl(CompileResultCacheImpl):
    _locator_classes = tuple(
        type(each.__name__, (_Locator, each), {}) for each in CompileResultCacheImpl._locator_classes
    )


class _TolerantCache(FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first loads its whole compiler, which takes longer than all the kernels of a run."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a pickle that was cut short can raise anything
            self._attempt(self.flush)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._attempt(super().save_overload, signature, compiled)

    def _attempt(self, write: Callable[..., object], *arguments: Any) -> None:
        try:
            write(*arguments)
        except OSError:
            self.disable()
            _warn_once()


class _NoCache(NullCache):
    def save_overload(self, signature: Any, compiled: Any) -> None:
        _warn_once()


@cache
def _warn_once() -> None:
    _log.warning(
        "The compiled models cannot be saved, so the next run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with room."
    )
