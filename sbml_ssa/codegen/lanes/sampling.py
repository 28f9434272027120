"""The scalar code with which lanes record their own samples."""

from llvmlite import ir

from sbml_ssa.codegen.emit import emit
from sbml_ssa.codegen.lanes.block import (
    DUE,
    LIMIT,
    NEXT_TIME,
    OUTPUT,
    READING_STRIDE,
    SAMPLE,
    STATE,
    STOP,
    TIMES,
    Block,
    Blueprint,
)
from sbml_ssa.expr.tapes import tape_of
from sbml_ssa.jit.values import BIT, DOUBLE, INT32, INT64, Value, loop_while
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process

#: Output is fetched this many samples ahead. A store that misses the cache holds up all lanes.
LOOK_AHEAD = 12
#: Past this many operations for a sample, the time that LLVM takes grows faster than the code.
_MOST_OPERATIONS = 600


def records_samples(process: Process) -> bool:
    """Whether lanes record their samples. They leave long ones and integrated ones to a `Run`."""
    formulas = [process.layout.formulas[it.formula] for it in process.readings if it.slot == NONE]
    read = {it.slot for it in process.readings}.union(*(it.slots for it in formulas))
    operations = 2 * len(process.readings) + sum(len(tape_of(it.shape)) for it in formulas)
    is_short = operations <= _MOST_OPERATIONS and not process.parts
    return is_short and read.isdisjoint(process.continuous)


def take_samples(block: Block, plan: Blueprint, lanes: Value) -> None:
    """Record the samples of each lane in a mask, up to its next firing or else its STOP."""
    builder = block.builder

    def visit(lanes: Value) -> tuple[Value]:
        lane = Value(builder, builder.cttz(lanes.ir, BIT(1)))
        time, stop = block.load(NEXT_TIME, lane=lane), block.load(STOP, lane=lane)
        end = time.at_most(stop)

        def is_due(sample: Value) -> Value:
            return _item(block, DUE, sample).compare("<", end)

        def record(_: Value, sample: Value) -> tuple[Value, Value]:
            _record(block, plan, lane, sample)  # one that is not yet due is written again later
            sample = is_due(sample).select(sample + 1, sample)
            return is_due(sample), sample

        first = block.load(SAMPLE, INT64, lane)
        _, sample = loop_while(lambda again, _: again, record, first.alike(1, BIT), first)
        block.store(SAMPLE, sample, lane)
        block.store(LIMIT, _item(block, DUE, sample).at_most(stop), lane)
        return (lanes & (lanes - 1),)

    loop_while(lambda lanes: lanes.compare("!=", 0), visit, lanes)


def _record(block: Block, plan: Blueprint, lane: Value, sample: Value) -> None:
    builder, time = block.builder, _item(block, TIMES, sample)
    first = builder.inttoptr(block.load(OUTPUT, INT64, lane).ir, DOUBLE.as_pointer())
    stride = block.load(READING_STRIDE, INT64, 0)
    kind = ir.FunctionType(ir.VoidType(), [first.type, INT32, INT32, INT32])
    prefetch = builder.module.globals.get("llvm.prefetch.p0") or ir.Function(
        builder.module, kind, "llvm.prefetch.p0"
    )

    def slot(index: int) -> Value:
        return time if index == TIME else block.load(STATE + index, lane=lane)

    for k, reading in enumerate(plan.readings or ()):
        if reading.slot == NONE:
            shape, slots = plan.formulas[reading.formula]
            value = emit(tape_of(shape), [*map(slot, slots)].__getitem__, time)
        else:
            value = (
                slot(reading.slot) if reading.divisor == 1 else slot(reading.slot) / reading.divisor
            )
        index = sample + stride * k
        builder.store(value.ir, builder.gep(first, [index.ir]))
        builder.call(
            prefetch, [builder.gep(first, [(index + LOOK_AHEAD).ir]), INT32(1), INT32(3), INT32(1)]
        )


def _item(block: Block, row: int, index: Value) -> Value:
    """An item of the array whose address is in a shared row."""
    array = block.builder.inttoptr(block.load(row, INT64, 0).ir, DOUBLE.as_pointer())
    return Value(block.builder, block.builder.load(block.builder.gep(array, [index.ir])))
