"""One end of a parameter's interval, from the profile likelihood (Raue et al. 2009).

The parameter is held at one value after another, and the others are fitted again. Near a maximum
the root of the cost's rise is linear in it, so Newton's method on that root needs few values.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.fitting.problem import FARTHEST, Problem, Tick
from sbml_ssa.analysis.fitting.search import Search

#: A side is open if the profile stays low until a millionfold beyond the fit and the start.
_FAR = math.log(1e6)
#: The longest step at first and later, in any coordinate.
_FIRST_STEP, _LONGEST_STEP = 1.0, 3.0
#: What the other parameters may leave to gain, and how near the threshold an end is interpolated.
_PRECISION, _NEAR = 2e-3, 0.1
_MOST_VALUES, _MOST_EVALUATIONS = 60, 60


class Node(NamedTuple):
    """A point of a profile. `distance` and `slope` are outwards from the fit."""

    distance: float
    rise: float
    slope: float
    search: Search


@dataclass(frozen=True, eq=False)
class Profile:
    """One side of one parameter's profile, between two evaluations."""

    index: int
    #: -1 below the fit, and 1 above it.
    side: int
    #: The rise of the cost at which the interval ends.
    threshold: float
    #: The nodes under the threshold, from the fit outwards, and the nearest one that is not.
    inside: tuple[Node, ...]
    outside: Node | None = None
    #: The search at the present value.
    search: Search | None = None
    values_tried: int = 0
    evaluations: int = 0
    #: The distance of the end, once it is known. It is infinite if the side is open.
    end: float | None = None
    #: Whether the side is only open because the profile could not be followed.
    is_lost: bool = False

    @property
    def is_over(self) -> bool:
        """Whether the end is known."""
        return self.end is not None

    def coordinate(self, distance: float) -> float:
        """The parameter's coordinate at a distance from the fit."""
        return float(self.inside[0].search.best.u[self.index]) + self.side * distance

    def advanced(self, problem: Problem, tick: Tick) -> "Profile":
        """The profile after one more evaluation."""
        search = self.search.advanced(problem, tick) if self.search else self._next(problem, tick)
        profile = replace(self, search=search, evaluations=self.evaluations + 1)
        rise = search.best.cost - self.inside[0].search.best.cost
        is_low = rise < 0.5 * self.threshold and search.gain < 10 * _PRECISION
        return profile._with_node(problem, search) if search.is_over or is_low else profile

    def _next(self, problem: Problem, tick: Tick) -> Search:
        """A search at the next value, from where the others are expected to be."""
        last, distance = self.inside[-1], self._next_distance()
        direction = self._direction()
        if self.outside is None:
            longest = _FIRST_STEP if len(self.inside) == 1 else _LONGEST_STEP
            distance = min(distance, last.distance + longest)
        step = direction * (distance - last.distance)
        u = last.search.best.u + step * min(1.0, _LONGEST_STEP / np.abs(step).max())
        u[self.index] = self.coordinate(distance)
        u = u.clip(problem.origin - FARTHEST, problem.origin + FARTHEST)
        point = problem.trial(u, last.search.best, tick)
        free = np.delete(np.arange(len(u)), self.index)
        return Search(
            point, point.information, free, _PRECISION, _MOST_EVALUATIONS, history=(point.cost,)
        )

    def _direction(self) -> np.ndarray:
        """How all coordinates change with the distance."""
        last, outside = self.inside[-1], self.outside
        other = outside if outside and math.isfinite(outside.rise) else self.inside[-2:][0]
        if other is last:
            return self.side * _valley(last.search.curvature, self.index)
        return (other.search.best.u - last.search.best.u) / (other.distance - last.distance)

    def _next_distance(self) -> float:
        last, outside = self.inside[-1], self.outside
        if len(self.inside) == 1 and outside is None:
            direction = self._direction()
            bend = direction @ last.search.curvature @ direction
            return math.sqrt(2 * self.threshold / max(bend, 1e-12))
        if outside is None:
            return self._crossing(last)
        nearer = min(last, outside, key=lambda node: abs(node.rise - self.threshold))
        share = (self._crossing(nearer) - last.distance) / (outside.distance - last.distance)
        if not 0.01 < share < 0.99:
            share = max(math.sqrt(self.threshold / outside.rise), 0.2) if last.rise <= 0 else 0.5
        return last.distance + min(share, 0.99) * (outside.distance - last.distance)

    def _crossing(self, node: Node) -> float:
        """Where the tangent to the root of the rise meets the threshold."""
        if not (node.slope > 0 and 0 < node.rise < math.inf):
            return math.inf
        return node.distance + 2 * (math.sqrt(self.threshold * node.rise) - node.rise) / node.slope

    def _with_node(self, problem: Problem, search: Search) -> "Profile":
        best, fit = search.best, self.inside[0].search.best
        slope = self.side * float(best.gradient @ _valley(search.curvature, self.index))
        rise = best.cost - min(search.gain, 10 * _PRECISION) - fit.cost
        node = Node(abs(best.u[self.index] - fit.u[self.index]), rise, slope, search)
        inside, outside = (*self.inside, node), self.outside
        if rise >= self.threshold:
            inside, outside = self.inside, node
        tried = self.values_tried + 1
        profile = replace(self, inside=inside, outside=outside, search=None, values_tried=tried)
        return profile._judged(problem, node)

    def _judged(self, problem: Problem, node: Node) -> "Profile":
        """The profile with its end, if the newest node shows where that is."""
        last, outside, end = self.inside[-1], self.outside, self._crossing(node)
        is_near = abs(node.rise - self.threshold) < _NEAR * self.threshold / 2
        if is_near and abs(end - node.distance) < 0.05 * min(node.distance, 1.0):
            return replace(self, end=end)
        is_spent = self.values_tried >= _MOST_VALUES
        if outside is None:
            start = self.side * (problem.origin[self.index] - self.coordinate(0.0))
            farthest = min(max(start, 0.0) + _FAR, start + FARTHEST - 1e-6)
            is_open = last.distance >= farthest
            return replace(self, end=math.inf, is_lost=not is_open) if is_open or is_spent else self
        gap = outside.distance - last.distance
        if math.isinf(outside.rise):
            is_lost = is_spent or gap < 0.1 * outside.distance or outside.distance < 1e-4
            return replace(self, end=math.inf, is_lost=True) if is_lost else self
        if is_spent or gap < 0.01 * min(outside.distance, 1.0):
            return self._across_gap(outside)
        return self

    def _across_gap(self, outside: Node) -> "Profile":
        """Two close nodes hold the end, unless the outer one's search has missed its valley."""
        last = self.inside[-1]
        is_jump = outside.rise - last.rise > 0.25 * self.threshold
        if is_jump and self.values_tried < _MOST_VALUES // 2:
            return replace(self, outside=None)
        share = (self.threshold - last.rise) / (outside.rise - last.rise)
        return replace(self, end=last.distance + share * (outside.distance - last.distance))


def profile_of(fit: Search, index: int, side: int, threshold: float) -> Profile:
    """One side of a parameter's profile, before its first evaluation."""
    own = replace(fit, curvature=fit.best.information + 0.01 * fit.curvature)
    return Profile(index, side, threshold, (Node(0.0, 0.0, 0.0, own),))


def _valley(curvature: np.ndarray, index: int) -> np.ndarray:
    """The direction in which one coordinate grows by 1, and the others stay at their best."""
    steadied = curvature + (1e-3 + 1e-12 * curvature.trace()) * np.eye(len(curvature))
    column = np.linalg.solve(steadied, np.eye(len(curvature))[index])
    return column / column[index]
