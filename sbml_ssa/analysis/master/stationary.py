"""The distribution that a chain tends to while its rates stay as they are.

Implicit Euler steps of growing length lead there. Unlike a null vector, they also give the right
weights where a chain can end up in one of several classes of states.
"""

import math
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.analysis.master.forecast import check_outlook, rest_from, resting_points
from sbml_ssa.analysis.master.generator import LOST
from sbml_ssa.analysis.master.linear import Method, NotSolved, Resolvent, System
from sbml_ssa.analysis.master.products import add_sources
from sbml_ssa.analysis.master.projection import Projection
from sbml_ssa.analysis.master.scope import TooManyStatesError, too_many
from sbml_ssa.analysis.master.states import distinct

#: Steps are measured in waits of the fastest state. Only the band can take longer ones than this.
_LONGEST_GENERAL = 1e10
#: A cheap set is followed for this long, and one that lacks a known mode for longer.
_DEEP, _DEEPEST = 1e26, 1e80
#: Each step is this many times the last, if it is dear and if it is cheap.
_LONGER, _MUCH_LONGER = 30.0, 1e8
#: Nanoseconds of one solution.
_CHEAP = 5e6
_FORECAST_FROM = 10_000
#: A start is far from rest if it is this many roots of a count away.
_FAR = 10.0


class NoDerivatives(Exception):
    """The chain does not return to one state, so its derivatives need another method."""


class _Step(NamedTuple):
    #: The total absolute change that it made, and the least that rounding lets its method show.
    change: float
    noise: float
    length: float
    is_cheap: bool


def relax(
    projection: Projection, tolerance: float, is_start: bool, is_thorough: bool = True
) -> list[str]:
    """Make a projection stationary, add an estimate to its error, and return any doubts.

    If it `is_start`, the events that no count triggers are left for time 0. Otherwise they come
    first. Unless `is_thorough`, other modes are not looked for if a very long time has shown none.
    """
    projection.settle(0.1 * tolerance, timed=not is_start)
    relaxation = _Relaxation(projection, tolerance)
    try:
        step = relaxation.converge(relaxation.step(100.0))
    except TooManyStatesError as error:
        hint = "If its counts grow without end, it has no stationary distribution."
        raise TooManyStatesError(f"{error} {hint}", error.states) from None
    while step.is_cheap and step.length < _DEEP:
        step = relaxation.converge(relaxation.step(step.length))
    doubts: list[str] = []
    if is_thorough or step.length < _DEEP:
        step, doubts = relaxation.reach(resting_points(projection), step)
    projection.error += step.change
    if len(projection.vector) > 1:
        _differentiate(projection)
    return doubts


def _fastest(projection: Projection) -> tuple[np.ndarray, np.ndarray, float]:
    """The table of varying rates, each row's outflow, and the largest."""
    generator = projection.system.generator
    table = generator.table(projection.x[None])[0]
    outflow = generator.outflow(table[0])
    return table, outflow, outflow.max() or 1.0


def _method(system: System, length: float) -> Method:
    if length <= _LONGEST_GENERAL:
        return system.cheapest(length, 1)
    if not system.can_use_band():
        raise too_many(
            f"It relaxes too slowly to be followed on {system.size:,} of them", system.size
        )
    return "band"


