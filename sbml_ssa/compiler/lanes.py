"""The direct method for several runs at once, as one LLVM function with no branch in a step.

It draws the same numbers and sums in the same order as `solvers.direct.Direct`, so each lane
follows the scalar trajectory bit for bit.

The function works on a block of rows, each of which holds one value for each lane: first the rows
named below, and then the state vector. It takes the mask of the lanes that are in use, and
returns the mask of those that need attention.
"""

from collections import defaultdict
from functools import reduce
from itertools import accumulate
from operator import or_
from typing import Any

from llvmlite import ir

from sbml_ssa.compiler.emit import emit
from sbml_ssa.compiler.jit import machine_code
from sbml_ssa.compiler.network import LARGEST_PROPENSITY
from sbml_ssa.compiler.values import DOUBLE, INT64, Value
from sbml_ssa.model.process.jumps import Jump
from sbml_ssa.model.process.layout import NONE, TIME, UNIT
from sbml_ssa.model.process.process import Process
from sbml_ssa.model.programs import program_of
from sbml_ssa.streams.bits import minus_log, to_uniform, xoshiro

#: The time and channel of the firing that is drawn but not yet made.
NEXT_TIME, NEXT_CHANNEL = 0, 1
#: A lane needs attention if its next firing is after LIMIT, or if it has none LEFT.
LIMIT, LEFT = 2, 3
#: The generator's four words. In SHARED, the first cell counts down the steps before a pause.
GENERATOR, SHARED, STATE = 4, 8, 9
#: In place of a channel: nothing is drawn because the alarm has rung, or a propensity is bad.
UNDRAWN, FAULTY = -1, -2


def step_function(process: Process, width: int) -> tuple[Any, int]:
    """The engine that holds the function, and its address.

    After the state's rows, cell j becomes non-zero when channel j's guard overrules its law.
    """
    engine = machine_code(str(_Writer(process, width).module))
    return engine, engine.get_function_address("step")


class _Writer:
    def __init__(self, process: Process, width: int) -> None:
        self.process, self.width, self.module = process, width, ir.Module()
        kind = ir.FunctionType(INT64, [INT64.as_pointer(), INT64])
        function = ir.Function(self.module, kind, "step")
        builder = self.builder = ir.IRBuilder(function.append_basic_block())
        self.block, self.active = function.args[0], Value(builder, function.args[1])
        self.state: dict[int, Value] = {}
        loop = function.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)

        time, left = self.fire()
        if process.alarm != NONE:
            ringing = self.formula(process.alarm).compare("!=", 0.0).mask() & self.active
            with builder.if_then(ringing.compare("!=", 0).ir, likely=False):
                self.store(NEXT_CHANNEL, left.alike(UNDRAWN))
                builder.ret(ringing.ir)
        attention = (self.draw(time) | left.compare("<=", 0)).mask() & self.active
        steps = Value(builder, builder.load(self.cell(SHARED * width))) - 1
        builder.store(steps.ir, self.cell(SHARED * width))
        with builder.if_then((attention.compare("!=", 0) | steps.compare("<=", 0)).ir):
            builder.ret(attention.ir)
        builder.branch(loop)

    def fire(self) -> tuple[Value, Value]:
        """Make the firing that was drawn. Return its time, and the firings left."""
        time, channel = self.load(NEXT_TIME), self.load(NEXT_CHANNEL, INT64)
        changes: dict[int, dict[float, list[Value]]] = defaultdict(lambda: defaultdict(list))
        for j, jump in enumerate(self.process.jumps):
            chosen = channel.compare("==", j)
            for slot, amount in jump.change:
                changes[slot][amount].append(chosen)
        for slot, by_amount in changes.items():
            count = self.slot(slot)
            for amount, channels in by_amount.items():
                for chosen in channels:
                    count = chosen.select(count + amount, count)
            self.state[slot] = count
            self.store(STATE + slot, count)
        left = self.load(LEFT, INT64)
        left = (
            left - 1
            if self.process.alarm == NONE
            else channel.compare(">=", 0).select(left - 1, left)
        )
        self.store(STATE + TIME, time)
        self.store(LEFT, left)
        return time, left

    def draw(self, time: Value) -> Value:
        """Draw the next firing. Return where it is too late, or a propensity is bad."""
        words = [self.load(GENERATOR + k, INT64) for k in range(4)]
        first, *words = xoshiro(*words)
        second, *words = xoshiro(*words)
        for k, word in enumerate(words):
            self.store(GENERATOR + k, word)
        faults: list[Value] = []
        sums = list(
            accumulate(
                self.propensity(j, jump, faults) for j, jump in enumerate(self.process.jumps)
            )
        )
        time = time + minus_log(to_uniform(first)) / sums[-1]
        target, channel = to_uniform(second) * sums[-1], first.alike(0)
        for j, partial in enumerate(sums[:-1]):
            channel = partial.compare("<=", target).select(j + 1, channel)
        attention = time.compare(">", self.load(LIMIT))
        if faults:
            faulty = reduce(or_, faults)
            channel, attention = faulty.select(FAULTY, channel), attention | faulty
        self.store(NEXT_TIME, time)
        self.store(NEXT_CHANNEL, channel)
        return attention

    def propensity(self, j: int, jump: Jump, faults: list[Value]) -> Value:
        """A channel's guarded law."""
        if jump.law == NONE:
            factors = [self.slot(slot) for slot in jump.factors if slot != UNIT] or [
                self.slot(UNIT)
            ]
            a = reduce(lambda left, right: left * right, factors)
        else:
            a = self.formula(jump.law)
        if jump.guard:
            short = reduce(or_, (self.slot(slot).compare("<", need) for slot, need in jump.guard))
            cell = self.cell((STATE + self.process.layout.size) * self.width + j)
            overruled = (short & a.compare(">", 0.0)).mask() & self.active
            self.builder.store(self.builder.or_(self.builder.load(cell), overruled.ir), cell)
            a = short.select(0.0, a)
        if jump.law != NONE:
            faults.append(~(a.compare(">=", 0.0) & a.compare("<=", LARGEST_PROPENSITY)))
        return a

    def formula(self, index: int) -> Value:
        shape, slots = self.process.layout.formulas[index]
        return emit(program_of(shape), lambda k: self.slot(slots[k]), self.slot(UNIT))

    def slot(self, slot: int) -> Value:
        return self.state[slot] if slot in self.state else self.load(STATE + slot)

    def cell(self, index: int) -> ir.Value:
        return self.builder.gep(self.block, [INT64(index)])

    def row(self, row: int, item: ir.Type) -> ir.Value:
        kind = ir.VectorType(item, self.width)
        return self.builder.bitcast(self.cell(row * self.width), kind.as_pointer())

    def load(self, row: int, item: ir.Type = DOUBLE) -> Value:
        return Value(self.builder, self.builder.load(self.row(row, item), align=8))

    def store(self, row: int, value: Value) -> None:
        self.builder.store(value.ir, self.row(row, value.item), align=8)
