"""LLVM values, scalar or vector, with Python's operators. Nothing is reordered or fused unasked."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

DOUBLE, INT32, INT64, BIT = ir.DoubleType(), ir.IntType(32), ir.IntType(64), ir.IntType(1)


class _Splat(ir.Value):
    """One constant in every lane, which llvmlite would write out for each."""

    def __init__(self, kind: ir.Type, constant: ir.Constant) -> None:
        self.type, self._text = kind, f"splat ({constant})"

    def get_reference(self) -> str:
        return self._text


def _binary(on_floats: str, on_integers: str, reflected: bool = False) -> Any:
    def operate(self: "Value", other: Any) -> "Value":
        operands = [self.ir, self.alike(other).ir]
        method = getattr(self.builder, on_floats if self.item == DOUBLE else on_integers)
        return Value(self.builder, method(*(operands[::-1] if reflected else operands)))

    return operate


class Value:
    """A double, a 64-bit integer or a bit, or a vector of them."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.ir = builder, value
        self.width: int | None = getattr(value.type, "count", None)
        self.item = value.type.element if self.width else value.type

    __add__, __radd__ = _binary("fadd", "add"), _binary("fadd", "add", True)
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", True)
    __mul__, __rmul__ = _binary("fmul", "mul"), _binary("fmul", "mul", True)
    __truediv__ = _binary("fdiv", "sdiv")
    __and__, __or__, __xor__ = _binary("", "and_"), _binary("", "or_"), _binary("", "xor")
    __lshift__, __rshift__ = _binary("", "shl"), _binary("", "lshr")

    def __neg__(self) -> "Value":
        return Value(self.builder, self.builder.fneg(self.ir))

    def __invert__(self) -> "Value":
        return self ^ 1

    def type_with(self, item: ir.Type) -> ir.Type:
        """The type of this width with other items."""
        return ir.VectorType(item, self.width) if self.width else item

    def alike(self, other: Any, item: ir.Type | None = None) -> "Value":
        """A number as a constant of this width, and by default of this type."""
        if isinstance(other, Value):
            return other
        item = item or self.item
        constant = item(float(other) if item == DOUBLE else int(other))
        if self.width:
            constant = _Splat(self.type_with(item), constant)
        return Value(self.builder, constant)

    def view(self, dtype: type) -> "Value":
        """The same bits as another type, as numpy has it."""
        kind = self.type_with(DOUBLE if dtype is np.float64 else INT64)
        return Value(self.builder, self.builder.bitcast(self.ir, kind))

    def compare(self, relation: str, other: Any) -> "Value":
        """A comparison as C makes it: with NaN, only "!=" holds."""
        if self.item != DOUBLE:
            method = self.builder.icmp_signed
        else:
            method = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        return Value(self.builder, method(relation, self.ir, self.alike(other).ir))

    def select(self, yes: Any, no: Any) -> "Value":
        """One of two values, by this bit. Two plain numbers are taken as doubles."""
        item = next((v.item for v in (yes, no) if isinstance(v, Value)), DOUBLE)
        chosen = self.builder.select(self.ir, self.alike(yes, item).ir, self.alike(no, item).ir)
        return Value(self.builder, chosen)

    def at_most(self, limit: "Value") -> "Value":
        """This value if it is below the limit, and else the limit."""
        return self.compare("<", limit).select(self, limit)

    def mask(self) -> "Value":
        """These bits as one integer, with lane 0 lowest."""
        packed = self.builder.bitcast(self.ir, ir.IntType(self.width or 1))
        return Value(self.builder, self.builder.zext(packed, INT64))

    def repeated(self, width: int) -> "Value":
        """This scalar in each of so many lanes."""
        empty = ir.VectorType(self.item, width)(None)
        first = self.builder.insert_element(empty, self.ir, INT32(0))
        zeros = ir.VectorType(INT32, width)(None)
        return Value(self.builder, self.builder.shuffle_vector(first, empty, zeros))

    def least(self) -> "Value":
        """The least of these integers."""
        name = f"llvm.vector.reduce.smin.v{self.width}i64"
        function = ir.Function(self.builder.module, ir.FunctionType(INT64, [self.ir.type]), name)
        return Value(self.builder, self.builder.call(function, [self.ir]))

    def fma(self, factor: Any, term: Any) -> "Value":
        """See `jit.pointers.fma`."""
        return self.intrinsic("fmuladd", self.alike(factor), self.alike(term))

    def intrinsic(self, name: str, *others: "Value") -> "Value":
        """One of LLVM's functions that round alike at every width."""
        suffix = f"v{self.width}f64" if self.width else "f64"
        function = self._declared(f"llvm.{name}.{suffix}", self.ir.type, 1 + len(others))
        return Value(self.builder, self.builder.call(function, [v.ir for v in (self, *others)]))

    def library(self, name: str, *others: "Value") -> "Value":
        """A function of the C library, which serves each lane, so that all widths agree.

        In a loop, it is called again only for the lanes whose arguments have changed.
        """
        builder, function = self.builder, self._declared(name, DOUBLE, 1 + len(others))
        function.attributes.add("nobuiltin")
        arguments = (self, *others)
        if not self.width:
            return Value(builder, builder.call(function, [value.ir for value in arguments]))
        results, *remembered = (self._variable(math.nan) for _ in range(1 + len(arguments)))
        has_changed = self.alike(0, BIT)
        for value, cells in zip(arguments, remembered, strict=True):
            before = Value(builder, builder.load(cells)).view(np.uint64)
            has_changed |= value.view(np.uint64).compare("!=", before)
            builder.store(value.ir, cells)

        def call(lanes: Value) -> tuple[Value]:
            lane = builder.cttz(lanes.ir, BIT(1))
            result, *given = (
                builder.gep(builder.bitcast(cells, DOUBLE.as_pointer()), [lane])
                for cells in (results, *remembered)
            )
            builder.store(builder.call(function, [builder.load(it) for it in given]), result)
            return (lanes & (lanes - 1),)

        loop_while(lambda lanes: lanes.compare("!=", 0), call, has_changed.mask())
        return Value(builder, builder.load(results))

    def _variable(self, first: float) -> ir.Value:
        """Room on the stack for such a value, which holds a number when the function starts."""
        entry, block = self.builder.function.entry_basic_block, self.builder.block
        self.builder.position_at_start(entry)
        cells = self.builder.alloca(self.ir.type)
        self.builder.store(self.alike(first).ir, cells)
        self.builder.position_at_end(block)
        return cells

    def _declared(self, name: str, kind: ir.Type, arguments: int) -> ir.Function:
        module = self.builder.module
        known = module.globals.get(name)
        return known or ir.Function(module, ir.FunctionType(kind, [kind] * arguments), name)


