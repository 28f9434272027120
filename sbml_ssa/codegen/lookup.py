"""A `Lookup` as LLVM instructions. Each lane runs the same scalar code, so all widths agree."""

from llvmlite import ir

from sbml_ssa.expr.lookup import COLUMNS, DENSITY, GUIDE, HEADER, SIZE, SLOPES, TIMES, VALUES
from sbml_ssa.jit.values import BIT, DOUBLE, INT64, Value, loop_while

_NAME = "lookup"


def emit_lookup(address: float, time: Value) -> Value:
    """The value of the packed table at this address."""
    if _NAME not in time.builder.module.globals:
        _define(time.builder.module)
    return time.library(_NAME, time.alike(address))


def emit_sparse_lookup(address: float, times: Value) -> Value:
    """The same for a vector in which few lanes have a time. The others have NaN, and keep it."""
    builder, width = times.builder, times.width or 1
    numbers = Value(builder, times.type_with(INT64)(list(range(width))))

    def visit(lanes: Value, values: Value) -> tuple[Value, Value]:
        lane = builder.cttz(lanes.ir, BIT(1))
        time = Value(builder, builder.extract_element(times.ir, lane))
        value = _looked_up(time, time.alike(address)).repeated(width)
        is_own = numbers.compare("==", Value(builder, lane).repeated(width))
        return lanes & (lanes - 1), is_own.select(value, values)

    wanted = times.compare("==", times).mask()
    return loop_while(lambda lanes, _: lanes.compare("!=", 0), visit, wanted, times)[1]


def _define(module: ir.Module) -> None:
    function = ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE, DOUBLE]), _NAME)
    function.linkage = "internal"
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(_looked_up(*(Value(builder, argument) for argument in function.args)).ir)


def _looked_up(time: Value, address: Value) -> Value:
    """The same steps as `piece_at` and `value_in` of `expr.lookup`."""
    builder = time.builder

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
    cell = whole(((time - entry(TIMES, 0)) * load(DENSITY) + 0.5).at_most(load(SIZE) - 1.0))
    ends = (whole(entry(GUIDE, cell + side)) for side in (0, 1))
    k = loop_while(lambda low, high: low.compare("<", high), halve, *ends)[0] - 1
    first, last = entry(VALUES, k), entry(VALUES, k + 1)
    value = first + entry(SLOPES, k) * (time - entry(TIMES, k))
    rises = first.compare("<", last)
    return clipped(value, rises.select(first, last), rises.select(last, first))
