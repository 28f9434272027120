"""From LLVM's text to machine code for this processor."""

import weakref
from functools import cache

import llvmlite.binding as llvm
from llvmlite import ir
from numba import config
from numba.core.codegen import get_host_cpu_features

from sbml_ssa.locks import PREPARING, hold_while_forking

hold_while_forking(llvm.ffi.lib._lock)  # any thread takes it when it frees machine code


@cache
def _processor() -> tuple[str, str]:
    """The name and features that numba compiles for, so that both make the same roundings."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    return name, get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES


@cache
def register_width() -> int:
    """The number of doubles in a vector register."""
    features = _processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


class MachineCode:
    """A module's compiled functions, which live as long as this object."""

    def __init__(self, module: ir.Module) -> None:
        with PREPARING:
            name, features = _processor()
            target = llvm.Target.from_triple(llvm.get_process_triple())
            machine = target.create_target_machine(name, features, opt=2, jit=True)
            context = llvm.create_context()
            parsed = llvm.parse_assembly(str(module), context)
            self._engine = llvm.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()
        # The collector frees a cycle in any order, and LLVM crashes if a context goes first.
        weakref.finalize(self, _close, self._engine, context).atexit = False

    def address(self, function: str) -> int:
        """Where a function starts."""
        return self._engine.get_function_address(function)


def _close(engine: llvm.ExecutionEngine, context: llvm.ContextRef) -> None:
    engine.close()
    context.close()
