"""Pilot runs, which place the levels and fit the importance at each. No estimate uses them."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.splitting.importance import fitted
from sbml_ssa.analysis.splitting.replicas import (
    BOTTOM,
    TOP,
    Level,
    Population,
    Stage,
    advance,
    newborn,
    resampled,
)
from sbml_ssa.execution.plan import Plan

#: The replicas of each pilot. The last two are tried only while the target has not been reached.
_SIZES, _SIZES_IF_STUCK = (1000, 1000, 2000, 2000), (16_000, 64_000)
#: A level is placed where between these shares of the replicas pass it.
_FEW, _MANY = 0.2, 0.6
_MOST_LEVELS, _MOST_TRIALS, _MOST_HALVINGS = 300, 60, 4
_LEAST_WEIGHT = 1e-200


class Ladder(NamedTuple):
    """The levels from `BOTTOM` to `TOP`, and whether the pilot reached the target by them."""

    levels: tuple[Level, ...]
    has_arrived: bool


def ladder_for(
    plan: Plan, run_numbers: Callable[[int], int], report: Callable[[int], None]
) -> Ladder:
    """Levels up to the target by the plan's last time. `run_numbers(n)` gives the first of n.

    Each pilot samples by the importance that the last one has fitted, and so sees more of the paths
    that matter.
    """
    levels, has_arrived = [Level(BOTTOM)], False
    for size in (*_SIZES, *_SIZES_IF_STUCK):
        if size in _SIZES_IF_STUCK and has_arrived:
            break
        steps = list(_Pilot(plan, size, run_numbers(size), report).climb(levels))
        has_arrived = any(stage.arrived.any() for _, stage in steps)
        levels = _refitted(steps)
        if len(levels) <= 2 and levels[-1].value == TOP:  # plain runs will do
            break
    return Ladder((*(it for it in levels if it.value != TOP), Level(TOP)), has_arrived)


class _Pilot:
    """One population's way up."""

    def __init__(
        self, plan: Plan, size: int, first_run: int, report: Callable[[int], None]
    ) -> None:
        self._plan, self._size, self._first_run, self._report = plan, size, first_run, report
        self._random = np.random.default_rng([plan.seed, first_run])
        self._gap, self._passed = 0.0, 0

    def climb(self, known: list[Level]) -> Iterator[tuple[Level, Stage]]:
        """Follow the levels that are known for as long as they serve, and then place new ones."""
        population, height = newborn(self._size), BOTTOM
        for self._passed in range(_MOST_LEVELS):
            level = known[self._passed] if self._passed < len(known) else None
            stage = self._advance(population, level.value) if level else None
            if level is None or stage is None or not (stage.passed | stage.arrived).any():
                level, stage = self._next_level(population, height)
                known = []
            yield level, stage
            if not stage.passed.any() or population.weights.sum() < _LEAST_WEIGHT:
                return
            population = resampled(stage, level.importance, self._size, self._random.random())
            height = level.value

    def _next_level(self, population: Population, height: float) -> tuple[Level, Stage]:
        """Try levels until a fair share passes. On counts, the next count may be all there is."""
        finite = population.coordinates[np.isfinite(population.coordinates)]
        base = max(float(np.median(finite)), height) if finite.size else height
        halvings, is_bracketed = 0, False
        for _ in range(_MOST_TRIALS):
            stage = self._advance(population, value := base + self._gap)
            share = np.mean(stage.passed | stage.arrived)
            if stage.arrived.sum() >= min(_FEW, 0.5 * share) * self._size > 0:
                return Level(TOP), self._advance(population, TOP)
            if share > _MANY and not is_bracketed:
                rise = np.median(stage.population.coordinates[stage.passed]) - base
                self._gap = max(2 * self._gap, float(np.nan_to_num(rise)), 1e-3 * abs(base), 1e-6)
            elif share < _FEW and self._gap:
                halvings, is_bracketed = halvings + 1, True
                self._gap = self._gap / 2 if halvings < _MOST_HALVINGS else 0.0
            else:
                break
        return Level(value), stage

    def _advance(self, population: Population, level: float) -> Stage:
        self._report(self._passed)
        tick = lambda *_: self._report(self._passed)  # noqa: E731
        return advance(self._plan, population, level, self._first_run, tick)


def _refitted(steps: list[tuple[Level, Stage]]) -> list[Level]:
    """The levels that were passed, each with the importance that the stages after it show."""
    steps = [step for step in steps if (step[1].passed | step[1].arrived).any()]
    levels = [Level(steps[-1][0].value)]
    for (level, stage), (_, after) in reversed(list(pairwise(steps))):
        outcomes = after.arrived.astype(float)
        outcomes[after.passed] = levels[0].importance(after.features())
        features = stage.features()[after.population.parents]
        levels.insert(0, Level(level.value, fitted(features, outcomes)))
    return levels
