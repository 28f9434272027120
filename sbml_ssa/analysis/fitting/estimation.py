"""From searches to the best fit, and from that to intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sbml_ssa.analysis.fitting.likelihood import FLOOR, LEAST, Evaluation
from sbml_ssa.analysis.fitting.problem import Point, Problem, Tick
from sbml_ssa.analysis.fitting.profiles import Profile, profile_of
from sbml_ssa.analysis.fitting.scheduling import finish
from sbml_ssa.analysis.fitting.search import Search, search_from
from sbml_ssa.analysis.master.projection import Watch
from sbml_ssa.analysis.progress import Show
from sbml_ssa.model.names import listed

#: Further starts are normal around the first, with this deviation: a factor of about 3.
_SPREAD = 1.1
#: Unless the least probability is this far above the floor, the floor is lowered to this share of
#: it, at most so many times.
_HEADROOM, _BELOW_RAREST, _MOST_FLOORS = 1e4, 1e-10, 4
#: A threshold is tried this far away in its coordinate, for a gain of at least so much.
_STAIR_STEPS, _LEAST_STAIR = (0.01, 0.03, 0.08, 0.2, 0.45, 1.0), 0.05
#: A profile that is this much better than the fit shows that the fit was no maximum.
_BETTER = 0.2


class Workers(NamedTuple):
    """Where evaluations are made, and what shows their progress."""

    threads: int
    executor: Any
    show: Show


@dataclass(frozen=True, eq=False)
class Estimate:
    """The best search, and the problem with the floor that it ended on."""

    problem: Problem
    search: Search
    log_likelihood: float
    #: That which each start reached, and the evaluations of all.
    reached: Sequence[float]
    evaluations: int
    is_interrupted: bool
    notes: Sequence[str]

    @property
    def values(self) -> dict[str, float]:
        """The parameters' values."""
        return self.problem.values(self.search.best.u)


def estimate(
    problem: Problem, starts: int, seed: int | None, most_evaluations: int, workers: Workers
) -> Estimate:
    """Maximise the likelihood. After Ctrl-C it gives the best so far, if there is any."""
    searches: list[Search] = []

    def show(*_: Any) -> None:
        best = min((search.best.cost for search in searches), default=math.inf)
        count, over = sum(s.evaluations for s in searches), sum(s.is_over for s in searches)
        done = f", {over} of {starts} starts done" * (starts > 1)
        workers.show(math.nan, f"log-likelihood {-best:,.3f}, {count:,} evaluations{done}")

    watch = Watch(problem.max_states, show)
    first = problem.point(problem.origin, watch)
    searches.append(search_from(first, most_evaluations))
    searches += [_unevaluated(u, first, most_evaluations) for u in _starts(problem, starts, seed)]
    final, stairs, exact, is_interrupted = [searches[0]], list[Search](), None, False
    try:
        try:
            finish(problem, searches, workers.threads, workers.executor, show)
        finally:
            final[0] = min(searches, key=lambda search: search.best.cost)
        while (higher := _on_a_higher_stair(problem, final[0], show)) is not None:
            stairs.append(final[0])
            final[0] = search_from(higher, most_evaluations)
            finish(problem, final, 1, None, show)
        for floors in range(_MOST_FLOORS + 1):
            exact = _exact(problem, final[0].best, watch)
            if (lower := _with_lower_floor(problem, exact)) is None or floors == _MOST_FLOORS:
                break
            search = search_from(lower.point(final[0].best.u, watch), most_evaluations)
            problem, final[0], exact = lower, search, None
            finish(problem, final, 1, None, show)
    except KeyboardInterrupt:
        is_interrupted = True
    best, notes = final[0], list(exact.notes if exact else [])
    total = -best.best.cost
    if exact:
        total, more = _with_impossible_rows(problem, exact)
        notes += more
    reached = [-search.best.cost for search in searches]
    evaluations = sum(search.evaluations for search in {*searches, *stairs, best})
    notes += [] if is_interrupted else _doubts(best)
    return Estimate(problem, best, total, reached, evaluations, is_interrupted, notes)


def _on_a_higher_stair(problem: Problem, search: Search, tick: Tick) -> Point | None:
    """A better point along a threshold, in which the likelihood has steps and no slope."""
    best, values = search.best, problem.values(search.best.u)
    if not search.has_converged:
        return None
    thresholds = problem.likelihood.model(0, values).thresholds(values)
    axes = np.eye(len(values))[[key in thresholds for key in values]]
    moves = (sign * length * axis for axis in axes for length in _STAIR_STEPS for sign in (1, -1))
    found = min(
        (problem.trial(best.u + it, best, tick) for it in moves),
        key=lambda it: it.cost,
        default=best,
    )
    return found if found.cost < best.cost - _LEAST_STAIR else None


