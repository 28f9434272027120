"""The table of inputs: what sets each run of a plan apart from the model that was compiled."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.codegen.compiled_model import completion_of
from sbml_ssa.driver.items import Pending
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.lowering.roles import random_keys
from sbml_ssa.messages import listed
from sbml_ssa.model.elements import id_of
from sbml_ssa.model.initial import differences, representative
from sbml_ssa.runtime.initial_draws import GivenDraws, InitialDraws
from sbml_ssa.runtime.log import CAUSE, ITEM

Integers = NDArray[np.int64]


class Rows(NamedTuple):
    """The inputs of some items. Each value is one number, or an array with one for each row."""

    size: int
    #: Initial values, which initial assignments follow.
    given: dict[str, Any]
    #: Values from an earlier stage, which only rules follow, and those that are exact counts.
    carried: dict[str, Any]
    counts: dict[str, Any]
    #: Makes the draws of the model's own initial assignments.
    draw: InitialDraws | None = None


class Inputs:
    """Makes the rows of a plan's items."""

    def __init__(self, plan: Plan, scale: float) -> None:
        self._plan, self._scale = plan, scale
        #: The model that is compiled for all that differ from it only in values.
        self.definition = representative(plan.definition)
        self._common = differences(plan.definition, self.definition)
        if plan.initial_time:
            self._common[TIME_KEY] = plan.initial_time
        self.is_random = bool(plan.definition.drawn or random_keys(self.definition))
        #: Whether each run has a row of its own. If not, each point has.
        self.by_run = self.is_random or plan.continuation is not None

    def rows(self, items: Integers) -> Rows:
        """A row for each item."""
        plan = self._plan
        given: dict[str, Any] = dict(self._common)
        points = items // plan.runs if plan.points and plan.runs > 1 else items
        for key, values in plan.points.items():
            given[key] = self._converted(key, values[points])
        if not self.by_run:
            return Rows(len(items), given, {}, {})
        runs, stream = plan.run_numbers(items), (plan.seed, plan.stage)
        pinned = plan.continuation.drawn if plan.continuation else {}
        for key, draws in self._draws.items():
            if key not in pinned:
                given[key] = self._converted(key, draws.of(runs))
        rows = Rows(len(items), given, {}, {}, InitialDraws(runs, *stream))
        if plan.continuation:
            self._carry_over(rows, self._states_of(items))
        return rows

    @cached_property
    def _draws(self) -> dict[str, GivenDraws]:
        plan = self._plan
        drawn = plan.definition.drawn.items()
        return {key: GivenDraws(it, key, plan.seed, plan.stage) for key, it in drawn}

    def _factor(self, key: str) -> float:
        return self._plan.factors.get(id_of(key), 1.0)

    def _converted(self, key: str, values: Floats) -> Floats:
        return values * self._factor(key) if self._plan.factors else values

    def _states_of(self, items: Integers) -> Integers:
        """Each item's row of the end states. A table begins again when it has used them all."""
        plan, earlier = self._plan, self._plan.continuation
        assert earlier is not None
        offset = plan.first_run - earlier.first_run
        cells = len(earlier.states.values) - offset if plan.independent_points else plan.runs
        return offset + items % cells

    def _carry_over(self, rows: Rows, states: Integers) -> None:
        earlier = self._plan.continuation
        assert earlier is not None
        values, columns = earlier.states.values[states].T, earlier.states.columns
        for target, taken in ((rows.given, earlier.drawn), (rows.carried, earlier.carried)):
            for key, index in taken.items():
                factor, stored = self._factor(key), columns[index].factor
                target[key] = values[index] if factor == stored else values[index] / stored * factor
                if columns[index].role == "count" and stored == factor * self._scale:
                    rows.counts[key] = values[index]

    def pending(self, items: Integers, causes: tuple[str, ...]) -> Pending | None:
        """The events and completions that the items take over, by a compiled model's causes."""
        earlier = self._plan.continuation
        if earlier is None or not len(earlier.states.pending):
            return None
        states = self._states_of(items)
        first, end = (np.searchsorted(self._owners, states, side) for side in ("left", "right"))
        rows = earlier.states.pending[first.min() : end.max()].copy()
        index = {cause: number for number, cause in enumerate(causes)}
        if lost := [it for it in earlier.in_flight if completion_of(it) not in index]:
            raise ValueError(
                f"Delayed firings of {listed(lost)} are in flight in this result, but at the new"
                " values the law cannot go negative, so the model has no such channel. Keep the"
                " law negative, however slightly."
            )
        renumbered = np.array([index.get(cause, -1) for cause in earlier.states.causes])
        rows[:, CAUSE] = renumbered[rows[:, CAUSE].astype(int)]
        return Pending(rows, first - first.min(), end - first.min())

    @cached_property
    def _owners(self) -> Integers:
        assert self._plan.continuation is not None
        return self._plan.continuation.states.pending[:, ITEM].astype(np.int64)
