"""Exact stochastic simulation of SBML models."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sbml_ssa.errors import ModelError, ModelWarning, SimulationError, SSAError, UnsupportedError
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.version import VERSION as __version__  # noqa: F401

if TYPE_CHECKING:
    from sbml_ssa.api.distribution import distribution, plot_distribution
    from sbml_ssa.api.first_passage import first_passage
    from sbml_ssa.api.fit import Fit, fit, log_likelihood
    from sbml_ssa.api.load import example, load
    from sbml_ssa.api.model import Model
    from sbml_ssa.api.plot_scan import plot_scan
    from sbml_ssa.api.result import Result, load_result
    from sbml_ssa.api.scan import scan
    from sbml_ssa.api.sensitivity import sensitivity
    from sbml_ssa.api.simulate import simulate
    from sbml_ssa.solvers.solver import Solver
    from sbml_ssa.steppers.methods import methods

# Each name is imported on first use, so that `sbml-ssa --help` loads no numerical library.
_HOMES = {
    "Fit": "api.fit",
    "Model": "api.model",
    "Result": "api.result",
    "Solver": "solvers.solver",
    "distribution": "api.distribution",
    "example": "api.load",
    "first_passage": "api.first_passage",
    "fit": "api.fit",
    "load": "api.load",
    "load_result": "api.result",
    "log_likelihood": "api.fit",
    "methods": "steppers.methods",
    "plot_distribution": "api.distribution",
    "plot_scan": "api.plot_scan",
    "scan": "api.scan",
    "sensitivity": "api.sensitivity",
    "simulate": "api.simulate",
}

__all__ = [
    "Fit",
    "Model",
    "ModelError",
    "ModelWarning",
    "Result",
    "SSAError",
    "SimulationError",
    "Solver",
    "UnsupportedError",
    "distribution",
    "example",
    "first_passage",
    "fit",
    "load",
    "load_result",
    "log_likelihood",
    "methods",
    "plot_distribution",
    "plot_scan",
    "scan",
    "sensitivity",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = f"{__name__}.{_HOMES[name]}"
    is_new = not hasattr(sys.modules.get(home), name)
    globals()[name] = getattr(_import_whole(home) if is_new else sys.modules[home], name)
    return globals()[name]


@finishing_imports
def _import_whole(module: str) -> Any:
    import_module(f"{__name__}.locks")  # so that a fork waits for the import too
    return import_module(module)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
