"""A numba pipeline for functions that only other kernels call.

numba links, optimises and assembles each function, with all that it calls, although only the
outermost one is ever run. Leaving that to the outermost one halves the time to compile.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from sbml_ssa.jit.aliasing import mark_the_rest


class _LinkOnlyLibrary(JITCodeLibrary):
    _shared_module: Any

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def add_ir_module(self, module: Any) -> None:
        mark_the_rest(module)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            module = self._final_module.clone()
            for library in _called_by(self):
                is_bare = isinstance(library, _LinkOnlyLibrary)
                part = library._final_module if is_bare else library._get_module_for_linking()
                module.link_in(part, preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module


def _called_by(caller: _LinkOnlyLibrary) -> list[Any]:
    """All libraries that one needs. numba's own come last, since only what is missed is linked."""
    found: dict[Any, None] = {}
    left = [caller]
    while left:
        new = [it for it in dict.fromkeys(left.pop()._linking_libraries) if it not in found]
        found |= dict.fromkeys(new)
        left += [it for it in new if isinstance(it, _LinkOnlyLibrary)]
    return sorted(found, key=lambda it: not isinstance(it, _LinkOnlyLibrary))


class _LinkOnlyCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self._is_ours = function.__module__.partition(".")[0] == __name__.partition(".")[0]
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines if self._is_ours else ():  # a plug-in may need any of them
            pipeline.passes[:] = [it for it in pipeline.passes if it[0].__name__ not in _UNUSED]
        return pipelines


#: numba's passes for arrays, closures and inlined overloads, which our kernels do not have.
_UNUSED = ("NopythonRewrites", "InlineClosureLikes", "InlineOverloads")
_OVERRIDDEN = (
    "codegen", "get_pointer_to_function", "_optimize_functions", "finalize",
    "_finalize_dynamic_globals", "_get_module_for_linking", "add_ir_module",
)  # fmt: skip

#: These are private to numba, so any version that lacks one gets its usual pipeline.
PIPELINE = _LinkOnlyCompiler if all(hasattr(JITCodeLibrary, n) for n in _OVERRIDDEN) else Compiler
