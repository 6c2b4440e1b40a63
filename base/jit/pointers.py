"""What compiled code does with raw addresses.

Calling kernels by address lets one small loop drive any mix of kinds. Only the kinds in use are ever
compiled, each is cached alone, and a plain Python device is just another address.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from wattville.base.jit.compiling import inlined

_POINTER, _TO_INTEGER = ir.IntType(8).as_pointer(), ir.IntType(64).as_pointer()


def _cast_to(pointer: Any) -> Any:
    @intrinsic
    def cast(context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(pointer))

        return pointer(types.int64), generate

    return cast


def record_at(dtype: np.dtype) -> Any:
    """A function for kernels that gives the record at an address."""
    return _cast_to(numba.from_dtype(dtype))


cells_at = _cast_to(types.CPointer(types.float64))
"""The floats that start at an address, to be read and written by index."""


@intrinsic
def float_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], ir.DoubleType().as_pointer()))

    return types.float64(types.int64), generate


@intrinsic
def prefetch(context: Any, address: Any) -> Any:
    """Ask the processor to fetch what is at an address, soon to be written. It never faults."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [_POINTER, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [_POINTER], shape)
        builder.call(function, [builder.inttoptr(arguments[0], _POINTER), number(1), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(types.int64), generate


@intrinsic
def add_atomically(context: Any, address: Any, amount: Any) -> Any:
    """Add to the integer at an address, and give what it was. Whoever sees the sum also sees all earlier writes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", builder.inttoptr(arguments[0], _TO_INTEGER), arguments[1], "seq_cst")

    return types.int64(types.int64, types.int64), generate


@intrinsic
def read_atomically(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(arguments[0], _TO_INTEGER), "seq_cst", 8)

    return types.int64(types.int64), generate


@intrinsic
def call_kernel(context: Any, kernel: Any, row: Any, ports: Any, hours: Any) -> Any:
    """Call `void kernel(row *, ports *, double hours)`; the first three arguments are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(ir.VoidType(), [_POINTER, _POINTER, ir.DoubleType()])
        pointers = [builder.inttoptr(address, _POINTER) for address in arguments[1:3]]
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), [*pointers, arguments[3]])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64, types.float64), generate


@inlined
def array_at(address: float, rows: float, columns: float) -> np.ndarray:
    """The same floats as a matrix. Its address and sizes may themselves be kept in floats."""
    return numba.carray(cells_at(int(address)), (int(rows), int(columns)))


@intrinsic
def address_of(context: Any, row: Any) -> Any:
    """The address of a record."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(arguments[0], context.get_value_type(types.int64))

    return types.int64(row), generate
