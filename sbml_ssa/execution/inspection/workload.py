"""A rough measure of the work in one exact run, at a bounded cost."""

import math
from dataclasses import dataclass

from sbml_ssa.errors import SSAError
from sbml_ssa.execution.inspection.pilot import OutOfTime, deadline, long_enough, trial, trial_plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr import algebra
from sbml_ssa.expr.operations import symbol
from sbml_ssa.lowering.channels import channels_of
from sbml_ssa.model.elements import Definition, firings_key

_SECONDS = 1.0
_SECONDS_FOR_ODE = 3.0
_MOST_RUNS = 256
_MOST_CHANNELS_FOR_ODE = 300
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


def workload(definition: Definition, t_end: float, scale: float | str | None) -> Workload:
    """Try some runs. If they take too long, ask the ODE, or else extrapolate from their start."""
    outcome = trial(Worker(trial_plan(definition, t_end, "auto", scale)), 1, _SECONDS)
    if outcome.finished and outcome.seconds < _SECONDS / 16:
        ensemble = Worker(trial_plan(definition, t_end, "auto", scale, _MOST_RUNS))
        more = long_enough(ensemble, _MOST_RUNS, _SECONDS)
        outcome = more if more.finished else outcome
    firings, seconds = outcome.per_run(outcome.firings), outcome.per_run(outcome.seconds)
    if outcome.finished:
        basis = "a trial run" if outcome.runs == 1 else f"{outcome.runs:.0f} trial runs"
        return Workload(firings, seconds, basis)
    expected = _firings_of_ode(definition, t_end, scale)
    if expected is not None and expected > outcome.firings > 0:
        return Workload(expected, expected * outcome.seconds / outcome.firings, "the ODE")
    return Workload(firings, seconds, f"a trial run to time {outcome.runs * t_end:.2g}")


def duration(seconds: float) -> str:
    """A time in a unit that suits it, with two or three digits."""
    if not math.isfinite(seconds):
        return "unknown"
    unit = next((unit for unit, size in _UNITS.items() if seconds >= size), "ns")
    return f"{rounded(seconds / _UNITS[unit], 3)} {unit}"


def rounded(value: float, digits: int) -> str:
    """A number with few digits, written out unless it is huge."""
    short = f"{value:.{digits}g}"
    return f"{float(short):,.0f}" if 10**digits <= float(short) < 1e9 else short


def _firings_of_ode(
    definition: Definition, t_end: float, scale: float | str | None
) -> float | None:
    channels = channels_of(definition)
    if len(channels) > _MOST_CHANNELS_FOR_ODE:
        return None
    total = algebra.add(*(symbol(firings_key(channel.id)) for channel in channels))
    try:
        simulator = Worker(trial_plan(definition, t_end, "ode", scale, observed=total))
        firings = float(simulator.run(0, 1, deadline(_SECONDS_FOR_ODE)).values[0, 0, -1])
    except (SSAError, OutOfTime):
        return None
    return firings if math.isfinite(firings) else None
