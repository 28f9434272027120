"""A rough measure of the work in one run, at a bounded cost, and of ways to make it less."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sbml_ssa.errors import SSAError
from sbml_ssa.execution.inspection.firings import Firings, firings_of
from sbml_ssa.execution.inspection.pilot import Trial, long_enough, trial
from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.messages import continuous_call
from sbml_ssa.model.edits import with_values
from sbml_ssa.model.reaction_edits import with_continuous
from sbml_ssa.steppers.methods import methods

_SECONDS = 1.0
_SECONDS_FOR_ODE = 3.0
_MOST_RUNS = 256
#: A long run is tried from where the ODE has made these shares of its firings.
_SAMPLED = (1 / 6, 1 / 2, 5 / 6)
#: Another way is worth a word if it is this many times faster.
_WORTHWHILE = 3.0
#: The species to make continuous are those of the reactions that have this share of the firings.
_BUSIEST, _MOST_CONTINUOUS = 0.999, 12
_UNITS = {
    "years": 365.25 * 86400, "days": 86400, "hours": 3600, "min": 60,
    "s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9,
}  # fmt: skip


@dataclass(frozen=True)
class Workload:
    """The firings and the time that one run takes on one core, and how they were found."""

    firings: float
    seconds: float
    basis: str


@dataclass(frozen=True)
class Alternative:
    """Another way to do the runs: what to write, what it gives up, and the seconds of one run."""

    call: str
    loss: str
    seconds: float


def workload(plan: Plan) -> Workload:
    """Try some runs. If they take too long, try parts of the ODE's course, or else extrapolate."""
    outcome = trial(Worker(replace(plan, runs=1)), 1, _SECONDS)
    if outcome.finished and outcome.seconds < _SECONDS / 16:
        more = long_enough(Worker(replace(plan, runs=_MOST_RUNS)), _MOST_RUNS, _SECONDS)
        outcome = more if more.finished else outcome
    firings, seconds = outcome.per_run(outcome.firings), outcome.per_run(outcome.seconds)
    if outcome.finished:
        basis = "a trial run" if outcome.runs == 1 else f"{outcome.runs:.0f} trial runs"
        return Workload(firings, seconds, basis)
    expected = firings_of(plan, _SECONDS_FOR_ODE)
    if expected is not None and expected.total > outcome.firings > 0:
        seconds = _seconds_along(plan, expected, outcome)
        return Workload(expected.total, max(seconds, outcome.seconds), "the ODE")
    reached = plan.start_time + outcome.runs * (plan.times[-1] - plan.start_time)
    return Workload(firings, seconds, f"a trial run to time {reached:.2g}")


def alternatives(plan: Plan, seconds: float) -> list[Alternative]:
    """The ways that trials show to be much faster than runs of so many seconds, fastest first."""
    found = []
    for call, loss, other in _candidates(plan):
        with suppress(SSAError, ValueError):
            found.append(Alternative(call, loss, workload(other).seconds))
    faster = (it for it in found if _WORTHWHILE * it.seconds < seconds)
    return sorted(faster, key=lambda it: it.seconds)


def advice_on(found: list[Alternative], runs: float = 1.0) -> str:
    """A sentence on each alternative, with the time of so many runs, one after the other."""
    return " ".join(
        f"With {it.call}{it.loss} it would take about {duration(runs * it.seconds, 2)}."
        for it in found
    )


def duration(seconds: float, digits: int = 3) -> str:
    """A time in a unit that suits it, with few digits."""
    if not math.isfinite(seconds):
        return "unknown"
    unit = next((unit for unit, size in _UNITS.items() if seconds >= size), "ns")
    return f"{rounded(seconds / _UNITS[unit], digits)} {unit}"


def rounded(value: float, digits: int) -> str:
    """A number with few digits, written out unless it is huge."""
    short = f"{value:.{digits}g}"
    return f"{float(short):,.0f}" if 10**digits <= float(short) < 1e9 else short


def _seconds_along(plan: Plan, expected: Firings, first: Trial) -> float:
    """A firing's cost depends on the counts, so each interval gets that of a trial at its pace."""
    firings = expected.firings.sum(axis=0)
    sampled = np.searchsorted(np.cumsum(firings), np.multiply(_SAMPLED, expected.total))
    costs = {}
    for interval in set(sampled.tolist()):
        time, span = expected.times[interval + 1], plan.times[-1] - plan.start_time
        with suppress(SSAError, ValueError):
            later = replace(
                plan,
                definition=with_values(plan.definition, expected.state_at(interval + 1)),
                times=time + np.linspace(0, span, len(plan.times)),
                initial_time=float(time),
                runs=1,
            )
            outcome = trial(Worker(later), 1, _SECONDS / 4)
            if outcome.firings:
                costs[interval] = outcome.seconds / outcome.firings
    if not costs:
        return expected.total * first.seconds / first.firings
    paces = np.log1p(firings)
    nearest = np.abs(paces[:, None] - paces[list(costs)]).argmin(axis=1)
    return float(firings @ np.array(list(costs.values()))[nearest])


def _candidates(plan: Plan) -> Iterator[tuple[str, str, Plan]]:
    """What to write, what it gives up, and its plan."""
    plain, worker = replace(plan, options={}), Worker(plan)
    if not worker.counts:
        return
    if plan.method != "auto":
        yield 'method="auto"', ", which is exact,", replace(plain, method="auto")
    for name, method in methods().items():
        if method._approximates and name != plan.method:
            yield f'method="{name}"', ", which is approximate,", replace(plain, method=name)
    expected = firings_of(plan, _SECONDS_FOR_ODE)
    species = expected.busiest_species(_BUSIEST) if expected and expected.total else []
    if 0 < len(species) <= _MOST_CONTINUOUS:
        with suppress(SSAError):
            hybrid = replace(plain, definition=with_continuous(plan.definition, species))
            loss = ", which drops the noise of the reactions that change only those species,"
            yield continuous_call(species), loss, replace(hybrid, method="auto")
