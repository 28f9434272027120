"""Taking a population of replicas from one level to the next.

A replica is a run's stored state. Each stage goes on from those as `start=` does, with fresh random
numbers, until the coordinate is above a level or the target holds. Replicas that are tied at a
level are treated alike, which keeps the estimate unbiased on counts (Bréhier et al. 2016).
"""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.splitting.importance import Importance, features_of
from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.stages.continuation import continuation_of
from sbml_ssa.execution.study import end_states_of
from sbml_ssa.execution.violations import violations_as_incidents
from sbml_ssa.execution.worker import Tick, Worker
from sbml_ssa.expr import algebra
from sbml_ssa.expr.operations import TIME_KEY, Expr, symbol
from sbml_ssa.model.edits import with_settings
from sbml_ssa.model.elements import Definition, Parameter
from sbml_ssa.results.record import EndStates
from sbml_ssa.runtime.log import ITEM

#: A level that every coordinate is above, and one that none is.
BOTTOM, TOP = -1e200, 1e200
_LEVEL = "#level"
#: This share of the copies goes by weight alone, in case the importance is far off.
_DEFENSIVE = 0.1


class Level(NamedTuple):
    """A value of the coordinate, and how to choose among the replicas that pass it."""

    value: float
    importance: Importance = Importance()


@dataclass(frozen=True, eq=False)
class SplittingPlan(Plan):
    """Each of its `runs` is one repeat of the splitting. It observes the target and coordinate."""

    #: From `BOTTOM` to `TOP`.
    levels: tuple[Level, ...] = ()
    replicas: int = 1


def splitting_plan(
    definition: Definition, target: Expr, coordinate: Expr, seed: int, scale: float | str | None
) -> SplittingPlan:
    """A plan with no levels yet, in which the level is a parameter and so compiles nothing."""
    level = {_LEVEL: Parameter(_LEVEL, value=TOP)}
    return SplittingPlan(
        definition=replace(definition, parameters={**definition.parameters, **level}),
        times=np.ones(1),
        observed=(target, coordinate),
        seed=seed,
        scale=scale,
        until=algebra.apply("either", target, algebra.apply("less", symbol(_LEVEL), coordinate)),
    )


class Population(NamedTuple):
    """Weighted replicas. Without states, they are about to start."""

    states: EndStates | None
    weights: Floats
    coordinates: Floats
    #: For each, which of those that passed the last level it is a copy of.
    parents: np.ndarray = np.zeros(0, int)


class Stage(NamedTuple):
    """How each replica of a population has fared."""

    #: Where they stopped, with the weights that they had.
    population: Population
    times: Floats
    #: Whether it has reached the target, or else has passed the level. If neither, time is up.
    arrived: np.ndarray
    passed: np.ndarray
    horizon: float
    batch: RunBatch

    def features(self) -> Floats:
        """Those of the replicas that have passed the level."""
        states = self.population.states
        assert states is not None
        others = [k for k, column in enumerate(states.columns) if column.key != TIME_KEY]
        left = 1.0 - self.times[self.passed] / (self.horizon or 1.0)
        return features_of(left, states.values[self.passed][:, others])


def newborn(replicas: int) -> Population:
    """Replicas of equal weight at the model's start."""
    return Population(None, np.full(replicas, 1.0 / replicas), np.full(replicas, BOTTOM))


def advance(
    plan: Plan, population: Population, level: float, first_run: int, tick: Tick | None = None
) -> Stage:
    """Run each replica to the level, the target or the plan's last time, whichever comes first."""
    definition, states = with_settings(plan.definition, {_LEVEL: level}), population.states
    models, size = (definition, definition), len(population.weights)
    worker = Worker(
        replace(
            plan,
            definition=definition,
            times=plan.times[-1:],
            runs=size,
            first_run=first_run,
            continuation=continuation_of(states, first_run, models) if states else None,
            keeps_end_states=True,
        )
    )
    batch = worker.run(0, size, tick)
    assert batch.values is not None
    (holds, coordinates), times = batch.values[:, :, 0], batch.arrays["stop_time"]
    stopped = ~np.isnan(times)
    # A target such as `V == 0` on a smooth variable holds for an instant, and may not be read so.
    is_short = coordinates < level - 1e-6 * (abs(level) + 1e-3)
    arrived = stopped & ((holds != 0) | is_short | (level == TOP))
    ends = end_states_of(worker, batch.arrays["end_state"], batch.logs)
    after = population._replace(states=ends, coordinates=coordinates)
    return Stage(after, times, arrived, stopped & ~arrived, float(plan.times[-1]), batch)


