"""Short trial runs, which stop when their time is up."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr.operations import Expr, number
from sbml_ssa.model.elements import Definition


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


def trial_plan(
    definition: Definition,
    t_end: float,
    method: str,
    scale: float | str | None,
    runs: int = 1,
    observed: Expr | None = None,
) -> Plan:
    """A job that records next to nothing."""
    if not 0 < t_end < np.inf:
        raise ValueError(f"t_end must be a positive number, not {t_end:g}.")
    times, recorded = np.array([0.0, t_end]), number(0) if observed is None else observed
    return Plan(definition, times, (recorded,), seed=1, runs=runs, method=method, scale=scale)


def deadline(seconds: float) -> Callable[[float, float], None]:
    """A `tick` that raises `OutOfTime` once `seconds` have passed."""
    start = perf_counter()

    def tick(done: float, firings: float) -> None:
        if (elapsed := perf_counter() - start) > seconds:
            raise OutOfTime(Trial(done, firings, elapsed, finished=False))

    return tick


def trial(simulator: Worker, runs: int, seconds: float) -> Trial:
    """Start the first `runs` runs, and give up after about `seconds`."""
    start = perf_counter()
    try:
        batch = simulator.run(0, runs, deadline(seconds))
    except OutOfTime as stop:
        return stop.args[0]
    return Trial(runs, float(batch.firings.sum()), perf_counter() - start, finished=True)


def long_enough(simulator: Worker, most_runs: int, seconds: float) -> Trial:
    """A trial of as many runs as take a good part of `seconds`, but no more than `most_runs`."""
    runs = min(simulator.batch_size, most_runs)
    outcome = trial(simulator, runs, seconds)
    while outcome.finished and outcome.seconds < seconds / 8 and runs < most_runs:
        runs = min(runs * 4, most_runs)
        outcome = trial(simulator, runs, seconds)
    return outcome
