"""A numba pipeline for functions that only other kernels call.

numba optimises and assembles each function, with all that it calls, although only the outermost
one is ever run. Leaving that to the outermost one halves the time to compile.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _LinkOnlyCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_OVERRIDDEN = (
    "codegen", "get_pointer_to_function", "_optimize_functions", "_optimize_final_module",
    "_finalize_final_module", "_finalize_dynamic_globals",
)  # fmt: skip

#: These are private to numba, so any version that lacks one gets its usual pipeline.
PIPELINE = _LinkOnlyCompiler if all(hasattr(JITCodeLibrary, n) for n in _OVERRIDDEN) else Compiler
