"""Climbing the likelihood from one start, by scipy's trust-region method.

The curvature starts as the sum of the rows' squared scores (Berndt, Hall, Hall and Hausman 1974),
and is corrected by BFGS updates where that describes the steps less well.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from sbml_ssa.analysis.fitting.problem import Point, Problem, Tick

#: The first and the longest step in the coordinates.
_FIRST_STEP, _LONGEST_STEP = 1.0, 2.0
#: A search has stalled if it has gained less than this in so many evaluations, or in so few if it
#: expects no more either.
_NO_GAIN, _STALL, _SHORT_STALL = 1e-3, 20, 5
#: It has then converged if no more than this is predicted.
_NEAR = 0.05
#: It ends when less than this is left to gain.
PRECISION = 1e-6


@dataclass(frozen=True, eq=False)
class Search:
    """A search between two evaluations, which may be made on different workers."""

    best: Point
    curvature: np.ndarray
    #: The coordinates that it may change.
    free: np.ndarray
    precision: float
    most_evaluations: int
    radius: float = _FIRST_STEP
    #: The best cost after each evaluation.
    history: tuple[float, ...] = ()

    @property
    def evaluations(self) -> int:
        """How many it has made."""
        return len(self.history)

    @property
    def gain(self) -> float:
        """What a step of up to about one unit should still bring."""
        gradient = self.best.gradient[self.free]
        if not (size := np.linalg.norm(gradient)):
            return 0.0
        values, vectors = np.linalg.eigh(self.curvature[np.ix_(self.free, self.free)])
        return 0.5 * float(((gradient @ vectors) ** 2 / (np.abs(values) + size)).sum())

    @property
    def has_converged(self) -> bool:
        """Whether it is at a maximum, as far as the derivatives tell."""
        return math.isfinite(self.best.cost) and self.gain < _NEAR

    @property
    def is_over(self) -> bool:
        """Whether it has converged, has stalled, or has used up its evaluations."""
        if not self.history or math.isinf(self.best.cost):
            return bool(self.history)
        gain = self.gain
        patience = _STALL + len(self.free) if gain > _NO_GAIN else _SHORT_STALL
        before = self.history[-patience - 1] if self.evaluations > patience else math.inf
        is_spent = self.evaluations >= self.most_evaluations or self.radius < 1e-6
        return before - self.best.cost < _NO_GAIN or is_spent or gain < self.precision

    def advanced(self, problem: Problem, tick: Tick) -> "Search":
        """The search after one more evaluation. Even a step that fails improves the curvature."""
        best, free, tried = self.best, self.free, []
        if not self.history:  # only its coordinates are known
            return search_from(problem.trial(best.u, best, tick), self.most_evaluations)

        def cost(coordinates: np.ndarray) -> tuple[float, np.ndarray]:
            point, u = best, best.u.copy()
            u[free] = coordinates
            if not np.array_equal(u, best.u):
                tried.append(point := problem.trial(u, best, tick))
            return point.cost, point.gradient[free]

        curvature = self.curvature[np.ix_(free, free)]
        curvature = curvature + 1e-13 * (1 + curvature.trace()) * np.eye(len(free))
        options = {"initial_trust_radius": self.radius, "gtol": 0.0, "maxiter": 1}
        settings = {"method": "trust-exact", "hess": lambda _: curvature, "options": options}
        optimize.minimize(cost, best.u[free], jac=True, **settings)
        return self._after(tried[0]) if tried else replace(self, radius=0.0)

    def _after(self, point: Point) -> "Search":
        best, curvature, step = self.best, self.curvature, point.u - self.best.u
        is_better, length = point.cost < best.cost, float(np.linalg.norm(step))
        if point.cost - best.cost < 5:
            rise = point.cost - best.cost - best.gradient @ step
            misses = [abs(0.5 * step @ m @ step - rise) for m in (best.information, curvature)]
            if misses[0] < misses[1] and best.cost - point.cost > 1:
                curvature = point.information
            curvature = _updated(curvature, step, point.gradient - best.gradient)
        best = point if is_better else best
        radius = min(max(2 * length, self.radius), _LONGEST_STEP) if is_better else 0.25 * length
        history = (*self.history, best.cost)
        return replace(self, best=best, curvature=curvature, radius=radius, history=history)


def search_from(point: Point, most_evaluations: int) -> Search:
    """A search in all coordinates."""
    free = np.arange(len(point.u))
    return Search(
        point, point.information, free, PRECISION, most_evaluations, history=(point.cost,)
    )


def _updated(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, damped so that it stays positive (Powell 1978)."""
    image = curvature @ step
    expected, found = step @ image, step @ change
    if not expected > 1e-300:
        return curvature
    share = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    change = share * change + (1 - share) * image
    return (
        curvature - np.outer(image, image) / expected + np.outer(change, change) / (step @ change)
    )
