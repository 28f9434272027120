"""The methods: those built in, and those that other packages add through an entry point."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from types import MappingProxyType
from typing import Any

from sbml_ssa.solvers.direct import Direct, Direct2D, DirectCDF, DirectCR, DirectSorted, DirectTree
from sbml_ssa.solvers.first_reaction import FirstReaction
from sbml_ssa.solvers.modified_next_reaction import ModifiedNextReaction
from sbml_ssa.solvers.next_reaction import NextReaction
from sbml_ssa.solvers.rssa import Rssa, RssaCR
from sbml_ssa.solvers.solver import Solver

ENTRY_POINT_GROUP = "sbml_ssa.solvers"
#: The options of the integrator, which every method uses for rate rules and varying rates.
TOLERANCES: Mapping[str, Any] = MappingProxyType({"rtol": 1e-8, "atol": None})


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
    _solver: type[Solver] | None = field(default=None, repr=False)


_EXACT = (
    Direct,
    FirstReaction,
    NextReaction,
    ModifiedNextReaction,
    Direct2D,
    DirectSorted,
    DirectCDF,
    DirectTree,
    DirectCR,
    Rssa,
    RssaCR,
)
_APPROXIMATE = (
    Method(
        "tau-leaping",
        "many firings at once where counts are large, after Cao, Gillespie and Petzold",
        False,
        frozenset({"varying-rates"}),
        MappingProxyType({**TOLERANCES, "epsilon": 0.05}),
    ),
    Method(
        "ode",
        "the differential equations, by LSODA; no noise",
        False,
        frozenset({"varying-rates"}),
        TOLERANCES,
    ),
)
_registered: dict[str, Method] = {}


def methods() -> Mapping[str, Method]:
    """The methods by name. Each has `name`, `summary`, `exact`, `handles` and `options`."""
    return MappingProxyType(_built_in() | _plug_ins() | _registered)


def find(name: str) -> Method | None:
    """The method of this name. Other packages are asked only if it is not built in."""
    return _built_in().get(name) or methods().get(name)


@contextmanager
def register(solver: type[Solver]) -> Iterator[None]:
    """Add a solver for a while, without installing it."""
    _registered[solver.name] = _checked(solver, methods())
    try:
        yield
    finally:
        del _registered[solver.name]


def _method(solver: type[Solver]) -> Method:
    options = MappingProxyType({**TOLERANCES, **solver.options})
    return Method(
        solver.name, str(solver.summary), True, frozenset(solver.handles), options, solver
    )


@cache
def _built_in() -> dict[str, Method]:
    return {method.name: method for method in (*map(_method, _EXACT), *_APPROXIMATE)}


@cache
def _plug_ins() -> dict[str, Method]:
    found: dict[str, Method] = {}
    for point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name):
        try:
            method = _checked(point.load(), _built_in() | found)
        except (Exception, SystemExit) as error:  # another package's code can fail in any way
            cause = f"{type(error).__name__}: {error}"
            warnings.warn(
                f"the solver plug-in {point.name} ({point.value}) is left out: {cause}",
                stacklevel=3,
            )
        else:
            found[method.name] = method
    return found


def _checked(solver: Any, taken: Mapping[str, Method]) -> Method:
    if not (isinstance(solver, type) and issubclass(solver, Solver)):
        raise TypeError("it is not a subclass of sbml_ssa.Solver")
    if not isinstance(getattr(solver, "name", None), str) or solver.next is Solver.next:
        raise TypeError("a solver needs a `name` and a method `next`")
    if solver.name == "auto" or solver.name in taken:
        raise ValueError(f"the name {solver.name!r} is taken")
    if not set(solver.handles) <= Solver.handles and not issubclass(solver, _EXACT):
        raise ValueError(f"a plug-in can handle only {sorted(Solver.handles)}")
    return _method(solver)
