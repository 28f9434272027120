"""What workers are asked to do."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.execution.stages.continuation import Continuation
from sbml_ssa.expr.operations import Expr
from sbml_ssa.lowering.molecules import conversion_of, for_scale
from sbml_ssa.model.elements import Definition

Floats = NDArray[np.float64]
Keep = Literal["runs", "summary", "jumps"]


@dataclass(frozen=True, eq=False)
class Plan:
    """An ensemble, or one ensemble at each point of a scan. It can be pickled.

    Its *items* are numbered from 0, and item `k` is a run at point `k // runs`. An item's
    trajectory depends on nothing but the plan and `k`.
    """

    #: The model. In a scan it has had `with_values` of the first point.
    definition: Definition
    times: Floats
    #: What to record at each time, in the model's own units.
    observed: tuple[Expr, ...]
    seed: int
    runs: int = 1
    first_run: int = 0
    #: The values that a scan varies, by id or `[id]`, each with one number for each point.
    points: dict[str, Floats] = field(default_factory=dict)
    #: Whether each point has runs of its own. If not, all points share their random numbers.
    independent_points: bool = False
    #: As the user gave them. `Worker` checks and resolves these three.
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    scale: float | str | None = None
    until: Expr | None = None
    max_firings: int | None = None
    keep: Keep = "runs"
    #: When the model's initial values hold, and the earlier runs to go on from, if any.
    initial_time: float = 0.0
    continuation: Continuation | None = None
    keeps_end_states: bool = False
    #: What each given value is multiplied by, where the model was rewritten in molecules.
    factors: dict[str, float] = field(default_factory=dict)

    @property
    def items(self) -> int:
        """The number of runs at all points together."""
        return self.runs * max(map(len, self.points.values())) if self.points else self.runs

    @property
    def start_time(self) -> float:
        """When the runs start."""
        return self.continuation.states.time if self.continuation else self.initial_time

    @property
    def stage(self) -> int:
        """How many calls have gone before, each going on from the last."""
        return self.continuation.states.stage + 1 if self.continuation else 0

    def run_numbers(self, items: NDArray[np.int64]) -> NDArray[np.int64]:
        """The number of each item's run, which with the seed and the stage gives its stream."""
        runs = items % self.runs if self.points and not self.independent_points else items
        return self.first_run + runs if self.first_run else runs

    def as_it_runs(self) -> "Plan":
        """The plan in molecules, with the same results, if `scale="units"` needs that."""
        converted = for_scale(self.definition, self.scale)
        if converted is self.definition:
            return self
        conversion = conversion_of(self.definition)
        assert conversion is not None
        return replace(
            self,
            definition=converted,
            observed=tuple(map(conversion.read, self.observed)),
            until=None if self.until is None else conversion.read(self.until),
            factors=dict(conversion.factors),
        )
