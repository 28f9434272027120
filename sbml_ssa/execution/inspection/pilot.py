"""Short trial runs, which stop when their time is up."""

from dataclasses import dataclass
from time import perf_counter, thread_time

import numpy as np

from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr.operations import Expr, number
from sbml_ssa.model.elements import Definition

#: A kernel returns to Python several times in this long, unless it waits for another to compile.
_LONGEST_GAP = 0.3
_POINTS, _MOST_TRIES = 101, 3


@dataclass(frozen=True)
class Trial:
    """What was done in a trial. `runs` includes the part of the time course of unfinished runs."""

    runs: float
    firings: float
    seconds: float
    #: Whether every run that was started reached its end.
    finished: bool

    def per_run(self, total: float) -> float:
        """The share of the trial's firings or seconds that one whole run would take."""
        return total / self.runs if self.runs else np.inf


class OutOfTime(Exception):
    """Stops a worker from inside its `tick`. Its argument is the `Trial` so far."""


def trial_plan(
    definition: Definition,
    t_end: float,
    method: str,
    scale: float | str | None,
    runs: int = 1,
    observed: Expr | None = None,
) -> Plan:
    """A plan that records next to nothing."""
    if not 0 < t_end < np.inf:
        raise ValueError(f"t_end must be a positive number, not {t_end:g}.")
    times, recorded = np.linspace(0, t_end, _POINTS), number(0) if observed is None else observed
    return Plan(definition, times, (recorded,), seed=1, runs=runs, method=method, scale=scale)


class Deadline:
    """A `tick` that raises `OutOfTime` once its thread has worked `seconds`, compiling aside."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._last, self._start = seconds, thread_time(), perf_counter()
        self._worked, self.has_compiled = 0.0, False

    def worked(self) -> float:
        """The seconds so far. Some systems count a thread's time too coarsely for a short trial."""
        gap, self._last = thread_time() - self._last, thread_time()
        self._worked += min(gap, _LONGEST_GAP)
        self.has_compiled |= gap > _LONGEST_GAP
        elapsed = perf_counter() - self._start
        return min(self._worked, elapsed) or elapsed

    def __call__(self, done: float, firings: float) -> None:
        if (worked := self.worked()) > self._seconds:
            raise OutOfTime(Trial(done, firings, worked, finished=False))


def trial(worker: Worker, runs: int, seconds: float) -> Trial:
    """Start the first `runs` runs, and give up after about `seconds`."""
    worker.compile()
    for _ in range(_MOST_TRIES):  # some kernels are compiled only when a run first needs them
        deadline = Deadline(seconds)
        try:
            firings = worker.run(0, runs, deadline).firings.sum()
            outcome = Trial(runs, float(firings), deadline.worked(), finished=True)
        except OutOfTime as stop:
            outcome = stop.args[0]
        if not deadline.has_compiled:
            break
    return outcome


def long_enough(worker: Worker, most_runs: int, seconds: float) -> Trial:
    """A trial of as many runs as take a good part of `seconds`, but no more than `most_runs`."""
    runs = min(worker.batch_size, most_runs)
    outcome = trial(worker, runs, seconds)
    while outcome.finished and outcome.seconds < seconds / 8 and runs < most_runs:
        runs = min(runs * 4, most_runs)
        outcome = trial(worker, runs, seconds)
    return outcome
