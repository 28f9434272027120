"""Probabilities and mean times with their 95% intervals, from independent repeats."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from sbml_ssa.analysis.progress import Show
from sbml_ssa.analysis.sampling import sample, saying
from sbml_ssa.analysis.splitting.coordinate import coordinate_of
from sbml_ssa.analysis.splitting.levels import Ladder, ladder_for
from sbml_ssa.analysis.splitting.replicas import SplittingPlan, SplittingWorker, splitting_plan
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.collector import Collector
from sbml_ssa.execution.course import advised
from sbml_ssa.execution.notes import notes_after
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.planning import seed_or_drawn
from sbml_ssa.execution.violations import violations_as_incidents
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr.operations import Expr
from sbml_ssa.model.elements import Definition

_REPEATS, _FIRST_REPLICAS = 24, 250
#: A population holds at most so many replicas, and so many values.
_MOST_REPLICAS, _MOST_VALUES = 2**16, 2**23
#: Repeats that are noisier than this allows are skewed, and their interval would be too short.
LOOSEST_RTOL = 0.2
#: It gives up at this many replicas in all, divided by the square of `rtol`.
_EFFORT = 10**5
#: One splitting serves the times whose probability is at least this share of that of its last.
_SERVED, _MOST_HORIZONS = 0.1, 10
#: None in n trials means a chance of under 3/n, with 95% confidence.
_RULE_OF_THREE = 3.0


class Interval(NamedTuple):
    """A mean with its 95% interval, for each column of some independent samples."""

    value: Floats
    low: Floats
    high: Floats

    @property
    def error(self) -> Floats:
        """The interval's half width as a share of the value."""
        with np.errstate(all="ignore"):
            return np.where(self.value > 0, (self.high - self.value) / self.value, math.inf)


def interval_of(samples: Floats, level: float = 0.95) -> Interval:
    """Student's interval."""
    mean, size = samples.mean(axis=0), len(samples)
    unit = np.where(mean > 0, mean, 1.0)  # the square of 1e-200 would be zero
    sd = unit * (samples / unit).std(axis=0, ddof=1)
    half = stdtrit(size - 1, 0.5 + level / 2) * sd / math.sqrt(size)
    return Interval(mean, mean - half, mean + half)


