"""Timing every method that applies to a model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from sbml_ssa.errors import SSAError
from sbml_ssa.execution.inspection.pilot import Trial, long_enough, trial, trial_plan
from sbml_ssa.execution.inspection.workload import workload
from sbml_ssa.execution.selection import choose, refusals
from sbml_ssa.execution.worker import Worker
from sbml_ssa.model.elements import Definition
from sbml_ssa.steppers.methods import methods

SECONDS_PER_METHOD = 0.5


@dataclass(frozen=True)
class Timing:
    """One method's speed on one core, or the reason that it has none."""

    method: str
    exact: bool
    seconds_per_run: float = math.inf
    #: None unless the method is exact and something fired.
    seconds_per_firing: float | None = None
    #: Whether the runs were cut short, so that their time is extrapolated.
    estimated: bool = False
    problem: str | None = None


def timings(
    definition: Definition, t_end: float, runs: int, scale: float | str | None
) -> Iterator[Timing]:
    """Time each method in turn on an ensemble of up to `runs` runs, starting with `auto`'s.

    Exact methods all fire equally often, so each is measured by the firing. Then neither the luck
    of its runs nor the part of the time course that it reached decides its rank.
    """

    def measure(method: str) -> Trial:
        worker = Worker(trial_plan(definition, t_end, method, scale, runs))
        trial(worker, min(worker.batch_size, runs), seconds=0)  # so that imports are not timed
        return long_enough(worker, runs, SECONDS_PER_METHOD)

    if runs < 1:
        raise ValueError(f"runs must be at least 1, not {runs}.")
    chosen = choose(definition, scale)
    first = measure(chosen)
    firings = (
        first.per_run(first.firings)
        if first.finished
        else workload(trial_plan(definition, t_end, "auto", scale)).firings
    )

    def timing(method: str, outcome: Trial) -> Timing:
        exact = methods()[method].exact
        if not (exact and outcome.firings and firings):
            return Timing(
                method, exact, outcome.per_run(outcome.seconds), None, not outcome.finished
            )
        per_firing = outcome.seconds / outcome.firings
        return Timing(method, exact, per_firing * firings, per_firing, not first.finished)

    yield timing(chosen, first)
    for name, refusal in refusals(definition, scale).items():
        if name == chosen:
            continue
        try:
            yield _missing(name, refusal) if refusal else timing(name, measure(name))
        except SSAError as error:
            yield _missing(name, str(error))


def _missing(method: str, problem: str) -> Timing:
    return Timing(method, methods()[method].exact, problem=problem)
