"""The probability of each row of the data, and its derivatives, from the master equation.

The derivatives solve the forward sensitivity equations, by the same steps on the same states.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.analysis.distributions import require_autonomous, whole_counts
from sbml_ssa.analysis.fitting.conditions import ConditionModel
from sbml_ssa.analysis.fitting.detection import binomial, chances_of
from sbml_ssa.analysis.fitting.observations import UNMEASURED, Condition, Observations
from sbml_ssa.analysis.master.evolution import Evolution, Relative
from sbml_ssa.analysis.master.generator import LOST
from sbml_ssa.analysis.master.projection import Projection, Watch
from sbml_ssa.analysis.master.scope import TooManyStatesError
from sbml_ssa.analysis.master.states import distinct
from sbml_ssa.analysis.master.stationary import NoDerivatives, relax
from sbml_ssa.model import edits
from sbml_ssa.model.elements import Definition

#: The least probability that a search gives a row at first.
FLOOR = 1e-10
#: A solution may lose this share of the least probability that it must get right.
_LOSS = 1e-3
#: With a lower floor, probabilities are followed further down only if a row needs it, to this.
LEAST = 1e-160
#: They are always followed down to this.
_MOST = 1e-4
#: The relative error in a stiff step with varying rates.
RTOL = 3e-4
#: Central differences of whole solutions take this share of a change that matters.
_FOR_SOLUTIONS = 1e-3


class Evaluation(NamedTuple):
    """For each row, the logarithm of its probability, and the derivatives of that."""

    logarithms: np.ndarray
    #: (rows, parameters)
    scores: np.ndarray
    #: The rows whose probability was below the floor.
    floored: np.ndarray
    states: int
    notes: list[str]


class _Request(NamedTuple):
    """One solution: of which model, with what derivatives, and down to what probability."""

    values: Mapping[str, float]
    #: For each parameter to differentiate by, the size of a change that matters.
    sizes: Mapping[str, float]
    least: float
    rtol: float
    watch: Watch


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model, the data, and how the one gives rise to the other."""

    definition: Definition
    data: Observations
    scale: float
    has_scale: bool
    #: For each measured species, the chance that a molecule is seen.
    detection: np.ndarray
    from_stationary: bool
    floor: float
    _models: dict[Any, ConditionModel] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_models": {}}

    def total(self, evaluation: Evaluation) -> float:
        """The log-likelihood."""
        counted = self.data.weights > 0
        return float(self.data.weights[counted] @ evaluation.logarithms[counted])

    def evaluate(
        self,
        values: Mapping[str, float],
        sizes: Mapping[str, float],
        watch: Watch,
        rarest: float = FLOOR,
    ) -> Evaluation:
        """At these values, with derivatives by the parameters in `sizes`.

        `rarest` is a guess at the least probability of a row. If it is too high, that costs time.
        """
        if any(condition.paths for condition in self.data.conditions):
            rarest = min(rarest, FLOOR)  # what one row loses is magnified in the next
        least = max(self.floor, LEAST, min(rarest, _MOST))
        request = _Request(values, sizes, least, RTOL, watch)
        chances, states, notes = self._chances(request)
        while chances[0].min() < request.least > max(self.floor, LEAST):
            needed = max(0.3 * chances[0].min(), request.least**2)
            request = request._replace(least=max(self.floor, LEAST, needed))
            try:
                chances, states, notes = self._chances(request)
            except TooManyStatesError:
                if least > FLOOR:
                    raise
                rows = self.data.rows_named(np.flatnonzero(chances[0] < least))
                notes.append(
                    f"The probability of {rows} is under {least:.1g}, and would need too many"
                    " states to be found. The log-likelihood may be too low."
                )
                break
            least = request.least
        is_floored = chances[0] <= self.floor
        p = np.maximum(chances[0], self.floor)
        with np.errstate(all="ignore"):
            scores = np.where(is_floored, 0.0, chances[1:] / p).T
            return Evaluation(np.log(p), scores, np.flatnonzero(is_floored), states, notes)

    def notes_on_floor(self, evaluation: Evaluation) -> list[str]:
        """What names the rows that are impossible or floored."""
        if not len(evaluation.floored):
            return []
        rows = self.data.rows_named(evaluation.floored)
        if self.floor:
            return [f"The probability of {rows} is under the floor, and counts as {self.floor:g}."]
        return [
            f"The model cannot give {rows}, or only with a probability under {LEAST:g}, so the"
            " log-likelihood is minus infinity."
        ]

    def _chances(self, request: _Request) -> tuple[np.ndarray, int, list[str]]:
        chances = np.zeros((1 + len(request.sizes), len(self.data.weights)))
        chances[0], solver = 1.0, _Solver(self)
        for index, condition in enumerate(self.data.conditions):
            model = self.model(index, request.values)
            rows = np.concatenate([condition.snapshots, *condition.paths])
            smooth = model.smooth(request.values, request.sizes)
            try:
                found = solver.chances(model, condition, request._replace(sizes=smooth))
            except NoDerivatives:
                smooth = {}
                found = solver.chances(model, condition, request._replace(sizes=smooth))
            chances[0, rows] = found[0, rows]
            for k, (key, size) in enumerate(request.sizes.items(), 1):
                if key in smooth:
                    chances[k, rows] = found[1 + list(smooth).index(key), rows]
                    continue
                step, sides = _FOR_SOLUTIONS * size, []
                for change in (step, -step):
                    values = {**request.values, key: request.values[key] + change}
                    shifted = request._replace(values=values, sizes={}, rtol=0.01 * request.rtol)
                    sides.append(solver.chances(model, condition, shifted)[0, rows])
                chances[k, rows] = (sides[0] - sides[1]) / (2 * step)
        return chances, solver.states, list(dict.fromkeys(solver.notes))

    def model(self, index: int, values: Mapping[str, float]) -> ConditionModel:
        """The model under one of the data's conditions, with these values to be set."""
        key = index, tuple(values)
        if key not in self._models:
            settings = {**self.data.conditions[index].values, **values}
            definition = edits.with_values(self.definition, settings)
            self._models[key] = ConditionModel(
                definition, self.data.species, self.scale, self.has_scale
            )
        return self._models[key]

    def predicted(
        self, values: Mapping[str, float], index: int, times: Sequence[float]
    ) -> Iterator[list[np.ndarray]]:
        """At each time and for each species, the probability of seeing 0, 1, 2, ... molecules."""
        request = _Request(values, {}, 1e-3, 10 * RTOL, Watch())
        projection = _Solver(self).started(self.model(index, values), request)
        for _ in _visits(projection, None if self.data.times is None else times, request):
            counts, found = whole_counts(projection, self.data.species), []
            for k, column in enumerate(counts.T):
                seen = np.arange(max(column.max(), 0) + 1)[:, None]
                vector = projection.vector[:, :LOST]
                found.append(chances_of(seen, column[:, None], vector, self.detection[[k]])[0])
            yield found