class Sampler:
    """Splitting for one model and target. No two of its runs share their random numbers."""

    def __init__(
        self,
        definition: Definition,
        target: Expr,
        coordinate: Expr | None,
        arguments: Arguments,
        rtol: float,
        show: Show,
    ) -> None:
        coordinate = coordinate_of(definition, target) if coordinate is None else coordinate
        seed = seed_or_drawn(arguments.seed)
        plan = self.plan = splitting_plan(definition, target, coordinate, seed, arguments.scale)
        self.arguments, self.show = arguments, show
        self.rtol = min(rtol, LOOSEST_RTOL)
        worker = advised(replace(plan, keeps_end_states=True))
        self._method, self.notes = worker.method, list(worker.notes)
        most = _MOST_VALUES // len(worker.end_states.columns)
        self._most_replicas = max(min(_MOST_REPLICAS, most), _FIRST_REPLICAS)
        #: The work so far.
        self.runs = self.firings = self.levels = 0
        #: The probabilities as far as they are known, for an interrupted call.
        self.so_far: Interval | None = None

    def facts(self) -> dict[str, Any]:
        """What the provenance says of the work."""
        work = {"levels": self.levels, "replicas": self.runs, "firings": self.firings}
        return {"seed": self.plan.seed, "exact_method": self._method, **work}

    def run_numbers(self, count: int) -> int:
        """The first of so many that have not been used."""
        self.runs += count
        return self.runs - count

    def collect(self, worker: Worker, words: str) -> Collector:
        """Do a worker's items, where the user has said."""
        collector = Collector(worker.plan)
        sample(worker, collector, self.arguments, saying(self.show, words))
        self.firings += collector.firings
        violations = violations_as_incidents(worker.plan, collector.ensemble().logs)
        self.notes += notes_after(collector.incidents | violations)
        return collector

    def probabilities(self, times: Floats) -> Interval:
        """The chance of having arrived by each time.

        The paths that arrive much earlier than the last time are far rarer, so those times get a
        splitting of their own.
        """
        found = Interval(np.zeros(len(times)), np.zeros(len(times)), np.ones(len(times)))
        end = len(times)

        def note(samples: Floats, resolution: float) -> Floats:
            estimate = _bounded(samples, resolution)
            for whole, part in zip(found, estimate, strict=True):
                whole[:end] = part
            self.so_far = found
            return samples[:, estimate.value >= _SERVED * estimate.value[-1]]

        for _ in range(_MOST_HORIZONS):
            self.repeat(times[:end], note)
            wide = np.flatnonzero(found.error[: end - 1] > self.rtol)
            if not (wide.size and found.value[end - 1]):
                break
            end = wide[-1] + 1
        self.notes += _notes_on(found, times, self.rtol)
        return found

    def repeat(self, times: Floats, wanted: Callable[[Floats, float], Floats]) -> Floats:
        """Independent estimates at the times, until what is `wanted` of them is within `rtol`.

        `wanted` is also given the least probability that the replicas could have shown.
        """
        plan = replace(self.plan, times=times)
        ladder = ladder_for(plan, self.run_numbers, self._show_pilot)
        self.levels = max(self.levels, len(ladder.levels) - 2)
        replicas, more, rows = _FIRST_REPLICAS, _REPEATS, np.zeros((2, 0, len(times)))
        while True:
            rows = np.concatenate([rows, self._estimates(plan, ladder, replicas, more)], axis=1)
            samples, repeats = rows[0], rows.shape[1]
            error = interval_of(wanted(samples, rows[1].max() / repeats)).error.max()
            is_hopeless = not (ladder.has_arrived or samples.any())
            if error <= self.rtol or is_hopeless or replicas * repeats > _EFFORT / self.rtol**2:
                return samples
            growth = min(1.2 * (error / self.rtol) ** 2, 16.0)
            if growth > 3 and replicas < self._most_replicas:
                replicas = min(math.ceil(replicas * growth), self._most_replicas)
                more, rows = _REPEATS, rows[:, :0]
            else:
                more = math.ceil(repeats * (min(growth, 4.0) - 1))

    def _estimates(self, plan: SplittingPlan, ladder: Ladder, replicas: int, count: int) -> Floats:
        first_run = self.run_numbers(replicas * count)
        plan = replace(
            plan, levels=ladder.levels, replicas=replicas, runs=count, first_run=first_run
        )
        words = f"time {plan.times[-1]:g}, {count} repeats of {replicas:,} replicas"
        values = self.collect(SplittingWorker(plan), words).values
        assert values is not None
        return values

    def _show_pilot(self, levels: int) -> None:
        self.show(math.nan, f"placing level {levels + 1}")


def _bounded(samples: Floats, resolution: float) -> Interval:
    """Probabilities. Where no replica or every one has arrived, the repeats show no spread."""
    value, low, high = interval_of(samples)
    margin = _RULE_OF_THREE * resolution
    low = np.where(value > 1 - margin, np.minimum(low, value - margin), low)
    high = np.where(value > 0, high, margin)
    return Interval(*np.clip([value, low, high], 0.0, 1.0))


def _notes_on(found: Interval, times: Floats, rtol: float) -> list[str]:
    if not found.value[-1]:
        return [
            f"No replica reached the condition by time {times[-1]:g}. It may be out of reach. If"
            " it is not, give a coordinate that rises on the way to it."
        ]
    wide = np.flatnonzero((found.error > rtol) & (times > 0))
    if not wide.size:
        return []
    advice = "Ask for fewer times." if wide[-1] < len(times) - _MOST_HORIZONS else ""
    return [
        f"The interval is wider than rtol at {len(wide)} of the times, the last of which is"
        f" {times[wide[-1]]:g}, and may be too short there. "
        + (advice or "A coordinate that follows the way to the condition more closely may help.")
    ]
