"""A process's formulas as machine code: one function for each shape, and a table of slots."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from llvmlite import ir

from sbml_ssa.compiler.emit import emit
from sbml_ssa.compiler.jit import MachineCode
from sbml_ssa.compiler.values import DOUBLE, INT32, Value
from sbml_ssa.model.expressions.programs import Program, program_of
from sbml_ssa.model.process.layout import Formula
from sbml_ssa.native.pointers import call_for_float, shifted
from sbml_ssa.native.rows import Rows, integers
from sbml_ssa.native.struct import Struct, inline


class Formulas(Struct):
    """Evaluates formulas on a state vector."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        shapes = {
            shape: index for index, shape in enumerate(dict.fromkeys(f.shape for f in formulas))
        }
        self._programs = tuple(map(program_of, shapes))
        self._code, addresses = machine_code(self._programs)
        self.program = integers([shapes[formula.shape] for formula in formulas])
        self.code = np.array(addresses, dtype=np.int64)[self.program]
        self.slots = Rows([formula.slots for formula in formulas])

    @inline
    def value(self, formula: int, x: np.ndarray) -> float:
        """The value of a formula."""
        slots = shifted(self.slots.items, self.slots.start[formula])
        return call_for_float(self.code[formula], x, slots)


@lru_cache(maxsize=64)
def machine_code(programs: tuple[Program, ...]) -> tuple[MachineCode | None, list[int]]:
    """The programs as C functions of a state vector and a list of slots, and their addresses."""
    if not programs:
        return None, []
    module = ir.Module()
    names = [_define(module, program) for program in programs]
    code = MachineCode(module)
    return code, [code.address(name) for name in names]


def _define(module: ir.Module, program: Program) -> str:
    kind = ir.FunctionType(DOUBLE, [DOUBLE.as_pointer(), INT32.as_pointer()])
    function = ir.Function(module, kind, module.get_unique_name("formula"))
    x, slots = function.args
    builder = ir.IRBuilder(function.append_basic_block())

    def argument(index: int) -> Value:
        slot = builder.load(builder.gep(slots, [INT32(index)]))
        return Value(builder, builder.load(builder.gep(x, [slot])))

    builder.ret(emit(program, argument, Value(builder, DOUBLE(0.0))).ir)
    return function.name