class _Relaxation:
    def __init__(self, projection: Projection, tolerance: float) -> None:
        self.projection, self.tolerance = projection, tolerance
        self._has_forecast = False

    def step(self, last: float) -> _Step:
        """Take a step that is longer than the last, on as many states as it needs."""
        projection = self.projection
        allowed = 0.05 * max(self.tolerance - projection.spent, 0.01 * self.tolerance)
        _, outflow, rate = _fastest(projection)
        passes = 1 + outflow[:LOST] * (_LONGER * last / rate)
        projection.prune(projection.probabilities * passes, 0.1 * allowed, least_share=0.3)
        for growths in count():
            is_cheap = projection.system.costs(math.inf, 1).get("band", math.inf) < _CHEAP
            length = last * (_MUCH_LONGER if is_cheap else _LONGER)
            resolvent, v = self._solve(length, is_cheap, allowed)
            projection.watch.report(math.nan, len(projection.states))
            if abs(v[0, LOST]) <= allowed:
                break
            gamma, resolvent = resolvent.gamma, None
            growth = min(0.3 * 1.5**growths, 1.0 if is_cheap else 0.6)
            if not projection.regrow(projection.x[None], gamma * v[0], gamma, allowed, growth):
                break
            if len(projection.states) > _FORECAST_FROM and not self._has_forecast:
                self._has_forecast = True
                check_outlook(projection, lambda _: projection.x[None], 1e30, self.tolerance)
                if self._skip_ahead():
                    return self.step(last)
        change = self._accept(v)
        is_direct = resolvent is not None and resolvent.method != "iterative"
        if is_direct and not is_cheap:
            self._repeat(resolvent, change, allowed)
        is_band = resolvent is not None and resolvent.method == "band"
        return _Step(change, 1e-13 + 2 * allowed + 1e-16 * length * (not is_band), length, is_cheap)

    def _skip_ahead(self) -> bool:
        """Start near rest, if that has the same end. A long step needs all states on the way."""
        projection, p = self.projection, self.projection.probabilities
        is_free = projection.chain.forgotten_columns(projection.x)
        start = projection.states[p.argmax()]
        if not is_free.any() or (rest := rest_from(projection, start)) is None:
            return False
        rest = np.rint(rest[is_free]).clip(0.0)
        if (np.abs(rest - start[is_free]) < _FAR * np.sqrt(1 + rest)).all():
            return False
        moved = projection.states[p > 0]
        moved[:, is_free] = rest
        states, kind = distinct(moved)
        projection.replace(
            states, np.pad([np.bincount(kind, p[p > 0])], [(0, len(projection.vector) - 1), (0, 0)])
        )
        return True

    def _solve(self, length: float, is_cheap: bool, allowed: float) -> tuple[Any, np.ndarray]:
        system, (table, _, rate) = self.projection.system, _fastest(self.projection)
        method = "band" if is_cheap else _method(system, length)
        try:
            resolvent = Resolvent(system, method, length / rate, table)
            return resolvent, self._applied(resolvent, allowed)
        except NotSolved:
            may_factorise = method == "iterative" and system.can_use_sparse()
        method = "sparse" if may_factorise else _method(system, math.inf)
        resolvent = Resolvent(system, method, length / rate, table)
        return resolvent, self._applied(resolvent, allowed)

    def _applied(self, resolvent: Resolvent, allowed: float) -> np.ndarray:
        """The next vector. A long step's rounding errors are mostly in its sum."""
        v = self.projection.vector.copy()
        resolvent.solve_rows(v[:1], 0.01 * allowed)
        v[0] *= self.projection.probabilities.sum() / v[0].sum()
        return v

    def _accept(self, v: np.ndarray) -> float:
        change = np.abs(v[0] - self.projection.vector[0])[:LOST].sum()
        self.projection.accept(v, 0.0, 10)
        return change

    def _repeat(self, resolvent: Resolvent, change: float, allowed: float) -> None:
        """Use dear factors again, for as long as that converges quickly."""
        before = math.inf
        while 1e-9 * self.tolerance < change < 0.7 * before:
            v = self._applied(resolvent, allowed)
            if (allowed := allowed - abs(v[0, LOST])) < 0:
                return
            before, change = change, self._accept(v)

    def converge(self, step: _Step) -> _Step:
        """Go on until the changes have died away, and every channel has had its time."""
        before = step.change
        while not (
            step.change <= max(min(0.3 * self.tolerance, before), step.noise)
            and step.length >= min(self._slowest(), _DEEP)
        ):
            if step.length > _DEEPEST:
                size = len(self.projection.states)
                raise too_many("It does not settle", size)
            before, step = step.change, self.step(step.length)
        return step

    def _slowest(self) -> float:
        """A few waits of the slowest channel that can fire, in those of the fastest state."""
        projection, chain = self.projection, self.projection.chain
        p = projection.probabilities
        likely = np.flatnonzero(p >= 1e-3 * p.max())
        rates = chain.rates(
            projection.x[None], projection.states[likely], np.arange(len(chain.jumps))
        )
        highest = rates[0].max(axis=0)
        return 100 * _fastest(projection)[2] / highest[highest > 0].min(initial=math.inf)

    def reach(self, points: np.ndarray, step: _Step) -> tuple[_Step, list[str]]:
        """Go on until the probability near each resting point of the rate equations has settled."""
        projection = self.projection

        def masses() -> np.ndarray:
            states, p = projection.states, projection.probabilities
            radii = 0.9 + 2 * np.sqrt(np.abs(points))
            near = (np.abs(states - point) <= r for point, r in zip(points, radii, strict=True))
            return np.array([p[is_near.all(axis=1)].sum() for is_near in near])

        now = masses()
        is_open = now < self.tolerance
        while is_open.any():
            system = projection.system
            has_room = system.can_use_band() or _LONGER * step.length <= _LONGEST_GENERAL
            if step.length > _DEEPEST or not has_room or 3 * system.size > projection.limit:
                where = projection.chain.where(np.rint(points[is_open][0]) + 0.0)
                time = step.length / _fastest(projection)[2]
                return step, [
                    f"The rate equations can also rest{where}, but the model does not get there"
                    f" within a time of {time:.1g}. This distribution holds until then."
                ]
            before, step = now, self.converge(self.step(step.length))
            now = masses()
            is_open = (now < self.tolerance) & ((now == 0) | (now > 1.5 * before))
        return step, []


def _differentiate(projection: Projection) -> None:
    """Solve A s = -A' p, with the likeliest state drained so that A is regular."""
    system, (table, _, rate) = projection.system, _fastest(projection)
    generator, v = system.generator, projection.vector.copy()
    method = system.cheapest(_LONGEST_GENERAL, len(v))
    gamma = (_DEEP if method == "band" else 1e4 * _LONGEST_GENERAL) / rate
    v[1:] = 0.0
    add_sources(generator.steady, generator.varying, table, v[0], gamma, v)
    try:
        Resolvent(system, method, gamma, table, int(v[0].argmax())).solve_rows(v, 1e-9)
    except NotSolved:
        raise NoDerivatives from None
    if not abs(v[0, :LOST].sum()) < 1e-6:
        raise NoDerivatives
    slopes = v[1:, :LOST]
    projection.vector[1:, :LOST] = slopes - np.outer(slopes.sum(axis=1), projection.probabilities)
