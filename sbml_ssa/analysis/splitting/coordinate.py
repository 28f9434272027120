"""A reaction coordinate that is read off the target: how near its comparisons are to holding."""

import math

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, name_of, number, ungrouped
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values


def coordinate_of(definition: Definition, target: Expr) -> Expr:
    """A formula that rises as a run nears the target. Any is unbiased, and a good one is faster."""
    return _nearness(definition, in_variables(definition, target), True) or algebra.ZERO


def _nearness(definition: Definition, condition: Expr, wanted: bool) -> Expr | None:
    """It is 0 where the condition turns as wanted. None if only time can make it do so."""
    condition = ungrouped(condition)
    name = name_of(condition)
    if name == "negation":
        return _nearness(definition, condition.args[0], not wanted)
    if name in ("both", "either"):
        found = (_nearness(definition, part, wanted) for part in condition.args)
        parts = [part for part in found if part is not None]
        if len(parts) < 2:
            return parts[0] if parts else None
        if (name == "both") != wanted:
            return algebra.apply("maximum", *parts)
        return algebra.add(*(algebra.apply("minimum", part, algebra.ZERO) for part in parts))
    if not _follows_state(definition, condition):
        return None
    if name in ("less", "less_equal", "equal"):
        left, right = condition.args
    else:  # a number is true unless it is zero
        left, right, name, wanted = condition, algebra.ZERO, "equal", not wanted
    gap = algebra.subtract(right, left)
    gap = algebra.negate(algebra.apply("fabs", gap)) if name == "equal" else gap
    size = _size(definition, left, right)
    return algebra.product(number((1 if wanted else -1) / size), gap)


def _follows_state(definition: Definition, expression: Expr) -> bool:
    varying = roles_of(definition).varying - {TIME_KEY}
    return any(key in varying or key.startswith("firings(") for key in trees.keys(expression))


def _size(definition: Definition, *sides: Expr) -> float:
    """The greatest side at the start, so that comparisons in different units can be added."""
    values = dict.fromkeys(trees.keys(*sides), 0.0) | dict(initial_values(definition))
    sizes = [abs(float(trees.evaluate(side, values))) for side in sides]
    return max(filter(math.isfinite, sizes), default=0.0) or 1.0
