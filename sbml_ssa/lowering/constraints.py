"""A model's constraints as formulas that watch a run, and have no part in it."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import apply
from sbml_ssa.expr.operations import TIME_KEY, Expr, name_of, number, symbol
from sbml_ssa.lowering.plain_events import largest_term, relaxed, terms_of
from sbml_ssa.lowering.writer import Writer

#: A comparison of integrated values may fail by this fraction of its largest term. Otherwise the
#: integrator's error would violate `A + B == total`, or a bound that the solution only tends to.
_MARGIN = 1e-6


class Checks(NamedTuple):
    """For each constraint, a formula that is 1 when it first fails, and a slot that says it has."""

    formulas: tuple[int, ...]
    slots: tuple[int, ...]
    #: The integrated slots that they read, each with the slot for its absolute error.
    errors: Mapping[int, int]


def write_constraints(writer: Writer, are_located: bool) -> tuple[Checks, list[Expr]]:
    """Add the checks, and give their formulas as expressions too.

    If they `are_located`, a run stops where time or a continuous variable makes one fail.
    """
    layout, slots, failures = writer.layout, [], []
    conditions = [writer.in_counts(each.condition) for each in writer.definition.constraints]
    read = [key for key in trees.keys(*conditions) if key in writer.flowing and key != TIME_KEY]
    errors = {layout.slots[key]: layout.variable(_error_key(key)) for key in read}
    for index, condition in enumerate(conditions):
        eased = relaxed(condition, lambda comparison, sign: _margin(comparison, sign, read))
        holds = writer.prepared(eased, "condition" if are_located else "value")
        slots.append(layout.variable(key := f"#constraint {index}"))
        failures.append(apply("negation", apply("either", holds, symbol(key))))
    return Checks(tuple(map(writer.add, failures)), tuple(slots), errors), failures


def _error_key(key: str) -> str:
    return f"#constraint error {key}"


def _margin(comparison: Expr, sign: int, integrated: list[str]) -> Expr:
    """One that allows equality also gets the absolute errors, so `X >= 0` outlives a decay."""
    if not any(key in integrated for key in trees.keys(comparison)):
        return algebra.ZERO
    errors = [
        apply("fabs", algebra.product(term / factor, symbol(_error_key(factor.name))))
        for term in terms_of(comparison)
        if (name_of(comparison) == "less") == (sign < 0)
        for factor in sympy.Mul.make_args(term)
        if factor.is_Symbol and factor.name in integrated
    ]
    return algebra.add(algebra.product(number(_MARGIN), largest_term(comparison)), *errors)
