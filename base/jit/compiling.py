"""Compiles kernels with Numba."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

try:
    import wattville.base.jit.kernel_cache as kernel_cache
except (ImportError, AttributeError) as error:
    kernel_cache = None  # type: ignore[assignment]
    logging.getLogger("wattville").warning(
        "Every run compiles the models again, as Numba's cache has changed (%s). Install an older Numba.", error
    )

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy"}


def inlined(function: Function) -> Function:
    """A helper that kernels call. It is compiled as part of each caller, and Python can call it too."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def merged(function: Function) -> Function:
    """A helper that is always written out in its callers. A real call would count references to its arrays."""
    return cast(Function, numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """A kernel that Python calls. It is compiled at the first call."""
    kernel = numba.njit(**_OPTIONS)(function)
    if kernel_cache:
        kernel_cache.attach(kernel, function)
    return cast(Function, kernel)


def compiled_for(kernel: Any, function: Callable[..., Any]) -> Any:
    """A function that calls `kernel` without the GIL. It is cached under that kernel's name, and goes stale with it."""
    function.__qualname__ = f"{kernel.__module__.removeprefix('wattville.')}.{kernel.__name__}"
    caller = numba.njit(nogil=True, **_OPTIONS)(function)
    if kernel_cache:
        kernel_cache.attach(caller, function, kernel.py_func)
    return caller


def is_kernel(value: object) -> bool:
    return isinstance(value, numba.core.dispatcher.Dispatcher)


def compile_pointer(function: Callable[..., Any], row: np.dtype, ports: np.dtype) -> Any:
    """Compile `function(row, ports, hours)` now, to a C function whose `address` is for `call_kernel`."""
    signature = numba.void(numba.from_dtype(row), numba.from_dtype(ports), numba.float64)
    return (kernel_cache.cfunc if kernel_cache else numba.cfunc)(signature, **_OPTIONS)(function)


@contextmanager
def on_first_compile(tell: Callable[[], object]) -> Iterator[None]:
    """Call `tell` once, if anything inside the block has to be compiled."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                tell()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield
