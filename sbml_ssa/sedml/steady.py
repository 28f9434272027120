"""A steady state of the ODE, by Newton's method and, where that fails, by integration."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from sbml_ssa.api.model import Model
from sbml_ssa.api.simulate import simulate
from sbml_ssa.errors import SimulationError
from sbml_ssa.expr import trees
from sbml_ssa.expr.lambdas import vector_function
from sbml_ssa.expr.operations import TIME_KEY, Expr, symbol
from sbml_ssa.importer.limits import exceeded
from sbml_ssa.lowering.roles import changes_of, roles_of
from sbml_ssa.model import edits
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.model.memo import per_definition
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.rates import rate_of
from sbml_ssa.sedml.state import State

#: The relative error of a result, and the share of the largest value below which one is zero.
_TOLERANCE, _NEGLIGIBLE = 1e-9, 1e-15
#: The relative width of a finite difference. A matrix that is worse conditioned than its inverse
#: cannot be told from a singular one.
_WIDTH = 1e-7
_ITERATIONS, _HALVINGS, _DECADES = 100, 20, 20
#: Samples of one integration, and the turns in them that show an oscillation.
_SAMPLES, _TURNS = 400, 80


class _Equations(NamedTuple):
    """The ODE of a model, whatever its values are."""

    variables: list[str]
    constants: list[str]
    #: From the variables and then the constants.
    rates: Callable[[Floats], Floats]


def steady_state(simulation: Node, state: State) -> State:
    """The steady state that has the conserved totals of the present state."""
    if state.loaded.events:
        simulation.warn("a steady state leaves the model's events out")
    equations = _equations(state.loaded)
    if TIME_KEY in equations.constants:
        raise simulation.error("the model's rates depend on time, so it has no steady state")
    values = initial_values(state.definition)
    held = {key: values[key] for key in state.carried_keys()}
    if equations.variables:
        problem = _Problem(equations, state.definition)
        root = problem.solve(state.after(held).definition)
        if problem.is_unstable(root):
            simulation.warn("a steady state that it found is unstable, so a time course leaves it")
        held |= zip(equations.variables, root.tolist(), strict=True)
    return state.after(held)


@per_definition
def _equations(definition: Definition) -> _Equations:
    roles = roles_of(definition)
    variables = [*roles.counts, *map(id_of, roles.continuous)]
    if len(variables) > limits.STEADY_STATE:
        raise exceeded("the size of a steady state", limits.STEADY_STATE, "variables")
    rates = [inlined(definition, rate_of(definition, symbol(key))) for key in variables]
    constants = sorted(set(trees.keys(*rates)).difference(variables))
    return _Equations(variables, constants, vector_function(rates, variables + constants, {}))


class _Problem:
    """The rates are zero, but each conservation law takes the place of one species' rate."""

    def __init__(self, equations: _Equations, definition: Definition) -> None:
        values = initial_values(definition)
        self._equations = equations
        self._constants = np.array([values[key] for key in equations.constants])
        self._start = np.array([values[key] for key in equations.variables])
        is_species = np.array([key in definition.species for key in equations.variables])
        self._least = np.where(is_species & (self._start >= 0), 0.0, -np.inf)
        self._dependent, self._laws = _conservation_laws(definition, len(equations.variables))

    def solve(self, definition: Definition) -> Floats:
        """Where steady states form a continuum, only integration finds the one that is reached."""
        if (root := self._newton(self._start)) is not None:
            return root
        largest, earlier = np.abs(self._start), 0.0
        for course in self._courses(definition):
            end, largest = course[:, -1], np.maximum(largest, np.abs(course).max(axis=1))
            for guess in (end, course.mean(axis=1)):
                if (root := self._newton(guess)) is not None:
                    return root
            shares = (course - end[:, None]) / np.where(largest > 0, largest, 1)[:, None]
            change = np.abs(shares).max()
            if change <= min(_TOLERANCE, earlier):
                return end
            turns = np.abs(np.diff(np.sign(np.diff(shares.round(6))))) == 2
            if turns.sum(axis=1).max() > _TURNS:
                break
            earlier = change
        raise SimulationError("no steady state was found, by Newton's method or by integration")

    def is_unstable(self, root: Floats) -> bool:
        jacobian = self._jacobian(root)
        growth = np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else np.zeros(1)
        return bool(growth.real.max() > 10 * _WIDTH * np.abs(growth).max())

    def _courses(self, definition: Definition) -> Iterator[Floats]:
        """Stretches of the solution, each ten times as long as the last."""
        keys, now = self._equations.variables, self._start
        speeds = np.abs(np.diag(self._jacobian(now)))
        duration = 1 / (speeds[np.isfinite(speeds)].max(initial=0) or 1)
        definition = replace(definition, events={})
        for decade in range(_DECADES):
            model = Model(edits.with_values(definition, dict(zip(keys, now, strict=True))))
            result = simulate(
                model, duration * 10**decade, _SAMPLES, method="ode", options={"rtol": 1e-11},
                observe=keys, progress=False,
            )  # fmt: skip
            course = np.array([result[key][0] for key in keys])
            now = course[:, -1]
            yield course

    def _newton(self, y: Floats) -> Floats | None:
        """An isolated root, with the natural monotonicity test of Deuflhard (2004) as damping."""
        for _ in range(_ITERATIONS):
            if (inverse := self._inverse(y)) is None:
                return None
            step = inverse @ self._residual(y)
            floor = _NEGLIGIBLE * max(np.abs(y).max(), np.abs(self._start).max())
            if (np.abs(step) <= _TOLERANCE * np.abs(y) + floor).all():
                root = np.where(np.abs(y - step) <= floor, 0.0, y - step)
                return root if self._inverse(root, 1 / _WIDTH) is not None else None
            sizes = np.maximum(np.abs(y), np.abs(step)) + 1e-6 * np.abs(step).max()
            for halvings in range(_HALVINGS):
                trial = np.maximum(y - step / 2**halvings, self._least)
                with np.errstate(all="ignore"):
                    after = np.linalg.norm(inverse @ self._residual(trial) / sizes)
                if after < np.linalg.norm(step / sizes):
                    break
            else:
                return None
            y = trial
        return None

    def _rates(self, y: Floats) -> Floats:
        return self._equations.rates(np.concatenate([y, self._constants]))

    def _residual(self, y: Floats) -> Floats:
        residual = self._rates(y)
        residual[self._dependent] = self._laws @ (y - self._start)
        return residual

    def _jacobian(self, y: Floats) -> Floats:
        rates = self._rates(y)
        largest = np.abs(y).max() or np.abs(self._start).max() or np.abs(rates).max() or 1.0
        widths = _WIDTH * np.maximum(np.abs(y), 1e-6 * largest)
        with np.errstate(all="ignore"):
            return np.array([self._rates(y + row) - rates for row in np.diag(widths)]).T / widths

    def _inverse(self, y: Floats, worst: float = 1e15) -> Floats | None:
        """The inverse of the residual's Jacobian, unless its condition number is past `worst`."""
        matrix = self._jacobian(y)
        matrix[self._dependent] = self._laws
        with np.errstate(all="ignore"):
            rows = np.abs(matrix).max(axis=1, keepdims=True)
            columns = np.abs(matrix / rows).max(axis=0, keepdims=True)
            balanced = matrix / rows / columns
        if not np.isfinite(balanced).all() or np.linalg.cond(balanced) > worst:
            return None
        return np.linalg.inv(balanced) / columns.T / rows.T


def _conservation_laws(definition: Definition, variables: int) -> tuple[np.ndarray, Floats]:
    """Species whose amounts follow from the others', and a row of weights for each one's total."""
    places = {key: place for place, key in enumerate(roles_of(definition).counts)}
    changes = changes_of(definition).values()
    stoichiometry = sparse.dok_array((len(places), len(changes)))
    for column, change in enumerate(changes):
        for key in change.keys() & places.keys():
            if isinstance(amount := change[key], Expr):
                if roles_of(definition).varying.intersection(trees.keys(amount)):
                    return np.zeros(0, int), np.zeros((0, variables))
                amount = trees.evaluate(amount, initial_values(definition))
            stoichiometry[places[key], column] = amount
    laws = linalg.null_space((stoichiometry @ stoichiometry.T).toarray()).T if places else []
    if not len(laws):
        return np.zeros(0, int), np.zeros((0, variables))
    dependent = linalg.qr(laws, pivoting=True)[2][: len(laws)]
    weights = np.linalg.solve(np.asarray(laws)[:, dependent], laws)
    weights[np.abs(weights) < 1e-10] = 0
    return dependent, np.pad(weights, ((0, 0), (0, variables - len(places))))
