"""Short trial runs, which stop when their time is up."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from sbml_ssa.engine.job import Job
from sbml_ssa.engine.simulator.simulator import Simulator
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.expressions.operations import Expr, number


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
    """Stops a simulator from inside its `tick`. Its argument is the `Trial` so far."""


def trial_job(
    definition: Definition,
    t_end: float,
    method: str,
    scale: float | str | None,
    runs: int = 1,
    observed: Expr | None = None,
) -> Job:
    """A job that records next to nothing."""
    if not 0 < t_end < np.inf:
        raise ValueError(f"t_end must be a positive number, not {t_end:g}.")
    times, recorded = np.array([0.0, t_end]), number(0) if observed is None else observed
    return Job(definition, times, (recorded,), seed=1, runs=runs, method=method, scale=scale)


def deadline(seconds: float) -> Callable[[float, float], None]:
    """A `tick` that raises `OutOfTime` once `seconds` have passed."""
    start = perf_counter()

    def tick(done: float, firings: float) -> None:
        if (elapsed := perf_counter() - start) > seconds:
            raise OutOfTime(Trial(done, firings, elapsed, finished=False))

    return tick


def trial(simulator: Simulator, runs: int, seconds: float) -> Trial:
    """Start the first `runs` runs, and give up after about `seconds`."""
    start = perf_counter()
    try:
        batch = simulator.run(0, runs, deadline(seconds))
    except OutOfTime as stop:
        return stop.args[0]
    return Trial(runs, float(batch.firings.sum()), perf_counter() - start, finished=True)


def long_enough(simulator: Simulator, most_runs: int, seconds: float) -> Trial:
    """A trial of as many runs as take a good part of `seconds`, but no more than `most_runs`."""
    runs = min(simulator.grain, most_runs)
    outcome = trial(simulator, runs, seconds)
    while outcome.finished and outcome.seconds < seconds / 8 and runs < most_runs:
        runs = min(runs * 4, most_runs)
        outcome = trial(simulator, runs, seconds)
    return outcome
