"""From LLVM's text to machine code for this processor."""

import threading
from functools import cache
from typing import Any

import llvmlite.binding as llvm

_lock = threading.Lock()


@cache
def _features() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot ask every processor
        return llvm.FeatureMap()


def register_width() -> int:
    """The number of doubles in a vector register."""
    return 8 if _features().get("avx512f") else 4 if _features().get("avx2") else 2


def machine_code(text: str) -> Any:
    """The engine that holds a module's code. The code lives as long as the engine."""
    with _lock:
        features = _features().flatten()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(llvm.get_host_cpu_name(), features, opt=2, jit=True)
        engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(text, llvm.create_context()), machine
        )
        engine.finalize_object()
        return engine
