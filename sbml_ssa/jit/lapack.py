"""Calling the LAPACK that scipy ships with from a kernel, by address."""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic


@cache
def address_of_routine(name: str) -> int:
    """The address of a routine, such as "dgeev". Its integers have 32 bits."""
    return int(get_cython_function_address("scipy.linalg.cython_lapack", name))


@intrinsic
def call_routine(typing: Any, address: Any, pointers: Any) -> Any:
    """Call the routine at an address with a tuple of arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, pointers), generate
