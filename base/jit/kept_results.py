"""Keeps what a slow function gives on disk, beside the compiled kernels and for as long as they are good."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from wattville.base.errors import InputError
from wattville.base.jit.compiling import kernel_cache
from wattville.base.writing import write_file

Result = TypeVar("Result")


def kept_on_disk(function: Callable[..., Result], *arguments: str | int) -> Result:
    """`function(*arguments)`, which must follow from them and our own code alone."""
    file = kernel_cache.file_beside_kernels(function, repr(arguments)) if kernel_cache else None
    if file is None:
        return function(*arguments)
    with suppress(Exception):  # a pickle that was cut short can raise anything
        return pickle.loads(file.read_bytes())
    result = function(*arguments)
    with suppress(InputError):  # the kernels' own warning says that the folder cannot be written
        write_file(file, pickle.dumps(result))
    return result