def loop_while(
    holds: Callable[..., Value], body: Callable[..., Sequence[Value]], *first: Value
) -> list[Value]:
    """Write `while holds(*values): values = body(*values)`, and return the last values."""
    builder = first[0].builder
    origin = builder.block
    test, inside, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    values = [Value(builder, builder.phi(value.ir.type)) for value in first]
    builder.cbranch(holds(*values).ir, inside, after)
    builder.position_at_end(inside)
    for phi, before, later in zip(values, first, body(*values), strict=True):
        phi.ir.add_incoming(before.ir, origin)
        phi.ir.add_incoming(later.ir, builder.block)
    builder.branch(test)
    builder.position_at_end(after)
    return values


def when(
    holds: Value, body: Callable[[], Sequence[Value]], otherwise: Sequence[Value]
) -> list[Value]:
    """Write `body() if holds else otherwise`, with a branch."""
    builder, before = holds.builder, holds.builder.block
    with builder.if_then(holds.ir):
        results, inside = body(), builder.block
    merged = [builder.phi(value.ir.type) for value in otherwise]
    for phi, result, other in zip(merged, results, otherwise, strict=True):
        phi.add_incoming(other.ir, before)
        phi.add_incoming(result.ir, inside)
    return [Value(builder, phi) for phi in merged]
