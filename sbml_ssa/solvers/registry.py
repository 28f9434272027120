"""The solvers: those built in, and those that other packages add through an entry point."""

import warnings
from collections.abc import Container, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from sbml_ssa.solvers.direct import Direct, Direct2D, DirectCDF, DirectCR, DirectSorted, DirectTree
from sbml_ssa.solvers.first_reaction import FirstReaction
from sbml_ssa.solvers.modified_next_reaction import ModifiedNextReaction
from sbml_ssa.solvers.next_reaction import NextReaction
from sbml_ssa.solvers.rssa import Rssa, RssaCR
from sbml_ssa.solvers.solver import Solver

ENTRY_POINT_GROUP = "sbml_ssa.solvers"
BUILT_IN: tuple[type[Solver], ...] = (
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
_registered: list[type[Solver]] = []


def added_solvers(taken: frozenset[str]) -> list[type[Solver]]:
    """The solvers that are not built in. A plug-in may not have one of the `taken` names."""
    return [*_plug_ins(taken).values(), *_registered]


@contextmanager
def register(solver: type[Solver]) -> Iterator[None]:
    """Add a solver for a while, without installing it."""
    _registered.append(_checked(solver, {known.name for known in (*BUILT_IN, *_registered)}))
    try:
        yield
    finally:
        _registered.remove(solver)


@cache
def _plug_ins(taken: frozenset[str]) -> dict[str, type[Solver]]:
    found: dict[str, type[Solver]] = {}
    for point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda point: point.name):
        try:
            solver = _checked(point.load(), taken.union(found))
        except (Exception, SystemExit) as error:  # another package's code can fail in any way
            cause = f"{type(error).__name__}: {error}"
            warnings.warn(
                f"the solver plug-in {point.name} ({point.value}) is left out: {cause}",
                stacklevel=4,
            )
        else:
            found[solver.name] = solver
    return found


def _checked(solver: Any, taken: Container[str]) -> type[Solver]:
    if not (isinstance(solver, type) and issubclass(solver, Solver)):
        raise TypeError("it is not a subclass of sbml_ssa.Solver")
    if not isinstance(getattr(solver, "name", None), str) or solver.next is Solver.next:
        raise TypeError("a solver needs a `name` and a method `next`")
    if solver.name == "auto" or solver.name in taken:
        raise ValueError(f"the name {solver.name!r} is taken")
    if not set(solver.handles) <= Solver.handles and not issubclass(solver, BUILT_IN):
        raise ValueError(f"a plug-in can handle only {sorted(Solver.handles)}")
    return solver
