"""A process's formulas as machine code: one function for each shape, and a table of slots."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from llvmlite import ir

from sbml_ssa.codegen.emit import emit
from sbml_ssa.expr.tapes import Tape, tape_of
from sbml_ssa.jit.machine_code import MachineCode
from sbml_ssa.jit.pointers import call_for_float, shifted
from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.jit.values import DOUBLE, INT32, Value
from sbml_ssa.lowering.layout import Formula


class CompiledTapes(Struct):
    """Evaluates tapes on a state vector. Each is given with the slots that its arguments read."""

    def __init__(self, formulas: Sequence[tuple[Tape, Sequence[int]]]) -> None:
        self._tapes, self.tape = distinct_tapes([tape for tape, _ in formulas])
        self._code, addresses = _machine_code(self._tapes)
        self.code = np.array(addresses, dtype=np.int64)[self.tape]
        self.slots = Rows([slots for _, slots in formulas])

    @inline
    def value(self, formula: int, x: np.ndarray) -> float:
        """The value of a formula."""
        slots = shifted(self.slots.items, self.slots.start[formula])
        return call_for_float(self.code[formula], x, slots)


class Formulas(CompiledTapes):
    """Evaluates a process's formulas."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        super().__init__([(tape_of(shape), slots) for shape, slots in formulas])


def distinct_tapes(tapes: Sequence[Tape]) -> tuple[tuple[Tape, ...], np.ndarray]:
    """Each of the tapes once, and for each of those given its place among them."""
    distinct = {id(tape): tape for tape in tapes}  # a tape is slow to hash
    index = {key: place for place, key in enumerate(distinct)}
    return tuple(distinct.values()), integers([index[id(tape)] for tape in tapes])


@lru_cache(maxsize=64)
def _machine_code(tapes: tuple[Tape, ...]) -> tuple[MachineCode | None, list[int]]:
    if not tapes:
        return None, []
    module = ir.Module()
    names = [_define(module, tape) for tape in tapes]
    code = MachineCode(module)
    return code, [code.address(name) for name in names]


def _define(module: ir.Module, tape: Tape) -> str:
    kind = ir.FunctionType(DOUBLE, [DOUBLE.as_pointer(), INT32.as_pointer()])
    function = ir.Function(module, kind, module.get_unique_name("formula"))
    x, slots = function.args
    builder = ir.IRBuilder(function.append_basic_block())

    def argument(index: int) -> Value:
        slot = builder.load(builder.gep(slots, [INT32(index)]))
        return Value(builder, builder.load(builder.gep(x, [slot])))

    builder.ret(emit(tape, argument, Value(builder, DOUBLE(0.0))).ir)
    return function.name
