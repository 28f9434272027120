"""The methods by name. A method's traits, and never its name, say how it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from types import MappingProxyType
from typing import Any, cast

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.solvers import registry
from sbml_ssa.solvers.direct import Direct
from sbml_ssa.solvers.modified_next_reaction import ModifiedNextReaction
from sbml_ssa.solvers.rssa import RssaCR
from sbml_ssa.solvers.solver import Solver
from sbml_ssa.steppers.exact import ExactStepper
from sbml_ssa.steppers.exact_leaping.stepper import ExactLeapingStepper
from sbml_ssa.steppers.stepper import OdeStepper, Setup, Stepper
from sbml_ssa.steppers.tau_leaping.stepper import BetweenLeaps

#: The options of the integrator, which every method uses for rate rules and varying rates.
TOLERANCES: Mapping[str, Any] = MappingProxyType({"rtol": 1e-8, "atol": None})
#: Up to here `direct` is the faster for an ensemble, and not much slower for one run.
_MOST_DIRECT_OPERATIONS = 1500


@dataclass(frozen=True)
class Method:
    """A name that `method=` takes, and what it can do."""

    name: str
    summary: str
    exact: bool
    #: Out of "varying-rates", "delays" and "clocks".
    handles: frozenset[str]
    #: What `options=` may set, with the defaults.
    options: Mapping[str, Any] = field(repr=False)
    #: The solver for single firings. Without one it is the best for the model.
    _solver: type[Solver] | None = field(default=None, repr=False)
    _stepper: Callable[[Setup], Stepper] = field(default=ExactStepper, repr=False)
    #: Whether it counts molecules. If not, every reaction is a smooth flow.
    _counts: bool = field(default=True, repr=False)
    #: Whether vector lanes give the same runs, if its solver is `direct`.
    _has_lanes: bool = field(default=False, repr=False)
    #: Whether approximate leaps take turns with its stepper.
    _approximates: bool = field(default=False, repr=False)


_EXACT_LEAPING = Method(
    "exact-leaping",
    "single firings, and many at once with no approximation where counts are large",
    exact=True,
    handles=frozenset({"varying-rates", "delays"}),
    options=TOLERANCES,
    _stepper=ExactLeapingStepper,
    _has_lanes=True,
)
#: The methods that have a stepper of their own.
_STEPPERS = (
    _EXACT_LEAPING,
    Method(
        "tau-leaping",
        "many firings at once where counts are large or reactions are fast",
        exact=False,
        handles=frozenset({"varying-rates"}),
        options=MappingProxyType({**TOLERANCES, "epsilon": 0.05}),
        _stepper=BetweenLeaps,
        _has_lanes=True,
        _approximates=True,
    ),
    Method(
        "ode",
        "the differential equations; no noise",
        exact=False,
        handles=frozenset({"varying-rates"}),
        options=TOLERANCES,
        _stepper=OdeStepper,
        _counts=False,
    ),
)


def methods() -> Mapping[str, Method]:
    """The methods by name. Each has `name`, `summary`, `exact`, `handles` and `options`."""
    added = map(_of_solver, registry.added_solvers(frozenset(_built_in())))
    return MappingProxyType(_built_in() | {method.name: method for method in added})


def find(name: str) -> Method | None:
    """The method of this name. Other packages are asked only if it is not built in."""
    return _built_in().get(name) or methods().get(name)


def automatic(model: CompiledModel) -> Method:
    """What `auto` picks. Whether to leap is left to each run, since counts may grow."""
    can_leap = model.process.steady and not model.process.clocks
    return _EXACT_LEAPING if can_leap else _of_solver(best_solver(model))


def has_lanes(method: Method, model: CompiledModel) -> bool:
    """Whether vector lanes can make a method's single firings."""
    return method._has_lanes and (method._solver or best_solver(model)) is Direct


def best_solver(model: CompiledModel) -> type[Solver]:
    """The solver that makes a model's single firings fastest."""
    if model.process.clocks:
        return ModifiedNextReaction
    return Direct if model.operations <= _MOST_DIRECT_OPERATIONS else RssaCR


@cache
def _built_in() -> dict[str, Method]:
    return {method.name: method for method in (*map(_of_solver, registry.BUILT_IN), *_STEPPERS)}


def _describe(solver: type[Solver]) -> Method:
    return Method(
        solver.name,
        str(solver.summary),
        exact=True,
        handles=frozenset(solver.handles),
        options=MappingProxyType({**TOLERANCES, **solver.options}),
        _solver=solver,
        _has_lanes=solver is Direct,
    )


_of_solver = cast("Callable[[type[Solver]], Method]", cache(_describe))
