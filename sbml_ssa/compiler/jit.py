"""From LLVM's text to machine code for this processor."""

import threading
from functools import cache
from typing import Any

import llvmlite.binding as llvm
from numba import config
from numba.core.codegen import get_host_cpu_features

_lock = threading.Lock()


@cache
def _processor() -> tuple[str, str]:
    """The name and features that numba compiles for, so that both make the same roundings."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    return name, get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES


def register_width() -> int:
    """The number of doubles in a vector register."""
    features = _processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx2" in features else 2


def machine_code(text: str) -> Any:
    """The engine that holds a module's code. The code lives as long as the engine."""
    with _lock:
        name, features = _processor()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(name, features, opt=2, jit=True)
        engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(text, llvm.create_context()), machine
        )
        engine.finalize_object()
        return engine