def _visits(
    projection: Projection, times: Sequence[float] | None, request: _Request
) -> Iterator[float | None]:
    """Move a projection to each time in turn. A stationary one stays as it is."""
    if times is None:
        yield None
        return
    allowed = _LOSS * request.least
    relative = Relative(request.rtol, request.least)
    evolution = Evolution(projection, times[-1], 0.1 * allowed, relative)
    for time in times:
        evolution.advance(time, projection.spent + allowed / len(times))
        yield time


class _Solver:
    """Solves for the rows of one condition after another."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.data = likelihood, likelihood.data
        self.states = 0
        self.notes: list[str] = []

    def started(self, model: ConditionModel, request: _Request) -> Projection:
        """The distribution at the start."""
        chain, x, shifts = model.start(request.values, request.sizes)
        projection = Projection(chain, x, request.watch, shifts)
        if self.data.times is None:
            require_autonomous(chain, "Give the data a column time.")
        if self.data.times is None or self.likelihood.from_stationary:
            is_start = self.data.times is not None
            self.notes += relax(projection, _LOSS * request.least, is_start, is_thorough=False)
        return projection

    def chances(self, model: ConditionModel, condition: Condition, request: _Request) -> np.ndarray:
        """The probabilities and derivatives of a condition's rows, among those of all rows."""
        data, start = self.data, self.started(model, request)
        chances = np.zeros((1 + len(request.sizes), len(data.weights)))
        if len(rows := condition.snapshots):
            projection = _copy(start)
            times = None if data.times is None else np.unique(data.times[rows]).tolist()
            for time in _visits(projection, times, request):
                now = rows if data.times is None else rows[data.times[rows] == time]
                counts = whole_counts(projection, data.species)
                patterns, kind = distinct(1.0 * (data.counts[now] != UNMEASURED))
                for k, is_measured in enumerate(patterns > 0):
                    chances[:, now[kind == k]] = chances_of(
                        data.counts[now[kind == k]][:, is_measured],
                        counts[:, is_measured],
                        projection.vector[:, :LOST],
                        self.likelihood.detection[is_measured],
                    )
            self._note(projection, request)
        known: dict[tuple, tuple[np.ndarray, Projection]] = {}
        for path in condition.paths:
            self._follow(path, start, request, chances, known)
        return chances

    def _note(self, projection: Projection, request: _Request) -> None:
        """Keep a projection's size, and what a run would warn of unless a search is under way."""
        self.states = max(self.states, projection.largest)
        if not request.sizes:
            self.notes += projection.incidents()

    def _follow(
        self,
        path: np.ndarray,
        start: Projection,
        request: _Request,
        chances: np.ndarray,
        known: dict[tuple, tuple[np.ndarray, Projection]],
    ) -> None:
        """Each row of a cell, given its earlier ones. From one state, equal steps are shared."""
        assert self.data.times is not None
        projection, now, chain = start, 0.0, start.chain
        for row in path:
            time, seen = float(self.data.times[row]), self.data.counts[row]
            span = (time - now,) if chain.is_autonomous else (now, time)
            origin = "start" if projection is start else projection.states.tobytes()
            key = origin, span, seen.tobytes()
            if key not in known or not (projection is start or len(projection.states) == 1):
                found = self._step(_copy(projection), time - now, time, seen, request)
                if projection is start or len(projection.states) == 1:
                    known[key] = found
            else:
                found = known[key]
            (chances[:, row], projection), now = found, time

    def _step(
        self, projection: Projection, span: float, time: float, seen: np.ndarray, request: _Request
    ) -> tuple[np.ndarray, Projection]:
        """The probability of a row with its derivatives, and the distribution once it is seen."""
        if projection.chain.is_autonomous:
            projection.x[0], time = 0.0, span
        unboxed = _copy(projection)
        self._confine(projection, seen)
        chance = self._observe(projection, time, seen, request)
        if not chance[0] > 0 and np.isfinite(projection.box).any():
            projection = unboxed
            self._observe(projection, time, seen, request)
        if np.isfinite(projection.box).any():
            projection.box = unboxed.box
            projection.outdate()
        return chance, projection

    def _confine(self, projection: Projection, seen: np.ndarray) -> None:
        """A count that moves only one way cannot come back from beyond what is seen next."""
        chain, box = projection.chain, projection.box.copy()
        for reading, count, chance in zip(
            chain.process.readings, seen, self.likelihood.detection, strict=True
        ):
            columns = np.flatnonzero(chain.slots == reading.slot)
            if count != UNMEASURED and len(columns) and not chain.events:
                changes = chain.laws.change[:, columns[0]]
                if (changes <= 0).all():
                    box[0, columns] = count
                if (changes >= 0).all() and chance == 1:
                    box[1, columns] = count
        if np.isfinite(box).any():
            projection.box = box
            projection.outdate()

    def _observe(
        self, projection: Projection, time: float, seen: np.ndarray, request: _Request
    ) -> np.ndarray:
        """Go to a time, and condition on a row unless it is impossible."""
        projection.lost = projection.error = 0.0
        list(_visits(projection, [time], request))
        self._note(projection, request)
        counts, weights = whole_counts(projection, self.data.species), 1.0
        for k in np.flatnonzero(seen != UNMEASURED):
            weights = weights * binomial(seen[k], counts[:, k], self.likelihood.detection[k])
        joint = projection.vector[:, :LOST] * weights
        chance = joint.sum(axis=1)
        if chance[0] > 0:
            joint /= chance[0]
            joint[1:] -= np.outer(chance[1:] / chance[0], joint[0])
            is_held = joint[0] > 0
            if is_held.sum() == 1 or len(is_held) > 2000:
                projection.replace(projection.states[is_held], joint[:, is_held])
            else:
                projection.vector[:, :LOST] = joint
        return chance


def _copy(projection: Projection) -> Projection:
    """One that can move on without it, and shares its generator until then."""
    other = copy.copy(projection)
    other.x, other.vector = projection.x.copy(), projection.vector.copy()
    return other
