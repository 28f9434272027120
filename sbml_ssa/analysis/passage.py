"""When a condition first holds, from the master equation with that condition absorbing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis import questions
from sbml_ssa.analysis.master.chain import chain_of
from sbml_ssa.analysis.master.evolution import Evolution
from sbml_ssa.analysis.master.generator import LOST
from sbml_ssa.analysis.master.linear import NotSolved, Resolvent
from sbml_ssa.analysis.master.projection import Projection, Watch
from sbml_ssa.analysis.master.scope import TooManyStatesError, too_many
from sbml_ssa.execution.plan import Plan
from sbml_ssa.expr.operations import Expr
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.elements import Definition

#: Bounds are narrowed to this share of the answer, whatever `rtol` is, on sets up to this size.
_FINE, _SMALL_SET = 1e-5, 5000
#: No probability is followed below this.
_LEAST = 1e-60
#: The upper bound on a mean time takes a run that was not followed to need this many means.
_STRAGGLING = 1e6
#: A mean of over this many waits of the fastest state is taken to be infinite.
_FOR_EVER = 1e100
_MOST_DOUBLINGS = 60


class Passage(NamedTuple):
    """An answer between its bounds, the size of the largest set, and what the user must be told."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    states: int
    notes: list[str]


def by_master_equation(
    definition: Definition,
    target: Expr,
    times: np.ndarray | None,
    rtol: float,
    scale: float | str | None,
    watch: Watch,
) -> Passage:
    """The probabilities at the times, or else the mean time.

    Raises TooManyStatesError if the states are too many, and another UnsupportedError if the model
    has no master equation. The warnings that a run would give before it starts are given here.
    """
    plan = Plan(definition, np.ones(1), (target,), seed=0, scale=scale).as_it_runs()
    definition, (target,) = plan.definition, plan.observed
    chain = chain_of(definition, resolve_scale(definition, scale), (), target)
    questions.warn_of_choices(definition, chain, scale, times)
    start = questions.starter(definition, chain, scale is not None, watch)
    return _mean_time(start, rtol) if times is None else _probabilities(start, times, rtol)


def _probabilities(start: Callable[[], Projection], times: np.ndarray, rtol: float) -> Passage:
    """The chance of having arrived by each time.

    The tolerance must follow the size of the answer, so each solution sets that of the next.
    """
    bounds, found = np.full(len(times), 0.01 * rtol), None
    while True:
        try:
            found = _bounded(start(), times, bounds)
        except TooManyStatesError:
            if found is None or found.high[-1] - found.low[-1] > rtol * found.low[-1]:
                raise
            break
        goal = min(rtol, _FINE) if found.states <= _SMALL_SET else rtol
        is_wide = (found.high - found.low > goal * found.low) & (bounds > _LEAST)
        is_wide &= bounds > 0.1 * goal * found.low  # or else rounding is the limit
        if not is_wide.any():
            break
        wanted = np.maximum(0.3 * goal * found.low, np.maximum(bounds**2, 1e-20 * bounds))
        bounds = np.where(is_wide, np.minimum(wanted, 0.3 * bounds), bounds).clip(_LEAST)
        bounds = np.minimum.accumulate(bounds[::-1])[::-1]
    if (wide := np.flatnonzero(found.high - found.low > rtol * found.low)).size:
        k = wide[-1]
        found.notes.append(
            f"By time {times[k]:g} the probability is only known to lie between {found.low[k]:.3g}"
            f" and {found.high[k]:.3g}."
        )
    return found


def _bounded(projection: Projection, times: np.ndarray, bounds: np.ndarray) -> Passage:
    evolution, rows = Evolution(projection, times[-1], 0.01 * bounds[0]), []
    for k, time in enumerate(times):
        share = 0.7 * (time / times[-1] if time else 0.0) + 0.3 * (k + 1) / len(times)
        evolution.advance(time, share * bounds[k])
        slack = projection.error + projection.rounding * projection.arrived
        rows.append([projection.arrived + d for d in (0.0, -slack, slack + projection.lost)])
    value, low, high = np.clip(rows, 0.0, 1.0).T
    low, high = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
    return Passage(value.clip(low, high), low, high, projection.largest, projection.incidents())


def _mean_time(start: Callable[[], Projection], rtol: float) -> Passage:
    """The mean time of arrival."""
    projection = start()
    solve = _solved_mean if projection.chain.is_autonomous else _integrated_mean
    low, high = solve(projection, min(rtol, 1e-3) / _STRAGGLING)
    notes = []
    if math.isinf(low):
        notes.append("The condition may never come to hold, so the mean time is infinite.")
    elif not high - low <= rtol * low:
        notes.append(f"The mean time is only known to lie between {low:.3g} and {high:.3g}.")
    value = low if math.isinf(high) else 0.5 * (low + high)
    return Passage(np.array(value), np.array(low), np.array(high), projection.largest, notes)


def _solved_mean(projection: Projection, allowed: float) -> tuple[float, float]:
    """The time spent in each state solves one linear system."""
    projection.settle(allowed)
    while len(projection.states):
        system, size = projection.system, len(projection.states)
        table = system.generator.table(projection.x[None])[0]
        rate = system.generator.outflow(table[0]).max() or 1.0
        method = "band" if system.can_use_band() else system.cheapest(math.inf, 1)
        gamma = (_FOR_EVER if method == "band" else 1e14) / rate
        v = projection.vector.copy()
        try:
            Resolvent(system, method, gamma, table).solve_rows(v, allowed)
        except NotSolved:
            v[:] = math.nan
        waiting, lost = v[0, :LOST].sum(), abs(v[0, LOST])
        noise = abs(v[0].sum() - projection.vector[0].sum()) + 1e-15 * size
        if method == "band" and waiting > 1e-30:
            return math.inf, math.inf
        if not noise + abs(waiting) < 1e-4:
            raise too_many(f"The mean time is too long to be found on {size:,} of them", size)
        projection.watch.report(math.nan, size)
        goal = min(allowed, 1e-30) if size < _SMALL_SET else allowed
        del system
        noise += min(projection.chain.tail * rate * gamma * waiting, 0.5)
        if lost <= goal or not projection.regrow(
            projection.x[None], gamma * v[0], gamma, goal, 1.0
        ):
            slack = 2 * noise + _STRAGGLING * (lost + projection.lost) + 10 * waiting
            return gamma * waiting * (1 - 2 * noise), gamma * waiting * (1 + slack)
    return 0.0, 0.0


def _integrated_mean(projection: Projection, allowed: float) -> tuple[float, float]:
    """Where the model depends on time, the chance of still waiting is integrated."""
    mean = slack = 0.0
    for doubling in range(_MOST_DOUBLINGS):
        end = 2.0**doubling / 16
        evolution = Evolution(projection, end, 0.01 * allowed)
        evolution.advance(end, projection.spent + 0.02 * allowed)
        mean += evolution.occupied
        slack += (projection.error + projection.rounding) * end * projection.vector[0].sum()
        if (waiting := projection.probabilities.sum()) <= 0.1 * allowed:
            slack += projection.error * mean
            return mean - slack, mean + slack + _STRAGGLING * (waiting + projection.lost) * mean
    return max(mean - slack, 0.0), math.inf