def resampled(stage: Stage, importance: Importance, size: int, uniform: float) -> Population:
    """So many copies of the replicas that have passed, by systematic resampling."""
    states, weights, coordinates, _ = stage.population
    assert states is not None
    survivors = np.flatnonzero(stage.passed)
    weights = weights[survivors]
    shares = weights / weights.sum()
    promise = shares * importance(stage.features())
    shares = _DEFENSIVE * shares + (1 - _DEFENSIVE) * promise / promise.sum()
    edges = np.minimum(np.floor(np.cumsum(shares) * size + uniform), size).astype(np.int64)
    edges[-1] = size
    parents = np.repeat(np.arange(len(survivors)), np.diff(edges, prepend=0))
    rows, weights = survivors[parents], weights[parents] / (shares[parents] * size)
    return Population(copies_of(states, rows), weights, coordinates[rows], parents)


def copies_of(states: EndStates, rows: np.ndarray) -> EndStates:
    """The states of these runs, each with all that is pending in it."""
    pending = states.pending
    if len(pending):
        first, end = (np.searchsorted(pending[:, ITEM], rows, side) for side in ("left", "right"))
        owners = np.repeat(np.arange(len(rows)), end - first)
        offsets = first - (np.cumsum(end - first) - (end - first))
        pending = pending[offsets[owners] + np.arange(len(owners))]
        pending[:, ITEM] = owners
    return replace(states, values=states.values[rows], pending=pending)


class SplittingWorker(Worker):
    """An item is one independent estimate of the chance of having arrived by each time.

    Its second row of values holds, at every time, the weight of one replica in the last stage.
    """

    plan: SplittingPlan

    def __init__(self, plan: SplittingPlan) -> None:
        super().__init__(plan)
        self.batch_size = 1

    def run(
        self,
        first: int,
        count: int,
        tick: Tick | None = None,
        out: Floats | None = None,
        seconds_per_tick: float = 0.0,
    ) -> RunBatch:
        start, plan = time.perf_counter(), self.plan
        values = np.empty((2, count, len(plan.times))) if out is None else out
        firings, incidents = np.zeros(count, np.int64), set[tuple[str, str]]()
        for item in range(count):
            first_run = plan.first_run + (first + item) * plan.replicas
            random, population = (
                np.random.default_rng([plan.seed, first_run]),
                newborn(plan.replicas),
            )
            values[:, item] = 0.0
            for passed, level in enumerate(plan.levels):

                def tick_within(*_: float, done: float = item + passed / len(plan.levels)) -> None:
                    if tick:
                        tick(done, int(firings.sum()))

                tick_within()
                stage = advance(plan, population, level.value, first_run, tick_within)
                values[0, item] += _arrived_by(stage, plan.times)
                values[1, item] = population.weights.mean()
                firings[item] += stage.batch.firings.sum()
                incidents |= stage.batch.incidents | violations_as_incidents(plan, stage.batch.logs)
                if not stage.passed.any():
                    break
                population = resampled(stage, level.importance, plan.replicas, random.random())
        seconds = time.perf_counter() - start
        return RunBatch(first, {"firings": firings}, values, (), {}, frozenset(incidents), seconds)


def _arrived_by(stage: Stage, times: Floats) -> Floats:
    """The weight that has reached the target by each time. The last holds all, as `until` does."""
    bins = np.searchsorted(times[:-1], stage.times[stage.arrived])
    return np.bincount(bins, stage.population.weights[stage.arrived], len(times)).cumsum()