def _starts(problem: Problem, starts: int, seed: int | None) -> np.ndarray:
    shape = starts - 1, len(problem.origin)
    return problem.origin + _SPREAD * np.random.default_rng(seed).standard_normal(shape)


def _unevaluated(u: np.ndarray, like: Point, most_evaluations: int) -> Search:
    return replace(search_from(like._replace(u=u, cost=math.inf), most_evaluations), history=())


def _exact(problem: Problem, point: Point, watch: Watch) -> Evaluation:
    return replace(problem.likelihood, floor=0.0).evaluate(problem.values(point.u), {}, watch)


def _with_lower_floor(problem: Problem, exact: Evaluation) -> Problem | None:
    """The problem with a floor under every row that is possible, unless it has one."""
    possible = exact.logarithms[np.isfinite(exact.logarithms)]
    rarest, floor = math.exp(possible.min(initial=0.0)), problem.likelihood.floor
    if rarest > _HEADROOM * floor or floor <= LEAST:
        return None
    likelihood = replace(problem.likelihood, floor=max(_BELOW_RAREST * rarest, LEAST))
    return replace(problem, likelihood=likelihood)


def _with_impossible_rows(problem: Problem, exact: Evaluation) -> tuple[float, list[str]]:
    """The log-likelihood, in which a row that cannot happen counts as one at the floor."""
    likelihood, is_impossible = problem.likelihood, np.isinf(exact.logarithms)
    data = likelihood.data
    rows = np.flatnonzero(is_impossible)
    if is_impossible[data.used].all():
        raise ValueError(
            f"The model cannot give {data.rows_named(rows)}, so there is nothing to fit. Check"
            " its initial counts, or start from other values."
        )
    floored = np.where(is_impossible, math.log(FLOOR), exact.logarithms)
    notes = [
        f"The fitted model cannot give {data.rows_named(rows)}. Such a row does not move the fit,"
        f" and counts in its log-likelihood with a probability of {FLOOR:g}."
    ] if len(rows) else []  # fmt: skip
    is_low = ~is_impossible & (exact.logarithms < math.log(FLOOR))
    if is_low.any():
        notes.append(
            f"The fitted model gives {data.rows_named(np.flatnonzero(is_low))} a probability under"
            f" {FLOOR:g}. Such a row counts in full, and may pull the fit far."
        )
    return likelihood.total(exact._replace(logarithms=floored)), notes


def _doubts(search: Search) -> list[str]:
    if search.has_converged:
        return []
    is_spent = search.evaluations >= search.most_evaluations
    advice = "a larger max_evaluations" if is_spent else "other starting values, or more starts"
    return [
        f"The fit has not converged: after {search.evaluations:,} evaluations its log-likelihood"
        f" should still rise by {search.gain:.2g} or more. Try {advice}."
    ]


def intervals(found: Estimate, level: float, workers: Workers) -> tuple[np.ndarray, list[str]]:
    """Each parameter's low and high end, and what the user must be told."""
    problem, threshold = found.problem, float(special.erfinv(level)) ** 2
    keys, ranges = list(problem.ranges), list(problem.ranges.values())
    profiles = [
        profile_of(found.search, k, side, threshold) for k in range(len(keys)) for side in (-1, 1)
    ]

    def show() -> None:
        over, count = sum(p.is_over for p in profiles), sum(p.evaluations for p in profiles)
        workers.show(over / len(profiles), f"{over} of {len(profiles)} ends, {count:,} evaluations")

    finish(problem, profiles, workers.threads, workers.executor, show)
    ends = [ranges[p.index].value(p.coordinate(p.end or 0.0)) for p in profiles]
    return np.reshape(ends, (-1, 2)), _notes_on(problem, profiles, found.search.best.cost)


def _notes_on(problem: Problem, profiles: Sequence[Profile], cost: float) -> list[str]:
    keys, notes = list(problem.ranges), []
    for side, word in ((-1, "lower"), (1, "upper")):
        own = [p for p in profiles if p.side == side and p.end == math.inf]
        if names := [keys[p.index] for p in own if not p.is_lost]:
            notes.append(f"The data sets no {word} limit to {listed(names, len(names))}.")
        for profile in (p for p in own if p.is_lost):
            key = keys[profile.index]
            last = problem.values(profile.inside[-1].search.best.u)[key]
            notes.append(
                f"The data allows {key} = {last:.3g}, and the model could not be solved beyond"
                f" that, so its {word} limit is left open."
            )
    best = min((n.search.best for p in profiles for n in p.inside), key=lambda point: point.cost)
    if best.cost < cost - _BETTER:
        values = ", ".join(f"{key}={value:.4g}" for key, value in problem.values(best.u).items())
        notes.append(
            f"The fit was not the best: the log-likelihood is higher by {cost - best.cost:.2g} at"
            f" {values}. Fit again from there."
        )
    return notes
