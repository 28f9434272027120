"""Algebraic rules, solved so that each becomes an assignment rule."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.expr import solving, trees
from sbml_ssa.expr.operations import Expr, Past, symbol
from sbml_ssa.expr.roots import nearest_root
from sbml_ssa.importer import limits, matching
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import ordered, values_at_start
from sbml_ssa.model.names import listed

_STEP, _LEAST_SINGULAR_VALUE = 1e-5, 1e-7


class Equation(NamedTuple):
    """An algebraic rule: what must be zero, and the ids that it names itself."""

    line: int
    residual: Expr
    named: Collection[str]


def with_solutions(
    definition: Definition, equations: Sequence[Equation], free: Mapping[str, int]
) -> tuple[Definition, list[str]]:
    """The model with a rule for each equation, and a sentence for each choice that this made."""
    unknowns, notes = _unknowns(definition, equations, free)
    residuals = [_reading(definition, each.residual, unknowns) for each in equations]
    solved = list(unknowns)
    for block in matching.blocks(unknowns, [trees.keys(each) for each in residuals]):
        system = _System(
            definition,
            {index: residuals[index] for index in block},
            [unknowns[index] for index in block],
            _rules_at([equations[index] for index in block]),
        )
        rules = system.solved()
        for index, (key, _) in rules.items():
            solved[index] = key
        notes += system.notes
        definition = replace(
            definition,
            rules={**definition.rules, **dict(rules.values())},
            initial_assignments={
                key: formula
                for key, formula in definition.initial_assignments.items()
                if key not in system.unknowns
            },
        )
    return replace(definition, solved=tuple(solved)), notes


def _rules_at(equations: Sequence[Equation]) -> str:
    lines = listed([str(each.line) for each in equations])
    return f"the algebraic rule{'s at lines' if equations[1:] else ' at line'} {lines}"


def _unknowns(
    definition: Definition, equations: Sequence[Equation], free: Mapping[str, int]
) -> tuple[list[str], list[str]]:
    costs = [
        {
            key: free[key] + matching.INDIRECT * (key not in each.named)
            for key in trees.keys(_reading(definition, each.residual, free))
            if key in free
        }
        for each in equations
    ]
    chosen, others = matching.matched(costs)
    unknowns = [key for key in chosen if key is not None]
    if len(unknowns) < len(equations):
        spare = [each for each, key in zip(equations, chosen, strict=True) if key is None]
        raise ModelError(
            f"the model is overdetermined: nothing is left for {_rules_at(spare)} to determine. "
            "Each needs a quantity of its own that is not constant, and that no reaction, event "
            "or other rule sets"
        )
    note = (
        f"The algebraic rules are solved for {listed(unknowns)}, although they could determine "
        f'{listed(others)} instead. Set constant="true" on what is meant to stay.'
    )
    return unknowns, [note] if others else []


def _reading(definition: Definition, residual: Expr, keys: Collection[str]) -> Expr:
    """The residual with those rules and laws put in that read any of the keys."""
    done: dict[str, Expr] = {}
    for key, formula in ordered(definition, definition.rules, trees.keys(residual)).items():
        if any(read in keys or read in done for read in trees.keys(formula)):
            done[key] = trees.substitute(formula, done)
    return trees.substitute(residual, done)


class _System:
    """Equations that must be solved together. Each in turn takes one unknown out of the others."""

    def __init__(
        self, definition: Definition, residuals: dict[int, Expr], unknowns: list[str], place: str
    ) -> None:
        self.notes: list[str] = []
        self.unknowns, self._residuals, self._place = unknowns, residuals, place
        self._sizes = {*definition.species, *definition.compartments}
        # What has no value yet, or is drawn at random, only helps to choose pivots and branches.
        given = values_at_start(definition)
        self._values = {k: 1.0 if math.isnan(v) else float(v) for k, v in given.items()}
        for key in trees.keys(*residuals.values()):
            if key not in self._values:
                formulas = ordered(definition, {}, [key])
                for rate, law in formulas.items():
                    self._values[rate] = float(trees.evaluate(law, self._values))
        self._searches = 0

    def solved(self) -> dict[int, tuple[str, Expr]]:
        """For each equation, the unknown that it gives and the formula."""
        if len(self.unknowns) > 1:
            self._settle()
            self._check_rank()
        residuals, left, rules = dict(self._residuals), list(self.unknowns), {}
        while residuals:
            index, key = self._pivot(residuals, left)
            left.remove(key)
            formula = self._solution(residuals.pop(index), key)
            rules[index] = key, formula
            residuals = {i: trees.substitute(each, {key: formula}) for i, each in residuals.items()}
        return rules

    def _at(self, residual: Expr, changes: Mapping[str, float]) -> float:
        return float(trees.evaluate(residual, {**self._values, **changes}))

    def _vector(self, point: np.ndarray) -> np.ndarray:
        changes = dict(zip(self.unknowns, point, strict=True))
        return np.array([self._at(each, changes) for each in self._residuals.values()])

    def _settle(self) -> None:
        """Move the unknowns from their given values to a solution at time 0, if one is found."""
        from scipy.optimize import root

        given = np.array([self._values[key] for key in self.unknowns])
        for start in (given, given + (given == 0) * (1 + np.arange(len(given)) / 7)):
            if (found := root(self._vector, start, tol=1e-12)).success:
                self._values.update(zip(self.unknowns, found.x.tolist(), strict=True))
                return

    def _check_rank(self) -> None:
        """Refuse equations that are dependent near the start, and not only at it."""
        point = np.array([self._values[key] for key in self.unknowns])
        sizes = np.where(point == 0, np.abs(point).max() or 1.0, np.abs(point))
        point = point + 0.01 * sizes * np.sqrt(1 + np.arange(len(point)))
        jacobian = np.array(
            [self._vector(point + h) - self._vector(point - h) for h in np.diag(_STEP * sizes)]
        )
        if not np.isfinite(jacobian).all():
            return
        for axis in (0, 1):
            jacobian /= np.maximum(np.abs(jacobian).max(axis, keepdims=True), 1e-300)
        if np.linalg.svd(jacobian, compute_uv=False)[-1] < _LEAST_SINGULAR_VALUE:
            raise self._singular()

    def _pivot(self, residuals: Mapping[int, Expr], left: Sequence[str]) -> tuple[int, str]:
        """The equation and unknown that are simplest to solve: linear, with a constant factor."""

        def difficulty(pair: tuple[int, str]) -> tuple[int, float]:
            residual, key = residuals[pair[0]], pair[1]
            terms = solving.numerator(residual, symbol(key))
            if terms is None or len(terms) > 2:
                return 3 + (terms is None), 0.0
            factor = abs(self._at(terms[-1], {})) if len(terms) == 2 else 0.0
            if not factor > 0:
                return 5, 0.0
            return (
                0 if terms[1].is_Number else 1 + any(map(left.count, trees.keys(terms[1])))
            ), -factor

        pairs = [(i, key) for i in residuals for key in trees.keys(residuals[i]) if key in left]
        if not pairs:
            raise self._singular()
        return min(pairs, key=difficulty)

    def _solution(self, residual: Expr, key: str) -> Expr:
        if key in trees.keys(*(it for it in trees.nodes(residual) if isinstance(it, Past))):
            raise UnsupportedError(
                f"{self._place} must be solved for {key}, which stands inside delay there. "
                "Give it by a rate rule"
            )
        terms = solving.numerator(residual, symbol(key))
        if terms is not None and len(terms) <= 2:
            if len(terms) == 1 or self._at(terms[1], {}) == 0:
                raise self._singular()
        else:
            self._start_on_a_branch(residual, key)
        formula = solving.closed_form(residual, key, self._values)
        if formula is not None:
            return formula
        self._searches += 1
        if self._searches > limits.NESTED_SEARCHES:
            what = f"the number of unknowns of {self._place} that have no closed form"
            raise limits.exceeded(what, limits.NESTED_SEARCHES, "unknowns")
        start = self._values[key]
        is_amount = self._is_amount(residual, key)
        if self._has_several_roots(residual, key, is_amount):
            self.notes.append(
                f"There are several values of {key} that solve {self._place}. At each time the one "
                f"nearest to {start:g} is taken."
            )
        return solving.searched(residual, key, start, is_amount)

    def _is_amount(self, residual: Expr, key: str) -> bool:
        """Whether the unknown is a size or an amount, or has no meaning below zero."""
        start = self._values[key]
        is_one_sided = math.isnan(self._at(residual, {key: -abs(start) or -1.0}))
        return start >= 0 and (key in self._sizes or is_one_sided)

    def _start_on_a_branch(self, residual: Expr, key: str) -> None:
        """Give the unknown the solution at time 0 that is nearest to its given value."""
        given = self._values[key]
        for guess in (given, given + (abs(given) or 1.0) / 3):
            for is_amount in dict.fromkeys((self._is_amount(residual, key), False)):
                found = nearest_root(lambda z: self._at(residual, {key: z}), guess, is_amount)
                if not math.isnan(found):
                    self._values[key] = found
                    return
        formula = solving.closed_form(residual, key, self._values)  # as at a double root
        if formula is None or not math.isfinite(self._at(formula, {})):
            raise UnsupportedError(
                f"no value of {key} was found that solves {self._place} at time 0. "
                "Give it an initial value that does"
            )

    def _has_several_roots(self, residual: Expr, key: str, is_amount: bool) -> bool:
        sizes = (abs(self._values[key]) or 1.0) * np.geomspace(1e-3, 1e3, 60)
        points = sizes if is_amount else np.concatenate([-sizes[::-1], sizes])
        signs = np.sign(trees.evaluate(residual, {**self._values, key: points}))
        return bool(np.count_nonzero(np.diff(signs[np.abs(signs) == 1])) > 1)

    def _singular(self) -> ModelError:
        return ModelError(
            f"the model is singular: {self._place} cannot determine {listed(self.unknowns)} at "
            "time 0. Look for a factor that is zero, or a rule that follows from the others"
        )
