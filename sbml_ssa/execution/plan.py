"""What a worker is asked to do, and what it hands back."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.expr.operations import Expr
from sbml_ssa.lowering.molecules import conversion_of, for_scale
from sbml_ssa.model.elements import Definition

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Plan:
    """An ensemble, or one ensemble at each point of a scan. It can be pickled.

    Its *items* are numbered from 0: item `k` is run `first_run + k % runs` of point `k // runs`.
    An item's trajectory depends on nothing but the job and `k`.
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
    #: As the user gave them. `Worker` checks and resolves these three.
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    scale: float | str | None = None
    until: Expr | None = None
    max_firings: int | None = None
    keep_jumps: bool = False

    @property
    def items(self) -> int:
        """The number of runs at all points together."""
        return self.runs * max((len(values) for values in self.points.values()), default=1)

    def as_it_runs(self) -> "Plan":
        """The job in molecules, with the same results, if `scale="units"` needs that."""
        converted = for_scale(self.definition, self.scale)
        if converted is self.definition:
            return self
        conversion = conversion_of(self.definition)
        assert conversion is not None
        return replace(
            self,
            definition=converted,
            observed=tuple(map(conversion.read, self.observed)),
            points={key: values * conversion.factor(key) for key, values in self.points.items()},
            until=None if self.until is None else conversion.read(self.until),
        )


@dataclass(frozen=True, eq=False)
class Jumps:
    """Every change of one run's state, after a first row for time 0."""

    time: Floats
    #: Indices into `Worker.causes`.
    cause: NDArray[np.int32]
    #: What is observed just after each jump: (jumps, observed).
    values: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    """The outcome of consecutive items."""

    #: (observed, items, times)
    values: Floats
    firings: NDArray[np.int64]
    stop_time: Floats
    #: One for each item if the job keeps jumps.
    jumps: tuple[Jumps, ...] = ()
    #: What happened that the user must be told, as (cause, channel). See `Worker.describe`.
    incidents: frozenset[tuple[str, str]] = frozenset()
