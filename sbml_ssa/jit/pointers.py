"""What kernels do with addresses and bits.

Calling by address keeps a cached kernel valid for any model."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable


def _caller(result: Any) -> Any:
    def call(typing: Any, address: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            code, *values = arguments
            kind = ir.FunctionType(context.get_value_type(result), [v.type for v in values])
            return builder.call(builder.inttoptr(code, kind.as_pointer()), values)

        widened = [types.int64 if isinstance(a, types.Integer) else a for a in (first, second)]
        return result(types.int64, *widened), generate

    return intrinsic(call)


#: `call(address, first, second)` calls a C function of two pointers or integers.
call_for_float = _caller(types.float64)
call_for_integer = _caller(types.int64)


@intrinsic
def shifted(typing: Any, pointer: Any, items: Any) -> Any:
    """The pointer, moved on by a number of items."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), generate


@intrinsic
def like(typing: Any, example: Any, address: Any) -> Any:
    """The object at an address, which has the same type as the example."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], arguments[0].type)

    return example(example, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, mask: Any) -> Any:
    """The index of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def bits_set(typing: Any, word: Any) -> Any:
    """The number of bits that are set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


def as_float(bits: Any) -> Any:
    """The double that has these 64 bits."""
    return bits.view(np.float64)


def as_bits(value: Any) -> Any:
    """The bits of a double, as an unsigned integer."""
    return value.view(np.uint64)


def _lower_view(function: Any, given: Any, wanted: Any) -> None:
    type_callable(function)(lambda context: lambda value: wanted if value == given else None)
    lower_builtin(function, given)(
        lambda context, builder, _, values: builder.bitcast(
            values[0], context.get_value_type(wanted)
        )
    )


_lower_view(as_float, types.uint64, types.float64)
_lower_view(as_bits, types.float64, types.uint64)


def fma(a: Any, b: Any, c: Any) -> Any:
    """a*b + c, rounded once if the processor can do that."""
    return a.fma(b, c) if hasattr(a, "fma") else a * b + c


type_callable(fma)(lambda context: lambda a, b, c: types.float64(*[types.float64] * 3))


@lower_builtin(fma, types.float64, types.float64, types.float64)
def _fma(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    double = values[0].type
    kind = ir.FunctionType(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), values)
