"""The vector code that keeps or rejects candidates, as `steppers.thinning.Thinning` does.

What it cannot decide with the same result, it leaves to that.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from sbml_ssa.codegen.random_bits import uniform_at
from sbml_ssa.codegen.tables import LARGEST_EXCESS
from sbml_ssa.jit.values import BIT, Value, when
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.lowering.thinning import Envelope

#: An approximate law decides nothing within this fraction of the upper bound from it.
_TOO_CLOSE = 1e-9


class Candidate(NamedTuple):
    """A thinned channel at one step."""

    envelope: Envelope
    #: The lanes that have chosen it, and its upper bound in all.
    is_chosen: Value
    upper: Value


def decide(
    candidates: Sequence[Candidate],
    slot: Callable[[int], Value],
    formula: Callable[..., Value],
    rejections_left: Value,
    active: Value,
) -> tuple[Value, Value]:
    """For each lane 1 if its candidate is rejected and else 0, and the mask of the undecided."""

    def of_chosen(value: Callable[[Candidate], Value]) -> Value:
        first, *others = candidates
        return reduce(lambda rest, it: it.is_chosen.select(value(it), rest), others, value(first))

    upper = of_chosen(lambda it: it.upper)
    level = upper * uniform_at(of_chosen(lambda it: slot(it.envelope.counter)))
    is_kept = level.compare("<", of_chosen(lambda it: formula(it.envelope.lower)))
    is_open = reduce(or_, (it.is_chosen for it in candidates)) & ~is_kept
    shortages = [
        it.is_chosen & slot(count).compare("<", need)
        for it in candidates
        for count, need in it.envelope.guard
    ]

    def by_the_law() -> tuple[Value, Value]:
        nan = level.alike(math.nan)
        time = is_open.select(slot(TIME), nan)  # so that the other lanes read no table
        law = of_chosen(lambda it: formula(it.envelope.law, time))
        is_clear = (level - law).intrinsic("fabs").compare(">", upper * _TOO_CLOSE)
        is_clear &= law.compare("<=", upper * LARGEST_EXCESS)
        is_rejected = is_open & law.compare("<", level)
        ends_window = is_rejected & rejections_left.compare("<=", 1.0)
        return is_rejected.select(1.0, 0.0), (is_open & ~is_clear | ends_window).mask()

    is_needed = (is_open.mask() & active).compare("!=", 0)
    rejected, undecided = when(is_needed, by_the_law, (level.alike(0.0), active.alike(0)))
    return rejected, (undecided | reduce(or_, shortages, level.alike(0, BIT)).mask()) & active
