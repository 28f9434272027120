"""The likelihood as a function of coordinates without bounds, which are mostly logarithms."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from sbml_ssa.analysis.fitting.likelihood import FLOOR, Likelihood
from sbml_ssa.analysis.master.projection import Watch
from sbml_ssa.errors import SSAError

#: No coordinate goes further than this from where the user's value has it.
FARTHEST = 30.0
#: A trial point may need this many times the states of the best one, or else this many.
_MORE_STATES, _SOME_STATES = 10, 30_000

#: Is called now and then during an evaluation, and may raise to stop it.
Tick = Callable[[], None]


@dataclass(frozen=True)
class Range:
    """A parameter's bounds, and a coordinate without bounds that covers the values between them."""

    low: float
    high: float
    #: The size of the coordinate's unit, where there is no bound.
    unit: float = 1.0

    def value(self, u: float) -> float:
        """The value at a coordinate."""
        if math.isinf(u):
            return self.high if u > 0 else self.low
        if math.isinf(self.high):
            return u * self.unit if math.isinf(self.low) else self.low + math.exp(u)
        if math.isinf(self.low):
            return self.high - math.exp(-u)
        return self.low + (self.high - self.low) * float(special.expit(u))

    def slope(self, u: float) -> float:
        """The derivative of the value."""
        if math.isinf(self.high):
            return self.unit if math.isinf(self.low) else math.exp(u)
        if math.isinf(self.low):
            return math.exp(-u)
        return (self.high - self.low) * float(special.expit(u) * special.expit(-u))

    def coordinate(self, value: float) -> float:
        """The coordinate of a value. One that is not between the bounds is moved just inside."""
        width = min(self.high - self.low, max(abs(value), self.unit))
        above = value - self.low if value > self.low else 0.05 * min(width, abs(self.low) or width)
        below = (
            self.high - value if value < self.high else 0.05 * min(width, abs(self.high) or width)
        )
        if math.isinf(self.high):
            return value / self.unit if math.isinf(self.low) else math.log(above)
        if math.isinf(self.low):
            return -math.log(below)
        return math.log(min(above, self.high - self.low) / min(below, self.high - self.low))


class Point(NamedTuple):
    """Minus the log-likelihood at some coordinates, its gradient, and the squared scores' sum."""

    u: np.ndarray
    cost: float
    gradient: np.ndarray
    information: np.ndarray
    #: The size of the largest set, and the least probability of a row.
    states: int = 0
    rarest: float = FLOOR


@dataclass(frozen=True, eq=False)
class Problem:
    """A likelihood as a function of coordinates. It can be pickled."""

    likelihood: Likelihood
    ranges: Mapping[str, Range]
    origin: np.ndarray
    max_states: int | None

    def values(self, u: np.ndarray) -> dict[str, float]:
        """The parameters' values."""
        return {key: r.value(float(c)) for (key, r), c in zip(self.ranges.items(), u, strict=True)}

    def point(self, u: np.ndarray, watch: Watch, rarest: float = FLOOR) -> Point:
        """Evaluate the likelihood."""
        values = self.values(u)
        slopes = np.array([r.slope(c) for r, c in zip(self.ranges.values(), u, strict=True)])
        sizes = {
            key: max(s, 1e-3 * abs(values[key])) for key, s in zip(values, slopes, strict=True)
        }
        found = self.likelihood.evaluate(values, sizes, watch, rarest)
        scores, weights = found.scores * slopes, self.likelihood.data.weights
        cost = -self.likelihood.total(found)
        information, rarest = (scores.T * weights) @ scores, math.exp(found.logarithms.min())
        return Point(u, cost, -weights @ scores, information, found.states, rarest)

    def trial(self, u: np.ndarray, near: Point, tick: Tick) -> Point:
        """Like `point`, but the cost is infinite where the model fails or is far too large."""
        limit = min(max(_MORE_STATES * near.states, _SOME_STATES), self.max_states or 2_000_000)
        if np.abs(u - self.origin).max() <= FARTHEST:
            with suppress(SSAError), np.errstate(all="ignore"):
                point = self.point(u, Watch(limit, lambda done, states: tick()), 0.1 * near.rarest)
                if np.isfinite(point.cost + point.information.sum()):
                    return point
        return Point(u, math.inf, np.zeros(len(u)), np.eye(len(u)))
