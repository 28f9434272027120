"""Advice on the scale that looks at the ODE's course. It is for calls that have gone wrong."""

from contextlib import suppress
from time import process_time

import numpy as np

from sbml_ssa.errors import SSAError
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr.operations import Expr, symbol
from sbml_ssa.lowering.channels import channels_of
from sbml_ssa.lowering.molecules import for_scale
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import (
    NeedsScale,
    looks_like_concentrations,
    scale_argument,
    scale_for,
    suggest_scale,
)
from sbml_ssa.lowering.seeds import first_gains
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.model.memo import per_definition, per_structure
from sbml_ssa.model.names import listed

_MOST_CHANNELS = 300
_SECONDS = 3.0
#: Where the course is sampled, as shares of its span. Early peaks are brief.
_SAMPLES = np.union1d(np.linspace(0, 1, 101), np.geomspace(1e-6, 1e-2, 21))
#: How many species at zero are looked into after an otherwise ordinary call.
_MOST_IDLE = 8


@per_definition
def peaks_of(definition: Definition, t_end: float) -> dict[str, float] | None:
    """The greatest amount of each counted species in the ODE, unless that is hard to find."""
    counts = roles_of(definition).counts
    if not (counts and t_end > 0) or len(channels_of(definition)) > _MOST_CHANNELS:
        return None
    plan = Plan(definition, _SAMPLES * t_end, tuple(map(symbol, counts)), seed=1, method="ode")
    with suppress(SSAError, TimeoutError):
        worker, start = Worker(plan), process_time()

        def tick(done: float, firings: int) -> None:
            if process_time() - start > _SECONDS:
                raise TimeoutError

        values = worker.run(0, 1, tick).values
        assert values is not None
        peaks = values[:, 0].max(axis=1)
        return dict(zip(counts, peaks.tolist(), strict=True))
    return None


def scale_for_course(definition: Definition, t_end: float) -> float | None:
    """The suggested scale for a run of this length, or None if the amounts are counts."""
    if looks_like_concentrations(definition):
        return suggest_scale(definition, peaks_of(definition, t_end), t_end)
    start = initial_values(definition)
    if not any(start[key] for key in roles_of(definition).counts):
        peaks = peaks_of(definition, t_end)
        if peaks and 0 < max(peaks.values()) < 1e-3:
            return scale_for(definition, peaks)
    return suggest_scale(definition)


def advised(plan: Plan) -> Worker:
    """The plan's worker. If that needs a scale, the error suggests one that suits the course."""
    try:
        return Worker(plan)
    except NeedsScale as error:
        scale = (
            None
            if plan.points
            else scale_for_course(plan.definition, float(plan.times[-1] - plan.start_time))
        )
        if scale is None:
            raise
        raise NeedsScale(
            error.problem, scale_argument(plan.definition, scale), error.species
        ) from None


def notes_on_zeros(worker: Worker, values: Floats, firings: int) -> list[str]:
    """A warning if species stayed at zero although the ODE moves them.

    `values` has a first axis for the observed, and a last one for the times. The ODE is integrated
    only if no count that was observed ever left zero, or if nothing fired.
    """
    plan, scale = worker.plan, worker.scale
    if plan.until is not None or (firings and plan.scale is None and not worker.is_unscaled):
        return []
    definition, t_end = plan.definition, float(plan.times[-1])
    counts = roles_of(definition).counts
    if plan.continuation or plan.initial_time or definition.drawn or len(counts) > _MOST_CHANNELS:
        return []
    start = initial_values(definition)
    if for_scale(definition, plan.scale) is not definition:  # it runs in molecules as declared
        return []
    rows = _rows_of_counts(definition, plan.observed)
    last = values[np.s_[:,] + (0,) * (values.ndim - 2) + (-1,)]  # of one run: it settles most
    idle = [key for key, row in rows.items() if not (last[row] or values[row].any())]
    if not (firings or definition.events or plan.points):
        idle = [key for key in counts if start[key] * scale < 0.5]
    idle = [key for key in idle if definition.species[key].molecules_per_unit != 1]
    if not idle:
        return []
    is_still = not firings or (len(idle) == len(counts))
    peaks = peaks_of(definition, t_end) if is_still and not plan.points else None
    if peaks is None:
        gains = first_gains(definition, idle[:_MOST_IDLE])
        reached = {key: gain * t_end for key, gain in gains.items() if gain * t_end * scale < 1}
    else:
        least = 1e-9 * max(peaks[key] for key in idle)
        reached = {key: peaks[key] for key in idle if peaks[key] > max(start[key], least)}
    if not reached:
        return []
    better = scale_for(definition, peaks or reached)
    advice = f"such as {scale_argument(definition, better)}" if better > scale else "or more runs"
    return [
        f"{listed(reached)} stayed at zero in every run, but not in the model's ODE. There are too "
        f"few molecules to show it, so use a larger scale, {advice}."
    ]


@per_structure
def _rows_of_counts(definition: Definition, expressions: tuple[Expr, ...]) -> dict[str, int]:
    """Where the amount or the concentration of each counted species is among the observed."""
    counts, rows = set(roles_of(definition).counts), dict[str, int]()
    for row, observed in enumerate(expressions):
        for factor in observed.args if observed.is_Mul and len(observed.args) == 2 else [observed]:
            if factor.is_Symbol and factor.name in counts:
                is_alone = factor is observed or any(other.is_Pow for other in observed.args)
                rows |= {factor.name: row} if is_alone else {}
    return rows
