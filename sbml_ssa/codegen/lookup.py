"""A `Lookup` as LLVM instructions. Each lane calls one scalar function, so all widths agree."""

from llvmlite import ir

from sbml_ssa.expr.lookup import COLUMNS, DENSITY, GUIDE, HEADER, SIZE, SLOPES, TIMES, VALUES
from sbml_ssa.jit.values import DOUBLE, INT64, Value, loop_while

_NAME = "lookup"


def emit_lookup(address: float, time: Value) -> Value:
    """The value of the packed table at this address."""
    if _NAME not in time.builder.module.globals:
        _define(time.builder.module)
    return time.library(_NAME, time.alike(address))


def _define(module: ir.Module) -> None:
    """The same steps as `piece_at` and `value_in` of `expr.lookup`."""
    function = ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE, DOUBLE]), _NAME)
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block())
    time, address = (Value(builder, argument) for argument in function.args)

    def whole(value: Value) -> Value:
        return Value(builder, builder.fptosi(value.ir, INT64))

    packed = builder.inttoptr(whole(address).ir, DOUBLE.as_pointer())

    def load(index: Value | int) -> Value:
        return Value(builder, builder.load(builder.gep(packed, [time.alike(index, INT64).ir])))

    size = whole(load(SIZE))

    def entry(column: int, k: Value | int) -> Value:
        return load(k * COLUMNS + (HEADER + column))

    def clipped(value: Value, least: Value, greatest: Value) -> Value:
        return value.compare(">", least).select(value, least).at_most(greatest)

    def halve(low: Value, high: Value) -> list[Value]:
        middle = (low + high) >> 1
        is_passed = entry(TIMES, middle).compare("<=", time)
        return [is_passed.select(middle + 1, low), is_passed.select(high, middle)]

    time = clipped(time, entry(TIMES, 0), entry(TIMES, size))
    cell = whole(((time - entry(TIMES, 0)) * load(DENSITY)).at_most(load(SIZE) - 1.0))
    ends = (whole(entry(GUIDE, cell + side)) for side in (0, 1))
    k = loop_while(lambda low, high: low.compare("<", high), halve, *ends)[0] - 1
    first, last = entry(VALUES, k), entry(VALUES, k + 1)
    value = first + entry(SLOPES, k) * (time - entry(TIMES, k))
    rises = first.compare("<", last)
    builder.ret(clipped(value, rises.select(first, last), rises.select(last, first)).ir)
