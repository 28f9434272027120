"""From the arguments of `log_likelihood` and `fit` to a likelihood and a problem."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from sbml_ssa.analysis import questions
from sbml_ssa.analysis.fitting.likelihood import Likelihood
from sbml_ssa.analysis.fitting.observations import read_observations
from sbml_ssa.analysis.fitting.problem import Problem, Range
from sbml_ssa.expr import trees
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model import names
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.formulas import quantity
from sbml_ssa.model.initial import initial_values


def likelihood_of(
    definition: Definition,
    data: Any,
    detection: Any,
    start: Any,
    scale: float | str | None,
    floor: float,
) -> Likelihood:
    """Check the arguments and the data."""
    from_stationary, molecules = questions.is_stationary(start), resolve_scale(definition, scale)
    cells = read_observations(data, definition)
    chances = _detection(detection, cells.species, definition)
    has_scale = scale is not None
    return Likelihood(definition, cells, molecules, has_scale, chances, from_stationary, floor)


def warn_of_choices(likelihood: Likelihood, values: Mapping[str, float]) -> None:
    """Warn of what a run would warn of, under the first condition."""
    model, scale = likelihood.model(0, values), likelihood.scale if likelihood.has_scale else None
    questions.warn_of_choices(model.definition, model.first, scale, likelihood.data.times)


def _detection(given: Any, species: tuple[str, ...], definition: Definition) -> np.ndarray:
    chances = dict.fromkeys(species, 1.0 if isinstance(given, Mapping) else given)
    for name, chance in given.items() if isinstance(given, Mapping) else ():
        if (key := names.resolve(name, definition)) not in species:
            raise ValueError(f"detection has {name}, but the data counts {names.listed(species)}.")
        chances[key] = chance
    for chance in chances.values():
        if not (_is_number(chance) and 0 < chance <= 1):
            raise ValueError(f"detection must be a chance above 0 and up to 1, not {chance!r}.")
    return np.array([*chances.values()], float)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def problem_of(likelihood: Likelihood, parameters: Any, max_states: int | None) -> Problem:
    """Check which parameters are fitted. Each starts from the model's value."""
    definition, is_bounded = likelihood.definition, isinstance(parameters, Mapping)
    given = questions.name_list(parameters, "parameters")
    bounds = list(parameters.values()) if is_bounded else [None] * len(given)
    conditions = set(map(id_of, likelihood.data.conditions[0].values))
    ranges, origin = dict[str, Range](), []
    for name, pair in zip(given, bounds, strict=True):
        key = names.resolve_settable(name, definition)
        if id_of(key) in map(id_of, ranges):
            raise ValueError(f"parameters has {id_of(key)} twice.")
        if id_of(key) in conditions:
            raise ValueError(f"{name} is a column of the data, so it cannot be fitted too.")
        value = float(trees.evaluate(quantity(key, definition), initial_values(definition)))
        if not math.isfinite(value) or (pair is None and value <= 0):
            raise ValueError(
                f"The fit of {name} starts from the model's value, which is {value:g}. Set a"
                " positive one, or give bounds."
            )
        ranges[key] = Range(*_bounds(pair, name), abs(value) or 1.0)
        origin.append(ranges[key].coordinate(value))
    problem = Problem(likelihood, ranges, np.array(origin), max_states)
    model = likelihood.model(0, problem.values(problem.origin))
    for key in filter(model.sets_whole_numbers, ranges):
        raise ValueError(
            f"{key} sets an initial count or a stoichiometry, which is a whole number and cannot"
            " be fitted. Compare log_likelihood at several of its values."
        )
    return problem


def _bounds(pair: Any, name: str) -> tuple[float, float]:
    if pair is None:
        return 0.0, math.inf
    if isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2:
        low = -math.inf if pair[0] is None else pair[0]
        high = math.inf if pair[1] is None else pair[1]
        if _is_number(low) and _is_number(high) and low < high:
            return float(low), float(high)
    raise ValueError(f"The bounds of {name} must be a pair such as (0.1, 10), not {pair!r}.")
